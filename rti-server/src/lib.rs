//! The server of the Partita RTI, as a library to embed.
//!
//! ```
//! # #[tokio::main]
//! # async fn main() -> Result<(), rti_server::Error> {
//! let server = rti_server::Server::start(rti_server::Config::embedded()).await?;
//! println!("federates can connect to {:?}", server.urls());
//! server.shutdown().await;
//! # Ok(())
//! # }
//! ```

#![allow(clippy::disallowed_methods, clippy::disallowed_types, reason = "they are kept out of the engine alone")]

mod access;
mod cluster;
mod config;
mod console;
mod engine;
mod error;
mod host;
mod limits;
mod modules;
mod rti;
mod server;
mod session;
mod storage;
mod transport;

pub use access::User;
pub use cluster::ClusterConfig;
pub use config::{Config, LogFormat};
#[cfg(fuzzing)]
pub use engine::fuzzing::fuzz_dispatcher;
pub use error::Error;
pub use limits::Limits;
pub use server::Server;
