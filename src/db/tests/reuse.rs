//! These tests cover what runs again after a change, by salsa's event log and by what the results share.

use std::sync::mpsc;

use salsa::{Database as _, DatabaseKeyIndex, EventKind};

use super::depot::DEPOT;
use super::*;
use crate::check::Results;

/// This holds the queries that have run since it was last read.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<DatabaseKeyIndex>>>);

impl Log {
    fn desk(&self) -> Desk {
        let log = self.clone();
        Desk::with_hook(DEPOT, move |event| {
            if let EventKind::WillExecute { database_key } = event.kind {
                lock(&log.0).push(database_key);
            }
        })
    }

    fn take<const N: usize>(&self, desk: &Desk, queries: [&str; N]) -> [usize; N] {
        let keys = std::mem::take(&mut *lock(&self.0));
        let names: Vec<_> = keys.iter().map(|key| desk.db.ingredient_debug_name(key.ingredient_index())).collect();
        queries.map(|query| names.iter().filter(|name| **name == query).count())
    }
}

const QUERIES: [&str; 6] = ["parsed_unit", "published", "rulebook", "exchange", "population", "results"];

fn house(limit: u32) -> String {
    format!("SCHEMA house; RULE few FOR (box); WHERE wr1 : SIZEOF(box) < {limit}; END_RULE; END_SCHEMA;")
}

/// Pads the instances so that each is a chunk of its own.
fn spread(instances: &[&str]) -> String {
    exchange(&instances.iter().map(|instance| format!("{instance:200}\n")).collect::<String>())
}

const INSTANCES: [&str; 8] = [
    "#1=SITE(1);",
    "#2=BOX(2,());",
    "#3=BOX(3,(#2));",
    "#4=LABEL(#5,#1);",
    "#5=BOX(5,());",
    "#6=BOX(6,());",
    "#7=BOX(7,());",
    "#8=BOX(8,());",
];

#[test]
fn a_check_without_a_change_runs_nothing() {
    let log = Log::default();
    let mut desk = log.desk();
    desk.rules(&house(9)).write(DATA, &spread(&INSTANCES)).check();
    // These are the schema, the house rules and the pack that is always on.
    assert_eq!(log.take(&desk, QUERIES), [3, 3, 3, 1, 1, 3]);
    desk.write(DATA, &spread(&INSTANCES)).write("memory/other.stp", "").check();
    assert_eq!(log.take(&desk, QUERIES), [0; 6]);
}

#[test]
fn an_edit_to_a_house_rule_reloads_no_schema_and_reparses_no_data() {
    let log = Log::default();
    let mut desk = log.desk();
    assert_eq!(verdicts(&desk.rules(&house(9)).write(DATA, &spread(&INSTANCES)).check()), []);
    log.take(&desk, QUERIES);
    assert_eq!(verdicts(&desk.rules(&house(2)).check()), [("Global few.wr1".into(), None)]);
    assert_eq!(log.take(&desk, QUERIES), [1, 1, 1, 0, 0, 1]);
}

#[test]
fn an_edit_to_the_schema_reparses_no_data() {
    let log = Log::default();
    let mut desk = log.desk();
    desk.write(DATA, &spread(&INSTANCES)).check();
    log.take(&desk, QUERIES);
    let report = desk.write(SCHEMA, &DEPOT.replace("load < 14", "load < 8")).check();
    assert_eq!(verdicts(&report), [("Where box.bearable".into(), Some(8))]);
    assert_eq!(log.take(&desk, ["parsed_unit", "exchange"]), [1, 0]);
}

#[test]
fn an_edit_to_an_instance_reloads_no_schema_and_shares_the_other_chunks() {
    let log = Log::default();
    let mut desk = log.desk();
    let population = |desk: &Desk| desk.db.population(Path::new(DATA), &desk.options).unwrap();
    desk.write(DATA, &spread(&INSTANCES)).check();
    let before = population(&desk);
    log.take(&desk, QUERIES);
    let report = desk.write(DATA, &spread(&INSTANCES).replace("BOX(6,", "BOX(60,")).check();
    assert_eq!(verdicts(&report), [("Where box.bearable".into(), Some(6))]);
    assert_eq!(log.take(&desk, QUERIES), [0, 0, 0, 1, 1, 2]);
    let is_shared: Vec<_> = population(&desk).chunks_kept_from(&before).iter().map(Option::is_some).collect();
    assert_eq!(is_shared, [true, true, true, true, true, false, true, true]);
}

/// Tells how many of the schema's tasks an edit makes it do again. It has 8 chunks, 2 global rules and 1 UNIQUE rule.
fn redone(old: &str, new: &str) -> usize {
    let mut desk = Desk::new(DEPOT);
    let mut results = |text: &str| -> Arc<Results> {
        desk.write(DATA, text).check();
        let all = lock(&File::at(&desk.db, Path::new(DATA)).history(&desk.db).results);
        Arc::clone(all.values().max_by_key(|results| results.redone_since(results).1).unwrap())
    };
    let before = results(&spread(&INSTANCES));
    let (redone, all) = results(&spread(&INSTANCES).replace(old, new)).redone_since(&before);
    assert_eq!(all, 11);
    redone
}

