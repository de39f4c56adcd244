//! Runs one plan: nested index lookups over a file of registers.

use std::cell::OnceCell;
use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::cell::{Cell, Symbols, number_cell, number_of};
use super::functor::{Functor, leading_number, substring};
use super::growing::Rows;
use super::program::{Aggregate, Constraint, MAX_COLUMNS, Operator, Rule, TermId, Test};
use super::step::{Lookup, Step};
use super::table::{Index, Table, seek, up_to};

/// Making a symbol burns this much fuel a byte, so that text cannot grow without bound.
const FUEL_PER_BYTE: u64 = 2;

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

type Cells = SmallVec<[Cell; 4]>;

/// The state of a join's aggregates.
#[derive(Default)]
pub(super) struct Folding {
    /// Of the innermost aggregate that is running.
    total: Option<i32>,
    seen: FxHashSet<Cells>,
    /// By step and inputs.
    remembered: FxHashMap<(usize, Cells), Option<i32>>,
}

pub(super) struct Join<'a, Sink> {
    pub rule: &'a Rule,
    pub steps: &'a [Step<'a>],
    pub sources: &'a [Source<'a>],
    pub symbols: &'a dyn Symbols,
    pub folding: Folding,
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
        let (steps, mut next) = (self.steps, first);
        while let Some(step) = steps.get(next) {
            let at = next;
            next += 1;
            let passed = match step {
                Step::Each { lookup, .. } if lookup.binds.is_empty() => self.exists(at, lookup),
                Step::Each { lookup, once } => return self.each(at, lookup, *once),
                Step::Absent(lookup) => !self.exists(at, lookup),
                Step::Test(constraint) => self.test(constraint),
                Step::Copy { from, to } => {
                    self.registers[to.index()] = self.registers[from.index()];
                    true
                }
                Step::Compute { functor, operands, to, is_test, .. } => {
                    let value = self.compute(*functor, operands, *to);
                    if self.fuel == 0 {
                        return Outcome::Stopped;
                    }
                    self.assign(*to, value, *is_test)
                }
                Step::Any { length } => {
                    next += length;
                    match self.from(at + 1) {
                        Outcome::Matched => true,
                        other => return other,
                    }
                }
                Step::Found => return Outcome::Matched,
                Step::Aggregate { aggregate, length, is_test, is_remembered } => {
                    next += length;
                    let total = self.fold(at, aggregate, *is_remembered);
                    if self.fuel == 0 {
                        return Outcome::Stopped;
                    }
                    self.assign(aggregate.result, total.map(number_cell), *is_test)
                }
                Step::Collect { aggregate, cap } => return self.collect(aggregate, *cap),
            };
            if !passed {
                return Outcome::Unmatched;
            }
        }
        if (self.sink)(self.registers).is_break() { Outcome::Stopped } else { Outcome::Matched }
    }

    fn assign(&mut self, to: TermId, value: Option<Cell>, is_test: bool) -> bool {
        let register = &mut self.registers[to.index()];
        match value {
            Some(value) if !is_test => *register = value,
            _ => return value == Some(*register),
        }
        true
    }

    fn cells(&self, terms: &[TermId]) -> Cells {
        terms.iter().map(|term| self.registers[term.index()]).collect()
    }

    #[inline(never)]
    fn fold(&mut self, at: usize, aggregate: &Aggregate, is_remembered: bool) -> Option<i32> {
        let key = is_remembered.then(|| (at, self.cells(&aggregate.inputs)));
        if let Some(&total) = key.as_ref().and_then(|key| self.folding.remembered.get(key)) {
            return total;
        }
        let outer_total = std::mem::replace(&mut self.folding.total, aggregate.fold.of_nothing());
        let outer_seen = std::mem::take(&mut self.folding.seen);
        self.from(at + 1);
        self.folding.seen = outer_seen;
        let total = std::mem::replace(&mut self.folding.total, outer_total);
        self.folding.remembered.extend(key.map(|key| (key, total)));
        total
    }

    #[inline(never)]
    fn collect(&mut self, aggregate: &Aggregate, cap: Option<i32>) -> Outcome {
        let identity = aggregate.distinct.as_ref().map(|terms| self.cells(terms));
        if identity.is_none_or(|it| self.folding.seen.insert(it)) {
            let value = number_of(self.registers[aggregate.value.index()]);
            self.folding.total = Some(aggregate.fold.add(self.folding.total, value));
        }
        if cap.is_some() && self.folding.total > cap { Outcome::Stopped } else { Outcome::Matched }
    }

    #[inline(never)]
    fn compute(&mut self, functor: Functor, operands: &[TermId], to: TermId) -> Option<Cell> {
        let cell = |position: usize| self.registers[operands[position].index()];
        let number = |position: usize| number_of(cell(position));
        if functor.is_arithmetic() {
            return functor.calculate(number(0), number(operands.len() - 1)).map(number_cell);
        }
        let text = |position: usize| self.symbols.with(|it| it.text(cell(position)).into_owned());
        let made = match functor {
            Functor::Length => return i32::try_from(text(0).len()).ok().map(number_cell),
            Functor::ToNumber => return leading_number(&text(0)).map(number_cell),
            Functor::NameOf => return Some(self.symbols.symbol(&text(0))),
            Functor::IdOf => {
                let (name, ty) = (text(0), &self.rule.terms[to].ty);
                let id = self.symbols.with(|it| ty.find(&name, it));
                return id.or(Some(cell(0)));
            }
            Functor::ToString => number(0).to_string(),
            Functor::Substring => substring(&text(0), number(1), number(2)),
            _ => (0..operands.len()).map(text).collect(),
        };
        self.fuel = self.fuel.saturating_sub(FUEL_PER_BYTE * made.len() as u64);
        Some(self.symbols.symbol(&made))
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
        if !lookup.bounds.is_empty() || lookup.is_descending {
            return self.scan_range(sorted, lookup, start, visit);
        }
        let mut rest = seek(sorted, width, &start[..length]);
        while let Some((row, later)) = rest.split_at_checked(width) {
            rest = later;
            if !start[..length].iter().zip(row).all(|(wanted, cell)| wanted == cell) {
                break;
            }
            if self.accept(row, lookup) {
                visit(self)?;
            }
        }
        ControlFlow::Continue(())
    }

    /// Reads the rows that start with `key` and go on within the bounds, from either end.
    fn scan_range(
        &mut self,
        sorted: &[Cell],
        lookup: &Lookup,
        mut key: [Cell; MAX_COLUMNS],
        visit: &mut impl FnMut(&mut Self) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (mut lowest, mut highest) = (0, i64::from(Cell::MAX));
        for bound in &lookup.bounds {
            let (cell, gap) = (self.registers[bound.term.index()], i64::from(bound.is_strict));
            if bound.is_upper {
                highest = highest.min(i64::from(cell) - gap);
            } else {
                lowest = lowest.max(i64::from(cell) + gap);
            }
        }
        if lowest > highest {
            return ControlFlow::Continue(());
        }
        let (length, width) = (lookup.key.len(), lookup.order.len());
        key[length] = if lookup.is_descending { highest } else { lowest } as Cell;
        let mut rest = if lookup.is_descending {
            up_to(sorted, width, &key[..=length])
        } else {
            seek(sorted, width, &key[..=length])
        };
        while rest.len() >= width {
            let row;
            if lookup.is_descending {
                (rest, row) = rest.split_at(rest.len() - width);
            } else {
                (row, rest) = rest.split_at(width);
            }
            let in_key = key[..length].iter().zip(row).all(|(wanted, cell)| wanted == cell);
            if !in_key || !(lowest..=highest).contains(&i64::from(row[length])) {
                break;
            }
            if self.accept(row, lookup) {
                visit(self)?;
            }
        }
        ControlFlow::Continue(())
    }

    /// Binds a row, and tells whether it agrees with what was known.
    #[inline(always)]
    fn accept(&mut self, row: &[Cell], lookup: &Lookup) -> bool {
        self.fuel = self.fuel.saturating_sub(1);
        for &(position, term) in &lookup.binds {
            self.registers[term.index()] = row[position];
        }
        lookup.checks.iter().all(|&(at, it)| row[at] == self.registers[it.index()])
    }

    fn test(&self, constraint: &Constraint) -> bool {
        let left = self.registers[constraint.left.index()];
        let right = self.registers[constraint.right.index()];
        match &constraint.test {
            Test::Compare(Operator::Equal) => left == right,
            Test::Compare(Operator::NotEqual) => left != right,
            Test::Compare(operator) if self.rule.terms[constraint.left].ty.is_number => {
                operator.accepts(left.cmp(&right))
            }
            test => self.symbols.with(|words| match test {
                Test::Compare(operator) => {
                    operator.accepts(words.text(left).cmp(&words.text(right)))
                }
                Test::Contains(is) => words.text(right).contains(&*words.text(left)) == *is,
                Test::Match(pattern, is) => pattern.is_match(&words.text(right)) == *is,
            }),
        }
    }
}
