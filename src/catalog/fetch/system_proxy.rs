//! This module reads the proxy that is set in Windows' own settings, where most users there have theirs.

use wildmatch::WildMatch;

/// These are the user's Internet Settings, as Windows writes them. The default has no proxy.
#[derive(Clone, Debug, Default)]
pub struct SystemProxy {
    /// This is `HOST:PORT`, or a list such as `http=HOST:PORT;https=HOST:PORT`. It is empty if the proxy is off.
    pub servers: String,
    /// These hosts are reached directly.
    pub exceptions: String,
    /// A setup script chooses the proxy, and steplint cannot run it.
    pub has_script: bool,
}

impl SystemProxy {
    #[cfg(windows)]
    pub fn read() -> Self {
        let key = windows_registry::CURRENT_USER.open(r"Software\Microsoft\Windows\CurrentVersion\Internet Settings");
        let Ok(key) = key else { return Self::default() };
        let text = |name| key.get_string(name).unwrap_or_default();
        let is_on = key.get_u32("ProxyEnable").is_ok_and(|flag| flag != 0);
        Self {
            servers: if is_on { text("ProxyServer") } else { String::new() },
            exceptions: text("ProxyOverride"),
            has_script: !text("AutoConfigURL").is_empty(),
        }
    }

    #[cfg(not(windows))]
    pub fn read() -> Self {
        Self::default()
    }

    /// Returns the address of the proxy for a scheme, as a proxy variable would give it.
    pub fn server(&self, scheme: &str) -> Option<String> {
        let named = |wanted: &str| {
            let mut servers = entries(&self.servers).map(|entry| entry.split_once('=').unwrap_or(("", entry)));
            servers.find(|(key, server)| key.eq_ignore_ascii_case(wanted) && !server.is_empty()).map(|(_, it)| it)
        };
        let Some(server) = named(scheme).or_else(|| named("")) else {
            return named("socks").map(|server| format!("socks://{server}"));
        };
        let server = server.trim_end_matches('/');
        let has_port = server.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
        // Windows takes port 80 where curl takes 1080.
        Some(if has_port || server.starts_with("https://") { server.to_owned() } else { format!("{server}:80") })
    }

    /// Tells whether Windows would reach this host directly. `host` is in lower case.
    pub fn exempts(&self, scheme: &str, host: &str, port: u16) -> bool {
        let is_loopback =
            host == "localhost" || super::proxy::ip_address(host).is_some_and(|address| address.is_loopback());
        let covers = |entry: &str| {
            let (own_scheme, hosts) = entry.split_once("://").unwrap_or((scheme, entry));
            let hosts = WildMatch::new_case_insensitive(hosts);
            own_scheme.eq_ignore_ascii_case(scheme) && (hosts.matches(host) || hosts.matches(&format!("{host}:{port}")))
        };
        let has = |word: &str| entries(&self.exceptions).any(|entry| entry.eq_ignore_ascii_case(word));
        (is_loopback && !has("<-loopback>"))
            || (has("<local>") && !host.contains(['.', ':']))
            || entries(&self.exceptions).any(covers)
    }
}

fn entries(list: &str) -> impl Iterator<Item = &str> {
    list.split([';', ' ', '\t', '\r', '\n']).filter(|entry| !entry.is_empty())
}

#[cfg(test)]
mod tests {
    use super::super::proxy::Proxies;
    use super::*;

    /// Returns the remark on the route, or the error. No connection is opened.
    fn route(system: &SystemProxy, variables: &[(&str, &str)], address: &str) -> String {
        let lookup = |wanted: &str| variables.iter().find(|(name, _)| *name == wanted).map(|&(_, value)| value.into());
        let route = Proxies::from_variables(lookup).or_system(system.clone()).route(&address.parse().unwrap());
        route.map_or_else(|error| error, |route| route.to_string())
    }

    #[test]
    fn each_scheme_takes_its_own_server() {
        for (servers, expected) in [
            ("one.test:8080", "one.test:8080 that Windows"),
            ("http://one.test/", "one.test:80 that Windows"),
            ("http=one.test:1;https=two.test:2;socks=three.test:3", "two.test:2 that Windows"),
            ("http=one.test:1;socks=three.test:3", "SOCKS"),
        ] {
            let system = SystemProxy { servers: servers.into(), ..SystemProxy::default() };
            assert!(route(&system, &[], "https://mirror.test/").contains(expected), "{servers}");
        }
        let system = SystemProxy { servers: "http=one.test:1".into(), ..SystemProxy::default() };
        assert_eq!(route(&system, &[], "https://mirror.test/"), "");
    }

    #[test]
    fn variables_and_exceptions_win() {
        let exceptions = "*.Near.test; 192.0.2.*;port.test:8443;http://plain.test;<local>".into();
        let system = SystemProxy { servers: "one.test:1".into(), exceptions, has_script: false };
        for host in ["a.near.test", "192.0.2.7", "port.test:8443", "intranet", "127.0.0.1", "[::1]"] {
            assert!(route(&system, &[], &format!("https://{host}/")).contains("exempt the host"), "{host}");
        }
        for host in ["near.test", "port.test", "plain.test"] {
            assert!(route(&system, &[], &format!("https://{host}/")).contains("one.test:1"), "{host}");
        }
        assert!(route(&system, &[("https_proxy", "two.test:2")], "https://far.test/").contains("two.test:2"));
        assert!(route(&system, &[("no_proxy", "*")], "https://far.test/").contains("`no_proxy` lists"));
    }

    #[test]
    fn a_script_is_named_as_a_likely_cause() {
        let system = SystemProxy { has_script: true, ..SystemProxy::default() };
        assert!(route(&system, &[], "https://mirror.test/").contains("setup script"));
    }
}
