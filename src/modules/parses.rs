//! Syntax trees that outlast a run, so that the next one parses only what has changed.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use crate::overlay::Overlay;
use crate::syntax::{self, Parse, ProblemKind};
use crate::text::TextFile;

#[derive(Default)]
pub(crate) struct Parses(Mutex<FxHashMap<PathBuf, Parse>>);

impl Parses {
    fn by_path(&self) -> MutexGuard<'_, FxHashMap<PathBuf, Parse>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Texts are compared, since a file can change twice within one modification time.
    pub(super) fn of(&self, text: TextFile, path: &Path, overlay: &Overlay) -> Parse {
        let is_current = |known: &Parse| {
            let mut included = known.sources.files().skip(1);
            known.sources.main().text == text.text
                && known.problems.iter().all(|it| it.kind != ProblemKind::MissingInclude)
                && included.all(|it| overlay.read(it.name.as_ref()).is_ok_and(|now| now == it.text))
        };
        let known = self.by_path().get(path).cloned();
        known.filter(is_current).unwrap_or_else(|| {
            let parse = syntax::parse(text, path, overlay);
            self.by_path().insert(path.to_owned(), parse.clone());
            parse
        })
    }

    /// Drops the trees that nothing else holds.
    pub fn sweep(&self) {
        self.by_path().retain(|_, parse| Arc::strong_count(&parse.file) > 1);
    }
}
