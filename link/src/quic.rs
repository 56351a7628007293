//! Frames on one QUIC stream, and best-effort data in datagrams.

use std::collections::VecDeque;
use std::future::Future;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use quinn::{Connection, Endpoint, EndpointConfig, MtuDiscoveryConfig, RecvStream, SendStream, TransportConfig};
use socket2::SockRef;

use crate::tls::{self, Identity};
use crate::{Address, Chunk, Link};

const ALPN: &[u8] = b"partita/1";

/// A peer that has sent no packet for this long is gone. UDP gives no other sign of a killed process.
const IDLE_TIMEOUT: Duration = Duration::from_secs(15);
const KEEP_ALIVE: Duration = Duration::from_secs(3);

/// The flow-control window, and the size asked of the socket's buffers and given to the datagram queues.
const BUFFER_BYTES: u32 = 4 << 20;

/// Path MTU discovery looks as far as a jumbo frame. Quinn writes up to ten packets in one UDP send, which must
/// stay under 64 KiB.
const MAX_UDP_PAYLOAD: u16 = 6500;

type Task<T> = Pin<Box<dyn Future<Output = T> + Send>>;

fn transport_config(peer_streams: u32) -> Arc<TransportConfig> {
    let mut discovery = MtuDiscoveryConfig::default();
    discovery.upper_bound(MAX_UDP_PAYLOAD);
    let mut config = TransportConfig::default();
    config
        .max_concurrent_bidi_streams(peer_streams.into())
        .max_concurrent_uni_streams(0u32.into())
        .max_idle_timeout(IDLE_TIMEOUT.try_into().ok())
        .keep_alive_interval(Some(KEEP_ALIVE))
        .stream_receive_window(BUFFER_BYTES.into())
        .send_window(BUFFER_BYTES.into())
        .datagram_receive_buffer_size(Some(BUFFER_BYTES as usize))
        .mtu_discovery_config(Some(discovery));
    Arc::new(config)
}

fn endpoint(local: SocketAddr, server: Option<quinn::ServerConfig>) -> io::Result<Endpoint> {
    let socket = UdpSocket::bind(local)?;
    // A system that allows less only loses more packets in a burst.
    _ = SockRef::from(&socket).set_recv_buffer_size(BUFFER_BYTES as usize);
    _ = SockRef::from(&socket).set_send_buffer_size(BUFFER_BYTES as usize);
    let mut config = EndpointConfig::default();
    config.max_udp_payload_size(MAX_UDP_PAYLOAD).map_err(io::Error::other)?;
    Endpoint::new(config, server, socket, Arc::new(quinn::TokioRuntime))
}

/// Opens a server's `quic` listener.
pub fn listen(local: SocketAddr, identity: &Identity) -> io::Result<Endpoint> {
    let tls = identity.server_config(&[ALPN])?;
    let mut config =
        quinn::ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(tls).map_err(io::Error::other)?));
    config.transport_config(transport_config(1));
    endpoint(local, Some(config))
}

/// Completes an incoming connection.
pub async fn accept(incoming: quinn::Incoming) -> io::Result<QuicLink> {
    let connection = incoming.await?;
    let streams = connection.accept_bi().await?;
    Ok(QuicLink::new(connection, streams))
}

/// A name with several addresses is tried on all of them at once, because an
/// address where nothing listens never answers.
pub(crate) async fn connect(address: &Address) -> io::Result<QuicLink> {
    let remotes = tokio::net::lookup_host((address.host.as_str(), address.port)).await?;
    let attempts: Vec<_> = remotes.map(|remote| Box::pin(connect_to(remote, address))).collect();
    if attempts.is_empty() {
        return Err(io::Error::new(io::ErrorKind::NotFound, "the host has no address"));
    }
    Ok(futures_util::future::select_ok(attempts).await?.0)
}

