//! Runs [`Code`]: nested index lookups over a file of registers.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::cell::{Cell, Symbols, number_cell, number_of};
use super::code::{Action, Code, Instruction, Probe, Register, TextTest};
use super::functor::{Fold, Functor, leading_number, substring};
use super::growing::{ChainId, Log};
use super::program::{MAX_COLUMNS, Test};
use super::table::{Index, Table};
use super::types::Type;

/// Making a symbol burns this much fuel a byte, so that text cannot grow without bound.
const FUEL_PER_BYTE: u64 = 2;

/// Where an instruction finds its rows. A growing relation goes by its position in the stratum.
pub(super) enum Source<'a> {
    /// The index is built at the first probe, which many rules never reach.
    Sorted(&'a Table, OnceLock<Arc<Index>>),
    Recent(usize),
    Chained(usize, ChainId),
    Nothing,
}

impl<'a> Source<'a> {
    pub fn of(table: Option<&'a Table>) -> Source<'a> {
        table.map_or(Source::Nothing, |it| Source::Sorted(it, OnceLock::new()))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Outcome {
    Unmatched,
    Matched,
    /// The sink has had enough, or the fuel ran out.
    Stopped,
}

/// Which part of its outermost scans a join reads, so that threads can share them.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub part: usize,
    pub parts: usize,
}

impl Share {
    pub const WHOLE: Share = Share { part: 0, parts: 1 };

    fn of(self, cells: &[Cell], width: usize) -> &[Cell] {
        let start = |part: usize| cells.len() / width * part / self.parts * width;
        &cells[start(self.part)..start(self.part + 1)]
    }
}

/// All that a join reads.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub code: &'a Code<'a>,
    pub sources: &'a [Source<'a>],
    pub logs: &'a [Log],
    pub symbols: &'a dyn Symbols,
}

type Cells = SmallVec<[Cell; 4]>;

struct Join<'a, Sink> {
    instructions: &'a [Instruction<'a>],
    setting: Setting<'a>,
    /// Of the innermost aggregate that is running.
    total: Option<i32>,
    seen: FxHashSet<Cells>,
    /// The results of aggregates, by instruction and inputs.
    remembered: FxHashMap<(usize, Cells), Option<i32>>,
    /// How many more rows the join may look at.
    fuel: u64,
    sink: Sink,
}

/// Shows `sink` the registers, and which of them to emit, for each way to satisfy a body.
pub(super) fn join(
    setting: Setting,
    share: Share,
    fuel: &mut u64,
    sink: impl FnMut(&[Cell], &[Register]) -> ControlFlow<()>,
) -> Outcome {
    let mut join = Join {
        instructions: &setting.code.instructions,
        setting,
        total: None,
        seen: FxHashSet::default(),
        remembered: FxHashMap::default(),
        fuel: *fuel,
        sink,
    };
    let mut registers = SmallVec::<[Cell; 64]>::from_slice(&setting.code.registers);
    let outcome = join.run(&mut registers, 0, join.instructions.len(), share);
    *fuel = join.fuel;
    outcome
}

fn cells(registers: &[Cell], wanted: &[Register]) -> Cells {
    wanted.iter().map(|it| registers[it.index()]).collect()
}

