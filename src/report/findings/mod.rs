//! The words for each kind of finding. A finding is a row of one of the `.output` relations.

mod arenas;
mod escapes;
mod link;
mod loan_story;
mod loans;
mod memory;
mod signatures;

use super::{Diagnostic, Evidence, Severity};
use crate::Error;
use crate::datalog::{Cell, Fact, RelationId};
use crate::rules::RuleSet;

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
    ("stale_handle_use", "symbol, Point, Place, Point, Place", arenas::stale_handle),
    ("handle_escapes", "symbol, Point, Point, Point", arenas::handle_escapes),
    ("handle_to_extern", "Point, Place", arenas::handle_to_extern),
    ("leak", "Point, Point, Place", memory::leak),
    ("use_after_free", "Point, Place, Point, symbol", memory::use_after_free),
    ("use_after_move", "Point, Place, Point", memory::use_after_move),
    ("import_collision", "symbol, symbol, Import, Import", link::import_collision),
    ("local_collision", "symbol, symbol, Import, Declaration", link::local_collision),
    ("not_exported", "Import, symbol, Module", link::not_exported),
    ("undeclared_export", "Import, symbol, symbol, Module", link::undeclared_export),
    ("custom_finding", "Point, symbol, symbol", custom),
];

/// The relations that the wordings look things up in.
const DETAILS: &[(&str, &str)] = &[
    ("loan_holder_at", "Loan, Point, Variable"),
    ("var_used_at", "Variable, Point"),
    ("binds", "Point, Place, Place"),
    ("destroys_at", "Place, Point"),
    ("destroys_through", "Place, Point, Place"),
    ("frees_at", "Place, Point"),
];

/// The relations that [`findings`] reads.
pub(crate) fn finding_relations(rules: &RuleSet) -> Result<Vec<RelationId>, Error> {
    let all = FINDINGS.iter().map(|&(name, types, _)| (name, types)).chain(DETAILS.iter().copied());
    rules.all_typed(all)
}

/// The diagnostics of the named files.
pub(crate) fn findings(evidence: Evidence) -> Result<Vec<Diagnostic>, Error> {
    let mut diagnostics = Vec::new();
    for &(name, _, word) in FINDINGS {
        let Some(relation) = evidence.program.find(name) else { continue };
        for row in evidence.database.rows(relation) {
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

fn custom(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    use crate::datalog::Vocabulary;
    let [at, code, message] = columns(row)?;
    let message = evidence.catalog.text(message);
    Some(
        Diagnostic::warning(&evidence.catalog.text(code), &*message, evidence.label_on(at, "")?)
            .about(message),
    )
}
