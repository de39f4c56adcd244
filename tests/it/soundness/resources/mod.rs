//! Memory and descriptors in integers: through fields, words, globals, results, null tests,
//! resizing, conditional releases and generated callees.

mod generate;
mod interpret;
mod program;

use std::collections::BTreeSet;

use self::program::{HEADER, Writer};
use crate::support::check_source;

#[test]
fn the_checker_agrees_with_every_path() {
    let (mut text, mut lines) = (HEADER.to_owned(), HEADER.lines().count());
    let mut runs = Vec::new();
    for seed in 0..super::scaled(1500) {
        let (mut family, first) = (generate::family(seed), lines + 1);
        let mut writer =
            Writer { text: &mut text, lines: &mut lines, resource: family.resource, family: seed };
        for (index, callee) in family.callees.iter_mut().enumerate() {
            writer.function(Some(index), &mut callee.body);
        }
        writer.function(None, &mut family.body);
        let faults = interpret::faults(&family);
        runs.push((first..=lines, faults.cover(&family.body), faults));
    }
    let found = check_source(&text);
    let reported: BTreeSet<(usize, &str)> = (found.iter())
        .map(|it| (it.split(' ').next().unwrap().parse().unwrap(), it.rsplit(' ').next().unwrap()))
        .collect();

    let source: Vec<&str> = text.lines().collect();
    let (mut misses, mut alarms, mut codes, mut faults_met, mut sound) =
        (Vec::new(), Vec::new(), BTreeSet::new(), 0, 0);
    for (range, has_no_dead_code, faults) in runs {
        let listing = |fault: &(usize, &str)| {
            let lines = range.clone().map(|it| format!("{it:>6} {}\n", source[it - 1]));
            format!("{fault:?}\n{}", lines.collect::<String>())
        };
        let own = reported.range((*range.start(), "")..(range.end() + 1, ""));
        misses.extend(faults.first.iter().filter(|it| !reported.contains(it)).map(listing));
        alarms.extend(own.filter(|it| has_no_dead_code && !faults.all.contains(it)).map(listing));
        codes.extend(faults.first.iter().map(|it| it.1));
        faults_met += faults.first.len();
        sound += usize::from(faults.all.is_empty());
    }
    assert_eq!(Vec::from_iter(codes), ["ARIA-014", "ARIA-022", "NPF-104", "NPF-105", "NPF-106"]);
    println!(
        "{faults_met} faults, {} missed; {sound} sound functions, {} false alarms",
        misses.len(),
        alarms.len()
    );
    let shortest =
        |listings: &[String]| listings.iter().min_by_key(|it| it.len()).cloned().unwrap();
    assert!(alarms.is_empty(), "a false alarm:\n{}", shortest(&alarms));
    // What has several holders at once is not followed path by path, as docs/limits.md says.
    assert!(misses.len() * 100 < faults_met, "too many misses, such as:\n{}", shortest(&misses));
}
