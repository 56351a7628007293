//! Orders within one federate.

use federate_sdk::ExceptionKind::FederateInternalError as Refused;
use federate_sdk::objects::ALL;
use serde_json::json;

use super::*;
use crate::support::refused;
use crate::support::worlds::{json, settle, story};

#[tokio::test]
async fn a_swap_keeps_objects_state_and_common_submodels_and_extended_objects_come_and_go() -> Outcome {
    let sky = Sky::new().await;
    let (mut host, mut onlooker) = (host(&sky, "two").await, world(&sky, "onlooker").await);
    onlooker.subscribe("Hull", ["Tag"]).await?;
    onlooker.subscribe("Wake", ["Tag"]).await?;
    host.carry_out(Order::create(boat("Skua", 5.0))).await?;
    as_crew(&mut host, "Skua", |it| it.wake_at("tea", 15.0)).await;
    for (time, configuration, expected) in [(10.0, "fine", 15.0), (20.0, "plain", 35.0), (30.0, "fine", 45.0)] {
        host.run_until(time).await?;
        host.carry_out(Order::swap("Skua", configuration)).await?;
        assert_eq!(
            (place(&host, "Skua"), objects(&host).len()),
            (expected, if configuration == "fine" { 2 } else { 1 })
        );
    }
    assert_eq!(log(&mut host, "Skua").await, ["15 tea"]);
    assert_eq!(host.model("Skua").unwrap().submodels().collect::<Vec<_>>(), ["fine", "crew"]);
    settle([host.world_mut(), &mut onlooker]).await;
    let comings: Vec<_> = story(&mut onlooker).into_iter().filter(|line| !line.ends_with("Tag")).collect();
    assert_eq!(comings, ["new Skua.Hull", "new Skua.Wake", "gone Skua.Wake", "new Skua.Wake"]);
    Ok(())
}

#[tokio::test]
async fn a_change_that_fails_or_is_not_listed_leaves_the_old_models_running() -> Outcome {
    let sky = Sky::new().await;
    let mut host = host(&sky, "one").await;
    host.carry_out(Order::create(boat("Skua", 0.0))).await?;
    host.carry_out(Order::create(NewModel::new("All", "Fleet"))).await?;
    host.carry_out(Order::swap("Pair", "fine")).await?;
    host.carry_out(Order::create(NewModel::new("Unlucky", "Convoy").entities(["C", "D"]).with("D", "at", &13)?))
        .await?;
    let before: Vec<_> = objects(&host).into_iter().map(str::to_owned).collect();
    for (order, cause) in [
        (Order::swap("Skua", "broken"), "dud of Skua: it is a dud"),
        (Order::split("Unlucky", "Boat"), "crew of D: the crew will not sail from 13"),
        (Order::swap("Skua", "fien"), "did you mean \"fine\""),
        (Order::swap("Skau", "fine"), "did you mean \"Skua\""),
        (Order::swap("Pair", "plain"), "does not allow Convoy to go from fine to plain"),
        (Order::split("All", "Boat"), "an aggregate cannot be split or merged"),
        (Order::merge("Many", "Fleet", ["Skua"]), "an aggregate cannot be split or merged"),
        (Order::merge("Many", "Convoy", ["Skua", "Skua"]), "each once"),
        (Order::merge("All", "Convoy", ["Skua"]), "a model named \"All\" already"),
        (Order::split("Skua", "Boat"), "does not allow Boat to split"),
        (Order::recover("Skua", "All", Recovery::Dormant), "does not allow Boat to recover Fleet"),
        (Order::create(boat("Other", 0.0).entities(["A"])), "\"A.Hull\" has a model already"),
        (Order::create(boat("Other", 0.0).entities(["E", "F"])), "one entity"),
        (Order::create(NewModel::new("Other", "Yacht")), "no allowed model type"),
    ] {
        refused(host.carry_out(order).await, Refused, cause);
    }
    assert_eq!(told(host.run_until(1500.0).await?), [""; 0]);
    assert_eq!(log(&mut host, "Skua").await, [""; 0]);
    assert_eq!((objects(&host), host.world().objects().len()), (before.iter().map(|it| &**it).collect(), before.len()));
    let renewed = host.world().objects().named("Skua.Hull").unwrap().get::<Contract>("Position")?.unwrap();
    assert_eq!(
        (renewed.start(), place(&host, "Skua"), models(&host)),
        (1000.0, 1500.0, vec!["All", "Pair", "Skua", "Unlucky"])
    );
    Ok(())
}

