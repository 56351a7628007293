//! What models cost, and how many updates their contracts save.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use federate_sdk::models::{self, *};
use federate_sdk::objects::World;
use federate_sdk::{FomModule, Rti, Wait};
use rti_server::{Config, Server};
use serde::{Deserialize, Serialize};

static EVENTS: AtomicU64 = AtomicU64::new(0);
static UPDATES: AtomicU64 = AtomicU64::new(0);

const PACKAGE: &str = "version = 1
    models.Boat = { configurations.only = ['hull'], submodels.hull.use = 'circling' }";
const SCENARIO: &str = "version = 1\npackages = ['package.toml']\nlookahead = 0.05\nallow.Boat = {}";

/// Sails at 10 m/s on a circle of 500 m, and reports its true position at each step.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Circling {
    step: f64,
    tolerance: f64,
    is_curved: bool,
}

impl Circling {
    fn promise(&self, context: &mut Context<'_>) -> Outcome {
        let (now, (sin, cos)) = (context.now(), (context.now() / 50.0).sin_cos());
        let line = Contract::new(now, [500.0 * cos, 500.0 * sin]).rate([-10.0 * sin, 10.0 * cos]);
        let contract = if self.is_curved { line.acceleration([-0.2 * cos, -0.2 * sin]) } else { line };
        UPDATES.fetch_add(1, Relaxed);
        context.promise(context.entities()[0].name(), "Hull", "Position", contract, self.tolerance)
    }
}

impl Submodel for Circling {
    type Parameters = Self;

    fn describe(description: &mut Description<Self>) {
        description.provides::<Self>(|it| it).publishes("Hull");
    }

    fn new(parameters: &Self) -> Outcome<Self> {
        Ok(parameters.clone())
    }

    fn start(&mut self, context: &mut Context<'_>, _: &State) -> Outcome {
        self.promise(context)
    }

    fn wake(&mut self, context: &mut Context<'_>, wake: Wake<'_>) -> Outcome {
        let Wake::Timer(_) = wake else { return self.promise(context) };
        let (sin, cos) = (context.now() / 50.0).sin_cos();
        EVENTS.fetch_add(1, Relaxed);
        context.report(context.entities()[0].name(), "Hull", "Position", &[500.0 * cos, 500.0 * sin])?;
        context.wake_at("step", context.now() + self.step)
    }
}

fn host(url: &str, scenario: &Scenario, size: usize) -> Outcome<Host> {
    let modules = [models::module(), FomModule::from_bytes("fleet.xml", include_str!("../models/fleet.xml"))];
    let federate = Rti::connect(url).wait()?.join(format!("Sea {size}"), "host").create_with(modules).wait()?;
    let (mut host, start) = (Host::new(World::new(federate).wait()?, scenario).wait()?, Instant::now());
    for boat in 0..size {
        host.carry_out(Order::create(NewModel::new(&boat.to_string(), "Boat"))).wait()?;
    }
    println!("{size} models created in {:.1} s", start.elapsed().as_secs_f64());
    Ok(host)
}

/// Lets some of the models sail for a while. Gives their events, their updates, and the seconds that it took.
fn sail(host: &mut Host, active: usize, settings: &Circling, duration: f64) -> Outcome<[f64; 3]> {
    let names: Vec<_> = (0..active).map(|boat| (boat * (host.models().len() / active)).to_string()).collect();
    for name in &names {
        let begin = |boat: &mut Circling, context: &mut Context<'_>| {
            boat.clone_from(settings);
            boat.promise(context).and(context.wake_at("step", context.now() + settings.step))
        };
        host.call(name, begin).wait()?;
    }
    host.run_until(host.now()).wait()?;
    let (start, _) = (Instant::now(), [&EVENTS, &UPDATES].map(|count| count.swap(0, Relaxed)));
    host.run_until(host.now() + duration).wait()?;
    let figures = [EVENTS.load(Relaxed) as f64, UPDATES.load(Relaxed) as f64, start.elapsed().as_secs_f64()];
    for name in &names {
        let stop = |_: &mut Circling, context: &mut Context<'_>| {
            context.cancel("step");
            Ok(())
        };
        host.call(name, stop).wait()?;
    }
    Ok(figures)
}

fn main() -> Outcome {
    let (runtime, directory) = (tokio::runtime::Runtime::new()?, tempfile::tempdir()?);
    let server = runtime.block_on(Server::start(Config::embedded()))?;
    let url = server.url("tcp").ok_or("no tcp listener")?;
    std::fs::write(directory.path().join("package.toml"), PACKAGE)?;
    std::fs::write(directory.path().join("scenario.toml"), SCENARIO)?;
    let scenario =
        Scenario::from_file(directory.path().join("scenario.toml"), &Factory::default().with::<Circling>("circling"))?;

    let (mut hosts, settings) = (
        [host(url, &scenario, 10_000)?, host(url, &scenario, 100_000)?],
        Circling { step: 1.0, tolerance: 1.0, is_curved: false },
    );
    let (cases, mut times) = ([(0, 10_000), (1, 10_000), (1, 100_000)], [const { Vec::new() }; 3]);
    for _ in 0..5 {
        for ((which, active), times) in cases.into_iter().zip(&mut times) {
            let [events, _, seconds] = sail(&mut hosts[which], active, &settings, 12.0)?;
            times.push(seconds / events);
        }
    }
    times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    for ((which, active), time) in cases.into_iter().zip(times.iter().map(|times| times[2])) {
        let (size, ratio) = (hosts[which].models().len(), time / times[0][2]);
        println!("{size} models, {active} of them active: {:.2} µs an event, {ratio:.2} times the first", time * 1e6);
    }

    for (tolerance, is_curved) in [(0.1, false), (1.0, false), (10.0, false), (1.0, true)] {
        let [events, updates, _] = sail(&mut hosts[0], 100, &Circling { step: 0.1, tolerance, is_curved }, 600.0)?;
        let (kind, saved) =
            (if is_curved { "with acceleration" } else { "straight" }, 100.0 * (1.0 - updates / events));
        println!("within {tolerance} m, {kind}: {updates} updates for {events} steps at 10 Hz, {saved:.1}% saved");
    }
    Ok(())
}
