//! This module downloads a schema of the catalog. This is the only code that opens a connection.

pub(super) mod proxy;
mod system_proxy;

use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use ureq::Body;
use ureq::http::{Response, Uri, header};
use ureq::tls::{RootCerts, TlsConfig};
use url::Url;

use self::proxy::{NOT_HTTP, Proxies, Route};
use self::system_proxy::SystemProxy;
use super::add;
use super::pinned::{self, Entry};
use crate::system::OsSystem;

/// This bounds a whole download. The largest schema takes this long at 9 kB/s.
const TIME_LIMIT: Duration = Duration::from_secs(300);
/// This bounds the wait for a server that says nothing.
const PATIENCE: Duration = Duration::from_secs(20);
/// A failure is remembered this long, so that a run over many files waits for a dead server once.
const RETRY_AFTER: Duration = Duration::from_secs(60);
const MAX_REDIRECTS: usize = 10;

/// This says where and how to download.
#[derive(Clone, Debug)]
pub struct Remote {
    pub(super) mirror: Option<String>,
    pub(super) proxies: Proxies,
    pub(super) patience: Duration,
}

struct Failure {
    url: String,
    time: Instant,
    reason: String,
}

static FAILURES: Mutex<Vec<Failure>> = Mutex::new(Vec::new());

impl Remote {
    /// Obeys `STEPLINT_SCHEMA_MIRROR`, curl's proxy variables and Windows' proxy settings.
    pub fn from_environment() -> Self {
        let mirror = std::env::var_os("STEPLINT_SCHEMA_MIRROR").filter(|mirror| !mirror.is_empty());
        let mirror = mirror.map(|mirror| mirror.to_string_lossy().into_owned());
        let proxies = Proxies::from_variables(|name| std::env::var_os(name)).or_system(SystemProxy::read());
        Self { mirror, proxies, patience: PATIENCE }
    }

    /// Lets a user who has mended the connection try again at once.
    pub fn forget_failures() {
        FAILURES.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }

    /// Makes sure that `folder` holds the pinned text of `entry`, and gives its path. A failure leaves nothing behind.
    pub fn fetch(&self, entry: &Entry, folder: &Path) -> Result<PathBuf, String> {
        // The lock is held throughout, so that threads which want the same schema download it once.
        let mut failures = FAILURES.lock().unwrap_or_else(PoisonError::into_inner);

        let path = folder.join(entry.file_name());
        if entry.is_file(&OsSystem, &path) {
            return Ok(path);
        }
        let url = match &self.mirror {
            Some(mirror) => format!("{}/{}", mirror.trim_end_matches('/'), entry.file_name()),
            None => entry.url.to_owned(),
        };
        failures.retain(|failure| failure.time.elapsed() < RETRY_AFTER);
        if let Some(failure) = failures.iter().find(|failure| failure.url == url) {
            return Err(failure.reason.clone());
        }
        let content = self.download(entry, &url).map_err(|cause| {
            let reason = format!("{}: {cause}", without_password(&url));
            failures.push(Failure { url, time: Instant::now(), reason: reason.clone() });
            reason
        })?;
        add::write(&path, &content)?;
        Ok(path)
    }

    fn download(&self, entry: &Entry, url: &str) -> Result<Vec<u8>, String> {
        let (body, route) = self.follow_redirects(url)?;
        let progress = progress_bar(entry);
        let mut content = Vec::new();
        let outcome = progress.wrap_read(body.into_reader()).take(entry.size + 1).read_to_end(&mut content);
        let (received, size) = (content.len() as u64, entry.size);
        match outcome {
            Err(error) => Err(format!(
                "the download was cut short after {received} of {size} bytes: {}",
                describe(error.into(), &route)
            )),
            Ok(_) if entry.is_content(&content) => Ok(content),
            Ok(_) if received > size => Err(format!(
                "the file is larger than the pinned size of {size} bytes, so its SHA-256 hash cannot match"
            )),
            Ok(_) if received < size => Err(format!(
                "the file has {received} bytes where {size} are pinned, so its SHA-256 hash cannot match: \
                 the download was cut short, or it is another file"
            )),
            Ok(_) => Err(format!("its SHA-256 hash is {}, but {} is pinned", pinned::sha256(&content), entry.sha256)),
        }
    }

