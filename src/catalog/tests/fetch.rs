//! These tests cover downloads, from a server that each test starts on loopback.

mod proxy;

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use self::proxy::proxies;
use super::*;

const SHOP: &str = "SCHEMA shop;\nEND_SCHEMA;\n";

/// Gives every request the same answer and then closes, or with no answer keeps silent. Reports each request line.
pub(super) fn serve(answer: Option<String>) -> (String, Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    let (sender, requests) = mpsc::channel();
    std::thread::spawn(move || {
        let mut silent = Vec::new();
        for mut stream in listener.incoming().flatten() {
            loop {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                let line = lines.take_while(|line| !line.is_empty()).reduce(|first, _| first).unwrap_or_default();
                let is_tunnel = line.starts_with("CONNECT");
                let _ = sender.send(line);
                if !is_tunnel {
                    break;
                }
                let _ = stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n");
            }
            match &answer {
                Some(answer) => drop(stream.write_all(answer.as_bytes())),
                None => silent.push(stream),
            }
        }
    });
    (address, requests)
}

pub(super) fn answer(status: u16, length: usize, body: &str) -> Option<String> {
    Some(format!("HTTP/1.1 {status} X\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n{body}"))
}

pub(super) fn remote(mirror: &str) -> Remote {
    Remote { mirror: Some(mirror.into()), proxies: proxies(&[]), patience: Duration::from_secs(20) }
}

#[test]
fn threads_that_fetch_at_once_download_once() {
    let (address, requests) = serve(answer(200, SHOP.len(), SHOP));
    let (cache, entry, remote) =
        (folder(&[("shop.exp", "damaged")]), pinned("shop", SHOP), remote(&format!("{address}/m/")));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                assert_eq!(std::fs::read_to_string(remote.fetch(entry, cache.path()).unwrap()).unwrap(), SHOP)
            });
        }
    });
    assert_eq!(requests.try_iter().collect::<Vec<_>>(), ["GET /m/shop.exp HTTP/1.1"]);
    assert_eq!(std::fs::read_dir(cache.path()).unwrap().count(), 1);
}

#[test]
fn a_failure_names_its_cause_and_leaves_nothing() {
    for (answer, words) in [
        (answer(200, SHOP.len(), &SHOP.to_uppercase()), "SHA-256 hash is"),
        (answer(200, SHOP.len(), &SHOP[..9]), "cut short after 9 of 25 bytes"),
        (answer(200, 9, &SHOP[..9]), "9 bytes where 25 are pinned"),
        (answer(200, 1 << 40, &SHOP.repeat(9)), "larger than the pinned size"),
        (answer(404, 0, ""), "HTTP 404"),
        (answer(503, 0, ""), "HTTP 503"),
        (Some(String::new()), "closed the connection"),
        (None, "timed out"),
    ] {
        let patience = Duration::from_millis(if answer.is_some() { 20_000 } else { 100 });
        let ((address, requests), cache) = (serve(answer), folder(&[]));
        let remote = Remote { patience, ..remote(&address.replace("//", "//user:secret@")) };
        for _ in 0..2 {
            let reason = remote.fetch(pinned("shop", SHOP), &cache.path().join("schemas")).unwrap_err();
            assert!(reason.contains(words) && !reason.contains("secret"), "{reason}");
        }
        assert!(requests.try_iter().count() <= 1);
        assert_eq!(std::fs::read_dir(cache.path()).unwrap().count(), 0);
    }
}

#[test]
fn a_proxy_carries_the_download() {
    let (mirror, direct) = serve(answer(404, 0, ""));
    let (proxy, carried) = serve(answer(200, SHOP.len(), SHOP));
    let remote = Remote { proxies: proxies(&[("http_proxy", &proxy)]), ..remote(&mirror) };
    remote.fetch(pinned("shop", SHOP), folder(&[]).path()).unwrap();
    assert!(carried.recv().unwrap().contains(mirror.trim_start_matches("http://")));
    assert_eq!(direct.try_iter().count(), 0);
}

#[test]
fn a_redirect_is_followed_to_the_schema() {
    let (target, _) = serve(answer(200, SHOP.len(), SHOP));
    let (mirror, _) = serve(Some(format!("HTTP/1.1 301 X\r\nLocation: {target}/x\r\nContent-Length: 0\r\n\r\n")));
    let cache = folder(&[]);
    let path = remote(&mirror).fetch(pinned("shop", SHOP), cache.path()).unwrap();
    assert_eq!(std::fs::read_to_string(path).unwrap(), SHOP);
}

#[test]
fn a_mirror_with_no_scheme_is_refused_without_its_password() {
    let (address, _) = serve(answer(404, 0, ""));
    let remote = remote(&address.replace("http://", "user:secret@"));
    let reason = remote.fetch(pinned("shop", SHOP), folder(&[]).path()).unwrap_err();
    assert!(reason.contains("not an HTTP") && !reason.contains("secret"), "{reason}");
}

#[test]
fn a_search_fetches_only_what_is_missing() {
    let (address, requests) = serve(answer(200, SHOP.len(), SHOP));
    let (cache, path) = (folder(&[]), folder(&[("a.exp", SHOP)]));
    let meaning = Meaning { editions: vec![pinned("shop", SHOP)], ..Meaning::of_name("shop") };
    let place = |search: Search| search.govern(&meaning, Span::default()).unwrap().map(|found| found.place);

    assert_eq!(place(search(&[], Some(&cache))), None);
    assert_eq!(place(search(&[&path], Some(&cache)).with_remote(remote(&address))), Some(disk(&path, "a.exp")));
    assert_eq!(requests.try_iter().count(), 0);
    assert_eq!(place(search(&[], Some(&cache)).with_remote(remote(&address))), Some(disk(&cache, "shop.exp")));
    assert_eq!(place(search(&[], Some(&cache))), Some(disk(&cache, "shop.exp")));
    assert_eq!(requests.try_iter().count(), 1);
}

#[test]
fn a_table_is_fetched_once_or_found_by_its_hash() {
    const TEXT: &str = "Name,Size\nM8,8\n";
    let entry = Entry { schema: "", ..*pinned("sizes.csv", TEXT) };
    let (address, requests) = serve(answer(200, TEXT.len(), TEXT));
    let (cache, path) = (folder(&[("sizes.csv", "damaged")]), folder(&[("a/copy.txt", &TEXT.replace('\n', "\r\n"))]));
    let search = |schema_path| {
        let fetched = Some(cache.path().to_owned());
        TableSearch { system: Arc::new(OsSystem), beside: None, schema_path, fetched, fetch: false }
    };
    assert_eq!(search(vec![]).pinned(&entry, None).unwrap_err().help, entry.remedy());
    let on_path = search(vec![path.path().to_owned()]).pinned(&entry, Some(remote(&address)));
    assert_eq!(on_path.unwrap(), (path.path().join("a").join("copy.txt"), TEXT.into()));
    assert_eq!(requests.try_iter().count(), 0);
    for remote in [Some(remote(&address)), Some(remote(&address)), None] {
        assert_eq!(search(vec![]).pinned(&entry, remote).unwrap(), (cache.path().join("sizes.csv"), TEXT.into()));
    }
    assert_eq!(requests.try_iter().collect::<Vec<_>>(), ["GET /sizes.csv HTTP/1.1"]);
}
