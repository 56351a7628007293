//! The listeners. Each turns connections into links and hands them to the session layer.

mod grpc;
mod socket;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rti_link::stream::{self, ByteStream, StreamLink};
use rti_link::{Address, Fingerprint, Link, Scheme, quic, websocket};
use tokio::net::{TcpListener, TcpSocket};
use tokio_rustls::TlsAcceptor;

pub(crate) use self::socket::Peer;
use self::socket::Socket;
use crate::rti::Rti;
use crate::{Error, console, session};

/// Room for a large federation whose members all connect at once.
const BACKLOG: u32 = 4096;

/// Accepting fails while the process has no file descriptor left. Trying again at once would only spin.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// What all of a listener's connections have in common.
#[derive(Clone, Copy)]
struct Entrance {
    scheme: Scheme,
    anonymous: bool,
}

/// A listener of any transport that runs over TCP.
struct Listener {
    entrance: Entrance,
    socket: TcpListener,
    tls: Option<TlsAcceptor>,
}

/// Opens a listener, and gives its address as a federate needs it.
pub(crate) async fn listen(rti: &Arc<Rti>, mut address: Address) -> Result<Address, Error> {
    let (url, scheme) = (address.to_string(), address.scheme);
    let failed = |cause| Error::Listen { url: url.clone(), cause };
    let found = tokio::net::lookup_host((address.host.clone(), address.port)).await.map_err(failed)?;
    // The standard C++ client has only IPv4.
    let local =
        found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| failed(io::Error::other("the host has no address")))?;
    let anonymous = address.anonymous.take().unwrap_or(local.ip().is_loopback() || rti.config.allow_anonymous);
    if !rti.gate.has_users().await? && !anonymous {
        let advice =
            "it would need credentials, and there is no user: run `rti-server add-user`, or give --allow-anonymous";
        return Err(failed(io::Error::new(io::ErrorKind::PermissionDenied, advice)));
    }
    if !anonymous && !scheme.is_secure() && !local.ip().is_loopback() {
        tracing::warn!("{url} is not encrypted, so credentials sent to it can be overheard");
    }
    let identity = if scheme.is_secure() { Some(rti.identity().await?) } else { None };
    // A user's certificate is trusted by its issuer, and a pin would break when it is renewed.
    let own = identity.as_ref().filter(|_| rti.config.certificate.is_none() && !scheme.is_http());
    address.fingerprint = own.and_then(|own| own.chain.first()).map(|certificate| Fingerprint::of(certificate));
    let entrance = Entrance { scheme, anonymous };
    let bound = match identity {
        Some(identity) if scheme == Scheme::Quic => {
            let endpoint = quic::listen(local, &identity).map_err(failed)?;
            let bound = endpoint.local_addr();
            rti.connections.spawn(serve_quic(rti.clone(), entrance, endpoint));
            bound
        }
        identity => {
            let protocols = if scheme == Scheme::Grpcs { &[rti_link::grpc::ALPN][..] } else { &[] };
            let tls = identity.map(|identity| identity.server_config(protocols)).transpose().map_err(failed)?;
            let listener =
                Listener { entrance, socket: bind(local).map_err(failed)?, tls: tls.map(|tls| Arc::new(tls).into()) };
            let (bound, shared) = (listener.socket.local_addr(), rti.clone());
            match scheme {
                Scheme::Grpc | Scheme::Grpcs => rti.connections.spawn(grpc::serve(shared, listener)),
                Scheme::Http | Scheme::Https => {
                    let own_host = (anonymous && local.ip().is_loopback()).then(|| address.host.to_ascii_lowercase());
                    let router = console::router(rti, own_host);
                    let take = move |stream, peer| console::serve(shared.clone(), router.clone(), stream, peer);
                    rti.connections.spawn(listener.serve(rti.clone(), take))
                }
                _ => rti.connections.spawn(
                    listener.serve(rti.clone(), move |stream, peer| serve_stream(shared.clone(), scheme, stream, peer)),
                ),
            };
            bound
        }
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

impl Entrance {
    fn admit(self, rti: &Rti, address: SocketAddr) -> Option<Peer> {
        let slot = rti.connection_slots.clone().try_acquire_owned().inspect_err(|_| {
            tracing::warn!(%address, "refused a connection: the limit max_connections ({}) is reached", rti.config.limits.max_connections);
        });
        Some(Peer::new(self.scheme, address, self.anonymous, slot.ok()?))
    }
}

/// Waits for a handshake, unless it fails, takes too long, or the server stops.
async fn shake_hands<T>(rti: &Rti, peer: &Peer, handshake: impl Future<Output = io::Result<T>>) -> Option<T> {
    let outcome =
        rti.stopping.run_until_cancelled(tokio::time::timeout(rti.config.handshake_timeout, handshake)).await?;
    outcome
        .map_err(io::Error::from)
        .flatten()
        .inspect_err(|error| tracing::warn!(%peer, "a handshake failed: {error}"))
        .ok()
}

impl Listener {
    /// Gives each connection to `take`, on a task of its own and inside TLS if the listener has it.
    async fn serve<F>(self, rti: Arc<Rti>, take: impl Fn(Box<dyn ByteStream>, Peer) -> F + Clone + Send + 'static)
    where
        F: Future<Output = ()> + Send,
    {
        while let Some(accepted) = rti.stopping.run_until_cancelled(self.socket.accept()).await {
            let (stream, address) = match accepted {
                Ok(accepted) => accepted,
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                    continue;
                }
            };
            let Some(peer) = self.entrance.admit(&rti, address).filter(|_| stream::tune(&stream).is_ok()) else {
                continue;
            };
            let (shared, tls, take, socket) = (
                rti.clone(),
                self.tls.clone(),
                take.clone(),
                Socket { stream, peer: peer.clone(), bytes_before_login: 0 },
            );
            rti.connections.spawn(async move {
                let stream: Box<dyn ByteStream> = match tls {
                    Some(tls) => Box::new(shake_hands(&shared, &peer, tls.accept(socket)).await?),
                    None => Box::new(socket),
                };
                take(stream, peer).await;
                Some(())
            });
        }
    }
}

async fn serve_stream(rti: Arc<Rti>, scheme: Scheme, stream: Box<dyn ByteStream>, peer: Peer) {
    let link: Box<dyn Link> = if matches!(scheme, Scheme::Ws | Scheme::Wss) {
        let Some(link) = shake_hands(&rti, &peer, websocket::accept(stream, rti.config.limits.max_frame_bytes)).await
        else {
            return;
        };
        Box::new(link)
    } else {
        Box::new(StreamLink(stream))
    };
    session::serve(rti, link, peer).await;
}

async fn serve_quic(rti: Arc<Rti>, entrance: Entrance, endpoint: quinn::Endpoint) {
    while let Some(Some(incoming)) = rti.stopping.run_until_cancelled(endpoint.accept()).await {
        let (Some(peer), shared) = (entrance.admit(&rti, incoming.remote_address()), rti.clone()) else { continue };
        rti.connections.spawn(async move {
            if let Some(link) = shake_hands(&shared, &peer, quic::accept(incoming)).await {
                session::serve(shared, Box::new(link), peer).await;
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
