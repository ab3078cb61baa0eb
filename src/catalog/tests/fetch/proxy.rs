//! These tests cover the choice of a proxy. They open no connection.

use crate::catalog::fetch::proxy::{Proxies, Route};

pub(super) fn proxies(variables: &[(&str, &str)]) -> Proxies {
    Proxies::from_variables(|wanted| variables.iter().find(|(name, _)| *name == wanted).map(|&(_, value)| value.into()))
}

fn route(variables: &[(&str, &str)], address: &str) -> Result<Route, String> {
    proxies(variables).route(&address.parse().unwrap())
}

#[test]
fn the_first_variable_for_the_scheme_that_is_not_empty_wins() {
    let names = ["http_proxy", "HTTP_PROXY", "https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"];
    for (address, order) in [
        ("http://mirror.test/", &["http_proxy", "all_proxy", "ALL_PROXY"][..]),
        ("https://mirror.test/", &["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"][..]),
    ] {
        for emptied in 0..=order.len() {
            let variables = names.map(|name| (name, if order[..emptied].contains(&name) { "" } else { "proxy.test" }));
            let chosen = match route(&variables, address).unwrap() {
                Route::Through { variable, .. } => Some(variable),
                _ => None,
            };
            assert_eq!(chosen, order.get(emptied).copied(), "{address}");
        }
    }
}

#[test]
fn a_value_is_read_as_curl_reads_it() {
    for (value, expected) in [
        ("proxy.test:3128", "Http proxy.test 3128 :"),
        ("proxy.test:3128/", "Http proxy.test 3128 :"),
        ("proxy.test", "Http proxy.test 1080 :"),
        (" HTTP://proxy.test:80/ ", "Http proxy.test 80 :"),
        ("https://proxy.test", "Https proxy.test 443 :"),
        ("[::1]:3128", "Http [::1] 3128 :"),
        ("user:a%2Fb@proxy.test:1", "Http proxy.test 1 user:a/b"),
        (r"http://SHOP\user:a@b:c@proxy.test:1", r"Http proxy.test 1 SHOP\user:a@b:c"),
    ] {
        let proxy = route(&[("all_proxy", value)], "https://mirror.test/").unwrap().proxy().unwrap();
        let (user, password) = (proxy.username().unwrap_or_default(), proxy.password().unwrap_or_default());
        assert_eq!(format!("{:?} {} {} {user}:{password}", proxy.protocol(), proxy.host(), proxy.port()), expected);
    }
}

#[test]
fn a_bad_value_is_refused_only_where_it_applies_and_is_never_quoted() {
    for (value, words) in [
        ("socks5://user:secret@proxy.test:1080", "SOCKS"),
        ("SOCKS4A://proxy.test", "SOCKS"),
        ("ftp://user:secret@proxy.test", "unknown kind"),
        ("user:secret://x@proxy.test", "unknown kind"),
        ("http://secret:123/x@proxy.test", "not a proxy's address"),
        ("http://user:secret", "not a proxy's address"),
        ("http://proxy.test:65536", "not a proxy's address"),
        ("http:/proxy.test:3128", "not a proxy's address"),
        ("http://", "not a proxy's address"),
        ("two words", "not a proxy's address"),
        ("proxy\n.test", "not a proxy's address"),
        (" ", "not a proxy's address"),
    ] {
        let variables = [("HTTPS_PROXY", value), ("all_proxy", "proxy.test"), ("no_proxy", "near.test")];
        let error = route(&variables, "https://mirror.test/").unwrap_err();
        assert!(error.starts_with("`HTTPS_PROXY` ") && error.contains(words) && !error.contains("secret"), "{error}");
        assert!(matches!(route(&variables, "http://mirror.test/"), Ok(Route::Through { .. })));
        assert!(matches!(route(&variables, "https://near.test/"), Ok(Route::Exempt)));
    }
}

#[test]
fn no_proxy_covers_domains_addresses_and_ranges() {
    for (list, covered, others) in [
        ("*", "a.test 192.0.2.1 [::1]", ""),
        ("a.test, b.test c.test\t,,d.test ", "a.test b.test c.test d.test:8080", "e.test e.test."),
        ("Shop.test", "shop.test SHOP.TEST x.y.shop.test shop.test.", "workshop.test shop.test.example test"),
        (".shop.test.", "shop.test x.shop.test", "workshop.test"),
        ("*.shop.test", "x.shop.test", "workshop.test"),
        ("., ,*.", "", "a.test a.test. 192.0.2.1"),
        ("192.0.2.1,.2.2,localhost", "192.0.2.1:8080", "192.0.2.10 192.0.2.2 127.0.0.1"),
        ("192.0.2.130/25", "192.0.2.128 192.0.2.255", "192.0.2.127 a.test [::1]"),
        ("192.0.2.1/33,192.0.2.1/x,192.0.2.1/", "", "192.0.2.1"),
        ("0:0::1,[2001:DB8::1]", "[::1]:8080 [2001:db8::1]", "[::2] 0.0.0.1"),
        ("2001:db8::/33", "[2001:db8:7fff::1]", "[2001:db8:8000::1]"),
    ] {
        for (hosts, is_covered) in [(covered, true), (others, false)] {
            for host in hosts.split_whitespace() {
                let route = route(&[("all_proxy", "proxy.test"), ("NO_PROXY", list)], &format!("http://{host}/"));
                assert_eq!(route.unwrap().proxy().is_none(), is_covered, "{host} in {list:?}");
            }
        }
    }
}

#[test]
fn no_proxy_in_lower_case_wins_unless_it_is_empty() {
    for (list, is_covered) in [("other.test", false), ("", true)] {
        let variables = [("all_proxy", "proxy.test"), ("no_proxy", list), ("NO_PROXY", "*")];
        assert_eq!(route(&variables, "http://mirror.test/").unwrap().proxy().is_none(), is_covered);
    }
}
