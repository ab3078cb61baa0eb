//! `steplint init`.

use std::io::{Read, Write};
use std::net::TcpListener;

use crate::project::{BAD, GOOD, Project, Run, exchange};

const KIT: &str = include_str!("../../testdata/gate/kit.exp");

fn init(project: &Project, arguments: &str, mirror: &TcpListener) -> Run {
    let mut command = project.command(&format!("init {arguments}"));
    command.env("STEPLINT_SCHEMA_MIRROR", format!("http://{}", mirror.local_addr().unwrap()));
    Run::of(command.env("NO_PROXY", "127.0.0.1").env("no_proxy", "127.0.0.1"))
}

fn with_an_ifc_file() -> (Project, TcpListener) {
    let project = Project::empty();
    project.write("a.ifc", exchange("").replace("KIT", "IFC4"));
    (project, TcpListener::bind("127.0.0.1:0").unwrap())
}

#[test]
fn the_gate_works_before_any_finding_is_accepted() {
    let project = Project::empty();
    project.write("cad/schemas/kit.exp", KIT).data("cad/a.stp", GOOD);
    let run = project.run("init cad");
    assert!(run.status == 0 && run.stderr.is_empty(), "{run:#?}");
    assert!(run.stdout.contains("    steplint baseline accept cad\n"), "{run:#?}");
    assert!(project.read("cad/steplint.toml").contains("\nprofile = \"exchange\"\n"));
    assert!(project.read("cad/schemas/.gitattributes").contains("*.exp -text"));
    project.check("cad").gives(0, &[]);
    project.data("cad/a.stp", BAD).check("cad").gives(1, &["cad/a.stp error bolt.wr1"]);
}

#[test]
fn nothing_is_overwritten() {
    let (project, mirror) = with_an_ifc_file();
    let own = [("steplint-baseline.json", "mine"), ("schemas/.gitattributes", "# mine"), ("schemas/ifc4.exp", KIT)];
    own.iter().for_each(|(name, text)| _ = project.write(name, text));
    let run = init(&project, "--fetch", &mirror);
    run.says("is not the pinned text").says("*.exp -text");
    assert_eq!(run.stdout.matches("alone: it exists").count(), 3, "{run:#?}");
    own.iter().for_each(|(name, text)| assert_eq!(project.read(name), *text));

    let run = project.write("steplint.toml", "# mine").run("init");
    assert!(run.says("does not name the folder").stdout.contains("left steplint.toml alone"));
    assert_eq!(project.read("steplint.toml"), "# mine");
}

#[test]
fn without_fetch_it_opens_no_connection_and_says_how_to_get_the_schemas() {
    let (project, mirror) = with_an_ifc_file();
    let run = init(project.data("own.stp", GOOD), "", &mirror);
    assert_eq!(run.says("own.stp cannot be checked yet: the schema KIT was not found").status, 0);
    assert!(run.stdout.contains("yet: ifc4 (") && run.stdout.contains("    steplint init --fetch\n"), "{run:#?}");
    mirror.set_nonblocking(true).unwrap();
    assert!(mirror.accept().is_err());
}

#[test]
fn a_download_that_breaks_its_pin_is_not_kept() {
    let (project, mirror) = with_an_ifc_file();
    let server = mirror.try_clone().unwrap();
    std::thread::spawn(move || {
        let mut stream = server.accept().unwrap().0;
        assert!(stream.read(&mut [0; 4096]).unwrap() > 0);
        stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nno").unwrap();
    });
    assert_eq!(init(&project, "--fetch", &mirror).says("/ifc4.exp: the file has 2 bytes").status, 2);
    assert!(!project.path("schemas/ifc4.exp").exists());
}

#[test]
fn a_folder_that_is_not_there_is_not_made() {
    let project = Project::empty();
    assert_eq!(project.run("init lost").says("cannot set up lost").status, 2);
    assert!(!project.path("lost").exists());
}

#[test]
fn the_manual_has_the_hook_that_is_printed() {
    let printed = Project::empty().run("init").stdout;
    let hook = printed[printed.find("repos:").unwrap()..].split("\n\n").next().unwrap();
    assert!(include_str!("../../docs/gate.md").replace('\r', "").contains(hook));
}
