//! Frames as one two-way gRPC stream of batches.

use std::collections::VecDeque;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::{Buf, BufMut, BytesMut};
use futures_util::Stream;
use hyper_util::rt::TokioIo;
use rti_proto::batch;
use tokio::sync::mpsc;
use tokio_util::sync::PollSender;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};
use tonic::transport::Endpoint;
use tonic::{Request, Status, Streaming};

use crate::stream::ByteStream;
use crate::{Address, Chunk, Link, describe};

/// The full name of the gRPC service.
pub const SERVICE: &str = "partita.v1.FederateSession";

/// The application protocol of gRPC inside TLS.
pub const ALPN: &[u8] = b"h2";

/// The path of its one method.
pub const OPEN_PATH: &str = "/partita.v1.FederateSession/Open";

/// HTTP/2's default window of 64 KiB would allow one chunk in flight.
pub const WINDOW_BYTES: u32 = 4 << 20;

/// Lets a whole chunk travel in one HTTP/2 frame.
pub const HTTP2_FRAME_BYTES: u32 = 256 << 10;

/// Chunks that wait for the HTTP/2 connection.
const QUEUED_CHUNKS: usize = 8;

const GATHERED_BYTES: usize = 1024;

/// Turns chunks into `Batch` messages, and `Batch` messages into frames.
#[derive(Debug, Default)]
pub struct BatchCodec {
    scratch: Vec<u8>,
}

impl Codec for BatchCodec {
    type Encode = Chunk;
    type Decode = Vec<u8>;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self::default()
    }

    fn decoder(&mut self) -> Self {
        Self::default()
    }
}

impl Encoder for BatchCodec {
    type Item = Chunk;
    type Error = Status;

    fn encode(&mut self, chunk: Chunk, out: &mut EncodeBuf<'_>) -> Result<(), Status> {
        out.reserve(chunk.len());
        for frame in chunk.frames() {
            // Small pieces are gathered first, because each write to tonic's buffer costs as much as copying one.
            let body = batch::put_message_head(&mut self.scratch, &frame);
            if body.len() < GATHERED_BYTES {
                self.scratch.extend_from_slice(body);
            } else {
                out.put_slice(&self.scratch);
                out.put_slice(body);
                self.scratch.clear();
            }
        }
        out.put_slice(&self.scratch);
        self.scratch.clear();
        Ok(())
    }
}

impl Decoder for BatchCodec {
    type Item = Vec<u8>;
    type Error = Status;

    fn decode(&mut self, input: &mut DecodeBuf<'_>) -> Result<Option<Vec<u8>>, Status> {
        let encoded = input.copy_to_bytes(input.remaining());
        let mut frames = Vec::with_capacity(encoded.len() + encoded.len() / 4 + 32);
        batch::put_frames(&mut frames, &encoded)
            .map_err(|error| Status::invalid_argument(format!("a Batch is malformed: {error}")))?;
        Ok(Some(frames))
    }
}

/// A link over an open call of `FederateSession.Open`.
#[derive(Debug)]
pub struct GrpcLink {
    incoming: Streaming<Vec<u8>>,
    outgoing: PollSender<Result<Chunk, Status>>,
}

impl GrpcLink {
    /// The server's end of a call, and the stream to answer it with.
    pub fn accept(incoming: Streaming<Vec<u8>>) -> (Self, impl Stream<Item = Result<Chunk, Status>> + use<>) {
        let (sender, mut receiver) = mpsc::channel(QUEUED_CHUNKS);
        let link = Self { incoming, outgoing: PollSender::new(sender) };
        (link, futures_util::stream::poll_fn(move |context| receiver.poll_recv(context)))
    }
}

pub(crate) async fn connect(address: &Address) -> io::Result<GrpcLink> {
    let failed = |error: tonic::transport::Error| io::Error::other(describe(&error));
    let endpoint = Endpoint::from_shared(format!("http://{}", address.authority()))
        .map_err(failed)?
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .max_frame_size(HTTP2_FRAME_BYTES);
    let dial = |address: Address| async move {
        let stream: Box<dyn ByteStream> = match address.scheme.is_secure() {
            true => Box::new(crate::tls::connect(&address, &[ALPN]).await?),
            false => Box::new(crate::stream::connect(&address).await?),
        };
        io::Result::Ok(TokioIo::new(stream))
    };
    let address = address.clone();
    let channel =
        endpoint.connect_with_connector(tower::service_fn(move |_| dial(address.clone()))).await.map_err(failed)?;
    // The server limits the size of what it passes on.
    let mut client = tonic::client::Grpc::new(channel).max_decoding_message_size(usize::MAX);
    client.ready().await.map_err(failed)?;
    let (sender, mut receiver) = mpsc::channel(QUEUED_CHUNKS);
    let chunks =
        futures_util::stream::poll_fn(move |context| receiver.poll_recv(context).map(|next| next.and_then(Result::ok)));
    let path = http::uri::PathAndQuery::from_static(OPEN_PATH);
    let response = client.streaming(Request::new(chunks), path, BatchCodec::default()).await.map_err(status_error)?;
    Ok(GrpcLink { incoming: response.into_inner(), outgoing: PollSender::new(sender) })
}

fn status_error(status: Status) -> io::Error {
    let kind = match status.code() {
        tonic::Code::InvalidArgument | tonic::Code::OutOfRange => io::ErrorKind::InvalidData,
        _ => io::ErrorKind::Other,
    };
    io::Error::new(kind, format!("gRPC status {:?}: {}", status.code(), status.message()))
}

impl Link for GrpcLink {
    fn poll_read(&mut self, context: &mut Context<'_>, buffer: &mut BytesMut) -> Poll<io::Result<usize>> {
        loop {
            match ready!(Pin::new(&mut self.incoming).poll_next(context)) {
                None => return Poll::Ready(Ok(0)),
                Some(Ok(frames)) if frames.is_empty() => {}
                Some(Ok(frames)) => {
                    let length = frames.len();
                    if buffer.is_empty() {
                        *buffer = bytes::Bytes::from(frames).into();
                    } else {
                        buffer.extend_from_slice(&frames);
                    }
                    return Poll::Ready(Ok(length));
                }
                Some(Err(status)) => return Poll::Ready(Err(status_error(status))),
            }
        }
    }

    fn poll_write(&mut self, context: &mut Context<'_>, chunks: &mut VecDeque<Chunk>) -> Poll<io::Result<()>> {
        let closed = |_| io::Error::new(io::ErrorKind::BrokenPipe, "the gRPC stream has closed");
        while !chunks.is_empty() {
            ready!(self.outgoing.poll_reserve(context)).map_err(closed)?;
            self.outgoing.send_item(Ok(chunks.pop_front().unwrap_or_default())).map_err(closed)?;
        }
        Poll::Ready(Ok(()))
    }

    fn poll_finish(&mut self, _context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.outgoing.close();
        Poll::Ready(Ok(()))
    }

    fn refuse(&mut self, reason: &str) {
        if let Some(sender) = self.outgoing.get_ref() {
            // If the peer is not reading, it would not see the reason either.
            _ = sender.try_send(Err(Status::invalid_argument(reason)));
        }
    }
}
