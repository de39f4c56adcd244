//! Terms: constants, variables, operators, functors and aggregates.

use super::tokens::Kind;
use super::{Aggregate, Claim, Literal, Mistake, Parsed, Parser, Term, Value, Word};
use crate::datalog::functor::{Fold, Functor};
use crate::datalog::program::Operator;

/// Prefix operators bind tighter than any infix one but `^`.
const PREFIX: u8 = 10;

/// An infix operator, with how tightly it binds.
fn infix(text: &str) -> Option<(Functor, u8)> {
    Some(match text {
        "lor" => (Functor::Or, 1),
        "lxor" => (Functor::Xor, 2),
        "land" => (Functor::And, 3),
        "bor" => (Functor::BitOr, 4),
        "bxor" => (Functor::BitXor, 5),
        "band" => (Functor::BitAnd, 6),
        "bshl" => (Functor::ShiftLeft, 7),
        "bshr" => (Functor::ShiftRight, 7),
        "bshru" => (Functor::ShiftRightUnsigned, 7),
        "+" => (Functor::Add, 8),
        "-" => (Functor::Subtract, 8),
        "*" => (Functor::Multiply, 9),
        "/" => (Functor::Divide, 9),
        "%" => (Functor::Remainder, 9),
        "^" => (Functor::Power, PREFIX + 1),
        _ => return None,
    })
}

pub(super) fn is_infix(text: &str) -> bool {
    infix(text).is_some()
}

