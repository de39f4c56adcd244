//! Handles that outlive their arena.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::{columns, earlier, severity};
use crate::datalog::Cell;
use crate::report::{Diagnostic, Evidence};

/// A longer chain of calls is shown by its two ends.
const LONGEST_CHAIN: usize = 12;

/// The calls from the one at `start` down to the destroy itself, by the shortest way.
fn calls_to_destroy(evidence: Evidence, start: Cell, arena: Cell) -> Vec<Cell> {
    let mut pending: VecDeque<Cell> =
        evidence.rows("binds", &[start, arena]).map(|[_, _, formal]| formal).collect();
    // For each parameter on the way, the one that handed it the arena, and at which call.
    let mut reached: FxHashMap<Cell, Option<(Cell, Cell)>> =
        pending.iter().map(|&it| (it, None)).collect();
    while let Some(formal) = pending.pop_front() {
        if let Some([_, last]) = evidence.rows("destroys_at", &[formal]).next() {
            let steps = std::iter::successors(reached[&formal], |(outer, _)| reached[outer]);
            let mut calls: Vec<Cell> =
                [last].into_iter().chain(steps.map(|(_, at)| at)).chain([start]).collect();
            calls.reverse();
            return calls;
        }
        for [_, at, inner] in evidence.rows("destroys_through", &[formal]) {
            reached.entry(inner).or_insert_with(|| {
                pending.push_back(inner);
                Some((formal, at))
            });
        }
    }
    vec![start]
}

/// `outer -> wipe (in lib.npk) -> HandleArena.destroy`.
fn chain_text(evidence: Evidence, calls: &[Cell]) -> Option<String> {
    let module = |call: Cell| evidence.catalog.site(call).map(|(module, _)| module);
    let link = |position: usize| {
        let name = evidence.callee_name(evidence.point(calls[position])?)?;
        // The next call stands in this one's callee.
        let home = calls
            .get(position + 1)
            .and_then(|&it| module(it))
            .filter(|&it| Some(it) != module(calls[position]));
        Some(home.map_or(format!("`{name}`"), |it| {
            format!("`{name}` (in {})", evidence.catalog.workspace.modules[it].name())
        }))
    };
    let mut links = (0..calls.len()).map(link).collect::<Option<Vec<String>>>()?;
    if links.len() > LONGEST_CHAIN {
        let hidden = LONGEST_CHAIN / 2..links.len() - LONGEST_CHAIN / 4;
        links.splice(hidden.clone(), [format!("({} more calls)", hidden.len())]);
    }
    Some(links.join(" -> "))
}

pub(super) fn stale_handle(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [level, at, slot, destroyed, arena] = columns(row)?;
    let (point, handle) = (evidence.point(at)?, evidence.place(slot)?);
    let (name, arena_name) = (evidence.name(handle), evidence.name(evidence.place(arena)?));
    let calls = calls_to_destroy(evidence, destroyed, arena);
    let mut message =
        format!("the handle `{name}` is used after its arena `{arena_name}` is destroyed");
    let mut labels = Vec::new();
    if destroyed != at {
        let when = earlier(destroyed, at);
        labels.extend(
            evidence.label_on(destroyed, format!("`{arena_name}` is destroyed here{when}")),
        );
    }
    if let [_, .., last] = calls[..] {
        message = format!("{message}, through {}", chain_text(evidence, &calls)?);
        labels.extend(evidence.label_on(last, "by this call"));
    }
    let is_in_callee = evidence.rows::<3>("binds", &[at, slot]).next().is_some();
    let remark = if is_in_callee {
        format!("`{}` uses `{name}`", evidence.callee_name(point)?)
    } else {
        "used here".to_owned()
    };
    let diagnostic = Diagnostic::error(
        "ARIA-032",
        message,
        evidence.label(point.body, evidence.mention(point, handle), remark),
    );
    let help = format!(
        "destroy it after its last use: `defer {{ raw HandleArena.destroy({arena_name}); }}`"
    );
    Some(
        diagnostic
            .with_severity(severity(evidence, level)?)
            .with_related(labels)
            .with_help(help)
            .about(name),
    )
}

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
