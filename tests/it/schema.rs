//! `steplint schema`, and `check` without a schema. No test here can download one, since all are pinned.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::mpsc::Receiver;

use crate::project::{BAD, GOOD, Project, Run, exchange};

/// Runs with a mirror on loopback that answers 404, and returns the paths that were asked for.
pub fn with_empty_mirror(project: &Project, arguments: &str) -> (Run, Vec<String>) {
    let mut command = project.command(arguments);
    let paths = use_empty_mirror(&mut command);
    (Run::of(&mut command), paths.try_iter().collect())
}

/// Starts that mirror for a command. Each path is sent before its request is answered.
pub fn use_empty_mirror(command: &mut Command) -> Receiver<String> {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    command.env("STEPLINT_SCHEMA_MIRROR", format!("http://{}", listener.local_addr().unwrap()));
    for variable in ["ALL_PROXY", "HTTPS_PROXY", "HTTP_PROXY"] {
        command.env_remove(variable).env_remove(variable.to_lowercase());
    }
    let (sender, paths) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
            let request = lines.reduce(|first, _| first).unwrap();
            sender.send(request.split(' ').nth(1).unwrap().to_owned()).unwrap();
            stream.write_all(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\nConnection: close\r\n\r\n").unwrap();
        }
    });
    paths
}

#[test]
fn the_list_has_every_place() {
    let run = Project::new().run("schema list");
    for words in ["KIT  kit.exp", "ACTION_SCHEMA", "REQUIREMENT_MANAGEMENT_ARM", "acyclic", "ap242e4-corrected"] {
        assert!(run.status == 0 && run.stdout.contains(words), "no {words:?} in {run:#?}");
    }
    assert_eq!(Project::empty().run("schema list --schema-path absent").says("absent").status, 2);
}

#[test]
fn an_added_schema_governs_later_checks() {
    let (project, kit) = (Project::empty(), include_str!("../../testdata/gate/kit.exp"));
    project.write("kit.txt", kit).write("cut.txt", &kit[..kit.find("END_ENTITY").unwrap()]).data("a.stp", BAD);
    assert_eq!(project.run("schema add cut.txt").says("cannot add cut.txt").status, 2);
    project.check("a.stp").gives(2, &["a.stp error schema"]);
    assert_eq!(project.run("schema add kit.txt").status, 0);
    assert_eq!(project.check("a.stp").status, 1);
}

#[test]
fn a_failed_fetch_exits_2_and_tries_the_other_names() {
    let project = Project::empty();
    let (run, paths) = with_empty_mirror(&project, "schema fetch AUTOMOTIVE_DESIGN ap242");
    assert_eq!(run.says("HTTP 404").status, 2);
    assert_eq!(paths, ["/ap214.exp", "/ap242e4-corrected.exp"]);
    assert!(!project.cache().exists());

    let (run, paths) = with_empty_mirror(&project, "schema fetch ifc4 ap241");
    assert_eq!((run.says("did you mean `ap214`?").status, paths.len()), (2, 0));
}

#[test]
fn only_fetch_opens_a_connection() {
    let project = Project::empty();
    let text = exchange(GOOD).replace("'KIT'", "'IFC4'");
    project.write("a.ifc", &text).write("b.ifc", &text);

    let (run, paths) = with_empty_mirror(&project, "check a.ifc");
    assert!(run.status == 2 && paths.is_empty() && run.stdout.contains("steplint check --fetch a.ifc"), "{run:#?}");
    let (run, paths) = with_empty_mirror(&project, "check --fetch a.ifc b.ifc");
    assert!(run.status == 2 && run.stdout.contains("HTTP 404"), "{run:#?}");
    assert_eq!(paths, ["/ifc4.exp"]);
}

#[test]
fn a_result_that_rests_on_a_failed_download_is_not_stored() {
    let project = Project::new();
    let later = include_str!("../../testdata/gate/kit.exp").replace("SCHEMA kit", "SCHEMA ifc4x3_add2");
    project.write("schemas/later.exp", later).write("a.ifc", exchange(GOOD).replace("'KIT'", "'IFC4X3'"));
    for _ in 0..2 {
        let (run, paths) = with_empty_mirror(&project, "check --fetch --output-format json a.ifc");
        assert!(run.gives(0, &["a.ifc warning schema"]).stdout.contains("HTTP 404"), "{run:#?}");
        assert_eq!(paths, ["/ifc4x3-plain.exp"]);
    }
}

#[test]
fn other_releases_are_downloaded_for_comparison_only_with_fetch_and_only_for_a_bad_fit() {
    let project = Project::new();
    project.write("schemas/own.exp", include_str!("../../testdata/gate/kit.exp").replace("SCHEMA kit", "SCHEMA ifc4"));
    for (name, instances) in [("fits.ifc", GOOD), ("odd.ifc", "#1=NUT();#2=PIN();#3=RIVET();")] {
        project.write(name, exchange(instances).replace("'KIT'", "'IFC4'"));
    }
    assert!(with_empty_mirror(&project, "check --fetch fits.ifc").1.is_empty());
    let (run, paths) = with_empty_mirror(&project, "check odd.ifc");
    assert!(paths.is_empty() && run.stdout.contains("may be of another release"), "{run:#?}");
    let (run, paths) = with_empty_mirror(&project, "check --fetch odd.ifc");
    assert_eq!((run.status, paths), (1, vec!["/ifc2x3.exp".to_owned(), "/ifc4x3.exp".to_owned()]));
}
