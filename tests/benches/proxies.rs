//! What proxies and a mapping cost: the same updates through the raw SDK, through proxies, and through a mapping.
//!
//! Each update moves a vessel: a position, a heading and a speed. The mapping is `port.toml` at both ends, which
//! converts geodetic coordinates to local ones and back, and two units. The receiver reads a number from each update.

use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

use federate_sdk::mapping::Mapping;
use federate_sdk::objects::{ALL, Event, ObjectId, World, read_model};
use federate_sdk::{Callback, Federate, Result, Rti, Wait};
use rti_server::{Config, Server};

const ROUNDS: usize = 21;
const VESSELS: usize = 100;
const UPDATES: usize = 100_000;

fn model(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../federate-sdk/examples/models", name].iter().collect()
}

fn join(url: &str, federation: &str) -> Result<[Federate; 2]> {
    let join = |name| Rti::connect(url).wait()?.join(federation, name).create_with([model("port.xml")]).wait();
    Ok([join("sender")?, join("receiver")?])
}

/// The seconds until a thread has received what this one sends.
fn timed(send: impl FnOnce() -> Result<()>, receive: impl FnOnce() -> Result<()> + Send) -> Result<f64> {
    let start = Instant::now();
    std::thread::scope(|scope| {
        let receiver = scope.spawn(receive);
        send().and(receiver.join().expect("the receiver has panicked"))
    })?;
    Ok(start.elapsed().as_secs_f64())
}

/// A number that is new for each update.
fn drift(round: usize, update: usize) -> f64 {
    (round * UPDATES + update + 1) as f64 * 1e-8
}

fn raw(url: &str) -> Result<impl FnMut(usize) -> Result<f64>> {
    let ([sender, receiver], names) = (join(url, "raw")?, ["Position", "Heading", "Speed"]);
    sender.publish("Vessel", names).wait()?;
    receiver.subscribe("Vessel", names).wait()?;
    let vessels = (0..VESSELS).map(|_| sender.register("Vessel").wait()).collect::<Result<Vec<_>>>()?;
    Ok(move |round| {
        let send = || {
            (0..UPDATES).try_for_each(|update| {
                let number = drift(round, update).to_be_bytes();
                let (position, vessel) = ([number; 3], vessels[update % VESSELS]);
                sender
                    .update(vessel, names.into_iter().zip([position.as_flattened(), &number, &number]))
                    .wait()
                    .map(drop)
            })
        };
        timed(send, || {
            let mut left = UPDATES;
            while left > 0 {
                if let Some(Callback::Reflect(update)) = receiver.next_callback().wait()? {
                    black_box(update.value("Speed").and_then(|it| it.try_into().ok()).map(f64::from_be_bytes));
                    left -= 1;
                }
            }
            Ok(())
        })
    })
}

fn proxied(
    [mut sender, mut receiver]: [World; 2],
    class: &str,
    set: fn(&mut World, ObjectId, f64) -> Result<()>,
) -> Result<impl FnMut(usize) -> Result<f64> + use<>> {
    sender.publish(class, ALL).wait()?;
    receiver.subscribe(class, ALL).wait()?;
    let vessels = (0..VESSELS).map(|_| sender.create(class).wait()).collect::<Result<Vec<_>>>()?;
    Ok(move |round| {
        let send = || {
            (0..UPDATES).try_for_each(|update| {
                set(&mut sender, vessels[update % VESSELS], drift(round, update))?;
                sender.send_changes().wait()
            })
        };
        timed(send, || {
            let mut left = UPDATES;
            while left > 0 {
                if let Event::Changed(change) = receiver.next_event().wait()? {
                    left -= usize::from(black_box(receiver[change.object()].get::<f64>("Speed")?).is_some());
                }
            }
            Ok(())
        })
    })
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let runtime = tokio::runtime::Runtime::new()?;
    let server = runtime.block_on(Server::start(Config::embedded()))?;
    let url = server.url("tcp").ok_or("no tcp listener")?;
    let (som, mapping) = (read_model([model("boats.xml")])?, Mapping::from_file(model("port.toml"))?);

    let mut raw = raw(url)?;
    let [sender, receiver] = join(url, "proxies")?.map(|it| World::new(it).wait());
    let mut proxies = proxied([sender?, receiver?], "Vessel", |world, id, drift| {
        world.set(id, "Position", &(drift, drift, drift))?;
        ["Heading", "Speed"].into_iter().try_for_each(|name| world.set(id, name, &drift))
    })?;
    let [sender, receiver] = join(url, "mapped")?.map(|it| World::with_som(it, &som, mapping.clone()).wait());
    let mut mapped = proxied([sender?, receiver?], "Boat", |world, id, drift| {
        let values = [("Latitude", 69.6), ("Longitude", 18.9), ("Course", 0.0), ("Speed", 0.0)];
        values.into_iter().try_for_each(|(name, start)| world.set(id, name, &(start + drift)))
    })?;

    let rounds =
        (0..ROUNDS).map(|round| Ok([raw(round)?, proxies(round)?, mapped(round)?])).collect::<Result<Vec<_>>>()?;
    let quartiles = |figure: fn(&[f64; 3]) -> f64| {
        let mut all: Vec<_> = rounds.iter().map(figure).collect();
        all.sort_by(f64::total_cmp);
        format!("{:.2} (quartiles {:.2} and {:.2})", all[ROUNDS / 2], all[ROUNDS / 4], all[ROUNDS * 3 / 4])
    };
    println!("raw SDK, million updates a second: {}", quartiles(|it| UPDATES as f64 / 1e6 / it[0]));
    println!("proxies, against the raw SDK:      {}", quartiles(|it| it[0] / it[1]));
    println!("a mapping, against proxies:        {}", quartiles(|it| it[1] / it[2]));
    Ok(())
}
