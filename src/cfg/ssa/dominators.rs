//! The dominator tree and its frontiers, after Cooper, Harvey and Kennedy.
//!
//! petgraph has the same algorithm, but on hash maps, and it is quadratic in the arms of a `pick`.

use smallvec::SmallVec;

use super::blocks::{Block, BlockId};

const ENTRY: BlockId = BlockId::new(0);

pub(super) struct Dominators {
    parents: Vec<BlockId>,
    /// The blocks in the order of a walk down the tree.
    pub preorder: Vec<BlockId>,
    /// For each block, its position in `preorder` and how many blocks it dominates.
    subtrees: Vec<(u32, u32)>,
}

impl Dominators {
    pub fn new(blocks: &[Block]) -> Dominators {
        let order = reverse_postorder(blocks);
        let mut rank = vec![0; blocks.len()];
        order.iter().enumerate().for_each(|(position, it)| rank[it.index()] = position);
        let parents = immediate_dominators(blocks, &order, &rank);

        let mut subtrees = vec![(0, 1); blocks.len()];
        for block in order[1..].iter().rev() {
            subtrees[parents[block.index()].index()].1 += subtrees[block.index()].1;
        }
        let (mut next_free, mut preorder) = (vec![1; blocks.len()], vec![ENTRY; order.len()]);
        for &block in &order[1..] {
            let parent = parents[block.index()].index();
            let position = next_free[parent];
            next_free[parent] += subtrees[block.index()].1;
            (subtrees[block.index()].0, next_free[block.index()]) = (position, position + 1);
            preorder[position as usize] = block;
        }
        Dominators { parents, preorder, subtrees }
    }

    pub fn dominates(&self, upper: BlockId, lower: BlockId) -> bool {
        let (start, size) = self.subtrees[upper.index()];
        (start..start + size).contains(&self.subtrees[lower.index()].0)
    }

    /// For each block, the joins at which its dominance ends.
    pub fn frontiers(&self, blocks: &[Block]) -> Vec<SmallVec<[BlockId; 2]>> {
        let mut frontiers = vec![SmallVec::<[BlockId; 2]>::new(); blocks.len()];
        for (join, block) in (0..).map(BlockId::new).zip(blocks) {
            for mut runner in block.predecessors.iter().copied() {
                while runner != self.parents[join.index()]
                    && frontiers[runner.index()].last() != Some(&join)
                {
                    frontiers[runner.index()].push(join);
                    runner = self.parents[runner.index()];
                }
            }
        }
        frontiers
    }
}

fn reverse_postorder(blocks: &[Block]) -> Vec<BlockId> {
    let (mut order, mut is_seen) = (Vec::with_capacity(blocks.len()), vec![false; blocks.len()]);
    let mut path = vec![(ENTRY, blocks[0].successors.iter())];
    while let Some((block, successors)) = path.last_mut() {
        match successors.find(|it| !std::mem::replace(&mut is_seen[it.index()], true)) {
            Some(&next) => path.push((next, blocks[next.index()].successors.iter())),
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}

fn immediate_dominators(blocks: &[Block], order: &[BlockId], rank: &[usize]) -> Vec<BlockId> {
    let mut parents: Vec<Option<BlockId>> = vec![None; blocks.len()];
    parents[0] = Some(ENTRY);
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for &block in &order[1..] {
            let common = |mut one: BlockId, mut other: BlockId| {
                while one != other {
                    let lower =
                        if rank[one.index()] > rank[other.index()] { &mut one } else { &mut other };
                    *lower = parents[lower.index()].unwrap_or(ENTRY);
                }
                one
            };
            // From the last arm to the first, each is a short climb from the one before.
            let predecessors = blocks[block.index()].predecessors.iter().rev().copied();
            let parent = predecessors.filter(|it| parents[it.index()].is_some()).reduce(common);
            has_changed |= std::mem::replace(&mut parents[block.index()], parent) != parent;
        }
    }
    parents.into_iter().map(|it| it.unwrap_or(ENTRY)).collect()
}
