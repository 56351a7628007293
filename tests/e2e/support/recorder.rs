//! A relay for the standard framing that notes which calls succeed and which callbacks are made.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use rti_proto::frame::{Frame, FrameKind};
use rti_proto::wire::open_envelope;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};

/// Variant numbers.
#[derive(Debug, Default)]
pub struct Seen {
    pub calls: BTreeSet<u32>,
    pub callbacks: BTreeSet<u32>,
}

async fn pass_on(mut from: OwnedReadHalf, mut to: OwnedWriteHalf, seen: Arc<Mutex<Seen>>) -> std::io::Result<()> {
    loop {
        let length = from.read_u32().await?;
        let mut bytes = vec![0; length as usize];
        bytes[..4].copy_from_slice(&length.to_be_bytes());
        from.read_exact(&mut bytes[4..]).await?;
        let frame = Frame::parse(&bytes, usize::MAX).unwrap().unwrap();
        match (frame.header.kind, open_envelope(frame.body)) {
            // The first variant is the exception. A posted call that is refused fails the test in its own way.
            (FrameKind::CallResponse, Ok((variant @ 2.., _))) => _ = seen.lock().unwrap().calls.insert(variant - 1),
            (FrameKind::PostedCall, Ok((variant, _))) => _ = seen.lock().unwrap().calls.insert(variant),
            (FrameKind::CallbackRequest, Ok((variant, _))) => _ = seen.lock().unwrap().callbacks.insert(variant),
            _ => {}
        }
        to.write_all(&bytes).await?;
    }
}

/// Gives the URL to connect to in place of the server's.
pub async fn record(server: &str, seen: &Arc<Mutex<Seen>>) -> String {
    let (listener, target, seen) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), server["tcp://".len()..].to_owned(), seen.clone());
    let url = format!("tcp://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((near, _)) = listener.accept().await {
            let far = TcpStream::connect(&target).await.unwrap();
            near.set_nodelay(true).and(far.set_nodelay(true)).unwrap();
            let ((near_in, near_out), (far_in, far_out)) = (near.into_split(), far.into_split());
            tokio::spawn(pass_on(near_in, far_out, seen.clone()));
            tokio::spawn(pass_on(far_in, near_out, seen.clone()));
        }
    });
    url
}
