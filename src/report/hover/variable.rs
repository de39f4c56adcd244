//! What a variable holds where it is named, in words.

use std::collections::VecDeque;

use petgraph::Direction;
use rustc_hash::FxHashSet;

use super::{Words, bodies_with};
use crate::cfg::{Action, Body, BodyId, PointId, Root, StepId, VariableId, VariableKind};
use crate::datalog::{Cell, number_of};
use crate::facts::{Catalog, Local};
use crate::report::{Evidence, Label};
use crate::syntax::Span;

pub(super) const RELATIONS: [(&str, &str); 2] = [
    ("holds_resource", "Step, number, Step, Step, symbol, symbol, Point"),
    ("loan_holder_at", "Loan, Point, Variable"),
];

/// A variable, as it is just before `point`, or for a declaration or an assignment just after.
pub(crate) struct Mention {
    variable: Local<VariableId>,
    point: PointId,
    is_after: bool,
}

impl Mention {
    pub(super) fn of(catalog: &Catalog, name: &Label) -> Option<Mention> {
        let text = &name.source.text;
        let is_field =
            text[..name.range.start].ends_with('.') && !text[..name.range.start].ends_with("..");
        let rest = text[name.range.end..].trim_start();
        let is_assigned = rest.starts_with('=') && !rest.starts_with("==");
        let mentions =
            bodies_with(catalog, name).filter_map(|id| Mention::in_body(catalog, id, name));
        // A closure's body is within a point of its function.
        let (_, mention) = mentions.min_by_key(|&(width, _)| width).filter(|_| !is_field)?;
        Some(Mention { is_after: mention.is_after || is_assigned, ..mention })
    }

    /// With the width of the point that has the name.
    fn in_body(catalog: &Catalog, id: BodyId, name: &Label) -> Option<(u32, Mention)> {
        let (body, span) = (&catalog.bodies[id], Span::new(name.range.clone()));
        let namesakes = (0..).map(VariableId::new).zip(&body.variables).filter(|(_, it)| {
            it.name() == name.text() && it.kind != VariableKind::Temporary && !it.is_global()
        });
        let mention = |variable, point, is_after| Mention {
            variable: Local { body: id, id: variable },
            point,
            is_after,
        };
        if let Some((variable, declared)) = namesakes.clone().find(|(_, it)| it.span == span) {
            let within = body.points().filter(|(_, it)| declared.declaration.contains(it.span));
            let last = within.last().filter(|_| declared.kind == VariableKind::Local);
            return Some((0, mention(variable, last.map_or(PointId::new(0), |it| it.0), true)));
        }
        let around = body.points().filter(|(_, it)| it.span.contains(span));
        let (width, point) = around.map(|(at, it)| (it.span.end - it.span.start, at)).min()?;
        let in_scope = namesakes.filter(|(_, it)| it.extent.contains(&(point.index() as u32)));
        Some((width, mention(in_scope.last()?.0, point, false)))
    }

    /// Its name, and what it holds.
    pub(super) fn describe(&self, evidence: Evidence) -> (String, Vec<String>) {
        let mut clauses = self.loans(evidence);
        clauses.extend(self.resources(evidence).into_iter().flatten());
        let mut seen = FxHashSet::default();
        clauses.retain(|it| seen.insert(it.clone()));
        (evidence.variable_name(self.variable), clauses)
    }

    fn loans(&self, evidence: Evidence) -> Vec<String> {
        let (id, body) = (self.variable.body, evidence.body(self.variable.body));
        let next = body.graph.neighbors(self.point).next().filter(|_| self.is_after);
        let at = evidence.catalog.point_cell(Local { body: id, id: next.unwrap_or(self.point) });
        let clause = |[loan, _, holder]: [Cell; 3]| {
            let (loan, holder) = (&body.loans[evidence.loan(loan)?.id], evidence.variable(holder)?);
            let (mode, line) = (loan.mode.text(), evidence.label(id, loan.span, "").line());
            let Some(place) = loan.place else {
                return (holder == self.variable)
                    .then(|| format!("holds its caller's `{mode}` loan"));
            };
            let lent = body.variable_of(place);
            if lent.kind == VariableKind::Temporary {
                None
            } else if holder == self.variable {
                let place = body.place_text(place);
                Some(format!("holds a live `{mode}` loan of `{place}`, taken on line {line}"))
            } else {
                let is_lent = body.places[place].variable == self.variable.id
                    && body.variables[holder.id].kind != VariableKind::Temporary;
                let holder = evidence.variable_name(holder);
                is_lent.then(|| format!("is lent as `{mode}` to `{holder}`, since line {line}"))
            }
        };
        evidence.rows("loan_holder_at", &[]).filter(|row| row[1] == at).filter_map(clause).collect()
    }

