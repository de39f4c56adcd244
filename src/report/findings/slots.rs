//! Leaks and stale uses as rule files derive them that know slots and no values.

use super::{columns, earlier, severity};
use crate::datalog::Cell;
use crate::report::{Diagnostic, Evidence};

/// The relations that these wordings look things up in.
pub(super) const DETAILS: &[(&str, &str)] =
    &[("binds", "Point, Place, Place"), ("frees_at", "Place, Point")];

pub(super) fn leak(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [allocated, at, owner] = columns(row)?;
    let (name, lost) =
        (evidence.name(evidence.place(owner)?), evidence.label_on(at, "it is lost here")?);
    let message = format!("the allocation in `{name}` leaks on line {}", lost.line());
    let label = evidence.label_on(allocated, "allocated here")?;
    Some(Diagnostic::error("ARIA-014", message, label).with_related([lost]))
}

pub(super) fn use_after_free(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, slot, freed, how] = columns(row)?;
    let (point, pointer) = (evidence.point(at)?, evidence.place(slot)?);
    let (what, span) = match evidence.word(how)? {
        "free" => ("freed again", evidence.span(point)),
        "return" => ("returned", evidence.span(point)),
        _ => ("used", evidence.mention(point, pointer)),
    };
    let message = format!("`{}` is {what} after it is freed", evidence.name(pointer));
    let mut formals = evidence.rows("binds", &[freed]).map(|[_, _, formal]| formal);
    let inner = formals.find_map(|formal| evidence.rows::<2>("frees_at", &[formal]).next());
    let labels = [
        evidence.label_on(freed, format!("freed here{}", earlier(freed, at))),
        inner.and_then(|[_, inner]| evidence.label_on(inner, "the callee frees it here")),
    ];
    let label = evidence.label(point.body, span, format!("{what} here"));
    Some(Diagnostic::error("ARIA-022", message, label).with_related(labels.into_iter().flatten()))
}

pub(super) fn stale_handle(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [level, at, slot, destroyed, arena] = columns(row)?;
    let (point, handle) = (evidence.point(at)?, evidence.place(slot)?);
    let (name, arena) = (evidence.name(handle), evidence.name(evidence.place(arena)?));
    let message = format!("the handle `{name}` is used after its arena `{arena}` is destroyed");
    let cause = evidence
        .label_on(destroyed, format!("`{arena}` is destroyed here{}", earlier(destroyed, at)));
    let label = evidence.label(point.body, evidence.mention(point, handle), "used here");
    let diagnostic =
        Diagnostic::error("ARIA-032", message, label).with_severity(severity(evidence, level)?);
    Some(diagnostic.with_related(cause.filter(|_| destroyed != at)).about(name))
}
