//! What callers can rely on of each function: for `summary`, and for sidecars.

use serde_json::{Value, json};

use super::Evidence;
use crate::Error;
use crate::datalog::{RelationId, number_of};
use crate::modules::sidecar::{self, BorrowParameter, ReturnBorrow, Sidecar};
use crate::modules::{FunctionId, Module};
use crate::rules::RuleSet;
use crate::syntax::ast::{Function, FunctionBody, Owner};

/// Each field that lists parameters, with the relation that fills it.
const PARAMETER_LISTS: [(&str, &str); 8] = [
    ("destroys_param_indices", "destroys_param"),
    ("transitively_destroys_param_indices", "transitively_destroys_param"),
    ("destroys_attribute_param_indices", "destroys_attribute_param"),
    ("escapes_param_arena_indices", "escapes_param_arena"),
    ("frees_param_indices", "frees_param"),
    ("keeps_param_indices", "keeps_param"),
    ("uses_param_indices", "uses_param"),
    ("returns_param_indices", "returns_param"),
];

pub(crate) fn relations(rules: &RuleSet) -> Result<Vec<RelationId>, Error> {
    let lists = PARAMETER_LISTS.map(|(_, relation)| (relation, "Function, number"));
    let others =
        [("return_source", "Function, number, symbol"), ("returns_fresh_allocation", "Function")];
    rules.all_typed(lists.into_iter().chain(others))
}

fn mangled(module: &Module, function: &Function) -> String {
    match function.owner {
        Owner::Free => format!(
            "{}__{}",
            module.path.file_stem().unwrap_or_default().display(),
            function.name.name
        ),
        _ => function.symbol().into(),
    }
}

/// The index of the parameter that the result borrows from, and how it was chosen.
fn return_source<'a>(evidence: Evidence<'a>, function: FunctionId) -> Option<(i32, &'a str)> {
    let [_, index, kind] =
        evidence.rows("return_source", &[evidence.catalog.function_cell(function)]).next()?;
    Some((number_of(index), evidence.word(kind)?))
}

pub(crate) fn json(evidence: Evidence) -> Value {
    let mut summaries = Vec::new();
    for (module_id, module) in evidence.catalog.workspace.named() {
        for (id, function) in
            module.functions().filter(|(_, it)| !matches!(it.owner, Owner::Trait(_)))
        {
            let (cell, at) = (
                evidence.catalog.function_cell(id),
                evidence.label_in(module_id, function.name.span, ""),
            );
            let is_fresh = evidence.rows::<1>("returns_fresh_allocation", &[cell]).next().is_some();
            let mut summary = json!({
                "name": function.display_name().as_str(),
                "mangled": mangled(module, function),
                "file": at.file(),
                "line": at.line(),
                "is_extern": matches!(function.body, FunctionBody::Absent),
                "return_borrow_source_param": return_source(evidence, id).map(|(index, _)| index),
                "returns_fresh_allocation": is_fresh,
            });
            for (field, relation) in PARAMETER_LISTS {
                summary[field] =
                    evidence.rows(relation, &[cell]).map(|[_, index]| number_of(index)).collect();
            }
            summaries.push(summary);
        }
    }
    json!({ "functions": summaries })
}

/// A module's sidecar, or `None` if it exports no returned borrow and so needs none.
pub(crate) fn sidecar(evidence: Evidence, module: &Module) -> Option<Sidecar> {
    let is_listed = |it: &Function| {
        it.is_exported && it.within.is_none() && !matches!(it.owner, Owner::Trait(_))
    };
    let summarize = |(id, function): (FunctionId, &Function)| {
        let signature = &function.signature;
        let borrow_params = signature.parameters.iter().enumerate().filter_map(|(index, it)| {
            Some(BorrowParameter { index, mode: it.typed.borrow?, name: it.name.name.to_string() })
        });
        let return_borrow =
            signature.result.borrow.map(|_| match (return_source(evidence, id), &signature.from) {
                (Some((_, "named")), Some(from)) => {
                    ReturnBorrow::Named { from_param: from.name.to_string() }
                }
                (Some((_, "self")), _) => ReturnBorrow::Receiver,
                _ => ReturnBorrow::First,
            });
        sidecar::Summary {
            name: function.display_name().into(),
            mangled: mangled(module, function),
            is_trait_method: matches!(function.owner, Owner::Impl { .. }),
            borrow_params: borrow_params.collect(),
            return_borrow,
        }
    };
    let summaries: Vec<_> =
        module.functions().filter(|(_, it)| is_listed(it)).map(summarize).collect();
    let module = module.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    summaries.iter().any(|it| it.return_borrow.is_some()).then_some(Sidecar {
        version: sidecar::VERSION,
        module,
        summaries,
    })
}
