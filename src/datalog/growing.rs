//! Relations on the way to their fixpoint.
//!
//! A datafrog variable of fixed-width rows does the semi-naive bookkeeping: it tells new rows from
//! known ones, and merges them into sorted batches. Its joins want a `(key, value)` type for each
//! choice of key at compile time, so rules that are read at run time probe a [`Log`] instead.

use datafrog::{Iteration, Relation, Variable};

use super::cell::Cell;
use super::sort::{sort_distinct, with_width};
use super::table::Order;
use crate::ids::id;

/// A datafrog variable with its row width hidden.
trait Rows {
    fn insert(&self, cells: &mut Vec<Cell>);

    /// Appends the rows that the last round added.
    fn copy_recent(&self, to: &mut Vec<Cell>);

    /// Takes the rows of a settled variable, sorted.
    fn take(&self) -> Vec<Cell>;
}

impl<const WIDTH: usize> Rows for Variable<[Cell; WIDTH]> {
    fn insert(&self, cells: &mut Vec<Cell>) {
        sort_distinct::<WIDTH>(cells);
        Variable::insert(self, Relation { elements: cells.as_chunks().0.to_vec() });
    }

    fn copy_recent(&self, to: &mut Vec<Cell>) {
        to.extend_from_slice(self.recent.borrow().as_flattened());
    }

    fn take(&self) -> Vec<Cell> {
        self.clone().complete().elements.into_flattened()
    }
}

fn variable<const WIDTH: usize>(iteration: &mut Iteration) -> Box<dyn Rows> {
    Box::new(iteration.variable::<[Cell; WIDTH]>(""))
}

/// One relation of the stratum in hand.
pub(super) struct Growing {
    iteration: Iteration,
    rows: Box<dyn Rows>,
}

impl Growing {
    pub fn new(width: usize) -> Growing {
        let mut iteration = Iteration::new();
        let rows = with_width!(width, variable(&mut iteration));
        Growing { iteration, rows }
    }

    /// Starts the next round, in which those of `derived` that are new are the recent rows of `log`.
    pub fn advance(&mut self, derived: &mut Vec<Cell>, log: &mut Log) {
        log.recent = log.cells.len();
        if !derived.is_empty() {
            self.rows.insert(derived);
            self.iteration.changed();
            self.rows.copy_recent(&mut log.cells);
            derived.clear();
        }
    }

    pub fn complete(mut self) -> Vec<Cell> {
        self.iteration.changed();
        self.rows.take()
    }
}

/// The rows of a growing relation, in the order in which they came.
pub(super) struct Log {
    width: usize,
    cells: Vec<Cell>,
    /// Where the rows of the last round start.
    recent: usize,
    chains: Vec<Chains>,
}

id!(ChainId for Chains);

/// A hash table over some columns. Rows are numbered from 1, so that 0 ends a chain.
struct Chains {
    columns: Order,
    heads: Vec<u32>,
    earlier: Vec<u32>,
}

impl Log {
    pub fn new(width: usize) -> Log {
        Log { width, cells: Vec::new(), recent: 0, chains: Vec::new() }
    }

    pub fn recent(&self) -> &[Cell] {
        &self.cells[self.recent..]
    }

    pub fn chains_by(&mut self, columns: &[u8]) -> ChainId {
        let known = self.chains.iter().position(|it| *it.columns == *columns);
        ChainId::new(known.unwrap_or_else(|| {
            self.chains.push(Chains {
                columns: columns.into(),
                heads: vec![0],
                earlier: Vec::new(),
            });
            self.chains.len() - 1
        }))
    }

    /// Takes the latest rows into the chains, which is put off until a join needs them.
    pub fn catch_up(&mut self, id: ChainId) {
        let (Chains { columns, heads, earlier }, count) =
            (&mut self.chains[id], self.cells.len() / self.width);
        if count > heads.len() {
            *heads = vec![0; 2 * count.next_power_of_two()];
            earlier.clear();
        }
        for row in self.cells[earlier.len() * self.width..].chunks_exact(self.width) {
            let slot = slot(columns.iter().map(|&it| row[usize::from(it)]), heads.len());
            earlier.push(heads[slot]);
            heads[slot] = earlier.len() as u32;
        }
    }

    /// The rows that have `key` in the chains' columns, among others.
    #[inline]
    pub fn chain(&self, id: ChainId, key: &[Cell]) -> Chain<'_> {
        let Chains { heads, earlier, .. } = &self.chains[id];
        Chain { log: self, earlier, next: heads[slot(key.iter().copied(), heads.len())] }
    }
}

pub(super) struct Chain<'a> {
    log: &'a Log,
    earlier: &'a [u32],
    next: u32,
}

impl<'a> Iterator for Chain<'a> {
    type Item = &'a [Cell];

    #[inline]
    fn next(&mut self) -> Option<&'a [Cell]> {
        let (row, Log { cells, width, .. }) = ((self.next as usize).checked_sub(1)?, self.log);
        self.next = self.earlier[row];
        Some(&cells[row * width..][..*width])
    }
}

/// `slots` is a power of two. Keys that differ a little in their first cell alone get slots near each
/// other, since joins mostly probe in that order.
#[inline]
fn slot(mut key: impl Iterator<Item = Cell>, slots: usize) -> usize {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let first = u64::from(key.next().unwrap_or_default());
    let rest = key.fold(0, |hash: u64, cell| {
        (hash ^ u64::from(cell)).wrapping_mul(GOLDEN_RATIO).rotate_left(32)
    });
    rest.wrapping_add(first + (first >> 6) + (first >> 12) + (first >> 18)) as usize & (slots - 1)
}
