//! Runs one plan: nested index lookups over a file of registers.

use std::cell::OnceCell;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::cell::{Cell, Vocabulary};
use super::growing::Rows;
use super::plan::{Lookup, Step};
use super::program::{Constraint, MAX_COLUMNS, Operator, Rule, Test};
use super::table::{Index, Table, seek};

/// Where a step finds its rows.
pub(super) enum Source<'a> {
    /// The index is built at the first probe, which many rules never reach.
    Complete(&'a Table, OnceCell<Arc<Index>>),
    Growing(std::rc::Rc<dyn Rows>),
    Nothing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Unmatched,
    Matched,
    /// The sink has had enough, or the fuel ran out.
    Stopped,
}

pub(super) struct Join<'a, Sink> {
    pub rule: &'a Rule,
    pub steps: &'a [Step<'a>],
    pub sources: &'a [Source<'a>],
    pub vocabulary: &'a dyn Vocabulary,
    pub registers: &'a mut [Cell],
    /// How many more rows the join may look at.
    pub fuel: u64,
    /// Gets the registers for each way to satisfy the body.
    pub sink: Sink,
}

impl<Sink: FnMut(&[Cell]) -> ControlFlow<()>> Join<'_, Sink> {
    pub fn run(&mut self) -> Outcome {
        self.from(0)
    }

    fn from(&mut self, first: usize) -> Outcome {
        let steps = self.steps;
        for (at, step) in steps.iter().enumerate().skip(first) {
            let passed = match step {
                Step::Each { lookup, .. } if lookup.binds.is_empty() => self.exists(at, lookup),
                Step::Each { lookup, once } => return self.each(at, lookup, *once),
                Step::Absent(lookup) => !self.exists(at, lookup),
                Step::Test(constraint) => self.test(constraint),
                Step::Copy { from, to } => {
                    self.registers[to.index()] = self.registers[from.index()];
                    true
                }
            };
            if !passed {
                return Outcome::Unmatched;
            }
        }
        if (self.sink)(self.registers).is_break() { Outcome::Stopped } else { Outcome::Matched }
    }

    fn exists(&mut self, at: usize, lookup: &Lookup) -> bool {
        self.probe(at, lookup, |_| ControlFlow::Break(()))
    }

    fn each(&mut self, at: usize, lookup: &Lookup, once: bool) -> Outcome {
        let mut outcome = Outcome::Unmatched;
        self.probe(at, lookup, |join| {
            match if join.fuel == 0 { Outcome::Stopped } else { join.from(at + 1) } {
                Outcome::Unmatched => return ControlFlow::Continue(()),
                decided => outcome = decided,
            }
            if once || outcome == Outcome::Stopped {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        outcome
    }

    /// Binds each matching row in turn and visits it. Tells whether `visit` broke off.
    #[inline]
    fn probe(
        &mut self,
        at: usize,
        lookup: &Lookup,
        mut visit: impl FnMut(&mut Self) -> ControlFlow<()>,
    ) -> bool {
        let sources = self.sources;
        let mut outcome = ControlFlow::Continue(());
        match &sources[at] {
            Source::Complete(table, index) => {
                let first = lookup.key.first().map(|term| self.registers[term.index()]);
                let rows = index.get_or_init(|| table.index(&lookup.order)).bucket(first);
                // Most probes find nothing, so that case is kept short.
                if !rows.is_empty() {
                    outcome = self.scan(rows, lookup, &mut visit);
                }
            }
            Source::Growing(rows) if lookup.recent_only => {
                rows.with_recent(&mut |batch| outcome = self.scan(batch, lookup, &mut visit));
            }
            Source::Growing(rows) => rows.with_batches(&mut |batch| {
                outcome = self.scan(batch, lookup, &mut visit);
                outcome
            }),
            Source::Nothing => {}
        }
        outcome.is_break()
    }

    #[inline]
    fn scan(
        &mut self,
        sorted: &[Cell],
        lookup: &Lookup,
        visit: &mut impl FnMut(&mut Self) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut start = [0; MAX_COLUMNS];
        start
            .iter_mut()
            .zip(&lookup.key)
            .for_each(|(cell, term)| *cell = self.registers[term.index()]);
        let (length, width) = (lookup.key.len(), lookup.order.len().max(1));
        lookup.lowest.iter().for_each(|term| start[length] = self.registers[term.index()]);
        let highest = lookup.highest.map(|term| self.registers[term.index()]);

        let mut rest = seek(sorted, width, &start[..length + usize::from(lookup.lowest.is_some())]);
        while let Some((row, later)) = rest.split_at_checked(width) {
            rest = later;
            let in_key = start[..length].iter().zip(row).all(|(wanted, cell)| wanted == cell);
            if !in_key || highest.is_some_and(|highest| row[length] > highest) {
                break;
            }
            self.fuel = self.fuel.saturating_sub(1);
            for &(position, term) in &lookup.binds {
                self.registers[term.index()] = row[position];
            }
            if lookup.checks.iter().all(|&(at, it)| row[at] == self.registers[it.index()]) {
                visit(self)?;
            }
        }
        ControlFlow::Continue(())
    }

    fn test(&self, constraint: &Constraint) -> bool {
        let left = self.registers[constraint.left.index()];
        let right = self.registers[constraint.right.index()];
        let text = |cell: Cell| self.vocabulary.text(cell);
        match &constraint.test {
            Test::Compare(Operator::Equal) => left == right,
            Test::Compare(Operator::NotEqual) => left != right,
            Test::Compare(operator) if self.rule.terms[constraint.left].ty.is_number => {
                operator.accepts(left.cmp(&right))
            }
            Test::Compare(operator) => operator.accepts(text(left).cmp(&text(right))),
            Test::Contains(expected) => text(right).contains(&*text(left)) == *expected,
            Test::Match(pattern, expected) => pattern.is_match(&text(right)) == *expected,
        }
    }
}
