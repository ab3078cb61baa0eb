//! Each module imports only those that `docs/architecture.md` lists before it.

use std::fs;
use std::path::Path;

use walkdir::WalkDir;

#[test]
fn no_import_goes_against_the_flow() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let rows =
        page.lines().skip_while(|line| !line.starts_with("| `src/`")).skip(2).take_while(|line| !line.is_empty());
    let names = rows.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2));
    let order: Vec<&str> = names.map(|name| name.trim_end_matches('/').trim_end_matches(".rs")).collect();
    let rank = |module: &str| order.iter().position(|name| *name == module).expect(module);

    let mut imports = 0;
    for entry in WalkDir::new(root.join("src")).into_iter().map(Result::unwrap).filter(|entry| entry.path().is_file()) {
        let path = entry.path().strip_prefix(root.join("src")).unwrap().with_extension("");
        let module = path.iter().next().unwrap().to_str().unwrap();
        if ["lib", "main"].contains(&module) || path.iter().any(|part| part == "tests") {
            continue;
        }
        for after in fs::read_to_string(entry.path()).unwrap().split("crate::").skip(1) {
            let used = match after.strip_prefix('{') {
                Some(list) => list.split('}').next().unwrap(),
                None => after.split(|c: char| !c.is_alphanumeric()).next().unwrap(),
            };
            for used in used.split(", ") {
                assert!(rank(used) <= rank(module), "{} imports {used}", path.display());
                imports += 1;
            }
        }
    }
    assert!(imports > 100);
}

/// Returns the text of each source file of a module, with its path below `src/`.
fn files_of(module: &str) -> Vec<(String, String)> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files =
        WalkDir::new(source.join(module)).into_iter().map(Result::unwrap).filter(|entry| entry.path().is_file());
    let name = |path: &Path| path.strip_prefix(&source).unwrap().to_str().unwrap().replace('\\', "/");
    let files: Vec<_> = files.map(|entry| (name(entry.path()), fs::read_to_string(entry.path()).unwrap())).collect();
    assert!(!files.is_empty());
    files
}

#[test]
fn the_core_knows_nothing_of_part_21() {
    for (path, text) in ["model", "eval", "check"].into_iter().flat_map(files_of) {
        assert!(!text.contains("part21"), "{path}");
    }
}

#[test]
fn the_evaluator_has_no_circle_of_imports() {
    let order = ["names", "native", "ir", "compile", "optimize", "program", "machine", "explain", "rule"];
    for (path, text) in files_of("eval") {
        let own = path.trim_start_matches("eval/").split(['/', '.']).next().unwrap();
        let prefix = if path.matches('/').count() == 1 { "super::" } else { "crate::eval::" };
        for later in order.iter().skip_while(|name| **name != own).skip(1) {
            assert!(!text.contains(&format!("{prefix}{later}")), "{path} imports {later}");
        }
    }
}
