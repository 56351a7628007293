//! Time in equal steps.

use std::time::Duration;

use rti_proto::{LogicalTime, LogicalTimeInterval, exception};

use super::pace::Pace;
use crate::Result;
use crate::objects::World;

/// Advances a world in equal steps.
///
/// ```no_run
/// # use federate_sdk::{Wait, objects::World, time::TimeStepped};
/// # fn run(mut world: World) -> federate_sdk::Result<()> {
/// let mut clock = TimeStepped::new(0.1).paced(1.0);
/// while clock.advance(&mut world).wait()? < 60.0.into() {
///     for event in world.take_events() {
///         println!("{event:?}");
///     }
///     // Set the attributes for the next step here.
/// }
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct TimeStepped {
    step: LogicalTimeInterval,
    pace: Pace,
}

impl TimeStepped {
    /// Steps of this length, as fast as the federation allows.
    pub fn new(step: impl Into<LogicalTimeInterval>) -> Self {
        Self { step: step.into(), pace: Pace::default() }
    }

    /// Lets no more than `rate` units of logical time pass in a second.
    #[must_use]
    pub fn paced(self, rate: f64) -> Self {
        Self { pace: Pace::of(rate), ..self }
    }

    /// Changes the length of the steps to come.
    pub fn set_step(&mut self, step: impl Into<LogicalTimeInterval>) {
        self.step = step.into();
    }

    /// How far a paced world is behind the wall clock.
    pub fn lag(&self, world: &World) -> Duration {
        self.pace.lag(world)
    }

    /// Sends what has changed as the state at the end of the step, and makes the step. Gives the new time.
    pub async fn advance(&mut self, world: &mut World) -> Result<LogicalTime> {
        let (now, step) = (world.await_grant().await?, self.step);
        let next = now
            .checked_add(step)
            .filter(|next| *next > now)
            .ok_or_else(|| exception!(InvalidLogicalTime, "a step of {step:?} does not advance the time {now:?}"))?;
        self.pace.start(world);
        world.advance_to(next).await?;
        self.pace.hold(world).await?;
        Ok(world.time())
    }
}
