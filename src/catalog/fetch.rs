//! This module downloads a schema of the catalog. This is the only code that opens a connection.

use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use ureq::tls::{RootCerts, TlsConfig};

use super::add;
use super::pinned::{self, Entry};
use crate::system::OsSystem;

/// This bounds a whole download. The largest schema takes this long at 9 kB/s.
const TIME_LIMIT: Duration = Duration::from_secs(300);
/// This bounds the wait for a server that says nothing.
const PATIENCE: Duration = Duration::from_secs(20);
/// A failure is remembered this long, so that a run over many files waits for a dead server once.
const RETRY_AFTER: Duration = Duration::from_secs(60);

/// This says where and how to download.
#[derive(Clone, Debug)]
pub struct Remote {
    pub(super) mirror: Option<String>,
    pub(super) proxy: Option<ureq::Proxy>,
    pub(super) patience: Duration,
}

struct Failure {
    url: String,
    time: Instant,
    reason: String,
}

impl Remote {
    /// Obeys `STEPLINT_SCHEMA_MIRROR` and the usual proxy variables.
    pub fn from_environment() -> Self {
        let mirror = std::env::var_os("STEPLINT_SCHEMA_MIRROR").filter(|mirror| !mirror.is_empty());
        let mirror = mirror.map(|mirror| mirror.to_string_lossy().into_owned());
        Self { mirror, proxy: ureq::Proxy::try_from_env(), patience: PATIENCE }
    }

    /// Makes sure that `folder` holds the pinned text of `entry`, and gives its path. A failure leaves nothing behind.
    pub fn fetch(&self, entry: &Entry, folder: &Path) -> Result<PathBuf, String> {
        // The lock is held throughout, so that threads which want the same schema download it once.
        static FAILURES: Mutex<Vec<Failure>> = Mutex::new(Vec::new());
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
        let agent = ureq::Agent::config_builder()
            .user_agent(concat!("steplint/", env!("CARGO_PKG_VERSION")))
            .tls_config(TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build())
            .proxy(self.proxy.clone())
            .timeout_global(Some(TIME_LIMIT))
            .timeout_resolve(Some(self.patience))
            .timeout_connect(Some(self.patience))
            .timeout_per_read(Some(self.patience))
            .build()
            .new_agent();
        let body = agent.get(url).call().map_err(|error| self.describe(error))?.into_body();

        let progress = progress_bar(entry);
        let mut content = Vec::new();
        let outcome = progress.wrap_read(body.into_reader()).take(entry.size + 1).read_to_end(&mut content);
        let (received, size) = (content.len() as u64, entry.size);
        match outcome {
            Err(error) => Err(format!(
                "the download was cut short after {received} of {size} bytes: {}",
                self.describe(error.into())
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

    fn describe(&self, error: ureq::Error) -> String {
        let proxy = if self.proxy.is_some() { " (a proxy is set in the environment)" } else { "" };
        match error {
            ureq::Error::StatusCode(404) => "the server has no such file (HTTP 404)".into(),
            ureq::Error::StatusCode(status) => format!("the server refused (HTTP {status})"),
            ureq::Error::Timeout(_) => format!("the connection timed out{proxy}"),
            ureq::Error::HostNotFound => format!("the host was not found; there may be no network{proxy}"),
            ureq::Error::Io(error) if error.kind() == ErrorKind::UnexpectedEof => {
                "the server closed the connection".into()
            }
            ureq::Error::Io(error) => format!("the connection failed: {error}{proxy}"),
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => "this is not an HTTP or HTTPS address".into(),
            other => format!("{other}{proxy}"),
        }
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
    let Ok(mut url) = url::Url::parse(address) else { return address.to_owned() };
    let _ = url.set_password(None).and(url.set_username(""));
    url.into()
}
