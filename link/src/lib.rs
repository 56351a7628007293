//! Carries session frames between Partita's server and its SDK, whatever the transport.
//!
//! Both ends keep what they send in a [`SendLog`] and move it over a [`Link`], so each transport is written once.
//! This crate changes together with the server and the SDK.

mod address;
pub mod grpc;
pub mod quic;
mod send_log;
pub mod stream;
pub mod tls;
pub mod websocket;

use std::collections::VecDeque;
use std::io;
use std::task::{Context, Poll};

pub use address::{Address, AddressError, Fingerprint, Scheme};
use bytes::{Bytes, BytesMut};
use rti_proto::frame::{Frame, Header};
pub use send_log::{Chunk, HistoryInsufficient, SHARED_BODY_BYTES, SendLog};

/// One connection: a reliable stream of frames each way, and perhaps datagrams.
pub trait Link: Send + 'static {
    /// Appends bytes of the incoming frames to `buffer`. Gives 0 when the peer has finished.
    fn poll_read(&mut self, context: &mut Context<'_>, buffer: &mut BytesMut) -> Poll<io::Result<usize>>;

    /// Sends the chunks, removing those that it has taken. Ready when all that it has ever taken has left.
    fn poll_write(&mut self, context: &mut Context<'_>, chunks: &mut VecDeque<Chunk>) -> Poll<io::Result<()>>;

    /// Ends the outgoing stream after what has been written.
    fn poll_finish(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>>;

    /// Tells the peer why its input is refused, on a transport that has its own way to say so. The link is then done.
    fn refuse(&mut self, _reason: &str) {}

    /// The size of the largest datagram, or 0 if the link carries none.
    fn max_datagram_bytes(&self) -> usize {
        0
    }

    /// Sends datagrams, removing those that have left, for as long as there is room for them.
    fn send_datagrams(&mut self, _context: &mut Context<'_>, datagrams: &mut VecDeque<Bytes>) {
        datagrams.clear();
    }

    /// The next datagram. A failed link shows in [`poll_read`](Self::poll_read), not here.
    fn poll_datagram(&mut self, _context: &mut Context<'_>) -> Poll<Bytes> {
        Poll::Pending
    }
}

/// Opens a link to a server.
pub async fn connect(address: &Address) -> io::Result<Box<dyn Link>> {
    Ok(match address.scheme {
        Scheme::Grpc | Scheme::Grpcs => Box::new(grpc::connect(address).await?),
        Scheme::Quic => Box::new(quic::connect(address).await?),
        Scheme::Tcp => Box::new(stream::StreamLink(stream::connect(address).await?)),
        Scheme::Tls => Box::new(stream::StreamLink(tls::connect(address, &[]).await?)),
        Scheme::Ws => Box::new(websocket::connect(address, stream::connect(address).await?).await?),
        Scheme::Wss => Box::new(websocket::connect(address, tls::connect(address, &[]).await?).await?),
        Scheme::Http | Scheme::Https => {
            return Err(io::Error::other("that is the console's URL"));
        }
    })
}

/// Writes one frame outside any session: the opening exchange of a connection.
pub async fn write_frame(link: &mut dyn Link, frame: Vec<u8>) -> io::Result<()> {
    let mut chunks = VecDeque::from([Chunk::from(frame)]);
    std::future::poll_fn(|context| link.poll_write(context, &mut chunks)).await
}

/// Reads until `buffer` starts with a whole frame of at most `limit` bytes, and takes that frame out of it.
pub async fn read_frame(link: &mut dyn Link, buffer: &mut BytesMut, limit: usize) -> io::Result<(Header, [u32; 2])> {
    loop {
        let frame = Frame::parse(buffer, limit).map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))?;
        if let Some(Frame { header, words, length, .. }) = frame {
            bytes::Buf::advance(buffer, length);
            return Ok((header, words));
        }
        if std::future::poll_fn(|context| link.poll_read(context, buffer)).await? == 0 {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the connection closed before a session began"));
        }
    }
}

/// An error and all its causes on one line. Transport libraries keep the useful part at the end of the chain.
pub fn describe(error: &dyn std::error::Error) -> String {
    let mut text = error.to_string();
    for cause in std::iter::successors(error.source(), |error| error.source()).map(ToString::to_string) {
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    text
}
