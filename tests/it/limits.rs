//! Exceeding a limit gives an error that names it. All else is still checked, and raising the limit works.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::Value;

use crate::project::{BAD, Project, Run, exchange, related_instances};

/// Returns a project whose schema has one entity with these rules, and `positive`, which is always cheap.
fn with_rule(rule: &str, functions: &str) -> Project {
    let project = Project::new();
    let entity =
        format!("ENTITY job; n : INTEGER; next : LIST OF job; WHERE costly : {rule}; positive : n > 0; END_ENTITY;");
    project.write("schemas/kit.exp", format!("SCHEMA kit; {entity} {functions} END_SCHEMA;"));
    project
}

fn with_body(body: &str) -> Project {
    let locals = "LOCAL text : STRING := 'ab'; many : LIST OF GENERIC := []; END_LOCAL;";
    with_rule("f(SELF, n)", &format!("FUNCTION f(j : job; n : INTEGER) : LOGICAL; {locals} {body} END_FUNCTION;"))
}

fn refusals(run: &Run) -> Vec<Value> {
    let all = run.files().into_iter().flat_map(|file| file["diagnostics"].as_array().unwrap().clone());
    all.filter(|finding| finding["code"] == "not-evaluated").collect()
}

#[track_caller]
fn names(run: &Run, limit: &str) {
    let refusals = refusals(run);
    let is_named = |finding: &Value| finding["message"].as_str().unwrap().contains(&format!("--limit {limit}="));
    assert!(!refusals.is_empty() && refusals.iter().all(is_named), "{run:#?}");
}

/// Asserts that the rule exceeds the limit on #1, and that the other rule and the other file still run.
#[track_caller]
fn is_refused(project: &Project, n: u64, limit: &str, value: &str) {
    project.data("a.stp", &format!("#1=JOB({n},());#2=JOB(0,());")).data("b.stp", "#1=JOB(0,());");
    let run = project.check(&format!("--limit {limit}={value}"));
    names(run.gives(2, &["a.stp error job.costly", "a.stp error job.positive", "b.stp error job.positive"]), limit);
}

#[track_caller]
fn is_allowed(project: &Project, options: &str) {
    project.check(options).gives(1, &["a.stp error job.positive", "b.stp error job.positive"]);
}

#[test]
fn file_size() {
    let project = Project::new();
    project.data("a.stp", &format!("{BAD}{:5000}", "")).data("b.stp", BAD);
    let run = project.check("--limit file-size=4k");
    names(&run, "file-size");
    assert_eq!((run.status, &run.files()[1]["rules"]["violated"]), (2, &1.into()));
    assert_eq!(project.check("--limit file-size=6k").status, 1);
}

#[test]
fn unpacked_size() {
    let (project, mut packed) = (Project::new(), GzEncoder::new(Vec::new(), Compression::fast()));
    packed.write_all(exchange(&format!("{BAD}{:50000}", "")).as_bytes()).unwrap();
    project.write("a.stpZ", packed.finish().unwrap()).data("b.stp", BAD);
    let run = project.check("--limit unpacked-size=40k");
    names(&run, "unpacked-size");
    assert_eq!((run.status, &run.files()[1]["rules"]["violated"]), (2, &1.into()));
    assert_eq!(project.check("--limit unpacked-size=60k").status, 1);
}

#[test]
fn findings() {
    let project = with_rule("TRUE", "");
    let faulty: String = (1..=8000).map(|name| format!("#{name}=JOB(0,());\n")).collect();
    for instances in [faulty, "#1=JOB(1,());\n".repeat(8001)] {
        let run = project.data("a.stp", &instances).check("--limit findings=1000 --threads 3 --no-cache");
        names(&run, "findings");
        let listed = run.files()[0]["diagnostics"].as_array().unwrap().len();
        assert!(run.status == 2 && (1000..1500).contains(&listed), "{listed}");
        assert_eq!(project.check("--limit findings=1000 --threads 1 --no-cache").stdout, run.stdout);
        assert_eq!(project.check("--limit findings=8000").status, 1);
        project.check("--limit findings=1000 --ignore where,duplicate-id").gives(0, &[]);
    }
}

