//! Findings to diagnostics, and everything that is shown to a person or a script.
//!
//! Invariant: this module words and draws what the rules derived. It never decides a verdict.

pub(crate) mod codes;
mod diagnostic;
mod evidence;
pub(crate) mod explain;
mod findings;
pub(crate) mod hover;
pub(crate) mod human;
pub(crate) mod json;
mod loading;
pub(crate) mod pictures;
pub(crate) mod sarif;
mod steps;
pub(crate) mod summary;
pub(crate) mod table;

pub use diagnostic::{Diagnostic, Edit, Label, Report, Severity};
pub(crate) use evidence::Evidence;
pub(crate) use findings::{finding_relations, findings};
pub(crate) use loading::of_loading;
pub use summary::Summary;
pub use table::{Rows, Value};
