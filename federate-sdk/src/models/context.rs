//! What a submodel can see and do while it runs.

use std::any::Any;
use std::sync::Arc;

use rti_proto::catalog::quoted;
use serde::Serialize;

use super::factory::{Cast, Service};
use super::model::{Classes, Model};
use super::submodel::Code;
use super::{Contract, Entity, Interest, Order, Outcome};
use crate::objects::{Object, Objects, World};
use crate::schema::{Class, Number, Tree};

/// Something that a submodel has asked for. Objects are known by their places among the model's.
pub(super) enum Effect {
    Set(usize, Number, Vec<u8>),
    Promise(usize, Number, Box<Contract>, f64),
    Report(usize, Number, smallvec::SmallVec<[f64; 3]>),
    Timer(String, Option<f64>),
    Watch(String, Option<Box<(Interest, Arc<Class>)>>),
    Order(Order),
}

/// Each with the submodel that asked for it.
pub(super) type Effects = Vec<(usize, Effect)>;

/// A submodel's view of its model and of the federation. What it asks for is done when its method has returned.
pub struct Context<'a> {
    pub(super) world: &'a World,
    pub(super) classes: &'a Classes,
    pub(super) model: &'a Model,
    /// The model's submodels, but for those that are running.
    pub(super) code: &'a mut [Option<Box<dyn Code>>],
    pub(super) part: usize,
    pub(super) effects: &'a mut Effects,
}

impl<'a> Context<'a> {
    /// The logical time.
    pub fn now(&self) -> f64 {
        self.world.time().as_f64()
    }

