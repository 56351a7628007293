//! A host's part in saves and restores, and putting saved models to work again.
//!
//! A save and a parcel are each a version of 32 bits, big-endian, and then MessagePack with the fields' names.

use std::sync::Arc;

use parking_lot::Mutex;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::handover::{Arrival, Departure, Gathering};
use super::{Address, Host, ModelId, Stock, Task};
use crate::Result;
use crate::models::context::resolve;
use crate::models::model::{Model, SavedModel, SavedSubmodel};
use crate::models::{Outcome, Scenario};
use crate::objects::{Kept, Restore, World};

const VERSION: u32 = 1;

pub(super) fn encode(content: &impl Serialize) -> Outcome<Vec<u8>> {
    Ok([&VERSION.to_be_bytes()[..], &rmp_serde::to_vec_named(content)?].concat())
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Outcome<T> {
    match bytes.split_first_chunk().map(|(version, content)| (u32::from_be_bytes(*version), content)) {
        Some((VERSION, content)) => Ok(rmp_serde::from_slice(content)?),
        _ => Err(format!("it is not of version {VERSION}, which this release reads").into()),
    }
}

#[derive(Serialize, Deserialize)]
struct Saved {
    models: Vec<SavedModel>,
    departures: Vec<Departure>,
    arrivals: Vec<Arrival>,
    gatherings: Vec<Gathering>,
}

#[derive(Default)]
struct Shelved {
    stock: Box<Stock>,
    is_lent: bool,
    restored: Option<(Vec<Model>, Saved)>,
}

/// Where the world finds the models while the host waits for time, which is when a constrained federate is saved.
#[derive(Clone)]
pub(super) struct Shelf(Arc<Mutex<Shelved>>, Scenario);

/// Takes the stock back when it is dropped.
pub(super) struct Loan<'a>(&'a Shelf, &'a mut Box<Stock>);

impl Shelf {
    pub(super) fn kept_with(world: &mut World, scenario: &Scenario) -> Self {
        let shelf = Self(Arc::default(), scenario.clone());
        world.keep_boxed("Partita models", Box::new(shelf.clone()));
        shelf
    }

    fn exchange(&self, stock: &mut Box<Stock>) {
        let mut shelved = self.0.lock();
        std::mem::swap(&mut shelved.stock, stock);
        shelved.is_lent ^= true;
    }

    pub(super) fn lend<'a>(&'a self, stock: &'a mut Box<Stock>) -> Loan<'a> {
        self.exchange(stock);
        Loan(self, stock)
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.0.exchange(self.1);
    }
}

impl Kept for Shelf {
    fn save(&self) -> std::result::Result<Vec<u8>, String> {
        let Shelved { stock, is_lent: true, .. } = &*self.0.lock() else {
            return Err("the time was advanced without the host".to_owned());
        };
        let (mut ids, departures, gatherings) =
            (Vec::from_iter(stock.models.keys()), stock.departures.clone(), stock.gatherings.clone());
        ids.sort();
        let models = ids.into_iter().map(|id| stock.save_model(*id)).collect::<Outcome<_>>();
        models
            .and_then(|models| encode(&Saved { models, departures, arrivals: stock.arrivals.clone(), gatherings }))
            .map_err(|fault| fault.to_string())
    }

    fn read(&self, bytes: &[u8]) -> std::result::Result<Restore, String> {
        let (saved, shelved): (Saved, _) = (decode(bytes).map_err(|fault| fault.to_string())?, self.0.clone());
        let models = saved
            .models
            .iter()
            .map(|model| self.1.revive(model))
            .collect::<Outcome<_>>()
            .map_err(|it| it.to_string())?;
        Ok(Box::new(move || shelved.lock().restored = Some((models, saved))))
    }
}

impl Stock {
    pub(super) fn save_model(&self, id: ModelId) -> Outcome<SavedModel> {
        let (model, mut submodels) = (&self.models[&id], std::collections::BTreeMap::new());
        for ((part, slot), code) in model.blueprint.parts.iter().zip(&model.slots).zip(&model.code) {
            let Some(code) = code else { continue };
            let code = code.save().map_err(|fault| format!("{} of {}: {fault}", part.name, model.name()))?.into();
            let watches = slot.watches.iter().map(|(name, id)| (name, &self.watches.all[id]));
            let interests = watches.map(|(name, it)| (name.clone(), it.interest.clone(), it.matched.clone())).collect();
            submodels.insert(part.name.clone(), SavedSubmodel { code, timers: slot.timers.clone(), interests });
        }
        Ok(SavedModel { identity: model.identity.clone(), objects: model.objects.clone(), submodels })
    }
}

/// A timer, or a contract by its object's place and its own.
enum Due {
    Timer(Address, String),
    Expiry(ModelId, usize, usize),
}

impl Host {
    /// Puts revived models to work, whose objects the federate owns.
    pub(super) fn install(&mut self, models: Vec<(Model, SavedModel)>) {
        let mut due = Vec::new();
        for (mut model, mut saved) in models {
            let (id, blueprint) = (self.next_id(), model.blueprint.clone());
            for (place, held) in model.objects.iter_mut().enumerate() {
                self.enrol(id, held);
                let promises = held.promises.iter().enumerate();
                due.extend(promises.filter_map(|(at, promise)| Some((promise.expiry?, Due::Expiry(id, place, at)))));
            }
            self.put_in(id, model);
            for (part, submodel) in
                blueprint.parts.iter().enumerate().filter_map(|(at, it)| Some((at, saved.submodels.remove(&it.name)?)))
            {
                due.extend(submodel.timers.into_iter().map(|(name, ticket)| (ticket, Due::Timer((id, part), name))));
                for (name, interest, matched) in submodel.interests {
                    if let Ok(class) = resolve(&self.world, &interest) {
                        self.begin_watch((id, part), name, (interest, class), matched);
                    }
                }
            }
        }
        // What is due at the same time keeps its order.
        due.sort_by_key(|(ticket, _)| *ticket);
        for (ticket, due) in due {
            match due {
                Due::Timer(address, name) => self.set_timer(address, name, ticket.float_time()),
                Due::Expiry(id, place, at) => {
                    let held = &self.stock.models[&id].objects[place];
                    let ticket = self.schedule(ticket.float_time(), Task::Expiry(held.id, held.promises[at].attribute));
                    self.stock.model_mut(id).objects[place].promises[at].expiry = ticket;
                }
            }
        }
    }

    /// Replaces everything, if the world has been restored.
    pub(super) async fn catch_up_with_restore(&mut self) -> Result<()> {
        while self.world.restores() != self.restores {
            self.restores = self.world.restores();
            let Some((models, Saved { models: saved, departures, arrivals, gatherings })) =
                self.shelf.0.lock().restored.take()
            else {
                continue;
            };
            self.agenda.clear();
            self.missed_parcels.clear();
            for deadline in departures
                .iter()
                .map(|it| it.deadline)
                .chain(arrivals.iter().map(|it| it.due))
                .chain(gatherings.iter().map(|it| it.deadline))
            {
                self.schedule(deadline, Task::Deadline);
            }
            *self.stock = Stock { departures, arrivals, gatherings, ..Stock::default() };
            let with_values = self.world.objects().iter().filter(|object| object.names().next().is_some());
            with_values.map(|object| object.id()).collect::<Vec<_>>().into_iter().for_each(|id| self.note_object(id));
            self.ready.clear();
            self.install(models.into_iter().zip(saved).collect());
            self.ready.retain(|ready| !matches!(ready, super::Ready::Changed(_)));
            self.subscribe().await?;
            // The save was made in the middle of an advance.
            let _lent = self.shelf.lend(&mut self.stock);
            self.world.await_grant().await?;
        }
        Ok(())
    }
}