#[tokio::test]
async fn a_split_and_a_merge_keep_the_public_objects_and_the_collection() -> Outcome {
    let sky = Sky::new().await;
    let mut host = host(&sky, "one").await;
    let handles =
        |host: &Host| ["A.Hull", "B.Hull", "Pair.Convoy"].map(|it| host.world().objects().named(it).unwrap().handle());
    let before = handles(&host);
    host.run_until(10.0).await?;
    host.carry_out(Order::split("Pair", "Boat")).await?;
    assert_eq!(
        (models(&host), host.model("A").unwrap().collection_object()),
        (vec!["A", "B"], Some(("Pair", "Convoy")))
    );
    host.carry_out(Order::swap("B", "fine")).await?;
    host.run_until(20.0).await?;
    host.carry_out(Order::merge("Again", "Convoy", ["B", "A"])).await?;
    assert_eq!((place(&host, "A"), place(&host, "B"), handles(&host), objects(&host).len()), (20.0, 130.0, before, 3));
    let collection = json(host.world().objects().named("Pair.Convoy").unwrap());
    assert_eq!(collection, json!({ "Collection": "Pair", "Tag": "cargo", "Members": ["A", "B"] }));
    host.carry_out(Order::remove("Again")).await?;
    assert!(host.world().objects().is_empty());
    Ok(())
}

