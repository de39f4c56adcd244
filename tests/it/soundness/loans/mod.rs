//! Loans, `wild` pointers and arenas, under branches, loops, defers and `exit`.

mod interpret;
mod program;

use std::collections::BTreeSet;

use crate::support::check_source;

const HEADER: &str = "use \"handle.npk\".*;
func:finish = NIL(wild int8->:p) { free(p); };
func:wipe = NIL(int64:a) { raw HandleArena.destroy(a); };
func:bump = NIL($$m int32:v) { v += 1; };
";

#[test]
fn no_fault_on_any_path_is_missed() {
    let functions = super::scaled(1500);
    let mut lines: Vec<String> = HEADER.lines().map(str::to_owned).collect();
    let mut runs = Vec::new();
    for seed in 0..functions {
        let first = lines.len();
        let body = program::generate(seed, &mut lines);
        runs.push((first..lines.len(), interpret::faults(&body)));
    }
    let reported: BTreeSet<(usize, String)> = check_source(lines.join("\n"))
        .iter()
        .map(|it| {
            (
                it.split(' ').next().unwrap().parse().unwrap(),
                it.rsplit(' ').next().unwrap().to_owned(),
            )
        })
        .collect();

    let (mut codes, mut sound, mut alarms) = (BTreeSet::new(), 0, 0);
    for (range, faults) in runs {
        let listing =
            || range.clone().map(|it| format!("{:>6} {}\n", it + 1, lines[it])).collect::<String>();
        for &(line, code) in &faults {
            assert!(
                reported.contains(&(line, code.to_owned())),
                "{code} on line {line} is missed:\n{}",
                listing()
            );
            codes.insert(code);
        }
        let is_flagged = reported
            .range((range.start + 1, String::new())..(range.end + 1, String::new()))
            .next()
            .is_some();
        sound += usize::from(faults.is_empty());
        alarms += usize::from(faults.is_empty() && is_flagged);
    }
    assert_eq!(Vec::from_iter(codes), ["ARIA-014", "ARIA-022", "ARIA-023", "ARIA-026", "ARIA-032"]);
    // A checker that flagged everything would miss nothing either.
    assert!(
        sound > 200 && alarms * 100 <= sound,
        "{alarms} of {sound} sound functions are flagged"
    );
}
