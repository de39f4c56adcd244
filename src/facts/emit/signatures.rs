//! What is declared of each function that is checked or called.

use super::{Rows, module_cell, number};
use crate::cfg::{Body, Class};
use crate::datalog::number_cell;
use crate::facts::catalog::{FunctionRef, Kind};
use crate::facts::schema::Input;
use crate::modules::FunctionId;
use crate::syntax::ast::{FunctionBody, Mode, Owner};

pub(super) fn emit(rows: &mut Rows, bodies: &[Body], implementations: &[(FunctionId, FunctionId)]) {
    let workspace = rows.workspace;
    for (id, _) in workspace.named().flat_map(|(_, module)| module.functions()) {
        rows.function(FunctionRef::Declared(id));
    }
    for &(method, declaration) in implementations {
        let row = [method, declaration].map(|id| rows.function(FunctionRef::Declared(id)));
        rows.add(Input::Implements, row);
    }
    let mut is_lowered = vec![false; workspace.function_count()];
    bodies.iter().filter_map(|body| body.function).for_each(|id| is_lowered[id.index()] = true);
    let mut mentioned = std::mem::take(&mut rows.mentioned);
    mentioned.sort_unstable();
    mentioned.dedup();
    mentioned.into_iter().for_each(|id| declared(rows, id, is_lowered[id.index()]));
    for other in rows.symbols.other_functions.clone() {
        let (name, kind) = match &other {
            FunctionRef::Anonymous(body) => (bodies[body.index()].name.as_str(), "body"),
            FunctionRef::Unresolved(name) => (name.as_str(), "unresolved"),
            FunctionRef::Indirect | FunctionRef::Declared(_) => ("", "opaque"),
        };
        let row = [rows.function(other.clone()), rows.word(name), rows.word(kind)];
        rows.add(Input::Function, row);
        if let FunctionRef::Anonymous(body) = other {
            rows.add(Input::FunctionModule, [row[0], module_cell(bodies[body.index()].module)]);
        }
    }
}

pub(super) fn declared(rows: &mut Rows, id: FunctionId, is_lowered: bool) {
    let (function, cell) = (rows.workspace.function(id), Kind::Function.cell(id.index()));
    let kind = match (&function.body, &function.owner) {
        _ if is_lowered => "body",
        (FunctionBody::Absent, Owner::Free | Owner::Type(_)) => "extern",
        _ => "opaque",
    };
    let row = [cell, rows.word(&function.symbol()), rows.word(kind)];
    rows.add(Input::Function, row);
    rows.add(Input::FunctionModule, [cell, module_cell(rows.workspace.module_of(id))]);
    let signature = &function.signature;
    for (index, parameter) in signature.parameters.iter().enumerate() {
        let mode = parameter.typed.borrow.map_or("value", Mode::text);
        let row = [cell, number(index), rows.word(&parameter.name.name), rows.word(mode)];
        rows.add(Input::Parameter, row);
    }
    if kind == "extern" {
        let parameters = (0..).zip(signature.parameters.iter().map(|it| &it.typed));
        for (index, typed) in parameters.chain([(-1, &signature.result)]) {
            let class = rows.word(Class::as_written(&typed.ty).text());
            rows.add(Input::DeclaredClass, [cell, number_cell(index), class]);
        }
    }
    let mode = signature.result.borrow.map(|it| (Input::ReturnsBorrow, it.text()));
    let from = signature.from.as_ref().map(|it| (Input::FromClause, it.name.as_str()));
    let destroyed = function.destroys.iter().map(|it| (Input::DestroysArenaAttribute, it.as_str()));
    for (relation, text) in mode.into_iter().chain(from).chain(destroyed) {
        let word = rows.word(text);
        rows.add(relation, [cell, word]);
    }
}
