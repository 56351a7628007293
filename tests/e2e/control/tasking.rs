//! Frames, their transitions and their changes, and the catalogue.

use serde_json::json;

use super::*;

fn watch(name: &str, transition: Transition) -> Frame {
    Frame::new(name).with(&Lookout {}).until(transition)
}

/// Frames that are done are in brackets.
fn row(operator: &Operator, unit: &Reference) -> String {
    let state = operator.view().tasking(unit).unwrap();
    let cell =
        |it: &FrameState| if it.status == FrameStatus::Done { format!("({})", it.name) } else { it.name.clone() };
    state.frames.iter().map(cell).chain(state.is_suspended.then(|| "!".to_owned())).collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn each_transition_ends_its_frame_when_it_should() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, clock) = control_room(&sky).await;
    let Estate { route, unit, .. } = estate(&mut chief, ROOT).await;
    let fast = |name| Frame::new(name).with(&Sail { route: route.clone(), speed: 1000.0 });
    let frames = [
        fast("all").with(&Join { unit: unit.clone() }),
        fast("any").with(&Lookout {}).until(Transition::AnyDone),
        watch("after", Transition::After(180.0)),
        watch("at", Transition::AtTime(600.0)),
        watch("order", Transition::OnOrder),
    ];
    for frame in frames {
        chief.task(&unit, Tasking::Append(frame)).await?;
    }
    chief.monitor(&unit).await?;
    let mut running = Vec::new();
    for _ in 0..12 {
        running.push(row(&chief, &unit).split(' ').find(|cell| !cell.starts_with('(')).unwrap().to_owned());
        clock.pass(1).await?;
        chief.refresh().await?;
    }
    assert_eq!(running.join(" "), "all all any any after after after at at at order order");
    assert_eq!(chief.view().tasking(&unit).unwrap().frames[2].transition(), Transition::After(180.0));
    Ok(())
}

#[tokio::test]
async fn every_way_of_changing_the_matrix() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, clock) = control_room(&sky).await;
    let Estate { route, unit, .. } = estate(&mut chief, ROOT).await;
    chief.monitor(&unit).await?;
    let stay = |name| watch(name, Transition::OnOrder);
    for (change, expected, status) in [
        (Tasking::Append(stay("a")), "a", "Lookout: nothing seen in 60 s"),
        (Tasking::Append(stay("c")), "a c", "Lookout: nothing seen in 120 s"),
        (Tasking::Insert(stay("b"), "c".into()), "a b c", "Lookout: nothing seen in 180 s"),
        (Tasking::Interrupt(sail("out", &route)), "out a b c", "Sail: 0 of 2 points passed"),
        (
            Tasking::SetParameters(Frame::new("out").with_json("Sail", json!({ "speed": 1000 }))),
            "out a b c",
            "Sail: 1 of 2 points passed",
        ),
        (Tasking::Suspend, "out a b c !", "Sail: 1 of 2 points passed"),
        (Tasking::Resume, "(out) a b c", "Lookout: nothing seen in 180 s"),
        (Tasking::Replace(stay("a")), "(out) a b c", "Lookout: nothing seen in 60 s"),
        (Tasking::Remove("b".into()), "(out) a c", "Lookout: nothing seen in 120 s"),
        (Tasking::Proceed, "(out) (a) c", "Lookout: nothing seen in 60 s"),
        (
            Tasking::SetTransition("c".into(), Transition::After(100.0)),
            "(out) (a) (c)",
            "Lookout: nothing seen in 120 s",
        ),
        (Tasking::Clear, "", ""),
    ] {
        chief.task(&unit, change.clone()).await?;
        if matches!(change, Tasking::SetParameters(_)) {
            assert_eq!(
                chief.view().task_parameters(&unit, "out", "Sail"),
                Some(json!({ "route": route, "speed": 1000.0 }))
            );
        }
        clock.pass(1).await?;
        chief.refresh().await?;
        assert_eq!(
            (&*row(&chief, &unit), &*chief.view().behaviour_status(&unit).concat()),
            (expected, status),
            "{change:?}"
        );
    }
    assert!(chief.view().data(&unit, "TaskParameters").is_empty());
    Ok(())
}

#[tokio::test]
async fn the_catalogue_comes_from_the_definitions_and_bad_parameters_are_refused_by_name() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, clock) = control_room(&sky).await;
    let Estate { route, unit, .. } = estate(&mut chief, ROOT).await;
    let catalogue = chief.view().catalogue(&chief.view().simulators()[0].id).unwrap();
    let schema = &catalogue["properties"]["Sail"];
    assert_eq!(
        (&schema["required"], &schema["description"]),
        (&json!(["route"]), &json!("Follows a route to its end."))
    );
    assert_eq!(
        schema["properties"]["speed"],
        json!({ "default": 20.0, "description": "In knots.", "format": "double", "type": "number" })
    );

    let append = |task, parameters| Tasking::Append(Frame::new("new").with_json(task, parameters));
    chief.task(&unit, Tasking::Append(Frame::new("out").with_json("Sail", json!({ "route": route })))).await?;
    for (change, cause) in [
        (append("Sail", json!({})), "Sail.route: it is required"),
        (append("Sail", json!({ "route": route, "sped": 1 })), "Sail.sped: there is no such parameter"),
        (append("Sail", json!({ "route": route, "speed": "fast" })), "Sail.speed: invalid type"),
        (append("Sail", json!({ "route": route, "speed": 0 })), "Sail.speed: it must be more than 0"),
        (append("Sail", json!({ "route": unit })), "Sail.route: it is no route"),
        (append("Sail", json!([route, 1])), "must be a JSON object"),
        (append("Sale", json!({})), "there is no task \"Sale\""),
        (Tasking::Append(sail("out", &route)), "a name of its own"),
        (Tasking::Remove("in".into()), "no frame \"in\""),
        (Tasking::SetTransition("out".into(), Transition::After(f64::NAN)), "Seconds"),
        (Tasking::SetParameters(Frame::new("out").with_json("Sail", json!({ "speed": -1 }))), "Sail.speed"),
    ] {
        refused(chief.task(&unit, change).await, RequestRefused, cause);
    }
    chief.monitor(&unit).await?;
    assert_eq!(
        (&*row(&chief, &unit), &chief.view().task_parameters(&unit, "out", "Sail").unwrap()["speed"]),
        ("out", &json!(20.0))
    );
    chief.erase(&route).await?;
    clock.pass(1).await?;
    chief.refresh().await?;
    assert_eq!(chief.view().behaviour_status(&unit), ["Sail: failed: the route has been erased"]);
    Ok(())
}

#[tokio::test]
async fn a_reference_is_checked_in_whatever_form_it_is_written() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, _clock) = control_room(&sky).await;
    let (sea, air) = (estate(&mut chief, "Coast.Sea").await, estate(&mut chief, "Coast.Air").await);
    let follow = Frame::new("follow").with_json("Join", json!({ "unit": [sea.unit.name()] }));
    let outcome = operator(&sky, "pilot", "Coast.Air").await.task(&air.unit, Tasking::Append(follow)).await;
    refused(outcome, RequestRefused, "not among the request's References");
    Ok(())
}
