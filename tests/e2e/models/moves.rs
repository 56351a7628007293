//! Models between federates and through saves, and failures on the way.

use federate_sdk::ExceptionKind::{FederateInternalError as Refused, NameNotFound};
use federate_sdk::ResignAction;
use federate_sdk::objects::ALL;

use super::*;
use crate::support::refused;
use crate::support::worlds::beside;

fn owns_all(host: &Host) -> bool {
    host.models().flat_map(Model::objects).all(|id| host.world().owns(id, "Tag").unwrap())
}

#[tokio::test]
async fn a_model_moves_with_its_objects_timers_and_interests_and_is_fetched_for_a_merge() -> Outcome {
    let sky = Sky::new().await;
    let (mut one, mut two, mut three) = (host(&sky, "one").await, host(&sky, "two").await, world(&sky, "three").await);
    three.watch("Hull", &federate_sdk::objects::Area::new([("ModelCollection", 0..1)])).await?;
    three.subscribe("Hull", ALL).await?;
    one.carry_out(Order::split("Pair", "Boat")).await?;
    one.carry_out(Order::swap("B", "fine")).await?;
    as_crew(&mut one, "B", |it| {
        it.wake_at("on the way", 0.25).and(it.wake_at("there", 3.0))?;
        it.watch("sees", Interest::in_class("Hull").collection("Pair").when(Query::within("Position", [4.0], 1.5)))
    })
    .await;
    one.carry_out(Order::hand_over("B", "two")).await?;
    assert_eq!(run_both(&mut one, &mut two, 5.0).await, [["hand B over to two"], ["Arrived(\"B\")"]]);
    assert_eq!((objects(&one), objects(&two)), (vec!["A.Hull", "Pair.Convoy"], vec!["B.Hull", "B.Wake"]));
    assert_eq!(log(&mut two, "B").await, ["1.5 on the way", "2.5 sees A.Hull", "3 there"]);
    assert!(owns_all(&one) && owns_all(&two));

    two.carry_out(Order::merge("Pair", "Convoy", ["A", "B"])).await?;
    two.carry_out(Order::merge("Never", "Convoy", ["Nobody"])).await?;
    let [_, told] = run_both(&mut one, &mut two, 10.0).await;
    assert_eq!(
        told[1..],
        ["cannot merge Nobody into Never: no federate has handed over \"Nobody\"", "merge A, B into Pair"]
    );
    assert_eq!(
        (models(&one), objects(&two), place(&two, "B")),
        (vec![], vec!["A.Hull", "B.Hull", "Pair.Convoy"], 117.0)
    );
    three.federate().flush().await?;
    three.catch_up().await?;
    assert!(three.objects().is_empty(), "the objects left their area on the way");
    Ok(())
}

#[tokio::test]
async fn a_hand_over_that_is_refused_or_not_answered_leaves_the_model_running_where_it_was() -> Outcome {
    let sky = Sky::new().await;
    let (mut one, mut two, _idle) = (host(&sky, "one").await, host(&sky, "two").await, world(&sky, "idle").await);
    one.carry_out(Order::create(NewModel::new("Mast", "Station"))).await?;
    refused(
        one.carry_out(Order::hand_over("Mast", "two")).await,
        Refused,
        "Licence of Modelled.Radio cannot be divested",
    );
    refused(one.carry_out(Order::hand_over("Pair", "nobody")).await, NameNotFound, "nobody");
    two.carry_out(Order::create(boat("Pair", 0.0))).await?;
    for (end, federate, cause) in [(2.0, "two", "a model named \"Pair\" already"), (4.0, "idle", "has no host")] {
        as_crew(&mut one, "Pair", |context| {
            context.order(Order::hand_over("Pair", federate));
            context.wake_at("kept", end)
        })
        .await;
        run_both(&mut one, &mut two, end).await;
        let log = log(&mut one, "Pair").await;
        assert!(log[0].contains(cause) && log[1] == format!("{end} kept") && owns_all(&one), "{log:?}");
    }
    Ok(())
}

