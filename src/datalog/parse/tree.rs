//! Rule files as they are written.

use std::ops::Range;

use super::Word;
use crate::datalog::functor::{Fold, Functor};
use crate::datalog::program::{Operator, Parameter};

pub(in crate::datalog) enum Value<'a> {
    Variable(&'a str),
    Wildcard,
    Number(i32),
    /// With its escapes still in it.
    Text(&'a str),
    Call(Functor, Vec<Term<'a>>),
    Cast(Box<Term<'a>>, Word<'a>),
    Aggregate(Box<Aggregate<'a>>),
}

pub(in crate::datalog) struct Aggregate<'a> {
    pub fold: Fold,
    pub value: Option<Term<'a>>,
    pub body: Vec<Literal<'a>>,
}

pub(in crate::datalog) struct Term<'a> {
    pub value: Value<'a>,
    pub span: Range<usize>,
}

pub(in crate::datalog) struct Atom<'a> {
    pub name: Word<'a>,
    pub terms: Vec<Term<'a>>,
    pub span: Range<usize>,
}

pub(in crate::datalog) struct Literal<'a> {
    pub negated: bool,
    pub claim: Claim<'a>,
    pub span: Range<usize>,
}

pub(in crate::datalog) enum Claim<'a> {
    Atom(Atom<'a>),
    Comparison { operator: Operator, left: Term<'a>, right: Term<'a> },
    Truth(bool),
    Group(Alternatives<'a>),
}

/// Conjunctions, of which one must hold.
pub(in crate::datalog) type Alternatives<'a> = Vec<Vec<Literal<'a>>>;

pub(in crate::datalog) enum TypeDefinition<'a> {
    Subtype(Word<'a>),
    /// With one member, an alias.
    Union(Vec<Word<'a>>),
}

pub(in crate::datalog) enum Statement<'a> {
    Type { name: Word<'a>, definition: TypeDefinition<'a> },
    Declaration { name: Word<'a>, columns: Vec<(Word<'a>, Word<'a>)>, doc: Vec<Word<'a>> },
    Input(Word<'a>, Vec<Parameter>),
    Output(Word<'a>, Vec<Parameter>),
    Include { path: String, span: Range<usize> },
    Rule { heads: Vec<Atom<'a>>, body: Alternatives<'a>, span: Range<usize> },
}

impl<'a> Term<'a> {
    /// Visits the variables and aggregates in this term, but not what is inside an aggregate.
    pub fn leaves<'t>(&'t self, visit: &mut impl FnMut(&'t Term<'a>)) {
        match &self.value {
            Value::Call(_, operands) => operands.iter().for_each(|it| it.leaves(visit)),
            Value::Cast(operand, _) => operand.leaves(visit),
            Value::Variable(_) | Value::Aggregate(_) => visit(self),
            Value::Wildcard | Value::Number(_) | Value::Text(_) => {}
        }
    }
}

impl<'a> Literal<'a> {
    /// Visits the [`Term::leaves`] of each term.
    pub fn leaves<'t>(&'t self, visit: &mut impl FnMut(&'t Term<'a>)) {
        match &self.claim {
            Claim::Atom(atom) => atom.terms.iter().for_each(|it| it.leaves(visit)),
            Claim::Comparison { left, right, .. } => {
                left.leaves(visit);
                right.leaves(visit);
            }
            Claim::Group(group) => group.iter().flatten().for_each(|it| it.leaves(visit)),
            Claim::Truth(_) => {}
        }
    }
}

impl<'a> Aggregate<'a> {
    /// The variables that it shares with the rule around it, if that mentions them too. As in
    /// Soufflé, one that the value is made of and that an atom here binds is always its own.
    pub fn open_variables(&self) -> Vec<Word<'a>> {
        let mut found = Vec::new();
        let mut note = |term: &Term<'a>| match &term.value {
            Value::Variable(text) => found.push(Word { text, span: term.span.clone() }),
            Value::Aggregate(inner) => found.extend(inner.open_variables()),
            _ => {}
        };
        self.value.iter().for_each(|it| it.leaves(&mut note));
        self.body.iter().for_each(|it| it.leaves(&mut note));
        let own = self.own_variables();
        found.retain(|it| !own.contains(&it.text));
        found
    }

    pub fn own_variables(&self) -> Vec<&'a str> {
        let is_bound = |name: &str| {
            self.body.iter().any(|literal| match &literal.claim {
                Claim::Atom(atom) if !literal.negated => atom
                    .terms
                    .iter()
                    .any(|it| matches!(it.value, Value::Variable(it) if it == name)),
                _ => false,
            })
        };
        let mut own = Vec::new();
        self.value.iter().for_each(|value| {
            value.leaves(&mut |term| match term.value {
                Value::Variable(name) if is_bound(name) => own.push(name),
                _ => {}
            });
        });
        own
    }
}
