//! Diagnostics that come from reading files rather than from a rule.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::{Diagnostic, Label, Report};
use crate::limits;
use crate::modules::sidecar::{self, Cause, Trouble};
use crate::modules::{Import, Language, ModuleId, Workspace};
use crate::syntax::ast::{FunctionBody, UsePath};
use crate::syntax::{ProblemKind, Span};
use crate::text::ReadError;

const LIMITS_HELP: &str = "`npk-facts explain NPF-003` lists the limits";

/// `too_large` has the names of the functions that lowering gave up on.
pub(crate) fn of_loading(workspace: &Workspace, too_large: &[(ModuleId, Span)]) -> Report {
    let (mut report, mut diagnostics) = (Report::default(), Vec::new());
    let has_bad_sidecar =
        workspace.iter().flat_map(|(_, it)| &it.imports).any(|it| rejected(it).is_some());
    for (id, module) in workspace.named() {
        let at = |span: Span| Label::new(workspace, id, span, "");
        report.files += usize::from(!matches!(module.unreadable, Some(ReadError::Io(_))));
        let bodies = module.file.functions.iter().map(|function| &function.body);
        report.skipped_functions +=
            bodies.filter(|it| matches!(it, FunctionBody::Unreadable)).count();
        if let Language::LaterNitpick(header) = module.language {
            let message = "this file is in Nitpick 1.x, another language, and is not checked";
            diagnostics.push(Diagnostic::warning("NPF-007", message, at(header)));
        }
        diagnostics.extend(module.unreadable.iter().filter_map(|error| {
            match error {
                ReadError::Io(_) => None,
                ReadError::TooLarge(_) => Some(
                    Diagnostic::error("NPF-003", error.to_string(), at(Span::default()))
                        .with_help(LIMITS_HELP),
                ),
                ReadError::NotText => Some(
                    Diagnostic::error("NPF-004", error.to_string(), at(Span::default()))
                        .with_help("if it is source code, save it as UTF-8"),
                ),
            }
        }));
        diagnostics.extend(module.problems.iter().map(|problem| {
            match problem.kind {
                ProblemKind::Syntax => {
                    Diagnostic::error("NPF-001", &problem.message, at(problem.span))
                }
                ProblemKind::Limit => {
                    Diagnostic::error("NPF-003", &problem.message, at(problem.span))
                        .with_help(LIMITS_HELP)
                }
                ProblemKind::MissingInclude => {
                    Diagnostic::warning("NPF-002", &problem.message, at(problem.span))
                }
            }
        }));
        let mut missing = FxHashSet::default();
        for import in &module.imports {
            diagnostics.extend(
                import.sidecar_trouble.iter().map(|it| unusable_sidecar(it, at(import.span))),
            );
            let unusable = unusable_module(workspace, import, at(import.span));
            diagnostics.extend(unusable.filter(|it| {
                it.missing_module().is_none_or(|path| missing.insert(path.to_owned()))
            }));
        }
        report.missing_modules.extend(missing);
        if has_bad_sidecar {
            diagnostics.extend(rejected_further_on(workspace, id));
        }
    }
    for &(module, name) in
        too_large.iter().filter(|(module, _)| workspace.modules[*module].is_named)
    {
        report.skipped_functions += 1;
        let message = format!(
            "this function's defers add more than {} steps, so it is not checked",
            limits::DEFERRED_STEPS
        );
        diagnostics.push(
            Diagnostic::error("NPF-003", message, Label::new(workspace, module, name, ""))
                .with_help(LIMITS_HELP),
        );
    }
    report.extend(diagnostics);
    report
}

fn rejected(import: &Import) -> Option<&Trouble> {
    import.sidecar_trouble.as_ref().filter(|it| it.is_rejected())
}