#[tokio::test]
async fn when_another_federate_grabs_an_object_midway_the_rest_go_back() -> Outcome {
    let sky = Sky::new().await;
    let (mut one, mut two, mut thief) = (host(&sky, "one").await, host(&sky, "two").await, world(&sky, "thief").await);
    thief.publish("Hull", ALL).await?;
    thief.subscribe("Hull", ALL).await?;
    thief.answer_release_requests(|_, _| false);
    one.carry_out(Order::hand_over("Pair", "two")).await?;
    run_both(&mut one, &mut two, 1.0).await;
    thief.federate().flush().await?;
    thief.catch_up().await?;
    assert!(thief.acquire(thief.objects().named("B.Hull").unwrap().id(), ["Load"]).await?);
    let ([told, _], _) = beside(&mut thief, run_both(&mut one, &mut two, 2.0)).await;
    assert!(told[0].contains("\"B.Hull\" has another owner"), "{told:?}");
    assert_eq!((models(&one), models(&two), owns_all(&one)), (vec!["Pair"], vec![], true));
    Ok(())
}

#[tokio::test]
async fn whichever_federate_is_lost_midway_the_other_has_the_model() -> Outcome {
    // The objects are divested at 1. Before that, they go with a lost giver and are made again.
    for (loses_giver, time) in [false, true].into_iter().flat_map(|it| [0.0, 0.5, 1.0].map(|time| (it, time))) {
        let sky = Sky::new().await;
        let (mut one, mut two) = (host(&sky, "one").await, host(&sky, "two").await);
        let handle = one.world().objects().named("A.Hull").unwrap().handle();
        one.carry_out(Order::hand_over("Pair", "two")).await?;
        run_both(&mut one, &mut two, time).await;
        let (lost, mut left) = if loses_giver { (one, two) } else { (two, one) };
        lost.world().federate().resign(ResignAction::CancelThenDeleteThenDivest).await?;
        soon(left.run_until(5.0)).await?;
        assert_eq!((models(&left), place(&left, "B"), owns_all(&left)), (vec!["Pair"], 105.0, true));
        assert_eq!(left.world().objects().named("A.Hull").unwrap().handle() == handle, !loses_giver || time == 1.0);
    }
    Ok(())
}

#[tokio::test]
async fn objects_that_went_with_a_lost_taker_are_made_again() -> Outcome {
    let sky = Sky::new().await;
    let (mut one, mut two, mut taker) = (host(&sky, "one").await, host(&sky, "two").await, world(&sky, "taker").await);
    taker.publish("Hull", ALL).await?;
    taker.subscribe("Hull", ALL).await?;
    one.call::<dyn Drive, _>("Pair", |_, it| it.set("A", "Hull", "Load", &2.5)).await?;
    one.carry_out(Order::hand_over("Pair", "two")).await?;
    run_both(&mut one, &mut two, 1.0).await;
    two.world().federate().resign(ResignAction::CancelThenDeleteThenDivest).await?;
    // This one stands in for a taker that is lost after it has acquired one object.
    taker.federate().flush().await?;
    taker.catch_up().await?;
    assert!(taker.acquire(taker.objects().named("A.Hull").unwrap().id(), ALL).await?);
    taker.federate().resign(ResignAction::CancelThenDeleteThenDivest).await?;
    soon(one.run_until(5.0)).await?;
    assert_eq!((objects(&one), place(&one, "A"), owns_all(&one)), (vec!["A.Hull", "B.Hull", "Pair.Convoy"], 5.0, true));
    assert_eq!(one.world().objects().named("A.Hull").unwrap().get("Load")?, Some(2.5));
    Ok(())
}

