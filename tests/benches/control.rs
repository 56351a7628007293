//! The control protocol: traffic with many units, and the time that an edit takes over a slow link.

#[path = "../../federate-sdk/examples/control_room/craft.rs"]
mod craft;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use federate_sdk::control::{self, *};
use federate_sdk::objects::{Event, World};
use federate_sdk::{FomModule, Rti};
use rti_server::{Config, Server};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};

const UNITS: usize = 100_000;
const EDITS: usize = 21;
const ONE_WAY_DELAY: Duration = Duration::from_millis(25);
const PASSWORD: &str = "lamp";

async fn world(url: &str, name: &str) -> Outcome<World> {
    let modules = [
        control::module(),
        FomModule::from_bytes("rescue.xml", include_str!("../../federate-sdk/examples/models/rescue.xml")),
    ];
    Ok(World::new(Rti::connect(url).await?.join("Rescue", name).create_with(modules).await?).await?)
}

async fn traffic(url: &str, chief: &mut Operator) -> Outcome {
    let clock =
        craft::Clock::start(Simulator::new(world(url, "east").await?, PASSWORD, ["Boat"], craft::catalogue()).await?);
    let (messages, start) = (Arc::new(AtomicUsize::new(0)), Instant::now());
    let counted = messages.clone();
    chief.world_mut().listen(move |event, objects| {
        if matches!(event, Event::Changed(change) if objects[change.object()].is_a("UnitAssociatedData")) {
            counted.fetch_add(1, Relaxed);
        }
    });
    let units = chief.create_units((0..UNITS).map(|number| NewUnit::new(&number.to_string(), "Boat", ROOT))).await?;
    let units = units.into_iter().collect::<Result<Vec<_>, _>>()?;
    println!("{UNITS} units created in {:.1} s", start.elapsed().as_secs_f64());
    for unit in &units {
        chief.task(unit, Tasking::Append(Frame::new("Watch").with(&craft::Lookout {}))).await?;
    }
    for (monitored, what) in
        [(0, "nobody asks"), (1, "one is monitored"), (10, "ten are monitored"), (0, "nobody asks again")]
    {
        for (at, unit) in units[..10].iter().enumerate() {
            if at < monitored { chief.monitor(unit).await? } else { chief.stop_monitoring(unit).await? }
        }
        messages.store(0, Relaxed);
        clock.pass(10).await?;
        chief.refresh().await?;
        println!(
            "10 steps with every unit tasked, while {what}: {} updates of associated data",
            messages.load(Relaxed)
        );
    }
    drop(clock);
    Ok(chief.wait_for(|view| view.unit(&units[UNITS - 1]).is_none().then_some(())).await?)
}

async fn delay(mut from: OwnedReadHalf, mut to: OwnedWriteHalf) {
    let (sender, mut queue) = tokio::sync::mpsc::unbounded_channel::<(tokio::time::Instant, Vec<u8>)>();
    tokio::spawn(async move {
        while let Some((due, bytes)) = queue.recv().await {
            tokio::time::sleep_until(due).await;
            _ = to.write_all(&bytes).await;
        }
    });
    let mut buffer = vec![0; 1 << 16];
    while let Ok(count @ 1..) = from.read(&mut buffer).await {
        _ = sender.send((tokio::time::Instant::now() + ONE_WAY_DELAY, buffer[..count].to_vec()));
    }
}

/// The URL of a relay on loopback that holds everything back, both ways.
async fn slow_link(url: &str) -> Outcome<String> {
    let (listener, server) = (TcpListener::bind("127.0.0.1:0").await?, url.trim_start_matches("tcp://").to_owned());
    let url = format!("tcp://{}", listener.local_addr()?);
    tokio::spawn(async move {
        while let (Ok((near, _)), Ok(far)) = (listener.accept().await, TcpStream::connect(&server).await) {
            _ = near.set_nodelay(true).and(far.set_nodelay(true));
            let ((near_in, near_out), (far_in, far_out)) = (near.into_split(), far.into_split());
            tokio::spawn(async { tokio::join!(delay(near_in, far_out), delay(far_in, near_out)) });
        }
    });
    Ok(url)
}

/// Two operators take turns to edit one note. The time runs until the other sees the edit.
async fn edits(url: &str, chief: &mut Operator) -> Outcome {
    let (overlay, link) = (chief.create_overlay("Plan", ROOT).await?, slow_link(url).await?);
    let (mut one, mut other) =
        (Operator::new(world(&link, "one").await?).await?, Operator::new(world(&link, "other").await?).await?);
    for operator in [&mut one, &mut other] {
        operator.take_role(ROOT, Some(PASSWORD)).await?;
        operator.world_mut().answer_release_requests(|_, _| true);
    }
    let note = |label: &str| Graphic::new(Shape::Text, label, [(69.0, 18.0)]);
    let (id, mut times) = (other.draw(&overlay, &note("")).await?, [Vec::new(), Vec::new()]);
    one.refresh().await?;
    for (edit, is_negotiated) in (0..2 * EDITS).map(|edit| (edit.to_string(), edit % 2 == 1)) {
        let start = Instant::now();
        let write = async {
            if is_negotiated {
                let object = one.view().object(&id).map(|object| object.id());
                one.world_mut().acquire(object.expect("the note is in sight"), ["Label"]).await?;
            }
            one.edit(&id, &note(&edit)).await
        };
        let read = other.wait_for(|view| (view.graphic(&id)?.label == edit).then(|| start.elapsed()));
        times[usize::from(is_negotiated)].push(tokio::try_join!(write, read)?.1);
        std::mem::swap(&mut one, &mut other);
    }
    let [on_update, negotiated] = times.map(|mut times| *times.select_nth_unstable(EDITS / 2).1);
    let ratio = negotiated.div_duration_f64(on_update);
    println!(
        "an edit, {ONE_WAY_DELAY:?} from the server: {on_update:.0?} on update, {negotiated:.0?} negotiated, {ratio:.1} times as long"
    );
    Ok(())
}

#[tokio::main]
async fn main() -> Outcome {
    let server = Server::start(Config::embedded()).await?;
    let url = server.url("tcp").ok_or("no tcp listener")?;
    let mut chief = Operator::new(world(url, "chief").await?).await?;
    chief.create_root(PASSWORD).await?;
    edits(url, &mut chief).await?;
    traffic(url, &mut chief).await
}