/// The rejected sidecars behind a module's imports, each at the first import that leads to it.
fn rejected_further_on(workspace: &Workspace, id: ModuleId) -> Vec<Diagnostic> {
    let imports = &workspace.modules[id].imports;
    let mut told: FxHashSet<&Path> =
        imports.iter().filter_map(rejected).map(|it| &*it.path).collect();
    let (mut seen, mut diagnostics) = (FxHashSet::from_iter([id]), Vec::new());
    for import in imports {
        let mut waiting = Vec::from_iter(import.target);
        while let Some(module) = waiting.pop() {
            if !seen.insert(module) {
                continue;
            }
            for further in &workspace.modules[module].imports {
                waiting.extend(further.target);
                if let Some(trouble) = rejected(further).filter(|it| told.insert(&it.path)) {
                    let cause =
                        Label::new(workspace, module, further.span, "imported in turn here");
                    let diagnostic =
                        unusable_sidecar(trouble, Label::new(workspace, id, import.span, ""));
                    diagnostics.push(
                        diagnostic.with_related([cause]).about(trouble.path.to_string_lossy()),
                    );
                }
            }
        }
    }
    diagnostics
}

fn help_to_find(import: &Import) -> String {
    let path = import.path_text();
    let is_quoted = matches!(import.path, UsePath::Quoted(_));
    if ["std/", "stdlib/", "std.", "stdlib."].iter().any(|it| path.starts_with(it)) {
        "set `NITPICK_PATH` to the compiler's `stdlib` folder".to_owned()
    } else if is_quoted && Path::new(&path).extension().is_none() && !path.starts_with('@') {
        format!("a quoted path needs its extension: `\"{path}.npk\"`")
    } else if Path::new(&path).has_root() {
        "an absolute path holds on one machine only: write it from this file's folder".to_owned()
    } else if path.starts_with("./") || path.starts_with("../") {
        "the path starts from this file's folder: check whether either file has moved".to_owned()
    } else {
        "name its folder with `-I DIR`, under `include` in npk-facts.toml, or in `NITPICK_PATH`"
            .to_owned()
    }
}

fn unusable_module(workspace: &Workspace, import: &Import, at: Label) -> Option<Diagnostic> {
    let path = import.path_text();
    let Some(target) = import.target else {
        let message = format!("cannot find the module `{path}`, so calls into it go unchecked");
        let missing = Diagnostic::warning("NPF-002", message, at);
        let missing = missing.with_help(help_to_find(import)).about(path);
        return Some(missing)
            .filter(|_| import.built_in.is_none() && import.sidecar_trouble.is_none());
    };
    let members = match &workspace.modules[target].language {
        Language::PbsFolder { members, .. } => &members[..],
        _ => &[],
    };
    let broken = *members.iter().chain([&target]).find(|&&it| workspace.is_broken(it))?;
    let module = &workspace.modules[broken];
    Some(match &module.unreadable {
        Some(error) => {
            Diagnostic::warning("NPF-002", format!("cannot read the module `{path}`: {error}"), at)
        }
        None if matches!(module.language, Language::LaterNitpick(_)) => {
            let message =
                format!("the module `{path}` is in Nitpick 1.x, so calls into it go unchecked");
            Diagnostic::warning("NPF-002", message, at)
        }
        None => {
            let message = format!(
                "the module `{path}` did not parse, so some calls into it may go unchecked"
            );
            let first = module
                .problems
                .first()
                .map(|it| Label::new(workspace, broken, it.span, &it.message));
            Diagnostic::warning("NPF-002", message, at).with_related(first)
        }
    })
}

fn unusable_sidecar(Trouble { path, cause }: &Trouble, at: Label) -> Diagnostic {
    let (name, module) = (path.display(), path.file_stem().unwrap_or_default().display());
    let diagnostic = match cause {
        Cause::Stale => Diagnostic::warning(
            "NPF-005",
            format!("the sidecar `{name}` is stale: it is older than its source, and was ignored"),
            at,
        ),
        Cause::Contradicts(function) => {
            let message = format!(
                "the sidecar `{name}` is stale: it contradicts its source about `{function}`, \
                 and was ignored"
            );
            Diagnostic::warning("NPF-005", message, at)
        }
        Cause::Malformed(reason) => {
            Diagnostic::error("NPF-006", format!("the sidecar `{name}` is malformed: {reason}"), at)
        }
        Cause::Version(version) => {
            let message = format!(
                "summary schema mismatch: `{name}` is sidecar version {version}, \
                 which is not supported (expected version {})",
                sidecar::VERSION
            );
            Diagnostic::error("ARIA-057", message, at)
        }
    };
    diagnostic.with_help(format!(
        "rebuild module '{module}' with `npk-facts build` to refresh its .npksummary sidecar"
    ))
}