#[tokio::test]
async fn a_restore_replays_the_same_story_even_from_the_middle_of_a_hand_over() -> Outcome {
    let sky = Sky::new().await;
    let (mut one, mut two, directory) = (host(&sky, "one").await, host(&sky, "two").await, tempfile::tempdir()?);
    one.world_mut().save_in(directory.path());
    one.carry_out(Order::split("Pair", "Boat")).await?;
    for model in ["A", "B"] {
        as_crew(&mut one, model, |it| {
            it.wake_at("second", 4.0).and(it.wake_at("first", 3.75)).and(it.wake_at("third", 4.0))?;
            it.watch("sees", Interest::in_class("Hull").collection("Pair").when(Query::within("Position", [3.0], 2.0)))
        })
        .await;
    }
    run_both(&mut one, &mut two, 2.0).await;
    one.carry_out(Order::hand_over("B", "two")).await?;
    one.world_mut().request_save_at("midway", 3.0).await?;
    for round in 0..3 {
        let [told, _] = run_both(&mut one, &mut two, 6.0).await;
        assert!(told.contains(&"hand B over to two".to_owned()), "{told:?}");
        let expected = ["1 sees A.Hull", "3.75 first", "4 second", "4 third", "5 not sees A.Hull"];
        assert_eq!([log(&mut one, "A").await, log(&mut two, "B").await], [expected; 2], "round {round}");
        assert!(owns_all(&one) && owns_all(&two));
        one.carry_out(Order::remove("A")).await?;
        two.carry_out(Order::swap("B", "fine")).await?;
        // The last round reads what version 1 wrote at the same point.
        let (file, fixture) =
            (std::fs::read_dir(directory.path())?.next().unwrap()?.path(), format!("{FIXTURES}/models.proxies"));
        if round == 1 {
            std::env::var_os("PARTITA_WRITE_FIXTURE").map(|_| std::fs::copy(&file, &fixture)).transpose()?;
            std::fs::copy(fixture, file)?;
        }
        let is_restored = async |two: &mut Host| {
            while !matches!(two.world_mut().next_event().await?, federate_sdk::objects::Event::Restored(_)) {}
            Ok(())
        };
        soon(async { tokio::try_join!(one.world_mut().restore("midway"), is_restored(&mut two)) }).await?;
    }
    Ok(())
}

#[tokio::test]
async fn of_two_models_with_one_name_that_go_to_one_federate_the_second_stays_where_it_was() -> Outcome {
    let sky = Sky::new().await;
    let (mut east, mut west, mut two) = (host(&sky, "east").await, host(&sky, "west").await, host(&sky, "two").await);
    for (giver, entity) in [(&mut east, "Skua"), (&mut west, "Tern")] {
        giver.carry_out(Order::create(NewModel::new("Twin", "Boat").entities([entity]))).await?;
        giver.carry_out(Order::hand_over("Twin", "two")).await?;
    }
    soon(async { tokio::try_join!(east.run_until(5.0), west.run_until(5.0), two.run_until(5.0)) }).await?;
    let hosts = [&east, &west, &two];
    assert_eq!(sorted(hosts.iter().flat_map(|it| objects(it))), ["Skua.Hull", "Tern.Hull"]);
    assert!(hosts.iter().all(|it| owns_all(it)) && objects(&two).len() == 1);
    Ok(())
}

#[tokio::test]
async fn an_interest_hears_of_a_removal_that_it_missed_on_its_way() -> Outcome {
    let sky = Sky::new().await;
    let (mut one, mut two) = (host(&sky, "one").await, host(&sky, "two").await);
    one.carry_out(Order::create(boat("Lookout", 0.0))).await?;
    as_crew(&mut one, "Lookout", |it| it.watch("sees", Interest::in_class("Hull").collection("Pair"))).await;
    run_both(&mut one, &mut two, 2.0).await;
    one.carry_out(Order::hand_over("Lookout", "two")).await?;
    one.carry_out(Order::remove("Pair")).await?;
    run_both(&mut one, &mut two, 6.0).await;
    assert_eq!(log(&mut two, "Lookout").await[2..], ["4 not sees gone"; 2]);
    Ok(())
}

#[tokio::test]
async fn a_carrier_recovers_a_boat_from_another_federate_which_simulates_its_radio() -> Outcome {
    let sky = Sky::new().await;
    let (mut east, mut two) = (host(&sky, "east").await, host(&sky, "two").await);
    two.carry_out(Order::create(NewModel::new("Hulda", "Ship"))).await?;
    east.carry_out(Order::create(NewModel::new("Radio room", "Station").entities(["Hulda"]))).await?;
    east.carry_out(Order::create(boat("Skua", 3.0))).await?;
    two.carry_out(Order::recover("Hulda", "Skua", Recovery::TakenOver)).await?;
    run_both(&mut east, &mut two, 5.0).await;
    assert_eq!((objects(&east), objects(&two)), (vec!["Hulda.Radio"], vec!["Hulda.Deck", "Hulda.Hull", "Skua.Hull"]));
    assert!(owns_all(&east) && owns_all(&two) && models(&two) == ["Hulda"]);
    Ok(())
}
