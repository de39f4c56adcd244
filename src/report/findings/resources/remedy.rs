//! The release to add before each way out that leaks. Where that might not be right, there is none.

use crate::cfg::{Action, Body, Callee, Class, Operation, PointId, Root, StepId, VariableId};
use crate::datalog::Cell;
use crate::report::{Diagnostic, Evidence, Label};

pub(super) struct Remedy {
    statement: String,
    ways_out: Vec<Label>,
}

impl Remedy {
    pub fn apply(self, diagnostic: Diagnostic) -> Diagnostic {
        let Remedy { statement, ways_out } = self;
        let which = if ways_out.len() > 1 { "each of these ways" } else { "that way" };
        let help = format!("add `{statement}` before {which} out");
        ways_out.into_iter().fold(diagnostic.with_help(help), |diagnostic, way| {
            let (before, text) =
                (&way.source.text[..way.range.start], &way.source.text[way.range.clone()]);
            let indent = &before[before.rfind('\n').map_or(0, |it| it + 1)..];
            match before.trim_end().chars().next_back() {
                // The statement is all that an `if` controls.
                Some(')' | 'e') if text != "}" => {
                    let braced = format!("{{ {statement} {text} }}");
                    diagnostic.with_edit(way, braced)
                }
                _ if !indent.trim().is_empty() => {
                    diagnostic.with_edit(way.start_of(), format!("{statement} "))
                }
                _ => {
                    let deeper = if text == "}" { "    " } else { "" };
                    diagnostic.with_edit(way.start_of(), format!("{deeper}{statement}\n{indent}"))
                }
            }
        })
    }
}

/// `origin` is an acquisition's step and holder, and `losses` are the steps that lose it.
pub(super) fn release_before(
    evidence: Evidence,
    origin: [Cell; 2],
    losses: &[Cell],
) -> Option<Remedy> {
    let acquired = evidence.catalog.step(origin[0])?;
    let body = evidence.body(acquired.body);
    let owner = only_owner(body, acquired.id)?;
    let touches: Vec<_> =
        evidence.rows("_touches", &origin).map(|[.., step]: [Cell; 3]| step).collect();
    let mut exits = Vec::new();
    for &loss in losses {
        let exit = evidence.instruction(loss)?;
        let is_needed_late = |&step: &Cell| {
            evidence.is_deferred(step)
                || evidence.instruction(step).is_some_and(|it| exit.span.contains(it.span))
        };
        let is_written = ["pass", "fail", "return", "exit", "}"]
            .iter()
            .any(|it| evidence.source(acquired.body, exit.span).starts_with(it));
        let holds = |relation: &str| {
            evidence.rows::<3>(relation, &[origin[0], origin[1], loss]).next().is_some()
        };
        let is_plain = matches!(exit.action, Action::Leave(..)) && is_written;
        let is_risky = holds("_is_settled") || holds("_loses_a_child");
        if !is_plain || is_risky || touches.iter().any(is_needed_late) {
            return None;
        }
        exits.push(exit);
    }
    let is_visible =
        |variable: VariableId| exits.iter().all(|exit| is_visible_at(body, variable, exit.point));
    let usual = evidence.rows("_usual_release", &origin).find_map(|[.., call]: [Cell; 3]| {
        let call = evidence.instruction(call)?;
        let points = body.points().filter(|(_, it)| call.span.contains(it.span));
        let reads: Vec<VariableId> = points
            .flat_map(|(_, it)| body.reads(it))
            .map(|it| body.places[it.place].variable)
            .collect();
        (reads.contains(&owner) && reads.into_iter().all(is_visible))
            .then(|| evidence.source(acquired.body, call.span).to_owned())
    });
    let call = usual
        .or_else(|| partner(evidence, origin[0], body, owner))
        .filter(|it| is_visible(owner) && !it.contains('\n'))?;
    let ways_out = losses.iter().filter_map(|&it| evidence.label_at(it, "")).collect();
    Some(Remedy { statement: format!("drop {call};"), ways_out })
}

/// The variable that gets the value first, if it never gets another.
fn only_owner(body: &Body, value: StepId) -> Option<VariableId> {
    let bindings = || body.values.bindings.iter();
    let first =
        bindings().find(|it| it.value.root == Root::Value(value) && it.value.offset == 0)?;
    let is_only = bindings().filter(|it| it.variable == first.variable).count() == 1;
    let is_plain =
        !body.variables[first.variable].is_result && !body.variables[first.variable].is_boxed;
    (is_only && is_plain).then_some(first.variable)
}

fn is_visible_at(body: &Body, id: VariableId, point: PointId) -> bool {
    let is_in_scope = |id: VariableId| body.variables[id].extent.contains(&(point.index() as u32));
    let namesakes = (0..body.variables.len())
        .map(VariableId::new)
        .filter(|&it| it > id && body.variables[it].name() == body.variables[id].name());
    body.variables[id].is_global() || is_in_scope(id) && !{ namesakes }.any(is_in_scope)
}

/// The call that the table pairs with the primitive at `acquired`.
fn partner(evidence: Evidence, acquired: Cell, body: &Body, owner: VariableId) -> Option<String> {
    let ([_, name], [.., resource]) = (
        evidence.rows("primitive_call", &[acquired]).next()?,
        evidence.rows::<3>("acquires_at", &[acquired]).next()?,
    );
    let Operation::Call(call) = &body.graph[evidence.instruction(acquired)?.point].operation else {
        return None;
    };
    let (variable, is_direct) =
        (&body.variables[owner], evidence.callee_at(acquired)? == evidence.word(name)?);
    let paired = evidence.rows("allocator_pair", &[name]).next().map(|[_, partner]| partner);
    let mut releasers =
        evidence.rows::<3>("releaser", &[]).filter(|it| it[1] == resource).map(|it| it[0]);
    let partner = evidence
        .word(paired.or_else(|| releasers.next().filter(|_| releasers.next().is_none()))?)?;
    let needs_pointer =
        matches!(call.callee, Callee::Unresolved(_)) && !partner.contains('_') && paired.is_some();
    match (variable.name(), body.places[variable.place].class) {
        (owner, _) if !is_direct => (partner == "close").then(|| format!("sys(CLOSE, {owner})")),
        (owner, Class::Word) if needs_pointer => {
            Some(format!("{partner}(@cast_unchecked<int8->>({owner}))"))
        }
        (owner, _) => Some(format!("{partner}({owner})")),
    }
}
