//! Plans as code for [`join`](super::join): a tree of instructions over a file of registers.
//!
//! Registers are numbered in the order in which they get values, and a copy is only another name
//! for one. So the alternatives of a rule that start alike compile alike, and share that start.

use smallvec::SmallVec;

use super::cell::Cell;
use super::functor::{Fold, Functor};
use super::program::{Aggregate, Constraint, Operator, RelationId, Rule, TermId, Test};
use super::step::{Bound, Lookup, Step};
use super::table::Order;
use super::types::Type;
use crate::ids::id;

id!(Register for Cell);

pub(super) type Registers = SmallVec<[Register; 6]>;

/// The instructions up to `end` are its subtree, and run only if it passes.
pub(super) struct Instruction<'a> {
    pub action: Action<'a>,
    pub end: usize,
}

/// One with a `length` runs that many instructions after it as a body of their own.
#[derive(Clone, PartialEq)]
pub(super) enum Action<'a> {
    /// With `once`, one way to finish is enough.
    Each {
        probe: Probe,
        once: bool,
    },
    Exists {
        probe: Probe,
        wanted: bool,
    },
    Compare(Operator, Register, Register),
    TestText(TextTest<'a>, Register, Register),
    Compute {
        functor: Functor,
        operands: Registers,
        to: Register,
        ty: &'a Type,
    },
    Any {
        length: usize,
    },
    Found,
    /// If it has `inputs`, it remembers its result for each of their values.
    Aggregate {
        fold: Fold,
        length: usize,
        inputs: Option<Registers>,
        to: Register,
    },
    Collect {
        fold: Fold,
        value: Register,
        distinct: Option<Registers>,
        cap: Option<i32>,
    },
    Emit(Registers),
}

#[derive(Clone, Copy)]
pub(super) struct TextTest<'a>(pub &'a Test);

impl PartialEq for TextTest<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    /// A complete relation, sorted in `order`.
    Sorted,
    /// The rows that the last round added.
    Recent,
    /// All rows so far of a relation that still grows, chained by the first columns of `order`.
    Chained,
}

#[derive(Clone, PartialEq)]
pub(super) struct Probe {
    pub relation: RelationId,
    pub access: Access,
    pub order: Order,
    pub key: Registers,
    pub bounds: SmallVec<[Bound<Register>; 2]>,
    pub is_descending: bool,
    /// Positions in a row as it is stored, with what they must equal.
    pub checks: SmallVec<[(u8, Register); 4]>,
    /// The positions that go into the registers from `first` on.
    pub binds: SmallVec<[u8; 8]>,
    pub first: Register,
}

pub(super) struct Code<'a> {
    pub instructions: Vec<Instruction<'a>>,
    /// What the registers start with.
    pub registers: Vec<Cell>,
}

/// A plan, the values that its terms start with, and the terms to emit.
pub(super) struct Alternative<'a, 'b> {
    pub rule: &'a Rule,
    pub steps: &'b [Step<'a>],
    pub values: &'b [Cell],
    pub results: &'b [TermId],
}

impl<'a> Code<'a> {
    pub fn new(alternatives: &[Alternative<'a, '_>], growing: &[RelationId]) -> Code<'a> {
        let mut registers: Vec<Cell> =
            alternatives.iter().flat_map(|it| it.values).copied().collect();
        registers.sort_unstable();
        registers.dedup();
        let mut count = 0;
        let compile = |alternative: &Alternative<'a, '_>| {
            let given = alternative.values.iter();
            let mut compiler = Compiler {
                rule: alternative.rule,
                growing,
                homes: given
                    .map(|it| Register::new(registers.partition_point(|cell| cell < it)))
                    .collect(),
                count: registers.len(),
                actions: Vec::with_capacity(alternative.steps.len() + 1),
            };
            compiler.steps(alternative.steps);
            compiler.actions.push(Action::Emit(compiler.registers(alternative.results)));
            count = count.max(compiler.count);
            compiler.actions.into_iter()
        };
        let sequences = alternatives.iter().map(compile).collect();
        let mut instructions = Vec::new();
        merge(sequences, &mut instructions);
        registers.resize(count, 0);
        Code { instructions, registers }
    }

    pub fn probes(&self) -> impl Iterator<Item = Option<&Probe>> {
        self.instructions.iter().map(|it| match &it.action {
            Action::Each { probe, .. } | Action::Exists { probe, .. } => Some(probe),
            _ => None,
        })
    }
}

