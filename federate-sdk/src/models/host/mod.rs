//! The models of one federate, and the loop that runs them.

mod carrying;
mod effects;
mod handover;
mod orders;
mod recompose;
mod saving;
mod watches;

use std::collections::{HashMap, VecDeque};
use std::fmt;

use rti_proto::{ExceptionKind, TimeImplementation};
use rustc_hash::FxHashMap;

use self::handover::{Arrival, Departure, Gathering};
use self::watches::Watches;
use super::context::Effects;
use super::factory::Service;
use super::model::Classes;
use super::{Context, Model, Notice, Order, Outcome, Scenario, refusal, unknown};
use crate::objects::{ALL, Event, ObjectId, World};
use crate::schema::{Number, Tree};
use crate::time::{EventDriven, Happening};
use crate::{Callback, Error, Result};

/// A model's number in its host. It lasts through swaps.
type ModelId = u64;

/// A model, and a submodel's place among its parts.
type Address = (ModelId, usize);

/// Something that is due at a later time.
#[derive(Debug)]
enum Task {
    Timer(Address, String),
    Expiry(ObjectId, Number),
    /// A query is predicted to change.
    Recheck(u64, ObjectId),
    /// An interest that has moved here has had its time to discover what it had matched.
    Verify(u64),
    /// Another federate has had its time to answer.
    Deadline,
}

/// Something that is due as soon as what is running has ended.
#[derive(Debug)]
enum Ready {
    Strayed(ObjectId, Number),
    Changed(ObjectId),
    /// A new interest is to be tried on the objects that are known.
    Survey(u64),
    Unmatched(u64, ObjectId),
    Order(Order, Option<Address>),
}

/// All that a save is made from.
#[derive(Default)]
struct Stock {
    models: FxHashMap<ModelId, Model>,
    names: HashMap<String, ModelId>,
    holders: FxHashMap<ObjectId, ModelId>,
    watches: Watches,
    departures: Vec<Departure>,
    arrivals: Vec<Arrival>,
    gatherings: Vec<Gathering>,
    last_id: ModelId,
}

/// Runs models in one federate, from event to event. Its cost follows their events, not their number.
///
/// The federation needs [the module](super::module) and float time. The host makes the federate regulating and
/// constrained, and declares the classes that its models publish and watch.
pub struct Host {
    world: World,
    scenario: Scenario,
    classes: Classes,
    stock: Box<Stock>,
    shelf: saving::Shelf,
    agenda: EventDriven<Task>,
    ready: VecDeque<Ready>,
    notices: Vec<Notice>,
    /// Initialization objects whose parcels have come, but which had gone before they could be read.
    missed_parcels: Vec<ObjectId>,
    restores: u64,
}

/// Whether the federate cannot just go on, whatever was being done.
fn is_fatal(error: &Error) -> bool {
    use ExceptionKind::{FederateNotExecutionMember, NotConnected, RestoreInProgress};
    error.is_deferred() || matches!(error.kind(), NotConnected | FederateNotExecutionMember | RestoreInProgress)
}

fn is_advisory(callback: &Callback) -> bool {
    use Callback::*;
    matches!(
        callback,
        StartRegistrationForObjectClass { .. }
            | StopRegistrationForObjectClass { .. }
            | TurnInteractionsOn { .. }
            | TurnInteractionsOff { .. }
            | AttributesInScope { .. }
            | AttributesOutOfScope { .. }
            | TurnUpdatesOnForObjectInstance { .. }
            | TurnUpdatesOffForObjectInstance { .. }
    )
}

impl Host {
    /// A host with no models yet. The world must speak the FOM's own terms.
    pub async fn new(mut world: World, scenario: &Scenario) -> Result<Self> {
        if world.federate().time_implementation() != TimeImplementation::Float64 || world.has_som() {
            return Err(refusal("models need a federation with float time, and a world without a SOM"));
        } else if world.class(Tree::Objects, handover::INITIALIZATION).is_err() {
            return Err(refusal("the federation lacks the module of models; join with `models::module()`"));
        }
        let mut classes = Classes::default();
        for (name, blueprint) in scenario.blueprints.iter() {
            let published = blueprint.configurations.values().flat_map(|it| it.publishers.keys());
            for class in published.chain(&blueprint.collection_class) {
                let found = world.class(Tree::Objects, class);
                classes.insert(class.clone(), found.map_err(|error| refusal(format!("{name}: {}", error.details())))?);
                world.publish(class, ALL).await?;
            }
        }
        world.queue_events(true);
        // An object has one model, so nothing of it is given away but by a hand-over.
        world.answer_release_requests(|_, _| false);
        world.regulate(scenario.lookahead).await?;
        if !world.is_constrained() {
            world.constrain().await?;
        }
        handover::declare(&mut world).await?;
        Ok(Self {
            shelf: saving::Shelf::kept_with(&mut world, scenario),
            restores: world.restores(),
            world,
            scenario: scenario.clone(),
            classes,
            stock: Box::default(),
            agenda: EventDriven::new(),
            ready: VecDeque::new(),
            notices: Vec::new(),
            missed_parcels: Vec::new(),
        })
    }

    /// Lets no more than `rate` units of logical time pass in a second.
    #[must_use]
    pub fn paced(mut self, rate: f64) -> Self {
        self.agenda = std::mem::take(&mut self.agenda).paced(rate);
        self
    }

