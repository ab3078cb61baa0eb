use std::sync::Arc;

use super::markup::prose;
use super::*;
use crate::diagnostic::{Advice, Cell, Code, Diagnostic, Owner, Related, Severity, Table};
use crate::report::tests::{file, place, related, violation};

fn page(report: &FileReport) -> String {
    let (mut out, mut summary, mut html) = (Vec::new(), Summary::default(), Html::default());
    summary.add(report);
    html.file(&mut out, report).unwrap();
    html.finish(&mut out, &summary).unwrap();
    String::from_utf8(out).unwrap().replace(STYLE, "").replace(SCRIPT, "").replace(env!("CARGO_PKG_VERSION"), "VERSION")
}

fn part(instance: u64, name: &str) -> Option<Arc<Owner>> {
    Some(Arc::new(Owner { instance, kind: "part".into(), name: Some(name.into()), ..Owner::default() }))
}

fn advised(rule: &str, meaning: &str) -> Diagnostic {
    let advice = Advice { meaning: meaning.into(), effect: "It is dropped.".into(), remedy: "Lengthen it.".into() };
    let mut finding = violation(rule);
    finding.related[0].is_rule_text = true;
    Diagnostic { help: Some(advice.to_string()), advice: Some(Arc::new(advice)), ..finding }
}

#[test]
fn groups_by_rule_with_the_unchecked_and_errors_first() {
    let data = "#1=BOLT();\n#2=BOLT();\n";
    let offender =
        |instance, text, owner| Related { owner, ..related(place("kit.stp", data, text), Some(instance), text) };
    let findings = vec![
        Diagnostic { severity: Severity::Warning, ..violation("bolt.wr2") },
        Diagnostic { owner: part(8, "Frame"), ..advised("bolt.wr1", "A bolt's `span` must be positive.") },
        Diagnostic { help: Some("write `1.`".into()), ..advised("BOLT.WR1", "A bolt's `span` must be positive.") },
        Diagnostic {
            rule: Some("few_bolts.wr1".into()),
            offenders: vec![1, 2],
            related: vec![offender(1, "#1=BOLT();", part(8, "Frame")), offender(2, "#2=BOLT();", part(9, "Lid"))],
            ..Diagnostic::error(Code::Global, place("kit.stp", data, "#1=BOLT();"), "too many bolts")
        },
        Diagnostic::error(Code::NotEvaluated, place("kit.stp", data, "#2"), "the rule ran out of steps"),
    ];
    insta::assert_snapshot!(page(&FileReport { summary: vec!["2 parts".into()], ..file(findings) }));
}

#[test]
fn one_name_for_two_meanings_gives_two_rules() {
    let page = page(&file(vec![advised("bolt.wr1", "It must be long."), advised("bolt.wr1", "It must be round.")]));
    assert!(page.contains("It must be round.") && page.matches(r#"class="group""#).count() == 2);
}

#[test]
fn every_finding_is_kept_and_the_rule_stands_once() {
    let page = page(&file(vec![advised("bolt.wr1", "It must be long."); 3000]));
    let counts = ["<article", "It must be long.", "span &gt; 0"].map(|part| page.matches(part).count());
    assert_eq!(counts, [3000, 1, 1]);
}

#[test]
fn text_from_a_file_cannot_close_what_holds_it() {
    let hostile = "`</noscript></article><!--<img src=x>`\n";
    let mut finding = Diagnostic { owner: part(1, hostile), message: hostile.into(), ..advised(hostile, hostile) };
    finding
        .related
        .push(Related { owner: part(2, hostile), ..related(place(hostile, hostile, "img"), Some(2), hostile) });
    let page = page(&FileReport { summary: vec![hostile.into()], schema: Some(hostile.into()), ..file(vec![finding]) });
    assert_eq!(["</noscript>", "</article>", "<!--", "<img"].map(|part| page.matches(part).count()), [1, 1, 0, 0]);
}

#[test]
fn backticks_set_code_except_in_quoted_strings() {
    assert_eq!(prose("a bolt's `a<b` and `'c'`"), "a bolt&#39;s <code>a&lt;b</code> and <code>&#39;c&#39;</code>");
    assert_eq!(prose("'a`b`' is `$`, not `"), "&#39;a`b`&#39; is <code>$</code>, not `");
}

#[test]
fn a_table_has_one_line_for_each_row_and_its_text_stays_text() {
    let hostile = "</noscript>\n<td class=\"gap\"><img src=x>";
    let row = |is_gap| vec![Cell { text: hostile.into(), is_gap }];
    let table = Table { title: hostile.into(), headings: vec![hostile.into()], rows: vec![row(true), row(false)] };
    let page = page(&FileReport { tables: vec![table], ..file(Vec::new()) }).replace(tables::SCRIPT, "");
    assert_eq!(["</noscript>", "<img", r#"<td class="gap">"#].map(|part| page.matches(part).count()), [1, 0, 1]);
    let listing = page.split_once("2 rows, 1 with a gap").unwrap().1;
    assert_eq!(listing.lines().filter(|line| line.starts_with("<tr>") && line.ends_with("</tr>")).count(), 2);
}
