//! The server's settings, and the TOML file that can hold them.

use std::path::{Path, PathBuf};
use std::time::Duration;

use rti_link::{Address, Scheme};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

use crate::{ClusterConfig, Error, Limits};

const DEFAULT_SCHEMES: [Scheme; 5] = [Scheme::Grpc, Scheme::Quic, Scheme::Tcp, Scheme::Ws, Scheme::Http];

/// The version of the file format. A file may leave it out.
const FILE_VERSION: u32 = 1;

/// The longest that any timeout can be, so that adding one to an instant cannot overflow.
pub(crate) const MAX_TIMEOUT: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

/// How the daemon writes its log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LogFormat {
    /// Lines for people.
    #[default]
    Text,
    /// One JSON object on each line.
    Json,
}

/// A server's settings. Start from [`Config::default`], [`Config::embedded`] or [`Config::from_file`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// The URLs to listen on. Port 0 picks a free port.
    pub listen: Vec<String>,
    /// Where the certificate, the users and the saves are kept. `None` is a temporary directory that goes with the server.
    pub data_dir: Option<PathBuf>,
    /// The file of users, in place of `users.toml` in the data directory.
    pub users_file: Option<PathBuf>,
    /// Where FOM modules that a federate only names are looked for.
    pub fom_dir: Option<PathBuf>,
    /// Whether to refuse FOM modules that break the standard's rules in harmless ways.
    pub strict: bool,
    /// A PEM file with the server's certificate chain, in place of the certificate that it makes for itself.
    pub certificate: Option<PathBuf>,
    /// A PEM file with that certificate's key. `None` means that the key is in the same file.
    pub private_key: Option<PathBuf>,
    /// Whether listeners beyond loopback take federates without credentials. A listener's own `?anonymous=` beats it.
    pub allow_anonymous: bool,
    /// How long a session outlives its connection. Its federate is then resigned.
    pub resume_window: Duration,
    /// How long a federate may read nothing while its senders are slowed. It is then resigned.
    pub stall_timeout: Duration,
    /// How long a connection may send nothing before it counts as ended. Zero means for ever.
    pub silence_timeout: Duration,
    /// How long a connection may take to ask for a session, and a session to show its credentials.
    pub handshake_timeout: Duration,
    /// How long a shutdown waits for federates to finish a save that has been requested.
    pub shutdown_timeout: Duration,
    /// The daemon's log format. A program that embeds the server sets up `tracing` itself.
    pub log_format: LogFormat,
    /// Makes the server one node of a cluster.
    pub cluster: Option<ClusterConfig>,
    /// The limits.
    pub limits: Limits,
}

impl Default for Config {
    /// `grpc`, `quic`, `tcp`, `ws` and `http` on loopback at their usual ports, and the platform's data directory.
    fn default() -> Self {
        Self {
            listen: DEFAULT_SCHEMES.map(|scheme| format!("{}://127.0.0.1", scheme.name())).into(),
            data_dir: directories::ProjectDirs::from("", "", "partita").map(|dirs| dirs.data_dir().to_owned()),
            users_file: None,
            fom_dir: None,
            certificate: None,
            private_key: None,
            strict: false,
            allow_anonymous: false,
            resume_window: Duration::from_secs(30),
            stall_timeout: Duration::from_secs(60),
            silence_timeout: Duration::from_secs(3600),
            handshake_timeout: Duration::from_secs(30),
            shutdown_timeout: Duration::from_secs(20),
            log_format: LogFormat::default(),
            cluster: None,
            limits: Limits::default(),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default, rename = "version", deserialize_with = "known_version")]
    _version: (),
    listen: Option<Vec<ListenUrl>>,
    data_dir: Option<PathBuf>,
    users_file: Option<PathBuf>,
    fom_dir: Option<PathBuf>,
    certificate: Option<PathBuf>,
    private_key: Option<PathBuf>,
    strict: Option<bool>,
    allow_anonymous: Option<bool>,
    resume_window: Option<Seconds>,
    stall_timeout: Option<Seconds>,
    silence_timeout: Option<Seconds>,
    handshake_timeout: Option<Seconds>,
    shutdown_timeout: Option<Seconds>,
    #[serde(default)]
    log_format: LogFormat,
    cluster: Option<ClusterConfig>,
    #[serde(default)]
    limits: Limits,
}

/// Reads TOML. The parser's own message would quote the line, which may hold a secret.
pub(crate) fn parse<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    toml::from_str(text).map_err(|error| {
        let line = 1 + text.bytes().take(error.span().map_or(0, |span| span.start)).filter(|it| *it == b'\n').count();
        format!("line {line}: {}", rti_fom::printable(&with_nearest_key(error.message())))
    })
}

