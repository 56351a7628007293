//! Simulators, their units, and associated data.

use federate_sdk::ResignAction;
use serde_json::json;

use super::*;

fn loads(operator: &Operator) -> Vec<u32> {
    operator.view().simulators().iter().map(|simulator| simulator.load).collect()
}

#[tokio::test]
async fn units_go_to_the_least_loaded_capable_simulator_unless_one_is_named() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, _east) = control_room(&sky).await;
    let mut west = simulator(&sky, "west", &["Boat", "Helicopter"]).await;
    west.set_other_load(4);
    west.serve().await?;
    west.world().federate().flush().await?;
    let _west = Clock::start(west);
    let outcomes = chief.create_units((0..20).map(|number| NewUnit::new(&number.to_string(), "Boat", ROOT))).await?;
    assert_eq!((outcomes.iter().flatten().count(), loads(&chief)), (20, vec![12, 12]));
    let [east, west] = [0, 1].map(|at| chief.view().simulators()[at].id.clone());
    let heron = chief.create_unit(NewUnit::new("Heron", "Helicopter", ROOT)).await?;
    let named = chief.create_unit(NewUnit::new("Skua", "Boat", ROOT).on(&west)).await?;
    assert_eq!([heron.clone(), named].map(|it| chief.view().unit(&it).unwrap().simulator), [west.clone(), west]);
    refused(
        chief.create_unit(NewUnit::new("", "Helicopter", ROOT).on(&east)).await,
        RequestRefused,
        "cannot simulate \"Helicopter\"",
    );
    refused(chief.create_unit(NewUnit::new("", "Zeppelin", ROOT)).await, RequestRefused, "no simulator can");
    refused(
        chief.create_unit(NewUnit::new("", "Boat", ROOT).parameters(&json!({ "fuel": -1 }))).await,
        RequestRefused,
        "fuel: it must",
    );
    refused(chief.move_unit(&heron, None).await, RequestRefused, "no other simulator");
    Ok(())
}

#[tokio::test]
async fn groups_are_reassigned_and_deleted_with_their_members() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, _clock) = control_room(&sky).await;
    let fleet = chief.create_unit(NewUnit::new("Fleet", "Boat", "Coast")).await?;
    let pair = chief.create_unit(NewUnit::new("Pair", "Boat", "Coast").in_group(&fleet)).await?;
    let skua = chief.create_unit(NewUnit::new("Skua", "Boat", "Coast").in_group(&pair)).await?;
    let tern = chief.create_unit(NewUnit::new("Tern", "Boat", "Coast").in_group(&fleet)).await?;
    refused(chief.modify_unit(&fleet, UnitChange::Group(Some(skua.clone()))).await, RequestRefused, "member of itself");
    chief.modify_unit(&skua, UnitChange::Label("Auk".into())).await?;
    chief.reassign_unit(&pair, "Coast.Air").await?;
    let tree: Vec<_> =
        chief.view().hierarchy(&fleet).into_iter().map(|it| format!("{} {}", it.label, it.node)).collect();
    assert_eq!(tree, ["Fleet Coast", "Pair Coast.Air", "Auk Coast.Air", "Tern Coast"]);
    chief.modify_unit(&tern, UnitChange::Group(None)).await?;
    chief.delete_unit(&fleet).await?;
    assert_eq!((labels(&chief), loads(&chief)), (vec!["Tern".to_owned()], vec![1]));
    Ok(())
}

#[tokio::test]
async fn data_is_there_only_while_someone_asks_and_goes_with_the_last_to_leave_or_crash() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, clock) = control_room(&sky).await;
    let unit = estate(&mut chief, "Coast").await.unit;
    let (mut one, mut two) = (operator(&sky, "one", "Coast.Air").await, operator(&sky, "two", "Coast").await);
    let count = async |chief: &mut Operator| {
        clock.pass(0).await.and(chief.refresh().await.map_err(Into::into)).unwrap();
        chief.view().data(&unit, "UnitAssociatedData").len()
    };
    assert_eq!(count(&mut chief).await, 0);
    one.monitor(&unit).await?;
    two.monitor(&unit).await?;
    two.set_data(&unit, "SetEquipment", &json!({ "Searchlight": true })).await?;
    two.modify_unit(&unit, UnitChange::Parameters(json!({ "fuel": 5 }))).await?;
    one.refresh().await?;
    let equipment = one.view().data(&unit, "Equipment")[0];
    assert_eq!((equipment.get("Searchlight")?, equipment.get("Fuel")?), (Some(true), Some(5.0)));
    two.stop_monitoring(&unit).await?;
    assert_eq!(count(&mut chief).await, 3);
    one.world().federate().resign(ResignAction::UnconditionallyDivestAttributes).await?;
    assert_eq!(count(&mut chief).await, 0);
    two.monitor(&unit).await?;
    assert_eq!(count(&mut chief).await, 3);
    drop(two);
    soon(chief.wait_for(|view| view.data(&unit, "UnitAssociatedData").is_empty().then_some(()))).await?;
    Ok(())
}

