//! Conflicts with loans and pins, and borrows that cannot be taken.

use super::columns;
use super::loan_story::LoanStory;
use crate::cfg::{LoanRole, Operation, PlaceId, Source, VariableKind};
use crate::datalog::{Cell, number_of};
use crate::facts::Local;
use crate::report::{Diagnostic, Evidence, Label};
use crate::syntax::ast::Mode;

pub(super) fn access_conflict(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [code, at, place, kind, loan] = columns(row)?;
    let (story, kind) = (LoanStory::new(evidence, loan, at)?, evidence.word(kind)?);
    let (at, place) = (evidence.point(at)?, evidence.place(place)?);
    let name = evidence.name(place);
    let (done, span) = match kind {
        "write" => ("overwritten", evidence.span(at)),
        "move" => ("moved", evidence.span(at)),
        "free" => ("freed", evidence.span(at)),
        "realloc" => ("reallocated", evidence.span(at)),
        _ => ("passed", evidence.mention(at, place)),
    };
    let through_holder =
        story.variable().filter(|it| kind == "write" && it.borrow == Some(Mode::Mutable));
    let rewritten =
        through_holder.filter(|_| story.loan.role == LoanRole::Variable).and_then(|holder| {
            let statement = evidence.quote(at.body, span);
            let rest = statement.strip_prefix(&evidence.quote(at.body, story.loan.span))?;
            let is_whole = !rest.starts_with(|it: char| it.is_alphanumeric() || it == '_')
                && !rest.ends_with("..");
            is_whole
                .then(|| format!("write through the borrow instead: `{}{rest};`", holder.name()))
        });
    let message = format!("`{name}` is {done} while {}", story.state(&name));
    let diagnostic = Diagnostic::error(
        evidence.word(code)?,
        message,
        evidence.label(at.body, span, format!("{done} here")),
    );
    Some(
        diagnostic
            .with_related(story.labels())
            .with_help(rewritten.unwrap_or_else(|| story.advice()))
            .about(name),
    )
}

pub(super) fn borrow_conflict(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [code, at, new, old] = columns(row)?;
    let (code, story) = (evidence.word(code)?, LoanStory::new(evidence, old, at)?);
    let (at, new) = (evidence.point(at)?, evidence.loan(new)?);
    let loan = &evidence.body(new.body).loans[new.id];
    let (name, mode) = (evidence.name(Local { body: new.body, id: loan.place? }), loan.mode.text());
    let (state, callee) = (story.state(&name), evidence.callee_name(at).unwrap_or_default());
    let (message, remark) = match (code, loan.role) {
        ("ARIA-058", _) => (
            format!(
                "`{callee}` needs `{name}` as `$$m`, but one of its arguments still borrows from it"
            ),
            format!("this call activates its `$$m` borrow of `{name}`"),
        ),
        ("ARIA-020", LoanRole::Argument) => (
            format!("`{name}` goes to two `$$m` parameters of `{callee}`"),
            "passed twice here".to_owned(),
        ),
        (_, LoanRole::Receiver) => (
            format!("a method borrows `{name}` as `{mode}` while {state}"),
            format!("needs `{name}` as `{mode}`"),
        ),
        ("ARIA-016", LoanRole::Pin) => {
            (format!("`{name}` is pinned again while {state}"), "pinned again here".to_owned())
        }
        (_, LoanRole::Pin) => {
            (format!("`{name}` is pinned while {state}"), "pinned here".to_owned())
        }
        (_, LoanRole::Capture) => (
            format!("a closure changes `{name}` while {state}"),
            format!("captures `{name}` by reference"),
        ),
        _ => (
            format!("`{name}` is borrowed as `{mode}` while {state}"),
            format!("borrowed here, as `{mode}`"),
        ),
    };
    let is_at_call = matches!(code, "ARIA-020" | "ARIA-058");
    let label = if is_at_call {
        evidence.label(at.body, evidence.span(at), remark)
    } else {
        evidence.label(new.body, loan.span, remark)
    };
    let help = match story.variable() {
        None if code == "ARIA-058" => {
            "copy that argument into a variable first, and pass the variable".to_owned()
        }
        None => format!("pass a copy of `{name}` for one of the two"),
        Some(holder)
            if holder.borrow == Some(Mode::Mutable)
                && story.loan.role == LoanRole::Variable
                && story.place() == name =>
        {
            format!("use `{}` in place of `{name}`, or {}", holder.name(), story.advice())
        }
        Some(_) => story.advice(),
    };
    Some(
        Diagnostic::error(code, message, label)
            .with_related(story.labels())
            .with_help(help)
            .about(name),
    )
}

/// Finishes an NPF-101, for which `place` is what was accessed.
fn through_shared(
    evidence: Evidence,
    place: Local<PlaceId>,
    what: &str,
    label: Label,
) -> Diagnostic {
    let (name, variable) = (evidence.name(place), evidence.body(place.body).variable_of(place.id));
    if variable.kind == VariableKind::Temporary {
        let message = format!("`{name}` is {what}, but that call returns a `$$i` borrow");
        return Diagnostic::error("NPF-101", message, label)
            .with_help("only read through it, or have the function return `$$m`");
    }
    let declared = evidence.label(place.body, variable.span, "declared `$$i` here");
    let help = match evidence.quote(place.body, variable.declaration).strip_prefix("$$i ") {
        Some(rest) if rest.ends_with(';') => format!("borrow it mutably: `$$m {rest}`"),
        _ => format!("declare `{}` with `$$m`", variable.name()),
    };
    let subject =
        if name == variable.name() { "it".to_owned() } else { format!("`{}`", variable.name()) };
    let message = format!("`{name}` is {what}, but {subject} is a `$$i` borrow");
    Diagnostic::error("NPF-101", message, label)
        .with_related([declared])
        .with_help(help)
        .about(name)
}

