//! A client of the standard protocol, with none of the SDK's extensions or good manners.

use prost::Message;
use rti_proto::fedpro::{
    self as wire, Call, CallResponse, Callback, CallbackRequest, ExceptionData, Response, Service,
};
use rti_proto::frame::{Frame, FrameKind, Header, Sequence};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::soon;

#[derive(Debug)]
pub struct Received {
    pub header: Header,
    pub words: [u32; 2],
    pub body: Vec<u8>,
}

pub struct Raw {
    socket: TcpStream,
    pub session: u64,
    pub next: Sequence,
    /// What it acknowledges.
    pub received: Option<Sequence>,
}

impl Raw {
    pub async fn open(url: &str) -> Self {
        let socket = TcpStream::connect(url.trim_start_matches("tcp://")).await.unwrap();
        socket.set_nodelay(true).unwrap();
        Self { socket, session: 0, next: Sequence::new(0), received: None }
    }

    pub async fn start(url: &str) -> Self {
        let mut raw = Self::open(url).await;
        raw.send(FrameKind::NewSession, &[1], &[]).await;
        let status = raw.receive().await.unwrap();
        assert_eq!((status.header.kind, status.words[0]), (FrameKind::NewSessionStatus, 0));
        raw.session = status.header.session;
        raw
    }

    /// Connects, and joins "Airspace".
    pub async fn join(url: &str, name: &str) -> Self {
        let mut raw = Self::start(url).await;
        raw.call(wire::ConnectRequest {}).await.unwrap();
        let (federate_name, federate_type, federation_name) = (name.into(), name.into(), "Airspace".into());
        raw.call(wire::JoinFederationExecutionWithNameRequest { federate_name, federate_type, federation_name })
            .await
            .unwrap();
        raw
    }

    pub async fn write(&mut self, bytes: &[u8]) {
        self.socket.write_all(bytes).await.unwrap();
    }

    pub async fn send(&mut self, kind: FrameKind, words: &[u32], body: &[u8]) -> Sequence {
        let (sequence, mut frame) = (self.next, Vec::new());
        self.next = sequence.next();
        Header { kind, sequence: Some(sequence), session: self.session, last_received: self.received }
            .put_frame(&mut frame, words, body);
        self.write(&frame).await;
        sequence
    }

    /// The next frame, or `None` when the server has closed the connection.
    pub async fn receive(&mut self) -> Option<Received> {
        let length = soon(self.socket.read_u32()).await.ok()?;
        let mut bytes = vec![0; length as usize];
        bytes[..4].copy_from_slice(&length.to_be_bytes());
        self.socket.read_exact(&mut bytes[4..]).await.unwrap();
        let frame = Frame::parse(&bytes, usize::MAX).unwrap().unwrap();
        Some(Received { header: frame.header, words: frame.words, body: frame.body.to_vec() })
    }

    pub async fn exchange(&mut self, body: &[u8]) -> Response {
        let sequence = self.send(FrameKind::CallRequest, &[], body).await;
        let answer = self.receive().await.expect("the server closed the connection");
        assert_eq!((answer.header.kind, answer.words[0]), (FrameKind::CallResponse, sequence.get()));
        CallResponse::decode(&answer.body[..]).unwrap().call_response.unwrap()
    }

    pub async fn call<S: Service>(&mut self, request: S) -> Result<S::Response, ExceptionData> {
        let mut body = Vec::new();
        Into::<Call>::into(request).encode(&mut body);
        match self.exchange(&body).await {
            Response::ExceptionData(exception) => Err(exception),
            response => Ok(S::response(response).expect("the response is another call's")),
        }
    }

    pub async fn callback(&mut self) -> Callback {
        let frame = self.receive().await.expect("the server closed the connection");
        assert_eq!(frame.header.kind, FrameKind::CallbackRequest);
        CallbackRequest::decode(&frame.body[..]).unwrap().callback_request.unwrap()
    }
}
