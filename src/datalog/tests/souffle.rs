//! The built-in rules keep to Soufflé where it is stricter than this engine.

use petgraph::unionfind::UnionFind;

use crate::datalog::program::{Rule, TermId, Test};
use crate::datalog::{Program, Type};
use crate::rules::{RuleFiles, RuleSet};

const RESERVED: &str = "as autoinc band bnot bor brie bshl bshr bshru btree btree_delete bxor cat \
    contains count debug_delta eqrel false inline input land lnot lor lxor magic match max mean min \
    nil no_inline no_magic ord output overridable printsize range recursive_iteration_cnt stateful \
    strlen substr sum to_float to_number to_string to_unsigned true";

fn built_in() -> Program {
    RuleSet::load(&RuleFiles::default()).unwrap().program
}

#[test]
fn no_built_in_name_is_a_word_that_souffle_reserves() {
    let program = built_in();
    let declared = program.relations().flat_map(|(_, it)| {
        let columns = it.columns.iter().map(|it| it.name.as_str());
        columns.chain([it.name.as_str()]).map(move |name| (name, &it.site))
    });
    let variables = (program.rules().iter())
        .flat_map(|rule| rule.terms.iter().filter_map(move |it| Some((it.name()?, &rule.site))));
    for (name, site) in declared.chain(variables) {
        assert!(RESERVED.split(' ').all(|it| it != name), "{site}: Soufflé reserves `{name}`");
    }
}

/// The terms to which Soufflé gives one type: the sides of any comparison, an aggregate and what it
/// folds, and the variables of one name that no aggregate folds.
fn unified(rule: &Rule) -> UnionFind<usize> {
    let mut classes = UnionFind::new(rule.terms.len());
    let mut unify = |a: TermId, b: TermId| _ = classes.union(a.index(), b.index());
    let mut folded = Vec::new();
    for body in std::iter::once(&rule.body).chain(rule.body.nested()) {
        let comparisons = body.constraints.iter().filter(|it| matches!(it.test, Test::Compare(_)));
        comparisons.for_each(|it| unify(it.left, it.right));
        let respellings = body.calls.iter().filter(|it| it.functor.is_respelling());
        respellings.for_each(|it| unify(it.operands[0], it.result));
        body.aggregates.iter().for_each(|it| unify(it.value, it.result));
        folded.extend(body.aggregates.iter().map(|it| it.value));
    }
    let named = (0..rule.terms.len()).map(TermId::new);
    let named = named.filter(|it| rule.terms[*it].name().is_some() && !folded.contains(it));
    for a in named.clone() {
        named
            .clone()
            .filter(|&b| rule.terms[a].name() == rule.terms[b].name())
            .for_each(|b| unify(a, b));
    }
    classes
}

#[test]
fn each_built_in_variable_has_one_type_in_souffle() {
    let (program, mut mistakes) = (built_in(), Vec::new());
    for rule in program.rules() {
        let classes = unified(rule);
        let mut types: Vec<Option<&Type>> = vec![None; rule.terms.len()];
        let bodies = std::iter::once(&rule.body).chain(rule.body.nested());
        for atom in bodies.flat_map(|it| &it.positive) {
            for (term, column) in atom.terms.iter().zip(&program.relation(atom.relation).columns) {
                match &mut types[classes.find(term.index())] {
                    Some(ty) if ty.is_within(&column.ty) => {}
                    Some(ty) if !column.ty.is_within(ty) => {
                        mistakes
                            .push(format!("{}: {} meets {}", rule.site, ty.name, column.ty.name));
                    }
                    narrowest => *narrowest = Some(&column.ty),
                }
            }
        }
        for (term, column) in rule.head.terms.iter().zip(&program.relation(rule.head()).columns) {
            if types[classes.find(term.index())].is_some_and(|it| !it.is_within(&column.ty)) {
                mistakes.push(format!("{}: `{}` gets a wider type", rule.site, column.name));
            }
        }
    }
    assert!(mistakes.is_empty(), "{}", mistakes.join("\n"));
}
