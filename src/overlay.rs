//! Files that are held in memory, and hide those on disk.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use crate::limits;
use crate::text::{ReadError, decode, read_file};

/// Each text by its file's [`real_path`]. Cheap to clone.
#[derive(Clone, Default)]
pub(crate) struct Overlay(Arc<BTreeMap<PathBuf, Unsaved>>);

#[derive(Clone)]
struct Unsaved {
    /// A link may be gone by the time that the file is removed under this name.
    given: PathBuf,
    text: String,
}

impl Overlay {
    pub fn set(&mut self, path: &Path, text: String) {
        self.remove(path);
        Arc::make_mut(&mut self.0).insert(real_path(path), Unsaved { given: path.into(), text });
    }

    pub fn remove(&mut self, path: &Path) {
        let removed = real_path(path);
        Arc::make_mut(&mut self.0).retain(|real, it| *real != removed && it.given != path);
    }

    /// The text under a real path, as reading it from a file would give it.
    pub fn get(&self, real: &Path) -> Option<Result<String, ReadError>> {
        let text = &self.0.get(real)?.text;
        let is_too_large = text.len() as u64 > limits::FILE_BYTES;
        Some(match is_too_large {
            true => Err(ReadError::TooLarge(limits::FILE_BYTES)),
            false => decode(text.clone().into_bytes()),
        })
    }

    /// The files at any depth in a real folder, each from that folder.
    pub fn below<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Path> {
        let from_there = self.0.range(folder.to_owned()..);
        from_there.map_while(move |(path, _)| path.strip_prefix(folder).ok())
    }

    /// The real path of a file that is in memory or on disk.
    pub fn find(&self, path: &Path) -> Option<PathBuf> {
        Some(real_path(path)).filter(|real| self.0.contains_key(real) || path.is_file())
    }

    /// Reads from memory, or else from disk.
    pub fn read(&self, path: &Path) -> Result<String, ReadError> {
        let unsaved = if self.0.is_empty() { None } else { self.get(&real_path(path)) };
        unsaved.unwrap_or_else(|| read_file(path, limits::FILE_BYTES))
    }
}

/// One name for all the spellings of a path, however little of it exists.
pub(crate) fn real_path(path: &Path) -> PathBuf {
    let existing = path.ancestors().find_map(|outer| {
        Some((Path::new(".").join(outer).canonicalize().ok()?, path.strip_prefix(outer).ok()?))
    });
    let Some((mut real, rest)) = existing else { return path.to_owned() };
    for component in rest.components() {
        match component {
            Component::ParentDir => _ = real.pop(),
            other => real.push(other),
        }
    }
    real
}
