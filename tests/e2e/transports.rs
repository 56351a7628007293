//! TLS and WebSocket, and what standard clients need of any transport.

use federate_sdk::{Callback, ExceptionKind, Rti};
use futures_util::{SinkExt, StreamExt};
use rti_proto::fedpro::{self as wire, Call};
use rti_proto::frame::{Frame, FrameKind, Header, Sequence};
use tokio::net::TcpStream;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{Error, Message};

use crate::support::raw::Raw;
use crate::support::*;

const SCHEMES: [&str; 7] = ["grpc", "grpcs", "quic", "tcp", "tls", "ws", "wss"];

fn listeners() -> Vec<String> {
    SCHEMES.map(|scheme| format!("{scheme}://127.0.0.1:0")).into()
}

#[tokio::test(flavor = "multi_thread")]
async fn small_and_large_messages_pass_between_all_seven_schemes() -> Outcome {
    let (sky, mut all) = (Sky::with(|config| config.listen = listeners()).await, Vec::new());
    for scheme in SCHEMES {
        let federate = sky.join(scheme, scheme).await;
        federate.publish_interaction("Radio").await?;
        federate.subscribe_interaction("Radio").await?;
        all.push(federate);
    }
    for sender in &all {
        let sizes = [1, 3_000_000, 2, 9000, 3];
        for size in sizes {
            sender.send("Radio", [("Text", vec![size as u8; size])]).await?;
        }
        for receiver in all.iter().filter(|receiver| receiver.handle() != sender.handle()) {
            for size in sizes {
                let call = hear!(receiver, Callback::Interaction(call) => call);
                assert!(
                    call.value("Text") == Some(&vec![size as u8; size]),
                    "{size} bytes from {sender:?} to {receiver:?}"
                );
            }
        }
    }
    Ok(())
}

#[tokio::test]
async fn every_secure_scheme_presents_the_users_certificate_and_a_wrong_pin_is_refused() -> Outcome {
    let (data, made) = (tempfile::tempdir()?, rcgen::generate_simple_self_signed(["localhost".to_owned()])?);
    let (chain, key) = (data.path().join("chain.pem"), data.path().join("key.pem"));
    std::fs::write(&chain, format!("\u{feff}{}", made.cert.pem().replace('\n', "\r\n")))?;
    std::fs::write(&key, made.signing_key.serialize_pem())?;
    let sky = Sky::with(|config| {
        (config.listen, config.certificate, config.private_key) = (listeners(), Some(chain), Some(key))
    })
    .await;
    let fingerprint = rti_link::Fingerprint::of(made.cert.der()).to_string();
    for scheme in ["grpcs", "quic", "tls", "wss"] {
        Rti::connect(format!("{}?fingerprint={fingerprint}", sky.url(scheme))).await?;
        let mistaken = Rti::connect(format!("{}?fingerprint={}", sky.url(scheme), "0".repeat(64))).await;
        refused(mistaken, ExceptionKind::ConnectionFailed, &fingerprint);
    }
    Ok(())
}

#[tokio::test]
async fn a_websocket_gets_one_frame_in_each_message_and_a_web_page_is_turned_away() -> Outcome {
    let sky = Sky::new().await;
    let (url, authority) = (sky.url("ws"), &sky.url("ws")["ws://".len()..]);
    let open = async |origin: Option<&str>| {
        let mut request = url.into_client_request().unwrap();
        request.headers_mut().extend(origin.map(|origin| (http::header::ORIGIN, origin.parse().unwrap())));
        tokio_tungstenite::client_async(request, TcpStream::connect(authority).await.unwrap())
            .await
            .map(|(socket, _)| socket)
    };
    assert!(
        matches!(open(Some("https://harbour.example")).await, Err(Error::Http(refusal)) if refusal.status() == 403)
    );
    open(Some(&format!("http://{authority}"))).await?;

    let (mut socket, mut frames) = (open(None).await?, Vec::new());
    let header = |kind, number| Header { kind, sequence: Some(Sequence::new(number)), session: 0, last_received: None };
    header(FrameKind::NewSession, 0).put_frame(&mut frames, &[1], &[]);
    (1..=3).for_each(|number| header(FrameKind::Heartbeat, number).put_frame(&mut frames, &[], &[]));
    socket.send(Message::text("ignored")).await?;
    socket.send(Message::binary(frames)).await?;
    for number in 1..=4 {
        let number = if in_cluster() { number.min(2) } else { number };
        let message = soon(socket.next()).await.unwrap()?.into_data();
        let frame = Frame::parse(&message, usize::MAX)?.unwrap();
        assert_eq!((frame.length, frame.header.sequence), (message.len(), Some(Sequence::new(number))));
    }
    socket.send(Message::Ping("there?".into())).await?;
    assert_eq!(soon(socket.next()).await.unwrap()?, Message::Pong("there?".into()));
    Ok(())
}

