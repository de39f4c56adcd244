//! The search roots that the environment names.

use std::path::PathBuf;

/// The folders in a variable such as `PATH`.
pub(crate) fn folders(variable: &str) -> Vec<PathBuf> {
    let value = std::env::var_os(variable).unwrap_or_default();
    std::env::split_paths(&value).filter(|it| !it.as_os_str().is_empty()).collect()
}

/// Where the libraries of the `npkc` on `PATH` may be: beside it, or beside its folder. It is never
/// run.
pub(crate) fn compiler_libraries() -> Vec<PathBuf> {
    let name = format!("npkc{}", std::env::consts::EXE_SUFFIX);
    let compiler = folders("PATH").into_iter().map(|it| it.join(&name)).find(|it| it.is_file());
    let Some(compiler) = compiler.and_then(|it| it.canonicalize().ok()) else { return Vec::new() };
    let homes = compiler.ancestors().skip(1).take(2);
    homes.flat_map(|home| [home.join("stdlib"), home.join("lib")]).collect()
}
