//! Where the aircraft fly, what that burns, and when their resolution changes.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

use federate_sdk::models::{Context, Description, Interest, Order, Outcome, Query, State, Submodel, Wake};
use serde::{Deserialize, Serialize};

use crate::motion::Motion;

/// Flies east, in the gentle zigzag of a survey.
#[derive(Clone, Serialize, Deserialize)]
pub struct Route {}

impl Submodel for Route {
    type Parameters = Self;

    fn describe(description: &mut Description<Self>) {
        description.requires::<dyn Motion>();
    }

    fn new(parameters: &Self) -> Outcome<Self> {
        Ok(parameters.clone())
    }

    fn start(&mut self, context: &mut Context<'_>, _: &State) -> Outcome {
        self.wake(context, Wake::Timer("turn"))
    }

    fn wake(&mut self, context: &mut Context<'_>, _: Wake<'_>) -> Outcome {
        let leg = (context.now() / 80.0).floor();
        let heading = FRAC_PI_2 + if leg % 2.0 == 0.0 { 0.2 } else { -0.2 };
        for entity in context.entities() {
            context.call::<dyn Motion, _>(|motion, context| motion.steer(context, entity.name(), heading))?;
        }
        context.wake_at("turn", (leg + 1.0) * 80.0)
    }
}

/// Fuel is private: no object shows it, yet it lasts through every change.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tank {
    burn: f64,
    /// When each entity's runs out.
    #[serde(default)]
    ends: BTreeMap<String, f64>,
}

impl Tank {
    pub fn fuel(&self, entity: &str, now: f64) -> f64 {
        (self.ends[entity] - now) * self.burn
    }
}

impl Submodel for Tank {
    type Parameters = Self;

    fn describe(description: &mut Description<Self>) {
        description.provides::<Self>(|it| it);
    }

    fn new(parameters: &Self) -> Outcome<Self> {
        Ok(parameters.clone())
    }

    fn start(&mut self, context: &mut Context<'_>, state: &State) -> Outcome {
        for entity in context.entities().iter().map(|entity| entity.name()) {
            self.ends.insert(entity.to_owned(), context.now() + state.require::<f64>(entity, "fuel")? / self.burn);
        }
        Ok(())
    }

    fn hand_on(&self, context: &Context<'_>, state: &mut State) -> Outcome {
        self.ends.keys().try_for_each(|entity| state.put(entity, "fuel", &self.fuel(entity, context.now())))
    }
}

/// Watches the positions of the model's collection for the edge of a circle about the airport.
fn watch_circle(context: &mut Context<'_>, radius: f64) -> Outcome {
    let interest = Interest::in_class("Dynamics").collection(context.entities()[0].collection());
    context.watch("near", interest.when(Query::within("Position", [0.0, 0.0], radius)))
}

/// Whether the model's first entity has entered that circle or left it, if it has done either.
fn has_entered(context: &Context<'_>, wake: Wake<'_>) -> Option<bool> {
    let (Wake::Matched { object, .. } | Wake::Unmatched { object, .. }) = wake else { return None };
    (context.object(context.entities()[0].name(), "Dynamics")?.id() == object)
        .then_some(matches!(wake, Wake::Matched { .. }))
}

/// Splits a flight as it comes near, and gives half of it to another federate.
#[derive(Clone, Serialize, Deserialize)]
pub struct Approach {
    radius: f64,
    federate: String,
}

impl Submodel for Approach {
    type Parameters = Self;

    fn new(parameters: &Self) -> Outcome<Self> {
        Ok(parameters.clone())
    }

    fn start(&mut self, context: &mut Context<'_>, _: &State) -> Outcome {
        // A little inside the circle at which it was merged, so that it does not split again at once.
        watch_circle(context, 0.99 * self.radius)
    }

    fn wake(&mut self, context: &mut Context<'_>, wake: Wake<'_>) -> Outcome {
        if has_entered(context, wake) == Some(true) {
            context.order(Order::split(context.model().name(), "Aircraft"));
            for entity in &context.entities()[2..] {
                context.order(Order::hand_over(entity.name(), &self.federate));
            }
        }
        Ok(())
    }
}

/// Raises an aircraft's resolution near the airport, and lowers it again.
#[derive(Clone, Serialize, Deserialize)]
pub struct Detail {
    radius: f64,
}

impl Submodel for Detail {
    type Parameters = Self;

    fn new(parameters: &Self) -> Outcome<Self> {
        Ok(parameters.clone())
    }

    fn start(&mut self, context: &mut Context<'_>, _: &State) -> Outcome {
        watch_circle(context, self.radius)
    }

    fn wake(&mut self, context: &mut Context<'_>, wake: Wake<'_>) -> Outcome {
        let Some(is_near) = has_entered(context, wake) else { return Ok(()) };
        // A new contract may start a little off the old one, so the way out is further than the way in.
        let (configuration, radius) = if is_near { ("terminal", 1.01 * self.radius) } else { ("cruise", self.radius) };
        if context.model().configuration() != configuration {
            context.order(Order::swap(context.model().name(), configuration));
            watch_circle(context, radius)?;
        }
        Ok(())
    }
}

/// Has the leader call its flight together as it leaves.
#[derive(Clone, Serialize, Deserialize)]
pub struct Rejoin {
    radius: f64,
    #[serde(default)]
    flight: Vec<String>,
}

impl Submodel for Rejoin {
    type Parameters = Self;

    fn new(parameters: &Self) -> Outcome<Self> {
        Ok(parameters.clone())
    }

    fn start(&mut self, context: &mut Context<'_>, state: &State) -> Outcome {
        self.flight = state.require(context.entities()[0].name(), "flight")?;
        watch_circle(context, self.radius)
    }

    fn wake(&mut self, context: &mut Context<'_>, wake: Wake<'_>) -> Outcome {
        if let (Some(false), Some((name, _))) = (has_entered(context, wake), context.model().collection_object()) {
            context.order(Order::merge(name, "Flight", &self.flight));
        }
        Ok(())
    }
}
