//! The tree, roles and overlays, through the SDK.

use std::path::Path;

use federate_sdk::ExceptionKind::*;
use federate_sdk::ResignAction;
use federate_sdk::objects::Event;
use futures_util::future::join_all;

use super::*;

#[tokio::test]
async fn figure_2_holds_for_every_role_and_node() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, _clock) = control_room(&sky).await;
    let owned = estates(&mut chief).await;
    for (row, role) in NODES.into_iter().enumerate() {
        let mut operator = operator(&sky, role, role).await;
        for ((node, Estate { overlay, route, unit }), right) in NODES.into_iter().zip(&owned).zip(FIGURE_2[row].chars())
        {
            let (view, child) = (operator.view(), if node == ROOT { "New".to_owned() } else { format!("{node}.New") });
            let reads = [
                view.overlays().iter().any(|it| it.id == *overlay),
                view.graphic(route).is_some(),
                view.unit(unit).is_some(),
                soon(operator.monitor(unit)).await.is_ok(),
                operator.task(&owned[row].unit, Tasking::Append(sail(&format!("on {node}"), route))).await.is_ok(),
                operator
                    .task(&owned[row].unit, Tasking::Append(Frame::new(node).with(&Join { unit: unit.clone() })))
                    .await
                    .is_ok(),
                operator.access(node) >= Access::Read,
            ];
            assert_eq!(reads, [right != '-'; 7], "{role} reads {node}");

            let doomed = estate(&mut chief, node).await;
            operator.refresh().await?;
            let writes = [
                operator.edit(route, &track(&format!("by {role}"))).await.is_ok(),
                operator.draw(overlay, &track("new")).await.is_ok(),
                operator.create_overlay("new", node).await.is_ok(),
                operator.create_unit(NewUnit::new("new", "Boat", node)).await.is_ok(),
                operator.task(unit, Tasking::Resume).await.is_ok(),
                operator.set_data(unit, "SetEquipment", &serde_json::json!({ "Searchlight": true })).await.is_ok(),
                operator.reassign_unit(&doomed.unit, role).await.is_ok(),
                operator.reassign_unit(&owned[row].unit, node).await.is_ok()
                    && operator.reassign_unit(&owned[row].unit, role).await.is_ok(),
                operator.reassign_overlay(&owned[row].overlay, node).await.is_ok()
                    && operator.reassign_overlay(&owned[row].overlay, role).await.is_ok(),
                operator.erase(&doomed.route).await.is_ok(),
                operator.delete_overlay(&doomed.overlay).await.is_ok(),
                operator.delete_unit(&doomed.unit).await.is_ok(),
                operator.create_node(&child, None).await.is_ok() && operator.delete_node(&child).await.is_ok(),
                operator.access(node) == Access::Write,
            ];
            assert_eq!(writes, [right == 'W'; 14], "{role} writes {node}");
            chief.refresh().await?;
            let label = chief.view().graphic(route).unwrap().label;
            assert_eq!(
                (label == format!("by {role}"), chief.view().unit(&doomed.unit).is_none()),
                (right == 'W', right == 'W')
            );
            assert!(operator.view().graphic(route).is_none_or(|own| own.label == label), "a refused edit is undone");
        }
    }
    Ok(())
}

#[tokio::test]
async fn down_is_free_and_up_or_sideways_takes_a_password_and_objects_come_and_go() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, _clock) = control_room(&sky).await;
    let owned = estates(&mut chief).await;
    chief.set_password("Coast.Sea", Some("tide")).await?;
    let mut walker = newcomer(&sky, "walker").await;
    assert_eq!((walker.view().nodes().len(), labels(&walker).len(), walker.view().simulators().len()), (6, 0, 0));
    refused(walker.create_root("mine").await, RequestRefused, "exists already");
    refused(walker.take_role("Coast.Sea.Boats", None).await, RequestRefused, "needs a password");
    refused(walker.take_role("Coast.Sea.Boats", Some(PASSWORD)).await, RequestRefused, "not the password");
    refused(walker.take_role("Coast.Land", Some(PASSWORD)).await, RequestRefused, "no permission node");
    walker.take_role("Coast.Sea", Some("tide")).await?;
    assert_eq!(labels(&walker), ["Coast", "Coast.Sea", "Coast.Sea.Boats", "Coast.Sea.Divers", "Root"]);
    walker.edit(&owned[2].route, &track("mine")).await?;
    walker.monitor(&owned[4].unit).await?;

    walker.take_role("Coast.Sea.Boats", None).await?;
    assert_eq!(labels(&walker), ["Coast", "Coast.Sea", "Coast.Sea.Boats", "Root"]);
    refused(walker.edit(&owned[2].route, &track("still mine")).await, AttributeNotOwned, "may not write");
    soon(chief.wait_for(|view| view.tasking(&owned[4].unit).is_none().then_some(()))).await?;
    for role in ["Coast.Sea", "Coast.Sea.Divers", SIMULATORS] {
        refused(walker.take_role(role, None).await, RequestRefused, "needs a password");
    }
    walker.take_role("Coast.Air", Some(PASSWORD)).await?;
    chief.reassign_overlay(&owned[3].overlay, "Coast.Air").await?;
    chief.reassign_unit(&owned[5].unit, "Coast.Sea").await?;
    walker.refresh().await?;
    assert_eq!(
        (labels(&walker), walker.view().graphic(&owned[3].route)),
        (vec!["Coast".into(), "Root".into()], Some(track("Coast.Sea.Boats")))
    );

    refused(chief.delete_node("Coast.Air").await, RequestRefused, "still has 2");
    for overlay in [3, 5] {
        chief.delete_overlay(&owned[overlay].overlay).await?;
    }
    chief.delete_node("Coast.Air").await?;
    walker.refresh().await?;
    assert_eq!((walker.role(), labels(&walker).len(), walker.view().nodes().len()), (None, 0, 5));
    for path in ["Coast..Sea", "Simulators", "Root.Sea", "Coast. Sea", "Inland.Lakes"] {
        assert!(chief.create_node(path, None).await.is_err(), "{path}");
    }
    Ok(())
}

