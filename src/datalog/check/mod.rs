//! Turns parsed rule files into a [`Program`], or lists what is wrong with them.
//!
//! Files share one namespace, and their order does not matter. Declaring a type or a relation
//! again in the same way is allowed, so that a file can state what it expects of the others.

mod alternatives;
mod include;
mod layers;
mod marks;
mod query;
mod rule;
mod types;
mod values;

use std::sync::Arc;

use rayon::prelude::*;

use self::layers::GivesWay;
pub(crate) use self::marks::{Mark, MarkKind, Piece};
use super::parse::{self, Mistake, Statement, Word};
use super::program::{
    Column, MAX_COLUMNS, Program, Relation, RelationId, Rule, RuleError, RuleId, Site, Transfer,
};
use super::types::Type;
use crate::text::TextFile;

type Checked<T> = Result<T, Mistake>;

type File<'a> = (&'a Arc<TextFile>, Vec<Statement<'a>>);

fn locate(file: &Arc<TextFile>, Mistake { span, message, help }: Mistake) -> RuleError {
    RuleError { site: Site { file: file.clone(), span }, message, help }
}

impl Program {
    pub fn new(files: &[Arc<TextFile>]) -> Result<Program, Vec<RuleError>> {
        Program::first_layer(files, false)
    }

    /// The start of a program whose host gives a meaning to the types that `schema` declares.
    pub fn hosted(schema: Arc<TextFile>) -> Result<Program, Vec<RuleError>> {
        Program::first_layer(&[schema], true)
    }

    fn first_layer(files: &[Arc<TextFile>], is_schema: bool) -> Result<Program, Vec<RuleError>> {
        let mut program = Program { is_schema, ..Program::default() };
        program.types.extend([Type::SYMBOL, Type::NUMBER].map(|ty| (ty.name.clone(), ty)));
        program = program.extended(files, &|_| false)?;
        program.adopt(|_| true);
        Ok(Program { is_schema: false, ..program })
    }

