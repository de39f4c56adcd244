//! The engine against a naive evaluator, which tries every assignment of every variable.
//!
//! The evaluator works on the generator's own trees, so it shares nothing with the parser or the
//! checker either.

mod generate;

use std::collections::BTreeSet;

use self::generate::{Atom, DOMAIN, Formula, Rule, Term};
use super::{compile, run, verify_proofs};
use crate::datalog::*;

type Model = Vec<BTreeSet<Vec<i32>>>;

/// The values of the variables `x`, `y` and `z`, and of an aggregate's own `a` and `b`.
type Values = [i32; 5];

fn assignments(variables: std::ops::Range<usize>, start: Values) -> Vec<Values> {
    variables.fold(vec![start], |all, variable| {
        let with = |mut values: Values, value| {
            values[variable] = value;
            values
        };
        all.into_iter().flat_map(|values| DOMAIN.map(move |it| with(values, it))).collect()
    })
}

fn value(term: &Term, values: Values, model: &Model) -> Option<i32> {
    let of = |term: &Term| value(term, values, model);
    Some(match term {
        Term::Number(number) => *number,
        Term::Variable(variable) => values[*variable],
        Term::Unary(form, operand) => match (*form, of(operand)?) {
            ("-(#)", it) => -it,
            ("bnot (#)", it) => !it,
            ("lnot (#)", it) => i32::from(it == 0),
            ("to_number(to_string(#))", it) => it,
            ("strlen(cat(to_string(#), \"\\t\"))", it) => it.to_string().len() as i32 + 1,
            (_, it) => it.to_string().len() as i32 - 1,
        },
        Term::Binary(operator, sides) => match (*operator, of(&sides[0])?, of(&sides[1])?) {
            ("+", a, b) => a + b,
            ("-", a, b) => a - b,
            ("*", a, b) => a * b,
            ("/", a, b) => a.checked_div(b)?,
            ("%", a, b) => a.checked_rem(b)?,
            ("band", a, b) => a & b,
            ("bor", a, b) => a | b,
            ("bxor", a, b) => a ^ b,
            ("min", a, b) => a.min(b),
            (_, a, b) => a.max(b),
        },
        Term::Aggregate { fold, own, value: folded, body } => {
            let all = assignments(3..3 + own, values).into_iter();
            let matches = all.filter(|&it| body.iter().all(|part| holds(part, true, it, model)));
            let numbers = matches.filter_map(|it| value(folded, it, model));
            match *fold {
                "count" => numbers.count() as i32,
                "sum" => numbers.sum(),
                "min" => numbers.min()?,
                _ => numbers.max()?,
            }
        }
    })
}

/// `None` if an argument has no value. A cell is `None` for `_`.
fn row(atom: &Atom, values: Values, model: &Model) -> Option<Vec<Option<i32>>> {
    let cell =
        |it: &Option<Term>| it.as_ref().map_or(Some(None), |it| value(it, values, model).map(Some));
    atom.terms.iter().map(cell).collect()
}

/// Whether the formula is as `truth` says. One with a term that has no value is neither.
fn holds(formula: &Formula, truth: bool, values: Values, model: &Model) -> bool {
    let each = |it: &Formula| holds(it, truth, values, model);
    match formula {
        Formula::Atom(atom) => row(atom, values, model).is_some_and(|wanted| {
            let agrees =
                |row: &Vec<i32>| wanted.iter().zip(row).all(|(a, b)| a.is_none_or(|it| it == *b));
            model[atom.relation].iter().any(agrees) == truth
        }),
        Formula::Compare(operator, [a, b]) => {
            value(a, values, model).zip(value(b, values, model)).is_some_and(|(a, b)| {
                let sign = ["<", "=", ">"][(a.cmp(&b) as i8 + 1) as usize];
                (if *operator == "!=" { a != b } else { operator.contains(sign) }) == truth
            })
        }
        Formula::Not(inner) => holds(inner, !truth, values, model),
        Formula::Group(joint, parts) if (*joint == ", ") == truth => parts.iter().all(each),
        Formula::Group(_, parts) => parts.iter().any(each),
    }
}

fn naive(rules: &[Rule], relations: usize) -> Model {
    let mut model = vec![BTreeSet::new(); relations];
    for pair in 0..relations / 2 {
        loop {
            let before = model.clone();
            for rule in rules.iter().filter(|it| it.heads[0].relation / 2 == pair) {
                let all = assignments(0..3, [0; 5]).into_iter();
                for values in
                    all.filter(|&it| rule.body.iter().all(|part| holds(part, true, it, &before)))
                {
                    for head in &rule.heads {
                        let row = row(head, values, &before);
                        model[head.relation]
                            .extend(row.map(|it| it.into_iter().flatten().collect()));
                    }
                }
            }
            if model == before {
                break;
            }
        }
    }
    model
}

#[test]
fn random_programs_agree_with_the_naive_evaluator_and_explain_each_row_and_each_absence() {
    let scale: u64 = std::env::var("NPK_TEST_SCALE").map_or(1, |it| it.parse().unwrap());
    let (mut rows_seen, mut obstacles_seen) = (0, 0);
    for seed in 0..300 * scale {
        let (text, rules) = generate::program(&mut fastrand::Rng::with_seed(seed));
        let program = compile(&text)
            .unwrap_or_else(|errors| panic!("{}: {}\n{text}", errors[0].site, errors[0].message));
        let (mut words, inputs) = (Interner::default(), Inputs::new(&program));
        let database = run(&program, &mut words).unwrap();
        let proof = Proof::new(&program, &inputs, &database, &words);
        for ((id, relation), expected) in
            program.relations().zip(naive(&rules, generate::RELATIONS))
        {
            let every = Pattern { relation: id, row: vec![None; relation.columns.len()] };
            let found =
                every.matches(&database).map(|it| it.row.iter().map(|&it| number_of(it)).collect());
            assert_eq!(
                found.collect::<BTreeSet<Vec<i32>>>(),
                expected,
                "{} in\n{text}",
                relation.name
            );
            verify_proofs(&program, &inputs, &database, &words, every.matches(&database));
            rows_seen += expected.len();

            let ones = Pattern { relation: id, row: vec![Some(number_cell(1)); every.row.len()] };
            let written =
                rules.iter().filter(|it| it.heads.iter().any(|it| it.relation == id.index()));
            let obstacles = proof.obstacles(&ones);
            let is_absent = !expected.contains(&vec![1; ones.row.len()]);
            assert_eq!(
                obstacles.len() == written.count(),
                is_absent,
                "{} in\n{text}",
                relation.name
            );
            for Obstacle { failure, .. } in obstacles {
                assert!(!matches!(failure, Failure::Undecided), "{text}");
                obstacles_seen += usize::from(!matches!(failure, Failure::Head));
            }
        }
    }
    assert!(rows_seen > 4000 && obstacles_seen > 1000, "too few: {rows_seen}, {obstacles_seen}");
}
