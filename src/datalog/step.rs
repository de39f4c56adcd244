//! The steps that a plan is made of.

use smallvec::SmallVec;

use super::functor::Functor;
use super::program::{Aggregate, Atom, Constraint, TermId};
use super::table::Order;

/// Pairs of a position in the index's rows and a term.
pub(super) type Positions = SmallVec<[(usize, TermId); 4]>;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Bound<Limit = TermId> {
    pub limit: Limit,
    pub is_upper: bool,
    pub is_strict: bool,
}

impl Bound {
    pub fn on<Limit>(self, limit: Limit) -> Bound<Limit> {
        Bound { limit, is_upper: self.is_upper, is_strict: self.is_strict }
    }
}

pub(super) struct Lookup<'a> {
    pub atom: &'a Atom,
    pub order: Order,
    /// Known terms for the first columns of `order`.
    pub key: SmallVec<[TermId; 4]>,
    /// Bounds on the column after the key.
    pub bounds: Vec<Bound>,
    pub binds: Positions,
    pub checks: Positions,
    pub recent_only: bool,
    pub is_descending: bool,
}

impl Lookup<'_> {
    pub fn is_bound_here(&self, term: TermId) -> bool {
        self.binds.iter().any(|it| it.1 == term)
    }
}

/// A step with a `length` owns that many steps after it, and the plan goes on past them.
pub(super) enum Step<'a> {
    /// With `once`, one way to finish the body is enough.
    Each {
        lookup: Lookup<'a>,
        once: bool,
    },
    Absent(Lookup<'a>),
    Test(&'a Constraint),
    Copy {
        from: TermId,
        to: TermId,
    },
    /// Solves a call for `to`. With `is_test`, that has a value already, which must be the same.
    Compute {
        functor: Functor,
        operands: SmallVec<[TermId; 2]>,
        to: TermId,
        is_test: bool,
    },
    /// Passes once if its steps can reach their [`Step::Found`].
    Any {
        length: usize,
    },
    Found,
    /// Folds what reaches its [`Step::Collect`]. A costly one remembers the result for its inputs.
    Aggregate {
        aggregate: &'a Aggregate,
        length: usize,
        is_test: bool,
        is_remembered: bool,
    },
    Collect {
        aggregate: &'a Aggregate,
        cap: Option<i32>,
    },
}

impl Step<'_> {
    /// Whether this step gives `term` its value.
    pub fn binds(&self, term: TermId) -> bool {
        match self {
            Step::Each { lookup, .. } => lookup.is_bound_here(term),
            Step::Copy { to, .. } | Step::Compute { to, is_test: false, .. } => *to == term,
            Step::Aggregate { aggregate, is_test: false, .. } => aggregate.result == term,
            _ => false,
        }
    }
}
