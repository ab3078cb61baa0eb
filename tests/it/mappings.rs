//! Holds the built-in mappings to their examples in `testdata/arm` and to the figures in `docs/mapping-coverage.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::project::{Project, Run};

const MODULES: [(&str, &str); 4] = [
    ("1013", "person_organization_assignment"),
    ("1307", "ap239_work_definition"),
    ("1348", "requirement_management"),
    ("1740", "requirement_decomposition"),
];

#[test]
fn every_entity_with_a_root_has_an_example() {
    let schemas = Schemas::read();
    let mut shown = BTreeSet::new();
    for example in files("testdata/arm", "stp") {
        let view = run("view", &example);
        assert_eq!(view.status, 0, "{}: {}", example.display(), view.stderr);
        let (_, data) = view.stdout.split_once("\nDATA;").expect("a view has a data section");
        // Every other piece is a string, which may hold any name.
        let names = data.split('\'').step_by(2).flat_map(words);
        // An object of a subtype is also one of each supertype, and the only kind that an abstract entity has.
        shown.extend(closure(names, &schemas.supertypes));
    }
    let missing: Vec<String> = entities_with_roots().difference(&shown).cloned().collect();
    assert!(missing.is_empty(), "no file in testdata/arm gives an object of {missing:?}");
}

#[test]
fn the_examples_are_sound() {
    for example in files("testdata/arm", "stp") {
        let check = run("check --no-cache", &example);
        assert_eq!(check.status, 0, "{}:\n{}{}", example.display(), check.stdout, check.stderr);
    }
}

#[test]
fn the_page_gives_the_coverage_of_each_module() {
    let page = fs::read_to_string(root().join("docs/mapping-coverage.md")).unwrap();
    let (schemas, mapped) = (Schemas::read(), entities_with_roots());
    for (part, name) in MODULES {
        let arm = format!("{name}_arm");
        let reached = closure([arm.clone()], &schemas.interfaces);
        let entities: BTreeSet<String> =
            reached.iter().filter_map(|schema| schemas.entities.get(schema)).flatten().cloned().collect();
        let rows = clauses(&fs::read_to_string(root().join(format!("rules/mappings/{name}.mapping"))).unwrap()).len();
        let recognised = entities.intersection(&mapped).count();
        let line = format!("| {part} | `{arm}` | {rows} of {rows} | {recognised} of {} |", entities.len());
        assert!(page.contains(&line), "docs/mapping-coverage.md should have the line\n{line}");
    }
}

/// What the built-in ARMs declare, by names in lower case.
#[derive(Default)]
struct Schemas {
    interfaces: BTreeMap<String, Vec<String>>,
    entities: BTreeMap<String, Vec<String>>,
    supertypes: BTreeMap<String, Vec<String>>,
}

impl Schemas {
    fn read() -> Self {
        let mut found = Self::default();
        let paths = [files("rules/modules", "exp"), files("rules/support", "exp")].concat();
        let mut schema = String::new();
        for statement in paths.iter().flat_map(|path| statements(path)) {
            match statement.iter().map(String::as_str).collect::<Vec<_>>()[..] {
                ["schema", name, ..] => schema = name.to_owned(),
                _ if !schema.ends_with("_arm") => {}
                ["use" | "reference", "from", name, ..] => {
                    found.interfaces.entry(schema.clone()).or_default().push(name.to_owned());
                }
                ["entity", name, ..] => {
                    found.entities.entry(schema.clone()).or_default().push(name.to_owned());
                    let supertypes = statement.iter().skip_while(|word| *word != "subtype").skip(2);
                    found.supertypes.insert(name.to_owned(), supertypes.cloned().collect());
                }
                _ => {}
            }
        }
        found
    }
}

fn entities_with_roots() -> BTreeSet<String> {
    let (mut found, mut entity) = (BTreeSet::new(), String::new());
    for statement in files("rules/mappings", "mapping").iter().flat_map(|path| statements(path)) {
        match &statement[..] {
            [keyword, name] if keyword == "entity" => entity.clone_from(name),
            [keyword, ..] if keyword == "root" => drop(found.insert(entity.clone())),
            _ => {}
        }
    }
    assert!(found.contains("requirement"));
    found
}

/// Returns the subclauses `5.1.x.y` that the remarks of a mapping file name, singly or as `5.1.x.y to 5.1.x.z`.
fn clauses(text: &str) -> BTreeSet<(u32, u32)> {
    let number = |word: &str| {
        let (entity, row) = word.trim_end_matches(['.', ',']).strip_prefix("5.1.")?.split_once('.')?;
        Some((entity.parse().ok()?, row.parse().ok()?))
    };
    let mut found = BTreeSet::new();
    for (_, remark) in text.lines().filter_map(|line| line.split_once("--")) {
        let words: Vec<&str> = remark.split_whitespace().collect();
        found.extend(words.iter().copied().filter_map(number));
        for range in words.windows(3).filter(|range| range[1] == "to") {
            if let (Some((entity, first)), Some((_, last))) = (number(range[0]), number(range[2])) {
                found.extend((first..=last).map(|row| (entity, row)));
            }
        }
    }
    found
}

/// Returns the names given and all that the links lead to from them.
fn closure(names: impl IntoIterator<Item = String>, links: &BTreeMap<String, Vec<String>>) -> BTreeSet<String> {
    let (mut found, mut pending) = (BTreeSet::new(), Vec::from_iter(names));
    while let Some(name) = pending.pop() {
        if found.insert(name.clone()) {
            pending.extend(links.get(&name).into_iter().flatten().cloned());
        }
    }
    found
}

/// Returns the words of each statement of a schema or a mapping, without the remarks.
fn statements(path: &Path) -> Vec<Vec<String>> {
    let text = fs::read_to_string(path).unwrap();
    let text: String = text.split("(*").map(|piece| piece.split_once("*)").map_or(piece, |(_, rest)| rest)).collect();
    let lines: Vec<&str> = text.lines().map(|line| line.split_once("--").map_or(line, |(code, _)| code)).collect();
    lines.join(" ").split(';').map(|statement| words(statement).collect()).collect()
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty()).map(str::to_lowercase)
}

/// Runs a command on an example, in its folder and with the arguments of its `args:` comment.
fn run(command: &str, example: &Path) -> Run {
    let text = fs::read_to_string(example).unwrap();
    let arguments = text.split_once("/* args:").and_then(|(_, rest)| rest.split_once("*/"));
    let (arguments, _) = arguments.unwrap_or_else(|| panic!("{} has no `args:` comment", example.display()));
    let project = Project::empty();
    Run::of(project.command(&format!("{command} {arguments}")).arg(example).current_dir(example.parent().unwrap()))
}

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> = paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    assert!(!paths.is_empty(), "{folder} has no .{extension} file");
    paths.sort();
    paths
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}
