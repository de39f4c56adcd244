//! Uses after a move.

use super::{columns, earlier};
use crate::cfg::Operation;
use crate::datalog::Cell;
use crate::facts::Local;
use crate::report::{Diagnostic, Evidence};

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
