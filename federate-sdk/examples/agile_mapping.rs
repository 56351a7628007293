//! One federate, written against its own SOM, in two federations whose FOMs have little in common with it or with
//! each other. `agile_mapping [URL]`
//!
//! Two copies of the federate meet in each federation, and an onlooker without a mapping shows what really travels.
//! `models/port.toml` and `models/coast.toml` have every kind of mapping between them.

mod support;

use federate_sdk::objects::{Area, Settings, World};
use federate_sdk::time::TimeStepped;
use federate_sdk::{ResignAction, Rti};
use serde::{Deserialize, Serialize};
use support::{Outcome, file};

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Boat {
    name: String,
    kind: String,
    latitude: f64,
    longitude: f64,
    course: f64,
    speed: f64,
    lights: String,
    engine: Engine,
    horn: bool,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Engine {
    running: bool,
    fuel: f64,
}

/// The federate. It knows only `boats.xml`, and gives an account of what the other station has done.
async fn station(world: &mut World, mut clock: TimeStepped, name: &str, kind: &str) -> Outcome<Vec<String>> {
    let mut boat = Boat {
        name: name.to_owned(),
        kind: kind.to_owned(),
        latitude: 69.66,
        longitude: 18.98,
        course: 45.0,
        speed: 12.0,
        lights: "Steaming".to_owned(),
        engine: Engine { running: true, fuel: 800.0 },
        horn: false,
    };
    let own = world.create("Boat").named(name).with_all(&boat).within(Area::new([("East", 42..43), ("North", 7..8)]));
    let own = own.await?;
    world.create("Buoy.Cardinal").with("Depth", &30.0).await?;
    for step in 1..=3 {
        (boat.latitude, boat.engine.fuel, boat.horn) = (boat.latitude + 0.001, boat.engine.fuel - 5.0, step == 3);
        world.set_all(own, &boat)?;
        clock.advance(world).await?;
    }
    world.send("Distress").with("Boat", name).with("Persons", &4).await?;
    clock.advance(world).await?;

    let mut account = Vec::new();
    for other in world.objects().iter().filter(|object| !object.is_local()) {
        account.push(if other.is_a("Boat") {
            let Boat { name, kind, latitude, longitude, course, speed, lights, engine, horn } = other.get_all()?;
            let Engine { running, fuel } = engine;
            format!(
                "{kind} {name} at {latitude:.4} {longitude:.4}, {course:.1}° at {speed:.1} kn, lights {lights}, \
                 engine {running} with {fuel:.1} L, horn {horn}"
            )
        } else {
            format!("{} in {:.1} feet", other.class(), other.get::<f64>("Depth")?.ok_or("the buoy has no depth")?)
        });
    }
    account.extend(world.take_interactions().iter().map(|call| format!("{:?}", **call)));
    account.sort();
    Ok(account)
}

async fn meet(url: &str, federation: &str) -> Outcome<Vec<String>> {
    let settings = Settings::from_file(file(&format!("station-{}.toml", federation.to_lowercase())))?.url(url);
    let (mut north, mut south) =
        (settings.clone().name("north").join().await?, settings.clone().name("south").join().await?);
    let mut onlooker = World::new(Rti::connect(url).await?.join(federation, "onlooker").await?).await?;
    onlooker.subscribe_everything().await?;
    north.watch("Boat", &Area::new([("East", 40..50), ("North", 0..10)])).await?;
    let clock = settings.time_stepped(&north)?;
    let (account, _) = tokio::try_join!(
        station(&mut north, clock.clone(), "Skua", "Lifeboat"),
        station(&mut south, clock, "Bulldog", "Tug")
    )?;

    onlooker.federate().flush().await?;
    onlooker.catch_up().await?;
    println!("{federation} carries:");
    for object in onlooker.objects().iter() {
        let value = |name| Ok(format!("{name}={}", serde_json::to_string(&object.value(name)?)?));
        println!("  {} {}", object.class(), object.names().map(value).collect::<Outcome<Vec<_>>>()?.join(" "));
    }
    println!("The north station sees:\n  {}", account.join("\n  "));
    let (runs, time) = north
        .conversions()
        .iter()
        .fold((0, 0.0), |(runs, time), cost| (runs + cost.sent + cost.received, time + cost.time.as_secs_f64()));
    println!("It ran {runs} conversions in about {:.0} µs.\n", time * 1e6);
    for world in [onlooker, north, south] {
        world.federate().resign(ResignAction::DeleteObjects).await?;
    }
    Rti::connect(url).await?.destroy(federation).await?;
    Ok(account)
}

async fn run(url: Option<String>) -> Outcome<Vec<String>> {
    let (url, _server) = support::server(url).await?;
    let (in_port, on_coast) = (meet(&url, "Port").await?, meet(&url, "Coast").await?);
    if in_port == on_coast { Ok(in_port) } else { Err("the two federations looked different to the federate".into()) }
}

#[tokio::main]
async fn main() -> Outcome {
    run(std::env::args().nth(1)).await.map(|_| println!("Both federations looked the same to the federate."))
}

#[tokio::test]
async fn the_federate_sees_the_same_in_both_federations() -> Outcome {
    let expected = [
        "Buoy.Cardinal in 30.0 feet",
        "Distress { Boat: Text(\"Bulldog\"), Persons: Integer(4) }",
        "Tug Bulldog at 69.6630 18.9800, 45.0° at 12.0 kn, lights Steaming, engine true with 785.0 L, horn true",
    ];
    assert_eq!(run(None).await?, expected);
    Ok(())
}
