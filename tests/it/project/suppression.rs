//! `// npk-facts: allow(CODE)`.

use super::LEAK;
use crate::support::{Project, check_source};

const ALLOW: &str = "// npk-facts: allow(ARIA-014) on purpose";

#[test]
fn a_comment_covers_its_line_the_next_one_or_a_function() {
    let other = LEAK.replace("errand", "other");
    for (silenced, other_line) in [
        (LEAK.replace("(8);", &format!("(8); {ALLOW}")), 5),
        (LEAK.replace("    wild", &format!("    {ALLOW}\n    wild")), 6),
        (format!("{ALLOW}\n/// Runs an errand.\n{LEAK}"), 7),
    ] {
        let source = silenced + &other;
        assert_eq!(check_source(&source), [format!("{other_line} error ARIA-014")], "{source}");
    }
}

#[test]
fn a_comment_that_silences_nothing_is_a_warning() {
    for (comment, help) in [
        ("// npk-facts: allow(ARIA-022)", "remove the comment"),
        ("// npk-facts: allow(ARIA-O14)", "did you mean `ARIA-014`?"),
        ("// npk-facts: allow ARIA-014", "write `// npk-facts: allow(CODE) reason`"),
    ] {
        let project = Project::new(&[("a.npk", &format!("{comment}\n{LEAK}"))]);
        assert_eq!(project.check("."), ["1 warning NPF-008", "3 error ARIA-014"]);
        project.run("check").prints(help);
    }
}

#[test]
fn text_in_a_string_is_no_comment() {
    let source = LEAK.replace("(8);", &format!("(8); string:s = \"{ALLOW}\";"));
    assert_eq!(check_source(source), ["2 error ARIA-014"]);
}

#[test]
fn a_comment_in_a_function_that_did_not_parse_is_not_idle() {
    assert_eq!(check_source(LEAK.replace("(8);", &format!("(8 +); {ALLOW}"))), ["2 error NPF-001"]);
}
