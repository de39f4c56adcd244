//! The documentation of each code. `docs/codes.md` is its one source, and tests run its examples.

const MANUAL: &str = include_str!("../../docs/codes.md");

pub(crate) struct Page {
    pub code: &'static str,
    pub title: &'static str,
    pub markdown: &'static str,
}

pub(crate) fn all() -> impl Iterator<Item = Page> {
    MANUAL.split("\n## ").skip(1).filter_map(|section| {
        let (heading, markdown) = section.split_once('\n')?;
        let (code, title) = heading.trim_end().split_once(": ")?;
        Some(Page { code, title, markdown: markdown.trim() })
    })
}

/// Also finds `aria-026`, `aria26` and `26`.
pub(crate) fn find(code: &str) -> Option<Page> {
    fn parts(code: &str) -> (&str, Option<u32>) {
        let prefix = code.trim_end_matches(|it: char| it.is_ascii_digit());
        (prefix.trim_end_matches('-'), code[prefix.len()..].parse().ok())
    }
    let (prefix, number) = parts(code);
    all().find(|page| {
        parts(page.code).1 == number
            && (prefix.is_empty() || prefix.eq_ignore_ascii_case(parts(page.code).0))
    })
}

pub(crate) fn nearest(code: &str) -> Option<&'static str> {
    crate::text::nearest(&code.to_uppercase(), all().map(|page| page.code))
}

/// Why `code` is not one, with the nearest that is.
pub(crate) fn unknown(code: &str) -> crate::Error {
    let hint = nearest(code).map(|near| format!("did you mean `{near}`? ")).unwrap_or_default();
    crate::Error::new(format!("unknown code `{code}`: {hint}`npk-facts explain` lists them all"))
}

impl Page {
    /// What the code means, on one line.
    pub fn first_paragraph(&self) -> String {
        self.markdown.lines().take_while(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
    }

    /// The page for a terminal: each example is indented under its file's name.
    pub fn plain_text(&self) -> String {
        let mut text = format!("{}: {}\n\n", self.code, self.title);
        let mut in_example = false;
        for line in self.markdown.lines() {
            match line.strip_prefix("```") {
                Some(info) => {
                    in_example = !in_example;
                    text.extend(info.split_once(' ').map(|(_, file)| format!("  {file}:\n")));
                }
                None if in_example => text.extend(["    ", line, "\n"]),
                None => text.extend([line, "\n"]),
            }
        }
        text
    }
}
