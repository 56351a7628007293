//! Holding logical time to the wall clock.

use std::pin::pin;
use std::time::{Duration, Instant};

use futures_timer::Delay;
use futures_util::future::{Either, select};
use rti_proto::{LogicalTime, exception};

use crate::Result;
use crate::objects::World;

/// How far an event-driven federate goes ahead of the wall clock, and so how late it may hear of something.
const STRIDE: Duration = Duration::from_millis(20);

#[derive(Clone, Debug, Default)]
pub(super) struct Pace {
    /// Units of logical time in a second.
    rate: Option<f64>,
    /// When pacing began, at what logical time, and after how many restores.
    origin: Option<(Instant, f64, u64)>,
}

impl Pace {
    pub(super) fn of(rate: f64) -> Self {
        Self { rate: Some(rate), origin: None }
    }

    /// Starts the wall clock, at first and after a restore.
    pub(super) fn start(&mut self, world: &World) {
        if self.rate.is_some() && self.origin.is_none_or(|(.., restores)| restores != world.restores()) {
            self.origin = Some((Instant::now(), world.time().as_f64(), world.restores()));
        }
    }

    /// When a logical time is due.
    fn due(&self, time: LogicalTime) -> Result<Option<Instant>> {
        let Some((rate, (start, origin, _))) = self.rate.zip(self.origin) else { return Ok(None) };
        let offset = Duration::try_from_secs_f64((time.as_f64() - origin).max(0.0) / rate).ok().filter(|_| rate > 0.0);
        let due = offset.and_then(|offset| start.checked_add(offset));
        Ok(Some(due.ok_or_else(|| exception!(InvalidLogicalTime, "at a pace of {rate}, the time {time} never comes"))?))
    }

    /// A time, or an earlier one that is due soon. Once a time is granted, nothing can happen before it any more.
    pub(super) fn toward(&self, world: &World, time: LogicalTime) -> LogicalTime {
        let Some((rate, (start, origin, _))) = self.rate.zip(self.origin) else { return time };
        let horizon = origin + (start.elapsed() + STRIDE).as_secs_f64() * rate;
        let horizon = match world.time() {
            LogicalTime::Integer64(_) => LogicalTime::Integer64(horizon.ceil() as i64),
            _ => horizon.into(),
        };
        if world.time() < horizon && horizon < time { horizon } else { time }
    }

    /// How far the world's time is behind the wall clock.
    pub(super) fn lag(&self, world: &World) -> Duration {
        self.due(world.time()).ok().flatten().map(|due| due.elapsed()).unwrap_or_default()
    }

    /// Keeps the world working until its time is due. A federate that is late catches up by not waiting.
    pub(super) async fn hold(&mut self, world: &mut World) -> Result<()> {
        self.start(world);
        let left = self.due(world.time())?.map(|due| due.saturating_duration_since(Instant::now()));
        let (Some(left), restores) = (left.filter(|left| !left.is_zero()), world.restores()) else { return Ok(()) };
        let restored = world.work_until(|world| (world.restores() != restores).then_some(()));
        if let Either::Left((outcome, _)) = select(pin!(restored), Delay::new(left)).await {
            return outcome;
        }
        // The time may have come in the middle of a save.
        world.work_until(|_| Some(())).await
    }
}
