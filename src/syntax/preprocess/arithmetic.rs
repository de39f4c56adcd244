//! The integer expressions of `%if`, `%assign` and `%rep`.

use std::rc::Rc;

use super::leading_word;
use crate::syntax::lexer::integer_value;

/// Operators, loosest first. In each level a longer spelling comes before its prefix.
const LEVELS: [&[&str]; 5] =
    [&["||"], &["&&"], &["==", "!=", "<=", ">=", "<", ">"], &["+", "-"], &["*", "/", "%"]];

/// Bounds both the depth and the total work, since constants can name each other.
const MAX_OPERANDS: usize = 1000;

type Constants<'a> = &'a dyn Fn(&str) -> Option<Rc<str>>;

pub(super) fn evaluate(text: &str, constants: Constants) -> Option<i64> {
    Calculator { rest: text, constants, operands: &mut 0 }.whole()
}

struct Calculator<'a> {
    rest: &'a str,
    constants: Constants<'a>,
    operands: &'a mut usize,
}

impl Calculator<'_> {
    fn whole(&mut self) -> Option<i64> {
        self.level(0).filter(|_| self.rest.trim().is_empty())
    }

    fn eat(&mut self, symbol: &str) -> bool {
        self.rest.trim_start().strip_prefix(symbol).inspect(|rest| self.rest = rest).is_some()
    }

    fn level(&mut self, level: usize) -> Option<i64> {
        let Some(operators) = LEVELS.get(level) else { return self.operand() };
        let mut left = self.level(level + 1)?;
        while let Some(&operator) = operators.iter().find(|operator| self.eat(operator)) {
            let right = self.level(level + 1)?;
            left = match operator {
                "||" => i64::from(left != 0 || right != 0),
                "&&" => i64::from(left != 0 && right != 0),
                "==" => i64::from(left == right),
                "!=" => i64::from(left != right),
                "<=" => i64::from(left <= right),
                ">=" => i64::from(left >= right),
                "<" => i64::from(left < right),
                ">" => i64::from(left > right),
                "+" => left.checked_add(right)?,
                "-" => left.checked_sub(right)?,
                "*" => left.checked_mul(right)?,
                "/" => left.checked_div(right)?,
                _ => left.checked_rem(right)?,
            };
        }
        Some(left)
    }

    fn operand(&mut self) -> Option<i64> {
        *self.operands += 1;
        if *self.operands > MAX_OPERANDS {
            return None;
        } else if self.eat("(") {
            return self.level(0).filter(|_| self.eat(")"));
        } else if self.eat("!") {
            return Some(i64::from(self.operand()? == 0));
        } else if self.eat("-") {
            return self.operand()?.checked_neg();
        }
        self.eat("%");
        let word = leading_word(self.rest.trim_start());
        self.eat(word);
        if word.chars().next()?.is_ascii_digit() {
            return integer_value(word);
        }
        match (self.constants)(word) {
            Some(text) if !text.is_empty() => {
                Calculator { rest: &text, constants: self.constants, operands: self.operands }
                    .whole()
            }
            _ => Some(0),
        }
    }
}
