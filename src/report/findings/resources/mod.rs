//! Memory, descriptors and arenas: leaks, uses after a release, and releases of what is no block.

mod path;
mod remedy;

use super::{columns, severity};
use crate::cfg::{Action, Binding, Exit, Root, VariableKind};
use crate::datalog::{Cell, number_cell, number_of};
use crate::facts::Local;
use crate::report::{Diagnostic, Evidence, Label};

/// The relations that these wordings look things up in.
pub(super) const DETAILS: &[(&str, &str)] = &[
    ("_holder", "Holder, Step, number"),
    ("_takes", "Step, number, Step, Step, Step"),
    ("_reaches", "Step, number, Step, Step, Holder"),
    ("_confirmed", "Step, Step, Step, symbol, Holder, Holder"),
    ("_was_stored", "Step, Holder, Holder, Step"),
    ("_releases_below", "Step, Holder, Step, Holder"),
    ("_usual_release", "Step, Holder, Step"),
    ("_is_settled", "Step, Holder, Step"),
    ("_loses_a_child", "Step, Holder, Step"),
    ("_touches", "Step, Holder, Step"),
];

/// How a kind of resource is spoken of.
struct Terms<'a> {
    noun: &'a str,
    acquired: &'a str,
    released: &'a str,
}

fn terms(resource: &str) -> Terms<'_> {
    let [noun, acquired, released] = match resource {
        "memory" => ["allocation", "allocated", "freed"],
        "descriptor" | "stream" => [resource, "opened", "closed"],
        "arena" => [resource, "created", "destroyed"],
        _ => [resource, "acquired", "released"],
    };
    Terms { noun, acquired, released }
}

/// The number that the rules gave to a word of a value.
fn holder(evidence: Evidence, value: Cell, word: Cell) -> Option<Cell> {
    let first = number_of(value).checked_mul(64)?;
    let mut candidates = (first..first + 64).map(number_cell);
    candidates.find(|&it| evidence.rows::<3>("_holder", &[it, value, word]).next().is_some())
}

fn guess_note(evidence: Evidence, call: Cell) -> Option<String> {
    let [_, role] = evidence.rows("guessed_call", &[call]).next()?;
    let callee = evidence.callee_at(call)?;
    Some(format!(" (`{callee}` is guessed to {} memory, by its name)", evidence.word(role)?))
}

/// One diagnostic for an acquisition, with a label on each way out that loses it.
pub(super) fn lost(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [code, level, _, resource, acquired, value, word, first_loss] = columns(row)?;
    let Terms { noun, acquired: verb, released } = terms(evidence.word(resource)?);
    let losses: Vec<Cell> =
        evidence.rows::<8>("resource_lost", &row[..7]).map(|it| it[7]).collect();
    let name = evidence.holder_name(value, word, acquired)?;
    let (way, _) = way_out(evidence, first_loss, released)?;
    let line = evidence.label_at(first_loss, "")?.line();
    let verdict = if noun == "allocation" { "leaks" } else { &format!("is not {released}") };
    let guess = guess_note(evidence, acquired).unwrap_or_default();
    let message = format!("the {noun} in {name} {verdict} when {way} on line {line}{guess}");
    let labels =
        losses.iter().filter_map(|&it| evidence.label_at(it, way_out(evidence, it, released)?.1));
    let mut labels: Vec<Label> = labels.collect();
    labels.dedup_by_key(|it| it.range.clone());
    labels.extend(overwrite(evidence, acquired));
    let origin = holder(evidence, value, word)?;
    let via = number_cell(-number_of(origin));
    let diagnostic = Diagnostic::error(
        evidence.word(code)?,
        message,
        evidence.label_at(acquired, format!("{verb} here"))?,
    )
    .with_severity(severity(evidence, level)?)
    .with_related(labels)
    .with_path(path::branches(evidence, [acquired, via], first_loss));
    Some(
        match remedy::release_before(evidence, [acquired, origin], &losses)
            .filter(|_| value == acquired && number_of(word) == -1)
        {
            Some(remedy) => remedy.apply(diagnostic),
            None => diagnostic,
        },
    )
}

/// When it is lost, and a label's words for that.
fn way_out(evidence: Evidence, step: Cell, released: &str) -> Option<(String, String)> {
    let not_here = &format!("it is not {released} on this way out");
    let (when, remark) = match evidence.instruction(step)?.action {
        Action::Leave(Exit::Process, _) => {
            ("the program ends", &*format!("it is not {released} before this"))
        }
        Action::Leave(Exit::Fail, _) => ("the function fails", &**not_here),
        Action::Leave(Exit::Pass, _) => ("the function returns", &**not_here),
        Action::Jump => ("the loop goes round", "nothing has it after this round"),
        Action::Call(_) if evidence.has_body(step) => {
            let when =
                format!("`{}` frees or overwrites its last holder", evidence.callee_at(step)?);
            return Some((when, format!("this call loses it, and it is not {released}")));
        }
        _ if evidence.rows::<3>("releases_at", &[step]).next().is_some() => {
            ("the record that holds it is freed", "its record is freed here")
        }
        _ => ("its last holder is overwritten", "overwritten here"),
    };
    Some((when.to_owned(), remark.to_owned()))
}

