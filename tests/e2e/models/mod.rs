//! Composable models. The example `resolution_change` has the seeded test.

mod changes;
mod composition;
mod interests;
mod moves;

use std::collections::BTreeMap;

use federate_sdk::models::*;
use federate_sdk::objects::World;
use federate_sdk::{FomModule, models};
use serde::{Deserialize, Serialize};

use crate::support::worlds::model;
use crate::support::{Sky, soon};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/version-1");

trait Drive {
    fn place(&self, entity: &str, now: f64) -> f64;
}

/// Moves each entity along a line. The fine one has an extended object too.
#[derive(Clone, Serialize, Deserialize)]
struct Hull<const IS_FINE: bool> {
    #[serde(default = "usual_speed")]
    speed: f64,
    #[serde(default)]
    legs: BTreeMap<String, Contract>,
}

fn usual_speed() -> f64 {
    1.0
}

impl<const IS_FINE: bool> Hull<IS_FINE> {
    fn sail(&mut self, context: &mut Context<'_>, entity: &str, from: f64) -> Outcome {
        let leg = Contract::new(context.now(), [from]).rate([self.speed]).until(context.now() + 1000.0);
        self.legs.insert(entity.to_owned(), leg.clone());
        context.promise(entity, "Hull", "Position", leg, 1.0)
    }
}

impl<const IS_FINE: bool> Drive for Hull<IS_FINE> {
    fn place(&self, entity: &str, now: f64) -> f64 {
        self.legs[entity].at::<1>(now)[0]
    }
}

impl<const IS_FINE: bool> Submodel for Hull<IS_FINE> {
    type Parameters = Self;

    fn describe(description: &mut Description<Self>) {
        description.provides::<dyn Drive>(|it| it).provides::<Self>(|it| it).publishes("Hull");
        if IS_FINE {
            description.publishes_extended("Wake");
        }
    }

    fn new(parameters: &Self) -> Outcome<Self> {
        if parameters.speed < 0.0 { Err("`speed` cannot be negative".into()) } else { Ok(parameters.clone()) }
    }

    fn start(&mut self, context: &mut Context<'_>, state: &State) -> Outcome {
        context
            .entities()
            .iter()
            .try_for_each(|it| self.sail(context, it.name(), state.get(it.name(), "at")?.unwrap_or(0.0)))
    }

    fn wake(&mut self, context: &mut Context<'_>, wake: Wake<'_>) -> Outcome {
        match wake {
            Wake::Expired { entity, .. } => self.sail(context, entity, self.place(entity, context.now())),
            Wake::Strayed { entity, .. } => self.sail(context, entity, -1.0),
            Wake::Recovered { model, way: Recovery::TakenOver, state, .. } => {
                self.sail(context, model, state.require(model, "at")?)
            }
            _ => Ok(()),
        }
    }

    fn hand_on(&self, context: &Context<'_>, state: &mut State) -> Outcome {
        context.entities().iter().try_for_each(|it| state.put(it.name(), "at", &self.place(it.name(), context.now())))
    }
}

/// Writes down what wakes it.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Crew {
    log: Vec<String>,
}

impl Submodel for Crew {
    type Parameters = Self;

    fn describe(description: &mut Description<Self>) {
        description.requires::<dyn Drive>().provides::<Self>(|it| it);
    }

    fn new(_: &Self) -> Outcome<Self> {
        Ok(Self::default())
    }

    fn start(&mut self, context: &mut Context<'_>, _: &State) -> Outcome {
        let place = context.call::<dyn Drive, _>(|drive, it| Ok(drive.place(it.entities()[0].name(), it.now())))?;
        if place == 13.0 { Err("the crew will not sail from 13".into()) } else { Ok(()) }
    }

    fn wake(&mut self, context: &mut Context<'_>, wake: Wake<'_>) -> Outcome {
        let name = |object| context.objects().get(object).map_or("gone", |it| it.name());
        let entry = match wake {
            Wake::Timer("fail") => return context.wake_at("never", 9.0).and(Err("it was asked to fail".into())),
            Wake::Timer(name) => name.to_owned(),
            Wake::Matched { interest, object } => format!("{interest} {}", name(object)),
            Wake::Unmatched { interest, object } => format!("not {interest} {}", name(object)),
            Wake::Refused { cause, .. } => cause.to_owned(),
            Wake::Recovered { model, way, .. } => format!("{model} {way:?}"),
            Wake::Launched { model, .. } => format!("{model} launched"),
            other => format!("{other:?}"),
        };
        self.log.push(format!("{} {entry}", (context.now() * 1e6).round() / 1e6));
        Ok(())
    }
}

