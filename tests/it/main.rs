//! Tests that go through the binary. Set `UPDATE_EXPECT=1` to rewrite the generated files.

mod check;
mod docs;
#[path = "../../benches/editing/editor.rs"]
mod editor;
mod edits;
mod engines;
mod explaining;
mod fixtures;
mod input;
mod lsp;
mod modules;
mod pictures;
mod project;
mod rule_files;
mod rule_hygiene;
mod sidecars;
mod soundness;
mod support;
mod workbench;
#[path = "../../benches/workloads/shapes.rs"]
mod workloads;
mod workspace;
