//! Which files are checked, and what happens to those that cannot be.

use std::fs::File;

use crate::project::{BAD, GOOD, Project, Run};

#[test]
fn exit_statuses() {
    let project = Project::new();
    project.data("good.stp", GOOD).data("bad.stp", BAD);
    project.check("good.stp").gives(0, &[]);
    project.check("good.stp bad.stp ./bad.stp").gives(1, &["bad.stp error bolt.wr1"]);
    let run = project.check("bad.stp lost.stp");
    run.gives(2, &["bad.stp error bolt.wr1", "lost.stp error not-evaluated"]);
    assert_eq!(run.files()[1]["complete"], false);
}

#[test]
fn a_walk_skips_what_is_ignored_excluded_or_a_schema() {
    let project = Project::new();
    for name in
        ["a.STP", "b/c.Ifc", "b/keep.p21", "b/drop.p21", "d.txt", "out/e.stp", "old/f.stp", "g.step", ".git/h.stp"]
    {
        project.data(name, GOOD);
    }
    project.write(".gitignore", "/out\n*.p21\n").write("b/.gitignore", "!keep.p21\n").settings("exclude = ['old']");
    assert_eq!(project.check("--exclude g.*").paths(), ["a.STP", "b/c.Ifc", "b/keep.p21"]);
    assert_eq!(project.check("b").paths(), ["b/c.Ifc", "b/keep.p21"]);
    assert_eq!(project.check("d.txt old/f.stp out").paths(), ["d.txt", "old/f.stp", "out/e.stp"]);
    let forced = project.check("--force-exclude old/f.stp schemas/kit.exp");
    assert!(forced.gives(0, &[]).says("all files are excluded").paths().is_empty());
}

#[test]
fn a_folder_with_nothing_to_check_does_not_pass() {
    Project::new().check("").gives(2, &[]).says("no files to check in .");
}

#[test]
fn shards_together_are_one_run() {
    let project = Project::new();
    for number in 0..7 {
        project.data(&format!("{}/{number}.stp", number % 2), if number % 3 == 0 { GOOD } else { BAD });
    }
    let mut files: Vec<_> = (1..=3).flat_map(|shard| project.check(&format!("--shard {shard}/3")).files()).collect();
    files.sort_by_key(|file| file["path"].to_string());
    assert_eq!(files, project.check("").files());
    project.check("--shard 8/8").gives(0, &[]).says("this shard has no files");
    assert_eq!(project.check("--no-cache --threads 1"), project.check("--no-cache --threads 5"));
}

#[test]
fn standard_input() {
    let project = Project::new();
    project.data("a.stp", BAD);
    let run = |arguments| Run::of(project.command(arguments).stdin(File::open(project.path("a.stp")).unwrap()));
    run("check - --output-format json").gives(1, &["<stdin> error bolt.wr1"]);
    run("check - --output-format json --stdin-filename b.stp").gives(1, &["b.stp error bolt.wr1"]);
}

#[test]
fn a_schema_on_standard_input_is_checked_as_given() {
    let project = Project::empty();
    project.write("given.txt", "SCHEMA s; ENTITY e; a : missing; END_ENTITY; END_SCHEMA;");
    project.write("s.exp", "SCHEMA s; END_SCHEMA;");
    let run = |arguments| Run::of(project.command(arguments).stdin(File::open(project.path("given.txt")).unwrap()));
    run("check - --output-format json").gives(1, &["<stdin>.exp error schema"]);
    run("check - --output-format json --stdin-filename s.exp").gives(1, &["s.exp error schema"]);
    project.write("given.txt", "\u{feff}-- A remark.\nSCHEMA s; ENTITY e; a : missing; END_ENTITY; END_SCHEMA;");
    run("check - --output-format json").gives(1, &["<stdin>.exp error schema"]);
}