#[test]
fn an_edit_redoes_only_what_could_have_read_it() {
    assert_eq!(redone("BOX(6,", "BOX(9,"), 1, "nothing reads it");
    assert_eq!(redone("BOX(2,", "BOX(9,"), 2, "#3 reads it by reference");
    assert_eq!(redone("BOX(3,(#2))", "BOX(3,(#7))"), 3, "#2 and #7 see it by USEDIN");
    assert_eq!(redone("#6=BOX(", "#6=SAFE("), 2, "a global rule counts it in an extent");
    assert_eq!(redone("SITE(1)", "SITE(2)"), 2, "the UNIQUE rule reads it");
}

#[test]
fn a_schema_is_loaded_once_for_many_files() {
    let log = Log::default();
    let desk = log.desk();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            let desk = Desk { db: desk.db.clone(), options: desk.options.clone() };
            scope.spawn(move || (0..2).for_each(|_| assert_eq!(desk.check_text(&spread(&INSTANCES)).instances, 8)));
        }
    });
    assert_eq!(log.take(&desk, QUERIES), [2, 2, 2, 0, 0, 0], "nothing of a file that is checked once stays in salsa");
}

#[test]
fn an_evicted_result_is_computed_again() {
    let mut desk = Desk::new(DEPOT);
    let before = desk.write(DATA, &spread(&INSTANCES).replace("BOX(6,", "BOX(60,")).check();
    assert_eq!(verdicts(&before), [("Where box.bearable".into(), Some(6))]);
    let population = |desk: &Desk| desk.db.population(Path::new(DATA), &desk.options).unwrap();
    for _ in 0..2 {
        let evicted = Arc::downgrade(&population(&desk));
        for path in [DATA, SCHEMA] {
            File::at(&desk.db, Path::new(path)).history(&desk.db).evict();
        }
        assert!(evicted.upgrade().is_none());
        assert_eq!(desk.check(), before);
        assert!(Arc::ptr_eq(&population(&desk), &population(&desk)), "it is computed again only once");
    }
    assert_eq!(verdicts(&desk.write(DATA, &spread(&INSTANCES)).check()), []);
}

/// Tells whether a query of this name is about to run.
fn is_start_of(event: &salsa::Event, query: &str) -> bool {
    let EventKind::WillExecute { database_key } = event.kind else { return false };
    let name =
        salsa::with_attached_database(|db| db.ingredient_debug_name(database_key.ingredient_index()).into_owned());
    name.as_deref() == Some(query)
}

#[test]
fn a_panic_costs_one_file() {
    let is_armed = AtomicBool::new(true);
    let desk = Desk::with_hook(DEPOT, move |event| {
        assert!(!(is_start_of(&event, "rulebook") && is_armed.swap(false, Ordering::SeqCst)), "a planted bug");
    });
    let failed = desk.check_text(&spread(&INSTANCES));
    let [finding] = failed.diagnostics.as_slice() else { panic!("{failed:?}") };
    assert!(!failed.complete && finding.incomplete);
    assert!(finding.message.contains("a planted bug") && finding.message.contains("report"), "{}", finding.message);
    let next = desk.check_text(&spread(&INSTANCES));
    assert!(next.complete && next.instances == 8);
}

#[test]
fn a_change_cancels_a_running_check() {
    let ((started, has_started), (cancelled, is_cancelled)) = (mpsc::channel(), mpsc::channel());
    let (is_armed, is_cancelled) = (Arc::new(AtomicBool::new(false)), Mutex::new(is_cancelled));
    let is_waiting = (Arc::clone(&is_armed), AtomicBool::new(false));
    let mut desk = Desk::with_hook(DEPOT, move |event| {
        let (is_armed, is_waiting) = &is_waiting;
        if is_start_of(&event, "results") && is_armed.swap(false, Ordering::SeqCst) {
            is_waiting.store(true, Ordering::SeqCst);
            started.send(()).unwrap();
            lock(&is_cancelled).recv().unwrap();
        } else if matches!(event.kind, EventKind::DidSetCancellationFlag) && is_waiting.swap(false, Ordering::SeqCst) {
            cancelled.send(()).unwrap();
        }
    });
    desk.write(DATA, &spread(&INSTANCES));
    is_armed.store(true, Ordering::SeqCst);
    let (db, options) = (desk.db.clone(), desk.options.clone());
    let running = std::thread::spawn(move || db.check(Path::new(DATA), &options));
    has_started.recv().unwrap();
    desk.write(DATA, &spread(&INSTANCES).replace("BOX(6,", "BOX(0,"));
    assert_eq!(running.join().unwrap(), None);
    assert_eq!(verdicts(&desk.check()), [("Where weight.positive".into(), Some(6))]);
}

#[test]
fn a_file_that_stays_missing_is_reported_as_missing_each_time() {
    let folder = tempfile::tempdir().unwrap();
    let (mut db, path) = (Database::default(), folder.path().join("gone.stp"));
    for _ in 0..3 {
        let checked = db.check(&path, &Options::default()).unwrap();
        assert!(checked.report.diagnostics[0].message.contains("does not exist"), "{checked:?}");
        db.refresh(std::slice::from_ref(&path));
    }
}
