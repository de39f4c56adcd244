//! The globs that keep files out of the search of a folder.

use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobMatcher};

#[derive(Clone, Debug, Default)]
pub(crate) struct Exclusions {
    /// The real folder that the globs start from.
    base: PathBuf,
    /// Each with whether it is a bare name, which matches at any depth.
    globs: Vec<(GlobMatcher, bool)>,
}

impl Exclusions {
    /// Fails with the index of a malformed glob, and the reason.
    pub fn new<'a>(
        base: PathBuf,
        globs: impl IntoIterator<Item = &'a str>,
    ) -> Result<Exclusions, (usize, String)> {
        let compile = |(index, written): (usize, &str)| {
            let glob = written.trim_end_matches('/');
            let built =
                GlobBuilder::new(glob.trim_start_matches("./")).literal_separator(true).build();
            let built =
                built.map_err(|it| (index, format!("`{written}` is no glob: {}", it.kind())))?;
            Ok((built.compile_matcher(), !glob.contains('/')))
        };
        let globs = globs.into_iter().enumerate().map(compile).collect::<Result<_, _>>()?;
        Ok(Exclusions { base, globs })
    }

    /// Whether a glob matches `file`, whose path is absolute, or a folder that holds it.
    pub fn matches(&self, file: &Path) -> bool {
        let steps_up = self.base.ancestors().take_while(|outer| !file.starts_with(outer)).count();
        let outer = self.base.ancestors().nth(steps_up).unwrap_or(&self.base);
        let below = file.strip_prefix(outer).unwrap_or(file);
        let relative = std::iter::repeat_n("..", steps_up).collect::<PathBuf>().join(below);
        self.globs.iter().any(|(glob, is_name)| {
            if *is_name {
                return below.iter().any(|name| glob.is_match(name));
            }
            let path = if Path::new(glob.glob().glob()).is_absolute() { file } else { &relative };
            path.ancestors().any(|it| glob.is_match(it))
        })
    }
}
