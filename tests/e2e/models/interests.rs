//! Contracts, and the two tiers of interest.

use federate_sdk::ExceptionKind::FederateInternalError as Refused;
use federate_sdk::fom::Value;

use super::*;
use crate::support::refused;

#[tokio::test]
async fn the_owner_is_called_back_when_the_truth_strays_past_the_tolerance() -> Outcome {
    let sky = Sky::new().await;
    let mut host = host(&sky, "one").await;
    host.run_until(10.0).await?;
    for (truth, expected) in [(10.9, 10.0), (11.1, -1.0)] {
        as_crew(&mut host, "Pair", |it| it.report("A", "Hull", "Position", &[truth])).await;
        host.run_until(10.0).await?;
        assert_eq!(place(&host, "A"), expected);
    }
    // The expiry of the contract that was replaced has gone with it.
    host.run_until(1005.0).await?;
    let start =
        |name| host.world().objects().named(name).unwrap().get::<Contract>("Position").unwrap().unwrap().start();
    assert_eq!([start("A.Hull"), start("B.Hull")], [10.0, 1000.0]);
    Ok(())
}

#[tokio::test]
async fn the_server_sends_only_the_collections_and_tags_that_are_watched() -> Outcome {
    let sky = Sky::new().await;
    let (mut one, mut two) = (host(&sky, "one").await, host(&sky, "two").await);
    for (name, collection, tag) in [("C", "Other", "cargo"), ("D", "Other", "pilot"), ("E", "", "")] {
        one.carry_out(Order::create(boat(name, 0.0).collection(collection).tag(tag))).await?;
    }
    two.carry_out(Order::create(boat("Lookout", 0.0))).await?;
    let anywhere = |interest: Interest| interest.when(Query::above("Position", 0, -1.0));
    let hulls = || Interest::in_class("Hull");
    for (end, interest, expected, known) in [
        (2.0, hulls().collection("Other").tag("pilot"), &["D"][..], 2),
        (4.0, hulls().collection("Pair"), &["A", "B"], 4),
        (6.0, hulls().tag("cargo"), &["A", "B", "C"], 5),
        (8.0, hulls(), &["A", "B", "C", "D", "E", "Lookout"], 6),
    ] {
        as_crew(&mut two, "Lookout", |it| it.watch("sees", anywhere(interest))).await;
        run_both(&mut one, &mut two, end).await;
        let log = log(&mut two, "Lookout").await;
        let seen = sorted(log.iter().map(|line| line.rsplit(' ').next().unwrap().trim_end_matches(".Hull")));
        assert_eq!((&seen[..], log.len(), two.world().objects().len()), (expected, expected.len(), known), "{log:?}");
    }
    one.carry_out(Order::remove("E")).await?;
    run_both(&mut one, &mut two, 9.0).await;
    assert_eq!(log(&mut two, "Lookout").await, ["8.5 not sees gone"]);
    let watch =
        async |two: &mut Host, interest| two.call("Lookout", |_: &mut Crew, it| it.watch("bad", interest)).await;
    refused(watch(&mut two, hulls().when(Query::above("Positon", 0, 0.0))).await, Refused, "did you mean \"Position\"");
    refused(watch(&mut two, Interest::in_class("ModelInitialization").tag("x")).await, Refused, "not below Modelled");
    Ok(())
}

#[tokio::test]
async fn a_query_on_a_predicted_value_triggers_when_it_becomes_true_with_no_new_update() -> Outcome {
    let sky = Sky::new().await;
    let (mut one, mut two) = (host(&sky, "one").await, host(&sky, "two").await);
    two.carry_out(Order::create(boat("Lookout", 0.0))).await?;
    // B goes out along a parabola and comes back.
    let arc = Contract::new(0.0, [0.0, 3.0]).rate([60.0, 0.0]).acceleration([-2.0, 0.0]).until(1e9);
    one.call::<dyn Drive, _>("Pair", |_, it| it.promise("B", "Hull", "Position", arc, 0.0)).await?;
    let when = |query| Interest::in_class("Hull").collection("Pair").when(query);
    as_crew(&mut two, "Lookout", |it| {
        it.watch("near", when(Query::within("Position", [504.0, 0.0], 5.0)))?;
        it.watch(
            "between",
            when(
                Query::above("Position", 0, 20.0)
                    .and(Query::below("Position", 0, 25.5))
                    .and(Query::below("Position", 1, 1.0)),
            ),
        )?;
        it.watch("loaded", when(Query::equals("Load", Value::Integer(3)).or(!Query::below("Load", 0, 9.0))))
    })
    .await;
    run_both(&mut one, &mut two, 60.0).await;
    // It is within 5 of (504, 0) where 60 t - t² is from 500 to 508.
    let [early, late] = [-1.0, 1.0].map(|sign| ((30.0 + sign * 392.0_f64.sqrt()) * 1e6).round() / 1e6);
    let expected = format!(
        "10 near B.Hull,{early} not near B.Hull,20 between A.Hull,25.5 not between A.Hull,{late} near B.Hull,50 not near B.Hull"
    );
    assert_eq!(log(&mut two, "Lookout").await.join(","), expected);

    for (end, load) in [(61.0, 3.0), (62.0, 10.0), (63.0, 4.0)] {
        one.call::<dyn Drive, _>("Pair", |_, it| it.set("A", "Hull", "Load", &load)).await?;
        run_both(&mut one, &mut two, end).await;
    }
    assert_eq!(log(&mut two, "Lookout").await, ["60.5 loaded A.Hull", "62.5 not loaded A.Hull"]);
    Ok(())
}

#[tokio::test]
async fn without_a_query_each_change_of_another_models_object_triggers_until_the_interest_ends() -> Outcome {
    let sky = Sky::new().await;
    let mut host = host(&sky, "one").await;
    host.carry_out(Order::create(boat("Lookout", 0.0))).await?;
    as_crew(&mut host, "Lookout", |it| it.watch("any", Interest::in_class("Hull"))).await;
    host.run_until(1.0).await?;
    assert_eq!(sorted(log(&mut host, "Lookout").await.iter().map(|it| &**it)), ["0 any A.Hull", "0 any B.Hull"]);
    for (end, load) in [(2.0, 1.0), (3.0, 1.0), (4.0, 2.0)] {
        host.call::<dyn Drive, _>("Pair", |_, it| it.set("B", "Hull", "Load", &load)).await?;
        host.run_until(end).await?;
    }
    as_crew(&mut host, "Lookout", |it| {
        it.unwatch("any");
        Ok(())
    })
    .await;
    host.run_until(2000.0).await?;
    assert_eq!(log(&mut host, "Lookout").await, ["1 any B.Hull", "3 any B.Hull"]);
    Ok(())
}
