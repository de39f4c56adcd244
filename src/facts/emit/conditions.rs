//! The questions that branches ask, and the points at which their answers can change.

use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::body::Emitter;
use super::number;
use crate::cfg::{Class, Operation, PointId, Question, Source, VariableId, VariableKind};
use crate::facts::schema::Input;
use crate::modules::Workspace;
use crate::syntax::ast::Mode;

/// Each condition is followed over its whole function, so their number is bounded.
const MOST_CONDITIONS: usize = 16;

#[derive(PartialEq, Eq, Hash)]
struct Condition<'a> {
    variables: SmallVec<[VariableId; 2]>,
    question: Question,
    /// Empty unless the question is [`Question::AsWritten`].
    text: &'a str,
}

/// A point at which a variable may change, with its new value if that is known.
type Change = (PointId, Option<i64>);

impl<'a> Emitter<'a, '_> {
    pub fn conditions(&mut self) {
        let mut branches: FxHashMap<Condition, Vec<PointId>> = FxHashMap::default();
        for (id, _) in self.body.points() {
            self.condition_at(id)
                .into_iter()
                .for_each(|it| branches.entry(it).or_default().push(id));
        }
        if branches.is_empty() {
            return;
        }
        let changes = self.changes();
        let changes_of = |variable: &VariableId| changes[variable.index()].iter();
        // A lone test of a variable that never changes, or whose values are unknown, tells nothing.
        let is_flag = |it: &Condition| {
            let changes = changes_of(&it.variables[0]);
            it.text.is_empty()
                && changes.len() > 1
                && changes.clone().any(|(_, value)| value.is_some())
        };
        let parameter = |it: &Condition| {
            let index =
                self.body.parameters.iter().position(|&parameter| parameter == it.variables[0]);
            index.filter(|_| {
                it.question == Question::Equals(0) && changes_of(&it.variables[0]).len() == 0
            })
        };
        let mut telling: Vec<_> = (branches.into_iter())
            .map(|(condition, points)| (parameter(&condition), condition, points))
            .filter(|(parameter, condition, points)| {
                points.len() > 1 || is_flag(condition) || parameter.is_some()
            })
            .collect();
        telling.sort_by_key(|(.., points)| (points.len() == 1, points[0]));

        for (parameter, condition, points) in telling.into_iter().take(MOST_CONDITIONS) {
            let name = self.point(points[0]);
            self.rows.add(Input::Condition, [self.function, name]);
            parameter
                .into_iter()
                .for_each(|index| self.rows.add(Input::ZeroParameter, [name, number(index)]));
            for edge in points.iter().flat_map(|&branch| self.body.graph.edges(branch)) {
                let [from, to] = [edge.source(), edge.target()].map(|it| self.point(it));
                edge.weight().iter().for_each(|&it| {
                    self.rows.add(Input::ConditionEdge, [from, to, name, number(it.into())])
                });
            }
            for &(at, value) in condition.variables.iter().flat_map(changes_of) {
                let known = value.and_then(|it| condition.question.answer(it));
                for answer in [false, true].into_iter().filter(|&it| known != Some(!it)) {
                    self.rows
                        .add(Input::ConditionSet, [self.point(at), name, number(answer.into())]);
                }
            }
        }
    }

    fn condition_at(&self, id: PointId) -> Option<Condition<'a>> {
        let (body, point) = (self.body, &self.body.graph[id]);
        let Operation::Branch(Some(question)) = point.operation else { return None };
        let slots = || body.reads(point).iter().map(|it| &body.places[body.places[it.place].slot]);
        let (variables, text): (SmallVec<[VariableId; 2]>, &str) =
            if question == Question::AsWritten {
                let workspace: &'a Workspace = self.rows.workspace;
                let text = workspace.modules[body.module].sources.text(point.span);
                // All that a macro expands to has the text of its call, and `$` is no variable.
                let is_plain = !text.is_empty() && !text.contains("!(") && !text.contains('$');
                (slots().map(|it| it.variable).collect(), is_plain.then_some(text)?)
            } else {
                (smallvec![slots().next().filter(|it| it.parent.is_none())?.variable], "")
            };
        let changes_only_here = |&id: &VariableId| {
            let variable = &body.variables[id];
            let is_own = matches!(variable.kind, VariableKind::Local | VariableKind::Parameter);
            variable.is_fixed || is_own && !self.interest(id).is_shared
        };
        variables.iter().all(changes_only_here).then_some(Condition { variables, question, text })
    }

    /// For each variable, the points at which it, or anything below it, may change.
    fn changes(&self) -> Vec<Vec<Change>> {
        let places = &self.body.places;
        let mut changes = vec![Vec::new(); self.body.variables.len()];
        for (id, point) in self.body.points() {
            match &point.operation {
                Operation::Assign { target, source, .. } => {
                    let slot = &places[places[*target].slot];
                    let value = if let (Source::Constant(value), None) = (source, &slot.parent) {
                        Some(*value)
                    } else {
                        None
                    };
                    changes[slot.variable.index()].push((id, value));
                }
                Operation::Call(call) => {
                    let reachable = call.arguments.iter().filter_map(|it| {
                        let has_more_behind = |place: &_| {
                            places[*place].class != Class::Plain
                                && places.children(*place).next().is_some()
                        };
                        it.pointee.or(it.value.filter(|place| {
                            it.mode == Some(Mode::Mutable) || has_more_behind(place)
                        }))
                    });
                    reachable.for_each(|it| {
                        changes[places[places[it].slot].variable.index()].push((id, None))
                    });
                }
                _ => {}
            }
        }
        changes
    }
}
