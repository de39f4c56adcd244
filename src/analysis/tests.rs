//! Tests of the whole pipeline that need its insides: proofs, and mutated input.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Analysis;
use crate::datalog::tests::verify_proofs;
use crate::datalog::{Interner, Program};
use crate::modules::{Entry, discover};
use crate::project::Projects;
use crate::report::{self, human};
use crate::rules::{BUILT_IN, RuleFiles, RuleSet};
use crate::text::{TextFile, decode};
use crate::{Checker, Error, Liveness, facts};

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[test]
fn every_step_of_every_proof_follows_from_its_rule() {
    for liveness in [Liveness::Scope, Liveness::Nll] {
        let checker = Checker::new().liveness(liveness);
        let mut analysis =
            Analysis::of_paths(&checker, &[in_repository("tests/fixtures")]).unwrap();
        let goals = report::finding_relations(&analysis.rules).unwrap();
        let inputs = analysis.facts(&goals).unwrap();
        let database = analysis.evaluate(inputs.clone(), &goals, true).unwrap();
        let findings =
            analysis.report(&database).unwrap().diagnostics.into_iter().filter_map(|it| it.finding);
        let (program, catalog) = (&analysis.rules.program, &analysis.catalog);
        assert!(verify_proofs(program, &inputs, &database, catalog, findings) > 2000);
    }
}

/// Seeded mutants of some samples. `NPK_TEST_SCALE` multiplies their number, for a longer hunt.
fn mutants(samples: Vec<Vec<u8>>, count: u64) -> impl Iterator<Item = String> {
    let scale: u64 = std::env::var("NPK_TEST_SCALE").map_or(1, |it| it.parse().unwrap());
    (0..count * scale).filter_map(move |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = random.choice(&samples)?.clone();
        for _ in 0..random.usize(1..6) {
            let donor = random.choice(&samples)?;
            let mut stretch = |of: &[u8]| {
                let start = random.usize(..=of.len());
                start..of.len().min(start + random.choice([0, 1, 1, 2, 5, 12, 60]).unwrap_or(0))
            };
            let (replaced, donated) = (stretch(&bytes), &donor[stretch(donor)]);
            match random.u8(..12) {
                0 => bytes.truncate(replaced.start),
                1 => _ = bytes.splice(replaced, "é\\\"`\t日".bytes().skip(random.usize(..8))),
                2 => _ = bytes.splice(replaced, [random.u8(1..)]),
                _ => _ = bytes.splice(replaced, donated.iter().copied()),
            }
        }
        decode(bytes).ok()
    })
}

/// Checks mutants of the fixtures with this extension, and tells how many diagnostics came of it.
fn check_mutants(extension: &str, count: u64) -> Result<usize, Error> {
    let paths = discover(
        &[in_repository("tests/fixtures")],
        &Projects::new([], &Default::default()),
        None,
        &|_, _| false,
    )
    .0
    .into_iter()
    .map(|entry| entry.path);
    let samples = paths
        .filter(|it| it.extension().is_some_and(|it| it == extension))
        .map(|it| std::fs::read(it).unwrap());
    let (checker, mut mutants) =
        (Checker::new(), mutants(samples.collect(), count).enumerate().peekable());
    let mut diagnostics = 0;
    while mutants.peek().is_some() {
        let entry = |(index, text)| Entry {
            path: format!("mutant/{index}.{extension}").into(),
            text: Some(Ok(text)),
        };
        let entries = mutants.by_ref().take(200).map(entry).collect();
        let report = crate::workers::start(None)?
            .install(|| Analysis::new(&checker, entries)?.complete_report())?;
        diagnostics += report
            .diagnostics()
            .iter()
            .filter(|it| human::diagnostic(it).contains(it.code()))
            .count();
    }
    Ok(diagnostics)
}

#[test]
fn mutated_nitpick_gets_diagnostics_and_never_a_panic() {
    assert!(check_mutants("npk", 600).unwrap() > 600);
}

#[test]
fn mutated_pbs_gets_diagnostics_and_never_a_panic() {
    assert!(check_mutants("pbs", 2000).unwrap() > 500);
}

#[test]
fn mutated_rules_get_located_errors_and_never_a_panic() {
    let program: Program = RuleSet::load(&RuleFiles::default()).unwrap().program;
    let samples =
        BUILT_IN.iter().flat_map(|(_, text)| text.split("\n\n")).map(|it| it.as_bytes().to_vec());
    let outcomes = mutants(samples.collect(), 400).map(|text| {
        program.clone().extended(&[Arc::new(TextFile::new("mutant.dl", text))], &|_| false)
    });
    let errors = outcomes.filter_map(Result::err).flatten();
    assert!(errors.filter(|it| human::rule_error(it).contains(".dl:")).count() > 150);
}

#[test]
fn mutated_facts_get_a_line_and_never_a_panic() {
    let program = RuleSet::load(&RuleFiles::default()).unwrap().program;
    let relation = program.relation(program.find("point_order").unwrap());
    let samples = vec![b"\"Mid(bb0[1])\"\t\"12\"\n".repeat(3), b"f:1:1#0\t-7\n".repeat(3)];
    let mut rejected = 0;
    for text in mutants(samples, 5000) {
        match facts::rows::Format::tabs(facts::rows::Dialect::Escaped).parse(
            &text,
            relation,
            &mut Interner::default(),
        ) {
            Ok(cells) => {
                assert_eq!(cells.len(), 2 * text.lines().filter(|it| !it.trim().is_empty()).count())
            }
            Err((line, _)) => rejected += usize::from(line <= text.lines().count()),
        }
    }
    assert!(rejected > 1000);
}
