//! Borrows, addresses, pins and closures that outlive a local, or cross a memory region.

use super::columns;
use crate::cfg::VariableKind;
use crate::datalog::Cell;
use crate::report::{Diagnostic, Evidence, Label};

/// A local's name, with labels on its declaration and its end.
fn local(evidence: Evidence, cell: Cell) -> Option<(String, Vec<Label>)> {
    let id = evidence.variable(cell)?;
    let (name, variable) = (evidence.variable_name(id), &evidence.body(id.body).variables[id.id]);
    if variable.kind == VariableKind::Temporary {
        return Some((
            name,
            vec![evidence.label_on(cell, "this value lasts only for the statement")?],
        ));
    }
    let declared = evidence.label_on(cell, format!("`{name}` is declared here"))?;
    let ends = evidence.label(id.body, variable.scope_end, format!("`{name}` ends here"));
    Some((name, vec![declared, ends]))
}

pub(super) fn returned_borrow(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, loan, variable] = columns(row)?;
    let (name, labels) = local(evidence, variable)?;
    let returned = evidence.label_on(at, "returned here")?;
    let borrowed = evidence
        .label_on(loan, format!("`{name}` is borrowed here"))
        .filter(|it| it.range != returned.range);
    let diagnostic = Diagnostic::error(
        "ARIA-028",
        format!("a borrow of `{name}`, which belongs to this function, outlives it"),
        returned,
    );
    Some(
        diagnostic
            .with_related(labels)
            .with_related(borrowed)
            .with_help("return the value itself: take `$$i` or `$$m` off the result type"),
    )
}

pub(super) fn returned_address(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, variable] = columns(row)?;
    let (name, labels) = local(evidence, variable)?;
    let message = format!("the address of the local `{name}` is returned, and outlives it");
    let label = evidence.label_on(at, "returned here")?;
    Some(Diagnostic::error("ARIA-028", message, label).with_related(labels))
}

pub(super) fn local_escapes(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [code, at, slot, source, variable] = columns(row)?;
    let (code, slot, (name, labels)) =
        (evidence.word(code)?, evidence.place(slot)?, local(evidence, variable)?);
    let is_closure = code == "ARIA-025";
    let what = if is_closure {
        format!("a closure that borrows the local `{name}`")
    } else {
        format!("a pointer to the local `{name}`")
    };
    let (message, remark, help) = if evidence.body(slot.body).variable_of(slot.id).kind
        == VariableKind::Result
    {
        let help = if is_closure {
            format!("a closure that only reads `{name}` takes a copy of it, and may be returned")
        } else {
            format!("return `{name}` by value, or keep it in memory from `alloc`")
        };
        (format!("{what} is returned, and outlives it"), "returned here", help)
    } else {
        let slot = evidence.name(slot);
        let reset = if is_closure {
            String::new()
        } else {
            format!(", or reset that in time: `{slot} = NULL;`")
        };
        let help = format!("declare `{name}` where it lasts as long as `{slot}`{reset}");
        (format!("{what} is stored in `{slot}`, which outlives it"), "stored here", help)
    };
    let label = evidence.label_on(at, remark)?;
    let made = evidence.label_on(
        source,
        if is_closure { "the closure is made here" } else { "the pointer is taken here" },
    );
    let made = made.filter(|it| it.line() != label.line());
    Some(
        Diagnostic::error(code, message, label)
            .with_related(labels)
            .with_related(made)
            .with_help(help),
    )
}

pub(super) fn closure_passed(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, source, variable] = columns(row)?;
    let (name, labels) = local(evidence, variable)?;
    let callee = evidence.callee_name(evidence.point(at)?)?;
    let message = format!(
        "a closure that borrows the local `{name}` is passed to `{callee}`, which may keep it"
    );
    let diagnostic = Diagnostic::warning(
        "ARIA-025",
        message,
        evidence.label_on(source, format!("this changes `{name}`"))?,
    );
    Some(diagnostic.with_related(labels).with_help(format!(
        "if `{callee}` does not keep it, bind the closure to a variable and pass that"
    )))
}

pub(super) fn stack_address_in_gc(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, slot, variable] = columns(row)?;
    let (slot, (name, labels)) = (evidence.name(evidence.place(slot)?), local(evidence, variable)?);
    let message = format!(
        "a pointer to the stack variable `{name}` is stored in `{slot}`, a field of a `gc` value"
    );
    let diagnostic = Diagnostic::error(
        "ARIA-031",
        message,
        evidence.label_on(at, "the `gc` value may outlive this frame")?,
    );
    Some(
        diagnostic
            .with_related(labels)
            .with_help(format!("declare `{name}` with `gc` too, or store its value")),
    )
}

pub(super) fn gc_into_wild(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, slot, variable] = columns(row)?;
    let (slot, name) = (
        evidence.name(evidence.place(slot)?),
        evidence.variable_name(evidence.variable(variable)?),
    );
    let message =
        format!("the `gc` value `{name}` goes into the wild variable `{slot}` without a pin");
    let diagnostic = Diagnostic::error(
        "ARIA-029",
        message,
        evidence.label_on(at, "the collector may move or free it")?,
    );
    let declared = evidence.label_on(variable, "declared `gc` here");
    Some(
        diagnostic
            .with_related(declared)
            .with_help(format!("hold it in place with the pin operator: `#{name}`")),
    )
}
