use std::path::PathBuf;

/// Why a server could not be configured or started.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is unusable, or a configuration file cannot be read.
    #[error("{0}")]
    Config(String),
    /// NATS cannot be reached, or cannot hold a cluster.
    #[error("{0}")]
    Cluster(String),
    /// A listener could not be opened.
    #[error("cannot listen on {url}: {cause}{}", advice(cause))]
    #[non_exhaustive]
    Listen {
        /// The listener's URL.
        url: String,
        /// What went wrong.
        cause: std::io::Error,
    },
    /// A file in the data directory could not be read or written.
    #[error("cannot use {}: {cause}", path.display())]
    #[non_exhaustive]
    Storage {
        /// The file or directory.
        path: PathBuf,
        /// What went wrong.
        cause: std::io::Error,
    },
}

fn advice(cause: &std::io::Error) -> &'static str {
    match cause.kind() {
        std::io::ErrorKind::AddrInUse => "; stop the server that has the port, or choose other ports with --listen",
        std::io::ErrorKind::AddrNotAvailable => "; give one of this machine's addresses, or 0.0.0.0 for all",
        _ => "",
    }
}
