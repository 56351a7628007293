//! Worlds on the examples' models and the tests' own.

use std::path::{Path, PathBuf};

use federate_sdk::Federate;
use federate_sdk::mapping::Mapping;
use federate_sdk::objects::{Event, ObjectId, World, read_model};
use serde_json::Value as Json;

use super::{Sky, soon};

pub fn model(name: &str) -> PathBuf {
    let own = Path::new(env!("CARGO_MANIFEST_DIR")).join("models").join(name);
    if own.exists() {
        own
    } else {
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../federate-sdk/examples/models").join(name)
    }
}

impl Sky {
    pub async fn member(&self, fom: &str, name: &str) -> Federate {
        self.connect("tcp").await.join("Sea", name).create_with([model(fom)]).await.unwrap()
    }

    /// A world in the FOM's own terms that has declared nothing.
    pub async fn world(&self, fom: &str, name: &str) -> World {
        World::new(self.member(fom, name).await).await.unwrap()
    }

    /// One that publishes and subscribes to everything.
    pub async fn native(&self, fom: &str, name: &str) -> World {
        everything(self.world(fom, name).await).await
    }

    /// The same in the terms of a SOM.
    pub async fn mapped(&self, som: &str, mapping: Mapping, fom: &str) -> World {
        let som = read_model([model(som)]).unwrap();
        everything(World::with_som(self.member(fom, "mapped").await, &som, mapping).await.unwrap()).await
    }
}

pub async fn everything(mut world: World) -> World {
    world.publish_everything().await.unwrap();
    world.subscribe_everything().await.unwrap();
    world
}

/// Lets each world send its changes and deal with all that the others have sent, requests and answers too.
pub async fn settle<const N: usize>(mut worlds: [&mut World; N]) {
    for _ in 0..3 {
        for world in &mut worlds {
            world.send_changes().await.unwrap();
            world.federate().flush().await.unwrap();
            soon(world.catch_up()).await.unwrap();
            world.federate().flush().await.unwrap();
        }
    }
}

/// Keeps a world working until something else is done.
pub async fn beside<T>(world: &mut World, work: impl Future<Output = T>) -> (T, Vec<Event>) {
    let (mut work, mut events) = (std::pin::pin!(soon(work)), Vec::new());
    loop {
        tokio::select! {
            outcome = &mut work => return (outcome, events),
            event = world.next_event() => events.push(event.unwrap()),
        }
    }
}

/// The queued events but for the advisories, each in a few words.
pub fn story(world: &mut World) -> Vec<String> {
    let events = world.take_events();
    let name = |id: ObjectId| world.objects().get(id).map_or("?", |object| object.name());
    let tell = |event: &Event| {
        Some(match event {
            Event::Discovered(id) => format!("new {}", name(*id)),
            Event::Changed(it) => format!("{} {}", name(it.object()), it.attributes().collect::<Vec<_>>().join(" ")),
            Event::Removed(object) => format!("gone {}", object.name()),
            Event::Interaction(it) => format!("{} {}", it.class(), json(it)),
            Event::Fault(fault) => fault.to_string(),
            Event::Other(_) => return None,
            other => format!("{other:?}"),
        })
    };
    events.iter().filter_map(tell).collect()
}

pub fn json(fields: &federate_sdk::objects::Fields) -> Json {
    fields.names().map(|name| (name.to_owned(), serde_json::to_value(fields.value(name).unwrap()).unwrap())).collect()
}

/// The values of the only remote object of a class.
#[track_caller]
pub fn only(world: &World, class: &str) -> Json {
    let all: Vec<_> = world.objects().iter().filter(|it| !it.is_local() && it.class() == class).collect();
    assert_eq!(all.len(), 1, "{class} among {:?}", world.objects());
    json(all[0])
}

/// Equal, but for differences in numbers up to the tolerance.
#[track_caller]
pub fn assert_near(found: &Json, expected: &Json, tolerance: f64) {
    fn is_near(found: &Json, expected: &Json, tolerance: f64) -> bool {
        match (found, expected) {
            (Json::Number(a), Json::Number(b)) => (a.as_f64().unwrap() - b.as_f64().unwrap()).abs() <= tolerance,
            (Json::Array(a), Json::Array(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_near(a, b, tolerance))
            }
            (Json::Object(a), Json::Object(b)) => {
                a.len() == b.len() && b.iter().all(|(key, b)| a.get(key).is_some_and(|a| is_near(a, b, tolerance)))
            }
            _ => found == expected,
        }
    }
    assert!(is_near(found, expected, tolerance), "{found}\nis not within {tolerance} of\n{expected}");
}