#[tokio::test]
async fn a_clients_harmless_oddities_are_tolerated() {
    let sky = Sky::new().await;
    let mut raw = Raw::start(sky.url("tcp")).await;
    raw.next = Sequence::new(40);
    let (mut early, mut connect) = (Vec::new(), Vec::new());
    let header = Header {
        kind: FrameKind::Heartbeat,
        sequence: Some(Sequence::new(7)),
        session: 0,
        last_received: Some(Sequence::new(0)),
    };
    header.put_frame(&mut early, &[], &[]);
    Header { kind: FrameKind::CallbackResponse, ..header }.put_frame(&mut early, &[], &[]);
    raw.write(&early).await;
    assert_eq!(raw.receive().await.unwrap().words[0], 7);

    // Both calls at once: the second must wait for the first.
    Call::from(wire::ConnectRequest {}).encode(&mut connect);
    raw.send(FrameKind::CallRequest, &[], &connect).await;
    raw.send(FrameKind::CallRequest, &[], &[0x6a, 0x00]).await;
    raw.send(FrameKind::SessionTerminated, &[], &[]).await;
    let mut answers = Vec::new();
    while let Some(frame) = raw.receive().await {
        answers.push((frame.header.kind, frame.words[0], frame.body.first().map(|key| key >> 3)));
    }
    let (response, report, end) = (FrameKind::CallResponse, FrameKind::CallbackRequest, FrameKind::SessionTerminated);
    assert_eq!(answers, [(response, 40, Some(2)), (response, 41, Some(14)), (report, 0, Some(2)), (end, 0, None)]);
}

#[tokio::test]
async fn a_bad_module_is_refused_under_the_name_that_the_clients_language_knows() {
    use wire::fom_module::FomModule as Source;

    let sky = Sky::new().await;
    let _tower = sky.join("tcp", "tower").await;
    let url = |name: &str| Source::Url(name.into());
    let file = |name: &str, text: &str, bytes: usize| {
        Source::File(wire::FileFomModule { name: name.into(), content: format!("{text:bytes$}").into() })
    };
    let evolved = "API.version=IEEE 1516-2010";
    for (settings, source, expected) in [
        (evolved, url("absent.xml"), "CouldNotOpenFDD"),
        (evolved, url(r"C:\foms\absent.xml"), "CouldNotOpenFDD"),
        (evolved, file("cut.xml", "<objectModel>", 1025), "ErrorReadingFDD"),
        (evolved, file("foms/page.xml", "<html/>", 0), "ErrorReadingFDD"),
        // What the Java client might have sent.
        (evolved, url("file:/foms/absent.xml"), "CouldNotOpenFOM"),
        (evolved, file("cut.xml", "<objectModel>", 1024), "ErrorReadingFOM"),
        (evolved, file("page.xml", "<html/>", 0), "ErrorReadingFOM"),
        ("", url("absent.xml"), "CouldNotOpenFOM"),
        ("", file("foms/page.xml", "<html/>", 0), "InvalidFOM"),
    ] {
        let mut raw = Raw::start(sky.url("tcp")).await;
        let configuration = wire::RtiConfiguration { additional_settings: settings.into(), ..Default::default() };
        raw.call(wire::ConnectWithConfigurationRequest { rti_configuration: Some(configuration) }).await.unwrap();
        let module = wire::FomModule { fom_module: Some(source) };
        let create = wire::CreateFederationExecutionRequest {
            federation_name: "Other".into(),
            fom_module: Some(module.clone()),
        };
        let join = wire::JoinFederationExecutionWithModulesRequest {
            federate_type: "late".into(),
            federation_name: "Airspace".into(),
            additional_fom_modules: Some(wire::FomModuleSet { fom_module: vec![module] }),
        };
        for refusal in [raw.call(create).await.unwrap_err(), raw.call(join).await.unwrap_err()] {
            assert!(refusal.exception_name == expected && refusal.details.contains(".xml"), "{expected}: {refusal:?}");
        }
    }
}
