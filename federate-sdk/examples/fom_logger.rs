//! Prints all the traffic of a federation, decoded, without knowing its FOM.
//!
//! `fom_logger [URL]` makes some traffic of its own. `fom_logger URL FEDERATION` logs yours until it is stopped.

mod support;

use federate_sdk::fom::printable;
use federate_sdk::objects::{ALL, Event, Fields, Objects, World};
use federate_sdk::{Federate, ResignAction, Rti};
use support::{Outcome, file};

fn decoded<'a>(fields: &Fields, names: impl Iterator<Item = &'a str>) -> String {
    let one = |name| match fields.value(name) {
        Ok(value) => format!("{name}={}", serde_json::to_string(&value).unwrap_or_default()),
        Err(error) => format!("({error})"),
    };
    names.map(one).collect::<Vec<_>>().join(" ")
}

fn line(event: &Event, objects: &Objects) -> String {
    match event {
        Event::Discovered(id) => format!("new {} {}", objects[*id].class(), objects[*id].name()),
        Event::Changed(change) => {
            let object = &objects[change.object()];
            format!("{}: {}", object.name(), decoded(object, change.attributes()))
        }
        Event::Removed(object) => format!("gone {}", object.name()),
        Event::Interaction(it) => format!("{}: {}", it.class(), decoded(it, it.names())),
        Event::FomChanged => "the FOM has grown".to_owned(),
        other => format!("{other:?}"),
    }
}

/// The whole logger.
async fn logger(federate: Federate, mut print: impl FnMut(&str) + Send + 'static) -> Outcome<World> {
    let mut world = World::new(federate).await?;
    world.queue_events(false);
    world.listen(move |event, objects| print(&printable(&line(event, objects))));
    world.subscribe_everything().await?;
    Ok(world)
}

/// A boat, and then a lock whose federate brings a module of its own. The logger works between the scenes.
async fn traffic(url: &str, print: impl FnMut(&str) + Send + 'static) -> Outcome {
    let join = Rti::connect(url).await?.join("Logged", "boat").create_with([file("boats.xml")]).await?;
    let mut boat = World::new(join).await?;
    let mut logger = logger(Rti::connect(url).await?.join("Logged", "logger").await?, print).await?;
    let mut show = async |actor: &World| {
        actor.federate().flush().await?;
        logger.federate().flush().await?;
        logger.catch_up().await
    };
    boat.publish_everything().await?;
    let engine = serde_json::json!({ "Running": true, "Fuel": 420.0 });
    let skua = boat.create("Boat").named("Skua").with("Kind", "Lifeboat").with("Engine", &engine).await?;
    boat.set(skua, "Speed", &18.5)?;
    boat.send_changes().await?;
    boat.send("Distress").with("Boat", "Skua").with("Persons", &3).await?;
    boat.delete(skua).await?;
    show(&boat).await?;

    let mut lock =
        World::new(Rti::connect(url).await?.join("Logged", "lock").modules([file("locks.xml")]).await?).await?;
    show(&lock).await?;
    lock.publish("Lock", ALL).await?;
    lock.create("Lock").named("Upper").with("Queue", &2).await?;
    show(&lock).await?;
    for world in [logger, boat, lock] {
        world.federate().resign(ResignAction::DeleteObjects).await?;
    }
    Ok(Rti::connect(url).await?.destroy("Logged").await?)
}

#[tokio::main]
async fn main() -> Outcome {
    let (mut arguments, print) = (std::env::args().skip(1), |line: &str| println!("{line}"));
    let (url, _server) = support::server(arguments.next()).await?;
    let Some(federation) = arguments.next() else { return traffic(&url, print).await };
    let mut world = logger(Rti::connect(&url).await?.join(&federation, "logger").await?, print).await?;
    loop {
        world.next_event().await?;
    }
}

#[tokio::test]
async fn it_prints_everything_decoded_and_follows_a_later_module() -> Outcome {
    let ((url, _server), (lines, printed)) = (support::server(None).await?, std::sync::mpsc::channel());
    traffic(&url, move |line| lines.send(line.to_owned()).unwrap()).await?;
    let expected = [
        "new Boat Skua",
        r#"Skua: Kind="Lifeboat" Engine={"Running":true,"Fuel":420.0}"#,
        "Skua: Speed=18.5",
        r#"Distress: Boat="Skua" Persons=3"#,
        "gone Skua",
        "the FOM has grown",
        "new Lock Upper",
        "Upper: Queue=2",
    ];
    assert_eq!(printed.try_iter().collect::<Vec<_>>(), expected);
    Ok(())
}
