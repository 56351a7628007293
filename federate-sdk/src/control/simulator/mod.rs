//! The simulator's side: its units, and the loop that serves them.

mod data;
mod requests;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub use self::data::UnitData;
use super::matrix::Matrix;
use super::member::{Member, Ticket};
use super::view::{DATA_REQUEST, SIMULATOR};
use super::{Catalogue, Outcome, Position, Reference, SIMULATORS, View};
use crate::Result;
use crate::objects::{Event, Interaction, ObjectId, World};

/// What a simulator simulates: a vehicle, or a group of them. Its JSON is what is saved, and what moves to another
/// simulator.
pub trait Unit: Serialize + DeserializeOwned + Send + 'static {
    /// Makes one of a type that the simulator has announced. The parameters are `null` if there are none.
    fn create(unit_type: &str, parameters: &Value) -> Outcome<Self>;

    /// Changes it as an operator asks.
    fn modify(&mut self, _parameters: &Value) -> Outcome {
        Err("the unit has no parameters to change".into())
    }

    /// Where it is.
    fn position(&self) -> Position;

    /// Gives its associated data. This is called only while someone monitors the unit.
    fn data(&self, _data: &mut UnitData) -> Outcome {
        Ok(())
    }

    /// Takes an interaction of a subclass of `SetUnitAssociatedData`.
    fn set_data(&mut self, request: &Interaction) -> Outcome {
        Err(format!("the unit does not take {}", request.class()).into())
    }
}

#[derive(Serialize, Deserialize)]
struct Served<U> {
    unit: U,
    matrix: Matrix,
}

/// All that is saved.
#[derive(Serialize, Deserialize)]
struct Stock<U> {
    now: f64,
    units: BTreeMap<ObjectId, Served<U>>,
    /// Those that may have tasks to run.
    busy: BTreeSet<ObjectId>,
    /// The requests for data, each with its unit.
    data_requests: BTreeMap<ObjectId, ObjectId>,
    monitored: BTreeMap<ObjectId, data::Monitored>,
    /// The units that another simulator has been asked to adopt, each with the operator's request for that.
    leaving: BTreeMap<ObjectId, Option<i32>>,
}

/// A federate that creates units for operators, and runs their tasks. The server shows it only its own units, and what
/// their tasks refer to.
///
/// Call [`serve`](Self::serve) and [`step`](Self::step) in a loop, or in turn with [`wait`](Self::wait).
pub struct Simulator<U> {
    member: Member,
    catalogue: Catalogue<U>,
    capabilities: Vec<String>,
    object: ObjectId,
    other_load: u32,
    stock: Arc<Mutex<Stock<U>>>,
    adoptions: Vec<(ObjectId, Ticket)>,
    /// The events that are not the protocol's.
    events: Vec<Event>,
}

