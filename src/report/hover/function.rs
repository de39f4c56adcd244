//! A function's summary, in words.

use super::Words;
use crate::datalog::number_of;
use crate::modules::FunctionId;
use crate::report::{Evidence, Summary};
use crate::syntax::ast::FunctionBody;

pub(super) const RELATIONS: [(&str, &str); 1] =
    [("releases_param", "Function, number, symbol, symbol")];

/// Its name, and what it does.
pub(super) fn describe(evidence: Evidence, id: FunctionId) -> (String, Vec<String>) {
    let (function, summary) = (evidence.catalog.workspace.function(id), Summary::of(evidence, id));
    let mut clauses = Vec::new();
    for (index, parameter) in function.signature.parameters.iter().enumerate() {
        let name = &parameter.name.name;
        let mut releases = releases(evidence, id, index, name);
        let is_in = |list: &[usize]| list.contains(&index);
        let is_untold = releases.is_empty();
        clauses.append(&mut releases);
        let effects = [
            (is_untold && is_in(&summary.frees_param_indices), "frees"),
            (is_untold && is_in(&summary.destroys_attribute_param_indices), "destroys"),
            (is_in(&summary.keeps_param_indices), "may keep"),
            (is_in(&summary.uses_param_indices), "reads or writes through"),
            (is_in(&summary.returns_param_indices), "may return"),
            (is_in(&summary.escapes_param_arena_indices), "returns a handle into"),
            (summary.return_borrow_source_param == Some(index), "returns a borrow of"),
        ];
        let effects = effects.into_iter().filter(|&(has_it, _)| has_it);
        clauses.extend(effects.map(|(_, verb)| format!("{verb} `{name}`")));
    }
    if summary.returns_fresh_allocation {
        clauses.push("returns a new allocation, which its caller owns".to_owned());
    }
    if clauses.is_empty() {
        clauses.push(String::from(match function.body {
            FunctionBody::Block(_) => "frees, keeps and returns nothing that it is given",
            FunctionBody::Absent => "has no body, and no known effect",
            FunctionBody::Unreadable => "has no body that can be read, so its effects are unknown",
        }));
    }
    (summary.name, clauses)
}

fn releases(evidence: Evidence, id: FunctionId, index: usize, name: &str) -> Vec<String> {
    let rows = evidence.rows("releases_param", &[evidence.catalog.function_cell(id)]);
    let own = rows.filter(|&[_, at, _, _]| usize::try_from(number_of(at)) == Ok(index));
    let clause = |[_, _, resource, when]: [_; 4]| {
        let Words { releases, release, .. } = Words::of(evidence.word(resource));
        match evidence.word(when) {
            Some("always") => format!("{releases} `{name}`"),
            Some("on success") => format!("{releases} `{name}` when it succeeds"),
            Some("on failure") => format!("{releases} `{name}` when it fails"),
            _ => format!("may {release} `{name}`"),
        }
    };
    own.map(clause).collect()
}
