//! Relations on the way to their fixpoint, kept in datafrog variables of fixed-width rows.
//!
//! datafrog does the semi-naive bookkeeping: it tells new rows from known ones and merges batches.
//! Its joins want a `(key, value)` type for each choice of key at compile time, so rules that are
//! read at run time probe the batches directly instead.

use std::ops::ControlFlow;
use std::rc::Rc;

use datafrog::{Iteration, Relation, Variable};

use super::cell::Cell;
use super::table::{Order, is_natural, permute, sort_distinct, with_width};

/// A datafrog variable with its row width hidden.
pub(super) trait Rows {
    fn insert(&self, cells: &mut [Cell]);

    /// Shows the rows that the last round added.
    fn with_recent(&self, visit: &mut dyn FnMut(&[Cell]));

    /// Shows every row so far, one sorted batch at a time.
    fn with_batches(&self, visit: &mut dyn FnMut(&[Cell]) -> ControlFlow<()>);

    /// Takes the rows of a settled variable, in no particular order.
    fn take(&self) -> Vec<Cell>;
}

impl<const WIDTH: usize> Rows for Variable<[Cell; WIDTH]> {
    fn insert(&self, cells: &mut [Cell]) {
        let distinct = sort_distinct::<WIDTH>(cells);
        Variable::insert(self, Relation { elements: cells.as_chunks().0[..distinct].to_vec() });
    }

    fn with_recent(&self, visit: &mut dyn FnMut(&[Cell])) {
        visit(self.recent.borrow().as_flattened());
    }

    fn with_batches(&self, visit: &mut dyn FnMut(&[Cell]) -> ControlFlow<()>) {
        let (stable, recent) = (self.stable.borrow(), self.recent.borrow());
        let _ = stable.iter().chain([&*recent]).try_for_each(|batch| visit(batch.as_flattened()));
    }

    fn take(&self) -> Vec<Cell> {
        self.clone().complete().elements.into_flattened()
    }
}

fn variable<const WIDTH: usize>(iteration: &mut Iteration, is_copy: bool) -> Rc<dyn Rows> {
    // A copy gets only rows that its original found new, so it need not look for duplicates.
    let new = if is_copy { Iteration::variable_indistinct } else { Iteration::variable };
    Rc::new(new(iteration, "") as Variable<[Cell; WIDTH]>)
}

/// One relation of the stratum in hand, with a copy for each other order that a join probes.
pub(super) struct Growing {
    iteration: Iteration,
    rows: Rc<dyn Rows>,
    copies_iteration: Iteration,
    copies: Vec<(Order, Rc<dyn Rows>)>,
    has_insertions: bool,
    has_recent: bool,
}

impl Growing {
    pub fn new(width: usize) -> Growing {
        let mut iteration = Iteration::new();
        let rows = with_width!(width, variable(&mut iteration, false));
        Growing {
            iteration,
            rows,
            copies_iteration: Iteration::new(),
            copies: Vec::new(),
            has_insertions: false,
            has_recent: false,
        }
    }

    pub fn rows(&self) -> &dyn Rows {
        &*self.rows
    }

    /// Every order must be asked for before the first [`Growing::advance`].
    pub fn in_order(&mut self, order: &Order) -> Rc<dyn Rows> {
        if !is_natural(order) && self.copies.iter().all(|(other, _)| other != order) {
            let copy = with_width!(order.len(), variable(&mut self.copies_iteration, true));
            self.copies.push((order.clone(), copy));
        }
        let copy = self.copies.iter().find(|(other, _)| other == order);
        copy.map_or(&self.rows, |(_, rows)| rows).clone()
    }

    pub fn insert(&mut self, cells: &mut [Cell]) {
        if !cells.is_empty() {
            self.rows.insert(cells);
            self.has_insertions = true;
        }
    }

    pub fn has_recent(&self) -> bool {
        self.has_recent
    }

    /// Starts the next round. The copies follow at once, so a round number is a proof height.
    pub fn advance(&mut self) {
        if !std::mem::take(&mut self.has_insertions) && !self.has_recent {
            return;
        }
        self.has_recent = self.iteration.changed();
        for (order, copy) in self.copies.iter().filter(|_| self.has_recent) {
            self.rows.with_recent(&mut |cells| copy.insert(&mut permute(cells, order)));
        }
        self.copies_iteration.changed();
    }
}
