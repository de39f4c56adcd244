//! What `why` and `why-not` are asked about, and the evaluation that both start with.

use std::path::PathBuf;
use std::sync::Arc;

use crate::analysis::Analysis;
use crate::datalog::{Database, Inputs, Mark, MarkKind, Pattern, Proof, RelationId};
use crate::report::{self, explain::Explainer};
use crate::text::TextFile;
use crate::{Checker, Error};

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Arguments {
    /// The file and the line. A column after them is ignored. With --row, a file or a folder
    #[arg(value_name = "FILE:LINE", allow_hyphen_values = true)]
    target: PathBuf,
    /// More files and folders
    #[arg(value_name = "PATH", requires = "row")]
    others: Vec<PathBuf>,
    /// Ask about this row of any relation instead. `_` stands for any value
    #[arg(long, value_name = "ATOM")]
    row: Option<String>,
}

pub(super) enum Subject {
    Line(PathBuf, usize),
    Row(Pattern),
}

pub(super) struct Inquiry {
    pub analysis: Analysis,
    pub subject: Subject,
    pub database: Database,
    inputs: Inputs,
    marks: Vec<Mark>,
}

impl Arguments {
    fn location(&self) -> Result<(PathBuf, usize), Error> {
        fn split(text: &str) -> Option<(&str, usize)> {
            let (file, number) = text.rsplit_once(':')?;
            Some((file, number.parse().ok()?))
        }
        let only = self.target.to_str();
        let last = only.and_then(|it| split(it.trim_end_matches(':'))).ok_or_else(|| {
            Error::new("expected a file and a line, such as `main.npk:14`, or else `--row`")
        })?;
        let (file, line) = split(last.0).unwrap_or(last);
        match PathBuf::from(file) {
            path if path.is_dir() => {
                Err(Error::path(&path, "this is a folder, and a line needs a file"))
            }
            path => Ok((path, line)),
        }
    }

    /// Evaluates what is asked about, and the marks of this kind that bear on it.
    pub fn inquire(self, checker: &Checker, kind: MarkKind) -> Result<Inquiry, Error> {
        let location = self.row.is_none().then(|| self.location()).transpose()?;
        let first = location.as_ref().map_or(self.target, |(path, _)| path.clone());
        let paths = [vec![first], self.others].concat();
        let mut analysis = Analysis::of_paths(checker, &paths)?;
        let atom = Arc::new(TextFile::new("<row>", self.row.unwrap_or_default()));
        let rules = &mut analysis.rules;
        let mut goals = match location {
            Some(_) => report::finding_relations(rules)?,
            None => vec![rules.program.relation_of(&atom).map_err(|it| Error::rules([it]))?],
        };
        let mut marks = rules.program.add_marks().map_err(Error::rules)?;
        let needed = rules.program.needed_for(&goals);
        marks.retain(|it| match kind {
            MarkKind::Story => it.kind == kind && needed[it.relation.index()],
            MarkKind::Silence => it.kind == kind && location.is_some(),
        });
        let views: Vec<RelationId> = marks.iter().map(|it| it.view).collect();
        match (&location, kind) {
            (None, _) => rules.request(goals.clone()),
            (Some(_), MarkKind::Silence) => rules.request(views.clone()),
            (Some(_), MarkKind::Story) => {}
        }
        goals.extend(views);
        let inputs = analysis.facts(&goals)?;
        let database = analysis.evaluate(inputs.clone(), &goals, true)?;
        let subject = match location {
            Some((path, line)) => Subject::Line(path, line),
            None => {
                let pattern = analysis.rules.program.pattern(&atom, &mut analysis.catalog);
                Subject::Row(pattern.map_err(|it| Error::rules([it]))?)
            }
        };
        Ok(Inquiry { analysis, subject, database, inputs, marks })
    }
}

impl Inquiry {
    pub fn explain<T>(&self, explain: impl FnOnce(Explainer) -> T) -> T {
        let evidence = self.analysis.evidence(&self.database);
        let proof = Proof::new(evidence.program, &self.inputs, &self.database, evidence.catalog);
        explain(Explainer { evidence, proof: &proof, marks: &self.marks })
    }
}
