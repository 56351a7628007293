//! Moving a model to another federate, in four steps that are a lookahead apart.
//!
//! 1. The giver stops the model, and sends it in an initialization object.
//! 2. The taker checks it, discovers its objects while they still have an owner, and answers.
//! 3. The giver divests the objects.
//! 4. The taker acquires them, runs the model on, and answers again.
//!
//! Both are constrained, so each knows when the other has had its turn, and never waits for it otherwise. Without a
//! yes in time, the giver takes back what it has divested and runs the model on itself.

use rti_proto::catalog::quoted;
use serde::{Deserialize, Serialize};

use super::carrying::CONTAINMENT;
use super::saving::{decode, encode};
use super::watches::{area_of, range_of};
use super::{Address, Host, ModelId, Ready, Task, is_fatal};
use crate::Result;
use crate::models::model::{Held, Model, SavedModel, is_modelled};
use crate::models::{Notice, Order, refusal};
use crate::objects::{ALL, Area, Event, Fields, ObjectId, World};

pub(super) const INITIALIZATION: &str = "ModelInitialization";
const ANSWER: &str = "ModelAnswer";
const RECALL: &str = "ModelRecall";
const ROLL_CALL: &str = "ModelRollCall";

/// A submodel by its model's name, which lasts through a move and a restore.
type Asker = Option<(String, String)>;

#[derive(Serialize, Deserialize)]
struct Parcel {
    federate: String,
    /// When the first answer must have reached the giver.
    deadline: f64,
    model: SavedModel,
}

/// A model that is on its way here.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Arrival {
    model: SavedModel,
    /// When its objects will have been divested.
    pub(super) due: f64,
    /// The name of the object that it came in. Models in two federates may have the same name.
    initialization: String,
}

/// A model that is on its way from here.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Departure {
    pub(super) model: SavedModel,
    pub(super) deadline: f64,
    initialization: ObjectId,
    is_divested: bool,
    order: Order,
    asker: Asker,
}

/// An order that waits for models from other federates.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Gathering {
    pub(super) deadline: f64,
    models: Vec<String>,
    order: Order,
    asker: Asker,
}

fn address_of(federate: &str) -> Area {
    Area::new([("ModelCollection", range_of(federate))])
}

pub(super) async fn declare(world: &mut World) -> Result<()> {
    world.watch(INITIALIZATION, &address_of(&world.federate().name())).await?;
    world.publish(INITIALIZATION, ALL).await?;
    world.subscribe(INITIALIZATION, ALL).await?;
    world.publish_interaction(CONTAINMENT).await?;
    for class in [ANSWER, RECALL, ROLL_CALL] {
        world.publish_interaction(class).await?;
        world.subscribe_interaction(class).await?;
    }
    Ok(())
}

impl Host {
    /// Has the host woken after so many lookaheads, which are added one at a time, as the other federate adds them.
    fn deadline(&mut self, steps: usize) -> f64 {
        let deadline = (0..steps).fold(self.now(), |time, _| time + self.scenario.lookahead);
        self.schedule(deadline, Task::Deadline);
        deadline
    }

    /// Answers to requests for values have no time, so a run at full speed could leave them behind. This makes every
    /// host stop and answer within a lookahead, and this one stop for the answers within another.
    pub(super) async fn call_the_roll(&mut self) -> Result<()> {
        self.world.federate().flush().await?;
        self.world.catch_up().await?;
        self.ensure_not_restored()?;
        self.deadline(2);
        self.world.send(ROLL_CALL).await.map(drop)
    }

    fn asker_at(&self, address: Option<Address>) -> Asker {
        let (model, part) = address.and_then(|(id, part)| Some((self.stock.models.get(&id)?, part)))?;
        Some((model.name().to_owned(), model.blueprint.parts[part].name.clone()))
    }

    fn address(&self, asker: Asker) -> Option<Address> {
        let (id, part) = asker.and_then(|(model, part)| Some((*self.stock.names.get(&model)?, part)))?;
        Some((id, self.stock.models[&id].blueprint.parts.iter().position(|it| it.name == part)?))
    }

