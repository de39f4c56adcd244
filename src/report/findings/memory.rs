//! Leaks, and uses after a free or a move.

use super::{columns, earlier};
use crate::cfg::{Operation, VariableKind};
use crate::datalog::Cell;
use crate::facts::Local;
use crate::report::{Diagnostic, Evidence};
use crate::syntax::ast::Leave;

pub(super) fn leak(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [allocated, at, owner] = columns(row)?;
    let (start, end, owner) =
        (evidence.point(allocated)?, evidence.point(at)?, evidence.place(owner)?);
    let Operation::Assign { target, .. } = evidence.body(start.body).graph[start.id].operation
    else {
        return None;
    };
    let name = evidence.name(Local { body: start.body, id: target });
    let is_named = evidence.body(owner.body).variable_of(owner.id).kind != VariableKind::Temporary;
    let last = if is_named { evidence.name(owner) } else { name.clone() };
    let line = evidence.label_on(at, "")?.line();
    let deferred = format!(
        "free it on every path, for instance with `defer {{ free({name}); }}` after the allocation"
    );
    let (way, remark, help) = match evidence.body(end.body).graph[end.id].operation {
        Operation::End { how: Leave::Exit, .. } => {
            ("the program exits", "it is not freed before this `exit`".to_owned(), deferred)
        }
        Operation::End { how: Leave::Fail, .. } => {
            ("the function fails", "it is not freed on this way out".to_owned(), deferred)
        }
        Operation::End { .. } => {
            ("the function returns", "it is not freed on this way out".to_owned(), deferred)
        }
        Operation::ScopeEnd { .. } => {
            ("its scope is left", format!("`{last}`, its last pointer, ends here"), deferred)
        }
        _ => (
            "its last pointer is overwritten",
            format!("`{last}` is overwritten here"),
            format!("free it first: `free({last});`"),
        ),
    };
    let message = format!("the allocation in `{name}` leaks when {way} on line {line}");
    let diagnostic =
        Diagnostic::error("ARIA-014", message, evidence.label_on(allocated, "allocated here")?);
    Some(diagnostic.with_related(evidence.label_on(at, remark)).with_help(help).about(name))
}

pub(super) fn use_after_free(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, slot, freed, how] = columns(row)?;
    let (point, pointer, how) = (evidence.point(at)?, evidence.place(slot)?, evidence.word(how)?);
    let name = evidence.name(pointer);
    let (mut message, remark, help) = match how {
        "free" => (
            format!("`{name}` is freed twice"),
            "freed again here",
            format!(
                "free it once on each path, or clear it after the first time: `{name} = NULL;`"
            ),
        ),
        "return" => (
            "the returned pointer is freed on the way out".to_owned(),
            "returned here",
            "free it only on the paths that do not return it".to_owned(),
        ),
        _ => (
            format!("`{name}` is used after it is freed"),
            "used here",
            "move the free after the last use".to_owned(),
        ),
    };
    let mut formals = evidence.rows("binds", &[freed]).map(|[_, _, formal]| formal);
    let inner = formals
        .find_map(|formal| evidence.rows("frees_at", &[formal]).next())
        .map(|[_, inner]| inner);
    let when = earlier(freed, at);
    let first = match evidence.callee_name(evidence.point(freed)?) {
        Some(callee) => {
            message
                .push_str(&format!("{} by `{callee}`", if how == "free" { ", first" } else { "" }));
            format!("freed here{when}")
        }
        None => "freed here, as its owner leaves scope".to_owned(),
    };
    let labels = [
        evidence.label_on(freed, first),
        inner.and_then(|it| evidence.label_on(it, "the callee frees it here")),
    ];
    let span = if how == "use" { evidence.mention(point, pointer) } else { evidence.span(point) };
    let diagnostic =
        Diagnostic::error("ARIA-022", message, evidence.label(point.body, span, remark));
    Some(diagnostic.with_related(labels.into_iter().flatten()).with_help(help))
}

pub(super) fn use_after_move(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, path, moved] = columns(row)?;
    let (point, path) = (evidence.point(at)?, evidence.place(path)?);
    let start = evidence.point(moved)?;
    let name = match evidence.body(start.body).graph[start.id].operation {
        Operation::Assign { source: crate::cfg::Source::Move(id), .. } => {
            evidence.name(Local { body: start.body, id })
        }
        _ => evidence.name(path),
    };
    let label = evidence.label(point.body, evidence.mention(point, path), "used here");
    let diagnostic =
        Diagnostic::error("ARIA-019", format!("`{name}` is used after it is moved"), label);
    let help = format!(
        "give `{name}` a new value first, or copy it: write `{name}` in place of `move({name})`"
    );
    Some(
        diagnostic
            .with_related(evidence.label_on(moved, format!("moved here{}", earlier(moved, at))))
            .with_help(help),
    )
}
