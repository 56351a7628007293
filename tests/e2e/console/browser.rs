//! The console's page, in a real browser.

use std::time::{Duration, Instant};

use federate_sdk::{Callback, Federate, FomModule, ObjectInstanceHandle, ResignAction};
use rti_server::User;
use serde_json::json;
use tokio::sync::watch;

use super::chromium::Chromium;
use super::*;

fn module(name: &str) -> FomModule {
    FomModule::file(format!("{}/../federate-sdk/examples/models/{name}", env!("CARGO_MANIFEST_DIR")))
}

async fn launch(federate: &Federate, name: &str) -> ObjectInstanceHandle {
    federate.reserve_name(name).await.unwrap();
    while !matches!(next(federate).await, Callback::ObjectInstanceNameReservationSucceeded { .. }) {}
    federate.register("Boat").named(name).await.unwrap()
}

/// Moves its boats at each step, until the time that `limit` holds.
async fn sail(
    federate: Federate,
    boats: Vec<ObjectInstanceHandle>,
    step: f64,
    mut limit: watch::Receiver<f64>,
) -> Outcome {
    let mut pace = tokio::time::interval(Duration::from_secs_f64(step / 20.0));
    for time in (1..).map(|steps| f64::from(steps) * step) {
        limit.wait_for(|limit| time <= *limit).await?;
        pace.tick().await;
        for (number, boat) in (0..).map(f64::from).zip(&boats) {
            let values = [
                ("Latitude", 69.0 + number / 8.0 + time / 4096.0),
                ("Longitude", 18.5 - time / 2048.0),
                ("Speed", 9.5 + number),
            ];
            federate.update(*boat, values.map(|(name, value)| (name, value.to_be_bytes()))).at(time).await?;
        }
        federate.time_advance_request(time).await?;
        while !matches!(federate.next_callback().await?, Some(Callback::TimeAdvanceGrant { .. })) {}
    }
    Ok(())
}

