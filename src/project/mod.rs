//! What a project adds to its source files: a root, a configuration, build files, and its ways of
//! living with findings.
//!
//! Invariant: nothing here decides whether a program is wrong, only what is read and what is shown.

pub(crate) mod baseline;
pub(crate) mod build_files;
mod config;
pub(crate) mod environment;
mod exclude;
mod levels;
pub(crate) mod suppression;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(crate) use self::config::Config;
pub(crate) use self::exclude::Exclusions;
pub(crate) use self::levels::Levels;
use crate::Error;
use crate::modules::{Files, folder_of};
use crate::overlay::Overlay;

/// The projects that the files of one run belong to.
pub(crate) struct Projects {
    pub files: Files,
    /// The real folders that may stand in for a root that nothing marks.
    stand_ins: Vec<PathBuf>,
    /// By the folder that they govern, and by their own real path.
    configs: RefCell<FxHashMap<PathBuf, Option<Arc<Config>>>>,
}

impl Projects {
    /// `named` are the paths that were asked for.
    pub fn new<'a>(named: impl IntoIterator<Item = &'a Path>, overlay: &Overlay) -> Projects {
        let files = Files::new(overlay);
        let folders =
            named.into_iter().map(|it| if files.is_folder(it) { it } else { folder_of(it) });
        let mut stand_ins: Vec<PathBuf> =
            folders.chain([Path::new("")]).map(|it| files.identity(it)).collect();
        stand_ins.sort();
        stand_ins.dedup_by(|inner, outer| inner.starts_with(outer));
        Projects { files, stand_ins, configs: RefCell::default() }
    }

    pub fn is_marked(&self, folder: &Path) -> bool {
        self.files.is_file(&folder.join(config::FILE_NAME)) || self.is_repository(folder)
    }

    pub fn is_repository(&self, folder: &Path) -> bool {
        self.files.exists(&folder.join(".git"))
    }

    /// `folder` and those around it, as far as its project's root. That is the nearest marked one,
    /// else the working folder, or for a file elsewhere the folder that was named.
    pub fn up_to_root(&self, folder: &Path) -> Vec<PathBuf> {
        let mut folders: Vec<PathBuf> = self.files.enclosing(folder).collect();
        let stands_in =
            |it: &PathBuf| self.stand_ins.binary_search(&self.files.identity(it)).is_ok();
        let root = folders.iter().position(|it| self.is_marked(it));
        folders.truncate(root.or_else(|| folders.iter().position(stands_in)).unwrap_or(0) + 1);
        folders
    }

    /// The path of `file` from its project's root, with `/` on every system.
    pub fn path_from_root(&self, file: &Path) -> String {
        let real = self.files.identity(file);
        let root = self.up_to_root(folder_of(&real)).pop().unwrap_or_default();
        let path = real.strip_prefix(root).unwrap_or(&real);
        path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
    }

    /// The nearest `npk-facts.toml` in `folder` or above it.
    pub fn config(&self, folder: &Path) -> Result<Option<Arc<Config>>, Error> {
        if let Some(known) = self.configs.borrow().get(folder) {
            return Ok(known.clone());
        }
        let mut candidates = self.files.enclosing(folder).map(|it| it.join(config::FILE_NAME));
        let found = candidates.find(|it| self.files.exists(it));
        let config = found.map(|path| self.read_once(&path)).transpose()?;
        self.configs.borrow_mut().insert(folder.to_owned(), config.clone());
        Ok(config)
    }

    fn read_once(&self, path: &Path) -> Result<Arc<Config>, Error> {
        let real = self.files.identity(folder_of(path)).join(config::FILE_NAME);
        if let Some(Some(known)) = self.configs.borrow().get(&real) {
            return Ok(known.clone());
        }
        let config = Arc::new(Config::read(&self.files, path)?);
        self.configs.borrow_mut().insert(real, Some(config.clone()));
        Ok(config)
    }
}
