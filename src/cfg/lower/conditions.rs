//! Conditions: short circuits, and the arms on which a pointer is known to be `NULL`.

use smallvec::smallvec;

use super::builder::{Builder, Frontier};
use crate::cfg::{Class, Operation, PlaceId, PointId, Step};
use crate::syntax::ast::{Chain, Expr, ExprKind, Literal, Unary};

/// Where control is after a condition.
pub(super) struct Outcomes {
    pub when_true: Frontier,
    pub when_false: Frontier,
    /// The last branch in the condition.
    pub point: PointId,
}

impl Outcomes {
    fn negated(self) -> Outcomes {
        Outcomes { when_true: self.when_false, when_false: self.when_true, ..self }
    }
}

/// A truth value that tells whether a place is `NULL`.
#[derive(Clone, Copy)]
pub(super) struct NullTest {
    place: PlaceId,
    is_null_when: bool,
}

impl NullTest {
    fn negated(self) -> NullTest {
        NullTest { is_null_when: !self.is_null_when, ..self }
    }
}

impl<'a> Builder<'a> {
    pub fn condition(&mut self, condition: &'a Expr) -> Outcomes {
        match &condition.peeled().kind {
            ExprKind::Unary(Unary::Not, inner) => self.condition(inner).negated(),
            ExprKind::Chain(Chain::And, operands) => self.all(operands, |it| it),
            ExprKind::Chain(Chain::Or, operands) => self.all(operands, Outcomes::negated).negated(),
            _ => self.simple_condition(condition),
        }
    }

    /// Goes on to the next operand while each, seen through `view`, is true.
    fn all(&mut self, operands: &'a [Expr], view: fn(Outcomes) -> Outcomes) -> Outcomes {
        let (mut when_false, mut point) = (Frontier::new(), self.next_point());
        for operand in operands {
            let outcomes = view(self.condition(operand));
            when_false.extend(outcomes.when_false);
            (self.frontier, point) = (outcomes.when_true, outcomes.point);
        }
        Outcomes { when_true: self.take_frontier(), when_false, point }
    }

    fn simple_condition(&mut self, condition: &'a Expr) -> Outcomes {
        let start = self.next_point();
        let test = self.truth(condition);
        self.note_tested(start);
        let point = self.emit(Operation::Branch, condition.span);
        if let Some(test) = test {
            self.emit(Operation::Null(test.place), condition.span);
        }
        let outcomes =
            Outcomes { when_true: self.take_frontier(), when_false: smallvec![point], point };
        if test.is_some_and(|test| !test.is_null_when) { outcomes.negated() } else { outcomes }
    }

    /// Evaluates an expression for its truth, and tells if that says whether a place is `NULL`.
    pub fn truth(&mut self, expression: &'a Expr) -> Option<NullTest> {
        match &expression.peeled().kind {
            ExprKind::Unary(Unary::Not, inner) => self.truth(inner).map(NullTest::negated),
            ExprKind::Chain(chain @ (Chain::Equal | Chain::NotEqual), sides)
                if sides.len() == 2 =>
            {
                let (subject, literal) = match (sides[0].literal(), sides[1].literal()) {
                    (_, Some(literal)) => (&sides[0], literal),
                    (Some(literal), _) => (&sides[1], literal),
                    _ => {
                        self.value(expression);
                        return None;
                    }
                };
                let is_equal_to = match literal {
                    Literal::Bool(truth) => Some(truth),
                    Literal::Null | Literal::Integer(0) => Some(false),
                    Literal::Integer(_) | Literal::Other => None,
                };
                let test = self.truth(subject)?;
                Some(if is_equal_to? == (*chain == Chain::Equal) { test } else { test.negated() })
            }
            _ => {
                let place = self.value(expression).place?;
                let data = &self.body.places[place];
                match &data.parent {
                    Some((result, Step::Field(name))) if name == "is_error" => {
                        Some(NullTest { place: *result, is_null_when: true })
                    }
                    _ if matches!(data.class, Class::Pointer | Class::Unknown) => {
                        Some(NullTest { place, is_null_when: false })
                    }
                    None => self.last_values[data.variable.index()].null_test,
                    Some(_) => None,
                }
            }
        }
    }

    /// Notes that a branch depends on the calls since `start`, and on those whose results are in
    /// the variables that it reads.
    pub fn note_tested(&mut self, start: PointId) {
        self.mark_calls_tested(start.index()..self.next_point().index());
        for position in 0..self.waiting_reads().len() {
            let variable = self.body.places[self.waiting_reads()[position].place].variable;
            let points = std::mem::take(&mut self.last_values[variable.index()].points);
            self.mark_calls_tested(points);
        }
    }

    fn mark_calls_tested(&mut self, points: std::ops::Range<usize>) {
        for point in points.map(PointId::new) {
            if let Operation::Call(call) = &mut self.body.graph[point].operation {
                call.is_tested = true;
            }
        }
    }
}
