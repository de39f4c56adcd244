//! Checks one rule: arities, column types, and that the body binds every variable.

use std::ops::Range;

use regex_lite::Regex;
use smallvec::SmallVec;

use super::Checked;
use super::alternatives::Signed;
use crate::datalog::functor::Functor;
use crate::datalog::parse::{self, Claim, Mistake, Value, unescape};
use crate::datalog::program::{
    Atom, Body, Column, Constraint, MAX_COLUMNS, Operator, Program, RelationId, Rule, Site, Term,
    TermId, TermKind, Test,
};
use crate::datalog::types::Type;
use crate::text::counted;

/// Long enough for any rule that a person writes, and it bounds the depth of a join.
const MAX_LITERALS: usize = 100;

pub(super) fn check_rule<'a>(
    program: &'a Program,
    head: &'a parse::Atom<'a>,
    body: &[Signed<'a>],
    site: Site,
) -> Checked<Rule> {
    let mut checker = Checker::new(program, site);
    program.resolve_relation(&head.name)?;
    checker.literals(body, &head.terms)?;
    let head = checker.atom(head, Role::Head)?;
    Ok(checker.finish(head))
}

/// Gives a body the head `relation(..)`, with a column for each named variable. The variables
/// that are among the `earlier` columns come in their order.
pub(super) fn check_query<'a>(
    program: &'a Program,
    relation: RelationId,
    body: &[Signed<'a>],
    earlier: &[Column],
    site: Site,
) -> Checked<(Rule, Vec<Column>)> {
    let mut checker = Checker::new(program, site);
    checker.literals(body, &[])?;
    let mut names: Vec<&str> = checker.scope.iter().map(|(name, _)| *name).collect();
    names.sort_by_key(|name| earlier.iter().position(|it| it.name == *name));
    checker.project(relation, &names)
}

/// Gives a body the head `relation(..)`, with a column for each of the variables `names`.
pub(super) fn check_view<'a>(
    program: &'a Program,
    relation: RelationId,
    body: &[Signed<'a>],
    names: &[&str],
    site: Site,
) -> Checked<(Rule, Vec<Column>)> {
    let mut checker = Checker::new(program, site);
    checker.literals(body, &[])?;
    checker.project(relation, names)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Positive,
    Negative,
    Head,
}

pub(super) struct Checker<'a> {
    pub program: &'a Program,
    pub site: Site,
    pub terms: Vec<Term>,
    /// The rule's body, or that of the aggregate in hand.
    pub body: Body,
    /// The variables that have a value here.
    pub scope: Vec<(&'a str, TermId)>,
    /// The variables that are written outside the aggregates of this body.
    pub mentioned: Vec<&'a str>,
    /// The terms that take whatever subtype their use asks for, as a constant does.
    pub adaptable: Vec<TermId>,
    /// The expressions in positive atoms, each with the term that stands in for it.
    postponed: Vec<(TermId, &'a parse::Term<'a>)>,
}

impl<'a> Checker<'a> {
    fn new(program: &'a Program, site: Site) -> Self {
        Checker {
            program,
            site,
            terms: Vec::with_capacity(16),
            body: Body::default(),
            scope: Vec::with_capacity(16),
            mentioned: Vec::with_capacity(32),
            adaptable: Vec::new(),
            postponed: Vec::new(),
        }
    }

    fn finish(self, head: Atom) -> Rule {
        Rule { head, body: self.body, terms: self.terms, site: self.site }
    }

    fn project(self, relation: RelationId, names: &[&str]) -> Checked<(Rule, Vec<Column>)> {
        let span = self.site.span.clone();
        if names.len() > MAX_COLUMNS {
            let message = format!("a query or a mark has at most {MAX_COLUMNS} variables");
            return Err(Mistake::new(&span, message).help("write `_` for some"));
        }
        let (mut terms, mut columns) = (SmallVec::new(), Vec::new());
        for &name in names {
            let term = self.find(name).ok_or_else(|| self.unbound(name, &span))?;
            terms.push(term);
            columns.push(Column { name: name.into(), ty: self.terms[term].ty.clone() });
        }
        Ok((self.finish(Atom { relation, terms, span }), columns))
    }

    /// Fills the body in hand. `results` are the terms that are made from it.
    pub fn literals(&mut self, body: &[Signed<'a>], results: &[parse::Term<'a>]) -> Checked<()> {
        if body.len() > MAX_LITERALS {
            let message = format!("a rule body has at most {MAX_LITERALS} literals");
            return Err(Mistake::new(&self.site.span, message));
        }
        let mut mention = |term: &parse::Term<'a>| {
            if let Value::Variable(name) = term.value {
                self.mentioned.push(name);
            }
        };
        results.iter().for_each(|it| it.leaves(&mut mention));
        body.iter().for_each(|it| it.literal.leaves(&mut mention));

