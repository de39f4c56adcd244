//! From the paths on a command line to the files to check.

use std::path::{Path, PathBuf};

use ignore::WalkBuilder;

use crate::Error;
use crate::checker::ReadInput;
use crate::project::Projects;

pub(super) const NITPICK_EXTENSIONS: [&str; 2] = ["npk", "aria"];
pub(super) const PBS_EXTENSION: &str = "pbs";

/// A file to check.
pub(crate) struct Entry {
    pub path: PathBuf,
    /// Its text, if that does not come from the path.
    pub text: Option<Result<String, crate::text::ReadError>>,
}

/// Also returns what could not be searched, which must not hide the rest. `is_excluded` is asked
/// about a folder and a file found in it, and never about a file that is named.
pub(crate) fn discover(
    paths: &[PathBuf],
    projects: &Projects,
    standard_input: Option<ReadInput>,
    is_excluded: &dyn Fn(&Path, &Path) -> bool,
) -> (Vec<Entry>, Vec<Error>) {
    let (mut entries, mut errors) = (Vec::new(), Vec::new());
    for path in paths {
        if let Some(read) = standard_input.filter(|_| path == Path::new("-")) {
            entries.push(Entry { path: "<stdin>".into(), text: Some(read()) });
        } else if projects.files.is_folder(path) && !path.as_os_str().is_empty() {
            let in_repository =
                projects.files.enclosing(path).any(|it| projects.is_repository(&it));
            let before = errors.len();
            let mut found = Vec::new();
            if path.exists() {
                found = search_folder(path, in_repository, &mut errors);
            }
            let real = projects.files.identity(path);
            let unsaved = projects.files.overlay.below(&real).map(|it| path.join(it));
            found.extend(unsaved.filter(|it| is_source(it) && !it.exists()));
            if found.is_empty() && errors.len() == before {
                errors.push(Error::path(
                    path,
                    "there is no .npk, .aria or .pbs file here, hidden and ignored ones apart",
                ));
            }
            let kept = found.iter().filter(|file| !is_excluded(path, file));
            entries.extend(kept.map(|file| Entry {
                path: file.strip_prefix(".").unwrap_or(file).to_owned(),
                text: None,
            }));
        } else {
            entries.push(Entry { path: path.clone(), text: None });
        }
    }
    (entries, errors)
}

fn search_folder(folder: &Path, in_repository: bool, errors: &mut Vec<Error>) -> Vec<PathBuf> {
    let (mut walk, mut files) = (WalkBuilder::new(folder), Vec::new());
    // Requiring a repository is what stops `.gitignore` files above its root from applying.
    walk.follow_links(true)
        .require_git(in_repository)
        .git_global(false)
        .sort_by_file_name(Ord::cmp);
    // Many links to one folder would otherwise multiply the walk, even without a loop.
    let seen = std::sync::Mutex::new(rustc_hash::FxHashSet::default());
    walk.filter_entry(move |entry| {
        let is_new = |real: PathBuf| seen.lock().is_ok_and(|mut seen| seen.insert(real));
        !entry.path_is_symlink()
            || !entry.path().is_dir()
            || entry.path().canonicalize().is_ok_and(is_new)
    });
    for found in walk.build() {
        match found {
            Ok(entry)
                if entry.file_type().is_some_and(|it| it.is_file()) && is_source(entry.path()) =>
            {
                files.push(entry.into_path());
            }
            Ok(_) => {}
            Err(error) => errors.extend(walk_error(&error)),
        }
    }
    files
}

pub(crate) fn is_source(path: &Path) -> bool {
    let extension = path.extension().and_then(|it| it.to_str()).unwrap_or_default();
    NITPICK_EXTENSIONS.contains(&extension) || extension == PBS_EXTENSION
}

/// A loop of links, or a dangling link that is no source file, hides nothing.
fn walk_error(error: &ignore::Error) -> Option<Error> {
    match error {
        ignore::Error::WithDepth { err, .. } => walk_error(err),
        ignore::Error::WithPath { path, err } if is_source(path) || path.is_dir() => {
            let cause = std::fs::metadata(path).and_then(|_| std::fs::read_dir(path)).err();
            Some(cause.map_or_else(|| Error::path(path, err), |cause| Error::path(path, cause)))
        }
        _ => None,
    }
}