/// Serde names the key that it found, and then those that it expected, each in backquotes.
fn with_nearest_key(message: &str) -> String {
    let mut names = message.split('`').skip(1).step_by(2);
    let Some(found) = names.next().filter(|_| message.starts_with("unknown field")) else { return message.to_owned() };
    let known: Vec<_> = names.collect();
    if known.contains(&"limits") && Limits::NAMES.contains(&found) {
        return format!("`{found}` belongs in the table [limits]");
    }
    match rti_fom::closest_name(found, known.iter().copied()) {
        Some(nearest) => format!("unknown key `{found}`; did you mean `{nearest}`?"),
        None => format!("unknown key `{found}`; the keys here are {}", known.join(", ")),
    }
}

pub(crate) fn known_version<'de, D: Deserializer<'de>>(deserializer: D) -> Result<(), D::Error> {
    match u32::deserialize(deserializer)? {
        FILE_VERSION => Ok(()),
        other => Err(serde::de::Error::custom(format!("this server reads version {FILE_VERSION}, not {other}"))),
    }
}

/// Checked as it is read, so that a mistake is shown with its line.
#[derive(Deserialize)]
#[serde(try_from = "String")]
struct ListenUrl(String);

impl TryFrom<String> for ListenUrl {
    type Error = rti_link::AddressError;

    fn try_from(url: String) -> Result<Self, Self::Error> {
        url.parse::<Address>().map(|_| Self(url))
    }
}

#[derive(Deserialize)]
#[serde(try_from = "f64")]
struct Seconds(Duration);

impl TryFrom<f64> for Seconds {
    type Error = String;

    fn try_from(seconds: f64) -> Result<Self, String> {
        Duration::try_from_secs_f64(seconds).map(Self).map_err(|_| format!("{seconds} is not a number of seconds"))
    }
}

pub(crate) fn seconds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    Seconds::deserialize(deserializer).map(|seconds| seconds.0)
}

impl Config {
    /// For a server inside a program or a test: `grpc`, `quic`, `tcp` and `ws`, each on a free loopback port, and nothing kept on disk.
    pub fn embedded() -> Self {
        let schemes = DEFAULT_SCHEMES.into_iter().filter(|scheme| !scheme.is_http());
        let listen = schemes.map(|scheme| format!("{}://127.0.0.1:0", scheme.name())).collect();
        Self { listen, data_dir: None, ..Self::default() }
    }

    /// The defaults, changed by a TOML file. Relative paths in it start at the file's directory.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::read(path).map_err(|fault| Error::Config(format!("{}: {}", path.display(), fault.trim_end())))
    }

    fn read(path: &Path) -> Result<Self, String> {
        let file: File = parse(&rti_fom::read_settings(path)?)?;
        let (defaults, beside) = (Self::default(), |relative| path.parent().unwrap_or(path).join(relative));
        Ok(Self {
            listen: file.listen.map_or(defaults.listen, |urls| urls.into_iter().map(|url| url.0).collect()),
            data_dir: file.data_dir.map(beside).or(defaults.data_dir),
            users_file: file.users_file.map(beside),
            fom_dir: file.fom_dir.map(beside),
            certificate: file.certificate.map(beside),
            private_key: file.private_key.map(beside),
            strict: file.strict.unwrap_or(defaults.strict),
            allow_anonymous: file.allow_anonymous.unwrap_or(defaults.allow_anonymous),
            resume_window: file.resume_window.map_or(defaults.resume_window, |seconds| seconds.0),
            stall_timeout: file.stall_timeout.map_or(defaults.stall_timeout, |seconds| seconds.0),
            silence_timeout: file.silence_timeout.map_or(defaults.silence_timeout, |seconds| seconds.0),
            handshake_timeout: file.handshake_timeout.map_or(defaults.handshake_timeout, |seconds| seconds.0),
            shutdown_timeout: file.shutdown_timeout.map_or(defaults.shutdown_timeout, |seconds| seconds.0),
            log_format: file.log_format,
            cluster: file.cluster.map(|cluster| ClusterConfig {
                credentials: cluster.credentials.map(beside),
                authority: cluster.authority.map(beside),
                certificate: cluster.certificate.map(beside),
                private_key: cluster.private_key.map(beside),
                ..cluster
            }),
            limits: file.limits,
        })
    }

    /// Checks the settings, and gives the addresses to listen on.
    pub(crate) fn validate(&self) -> Result<Vec<Address>, Error> {
        let refuse = |fault: String| Err(Error::Config(fault));
        if self.listen.is_empty() {
            return refuse("there is nothing to listen on".into());
        }
        if let Some(limit) = self.limits.first_zero() {
            return refuse(format!("the limit {limit} must be above zero"));
        }
        if [self.resume_window, self.stall_timeout, self.silence_timeout, self.handshake_timeout, self.shutdown_timeout]
            .iter()
            .any(|timeout| *timeout > MAX_TIMEOUT)
        {
            return refuse("a resume window or a timeout can be ten years at most".into());
        }
        if let Some(directory) = self.fom_dir.as_ref().filter(|directory| !directory.is_dir()) {
            return refuse(format!("the FOM directory {} is not a directory", directory.display()));
        }
        self.listen.iter().map(|url| url.parse().map_err(|error| Error::Config(format!("{error}")))).collect()
    }
}
