//! Observers watch, and count for nothing.

use federate_sdk::ExceptionKind::*;
use federate_sdk::mom::{self, FederateAttributes, Holdup, Report, Request};
use federate_sdk::{Callback, Federate, FomModule, ResignAction, Rti, Switch};
use rti_server::User;

use crate::support::*;

async fn observe(sky: &Sky) -> Federate {
    sky.connect("tcp").await.join("Airspace", "").as_observer().modules([mom::monitor_module()]).await.unwrap()
}

#[tokio::test]
async fn an_observer_takes_no_part_and_the_others_cannot_tell_that_it_is_there() -> Outcome {
    let sky = Sky::new().await;
    let pilot = sky.join("tcp", "pilot").await;
    pilot.set_switch(Switch::ObjectClassRelevanceAdvisory, true).await?;
    pilot.publish("Aircraft", ["Callsign"]).await?;
    pilot.subscribe(FederateAttributes::CLASS, ["HLAfederateName"]).await?;
    pilot.subscribe("HLAmanager.HLAfederation", ["HLAfederatesInFederation"]).await?;
    sent_so_far(&pilot).await;

    let observer = observe(&sky).await;
    observer.subscribe("Aircraft", ["Callsign"]).await?;
    refused(observer.publish("Aircraft", ["Callsign"]).await, Unauthorized, "only watches");
    refused(observer.publish_interaction("Radio").await, Unauthorized, "only the MOM's requests");
    refused(observer.enable_time_regulation(1.0).await, Unauthorized, "enableTimeRegulation");
    refused(observer.enable_time_constrained().await, Unauthorized, "only watches");
    refused(observer.register_synchronization_point("Ready").await, Unauthorized, "only watches");
    assert_eq!(sent_so_far(&pilot).await.len(), 0);
    let rti = sky.connect("tcp").await;
    assert_eq!(rti.list_members("Airspace").await?.len(), 1);

    pilot.register_synchronization_point("Ready").await?;
    pilot.synchronization_point_achieved("Ready", true).await?;
    assert!(matches!(sent_so_far(&pilot).await.last(), Some(Callback::FederationSynchronized { .. })));
    pilot.update(pilot.register("Aircraft").await?, [("Callsign", b"G-ABCD")]).await?;
    discovery(&observer).await;
    hear!(observer, Callback::Reflect(update) if update.value("Callsign") == Some(b"G-ABCD"));

    pilot.resign(ResignAction::DeleteObjects).await?;
    rti.destroy("Airspace").await?;
    hear!(observer, Callback::Remove(_));
    hear!(observer, Callback::FederateResigned { reason } if reason.contains("destroyed"));
    Ok(())
}

#[tokio::test]
async fn an_observer_joins_a_save_and_counts_for_neither_it_nor_the_restore() -> Outcome {
    let sky = Sky::new().await;
    let (pilot, early) = (sky.join("tcp", "pilot").await, observe(&sky).await);
    pilot.publish("Aircraft", ["Callsign"]).await?;
    pilot.register("Aircraft").await?;
    early.subscribe("Aircraft", ["Callsign"]).await?;
    early.request_federation_save("noon").await?;
    hear!(pilot, Callback::InitiateFederateSave { .. });

    let late = observe(&sky).await;
    late.mom().subscribe_objects().await?;
    refused(late.request_class_values("Aircraft", ["Callsign"], b"").await, SaveInProgress, "noon");
    let members = sent_so_far(&late).await.into_iter().filter_map(|callback| match callback {
        Callback::Reflect(update) => update.value("HLAfederateState").map(<[u8]>::to_vec),
        _ => None,
    });
    assert_eq!(members.collect::<Vec<_>>(), [3i32.to_be_bytes()]);
    late.resign(ResignAction::NoAction).await?;
    pilot.federate_save_begun().await?;
    pilot.federate_save_complete().await?;
    hear!(pilot, Callback::FederationSaved);
    discovery(&early).await;
    hear!(early, Callback::FederationSaved);

    // The save holds one observer, and the federation has two.
    let other = observe(&sky).await;
    pilot.request_federation_restore("noon").await?;
    while !matches!(next(&pilot).await, Callback::InitiateFederateRestore { .. }) {}
    pilot.federate_restore_complete().await?;
    hear!(pilot, Callback::FederationRestored);
    for observer in [early, other] {
        hear!(observer, Callback::FederationRestored);
        hear!(observer, Callback::FederateResigned { reason } if reason.contains("restored"));
    }
    Ok(())
}

