//! What a diagnostic tells of a live loan: where it starts, who holds it, and why it lasts.

use petgraph::visit::{Bfs, Walker};

use crate::Liveness;
use crate::cfg::{Loan, LoanId, LoanRole, PointId, Variable, VariableId, VariableKind};
use crate::datalog::Cell;
use crate::facts::Local;
use crate::report::{Evidence, Label};
use crate::syntax::ast::Mode;

pub(super) struct LoanStory<'a> {
    evidence: Evidence<'a>,
    id: Local<LoanId>,
    at: Local<PointId>,
    pub loan: &'a Loan,
    holder: VariableId,
}

impl<'a> LoanStory<'a> {
    /// `loan` is live at the point `at`.
    pub fn new(evidence: Evidence<'a>, loan: Cell, at: Cell) -> Option<Self> {
        let (id, point) = (evidence.loan(loan)?, evidence.point(at)?);
        let body = evidence.body(id.body);
        let holders = evidence
            .rows("loan_holder_at", &[loan, at])
            .filter_map(|[_, _, it]| evidence.variable(it));
        let holders = holders.filter(|it| it.body == id.body).map(|it| it.id);
        let holder = holders.min_by_key(|&it| body.variables[it].kind == VariableKind::Temporary);
        let loan = &body.loans[id.id];
        (point.body == id.body).then_some(LoanStory {
            evidence,
            id,
            at: point,
            loan,
            holder: holder.unwrap_or(loan.holder),
        })
    }

    /// The holder, if it has a name.
    pub fn variable(&self) -> Option<&'a Variable> {
        let variable = &self.evidence.body(self.id.body).variables[self.holder];
        (!matches!(variable.kind, VariableKind::Temporary | VariableKind::Result))
            .then_some(variable)
    }

    /// The borrowed place.
    pub fn place(&self) -> String {
        match self.loan.place {
            Some(id) => self.evidence.name(Local { body: self.id.body, id }),
            None => "the caller's value".to_owned(),
        }
    }

    /// Such as "`view` borrows it", where "it" is `accessed`.
    pub fn state(&self, accessed: &str) -> String {
        let place = self.place();
        let object = if place == accessed { "it".to_owned() } else { format!("`{place}`") };
        match (self.variable(), self.loan.role) {
            (Some(holder), LoanRole::Pin) => format!("`{}` pins {object}", holder.name()),
            (None, LoanRole::Pin) => format!("{object} is pinned"),
            (Some(holder), LoanRole::Capture) => {
                format!("the closure `{}` borrows {object}", holder.name())
            }
            (None, LoanRole::Capture) => format!("a closure borrows {object}"),
            (Some(holder), _) => format!("`{}` borrows {object}", holder.name()),
            (None, LoanRole::Result) => format!("the returned borrow holds {object}"),
            (None, _) => format!("an argument borrows {object}"),
        }
    }

    /// Where the loan starts, and what keeps it live.
    pub fn labels(&self) -> impl Iterator<Item = Label> + use<> {
        let (place, mode) = (self.place(), self.loan.mode.text());
        let mut start = match (self.variable().map(Variable::name), self.loan.role) {
            (_, LoanRole::Pin) => format!("`{place}` is pinned here"),
            (_, LoanRole::Capture) => {
                format!("this closure changes `{place}`, so it borrows it as `$$m`")
            }
            (_, LoanRole::Parameter) => format!("this `{mode}` parameter borrows from the caller"),
            (Some(holder), LoanRole::Argument | LoanRole::Receiver) => {
                format!(
                    "`{place}` is lent as `{mode}` here, and `{holder}` keeps the loan that comes back"
                )
            }
            (Some(holder), _) if self.holder == self.loan.holder => {
                format!("`{holder}` borrows `{place}` here, as `{mode}`")
            }
            _ => format!("`{place}` is borrowed here, as `{mode}`"),
        };
        if self.loan.point > self.at.id {
            start.push_str(", the last time round the loop");
        }
        std::iter::once(self.evidence.label(self.id.body, self.loan.span, start))
            .chain(self.why_live())
    }

    fn why_live(&self) -> Option<Label> {
        let (evidence, body) = (self.evidence, self.id.body);
        let by_scope = evidence.liveness == Liveness::Scope || self.loan.role == LoanRole::Pin;
        if let Some(holder) = self.variable().filter(|_| by_scope) {
            return Some(evidence.label(
                body,
                holder.scope_end,
                format!("`{}` stays in scope until here", holder.name()),
            ));
        }
        let holder = evidence.catalog.variable_cell(Local { body, id: self.holder });
        let is_use = |&id: &PointId| {
            evidence
                .rows::<2>(
                    "var_used_at",
                    &[holder, evidence.catalog.point_cell(Local { body, id })],
                )
                .next()
                .is_some()
        };
        let graph = &evidence.body(body).graph;
        let used = Local { body, id: Bfs::new(graph, self.at.id).iter(graph).find(is_use)? };
        let Some(holder) = self.variable() else {
            let message = "the borrow lasts until this is done";
            return (used != self.at).then(|| evidence.label(body, evidence.span(used), message));
        };
        let when = if used.id < self.at.id { "the next time round the loop" } else { "later" };
        let span = evidence.mention(used, Local { body, id: holder.place });
        Some(evidence.label(body, span, format!("`{}` is used here {when}", holder.name())))
    }

    /// How to get the loan out of the way.
    pub fn advice(&self) -> String {
        let Some(holder) = self.variable().filter(|it| it.kind == VariableKind::Local) else {
            return match self.loan.role {
                LoanRole::Result => {
                    "a `defer` runs after the operand of `pass`, so return by value instead"
                }
                _ => "work out one of the two in a statement of its own, before the other",
            }
            .to_owned();
        };
        let declaration = self.evidence.quote(self.id.body, holder.declaration);
        let is_quotable = declaration.ends_with(';');
        match declaration.strip_prefix("$$i ") {
            Some(copy)
                if is_quotable
                    && holder.borrow == Some(Mode::Shared)
                    && !copy.starts_with("dyn ")
                    && !copy.contains(['&', '@']) =>
            {
                format!(
                    "take a copy instead, `{copy}`, or end the borrow sooner in a block of its own"
                )
            }
            _ if is_quotable => format!(
                "end `{}` sooner, in a block of its own: `{{ {declaration} }}`",
                holder.name()
            ),
            _ => format!("end `{}` sooner, in a block of its own", holder.name()),
        }
    }
}