/// Five federates in step. The tugs stop at the time that the result is set to.
async fn fjord(sky: &Sky) -> watch::Sender<f64> {
    let (tugs_limit, never) = (watch::Sender::new(f64::MAX), watch::channel(f64::MAX).1);
    let crews: [(&str, &[&str], f64); 5] = [
        ("Ferries", &["Puffin", "Tern", "Eider", "Fulmar"], 4.0),
        ("Lifeboats", &["Skua", "Petrel"], 1.0),
        ("Tugs", &["Walrus", "Orca", "Narwhal"], 2.0),
        ("Fishing fleet", &["Cod", "Saithe", "Ling"], 20.0),
        ("Traffic centre", &[], 1.0),
    ];
    let mut ready = Vec::new();
    for (name, boats, step) in crews {
        let modules = [module("boats.xml")].into_iter().chain((name == "Traffic centre").then(|| module("locks.xml")));
        let federate = sky.connect("tcp").await.join("Fjord", name).create_with(modules).await.unwrap();
        regulate(&federate, step).await;
        constrain(&federate).await;
        let mut handles = Vec::new();
        for boat in boats {
            federate.publish("Boat", ["Latitude", "Longitude", "Speed", "Kind"]).await.unwrap();
            federate.publish_interaction("Distress").await.unwrap();
            handles.push(launch(&federate, boat).await);
        }
        if matches!(name, "Lifeboats" | "Traffic centre") {
            federate.subscribe("Boat", ["Latitude", "Longitude"]).await.unwrap();
            federate.subscribe_interaction("Distress").await.unwrap();
        }
        if name == "Traffic centre" {
            federate.subscribe("Weather", ["Wind"]).await.unwrap();
        }
        ready.push((federate, handles, step, if name == "Tugs" { tugs_limit.subscribe() } else { never.clone() }));
    }
    for (federate, boats, step, limit) in ready {
        tokio::spawn(async move { sail(federate, boats, step, limit).await.is_ok() });
    }
    tugs_limit
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Chromium and ChromeDriver"]
async fn the_console_names_a_stalled_federate_and_shows_classes_and_values() {
    let (page, sky) = (Chromium::start(), sky_with_console(|_| {}).await);
    page.open(sky.url("http"));
    page.see("No federation is running");
    let tugs_limit = fjord(&sky).await;
    page.follow("Fjord");
    page.see("Nothing is stuck");
    page.wait_until("document.querySelector('.trace').points.length > 30");
    tugs_limit.send_replace(0.0);
    let stalled = Instant::now();
    page.see("Tugs holds back Ferries, Lifeboats, Fishing fleet and Traffic centre");
    eprintln!("the console named the blocker after {:?}", stalled.elapsed());
    page.see("This has lasted 3.");
    assert_eq!(page.evaluate("document.querySelector('.chart .marked').textContent"), "Tugs");
    page.photograph("overview");
    page.emulate(700, 1300, "dark");
    page.see("This has lasted 5.");
    page.photograph("narrow");
    page.emulate(1360, 850, "light");
    page.follow("Partita");
    page.see("held back by Tugs");
    page.photograph("federations");
    tugs_limit.send_replace(f64::MAX);

    page.follow("Fjord");
    page.follow("Publish and subscribe");
    page.see("Boat pub pubsub pub pub sub Weather no publisher sub");
    page.photograph("declarations");
    page.follow("Boat");
    page.see("Lock locks.xml");
    page.see("Latitude Degrees HLAreliable, timestamp order Ferries, Lifeboats, Tugs and Fishing fleet Lifeboats and Traffic centre");
    page.photograph("classes");
    page.follow("Show its objects");
    page.follow("Orca");
    page.see("Speed Tugs 10.5");
    page.photograph("objects");
    assert_eq!(page.errors(), json!([]));
    let foreign = "performance.getEntriesByType('resource').filter((it) => !it.name.startsWith(location.origin))";
    assert_eq!(page.evaluate(foreign), json!([]));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Chromium and ChromeDriver"]
async fn the_console_signs_in_over_https_keeps_names_as_text_and_pages_through_a_hundred_thousand_objects() -> Outcome {
    const MARKUP: &str = "<img src=x onerror=alert(1)>&#";
    let data = tempfile::tempdir()?;
    User::new("chief").add_to(data.path(), Some("høy sjø"))?;
    let sky = Sky::with(|config| {
        config.listen.push("https://127.0.0.1:0?anonymous=false".into());
        config.data_dir = Some(data.path().into());
    })
    .await;
    let rti = sky.connect("tcp").await;
    let fleet = rti.join(MARKUP, format!("{MARKUP}\u{202e}")).create_with([module("boats.xml")]).await?;
    fleet.publish("Boat", ["Name"]).await?;
    for _ in 0..100_000 {
        fleet.register("Boat").await?;
    }
    let boat = launch(&fleet, MARKUP).await;

    let page = Chromium::start();
    page.open(sky.url("https"));
    for (password, outcome) in [("wrong", "neither a known token"), ("høy sjø", "100,001")] {
        page.see("Password or token");
        page.type_in("[name=user]", "chief");
        page.type_in("[name=secret]", password);
        page.click("#login button");
        page.see(outcome);
    }
    page.follow(MARKUP);
    page.see(&format!("{MARKUP}\\u{{202e}} running"));
    page.follow("Objects");
    page.see("100,001 in all, page 1");
    page.click("#next");
    page.see("page 2");
    page.type_in("[type=search]", "ONERROR");
    page.see(&format!("{MARKUP} Boat"));
    page.click("#ask");
    hear!(fleet, Callback::ProvideAttributeValueUpdate { object, .. } if object == boat);
    fleet.update(boat, [("Name", fleet.fom().await?.codec("HLAunicodeString")?.encode(MARKUP)?)]).await?;
    page.see(&format!("Name = \"{MARKUP}\""));
    assert_eq!(page.evaluate("document.querySelectorAll('img').length"), 1);

    fleet.resign(ResignAction::DeleteObjects).await?;
    rti.destroy(MARKUP).await?;
    page.follow("All federations");
    page.see("No federation is running");
    sky.shutdown().await;
    page.see("no answer from the server");
    Ok(())
}