#[test]
fn offenders_count_as_findings() {
    let project =
        with_rule("TRUE", "RULE idle FOR (job); WHERE wr1 : SIZEOF(QUERY(j <* job | j.n = 1)) = 0; END_RULE;");
    project.data("a.stp", &(1..=400).map(|name| format!("#{name}=JOB(1,());")).collect::<String>());
    let run = project.check("--limit findings=50");
    names(run.gives(2, &["a.stp error not-evaluated", "a.stp error idle.wr1"]), "findings");
    project.check("--limit findings=101").gives(1, &["a.stp error idle.wr1"]);
}

/// Takes some steps for each unit of `n`, and is TRUE.
const SLOW: &str = "FUNCTION slow(n : INTEGER) : LOGICAL; LOCAL sum : INTEGER := 0; END_LOCAL;
    REPEAT i := 1 TO n; sum := sum + i; END_REPEAT; RETURN (sum > 0); END_FUNCTION;";

fn offenders(run: &Run) -> Vec<u64> {
    let findings = run.files()[0]["diagnostics"].as_array().unwrap().clone();
    related_instances(findings.iter().find(|finding| finding["code"] == "global").unwrap())
}

#[test]
fn a_search_for_offenders_that_passes_a_limit_keeps_those_found_and_is_refused() {
    let by_loop = "FUNCTION none(jobs : SET OF job) : LOGICAL; REPEAT i := 1 TO SIZEOF(jobs);
        IF slow(jobs[i].n) THEN RETURN (FALSE); END_IF; END_REPEAT; RETURN (TRUE); END_FUNCTION;";
    for clause in ["SIZEOF(QUERY(j <* job | slow(j.n))) = 0", "none(job)"] {
        let project =
            with_rule("TRUE", &format!("{SLOW} {by_loop} RULE idle FOR (job); WHERE wr1 : {clause}; END_RULE;"));
        project.data("a.stp", "#1=JOB(1,());#2=JOB(2,());#3=JOB(100000,());#4=JOB(1,());");
        let run = project.check("--limit steps=10k");
        names(&run, "steps");
        assert_eq!((run.status, offenders(&run)), (2, vec![1, 2]), "{clause}");
        project.check("--limit steps=10k --write-baseline known.json");
        project.check("--limit steps=10k --baseline known.json").gives(2, &["a.stp error idle.wr1"]);
        assert_eq!(offenders(project.check("--baseline known.json").gives(1, &["a.stp error idle.wr1"])), [3, 4]);
    }
}

#[test]
fn offenders_are_all_named_when_the_steps_for_their_reasons_run_out() {
    let rule = "RULE idle FOR (job); WHERE wr1 : SIZEOF(QUERY(j <* job | slow(j.n))) = 0; END_RULE;";
    let project = with_rule("TRUE", &format!("{SLOW} {rule}"));
    project.data("a.stp", &(1..=10).map(|name| format!("#{name}=JOB(1000,());")).collect::<String>());
    let run = project.check("--limit steps=25k");
    assert_eq!(offenders(run.gives(1, &["a.stp error idle.wr1"])), Vec::from_iter(1..=10));
}

#[test]
fn entity_names() {
    let project =
        with_rule("TRUE", "ENTITY rush SUBTYPE OF (job); END_ENTITY; ENTITY paid SUBTYPE OF (job); END_ENTITY;");
    project.data("a.stp", "#1=JOB(0,());#2=JOB(1,());#3=(JOB(1,())PAID()RUSH());#4=(JOB(1,())PAID()RUSH());");
    project.data("b.stp", "#1=JOB(0,());");
    let run = project.check("--limit entity-names=3");
    names(run.gives(2, &["a.stp error not-evaluated", "b.stp error job.positive"]), "entity-names");
    project.check("--limit entity-names=4").gives(1, &["a.stp error job.positive", "b.stp error job.positive"]);
}

