//! The engine against a naive evaluator, which tries every assignment of every variable.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::Arc;

use super::program::{Atom, Rule, TermKind, Test};
use super::*;
use crate::text::TextFile;

const SETTINGS: Settings = Settings { row_budget: 100_000, time_rules: false, record_rounds: true };
const DOMAIN: std::ops::Range<i32> = -1..3;

fn compile(text: &str) -> Result<Program, Vec<RuleError>> {
    Program::new(&[Arc::new(TextFile::new("test.dl", text))])
}

fn run(program: &Program, words: &mut Interner) -> Result<Database, RuleError> {
    let goals: Vec<RelationId> = program.relations().map(|(id, _)| id).collect();
    evaluate(program, Inputs::new(program), &goals, words, SETTINGS)
}

/// Relations come in pairs that may recurse, and negate only earlier pairs.
fn random_program(random: &mut fastrand::Rng) -> String {
    let arities: Vec<usize> = (0..6).map(|_| random.usize(0..4)).collect();
    let atom = |random: &mut fastrand::Rng, relation: usize, terms: &[&str]| {
        let terms: Vec<String> = (0..arities[relation])
            .map(|_| match random.choice(terms).filter(|_| random.u8(..8) > 0) {
                Some(term) => (*term).to_owned(),
                None => random.i32(DOMAIN).to_string(),
            })
            .collect();
        format!("r{relation}({})", terms.join(", "))
    };
    let mut text = String::new();
    for (relation, &arity) in arities.iter().enumerate() {
        let columns: Vec<String> = (0..arity).map(|it| format!("c{it}: number")).collect();
        writeln!(text, ".decl r{relation}({})", columns.join(", ")).unwrap();
        for _ in 0..random.usize(0..7) {
            writeln!(text, "{}.", atom(random, relation, &[])).unwrap();
        }
        for _ in 0..random.usize(0..4) {
            let mut body = Vec::new();
            for _ in 0..random.usize(1..4) {
                let read = random.usize(..=relation | 1);
                body.push(atom(random, read, &["x", "y", "z", "_"]));
            }
            let mut bound: Vec<&str> =
                ["x", "y", "z"].into_iter().filter(|it| body.concat().contains(it)).collect();
            for _ in 0..random.usize(0..3) {
                let sides = [(); 2].map(|()| random.choice(&bound).unwrap_or(&"1").to_owned());
                let operator = random.choice(["=", "!=", "<", "<=", ">", ">="]).unwrap();
                body.push(format!("{} {operator} {}", sides[0], sides[1]));
            }
            if let Some(known) = bound.first().filter(|_| random.u8(..5) == 0) {
                body.push(format!("w = {known}"));
                bound.push("w");
            }
            if relation >= 2 && random.bool() {
                let negated = random.usize(..relation & !1);
                body.push(format!("!{}", atom(random, negated, &[&bound[..], &["_"]].concat())));
            }
            random.shuffle(&mut body);
            writeln!(text, "{} :- {}.", atom(random, relation, &bound), body.join(", ")).unwrap();
        }
    }
    text
}

type Model = Vec<BTreeSet<Vec<i32>>>;

fn naive(program: &Program) -> Model {
    let mut model = vec![BTreeSet::new(); program.relations.len()];
    for pair in 0..3 {
        let rules = || program.rules.iter().filter(|rule| rule.head().index() / 2 == pair);
        while rules().fold(false, |grew, rule| {
            let mut rows = Vec::new();
            assign(rule, &model, &mut Vec::new(), &mut rows);
            rows.into_iter().fold(grew, |grew, row| model[rule.head().index()].insert(row) | grew)
        }) {}
    }
    model
}

fn assign(rule: &Rule, model: &Model, values: &mut Vec<Option<i32>>, rows: &mut Vec<Vec<i32>>) {
    if let Some(term) = rule.terms.get(values.len()) {
        let choices: Vec<Option<i32>> = match term.kind {
            TermKind::Number(number) => vec![Some(number)],
            TermKind::Variable(_) => DOMAIN.map(Some).collect(),
            _ => vec![None],
        };
        for choice in choices {
            values.push(choice);
            assign(rule, model, values, rows);
            values.pop();
        }
        return;
    }
    let holds = |atom: &Atom| {
        model[atom.relation.index()].iter().any(|row| {
            atom.terms
                .iter()
                .zip(row)
                .all(|(it, cell)| values[it.index()].is_none_or(|it| it == *cell))
        })
    };
    let compares = rule.body.constraints.iter().all(|it| {
        let ordering = values[it.left.index()].cmp(&values[it.right.index()]);
        matches!(it.test, Test::Compare(operator) if operator.accepts(ordering))
    });
    if compares && rule.body.positive.iter().all(holds) && !rule.body.negative.iter().any(holds) {
        rows.push(rule.head.terms.iter().map(|it| values[it.index()].unwrap()).collect());
    }
}

