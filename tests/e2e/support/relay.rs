//! A TCP relay on loopback whose connections a test can cut.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Notify;
use tokio::task::JoinHandle;

pub struct Relay {
    pub url: String,
    cut: Arc<Notify>,
    connections: Arc<AtomicUsize>,
    listener: JoinHandle<()>,
}

impl Relay {
    pub async fn to(server: &str) -> Self {
        let (scheme, target) = server.split('?').next().unwrap().split_once("://").unwrap();
        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (url, target) = (format!("{scheme}://{}", socket.local_addr().unwrap()), target.to_owned());
        let (cut, connections) = (Arc::new(Notify::new()), Arc::new(AtomicUsize::new(0)));
        let (signal, count) = (cut.clone(), connections.clone());
        let listener = tokio::spawn(async move {
            while let Ok((mut near, _)) = socket.accept().await {
                let was_cut = signal.clone().notified_owned();
                let Ok(mut far) = TcpStream::connect(&target).await else { continue };
                near.set_nodelay(true).and(far.set_nodelay(true)).unwrap();
                count.fetch_add(1, Ordering::Relaxed);
                tokio::spawn(async move {
                    tokio::select! {
                        biased;
                        () = was_cut => {}
                        _ = tokio::io::copy_bidirectional(&mut near, &mut far) => {}
                    }
                });
            }
        });
        Self { url, cut, connections, listener }
    }

    /// Drops every connection, with whatever is under way in it. New ones are still accepted.
    pub fn cut(&self) {
        self.cut.notify_waiters();
    }

    pub fn connections(&self) -> usize {
        self.connections.load(Ordering::Relaxed)
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.listener.abort();
        self.cut();
    }
}
