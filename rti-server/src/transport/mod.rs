//! The listeners. Each turns connections into links and hands them to the session layer.

mod grpc;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rti_link::stream::{self, StreamLink};
use rti_link::{Address, Fingerprint, Scheme, quic};
use tokio::net::{TcpListener, TcpSocket, TcpStream};

use crate::Error;
use crate::rti::Rti;
use crate::session::{self, HANDSHAKE_TIMEOUT};

/// Room for a large federation whose members all connect at once.
const BACKLOG: u32 = 4096;

/// Accepting fails while the process has no file descriptor left. Trying again at once would only spin.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Opens a listener, and gives its address as a federate needs it.
pub(crate) async fn listen(rti: &Arc<Rti>, mut address: Address) -> Result<Address, Error> {
    let url = address.to_string();
    let failed = |cause| Error::Listen { url: url.clone(), cause };
    let mut found =
        tokio::net::lookup_host((address.host.clone(), address.port)).await.map_err(failed)?.collect::<Vec<_>>();
    // The standard C++ client has only IPv4.
    found.sort_by_key(SocketAddr::is_ipv6);
    let local = *found.first().ok_or_else(|| failed(io::Error::other("the host has no address")))?;
    if !local.ip().is_loopback() && !rti.config.allow_anonymous {
        let advice = "anyone who can reach that address could join; give --allow-anonymous to allow that";
        return Err(failed(io::Error::new(io::ErrorKind::PermissionDenied, advice)));
    }
    let bound = if address.scheme == Scheme::Quic {
        let (certificate, key) = rti.storage.certificate()?;
        address.fingerprint = Some(Fingerprint::of(&certificate));
        let endpoint = quic::listen(local, vec![certificate], key).map_err(failed)?;
        let bound = endpoint.local_addr();
        rti.connections.spawn(serve_quic(rti.clone(), endpoint));
        bound
    } else {
        let listener = bind(local).map_err(failed)?;
        let bound = listener.local_addr();
        match address.scheme {
            Scheme::Grpc => rti.connections.spawn(grpc::serve(rti.clone(), listener)),
            _ => rti.connections.spawn(serve_tcp(rti.clone(), listener)),
        };
        bound
    };
    Ok(Address { port: bound.map_err(failed)?.port(), ..address })
}

fn bind(local: SocketAddr) -> io::Result<TcpListener> {
    let socket = if local.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // Lets a restarted server have its port back at once. On Windows it would let two servers share one.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(local)?;
    socket.listen(BACKLOG)
}

/// The next connection, or `None` when the server stops.
async fn accept(rti: &Rti, listener: &TcpListener) -> Option<(TcpStream, SocketAddr)> {
    loop {
        match rti.stopping.run_until_cancelled(listener.accept()).await? {
            Ok((socket, peer)) if stream::tune(&socket).is_ok() => return Some((socket, peer)),
            Ok(_) => {}
            Err(error) => {
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}

async fn serve_tcp(rti: Arc<Rti>, listener: TcpListener) {
    while let Some((socket, peer)) = accept(&rti, &listener).await {
        rti.connections.spawn(session::serve(rti.clone(), Box::new(StreamLink(socket)), format!("tcp://{peer}")));
    }
}

async fn serve_quic(rti: Arc<Rti>, endpoint: quinn::Endpoint) {
    while let Some(Some(incoming)) = rti.stopping.run_until_cancelled(endpoint.accept()).await {
        let (rti, peer) = (rti.clone(), format!("quic://{}", incoming.remote_address()));
        rti.connections.clone().spawn(async move {
            let handshake = tokio::time::timeout(HANDSHAKE_TIMEOUT, quic::accept(incoming));
            match rti.stopping.run_until_cancelled(handshake).await {
                Some(Ok(Ok(link))) => session::serve(rti, Box::new(link), peer).await,
                Some(Ok(Err(error))) => tracing::debug!(peer, "a QUIC handshake failed: {error}"),
                _ => {}
            }
        });
    }
    endpoint.set_server_config(None);
    endpoint.wait_idle().await;
    // Quinn closes the socket from a task of its own. A shutdown that has ended must have freed the port.
    let local = endpoint.local_addr();
    drop(endpoint);
    while local.as_ref().is_ok_and(|local| std::net::UdpSocket::bind(local).is_err()) {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
}
