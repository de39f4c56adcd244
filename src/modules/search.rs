//! Where the file of an import may be. `docs/modules.md` gives the order.
//!
//! Invariant: the answer depends on the importing file's folder and on the options, and never on
//! the file that led to it.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::discover::NITPICK_EXTENSIONS;
use super::{Files, sidecar};
use crate::project::{Projects, build_files};
use crate::syntax::ast::UsePath;

const SYSTEM_ROOTS: [&str; 2] = ["/usr/lib/aria", "/usr/local/lib/aria"];

/// The folders that a run is told of.
#[derive(Clone, Copy)]
pub(crate) struct GivenRoots<'a> {
    /// `ARIA_PATH` and `-I`.
    pub flags: &'a [PathBuf],
    /// `include` of the project being checked, which also serves the libraries that it imports.
    pub configured: &'a [PathBuf],
    /// `NITPICK_PATH`, and the compiler's own.
    pub installed: &'a [PathBuf],
}

/// The search of each folder, worked out once.
pub(super) struct Searches<'a> {
    projects: &'a Projects,
    given: GivenRoots<'a>,
    by_folder: FxHashMap<PathBuf, Rc<Search<'a>>>,
    build_flags: FxHashMap<PathBuf, Vec<PathBuf>>,
}

impl<'a> Searches<'a> {
    pub fn new(projects: &'a Projects, given: GivenRoots<'a>) -> Self {
        let (by_folder, build_flags) = Default::default();
        Searches { projects, given, by_folder, build_flags }
    }

    pub fn of(&mut self, folder: &Path) -> Rc<Search<'a>> {
        if let Some(known) = self.by_folder.get(folder) {
            return known.clone();
        }
        let search = Rc::new(self.work_out(folder));
        self.by_folder.insert(folder.to_owned(), search.clone());
        search
    }

    fn work_out(&mut self, folder: &Path) -> Search<'a> {
        let (files, given) = (&self.projects.files, self.given);
        let mut roots = vec![folder.to_owned(), folder.join("stdlib")];
        roots.extend(SYSTEM_ROOTS.map(PathBuf::from));
        roots.extend_from_slice(given.flags);
        // A library's broken configuration is reported when that library is checked.
        if let Ok(Some(config)) = self.projects.config(folder) {
            roots.extend_from_slice(&config.include);
        }
        roots.extend(given.configured.iter().chain(given.installed).cloned());
        let enclosing = self.projects.up_to_root(folder);
        // Where nothing marks the root, a build file counts from wherever the command is run.
        let is_marked = enclosing.last().is_some_and(|root| self.projects.is_marked(root));
        let reach = if is_marked { enclosing.len() } else { usize::MAX };
        for outer in files.enclosing(folder).take(reach) {
            let read = |outer: &PathBuf| build_files::include_folders(files, outer);
            roots.extend_from_slice(self.build_flags.entry(outer).or_insert_with_key(read));
        }
        roots.extend(
            enclosing.iter().flat_map(|it| [it.clone(), it.join("src"), it.join("stdlib")]),
        );
        let mut seen = FxHashSet::default();
        roots.retain(|root| files.is_folder(root) && seen.insert(files.identity(root)));
        Search { files, roots, enclosing, siblings: OnceCell::new() }
    }
}

/// How the imports of the files in one folder are looked up.
pub(super) struct Search<'a> {
    files: &'a Files,
    /// The folder itself comes first.
    roots: Vec<PathBuf>,
    /// From the folder to the project's root.
    enclosing: Vec<PathBuf>,
    /// For each folder further out, the `src` of the packages in it.
    siblings: OnceCell<Vec<Vec<PathBuf>>>,
}

impl Search<'_> {
    /// The first candidate that has a source file or a sidecar.
    pub fn nitpick(&self, path: &UsePath) -> Option<PathBuf> {
        let found = match path {
            UsePath::Quoted(path) if Path::new(path).has_root() => self.absolute(Path::new(path)),
            _ => (self.roots.iter().find_map(|root| self.under(root, path)))
                .or_else(|| self.in_one_sibling(path)),
        };
        found.map(|path| self.files.tidy(&path))
    }

    /// The folder of the PBS module `@project:path`.
    pub fn pbs(&self, path: &str) -> Option<PathBuf> {
        let relative = path.trim_start_matches('@').replace(':', "/");
        self.roots.iter().map(|root| root.join(&relative)).find(|it| self.files.is_folder(it))
    }

    fn existing(&self, file: PathBuf) -> Option<PathBuf> {
        (self.files.is_file(&file) || self.files.is_file(&sidecar::path_for(&file))).then_some(file)
    }

    fn under(&self, root: &Path, path: &UsePath) -> Option<PathBuf> {
        match path {
            UsePath::Quoted(path) => self.existing(self.in_root(root, Path::new(path))),
            UsePath::Logical(segments) => {
                let path: PathBuf = segments.iter().map(|it| it.as_str()).collect();
                let stem = self.in_root(root, &path);
                let files = [stem.clone(), stem.join("mod")]
                    .map(|stem| NITPICK_EXTENSIONS.map(|end| stem.with_extension(end)));
                let files = || files.iter().flatten();
                (files().find(|file| self.files.is_file(file)).cloned())
                    .or_else(|| files().find_map(|file| self.existing(file.clone())))
            }
        }
    }

    /// `std/io` and `stdlib/io` both name `io` of the standard library, wherever a root has that.
    fn in_root(&self, root: &Path, path: &Path) -> PathBuf {
        for prefix in ["std", "stdlib"] {
            if let Ok(rest) = path.strip_prefix(prefix)
                && !self.files.is_folder(&root.join(prefix))
                && !rest.as_os_str().is_empty()
            {
                let is_library =
                    root.ends_with("stdlib") || self.files.identity(root).ends_with("stdlib");
                return if is_library { root.join(rest) } else { root.join("stdlib").join(rest) };
            }
        }
        root.join(path)
    }

    /// The nearest packages that have the file decide, and a guess among several could be wrong.
    fn in_one_sibling(&self, path: &UsePath) -> Option<PathBuf> {
        let sources_in = |folder: &PathBuf| {
            let sources = self.files.children(folder).into_iter().map(|it| it.join("src"));
            sources.filter(|it| self.files.is_folder(it)).collect()
        };
        let levels = self.siblings.get_or_init(|| self.enclosing.iter().map(sources_in).collect());
        let mut found = levels
            .iter()
            .map(|roots| roots.iter().filter_map(|root| self.under(root, path)).collect::<Vec<_>>())
            .find(|found| !found.is_empty())?;
        found.dedup_by_key(|file| self.files.identity(file));
        found.pop().filter(|_| found.is_empty())
    }

    /// Authors commit their home folders: the longest tail under the root, or beside it, will do.
    fn absolute(&self, path: &Path) -> Option<PathBuf> {
        self.existing(path.to_owned()).or_else(|| {
            let root = self.enclosing.last()?;
            let bases = [root.clone(), root.join("..")];
            let mut tail = path.components();
            while tail.next().is_some() && tail.as_path().file_name().is_some() {
                if let Some(found) = bases.iter().find_map(|it| self.existing(it.join(&tail))) {
                    return Some(found);
                }
            }
            None
        })
    }
}
