//! Basic blocks, in source order. Each arm of a branch starts a block that only it leads to.

use std::ops::Range;

use petgraph::visit::EdgeRef;
use smallvec::SmallVec;

use crate::cfg::terms::{TermKind, Terms};
use crate::cfg::{Body, Edge, PointId};
use crate::ids::id;

id!(BlockId for Block);

pub(super) struct Block {
    /// Its first point. An empty arm has the point of its branch.
    pub point: PointId,
    /// The indices of its points, which an empty arm has none of.
    pub points: Range<usize>,
    pub terms: Range<usize>,
    /// The weight of the edge that leads here, if that comes from a branch.
    pub taken_when: Edge,
    pub predecessors: SmallVec<[BlockId; 2]>,
    pub successors: SmallVec<[BlockId; 2]>,
}

impl Block {
    fn new(point: PointId, points: Range<usize>, terms: Range<usize>) -> Block {
        let (predecessors, successors) = Default::default();
        Block { point, points, terms, taken_when: None, predecessors, successors }
    }
}

type Edges = SmallVec<[(PointId, Edge); 2]>;

fn edges_from(body: &Body, terms: &Terms, point: PointId) -> Edges {
    let mut edges: Edges = body.graph.edges(point).map(|it| (it.target(), *it.weight())).collect();
    edges.sort_unstable();
    let last = terms.all[terms.of_point(point.index())].last();
    if last.is_some_and(|it| matches!(it.kind, TermKind::Straight)) {
        edges.truncate(1);
    }
    edges
}

pub(super) fn group(body: &Body, terms: &Terms) -> Vec<Block> {
    let edges: Vec<(PointId, Edges)> =
        body.points().map(|(id, _)| (id, edges_from(body, terms, id))).collect();
    let mut ways_in = vec![0u32; body.graph.node_count()];
    edges.iter().flat_map(|(_, out)| out).for_each(|(to, _)| ways_in[to.index()] += 1);

    let mut blocks: Vec<Block> = Vec::new();
    let mut block_at = vec![BlockId::new(0); body.graph.node_count()];
    let mut links: Vec<(BlockId, PointId, Edge)> = Vec::new();
    let mut open = None;
    for (point, out) in edges {
        let (index, own_terms) = (point.index(), terms.of_point(point.index()));
        let block = open.take().unwrap_or_else(|| {
            blocks.push(Block::new(point, index..index, own_terms.clone()));
            BlockId::new(blocks.len() - 1)
        });
        (blocks[block].points.end, blocks[block].terms.end) = (index + 1, own_terms.end);
        block_at[index] = block;
        match out[..] {
            [(next, None)] if next.index() == index + 1 && ways_in[index + 1] == 1 => {
                open = Some(block);
            }
            _ => {
                for &(next, weight) in &out {
                    let is_branch = out.len() > 1 || weight.is_some();
                    if is_branch && ways_in[next.index()] > 1 {
                        let arm = BlockId::new(blocks.len());
                        blocks.push(Block { taken_when: weight, ..Block::new(point, 0..0, 0..0) });
                        link(&mut blocks, block, arm);
                        links.push((arm, next, None));
                    } else {
                        links.push((block, next, weight));
                    }
                }
            }
        }
    }
    for (from, to, weight) in links {
        blocks[block_at[to.index()]].taken_when = weight;
        link(&mut blocks, from, block_at[to.index()]);
    }
    blocks
}

fn link(blocks: &mut [Block], from: BlockId, to: BlockId) {
    blocks[from.index()].successors.push(to);
    blocks[to.index()].predecessors.push(from);
}
