//! Credentials, rights and certificates.

use std::sync::Arc;
use std::time::Duration;

use federate_sdk::ExceptionKind::*;
use federate_sdk::mom::{Report, Request};
use federate_sdk::{Callback, ResignAction, Rti};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rti_proto::fedpro as wire;
use rti_proto::frame::FrameKind;
use rti_server::{Config, User};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use crate::support::raw::Raw;
use crate::support::*;

struct Guarded {
    sky: Sky,
    data: tempfile::TempDir,
    /// The token of the user "chief", who has every right and the password "high: tide".
    token: String,
}

/// Only the `grpc` listener is open to all.
async fn guarded(adjust: impl FnOnce(&mut Config)) -> Guarded {
    let data = tempfile::tempdir().unwrap();
    let token = User::new("chief").add_to(data.path(), Some("high: tide")).unwrap();
    let sky = Sky::with(|config| {
        config.listen =
            ["tcp://127.0.0.1:0?anonymous=false", "quic://127.0.0.1:0?anonymous=false", "grpc://127.0.0.1:0"]
                .map(Into::into)
                .into();
        config.data_dir = Some(data.path().into());
        adjust(config);
    });
    Guarded { sky: sky.await, data, token }
}

#[tokio::test]
async fn a_guarded_listener_takes_a_token_or_a_password_and_stores_neither() -> Outcome {
    let Guarded { sky, data, token } = guarded(|_| {}).await;
    let connect = || Rti::connect(sky.url("quic"));
    refused(connect().await, Unauthorized, "needs a token or a password");
    for wrong in [
        connect().token("partita_00"),
        connect().password("chief", "low tide"),
        connect().password("cook", "high: tide"),
    ] {
        refused(wrong.await, InvalidCredentials, "neither a known token");
    }
    refused(Rti::connect(sky.url("grpc")).token("partita_00").await, InvalidCredentials, "token");
    assert!(!format!("{:?}", connect().token(&token)).contains(&token));
    connect().token(&token).await?.create("Airspace", [airspace()]).await?;
    connect().password("chief", "high: tide").await?.join("Airspace", "tower").await?;
    sky.join("grpc", "visitor").await;

    let stored = std::fs::read_to_string(data.path().join("users.toml"))?;
    assert!(
        stored.contains("$argon2id$") && !stored.contains("tide") && !stored.contains(&token["partita_".len()..]),
        "{stored}"
    );
    User::new("chief").add_to(data.path(), None)?;
    refused(connect().token(&token).await, InvalidCredentials, "token");
    Ok(())
}

#[tokio::test]
async fn a_users_file_of_version_1_is_read() -> Outcome {
    let Guarded { sky, data, .. } = guarded(|_| {}).await;
    std::fs::write(data.path().join("users.toml"), include_str!("../fixtures/version-1/users.toml"))?;
    let rti = Rti::connect(sky.url("tcp")).token("abc").await?;
    rti.create("Drill 1", [airspace()]).await?;
    refused(rti.destroy("Drill 1").await, Unauthorized, "\"cadet\" may not destroy");
    Rti::connect(sky.url("tcp")).password("cadet", "spring tide").await?.join("Drill 1", "").as_observer().await?;
    Ok(())
}

#[tokio::test]
async fn an_evolved_client_gives_its_token_in_its_settings_and_is_refused_in_its_own_terms() {
    let Guarded { sky, token, data: _data } = guarded(|_| {}).await;
    let mut raw = Raw::start(sky.url("tcp")).await;
    let connect = |more: &str| wire::ConnectWithConfigurationRequest {
        rti_configuration: Some(wire::RtiConfiguration {
            additional_settings: format!("API.version=IEEE 1516-2010\n{more}"),
            ..Default::default()
        }),
    };
    assert_eq!(raw.call(connect("")).await.unwrap_err().exception_name, "ConnectionFailed");
    assert_eq!(raw.call(wire::ListFederationExecutionsRequest {}).await.unwrap_err().exception_name, "NotConnected");
    raw.call(wire::DisconnectRequest {}).await.unwrap();
    raw.call(connect(&format!("other=1\n Partita.token={token} "))).await.unwrap();
}