#[tokio::test]
async fn wrong_passwords_are_rate_limited_across_federates() -> Outcome {
    let sky = Sky::new().await;
    let _room = control_room(&sky).await;
    for guess in 0..10 {
        refused(
            newcomer(&sky, &format!("guess {guess}")).await.take_role(ROOT, Some("guess")).await,
            RequestRefused,
            "not the password",
        );
    }
    refused(newcomer(&sky, "late").await.take_role(ROOT, Some(PASSWORD)).await, RequestRefused, "too many");
    Ok(())
}

#[tokio::test]
async fn right_passwords_at_once_all_count_and_wrong_ones_at_once_do_not_outrun_the_limit() -> Outcome {
    let sky = Sky::new().await;
    let _room = control_room(&sky).await;
    for (password, cause, expected) in [(PASSWORD, "", 0), ("guess", "not the password", 10)] {
        let names = Vec::from_iter((0..14).map(|number| format!("{password} {number}")));
        let mut crowd = join_all(names.iter().map(|name| newcomer(&sky, name))).await;
        let outcomes = join_all(crowd.iter_mut().map(|it| it.take_role(ROOT, Some(password)))).await;
        let refusals = outcomes.iter().filter(|it| it.as_ref().is_err_and(|it| it.details().contains(cause)));
        assert_eq!(refusals.count(), expected, "{outcomes:?}");
    }
    Ok(())
}

#[tokio::test]
async fn a_node_that_is_created_again_gives_its_role_back_to_nobody() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, _clock) = control_room(&sky).await;
    let mut pilot = operator(&sky, "pilot", "Coast.Air").await;
    assert_eq!(pilot.role().as_deref(), Some("Coast.Air"));
    chief.delete_node("Coast.Air").await?;
    chief.create_node("Coast.Air", None).await?;
    pilot.refresh().await?;
    assert_eq!((pilot.role(), pilot.access("Coast.Air")), (None, Access::None));
    Ok(())
}

#[tokio::test]
async fn drawings_that_fill_the_limit_stop_new_units_and_not_the_simulator() -> Outcome {
    let sky = Sky::with(|config| config.limits.max_retained_bytes = 20_000).await;
    let (mut chief, clock) = control_room(&sky).await;
    let Estate { route, unit, .. } = estate(&mut chief, "Coast").await;
    let mut length = 0;
    while chief.edit(&route, &track(&"x".repeat(length))).await.is_ok() {
        length += 20;
    }
    chief.modify_unit(&unit, UnitChange::Label("long".repeat(100))).await?;
    refused(chief.create_unit(NewUnit::new("Tern", "Boat", "Coast")).await, RequestRefused, "max_retained_bytes");
    clock.pass(1).await.map_err(|fault| fault.to_string().into())
}

#[tokio::test]
async fn drawings_outlive_their_authors_and_edits_of_different_attributes_merge() -> Outcome {
    let sky = Sky::with(|config| config.limits.max_retained_bytes = 20_000).await;
    let (mut chief, _clock) = control_room(&sky).await;
    let (mut author, mut editor) = (operator(&sky, "author", "Coast").await, operator(&sky, "editor", "Coast").await);
    let Estate { overlay, route, .. } = estate(&mut author, "Coast").await;
    editor.refresh().await?;
    let (mut styled, mut both) = (track("Coast"), track("renamed"));
    (styled.style, both.style) = ("dashed".into(), "dashed".into());
    author.edit(&route, &track("renamed")).await?;
    editor.edit(&route, &styled).await?;
    refused(author.edit(&route, &track(&"long".repeat(5000))).await, RTIinternalError, "max_retained_bytes");
    refused(author.draw(&overlay, &Graphic::new(Shape::Point, "", [(91.0, 0.0)])).await, RequestRefused, "no place");
    author.world().federate().resign(ResignAction::DeleteObjects).await?;
    drop(editor);
    chief.refresh().await?;

    let mut late = operator(&sky, "late", "Coast").await;
    assert_eq!(
        [late.view().graphics(&overlay), chief.view().graphics(&overlay)],
        [[(route.clone(), both.clone())], [(route.clone(), both)]]
    );
    late.edit(&route, &track("again")).await?;
    late.delete_overlay(&overlay).await?;
    chief.refresh().await?;
    assert_eq!((chief.view().graphic(&route), late.view().graphic(&route)), (None, None));
    Ok(())
}

