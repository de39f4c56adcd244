//! Conditions: short circuits, and the arms on which a pointer is known to be `NULL`.

use smallvec::smallvec;
use smol_str::format_smolstr;

use super::builder::{Builder, Context, Frontier};
use crate::cfg::types::is_result_status;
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

    /// Lowers `is (c) : a : b`, with `lower` for each of `a` and `b`.
    pub fn each_arm(
        &mut self,
        [condition, chosen, otherwise]: &'a [Expr; 3],
        mut lower: impl FnMut(&mut Self, &'a Expr),
    ) {
        let Outcomes { when_true, when_false, .. } = self.condition(condition);
        let mut exits = Frontier::new();
        for (entry, arm) in [(when_true, chosen), (when_false, otherwise)] {
            self.frontier = entry;
            lower(self, arm);
            exits.extend(self.take_frontier());
        }
        self.frontier = exits;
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
    fn question(&mut self, condition: &Expr, start: PointId) -> Option<(Question, bool)> {
        if start != self.next_point() || self.waiting_reads().is_empty() {
            return None;
        }
        let (chain, sides) = match &condition.peeled().kind {
            ExprKind::Name(_) => return Some((Question::Equals(0), false)),
            ExprKind::Chain(chain, sides) => (*chain, &sides[..]),
            _ => (Chain::Other, &[][..]),
        };
        let (value, is_true) = match sides {
            [name, value] if matches!(name.peeled().kind, ExprKind::Name(_)) => {
                (self.constant(value), value.literal() == Some(Literal::Bool(true)))
            }
            _ => (None, false),
        };
        Some(match (chain, value) {
            (Chain::Equal | Chain::NotEqual, _) if is_true => {
                (Question::Equals(0), chain == Chain::NotEqual)
            }
            (Chain::Equal | Chain::NotEqual, Some(value)) => {
                (Question::Equals(value), chain == Chain::Equal)
            }
            (Chain::Less | Chain::GreaterOrEqual, Some(value)) => {
                (Question::Below(value), chain == Chain::Less)
            }
            (Chain::LessOrEqual | Chain::Greater, Some(value)) => {
                (Question::Below(value.saturating_add(1)), chain == Chain::LessOrEqual)
            }
            _ => (Question::AsWritten, true),
        })
    }

    /// The value of a literal, or of a `fixed` variable or an enum's variant that was given one.
    pub fn constant(&mut self, expression: &Expr) -> Option<i64> {
        let Context { resolver, module, .. } = self.context;
        match &expression.peeled().kind {
            ExprKind::Name(name) => match self.find_local(name) {
                Some(local) => self.last_values[local.index()]
                    .constant
                    .filter(|_| self.body.variables[local].is_fixed),
                None => resolver.constant(module, name),
            },
            ExprKind::Member(member) => match &member.base.kind {
                ExprKind::Name(ty) if self.find_local(ty).is_none() => {
                    resolver.constant(module, &format_smolstr!("{ty}.{}", member.name))
                }
                _ => None,
            },
            ExprKind::Cast(inner, _) => self.constant(inner),
            _ => expression.number(),
        }
    }

    /// Evaluates an expression for its truth, and tells if that compares a pointer.
    pub fn truth(&mut self, expression: &'a Expr) -> Option<PointerTest> {
        match &expression.peeled().kind {
            ExprKind::Unary(Unary::Not, inner) => self.truth(inner).map(PointerTest::negated),
            ExprKind::Chain(chain @ (Chain::Equal | Chain::NotEqual), sides)
                if sides.len() == 2 =>
            {
                let (subject, other, number) = match [0, 1].map(|side| self.constant(&sides[side]))
                {
                    [_, Some(number)] => (&sides[0], &sides[1], number),
                    [Some(number), _] => (&sides[1], &sides[0], number),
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
                let is_equal_to = match other.literal() {
                    Some(Literal::Bool(truth)) => Some(truth),
                    _ => (number == 0).then_some(false),
                };
                let test = self.truth(subject)?;
                Some(if is_equal_to? == (*chain == Chain::Equal) { test } else { test.negated() })
            }
            _ => {
                let place = self.value(expression).place?;
                let data = &self.body.places[place];
                match &data.parent {
                    Some((result, Step::Field(name)))
                        if name == "is_error"
                            || is_result_status(name) && self.types[result.index()].is_result =>
                    {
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