type Sequence<'a> = std::vec::IntoIter<Action<'a>>;

/// How many actions two sequences share at their start: none, or one with its body. Where one way to
/// finish is enough, both must emit the same.
fn shared<'a>(one: &Sequence<'a>, other: &Sequence<'a>) -> usize {
    let (one, other) = (one.as_slice(), other.as_slice());
    let Some(first) = one.first() else { return 0 };
    let is_once = matches!(first, Action::Each { once: true, .. });
    let start = &one[..=first.length()];
    if other.starts_with(start) && (!is_once || one.last() == other.last()) {
        start.len()
    } else {
        0
    }
}

fn merge<'a>(mut sequences: Vec<Sequence<'a>>, tree: &mut Vec<Instruction<'a>>) {
    while sequences.len() > 1 {
        let leader = sequences.remove(0);
        let mut alike: Vec<Sequence> =
            sequences.extract_if(.., |it| shared(&leader, it) > 0).collect();
        let Some(length) = alike.first().map(|it| shared(&leader, it)) else {
            append(leader, tree);
            continue;
        };
        alike.iter_mut().for_each(|it| _ = it.nth(length - 1));
        alike.insert(0, leader);
        let root = tree.len();
        append(alike[0].by_ref().take(length), tree);
        merge(alike, tree);
        tree[root].end = tree.len();
    }
    sequences.into_iter().for_each(|it| append(it, tree));
}

/// Adds a branch that does not fork.
fn append<'a>(actions: impl ExactSizeIterator<Item = Action<'a>>, tree: &mut Vec<Instruction<'a>>) {
    let end = tree.len() + actions.len();
    tree.extend(actions.map(|action| Instruction { action, end }));
}

impl Action<'_> {
    fn length(&self) -> usize {
        match self {
            Action::Any { length } | Action::Aggregate { length, .. } => *length,
            _ => 0,
        }
    }
}

struct Compiler<'a, 'b> {
    rule: &'a Rule,
    growing: &'b [RelationId],
    /// The register of each term.
    homes: Vec<Register>,
    count: usize,
    actions: Vec<Action<'a>>,
}

