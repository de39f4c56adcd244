//! Functions as control-flow graphs of a few simple operations.
//!
//! ```text
//! $$m int32:slot = xs[0];      Borrow(slot <- $$m xs[0])
//! n = raw bump(slot) + n;      Borrow(t1 <- $$m slot), Call(bump, t1), Assign(n; reads n)
//! ```
//!
//! A point first does its reads and then its operation. Each `defer` body is copied to every way
//! out of its scope, and a closure is a body of its own. Beside the graph of places, each body has
//! its [`Values`]: the scalars that it computes, in SSA form.
//!
//! Invariant: this module records what a program does, and never whether that is an error.

mod layout;
mod lower;
mod place;
mod ssa;
mod terms;
mod types;
mod values;

use std::ops::{Range, RangeInclusive};

pub(crate) use lower::{Item, lower, lower_alone};
use petgraph::graph::{DiGraph, NodeIndex};
pub(crate) use place::{Class, PlaceId, Places, Step, Storage};
pub(crate) use values::{
    Action, Binding, Exit, FAILURE, Instruction, Operand, Root, StepId, Values,
};

use crate::ids::id;
use crate::modules::{FunctionId, ModuleId, Target};
use crate::syntax::Span;
use crate::syntax::ast::{HYGIENE_MARK, Leave, Memory, Mode, Name};

id!(BodyId for Body);
id!(VariableId for Variable);
id!(
    /// One borrow, pin or capture. Numbered in the order of evaluation within its body.
    LoanId for Loan
);

/// Points are numbered in the order of the source, so a scope is a range of them.
pub(crate) type PointId = NodeIndex;

pub(crate) struct Body {
    pub name: Name,
    /// `None` for a closure, and for a file's statements outside any function.
    pub function: Option<FunctionId>,
    pub module: ModuleId,
    /// Its name, and its closing brace.
    pub span: Span,
    pub end: Span,
    /// Point 0 is the entry.
    pub graph: DiGraph<Point, Edge>,
    pub variables: Vec<Variable>,
    pub parameters: Vec<VariableId>,
    pub places: Places,
    pub loans: Vec<Loan>,
    pub values: Values,
    reads: Vec<Read>,
}

impl Body {
    /// The points that control can reach from the entry.
    pub fn points(&self) -> impl Iterator<Item = (PointId, &Point)> {
        self.graph.node_indices().map(|id| (id, &self.graph[id])).filter(|(_, it)| it.is_reachable)
    }

    /// The declared functions that it calls directly, with repeats.
    pub fn callees(&self) -> impl Iterator<Item = FunctionId> {
        self.points().filter_map(|(_, point)| match &point.operation {
            Operation::Call(call) if let Callee::Known(target) = call.callee => {
                Some(target.function)
            }
            _ => None,
        })
    }

    pub fn reads(&self, point: &Point) -> &[Read] {
        &self.reads[point.reads.start as usize..point.reads.end as usize]
    }

    pub fn variable_of(&self, place: PlaceId) -> &Variable {
        &self.variables[self.places[place].variable]
    }

    /// Whether `place` is a whole `wild` variable that is no pointer.
    pub fn is_boxed(&self, place: PlaceId) -> bool {
        self.places[place].parent.is_none() && self.variable_of(place).is_boxed
    }

    pub fn variables_in(&self, scope: Variables) -> impl Iterator<Item = VariableId> {
        std::iter::successors(scope.innermost, |&it| self.variables[it].previous)
            .take(scope.count as usize)
    }

    /// Whether a loan merely passes on what a call returned, and so is not worth drawing.
    pub fn is_relay(&self, loan: LoanId) -> bool {
        self.loans[loan]
            .place
            .is_some_and(|it| self.variable_of(it).kind == VariableKind::Temporary)
    }

    /// A place as the program would write it.
    pub fn place_text(&self, place: PlaceId) -> String {
        self.places.text(place, self.variable_of(place).name())
    }
}