    fn resources(&self, evidence: Evidence) -> Option<Vec<String>> {
        let (id, body) = (self.variable.body, evidence.body(self.variable.body));
        let ((value, word), now) = (self.holder(body)?, self.last_step(body)?);
        let is_step =
            |cell: Cell, step| evidence.catalog.step(cell) == Some(Local { body: id, id: step });
        let is_now = |&[base, at_word, from, until, ..]: &[Cell; 7]| {
            let index = |cell| evidence.catalog.step(cell).map(|it| it.id);
            is_step(base, value)
                && number_of(at_word) == word
                && index(from) <= Some(now)
                && Some(now) < index(until)
        };
        let clause = |[.., resource, state, since]: [Cell; 7]| {
            let (resource, line) = (evidence.word(resource), evidence.label_on(since, "")?.line());
            let Words { noun, released, .. } = Words::of(resource);
            Some(match (evidence.word(state)?, resource) {
                ("open", _) => format!("may hold the open {noun} from line {line}"),
                (_, Some("memory")) => format!("may hold an address that was freed on line {line}"),
                _ => format!("may hold the {noun} that was {released} on line {line}"),
            })
        };
        Some(evidence.rows("holds_resource", &[]).filter(is_now).filter_map(clause).collect())
    }

    fn is_done(&self, point: PointId) -> bool {
        point < self.point || point == self.point && self.is_after
    }

    /// The last step that has run.
    fn last_step(&self, body: &Body) -> Option<StepId> {
        let mut block = None;
        let done = body.values.iter().filter(|(id, step)| match step.action {
            Action::Start(last) => {
                // An empty arm has the point of its branch, and comes after it.
                let points = step.point..=body.values.steps[last].point;
                block = block.or(points.contains(&self.point).then_some(last));
                block == Some(last)
            }
            _ if block.is_none_or(|last| *id >= last) => false,
            Action::Phi(_) => true,
            _ => self.is_done(step.point),
        });
        done.last().map(|(id, _)| id)
    }

    /// The value that it has and -1, or its frame and 0 if it lives in memory.
    fn holder(&self, body: &Body) -> Option<(StepId, i32)> {
        let own = Some(self.variable.id);
        let defined = |wanted: &dyn Fn(&Action, PointId) -> bool| {
            body.values.iter().find(|(_, it)| wanted(&it.action, it.point)).map(|(id, _)| id)
        };
        if let Some(frame) = defined(&|action, _| matches!(action, Action::Frame(it) if *it == own))
        {
            return Some((frame, 0));
        }
        // In SSA form, every way back meets the same definition first.
        let (mut pending, mut seen) = (VecDeque::from([self.point]), FxHashSet::default());
        while let Some(point) = pending.pop_front() {
            let mut bindings = body.values.bindings.iter();
            let bound = bindings.rfind(|it| it.point == point && Some(it.variable) == own);
            if let Some(binding) = bound.filter(|_| point != self.point || self.is_after) {
                let Root::Value(value) = binding.value.root else { return None };
                return Some((value, -1));
            }
            let phi = defined(&|action, at| {
                at == point && matches!(action, Action::Phi(it) if *it == own)
            });
            if let Some(phi) = phi {
                return Some((phi, -1));
            }
            let before = body.graph.neighbors_directed(point, Direction::Incoming);
            pending.extend(before.filter(|&it| seen.insert(it)));
        }
        let index = body.parameters.iter().position(|&it| Some(it) == own)?;
        let parameter =
            defined(&|action, _| matches!(action, Action::Parameter(it) if *it as usize == index));
        Some((parameter?, -1))
    }
}