    /// Creates the scenario's models that name this federate or none.
    pub async fn create_first_models(&mut self) -> Result<()> {
        let (name, first_models) = (self.world.federate().name(), self.scenario.first_models.clone());
        for (_, new) in first_models.iter().filter(|(federate, _)| federate.as_ref().is_none_or(|it| *it == name)) {
            self.carry_out(Order::create(new.clone())).await?;
        }
        Ok(())
    }

    /// The world underneath.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// The same, for saves, restores, interactions and objects of other classes. Leave its time and its events to the
    /// host.
    pub fn world_mut(&mut self) -> &mut World {
        &mut self.world
    }

    /// The logical time.
    pub fn now(&self) -> f64 {
        self.world.time().as_f64()
    }

    /// The models that run here, in no particular order.
    pub fn models(&self) -> impl ExactSizeIterator<Item = &Model> {
        self.stock.models.values()
    }

    /// The one with this name.
    pub fn model(&self, name: &str) -> Option<&Model> {
        self.stock.names.get(name).map(|id| &self.stock.models[id])
    }

    fn find(&self, name: &str) -> Result<ModelId> {
        let known = self.stock.names.keys().map(String::as_str);
        self.stock.names.get(name).copied().ok_or_else(|| refusal(unknown("model in this federate named", name, known)))
    }

    /// Carries out an order now. One that needs another federate is only begun, and ends with a [`Notice`].
    pub async fn carry_out(&mut self, order: Order) -> Result<()> {
        self.catch_up_with_restore().await?;
        self.execute(&order, None).await.map(drop)
    }

    /// Calls a service that one of a model's outermost submodels provides.
    pub async fn call<S: ?Sized + 'static, T>(
        &mut self,
        model: &str,
        call: impl FnOnce(&mut S, &mut Context<'_>) -> Outcome<T>,
    ) -> Result<T> {
        self.catch_up_with_restore().await?;
        let (id, service, mut effects) = (self.find(model)?, Service::of::<S>(), Effects::new());
        let run = |context: &mut Context<'_>| {
            let (parts, active) = (&context.model.blueprint.parts, context.model.configuration.order.iter());
            match active
                .filter(|at| parts[**at].provides(service) && !parts[**at].name.contains('.'))
                .collect::<Vec<_>>()[..]
            {
                [only] => context.call_at(*only, call),
                ref others => Err(format!("{} submodels of {model} provide {}", others.len(), service.name).into()),
            }
        };
        let outcome = self.stock.model_mut(id).run((&self.world, &self.classes), &mut effects, run).map_err(refusal)?;
        self.apply(id, effects);
        Ok(outcome)
    }

    /// Runs the models up to and including a time, and gives what there is to tell. A restore sets the time back, and
    /// the run goes on from there. Do not give up the wait: an order might be left half done.
    pub async fn run_until(&mut self, end: f64) -> Result<Vec<Notice>> {
        loop {
            match self.step(end).await {
                Ok(true) => {}
                Ok(false) => return Ok(std::mem::take(&mut self.notices)),
                // What a restore has cut short does not matter, if it succeeds.
                Err(error) if error.kind() == ExceptionKind::RestoreInProgress && !error.is_deferred() => {
                    if self.world.restores() == self.restores {
                        self.world.outwait_saving(error.clone()).await?;
                    }
                    if self.world.restores() == self.restores {
                        return Err(error);
                    }
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// Gives whether there may be more to do.
    async fn step(&mut self, end: f64) -> Result<bool> {
        if self.world.restores() != self.restores {
            Box::pin(self.catch_up_with_restore()).await?;
        }
        while let Some(ready) = self.ready.pop_front() {
            match ready {
                Ready::Strayed(object, attribute) => self.call_back(object, attribute, false),
                Ready::Changed(object) => self.consider(object),
                Ready::Survey(watch) => self.survey(watch),
                Ready::Unmatched(watch, object) => self.tell_watcher(watch, object, false),
                Ready::Order(order, asker) => Box::pin(self.execute_for(order, asker)).await?,
            }
        }
        if self.stock.watches.is_out_of_step() {
            Box::pin(self.subscribe_for_interests()).await?;
        }
        let happening = {
            let _lent = self.shelf.lend(&mut self.stock);
            self.agenda.next(&mut self.world, end).await?
        };
        match happening {
            None => return Ok(false),
            Some(Happening::Scheduled(Task::Timer(address, name))) => self.ring(address, &name),
            Some(Happening::Scheduled(Task::Expiry(object, attribute))) => self.call_back(object, attribute, true),
            Some(Happening::Scheduled(Task::Recheck(watch, object))) => self.judge(watch, object),
            Some(Happening::Scheduled(Task::Verify(watch))) => self.unmatch_missing(watch),
            Some(Happening::Scheduled(Task::Deadline)) => Box::pin(self.meet_deadlines()).await?,
            Some(Happening::World(event)) => self.take(event).await?,
        }
        Ok(true)
    }

    async fn take(&mut self, event: Event) -> Result<()> {
        match event {
            event if self.is_about_handover(&event) => Box::pin(self.take_handover(event)).await?,
            Event::Changed(change) => self.note_change(change.object(), change.has("Collection") || change.has("Tag")),
            Event::Removed(object) => self.note_removal(object.id()),
            Event::Discovered(_) | Event::Offered(_) | Event::Acquired(_) => {}
            Event::Other(callback) if is_advisory(&callback) => {}
            event => self.notices.push(Notice::World(event)),
        }
        Ok(())
    }
}

impl Stock {
    fn model_mut(&mut self, id: ModelId) -> &mut Model {
        self.models.get_mut(&id).expect("a model's number is forgotten with the model")
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Host").field("world", &self.world).field("models", &self.models().len()).finish()
    }
}