    /// The models, if they are all here. Otherwise the others are sent for, and the order is tried again later.
    pub(super) async fn gather(
        &mut self,
        order: &Order,
        asker: Option<Address>,
        models: &[String],
    ) -> Result<Option<Vec<ModelId>>> {
        let ids: Option<Vec<_>> = models.iter().map(|name| self.stock.names.get(name).copied()).collect();
        if ids.is_none() {
            let federate = self.world.federate().name();
            for model in models.iter().filter(|name| !self.stock.names.contains_key(*name)) {
                self.world.send(RECALL).with("Model", model).with("Federate", &federate).await?;
            }
            let (deadline, asker) = (self.deadline(4), self.asker_at(asker));
            self.stock.gatherings.push(Gathering { deadline, models: models.to_vec(), order: order.clone(), asker });
        }
        Ok(ids)
    }

    /// Gives `true` if the model is there already.
    pub(super) async fn hand_over(
        &mut self,
        id: ModelId,
        federate: &str,
        order: &Order,
        asker: Option<Address>,
    ) -> Result<bool> {
        if self.world.federate().get_federate_handle(federate).await? == self.world.federate().handle() {
            return Ok(true);
        }
        let model = &self.stock.models[&id];
        if model.container().is_some() || model.aboard().any(|(_, way)| way == crate::models::Recovery::Contained) {
            self.ensure_alone(id)?;
        }
        for class in model.objects.iter().map(|held| &self.classes[&held.class]) {
            if let Some(fixed) = class.valued().find(|member| !member.may_be_divested) {
                return Err(refusal(format!("the FOM says that {} of {} cannot be divested", fixed.name, class.name)));
            }
        }
        let model = SavedModel { objects: self.objects_with_values(id), ..self.stock.save_model(id).map_err(refusal)? };
        let parcel = Parcel { federate: federate.to_owned(), deadline: self.deadline(2), model };
        let creation = self.world.create(INITIALIZATION).within(address_of(federate));
        let initialization =
            creation.with("Parcel", serde_bytes::Bytes::new(&encode(&parcel).map_err(refusal)?)).await?;

        let (asker, left) = (self.asker_at(asker), self.take_out(id));
        let Parcel { deadline, model, .. } = parcel;
        self.stock.departures.push(Departure {
            model,
            deadline,
            initialization,
            is_divested: false,
            order: order.clone(),
            asker,
        });
        left.slots.into_iter().for_each(|slot| self.clear(slot));
        for held in &left.objects {
            held.promises.iter().for_each(|promise| self.cancel(promise.expiry));
            self.stock.holders.remove(&held.id);
        }
        Ok(false)
    }

    async fn give_up(&mut self, objects: &[Held]) -> Result<()> {
        for held in objects {
            if self.world.objects().get(held.id).is_none() || self.stock.holders.contains_key(&held.id) {
                continue;
            }
            self.world.abandon(held.id, ALL).await?;
            self.world.place(held.id, &Area::default()).await?;
            self.release_name(&held.name()).await?;
        }
        Ok(())
    }

    /// Makes sure that those of some objects that exist are known, as their own classes. They stay known afterwards.
    async fn discover(&mut self, objects: &[Held]) -> Result<()> {
        let scope = |held: &Held| {
            let class = self.classes[&held.class].clone();
            let [collection, tag] =
                [&held.collection, &held.tag].map(|it| if is_modelled(&class) { it.clone() } else { String::new() });
            (class, collection, tag)
        };
        let scopes: Vec<_> = objects.iter().map(scope).collect();
        let holds: Vec<_> =
            scopes.iter().map(|(class, collection, tag)| self.stock.watches.hold(class, collection, tag)).collect();
        self.subscribe().await?;
        scopes
            .iter()
            .zip(holds)
            .for_each(|((class, collection, tag), id)| self.stock.watches.release(class, collection, tag, id));
        for _ in 0..2 {
            self.world.federate().flush().await?;
            self.world.catch_up().await?;
            let known = objects
                .iter()
                .filter_map(|held| Some((self.world.objects().named(&held.name())?, &self.classes[&held.class])));
            let vague: Vec<_> =
                known.filter(|(object, class)| object.class.key != class.key).map(|(it, _)| it.handle()).collect();
            if vague.is_empty() {
                break;
            }
            for instance in vague {
                self.world.rediscover(instance).await?;
            }
        }
        self.ensure_not_restored()
    }