/// Where the one variable that has a new value gets another, before control can branch.
fn overwrite(evidence: Evidence, acquired: Cell) -> Option<Label> {
    let Local { body: id, id: step } = evidence.catalog.step(acquired)?;
    let (body, values) = (evidence.body(id), &evidence.body(id).values);
    let is_named = |it: &&Binding| body.variables[it.variable].kind != VariableKind::Temporary;
    let mut own =
        values.bindings.iter().filter(is_named).filter(|it| it.value.root == Root::Value(step));
    let first = own.next().filter(|_| own.next().is_none())?;
    let next = values
        .bindings
        .iter()
        .find(|it| it.variable == first.variable && it.point > first.point)?;
    let between = values.steps[step.index()..].iter().take_while(|it| it.point <= next.point);
    let is_straight = !{ between }.any(|it| matches!(it.action, Action::Start(_)));
    is_straight.then(|| {
        evidence.label(id, body.graph[next.point].span, "its variable is overwritten here")
    })
}

pub(super) fn misused(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [code, level, _, resource, how, cause, via, value, word, used] = columns(row)?;
    let Terms { noun, released, .. } = terms(evidence.word(resource)?);
    let name = evidence.holder_name(value, word, used)?;
    let freed = evidence.rows::<6>("_confirmed", &[cause, via, used]).next().map(|it| it[4]);
    let calls = path::calls_down(evidence, cause, freed);
    let user = evidence.callee_at(used).filter(|_| evidence.has_body(used));
    let when = if cause > used { ", the last time round the loop" } else { "" };
    let again =
        if cause == used && calls.len() < 2 { ", the next time round the loop" } else { "" };
    let first = evidence.label_at(cause, format!("{released} here{when}"))?;
    let (message, remark) = match evidence.word(how)? {
        "remains" => {
            let message = format!(
                "an address is freed, but is still stored in {name} when the function returns"
            );
            let stores =
                evidence.rows::<4>("_was_stored", &[cause, holder(evidence, value, word)?]);
            let stored = { stores }.next().and_then(|it| evidence.label_at(it[3], "stored here"));
            let remains = evidence.label_at(used, "nothing clears it before this way out");
            let diagnostic = Diagnostic::warning(evidence.word(code)?, message, first)
                .with_related(stored.into_iter().chain(remains));
            return Some(diagnostic.with_path(path::of_misuse(
                evidence,
                &calls,
                [cause, via],
                used,
            )));
        }
        "release" => {
            (format!("{name} is {released} twice"), format!("{released} again here{again}"))
        }
        "return" => {
            (format!("{name} is returned after it is {released}"), "returned here".to_owned())
        }
        _ => (
            match noun {
                "arena" => format!("the handle {name} is used after its arena is destroyed"),
                _ => format!("{name} is used after it is {released}"),
            },
            user.map_or("used here".to_owned(), |callee| format!("`{callee}` uses it")),
        ),
    };
    let guess = calls.last().and_then(|&it| guess_note(evidence, it)).unwrap_or_default();
    let message = format!("{message}{}{guess}", path::chain_text(evidence, &calls)?);
    let diagnostic =
        Diagnostic::error(evidence.word(code)?, message, evidence.label_at(used, remark)?)
            .with_severity(severity(evidence, level)?)
            .with_related(Some(first).filter(|_| cause != used))
            .with_path(path::of_misuse(evidence, &calls, [cause, via], used));
    Some(match evidence.is_deferred(cause) {
        true => {
            diagnostic.with_help("a `defer` runs when the block around it ends, on every way out")
        }
        false => diagnostic,
    })
}

pub(super) fn bad_release(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [_, released, value, what] = columns(row)?;
    let name = evidence.holder_name(value, number_cell(-1), released)?;
    let (what, origin) = match evidence.word(what)? {
        "cursor" => {
            (format!("an address within the block of {name}"), "the block is allocated here")
        }
        "view" => {
            (format!("{name}, which points to a string's own bytes,"), "the string still owns them")
        }
        "local" => (format!("the address of the local {name}"), "it lives on the stack"),
        _ => (format!("the address of the global {name}"), ""),
    };
    let calls = path::calls_down(evidence, released, holder(evidence, value, number_cell(-1)));
    let message = format!("{what} is freed, but is not the start of a heap block");
    let diagnostic =
        Diagnostic::error("NPF-103", message, evidence.label_at(released, "freed here")?);
    Some(
        diagnostic
            .with_related(evidence.label_at(value, origin))
            .with_path(path::calls_as_steps(evidence, &calls)),
    )
}
