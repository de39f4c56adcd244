//! Modules, imports and export lists, in terms that fit Nitpick and PBS alike.

use super::{Rows, module_cell, number};
use crate::datalog::Cell;
use crate::facts::catalog::{Kind, Mention};
use crate::facts::schema::Input;
use crate::modules::{Import, ImportStyle, Language, Module, ModuleId};
use crate::syntax::ast::{FunctionBody, Ident, Name, Owner};

pub(super) fn emit(rows: &mut Rows) {
    let workspace = rows.workspace;
    // Collisions are judged for named files, among their direct imports.
    let mut is_linked = vec![false; workspace.modules.len()];
    for (id, module) in workspace.named() {
        for import in &module.imports {
            let has_only_externs = import.target == Some(workspace.prelude)
                && matches!(import.style, ImportStyle::Wildcard);
            for linked in
                import.target.filter(|_| !has_only_externs).into_iter().flat_map(|it| [it, id])
            {
                is_linked[linked.index()] = true;
            }
        }
    }
    for (id, module) in workspace.iter() {
        let is_pbs = matches!(module.language, Language::Pbs(_) | Language::PbsFolder { .. });
        let language = rows.word(if is_pbs { "pbs" } else { "nitpick" });
        rows.add(Input::Module, [module_cell(id), language]);
        let re_exports = module.imports.iter().any(|import| import.is_pub);
        if workspace.is_broken(id) || re_exports || matches!(module.language, Language::Sidecar) {
            rows.add(Input::ModulePartlyKnown, [module_cell(id)]);
        }
        module.imports.iter().for_each(|import| emit_import(rows, id, import));
        if is_linked[id.index()] || is_pbs {
            interface(rows, id, module);
        }
    }
}

fn emit_import(rows: &mut Rows, module: ModuleId, import: &Import) {
    let whole = Ident { name: import.path_text().into(), span: import.span };
    let (style, names): (&str, Vec<(&Ident, Option<&Name>)>) = match &import.style {
        ImportStyle::Listed(names) if !names.is_empty() => {
            ("named", names.iter().map(|(name, alias)| (name, Some(alias))).collect())
        }
        ImportStyle::Wildcard if rows.workspace.modules[module].is_named => {
            ("wildcard", vec![(&whole, None)])
        }
        _ => ("module", vec![(&whole, None)]),
    };
    for (Ident { name, span }, alias) in names {
        let cell = Kind::Import.cell(rows.symbols.imports.len());
        rows.symbols.imports.push(Mention { module, span: *span, name: name.clone() });
        let row = [cell, module_cell(module), rows.word(style), number(span.start as usize)];
        rows.add(Input::Import, row);
        if let Some(target) = import.target {
            rows.add(Input::ImportTarget, [cell, module_cell(target)]);
        }
        if let Some(alias) = alias.filter(|_| rows.workspace.modules[module].is_named) {
            let row = [cell, rows.word(name), rows.word(alias)];
            rows.add(Input::ImportName, row);
        }
        if let Some(built_in) = import.built_in {
            let name = rows.word(built_in.file_name());
            rows.add(Input::ImportBuiltIn, [cell, name]);
        }
        if import.sidecar_trouble.as_ref().is_some_and(|it| it.is_rejected()) {
            rows.add(Input::ImportRejected, [cell]);
        }
    }
}

fn interface(rows: &mut Rows, id: ModuleId, module: &Module) {
    let mut other_exports: Vec<&Name> = module.file.exported_types.iter().collect();
    other_exports.extend(module.file.globals().filter(|it| it.is_exported).map(|it| &it.name.name));
    match &module.language {
        Language::Nitpick | Language::Sidecar => {
            for function in
                module.file.functions.iter().filter(|it| !matches!(it.owner, Owner::Trait(_)))
            {
                let name = Ident { name: function.symbol(), span: function.name.span };
                if function.within.is_none() {
                    let cell = declare(rows, id, &name, "");
                    if matches!(function.body, FunctionBody::Absent) {
                        rows.add(Input::DeclarationIsExtern, [cell]);
                    }
                    function.is_exported.then(|| export(rows, id, &name.name, ""));
                } else if function.is_exported {
                    other_exports.push(&function.name.name);
                }
            }
        }
        Language::LaterNitpick(_) => {}
        Language::Pbs(file) => {
            file.functions.iter().for_each(|it| _ = declare(rows, id, &it.name, &it.shape))
        }
        Language::PbsFolder { barrel, members } => {
            members
                .iter()
                .for_each(|&member| rows.add(Input::ModulePart, [member, id].map(module_cell)));
            barrel
                .functions
                .iter()
                .filter(|it| it.is_pub)
                .for_each(|it| export(rows, id, &it.name.name, &it.shape));
            other_exports.extend(&barrel.other_exports);
        }
    }
    for name in other_exports {
        let name = rows.word(name);
        rows.add(Input::ExportOther, [module_cell(id), name]);
    }
}

fn declare(rows: &mut Rows, module: ModuleId, Ident { name, span }: &Ident, shape: &str) -> Cell {
    let cell = Kind::Declaration.cell(rows.symbols.declarations.len());
    rows.symbols.declarations.push(Mention { module, span: *span, name: name.clone() });
    let row =
        [cell, module_cell(module), rows.word(name), rows.word(shape), number(span.start as usize)];
    rows.add(Input::Declaration, row);
    cell
}

fn export(rows: &mut Rows, module: ModuleId, name: &str, shape: &str) {
    let row = [module_cell(module), rows.word(name), rows.word(shape)];
    rows.add(Input::Export, row);
}
