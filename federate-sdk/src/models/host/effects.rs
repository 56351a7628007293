//! Waking submodels, and doing what they ask for.

use super::{Address, Host, ModelId, Ready, Task};
use crate::models::context::{Effect, Effects};
use crate::models::model::{Promise, Slot};
use crate::models::{Notice, Outcome, Wake};
use crate::objects::ObjectId;
use crate::schema::Number;
use crate::time::Ticket;

impl Host {
    /// A time that has passed, as one may while a model is on its way, is now.
    pub(super) fn schedule(&mut self, time: f64, task: Task) -> Option<Ticket> {
        self.agenda.schedule(&self.world, time.max(self.now()), task).ok()
    }

    pub(super) fn cancel(&mut self, ticket: Option<Ticket>) {
        ticket.into_iter().for_each(|ticket| _ = self.agenda.cancel(ticket));
    }

    /// Does nothing if the submodel has ended.
    pub(super) fn wake(&mut self, (id, part): Address, wake: Wake<'_>) {
        let Some(model) = self.stock.models.get_mut(&id).filter(|model| model.code[part].is_some()) else { return };
        let mut effects = Effects::new();
        let outcome = model.run((&self.world, &self.classes), &mut effects, |context| {
            context.enter(part, |code, context| code.wake(context, wake))
        });
        self.note_fault((id, part), outcome);
        self.apply(id, effects);
    }

    fn note_fault(&mut self, (id, part): Address, outcome: Outcome) {
        if let Err(fault) = outcome {
            let model = &self.stock.models[&id];
            let (model, submodel) = (model.name().to_owned(), model.blueprint.parts[part].name.clone());
            tracing::warn!("{}", rti_fom::printable(&format!("{submodel} of {model}: {fault}")));
            self.notices.push(Notice::Fault { model, submodel, cause: fault.to_string() });
        }
    }

    pub(super) fn ring(&mut self, (id, part): Address, timer: &str) {
        self.stock.model_mut(id).slots[part].timers.retain(|(name, _)| name != timer);
        self.wake((id, part), Wake::Timer(timer));
    }

    /// Wakes whichever submodel now publishes an object, about one of its contracts.
    pub(super) fn call_back(&mut self, object: ObjectId, attribute: Number, has_expired: bool) {
        let Some(id) = self.stock.holders.get(&object).copied() else { return };
        let model = self.stock.model_mut(id);
        let Some(held) = model.objects.iter_mut().find(|held| held.id == object) else { return };
        held.promises.iter_mut().filter(|it| has_expired && it.attribute == attribute).for_each(|it| it.expiry = None);
        let (entity, class, configuration) = (held.entity.clone(), held.class.clone(), model.configuration.clone());
        let definition = self.classes[&class].clone();
        let (entity, class, attribute) = (&*entity, &*class, definition.member_name(attribute));
        let wake = if has_expired {
            Wake::Expired { entity, class, attribute }
        } else {
            Wake::Strayed { entity, class, attribute }
        };
        match configuration.publishers.get(class) {
            Some((part, _)) => self.wake((id, *part), wake),
            // The collection object is everybody's.
            None => configuration.order.iter().for_each(|part| self.wake((id, *part), wake)),
        }
    }

    pub(super) fn apply(&mut self, id: ModelId, effects: Effects) {
        for (part, effect) in effects {
            let outcome = self.apply_one((id, part), effect);
            self.note_fault((id, part), outcome);
        }
    }

    fn take_promise(&mut self, id: ModelId, place: usize, attribute: Number) {
        let promises = &mut self.stock.model_mut(id).objects[place].promises;
        let ticket = promises.extract_if(.., |promise| promise.attribute == attribute).next().and_then(|it| it.expiry);
        self.cancel(ticket);
    }

    fn apply_one(&mut self, (id, part): Address, effect: Effect) -> Outcome {
        match effect {
            Effect::Set(place, attribute, bytes) => {
                self.take_promise(id, place, attribute);
                let object = self.stock.models[&id].objects[place].id;
                let is_new = |ready: &Ready| !matches!(ready, Ready::Changed(last) if *last == object);
                if self.world.set_member(object, attribute, &bytes)?
                    && self.stock.watches.has_any()
                    && self.ready.back().is_none_or(is_new)
                {
                    self.ready.push_back(Ready::Changed(object));
                }
            }
            Effect::Promise(place, attribute, contract, tolerance) => {
                let object = self.stock.models[&id].objects[place].id;
                let expiry = self.schedule(contract.expiry(), Task::Expiry(object, attribute));
                self.stock.model_mut(id).objects[place].promises.push(Promise {
                    attribute,
                    contract: *contract,
                    tolerance,
                    expiry,
                });
            }
            Effect::Report(place, attribute, value) => {
                let held = &self.stock.models[&id].objects[place];
                let promise = held.promises.iter().find(|promise| promise.attribute == attribute);
                let promise =
                    promise.ok_or_else(|| format!("a value is reported for {}, which has no contract", held.name()))?;
                if promise.contract.error(self.now(), &value) > promise.tolerance {
                    self.ready.push_back(Ready::Strayed(held.id, attribute));
                }
            }
            Effect::Timer(name, time) => {
                let timers = &mut self.stock.model_mut(id).slots[part].timers;
                let old = timers.extract_if(.., |(other, _)| *other == name).next().map(|(_, ticket)| ticket);
                self.cancel(old);
                time.into_iter().for_each(|time| self.set_timer((id, part), name.clone(), time));
            }
            Effect::Watch(name, interest) => {
                let watches = &mut self.stock.model_mut(id).slots[part].watches;
                let old = watches.extract_if(.., |(other, _)| *other == name).next();
                old.into_iter().for_each(|(_, watch)| self.end_watch(watch));
                if let Some((interest, class)) = interest.map(|it| *it) {
                    self.begin_watch((id, part), name, (interest, class), Default::default());
                }
            }
            Effect::Order(order) => self.ready.push_back(Ready::Order(order, Some((id, part)))),
        }
        Ok(())
    }

    pub(super) fn set_timer(&mut self, (id, part): Address, name: String, time: f64) {
        let ticket = self.schedule(time, Task::Timer((id, part), name.clone()));
        self.stock.model_mut(id).slots[part].timers.extend(ticket.map(|ticket| (name, ticket)));
    }

    /// Ends the timers and the interests of a submodel that has ended.
    pub(super) fn clear(&mut self, slot: Slot) {
        slot.timers.into_iter().for_each(|(_, ticket)| self.cancel(Some(ticket)));
        slot.watches.into_iter().for_each(|(_, watch)| self.end_watch(watch));
    }
}
