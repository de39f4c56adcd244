//! What a body computes, as lowering first writes it down: in the order of evaluation, with reads
//! and writes of variables. [`ssa`](super::ssa) then turns it into [`Values`](super::Values).

use std::ops::Range;

use super::{Exit, VariableId};
use crate::ids::id;
use crate::syntax::Span;
use crate::syntax::ast::Chain;

id!(TermId for Term);

/// The operand of a term.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scalar {
    Constant(i64),
    Term(TermId),
}

/// What can be given a scalar more than once.
#[derive(Clone, Copy)]
pub(super) enum Register {
    Variable(VariableId),
    /// Where the arms of an expression put their results.
    Merge(u32),
}

pub(super) struct Term {
    pub kind: TermKind,
    pub span: Span,
}

pub(super) enum TermKind {
    Opaque,
    /// A `Result` that holds an error.
    Failure,
    Text(u64),
    Parameter(u32),
    /// Starts the storage of a variable, or with `None` of a temporary.
    Frame(Option<VariableId>),
    AddressOf(VariableId),
    Read(Register),
    Write(Register, Scalar),
    Load {
        address: Scalar,
        is_word: bool,
    },
    Store {
        address: Scalar,
        value: Scalar,
        is_word: bool,
        is_copy: bool,
    },
    Binary {
        operator: Chain,
        operands: [Scalar; 2],
        is_word: bool,
    },
    Negate(Scalar),
    /// Whether a `Result` holds an error.
    Fails(Scalar),
    /// The value of a `Result`, or this constant if it holds an error.
    Fallback(Scalar, i64),
    /// An explicit cast to an integer. It has no result, since the value stays the same.
    Cast(Scalar),
    /// The operands are in [`Terms::operands`].
    Call(Range<u32>),
    Box {
        is_struct_literal: bool,
    },
    Hide(Scalar),
    /// Any of the storage at this address may change.
    Fill(Scalar),
    /// The point's edges whose weight is `holds_when` are taken if the condition is true.
    Test {
        condition: Scalar,
        holds_when: bool,
    },
    /// Only the point's first edge counts, since the other skips nothing that is recorded here.
    Straight,
    Borrowed(super::LoanId, Scalar),
    Dropped(VariableId, Scalar),
    HeldAtExit(VariableId, Scalar),
    Leave(Exit, Scalar),
}

#[derive(Default)]
pub(super) struct Terms {
    pub all: Vec<Term>,
    pub operands: Vec<Scalar>,
    /// For each point, where its terms end.
    pub ends: Vec<u32>,
    pub merges: u32,
}

impl Terms {
    pub fn of_point(&self, point: usize) -> Range<usize> {
        let start = point.checked_sub(1).map_or(0, |before| self.ends[before]);
        start as usize..self.ends[point] as usize
    }

    /// Whether some term has no point yet.
    pub fn are_waiting(&self) -> bool {
        self.ends.last().is_some_and(|&end| (end as usize) < self.all.len())
    }
}
