//! Diagnostics that come from reading files rather than from a rule.

use super::{Diagnostic, Label, Report};
use crate::limits;
use crate::modules::sidecar::{self, Cause, Trouble};
use crate::modules::{Import, Language, ModuleId, Workspace};
use crate::syntax::ast::UsePath;
use crate::syntax::{ProblemKind, Span};
use crate::text::ReadError;

const LIMITS_HELP: &str = "`npk-facts explain NPF-003` lists the limits";

/// `too_large` has the names of the functions that lowering gave up on.
pub(crate) fn of_loading(workspace: &Workspace, too_large: &[(ModuleId, Span)]) -> Report {
    let (mut files, mut diagnostics) = (0, Vec::new());
    for (id, module) in workspace.named() {
        let at = |span: Span| Label::new(workspace, id, span, "");
        files += usize::from(!matches!(module.unreadable, Some(ReadError::Io(_))));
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
        for import in &module.imports {
            diagnostics.extend(
                import.sidecar_trouble.iter().map(|it| unusable_sidecar(it, at(import.span))),
            );
            diagnostics.extend(unusable_module(workspace, import, at(import.span)));
        }
    }
    for &(module, name) in
        too_large.iter().filter(|(module, _)| workspace.modules[*module].is_named)
    {
        let message = format!(
            "this function's defers add more than {} steps, so it is not checked",
            limits::DEFERRED_STEPS
        );
        diagnostics.push(
            Diagnostic::error("NPF-003", message, Label::new(workspace, module, name, ""))
                .with_help(LIMITS_HELP),
        );
    }
    let mut report = Report::new(files);
    report.extend(diagnostics);
    report
}

fn unusable_module(workspace: &Workspace, import: &Import, at: Label) -> Option<Diagnostic> {
    let path = import.path_text();
    let Some(target) = import.target else {
        let message = format!("cannot find the module `{path}`, so calls into it go unchecked");
        let help = match &import.path {
            UsePath::Quoted(path) if !path.contains(['.', '@']) => {
                format!("a quoted path needs its extension: `\"{path}.npk\"`")
            }
            _ => "name its folder with `-I DIR`, or in `ARIA_PATH`".to_owned(),
        };
        let missing = Diagnostic::warning("NPF-002", message, at).with_help(help);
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
