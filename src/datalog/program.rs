//! A checked set of rules: names resolved, types agreed, relations stratified.

use std::ops::Range;
use std::sync::Arc;

use regex_lite::Regex;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use smol_str::SmolStr;

use super::strata::Stratum;
use crate::ids::id;
use crate::text::TextFile;

/// The widest row that a relation may have.
pub(super) const MAX_COLUMNS: usize = 12;

id!(RelationId for Relation);
id!(RuleId for Rule);
id!(
    /// A variable or a constant of one rule. While the rule runs, each has a register.
    TermId for Term
);

/// A stretch of a rule file.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub file: Arc<TextFile>,
    pub span: Range<usize>,
}

impl Site {
    pub fn text(&self) -> &str {
        &self.file.text[self.span.clone()]
    }
}

impl std::fmt::Display for Site {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.file.name, self.file.line_of(self.span.start))
    }
}

/// A mistake in a rule as it was written, or a rule that outgrew its budget.
#[derive(Debug)]
pub(crate) struct RuleError {
    pub site: Site,
    pub message: String,
    pub help: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Type {
    pub name: SmolStr,
    pub is_number: bool,
}

impl Type {
    pub(super) const SYMBOL: Type = Type { name: SmolStr::new_inline("symbol"), is_number: false };
    pub(super) const NUMBER: Type = Type { name: SmolStr::new_inline("number"), is_number: true };

    pub(super) fn is_plain(&self) -> bool {
        *self == Type::SYMBOL || *self == Type::NUMBER
    }

    /// Whether every value of this type is also one of `other`.
    pub(super) fn is_within(&self, other: &Type) -> bool {
        self == other || *other == if self.is_number { Type::NUMBER } else { Type::SYMBOL }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: SmolStr,
    pub ty: Type,
}

#[derive(Clone, Debug)]
pub(crate) struct Relation {
    pub name: SmolStr,
    pub columns: Vec<Column>,
    pub doc: String,
    pub site: Site,
    pub is_input: bool,
    pub is_output: bool,
    pub rules: Vec<RuleId>,
}

impl Relation {
    /// Cells per stored row. The one possible row of a relation without columns is `[0]`.
    pub fn width(&self) -> usize {
        self.columns.len().max(1)
    }

    /// A leading underscore marks a helper that is no part of the interface.
    pub fn is_private(&self) -> bool {
        self.name.starts_with('_')
    }

    /// `name(column: Type, ..)`.
    pub fn signature(&self) -> String {
        let columns: Vec<String> =
            self.columns.iter().map(|it| format!("{}: {}", it.name, it.ty.name)).collect();
        format!("{}({})", self.name, columns.join(", "))
    }
}

#[derive(Clone, Debug)]
pub(super) enum TermKind {
    Variable(SmolStr),
    Wildcard,
    Number(i32),
    Text(String),
}

#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub(super) kind: TermKind,
    pub(super) ty: Type,
}

impl Term {
    pub(super) fn is_constant(&self) -> bool {
        matches!(self.kind, TermKind::Number(_) | TermKind::Text(_))
    }