async fn until_saved_or_restored(operator: &mut Operator) -> federate_sdk::Result<()> {
    operator.world_mut().queue_events(true);
    while !matches!(operator.world_mut().next_event().await?, Event::Saved(_) | Event::Restored(_)) {}
    Ok(())
}

/// A chief, a diver and a simulator, which keep their saves in a directory.
async fn crew(directory: &Path, password: &str) -> Result<(Sky, Operator, Operator, Clock), federate_sdk::Error> {
    let sky = Sky::with(|config| config.data_dir = Some(directory.into())).await;
    let (mut chief, mut diver) = (newcomer(&sky, "chief").await, newcomer(&sky, "diver").await);
    chief.create_root(password).await?;
    let world = World::new(member(&sky, "east").await).await?;
    let mut simulator = Simulator::new(world, password, ["Boat"], catalogue()).await?;
    for world in [chief.world_mut(), diver.world_mut(), simulator.world_mut()] {
        world.save_in(directory.join("proxies"));
    }
    Ok((sky, chief, diver, Clock::start(simulator)))
}

async fn work_and_save(directory: &Path) -> Outcome {
    let (_sky, mut chief, mut diver, clock) = crew(directory, PASSWORD).await?;
    for node in &NODES[1..] {
        chief.create_node(node, None).await?;
    }
    let owned = estates(&mut chief).await;
    diver.take_role("Coast.Sea.Divers", Some(PASSWORD)).await?;
    diver.task(&owned[4].unit, Tasking::Append(sail("Out", &owned[0].route))).await?;
    diver.monitor(&owned[4].unit).await?;
    clock.pass(70).await?;
    soon(async { tokio::try_join!(chief.world_mut().save("noon"), until_saved_or_restored(&mut diver)) }).await?;
    refused(diver.world_mut().restore("noon").await, FederateInternalError, "failed");
    Ok(())
}

async fn restore_and_work_on(directory: &Path) -> Outcome {
    let (sky, mut chief, mut diver, clock) = crew(directory, "another").await?;
    soon(async { tokio::try_join!(chief.world_mut().restore("noon"), until_saved_or_restored(&mut diver)) }).await?;
    assert_eq!((diver.role().unwrap(), labels(&diver).len()), ("Coast.Sea.Divers".into(), 4));
    let unit = |label| chief.view().units().into_iter().find(|unit| unit.label == label).unwrap().id;
    refused(diver.task(&unit("Coast.Sea"), Tasking::Clear).await, RequestRefused, "may not write");
    clock.pass(60).await?;
    diver.refresh().await?;
    assert_eq!(diver.view().behaviour_status(&unit("Coast.Sea.Divers")), ["Sail: 2 of 2 points passed"]);
    let late = operator(&sky, "late", "Coast.Air").await;
    let overlay = late.view().overlays().into_iter().find(|overlay| overlay.node == "Coast.Air").unwrap();
    assert_eq!((&late.view().graphics(&overlay.id)[0].1, labels(&late).len()), (&track("Coast.Air"), 3));
    Ok(())
}

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/version-1/control");

fn copy_saves(from: &Path, to: &Path) -> Outcome {
    for folder in ["saves", "proxies"] {
        std::fs::create_dir_all(to.join(folder))?;
        for file in from.join(folder).read_dir()?.flatten() {
            std::fs::copy(file.path(), to.join(folder).join(file.file_name()))?;
        }
    }
    Ok(())
}

#[tokio::test]
async fn the_saves_of_version_1_restore() -> Outcome {
    let directory = tempfile::tempdir()?;
    copy_saves(FIXTURE.as_ref(), directory.path())?;
    restore_and_work_on(directory.path()).await
}

#[tokio::test]
async fn all_of_it_survives_a_save_and_a_restart_and_no_password_is_stored() -> Outcome {
    let directory = tempfile::tempdir()?;
    work_and_save(directory.path()).await?;
    if std::env::var_os("PARTITA_WRITE_FIXTURE").is_some() {
        copy_saves(directory.path(), FIXTURE.as_ref())?;
    }
    restore_and_work_on(directory.path()).await?;
    let wide: Vec<_> = PASSWORD.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let files: Vec<_> =
        ["saves", "proxies"].iter().flat_map(|it| std::fs::read_dir(directory.path().join(it)).unwrap()).collect();
    assert_eq!(files.len(), 4);
    for bytes in files.into_iter().map(|file| std::fs::read(file.unwrap().path()).unwrap()) {
        assert!(
            [&wide[..], PASSWORD.as_bytes()].iter().all(|secret| !bytes.windows(secret.len()).any(|it| it == *secret))
        );
    }
    Ok(())
}