    /// The model that the submodel is part of.
    pub fn model(&self) -> &'a Model {
        self.model
    }

    /// That model's entities.
    pub fn entities(&self) -> &'a [Entity] {
        self.model.entities()
    }

    /// The objects of this federate's models, and those of others that some interest has brought.
    pub fn objects(&self) -> &'a Objects {
        self.world.objects()
    }

    /// An entity's object of a class, whichever model publishes it.
    pub fn object(&self, entity: &str, class: &str) -> Option<&'a Object> {
        self.objects().named(&super::model::object_name(entity, class))
    }

    /// Calls a service that the submodel [requires](super::Description::requires), with the provider's own context.
    pub fn call<S: ?Sized + 'static, T>(
        &mut self,
        call: impl FnOnce(&mut S, &mut Context<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        let service = Service::of::<S>();
        let link = self.model.configuration.links[self.part].iter().find(|(id, _)| *id == service.id);
        self.call_at(
            link.ok_or_else(|| format!("the submodel does not say that it requires {}", service.name))?.1,
            call,
        )
    }

    pub(super) fn call_at<S: ?Sized + 'static, T>(
        &mut self,
        part: usize,
        call: impl FnOnce(&mut S, &mut Context<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        let provided = &self.model.blueprint.parts[part].kind.provided;
        let cast = provided.iter().find_map(|(_, cast)| cast.downcast_ref::<Cast<S>>());
        self.enter(part, |code, context| {
            call(cast.and_then(|cast| cast(code as &mut dyn Any)).ok_or("the provider lacks the service")?, context)
        })
    }

    /// Runs one of the model's submodels.
    pub(super) fn enter<T>(
        &mut self,
        part: usize,
        run: impl FnOnce(&mut dyn Code, &mut Context<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        let name = &self.model.blueprint.parts[part].name;
        let mut code = self.code[part].take().ok_or_else(|| format!("{name} is called while it is running"))?;
        let caller = std::mem::replace(&mut self.part, part);
        let outcome = run(&mut *code, self);
        (self.part, self.code[part]) = (caller, Some(code));
        outcome
    }

    fn ask(&mut self, effect: Effect) {
        self.effects.push((self.part, effect));
    }

    /// The place of one of the model's objects, and one of its attributes.
    fn find(&self, entity: &str, class: &str, attribute: &str) -> Outcome<(usize, &'a crate::schema::Member)> {
        let place = self.model.objects.iter().position(|held| held.entity == entity && held.class == class);
        let place = place.ok_or_else(|| format!("the model has no {class} for {}", quoted(entity)))?;
        Ok((place, self.classes[class].find(attribute)?))
    }

    /// Sets an attribute of an entity's object, of a class that the submodel publishes. Any submodel can set those of
    /// the [collection object](Model::collection_object).
    pub fn set<T: Serialize + ?Sized>(&mut self, entity: &str, class: &str, attribute: &str, value: &T) -> Outcome {
        let ((place, member), mut bytes) = (self.find(entity, class, attribute)?, Vec::new());
        if let Some((other, _)) = self.model.configuration.publishers.get(class).filter(|(part, _)| *part != self.part)
        {
            return Err(format!("{class} is published by {}", self.model.blueprint.parts[*other].name).into());
        }
        crate::objects::encode(member, value, &mut bytes)?;
        self.ask(Effect::Set(place, member.number, bytes));
        Ok(())
    }

    /// Sets an attribute to a contract. Whichever submodel then publishes the object is woken when the contract
    /// expires, and when a [reported](Self::report) value is further from it than the tolerance.
    pub fn promise(
        &mut self,
        entity: &str,
        class: &str,
        attribute: &str,
        contract: Contract,
        tolerance: f64,
    ) -> Outcome {
        if !(contract.is_finite() && contract.expiry() > self.now() && tolerance >= 0.0) {
            return Err(
                format!("{contract:?} must be finite and expire after now, with a tolerance of 0 or more").into()
            );
        }
        self.set(entity, class, attribute, &contract)?;
        let (place, member) = self.find(entity, class, attribute)?;
        self.ask(Effect::Promise(place, member.number, Box::new(contract), tolerance));
        Ok(())
    }

    /// Says what the true value of a promised attribute is now. Nothing is sent.
    pub fn report(&mut self, entity: &str, class: &str, attribute: &str, value: &[f64]) -> Outcome {
        let (place, member) = self.find(entity, class, attribute)?;
        self.ask(Effect::Report(place, member.number, value.into()));
        Ok(())
    }

    /// Sets one of the submodel's timers, in place of any with this name.
    pub fn wake_at(&mut self, timer: &str, time: f64) -> Outcome {
        if !(time >= self.now() && time.is_finite()) {
            return Err(format!("the timer {} cannot be set to {time} at {}", quoted(timer), self.now()).into());
        }
        self.ask(Effect::Timer(timer.to_owned(), Some(time)));
        Ok(())
    }

    /// Stops a timer.
    pub fn cancel(&mut self, timer: &str) {
        self.ask(Effect::Timer(timer.to_owned(), None));
    }

    /// Registers one of the submodel's interests, in place of any with this name. Objects that meet it already count.
    pub fn watch(&mut self, name: &str, interest: Interest) -> Outcome {
        let class = resolve(self.world, &interest)?;
        self.ask(Effect::Watch(name.to_owned(), Some(Box::new((interest, class)))));
        Ok(())
    }

    /// Ends an interest.
    pub fn unwatch(&mut self, name: &str) {
        self.ask(Effect::Watch(name.to_owned(), None));
    }

    /// Has the host carry out an order. If it cannot, the submodel is woken with the reason, if it still runs.
    pub fn order(&mut self, order: Order) {
        self.ask(Effect::Order(order));
    }
}

/// An interest's class, which must have what the interest asks about.
pub(super) fn resolve(world: &World, interest: &Interest) -> Outcome<Arc<Class>> {
    let class = world.class(Tree::Objects, &interest.class)?;
    if !(super::model::is_modelled(&class) || (interest.collection.is_empty() && interest.tag.is_empty())) {
        return Err(format!("{} is not below Modelled, so it has no collection or tag", class.name).into());
    }
    interest.query.iter().try_for_each(|query| query.check(&class))?;
    Ok(class)
}
