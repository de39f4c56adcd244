//! Flattens a term into registers: each operator, functor and aggregate defines one of its own.

use std::ops::Range;

use super::Checked;
use super::alternatives::expand_conjunction;
use super::rule::Checker;
use crate::datalog::functor::{Fold, Functor};
use crate::datalog::parse::{self, Mistake, Value, unescape};
use crate::datalog::program::{Aggregate, Call, Operator, TermId, TermKind, Test};
use crate::datalog::types::Type;
use crate::text::nearest;

/// Bounds the time that planning takes.
const MAX_TERMS: usize = 2000;

impl<'a> Checker<'a> {
    /// Whether all that the term is made of has a value by now.
    pub fn is_ready(&self, term: &parse::Term<'a>) -> bool {
        let mut is_ready = !matches!(term.value, Value::Wildcard);
        term.leaves(&mut |leaf| match &leaf.value {
            Value::Variable(name) => is_ready &= self.find(name).is_some(),
            Value::Aggregate(aggregate) => is_ready &= self.lacking(aggregate).is_none(),
            _ => {}
        });
        is_ready
    }

    /// A variable that an aggregate shares with the rule, and that has no value yet.
    fn lacking(&self, aggregate: &parse::Aggregate<'a>) -> Option<parse::Word<'a>> {
        let mut open = aggregate.open_variables().into_iter();
        open.find(|it| self.mentioned.contains(&it.text) && self.find(it.text).is_none())
    }

    /// A term whose variables must already have values. A constant takes the type of its `context`.
    pub fn value(&mut self, term: &'a parse::Term<'a>, context: Option<&Type>) -> Checked<TermId> {
        let (kind, base) = match &term.value {
            Value::Number(number) => (TermKind::Number(*number), Type::NUMBER),
            Value::Text(text) => (TermKind::Text(unescape(text, false)), Type::SYMBOL),
            Value::Wildcard => {
                return Err(Mistake::new(&term.span, "`_` has no value to use here")
                    .help("name a variable that the body binds"));
            }
            Value::Variable(name) => {
                return self.find(name).ok_or_else(|| self.unbound(name, &term.span));
            }
            Value::Call(functor, operands) => {
                return self.operation(*functor, operands, &term.span);
            }
            Value::Cast(operand, ty) => return self.cast(operand, ty),
            Value::Aggregate(aggregate) => return self.aggregate(aggregate, &term.span),
        };
        Ok(self.add(kind, context.filter(|ty| ty.is_within(&base)).unwrap_or(&base)))
    }

    pub fn unbound(&self, name: &str, span: &Range<usize>) -> Mistake {
        if name == "nil" {
            return Mistake::unsupported(span, "the record `nil`");
        }
        if self.terms.iter().any(|it| it.name() == Some(name)) {
            return witness(name, span);
        }
        let help = match nearest(name, self.scope.iter().map(|(name, _)| *name)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("mention `{name}` in an atom of the body that is not negated"),
        };
        Mistake::new(span, format!("variable `{name}` is unbound")).help(help)
    }

    fn operation(
        &mut self,
        functor: Functor,
        operands: &'a [parse::Term<'a>],
        span: &Range<usize>,
    ) -> Checked<TermId> {
        let values: Vec<TermId> =
            operands.iter().map(|it| self.value(it, None)).collect::<Checked<_>>()?;
        let functor = match (functor, self.terms[values[0]].ty.is_number) {
            (Functor::Add, false) => Functor::Concatenate,
            (Functor::ToString, false) => Functor::NameOf,
            (Functor::ToNumber, true) => return Ok(values[0]),
            _ => functor,
        };
        for (position, (operand, &value)) in operands.iter().zip(&values).enumerate() {
            self.require(operand, value, functor.takes_number_at(position))?;
        }
        let ty = Type::plain(functor.gives_number());
        let result = match values[..] {
            [first, _, _, ..] if functor.is_arithmetic() => (values[1..].iter())
                .try_fold(first, |left, &right| self.call(functor, &[left, right], &ty, span))?,
            _ => self.call(functor, &values, &ty, span)?,
        };
        self.adaptable.push(result);
        Ok(result)
    }

    fn require(&self, written: &parse::Term, value: TermId, is_number: bool) -> Checked<()> {
        let ty = &self.terms[value].ty;
        if ty.is_number == is_number {
            return Ok(());
        }
        let (text, wanted) = (&self.site.file.text[written.span.clone()], Type::plain(is_number));
        let message = format!("`{text}` has type `{}`, but a {} is needed", ty.name, wanted.name);
        let functor = if is_number { "to_number" } else { "to_string" };
        Err(Mistake::new(&written.span, message).help(format!("`{functor}` converts it")))
    }

