//! Conditions: short circuits, and the arms on which a pointer is known to be `NULL`.

use smallvec::smallvec;

use super::builder::{Builder, Frontier};
use crate::cfg::{Class, Operation, PlaceId, PointId, Question, Step};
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

/// A truth value that tells whether a pointer equals another, or with no `other`, `NULL`.
#[derive(Clone, Copy)]
pub(super) struct PointerTest {
    place: PlaceId,
    other: Option<PlaceId>,
    is_equal_when: bool,
}

impl PointerTest {
    fn negated(self) -> PointerTest {
        PointerTest { is_equal_when: !self.is_equal_when, ..self }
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
        self.flush_reads();
        let (start, span) = (self.next_point(), condition.span);
        let test = self.truth(condition);
        self.note_tested(start);
        let (question, holds_when) = self.question(condition, start).unzip();
        let (point, holds_when) =
            (self.emit(Operation::Branch(question), span), holds_when.unwrap_or(true));
        let [when_true, when_false] = [true, false].map(|truth| {
            self.frontier = smallvec![(point, Some(truth == holds_when))];
            let is_equal = test.is_some_and(|test| test.is_equal_when == truth);
            match test.map(|test| (test.place, test.other)) {
                Some((place, None)) if is_equal => _ = self.emit(Operation::Null(place), span),
                Some((place, Some(other))) => {
                    _ = self.emit(
                        Operation::Compared { pointers: [place, other], are_equal: is_equal },
                        span,
                    )
                }
                _ => {}
            }
            self.take_frontier()
        });
        Outcomes { when_true, when_false, point }
    }

    /// What a condition that was evaluated since `start` asks, and for which answer it is true.
    fn question(&self, condition: &Expr, start: PointId) -> Option<(Question, bool)> {
        if start != self.next_point() || self.waiting_reads().is_empty() {
            return None;
        }
        let is_name = |it: &Expr| matches!(it.peeled().kind, ExprKind::Name(_));
        Some(match &condition.peeled().kind {
            ExprKind::Name(_) => (Question::Equals(0), false),
            ExprKind::Chain(chain @ (Chain::Equal | Chain::NotEqual), sides)
                if let [name, literal] = &sides[..]
                    && is_name(name)
                    && let Some(value) = literal.number() =>
            {
                let is_true = literal.literal() == Some(Literal::Bool(true));
                (
                    Question::Equals(if is_true { 0 } else { value }),
                    (*chain == Chain::Equal) != is_true,
                )
            }
            _ => (Question::AsWritten, true),
        })
    }

    /// Evaluates an expression for its truth, and tells if that compares a pointer.
    pub fn truth(&mut self, expression: &'a Expr) -> Option<PointerTest> {
        match &expression.peeled().kind {
            ExprKind::Unary(Unary::Not, inner) => self.truth(inner).map(PointerTest::negated),
            ExprKind::Chain(chain @ (Chain::Equal | Chain::NotEqual), sides)
                if sides.len() == 2 =>
            {
                let (subject, literal) = match (sides[0].literal(), sides[1].literal()) {
                    (_, Some(literal)) => (&sides[0], literal),
                    (Some(literal), _) => (&sides[1], literal),
                    _ => {
                        let [left, right] = [0, 1].map(|side| self.value(&sides[side]));
                        let is_equal_when = *chain == Chain::Equal;
                        let test = PointerTest {
                            place: left.place?,
                            other: Some(right.place?),
                            is_equal_when,
                        };
                        return Some(test)
                            .filter(|_| left.ty.is_pointer() && right.ty.is_pointer());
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
                        Some(PointerTest { place: *result, other: None, is_equal_when: true })
                    }
                    _ if matches!(data.class, Class::Pointer | Class::Unknown) => {
                        Some(PointerTest { place, other: None, is_equal_when: false })
                    }
                    None => self.last_values[data.variable.index()].pointer_test,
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