#[test]
fn a_very_long_chain_of_defined_types() {
    let links: String = (1..1000).map(|n| format!("TYPE t{n} = t{}; END_TYPE;", n - 1)).collect();
    let project = with_rule("TRUE", &format!("TYPE t0 = INTEGER; END_TYPE; {links}"));
    project.data("a.stp", "#1=JOB(0,());");
    let run = project.check("--limit nesting=20 a.stp");
    names(run.gives(2, &["a.stp error not-evaluated", "a.stp error job.positive"]), "nesting");
    project.check("a.stp").gives(1, &["a.stp error job.positive"]);
}

#[test]
fn values_that_are_much_alike_take_few_steps_to_tell_apart() {
    let declarations = "ENTITY pile; rows : SET OF ARRAY [1:2] OF OPTIONAL INTEGER; END_ENTITY;
        ENTITY orders; rows : SET OF LIST OF INTEGER; END_ENTITY;";
    let project = with_rule("TRUE", declarations);
    let holes = ["(1,$)"; 1000].join(",");
    let large: String = (0..1000_i64).map(|n| format!("({},1),", (1 << 62) + n)).collect();
    let one_at = |place| (0..300).map(|at| if at == place { "1" } else { "0" }).collect::<Vec<_>>().join(",");
    let orders: String = (0..300).map(|place| format!("({}),", one_at(place))).collect();
    project.data("a.stp", &format!("#1=PILE(({holes}));")).data("b.stp", &format!("#1=PILE(({large}(1,2),(1,2)));"));
    project.data("c.stp", &format!("#1=ORDERS(({orders}({})));", one_at(7)));
    project.check("--limit steps=1").gives(1, &["b.stp error aggregate-duplicate", "c.stp error aggregate-duplicate"]);
}

#[test]
fn sections() {
    let project = with_rule("TRUE", "");
    project.data("a.stp", "#1=JOB(0,(#3));ENDSEC;DATA;#2=JOB(1,());ENDSEC;DATA;#3=JOB(1,());");
    let run = project.check("--limit sections=3");
    names(run.gives(2, &["a.stp error job.positive", "a.stp error not-evaluated"]), "sections");
    project.check("--limit sections=4").gives(1, &["a.stp error job.positive"]);
}

#[test]
fn nesting_of_lists() {
    let project = with_rule("TRUE", "");
    project.data("a.stp", &format!("#1=JOB(1,{}{});#2=JOB(0,());", "(".repeat(60), ")".repeat(60)));
    names(
        project.check("--limit nesting=50").gives(2, &["a.stp error not-evaluated", "a.stp error job.positive"]),
        "nesting",
    );
    project.check("--limit nesting=70").gives(1, &["a.stp error attribute-type", "a.stp error job.positive"]);
}

#[test]
fn nesting_of_expressions() {
    let project = with_rule(&format!("{}n >= 0{}", "(".repeat(60), ")".repeat(60)), "");
    project.data("a.stp", "#1=JOB(0,());");
    names(&project.check("--limit nesting=50 schemas/kit.exp"), "nesting");
    let run = project.check("--limit nesting=50");
    names(run.gives(2, &["a.stp error job.costly", "a.stp error job.positive"]), "nesting");
    project.check("--limit nesting=200").gives(1, &["a.stp error job.positive"]);
    let project = with_body(&format!("RETURN {}n >= 0{};", "(".repeat(60), ")".repeat(60)));
    names(&project.data("a.stp", "#1=JOB(0,());").check("--limit nesting=50"), "nesting");
}

#[test]
fn nesting_of_built_values() {
    let project = with_body("REPEAT i := 1 TO n; many := [many]; END_REPEAT; RETURN (TRUE);");
    is_refused(&project, 60, "nesting", "50");
    is_allowed(&project, "--limit nesting=70");
}

