//! Bad input gives a clear error to its sender alone, and changes nothing.

use std::time::Duration;

use federate_sdk::ExceptionKind::*;
use federate_sdk::{AttributeHandle, Callback, Federate, FomModule, ObjectClassHandle, ObjectInstanceHandle, Rti};
use rti_proto::fedpro::{self as wire, Response};
use rti_proto::frame::{FrameKind, status};

use crate::support::raw::Raw;
use crate::support::*;

/// Two federates that talk must notice nothing of what happens in between.
async fn undisturbed(sky: &Sky, trouble: impl AsyncFnOnce(&Federate)) -> Outcome {
    let (pilot, tower) = (sky.join("grpc", "pilot").await, sky.join("quic", "tower").await);
    pilot.publish_interaction("Radio").await?;
    tower.subscribe_interaction("Radio").await?;
    trouble(&pilot).await;
    pilot.send("Radio", [("Text", "still here")]).await?;
    hear!(tower, Callback::Interaction(call) if call.value("Text") == Some(b"still here"));
    assert_eq!(sky.connect("tcp").await.list_federations().await?.len(), 1);
    Ok(())
}

#[tokio::test]
async fn a_connection_that_starts_badly_is_refused_with_a_status() -> Outcome {
    let sky = Sky::new().await;
    undisturbed(&sky, async |_| {
        let mut browser = Raw::open(sky.url("tcp")).await;
        browser.write(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n").await;
        let mut hasty = Raw::open(sky.url("tcp")).await;
        hasty.send(FrameKind::Heartbeat, &[], &[]).await;
        let mut newer = Raw::open(sky.url("tcp")).await;
        newer.send(FrameKind::NewSession, &[2], &[]).await;
        for (mut client, code) in [(browser, 3), (hasty, 3), (newer, status::UNSUPPORTED_VERSION)] {
            let answer = client.receive().await.unwrap();
            assert_eq!((answer.header.kind, answer.words[0]), (FrameKind::NewSessionStatus, code));
            assert!(client.receive().await.is_none());
        }
    })
    .await
}

#[tokio::test]
async fn a_malformed_frame_ends_its_session_with_the_reason() -> Outcome {
    let sky = Sky::new().await;
    let header = |length: u32, kind: u32| [&length.to_be_bytes()[..], &[0; 16], &kind.to_be_bytes()].concat();
    let cases = [
        (header(5, 20), "length of 5 bytes"),
        (header(u32::MAX, 20), "over the limit"),
        (header(24, 99), "unknown message type 99"),
        (header(24, 22), "may not send a frame of type CallbackRequest"),
        ([header(32, 64), vec![0; 8]].concat(), "may not send a frame of type PostedCall"),
    ];
    undisturbed(&sky, async |_| {
        for (bytes, reason) in cases {
            let mut vandal = Raw::join(sky.url("tcp"), "vandal").await;
            vandal.write(&bytes).await;
            let wire::Callback::ConnectionLost(lost) = vandal.callback().await else { panic!("no reason was given") };
            assert!(lost.fault_description.contains(reason), "{lost:?}");
            assert!(vandal.receive().await.is_none());
        }
    })
    .await
}

#[tokio::test]
async fn a_call_that_does_not_parse_fails_alone() -> Outcome {
    let sky = Sky::new().await;
    undisturbed(&sky, async |_| {
        let mut vandal = Raw::join(sky.url("tcp"), "vandal").await;
        let cut_update = [0xf2, 0x03, 0x02, 0x12, 0x7f];
        for body in [&[][..], &[0xff; 40], &[0xfa, 0x7f, 0x00], &[0x0a, 0x00, 0x0a, 0x00], &cut_update] {
            let Response::ExceptionData(exception) = vandal.exchange(body).await else {
                panic!("{body:?} was accepted")
            };
            assert!(
                exception.exception_name == "RTIinternalError" && exception.details.contains("not a valid CallRequest"),
                "{exception:?}"
            );
        }
        vandal.call(wire::QueryGaltRequest {}).await.unwrap();
    })
    .await
}

#[tokio::test]
async fn an_unknown_handle_is_named() -> Outcome {
    let sky = Sky::new().await;
    undisturbed(&sky, async |pilot| {
        let (class, attribute, object) =
            (ObjectClassHandle::new(901), AttributeHandle::new(902), ObjectInstanceHandle::new(9_000_003));
        refused(pilot.publish(class, [attribute]).await, ObjectClassNotDefined, "901");
        refused(pilot.publish("Aircraft", [attribute]).await, AttributeNotDefined, "902");
        refused(pilot.register(class).await, ObjectClassNotDefined, "901");
        refused(pilot.update(object, [(attribute, "x")]).await, ObjectInstanceNotKnown, "9000003");
        refused(pilot.get_object_class_name(class).await, InvalidObjectClassHandle, "901");
        refused(pilot.get_attribute_name("Aircraft", attribute).await, InvalidAttributeHandle, "902");
    })
    .await
}

#[tokio::test]
async fn f2_broken_modules_are_each_named_with_their_line_and_leave_no_trace() -> Outcome {
    let sky = Sky::new().await;
    undisturbed(&sky, async |_| {
        let rti = sky.connect("tcp").await;
        let broken = [
            FomModule::from_bytes("cut.xml", "<objectModel>\n<objects>\n</objectModel>"),
            FomModule::from_bytes("empty.xml", ""),
        ];
        for culprit in ["cut.xml:3", "empty.xml"] {
            refused(rti.create("Other", &broken).await, ErrorReadingFOM, culprit);
            refused(rti.join("Airspace", "late").modules(&broken).await, ErrorReadingFOM, culprit);
        }
        refused(rti.create("Other", [FomModule::from_bytes("page.xml", "<html/>")]).await, InvalidFOM, "page.xml");
        refused(rti.create("Other", ["absent.xml"]).await, CouldNotOpenFOM, "absent.xml");
        assert_eq!(rti.list_members("Airspace").await.unwrap().len(), 2);
    })
    .await
}

#[tokio::test]
async fn an_unreachable_server_is_named() -> Outcome {
    // Bound, so that no other test gets the ports, but not serving.
    let (tcp, udp) = (tokio::net::TcpSocket::new_v4()?, std::net::UdpSocket::bind("127.0.0.1:0")?);
    tcp.bind("127.0.0.1:0".parse()?)?;
    for url in [
        format!("tcp://{}", tcp.local_addr()?),
        format!("grpc://{}", tcp.local_addr()?),
        format!("quic://{}", udp.local_addr()?),
    ] {
        let outcome = Rti::connect(&url).timeout(Duration::from_millis(300)).await;
        refused(outcome.clone(), ConnectionFailed, &url);
        refused(outcome, ConnectionFailed, "is an rti-server listening");
    }
    refused(Rti::connect("rti://localhost").await, ConnectionFailed, "the scheme is \"rti\"");
    Ok(())
}

#[tokio::test]
async fn a_wrong_scheme_or_fingerprint_is_named() {
    let sky = Sky::new().await;
    refused(Rti::connect(sky.url("tcp").replace("tcp", "grpc")).await, ConnectionFailed, "listening for grpc");
    refused(Rti::connect(sky.url("grpc").replace("grpc", "tcp")).await, ConnectionFailed, "listening for tcp");
    let (unpinned, fingerprint) = sky.url("quic").split_once("?fingerprint=").unwrap();
    refused(Rti::connect(format!("{unpinned}?fingerprint={}", "0".repeat(64))).await, ConnectionFailed, fingerprint);
    Rti::connect(unpinned).await.unwrap();
}

#[tokio::test]
async fn the_limits_on_sessions_and_federations_refuse_by_name() -> Outcome {
    let sky = Sky::on_one_node(|config| (config.limits.max_sessions, config.limits.max_federations) = (1, 1)).await;
    let rti = sky.connect("tcp").await;
    refused(Rti::connect(sky.url("grpc")).await, ConnectionFailed, "as many sessions as it allows");
    rti.create("Airspace", [airspace()]).await?;
    refused(rti.create("Other", [airspace()]).await, RTIinternalError, "max_federations");
    refused(rti.create("x".repeat(5000), [airspace()]).await, RTIinternalError, "max_name_bytes");
    Ok(())
}
