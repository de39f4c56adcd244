//! Multiplies out disjunctions: `a, (b ; !(c, d))` is `a, b` or `a, !c` or `a, !d`.

use super::Checked;
use crate::datalog::parse::{Claim, Literal, Mistake};

/// Each becomes a rule of its own.
const MAX_ALTERNATIVES: usize = 1024;

/// A literal that is not a group, and whether it must hold or fail.
#[derive(Clone, Copy)]
pub(super) struct Signed<'a> {
    pub literal: &'a Literal<'a>,
    pub holds: bool,
}

pub(super) type Conjunction<'a> = Vec<Signed<'a>>;

pub(super) fn expand<'a>(
    alternatives: &'a [Vec<Literal<'a>>],
    holds: bool,
) -> Checked<Vec<Conjunction<'a>>> {
    combine(alternatives.iter().map(|it| expand_conjunction(it, holds)), !holds)
}

pub(super) fn expand_conjunction<'a>(
    literals: &'a [Literal<'a>],
    holds: bool,
) -> Checked<Vec<Conjunction<'a>>> {
    let signed = |literal: &'a Literal<'a>| Signed { literal, holds: holds != literal.negated };
    if holds && !literals.iter().any(|it| matches!(it.claim, Claim::Group(_))) {
        return Ok(vec![literals.iter().map(signed).collect()]);
    }
    let parts = literals.iter().map(signed).map(|it| match &it.literal.claim {
        Claim::Group(group) => expand(group, it.holds),
        _ => Ok(vec![vec![it]]),
    });
    combine(parts, holds)
}

/// The ways to satisfy all of `parts`, or else any one of them.
fn combine<'a>(
    parts: impl Iterator<Item = Checked<Vec<Conjunction<'a>>>>,
    needs_all: bool,
) -> Checked<Vec<Conjunction<'a>>> {
    let mut ways: Vec<Conjunction> = if needs_all { vec![Vec::new()] } else { Vec::new() };
    for part in parts {
        let part = part?;
        let count = if needs_all { ways.len() * part.len() } else { ways.len() + part.len() };
        if count > MAX_ALTERNATIVES {
            let message = format!("a rule has at most {MAX_ALTERNATIVES} alternatives");
            return Err(Mistake::new(&part[0][0].literal.span, message)
                .help("give a disjunction a relation of its own"));
        }
        if needs_all {
            let pairs = ways.iter().flat_map(|way| part.iter().map(move |it| [&way[..], it]));
            ways = pairs.map(|pair| pair.concat()).collect();
        } else {
            ways.extend(part);
        }
    }
    Ok(ways)
}
