//! What is asked on a command line: a rule body, or a single row.

use std::sync::Arc;

use super::{Checked, alternatives, locate, new_relation, rule};
use crate::datalog::cell::{Vocabulary, number_cell};
use crate::datalog::explain::Pattern;
use crate::datalog::parse::{self, Claim, Literal, Mistake, Value, unescape};
use crate::datalog::program::{Column, Program, RelationId, Rule, RuleError, Site};
use crate::text::TextFile;

impl Program {
    /// Adds a relation whose rows are the ways to satisfy the rule body in `query`.
    pub fn add_query(&mut self, query: &Arc<TextFile>) -> Result<RelationId, RuleError> {
        let site = Site { file: query.clone(), span: 0..query.text.len() };
        let id = RelationId::new(self.relations.len());
        let (rules, columns) = self.check_query(id, &site).map_err(|it| locate(query, it))?;
        self.relations.push(new_relation("query", columns, site));
        rules.into_iter().for_each(|rule| self.add_rule(rule));
        self.stratify();
        Ok(id)
    }

    fn check_query(&self, id: RelationId, site: &Site) -> Checked<(Vec<Rule>, Vec<Column>)> {
        let (mut rules, mut columns) = (Vec::new(), Vec::<Column>::new());
        let written = parse::query(site.text())?;
        for body in alternatives::expand(&written, true)? {
            let (rule, own) = rule::check_query(self, id, &body, &columns, site.clone())?;
            let key = |it: &Column| (it.name.clone(), it.ty.is_number);
            if rules.is_empty() {
                columns = own;
            } else if !own.iter().map(key).eq(columns.iter().map(key)) {
                let message = "each alternative of a query must bind the same variables";
                return Err(Mistake::new(&site.span, message).help("write `_` for the others"));
            }
            rules.push(rule);
        }
        Ok((rules, columns))
    }

    /// The rows that one atom of constants and `_` stands for.
    pub fn pattern(
        &self,
        atom: &Arc<TextFile>,
        vocabulary: &mut dyn Vocabulary,
    ) -> Result<Pattern, RuleError> {
        self.check_pattern(atom, Some(vocabulary)).map_err(|it| locate(atom, it))
    }

    /// The relation of such an atom, which is known before any name is.
    pub fn relation_of(&self, atom: &Arc<TextFile>) -> Result<RelationId, RuleError> {
        self.check_pattern(atom, None).map(|it| it.relation).map_err(|it| locate(atom, it))
    }

    fn check_pattern(
        &self,
        file: &Arc<TextFile>,
        mut vocabulary: Option<&mut dyn Vocabulary>,
    ) -> Checked<Pattern> {
        let site = Site { file: file.clone(), span: 0..file.text.len() };
        let quote = "a name goes in double quotes, and `_` stands for any value";
        let written = parse::query(&file.text).map_err(|it| it.help(quote))?;
        let literals: Vec<&Literal> = written.iter().flatten().collect();
        let [Literal { negated: false, claim: Claim::Atom(atom), .. }] = literals[..] else {
            return Err(
                Mistake::new(&site.span, "expected one atom").help("`query` takes a whole body")
            );
        };
        let relation = self.resolve_relation(&atom.name)?;
        self.check_query(relation, &site)?;
        let mut row = Vec::new();
        for (term, Column { ty, .. }) in atom.terms.iter().zip(&self.relation(relation).columns) {
            row.push(match (&term.value, &mut vocabulary) {
                (Value::Wildcard, _) | (Value::Text(_), None) => None,
                (Value::Number(number), _) => Some(number_cell(*number)),
                (Value::Text(text), Some(vocabulary)) => {
                    let text = unescape(text, false);
                    let known = ty.find(&text, &**vocabulary);
                    if known.is_none() && ty.is_hosts {
                        let message = format!("no `{}` has this name", ty.name);
                        return Err(
                            Mistake::new(&term.span, message).help("`dump` shows the names")
                        );
                    }
                    Some(known.unwrap_or_else(|| vocabulary.cell("symbol", &text)))
                }
                _ => return Err(Mistake::new(&term.span, "expected a constant").help(quote)),
            });
        }
        Ok(Pattern { relation, row })
    }
}
