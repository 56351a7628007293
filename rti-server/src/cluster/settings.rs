//! The settings of a node in a cluster.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;

use crate::config::seconds;

/// Rises whenever the engine may give other outputs for the same inputs, or the log or a snapshot changes its form.
const ENGINE_VERSION: u32 = 1;

/// How a server joins others through NATS JetStream. It is the table `[cluster]` of the configuration file.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ClusterConfig {
    /// One NATS server's URL, or several with commas between. It may hold `USER:PASSWORD@` or `TOKEN@`.
    pub url: String,
    /// Starts the names of the streams and buckets, so that several clusters can share one NATS account.
    pub name: String,
    /// A NATS `.creds` file.
    pub credentials: Option<PathBuf>,
    /// A PEM file with the authority that vouches for the NATS servers. Giving one demands TLS.
    pub authority: Option<PathBuf>,
    /// A PEM file with this node's certificate for NATS.
    pub certificate: Option<PathBuf>,
    /// A PEM file with that certificate's key. `None` means that the key is in the same file.
    pub private_key: Option<PathBuf>,
    /// How many copies NATS keeps. `None` is 3 if NATS is a cluster, and otherwise 1.
    pub replicas: Option<usize>,
    /// How long a node serves on without being able to write to NATS.
    #[serde(deserialize_with = "seconds")]
    pub lease: Duration,
    /// How long the SDK keeps trying to resume while no node serves, if that is longer than the resume window.
    #[serde(deserialize_with = "seconds")]
    pub outage_window: Duration,
    /// How much a federation's log grows between two snapshots, unless a snapshot is larger than that.
    pub snapshot_bytes: u64,
    /// Lets a test stand in for another release.
    #[doc(hidden)]
    #[serde(skip)]
    pub engine_version: u32,
}

impl Default for ClusterConfig {
    fn default() -> Self {
        Self {
            url: String::new(),
            name: "partita".to_owned(),
            credentials: None,
            authority: None,
            certificate: None,
            private_key: None,
            replicas: None,
            // NATS takes up to nine seconds to replace a leader.
            lease: Duration::from_secs(12),
            outage_window: Duration::from_secs(600),
            snapshot_bytes: 64 << 20,
            engine_version: ENGINE_VERSION,
        }
    }
}

impl ClusterConfig {
    /// The default settings, for the NATS servers at this URL.
    pub fn new(url: impl Into<String>) -> Self {
        Self { url: url.into(), ..Self::default() }
    }

    /// Each server's URL without its credentials, and the first credentials that any has.
    pub(super) fn servers(&self) -> (Vec<String>, Option<&str>) {
        let parts = self.url.split(',').map(str::trim).filter(|url| !url.is_empty()).map(|url| {
            let (scheme, rest) = url.split_once("://").unwrap_or(("nats", url));
            let (secret, place) = rest.rsplit_once('@').map_or((None, rest), |(secret, place)| (Some(secret), place));
            (format!("{scheme}://{place}"), secret)
        });
        let (servers, secrets): (_, Vec<_>) = parts.unzip();
        (servers, secrets.into_iter().flatten().next())
    }

    pub(super) fn validate(&self) -> Result<(), &'static str> {
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
        if self.servers().0.is_empty() {
            Err("it needs a url, such as nats://127.0.0.1:4222")
        } else if !(1..=64).contains(&self.name.len()) || !self.name.chars().all(is_plain) {
            Err("its name must have 1 to 64 letters, digits or underscores")
        } else if !(Duration::from_secs(1)..=Duration::from_secs(3600)).contains(&self.lease) {
            Err("its lease must be from 1 to 3600 seconds")
        } else if self.outage_window > crate::config::MAX_TIMEOUT {
            Err("its outage_window can be ten years at most")
        } else if self.replicas.is_some_and(|replicas| !(1..=5).contains(&replicas)) {
            Err("its replicas must be from 1 to 5")
        } else {
            Ok(())
        }
    }
}

/// Leaves out the credentials.
impl fmt::Debug for ClusterConfig {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("ClusterConfig");
        fields.field("servers", &self.servers().0).field("name", &self.name).finish_non_exhaustive()
    }
}
