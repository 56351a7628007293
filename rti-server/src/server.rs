//! Starting and stopping a server.

use std::sync::Arc;
use std::time::Duration;

use rti_link::Link;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use crate::cluster::Cluster;
use crate::engine::Federation;
use crate::rti::Rti;
use crate::storage::Storage;
use crate::{Config, Error, transport};

/// How long a shutdown waits for federates to take their last messages.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(5);

/// How often a shutdown looks whether a save has ended.
const SAVE_POLL: Duration = Duration::from_millis(10);

/// A running server. Dropping it starts a shutdown, without waiting for its end.
pub struct Server {
    rti: Arc<Rti>,
    urls: Vec<String>,
}

impl Server {
    /// Opens every listener, and serves on the current Tokio runtime.
    pub async fn start(config: Config) -> Result<Self, Error> {
        Self::open(config, None).await
    }

    /// Opens the listeners with no RTI behind them, and gives their connections. It is how `rti bench` measures the
    /// transports alone, and is not part of the API.
    #[doc(hidden)]
    pub async fn start_bare(config: Config) -> Result<(Self, UnboundedReceiver<Box<dyn Link>>), Error> {
        let (bypass, links) = unbounded_channel();
        Ok((Self::open(config, Some(bypass)).await?, links))
    }

    async fn open(config: Config, bypass: Option<UnboundedSender<Box<dyn Link>>>) -> Result<Self, Error> {
        let addresses = config.validate()?;
        let storage = Storage::open(config.data_dir.as_deref())?;
        let cluster = match &config.cluster {
            Some(cluster) => Some(Cluster::connect(cluster).await?),
            None => None,
        };
        let mut rti = Rti::new(config, storage, cluster);
        rti.bypass = bypass;
        let mut server = Self { rti: Arc::new(rti), urls: Vec::new() };
        if let Some(cluster) = &server.rti.cluster {
            cluster.start(&server.rti).await?;
        }
        for address in addresses {
            server.urls.push(transport::listen(&server.rti, address).await?.to_string());
        }
        Ok(server)
    }

    /// The URL of each listener, with its real port, in the order of the configuration.
    pub fn urls(&self) -> &[String] {
        &self.urls
    }

    /// The URL of the first listener with this scheme, such as `"quic"`.
    pub fn url(&self, scheme: &str) -> Option<&str> {
        self.urls.iter().map(String::as_str).find(|url| url.split("://").next() == Some(scheme))
    }

    /// Lets saves finish, tells every federate that its connection is lost, and closes the listeners.
    ///
    /// A node of a cluster tells them nothing if another node is alive, and they resume there.
    ///
    /// It waits up to [`shutdown_timeout`](Config::shutdown_timeout) for the federates' part in a save, and for as long as it takes to
    /// write one.
    pub async fn shutdown(self) {
        if tokio::time::timeout(self.rti.config.shutdown_timeout, self.saves_ended()).await.is_err() {
            tracing::warn!("a save did not finish within shutdown_timeout ({:?})", self.rti.config.shutdown_timeout);
        }
        let handed_over = match &self.rti.cluster {
            Some(cluster) => cluster.has_company().await,
            None => false,
        };
        self.rti.begin_shutdown(handed_over);
        if tokio::time::timeout(SHUTDOWN_GRACE, self.rti.connections.wait()).await.is_err() {
            tracing::warn!("some connections did not close in time");
        }
        if let Some(cluster) = &self.rti.cluster {
            cluster.leave().await;
        }
        self.rti.disk_work.close();
        self.rti.disk_work.wait().await;
    }

    async fn saves_ended(&self) {
        for host in self.rti.hosts() {
            let is_saving = async || host.lock().await.federation().is_some_and(Federation::is_about_to_save);
            if is_saving().await {
                tracing::info!(federation = host.name.as_str(), "waiting for a save to finish");
            }
            while is_saving().await {
                tokio::time::sleep(SAVE_POLL).await;
            }
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.rti.begin_shutdown(self.rti.cluster.is_some());
        self.rti.cluster.iter().for_each(|cluster| cluster.stop());
    }
}

impl std::fmt::Debug for Server {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Server").field("urls", &self.urls).finish_non_exhaustive()
    }
}
