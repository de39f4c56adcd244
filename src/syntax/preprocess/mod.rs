//! The `%` preprocessor: a text pass before lexing, which remembers where each byte came from.
//!
//! This file scans text and replaces names. [`directives`] handles the `%` lines.

mod arithmetic;
mod directives;
mod origins;
mod text_macro;

use std::path::{Path, PathBuf};
use std::rc::Rc;

pub(super) use origins::Origins;
use origins::Provenance;
use rustc_hash::{FxHashMap, FxHashSet};
use text_macro::TextMacro;

use super::{Problem, ProblemKind, Sources, Span};
use crate::limits;
use crate::overlay::Overlay;

pub(super) struct Expanded {
    pub text: String,
    pub origins: Origins,
}

/// `None` if the file does not use the preprocessor, as nearly none does.
pub(super) fn run(
    sources: &mut Sources,
    path: &Path,
    overlay: &Overlay,
    problems: &mut Vec<Problem>,
) -> Option<Expanded> {
    let main = sources.main().clone();
    let mut words = main.text.split('%').skip(1).map(leading_word);
    if !words.any(|word| word == "str" || directives::NAMES.contains(&word)) {
        return None;
    }
    let mut preprocessor = Preprocessor {
        sources,
        overlay,
        problems,
        output: Expanded { text: String::new(), origins: Origins::default() },
        budget: main.text.len() + limits::PREPROCESSED_BYTES,
        depth: 0,
        path: path.to_owned(),
        included: overlay.find(path).into_iter().collect(),
        definitions: FxHashMap::default(),
        expanding: Vec::new(),
        contexts: Vec::new(),
        counter: 0,
        expansions: 0,
    };
    if let Err(problem) = preprocessor.process(&main.text, Provenance::Written(0)) {
        // Half a file would only add errors of its own.
        preprocessor.output.text.clear();
        preprocessor.problems.push(problem);
    }
    Some(preprocessor.output)
}

#[derive(Clone)]
enum Definition {
    Constant(Rc<str>),
    Macro(Rc<TextMacro>),
}

/// A limit was passed, so preprocessing stops.
type Fatal<T = ()> = Result<T, Problem>;

struct Preprocessor<'a> {
    sources: &'a mut Sources,
    overlay: &'a Overlay,
    problems: &'a mut Vec<Problem>,
    output: Expanded,
    /// How many more bytes may be scanned.
    budget: usize,
    depth: usize,
    path: PathBuf,
    included: FxHashSet<PathBuf>,
    definitions: FxHashMap<String, Definition>,
    expanding: Vec<String>,
    contexts: Vec<String>,
    counter: usize,
    expansions: usize,
}