    /// Adds files that build on the program. A declaration in them hides an inherited one whose
    /// name `gives_way`, or a relation with other columns that is neither input nor output.
    pub fn extended(
        mut self,
        files: &[Arc<TextFile>],
        gives_way: GivesWay,
    ) -> Result<Program, Vec<RuleError>> {
        self.inherited = self.relations.len();
        self.earlier_names.push((self.inherited, self.names.clone()));
        let files = include::with_included(files).map_err(|error| vec![error])?;
        let mut errors = Vec::new();
        let mut parsed = Vec::new();
        let results: Vec<_> = files.par_iter().map(|file| parse::file(&file.text)).collect();
        for (file, result) in files.iter().zip(results) {
            match result {
                Ok(statements) => parsed.push((file, statements)),
                Err(mistake) => errors.push(locate(file, mistake)),
            }
        }
        // A broken declaration would make each of its uses look wrong too.
        let (restating, others): (Vec<&File>, Vec<&File>) =
            parsed.iter().partition(|it| self.is_restatement(it, gives_way));
        if errors.is_empty() {
            self.hide_types(&others, &restating, gives_way);
            errors = self.add_types(&parsed);
        }
        if errors.is_empty() {
            for (file, statements) in &parsed {
                let restates = restating.iter().any(|it| Arc::ptr_eq(it.0, file));
                let mut add = |it| self.add_relation(file, it, gives_way, restates).err();
                errors.extend(statements.iter().filter_map(&mut add).map(|it| locate(file, it)));
            }
            self.rename_hidden();
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        let check = |(file, statements): &File| -> Vec<Checked<Vec<Rule>>> {
            statements.iter().map(|it| self.check_rules(file, it)).collect()
        };
        let checked: Vec<_> = parsed.par_iter().map(check).collect();
        self.rules.reserve(checked.iter().flatten().flatten().map(Vec::len).sum());
        for ((file, statements), checked) in parsed.iter().zip(checked) {
            for (statement, rules) in statements.iter().zip(checked) {
                let added = rules.map(|rules| rules.into_iter().for_each(|it| self.add_rule(it)));
                let mistake = added.and_then(|()| self.add_transfer(file, statement)).err();
                errors.extend(mistake.map(|it| locate(file, it)));
            }
        }
        self.stratify();
        errors.extend(self.negation_cycles());
        if errors.is_empty() { Ok(self) } else { Err(errors) }
    }

    fn add_relation(
        &mut self,
        file: &Arc<TextFile>,
        statement: &Statement,
        gives_way: GivesWay,
        restates: bool,
    ) -> Checked<()> {
        let Statement::Declaration { name, columns, doc } = statement else { return Ok(()) };
        let columns = columns
            .iter()
            .map(|(name, ty)| Ok(Column { name: name.text.into(), ty: self.resolve_type(ty)? }))
            .collect::<Checked<Vec<Column>>>()?;
        if columns.len() > MAX_COLUMNS {
            let message = format!("a relation has at most {MAX_COLUMNS} columns");
            return Err(Mistake::new(&name.span, message));
        }
        if let Some(id) = self.visible(name.text) {
            let earlier = self.relation(id);
            let is_same =
                earlier.columns.iter().map(|it| &it.ty).eq(columns.iter().map(|it| &it.ty));
            let gives_way = self.find(name.text) == Some(id) && gives_way(name.text);
            let is_fixed = id.index() >= self.inherited || earlier.is_input || earlier.is_output;
            if is_same && (restates || !gives_way) {
                return Ok(());
            } else if is_fixed && (restates || !gives_way) {
                let message = format!("`{}` is already declared with other columns", name.text);
                let help = format!("{} declares `{}`", earlier.site, earlier.signature());
                return Err(Mistake::new(&name.span, message).help(help));
            }
        }
        let site = Site { file: file.clone(), span: name.span.clone() };
        self.names.insert(name.text.into(), RelationId::new(self.relations.len()));
        let mut relation = new_relation(name.text, columns, site);
        for Word { text, span } in doc {
            match relation.marks.last_mut() {
                _ if marks::opening(text).is_some() => {
                    relation.marks.push(Site { file: file.clone(), span: span.clone() });
                }
                Some(mark) => mark.span.end = span.end,
                None if relation.doc.is_empty() => relation.doc.push_str(text),
                None => relation.doc.extend([" ", text]),
            }
        }
        self.relations.push(relation);
        Ok(())
    }

    fn add_transfer(&mut self, file: &Arc<TextFile>, statement: &Statement) -> Checked<()> {
        let transfer = |name: &Word, parameters: &[_]| Transfer {
            site: Site { file: file.clone(), span: name.span.clone() },
            parameters: parameters.to_vec(),
        };
        match statement {
            Statement::Input(name, parameters) => {
                let id = self.resolve_relation(name)?;
                self.relations[id].is_input = true;
                self.relations[id].read_with.push(transfer(name, parameters));
            }
            Statement::Output(name, parameters) => {
                let id = self.resolve_relation(name)?;
                self.relations[id].is_output = true;
                self.relations[id].written_with.push(transfer(name, parameters));
            }
            _ => {}
        }
        Ok(())
    }

    /// One rule for each head and each alternative of the body, if the statement is a rule.
    fn check_rules(&self, file: &Arc<TextFile>, statement: &Statement) -> Checked<Vec<Rule>> {
        let Statement::Rule { heads, body, span } = statement else { return Ok(Vec::new()) };
        let bodies = alternatives::expand(body, true)?;
        let pairs = heads.iter().flat_map(|it| bodies.iter().map(move |body| (it, body)));
        let site = Site { file: file.clone(), span: span.clone() };
        pairs.map(|(head, body)| rule::check_rule(self, head, body, site.clone())).collect()
    }

    fn add_rule(&mut self, rule: Rule) {
        self.relations[rule.head()].rules.push(RuleId::new(self.rules.len()));
        self.rules.push(rule);
    }

    fn resolve_relation(&self, name: &Word) -> Checked<RelationId> {
        self.visible(name.text).ok_or_else(|| {
            let declare = format!("a new relation needs `.decl {}(column: Type)`", name.text);
            let help = match self.nearest(name.text) {
                Some(near) => format!("did you mean `{near}`? If not, {declare}"),
                None => declare,
            };
            Mistake::new(&name.span, format!("unknown relation `{}`", name.text)).help(help)
        })
    }
}

fn new_relation(name: &str, columns: Vec<Column>, site: Site) -> Relation {
    Relation {
        name: name.into(),
        columns,
        doc: String::new(),
        marks: Vec::new(),
        site,
        is_input: false,
        is_output: false,
        read_with: Vec::new(),
        written_with: Vec::new(),
        rules: Vec::new(),
    }
}
