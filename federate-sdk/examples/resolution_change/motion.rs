//! Two ways to fly, at two resolutions, behind one service.

use std::collections::BTreeMap;

use federate_sdk::models::{Context, Contract, Description, Outcome, State, Submodel, Wake};
use serde::{Deserialize, Serialize};

pub trait Motion {
    /// Radians from north, towards east.
    fn steer(&mut self, context: &mut Context<'_>, entity: &str, heading: f64) -> Outcome;
}

/// A point that flies straight and turns at once. Its contract is exact, so it works only when it is steered.
#[derive(Clone, Serialize, Deserialize)]
pub struct ThreeDof {
    validity: f64,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    legs: BTreeMap<String, (Contract, [f64; 3])>,
}

impl ThreeDof {
    fn fly(&mut self, context: &mut Context<'_>, entity: &str, position: [f64; 3], velocity: [f64; 3]) -> Outcome {
        let leg = Contract::new(context.now(), position).rate(velocity).until(context.now() + self.validity);
        self.legs.insert(entity.to_owned(), (leg.clone(), velocity));
        context.promise(entity, "Dynamics", "Position", leg, 0.0)
    }

    fn motion(&self, context: &Context<'_>, entity: &str) -> ([f64; 3], [f64; 3]) {
        let (leg, velocity) = &self.legs[entity];
        (leg.at(context.now()), *velocity)
    }
}

impl Motion for ThreeDof {
    fn steer(&mut self, context: &mut Context<'_>, entity: &str, heading: f64) -> Outcome {
        let (position, [east, north, _]) = self.motion(context, entity);
        let speed = east.hypot(north);
        self.fly(context, entity, position, [speed * heading.sin(), speed * heading.cos(), 0.0])
    }
}

impl Submodel for ThreeDof {
    type Parameters = Self;

    fn describe(description: &mut Description<Self>) {
        description.provides::<dyn Motion>(|it| it).publishes("Dynamics");
    }

    fn new(parameters: &Self) -> Outcome<Self> {
        if parameters.validity > 0.0 { Ok(parameters.clone()) } else { Err("`validity` must be more than 0".into()) }
    }

    fn start(&mut self, context: &mut Context<'_>, state: &State) -> Outcome {
        for entity in context.entities().iter().map(|entity| entity.name()) {
            self.fly(context, entity, state.require(entity, "position")?, state.require(entity, "velocity")?)?;
        }
        Ok(())
    }

    fn wake(&mut self, context: &mut Context<'_>, wake: Wake<'_>) -> Outcome {
        let Wake::Expired { entity, .. } = wake else { return Ok(()) };
        let (position, velocity) = self.motion(context, entity);
        self.fly(context, entity, position, velocity)
    }

    fn hand_on(&self, context: &Context<'_>, state: &mut State) -> Outcome {
        self.legs.keys().try_for_each(|entity| {
            let (position, velocity) = self.motion(context, entity);
            state.put(entity, "position", &position).and(state.put(entity, "velocity", &velocity))
        })
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Fidelity {
    step: f64,
    tolerance: f64,
}

/// A body that must roll to turn, and pitches to hold its height. It simulates one entity, in small steps.
#[derive(Serialize, Deserialize)]
pub struct SixDof {
    fidelity: Fidelity,
    time: f64,
    position: [f64; 3],
    speed: f64,
    heading: f64,
    pitch: f64,
    roll: f64,
    wanted_heading: f64,
    wanted_height: f64,
}

impl SixDof {
    fn velocity(&self) -> [f64; 3] {
        let level = self.speed * self.pitch.cos();
        [level * self.heading.sin(), level * self.heading.cos(), self.speed * self.pitch.sin()]
    }

    fn position_at(&self, time: f64) -> [f64; 3] {
        std::array::from_fn(|axis| self.position[axis] + self.velocity()[axis] * (time - self.time))
    }

    fn integrate(&mut self, time: f64) {
        let elapsed = time - self.time;
        (self.position, self.time) = (self.position_at(time), time);
        let wanted_roll = (2.0 * (self.wanted_heading - self.heading).sin()).clamp(-0.4, 0.4);
        self.roll += (wanted_roll - self.roll).clamp(-0.1 * elapsed, 0.1 * elapsed);
        self.heading += elapsed * 9.81 * self.roll.tan() / self.speed;
        // A banked wing lifts less.
        self.pitch = 0.001 * (self.wanted_height - self.position[2]) - 0.2 * (1.0 - self.roll.cos());
    }

    fn promise(&self, context: &mut Context<'_>) -> Outcome {
        let (entity, now) = (context.entities()[0].name(), context.now());
        let contract = Contract::new(now, self.position_at(now)).rate(self.velocity()).until(now + 30.0);
        context.promise(entity, "Dynamics", "Position", contract, self.fidelity.tolerance)
    }

    fn step(&mut self, context: &mut Context<'_>) -> Outcome {
        let entity = context.entities()[0].name();
        self.integrate(context.now());
        context.report(entity, "Dynamics", "Position", &self.position)?;
        context.set(entity, "Orientation", "Angles", &(self.heading, self.pitch, self.roll))?;
        context.wake_at("step", context.now() + self.fidelity.step)
    }
}

impl Motion for SixDof {
    fn steer(&mut self, _: &mut Context<'_>, _: &str, heading: f64) -> Outcome {
        self.wanted_heading = heading;
        Ok(())
    }
}

impl Submodel for SixDof {
    type Parameters = Fidelity;

    fn describe(description: &mut Description<Self>) {
        description.provides::<dyn Motion>(|it| it).publishes("Dynamics").publishes_extended("Orientation");
    }

    fn new(fidelity: &Fidelity) -> Outcome<Self> {
        let [time, speed, heading, pitch, roll, wanted_heading, wanted_height] = [0.0; 7];
        Ok(Self {
            fidelity: fidelity.clone(),
            time,
            position: [0.0; 3],
            speed,
            heading,
            pitch,
            roll,
            wanted_heading,
            wanted_height,
        })
    }

    fn start(&mut self, context: &mut Context<'_>, state: &State) -> Outcome {
        let entity = context.entities()[0].name();
        let [east, north, _]: [f64; 3] = state.require(entity, "velocity")?;
        (self.time, self.position) = (context.now(), state.require(entity, "position")?);
        // A point has no attitude, so one is synthesized: level, and along the velocity.
        (self.speed, self.heading) = (east.hypot(north), east.atan2(north));
        (self.wanted_heading, self.wanted_height) = (self.heading, self.position[2]);
        self.promise(context).and(self.step(context))
    }

    fn wake(&mut self, context: &mut Context<'_>, wake: Wake<'_>) -> Outcome {
        match wake {
            Wake::Timer(_) => self.step(context),
            Wake::Strayed { .. } | Wake::Expired { .. } => self.promise(context),
            _ => Ok(()),
        }
    }

    fn hand_on(&self, context: &Context<'_>, state: &mut State) -> Outcome {
        let entity = context.entities()[0].name();
        state.put(entity, "position", &self.position_at(context.now())).and(state.put(
            entity,
            "velocity",
            &self.velocity(),
        ))
    }
}
