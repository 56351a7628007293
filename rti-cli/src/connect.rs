//! How the commands reach a server, and how they are stopped.

use anyhow::Result;
use federate_sdk::Rti;

/// A federation on a server.
#[derive(Clone, clap::Args)]
pub struct Place {
    /// The server, such as tcp://127.0.0.1; RTI_TOKEN holds the token, if it needs one
    pub url: String,
    /// The federation's name
    pub federation: String,
}

pub async fn connect(url: &str) -> federate_sdk::Result<Rti> {
    let token = std::env::var("RTI_TOKEN").ok().filter(|token| !token.trim().is_empty());
    token.iter().fold(Rti::connect(url), |connect, token| connect.token(token.trim())).await
}

/// Ends at Ctrl-C or SIGTERM. It listens from this call on.
#[cfg(unix)]
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut signals = [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?];
    Ok(std::future::poll_fn(move |context| match signals.iter_mut().any(|it| it.poll_recv(context).is_ready()) {
        true => std::task::Poll::Ready(()),
        false => std::task::Poll::Pending,
    }))
}

#[cfg(not(unix))]
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}

/// Reads a number of seconds, or a factor.
pub fn positive(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|number| (1e-3..=1e9).contains(number)).ok_or("give a number from 0.001 to 1e9")
}