impl Preprocessor<'_> {
    fn report(&mut self, span: Span, message: impl Into<String>) {
        if self.problems.len() < limits::SYNTAX_ERRORS {
            self.problems.push(Problem {
                kind: ProblemKind::Syntax,
                span,
                message: message.into(),
            });
        }
    }

    fn emit(&mut self, text: &str, provenance: Provenance) {
        self.output.origins.record(self.output.text.len(), provenance);
        self.output.text.push_str(text);
    }

    fn charge(&mut self, bytes: usize, span: Span) -> Fatal {
        let message = match self.budget.checked_sub(bytes) {
            _ if self.depth > limits::EXPANSION_DEPTH => {
                format!("expansions and includes nest more than {} deep", limits::EXPANSION_DEPTH)
            }
            None => {
                format!("preprocessing adds more than {} MiB", limits::PREPROCESSED_BYTES >> 20)
            }
            Some(left) => {
                self.budget = left;
                return Ok(());
            }
        };
        Err(Problem { kind: ProblemKind::Limit, span, message })
    }

    /// Processes text that `cause` brought in.
    fn nested(&mut self, text: &str, provenance: Provenance, cause: Span) -> Fatal {
        self.depth += 1;
        self.charge(text.len() + 1, cause)?;
        self.process(text, provenance)?;
        self.depth -= 1;
        Ok(())
    }

    fn process(&mut self, text: &str, provenance: Provenance) -> Fatal {
        let mut conditions = directives::Conditions::default();
        let (mut at, mut line_is_blank, mut in_template) = (0, true, false);
        while at < text.len() {
            let (rest, here) = (&text[at..], provenance.after(at));
            let directive = rest.strip_prefix('%').map(leading_word);
            if let Some(name) =
                directive.filter(|it| line_is_blank && directives::NAMES.contains(it))
            {
                at += self.directive(name, rest, here, &mut conditions)?;
                continue;
            }
            let mut piece = piece(rest, in_template);
            in_template ^= piece == "`";
            line_is_blank = piece == "\n" || line_is_blank && piece.trim().is_empty();
            if conditions.is_active() {
                match self.replace(piece, rest, here)? {
                    Some(length) => piece = &rest[..length],
                    None => self.emit(piece, here),
                }
            }
            at += piece.len();
        }
        if let Some(span) = conditions.unclosed() {
            self.report(span, "this conditional has no `%endif`");
        }
        Ok(())
    }

    /// Expands what starts with `piece`, if anything does, and tells how much of `rest` it took.
    fn replace(&mut self, piece: &str, rest: &str, here: Provenance) -> Fatal<Option<usize>> {
        if let Some(after) = rest.strip_prefix("%$") {
            let name = leading_word(after);
            let span = here.span(2 + name.len());
            match self.contexts.last() {
                Some(context) => {
                    let local = format!("{context}_{}_{name}", self.contexts.len());
                    self.generate(&local, span)?;
                }
                None => self.report(span, "`%$` needs a context: open one with `%push`"),
            }
            return Ok(Some(2 + name.len()));
        }
        if rest.starts_with("%str(") {
            let (arguments, length) = text_macro::arguments(&rest[4..]);
            self.generate(&text_macro::quote(&arguments.join(", ")), here.span(4 + length))?;
            return Ok(Some(4 + length));
        }
        let name = if piece == "%" { leading_word(&rest[1..]) } else { piece };
        let mut length = name.len() + usize::from(piece == "%");
        let definition = self.definitions.get(name).cloned();
        let is_recursive = definition.is_some() && self.expanding.iter().any(|it| it == name);
        let replacement = match (definition, piece) {
            (Some(Definition::Constant(_)), _) if is_recursive => return Ok(None),
            (Some(Definition::Constant(text)), _) => text.to_string(),
            (Some(Definition::Macro(definition)), _) => {
                let (arguments, taken) = definition.read_call(&rest[length..]);
                length += taken;
                self.expansions += 1;
                let span = here.span(length);
                self.charge(definition.size_with(&arguments), span)?;
                let expanded = definition.expand(&arguments, self.expansions);
                match expanded
                    .and_then(|it| if is_recursive { Err("calls itself".into()) } else { Ok(it) })
                {
                    Ok(text) => text,
                    Err(reason) => {
                        self.report(span, format!("macro `{name}` {reason}"));
                        return Ok(Some(length));
                    }
                }
            }
            (None, "__FILE__") => text_macro::quote(&self.path.to_string_lossy()),
            (None, "__LINE__") => {
                let (file, range) = self.sources.locate(here.span(length));
                file.line_of(range.start).to_string()
            }
            (None, "__COUNTER__") => {
                self.counter += 1;
                (self.counter - 1).to_string()
            }
            (None, _) => return Ok(None),
        };
        let span = here.span(length);
        self.expanding.push(name.to_owned());
        self.nested(&replacement, Provenance::Generated(span), span)?;
        self.expanding.pop();
        Ok(Some(length))
    }

    fn generate(&mut self, text: &str, cause: Span) -> Fatal {
        self.charge(text.len(), cause)?;
        self.emit(text, Provenance::Generated(cause));
        Ok(())
    }
}

fn leading_word(text: &str) -> &str {
    &text[..text.find(|it: char| !it.is_ascii_alphanumeric() && it != '_').unwrap_or(text.len())]
}

/// The word, comment, quoted literal or single character at the start of `text`.
fn piece(text: &str, in_template: bool) -> &str {
    let first = |count: usize| text.char_indices().nth(count).map_or(text.len(), |(at, _)| at);
    let length = match text.as_bytes() {
        [b'\\', ..] if in_template => first(2),
        _ if !leading_word(text).is_empty() => leading_word(text).len(),
        _ if in_template => first(1),
        [b'/', b'/', ..] => text.find('\n').unwrap_or(text.len()),
        [b'/', b'*', ..] => text[2..].find("*/").map_or(text.len(), |at| at + 4),
        [b'\'', b'\\', _, b'\'', ..] => 4,
        [b'\'', _, b'\'', ..] => 3,
        [b'"', after @ ..] => {
            let mut escaped = false;
            let closing = after.iter().position(|&byte| {
                let closes = byte == b'"' && !escaped;
                escaped = byte == b'\\' && !escaped;
                closes
            });
            closing.map_or(text.len(), |at| at + 2)
        }
        _ => first(1),
    };
    &text[..length]
}

/// The pieces of `text`, each with the text from its start on.
fn pieces(mut text: &str) -> impl Iterator<Item = (&str, &str)> {
    std::iter::from_fn(move || {
        let (rest, piece) = (text, piece(text, false));
        text = &text[piece.len()..];
        (!piece.is_empty()).then_some((piece, rest))
    })
}

/// The first line of `text` without its comments, and the length that it had.
fn first_line(text: &str) -> (String, usize) {
    let (mut line, mut length) = (String::new(), 0);
    for (piece, _) in pieces(text).take_while(|(piece, _)| *piece != "\n") {
        length += piece.len();
        line.push_str(if piece.starts_with("//") || piece.starts_with("/*") { " " } else { piece });
    }
    (line.trim().to_owned(), length)
}
