//! What to say of the name under an editor's cursor.

mod function;
mod variable;

use self::variable::Mention;
use super::{Evidence, Label, summary};
use crate::Error;
use crate::cfg::{BodyId, Callee, Item, Operation};
use crate::datalog::RelationId;
use crate::facts::Catalog;
use crate::modules::{FunctionId, Workspace};
use crate::rules::RuleSet;
use crate::syntax::Span;

/// The word at a position of the first named file, or just before it.
pub(crate) fn name_at(workspace: &Workspace, line: usize, column: usize) -> Option<Label> {
    let (id, module) = workspace.named().next()?;
    let file = module.sources.main();
    let line =
        (1..=file.line_of(file.text.len())).contains(&line).then(|| file.line_range(line))?;
    let mut offsets = file.text[line.clone()].char_indices().map(|(at, _)| line.start + at);
    let at = offsets.nth(column.checked_sub(1)?).unwrap_or(line.end);
    let is_letter = |it: char| it.is_alphanumeric() || it == '_';
    let start = file.text[..at].trim_end_matches(is_letter).len();
    let end = file.text.len() - file.text[at..].trim_start_matches(is_letter).len();
    (start < end).then(|| Label::in_file(id, file, start..end))
}

pub(crate) fn items_around(workspace: &Workspace, name: &Label) -> Vec<Item> {
    let span = Span::new(name.range.clone());
    let mut items = Item::named(workspace);
    items.retain(|item| {
        item.function().is_none_or(|it| workspace.function(it).extent().contains(span))
    });
    items
}

pub(crate) enum Subject {
    Function(FunctionId),
    Variable(Mention),
}

impl Subject {
    pub fn of(catalog: &Catalog, name: &Label) -> Option<Subject> {
        let span = Span::new(name.range.clone());
        let mut functions = catalog.workspace.modules[name.module].functions();
        let declared = functions.find(|(_, it)| it.name.span.contains(span)).map(|(id, _)| id);
        (declared.map(Subject::Function))
            .or_else(|| Mention::of(catalog, name).map(Subject::Variable))
            .or_else(|| called(catalog, name).map(Subject::Function))
    }

    pub fn relations(&self, rules: &RuleSet) -> Result<Vec<RelationId>, Error> {
        Ok(match self {
            Subject::Function(_) => {
                [summary::relations(rules)?, rules.all_typed(function::RELATIONS)?].concat()
            }
            Subject::Variable(_) => rules.all_typed(variable::RELATIONS)?,
        })
    }

    /// Markdown, or `None` if there is nothing to say.
    pub fn describe(&self, evidence: Evidence) -> Option<String> {
        let (name, clauses) = match self {
            Subject::Function(id) => function::describe(evidence, *id),
            Subject::Variable(mention) => mention.describe(evidence),
        };
        match &clauses[..] {
            [] => None,
            [only] => Some(format!("`{name}` {only}.")),
            several => Some(format!("`{name}`\n\n- {}", several.join("\n- "))),
        }
    }
}

fn bodies_with<'a>(catalog: &'a Catalog, name: &'a Label) -> impl Iterator<Item = BodyId> {
    let ids = (0..catalog.bodies.len()).map(BodyId::new);
    ids.filter(|&id| catalog.bodies[id].module == name.module)
}

/// The callee of the innermost call around `name`, if that is the name that it is called by.
fn called(catalog: &Catalog, name: &Label) -> Option<FunctionId> {
    let (span, after) = (Span::new(name.range.clone()), &name.source.text[name.range.end..]);
    let points = bodies_with(catalog, name).flat_map(|id| catalog.bodies[id].points());
    let calls = points.filter_map(|(_, point)| match &point.operation {
        Operation::Call(call) if point.span.contains(span) => Some((point.span, call)),
        _ => None,
    });
    let (_, call) = calls.min_by_key(|(span, _)| span.end - span.start)?;
    let id = match call.callee {
        Callee::Known(target) => target.function,
        Callee::Dynamic(method) => method,
        Callee::Unresolved(_) | Callee::Indirect => return None,
    };
    let is_own_name = catalog.workspace.function(id).name.name == name.text();
    let is_alias =
        after.starts_with('(') && !call.arguments.iter().any(|it| it.span.contains(span));
    (is_own_name || is_alias).then_some(id)
}

/// How to speak of a resource, and of its release.
struct Words {
    noun: &'static str,
    releases: &'static str,
    release: &'static str,
    released: &'static str,
}

impl Words {
    fn of(resource: Option<&str>) -> Words {
        let [noun, releases, release, released] = match resource {
            Some("memory") => ["allocation", "frees", "free", "freed"],
            Some("descriptor") => ["descriptor", "closes", "close", "closed"],
            Some("arena") => ["arena", "destroys", "destroy", "destroyed"],
            _ => ["resource", "releases", "release", "released"],
        };
        Words { noun, releases, release, released }
    }
}
