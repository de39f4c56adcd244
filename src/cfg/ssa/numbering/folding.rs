//! What arithmetic and comparisons come to: a constant, an offset, a condition or a new value.

use super::{Folded, Numbering, Pure};
use crate::cfg::ssa::branches::{Condition, mirrored};
use crate::cfg::terms::Scalar;
use crate::cfg::{Action, FAILURE, Operand, Root};
use crate::syntax::ast::Chain;

impl Numbering<'_> {
    pub fn arithmetic(
        &mut self,
        operator: Chain,
        [left, right]: [Operand; 2],
        is_word: bool,
    ) -> Operand {
        let constants = left.as_constant().zip(right.as_constant());
        if let Some(value) = constants.and_then(|(a, b)| operator.apply(a.into(), b.into())) {
            return self.constant(value);
        }
        let offset = left.offset.checked_add(right.offset).filter(|it| *it != FAILURE);
        if let Some((subtracted, value)) = self.negated(right).filter(|_| operator == Chain::Sum) {
            return self.difference(left, subtracted, value, is_word);
        }
        let (operands, offset) = match (operator, offset) {
            (Chain::Other, _) => return self.define(Action::Opaque),
            (Chain::Sum, Some(offset)) if left.root == Root::Null || right.root == Root::Null => {
                return Operand { offset, ..Operand::of(left.root.max(right.root)) };
            }
            (Chain::Sum, Some(offset)) => ([left.root, right.root].map(Operand::of), offset),
            _ => ([left, right], 0),
        };
        let action = Action::Computed { operator, operands, is_word };
        Operand { offset, ..self.define_once(Pure::Computed(operator, operands), action) }
    }

    /// What `operand` is the negation of, and the operand itself.
    fn negated(&self, operand: Operand) -> Option<(Operand, Operand)> {
        let Root::Value(value) = operand.root else { return None };
        let Action::Negation(inner) = self.values.steps[value].action else { return None };
        (operand.offset == 0).then_some((inner, operand))
    }

    fn difference(
        &mut self,
        left: Operand,
        right: Operand,
        negation: Operand,
        is_word: bool,
    ) -> Operand {
        if left.root == right.root {
            return self.constant(i64::from(left.offset) - i64::from(right.offset));
        }
        let action = Action::Difference { operands: [left, right], is_word };
        self.define_once(Pure::Computed(Chain::Sum, [left, negation]), action)
    }

    pub fn truth(&mut self, scalar: Scalar) -> Condition {
        match self.fold(scalar) {
            Folded::Condition(condition) => condition,
            Folded::Operand(value) => Condition::comparison(value, Chain::NotEqual, 0),
        }
    }

    pub fn comparison(&mut self, operator: Chain, scalars: [Scalar; 2]) -> Folded {
        let [left, right] = scalars.map(|it| self.fold(it));
        if let (Folded::Condition(condition), Folded::Operand(other))
        | (Folded::Operand(other), Folded::Condition(condition)) = (left, right)
            && let Some(constant @ (0 | 1)) = other.as_constant()
            && matches!(operator, Chain::Equal | Chain::NotEqual)
        {
            return Folded::Condition(
                condition.being((constant == 1) == (operator == Chain::Equal)),
            );
        }
        let (operator, [low, high]) = match self.operands(scalars) {
            [left, right] if left.root <= right.root => (mirrored(operator), [left, right]),
            [left, right] => (operator, [right, left]),
        };
        // From here on it reads `high operator low`, and a constant is the lower root.
        Folded::Condition(match low.as_constant() {
            Some(constant) => {
                match high.as_constant().and_then(|it| operator.apply(it.into(), constant.into())) {
                    Some(truth) => return Folded::Operand(self.constant(truth)),
                    None => Condition::comparison(high, operator, constant),
                }
            }
            None => {
                let sign = self
                    .define_once(Pure::Comparison([high, low]), Action::Comparison([high, low]));
                Condition::comparison(sign, operator, 0)
            }
        })
    }
}
