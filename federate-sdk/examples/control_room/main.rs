//! A search-and-rescue exercise: a coordinator, an operator at sea and one in the air, and two simulators.
//! `control_room [URL]`

mod craft;
#[path = "../support/mod.rs"]
mod support;

use craft::{Clock, Join, Lookout, Sail};
use federate_sdk::control::{self, *};
use federate_sdk::objects::World;
use federate_sdk::{FomModule, ResignAction, Rti};
use serde_json::json;

async fn world(url: &str, name: &str) -> Outcome<World> {
    let modules = [control::module(), FomModule::file(support::file("rescue.xml"))];
    Ok(World::new(Rti::connect(url).await?.join("Rescue", name).create_with(modules).await?).await?)
}

async fn operator(url: &str, name: &str, role: &str, password: &str) -> Outcome<Operator> {
    let mut operator = Operator::new(world(url, name).await?).await?;
    operator.take_role(role, Some(password)).await?;
    Ok(operator)
}

fn refused<T>(outcome: federate_sdk::Result<T>) -> Outcome<String> {
    Ok(format!("refused: {}", outcome.err().ok_or("that should have been refused")?.details()))
}

async fn sight(operator: &mut Operator) -> Outcome<String> {
    operator.refresh().await?;
    let (overlays, units) = (operator.view().overlays().into_iter(), operator.view().units().into_iter());
    Ok(overlays.map(|it| it.label).chain(units.map(|it| it.label)).collect::<Vec<_>>().join(", "))
}

fn matrix(view: View<'_>, top: &Reference) -> String {
    let row = |(unit, row): (UnitInfo, TaskingState)| {
        let frames: Vec<_> = row.frames.iter().map(|frame| format!("{} ({:?})", frame.name, frame.status)).collect();
        format!("\n  {}: {} {:?}", unit.label, frames.join(" > "), view.behaviour_status(&unit.id))
    };
    view.execution_matrix(top).into_iter().map(row).collect()
}

fn loads(view: View<'_>) -> String {
    view.simulators().iter().map(|it| format!("{} {}", it.label, it.load)).collect::<Vec<_>>().join(", ")
}