#[tokio::test]
async fn rights_go_by_the_federations_name() -> Outcome {
    let Guarded { sky, data, token } = guarded(|_| {}).await;
    let mut cadet = User::new("cadet");
    (cadet.create, cadet.destroy, cadet.join, cadet.manage) =
        (vec!["Drill *".into()], Vec::new(), vec!["Airspace".into()], Vec::new());
    let (chief, cadet) = (
        Rti::connect(sky.url("tcp")).token(&token).await?,
        Rti::connect(sky.url("tcp")).token(&cadet.add_to(data.path(), None)?).await?,
    );
    chief.create("Private", [airspace()]).await?;
    cadet.create("Drill 1", [airspace()]).await?;
    refused(cadet.create("Airspace", [airspace()]).await, Unauthorized, "\"cadet\" may not create \"Airspace\"");
    refused(cadet.destroy("Drill 1").await, Unauthorized, "may not destroy");
    refused(cadet.join("Private", "spy").await, Unauthorized, "may not join");
    refused(cadet.list_members("Private").await, FederationExecutionDoesNotExist, "Private");
    assert_eq!(cadet.list_federations().await?.len(), 1);

    let (tower, pupil) = (
        chief.join("Airspace", "tower").create_with([airspace()]).await?,
        cadet.join("Airspace", "pupil").create_with([airspace()]).await?,
    );
    let (mom, resign) =
        (pupil.mom(), |federate| Request::ResignFederationExecution { federate, action: ResignAction::NoAction });
    mom.subscribe_reports().await?;
    for (request, is_allowed) in [
        (resign(tower.handle()), false),
        (Request::SetFederationSwitches { auto_provide: Some(true) }, false),
        (Request::ObjectInstancesUpdated { federate: tower.handle() }, true),
    ] {
        mom.send(&request).await?;
        let report = hear!(pupil, Callback::Interaction(report) => mom.report(&report)?);
        assert_eq!(
            matches!(&report, Some(Report::MomException { exception, .. }) if exception.starts_with("Unauthorized")),
            !is_allowed,
            "{report:?}"
        );
    }
    tower.mom().send(&resign(pupil.handle())).await?;
    hear!(pupil, Callback::FederateResigned { .. });
    Ok(())
}

#[tokio::test]
async fn an_address_that_keeps_failing_is_not_heard_even_with_the_right_token() {
    let Guarded { sky, token, data: _data } = guarded(|_| {}).await;
    for _ in 0..10 {
        refused(Rti::connect(sky.url("tcp")).token("guess").await, InvalidCredentials, "token");
    }
    refused(Rti::connect(sky.url("tcp")).token(&token).await, Unauthorized, "too many logins");
}

#[tokio::test]
async fn a_stranger_gets_little_room_and_little_time() {
    let Guarded { sky, data: _data, .. } = guarded(|_| {}).await;
    let mut greedy = Raw::start(sky.url("tcp")).await;
    greedy.send(FrameKind::CallRequest, &[], &[0; 70_000]).await;
    assert!(
        matches!(greedy.callback().await, wire::Callback::ConnectionLost(lost) if lost.fault_description.contains("over the limit of 65536"))
    );

    let Guarded { sky, data: _data, .. } =
        guarded(|config| (config.handshake_timeout, config.limits.max_connections) = (Duration::from_secs(2), 2)).await;
    let (mut idle, mut mute) = (Raw::start(sky.url("tcp")).await, Raw::open(sky.url("tcp")).await);
    let mut surplus = Raw::open(sky.url("tcp")).await;
    surplus.send(FrameKind::NewSession, &[1], &[]).await;
    assert!(surplus.receive().await.is_none() && mute.receive().await.is_none());
    assert!(
        matches!(idle.callback().await, wire::Callback::ConnectionLost(lost) if lost.fault_description.contains("no credentials"))
    );
}

