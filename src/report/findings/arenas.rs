//! Handles that get away from their arena.

use super::{columns, severity};
use crate::datalog::Cell;
use crate::report::{Diagnostic, Evidence};

pub(super) fn handle_escapes(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [level, at, minted, created] = columns(row)?;
    let mint = evidence.point(minted)?;
    let mut minter = format!("`{}`", evidence.callee_name(mint)?);
    if let crate::cfg::Callee::Known(target) = evidence.call(mint)?.callee {
        let workspace = &evidence.catalog.workspace;
        let home = workspace.module_of(target.function);
        if home != workspace.prelude && home != evidence.body(mint.body).module {
            minter = format!("{minter} (in {})", workspace.modules[home].name());
        }
    }
    let message =
        format!("a handle from {minter} is returned, but its arena is created in this function");
    let diagnostic = Diagnostic::error(
        "ARIA-032",
        message,
        evidence.label_on(at, "the handle leaves without its arena")?,
    );
    let labels = [
        evidence.label_on(created, "the arena is created here"),
        evidence.label_on(minted, "the handle is made here"),
    ];
    Some(
        (diagnostic
            .with_severity(severity(evidence, level)?)
            .with_related(labels.into_iter().flatten()))
        .with_help("let the caller create the arena, and take it as a parameter: `int64:arena`"),
    )
}

pub(super) fn handle_to_extern(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, slot] = columns(row)?;
    let (at, slot) = (evidence.point(at)?, evidence.place(slot)?);
    let (name, callee) = (evidence.name(slot), evidence.callee_name(at)?);
    let message = format!("the handle `{name}` is passed to the extern `{callee}` without a cast");
    let label = evidence.label(
        at.body,
        evidence.mention(at, slot),
        "from here on, nothing ties it to its arena",
    );
    Some(
        Diagnostic::warning("ARIA-032", message, label)
            .with_help(format!("if that is meant, say so: `@cast<int64>({name})`")),
    )
}