#[test]
fn recursion() {
    let project = with_body("RETURN ((n = 0) OR f(j, n - 1));");
    is_refused(&project, 5000, "recursion", "4000");
    is_allowed(&project, "--limit recursion=6000");
    is_refused(&project, 20_000, "recursion", "19000");
    is_allowed(&project, "--threads 3");
}

#[test]
fn steps() {
    let project = with_body("REPEAT i := 1 TO n; text := 'a'; END_REPEAT; RETURN (TRUE);");
    is_refused(&project, 20_000, "steps", "10k");
    is_allowed(&project, "--limit steps=100k");
    project.settings("[limits]\nsteps = 10");
    names(&project.check(""), "steps");
    is_allowed(&project, "--limit steps=100k");
}

#[test]
fn a_loop_without_end() {
    is_refused(&with_body("REPEAT WHILE n > 0; ; END_REPEAT; RETURN (TRUE);"), 1, "steps", "10k");
}

#[test]
fn a_huge_initializer() {
    let project = with_rule("SIZEOF([0 : n]) = n", "");
    is_refused(&project, 2_000_000_000, "memory", "256MiB");
    is_refused(&project, 10_000, "memory", "10k");
    is_allowed(&project, "--limit memory=1M");
}

#[test]
fn a_string_or_a_list_that_doubles() {
    for statement in ["text := text + text", "many := many + many + 1", "many := [many, many]"] {
        let project = with_body(&format!("REPEAT i := 1 TO n; {statement}; END_REPEAT; RETURN (TRUE);"));
        is_refused(&project, 400, "memory", "100k");
    }
}

#[test]
fn a_cycle_that_sends_a_function_round() {
    let cycle = "#1=JOB(1,(#2));#2=JOB(0,(#1));#3=JOB(1,());";
    let expected = ["a.stp error job.costly", "a.stp error job.costly", "a.stp error job.positive"];
    let repeats = with_body("RETURN ((SIZEOF(j.next) = 0) OR f(j.next[1], n));");
    assert_eq!(refusals(repeats.data("a.stp", cycle).check("").gives(2, &expected)).len(), 2);
    let counts = with_body("RETURN ((SIZEOF(j.next) = 0) OR f(j.next[1], n + 1));");
    names(counts.data("a.stp", cycle).check("--limit recursion=1000").gives(2, &expected), "recursion");
}

#[test]
fn a_runaway_rule_spends_its_budget_only_a_few_times() {
    let project = with_body("REPEAT WHILE TRUE; ; END_REPEAT;");
    let instances: String = (1..=500).map(|name| format!("#{name}=JOB({},());{:400}\n", 500 - name, "")).collect();
    let run = project.data("a.stp", &instances).check("--limit steps=1 --threads 3 --no-cache");
    let costly = "a.stp error job.costly";
    names(run.gives(2, &[costly, costly, costly, "a.stp error job.positive"]), "steps");
    assert_eq!(refusals(&run).iter().map(|finding| &finding["instance"]).collect::<Vec<_>>(), [1, 2, 3]);
    assert_eq!(run.files()[0]["rules"]["not_evaluated"], 500);
    assert_eq!(project.check("--limit steps=1 --threads 1 --no-cache").stdout, run.stdout);
}

#[test]
fn a_rule_that_keeps_coming_near_its_budget_is_given_up_at_the_same_instance_on_any_threads() {
    let project = with_body("REPEAT i := 1 TO 10000; n := i; END_REPEAT; RETURN (TRUE);");
    let instances: String = (1..=200).map(|name| format!("#{name}=JOB(1,());{:1000}\n", "")).collect();
    let run = project.data("a.stp", &instances).check("--limit steps=30k --threads 3 --no-cache");
    names(run.gives(2, &["a.stp error job.costly"]), "steps");
    let last = refusals(&run)[0]["instance"].as_u64().unwrap();
    assert_eq!(run.files()[0]["rules"]["not_evaluated"], 201 - last);
    assert_eq!(project.check("--limit steps=30k --threads 1 --no-cache").stdout, run.stdout);
    project.check("--limit steps=1M").gives(0, &[]);
}