#[tokio::test]
async fn a_client_that_knows_only_the_root_authority_can_verify_the_users_chain() -> Outcome {
    let authority = |name: &str| {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, name);
        params
    };
    let root = CertifiedIssuer::self_signed(authority("Root"), KeyPair::generate()?)?;
    let intermediate = CertifiedIssuer::signed_by(authority("Intermediate"), KeyPair::generate()?, &root)?;
    let key = KeyPair::generate()?;
    let leaf = CertificateParams::new(["rti.example".to_owned()])?.signed_by(&key, &intermediate)?;

    let data = tempfile::tempdir()?;
    let file = data.path().join("rti.pem");
    std::fs::write(&file, [key.serialize_pem(), leaf.pem(), intermediate.pem()].concat())?;
    let schemes = ["grpcs", "quic", "tls", "wss"];
    let listen = schemes.map(|scheme| format!("{scheme}://127.0.0.1:0")).into();
    let sky = Sky::with(|config| (config.listen, config.certificate) = (listen, Some(file))).await;

    // The SDK asks no authority on loopback, so a plain TLS client does the verifying.
    let mut roots = rustls::RootCertStore::empty();
    roots.add(root.der().clone())?;
    #[allow(deprecated, reason = "ring is the provider that the workspace builds")]
    let crypto = Arc::new(rustls::crypto::ring::default_provider());
    let client = rustls::ClientConfig::builder_with_provider(crypto).with_safe_default_protocol_versions()?;
    let client = client.with_root_certificates(roots).with_no_client_auth();
    let connector = TlsConnector::from(Arc::new(client));
    for scheme in ["grpcs", "tls", "wss"] {
        let socket = TcpStream::connect(&sky.url(scheme)[scheme.len() + "://".len()..]).await?;
        soon(connector.connect("rti.example".try_into()?, socket)).await?;
    }
    for scheme in schemes {
        let pinning = |certificate| {
            Rti::connect(format!("{}?fingerprint={}", sky.url(scheme), rti_link::Fingerprint::of(certificate)))
        };
        pinning(leaf.der()).await?;
        refused(pinning(intermediate.der()).await, ConnectionFailed, "fingerprint");
    }
    Ok(())
}

#[tokio::test]
async fn without_a_login_a_grpc_connection_does_not_stay_and_no_connection_sends_much() -> Outcome {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let open = async |url: &str| tokio::net::TcpStream::connect(url.split_once("://").unwrap().1).await;
    let Guarded { sky, data: _data, .. } = guarded(|config| config.handshake_timeout = Duration::from_secs(1)).await;
    let (member, mut idle) = (sky.join("grpc", "visitor").await, open(sky.url("grpc")).await?);
    idle.write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0").await?;
    _ = soon(idle.read_to_end(&mut Vec::new())).await;
    member.flush().await?;

    let Guarded { sky, data: _data, token } = guarded(|config| {
        config.handshake_timeout = Duration::from_secs(3600);
        config.listen.push("ws://127.0.0.1:0?anonymous=false".into());
    })
    .await;
    let mut greedy = open(sky.url("ws")).await?;
    let upgrade = "GET / HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\
        Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
    greedy.write_all(upgrade.as_bytes()).await?;
    assert_eq!(&greedy.read_u128().await?.to_be_bytes()[..12], b"HTTP/1.1 101");
    // Most of one masked binary message of 60 MiB.
    let message = [&[0x82, 0xff][..], &(60_u64 << 20).to_be_bytes(), &vec![0; 50 << 20]].concat();
    assert!(soon(greedy.write_all(&message)).await.is_err());
    let pilot = Rti::connect(sky.url("ws")).token(&token).await?.join("Airspace", "").create_with([airspace()]).await?;
    pilot.publish_interaction("Radio").await?;
    pilot.send("Radio", [("Text", vec![0; 3 << 20])]).await?;
    Ok(pilot.flush().await?)
}
