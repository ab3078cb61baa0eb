//! These tests run `schema fetch` with proxy variables, against a mirror and a proxy that each starts on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{self, Receiver};

use crate::project::{Project, Run};

const NOT_FOUND: &str = "404 Not Found";

/// This is a mirror or a proxy. As a proxy it forwards nothing, and answers inside the tunnel itself.
struct Server {
    port: u16,
    requests: Receiver<String>,
}

impl Server {
    /// `answer` is a status, with any headers after it. A status of 407 also refuses a tunnel.
    fn start(answer: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let (sender, requests) = mpsc::channel();
        let answer = format!("HTTP/1.1 {answer}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                loop {
                    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                    let request = lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
                    let opens_tunnel = request.starts_with("CONNECT") && !answer.starts_with("HTTP/1.1 407");
                    let _ = sender.send(request);
                    if !opens_tunnel {
                        break;
                    }
                    let _ = stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n");
                }
                let _ = stream.write_all(answer.as_bytes());
            }
        });
        Self { port, requests }
    }

    fn redirecting_to(location: &str) -> Self {
        Self::start(&format!("302 Found\r\nLocation: {location}"))
    }

    fn address(&self, start: &str) -> String {
        format!("{start}127.0.0.1:{}", self.port)
    }

    fn requests(&self) -> Vec<String> {
        self.requests.try_iter().collect()
    }
}

/// The fetch always fails, since no server here has a pinned schema.
fn fetch(mirror: &str, variables: &[(&str, &str)]) -> Run {
    let project = Project::empty();
    let mut command = project.command("schema fetch ap214");
    for variable in ["ALL_PROXY", "HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY"] {
        command.env_remove(variable).env_remove(variable.to_lowercase());
    }
    let run = Run::of(command.env("STEPLINT_SCHEMA_MIRROR", mirror).envs(variables.iter().copied()));
    assert!(run.status == 2 && !format!("{run:?}").contains("secret"), "{run:#?}");
    run
}

/// On Windows the names of variables have no case, so the first spelling that steplint asks for is found.
fn as_reported(variable: &str) -> String {
    format!("`{}`", if cfg!(windows) { variable.to_lowercase() } else { variable.to_owned() })
}

#[test]
fn a_proxy_that_cannot_be_used_stops_the_download() {
    let (mirror, proxy) = (Server::start(NOT_FOUND), Server::start(NOT_FOUND));
    for start in ["socks5://user:secret@", "ftp://user:secret@", "http://user:secret/@"] {
        fetch(&mirror.address("http://"), &[("ALL_PROXY", &proxy.address(start))]).says(&as_reported("ALL_PROXY"));
    }
    assert_eq!((mirror.requests().len(), proxy.requests().len()), (0, 0));
}

#[test]
fn each_scheme_takes_its_own_variable() {
    let (mirror, proxy) = (Server::start(NOT_FOUND), Server::start("407 Proxy Authentication Required"));
    let address = proxy.address("user:secret@");
    fetch(&mirror.address("http://"), &[("HTTPS_PROXY", &address)]).says("HTTP 404");
    assert_eq!((mirror.requests().len(), proxy.requests().len()), (1, 0));

    for (start, variable) in [("http://", "http_proxy"), ("https://", "HTTPS_PROXY")] {
        fetch(&mirror.address(start), &[(variable, &address)]).says("responded 407 (").says(&as_reported(variable));
        let request = proxy.requests().concat();
        assert!(request.starts_with(&mirror.address("CONNECT ")), "{request}");
        assert!(request.contains("Proxy-Authorization: Basic dXNlcjpzZWNyZXQ="), "{request}");
    }
    assert_eq!(mirror.requests().len(), 0);
}

#[test]
fn no_proxy_may_hold_spaces_and_ranges() {
    let (mirror, proxy) = (Server::start(NOT_FOUND), Server::start(NOT_FOUND));
    for list in ["localhost, 127.0.0.1", "localhost 127.0.0.0/8"] {
        fetch(&mirror.address("http://"), &[("http_proxy", &proxy.address("")), ("NO_PROXY", list)]).says("HTTP 404");
        assert_eq!((mirror.requests().len(), proxy.requests().len()), (1, 0));
    }
}

#[test]
fn a_redirect_chooses_again_and_carries_no_password() {
    let (target, proxy) = (Server::start(NOT_FOUND), Server::start(NOT_FOUND));
    let mirror = Server::redirecting_to(&format!("http://localhost:{}/moved.exp", target.port));
    let address = mirror.address("http://user:secret@");
    fetch(&address, &[("http_proxy", &proxy.address("")), ("no_proxy", "127.0.0.1")]).says("HTTP 404");
    let carried = proxy.requests().concat().to_lowercase();
    assert!(carried.contains("get /moved.exp") && !carried.contains("authorization"), "{carried}");

    fetch(&address, &[("all_proxy", &proxy.address("socks5://")), ("no_proxy", "127.0.0.1")]).says("`all_proxy`");
    assert_eq!((mirror.requests().len(), proxy.requests().len(), target.requests().len()), (2, 0, 0));
}

#[test]
fn a_redirect_may_leave_the_proxy() {
    let (mirror, target) = (Server::start(NOT_FOUND), Server::start(NOT_FOUND));
    let proxy = Server::redirecting_to(&target.address("http://"));
    let variables = [("http_proxy", &*proxy.address("")), ("no_proxy", "127.0.0.1")];
    fetch(&format!("http://localhost:{}", mirror.port), &variables).says("HTTP 404");
    assert_eq!((mirror.requests().len(), target.requests().len()), (0, 1));
}

#[test]
fn a_circle_of_redirects_ends() {
    let mirror = Server::redirecting_to("/again");
    fetch(&mirror.address("http://"), &[]).says("more than 10 redirects");
    assert_eq!(mirror.requests().len(), 11);
}

#[cfg(windows)]
#[test]
#[ignore = "it changes the user's proxy settings, so `.ci/windows` runs it alone in a Wine prefix of its own"]
fn the_proxy_of_windows_is_used_unless_a_variable_says_otherwise() {
    assert!(std::env::var_os("WINEPREFIX").is_some(), "this test is only for Wine");
    let (mirror, proxy) = (Server::start(NOT_FOUND), Server::start("407 Proxy Authentication Required"));
    let key = windows_registry::CURRENT_USER.create(r"Software\Microsoft\Windows\CurrentVersion\Internet Settings");
    let key = key.unwrap();
    key.set_string("ProxyServer", proxy.address("http=")).unwrap();
    for (is_on, exceptions, no_proxy, is_used) in [
        (1, "<-loopback>", "", true),
        (1, "<-loopback>", "*", false),
        (1, "", "", false),
        (0, "<-loopback>", "", false),
    ] {
        key.set_u32("ProxyEnable", is_on).unwrap();
        key.set_string("ProxyOverride", exceptions).unwrap();
        let run = fetch(&mirror.address("http://"), &[("no_proxy", no_proxy)]);
        run.says(if is_used { "that Windows' settings name" } else { "HTTP 404" });
        assert_eq!((proxy.requests().len(), mirror.requests().len()), (is_used.into(), (!is_used).into()));
    }
}
