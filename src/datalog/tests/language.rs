//! The corners of the language that random programs do not reach.

use super::{compile, run};
use crate::datalog::*;

/// The rows of `out`, which has one column of type `ty`.
fn out(ty: &str, rules: &str) -> Vec<String> {
    let program = compile(&format!(".decl out(it: {ty})\n{rules}"))
        .unwrap_or_else(|it| panic!("{rules}: {}", it[0].message));
    let mut words = Interner::default();
    let database = run(&program, &mut words).unwrap();
    let text = |row: &[Cell]| match ty {
        "number" => number_of(row[0]).to_string(),
        _ => words.resolve(row[0]).to_owned(),
    };
    database.rows(program.find("out").unwrap()).map(text).collect()
}

#[test]
fn operators_bind_and_wrap_as_in_souffle() {
    for (term, value) in [
        ("1 + 2 * 3", 7),
        ("10 - 3 - 2", 5),
        ("2 ^ 3 ^ 2", 512),
        ("-2 ^ 2", -4),
        ("-7 / 2", -3),
        ("-7 % 2", -1),
        ("1 bor 2 band 3 bshl 1", 3),
        ("-8 bshr 1", -4),
        ("-8 bshru 28", 15),
        ("1 lor 0 land 0", 1),
        ("0x10 + 0b11", 19),
        ("2147483647 + 1", i32::MIN),
        ("max(1, 5, 3)", 5),
    ] {
        assert_eq!(out("number", &format!("out({term}).")), [value.to_string()], "{term}");
    }
    assert!(out("number", "out(1 / 0). out(to_number(\"x\")).").is_empty());
}

#[test]
fn an_aggregate_of_nothing_is_zero_or_has_no_row() {
    for (fold, rows) in [("count", 1), ("sum n", 1), ("min n", 0), ("max n", 0)] {
        let found = out("number", &format!(".decl no(n: number) out(m) :- m = {fold} : no(n)."));
        assert_eq!(found, vec!["0"; rows], "{fold}");
    }
}

#[test]
fn escapes_are_read_and_a_pattern_keeps_its_own() {
    assert_eq!(out("symbol", r#"out("a\tb\n\"\\")."#), ["a\tb\n\"\\"]);
    let rules = r#".decl w(it: symbol) w("a.b"). w("axb"). out(x) :- w(x), match("a\.b", x), match("a\\.b", x)."#;
    assert_eq!(out("symbol", rules), ["a.b"]);
}

#[test]
fn no_word_is_reserved() {
    let rules = ".decl count(sum: number) count(2). out(count + min) :- count(count), count(min), min <= count.";
    assert_eq!(out("number", rules), ["4"]);
}

#[test]
fn a_subtype_fits_its_base_and_its_unions_but_not_its_sibling() {
    let types =
        ".type A <: symbol .type B <: symbol .type C <: A .type U = A | B .decl c(it: C) c(\"x\").";
    assert_eq!(out("U", &format!("{types} out(x) :- c(x).")), ["x"]);
    let errors = compile(&format!("{types} .decl b(it: B) b(x) :- c(x).")).err().unwrap();
    assert!(errors[0].message.contains("has type `C`"));
}

#[test]
fn the_rest_of_souffle_is_refused_by_name() {
    for (text, name) in [
        (".comp C {}", "component"),
        (".type R = [a: number]", "record"),
        (".type T = A {} | B {}", "algebraic"),
        (".decl f(x: float)", "`float`"),
        (".decl e(a: number, b: number) eqrel", "`eqrel`"),
        (".decl e(a: number) choice-domain a", "`choice-domain`"),
        (".printsize n", "`.printsize`"),
        ("#define X 1", "`#define`"),
        ("n(ord(\"a\")).", "`ord`"),
        ("n(x) :- x = range(1, 3).", "`range`"),
        ("n(@f(1)).", "user-defined functor"),
        ("n(x) :- x = mean y : n(y).", "`mean`"),
        ("n(x) <= n(y) :- x < y.", "subsumption"),
        ("n(1.5).", "`float`"),
        ("n(1u).", "`unsigned`"),
    ] {
        let errors = compile(&format!(".decl n(x: number)\n{text}")).err().expect(text);
        let message = &errors[0].message;
        assert!(message.contains(name) && message.contains("not supported"), "{text}: {message}");
    }
}

#[test]
fn text_that_grows_for_ever_meets_the_budget() {
    let program = compile(".decl s(it: symbol) s(\"ab\"). s(cat(x, x)) :- s(x).").unwrap();
    assert!(run(&program, &mut Interner::default()).err().unwrap().message.contains("row budget"));
}