    /// Acquires an object, or creates it again if it went with a federate that was lost.
    async fn secure(&mut self, held: &mut Held) -> Result<()> {
        if let Some(id) = self.world.objects().named(&held.name()).map(|object| object.id()) {
            // The area comes first, or the object would be everybody's business for a moment.
            self.world.place(id, &area_of(&self.classes[&held.class], &held.collection, &held.tag)).await?;
            let is_secured = !self.stock.holders.contains_key(&id) && self.world.acquire(id, ALL).await?;
            self.ensure_not_restored()?;
            held.id = id;
            if is_secured {
                // Nobody answered requests for its values while it had no owner.
                self.world.send_again(id);
                return Ok(());
            } else if self.world.objects().get(id).is_some() {
                return Err(refusal(format!("{} has another owner", quoted(&held.name()))));
            }
        }
        self.create_object(held).await.map(|id| held.id = id)
    }

    /// Secures the objects, as far as the first that cannot be. Gives how many it has got, and why no more.
    async fn secure_all(&mut self, objects: &mut [Held]) -> Result<Option<(usize, crate::Error)>> {
        for (count, held) in objects.iter_mut().enumerate() {
            match self.secure(held).await {
                Err(error) if is_fatal(&error) => return Err(error),
                Err(error) => return Ok(Some((count, error))),
                Ok(()) => {}
            }
        }
        Ok(None)
    }

    fn check_arrival(&self, saved: &SavedModel) -> Result<Model> {
        self.ensure_name_is_free(&saved.identity.name, &[])?;
        let model = self.scenario.revive(saved).map_err(refusal)?;
        match model.objects.iter().find(|held| !self.classes.contains_key(&held.class)) {
            Some(held) => Err(refusal(format!("no allowed model publishes {}", held.class))),
            None => Ok(model),
        }
    }

    async fn expect(&mut self, saved: SavedModel, initialization: String) -> Result<()> {
        self.check_arrival(&saved)?;
        self.discover(&saved.objects).await?;
        let due = self.deadline(2);
        self.stock.arrivals.push(Arrival { model: saved, due, initialization });
        Ok(())
    }

    async fn admit(&mut self, saved: SavedModel) -> Result<()> {
        let mut model = self.check_arrival(&saved)?;
        if let Some((count, error)) = self.secure_all(&mut model.objects).await? {
            return self.give_up(&model.objects[..=count]).await.and(Err(error));
        }
        self.notices.push(Notice::Arrived(model.name().to_owned()));
        self.install(vec![(model, saved)]);
        Ok(())
    }

    async fn answer(&mut self, initialization: &str, outcome: Result<()>) -> Result<()> {
        let cause = match outcome {
            Err(error) if is_fatal(&error) => return Err(error),
            outcome => outcome.err().map(|error| error.details().to_owned()).unwrap_or_default(),
        };
        self.world.send(ANSWER).with("Initialization", initialization).with("Refusal", &cause).await.map(drop)
    }

    async fn take_parcel(&mut self, name: String, initialization: Fields) -> Result<()> {
        let bytes = initialization.get::<serde_bytes::ByteBuf>("Parcel").ok().flatten().unwrap_or_default();
        let parcel =
            decode::<Parcel>(&bytes).inspect_err(|fault| tracing::warn!("a model's parcel cannot be read: {fault}"));
        // Without an answer in time, the giver keeps the model.
        let is_ours = |it: &Parcel| {
            it.federate == self.world.federate().name() && self.now() + self.scenario.lookahead <= it.deadline
        };
        let Some(Parcel { model, .. }) = parcel.ok().filter(is_ours) else { return Ok(()) };
        let outcome = self.expect(model, name.clone()).await;
        self.answer(&name, outcome).await
    }