    pub fn call(
        &mut self,
        functor: Functor,
        operands: &[TermId],
        ty: &Type,
        span: &Range<usize>,
    ) -> Checked<TermId> {
        let result = self.computed(ty, span)?;
        let operands = operands.into();
        self.body.calls.push(Call { functor, operands, result, span: span.clone() });
        Ok(result)
    }

    fn computed(&mut self, ty: &Type, span: &Range<usize>) -> Checked<TermId> {
        if self.terms.len() >= MAX_TERMS {
            return Err(Mistake::new(span, format!("a rule has at most {MAX_TERMS} terms")));
        }
        Ok(self.add(TermKind::Computed, ty))
    }

    fn cast(&mut self, operand: &'a parse::Term<'a>, ty: &parse::Word) -> Checked<TermId> {
        let (ty, span) = (self.program.resolve_type(ty)?, &operand.span);
        let value = self.value(operand, None)?;
        self.require(operand, value, ty.is_number)?;
        if !ty.is_number {
            let functor = if ty.is_hosts { Functor::IdOf } else { Functor::NameOf };
            return self.call(functor, &[value], &ty, span);
        }
        let result = self.computed(&ty, span)?;
        self.constrain(Test::Compare(Operator::Equal), result, value, &(0..0));
        Ok(result)
    }

    fn aggregate(
        &mut self,
        aggregate: &'a parse::Aggregate<'a>,
        span: &Range<usize>,
    ) -> Checked<TermId> {
        if let Some(variable) = self.lacking(aggregate) {
            return Err(witness(variable.text, &variable.span));
        }
        let [literals] = &expand_conjunction(&aggregate.body, true)?[..] else {
            return Err(Mistake::unsupported(span, "a disjunction inside an aggregate"));
        };
        let (scope, mentioned) = (self.scope.clone(), self.mentioned.len());
        let (outer, first_own) = (std::mem::take(&mut self.body), self.terms.len());
        let own = aggregate.own_variables();
        self.scope.retain(|(name, _)| !own.contains(name));

        self.literals(literals, aggregate.value.as_slice())?;
        let value = match &aggregate.value {
            Some(written) => {
                let value = self.value(written, None)?;
                self.require(written, value, true)?;
                value
            }
            None => self.add(TermKind::Number(1), &Type::NUMBER),
        };
        if self.body.is_false {
            let zero = self.add(TermKind::Number(0), &Type::NUMBER);
            self.constrain(Test::Compare(Operator::NotEqual), zero, zero, &(0..0));
        }
        let body = std::mem::replace(&mut self.body, outer);
        let is_own = |it: &TermId| it.index() >= first_own;
        // Soufflé sums a join over its named variables, but a lone atom over its rows.
        let is_join = body.positive.len() > 1 || !body.aggregates.is_empty();
        let has_wildcard = body.terms().any(|it| self.terms[it].is_wildcard());
        let distinct = (aggregate.fold == Fold::Sum && is_join && has_wildcard)
            .then(|| self.scope.iter().map(|it| it.1).filter(is_own).collect());
        let mut inputs: Vec<TermId> =
            body.terms().chain([value]).filter(|it| !is_own(it)).collect();
        inputs.sort_unstable();
        inputs.dedup();
        self.scope = scope;
        self.mentioned.truncate(mentioned);

        let result = self.computed(&Type::NUMBER, span)?;
        self.adaptable.push(result);
        let (fold, span) = (aggregate.fold, span.clone());
        let aggregate = Aggregate { fold, value, body, inputs, distinct, cap: None, result, span };
        self.body.aggregates.push(aggregate);
        Ok(result)
    }

    /// A count that is only compared with a constant can stop once it is past that constant.
    pub fn cap_count(&mut self, count: TermId, other: TermId) {
        let TermKind::Number(bound) = self.terms[other].kind else { return };
        let counts = self.body.aggregates.iter_mut().filter(|it| it.fold == Fold::Count);
        counts.filter(|it| it.result == count).for_each(|it| it.cap = Some(bound));
    }
}

fn witness(name: &str, span: &Range<usize>) -> Mistake {
    let feature = format!("a witness, such as `{name}`, which only an aggregate binds,");
    Mistake::unsupported(span, &feature)
        .help(format!("bind `{name}` in an atom outside the aggregate as well"))
}
