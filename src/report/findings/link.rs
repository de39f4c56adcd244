//! Names that collide across modules, or that a module does not export.

use super::{columns, severity};
use crate::datalog::{Cell, Vocabulary};
use crate::facts::Entity;
use crate::modules::{Import, Language};
use crate::report::{Diagnostic, Evidence};
use crate::text::nearest;

/// The statement that an import's cell stands in, and whether it is in a PBS file.
fn statement<'a>(evidence: Evidence<'a>, import: Cell) -> Option<(&'a Import, bool)> {
    let (module, span) = evidence.catalog.site(import)?;
    let module = &evidence.catalog.workspace.modules[module];
    let statement = module.imports.iter().find(|it| it.span.contains(span))?;
    Some((statement, matches!(module.language, Language::Pbs(_))))
}

fn rename_help(evidence: Evidence, import: Cell, name: &str) -> Option<String> {
    let (statement, is_pbs) = statement(evidence, import)?;
    let path = statement.path_text();
    Some(match statement.path {
        _ if is_pbs => {
            format!("give it another name: `import {{ {name} as other_{name} }} from {path};`")
        }
        crate::syntax::ast::UsePath::Quoted(_) => {
            format!("bind the module, `use \"{path}\" as other;`, and call `other.{name}`")
        }
        crate::syntax::ast::UsePath::Logical(_) => {
            format!("bind the module, `use {path} as other;`, and call `other.{name}`")
        }
    })
}

pub(super) fn import_collision(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [level, name, later, earlier] = columns(row)?;
    let name = evidence.word(name)?;
    let (first, second) =
        (statement(evidence, earlier)?.0.path_text(), statement(evidence, later)?.0.path_text());
    let message = format!("`{name}` is imported from both `{first}` and `{second}`");
    let diagnostic = Diagnostic::error(
        "NPF-201",
        message,
        evidence.label_on(later, format!("a different `{name}`"))?,
    );
    let diagnostic = diagnostic
        .with_related(evidence.label_on(earlier, format!("`{name}` is first imported here")));
    Some(
        diagnostic
            .with_severity(severity(evidence, level)?)
            .with_help(rename_help(evidence, later, name)?)
            .about(name),
    )
}

pub(super) fn local_collision(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [level, name, import, declaration] = columns(row)?;
    let name = evidence.word(name)?;
    let imported = evidence.label_on(import, format!("`{name}` is imported here"))?;
    let declared = evidence.label_on(declaration, format!("`{name}` is declared here"))?;
    let is_declared_later =
        declared.module == imported.module && declared.range.start > imported.range.start;
    let (later, earlier) =
        if is_declared_later { (declared, imported) } else { (imported, declared) };
    let message = format!(
        "`{name}` is both a function of this module and imported from `{}`",
        statement(evidence, import)?.0.path_text()
    );
    let diagnostic = Diagnostic::error("NPF-202", message, later).with_related([earlier]);
    Some(
        diagnostic
            .with_severity(severity(evidence, level)?)
            .with_help(rename_help(evidence, import, name)?)
            .about(name),
    )
}

pub(super) fn not_exported(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [import, name, target] = columns(row)?;
    let (name, (statement, is_pbs)) = (evidence.word(name)?, statement(evidence, import)?);
    let Entity::Module(module) = evidence.catalog.entity(target) else { return None };
    let module = &evidence.catalog.workspace.modules[module];
    let is_private = module.file.functions.iter().any(|it| it.name.name == name)
        || module.file.structs.iter().any(|it| it.name == name);
    let exports = evidence.rows("export", &[target]).filter_map(|[_, name, _]| evidence.word(name));
    let help = match nearest(name, exports).filter(|_| !is_private) {
        Some(near) => format!("did you mean `{near}`?"),
        None if is_pbs => format!("list it with `pub fn` in {}", module.name()),
        None => format!("declare it with `pub` in {}", module.name()),
    };
    let message = format!("the module `{}` does not export `{name}`", statement.path_text());
    Some(
        Diagnostic::error("NPF-203", message, evidence.label_on(import, "not exported")?)
            .with_help(help),
    )
}

pub(super) fn undeclared_export(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [import, name, shape, target] = columns(row)?;
    let (name, shape, barrel) =
        (evidence.word(name)?, evidence.word(shape)?, evidence.catalog.text(target));
    let path = statement(evidence, import)?.0.path_text();
    let message =
        format!("the barrel of `{path}` lists `{name}{shape}`, which the module does not declare");
    let diagnostic =
        Diagnostic::error("NPF-204", message, evidence.label_on(import, "imported here")?);
    Some(
        diagnostic
            .with_help(format!("declare that overload, or take its line out of {barrel}"))
            .about(name),
    )
}