impl<'a> Compiler<'a, '_> {
    fn home(&self, term: TermId) -> Register {
        self.homes[term.index()]
    }

    fn registers(&self, terms: &[TermId]) -> Registers {
        terms.iter().map(|&it| self.home(it)).collect()
    }

    fn fresh(&mut self) -> Register {
        self.count += 1;
        Register::new(self.count - 1)
    }

    /// Gives `term` the value in `register`, or with `is_test` requires that it has it.
    fn settle(&mut self, term: TermId, register: Register, is_test: bool) {
        if is_test {
            self.actions.push(Action::Compare(Operator::Equal, self.home(term), register));
        } else {
            self.homes[term.index()] = register;
        }
    }

    fn steps(&mut self, mut steps: &[Step<'a>]) {
        while let Some(step) = steps.split_off_first() {
            match *step {
                Step::Each { ref lookup, once } => self.each(lookup, once),
                Step::Absent(ref lookup) => {
                    let probe = self.probe(lookup);
                    self.actions.push(Action::Exists { probe, wanted: false });
                }
                Step::Test(constraint) => self.test(constraint),
                Step::Copy { from, to } => self.settle(to, self.home(from), false),
                Step::Compute { functor, ref operands, to: term, is_test } => {
                    let (operands, to) = (self.registers(operands), self.fresh());
                    let ty = if functor == Functor::IdOf {
                        &self.rule.terms[term].ty
                    } else {
                        Type::ANY
                    };
                    self.actions.push(Action::Compute { functor, operands, to, ty });
                    self.settle(term, to, is_test);
                }
                Step::Any { length } => {
                    self.nest(&steps[..length], |length| Action::Any { length });
                    steps = &steps[length..];
                }
                Step::Found => self.actions.push(Action::Found),
                Step::Aggregate { aggregate, length, is_test, is_remembered } => {
                    let inputs = is_remembered.then(|| self.registers(&aggregate.inputs));
                    let (fold, to) = (aggregate.fold, self.fresh());
                    self.nest(&steps[..length], |length| Action::Aggregate {
                        fold,
                        length,
                        inputs,
                        to,
                    });
                    self.settle(aggregate.result, to, is_test);
                    steps = &steps[length..];
                }
                Step::Collect { aggregate: &Aggregate { fold, value, ref distinct, .. }, cap } => {
                    let distinct = distinct.as_ref().map(|it| self.registers(it));
                    self.actions.push(Action::Collect {
                        fold,
                        value: self.home(value),
                        distinct,
                        cap,
                    });
                }
            }
        }
    }

    fn nest(&mut self, body: &[Step<'a>], owner: impl FnOnce(usize) -> Action<'a>) {
        let at = self.actions.len();
        self.steps(body);
        self.actions.insert(at, owner(self.actions.len() - at));
    }

    fn test(&mut self, constraint: &'a Constraint) {
        let (left, right) = (self.home(constraint.left), self.home(constraint.right));
        self.actions.push(match constraint.test {
            Test::Compare(operator)
                if matches!(operator, Operator::Equal | Operator::NotEqual)
                    || self.rule.terms[constraint.left].ty.is_number =>
            {
                Action::Compare(operator, left, right)
            }
            ref test => Action::TestText(TextTest(test), left, right),
        });
    }

    fn each(&mut self, lookup: &Lookup, once: bool) {
        let mut probe = self.probe(lookup);
        if lookup.binds.is_empty() {
            return self.actions.push(Action::Exists { probe, wanted: true });
        }
        let mut repeats = Vec::new();
        for &(position, term) in &lookup.binds {
            probe.binds.push(probe.stored_at(position));
            self.homes[term.index()] = self.fresh();
        }
        for &(position, term) in lookup.checks.iter().filter(|it| lookup.is_bound_here(it.1)) {
            probe.binds.push(probe.stored_at(position));
            repeats.push(Action::Compare(Operator::Equal, self.home(term), self.fresh()));
        }
        self.actions.push(Action::Each { probe, once });
        self.actions.extend(repeats);
    }

    /// A probe that binds nothing yet.
    fn probe(&self, lookup: &Lookup) -> Probe {
        let relation = lookup.atom.relation;
        let mut probe = Probe {
            relation,
            access: match self.growing.contains(&relation) {
                true if lookup.recent_only => Access::Recent,
                true => Access::Chained,
                false => Access::Sorted,
            },
            order: lookup.order.clone(),
            key: self.registers(&lookup.key),
            bounds: lookup.bounds.iter().map(|it| it.on(self.home(it.limit))).collect(),
            is_descending: lookup.is_descending,
            checks: SmallVec::new(),
            binds: SmallVec::new(),
            first: Register::new(self.count),
        };
        // A chain also has the rows whose keys only hash alike.
        let key =
            lookup.key.iter().copied().enumerate().filter(|_| probe.access == Access::Chained);
        let others = lookup.checks.iter().copied().filter(|it| !lookup.is_bound_here(it.1));
        probe.checks =
            key.chain(others).map(|(at, term)| (probe.stored_at(at), self.home(term))).collect();
        probe
    }
}

impl Probe {
    /// Only a sorted index stores its rows in its own order.
    fn stored_at(&self, position: usize) -> u8 {
        if self.access == Access::Sorted { position as u8 } else { self.order[position] }
    }
}
