//! What a project adds to its files. `docs/projects.md` describes it.

mod baseline;
mod config;
mod imports;
mod output;
mod suppression;

/// Has one ARIA-014, on line 2.
const LEAK: &str = "\
func:errand = NIL() {
    wild int8->:buffer = alloc(8);
};
";
