//! Which write or phi each read of a register sees.

use smallvec::SmallVec;

use super::blocks::{Block, BlockId};
use super::dominators::Dominators;
use crate::cfg::terms::{Register, TermId, TermKind, Terms};
use crate::cfg::{Body, VariableId};
use crate::ids::id;

id!(PhiId for Phi);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Definition {
    None,
    Write(TermId),
    Phi(PhiId),
}

pub(super) struct Phi {
    pub register: usize,
    pub inputs: SmallVec<[(BlockId, Definition); 2]>,
    pub is_needed: bool,
}

pub(super) struct Definitions {
    /// For each term that is a read, what it sees.
    pub seen: Vec<Definition>,
    pub phis: Vec<Phi>,
    pub phis_of: Vec<SmallVec<[PhiId; 2]>>,
    /// The variables whose address is taken. They live in memory, and are no registers.
    is_in_memory: Vec<bool>,
}

impl Definitions {
    pub fn in_memory(&self, register: Register) -> Option<VariableId> {
        match register {
            Register::Variable(it) if self.is_in_memory[it.index()] => Some(it),
            _ => None,
        }
    }

    fn index(&self, register: Register) -> Option<usize> {
        match register {
            Register::Variable(it) => Some(it.index()).filter(|&it| !self.is_in_memory[it]),
            Register::Merge(it) => Some(self.is_in_memory.len() + it as usize),
        }
    }

    fn place_phis(&mut self, body: &Body, terms: &Terms, blocks: &[Block], tree: &Dominators) {
        let mut writes: Vec<(usize, BlockId)> = Vec::new();
        for (id, block) in (0..).map(BlockId::new).zip(blocks) {
            writes.extend(terms.all[block.terms.clone()].iter().filter_map(
                |term| match term.kind {
                    TermKind::Write(register, _) => Some((self.index(register)?, id)),
                    _ => None,
                },
            ));
        }
        writes.sort_unstable();
        let frontiers = std::cell::LazyCell::new(|| tree.frontiers(blocks));
        for writes in writes.chunk_by(|a, b| a.0 == b.0).filter(|it| it.len() > 1) {
            let register = writes[0].0;
            let mut pending: Vec<BlockId> = writes.iter().map(|(_, block)| *block).collect();
            // Before its first write and after its scope a register has nothing to merge.
            let first = pending[0];
            let last = body.variables.get(register).map_or(u32::MAX, |it| *it.extent.end());
            while let Some(block) = pending.pop() {
                for &join in &frontiers[block.index()] {
                    let phis = &mut self.phis_of[join.index()];
                    if join > first
                        && blocks[join.index()].point.index() as u32 <= last
                        && phis.last().is_none_or(|&it| self.phis[it].register != register)
                    {
                        phis.push(PhiId::new(self.phis.len()));
                        self.phis.push(Phi { register, inputs: SmallVec::new(), is_needed: false });
                        pending.push(join);
                    }
                }
            }
        }
    }

    fn resolve_reads(&mut self, terms: &Terms, blocks: &[Block], tree: &Dominators) {
        let mut current = vec![Definition::None; self.is_in_memory.len() + terms.merges as usize];
        // What each block on the way down the tree has replaced.
        let mut replaced: Vec<(BlockId, usize, Definition)> = Vec::new();
        for &id in &tree.preorder {
            while let Some((_, register, old)) = replaced.pop_if(|it| !tree.dominates(it.0, id)) {
                current[register] = old;
            }
            let mut define = |current: &mut [Definition], register: usize, new: Definition| {
                replaced.push((id, register, std::mem::replace(&mut current[register], new)));
            };
            for &phi in &self.phis_of[id.index()] {
                define(&mut current, self.phis[phi].register, Definition::Phi(phi));
            }
            for term in blocks[id.index()].terms.clone() {
                match terms.all[term].kind {
                    TermKind::Read(register) if let Some(register) = self.index(register) => {
                        self.seen[term] = current[register];
                    }
                    TermKind::Write(register, _) if let Some(register) = self.index(register) => {
                        define(&mut current, register, Definition::Write(TermId::new(term)));
                    }
                    _ => {}
                }
            }
            for successor in &blocks[id.index()].successors {
                for &phi in &self.phis_of[successor.index()] {
                    let phi = &mut self.phis[phi];
                    phi.inputs.push((id, current[phi.register]));
                }
            }
        }
    }

    fn mark_needed_phis(&mut self) {
        let as_phi = |definition: &Definition| match definition {
            Definition::Phi(phi) => Some(*phi),
            _ => None,
        };
        let mut pending: Vec<PhiId> = self.seen.iter().filter_map(as_phi).collect();
        while let Some(phi) = pending.pop() {
            if !std::mem::replace(&mut self.phis[phi].is_needed, true) {
                pending.extend(self.phis[phi].inputs.iter().filter_map(|(_, it)| as_phi(it)));
            }
        }
    }
}

pub(super) fn find(body: &Body, terms: &Terms, blocks: &[Block], tree: &Dominators) -> Definitions {
    let mut is_in_memory = vec![false; body.variables.len()];
    for term in &terms.all {
        if let TermKind::AddressOf(variable) = term.kind {
            is_in_memory[variable.index()] = true;
        }
    }
    let mut definitions = Definitions {
        seen: vec![Definition::None; terms.all.len()],
        phis: Vec::new(),
        phis_of: vec![SmallVec::new(); blocks.len()],
        is_in_memory,
    };
    definitions.place_phis(body, terms, blocks, tree);
    definitions.resolve_reads(terms, blocks, tree);
    definitions.mark_needed_phis();
    definitions
}
