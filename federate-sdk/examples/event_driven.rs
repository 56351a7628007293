//! A canal and its lock, each with a queue of events, in minutes. `event_driven [URL]`

mod support;

use federate_sdk::objects::{ALL, Event, World};
use federate_sdk::time::{EventDriven, Happening};
use federate_sdk::{ResignAction, Rti};
use support::{Outcome, file};

const END: f64 = 240.0;
const LOCKING: f64 = 25.0;
const APPROACH: f64 = 30.0;

async fn join(url: &str, name: &str) -> Outcome<World> {
    let mut world =
        World::new(Rti::connect(url).await?.join("Canal", name).create_with([file("locks.xml")]).await?).await?;
    world.regulate(1.0).await?;
    world.constrain().await?;
    Ok(world)
}

/// Barges cast off and reach the lock a while later. One turns back, so its arrival is retracted.
async fn canal(world: &mut World) -> Outcome<Vec<String>> {
    enum Task {
        CastOff(&'static str),
        TurnBack(&'static str),
    }
    let (mut events, mut arrivals, mut log) = (EventDriven::new(), std::collections::HashMap::new(), Vec::new());
    for (time, barge) in [(0.0, "Alma"), (10.0, "Berta"), (15.0, "Clara"), (20.0, "Dora")] {
        events.schedule(world, time, Task::CastOff(barge))?;
    }
    events.schedule(world, 25.0, Task::TurnBack("Clara"))?;
    while let Some(happening) = events.next(world, END).await? {
        let now = world.time().as_f64();
        match happening {
            Happening::Scheduled(Task::CastOff(barge)) => {
                let arrival = world.send("Arrival").with("Barge", barge).at(now + APPROACH).await?;
                arrivals.extend(arrival.map(|arrival| (barge, arrival)));
            }
            Happening::Scheduled(Task::TurnBack(barge)) => {
                world.retract(arrivals[barge]).await?;
                log.push(format!("{now:3}: {barge} turns back"));
            }
            Happening::World(Event::Interaction(passed)) => {
                let (barge, waited) = (passed.get::<String>("Barge")?, passed.get::<f64>("Waited")?);
                let (barge, waited) = barge.zip(waited).ok_or("a parameter is missing")?;
                log.push(format!("{now:3}: {barge} is through, after waiting {waited} minutes"));
            }
            Happening::World(_) => {}
        }
    }
    Ok(log)
}

/// The lock takes one barge at a time. Each arrival cancels the keeper's plan to go home.
async fn lock(world: &mut World) -> Outcome<Vec<String>> {
    enum Task {
        Open { barge: String, waited: f64 },
        GoHome,
    }
    let (mut events, mut free_at, mut queue, mut log) = (EventDriven::new(), 0.0_f64, 0, Vec::new());
    let (lock, mut home) = (world.create("Lock").await?, events.schedule(world, 60.0, Task::GoHome)?);
    while let Some(happening) = events.next(world, END).await? {
        let now = world.time().as_f64();
        match happening {
            Happening::World(Event::Interaction(arrival)) => {
                let (barge, start) = (arrival.get("Barge")?.ok_or("the barge has no name")?, free_at.max(now));
                (free_at, queue) = (start + LOCKING, queue + 1);
                events.schedule(world, free_at, Task::Open { barge, waited: start - now })?;
                events.cancel(home);
                home = events.schedule(world, free_at + 60.0, Task::GoHome)?;
            }
            Happening::Scheduled(Task::Open { barge, waited }) => {
                world.send("Passed").with("Barge", &barge).with("Waited", &waited).await?;
                queue -= 1;
            }
            Happening::Scheduled(Task::GoHome) => log.push(format!("{now:3}: the keeper goes home")),
            Happening::World(_) => {}
        }
        world.set(lock, "Queue", &queue)?;
    }
    Ok(log)
}

async fn run(url: Option<String>) -> Outcome<Vec<String>> {
    let (url, _server) = support::server(url).await?;
    let (mut barges, mut keeper) = (join(&url, "canal").await?, join(&url, "lock").await?);
    barges.publish_interaction("Arrival").await?;
    barges.subscribe_interaction("Passed").await?;
    keeper.publish("Lock", ALL).await?;
    keeper.publish_interaction("Passed").await?;
    keeper.subscribe_interaction("Arrival").await?;
    let (of_canal, of_lock) = tokio::try_join!(canal(&mut barges), lock(&mut keeper))?;
    for world in [barges, keeper] {
        world.federate().resign(ResignAction::DeleteObjects).await?;
    }
    Rti::connect(&url).await?.destroy("Canal").await?;
    Ok([of_canal, of_lock].concat())
}

#[tokio::main]
async fn main() -> Outcome {
    run(std::env::args().nth(1)).await.map(|log| println!("{}", log.join("\n")))
}

#[tokio::test]
async fn the_barges_pass_in_turn_but_for_the_one_that_turned_back() -> Outcome {
    let expected = [
        " 25: Clara turns back",
        " 56: Alma is through, after waiting 0 minutes",
        " 81: Berta is through, after waiting 15 minutes",
        "106: Dora is through, after waiting 30 minutes",
        "165: the keeper goes home",
    ];
    assert_eq!(run(None).await?, expected);
    Ok(())
}