    pub(super) fn is_wildcard(&self) -> bool {
        matches!(self.kind, TermKind::Wildcard)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Atom {
    pub relation: RelationId,
    pub terms: SmallVec<[TermId; 4]>,
    pub span: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Operator {
    pub const COMPARISONS: [Operator; 6] = {
        use Operator::*;
        [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual]
    };

    pub fn text(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">="][self as usize]
    }

    pub fn accepts(self, ordering: std::cmp::Ordering) -> bool {
        match self {
            Operator::Equal => ordering.is_eq(),
            Operator::NotEqual => ordering.is_ne(),
            Operator::Less => ordering.is_lt(),
            Operator::LessOrEqual => ordering.is_le(),
            Operator::Greater => ordering.is_gt(),
            Operator::GreaterOrEqual => ordering.is_ge(),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Test {
    Compare(Operator),
    /// `contains(part, whole)`, or with `false` its negation.
    Contains(bool),
    /// `match(pattern, whole)`, or with `false` its negation. The pattern is a constant.
    Match(Regex, bool),
}

#[derive(Clone, Debug)]
pub(super) struct Constraint {
    pub test: Test,
    pub left: TermId,
    pub right: TermId,
}

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub(super) head: Atom,
    pub(super) positive: Vec<Atom>,
    pub(super) negative: Vec<Atom>,
    pub(super) constraints: Vec<Constraint>,
    pub(super) terms: Vec<Term>,
    /// The body holds a literal `false`.
    pub(super) is_false: bool,
    pub site: Site,
}

impl Rule {
    pub fn head(&self) -> RelationId {
        self.head.relation
    }

    /// A warning for each variable that is mentioned just once, which is usually a misspelling.
    pub fn lone_variables(&self) -> impl Iterator<Item = RuleError> {
        let atoms = self.positive.iter().chain(&self.negative).chain([&self.head]);
        let compared = self.constraints.iter().flat_map(|it| [it.left, it.right]);
        let mentions: Vec<TermId> =
            atoms.flat_map(|it| it.terms.iter().copied()).chain(compared).collect();
        self.terms.iter().enumerate().filter_map(move |(index, term)| {
            let TermKind::Variable(name) = &term.kind else { return None };
            let is_lone = mentions.iter().filter(|it| it.index() == index).count() == 1;
            (is_lone && !name.starts_with('_')).then(|| RuleError {
                site: self.site.clone(),
                message: format!("variable `{name}` is used only once"),
                help: Some("if any value will do, write `_`".to_owned()),
            })
        })
    }

    pub fn reads(&self) -> impl Iterator<Item = RelationId> {
        self.positive.iter().chain(&self.negative).map(|atom| atom.relation)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Program {
    pub(super) types: FxHashMap<SmolStr, Type>,
    pub(super) names: FxHashMap<SmolStr, RelationId>,
    pub(super) relations: Vec<Relation>,
    /// How many of the relations come from before the files that were added last.
    pub(super) inherited: usize,
    pub(super) rules: Vec<Rule>,
    /// Each stratum comes after those that it reads.
    pub(super) strata: Vec<Stratum>,
}

impl Program {
    pub fn find(&self, name: &str) -> Option<RelationId> {
        self.names.get(name).copied()
    }

    pub fn relation(&self, id: RelationId) -> &Relation {
        &self.relations[id]
    }

    pub fn relations(&self) -> impl Iterator<Item = (RelationId, &Relation)> {
        self.relations.iter().enumerate().map(|(index, it)| (RelationId::new(index), it))
    }

    pub fn rule(&self, id: RuleId) -> &Rule {
        &self.rules[id]
    }

    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// The public relation that `name` is probably a misspelling of.
    pub fn nearest(&self, name: &str) -> Option<&str> {
        let public = self.relations.iter().filter(|relation| !relation.is_private());
        crate::text::nearest(name, public.map(|relation| relation.name.as_str()))
    }

    /// For each relation, whether one of `goals` depends on it.
    pub fn needed_for(&self, goals: &[RelationId]) -> Vec<bool> {
        let mut needed = vec![false; self.relations.len()];
        let mut pending = goals.to_vec();
        while let Some(relation) = pending.pop() {
            if !std::mem::replace(&mut needed[relation.index()], true) {
                let rules = self.relations[relation].rules.iter();
                pending.extend(rules.flat_map(|&rule| self.rules[rule].reads()));
            }
        }
        needed
    }

    /// Drops the rules of a relation, for a host that supplies its rows from elsewhere.
    pub fn treat_as_input(&mut self, relation: RelationId) {
        self.relations[relation].rules.clear();
        self.relations[relation].is_input = true;
        self.stratify();
    }
}
