//! Why something is not there: the `Silence` marks on a line, and the premises that fail.

use std::io::{self, Write};

use rustc_hash::FxHashSet;

use super::{Explainer, Remark};
use crate::datalog::{Cell, Fact, Failure, Mark, MarkKind, Obstacle, Pattern, Reason, RelationId};
use crate::facts::Local;
use crate::modules::ModuleId;
use crate::report::{Label, table};
use crate::rules::is_built_in;

/// How many helpers of the user's the search for a near finding goes down through.
const DEEPEST: usize = 4;

const MOST_SHOWN: usize = 20;

#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub module: ModuleId,
    pub number: usize,
}

pub(crate) struct Silence(Vec<Remark>);

impl Silence {
    /// The marked rows on a line, and how near to it each rule of the user's gets that derives one
    /// of `findings`.
    pub fn on(explainer: Explainer, line: Line, findings: &[RelationId]) -> Silence {
        let marks = explainer.marks.iter().filter(|it| it.kind == MarkKind::Silence);
        let mut remarks: Vec<Remark> = marks.flat_map(|it| explainer.marked_on(it, line)).collect();
        remarks.sort_by_key(|it| it.label.as_ref().map(Label::line));
        let points = explainer.points_on(line);
        remarks.extend(findings.iter().flat_map(|&it| explainer.near_misses(it, &points)));
        let mut seen = FxHashSet::default();
        remarks.retain(|it| seen.insert(it.text.clone()));
        Silence(remarks)
    }

    /// The first premise that fails in each rule whose head fits.
    pub fn of(explainer: Explainer, wanted: &Pattern) -> Silence {
        let mut obstacles = explainer.proof.obstacles(wanted);
        if obstacles.iter().any(|it| !matches!(it.failure, Failure::Head)) {
            obstacles.retain(|it| !matches!(it.failure, Failure::Head));
        }
        Silence(obstacles.iter().map(|it| explainer.failure(it)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.0.iter().take(MOST_SHOWN).try_for_each(|it| it.write(out, "- "))?;
        match self.0.len().saturating_sub(MOST_SHOWN) {
            0 => Ok(()),
            more => writeln!(out, "  ({more} more)"),
        }
    }
}

impl Explainer<'_> {
    fn is_on(self, label: &Label, line: Line) -> bool {
        let file = self.evidence.catalog.workspace.modules[line.module].sources.main();
        label.line() == line.number && label.file() == file.name
    }

    /// A row is on the line of each of its points, and on the one that it is shown with.
    fn marked_on(self, mark: &Mark, line: Line) -> Vec<Remark> {
        let (evidence, columns) =
            (self.evidence, &self.evidence.program.relation(mark.relation).columns);
        let view = &evidence.program.relation(mark.view).columns;
        let is_here = |row: &&[Cell]| {
            let points =
                (0..view.len()).filter(|&it| view[it].is_point() || mark.anchor == Some(it));
            let places = points.map(|it| evidence.place_of(&view[it], row[it]));
            places
                .chain([evidence.place_of_row(view, row)])
                .flatten()
                .any(|it| self.is_on(&it, line))
        };
        let remark = |row: &[Cell]| {
            let fact = Fact { relation: mark.relation, row: row[..columns.len()].into() };
            let rule = match self.proof.reason(&fact) {
                Some(Reason::Rule { rule, .. }) => Some(evidence.program.rule(rule).site.clone()),
                _ => None,
            };
            self.remark(mark, row, rule)
        };
        evidence.database.rows(mark.view).filter(is_here).map(remark).collect()
    }

    fn points_on(self, line: Line) -> Vec<Cell> {
        let (catalog, mut points) = (self.evidence.catalog, Vec::new());
        for (body, data) in (0..).map(crate::cfg::BodyId::new).zip(&catalog.bodies) {
            let own = data.points().filter(|_| data.module == line.module);
            let here =
                own.filter(|(_, it)| self.is_on(&self.evidence.label(body, it.span, ""), line));
            points.extend(here.map(|(id, _)| catalog.point_cell(Local { body, id })));
        }
        points
    }

    /// For each rule of the user's that reports none of `points`, where it gets furthest.
    fn near_misses(self, relation: RelationId, points: &[Cell]) -> Vec<Remark> {
        let program = self.evidence.program;
        let declared = program.relation(relation);
        let Some(column) = declared.columns.iter().position(|it| it.is_point()) else {
            return Vec::new();
        };
        let mut own: Vec<_> = declared.rules.iter().map(|&it| &program.rule(it).site).collect();
        own.retain(|it| !is_built_in(it.text()));
        own.dedup();
        let mut tried = Vec::new();
        for &point in points.iter().filter(|_| !own.is_empty()) {
            let row = (0..declared.columns.len()).map(|it| (it == column).then_some(point));
            tried.push((point, self.proof.obstacles(&Pattern { relation, row: row.collect() })));
        }
        let nearest = own.into_iter().filter_map(|site| {
            let of_rule = tried.iter().map(|(point, obstacles)| {
                Some((*point, obstacles.iter().find(|it| program.rule(it.rule).site == *site)?))
            });
            let near = of_rule.collect::<Option<Vec<_>>>()?.into_iter();
            let near =
                near.filter_map(|(point, it)| Some((point, self.nearest(it, point, DEEPEST)?)));
            let (point, (_, remark)) = near.max_by_key(|(_, (progress, _))| *progress)?;
            Some(Remark { label: self.evidence.label_on(point, ""), ..remark })
        });
        nearest.collect()
    }

    /// The obstacle, or one below it in the user's helpers, that comes after the most premises. It
    /// is near only if one of those is about `point`.
    fn nearest(self, obstacle: &Obstacle, point: Cell, depth: usize) -> Option<(usize, Remark)> {
        let (program, held) = (self.evidence.program, obstacle.held.len());
        if let Failure::Missing(wanted) = &obstacle.failure
            && depth > 0
            && wanted.row.contains(&Some(point))
            && !program.is_hosts(wanted.relation)
            && wanted.relation != program.rule(obstacle.rule).head()
        {
            let below = self.proof.obstacles(wanted);
            let near = below.iter().filter_map(|it| self.nearest(it, point, depth - 1));
            if let Some((progress, remark)) = near.max_by_key(|it| it.0) {
                return Some((held + progress, remark));
            }
        }
        let is_near = obstacle.held.iter().any(|it| it.row.contains(&point));
        is_near.then(|| (held, self.failure(obstacle)))
    }

    fn failure(self, Obstacle { site, failure, .. }: &Obstacle) -> Remark {
        let evidence = self.evidence;
        let premise = site.text().split_whitespace().collect::<Vec<_>>().join(" ");
        let text = match failure {
            Failure::Head => format!("the head `{premise}` does not fit"),
            Failure::Missing(Pattern { relation, row }) => {
                format!(
                    "`{premise}` fails: there is no {}",
                    table::atom_with(evidence, *relation, row.iter().copied(), |column, cell| self
                        .constant(column, cell))
                )
            }
            Failure::Present(fact) => {
                format!("`!{premise}` fails: there is {}", table::fact(evidence, fact))
            }
            Failure::Untrue(it) => format!("`{}` fails{}", it.text, self.values_in(it)),
            Failure::Undecided => {
                format!("the search gave up at `{premise}`, as it takes too long")
            }
        };
        Remark { text, label: None, rule: Some(site.clone()) }
    }
}