        let mut rest = Vec::new();
        for &signed in body {
            match &signed.literal.claim {
                Claim::Atom(atom) if signed.holds && !is_text_test(atom) => {
                    let atom = self.atom(atom, Role::Positive)?;
                    self.body.positive.push(atom);
                }
                _ => rest.push(signed),
            }
        }
        let postponed = std::mem::take(&mut self.postponed);
        while let Some((position, (name, value))) =
            rest.iter().enumerate().find_map(|(at, it)| Some((at, self.binding(*it)?)))
        {
            let signed = rest.remove(position);
            self.bind(name, value, &signed.literal.span)?;
            self.note_denial(signed);
        }
        for (stand_in, term) in postponed {
            let value = self.value(term, Some(&self.terms[stand_in].ty.clone()))?;
            self.compare(Operator::Equal, stand_in, value, &term.span)?;
        }
        rest.into_iter().try_for_each(|it| self.condition(it).map(|()| self.note_denial(it)))
    }

    fn note_denial(&mut self, Signed { literal, holds }: Signed) {
        let constraint = self.body.constraints.last_mut().filter(|it| it.span == literal.span);
        constraint.into_iter().for_each(|it| it.is_denied = holds == literal.negated);
    }

    /// A literal that binds nothing.
    fn condition(&mut self, Signed { literal, holds }: Signed<'a>) -> Checked<()> {
        match &literal.claim {
            Claim::Atom(atom) if is_text_test(atom) => {
                self.text_test(atom, holds, &literal.span)?
            }
            Claim::Atom(atom) => {
                let atom = self.atom(atom, Role::Negative)?;
                self.body.negative.push(atom);
            }
            Claim::Comparison { operator, left, right } => {
                // An aggregate's own complaint says more than that its result is unbound.
                if matches!(right.value, Value::Aggregate(_)) && !self.is_ready(left) {
                    self.value(right, None)?;
                }
                let (left_type, right_type) = (self.variable_type(left), self.variable_type(right));
                let left = self.value(left, right_type.as_ref())?;
                let right = self.value(right, left_type.as_ref())?;
                self.cap_count(left, right);
                self.cap_count(right, left);
                let operator = if holds { *operator } else { operator.negated() };
                self.compare(operator, left, right, &literal.span)?;
            }
            Claim::Truth(truth) => self.body.is_false |= *truth != holds,
            Claim::Group(_) => unreachable!("groups are multiplied out first"),
        }
        Ok(())
    }

    fn atom(&mut self, atom: &'a parse::Atom<'a>, role: Role) -> Checked<Atom> {
        let id = self.program.resolve_relation(&atom.name)?;
        let relation = self.program.relation(id);
        let declared = || format!("it is declared as `{}`", relation.signature());
        if atom.terms.len() != relation.columns.len() {
            let (name, given) = (&relation.name, atom.terms.len());
            let columns = counted(relation.columns.len(), "column");
            let message = format!("`{name}` has {columns}, but is given {given}");
            return Err(Mistake::new(&atom.span, message).help(declared()));
        }
        let mut terms = SmallVec::with_capacity(atom.terms.len());
        for (term, column) in atom.terms.iter().zip(&relation.columns) {
            let mut term_id = match term.value {
                Value::Wildcard if role != Role::Head => self.add(TermKind::Wildcard, &column.ty),
                Value::Variable(name) if role == Role::Positive && self.find(name).is_none() => {
                    self.declare(name, &column.ty)
                }
                Value::Call(..) | Value::Cast(..) | Value::Aggregate(_)
                    if role == Role::Positive =>
                {
                    let stand_in = self.add(TermKind::Computed, &column.ty);
                    self.postponed.push((stand_in, term));
                    stand_in
                }
                _ => self.value(term, Some(&column.ty))?,
            };
            if are_name_and_id(&self.terms[term_id].ty, &column.ty) {
                term_id = self.respell(term, term_id, &column.ty, role)?;
            }
            let may_narrow = role == Role::Positive || self.adaptable.contains(&term_id);
            let ty = &mut self.terms[term_id].ty;
            if may_narrow && column.ty.is_within(ty) {
                *ty = column.ty.clone();
            }
            if !(ty.is_within(&column.ty) || role != Role::Head && column.ty.overlaps(ty)) {
                let written = &self.site.file.text[term.span.clone()];
                let message = format!(
                    "`{written}` has type `{}`, but column `{}` of `{}` has type `{}`",
                    ty.name, column.name, relation.name, column.ty.name
                );
                return Err(Mistake::new(&term.span, message).help(declared()));
            }
            terms.push(term_id);
        }
        Ok(Atom { relation: id, terms, span: atom.span.clone() })
    }

    /// A term for a column of type `wanted` that is spelt as `id` is.
    fn respell(
        &mut self,
        written: &parse::Term,
        id: TermId,
        wanted: &Type,
        role: Role,
    ) -> Checked<TermId> {
        if wanted.is_plain() {
            return self.call(Functor::NameOf, &[id], wanted, &written.span);
        } else if role == Role::Negative || self.adaptable.contains(&id) {
            return self.call(Functor::IdOf, &[id], wanted, &written.span);
        } else if role == Role::Head {
            return Ok(id);
        }
        // From here on the variable is the id, and the term that it was is that id's name.
        let narrow = self.add(self.terms[id].kind.clone(), wanted);
        self.scope.iter_mut().filter(|it| it.1 == id).for_each(|it| it.1 = narrow);
        let name = self.call(Functor::NameOf, &[narrow], &Type::SYMBOL, &written.span)?;
        self.constrain(Test::Compare(Operator::Equal), id, name, &(0..0));
        Ok(narrow)
    }

    /// The variable that an equality gives a value to, and that value.
    fn binding(&self, signed: Signed<'a>) -> Option<(&'a str, &'a parse::Term<'a>)> {
        let Claim::Comparison { operator, left, right } = &signed.literal.claim else {
            return None;
        };
        let is_equality =
            *operator == if signed.holds { Operator::Equal } else { Operator::NotEqual };
        [(left, right), (right, left)].into_iter().find_map(|(unknown, known)| {
            let Value::Variable(name) = unknown.value else { return None };
            (is_equality && self.find(name).is_none() && self.is_ready(known))
                .then_some((name, known))
        })
    }

    fn bind(
        &mut self,
        name: &'a str,
        value: &'a parse::Term<'a>,
        span: &Range<usize>,
    ) -> Checked<()> {
        let value = self.value(value, None)?;
        let variable = self.declare(name, &self.terms[value].ty.clone());
        if self.terms[value].is_constant() || self.adaptable.contains(&value) {
            self.adaptable.push(variable);
        }
        self.constrain(Test::Compare(Operator::Equal), variable, value, span);
        Ok(())
    }

    fn compare(
        &mut self,
        operator: Operator,
        mut left: TermId,
        mut right: TermId,
        span: &Range<usize>,
    ) -> Checked<()> {
        let (a, b) = (&self.terms[left].ty, &self.terms[right].ty);
        if !a.overlaps(b) {
            let message = format!("cannot compare a `{}` with a `{}`", a.name, b.name);
            return Err(Mistake::new(span, message));
        }
        if are_name_and_id(a, b) {
            let id = if a.is_plain() { &mut right } else { &mut left };
            *id = self.call(Functor::NameOf, &[*id], &Type::SYMBOL, span)?;
        }
        self.constrain(Test::Compare(operator), left, right, span);
        Ok(())
    }

    pub fn constrain(&mut self, test: Test, left: TermId, right: TermId, span: &Range<usize>) {
        self.body.constraints.push(Constraint {
            test,
            left,
            right,
            span: span.clone(),
            is_denied: false,
        });
    }

    fn text_test(
        &mut self,
        atom: &'a parse::Atom<'a>,
        expected: bool,
        span: &Range<usize>,
    ) -> Checked<()> {
        let wrong = || Mistake::new(&atom.span, format!("`{}` takes two symbols", atom.name.text));
        let [needle, subject] = &atom.terms[..] else { return Err(wrong()) };
        let (left, right) = (self.value(needle, None)?, self.value(subject, None)?);
        if self.terms[left].ty.is_number || self.terms[right].ty.is_number {
            return Err(wrong());
        }
        let test = match (atom.name.text, &needle.value) {
            ("contains", _) => Test::Contains(expected),
            (_, Value::Text(pattern)) => Regex::new(&format!("^(?:{})$", unescape(pattern, true)))
                .map(|regex| Test::Match(regex, expected))
                .map_err(|error| Mistake::new(&needle.span, format!("bad pattern: {error}")))?,
            _ => {
                let feature = "a `match` pattern that is not a string constant";
                return Err(Mistake::unsupported(&needle.span, feature));
            }
        };
        self.constrain(test, left, right, span);
        Ok(())
    }

    fn variable_type(&self, term: &parse::Term) -> Option<Type> {
        let Value::Variable(name) = term.value else { return None };
        self.find(name).map(|id| self.terms[id].ty.clone())
    }

    pub fn find(&self, name: &str) -> Option<TermId> {
        self.scope.iter().find(|(other, _)| *other == name).map(|&(_, id)| id)
    }

    fn declare(&mut self, name: &'a str, ty: &Type) -> TermId {
        let id = self.add(TermKind::Variable(name.into()), ty);
        self.scope.push((name, id));
        id
    }

    pub fn add(&mut self, kind: TermKind, ty: &Type) -> TermId {
        self.terms.push(Term { kind, ty: ty.clone() });
        TermId::new(self.terms.len() - 1)
    }
}

fn is_text_test(atom: &parse::Atom) -> bool {
    matches!(atom.name.text, "contains" | "match")
}

/// A host keeps an id apart from the plain symbol that spells it, so one is converted to the other.
fn are_name_and_id(a: &Type, b: &Type) -> bool {
    !a.is_number && !b.is_number && (a.is_plain() && b.is_hosts || a.is_hosts && b.is_plain())
}
