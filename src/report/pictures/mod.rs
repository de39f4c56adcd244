//! Functions as pictures. `rules/explain/pictures.dl` derives what they show of resources and paths.

pub(crate) mod dot;
pub(crate) mod timeline;

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Evidence;
use crate::cfg::{BodyId, PointId};
use crate::datalog::Cell;
use crate::facts::Local;

/// The relations that are drawn, with their column types.
pub(crate) const RELATIONS: [(&str, &str); 6] = [
    ("loan_live_at", "Loan, Point"),
    ("errors", "Loan, Point"),
    ("_drawn", "Step, Holder, Step, number, symbol"),
    ("_drawn_held", "Step, Holder, Point"),
    ("_drawn_event", "Step, Holder, symbol, Point"),
    ("_drawn_path", "Point, Point, Point"),
];

/// The life of one allocation, descriptor or arena.
struct Resource<'a> {
    /// Such as ``memory in `p` ``.
    name: String,
    acquired: PointId,
    held: Vec<PointId>,
    events: Vec<(&'a str, PointId)>,
}

fn resources(evidence: Evidence<'_>) -> FxHashMap<BodyId, Vec<Resource<'_>>> {
    let mut by_body: FxHashMap<BodyId, Vec<Resource>> = FxHashMap::default();
    for [start, origin, value, word, kind] in evidence.rows("_drawn", &[]) {
        let (Some(acquired), Some(holder), Some(kind)) = (
            evidence.point_at(start),
            evidence.holder_name(value, word, start),
            evidence.word(kind),
        ) else {
            continue;
        };
        let point =
            |at: Cell| evidence.point(at).filter(|it| it.body == acquired.body).map(|it| it.id);
        let held =
            evidence.rows("_drawn_held", &[start, origin]).filter_map(|[_, _, at]| point(at));
        let events = evidence.rows("_drawn_event", &[start, origin]);
        let events = events.filter_map(|[_, _, event, at]| evidence.word(event).zip(point(at)));
        by_body.entry(acquired.body).or_default().push(Resource {
            name: format!("{kind} in {holder}"),
            acquired: acquired.id,
            held: held.collect(),
            events: events.collect(),
        });
    }
    by_body
}

/// The edges of a shortest path from each cause to its fault, by the points at their ends.
fn faulty_edges(evidence: Evidence) -> FxHashSet<[Cell; 2]> {
    let rows: Vec<[Cell; 3]> = evidence.rows("_drawn_path", &[]).collect();
    let paths = rows.chunk_by(|a, b| a[..2] == b[..2]).filter_map(|rows| {
        let [cause, fault, _] = rows[0];
        shortest_path(evidence, cause, fault, |at| rows.binary_search(&[cause, fault, at]).is_ok())
    });
    paths.flatten().collect()
}

fn shortest_path(
    evidence: Evidence,
    cause: Cell,
    fault: Cell,
    is_open: impl Fn(Cell) -> bool,
) -> Option<Vec<[Cell; 2]>> {
    let (mut before, mut pending) = (FxHashMap::<Cell, Cell>::default(), VecDeque::from([cause]));
    while !before.contains_key(&fault) {
        let at = pending.pop_front()?;
        let Local { body, id } = evidence.point(at)?;
        let next = evidence
            .body(body)
            .graph
            .neighbors(id)
            .map(|id| evidence.catalog.point_cell(Local { body, id }));
        for next in next.filter(|&it| it == fault || is_open(it)) {
            before.entry(next).or_insert_with(|| {
                pending.push_back(next);
                at
            });
        }
    }
    let last = [before[&fault], fault];
    Some(
        std::iter::successors(Some(last), |&[at, _]| (at != cause).then(|| [before[&at], at]))
            .collect(),
    )
}