/// Out of a condition, the truth for which the edge is taken.
pub(crate) type Edge = Option<bool>;

/// What it means that an [`Edge`] out of a point is `true`.
#[derive(Clone, Copy)]
pub(crate) enum Sense {
    /// The condition is true as it is written.
    AsWritten,
    /// It is false, as `n > 3` is when the [`Question`] `n < 4` gets a yes.
    Opposite,
    /// The value before a fallback is an error.
    Failure,
}

/// What a branch asks, if that depends on nothing but the places that it reads.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Question {
    /// Whether the first variable that it reads has this value. `false` and `NULL` are 0.
    Equals(i64),
    /// Whether that variable is less than this.
    Below(i64),
    /// Whatever its text says, so the same text asks the same again.
    AsWritten,
}

impl Question {
    /// The answer for a variable that has `value`, if that decides it.
    pub fn answer(self, value: i64) -> Option<bool> {
        match self {
            Question::Equals(asked) => Some(value == asked),
            Question::Below(asked) => Some(value < asked),
            Question::AsWritten => None,
        }
    }
}

pub(crate) struct Point {
    pub operation: Operation,
    pub span: Span,
    reads: Range<u32>,
    is_reachable: bool,
    /// It comes after an `exit`, in a `defer` that never runs but still settles a leak.
    pub is_skipped: bool,
    pub is_deferred: bool,
    pub sense: Sense,
}

#[derive(Clone, Copy)]
pub(crate) struct Read {
    pub place: PlaceId,
    pub span: Span,
}

/// Some variables in scope, from the innermost outwards.
#[derive(Clone, Copy)]
pub(crate) struct Variables {
    innermost: Option<VariableId>,
    count: u32,
}

pub(crate) enum Operation {
    Entry,
    /// Only reads, or marks where edges meet.
    Step,
    Branch(Option<Question>),
    /// A declaration starts its variable afresh, so it is no write to anything borrowed.
    Assign {
        target: PlaceId,
        source: Source,
        declares: bool,
    },
    Borrow(LoanId),
    Call(Box<Call>),
    Await,
    /// The start of an arm in which this pointer is `NULL`, or this `Result` an error.
    Null(PlaceId),
    /// The start of an arm in which two pointers are known to be equal, or to differ.
    Compared {
        pointers: [PlaceId; 2],
        are_equal: bool,
    },
    /// The value goes where it cannot be followed, as in a cast to an integer.
    Untrack(PlaceId),
    /// `returning` is set on the way out of the function.
    ScopeEnd {
        variables: Variables,
        returning: bool,
    },
    /// Control may never leave these variables' scopes: an endless loop, `!!!` or `exit`.
    Stay {
        variables: Variables,
        exit_code: Option<PlaceId>,
    },
    /// `result` holds the operand of the `pass` or `fail`, if that is worth following.
    End {
        how: Leave,
        result: Option<VariableId>,
    },
}

impl Operation {
    pub fn name(&self) -> &'static str {
        match self {
            Operation::Entry => "entry",
            Operation::Step => "step",
            Operation::Branch(_) => "branch",
            Operation::Assign { .. } => "assign",
            Operation::Borrow(_) => "borrow",
            Operation::Call(_) => "call",
            Operation::Await => "await",
            Operation::Null(_) => "null",
            Operation::Compared { .. } => "compared",
            Operation::Untrack(_) => "untrack",
            Operation::ScopeEnd { .. } => "scope end",
            Operation::Stay { .. } => "stay",
            Operation::End { .. } => "end",
        }
    }
}

