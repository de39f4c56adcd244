//! Where the file of an import may be.

use std::path::{Component, Path, PathBuf};

use super::discover::NITPICK_EXTENSIONS;
use super::sidecar;
use crate::syntax::ast::UsePath;

const SYSTEM_ROOTS: [&str; 2] = ["/usr/lib/aria", "/usr/local/lib/aria"];

/// The place that an import is looked up from.
pub(super) struct Search<'a> {
    pub importer: &'a Path,
    /// The folder of a named file that leads to the importer.
    pub entry: &'a Path,
    /// `ARIA_PATH`, the `-I` folders and the folders that were named.
    pub extra: &'a [PathBuf],
}

impl Search<'_> {
    /// The first candidate that has a source file or a sidecar.
    pub fn nitpick(&self, path: &UsePath) -> Option<PathBuf> {
        let roots = [self.entry.to_owned(), self.entry.join("stdlib")].into_iter();
        let mut roots =
            roots.chain(SYSTEM_ROOTS.map(PathBuf::from)).chain(self.extra.iter().cloned());
        let existing =
            |it: PathBuf| (it.is_file() || sidecar::path_for(&it).is_file()).then_some(it);
        let found = match path {
            UsePath::Quoted(path) => existing(folder_of(self.importer).join(path))
                .or_else(|| roots.find_map(|root| existing(in_root(&root, Path::new(path))))),
            UsePath::Logical(segments) => {
                let path: PathBuf = segments.iter().map(|it| it.as_str()).collect();
                roots.find_map(|root| {
                    let stems = [in_root(&root, &path), in_root(&root, &path).join("mod")];
                    let files = || {
                        stems
                            .iter()
                            .flat_map(|it| NITPICK_EXTENSIONS.map(|end| it.with_extension(end)))
                    };
                    files().find(|file| file.is_file()).or_else(|| files().find_map(existing))
                })
            }
        };
        found.map(|path| tidy(&path))
    }

    /// The folder of the PBS module `@project:path`.
    pub fn pbs(&self, path: &str) -> Option<PathBuf> {
        let relative = path.trim_start_matches('@').replace(':', "/");
        let roots = [folder_of(self.importer), self.entry].into_iter();
        let roots = roots.chain(self.extra.iter().map(PathBuf::as_path));
        roots.map(|root| root.join(&relative)).find(|folder| folder.is_dir())
    }
}

/// `std/io` and `stdlib/io` both name `io` of the standard library, wherever a root has that.
fn in_root(root: &Path, path: &Path) -> PathBuf {
    for prefix in ["std", "stdlib"] {
        if let Ok(rest) = path.strip_prefix(prefix)
            && !root.join(prefix).is_dir()
            && !rest.as_os_str().is_empty()
        {
            return if root.ends_with("stdlib") {
                root.join(rest)
            } else {
                root.join("stdlib").join(rest)
            };
        }
    }
    root.join(path)
}

pub(super) fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// Drops `.` and `dir/..` from a path where that leads to the same place, for messages.
fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if tidied.file_name().is_some() && !tidied.is_symlink() => {
                tidied.pop();
            }
            other => tidied.push(other),
        }
    }
    tidied
}