async fn exercise(url: &str, say: &mut impl FnMut(String)) -> Outcome {
    let mut chief = Operator::new(world(url, "coordinator").await?).await?;
    chief.create_root("lighthouse").await?;
    for (node, password) in [("Sea", "anchor"), ("Air", "rotor")] {
        chief.create_node(node, Some(password)).await?;
    }
    chief.set_password(SIMULATORS, Some("engine room")).await?;
    let (mut sea, mut air) =
        (operator(url, "sea desk", "Sea", "anchor").await?, operator(url, "air desk", "Air", "rotor").await?);
    say(format!("Sea takes the role Air: {}", refused(sea.take_role("Air", None).await)?));
    let mut clocks = Vec::new();
    for (name, types) in [("east", &["Flotilla", "Lifeboat"][..]), ("west", &["Lifeboat", "Helicopter"])] {
        clocks.push(Clock::start(
            Simulator::new(world(url, name).await?, "engine room", types.iter().copied(), craft::catalogue()).await?,
        ));
    }

    // Overlays. The coordinator's are there for all to read, and the siblings' are hidden from each other.
    let plan = chief.create_overlay("Search plan", ROOT).await?;
    let mut track = Graphic::new(Shape::Route, "Track", [(69.1, 18.0), (69.2, 18.0)]);
    let route = chief.draw(&plan, &track).await?;
    chief.draw(&plan, &Graphic::new(Shape::Point, "Last seen", [(69.2, 18.0)])).await?;
    let (notes, zones) = (sea.create_overlay("Sea notes", "Sea").await?, air.create_overlay("Air zones", "Air").await?);
    let mut note = Graphic::new(Shape::Text, "Swell 2 m", [(69.1, 18.1)]);
    let swell = sea.draw(&notes, &note).await?;
    air.draw(&zones, &Graphic::new(Shape::Line, "Cloud base", [(69.0, 17.0), (69.5, 17.0)])).await?;
    track.label = "My track".to_owned();
    say(format!("Sea edits the plan: {}", refused(sea.edit(&route, &track).await)?));
    note.label = "Swell 3 m".to_owned();
    chief.refresh().await?;
    chief.edit(&swell, &note).await?;

    // Units go to the least loaded simulator that can make them.
    let flotilla = sea.create_unit(NewUnit::new("Flotilla", "Flotilla", "Sea")).await?;
    let skua = sea.create_unit(NewUnit::new("Skua", "Lifeboat", "Sea").in_group(&flotilla)).await?;
    let tern = sea.create_unit(NewUnit::new("Tern", "Lifeboat", "Sea").in_group(&flotilla)).await?;
    let heron =
        air.create_unit(NewUnit::new("Heron", "Helicopter", "Air").parameters(&json!({ "fuel": 2000 }))).await?;
    say(format!("Air asks for a zeppelin: {}", refused(air.create_unit(NewUnit::new("Z", "Zeppelin", "Air")).await)?));
    say(format!("Sea sees: {}\nAir sees: {}", sight(&mut sea).await?, sight(&mut air).await?));
    say(format!("The coordinator sees: {}\nLoads: {}", sight(&mut chief).await?, loads(chief.view())));

    // Tasking, by a catalogue that the simulator offers.
    let tasks = sea.view().catalogue(&sea.view().simulators()[0].id).ok_or("there is no catalogue")?;
    say(format!(
        "Sail requires {}, and its speed is {}",
        tasks["properties"]["Sail"]["required"], tasks["properties"]["Sail"]["properties"]["speed"]
    ));
    let hurry = Frame::new("Out").with_json("Sail", json!({ "route": route, "speed": "fast" }));
    say(format!("Sea gives a bad speed: {}", refused(sea.task(&skua, Tasking::Append(hurry)).await)?));
    let out = Frame::new("Out")
        .with(&Sail { route: route.clone(), speed: 24.0 })
        .with(&Lookout {})
        .until(Transition::AnyDone);
    sea.task(&skua, Tasking::Append(out)).await?;
    sea.task(&skua, Tasking::Append(Frame::new("Search").with(&Lookout {}).until(Transition::OnOrder))).await?;
    sea.task(&tern, Tasking::Append(Frame::new("Follow").with(&Join { unit: skua.clone() }))).await?;
    let meet = Tasking::Append(Frame::new("Meet").with(&Join { unit: skua.clone() }));
    say(format!("Air refers to a boat: {}", refused(air.task(&heron, meet.clone()).await)?));

    // Associated data exists only while someone monitors it.
    clocks[1].pass(20).await?;
    for unit in [&skua, &tern] {
        sea.monitor(unit).await?;
    }
    sea.set_data(&skua, "SetEquipment", &json!({ "Searchlight": true })).await?;
    say(format!("After 20 minutes:{}", matrix(sea.view(), &flotilla)));
    say(format!("Skua's searchlight is on: {:?}", sea.view().data(&skua, "Equipment")[0].get::<bool>("Searchlight")?));

    // A unit changes simulators in the middle of its task, and another changes hands.
    sea.move_unit(&skua, None).await?;
    clocks[0].pass(20).await?;
    sea.refresh().await?;
    say(format!("After 40 minutes, with loads {}:{}", loads(sea.view()), matrix(sea.view(), &flotilla)));
    chief.reassign_unit(&heron, "Sea").await?;
    sea.task(&heron, meet).await?;
    say(format!("With Heron reassigned, Air sees: {}", sight(&mut air).await?));

    // The sea desk goes off duty. Its drawings stay, and the data that only it monitored goes.
    sea.world().federate().resign(ResignAction::DeleteObjects).await?;
    let mut relief = operator(url, "relief", "Sea", "anchor").await?;
    relief.wait_for(|view| view.tasking(&skua).is_none().then_some(())).await?;
    say(format!("The relief reads: {}", relief.view().graphics(&notes)[0].1.label));
    relief.delete_unit(&flotilla).await?;
    say(format!("With the flotilla stood down, it sees: {}", sight(&mut relief).await?));

    drop(clocks);
    chief.wait_for(|view| view.simulators().is_empty().then_some(())).await?;
    for operator in [chief, air, relief] {
        operator.world().federate().resign(ResignAction::NoAction).await?;
    }
    Ok(Rti::connect(url).await?.destroy("Rescue").await?)
}

#[tokio::main]
async fn main() -> Outcome {
    let (url, _server) = support::server(std::env::args().nth(1)).await?;
    exercise(&url, &mut |line| println!("{line}")).await
}

#[tokio::test]
async fn the_exercise_runs_to_its_end() -> Outcome {
    let ((url, _server), mut story) = (support::server(None).await?, String::new());
    exercise(&url, &mut |line| story += &format!("{line}\n")).await?;
    for line in [
        "Sea sees: Sea notes, Search plan, Flotilla, Skua, Tern\nAir sees: Air zones, Search plan, Heron\n",
        "Loads: east 2, west 2\n",
        "Sail requires [\"route\"]",
        "refused: Sail.speed: invalid type",
        "Skua: Out (Running) > Search (Pending) [\"Lookout: nothing seen in 1200 s\", \"Sail: 1 of 2 points passed\"]",
        "searchlight is on: Some(true)",
        "east 3, west 1:\n  Skua: Out (Done) > Search (Running)",
        "With Heron reassigned, Air sees: Air zones, Search plan\nThe relief reads: Swell 3 m\n",
        "it sees: Sea notes, Search plan, Heron\n",
    ] {
        assert!(story.contains(line), "{line} is not in:\n{story}");
    }
    Ok(())
}
