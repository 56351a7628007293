//! A server with an airspace on it, and ways to wait for what happens there.

pub mod corpus;
pub mod nats;
pub mod raw;
pub mod recorder;
pub mod relay;
pub mod worlds;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, RandomState};
use std::time::Duration;

use federate_sdk::{Callback, ExceptionKind, Federate, FomModule, LogicalTime, ObjectInstanceHandle, Rti};
use rti_server::{ClusterConfig, Config, Server};

pub const TRANSPORTS: [&str; 3] = ["grpc", "quic", "tcp"];
pub const AIRSPACE: &str = include_str!("../../models/airspace.xml");
pub const BALLOONS: &str = include_str!("../../models/balloons.xml");

/// Only a test that has hung waits this long.
pub const PATIENCE: Duration = Duration::from_secs(90);

/// With a NATS URL in this variable, each test gets a cluster of two nodes in place of one server.
pub const NATS_VARIABLE: &str = "TEST_ON_NATS";

pub fn in_cluster() -> bool {
    std::env::var_os(NATS_VARIABLE).is_some()
}

pub type Outcome = Result<(), Box<dyn std::error::Error>>;

pub async fn soon<T>(event: impl IntoFuture<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, event).await.expect("the test has hung")
}

pub fn airspace() -> FomModule {
    FomModule::from_bytes("airspace.xml", AIRSPACE)
}

pub struct Sky {
    pub server: Server,
    /// In a cluster, the node for the transports other than `tcp`.
    other_node: Option<Server>,
}

impl Sky {
    pub async fn new() -> Self {
        Self::with(|_| {}).await
    }

    pub async fn with(adjust: impl FnOnce(&mut Config)) -> Self {
        Self::start(true, adjust).await
    }

    /// For a test that counts one server's sessions, or stops them all.
    pub async fn on_one_node(adjust: impl FnOnce(&mut Config)) -> Self {
        Self::start(false, adjust).await
    }

    async fn start(has_two_nodes: bool, adjust: impl FnOnce(&mut Config)) -> Self {
        let mut config = Config::embedded();
        adjust(&mut config);
        let mut other_node = None;
        if let Ok(url) = std::env::var(NATS_VARIABLE) {
            // Servers with the same data directory stand for one that is started again.
            let name = match &config.data_dir {
                Some(directory) => BuildHasherDefault::<DefaultHasher>::default().hash_one(directory),
                None => RandomState::new().hash_one(0),
            };
            let cluster = config.cluster.insert(ClusterConfig::new(url));
            (cluster.name, cluster.outage_window, cluster.snapshot_bytes) = (name.to_string(), Duration::ZERO, 1 << 20);
            config.users_file = config.data_dir.as_ref().map(|directory| directory.join("users.toml"));
            if has_two_nodes {
                other_node = Some(Server::start(config.clone()).await.unwrap());
            }
        }
        Self { server: Server::start(config).await.unwrap(), other_node }
    }

    /// Stops the whole RTI. In a cluster, the first node to go hands its federates over.
    pub async fn shutdown(self) {
        if let Some(node) = self.other_node {
            node.shutdown().await;
        }
        self.server.shutdown().await;
    }

    pub fn url(&self, transport: &str) -> &str {
        self.other_node.as_ref().filter(|_| transport != "tcp").unwrap_or(&self.server).url(transport).unwrap()
    }

    /// The same as `url("tcp")`, but in a cluster another node's.
    pub fn other_tcp_url(&self) -> &str {
        self.other_node.as_ref().unwrap_or(&self.server).url("tcp").unwrap()
    }

    pub async fn connect(&self, transport: &str) -> Rti {
        Rti::connect(self.url(transport)).timeout(PATIENCE).await.unwrap()
    }

    /// Joins the federation "Airspace", which the first to come creates.
    pub async fn join(&self, transport: &str, name: &str) -> Federate {
        join_at(self.url(transport), name).await
    }
}

pub async fn join_at(url: &str, name: &str) -> Federate {
    Rti::connect(url).timeout(PATIENCE).await.unwrap().join("Airspace", name).create_with([airspace()]).await.unwrap()
}

pub async fn next(federate: &Federate) -> Callback {
    soon(federate.next_callback()).await.unwrap().expect("the federate has resigned")
}

/// Takes the next callback, which must match the pattern.
macro_rules! hear {
    ($federate:expr, $pattern:pat $(if $guard:expr)? $(=> $value:expr)?) => {
        match $crate::support::next(&$federate).await {
            $pattern $(if $guard)? => { $($value)? }
            other => panic!("expected {}, got {other:?}", stringify!($pattern $(if $guard)?)),
        }
    };
}
pub(crate) use hear;

/// The callbacks that the federate has been sent so far.
pub async fn sent_so_far(federate: &Federate) -> Vec<Callback> {
    federate.flush().await.unwrap();
    std::iter::from_fn(|| federate.try_next_callback().unwrap()).collect()
}

pub async fn discovery(federate: &Federate) -> ObjectInstanceHandle {
    hear!(federate, Callback::Discover(found) => found.object().handle())
}

pub async fn regulate(federate: &Federate, lookahead: impl Into<federate_sdk::LogicalTimeInterval>) {
    federate.enable_time_regulation(lookahead).await.unwrap();
    hear!(federate, Callback::TimeRegulationEnabled { .. });
}

pub async fn constrain(federate: &Federate) {
    federate.enable_time_constrained().await.unwrap();
    hear!(federate, Callback::TimeConstrainedEnabled { .. });
}

pub async fn grant(federate: &Federate) -> LogicalTime {
    hear!(federate, Callback::TimeAdvanceGrant { time } => time)
}

/// The call must raise this exception, with a message that names the culprit.
#[track_caller]
pub fn refused<T: std::fmt::Debug>(outcome: federate_sdk::Result<T>, kind: ExceptionKind, culprit: &str) {
    let error = outcome.expect_err("the call should have been refused");
    assert!(error.kind() == kind && error.details().contains(culprit), "expected {kind} about {culprit}, got {error}");
}
