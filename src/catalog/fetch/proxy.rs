//! This module chooses the proxy for an address by curl's rules. It opens no connection.
//!
//! ureq's own choice ignores the scheme, and connects directly if the proxy is malformed or speaks SOCKS.

use std::ffi::OsString;
use std::fmt;
use std::net::IpAddr;

use ureq::http::Uri;
use url::{Host, Url};

use super::system_proxy::SystemProxy;

const MALFORMED: &str = "is not a proxy's address; write it as `http://HOST:PORT` or `http://USER:PASSWORD@HOST:PORT`, \
                         with `/`, `?` and `#` in a password as `%2F`, `%3F` and `%23`";
const SOCKS: &str = "names a SOCKS proxy, which steplint cannot use; name an HTTP proxy";
const UNKNOWN_SCHEME: &str = "names a proxy of an unknown kind; begin it with `http://` or `https://`";

/// This holds what the proxy variables say.
#[derive(Clone, Debug, Default)]
pub struct Proxies {
    http: Option<Setting>,
    https: Option<Setting>,
    no_proxy: String,
    /// This is a variable that is set, to explain a direct connection to someone who expected a proxy.
    unused: Option<&'static str>,
    /// This serves a scheme that no variable gives a proxy.
    system: SystemProxy,
}

/// A bad value is an error only for an address that needs it. The value is not kept, since it may hold a password.
#[derive(Clone, Debug)]
struct Setting {
    variable: &'static str,
    proxy: Result<ureq::Proxy, &'static str>,
}

/// This says how an address is reached, and why.
#[derive(Debug)]
pub enum Route {
    Direct { unused: Option<&'static str> },
    Exempt,
    Through { variable: &'static str, proxy: ureq::Proxy },
    ThroughSystem(ureq::Proxy),
    ExemptBySystem,
    ScriptNotRun,
}

impl Proxies {
    pub fn from_variables(lookup: impl Fn(&str) -> Option<OsString>) -> Self {
        let first = |variables: &[&'static str]| {
            variables.iter().find_map(|&variable| Some((variable, lookup(variable).filter(|value| !value.is_empty())?)))
        };
        let setting = |variables: &[&'static str]| {
            let (variable, value) = first(variables)?;
            Some(Setting { variable, proxy: value.to_str().ok_or(MALFORMED).and_then(parse) })
        };
        Self {
            // `HTTP_PROXY` is not read, because a web server sets it from a request's `Proxy` header.
            http: setting(&["http_proxy", "all_proxy", "ALL_PROXY"]),
            https: setting(&["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]),
            no_proxy: first(&["no_proxy", "NO_PROXY"]).unwrap_or_default().1.to_string_lossy().to_lowercase(),
            unused: first(&["http_proxy", "HTTP_PROXY", "https_proxy", "HTTPS_PROXY"]).map(|(variable, _)| variable),
            system: SystemProxy::default(),
        }
    }

    pub(super) fn or_system(self, system: SystemProxy) -> Self {
        Self { system, ..self }
    }

    pub fn route(&self, address: &Uri) -> Result<Route, String> {
        let (setting, scheme, host, port) = match (address.scheme_str(), address.host()) {
            (Some("http"), Some(host)) => (&self.http, "http", host, 80),
            (Some("https"), Some(host)) => (&self.https, "https", host, 443),
            _ => return Err(NOT_HTTP.into()),
        };
        let server = self.system.server(scheme);
        if setting.is_none() && server.is_none() {
            return Ok(if self.system.has_script {
                Route::ScriptNotRun
            } else {
                Route::Direct { unused: self.unused }
            });
        }
        let host = host.to_lowercase();
        if self.no_proxy.split(|c: char| c == ',' || c.is_whitespace()).any(|entry| covers(entry, &host)) {
            return Ok(Route::Exempt);
        }
        let Some(Setting { variable, proxy }) = setting else {
            if self.system.exempts(scheme, &host, address.port_u16().unwrap_or(port)) {
                return Ok(Route::ExemptBySystem);
            }
            let refuse = |fault| format!("Windows' proxy setting {fault}, there or in `{scheme}_proxy`");
            return parse(&server.unwrap_or_default()).map(Route::ThroughSystem).map_err(refuse);
        };
        match proxy {
            Ok(proxy) => Ok(Route::Through { variable, proxy: proxy.clone() }),
            Err(fault) => Err(format!("`{variable}` {fault}, or list {host} in `no_proxy` to connect directly")),
        }
    }
}

pub const NOT_HTTP: &str = "this is not an HTTP or HTTPS address";

impl Route {
    pub fn proxy(&self) -> Option<ureq::Proxy> {
        match self {
            Self::Through { proxy, .. } | Self::ThroughSystem(proxy) => Some(proxy.clone()),
            Self::Direct { .. } | Self::Exempt | Self::ExemptBySystem | Self::ScriptNotRun => None,
        }
    }
}

/// This is the remark that ends the message of a failed connection. It is empty if no proxy is set.
impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Direct { unused: None } => Ok(()),
            Self::Direct { unused: Some(variable) } => write!(
                f,
                " (`{variable}` was not used: HTTPS takes its proxy from `https_proxy`, \
                 and HTTP from `http_proxy` in lower case)"
            ),
            Self::Exempt => write!(f, " (no proxy was used, since `no_proxy` lists the host)"),
            Self::ExemptBySystem => write!(f, " (no proxy was used, since Windows' proxy settings exempt the host)"),
            Self::ScriptNotRun => write!(
                f,
                " (no proxy was used: steplint cannot run Windows' proxy setup script, so name the proxy in `https_proxy`)"
            ),
            Self::ThroughSystem(proxy) => {
                write!(f, " (through the proxy {}:{} that Windows' settings name)", proxy.host(), proxy.port())
            }
            Self::Through { variable, proxy } => {
                write!(f, " (through the proxy {}:{} that `{variable}` names)", proxy.host(), proxy.port())
            }
        }
    }
}

/// An error quotes nothing, because any part of a malformed value may be a password.
fn parse(value: &str) -> Result<ureq::Proxy, &'static str> {
    let value = value.trim();
    let (scheme, rest) = value.split_once("://").unwrap_or(("http", value));
    let default_port = match scheme.to_ascii_lowercase().as_str() {
        "http" => 1080,
        "https" => 443,
        "socks" | "socks4" | "socks4a" | "socks5" | "socks5h" => return Err(SOCKS),
        _ => return Err(UNKNOWN_SCHEME),
    };
    // An `@` after the authority means that a password was cut in two, and that its start would be taken for the port.
    let (authority, path) = rest.split_once(['/', '?', '#']).unwrap_or((rest, ""));
    if path.contains('@') || authority.ends_with(':') || value.contains(char::is_control) {
        return Err(MALFORMED);
    }
    // Under a scheme that it does not know, `Url` keeps the port 80 and the backslash of `DOMAIN\user`.
    let url = Url::parse(&format!("proxy://{authority}")).map_err(|_| MALFORMED)?;
    let host = url.host_str().and_then(|host| Host::parse(host).ok()).ok_or(MALFORMED)?;
    let credentials = match (url.username(), url.password().unwrap_or_default()) {
        ("", "") => String::new(),
        (user, password) => format!("{user}:{password}@"),
    };
    let port = url.port().unwrap_or(default_port);
    ureq::Proxy::new(&format!("{scheme}://{credentials}{host}:{port}")).map_err(|_| MALFORMED)
}