/// Returns a chain of links from #1 on, spread over several chunks.
fn chain(links: usize) -> String {
    let all: String = (1..links).map(|name| format!("#{name}=JOB(1,(#{}));{:500}\n", name + 1, "")).collect();
    format!("{all}#{links}=JOB(1,());")
}

const DISTANCE: &str = "FUNCTION distance(j : job) : INTEGER; LOCAL n : INTEGER := 0; END_LOCAL;
    REPEAT WHILE SIZEOF(j.next) > 0; j := j.next[1]; REPEAT i := 1 TO 20; n := n + i; END_REPEAT; END_REPEAT;
    RETURN (n); END_FUNCTION;";

#[test]
fn a_walk_from_every_link_is_given_up_though_each_has_its_own_budget() {
    let project = with_rule("distance(SELF) >= 0", DISTANCE);
    let run = project.data("a.stp", &chain(300)).check("--limit steps=20k --threads 3 --no-cache");
    names(run.gives(2, &["a.stp error job.costly"]), "steps");
    assert_eq!(project.check("--limit steps=20k --threads 1 --no-cache").stdout, run.stdout);
    project.check("--limit steps=1M").gives(0, &[]);
}

#[test]
fn so_is_a_global_rule_that_asks_for_all_those_walks() {
    let rule = "RULE reach FOR (job); WHERE wr1 : SIZEOF(QUERY(j <* job | distance(j) < 0)) = 0; END_RULE;";
    let project = with_rule("TRUE", &format!("{DISTANCE}{rule}"));
    names(project.data("a.stp", &chain(300)).check("--limit steps=20k").gives(2, &["a.stp error reach.wr1"]), "steps");
    project.check("--limit steps=1M").gives(0, &[]);
}

#[test]
fn a_costly_call_that_all_instances_share_is_paid_for_once() {
    let project = with_rule("(SIZEOF(next) = 0) OR (distance(next[SIZEOF(next)]) >= 0)", DISTANCE);
    let askers: String = (1000..2000).map(|name| format!("#{name}=JOB(1,(#1));{:300}\n", "")).collect();
    project.data("a.stp", &format!("{}{askers}", chain(80))).check("--limit steps=1 --threads 3").gives(0, &[]);
}

#[test]
fn a_chain_of_calls_shares_one_budget() {
    let walk = "FUNCTION walk(j : job) : LOGICAL; REPEAT i := 1 TO 5000; ; END_REPEAT;
                RETURN ((SIZEOF(j.next) = 0) OR walk(j.next[1])); END_FUNCTION;";
    let project = with_rule("(n > 1) OR walk(SELF)", walk);
    let links: String = (2..20).map(|name| format!("#{name}=JOB(2,(#{}));", name + 1)).collect();
    project.data("a.stp", &format!("#1=JOB(1,(#2));{links}#20=JOB(2,());"));
    names(project.check("--limit steps=30k").gives(2, &["a.stp error job.costly"]), "steps");
    project.check("--limit steps=300k").gives(0, &[]);
}

#[test]
fn each_of_many_users_asks_about_the_others_in_a_few_steps() {
    let users = "USEDIN(next[1], 'KIT.JOB.NEXT')";
    let alone = format!("SIZEOF(QUERY(other <* {users} | other.n = n)) = 1");
    let project =
        with_rule(&format!("(n = 1) OR ((SIZEOF({users}) >= n - 1) AND (SELF IN {users}) AND ({alone}))"), "");
    let users: String = (2..=6000).map(|name| format!("#{name}=JOB({},(#1));\n", name.min(5999))).collect();
    let run = project.data("a.stp", &format!("#1=JOB(1,());{users}")).check("--limit steps=1 --threads 3");
    run.gives(1, &["a.stp error job.costly"; 2]);
}