/// Re-checks each step below `goals` against its rule, without the planner. Counts the steps.
pub(crate) fn verify_proofs(
    program: &Program,
    inputs: &Inputs,
    database: &Database,
    words: &dyn Vocabulary,
    goals: impl Iterator<Item = Fact>,
) -> usize {
    let proof = Proof::new(program, inputs, database, words);
    let mut proven = rustc_hash::FxHashSet::default();
    let (mut goals, mut path) = (goals, Vec::<Fact>::new());
    while let Some(fact) =
        path.last().cloned().or_else(|| goals.next().inspect(|it| path.push(it.clone())))
    {
        let Reason::Rule { rule: id, premises, .. } = proof.reason(&fact).expect("a reason") else {
            let width = program.relation(fact.relation).width();
            assert!(inputs.cells(fact.relation).chunks(width).any(|it| it.starts_with(&fact.row)));
            proven.insert(path.pop().unwrap());
            continue;
        };
        if let Some(open) = premises.iter().find(|premise| !proven.contains(*premise)) {
            assert!(!path.contains(open), "the proof is circular");
            path.push(open.clone());
            continue;
        }
        let rule = program.rule(id);
        let mut values: Vec<Option<Cell>> =
            (rule.terms.iter().zip(&database.registers[id.index()]))
                .map(|(term, &cell)| term.is_constant().then_some(cell))
                .collect();
        assert_eq!(rule.body.positive.len(), premises.len());
        for (atom, fact) in rule.body.positive.iter().zip(&premises).chain([(&rule.head, &fact)]) {
            assert_eq!(atom.relation, fact.relation);
            for (term, &cell) in atom.terms.iter().zip(&fact.row) {
                assert_eq!(*values[term.index()].get_or_insert(cell), cell, "{}", rule.site);
            }
        }
        for it in &rule.body.constraints {
            let right = values[it.right.index()].expect("a bound variable");
            let left = *values[it.left.index()].get_or_insert(right);
            assert!(match &it.test {
                Test::Compare(operator) => operator.accepts(left.cmp(&right)),
                Test::Contains(is) => words.text(right).contains(&*words.text(left)) == *is,
                Test::Match(pattern, is) => pattern.is_match(&words.text(right)) == *is,
            });
        }
        for atom in &rule.body.negative {
            let known: Vec<Cell> = atom.terms.iter().map_while(|it| values[it.index()]).collect();
            assert!(!database.starting_with(atom.relation, &known).any(|row| {
                let mut cells = atom.terms.iter().zip(row);
                cells.all(|(term, &cell)| values[term.index()].is_none_or(|it| it == cell))
            }));
        }
        proven.insert(path.pop().unwrap());
    }
    proven.len()
}

#[test]
fn random_programs_agree_with_the_naive_evaluator_and_have_proofs() {
    let mut rows_seen = 0;
    for seed in 0..400 {
        let text = random_program(&mut fastrand::Rng::with_seed(seed));
        let program = compile(&text).unwrap_or_else(|errors| panic!("{errors:?}"));
        let mut words = Interner::default();
        let database = run(&program, &mut words).unwrap();
        for ((id, relation), expected) in program.relations().zip(naive(&program)) {
            let rows = || database.rows(id).map(|row| &row[..relation.columns.len()]);
            let found = rows().map(|row| row.iter().map(|&it| number_of(it)).collect::<Vec<_>>());
            assert_eq!(found.collect::<BTreeSet<_>>(), expected, "{} in\n{text}", relation.name);
            for row in rows() {
                let goal = Fact { relation: id, row: row.into() };
                verify_proofs(
                    &program,
                    &Inputs::new(&program),
                    &database,
                    &words,
                    [goal].into_iter(),
                );
                rows_seen += 1;
            }
        }
    }
    assert!(rows_seen > 4000, "the generated programs derive too little: {rows_seen}");
}

#[test]
fn text_tests_filter_symbols() {
    let program = compile(
        r#".decl word(w: symbol)  .decl kept(w: symbol)
           word("malloc"). word("dealloc"). word("free"). word("zalloc").
           kept(w) :- word(w), contains("alloc", w), !match("de.*", w), w < "z"."#,
    );
    let (program, mut words) = (program.unwrap(), Interner::default());
    let database = run(&program, &mut words).unwrap();
    let kept = database.rows(program.find("kept").unwrap()).map(|row| words.resolve(row[0]));
    assert_eq!(kept.collect::<Vec<_>>(), ["malloc"]);
}

#[test]
fn mistakes_point_at_the_rule_as_written() {
    let header = ".type Node <: symbol .decl edge(from: Node, to: Node) .decl size(n: number) ";
    for (rule, at, message, help) in [
        ("edge(a, b) :- egde(b, a).", "egde", "unknown relation", "`edge`"),
        ("edge(a, a) :- edge(a).", "edge(a)", "has 2 columns", "from: Node"),
        ("size(n) :- edge(n, _).", "n", "has type `Node`", "n: number"),
        ("edge(node, nod) :- edge(node, _).", "nod", "`nod` is unbound", "`node`"),
        ("size(1) :- !edge(a, _).", "a", "`a` is unbound", "not negated"),
        ("size(1) :- !size(2).", "size(2)", "negation in a cycle", "size -> !size"),
        ("size(n) :- n = count : size(_).", "size(_)", "aggregate in a cycle", "size -> size"),
        ("size(a + 1) :- edge(a, _).", "1", "a symbol is needed", "`to_string`"),
        ("edge(a, a) :- 1 = count : edge(a, _).", "a", "a witness", "outside the aggregate"),
        (".decl f(n: Nod)", "Nod", "unknown type", "`Node`"),
    ] {
        let errors = compile(&format!("{header}{rule}")).err().expect(rule);
        assert_eq!(errors[0].site.text(), at, "{rule}");
        assert!(errors[0].message.contains(message), "{:?}", errors[0]);
        assert!(errors[0].help.as_ref().unwrap().contains(help), "{:?}", errors[0]);
    }
}

#[test]
fn a_runaway_join_stops_even_when_it_derives_nothing() {
    let facts: String = (0..200).map(|n| format!("n({n}). ")).collect();
    for rule in ["big(a, b, c) :- n(a), n(b), n(c).", "big(a, b, c) :- n(a), n(b), n(c), c != c."] {
        let text =
            format!(".decl n(a: number) .decl big(a: number, b: number, c: number) {facts}{rule}");
        let error = run(&compile(&text).unwrap(), &mut Interner::default()).err().expect(rule);
        assert_eq!(error.site.text(), rule);
    }
}