pub(super) fn write_through_shared(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, place] = columns(row)?;
    let is_move = evidence.rows::<2>("move_at", &[at, place]).next().is_some();
    let what = if is_move { "moved out of" } else { "written" };
    Some(through_shared(
        evidence,
        evidence.place(place)?,
        what,
        evidence.label_on(at, format!("{what} here"))?,
    ))
}

pub(super) fn mutable_through_shared(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [loan] = columns(row)?;
    let Local { body, id } = evidence.loan(loan)?;
    let place = Local { body, id: evidence.body(body).loans[id].place? };
    Some(through_shared(
        evidence,
        place,
        "borrowed as `$$m`",
        evidence.label_on(loan, "needs `$$m` access")?,
    ))
}

pub(super) fn bad_argument(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [code, at, index] = columns(row)?;
    let (code, at, index) =
        (evidence.word(code)?, evidence.point(at)?, usize::try_from(number_of(index)).ok()?);
    let call = evidence.call(at)?;
    let argument = call.arguments.get(index)?;
    let written = evidence.quote(at.body, argument.span);
    let ty = super::signatures::parameter_type(evidence, &call.callee, index)
        .unwrap_or_else(|| "T".to_owned());
    Some(if code == "ARIA-059" {
        let (mode, place) = written.split_once(' ').unwrap_or(("$$m", &written));
        let label = evidence.label(at.body, argument.span, "this syntax is reserved");
        Diagnostic::error(code, "a borrow cannot be written inside an argument list", label)
            .with_help(format!("bind it first, `{mode} {ty}:slot = {place};`, and pass `slot`"))
    } else {
        let callee = evidence.callee_name(at)?;
        let message = format!("`{callee}` takes a `$$m` borrow, but `{written}` is not a place");
        Diagnostic::error(code, message, evidence.label(at.body, evidence.span(at), ""))
            .with_related([evidence.label(
                at.body,
                argument.span,
                "a change to this would be lost",
            )])
            .with_help(format!(
                "put it in a variable first, `{ty}:value = {written};`, and pass `value`"
            ))
            .about(index.to_string())
    })
}

pub(super) fn bad_binding(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [code, at, variable] = columns(row)?;
    let (code, point, variable) =
        (evidence.word(code)?, evidence.point(at)?, evidence.variable(variable)?);
    let name = evidence.variable_name(variable);
    if let Operation::Assign { source: Source::UnknownCall(id), .. } =
        evidence.body(point.body).graph[point.id].operation
    {
        let callee = evidence.callee_name(Local { body: point.body, id })?;
        let message = format!(
            "cannot bind the borrow `{name}` to this call: `{callee}` has no borrow summary available"
        );
        let label = evidence.label_on(at, "what this borrows from is not known")?;
        let help = "import its module, and see that the source or its sidecar is found (`-I DIR`)";
        return Some(Diagnostic::error(code, message, label).with_help(help));
    }
    let declaration = evidence
        .quote(variable.body, evidence.body(variable.body).variables[variable.id].declaration);
    let help = match declaration.split_once(' ') {
        Some((mode, copy)) if mode.starts_with("$$") && copy.ends_with(';') => {
            format!("hold the value itself: `{copy}`")
        }
        _ => format!("declare `{name}` without `$$i` or `$$m`"),
    };
    let message = format!(
        "the borrow `{name}` is bound to something that is neither a place nor a returned borrow"
    );
    Some(
        Diagnostic::error(
            code,
            message,
            evidence.label_on(at, "a value, with nowhere to borrow it from")?,
        )
        .with_help(help),
    )
}

pub(super) fn across_await(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, loan] = columns(row)?;
    let story = LoanStory::new(evidence, loan, at)?;
    let (state, help) = match story.variable().filter(|_| story.loan.role == LoanRole::Parameter) {
        Some(it) => (
            format!("the borrow parameter `{}` is live", it.name()),
            format!("take `{}` by value", it.name()),
        ),
        None => (story.state(""), story.advice()),
    };
    let message = format!("the function is suspended while {state}");
    Some(
        Diagnostic::error("ARIA-041", message, evidence.label_on(at, "suspended here")?)
            .with_related(story.labels())
            .with_help(help),
    )
}

pub(super) fn pin_violation(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, place, pin, how] = columns(row)?;
    let story = LoanStory::new(evidence, pin, at)?;
    let (at, place, pinned) = (evidence.point(at)?, evidence.place(place)?, story.place());
    let name = evidence.name(place);
    let (done, span) = match evidence.word(how)? {
        "write" => ("written", evidence.span(at)),
        "borrow" => ("borrowed as `$$m`", evidence.span(at)),
        _ => ("passed to a call", evidence.mention(at, place)),
    };
    let message = format!("`{name}` is {done}, but it is reached through the pin of `{pinned}`");
    let diagnostic = Diagnostic::error(
        "ARIA-016",
        message,
        evidence.label(at.body, span, format!("{done} here")),
    );
    let help = format!("a pin only reads; for a pointer that may write, take `@{pinned}`");
    Some(diagnostic.with_related(story.labels().take(1)).with_help(help).about(name))
}