#[test]
fn a_walked_schema_finds_what_it_interfaces_in_the_walked_folder() {
    let project = Project::empty();
    project.write("all/modules/top.exp", "SCHEMA top; USE FROM base (e); END_SCHEMA;");
    project.write("all/resources/base.exp", "SCHEMA base; ENTITY e; END_ENTITY; END_SCHEMA;");
    project.check("all").gives(0, &[]);
    project.check("all/modules").gives(1, &["all/modules/top.exp error schema"]);
}

#[test]
fn inputs_are_never_written_to() {
    let project = Project::new();
    project.data("a.stp", BAD).data("b.dat", BAD);
    std::fs::hard_link(project.path("a.stp"), project.path("link.json")).unwrap();
    let contents = || ["a.stp", "b.dat", "steplint.toml", "schemas/kit.exp"].map(|name| project.read(name));
    let before = contents();
    for option in ["--output-file", "--write-baseline"] {
        for target in ["a.stp", "./b.dat", "link.json", "steplint.toml", "schemas/kit.exp"] {
            assert_eq!(project.run(&format!("check a.stp b.dat {option} {target}")).says("will not write").status, 2);
        }
    }
    assert_eq!(contents(), before);
}

#[cfg(unix)]
#[test]
fn a_loop_of_links_is_reported_and_the_rest_checked() {
    let project = Project::new();
    project.data("parts/a.stp", BAD);
    for (link, target) in [("parts/loop", "."), ("parts/lost.stp", "nowhere"), ("parts/lost.txt", "nowhere")] {
        std::os::unix::fs::symlink(target, project.path(link)).unwrap();
    }
    let run = project.check("parts");
    run.gives(
        2,
        &["parts/a.stp error bolt.wr1", "parts/loop error not-evaluated", "parts/lost.stp error not-evaluated"],
    );
    assert!(run.stdout.contains("makes a loop"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_name_that_is_not_utf_8() {
    use std::os::unix::ffi::OsStrExt;
    let project = Project::new();
    project.data("a.stp", BAD);
    std::fs::rename(project.path("a.stp"), project.path("").join(std::ffi::OsStr::from_bytes(b"\xff.stp"))).unwrap();
    project.check("").gives(2, &["\u{fffd}.stp error bolt.wr1"]).says("is not UTF-8");
}

#[test]
fn a_walk_and_the_hook_skip_apple_double_files_only() {
    let project = Project::new();
    let attributes = b"\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X        ";
    project.write("._a.stp", attributes).write("._a.ifcxml", attributes).write("__MACOSX/._b.stp", "");
    project.data("a.stp", GOOD).data("._real.stp", BAD).data("tool.stpnc", GOOD);
    let walk = project.check("");
    assert_eq!(walk.gives(1, &["._real.stp error bolt.wr1"]).paths(), ["._real.stp", "a.stp", "tool.stpnc"]);
    assert_eq!(walk.stderr, "");
    assert_eq!(project.check("--force-exclude ._a.stp __MACOSX/._b.stp ._real.stp").paths(), ["._real.stp"]);
    assert!(project.check("._a.stp").gives(1, &["._a.stp error syntax"]).stdout.contains("AppleDouble"));
}

#[test]
fn a_walk_says_what_it_cannot_read() {
    let project = Project::new();
    project.data("a.stp", GOOD).write("b.ifcXML", "").write("c.stpxZ", "").write("d.stp.xz", "").write("e.xml", "");
    project.check("").gives(0, &[]).says("3 files of a kind that cannot be read: b.ifcXML, c.stpxZ, d.stp.xz\n");
    (0..20).for_each(|number| _ = project.write(&format!("xml/{number}.stpx"), ""));
    project.check("").gives(0, &[]).says("xml/1.stpx and 18 more");
    project.check("xml").gives(2, &[]).says("no files to check").says("passed over 20 files");
    project.settings("exclude = ['xml', '*.ifcXML', '*.xz']");
    assert_eq!(project.check("--exclude c.*").gives(0, &[]).stderr, "");
}
