//! What the nodes share, and how they reach NATS.

use std::io::{Read, Write};

use federate_sdk::ExceptionKind;
use federate_sdk::control::{self, Operator};
use federate_sdk::objects::World;

use super::*;

fn holds(directory: &std::path::Path, wanted: &[u8]) -> bool {
    directory.read_dir().unwrap().map(|entry| entry.unwrap().path()).any(|path| match path.is_dir() {
        true => holds(&path, wanted),
        false => std::fs::read(path).is_ok_and(|bytes| bytes.windows(wanted.len()).any(|window| window == wanted)),
    })
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn nodes_share_their_users_and_certificate_and_nats_never_holds_a_password() -> Outcome {
    let (nats, data) = (Nats::start(1, ""), tempfile::tempdir()?);
    let mut adding = node_command(&data, &nats.url(), "");
    let mut adding =
        adding.args(["add-user", "chief", "--password-stdin"]).stdin(std::process::Stdio::piped()).spawn()?;
    adding.stdin.take().unwrap().write_all(b"slack water\n")?;
    let token = String::from_utf8(adding.wait_with_output()?.stdout)?;
    let nodes = [(); 2].map(|()| Node::listening(&nats.url(), "", "tls://127.0.0.1:0?anonymous=false"));
    let [first, second] = nodes.each_ref().map(|node| node.url().split_once("?fingerprint=").unwrap().1);
    assert_eq!(first, second);
    assert_eq!(Rti::connect(nodes[1].url()).await.unwrap_err().kind(), ExceptionKind::Unauthorized);

    let mut operators = Vec::new();
    for connect in [
        Rti::connect(nodes[0].url()).password("chief", "slack water"),
        Rti::connect(nodes[1].url()).token(token.trim()),
    ] {
        let federate = connect.await?.join("Rescue", "").create_with([control::module()]).await?;
        operators.push(Operator::new(World::new(federate).await?).await?);
    }
    operators[0].create_root("spring tide").await?;
    assert!(operators[1].take_role("Root", Some("neap tide")).await.is_err());
    operators[1].take_role("Root", Some("spring tide")).await?;
    let wide = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes));
    assert!(holds(nats.directory.path(), &wide("Root")));
    for secret in ["slack water", "spring tide", "neap tide", token.trim()] {
        assert!(
            !holds(nats.directory.path(), secret.as_bytes()) && !holds(nats.directory.path(), &wide(secret)),
            "{secret}"
        );
    }
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn a_save_made_on_one_node_is_restored_on_another() -> Outcome {
    let nats = Nats::start(1, "");
    let nodes = [(); 2].map(|()| Node::start(&nats.url(), ""));
    let pilot = join(nodes[0].url(), "pilot").await?;
    pilot.time_advance_request(7.0).await?;
    pilot.request_federation_save("noon").await?;
    pilot.federate_save_begun().await?;
    pilot.federate_save_complete().await?;
    while !matches!(next(&pilot).await, Callback::FederationSaved) {}
    pilot.resign(federate_sdk::ResignAction::NoAction).await?;
    Rti::connect(nodes[1].url()).await?.destroy("Airspace").await?;

    let pilot = join(nodes[1].url(), "pilot").await?;
    pilot.request_federation_restore("noon").await?;
    while !matches!(next(&pilot).await, Callback::InitiateFederateRestore { .. }) {}
    pilot.federate_restore_complete().await?;
    assert!(matches!(next(&pilot).await, Callback::FederationRestored));
    assert_eq!(pilot.query_logical_time().await?, 7.0.into());
    Ok(())
}

fn refusal(nats: &str, settings: &str) -> String {
    let output = node_command(&tempfile::tempdir().unwrap(), nats, settings).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn nats_is_reached_with_credentials_over_tls() -> Outcome {
    let (files, made) = (tempfile::tempdir()?, rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()])?);
    let [certificate, key] = ["certificate.pem", "key.pem"].map(|name| files.path().join(name));
    std::fs::write(&certificate, made.cert.pem())?;
    std::fs::write(&key, made.signing_key.serialize_pem())?;
    let nats = Nats::start(
        1,
        &format!(
            "tls {{ cert_file: {certificate:?}, key_file: {key:?} }}\nauthorization {{ user: rti, password: \"a@b\" }}"
        ),
    );
    let (url, settings) = (
        |password| format!("tls://rti:{password}@127.0.0.1:{}", nats.ports[0]),
        format!("[cluster]\nauthority = {certificate:?}"),
    );
    let wrong = refusal(&url("wrong"), &settings);
    assert!(wrong.contains("authorization violation") && !wrong.contains("wrong"), "{wrong}");
    assert!(refusal(&url("a%40b"), "").contains("certificate"));
    join(Node::start(&url("a%40b"), &settings).url(), "pilot").await.map(drop)
}

#[test]
fn a_nats_server_that_is_too_old_or_lacks_jetstream_is_named() {
    for (version, reason) in
        [("2.9.10", "its version is 2.9.10, and a cluster needs 2.10"), ("2.15.0", "start it with -js")]
    {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("nats://{}", listener.local_addr().unwrap());
        std::thread::spawn(move || {
            let (mut stream, _) = listener.accept()?;
            write!(stream, "INFO {{\"version\":\"{version}\",\"max_payload\":1048576}}\r\nPONG\r\n")?;
            stream.read_to_end(&mut Vec::new())
        });
        let message = refusal(&url, "");
        assert!(message.contains(reason) && message.contains(&url), "{message}");
    }
    assert!(
        refusal("nats://127.0.0.1:1", "[cluster]\nleese = 3")
            .contains("line 2: unknown key `leese`; did you mean `lease`?")
    );
}
