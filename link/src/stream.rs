//! Frames back to back on a byte stream: the standard framing.

use std::collections::VecDeque;
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{Buf, BytesMut};
use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

use crate::{Address, Chunk, Link};

/// The most slices in one vectored write.
const WRITE_SLICES: usize = 64;

/// A read is offered at least this much room.
const READ_BYTES: usize = 32 << 10;

/// The kernel probes an idle connection after this long, so that a host that vanished is noticed. A stopped
/// process's kernel still answers.
const PROBE_AFTER: Duration = Duration::from_secs(10);

/// Probes are not sent while data is unacknowledged, and retransmission alone goes on for a quarter of an hour.
#[cfg(target_os = "linux")]
const UNANSWERED_TIMEOUT: Duration = Duration::from_secs(30);

/// Sends each write at once, and watches for a vanished peer.
pub fn tune(socket: &TcpStream) -> io::Result<()> {
    socket.set_nodelay(true)?;
    #[cfg(target_os = "linux")]
    SockRef::from(socket).set_tcp_user_timeout(Some(UNANSWERED_TIMEOUT))?;
    SockRef::from(socket).set_tcp_keepalive(&TcpKeepalive::new().with_time(PROBE_AFTER).with_interval(PROBE_AFTER / 5))
}

pub(crate) async fn connect(address: &Address) -> io::Result<TcpStream> {
    let socket = TcpStream::connect((address.host.as_str(), address.port)).await?;
    tune(&socket)?;
    Ok(socket)
}

/// A TCP or TLS stream.
pub trait ByteStream: AsyncRead + AsyncWrite + Send + Unpin + 'static {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin + 'static> ByteStream for S {}

/// A link over any byte stream.
#[derive(Debug)]
pub struct StreamLink<S>(pub S);

impl<S: ByteStream> Link for StreamLink<S> {
    fn poll_read(&mut self, context: &mut Context<'_>, buffer: &mut BytesMut) -> Poll<io::Result<usize>> {
        poll_read(&mut self.0, context, buffer)
    }

    fn poll_write(&mut self, context: &mut Context<'_>, chunks: &mut VecDeque<Chunk>) -> Poll<io::Result<()>> {
        while !chunks.is_empty() {
            let mut slices = [IoSlice::new(&[]); WRITE_SLICES];
            let parts = chunks.iter().flat_map(|chunk| [&chunk.head, &chunk.tail]).filter(|part| !part.is_empty());
            let count = slices.iter_mut().zip(parts).map(|(slice, part)| *slice = IoSlice::new(part)).count();
            let written = match &slices[..count] {
                [only] => ready!(Pin::new(&mut self.0).poll_write(context, only))?,
                several => ready!(Pin::new(&mut self.0).poll_write_vectored(context, several))?,
            };
            if written == 0 {
                return Poll::Ready(Err(io::ErrorKind::WriteZero.into()));
            }
            advance(chunks, written);
        }
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_finish(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(context)
    }
}

pub(crate) fn poll_read(
    stream: &mut (impl AsyncRead + Unpin),
    context: &mut Context<'_>,
    buffer: &mut BytesMut,
) -> Poll<io::Result<usize>> {
    match (buffer.capacity() - buffer.len(), buffer.capacity()) {
        // The last read filled the buffer in the middle of a frame, so a stream is under way.
        (0, 1..) => buffer.reserve(8 * READ_BYTES),
        (..READ_BYTES, _) => buffer.reserve(2 * READ_BYTES),
        _ => {}
    }
    // A TLS stream that just stops is no worse than a TCP stream that does: frames show where they end.
    match ready!(tokio_util::io::poll_read_buf(Pin::new(stream), context, buffer)) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Poll::Ready(Ok(0)),
        Err(error) if error.kind() == io::ErrorKind::InvalidData => Poll::Ready(Err(io::Error::other(error))),
        other => Poll::Ready(other),
    }
}

/// Drops the first `written` bytes of the chunks.
fn advance(chunks: &mut VecDeque<Chunk>, mut written: usize) {
    while let Some(chunk) = chunks.pop_front_if(|chunk| chunk.len() <= written) {
        written -= chunk.len();
    }
    if let Some(chunk) = chunks.front_mut() {
        let of_head = written.min(chunk.head.len());
        chunk.head.advance(of_head);
        chunk.tail.advance(written - of_head);
    }
}