impl<'a> Parser<'a> {
    pub(super) fn term(&mut self) -> Parsed<Term<'a>> {
        self.operation(0)
    }

    fn operation(&mut self, weakest: u8) -> Parsed<Term<'a>> {
        self.nested(|parser| {
            let mut left = parser.operand()?;
            while let Some((functor, strength)) = infix(parser.peek(0)).filter(|it| it.1 >= weakest)
            {
                parser.deepen()?;
                parser.advance();
                let right = parser.operation(strength + u8::from(functor != Functor::Power))?;
                let span = left.span.start..right.span.end;
                left = Term { value: Value::Call(functor, vec![left, right]), span };
            }
            Ok(left)
        })
    }

    fn operand(&mut self) -> Parsed<Term<'a>> {
        let Word { text, span } = self.current().clone();
        let refuse = |feature: &str| Err(Mistake::unsupported(&span, feature));
        let value = match (self.kind(), text) {
            (Kind::Number, _) => self.number(1)?,
            (Kind::Text, _) => Value::Text(&self.advance().text[1..text.len() - 1]),
            (Kind::Float, _) => return refuse("a `float` constant"),
            (Kind::Unsigned, _) => return refuse("an `unsigned` constant"),
            (Kind::Name, "bnot") if self.is_followed_by_term() => self.prefixed(Functor::BitNot)?,
            (Kind::Name, "lnot") if self.is_followed_by_term() => self.prefixed(Functor::Not)?,
            (Kind::Name, "mean") if self.is_aggregate() => return refuse("the aggregate `mean`"),
            (Kind::Name, _) => match Fold::named(text).filter(|_| self.is_aggregate()) {
                Some(fold) => self.aggregate(fold)?,
                None if self.peek(1) == "(" => self.call()?,
                None if self.advance().text == "_" => Value::Wildcard,
                None => Value::Variable(text),
            },
            (_, "-") if self.tokens[self.at + 1].0 == Kind::Number && self.peek(2) != "^" => {
                self.advance();
                self.number(-1)?
            }
            (_, "-") => self.prefixed(Functor::Negate)?,
            (_, "(") => {
                self.advance();
                let inner = self.term()?;
                self.expect(")", "`)`")?;
                inner.value
            }
            (_, "[") => return refuse("a record"),
            (_, "@") => return refuse("a user-defined functor"),
            (_, "$") => {
                let feature = "`$`, as a counter or as the constructor of an ADT,";
                return Err(Mistake::unsupported(&span, feature)
                    .help("a symbol goes in double quotes, such as `\"$$m\"`"));
            }
            _ => return Err(self.unexpected("a variable or a constant")),
        };
        Ok(Term { value, span: span.start..self.previous_end })
    }

    fn number(&mut self, sign: i64) -> Parsed<Value<'a>> {
        let Word { text, span } = self.advance();
        let magnitude = match text.split_at_checked(2) {
            Some(("0x", digits)) => i64::from_str_radix(digits, 16),
            Some(("0b", digits)) => i64::from_str_radix(digits, 2),
            _ => text.parse(),
        };
        let number = magnitude.ok().and_then(|it| i32::try_from(sign * it).ok());
        number.map(Value::Number).ok_or_else(|| Mistake::new(&span, "a number must fit in 32 bits"))
    }

    fn prefixed(&mut self, functor: Functor) -> Parsed<Value<'a>> {
        self.advance();
        Ok(Value::Call(functor, vec![self.operation(PREFIX)?]))
    }

    fn is_followed_by_term(&self) -> bool {
        let (kind, next) = &self.tokens[self.at + 1];
        !matches!(kind, Kind::Punctuation | Kind::End) && !is_infix(next.text)
            || matches!(next.text, "(" | "-")
    }

    /// Whether a `:` follows this name, straight away or after a term.
    fn is_aggregate(&self) -> bool {
        if self.peek(0) == "count" || !self.is_followed_by_term() {
            return self.peek(1) == ":";
        }
        let mut ahead = 1;
        loop {
            match self.peek(ahead) {
                ":" => return true,
                "(" => ahead = self.past_brackets(ahead),
                "" | "," | ")" | ";" | "." | "}" | ":-" => return false,
                other if Operator::written(other).is_some() => return false,
                _ if ahead > 1 && self.peek(1) == "(" && self.starts_aggregate(ahead) => {
                    return false;
                }
                _ => ahead += 1,
            }
        }
    }

    /// In `min(a, b) + count : r(_)`, the `:` belongs to the later name.
    fn starts_aggregate(&self, ahead: usize) -> bool {
        Fold::named(self.peek(ahead)).is_some() && self.peek(ahead + 1) != "("
    }

    fn aggregate(&mut self, fold: Fold) -> Parsed<Value<'a>> {
        self.advance();
        let value = if fold == Fold::Count { None } else { Some(self.term()?) };
        self.expect(":", "`:`")?;
        let body = if self.eat("{") {
            let body = self.separated(",", Parser::literal)?;
            if self.peek(0) == ";" {
                let span = &self.current().span;
                return Err(Mistake::unsupported(span, "a disjunction inside an aggregate"));
            }
            self.expect("}", "`,` or `}`")?;
            body
        } else {
            let atom = self.atom("an atom or `{`")?;
            vec![Literal { negated: false, span: atom.span.clone(), claim: Claim::Atom(atom) }]
        };
        Ok(Value::Aggregate(Box::new(Aggregate { fold, value, body })))
    }

    fn call(&mut self) -> Parsed<Value<'a>> {
        let Word { text: name, span } = self.advance();
        if name == "as" {
            self.advance();
            let operand = self.term()?;
            self.expect(",", "`,` and a type")?;
            let ty = self.name("a type name")?;
            self.expect(")", "`)`")?;
            return Ok(Value::Cast(Box::new(operand), ty));
        }
        let Some((functor, arity)) = Functor::named(name) else {
            return Err(Mistake::unsupported(&span, &format!("the functor `{name}`")).help(
                "the functors are `cat`, `strlen`, `substr`, `to_string`, `to_number`, `min`, \
                 `max` and `as`",
            ));
        };
        let operands = self.parenthesized(Parser::term)?;
        if !arity.contains(&operands.len()) {
            let wanted = crate::text::counted(*arity.start(), "argument");
            let more = if arity.start() == arity.end() { "" } else { " or more" };
            return Err(Mistake::new(&span, format!("`{name}` takes {wanted}{more}")));
        }
        Ok(Value::Call(functor, operands))
    }
}
