//! The console's data, the metrics, and who may have them.

use std::io::Write;
use std::process::{Command, Stdio};

use federate_sdk::control::{self, Operator};
use federate_sdk::objects::World;
use federate_sdk::{Callback, FomModule, ResignAction, Rti};
use rti_server::User;
use serde_json::json;

use super::*;

const BOATS: &str = include_str!("../../../federate-sdk/examples/models/boats.xml");

/// A tower that holds back a pilot, whose name needs every escape.
async fn stall(sky: &Sky) -> [federate_sdk::Federate; 2] {
    let (tower, pilot) = (sky.join("tcp", "tower").await, sky.join("tcp", "pi\"l\\o\nt").await);
    regulate(&tower, 2.0).await;
    constrain(&pilot).await;
    pilot.publish_interaction("Radio").await.unwrap();
    pilot.send("Radio", [("Text", b"ready")]).await.unwrap();
    pilot.time_advance_request(5.0).await.unwrap();
    pilot.flush().await.unwrap();
    [tower, pilot]
}

#[tokio::test(flavor = "multi_thread")]
async fn the_overview_and_the_metrics_name_the_blocker_and_watching_blocks_no_destruction() -> Outcome {
    let sky = sky_with_console(|_| {}).await;
    let [tower, pilot] = stall(&sky).await;
    let overview = api(&sky, "overview?federation=Airspace");
    let holdup = &overview["holdups"][0];
    assert_eq!(
        [&holdup["blocker"], &holdup["bound"], &holdup["waiting"]],
        [&json!("tower"), &json!(2.0), &json!([pilot.name()])]
    );
    assert_eq!(overview["federates"][1]["waiting_for"], json!(["tower"]));
    assert_eq!(api(&sky, "federations")["federations"][0]["holdup"]["blocker"], "tower");

    let (_, metrics) = get(&format!("{}/metrics", sky.url("http")), &[]);
    let samples = [
        "partita_sessions 2\n",
        "partita_federation_federates{federation=\"Airspace\"} 2\n",
        r#"partita_federate_interactions_sent_total{federation="Airspace",federate="pi\"l\\o\nt"} 1"#,
        r#"partita_federate_holding_back_seconds{federation="Airspace",federate="tower"} "#,
    ];
    assert!(samples.iter().all(|sample| metrics.contains(sample)) && !metrics.contains("bytes_total 0"), "{metrics}");

    api(&sky, "objects?federation=Airspace");
    assert_eq!(sent_so_far(&tower).await.len(), 0);
    for federate in [pilot, tower] {
        federate.resign(ResignAction::NoAction).await?;
    }
    sky.connect("tcp").await.destroy("Airspace").await?;
    assert_eq!(get(&format!("{}/api/overview?federation=Airspace", sky.url("http")), &[]).0, 404);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs promtool"]
async fn prometheus_accepts_the_metrics() -> Outcome {
    let sky = sky_with_console(|_| {}).await;
    let _federates = stall(&sky).await;
    let mut check = Command::new("promtool").args(["check", "metrics"]).stdin(Stdio::piped()).spawn()?;
    check.stdin.take().unwrap().write_all(get(&format!("{}/metrics", sky.url("http")), &[]).1.as_bytes())?;
    assert!(check.wait()?.success());
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn objects_are_paged_and_searched_and_their_values_are_decoded_once_they_are_watched() -> Outcome {
    let sky = sky_with_console(|_| {}).await;
    let modules = [FomModule::from_bytes("boats.xml", BOATS)];
    let coast = sky.connect("tcp").await.join("Coast", "coast").create_with(modules).await?;
    coast.publish("Boat", ["Kind", "Speed", "Name"]).await?;
    coast.publish("Buoy.Lateral", ["Depth"]).await?;
    for _ in 0..2000 {
        coast.register("Buoy.Lateral").await?;
    }
    coast.reserve_name("Skua").await?;
    next(&coast).await;
    let skua = coast.register("Boat").named("Skua").await?;
    coast.update(skua, [("Speed", 3f64.to_be_bytes())]).await?;
    coast.flush().await?;

    let (mut seen, mut from) = (std::collections::BTreeSet::new(), Some(String::new()));
    while let Some(start) = from {
        let page = api(&sky, &format!("objects?federation=Coast{start}"));
        assert!(page["objects"].as_array().unwrap().iter().all(|object| seen.insert(object["handle"].as_u64())));
        from = page["next"].as_object().map(|next| next.iter().map(|(key, value)| format!("&{key}={value}")).collect());
    }
    assert_eq!(seen.len(), 2001);

    let search = "objects?federation=Coast&search=KU";
    let attribute = |name: &str| {
        let page = api(&sky, search);
        let [object] = &page["objects"].as_array().unwrap()[..] else { panic!("{page}") };
        let found =
            object["attributes"].as_array().unwrap().iter().find(|attribute| attribute["name"] == name).unwrap();
        json!([found["owner"], found["value"], found["fault"].is_string()])
    };
    assert_eq!(attribute("Speed"), json!(["coast", null, false]));
    assert_eq!(attribute("Horn"), json!([null, null, false]));
    assert_eq!(
        agent().post(format!("{}/api/{}", sky.url("http"), search.replace("objects", "ask"))).send_empty()?.status(),
        204
    );
    hear!(coast, Callback::ProvideAttributeValueUpdate { object, attributes, .. } if object == skua && attributes.len() == 3);
    coast.update(skua, [("Kind", &1i32.to_be_bytes()[..]), ("Speed", &[1, 2]), ("Name", &[0; 40_000])]).await?;
    coast.flush().await?;
    assert_eq!(attribute("Kind"), json!(["coast", "\"Tug\"", false]));
    assert_eq!(attribute("Speed"), json!(["coast", "01 02 (2 bytes)", true]));
    assert_eq!(attribute("Name"), json!(["coast", "(40000 bytes)", true]));
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn the_console_shows_nothing_that_the_control_protocol_hides() -> Outcome {
    let sky = sky_with_console(|_| {}).await;
    let federate = sky.connect("tcp").await.join("Rescue", "chief").create_with([control::module()]).await?;
    let mut chief = Operator::new(World::new(federate).await?).await.unwrap();
    chief.create_root("lamp").await.unwrap();
    chief.create_overlay("Plan", "Root").await.unwrap();
    chief.world().federate().flush().await?;
    let (page, model) = (api(&sky, "objects?federation=Rescue"), api(&sky, "model?federation=Rescue"));
    let class = |object: &Value| model["objects"][object["class"].as_u64().unwrap() as usize - 1]["name"].clone();
    assert_eq!(Vec::from_iter(page["objects"].as_array().unwrap().iter().map(class)), ["PermissionNode"]);
    assert_eq!(api(&sky, "overview?federation=Rescue")["objects"], 2);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn credentials_and_rights_are_those_of_the_other_listeners() -> Outcome {
    let data = tempfile::tempdir()?;
    let mut user = User::new("pilot");
    (user.join, user.create, user.destroy) = (vec!["Airspace".into()], vec![], vec![]);
    let token = format!("Bearer {}", user.add_to(data.path(), Some("blue sky"))?);
    let sky = Sky::with(|config| {
        config.listen.push("http://127.0.0.1:0?anonymous=false".into());
        config.data_dir = Some(data.path().into());
    })
    .await;
    let _members = (sky.join("tcp", "tower").await, sky.connect("tcp").await.create("Hidden", [airspace()]).await?);
    let ask = |path: &str, authorization: &str| {
        let headers = [("Authorization", authorization)];
        get(&format!("{}{path}", sky.url("http")), &headers[..usize::from(!authorization.is_empty())])
    };
    assert_eq!((ask("/healthz", ""), ask("/", "").0), ((200, "ok\n".into()), 200));
    let routes = ["overview", "declarations", "model", "objects"].map(|route| format!("/api/{route}?federation="));
    for route in routes {
        let statuses = [("Airspace", ""), ("Airspace", &token), ("Hidden", &token)];
        assert_eq!(statuses.map(|(federation, token)| ask(&format!("{route}{federation}"), token).0), [401, 200, 403]);
    }
    // "pilot:blue sky"
    for (path, authorization) in [("/metrics", &*token), ("/api/federations", "Basic cGlsb3Q6Ymx1ZSBza3k=")] {
        let (status, body) = ask(path, authorization);
        assert!(status == 200 && body.contains("Airspace") && !body.contains("Hidden"), "{body}");
        assert_eq!(ask(path, "").0, 401);
    }
    let refusals: Vec<_> = (0..11).map(|guess| ask("/metrics", &format!("Bearer {guess}"))).collect();
    assert!(refusals.iter().all(|(status, _)| *status == 401) && refusals[10].1.contains("too many"), "{refusals:?}");
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn other_origins_are_refused_and_a_federate_is_told_that_it_has_the_wrong_url() {
    let sky = sky_with_console(|_| {}).await;
    let own = sky.url("http");
    let cases: [(_, &[(&str, &str)], _); 9] = [
        ("/api/federations", &[("Origin", own), ("Sec-Fetch-Site", "same-origin")], 200),
        ("/api/federations", &[("Host", "localhost:80")], 200),
        ("/api/federations", &[("Origin", "http://127.0.0.1:1")], 403),
        ("/api/federations", &[("Origin", "null")], 403),
        ("/metrics", &[("Sec-Fetch-Site", "same-site")], 403),
        ("/metrics", &[("Host", "rebound.example")], 403),
        ("/", &[("Sec-Fetch-Site", "cross-site"), ("Sec-Fetch-Dest", "document")], 200),
        ("/", &[("Sec-Fetch-Site", "cross-site"), ("Sec-Fetch-Dest", "iframe")], 403),
        ("/api/overview", &[], 400),
    ];
    for (path, headers, status) in cases {
        assert_eq!(get(&format!("{own}{path}"), headers).0, status, "{path} {headers:?}");
    }
    refused(Rti::connect(own).await, federate_sdk::ExceptionKind::ConnectionFailed, "the console's URL");
}