impl<'a, Sink: FnMut(&[Cell], &[Register]) -> ControlFlow<()>> Join<'a, Sink> {
    /// Runs the instructions from `at` up to `limit`. A filter that passes just goes on to the next.
    fn run(
        &mut self,
        registers: &mut [Cell],
        mut at: usize,
        limit: usize,
        share: Share,
    ) -> Outcome {
        let mut outcome = Outcome::Unmatched;
        while at < limit {
            let Instruction { action, end } = &self.instructions[at];
            let mut next = at + 1;
            let passed = match action {
                Action::Each { probe, once } => {
                    let mut found = Outcome::Unmatched;
                    self.probe(registers, at, probe, share, |join, registers, row| {
                        let bound = registers[probe.first.index()..].iter_mut().zip(&probe.binds);
                        bound.for_each(|(register, &position)| {
                            *register = row[usize::from(position)]
                        });
                        found = match join.fuel {
                            0 => Outcome::Stopped,
                            _ => {
                                found.max(join.run(registers, next, limit.min(*end), Share::WHOLE))
                            }
                        };
                        found == Outcome::Stopped || *once && found == Outcome::Matched
                    });
                    outcome = outcome.max(found);
                    false
                }
                Action::Exists { probe, wanted } => {
                    self.probe(registers, at, probe, Share::WHOLE, |_, _, _| true) == *wanted
                }
                Action::Compare(operator, left, right) => {
                    operator.accepts(registers[left.index()].cmp(&registers[right.index()]))
                }
                Action::Emit(results) => {
                    let flow = (self.sink)(registers, results);
                    outcome = if flow.is_break() { Outcome::Stopped } else { Outcome::Matched };
                    false
                }
                Action::Compute { functor, operands, to, .. } if functor.is_arithmetic() => {
                    let number = |it: Register| number_of(registers[it.index()]);
                    let value = functor
                        .calculate(number(operands[0]), number(operands[operands.len() - 1]));
                    value.map(|it| registers[to.index()] = number_cell(it)).is_some()
                }
                Action::Compute { functor, operands, to, ty } => {
                    let value = self.compute_text(*functor, &cells(registers, operands), ty);
                    if self.fuel == 0 {
                        return Outcome::Stopped;
                    }
                    value.map(|it| registers[to.index()] = it).is_some()
                }
                Action::TestText(test, left, right) => {
                    self.test_text(*test, registers[left.index()], registers[right.index()])
                }
                Action::Any { length } => {
                    next += length;
                    match self.run(registers, at + 1, next, Share::WHOLE) {
                        Outcome::Stopped => return Outcome::Stopped,
                        found => found == Outcome::Matched,
                    }
                }
                Action::Found => return Outcome::Matched,
                Action::Aggregate { fold, length, inputs, to } => {
                    next += length;
                    let total = self.fold(registers, *fold, at + 1..next, inputs.as_deref());
                    if self.fuel == 0 {
                        return Outcome::Stopped;
                    }
                    total.map(|it| registers[to.index()] = number_cell(it)).is_some()
                }
                Action::Collect { fold, value, distinct, cap } => {
                    if distinct.as_ref().is_none_or(|it| self.seen.insert(cells(registers, it))) {
                        self.total =
                            Some(fold.add(self.total, number_of(registers[value.index()])));
                    }
                    let is_enough = cap.is_some() && self.total > *cap;
                    return if is_enough { Outcome::Stopped } else { Outcome::Matched };
                }
            };
            if outcome == Outcome::Stopped {
                break;
            }
            at = if passed { next } else { *end };
        }
        outcome
    }

    #[inline(never)]
    fn fold(
        &mut self,
        registers: &mut [Cell],
        fold: Fold,
        body: std::ops::Range<usize>,
        inputs: Option<&[Register]>,
    ) -> Option<i32> {
        let key = inputs.map(|it| (body.start, cells(registers, it)));
        if let Some(&total) = key.as_ref().and_then(|key| self.remembered.get(key)) {
            return total;
        }
        let outer_total = std::mem::replace(&mut self.total, fold.of_nothing());
        let outer_seen = std::mem::take(&mut self.seen);
        self.run(registers, body.start, body.end, Share::WHOLE);
        self.seen = outer_seen;
        let total = std::mem::replace(&mut self.total, outer_total);
        if let Some(key) = key {
            self.remembered.insert(key, total);
        }
        total
    }

