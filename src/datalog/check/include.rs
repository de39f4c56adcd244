//! Follows `.include`. A path is relative to the file that names it, and no file is read twice.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::locate;
use crate::datalog::parse::{self, Mistake, Statement};
use crate::datalog::program::RuleError;
use crate::limits;
use crate::text::{TextFile, read_file};

/// `files`, and then all that they include.
pub(super) fn with_included(files: &[Arc<TextFile>]) -> Result<Vec<Arc<TextFile>>, RuleError> {
    let may_include = |file: &Arc<TextFile>| file.text.contains(".include");
    let mut all = files.to_vec();
    if !files.iter().any(may_include) {
        return Ok(all);
    }
    let mut seen: FxHashSet<PathBuf> =
        files.iter().filter_map(|it| Path::new(&it.name).canonicalize().ok()).collect();
    let mut next = 0;
    while let Some(file) = all.get(next).cloned() {
        next += 1;
        for statement in parse::file(&file.text).map_err(|it| locate(&file, it))? {
            let Statement::Include { path, span } = statement else { continue };
            let path = Path::new(&file.name).with_file_name(path);
            if path.canonicalize().is_ok_and(|it| !seen.insert(it)) {
                continue;
            }
            let text = read_file(&path, limits::FILE_BYTES).map_err(|error| {
                let message = format!("cannot include {}: {error}", path.display());
                locate(&file, Mistake::new(&span, message))
            })?;
            all.push(Arc::new(TextFile::new(path.to_string_lossy(), text)));
        }
    }
    Ok(all)
}