    /// An empty cause is a yes.
    async fn take_answer(&mut self, place: usize, cause: &str) -> Result<()> {
        if cause.is_empty() && !self.stock.departures[place].is_divested {
            let (deadline, departure) = (self.deadline(2), &mut self.stock.departures[place]);
            (departure.deadline, departure.is_divested) = (deadline, true);
            let objects = departure.model.objects.clone();
            return self.give_up(&objects).await;
        }
        let Departure { model: saved, initialization, order, asker, .. } = self.stock.departures.remove(place);
        self.world.delete(initialization).await?;
        if cause.is_empty() {
            self.notices.push(Notice::Done(order));
            return Ok(());
        }
        let (mut model, mut cause, mut done) = (self.scenario.revive(&saved).map_err(refusal)?, cause.to_owned(), 0);
        while let Some((count, error)) = self.secure_all(&mut model.objects[done..]).await? {
            (cause, done) = (format!("{cause}; {}", error.details()), done + count + 1);
        }
        self.install(vec![(model, saved)]);
        self.fail(order, self.address(asker), &cause);
        Ok(())
    }

    pub(super) async fn meet_deadlines(&mut self) -> Result<()> {
        let now = self.now();
        while let Some(place) = self.stock.arrivals.iter().position(|arrival| arrival.due <= now) {
            let Arrival { model, initialization, .. } = self.stock.arrivals.remove(place);
            let outcome = self.admit(model).await;
            self.answer(&initialization, outcome).await?;
        }
        while let Some(place) = self.stock.departures.iter().position(|departure| departure.deadline <= now) {
            self.take_answer(place, "the other federate has gone, or has no host with the same lookahead").await?;
        }
        for Gathering { models, order, asker, .. } in
            self.stock.gatherings.extract_if(.., |it| it.deadline <= now).collect::<Vec<_>>()
        {
            match models.iter().find(|name| !self.stock.names.contains_key(*name)) {
                Some(name) => {
                    self.fail(order, self.address(asker), &format!("no federate has handed over {}", quoted(name)))
                }
                None => self.ready.push_back(Ready::Order(order, self.address(asker))),
            }
        }
        Ok(())
    }

    pub(super) fn is_about_handover(&self, event: &Event) -> bool {
        match event {
            Event::Changed(change) => change.class() == INITIALIZATION,
            Event::Removed(object) => object.class() == INITIALIZATION,
            Event::Interaction(interaction) => [ANSWER, RECALL, ROLL_CALL].contains(&interaction.class()),
            _ => false,
        }
    }

    pub(super) async fn take_handover(&mut self, event: Event) -> Result<()> {
        match event {
            // An answer to a request for values has no time, and is not the parcel's arrival.
            Event::Changed(change) if change.time().is_some() => match self.world.objects().get(change.object()) {
                Some(object) => self.take_parcel(object.name().to_owned(), Fields::clone(object)).await?,
                None => self.missed_parcels.push(change.object()),
            },
            // The giver was lost, and its removal came right behind the parcel.
            Event::Removed(object) if self.missed_parcels.contains(&object.id()) => {
                self.missed_parcels.retain(|id| *id != object.id());
                self.take_parcel(object.name().to_owned(), Fields::clone(&object)).await?;
            }
            Event::Interaction(message) => {
                let text = |name| message.get::<String>(name).ok().flatten();
                let model = text("Model").unwrap_or_default();
                let answered = text("Initialization").and_then(|name| Some(self.world.objects().named(&name)?.id()));
                let place = self.stock.departures.iter().position(|it| Some(it.initialization) == answered);
                if let Some((place, cause)) = place.zip(text("Refusal")) {
                    self.take_answer(place, &cause).await?;
                } else if let Some(federate) = text("Federate").filter(|_| self.stock.names.contains_key(&model)) {
                    self.ready.push_back(Ready::Order(Order::hand_over(&model, &federate), None));
                }
            }
            _ => {}
        }
        Ok(())
    }
}