#[tokio::test]
async fn an_observer_of_all_misses_nothing_of_a_later_module() -> Outcome {
    let sky = Sky::new().await;
    let pilot = sky.join("tcp", "pilot").await;
    pilot.publish("Aircraft.Helicopter", ["Winch"]).await?;
    for _ in 0..2000 {
        pilot.register("Aircraft.Helicopter").await?;
    }
    pilot.flush().await?;
    let observer = sky.connect("tcp").await.join("Airspace", "").as_observer_of_all().await?;
    for _ in 0..2000 {
        hear!(observer, Callback::Discover(found) if found.object().class_name() == "Aircraft.Helicopter");
    }
    let modules = [FomModule::from_bytes("balloons.xml", BALLOONS)];
    let balloonist = sky.connect("tcp").await.join("Airspace", "balloonist").modules(modules).await?;
    balloonist.publish("Aircraft.Balloon", ["Ballast"]).await?;
    balloonist.publish_directed("Aircraft.Balloon", ["Clearance"]).await?;
    let balloon = balloonist.register("Aircraft.Balloon").await?;
    balloonist.update(balloon, [("Ballast", [7])]).await?;
    balloonist.send_directed("Clearance", balloon, [("Level", [9])]).await?;
    hear!(observer, Callback::Discover(found) if found.object().class_name() == "Aircraft.Balloon");
    hear!(observer, Callback::Reflect(update) if update.value("Ballast") == Some(&[7]));
    hear!(observer, Callback::Interaction(clearance) if clearance.target() == Some(balloon));
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn an_observer_that_reads_nothing_slows_nobody_and_is_told_why_it_is_dropped() -> Outcome {
    let sky = Sky::with(|config| {
        config.limits.max_observer_backlog_bytes = 8 << 20;
        config.stall_timeout = 2 * PATIENCE;
    })
    .await;
    let pilot = sky.join("tcp", "pilot").await;
    let observer = sky.connect("tcp").await.join("Airspace", "").as_observer_of_all().await?;
    pilot.publish_interaction("Radio").await?;
    let (text, sent) = (vec![0; 1 << 20], 200);
    for _ in 0..sent {
        soon(pilot.send("Radio", [("Text", &text)])).await?;
    }
    soon(pilot.flush()).await?;
    let mut heard = 0;
    while let Callback::Interaction(_) = next(&observer).await {
        heard += 1;
    }
    assert!(heard < sent, "{heard}");
    Ok(())
}

#[tokio::test]
async fn the_cause_of_a_holdup_is_the_regulator_that_is_not_waiting() -> Outcome {
    let sky = Sky::new().await;
    let [tower, pilot, radar] =
        [sky.join("tcp", "tower").await, sky.join("tcp", "pilot").await, sky.join("tcp", "radar").await];
    for federate in [&tower, &pilot] {
        regulate(federate, 1.0).await;
    }
    for (federate, time) in [(&pilot, 3.0), (&radar, 9.0)] {
        constrain(federate).await;
        federate.time_advance_request(time).await?;
        federate.flush().await?;
    }
    let observer = observe(&sky).await;
    observer.mom().subscribe_reports().await?;
    observer.mom().send(&Request::Waits {}).await?;
    let report = hear!(observer, Callback::Interaction(report) => report);
    let Some(Report::Waits { waits }) = observer.mom().report(&report)? else { panic!("{report:?}") };
    assert_eq!(waits[1].blockers.len(), 2);
    let holdups = Holdup::all(&waits).into_iter().map(|it| (it.blocker.unwrap().name, it.waiting.join(" ")));
    assert_eq!(holdups.collect::<Vec<_>>(), [("tower".into(), "pilot radar".into())]);
    Ok(())
}

#[tokio::test]
async fn the_right_to_watch_allows_observing_and_no_more() -> Outcome {
    let data = tempfile::tempdir()?;
    let mut user = User::new("auditor");
    (user.create, user.destroy, user.join, user.manage, user.watch) =
        (vec![], vec![], vec![], vec![], vec!["Air*".into()]);
    let token = user.add_to(data.path(), None)?;
    let sky = Sky::with(|config| config.data_dir = Some(data.path().into())).await;
    let pilot = sky.join("tcp", "pilot").await;
    let rti = Rti::connect(sky.url("tcp")).token(&token).await?;
    refused(rti.join("Airspace", "auditor").await, Unauthorized, "may not join");
    refused(rti.join("Harbour", "").as_observer().await, Unauthorized, "may not watch");
    let balloons = [FomModule::from_bytes("balloons.xml", BALLOONS)];
    refused(rti.join("Airspace", "").as_observer().modules(balloons).await, Unauthorized, "may not join");

    let observer = rti.join("Airspace", "").as_observer().modules([mom::monitor_module()]).await?;
    refused(observer.request_federation_save("noon").await, Unauthorized, "right to manage");
    observer.mom().subscribe_reports().await?;
    let (federate, action) = (pilot.handle(), ResignAction::NoAction);
    observer.mom().send(&Request::ResignFederationExecution { federate, action }).await?;
    hear!(observer, Callback::Interaction(report) if report.class_name().ends_with("HLAreportMOMexception"));
    Ok(pilot.flush().await?)
}
