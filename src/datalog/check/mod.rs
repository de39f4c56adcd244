//! Turns parsed rule files into a [`Program`], or lists what is wrong with them.
//!
//! Files share one namespace, and their order does not matter. Declaring a type or a relation
//! again in the same way is allowed, so that a file can state what it expects of the others.

mod rule;

use std::sync::Arc;

use rayon::prelude::*;

use super::parse::{self, Mistake, Statement, Word};
use super::program::{
    Column, MAX_COLUMNS, Program, Relation, RelationId, Rule, RuleError, RuleId, Site, Type,
};
use crate::text::{TextFile, nearest};

type Checked<T> = Result<T, Mistake>;

fn locate(file: &Arc<TextFile>, Mistake { span, message, help }: Mistake) -> RuleError {
    RuleError { site: Site { file: file.clone(), span }, message, help }
}

impl Program {
    pub fn new(files: &[Arc<TextFile>]) -> Result<Program, Vec<RuleError>> {
        let mut program = Program::default();
        program.types.extend([Type::SYMBOL, Type::NUMBER].map(|ty| (ty.name.clone(), ty)));
        program.extended(files)
    }

    /// Adds files that build on the program. They may reuse the name of a relation that is neither
    /// input nor output for one with other columns, so a new helper below never breaks them.
    pub fn extended(mut self, files: &[Arc<TextFile>]) -> Result<Program, Vec<RuleError>> {
        self.inherited = self.relations.len();
        let mut errors = Vec::new();
        let mut parsed = Vec::new();
        let results: Vec<_> = files.par_iter().map(|file| parse::file(&file.text)).collect();
        for (file, result) in files.iter().zip(results) {
            match result {
                Ok(statements) => parsed.push((file, statements)),
                Err(mistake) => errors.push(locate(file, mistake)),
            }
        }
        for pass in [Program::add_type, Program::add_relation] {
            // A broken declaration would make each of its uses look wrong too.
            if !errors.is_empty() {
                return Err(errors);
            }
            for (file, statements) in &parsed {
                let mistakes = statements.iter().filter_map(|it| pass(&mut self, file, it).err());
                errors.extend(mistakes.map(|it| locate(file, it)));
            }
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        // Each rule reuses the memory of those before it, which a short run notices.
        self.rules.reserve(parsed.iter().map(|(_, statements)| statements.len()).sum());
        for (file, statements) in parsed {
            let mistakes = statements.into_iter().filter_map(|it| self.add_use(file, &it).err());
            errors.extend(mistakes.map(|it| locate(file, it)));
        }
        self.stratify();
        errors.extend(self.negation_cycles());
        if errors.is_empty() { Ok(self) } else { Err(errors) }
    }

    /// Adds a relation whose rows are the ways to satisfy the rule body in `query`.
    pub fn add_query(&mut self, query: &Arc<TextFile>) -> Result<RelationId, RuleError> {
        let site = Site { file: query.clone(), span: 0..query.text.len() };
        let id = RelationId::new(self.relations.len());
        let (rule, columns) = parse::query(&query.text)
            .and_then(|body| rule::check_query(self, id, &body, site.clone()))
            .map_err(|mistake| locate(query, mistake))?;
        self.relations.push(new_relation("query", columns, String::new(), site));
        self.add_rule(rule);
        self.stratify();
        Ok(id)
    }

    fn add_type(&mut self, _file: &Arc<TextFile>, statement: &Statement) -> Checked<()> {
        let Statement::Type { name, base } = statement else { return Ok(()) };
        let is_number = match base {
            Some(base) => self.resolve_type(base)?.is_number,
            None => false,
        };
        let ty = Type { name: name.text.into(), is_number };
        if *self.types.entry(ty.name.clone()).or_insert_with(|| ty.clone()) != ty {
            return Err(Mistake::new(&name.span, format!("`{}` is already another type", ty.name)));
        }
        Ok(())
    }

    fn add_relation(&mut self, file: &Arc<TextFile>, statement: &Statement) -> Checked<()> {
        let Statement::Declaration { name, columns, doc } = statement else { return Ok(()) };
        let columns = columns
            .iter()
            .map(|(name, ty)| Ok(Column { name: name.text.into(), ty: self.resolve_type(ty)? }))
            .collect::<Checked<Vec<Column>>>()?;
        if columns.len() > MAX_COLUMNS {
            let message = format!("a relation has at most {MAX_COLUMNS} columns");
            return Err(Mistake::new(&name.span, message));
        }
        if let Some(id) = self.find(name.text) {
            let earlier = self.relation(id);
            if earlier.columns.iter().map(|it| &it.ty).eq(columns.iter().map(|it| &it.ty)) {
                return Ok(());
            } else if id.index() >= self.inherited || earlier.is_input || earlier.is_output {
                let message = format!("`{}` is already declared with other columns", name.text);
                let help = format!("{} declares `{}`", earlier.site, earlier.signature());
                return Err(Mistake::new(&name.span, message).help(help));
            }
        }
        let site = Site { file: file.clone(), span: name.span.clone() };
        self.names.insert(name.text.into(), RelationId::new(self.relations.len()));
        self.relations.push(new_relation(name.text, columns, doc.clone(), site));
        Ok(())
    }

    fn add_use(&mut self, file: &Arc<TextFile>, statement: &Statement) -> Checked<()> {
        match statement {
            Statement::Input(name) | Statement::Output(name) => {
                let id = self.resolve_relation(name)?;
                match statement {
                    Statement::Input(_) => self.relations[id].is_input = true,
                    _ => self.relations[id].is_output = true,
                }
            }
            Statement::Rule { head, body, span } => {
                let site = Site { file: file.clone(), span: span.clone() };
                self.add_rule(rule::check_rule(self, head, body, site)?);
            }
            Statement::Type { .. } | Statement::Declaration { .. } => {}
        }
        Ok(())
    }

    fn add_rule(&mut self, rule: Rule) {
        self.relations[rule.head()].rules.push(RuleId::new(self.rules.len()));
        self.rules.push(rule);
    }

    fn resolve_type(&self, name: &Word) -> Checked<Type> {
        self.types.get(name.text).cloned().ok_or_else(|| {
            let help = match nearest(name.text, self.types.keys().map(|it| it.as_str())) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("declare it first: `.type {} <: symbol`", name.text),
            };
            Mistake::new(&name.span, format!("unknown type `{}`", name.text)).help(help)
        })
    }

    fn resolve_relation(&self, name: &Word) -> Checked<RelationId> {
        self.find(name.text).ok_or_else(|| {
            let declare = format!("a new relation needs `.decl {}(column: Type)`", name.text);
            let help = match self.nearest(name.text) {
                Some(near) => format!("did you mean `{near}`? If not, {declare}"),
                None => declare,
            };
            Mistake::new(&name.span, format!("unknown relation `{}`", name.text)).help(help)
        })
    }
}

fn new_relation(name: &str, columns: Vec<Column>, doc: String, site: Site) -> Relation {
    let name = name.into();
    Relation { name, columns, doc, site, is_input: false, is_output: false, rules: Vec::new() }
}