#[tokio::test]
async fn a_unit_moves_with_its_task_and_a_simulator_sees_only_what_it_needs() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, east) = control_room(&sky).await;
    let owned = estates(&mut chief).await;
    let (unit, mut west) = (&owned[1].unit, simulator(&sky, "west", &["Boat"]).await);
    chief.task(unit, Tasking::Append(sail("Out", &owned[0].route))).await?;
    chief.monitor(unit).await?;
    east.pass(70).await?;
    let serve = async {
        loop {
            west.serve().await.and(west.wait().await).unwrap();
        }
    };
    tokio::select! { outcome = soon(chief.move_unit(unit, None)) => outcome?, () = serve => {} }
    west.serve().await?;
    let seen: Vec<_> = owned
        .iter()
        .flat_map(|it| [&it.overlay, &it.route, &it.unit])
        .filter(|it| west.view().object(it).is_some())
        .collect();
    assert_eq!((seen, west.units()), (vec![&owned[0].route, unit], vec![unit.clone()]));

    // The first simulator no longer moves it, and the second goes on from the first point.
    east.pass(500).await?;
    west.step(1500.0).await?;
    west.world().federate().flush().await?;
    chief.refresh().await?;
    assert!((chief.view().unit(unit).unwrap().position.latitude - (69.0 + 9.5 / 60.0)).abs() < 0.002);
    assert_eq!(
        (chief.view().behaviour_status(unit), loads(&chief)),
        (vec!["Sail: 1 of 2 points passed".to_owned()], vec![5, 1])
    );

    west.hand_over(unit, None).await?;
    let _west = Clock::start(west);
    soon(chief.wait_for(|view| view.simulators().iter().map(|it| it.load).eq([6, 0]).then_some(()))).await?;
    Ok(())
}

#[tokio::test]
async fn every_request_is_answered_even_if_its_simulator_leaves() -> Outcome {
    let sky = Sky::with(|config| config.limits.max_control_requests = 2).await;
    let (mut chief, east) = control_room(&sky).await;
    let unit = estate(&mut chief, "Coast").await.unit;
    for is_move in [false, true] {
        let mut deaf = simulator(&sky, "deaf", &["Boat", "Raft"]).await;
        deaf.serve().await?;
        let leave = async {
            deaf.wait().await?;
            deaf.world().federate().resign(ResignAction::NoAction).await
        };
        if is_move {
            refused(
                soon(async { tokio::join!(chief.move_unit(&unit, None), leave) }).await.0,
                RequestRefused,
                "\"deaf\" has left",
            );
        } else {
            let (outcomes, _) =
                soon(async { tokio::try_join!(chief.create_units(vec![NewUnit::new("", "Raft", ROOT); 3]), leave) })
                    .await?;
            assert!(outcomes.len() == 3 && outcomes.iter().all(Result::is_err), "{outcomes:?}");
        }
    }
    chief.task(&unit, Tasking::Clear).await?;
    drop(east);
    soon(chief.wait_for(|view| view.units().is_empty().then_some(()))).await?;
    refused(chief.task(&unit, Tasking::Clear).await, RequestRefused, "can see no unit");
    Ok(())
}

#[tokio::test]
async fn groups_make_no_circle_while_a_change_is_under_way_and_no_endless_chain() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, _clock) = control_room(&sky).await;
    let (mut slow, mut deputy) = (simulator(&sky, "slow", &["Raft"]).await, operator(&sky, "deputy", ROOT).await);
    let creation = chief.create_units(["Skua", "Tern"].map(|label| NewUnit::new(label, "Raft", "Coast")));
    let serving = async { while slow.wait().await.and(slow.serve().await).is_ok() {} };
    let made = tokio::select! { made = soon(creation) => made?, () = serving => panic!("the simulator has failed") };
    let [skua, tern] = [0, 1].map(|at| made[at].clone().unwrap());
    // The simulator serves no more, so whichever comes first stays under way.
    let refusal = tokio::select! {
        it = chief.modify_unit(&skua, UnitChange::Group(Some(tern.clone()))) => it,
        it = soon(deputy.modify_unit(&tern, UnitChange::Group(Some(skua.clone())))) => it,
    };
    refused(refusal, RequestRefused, "member of itself");

    let mut last = chief.create_unit(NewUnit::new("Top", "Boat", "Coast")).await?;
    for _ in 0..64 {
        last = chief.create_unit(NewUnit::new("Link", "Boat", "Coast").in_group(&last)).await?;
    }
    refused(chief.create_unit(NewUnit::new("End", "Boat", "Coast").in_group(&last)).await, RequestRefused, "64 above");
    Ok(())
}