async fn connect_to(remote: SocketAddr, address: &Address) -> io::Result<QuicLink> {
    let loopback = remote.ip().is_loopback();
    let tls = tls::client_config(address, remote, &[ALPN])?;
    let mut config = quinn::ClientConfig::new(Arc::new(QuicClientConfig::try_from(tls).map_err(io::Error::other)?));
    config.transport_config(transport_config(0));
    let local = match remote {
        SocketAddr::V4(_) if loopback => Ipv4Addr::LOCALHOST.into(),
        SocketAddr::V6(_) if loopback => Ipv6Addr::LOCALHOST.into(),
        SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let endpoint = endpoint(SocketAddr::new(local, 0), None)?;
    let connection = endpoint.connect_with(config, remote, &address.host).map_err(io::Error::other)?.await?;
    let streams = connection.open_bi().await?;
    Ok(QuicLink::new(connection, streams))
}

/// A link over a QUIC connection.
pub struct QuicLink {
    connection: Connection,
    send: SendStream,
    receive: RecvStream,
    next_datagram: Task<Bytes>,
    /// A datagram that waits for room.
    sending: Option<Task<()>>,
    /// Ends when the peer has the whole stream. Dropping the connection before then could lose its end.
    finishing: Option<Task<()>>,
}

fn next_datagram(connection: Connection) -> Task<Bytes> {
    Box::pin(async move {
        match connection.read_datagram().await {
            Ok(datagram) => datagram,
            Err(_) => std::future::pending().await,
        }
    })
}

impl QuicLink {
    fn new(connection: Connection, (send, receive): (SendStream, RecvStream)) -> Self {
        let next_datagram = next_datagram(connection.clone());
        Self { connection, send, receive, next_datagram, sending: None, finishing: None }
    }
}

impl Link for QuicLink {
    fn poll_read(&mut self, context: &mut Context<'_>, buffer: &mut BytesMut) -> Poll<io::Result<usize>> {
        crate::stream::poll_read(&mut self.receive, context, buffer)
    }

    fn poll_write(&mut self, context: &mut Context<'_>, chunks: &mut VecDeque<Chunk>) -> Poll<io::Result<()>> {
        while let Some(chunk) = chunks.front_mut() {
            let mut parts = [std::mem::take(&mut chunk.head), std::mem::take(&mut chunk.tail)];
            // Safe to drop while pending: it then has written nothing.
            let written = pin!(self.send.write_chunks(&mut parts)).poll(context);
            [chunk.head, chunk.tail] = parts;
            ready!(written)?;
            chunks.pop_front_if(|chunk| chunk.len() == 0);
        }
        Poll::Ready(Ok(()))
    }

    fn poll_finish(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let finishing = self.finishing.get_or_insert_with(|| {
            _ = self.send.finish();
            let stopped = self.send.stopped();
            Box::pin(async { _ = stopped.await })
        });
        finishing.as_mut().poll(context).map(Ok)
    }

    fn refuse(&mut self, reason: &str) {
        self.connection.close(1u32.into(), reason.as_bytes());
    }

    fn max_datagram_bytes(&self) -> usize {
        self.connection.max_datagram_size().unwrap_or(0)
    }

    fn send_datagrams(&mut self, context: &mut Context<'_>, datagrams: &mut VecDeque<Bytes>) {
        loop {
            if self.sending.as_mut().is_some_and(|sending| sending.as_mut().poll(context).is_pending()) {
                return;
            }
            self.sending = None;
            let Some(datagram) = datagrams.pop_front() else { return };
            // Best effort: a datagram that the path has just become too narrow for is lost.
            if self.connection.datagram_send_buffer_space() > datagram.len() {
                _ = self.connection.send_datagram(datagram);
            } else {
                let connection = self.connection.clone();
                self.sending = Some(Box::pin(async move { _ = connection.send_datagram_wait(datagram).await }));
            }
        }
    }

    fn poll_datagram(&mut self, context: &mut Context<'_>) -> Poll<Bytes> {
        let datagram = ready!(self.next_datagram.as_mut().poll(context));
        self.next_datagram = next_datagram(self.connection.clone());
        Poll::Ready(datagram)
    }
}
