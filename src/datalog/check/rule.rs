//! Checks one rule: arities, column types, and that the body binds every variable.

use regex_lite::Regex;
use smallvec::SmallVec;

use super::Checked;
use crate::datalog::parse::{self, Literal, Mistake, Value};
use crate::datalog::program::{
    Atom, Column, Constraint, MAX_COLUMNS, Operator, Program, RelationId, Rule, Site, Term, TermId,
    TermKind, Test, Type,
};
use crate::text::{counted, nearest};

/// Long enough for any rule that a person writes, and it bounds the depth of a join.
const MAX_LITERALS: usize = 100;

pub(super) fn check_rule(
    program: &Program,
    head: &parse::Atom,
    body: &[Literal],
    site: Site,
) -> Checked<Rule> {
    let mut checker = Checker::new(program, program.resolve_relation(&head.name)?, site);
    checker.body(body)?;
    checker.rule.head = checker.atom(head, Role::Head)?;
    Ok(checker.rule)
}

/// Gives a body the head `relation(..)`, with a column for each named variable.
pub(super) fn check_query(
    program: &Program,
    relation: RelationId,
    body: &[Literal],
    site: Site,
) -> Checked<(Rule, Vec<Column>)> {
    let mut checker = Checker::new(program, relation, site);
    checker.body(body)?;
    let (terms, columns): (Vec<TermId>, Vec<Column>) = checker
        .variables()
        .map(|(id, name)| (id, Column { name: name.into(), ty: checker.rule.terms[id].ty.clone() }))
        .unzip();
    if columns.len() > MAX_COLUMNS {
        let message = format!("a query has at most {MAX_COLUMNS} variables");
        return Err(Mistake::new(&checker.rule.site.span, message).help("write `_` for some"));
    }
    checker.rule.head.terms = terms.into();
    Ok((checker.rule, columns))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Positive,
    Negative,
    Head,
}

struct Checker<'a> {
    program: &'a Program,
    rule: Rule,
}

impl<'a> Checker<'a> {
    fn new(program: &'a Program, relation: RelationId, site: Site) -> Self {
        let rule = Rule {
            head: Atom { relation, terms: SmallVec::new(), span: site.span.clone() },
            positive: Vec::new(),
            negative: Vec::new(),
            constraints: Vec::new(),
            terms: Vec::new(),
            is_false: false,
            site,
        };
        Checker { program, rule }
    }

    fn body(&mut self, body: &[Literal]) -> Checked<()> {
        if body.len() > MAX_LITERALS {
            let message = format!("a rule body has at most {MAX_LITERALS} literals");
            return Err(Mistake::new(&self.rule.site.span, message));
        }
        for literal in body {
            if let Literal::Atom { negated: false, atom } = literal
                && !is_text_test(atom)
            {
                let atom = self.atom(atom, Role::Positive)?;
                self.rule.positive.push(atom);
            }
        }
        while body.iter().any(|literal| self.bind_by_equality(literal)) {}
        for literal in body {
            match literal {
                Literal::Atom { negated, atom } if is_text_test(atom) => {
                    self.text_test(atom, !negated)?;
                }
                Literal::Atom { negated: true, atom } => {
                    let atom = self.atom(atom, Role::Negative)?;
                    self.rule.negative.push(atom);
                }
                Literal::Atom { negated: false, .. } => {}
                Literal::Comparison { operator, left, right } => {
                    self.comparison(*operator, left, right)?;
                }
                Literal::Truth(truth) => self.rule.is_false |= !truth,
            }
        }
        Ok(())
    }

