//! What the examples share: a server to run on, and their files.

use std::path::{Path, PathBuf};

use rti_server::{Config, Server};

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The server at the URL, or else one in this process, which runs for as long as it is held.
pub async fn server(url: Option<String>) -> Outcome<(String, Option<Server>)> {
    if let Some(url) = url {
        return Ok((url, None));
    }
    let server = Server::start(Config::embedded()).await?;
    Ok((server.url("tcp").ok_or("the server has no tcp listener")?.to_owned(), Some(server)))
}

pub fn file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/models").join(name)
}
