//! Names that collide across modules, or that a module does not export.

use super::{columns, severity};
use crate::datalog::{Cell, Vocabulary};
use crate::facts::Entity;
use crate::modules::{Import, ImportStyle, Language};
use crate::report::{Diagnostic, Evidence, Label};
use crate::syntax::ast::UsePath;
use crate::text::nearest;

/// The statement that an import's cell stands in, and whether it is in a PBS file.
fn statement<'a>(evidence: Evidence<'a>, import: Cell) -> Option<(&'a Import, bool)> {
    let (module, span) = evidence.catalog.site(import)?;
    let module = &evidence.catalog.workspace.modules[module];
    let statement = module.imports.iter().find(|it| it.span.contains(span))?;
    Some((statement, matches!(module.language, Language::Pbs(_))))
}

/// Says how to stop `import` from binding `name`, while it still binds all else that it does.
fn with_remedy(
    diagnostic: Diagnostic,
    evidence: Evidence,
    import: Cell,
    name: &str,
) -> Option<Diagnostic> {
    let (statement, is_pbs) = statement(evidence, import)?;
    let path = match &statement.path {
        UsePath::Quoted(path) if !is_pbs => format!("\"{path}\""),
        _ => statement.path_text(),
    };
    let alias = format!("use {path} as other");
    Some(match &statement.style {
        _ if is_pbs => diagnostic.with_help(format!(
            "give it another name: `import {{ {name} as other_{name} }} from {path};`"
        )),
        ImportStyle::Listed(names) if names.len() == 1 && !statement.is_pub => {
            let (module, _) = evidence.catalog.site(import)?;
            let whole = Label::new(&evidence.catalog.workspace, module, statement.span, "");
            let end = if whole.source.text[whole.range.clone()].ends_with(';') { ";" } else { "" };
            diagnostic
                .with_help(format!("bind the module, `{alias};`, and call `other.{name}`"))
                .with_edit(whole, format!("{alias}{end}"))
        }
        ImportStyle::Listed(_) => diagnostic.with_help(format!(
            "take `{name}` out of the list, add `{alias};`, and call `other.{name}`"
        )),
        _ => diagnostic.with_help(format!(
            "rename one `{name}`, or import only the other names that you need: `use {path}.{{..}};`"
        )),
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
    with_remedy(
        diagnostic.with_severity(severity(evidence, level)?).about(name),
        evidence,
        later,
        name,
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
    with_remedy(
        diagnostic.with_severity(severity(evidence, level)?).about(name),
        evidence,
        import,
        name,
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
