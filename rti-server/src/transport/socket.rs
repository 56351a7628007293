//! An accepted TCP connection, and what a session knows of where any connection comes from.

use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use rti_link::Scheme;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::OwnedSemaphorePermit;

use crate::engine::Dialect;

/// All that a connection may send before a needed login. gRPC and WebSocket gather whole messages before a session sees them.
const LOGIN_CONNECTION_BYTES: usize = 1 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Peer {
    pub(crate) scheme: Scheme,
    pub(crate) address: SocketAddr,
    /// Whether its listener takes federates that have no credentials.
    pub(crate) may_be_anonymous: bool,
    needs_prompt_acks: Arc<AtomicBool>,
    /// Whether the connection has had a session that needs no further login.
    is_admitted: Arc<AtomicBool>,
    /// Counts the connection for as long as anything uses it.
    _slot: Arc<OwnedSemaphorePermit>,
}

impl Peer {
    pub(super) fn new(scheme: Scheme, address: SocketAddr, may_be_anonymous: bool, slot: OwnedSemaphorePermit) -> Self {
        let (needs_prompt_acks, is_admitted) = (Arc::new(true.into()), Arc::default());
        Self { scheme, address, may_be_anonymous, needs_prompt_acks, is_admitted, _slot: Arc::new(slot) }
    }

    pub(crate) fn admit(&self) {
        self.is_admitted.store(true, Ordering::Relaxed);
    }

    pub(super) fn is_admitted(&self) -> bool {
        self.is_admitted.load(Ordering::Relaxed)
    }

    /// The standard C++ client leaves Nagle's algorithm on, so a delayed acknowledgement holds up its next call. The
    /// SDK does not, and is spared the extra packets.
    pub(crate) fn set_dialect(&self, dialect: Option<Dialect>) {
        self.needs_prompt_acks.store(dialect != Some(Dialect::Sdk), Ordering::Relaxed);
    }
}

impl fmt::Display for Peer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}://{}", self.scheme.name(), self.address)
    }
}

pub(super) struct Socket {
    pub(super) stream: TcpStream,
    pub(super) peer: Peer,
    pub(super) bytes_before_login: usize,
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let start = buffer.filled().len();
        ready!(Pin::new(&mut self.stream).poll_read(context, buffer))?;
        if !self.peer.may_be_anonymous && !self.peer.is_admitted() {
            self.bytes_before_login += buffer.filled().len() - start;
            if self.bytes_before_login > LOGIN_CONNECTION_BYTES {
                buffer.set_filled(start);
                let fault = format!("it sent over {LOGIN_CONNECTION_BYTES} bytes before showing credentials");
                return Poll::Ready(Err(io::Error::new(io::ErrorKind::InvalidData, fault)));
            }
        }
        // The kernel forgets the option, so it is set after each read.
        #[cfg(target_os = "linux")]
        if self.peer.needs_prompt_acks.load(Ordering::Relaxed) {
            _ = socket2::SockRef::from(&self.stream).set_tcp_quickack(true);
        }
        Poll::Ready(Ok(()))
    }
}

/// Implements `AsyncWrite` by a field's.
macro_rules! write_through {
    ($wrapper:ident.$field:ident) => {
        impl AsyncWrite for $wrapper {
            fn poll_write(
                mut self: Pin<&mut Self>,
                context: &mut Context<'_>,
                bytes: &[u8],
            ) -> Poll<io::Result<usize>> {
                Pin::new(&mut self.$field).poll_write(context, bytes)
            }

            fn poll_write_vectored(
                mut self: Pin<&mut Self>,
                context: &mut Context<'_>,
                slices: &[io::IoSlice<'_>],
            ) -> Poll<io::Result<usize>> {
                Pin::new(&mut self.$field).poll_write_vectored(context, slices)
            }

            fn is_write_vectored(&self) -> bool {
                self.$field.is_write_vectored()
            }

            fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
                Pin::new(&mut self.$field).poll_flush(context)
            }

            fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
                Pin::new(&mut self.$field).poll_shutdown(context)
            }
        }
    };
}
pub(super) use write_through;

write_through!(Socket.stream);
