//! `rti monitor`, `rti federations`, `rti resign`, `rti save`, and the help.

use federate_sdk::{Callback, ResignAction};
use serde_json::json;

use crate::venue::*;

#[tokio::test(flavor = "multi_thread")]
async fn the_monitor_names_a_stalled_federate_and_resigning_it_frees_the_others() -> Outcome {
    let venue = Venue::new().await;
    let (tower, pilot) = (venue.join("Airspace", "tower").await, venue.join("Airspace", "pilot\u{1b}[2J").await);
    regulate(&tower).await;
    constrain(&pilot).await;
    pilot.register_synchronization_point("Ready").await?;
    pilot.synchronization_point_achieved("Ready", true).await?;
    pilot.time_advance_request(5.0).await?;
    pilot.flush().await?;

    let run = venue.run("monitor URL Airspace --once --json");
    let picture = run.expect(0, &[]).json();
    let federates = picture["federates"].as_array().unwrap().iter();
    let federates: Vec<_> =
        federates.map(|it| json!([it["name"], it["waiting_for"], it["lookahead"], it["requested_time"]])).collect();
    assert_eq!(federates, [json!(["tower", [], 1.0, null]), json!([pilot.name(), ["tower"], null, 5.0])]);
    assert_eq!(picture["synchronization_points"], json!([{ "label": "Ready", "waiting_for": ["tower"] }]));
    let words = [
        r#""tower" holds back "pilot\u{1b}[2J", for "#,
        "it has not asked to advance, and may still send at time 1.",
        r#"The synchronization point "Ready" waits for "tower"."#,
        r#"constrained 0 - 0 0 0 wants 5, waits for "tower""#,
        "Modules: airspace.xml",
    ];
    let listed = venue.run("federations URL");
    listed.expect(0, &[r#"Airspace HLAfloat64Time 2 "tower" and "pilot"#]);
    let text = venue.run("monitor URL Airspace --once");
    assert!([&run, &listed, text.expect(0, &words)].iter().all(|run| !run.out.contains('\u{1b}')));
    assert_eq!(venue.run("federations URL --json").json()["federations"][0]["federates"][0]["name"], "tower");

    venue.run("resign URL Airspace towr").expect(1, &["no federate named \"towr\"", "\"tower\""]);
    venue.run("resign URL Airspace tower").expect(0, &["\"tower\" has been resigned"]);
    until(&pilot, |it| matches!(it, Callback::TimeAdvanceGrant { .. })).await;
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_running_monitor_sees_rates_outlasts_a_restore_and_ends_with_the_federation() -> Outcome {
    let venue = Venue::new().await;
    let pilot = venue.join("Airspace", "pilot").await;
    pilot.publish_interaction("Radio").await?;
    let mut monitor = venue.start("monitor URL Airspace --json --interval 0.02");
    while monitor.prints("\"pilot\"").contains("\"interactions_sent_per_s\":0.0") {
        pilot.send("Radio", [("Text", b"hello")]).await?;
    }
    save_and_restore(&pilot).await;
    let tower = venue.join("Airspace", "tower").await;
    monitor.prints("\"tower\"");
    for federate in [pilot, tower] {
        federate.resign(ResignAction::NoAction).await?;
    }
    venue.connect().await.destroy("Airspace").await?;
    monitor.finish().expect(0, &["\"Airspace\" has been destroyed"]);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_save_is_requested_and_one_that_hangs_is_explained_and_aborted() -> Outcome {
    let venue = Venue::new().await;
    let (tower, pilot) = (venue.join("Airspace", "tower").await, venue.join("Airspace", "pilot").await);
    let save = venue.start("save URL Airspace noon");
    take_part_in_save(&tower).await;
    venue.run("monitor URL Airspace --once").expect(0, &["A save waits for \"pilot\"."]);
    take_part_in_save(&pilot).await;
    save.finish().expect(0, &["has been saved as \"noon\""]);

    venue.run("save URL Airspace dusk --timeout 0.05").expect(1, &["aborted: \"tower\" and \"pilot\" had not saved"]);
    until(&tower, |it| matches!(it, Callback::FederationNotSaved { .. })).await;
    venue.connect().await.create("Empty", [format!("{MODELS}/airspace.xml")]).await?;
    venue.run("save URL Empty noon").expect(1, &["none has joined"]);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn errors_say_what_to_do_next_and_help_has_examples() {
    let venue = Venue::new().await;
    venue
        .run("monitor URL Harbour --once")
        .expect(1, &["no federation is named \"Harbour\"", "help: `rti federations"]);
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    venue.run(&format!("federations {closed}")).expect(1, &["help: start a server with `rti-server`"]);
    venue.run("fom diff --help").expect(0, &["Examples: rti fom diff old.xml new.xml"]);
    venue.run("completions bash").expect(0, &["--time-managed"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_demo_keeps_running_with_a_console_until_it_is_interrupted() -> Outcome {
    let mut demo = Venue::new().await.start("demo --keep-running");
    let console = demo.prints("The console is at ").rsplit(' ').next().unwrap().to_owned();
    demo.prints("is sighted");
    let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
    let listed: serde_json::Value = agent.get(console + "api/federations").call()?.body_mut().read_json()?;
    assert_eq!(listed["federations"][0]["federates"], 3);
    demo.interrupt().expect(0, &[]);
    Ok(())
}
