//! The second half of `build`: bringing each module's sidecar up to date.

use super::output::Output;
use crate::modules::{Language, sidecar};
use crate::report::{Evidence, summary};
use crate::{Error, Report, Severity};

/// A module with errors keeps what it has. Returns what could not be written or removed.
pub(super) fn update(evidence: Evidence, report: &Report, output: &mut Output) -> Vec<Error> {
    let workspace = &evidence.catalog.workspace;
    let errors = report.diagnostics().iter().filter(|it| it.severity() == Severity::Error);
    let has_errors: rustc_hash::FxHashSet<_> = errors.map(|it| it.label().module).collect();
    let mut failures = Vec::new();
    for (id, module) in workspace.named() {
        let is_source = matches!(module.language, Language::Nitpick) && module.path.is_file();
        if !is_source || has_errors.contains(&id) || workspace.is_broken(id) {
            continue;
        }
        let path = sidecar::path_for(&module.path);
        let (outcome, action, done) = match summary::sidecar(evidence, module) {
            Some(sidecar) => (sidecar.write(&path), "write", "wrote"),
            None if path.is_file() => (std::fs::remove_file(&path), "remove", "removed"),
            None => continue,
        };
        match outcome {
            Ok(()) => output.remark(format_args!("{done} {}", path.display())),
            Err(error) => failures.push(Error::new(format!(
                "cannot {action} the sidecar {}: {}",
                path.display(),
                error.kind()
            ))),
        }
    }
    failures
}
