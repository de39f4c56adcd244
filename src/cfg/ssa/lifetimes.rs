//! How long each value is needed, as one stretch of steps.

use crate::cfg::{StepId, Values};

/// A value that a loop uses, and that was defined before it, is needed until the loop's end.
pub(super) fn extend_over_loops(values: &mut Values) {
    let backward = values.jumps.iter().filter(|[from, to]| to < from);
    let mut loops: Vec<(StepId, StepId)> = backward.map(|&[end, head]| (head, end)).collect();
    loops.sort_unstable();
    // `reach[i]` is the end of loop `i`, or of the last loop that begins within it.
    let mut reach: Vec<(StepId, usize)> = vec![(StepId::new(0), 0); loops.len()];
    for position in (0..loops.len()).rev() {
        let (mut end, mut next) = (loops[position].1, position + 1);
        while loops.get(next).is_some_and(|(head, _)| *head <= end) {
            (end, next) = (end.max(reach[next].0), reach[next].1);
        }
        reach[position] = (end, next);
    }
    for (id, step) in (0..).map(StepId::new).zip(&mut values.steps) {
        let mut next = loops.partition_point(|(head, _)| *head <= id);
        while loops.get(next).is_some_and(|(head, _)| *head <= step.lasts_until) {
            (step.lasts_until, next) = (step.lasts_until.max(reach[next].0), reach[next].1);
        }
    }
}