    /// ureq would keep one proxy through all redirects, though each address may need another.
    fn follow_redirects(&self, url: &str) -> Result<(Body, Route), String> {
        let start = Instant::now();
        let (mut url, mut context) = (url.to_owned(), String::new());
        for _ in 0..=MAX_REDIRECTS {
            let time_left = TIME_LIMIT.saturating_sub(start.elapsed());
            let (response, route) = self.request(&url, time_left).map_err(|cause| format!("{context}{cause}"))?;
            if !response.status().is_redirection() {
                return Ok((response.into_body(), route));
            }
            let location = response.headers().get(header::LOCATION);
            let next = location
                .and_then(|location| Url::parse(&url).ok()?.join(str::from_utf8(location.as_bytes()).ok()?).ok())
                .ok_or_else(|| format!("{context}the server redirected to no valid address"))?;
            // The rest of the address is left out, because it may hold a token.
            context = format!("after a redirect to {}://{}: ", next.scheme(), next.host_str().unwrap_or_default());
            url = next.into();
        }
        Err(format!("there were more than {MAX_REDIRECTS} redirects"))
    }

    fn request(&self, url: &str, time_left: Duration) -> Result<(Response<Body>, Route), String> {
        let address: Uri = url.parse().map_err(|_| NOT_HTTP)?;
        let route = self.proxies.route(&address)?;
        let agent = ureq::Agent::config_builder()
            .user_agent(concat!("steplint/", env!("CARGO_PKG_VERSION")))
            .tls_config(TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build())
            .proxy(route.proxy())
            .max_redirects(0)
            .timeout_global(Some(time_left))
            .timeout_resolve(Some(self.patience))
            .timeout_connect(Some(self.patience))
            .timeout_per_read(Some(self.patience))
            .build()
            .new_agent();
        let response = agent.get(address).call().map_err(|error| describe(error, &route))?;
        Ok((response, route))
    }
}

fn describe(error: ureq::Error, route: &Route) -> String {
    match error {
        ureq::Error::StatusCode(404) => "the server has no such file (HTTP 404)".into(),
        ureq::Error::StatusCode(status) => format!("the server refused (HTTP {status})"),
        ureq::Error::Timeout(_) => format!("the connection timed out{route}"),
        ureq::Error::HostNotFound => format!("the host was not found; there may be no network{route}"),
        ureq::Error::Io(error) if error.kind() == ErrorKind::UnexpectedEof => {
            format!("the server closed the connection{route}")
        }
        ureq::Error::Io(error) => format!("the connection failed: {error}{route}"),
        ureq::Error::ConnectProxyFailed(cause) => {
            // ureq writes the status twice, as in `407/407`.
            format!("the {}{route}", cause.split('/').next().unwrap_or_default())
        }
        ureq::Error::BadUri(_) | ureq::Error::Http(_) => NOT_HTTP.into(),
        other => format!("{other}{route}"),
    }
}

/// The bar is drawn only if standard error is a terminal.
fn progress_bar(entry: &Entry) -> ProgressBar {
    let style = ProgressStyle::with_template("fetching {msg} {bar:30} {bytes}/{total_bytes}");
    ProgressBar::new(entry.size)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(entry.name)
        .with_finish(ProgressFinish::AndClear)
}

/// Messages end up in logs, and a mirror's address may hold a password.
fn without_password(address: &str) -> String {
    if let Ok(mut url) = Url::parse(address)
        && url.set_password(None).and(url.set_username("")).is_ok()
    {
        return url.into();
    }
    address.rsplit('@').next().unwrap_or_default().to_owned()
}
