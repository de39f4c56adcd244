//! Conditions as ranges of one value, so that `n > 16`, `16 < n` and `!(n <= 16)` are the same.

use std::ops::RangeInclusive;

use smallvec::{SmallVec, smallvec};

use crate::cfg::{FAILURE, Operand, Root};
use crate::syntax::ast::Chain;

const LOWEST: i64 = FAILURE as i64 + 1;
const HIGHEST: i64 = i32::MAX as i64;

#[derive(Clone, Copy)]
pub(super) enum Condition {
    /// The subject is in the range from `low` to `high`, or with `is_inside` false is not.
    Range {
        subject: Operand,
        low: i64,
        high: i64,
        is_inside: bool,
    },
    Status {
        subject: Root,
        fails: bool,
    },
}

impl Condition {
    /// `subject` against a constant. `operator` must be a comparison.
    pub fn comparison(subject: Operand, operator: Chain, constant: i32) -> Condition {
        let constant = i64::from(constant);
        let (low, high) = match operator {
            Chain::Less | Chain::GreaterOrEqual => (i64::MIN / 2, constant - 1),
            Chain::LessOrEqual | Chain::Greater => (i64::MIN / 2, constant),
            _ => (constant, constant),
        };
        let is_inside = matches!(operator, Chain::Equal | Chain::Less | Chain::LessOrEqual);
        Condition::Range { subject, low, high, is_inside }
    }

    /// The condition itself, or with `false` its opposite.
    pub fn being(self, truth: bool) -> Condition {
        match self {
            Condition::Range { subject, low, high, is_inside } => {
                Condition::Range { subject, low, high, is_inside: is_inside == truth }
            }
            Condition::Status { subject, fails } => {
                Condition::Status { subject, fails: fails == truth }
            }
        }
    }

    pub fn subject(self) -> Root {
        match self {
            Condition::Range { subject, .. } => subject.root,
            Condition::Status { subject, .. } => subject,
        }
    }

    /// The values of the subject's root that make it true.
    pub fn ranges(self) -> SmallVec<[RangeInclusive<i32>; 3]> {
        match self {
            Condition::Status { fails: true, .. } => smallvec![FAILURE..=FAILURE],
            Condition::Status { fails: false, .. } => smallvec![FAILURE + 1..=i32::MAX],
            Condition::Range { subject, low, high, is_inside } => {
                let offset = i64::from(subject.offset);
                // An error that is read without a fallback gives 0.
                let failed =
                    if subject.on_failure == FAILURE { offset } else { subject.on_failure.into() };
                let failure =
                    ((low..=high).contains(&failed) == is_inside).then_some(FAILURE..=FAILURE);
                let (low, high) = (low - offset, high - offset);
                let parts: &[_] = if is_inside {
                    &[(low, high)]
                } else {
                    &[(LOWEST, low - 1), (high + 1, HIGHEST)]
                };
                let clamped = parts.iter().map(|&(low, high)| (low.max(LOWEST), high.min(HIGHEST)));
                let numbers = clamped.filter(|(low, high)| low <= high);
                failure
                    .into_iter()
                    .chain(numbers.map(|(low, high)| low as i32..=high as i32))
                    .collect()
            }
        }
    }
}

/// The comparison that says the same with its operands swapped.
pub(super) fn mirrored(operator: Chain) -> Chain {
    match operator {
        Chain::Less => Chain::Greater,
        Chain::LessOrEqual => Chain::GreaterOrEqual,
        Chain::Greater => Chain::Less,
        Chain::GreaterOrEqual => Chain::LessOrEqual,
        other => other,
    }
}