pub(crate) enum Source {
    /// A value that bears on nothing.
    Plain,
    /// As plain, but known. `false` and `NULL` are 0.
    Constant(i64),
    Copy(PlaceId),
    Move(PlaceId),
    Address(PlaceId),
    Pin(LoanId),
    /// A closure, with a loan for each variable that it captures by reference.
    Closure(Box<[LoanId]>),
    /// A value that is no pointer, so a `wild` variable allocates room for it.
    Boxed {
        is_struct_literal: bool,
    },
    /// A borrow variable is bound to something that is not a place.
    NotAPlace,
    /// A borrow variable is bound to the result of this call, of which nothing is known.
    UnknownCall(PointId),
}

pub(crate) struct Call {
    pub callee: Callee,
    /// The receiver, if there is one, comes first.
    pub arguments: Vec<Argument>,
    /// The temporary that takes the result, unless that is discarded or plain.
    pub result: Option<PlaceId>,
    /// Some condition or fallback looks at the result.
    pub is_tested: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Callee {
    Known(Target),
    /// A trait's method, on a `dyn` value.
    Dynamic(FunctionId),
    /// A builtin, or a function of a missing module.
    Unresolved(Name),
    /// A function value, or a method of a type that is not known.
    Indirect,
}

pub(crate) struct Argument {
    pub span: Span,
    /// The place that holds the value.
    pub value: Option<PlaceId>,
    /// The argument is that place itself, not something computed from it.
    pub is_place: bool,
    /// `x`, in an argument `@x`.
    pub pointee: Option<PlaceId>,
    pub mode: Option<Mode>,
    pub loan: Option<LoanId>,
    pub flaw: Option<Flaw>,
    /// For a literal, whether it is `false`, `NULL` or 0.
    pub is_zero: Option<bool>,
    pub is_pointer: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flaw {
    /// Written as `$$m place`.
    InlineBorrow,
    /// Its parameter is a borrow, and there is nothing to borrow.
    NotAPlace,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum VariableKind {
    Local,
    Parameter,
    Temporary,
    /// A global, or a name that is not declared anywhere in sight.
    Global,
    /// A closure's view of a variable of an enclosing function.
    Capture,
    Result,
}

pub(crate) struct Variable {
    name: Name,
    pub kind: VariableKind,
    /// Its name, or for a temporary the expression that it holds.
    pub span: Span,
    /// The whole statement, if one declares it.
    pub declaration: Span,
    pub borrow: Option<Mode>,
    pub memory: Memory,
    pub place: PlaceId,
    /// It is `wild` but no pointer, so it stands for an allocation that holds its value.
    pub is_boxed: bool,
    /// It is declared as a `Result`, which stands for the value in it.
    pub is_result: bool,
    /// It is `fixed`, or an enum's variant.
    pub is_fixed: bool,
    /// How many blocks enclose it.
    pub depth: u32,
    /// The points within its scope.
    pub extent: RangeInclusive<u32>,
    /// The brace that ends its scope.
    pub scope_end: Span,
    /// The branch that leads to the innermost arm around it.
    pub arm: Option<PointId>,
    /// The module that declares it.
    pub module: ModuleId,
    /// The variable in scope that was declared before it.
    previous: Option<VariableId>,
}

impl Variable {
    pub fn is_global(&self) -> bool {
        self.kind == VariableKind::Global
    }

    /// What all the functions that use a global know it by, however they qualify it.
    pub fn global_key(&self) -> (ModuleId, Name) {
        (self.module, self.name().rsplit('.').next().unwrap_or_default().into())
    }

    pub fn name(&self) -> &str {
        self.name.split(HYGIENE_MARK).next().unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LoanRole {
    /// Held by a borrow variable.
    Variable,
    Argument,
    Receiver,
    /// Returned to the caller.
    Result,
    Capture,
    Pin,
    /// The caller's loan, which a borrow parameter holds on entry.
    Parameter,
}

pub(crate) struct Loan {
    /// `None` for a parameter's loan, whose place is the caller's.
    pub place: Option<PlaceId>,
    pub mode: Mode,
    pub role: LoanRole,
    pub holder: VariableId,
    pub point: PointId,
    pub span: Span,
}
