//! The `-I` flags of `build.abc` files and Makefiles. They are read as text, nothing is run, and
//! what is not understood is passed over.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::modules::Files;

const MAKEFILES: [&str; 3] = ["GNUmakefile", "makefile", "Makefile"];

/// The folders that the build files in `folder` hand to the Nitpick compiler.
pub(crate) fn include_folders(files: &Files, folder: &Path) -> Vec<PathBuf> {
    let read = |name: &str| {
        let path = folder.join(name);
        files.is_file(&path).then(|| files.read(&path).ok())?
    };
    let of_targets = read("build.abc").map(|text| in_build_abc(&text));
    let of_make = MAKEFILES.into_iter().find_map(read).map(|text| in_makefile(&text));
    of_targets.into_iter().chain(of_make).flatten().map(|it| files.tidy(&folder.join(it))).collect()
}

/// The operands of `-I dir` and `-Idir`.
fn included<'a>(words: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let (mut words, mut folders) = (words.into_iter(), Vec::new());
    while let Some(word) = words.next() {
        match word.strip_prefix("-I").map(str::trim_start) {
            Some("") => folders.extend(words.next().map(str::to_owned)),
            joined => folders.extend(joined.map(str::to_owned)),
        }
    }
    folders
}

fn uncommented(line: &str) -> &str {
    let mut is_quoted = false;
    let starts_comment = |it: char| {
        is_quoted ^= it == '"';
        !is_quoted && it == '#'
    };
    line.split(starts_comment).next().unwrap_or_default().trim()
}

fn in_build_abc(text: &str) -> Vec<String> {
    let lines: Vec<&str> =
        text.lines().map(uncommented).filter(|it| !it.starts_with(';')).collect();
    let sections = lines
        .chunk_by(|_, next| !(next.starts_with('[') && next.ends_with(']') && !next.contains(',')));
    let of_target = |section: &[&str]| {
        let value = |key: &str| {
            section.iter().enumerate().find_map(|(at, line)| {
                let rest = line.strip_prefix(key)?.trim_start().strip_prefix('=')?;
                Some([&[rest.trim_start()], &section[at + 1..]].concat().join(" "))
            })
        };
        if value("type")
            .is_some_and(|it| it.trim_start_matches(['"', '\'']).starts_with("c_library"))
        {
            return None;
        }
        let flags = value("flags")?;
        let (list, _) = flags.trim_start().strip_prefix('[')?.split_once(']')?;
        Some(included(list.split(['"', '\'']).skip(1).step_by(2)))
    };
    sections.filter_map(of_target).flatten().collect()
}

fn in_makefile(text: &str) -> Vec<String> {
    let is_for_c = |word: &str| {
        let word = word.trim_matches(['$', '(', ')', '{', '}', '@']);
        ["CC", "CXX", "cc", "gcc", "g++", "clang", "clang++"].contains(&word)
            || ["CFLAGS", "CXXFLAGS", "CPPFLAGS"].contains(&word)
    };
    let text = text.replace("\\\n", " ");
    let lines = || text.lines().map(uncommented);
    let mut variables: FxHashMap<&str, &str> = (lines().filter_map(|line| line.split_once('=')))
        .map(|(name, value)| (name.trim_end_matches([':', '?', ' ', '\t']), value.trim()))
        .collect();
    variables.extend([("CURDIR", "."), ("PWD", ".")]);
    let words =
        |line| str::split(line, [' ', '\t', '=', '"', '\'']).filter(|it: &&str| !it.is_empty());
    let for_nitpick = lines().filter(|line| !words(line).any(is_for_c));
    let folders = for_nitpick.flat_map(|line| included(words(line)));
    folders.filter_map(|folder| expanded(folder, &variables)).collect()
}

/// Follows `$(NAME)` and `${NAME}` through plain assignments.
fn expanded(mut text: String, variables: &FxHashMap<&str, &str>) -> Option<String> {
    const MOST_SUBSTITUTIONS: usize = 8;
    for _ in 0..MOST_SUBSTITUTIONS {
        let Some((before, reference)) = text.split_once('$') else { return Some(text) };
        let (name, after) = reference.strip_prefix(['(', '{'])?.split_once([')', '}'])?;
        text = [before, variables.get(name)?, after].concat();
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn build_abc_gives_the_flags_of_its_nitpick_targets() {
        let text = r#"
            [target.shim]
            flags = ["-I", "include"]
            type = "c_library"
            [target.app]  # the program
            flags = [
                "-I", "src",  # "-I", "old"
                "-Lshim", "-I../text/src",
            ]
            sources = ["-I", "no"]
            [target.cut]
            flags = ["-I", "#;
        assert_eq!(in_build_abc(text), ["src", "../text/src"]);
    }

    #[test]
    fn a_makefile_gives_the_flags_that_are_not_for_c() {
        let text = "LIBS := ../libs\nLOOP = $(LOOP)\nCFLAGS = -Iinclude\n# -I old\n\
            NPKC_FLAGS = -I src \\\n  -I$(LIBS)/text -I $(shell pwd) -I $(LOOP)\n\
            shim.o:\n\t$(CC) -I shim -c shim.c\n";
        assert_eq!(in_makefile(text), ["src", "../libs/text"]);
    }
}
