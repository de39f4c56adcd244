//! Bodies and modules as rows of the relations in `facts/schema.dl`, and folders of such rows.
//!
//! Invariant: this module records what the program does and never judges it. Whether something
//! is an error is decided in `rules/`, where users can change it.

mod catalog;
mod emit;
pub(crate) mod folder;
mod globals;
mod names;
pub(crate) mod rows;
mod schema;
pub(crate) mod transfer;

pub(crate) use catalog::{Catalog, Entity, FunctionRef, Local};
pub(crate) use emit::{Digester, emit};
