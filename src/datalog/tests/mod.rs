//! The engine by example. [`naive`] checks it on random programs, and [`proofs`] its proofs.

mod language;
mod naive;
mod proofs;
mod souffle;

use std::sync::Arc;

pub(crate) use self::proofs::verify_proofs;
use super::*;
use crate::text::TextFile;

const SETTINGS: Settings = Settings { row_budget: 100_000, time_rules: false, record_rounds: true };

fn compile(text: &str) -> Result<Program, Vec<RuleError>> {
    Program::new(&[Arc::new(TextFile::new("test.dl", text))])
}

fn run(program: &Program, words: &mut Interner) -> Result<Database, RuleError> {
    let goals: Vec<RelationId> = program.relations().map(|(id, _)| id).collect();
    evaluate(program, Inputs::new(program), &goals, words, SETTINGS)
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
    for rule in [
        "big(a, b, c) :- n(a), n(b), n(c).",
        "big(a, b, c) :- n(a), n(b), n(c), c != c.",
        "big(a + 1, 0, 0) :- n(a); big(a, _, _).",
    ] {
        let text =
            format!(".decl n(a: number) .decl big(a: number, b: number, c: number) {facts}{rule}");
        let error = run(&compile(&text).unwrap(), &mut Interner::default()).err().expect(rule);
        assert_eq!(error.site.text(), rule);
    }
}
