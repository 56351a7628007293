//! `rti record`, `rti replay` and `rti export`.

use federate_sdk::{Callback, Federate, FomModule, ResignAction};
use serde_json::{Value, json};

use crate::run::Run;
use crate::venue::*;

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/recording-v1.mcap");

fn lines(run: &Run) -> Vec<Value> {
    run.expect(0, &[]).out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// A constrained subscriber to every class of a model.
async fn audience(venue: &Venue, federation: &str, modules: &[String]) -> Federate {
    let federate = venue
        .connect()
        .await
        .join(federation, "audience")
        .create_with(modules.iter().map(FomModule::file))
        .await
        .unwrap();
    let fom = federate.fom().await.unwrap();
    for class in fom.object_classes().iter().rev().filter(|class| !fom.is_from_mim(class.definition())) {
        federate.subscribe(class.path(), federate.get_attribute_handles(class.path()).await.unwrap()).await.unwrap();
    }
    for class in fom.interaction_classes().iter().filter(|class| !fom.is_from_mim(class.definition())) {
        federate.subscribe_interaction(class.path()).await.unwrap();
    }
    constrain(&federate).await;
    federate
}

/// All that the federate gets on its way to a distant time.
async fn hear_all(federate: &Federate) -> Vec<String> {
    federate.time_advance_request(1e6).await.unwrap();
    let heard = until(federate, |it| matches!(it, Callback::TimeAdvanceGrant { .. })).await;
    let told = heard.iter().filter_map(|callback| match callback {
        Callback::Reflect(it) => {
            let values: Vec<_> = it.named_values().collect();
            Some(format!("{:?} {} {} {values:?} {:?}", it.time(), it.object().class_name(), it.name(), it.tag()))
        }
        Callback::Interaction(it) => {
            Some(format!("{:?} {} {:?}", it.time(), it.class_name(), Vec::from_iter(it.named_values())))
        }
        Callback::Remove(it) => Some(format!("{} is removed", it.name())),
        _ => None,
    });
    told.collect()
}

async fn hear_replay(venue: &Venue, file: &str, modules: &[String]) -> Vec<String> {
    let audience = audience(venue, "Review", modules).await;
    let replay = venue
        .start(&format!("replay URL Review {file} --time-managed --speed max --wait-for audience --synchronize Ready"));
    until(&audience, |it| matches!(it, Callback::AnnounceSynchronizationPoint { .. })).await;
    audience.synchronization_point_achieved("Ready", true).await.unwrap();
    let heard = hear_all(&audience).await;
    replay.finish().expect(0, &["were replayed into \"Review\""]);
    heard
}

async fn named(federate: &Federate, class: &str, name: &str) -> federate_sdk::ObjectInstanceHandle {
    federate.reserve_name(name).await.unwrap();
    until(federate, |it| matches!(it, Callback::ObjectInstanceNameReservationSucceeded { .. })).await;
    federate.register(class).named(name).await.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replay_under_time_management_gives_a_subscriber_what_it_got_live() -> Outcome {
    let (venue, modules) = (Venue::new().await, [format!("{MODELS}/airspace.xml")]);
    let recorder = venue.start("record URL Airspace sky.mcap --wait").notes("waiting for");
    let (first, second) = (venue.join("Airspace", "first").await, venue.join("Airspace", "second").await);
    let (recorder, live) = (recorder.notes("recording"), audience(&venue, "Airspace", &modules).await);
    for federate in [&first, &second] {
        federate.publish("Aircraft", ["Position"]).await?;
        federate.publish("Aircraft.Helicopter", ["Position"]).await?;
        federate.publish_interaction("Landing").await?;
        regulate(federate).await;
    }
    let (plane, helicopter) =
        (named(&first, "Aircraft", "G-ABCD").await, named(&second, "Aircraft.Helicopter", "LN-OBX").await);
    // The recorder gets these out of timestamp order, and the tie at 3 with the later federate's message first.
    second.update(helicopter, [("Position", [9])]).at(9.0).await?;
    second.update(helicopter, [("Position", [3])]).at(3.0).tag(b"low").await?;
    let mistake = second.send("Landing", [("Runway", [0])]).at(4.0).await?.unwrap();
    second.retract(mistake).await?;
    first.update(plane, [("Position", [3])]).at(3.0).await?;
    first.send("Landing", [("Runway", [27])]).at(2.0).await?;
    first.delete(plane).at(5.0).await?;
    let again = first.register("Aircraft").named("G-ABCD").await?;
    first.update(again, [("Position", [7])]).at(7.0).await?;
    first.flush().await?;
    second.update(helicopter, [("Position", [4])]).at(4.0).await?;
    for federate in [&second, &first] {
        federate.resign(ResignAction::DeleteObjects).await?;
    }
    let heard = hear_all(&live).await;
    assert_eq!(heard.len(), 9, "{heard:#?}");
    live.resign(ResignAction::NoAction).await?;
    venue.connect().await.destroy("Airspace").await?;
    recorder.finish().expect(0, &["events are in sky.mcap"]);
    assert_eq!(hear_replay(&venue, "sky.mcap", &modules).await, heard);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_recorded_demo_replays_with_the_same_objects_and_values_in_the_same_order() {
    let venue = Venue::new().await;
    let demo = venue.run("demo --seconds 4 --record demo.mcap");
    let heard =
        hear_replay(&venue, "demo.mcap", &[concat!(env!("CARGO_MANIFEST_DIR"), "/models/harbour.xml").into()]).await;
    let positions = heard.iter().filter(|line| line.contains("Position")).count();
    demo.expect(0, &[&format!("; {positions} positions arrived")]);

    // What Harbour Control told of the live run, made again from what the replay gave.
    let (mut retold, mut sighted) = (Vec::new(), Vec::new());
    for line in heard.iter().filter(|line| !line.contains("Berth")) {
        let words: Vec<_> = line.split(' ').collect();
        match words[..] {
            [name, "is", "removed"] => {
                sighted.retain(|(known, _)| *known != name);
                retold.push(format!("{name} has sailed"));
            }
            [_, _, name, ..] => {
                let is_moored = line.contains("[0, 0, 0, 0, 0, 0, 0, 0]");
                if !sighted.contains(&(name, is_moored)) {
                    sighted.push((name, is_moored));
                    retold.push(format!("{name} is {}", if is_moored { "alongside" } else { "sighted" }));
                }
            }
            _ => unreachable!(),
        }
    }
    let told =
        demo.out.lines().filter(|line| ["sighted", "alongside", "sailed"].iter().any(|word| line.contains(word)));
    let told: Vec<_> = told.map(|line| line.split_whitespace().skip(1).take(3).collect::<Vec<_>>().join(" ")).collect();
    assert!(told.len() > 8 && retold.starts_with(&told), "{told:?}\n{retold:?}");

    let mut sent = lines(&venue.run("export demo.mcap"));
    sent.retain(|line| line["event"] == "update");
    sent.sort_by_key(|line| (line["time"].as_f64().unwrap() as u64, line["federate"] != "Island Ferries"));
    let sent = sent.iter().map(|line| {
        let bytes = line["values"]["Position"].as_f64().unwrap().to_be_bytes();
        format!("Vessel {} [(\"Position\", {bytes:?})] []", line["object"].as_str().unwrap())
    });
    assert!(heard.iter().filter(|line| line.contains("Position")).map(|line| line.split_once(' ').unwrap().1).eq(sent));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_recording_follows_later_modules_and_restores_and_replays_in_the_order_of_sending() -> Outcome {
    let venue = Venue::new().await;
    let pilot = venue.join("Airspace", "pilot").await;
    pilot.publish("Aircraft", ["Callsign"]).await?;
    let plane = named(&pilot, "Aircraft", "G-ABCD").await;
    let recorder = venue.start("record URL Airspace sky.mcap");
    for round in 0..2 {
        until(&pilot, |it| matches!(it, Callback::ProvideAttributeValueUpdate { .. })).await;
        pilot.update(plane, [("Callsign", &[0, 0, 0, 1, 65][..5 - round])]).await?;
        if round == 0 {
            save_and_restore(&pilot).await;
        }
    }
    let balloonist =
        venue.connect().await.join("Airspace", "balloonist").modules([format!("{MODELS}/balloons.xml")]).await?;
    balloonist.publish("Aircraft.Balloon", ["Ballast"]).await?;
    balloonist.publish_directed("Aircraft.Balloon", ["Clearance"]).await?;
    pilot.flush().await?;
    let balloon = named(&balloonist, "Aircraft.Balloon", "Cloud").await;
    balloonist.send_directed("Clearance", balloon, [("Level", [0, 0, 0, 1, 9])]).await?;
    balloonist.flush().await?;
    recorder.interrupt().expect(0, &[]);
    venue.run("record URL Airspace sky.mcap").expect(1, &["sky.mcap exists", "--force"]);

    let summary = |file: &str| {
        let all = lines(&venue.run(&format!("export {file}")));
        Vec::from_iter(all.iter().map(|it| {
            json!([it["event"], it["class"], it["object"], it["values"], it["undecoded"]["Callsign"]["hex"]])
        }))
    };
    let mut expected = vec![
        json!(["register", "Aircraft", "G-ABCD", null, null]),
        json!(["update", "Aircraft", "G-ABCD", { "Callsign": [65] }, null]),
        json!(["restore", null, null, null, null]),
        json!(["register", "Aircraft", "G-ABCD", null, null]),
        json!(["update", "Aircraft", "G-ABCD", {}, "00000001"]),
        json!(["register", "Aircraft.Balloon", "Cloud", null, null]),
        json!(["interaction", "Clearance", "Cloud", { "Level": [9] }, null]),
    ];
    assert_eq!(summary("sky.mcap"), expected);
    venue.run("replay URL Refused sky.mcap --time-managed").expect(1, &["without --time-managed"]);

    let replay = venue.start("replay URL Review sky.mcap --speed 4 --wait-for starter").notes("waiting for");
    let recorder = venue.start("record URL Review again.mcap").notes("recording");
    let _starter = venue.connect().await.join("Review", "starter").await?;
    replay.finish().expect(0, &["6 events"]);
    recorder.interrupt().expect(0, &[]);
    let deletion = |class, name| json!(["delete", class, name, null, null]);
    expected[2] = deletion("Aircraft", "G-ABCD");
    expected.extend([deletion("Aircraft", "G-ABCD"), deletion("Aircraft.Balloon", "Cloud")]);
    assert_eq!(summary("again.mcap"), expected);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_recording_of_version_1_reads_whole_and_up_to_any_cut_and_damage_is_named() -> Outcome {
    let (venue, whole) = (Venue::new().await, std::fs::read(FIXTURE)?);
    let export = |bytes: &[u8]| {
        std::fs::write(venue.directory.path().join("it.mcap"), bytes).unwrap();
        venue.run("export it.mcap")
    };
    let (run, mut counts) = (export(&whole), Vec::new());
    let all = lines(&run);
    let request = all.iter().find(|line| line["class"] == "BerthRequest").unwrap();
    assert_eq!(
        json!([request["federate"], request["time"], request["values"]]),
        json!(["Island Ferries", 5.0, { "Vessel": "Puffin" }])
    );
    assert_eq!(run.err, "");
    for length in (whole.len() / 4..whole.len() - 1).step_by(97) {
        let cut = export(&whole[..length]);
        assert!(all.starts_with(&lines(cut.expect(0, &["was not closed"]))), "{length}");
        counts.push(lines(&cut).len());
    }
    assert!(
        counts.is_sorted() && counts.windows(2).all(|pair| pair[1] - pair[0] <= 2) && counts.last() == Some(&all.len()),
        "{counts:?}"
    );
    for length in (whole.len() * 2 / 3..).step_by(23).take(8) {
        export(&[&whole[..length], &[0; 4096]].concat()).expect(0, &["was not closed"]);
    }
    venue.run("replay URL Review it.mcap --speed max").expect(0, &["was not closed", "were replayed"]);
    assert_eq!(venue.connect().await.list_federations().await?, []);

    let changed = |from: &[u8], to: &[u8]| {
        let at = whole.windows(from.len()).rposition(|window| window == from).unwrap();
        export(&[&whole[..at], to, &whole[at + to.len()..]].concat())
    };
    changed(b"version\x01\0\0\x001", b"version\x01\0\0\x002").expect(1, &["it.mcap", "format version \"2\""]);
    changed(b"Position", b"Posotion").expect(1, &["it.mcap", "damaged"]);
    export(b"<objectModel/>").expect(1, &["no MCAP file"]);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_killed_recorder_leaves_what_it_had_received() -> Outcome {
    let venue = Venue::new().await;
    let pilot = venue.join("Airspace", "pilot").await;
    pilot.publish_interaction("Radio").await?;
    let recorder = venue.start("record URL Airspace sky.mcap").notes("recording");
    for _ in 0..100 {
        pilot.send("Radio", [("Text", [0; 4])]).await?;
    }
    while lines(&venue.run("export sky.mcap")).len() < 100 {}
    drop(recorder);
    assert_eq!(lines(venue.run("export sky.mcap").expect(0, &["was not closed"])).len(), 100);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replay_at_full_speed_goes_on_through_a_save() -> Outcome {
    let venue = Venue::new().await;
    let pilot = venue.join("Airspace", "pilot").await;
    let recorder = venue.start("record URL Airspace sky.mcap").notes("recording");
    pilot.publish("Aircraft", ["Callsign"]).await?;
    for number in 0..500 {
        named(&pilot, "Aircraft", &format!("G-{number}")).await;
    }
    pilot.resign(ResignAction::UnconditionallyDivestAttributes).await?;
    venue.connect().await.destroy("Airspace").await?;
    recorder.finish().expect(0, &[]);

    let tower = venue.join("Review", "tower").await;
    tower.subscribe("Aircraft", ["Callsign"]).await?;
    let replay = venue.start("replay URL Review sky.mcap --speed max");
    until(&tower, |it| matches!(it, Callback::Discover(_))).await;
    tower.request_federation_save("noon").await?;
    take_part_in_save(&tower).await;
    replay.finish().expect(0, &["were replayed"]);
    Ok(())
}
