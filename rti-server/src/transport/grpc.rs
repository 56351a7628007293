//! The gRPC listener: the session service, with health and reflection beside it.

use std::convert::Infallible;
use std::future::{Ready, ready};
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use rti_link::Chunk;
use rti_link::grpc::{BatchCodec, GrpcLink, HTTP2_FRAME_BYTES, OPEN_PATH, SERVICE, WINDOW_BYTES};
use rti_link::stream::ByteStream;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::Sleep;
use tonic::body::Body;
use tonic::codegen::{BoxFuture, BoxStream, Service};
use tonic::server::{Grpc, NamedService, StreamingService};
use tonic::transport::server::Connected;
use tonic::{Request, Response, Status, Streaming};

use super::{Listener, Peer};
use crate::rti::Rti;
use crate::session;

/// Sessions on one HTTP/2 connection.
const MAX_STREAMS: u32 = 1024;

/// A batch may hold this much besides a frame of the largest size.
const BATCH_SLACK_BYTES: usize = 1 << 20;

/// An accepted stream, with what its calls need to know of it.
struct Connection {
    stream: Box<dyn ByteStream>,
    peer: Peer,
    /// When it is closed unless it has been admitted. It may open a session only late, and then log in only late.
    deadline: Pin<Box<Sleep>>,
}

impl Connected for Connection {
    type ConnectInfo = Peer;

    fn connect_info(&self) -> Peer {
        self.peer.clone()
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if !self.peer.is_admitted() && self.deadline.as_mut().poll(context).is_ready() {
            return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
        }
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

super::socket::write_through!(Connection.stream);

#[derive(Clone)]
struct Sessions(Arc<Rti>);

impl NamedService for Sessions {
    const NAME: &'static str = SERVICE;
}

/// Written by hand because generated services decode every message, and the session layer wants the bytes.
impl Service<http::Request<Body>> for Sessions {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        let open = Open(self.0.clone());
        Box::pin(async move {
            if request.uri().path() != OPEN_PATH {
                return Ok(Status::unimplemented(format!("the only method is {OPEN_PATH}")).into_http());
            }
            let mut grpc = Grpc::new(BatchCodec::default())
                .max_decoding_message_size(open.0.config.limits.max_frame_bytes.saturating_add(BATCH_SLACK_BYTES));
            Ok(grpc.streaming(open, request).await)
        })
    }
}

struct Open(Arc<Rti>);

impl StreamingService<Vec<u8>> for Open {
    type Response = Chunk;
    type ResponseStream = BoxStream<Chunk>;
    type Future = Ready<Result<Response<Self::ResponseStream>, Status>>;

    fn call(&mut self, request: Request<Streaming<Vec<u8>>>) -> Self::Future {
        let Some(peer) = request.extensions().get::<Peer>().cloned() else {
            return ready(Err(Status::internal("no peer")));
        };
        let (link, outgoing) = GrpcLink::accept(request.into_inner());
        self.0.connections.spawn(session::serve(self.0.clone(), Box::new(link), peer));
        ready(Ok(Response::new(Box::pin(outgoing))))
    }
}

pub(super) async fn serve(rti: Arc<Rti>, listener: Listener) {
    if let Err(error) = try_serve(rti, listener).await {
        tracing::error!("the gRPC listener has stopped: {}", rti_link::describe(&*error));
    }
}

async fn try_serve(rti: Arc<Rti>, listener: Listener) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<Sessions>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(rti_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let (accepted, mut connections) = tokio::sync::mpsc::channel(1);
    let patience = 2 * rti.config.handshake_timeout;
    rti.connections.spawn(listener.serve(rti.clone(), move |stream, peer| {
        let (accepted, deadline) = (accepted.clone(), Box::pin(tokio::time::sleep(patience)));
        async move { _ = accepted.send(Connection { stream, peer, deadline }).await }
    }));
    let incoming = futures_util::stream::poll_fn(move |context| {
        connections.poll_recv(context).map(|next| next.map(Ok::<_, Infallible>))
    });
    tonic::transport::Server::builder()
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .max_frame_size(HTTP2_FRAME_BYTES)
        .max_concurrent_streams(MAX_STREAMS)
        .add_service(Sessions(rti.clone()))
        .add_service(health)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .serve_with_incoming_shutdown(incoming, rti.stopping.cancelled())
        .await?;
    Ok(())
}
