//! The tables that rules add to the HTML report.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

fn report(cache: &TempDir, format: &str, case: &str) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_steplint"))
        .args(["check", "--rules", "requirements", "--output-format", format])
        .env("STEPLINT_CACHE_DIR", cache.path())
        .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/cases/packs").join(case))
        .output()
        .unwrap();
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_table_of_requirements_is_the_same_for_an_arm_and_a_mim_and_from_the_cache() {
    let gap = |text: &str| format!(r#"<td class="gap">{text}</td>"#);
    for (case, cells) in [
        ("traces", "<td>1</td><td>through K10 has a source</td>".to_owned()),
        ("members", format!("<td>2</td>{}<td>through its members</td>", gap("none"))),
        ("versions", gap("1: none; 2: Approved with notes")),
        ("warnings", "<td>K60</td><td>has a text too</td><td>It shall stay &lt;cool&gt; &amp; dry.</td>".to_owned()),
    ] {
        let [arm, mim] = ["arm", "mim"].map(|form| {
            let (cache, file) = (TempDir::new().unwrap(), format!("requirements_{form}_{case}.stp"));
            // A result that was stored for another format has no table, so it must not serve.
            assert!(!report(&cache, "json", &file).contains("_table"));
            let page = report(&cache, "html", &file);
            assert_eq!(page, report(&cache, "html", &file));
            page.lines().filter(|line| line.starts_with("<tr><td>K")).collect::<String>()
        });
        assert!(arm.contains(&cells), "{case}: {arm}");
        assert_eq!(arm, mim);
    }
}