    fn atom(&mut self, atom: &parse::Atom, role: Role) -> Checked<Atom> {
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
            let term_id = match term.value {
                Value::Wildcard if role != Role::Head => self.add(TermKind::Wildcard, &column.ty),
                Value::Variable(name) if role == Role::Positive && self.find(name).is_none() => {
                    self.add(TermKind::Variable(name.into()), &column.ty)
                }
                _ => self.bound(term, Some(&column.ty))?,
            };
            let ty = &mut self.rule.terms[term_id].ty;
            if role == Role::Positive && column.ty.is_within(ty) {
                *ty = column.ty.clone();
            }
            if !(ty.is_within(&column.ty) || role == Role::Negative && column.ty.is_within(ty)) {
                let written = &self.rule.site.file.text[term.span.clone()];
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

    /// `x = y` binds `x` once `y` is known. Tells whether it bound something new.
    fn bind_by_equality(&mut self, literal: &Literal) -> bool {
        let Literal::Comparison { operator: Operator::Equal, left, right } = literal else {
            return false;
        };
        for (unknown, known) in [(left, right), (right, left)] {
            if let Value::Variable(name) = unknown.value
                && self.find(name).is_none()
                && let Some(ty) = self.type_of(known)
            {
                self.add(TermKind::Variable(name.into()), &ty);
                return true;
            }
        }
        false
    }

    fn comparison(
        &mut self,
        operator: Operator,
        left: &parse::Term,
        right: &parse::Term,
    ) -> Checked<()> {
        let span = left.span.start..right.span.end;
        let (left_type, right_type) = (self.type_of(left), self.type_of(right));
        let left = self.bound(left, right_type.as_ref())?;
        let right = self.bound(right, left_type.as_ref())?;
        let (a, b) = (&self.rule.terms[left].ty, &self.rule.terms[right].ty);
        if !a.is_within(b) && !b.is_within(a) {
            let message = format!("cannot compare a `{}` with a `{}`", a.name, b.name);
            return Err(Mistake::new(&span, message));
        }
        self.rule.constraints.push(Constraint { test: Test::Compare(operator), left, right });
        Ok(())
    }

    fn text_test(&mut self, atom: &parse::Atom, expected: bool) -> Checked<()> {
        let wrong = || Mistake::new(&atom.span, format!("`{}` takes two symbols", atom.name.text));
        let [needle, subject] = &atom.terms[..] else { return Err(wrong()) };
        let (left, right) = (self.bound(needle, None)?, self.bound(subject, None)?);
        if self.rule.terms[left].ty.is_number || self.rule.terms[right].ty.is_number {
            return Err(wrong());
        }
        let test = match (atom.name.text, &needle.value) {
            ("contains", _) => Test::Contains(expected),
            (_, Value::Text(pattern)) => match Regex::new(&format!("^(?:{pattern})$")) {
                Ok(regex) => Test::Match(regex, expected),
                Err(error) => {
                    return Err(Mistake::new(&needle.span, format!("bad pattern: {error}")));
                }
            },
            _ => return Err(Mistake::new(&needle.span, "a pattern must be a string constant")),
        };
        self.rule.constraints.push(Constraint { test, left, right });
        Ok(())
    }

    /// A term that must already have a value. A constant takes the type of its `context`.
    fn bound(&mut self, term: &parse::Term, context: Option<&Type>) -> Checked<TermId> {
        let (kind, base) = match &term.value {
            Value::Number(number) => (TermKind::Number(*number), Type::NUMBER),
            Value::Text(text) => (TermKind::Text(text.clone()), Type::SYMBOL),
            Value::Wildcard => {
                return Err(Mistake::new(&term.span, "`_` has no value to use here")
                    .help("name a variable that the body binds"));
            }
            Value::Variable(name) => {
                return self.find(name).ok_or_else(|| {
                    let help = match nearest(name, self.variables().map(|(_, name)| name)) {
                        Some(near) => format!("did you mean `{near}`?"),
                        None => {
                            format!("mention `{name}` in an atom of the body that is not negated")
                        }
                    };
                    Mistake::new(&term.span, format!("variable `{name}` is unbound")).help(help)
                });
            }
        };
        Ok(self.add(kind, context.filter(|ty| ty.is_within(&base)).unwrap_or(&base)))
    }

    fn type_of(&self, term: &parse::Term) -> Option<Type> {
        match term.value {
            Value::Variable(name) => self.find(name).map(|id| self.rule.terms[id].ty.clone()),
            Value::Wildcard => None,
            Value::Number(_) => Some(Type::NUMBER),
            Value::Text(_) => Some(Type::SYMBOL),
        }
    }

    fn variables(&self) -> impl Iterator<Item = (TermId, &str)> {
        self.rule.terms.iter().enumerate().filter_map(|(index, term)| match &term.kind {
            TermKind::Variable(name) => Some((TermId::new(index), name.as_str())),
            _ => None,
        })
    }

    fn find(&self, name: &str) -> Option<TermId> {
        self.variables().find(|(_, other)| *other == name).map(|(id, _)| id)
    }

    fn add(&mut self, kind: TermKind, ty: &Type) -> TermId {
        self.rule.terms.push(Term { kind, ty: ty.clone() });
        TermId::new(self.rule.terms.len() - 1)
    }
}

fn is_text_test(atom: &parse::Atom) -> bool {
    matches!(atom.name.text, "contains" | "match")
}
