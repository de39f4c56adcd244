//! The library's entry points: a [`Workspace`] for a process that checks again and again, and in
//! [`once`] the checks that keep nothing.

mod graph;
mod incremental;
mod once;

use std::fmt;
use std::path::{Path, PathBuf};

use rayon::ThreadPool;
use rustc_hash::FxHashMap;

use self::incremental::Memory;
use crate::analysis::{Cache, Loaded, Plan};
use crate::modules::{Entry, folder_of};
use crate::overlay::{Overlay, real_path};
use crate::project::Projects;
use crate::report::table::Table;
use crate::report::{hover, summary};
use crate::{Checker, Error, Label, Report, Rows, Summary, workers};

/// Files on disk and in memory, and what earlier checks have learned of them.
///
/// Every call sees the disk as it is then, with `npk-facts.toml` and the rule files. Only what has
/// changed is parsed again. It reads no standard input, prints nothing, and its threads end with it.
///
/// ```
/// use npk_facts::{Checker, Workspace};
///
/// let mut workspace = Workspace::new(Checker::new())?;
/// workspace.set_file("app/pool.npk", "pub func:finish = NIL(wild int8->:p) { };");
/// workspace.set_file(
///     "app/main.npk",
///     r#"use "pool.npk".*;
///        func:errand = NIL() { wild int8->:block = alloc(8); drop finish(block); };"#,
/// );
/// assert_eq!(workspace.check("app/main.npk")?.diagnostics()[0].code(), "ARIA-014");
///
/// workspace.set_file("app/pool.npk", "pub func:finish = NIL(wild int8->:p) { free(p); };");
/// assert!(workspace.check("app/main.npk")?.diagnostics().is_empty());
/// assert_eq!(workspace.summaries(["app/pool.npk"])?[0].frees_param_indices, [0]);
/// assert_eq!(workspace.query("acquired(At, Resource)", ["app"])?.rows.len(), 1);
/// # Ok::<(), npk_facts::Error>(())
/// ```
pub struct Workspace {
    options: Checker,
    threads: ThreadPool,
    overlay: Overlay,
    cache: Cache,
    /// By the path that was checked, as it was spelt.
    memories: FxHashMap<PathBuf, Memory>,
}

impl Workspace {
    /// A workspace that checks with the options of `checker`.
    ///
    /// # Errors
    ///
    /// If its threads cannot be started.
    pub fn new(checker: Checker) -> Result<Workspace, Error> {
        let threads = workers::start(checker.jobs)?;
        let (overlay, cache, memories) = Default::default();
        Ok(Workspace { options: checker, threads, overlay, cache, memories })
    }

    /// Uses `text` in place of the source file at `path`. Neither the file nor its folder need exist.
    pub fn set_file(&mut self, path: impl AsRef<Path>, text: impl Into<String>) {
        self.overlay.set(path.as_ref(), text.into());
    }

    /// Goes back to the file on disk, and frees what was kept from checking it.
    pub fn close_file(&mut self, path: impl AsRef<Path>) {
        self.overlay.remove(path.as_ref());
        self.memories.remove(path.as_ref());
        self.cache.parses.sweep();
    }

    /// Checks one file. The functions that no change can have affected since its last check are not
    /// analysed again.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or a rule file or a configuration has a mistake.
    pub fn check(&mut self, path: impl AsRef<Path>) -> Result<Report, Error> {
        let path = path.as_ref();
        let memory = self.memories.remove(path).unwrap_or_default();
        let (report, memory) = self.threads.install(|| memory.check(self.load_file(path)?))?;
        self.memories.insert(path.to_owned(), memory);
        self.cache.parses.sweep();
        Ok(report)
    }

    /// Says in words what the function named at a position does to its parameters, or what the
    /// variable named there holds. The label is on the name, and its message is Markdown. `line` and
    /// `column` count as in a [`Label`].
    ///
    /// # Errors
    ///
    /// As for [`check`](Self::check).
    pub fn describe(
        &self,
        path: impl AsRef<Path>,
        line: usize,
        column: usize,
    ) -> Result<Option<Label>, Error> {
        let path = path.as_ref();
        self.threads.install(|| {
            let loaded = self.load_file(path)?;
            let Some(name) = hover::name_at(&loaded.workspace, line, column) else {
                return Ok(None);
            };
            let mut analysis = loaded.lower_only(|it, _| hover::items_around(it.workspace, &name));
            let Some(subject) = hover::Subject::of(&analysis.catalog, &name) else {
                return Ok(None);
            };
            let goals = subject.relations(&analysis.rules)?;
            analysis.rules.request(goals.clone());
            let database = analysis.derive(&goals)?;
            Ok(subject.describe(analysis.evidence(&database)).map(|text| name.with_message(text)))
        })
    }

    /// What each function of some files and folders does to its parameters, as `npk-facts summary`
    /// prints it.
    ///
    /// # Errors
    ///
    /// If a path cannot be read, or a rule file or a configuration has a mistake.
    pub fn summaries(
        &self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Vec<Summary>, Error> {
        let paths: Vec<PathBuf> = paths.into_iter().map(|it| it.as_ref().to_owned()).collect();
        self.threads.install(|| {
            let mut analysis = self.load(&paths)?.lower();
            let database = analysis.derive(&summary::relations(&analysis.rules)?)?;
            Ok(summary::of_named(analysis.evidence(&database)))
        })
    }

    /// The rows that match a rule body in some files and folders, as `npk-facts query` prints them.
    ///
    /// # Errors
    ///
    /// As for [`summaries`](Self::summaries), and if `atoms` has a mistake.
    pub fn query(
        &self,
        atoms: &str,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Rows, Error> {
        let paths: Vec<PathBuf> = paths.into_iter().map(|it| it.as_ref().to_owned()).collect();
        self.threads.install(|| {
            let mut analysis = self.load(&paths)?.lower();
            let (query, database) = analysis.query(atoms)?;
            Ok(Table::new(analysis.evidence(&database), query).to_rows())
        })
    }

    /// Whether a change to the text of `other` could change the report on `path`.
    pub(crate) fn depends_on(&self, path: &Path, other: &Path) -> bool {
        self.memories.get(path).is_none_or(|memory| memory.has_read(other))
    }

    /// Whether a check of the file's project would pass over it.
    pub(crate) fn is_excluded(&self, path: &Path) -> bool {
        let config = Projects::new([path], &self.overlay).config(folder_of(path));
        matches!(config, Ok(Some(config)) if config.exclude.matches(&real_path(path)))
    }

    fn load_file(&self, path: &Path) -> Result<Loaded, Error> {
        let entries = vec![Entry { path: path.to_owned(), text: None }];
        Loaded::joined(&self.options, Plan::of_entries(entries, &self.overlay)?, Some(&self.cache))
    }

    fn load(&self, paths: &[PathBuf]) -> Result<Loaded, Error> {
        let plan = Plan::of_paths(&self.options, paths, &self.overlay)?;
        let loaded = Loaded::joined(&self.options, plan, Some(&self.cache))?;
        if loaded.failures.is_empty() { Ok(loaded) } else { Err(Error::several(loaded.failures)) }
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").field("options", &self.options).finish_non_exhaustive()
    }
}