#[test]
fn the_usages_of_one_part_gather_each_other_once() {
    let usage = "ENTITY usage; n : INTEGER; part : job; WHERE not_last : is_outdone(SELF); END_ENTITY;
        FUNCTION is_outdone(u : usage) : LOGICAL; LOCAL most : INTEGER := 0; users : BAG OF usage; END_LOCAL;
        users := USEDIN(u.part, 'KIT.USAGE.PART');
        REPEAT i := 1 TO SIZEOF(users); IF users[i].n > most THEN most := users[i].n; END_IF; END_REPEAT;
        RETURN (u.n < most); END_FUNCTION;";
    let project = with_rule("TRUE", usage);
    let users: String = (2..=3000).map(|name| format!("#{name}=USAGE({name},#1);\n")).collect();
    project.data("a.stp", &format!("#1=JOB(1,());{users}"));
    project.check("--limit steps=1 --threads 3").gives(1, &["a.stp error usage.not_last"]);
}

/// Each rung uses the next one twice, so there are 2^60 paths from the top.
fn ladder() -> String {
    (1..=60).map(|name| format!("#{name}=JOB(1,(#{0},#{0}));\n", name + 1)).collect::<String>() + "#61=JOB(1,());"
}

#[test]
fn a_ladder_of_diamonds_is_walked_once() {
    let height = "FUNCTION height(j : job) : INTEGER; IF SIZEOF(j.next) = 0 THEN RETURN (0); END_IF;
                  RETURN ((height(j.next[1]) + height(j.next[2])) DIV 2 + 1); END_FUNCTION;";
    with_rule("height(SELF) < 60", height).data("a.stp", &ladder()).check("").gives(1, &["a.stp error job.costly"]);
}

#[test]
fn results_too_large_to_cache_together_are_still_reused() {
    // Each result takes 2 MiB, and 64 MiB are cached.
    let padded = "FUNCTION padded(j : job) : STRING; LOCAL text : STRING := 'ab'; END_LOCAL;
                  IF SIZEOF(j.next) = 0 THEN REPEAT i := 1 TO 20; text := text + text; END_REPEAT; RETURN (text); END_IF;
                  IF EXISTS(padded(j.next[1])) THEN RETURN (padded(j.next[2])); END_IF; END_FUNCTION;";
    with_rule("EXISTS(padded(SELF))", padded)
        .data("a.stp", &ladder().replace("#61=JOB(1", "#61=JOB(0"))
        .check("")
        .gives(1, &["a.stp error job.positive"]);
}

#[test]
fn calls_that_cannot_be_cached_count_against_their_caller() {
    let copy = "FUNCTION copy(j : job) : job; IF SIZEOF(j.next) = 0 THEN RETURN (job(1, [])); END_IF;
                RETURN (job(copy(j.next[1]).n * copy(j.next[2]).n, [])); END_FUNCTION;";
    let run = with_rule("copy(SELF).n = 1", copy).data("a.stp", &ladder()).check("--limit steps=10k");
    names(run.gives(2, &["a.stp error job.costly"; 3]), "steps");
}

#[test]
fn a_limit_cannot_be_hidden() {
    let project = with_body("REPEAT WHILE TRUE; ; END_REPEAT;");
    project.data("a.stp", "#1=JOB(1,());");
    assert_eq!(project.run("check --limit steps=1k --ignore job.costly --write-baseline known.json").status, 0);
    assert_eq!(project.run("check --limit steps=1k --write-baseline known.json").status, 2);
    project.check("--limit steps=1k --baseline known.json").gives(2, &["a.stp error job.costly"]);
    project.check("--limit steps=1k --select where").gives(2, &["a.stp error job.costly"]);
}
