//! The words for each kind of finding. A finding is a row of one of the `.output` relations.

mod arenas;
mod custom;
mod escapes;
mod link;
mod loan_story;
mod loans;
mod moves;
mod resources;
mod signatures;
mod slots;

use rustc_hash::FxHashSet;

use super::{Diagnostic, Evidence, Severity};
use crate::Error;
use crate::datalog::{Cell, Fact, Program, RelationId};
use crate::rules::{RuleSet, is_built_in};

/// Words one row. `None` if the row does not describe the program, as after a careless edit.
type Wording = fn(Evidence, &[Cell]) -> Option<Diagnostic>;

/// Each relation, with its column types and its wording.
#[rustfmt::skip]
const FINDINGS: &[(&str, &str, Wording)] = &[
    ("access_conflict", "symbol, Point, Place, symbol, Loan", loans::access_conflict),
    ("borrow_conflict", "symbol, Point, Loan, Loan", loans::borrow_conflict),
    ("write_through_shared", "Point, Place", loans::write_through_shared),
    ("mutable_through_shared", "Loan", loans::mutable_through_shared),
    ("bad_argument", "symbol, Point, number", loans::bad_argument),
    ("bad_binding", "symbol, Point, Variable", loans::bad_binding),
    ("loan_across_await", "Point, Loan", loans::across_await),
    ("pin_violation", "Point, Place, Loan, symbol", loans::pin_violation),
    ("returns_local_borrow", "Point, Loan, Variable", escapes::returned_borrow),
    ("local_escapes", "symbol, Point, Place, Place, Variable", escapes::local_escapes),
    ("closure_passed", "Point, Place, Variable", escapes::closure_passed),
    ("stack_address_in_gc", "Point, Place, Variable", escapes::stack_address_in_gc),
    ("gc_into_wild", "Point, Place, Variable", escapes::gc_into_wild),
    ("returns_other_parameter", "Point, Function, number, number", signatures::other_parameter),
    ("dynamic_borrow_call", "Point, Function", signatures::dynamic_call),
    ("bad_from_clause", "symbol, Function", signatures::bad_from_clause),
    ("trait_mismatch", "symbol, Function, Function", signatures::trait_mismatch),
    ("address_escapes", "Point, Variable", escapes::returned_address),
    ("resource_lost", "symbol, symbol, Point, symbol, Step, Step, number, Step", resources::lost),
    ("resource_misused", "symbol, symbol, Point, symbol, symbol, Step, Step, Step, number, Step", resources::misused),
    ("bad_release", "Point, Step, Step, symbol", resources::bad_release),
    ("handle_escapes", "symbol, Point, Point, Point", arenas::handle_escapes),
    ("handle_to_extern", "Point, Place", arenas::handle_to_extern),
    ("use_after_move", "Point, Place, Point", moves::use_after_move),
    ("import_collision", "symbol, symbol, Import, Import", link::import_collision),
    ("local_collision", "symbol, symbol, Import, Declaration", link::local_collision),
    ("not_exported", "Import, symbol, Module", link::not_exported),
    ("undeclared_export", "Import, symbol, symbol, Module", link::undeclared_export),
    ("custom_finding", "Point, symbol, symbol", custom::finding),
];

/// Findings in terms of slots. The built-in rules have them only as views, so they are read only
/// if other rules derive them.
const SLOT_FINDINGS: &[(&str, &str, Wording)] = &[
    ("stale_handle_use", "symbol, Point, Place, Point, Place", slots::stale_handle),
    ("leak", "Point, Point, Place", slots::leak),
    ("use_after_free", "Point, Place, Point, symbol", slots::use_after_free),
];

/// The relations that the wordings look things up in.
const DETAILS: &[(&str, &str)] = &[
    ("loan_holder_at", "Loan, Point, Variable"),
    ("var_used_at", "Variable, Point"),
    ("move_at", "Point, Place"),
    ("export", "Module, symbol, symbol"),
];

/// The relations that [`findings`] reads.
pub(crate) fn finding_relations(rules: &RuleSet) -> Result<Vec<RelationId>, Error> {
    let typed = |&(name, types, _): &(&'static str, &'static str, Wording)| (name, types);
    let mut wanted: Vec<_> = FINDINGS.iter().map(typed).collect();
    wanted.extend(DETAILS.iter().chain(resources::DETAILS));
    wanted.extend(custom::DETAILS);
    let of_slots: Vec<_> = slot_findings(&rules.program).map(typed).collect();
    wanted.extend(slots::DETAILS.iter().filter(|_| !of_slots.is_empty()));
    rules.all_typed(wanted.into_iter().chain(of_slots))
}

fn slot_findings(
    program: &Program,
) -> impl Iterator<Item = &'static (&'static str, &'static str, Wording)> {
    SLOT_FINDINGS.iter().filter(|(name, ..)| {
        let rules = program.find(name).into_iter().flat_map(|it| &program.relation(it).rules);
        { rules }.any(|&rule| !is_built_in(program.rule(rule).site.text()))
    })
}

/// The diagnostics of the named files.
pub(crate) fn findings(evidence: Evidence) -> Result<Vec<Diagnostic>, Error> {
    custom::check_severities(evidence)?;
    let mut diagnostics = worded(evidence, FINDINGS.iter())?;
    let site = |it: &Diagnostic| (it.label().module, it.label().line(), it.code().to_owned());
    let mut of_slots = worded(evidence, slot_findings(evidence.program))?;
    if !of_slots.is_empty() && evidence.program.find("resource_lost").is_some() {
        let known: FxHashSet<_> = diagnostics.iter().map(site).collect();
        of_slots.retain(|it| !known.contains(&site(it)));
    }
    diagnostics.extend(of_slots);
    Ok(diagnostics)
}

fn worded<'a>(
    evidence: Evidence,
    kinds: impl Iterator<Item = &'a (&'a str, &'a str, Wording)>,
) -> Result<Vec<Diagnostic>, Error> {
    let mut diagnostics = Vec::new();
    for &(name, _, word) in kinds {
        let Some(relation) = evidence.program.find(name) else { continue };
        let mut rows: Vec<&[Cell]> = evidence.database.rows(relation).collect();
        if name == "resource_lost" {
            rows.dedup_by(|later, first| later[..5] == first[..5]);
        }
        for row in rows {
            let Some(mut diagnostic) = word(evidence, row) else {
                let row = super::table::atom(evidence, relation, row.iter().copied().map(Some));
                return Err(Error::new(format!(
                    "the rules derived `{row}`, which describes nothing in the program"
                )));
            };
            if evidence.catalog.workspace.modules[diagnostic.label().module].is_named {
                diagnostic.finding = Some(Fact { relation, row: row.into() });
                diagnostics.push(diagnostic);
            }
        }
    }
    Ok(diagnostics)
}

fn columns<const N: usize>(row: &[Cell]) -> Option<[Cell; N]> {
    row.try_into().ok()
}

fn severity(evidence: Evidence, cell: Cell) -> Option<Severity> {
    Some(if evidence.word(cell)? == "warning" { Severity::Warning } else { Severity::Error })
}

fn earlier(cause: Cell, at: Cell) -> &'static str {
    if cause >= at { ", the last time round the loop" } else { "" }
}
