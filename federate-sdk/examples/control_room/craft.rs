//! Rescue craft, the tasks that they can be given, and a simulator's loop.

use federate_sdk::control::{
    BadParameter, Catalogue, Outcome, Position, Progress, Reference, Shape, Simulator, Task, Unit, UnitData, View,
};
use federate_sdk::objects::Interaction;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::sync::{mpsc, oneshot};

#[derive(Serialize, Deserialize)]
pub struct Craft {
    position: Position,
    fuel: f64,
    searchlight: bool,
}

impl Craft {
    /// Gives whether it has arrived. The sea is flat enough here, with sixty miles to a degree of latitude.
    fn head_for(&mut self, goal: Position, knots: f64, seconds: f64) -> bool {
        let (north, east) = (goal.latitude - self.position.latitude, goal.longitude - self.position.longitude);
        let miles = 60.0 * north.hypot(east * goal.latitude.to_radians().cos());
        let covered = miles.min(knots * seconds / 3600.0);
        let share = if covered < miles { covered / miles } else { 1.0 };
        self.position = (self.position.latitude + share * north, self.position.longitude + share * east).into();
        self.fuel -= 10.0 * covered;
        share == 1.0
    }
}

impl Unit for Craft {
    fn create(_: &str, parameters: &Value) -> Outcome<Self> {
        let mut craft = Self { position: (69.0, 18.0).into(), fuel: 1000.0, searchlight: false };
        (!parameters.is_null()).then(|| craft.modify(parameters)).transpose().map(|_| craft)
    }

    fn modify(&mut self, parameters: &Value) -> Outcome {
        self.fuel = parameters["fuel"].as_f64().filter(|fuel| *fuel >= 0.0).ok_or("fuel: it must be 0 or more")?;
        Ok(())
    }

    fn position(&self) -> Position {
        self.position
    }

    fn data(&self, data: &mut UnitData) -> Outcome {
        data.put("Equipment", "", &json!({ "Fuel": self.fuel, "Searchlight": self.searchlight }))
    }

    fn set_data(&mut self, request: &Interaction) -> Outcome {
        self.searchlight = request.get("Searchlight")?.ok_or("Searchlight is missing")?;
        Ok(())
    }
}

fn cruising_speed() -> f64 {
    20.0
}

/// Follows a route to its end.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Sail {
    /// A route on an overlay.
    pub route: Reference,
    /// In knots.
    #[serde(default = "cruising_speed")]
    pub speed: f64,
}

impl Task<Craft> for Sail {
    const NAME: &str = "Sail";

    /// How many points it has passed.
    type Memory = usize;

    fn check(&self, view: View<'_>) -> Result<(), BadParameter> {
        if view.graphic(&self.route).is_none_or(|graphic| graphic.shape != Shape::Route) {
            return Err(BadParameter::new("route", "it is no route"));
        }
        if self.speed > 0.0 { Ok(()) } else { Err(BadParameter::new("speed", "it must be more than 0")) }
    }

    fn run(&self, craft: &mut Craft, passed: &mut usize, view: View<'_>, seconds: f64) -> Outcome<Progress> {
        let points = view.graphic(&self.route).ok_or("the route has been erased")?.points;
        if let Some(next) = points.get(*passed) {
            *passed += usize::from(craft.head_for(*next, self.speed, seconds));
        }
        let status = format!("{passed} of {} points passed", points.len());
        Ok(if *passed < points.len() { Progress::Running(status) } else { Progress::Done(status) })
    }
}

/// Goes to another unit.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Join {
    pub unit: Reference,
}

impl Task<Craft> for Join {
    const NAME: &str = "Join";
    type Memory = ();

    fn run(&self, craft: &mut Craft, (): &mut (), view: View<'_>, seconds: f64) -> Outcome<Progress> {
        let other = view.unit(&self.unit).ok_or("the unit has gone")?;
        let is_there = craft.head_for(other.position, cruising_speed(), seconds);
        Ok(if is_there {
            Progress::Done(format!("beside {}", other.label))
        } else {
            Progress::Running(format!("bound for {}", other.label))
        })
    }
}

/// Keeps a lookout, for as long as its frame lasts.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Lookout {}

impl Task<Craft> for Lookout {
    const NAME: &str = "Lookout";
    type Memory = f64;

    fn run(&self, _: &mut Craft, watched: &mut f64, _: View<'_>, seconds: f64) -> Outcome<Progress> {
        *watched += seconds;
        Ok(Progress::Running(format!("nothing seen in {watched} s")))
    }
}

pub fn catalogue() -> Catalogue<Craft> {
    Catalogue::default().with::<Sail>().with::<Join>().with::<Lookout>()
}

/// Steps a simulator that runs by itself. When it is dropped, the simulator ends without a word, as in a crash.
pub struct Clock(mpsc::Sender<(u32, oneshot::Sender<()>)>);

impl Clock {
    pub fn start(mut simulator: Simulator<Craft>) -> Self {
        let (clock, mut ticks) = mpsc::channel::<(u32, oneshot::Sender<()>)>(1);
        tokio::spawn(async move {
            loop {
                simulator.serve().await?;
                tokio::select! {
                    outcome = simulator.wait() => outcome?,
                    tick = ticks.recv() => {
                        let Some((minutes, done)) = tick else { return federate_sdk::Result::Ok(()) };
                        simulator.world().federate().flush().await?;
                        simulator.serve().await?;
                        for _ in 0..minutes {
                            simulator.step(60.0).await?;
                        }
                        simulator.world().federate().flush().await?;
                        _ = done.send(());
                    }
                }
            }
        });
        Self(clock)
    }

    pub async fn pass(&self, minutes: u32) -> Outcome {
        let (done, answer) = oneshot::channel();
        self.0.send((minutes, done)).await?;
        Ok(answer.await?)
    }
}