fn lock<U>(stock: &Mutex<Stock<U>>) -> MutexGuard<'_, Stock<U>> {
    stock.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<U: Unit> Simulator<U> {
    /// Takes the role of simulators, and announces the types of unit that it can make and their tasks.
    pub async fn new(
        mut world: World,
        password: &str,
        capabilities: impl IntoIterator<Item = impl Into<String>>,
        catalogue: Catalogue<U>,
    ) -> Result<Self> {
        let (units, busy, data_requests, monitored, leaving) = Default::default();
        let stock = Arc::new(Mutex::new(Stock { now: 0.0, units, busy, data_requests, monitored, leaving }));
        world.keep("Partita simulator", &stock);
        world.queue_events(true);
        let mut member = Member::new(world, Some("PartitaControl.UnitRequest")).await?;
        member.node_request("TakeRole", SIMULATORS, Some(password)).await?;
        let capabilities: Vec<_> = capabilities.into_iter().map(Into::into).collect();
        let (label, tasks) = (member.world.federate().name(), catalogue.schema().to_string());
        let values = json!({ "Label": label, "Capabilities": capabilities, "Load": 0, "Catalogue": tasks });
        let object = member.world.create(SIMULATOR).with_all(&values).await?;
        member.catch_up().await?;
        Ok(Self {
            member,
            catalogue,
            capabilities,
            object,
            other_load: 0,
            stock,
            adoptions: Vec::new(),
            events: Vec::new(),
        })
    }

    /// The world underneath.
    pub fn world(&self) -> &World {
        &self.member.world
    }

    /// The same, for time, saves, and classes outside the protocol. Leave its events to the simulator.
    pub fn world_mut(&mut self) -> &mut World {
        &mut self.member.world
    }

    /// Its own units, what their tasks refer to, and the other simulators.
    pub fn view(&self) -> View<'_> {
        View(self.member.world.objects())
    }

    /// The seconds that it has been stepped.
    pub fn now(&self) -> f64 {
        lock(&self.stock).now
    }

    /// The units that it serves.
    pub fn units(&self) -> Vec<Reference> {
        lock(&self.stock)
            .units
            .keys()
            .filter_map(|id| self.world().objects().get(*id))
            .map(|it| Reference::new(it.name()))
            .collect()
    }

    /// Lets a function see or change one of its units, unless that is on its way to another simulator.
    pub async fn with_unit<T>(&mut self, unit: &Reference, act: impl FnOnce(&mut U) -> T) -> Result<T> {
        let id = self.own_unit(unit.name()).map_err(super::refusal)?;
        let outcome = lock(&self.stock).units.get_mut(&id).map(|served| act(&mut served.unit));
        self.publish(id).await?;
        outcome.ok_or_else(|| super::refusal("the unit has gone"))
    }

    /// Adds to its announced load as many units as its other work is worth.
    pub fn set_other_load(&mut self, units: u32) {
        self.other_load = units;
    }

    /// Waits until there is something to serve. Giving the wait up loses nothing.
    pub async fn wait(&mut self) -> Result<()> {
        self.member.world.work_until(|world| world.has_events().then_some(())).await
    }

    /// Deals with all the requests that have arrived. Gives the world's events that are not the protocol's.
    pub async fn serve(&mut self) -> Result<Vec<Event>> {
        loop {
            match self.serve_once().await {
                Ok(true) => {}
                Ok(false) => return Ok(std::mem::take(&mut self.events)),
                Err(error) => self.member.world.outwait_saving(error).await?,
            }
        }
    }

    /// Gives whether there may be more.
    async fn serve_once(&mut self) -> Result<bool> {
        self.member.follow_fom().await?;
        self.end_adoptions().await?;
        if !self.member.world.has_events() {
            self.announce_load().await?;
            self.member.world.catch_up().await?;
        }
        let Some(event) = self.member.world.pop_event() else { return Ok(false) };
        match event {
            Event::Interaction(request) if request.is_a("PartitaControl.UnitRequest") => {
                self.take_request(&request).await?
            }
            Event::Changed(change) if change.class().starts_with(DATA_REQUEST) => {
                self.begin_monitoring(change.object()).await?
            }
            Event::Removed(object) if object.is_a("PartitaControlled") => self.take_removal(object.id()).await?,
            Event::Restored(label) => {
                self.take_restore().await?;
                self.events.push(Event::Restored(label));
            }
            event if self.is_the_protocols(&event) => {}
            event => self.events.push(event),
        }
        Ok(true)
    }

    fn is_the_protocols(&self, event: &Event) -> bool {
        let is_controlled = |id: ObjectId| self.world().objects().get(id).is_none_or(|it| it.is_a("PartitaControlled"));
        match event {
            Event::Discovered(id) => is_controlled(*id),
            Event::Changed(change) => is_controlled(change.object()),
            Event::Acquired(transfer) | Event::Offered(transfer) => is_controlled(transfer.object),
            Event::Interaction(interaction) => interaction.is_a("PartitaControl"),
            _ => false,
        }
    }

    async fn announce_load(&mut self) -> Result<()> {
        let load = (lock(&self.stock).units.len() as u64 + u64::from(self.other_load)).min(i32::MAX as u64);
        self.member.world.set(self.object, "Load", &load)?;
        self.member.world.send_changes().await
    }

    /// Runs each unit's tasks for so many seconds, and sends what that changes. Units without tasks cost nothing.
    pub async fn step(&mut self, seconds: f64) -> Result<()> {
        let stepped: Vec<_> = {
            let Stock { now, units, busy, leaving, .. } = &mut *lock(&self.stock);
            *now += seconds;
            busy.retain(|id| units.get(id).is_some_and(|served| served.matrix.has_work()));
            for id in busy.iter().filter(|id| !leaving.contains_key(id)) {
                let Some(Served { unit, matrix }) = units.get_mut(id) else { continue };
                matrix.run(unit, &self.catalogue, self.view(), (seconds, *now));
            }
            busy.iter().filter(|id| !leaving.contains_key(id)).copied().collect()
        };
        for id in stepped {
            self.publish(id).await?;
        }
        while let Err(error) = self.member.world.send_changes().await {
            self.member.world.outwait_saving(error).await?;
        }
        Ok(())
    }
}

impl<U> fmt::Debug for Simulator<U> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Simulator").field("world", &self.member.world).field("tasks", &self.catalogue).finish()
    }
}