#[tokio::test]
async fn submodels_spawn_what_is_listed_and_their_errors_stop_nothing() -> Outcome {
    let sky = Sky::new().await;
    let mut host = host(&sky, "one").await;
    host.carry_out(Order::create(boat("Skua", 0.0))).await?;
    for parent in ["Skua", "Pair"] {
        as_crew(&mut host, parent, |context| {
            context.order(Order::create(boat(&format!("Tender of {parent}"), 3.0)));
            Ok(())
        })
        .await;
    }
    as_crew(&mut host, "Skua", |it| {
        it.wake_at("fail", 1.0).and(it.wake_at("later", 2.0)).and(it.wake_at("later", 3.0))
    })
    .await;
    as_crew(&mut host, "Skua", |it| it.wake_at("off", 4.0).map(|()| it.cancel("off"))).await;
    let told = told(host.run_until(10.0).await?);
    assert_eq!(
        told[..2],
        ["create Tender of Skua", "cannot create Tender of Pair: the scenario does not allow Convoy to spawn Boat"]
    );
    assert_eq!(told[2..], [r#"Fault { model: "Skua", submodel: "crew", cause: "it was asked to fail" }"#]);
    assert_eq!(log(&mut host, "Skua").await, ["3 later"]);
    assert_eq!(log(&mut host, "Pair").await, ["0 the scenario does not allow Convoy to spawn Boat"]);
    refused(
        host.call("Skua", |_: &mut Crew, it| it.set("Skua", "Hull", "Load", &1.0)).await,
        Refused,
        "published by hull",
    );
    refused(host.call("Skua", |_: &mut Crew, it| it.wake_at("past", 9.0)).await, Refused, "cannot be set to 9");
    Ok(())
}

#[tokio::test]
async fn several_models_simulate_one_entity_and_nested_submodels_link_to_their_nearest() -> Outcome {
    let sky = Sky::new().await;
    let mut host = host(&sky, "two").await;
    host.carry_out(Order::create(NewModel::new("Hulda", "Ship").with("Hulda", "at", &4)?)).await?;
    host.carry_out(Order::create(NewModel::new("Radio room", "Station").entities(["Hulda"]))).await?;
    assert_eq!(objects(&host), ["Hulda.Deck", "Hulda.Hull", "Hulda.Radio"]);
    let by_outer_crew =
        |_: &mut Crew, it: &mut Context<'_>| it.call::<dyn Drive, _>(|drive, _| Ok(drive.place("Hulda", 0.0)));
    assert_eq!(host.call("Hulda", by_outer_crew).await?, 4.0);
    // Only the outer crew, which is linked to the hull and not to the tender, minds this.
    refused(
        host.carry_out(Order::create(NewModel::new("X", "Ship").with("X", "at", &13)?)).await,
        Refused,
        "crew of X",
    );
    let error = host.carry_out(Order::create(NewModel::new("X", "Ship").with("X", "at", &13)?)).await.unwrap_err();
    assert!(!error.details().contains("deck.crew"), "{error}");
    Ok(())
}

#[tokio::test]
async fn a_boat_is_recovered_and_launched_in_each_of_the_three_ways() -> Outcome {
    let sky = Sky::new().await;
    let (mut host, mut onlooker) = (host(&sky, "two").await, world(&sky, "onlooker").await);
    onlooker.subscribe_interaction("ModelContainment").await?;
    onlooker.subscribe("Hull", ALL).await?;
    host.carry_out(Order::create(NewModel::new("Hulda", "Ship"))).await?;
    host.carry_out(Order::create(NewModel::new("Mast", "Station"))).await?;
    host.carry_out(Order::create(boat("Skua", 100.0))).await?;
    host.call::<dyn Drive, _>("Skua", |_, it| it.set("Skua", "Hull", "Load", &2.5)).await?;
    refused(
        host.carry_out(Order::recover("Hulda", "Mast", Recovery::TakenOver)).await,
        Refused,
        "does not publish Radio",
    );
    host.carry_out(Order::remove("Mast")).await?;
    for (way, runs, is_seen, place_at_launch) in [
        (Recovery::Contained, true, true, 110.0),
        (Recovery::TakenOver, false, true, 120.0),
        (Recovery::Dormant, false, false, 120.0),
    ] {
        let start = host.now();
        host.carry_out(Order::recover("Hulda", "Skua", way)).await?;
        assert_eq!(
            (models(&host).contains(&"Skua"), objects(&host).len()),
            (runs, 2 + usize::from(is_seen)),
            "{way:?}"
        );
        assert_eq!(host.model("Hulda").unwrap().aboard().collect::<Vec<_>>(), [("Skua", way)]);
        refused(host.carry_out(Order::remove("Hulda")).await, Refused, "has \"Skua\" aboard");
        host.run_until(start + 10.0).await?;
        host.carry_out(Order::launch("Hulda", "Skua")).await?;
        assert_eq!((place(&host, "Skua"), host.model("Hulda").unwrap().entities().len()), (place_at_launch, 1));
        assert_eq!(
            log(&mut host, "Hulda").await,
            [format!("{start} Skua {way:?}"), format!("{} Skua launched", start + 10.0)]
        );
    }
    refused(host.carry_out(Order::launch("Hulda", "Skua")).await, Refused, "no model aboard");
    settle([host.world_mut(), &mut onlooker]).await;
    assert_eq!(onlooker.objects().named("Skua.Hull").unwrap().get("Load")?, Some(2.5));
    let contained: Vec<_> = onlooker.take_interactions().iter().map(|it| json(it)["IsContained"].clone()).collect();
    assert_eq!(contained, [true, false]);
    assert_eq!(story(&mut onlooker).iter().filter(|line| line.starts_with("gone")).count(), 1);
    Ok(())
}
