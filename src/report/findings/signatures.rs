//! Signatures that cannot be honoured, and bodies or impls that do not keep to theirs.

use super::columns;
use crate::cfg::Callee;
use crate::datalog::{Cell, number_of};
use crate::report::{Diagnostic, Evidence};
use crate::syntax::ast::{Function, Mode};
use crate::text::nearest;

/// The type of a callee's parameter, as it could be written in a declaration.
pub(super) fn parameter_type(evidence: Evidence, callee: &Callee, index: usize) -> Option<String> {
    let Callee::Known(target) = callee else { return None };
    let workspace = &evidence.catalog.workspace;
    let parameter = workspace.function(target.function).signature.parameters.get(index)?;
    let written =
        workspace.modules[workspace.module_of(target.function)].sources.text(parameter.span);
    let ty = written.rsplit_once(':')?.0.trim_start_matches("$$m").trim_start_matches("$$i");
    Some(ty.trim().to_owned())
}

fn declaration<'a>(evidence: Evidence<'a>, function: Cell) -> Option<&'a Function> {
    Some(evidence.catalog.workspace.function(evidence.function(function)?))
}

pub(super) fn other_parameter(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, function, actual, promised] = columns(row)?;
    let (signature, (module, _)) =
        (&declaration(evidence, function)?.signature, evidence.catalog.site(function)?);
    let parameter = |index: Cell| signature.parameters.get(usize::try_from(number_of(index)).ok()?);
    let (actual, promised) = (&parameter(actual)?.name.name, &parameter(promised)?.name);
    let reason = match &signature.from {
        Some(from) => evidence.label_in(module, from.span, "promised here"),
        None => evidence.label_in(
            module,
            promised.span,
            "without `from`, callers take this to be the source",
        ),
    };
    let message = format!(
        "the returned borrow comes from `{actual}`, but the signature promises `{}`",
        promised.name
    );
    let diagnostic = Diagnostic::error(
        "NPF-102",
        message,
        evidence.label_on(at, format!("this borrows from `{actual}`"))?,
    );
    Some(diagnostic.with_related([reason]).with_help(format!(
        "if it always does, write `from {actual}` after the parameters; otherwise return by value"
    )))
}

pub(super) fn dynamic_call(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, method] = columns(row)?;
    let message = format!(
        "`{}` returns a borrow, so it cannot be called through `dyn`",
        declaration(evidence, method)?.display_name()
    );
    let diagnostic = Diagnostic::error(
        "ARIA-053",
        message,
        evidence.label_on(at, "`dyn` hides what the result would borrow from")?,
    );
    let declared = evidence.label_on(method, "declared here");
    Some(
        diagnostic
            .with_related(declared)
            .with_help("call it on the concrete value, or have the method return by value"),
    )
}

pub(super) fn bad_from_clause(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [code, function] = columns(row)?;
    let (code, (module, _)) = (evidence.word(code)?, evidence.catalog.site(function)?);
    let function = declaration(evidence, function)?;
    let (from, parameters) = (function.signature.from.as_ref()?, &function.signature.parameters);
    let (name, owner) = (&from.name, function.display_name());
    let label = |remark: &str| evidence.label_in(module, from.span, remark);
    let borrows =
        || parameters.iter().filter(|it| it.typed.borrow.is_some()).map(|it| it.name.name.as_str());
    Some(match code {
        "ARIA-054" => Diagnostic::warning(
            code,
            format!("`from {name}` has no effect, since `{owner}` returns by value"),
            label("ignored"),
        )
        .with_help("remove the clause, or put `$$i` before the result type"),
        "ARIA-055" => {
            let near = nearest(name, parameters.iter().map(|it| it.name.name.as_str()))
                .or_else(|| borrows().next());
            Diagnostic::error(
                code,
                format!("`{owner}` has no parameter named `{name}`"),
                label("not a parameter"),
            )
            .with_help(near.map_or("remove the clause".to_owned(), |near| {
                format!("did you mean `from {near}`?")
            }))
        }
        _ => {
            let parameter = parameters.iter().find(|it| it.name.name == *name);
            Diagnostic::error(
                code,
                format!("`from` names `{name}`, which is passed by value"),
                label("there is nothing here to borrow from"),
            )
            .with_related(
                parameter
                    .map(|it| evidence.label_in(module, it.span, "this copy ends with the call")),
            )
            .with_help(match borrows().next() {
                Some(other) => format!("declare `{name}` with `$$i`, or write `from {other}`"),
                None => format!("declare `{name}` with `$$i`"),
            })
        }
    })
}

pub(super) fn trait_mismatch(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [code, method, declared] = columns(row)?;
    let (code, functions) =
        (evidence.word(code)?, [declaration(evidence, method)?, declaration(evidence, declared)?]);
    let passing =
        |mode: Option<Mode>| mode.map_or("by value".to_owned(), |it| format!("as `{}`", it.text()));
    let modes_differ = functions[0].signature.result.borrow != functions[1].signature.result.borrow;
    let [actual, promised] = functions.map(|Function { signature, .. }| match &signature.from {
        _ if code == "ARIA-024" => format!(
            "takes `self` {}",
            passing(signature.parameters.first().and_then(|it| it.typed.borrow))
        ),
        _ if modes_differ => signature.result.borrow.map_or("returns by value".to_owned(), |it| {
            format!("returns a `{}` borrow", it.text())
        }),
        Some(from) => format!("returns a borrow of `{}`", from.name),
        None => "returns a borrow of its first borrow parameter".to_owned(),
    });
    let [name, in_trait] = functions.map(Function::display_name);
    let message = format!("`{name}` {actual}, but `{in_trait}` {promised}");
    let diagnostic = Diagnostic::error(code, message, evidence.label_on(method, actual)?);
    Some(
        diagnostic
            .with_related(evidence.label_on(declared, promised))
            .with_help("give the method the signature that the trait declares"),
    )
}
