//! The standard framing over WebSocket.

use std::collections::VecDeque;
use std::io;
use std::net::IpAddr;
use std::task::{Context, Poll, ready};

use bytes::{Bytes, BytesMut};
use futures_util::{SinkExt, StreamExt};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::server::{ErrorResponse, Request, Response};
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{Error, Message};

use crate::stream::ByteStream;
use crate::{Address, Chunk, Link};

/// A link over a WebSocket.
pub struct WebSocketLink<S> {
    socket: WebSocketStream<S>,
    /// What is left of the chunk that is being sent. Java clients need exactly one frame in each message.
    frames: VecDeque<Bytes>,
}

fn config(max_bytes: Option<usize>) -> Option<WebSocketConfig> {
    Some(WebSocketConfig::default().max_message_size(max_bytes).max_frame_size(max_bytes))
}

fn io_error(error: Error) -> io::Error {
    match error {
        Error::Capacity(_) => io::Error::new(io::ErrorKind::InvalidData, error),
        other => io::Error::other(other),
    }
}

/// Any web page may open a WebSocket to loopback, and only its origin gives it away. A page's own host proves nothing
/// unless it is an address, since a name can be pointed anywhere.
fn is_from_a_foreign_page(request: &Request) -> bool {
    let header = |name| request.headers().get(name).map(|value| value.to_str().unwrap_or_default());
    let Some(origin) = header("origin") else { return false };
    let authority = origin.parse::<http::Uri>().ok().and_then(|origin| origin.authority().cloned());
    !authority.is_some_and(|authority| {
        let host = authority.host().trim_matches(['[', ']']);
        header("host") == Some(authority.as_str()) && (host == "localhost" || host.parse::<IpAddr>().is_ok())
    })
}

/// Answers a client's opening request.
pub async fn accept<S: ByteStream>(stream: S, max_frame_bytes: usize) -> io::Result<WebSocketLink<S>> {
    #[allow(clippy::result_large_err, reason = "the library chooses the type")]
    let check = |request: &Request, response: Response| {
        if !is_from_a_foreign_page(request) {
            return Ok(response);
        }
        let mut refusal = ErrorResponse::new(Some("web pages may not connect to this RTI".to_owned()));
        *refusal.status_mut() = http::StatusCode::FORBIDDEN;
        Err(refusal)
    };
    let socket = tokio_tungstenite::accept_hdr_async_with_config(stream, check, config(Some(max_frame_bytes))).await;
    Ok(WebSocketLink { socket: socket.map_err(io_error)?, frames: VecDeque::new() })
}

pub(crate) async fn connect<S: ByteStream>(address: &Address, stream: S) -> io::Result<WebSocketLink<S>> {
    let url = format!("{}://{}/", address.scheme.name(), address.authority());
    let (socket, _) = tokio_tungstenite::client_async_with_config(url, stream, config(None)).await.map_err(io_error)?;
    Ok(WebSocketLink { socket, frames: VecDeque::new() })
}

impl<S: ByteStream> Link for WebSocketLink<S> {
    fn poll_read(&mut self, context: &mut Context<'_>, buffer: &mut BytesMut) -> Poll<io::Result<usize>> {
        // Each message is one frame, so several are gathered to make a batch.
        const BATCH_BYTES: usize = 64 << 10;
        let start = buffer.len();
        while buffer.len() - start < BATCH_BYTES {
            match self.socket.poll_next_unpin(context) {
                Poll::Ready(Some(Ok(Message::Binary(bytes)))) => buffer.extend_from_slice(&bytes),
                Poll::Ready(Some(Ok(_))) => {}
                _ if buffer.len() > start => break,
                Poll::Ready(Some(Err(error))) => return Poll::Ready(Err(io_error(error))),
                Poll::Ready(None) => break,
                Poll::Pending => return Poll::Pending,
            }
        }
        Poll::Ready(Ok(buffer.len() - start))
    }

    fn poll_write(&mut self, context: &mut Context<'_>, chunks: &mut VecDeque<Chunk>) -> Poll<io::Result<()>> {
        // A chunk stays in the queue until its last frame is taken, so that the sender sees that it is behind.
        while let Some(chunk) = chunks.front() {
            if self.frames.is_empty() {
                self.frames.extend(chunk.split_into_frames());
            }
            ready!(self.socket.poll_ready_unpin(context)).map_err(io_error)?;
            if let Some(frame) = self.frames.pop_front() {
                self.socket.start_send_unpin(Message::Binary(frame)).map_err(io_error)?;
            }
            chunks.pop_front_if(|_| self.frames.is_empty());
        }
        self.socket.poll_flush_unpin(context).map_err(io_error)
    }

    fn poll_finish(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.socket.poll_close_unpin(context).map_err(io_error)
    }
}