/// A deck, a radio, a tender and a dud, which hardly do anything.
#[derive(Serialize, Deserialize)]
struct Gear<const KIND: char> {}

impl Drive for Gear<'t'> {
    fn place(&self, _: &str, _: f64) -> f64 {
        7.0
    }
}

impl<const KIND: char> Submodel for Gear<KIND> {
    type Parameters = Self;

    fn describe(description: &mut Description<Self>) {
        match KIND {
            'd' => description.publishes("Deck"),
            'r' => description.publishes("Radio"),
            't' => description
                .provides::<dyn Drive>(|it| (it as &mut dyn std::any::Any).downcast_mut::<Gear<'t'>>().unwrap()),
            _ => description.requires::<Crew>(),
        };
    }

    fn new(_: &Self) -> Outcome<Self> {
        Ok(Self {})
    }

    fn start(&mut self, context: &mut Context<'_>, _: &State) -> Outcome {
        if KIND != 'x' {
            return Ok(());
        }
        context.call(|crew: &mut Crew, context| {
            crew.log.push("the dud was here".to_owned());
            context.wake_at("dud", 5.0)
        })?;
        Err("it is a dud".into())
    }
}

fn factory() -> Factory {
    let factory = Factory::default().with::<Hull<false>>("hull").with::<Hull<true>>("fine").with::<Crew>("crew");
    factory.with::<Gear<'d'>>("deck").with::<Gear<'r'>>("radio").with::<Gear<'t'>>("tender").with::<Gear<'x'>>("dud")
}

fn scenario() -> Scenario {
    Scenario::from_file(format!("{FIXTURES}/scenario.toml"), &factory()).unwrap()
}

async fn world(sky: &Sky, name: &str) -> World {
    let modules = [models::module(), FomModule::file(model("fleet.xml"))];
    World::new(sky.connect("tcp").await.join("Sea", name).create_with(modules).await.unwrap()).await.unwrap()
}

/// The host "one" starts with the convoy Pair, of A at 0 and B at 100.
async fn host(sky: &Sky, name: &str) -> Host {
    let mut host = Host::new(world(sky, name).await, &scenario()).await.unwrap();
    host.create_first_models().await.unwrap();
    host
}

fn boat(name: &str, at: f64) -> NewModel {
    NewModel::new(name, "Boat").with(name, "at", &at).unwrap()
}

async fn as_crew(host: &mut Host, model: &str, act: impl FnOnce(&mut Context<'_>) -> Outcome) {
    host.call(model, |_: &mut Crew, context| act(context)).await.unwrap();
}

async fn log(host: &mut Host, model: &str) -> Vec<String> {
    host.call(model, |crew: &mut Crew, _| Ok(std::mem::take(&mut crew.log))).await.unwrap()
}

/// Where an entity is, by the host's proxy.
fn place(host: &Host, entity: &str) -> f64 {
    let hull = host.world().objects().named(&format!("{entity}.Hull")).unwrap();
    hull.get::<Contract>("Position").unwrap().unwrap().at::<1>(host.now())[0]
}

fn sorted<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    std::collections::BTreeSet::from_iter(names).into_iter().collect()
}

fn models(host: &Host) -> Vec<&str> {
    sorted(host.models().map(Model::name))
}

/// The objects that the host's models have.
fn objects(host: &Host) -> Vec<&str> {
    sorted(host.models().flat_map(Model::objects).map(|id| host.world()[id].name()))
}

fn told(notices: Vec<Notice>) -> Vec<String> {
    let tell = |notice| match notice {
        Notice::Done(order) => order.to_string(),
        Notice::Failed { order, cause } => format!("cannot {order}: {cause}"),
        other => format!("{other:?}"),
    };
    notices.into_iter().map(tell).collect()
}

async fn run_both(one: &mut Host, other: &mut Host, end: f64) -> [Vec<String>; 2] {
    let (one, other) = soon(async { tokio::try_join!(one.run_until(end), other.run_until(end)) }).await.unwrap();
    [one, other].map(told)
}
