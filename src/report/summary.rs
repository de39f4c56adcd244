//! What callers can rely on of each function: for `summary`, and for sidecars.

use serde::Serialize;

use super::Evidence;
use crate::Error;
use crate::datalog::{RelationId, number_of};
use crate::modules::sidecar::{self, BorrowParameter, ReturnBorrow, Sidecar};
use crate::modules::{FunctionId, Module};
use crate::rules::RuleSet;
use crate::syntax::ast::{Function, FunctionBody, Owner};

/// What a function may do, on some path. Parameters count from 0, with the receiver.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// As it is written: `push`, or `Stack.push`.
    pub name: String,
    /// As a sidecar has it.
    pub mangled: String,
    /// The file that declares it.
    pub file: String,
    /// The line of its name.
    pub line: usize,
    /// It has no body.
    pub is_extern: bool,
    /// The parameter that its result borrows from.
    pub return_borrow_source_param: Option<usize>,
    /// Its caller owns the result.
    pub returns_fresh_allocation: bool,
    /// Arenas that its own body destroys.
    pub destroys_param_indices: Vec<usize>,
    /// Arenas that it destroys through a callee.
    pub transitively_destroys_param_indices: Vec<usize>,
    /// Those named in `#[destroys_arena(..)]`.
    pub destroys_attribute_param_indices: Vec<usize>,
    /// Arenas into which it returns a handle.
    pub escapes_param_arena_indices: Vec<usize>,
    /// Pointers that it frees.
    pub frees_param_indices: Vec<usize>,
    /// Pointers that it stores, or lets out of sight.
    pub keeps_param_indices: Vec<usize>,
    /// Pointers that it reads or writes through.
    pub uses_param_indices: Vec<usize>,
    /// Pointers, arenas and handles that it returns as they are.
    pub returns_param_indices: Vec<usize>,
}

/// The relations that fill the lists of a [`Summary`], in the order of its fields.
const PARAMETER_LISTS: [&str; 8] = [
    "destroys_param",
    "transitively_destroys_param",
    "destroys_attribute_param",
    "escapes_param_arena",
    "frees_param",
    "keeps_param",
    "uses_param",
    "returns_param",
];

pub(crate) fn relations(rules: &RuleSet) -> Result<Vec<RelationId>, Error> {
    let lists = PARAMETER_LISTS.map(|relation| (relation, "Function, number"));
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

impl Summary {
    pub(crate) fn of(evidence: Evidence, id: FunctionId) -> Summary {
        let workspace = &evidence.catalog.workspace;
        let (function, module) = (workspace.function(id), workspace.module_of(id));
        let (cell, at) =
            (evidence.catalog.function_cell(id), evidence.label_in(module, function.name.span, ""));
        let [destroys, destroys_below, declared, escapes, frees, keeps, uses, returns] =
            PARAMETER_LISTS.map(|relation| {
                let rows = evidence.rows(relation, &[cell]);
                rows.filter_map(|[_, index]| number_of(index).try_into().ok()).collect()
            });
        let source = return_source(evidence, id).and_then(|(index, _)| index.try_into().ok());
        let is_fresh = evidence.rows::<1>("returns_fresh_allocation", &[cell]).next().is_some();
        Summary {
            name: function.display_name().into(),
            mangled: mangled(&workspace.modules[module], function),
            file: at.file().to_owned(),
            line: at.line(),
            is_extern: matches!(function.body, FunctionBody::Absent),
            return_borrow_source_param: source,
            returns_fresh_allocation: is_fresh,
            destroys_param_indices: destroys,
            transitively_destroys_param_indices: destroys_below,
            destroys_attribute_param_indices: declared,
            escapes_param_arena_indices: escapes,
            frees_param_indices: frees,
            keeps_param_indices: keeps,
            uses_param_indices: uses,
            returns_param_indices: returns,
        }
    }
}

/// Those of the functions in the named files.
pub(crate) fn of_named(evidence: Evidence) -> Vec<Summary> {
    let functions = evidence.catalog.workspace.named().flat_map(|(_, module)| module.functions());
    let own = functions.filter(|(_, it)| !matches!(it.owner, Owner::Trait(_)));
    own.map(|(id, _)| Summary::of(evidence, id)).collect()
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