/// Tells whether an entry of `no_proxy` covers a host. Both are in lower case, and no name is resolved.
fn covers(entry: &str, host: &str) -> bool {
    if entry == "*" {
        return true;
    }
    if let Some(address) = ip_address(host) {
        return range_contains(entry, address).unwrap_or(false);
    }
    let domain = entry.strip_prefix("*.").unwrap_or(entry).trim_matches('.');
    let subdomain = host.trim_end_matches('.').strip_suffix(domain);
    !domain.is_empty() && subdomain.is_some_and(|subdomain| subdomain.is_empty() || subdomain.ends_with('.'))
}

/// Gives `None` unless `range` is an address or a CIDR range of the same family as `address`.
fn range_contains(range: &str, address: IpAddr) -> Option<bool> {
    let (network, prefix) = range.split_once('/').map_or((range, None), |(network, prefix)| (network, Some(prefix)));
    let (common_bits, all_bits) = match (ip_address(network)?, address) {
        (IpAddr::V4(network), IpAddr::V4(address)) => ((network.to_bits() ^ address.to_bits()).leading_zeros(), 32),
        (IpAddr::V6(network), IpAddr::V6(address)) => ((network.to_bits() ^ address.to_bits()).leading_zeros(), 128),
        _ => return None,
    };
    Some(common_bits >= prefix.map_or(Ok(all_bits), str::parse::<u32>).ok()?)
}

pub(super) fn ip_address(text: &str) -> Option<IpAddr> {
    text.trim_matches(['[', ']']).parse().ok()
}
