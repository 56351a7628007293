//! Time that jumps from one event to the next.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rti_proto::{LogicalTime, MessageRetractionHandle, exception};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::pace::Pace;
use crate::Result;
use crate::objects::{Event, World};

/// Names a scheduled event, so that it can be cancelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Ticket {
    /// Valid times have the same order as their bits.
    time: i64,
    serial: u64,
}

impl Ticket {
    /// Its time, in a federation with float time.
    pub(crate) fn float_time(self) -> f64 {
        LogicalTime::from_bits(rti_proto::TimeImplementation::Float64, self.time).as_f64()
    }
}

/// What comes next.
#[derive(Debug)]
pub enum Happening<E> {
    /// One of the federate's own events is due.
    Scheduled(E),
    /// Something has come from the federation.
    World(Event),
}

#[derive(Debug, Serialize, Deserialize)]
struct Schedule<E> {
    /// Each with the message that caused it, if that can be retracted.
    events: BTreeMap<Ticket, (E, Option<MessageRetractionHandle>)>,
    serial: u64,
}

/// Merges a queue of the federate's own events, of any type, with what comes from the federation, in time order.
///
/// ```no_run
/// # use federate_sdk::{Wait, objects::World, time::{EventDriven, Happening}};
/// # fn run(mut world: World) -> federate_sdk::Result<()> {
/// let mut events = EventDriven::new();
/// events.schedule(&world, 30.0, "cast off")?;
/// while let Some(happening) = events.next(&mut world, 100.0).wait()? {
///     match happening {
///         Happening::Scheduled(task) => println!("{}: {task}", world.time()),
///         Happening::World(event) => println!("{}: {event:?}", world.time()),
///     }
/// }
/// # Ok(())
/// # }
/// ```
///
/// An event for other federates is an interaction that is [sent](World::send) for its time, and
/// [retracted](World::retract) if it is not to happen after all.
#[derive(Debug)]
pub struct EventDriven<E> {
    schedule: Arc<Mutex<Schedule<E>>>,
    pace: Pace,
}

impl<E> Default for EventDriven<E> {
    fn default() -> Self {
        Self::new()
    }
}

impl<E> EventDriven<E> {
    /// An empty queue, which runs as fast as the federation allows.
    pub fn new() -> Self {
        Self { schedule: Arc::new(Mutex::new(Schedule { events: BTreeMap::new(), serial: 0 })), pace: Pace::default() }
    }

    /// Lets no more than `rate` units of logical time pass in a second. It then advances in strides of 20 ms, or of one
    /// unit of integer time, so that what other federates send is not left waiting for its next event.
    #[must_use]
    pub fn paced(self, rate: f64) -> Self {
        Self { pace: Pace::of(rate), ..self }
    }

    /// Has the queue saved and restored with a world, under a name.
    pub fn save_with(&self, world: &mut World, name: &str)
    where
        E: Serialize + DeserializeOwned + Send + 'static,
    {
        world.keep(name, &self.schedule);
    }

    fn lock(&self) -> MutexGuard<'_, Schedule<E>> {
        self.schedule.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Queues an event for now or later. Events for the same time come in the order of their scheduling, after the
    /// federation's.
    pub fn schedule(&mut self, world: &World, time: impl Into<LogicalTime>, event: E) -> Result<Ticket> {
        self.schedule_because(world, time, event, None)
    }

    /// The same, for an event that is cancelled if the message that caused it is retracted.
    pub fn schedule_because(
        &mut self,
        world: &World,
        time: impl Into<LogicalTime>,
        event: E,
        cause: Option<MessageRetractionHandle>,
    ) -> Result<Ticket> {
        let (time, now) = (time.into(), world.time());
        if time.implementation() != now.implementation() || !time.as_f64().is_finite() {
            return Err(exception!(InvalidLogicalTime, "{time:?} is no time of {}", now.implementation().name()).into());
        } else if time < now {
            return Err(exception!(LogicalTimeAlreadyPassed, "{time} is before the federate's time, {now}").into());
        }
        let mut schedule = self.lock();
        schedule.serial += 1;
        // The bits of a negative zero are negative.
        let ticket = Ticket { time: time.to_bits().max(0), serial: schedule.serial };
        schedule.events.insert(ticket, (event, cause));
        Ok(ticket)
    }

    /// Takes an event out of the queue, unless it has happened or been cancelled already.
    pub fn cancel(&mut self, ticket: Ticket) -> Option<E> {
        self.lock().events.remove(&ticket).map(|(event, _)| event)
    }

    /// Cancels every event.
    pub fn clear(&mut self) {
        self.lock().events.clear();
    }

    /// How many events are queued.
    pub fn len(&self) -> usize {
        self.lock().events.len()
    }

    /// Whether none is.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How far a paced world is behind the wall clock.
    pub fn lag(&self, world: &World) -> Duration {
        self.pace.lag(world)
    }

    /// Advances the world to whatever comes next, and gives that. Gives `None` once everything up to and at `end` has
    /// come. What has changed is sent before each advance.
    pub async fn next(&mut self, world: &mut World, end: impl Into<LogicalTime>) -> Result<Option<Happening<E>>> {
        let end = end.into();
        loop {
            let now = world.await_grant().await?;
            self.pace.hold(world).await?;
            if let Some(event) = world.pop_event() {
                if let Event::Retracted(message) = event {
                    self.lock().events.retain(|_, (_, cause)| *cause != Some(message));
                }
                return Ok(Some(Happening::World(event)));
            }
            let first =
                self.lock().events.keys().next().map(|it| LogicalTime::from_bits(now.implementation(), it.time));
            match first {
                Some(first) if first <= now => {
                    return Ok(self.lock().events.pop_first().map(|(_, (it, _))| Happening::Scheduled(it)));
                }
                _ if now >= end => return world.send_changes().await.map(|()| None),
                first => {
                    let limit = self.pace.toward(world, first.filter(|first| *first < end).unwrap_or(end));
                    world.advance_to_next_message(limit).await?
                }
            };
        }
    }
}
