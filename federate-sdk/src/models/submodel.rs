//! The part of a model that a user writes.

use std::any::Any;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Context, Description, Order, Recovery, State};
use crate::objects::ObjectId;

/// What a submodel's methods give. An error does not stop the host.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// One concern of a model, such as its motion or its fuel, for each of the model's entities.
///
/// Its serialized form is what is saved, and what moves to another federate.
pub trait Submodel: Serialize + DeserializeOwned + Send + 'static {
    /// What a package gives it. A key that this type does not read is an error at load.
    type Parameters: DeserializeOwned + Send + Sync + 'static;

    /// States the services that it provides and requires, and the objects that it publishes.
    fn describe(_description: &mut Description<Self>) {}

    /// Makes one. This is also tried at load, so it is the place to refuse a bad parameter.
    fn new(parameters: &Self::Parameters) -> Outcome<Self>;

    /// Takes its state or synthesizes it, gives its objects their values, and sets its timers and interests. The
    /// submodels that it requires have started. An error leaves everything as it was before the order.
    fn start(&mut self, context: &mut Context<'_>, state: &State) -> Outcome;

    /// Acts on what has happened. After an error, nothing that it asked of the context is done.
    fn wake(&mut self, _context: &mut Context<'_>, _wake: Wake<'_>) -> Outcome {
        Ok(())
    }

    /// Writes down its entities' state as it is now, for the submodels that may follow it.
    fn hand_on(&self, _context: &Context<'_>, _state: &mut State) -> Outcome {
        Ok(())
    }
}

/// Why a submodel is woken.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the variants explain their fields")]
pub enum Wake<'a> {
    /// The timer with this name is due.
    Timer(&'a str),
    /// The contract for an attribute of one of its objects has expired.
    Expired { entity: &'a str, class: &'a str, attribute: &'a str },
    /// A [reported](Context::report) value is further from its contract than the tolerance.
    Strayed { entity: &'a str, class: &'a str, attribute: &'a str },
    /// An object meets the interest with this name.
    Matched { interest: &'a str, object: ObjectId },
    /// It no longer does, or it has gone.
    Unmatched { interest: &'a str, object: ObjectId },
    /// One of its orders could not be carried out.
    Refused { order: &'a Order, cause: &'a str },
    /// A model has come aboard a carrier, with this state. Both are told, as far as they still run.
    Recovered { carrier: &'a str, model: &'a str, way: Recovery, state: &'a State },
    /// A model has left its carrier. The carrier is told, and so is a model that was only contained.
    Launched { carrier: &'a str, model: &'a str, way: Recovery },
}

/// A submodel of any type.
pub(super) trait Code: Any + Send {
    fn start(&mut self, context: &mut Context<'_>, state: &State) -> Outcome;
    fn wake(&mut self, context: &mut Context<'_>, wake: Wake<'_>) -> Outcome;
    fn hand_on(&self, context: &Context<'_>, state: &mut State) -> Outcome;
    fn save(&self) -> Outcome<Vec<u8>>;
}

impl<S: Submodel> Code for S {
    fn start(&mut self, context: &mut Context<'_>, state: &State) -> Outcome {
        Submodel::start(self, context, state)
    }

    fn wake(&mut self, context: &mut Context<'_>, wake: Wake<'_>) -> Outcome {
        Submodel::wake(self, context, wake)
    }

    fn hand_on(&self, context: &Context<'_>, state: &mut State) -> Outcome {
        Submodel::hand_on(self, context, state)
    }

    fn save(&self) -> Outcome<Vec<u8>> {
        Ok(rmp_serde::to_vec_named(self)?)
    }
}
