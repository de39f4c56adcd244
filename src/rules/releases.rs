//! Keeps rule files and fact folders from the first release working as they did.
//!
//! Such a file may use, for a relation or a type of its own, a name that has become built in since.

use std::path::Path;
use std::sync::LazyLock;

use rustc_hash::FxHashSet;

use super::BUILT_IN;
use crate::datalog::Program;

/// The relations and types that the first release declared. This list never changes.
static FIRST: LazyLock<FxHashSet<&str>> =
    LazyLock::new(|| include_str!("first_release.txt").split_whitespace().collect());

static CURRENT: LazyLock<FxHashSet<&str>> = LazyLock::new(|| {
    let lines = BUILT_IN.iter().flat_map(|(_, text)| text.lines());
    let declared = lines.filter_map(|it| it.strip_prefix(".decl ").or(it.strip_prefix(".type ")));
    declared.filter_map(|it| it.split(['(', ' ']).next()).collect()
});

/// Whether the first release had this public name, which therefore still means the same.
pub(super) fn is_promised(name: &str) -> bool {
    !name.starts_with('_') && FIRST.contains(name)
}

pub(super) fn is_current(name: &str) -> bool {
    CURRENT.contains(name)
}

/// Whether a built-in name came after the first release, so that a user's declaration hides it.
pub(crate) fn is_newer(name: &str) -> bool {
    is_current(name) && !FIRST.contains(name)
}

/// Whether some rule reads an input that the first release lacked.
pub(super) fn reads_newer_facts(program: &Program) -> bool {
    program.rules().iter().flat_map(|rule| rule.reads()).any(|id| {
        let relation = program.relation(id);
        relation.is_input && program.is_hosts(id) && is_newer(&relation.name)
    })
}

/// Whether the first release wrote this whole folder. A file in it with a newer name is a user's.
pub(crate) fn is_original_dump(folder: &Path) -> bool {
    folder.join("requested.facts").exists() && !folder.join("function_steps.facts").exists()
}