    #[inline(never)]
    fn compute_text(&mut self, functor: Functor, operands: &[Cell], ty: &Type) -> Option<Cell> {
        let symbols = self.setting.symbols;
        let number = |position: usize| number_of(operands[position]);
        let text = |position: usize| symbols.with(|it| it.text(operands[position]).into_owned());
        let made = match functor {
            Functor::Length => return i32::try_from(text(0).len()).ok().map(number_cell),
            Functor::ToNumber => return leading_number(&text(0)).map(number_cell),
            Functor::NameOf => return Some(symbols.symbol(&text(0))),
            Functor::IdOf => {
                let name = text(0);
                return symbols.with(|it| ty.find(&name, it)).or(Some(operands[0]));
            }
            Functor::ToString => number(0).to_string(),
            Functor::Substring => substring(&text(0), number(1), number(2)),
            _ => (0..operands.len()).map(text).collect(),
        };
        self.fuel = self.fuel.saturating_sub(FUEL_PER_BYTE * made.len() as u64);
        Some(symbols.symbol(&made))
    }

    #[inline(never)]
    fn test_text(&self, TextTest(test): TextTest, left: Cell, right: Cell) -> bool {
        self.setting.symbols.with(|words| match test {
            Test::Compare(operator) => operator.accepts(words.text(left).cmp(&words.text(right))),
            Test::Contains(is) => words.text(right).contains(&*words.text(left)) == *is,
            Test::Match(pattern, is) => pattern.is_match(&words.text(right)) == *is,
        })
    }

    /// Visits each matching row, until `visit` gives `true`. Tells whether it did.
    #[inline(always)]
    fn probe(
        &mut self,
        registers: &mut [Cell],
        at: usize,
        probe: &Probe,
        share: Share,
        mut visit: impl FnMut(&mut Self, &mut [Cell], &[Cell]) -> bool,
    ) -> bool {
        let Setting { sources, logs, .. } = self.setting;
        let width = probe.order.len().max(1);
        let mut buffer = [0; MAX_COLUMNS + 1];
        buffer.iter_mut().zip(&probe.key).for_each(|(cell, it)| *cell = registers[it.index()]);
        let mut chain = None;
        let mut rows = match &sources[at] {
            Source::Sorted(table, index) => {
                let index = index.get_or_init(|| table.index(&probe.order));
                if probe.bounds.is_empty() {
                    index.starting_with(&buffer[..probe.key.len()])
                } else {
                    within_bounds(index, probe, registers, &mut buffer[..=probe.key.len()])
                }
            }
            Source::Recent(log) => logs[*log].recent(),
            Source::Chained(log, id) => {
                chain =
                    (share.part == 0).then(|| logs[*log].chain(*id, &buffer[..probe.key.len()]));
                &[]
            }
            Source::Nothing => &[],
        };
        if share.parts > 1 {
            rows = share.of(rows, width);
        }
        loop {
            let row = match &mut chain {
                Some(chain) => chain.next(),
                None if probe.is_descending => {
                    rows.split_off(rows.len().saturating_sub(width)..).filter(|it| !it.is_empty())
                }
                None => rows.split_off(..width),
            };
            let Some(row) = row else { return false };
            self.fuel = self.fuel.saturating_sub(1);
            let agrees = |&(at, it): &(u8, Register)| row[usize::from(at)] == registers[it.index()];
            if probe.checks.iter().all(agrees) && visit(self, registers, row) {
                return true;
            }
        }
    }
}

/// The rows that start with `key`, whose last cell is to be filled in from the bounds.
fn within_bounds<'a>(
    index: &'a Index,
    probe: &Probe,
    registers: &[Cell],
    key: &mut [Cell],
) -> &'a [Cell] {
    let (mut lowest, mut highest) = (0, i64::from(Cell::MAX));
    for bound in &probe.bounds {
        let (cell, gap) = (i64::from(registers[bound.limit.index()]), i64::from(bound.is_strict));
        if bound.is_upper {
            highest = highest.min(cell - gap);
        } else {
            lowest = lowest.max(cell + gap);
        }
    }
    if lowest > highest {
        return &[];
    }
    index.between(key, lowest as Cell, highest as Cell)
}
