//! What a host can be told to do with models, and what it tells its federate.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Outcome, State};
use crate::objects::Event;

/// A model that is to be created.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NewModel {
    pub(super) name: String,
    pub(super) model_type: String,
    pub(super) configuration: Option<String>,
    pub(super) entities: Vec<String>,
    pub(super) collection: Option<String>,
    pub(super) tag: String,
    pub(super) state: State,
}

impl NewModel {
    /// A model of a type that the scenario allows, in that type's initial configuration, with one entity of its own
    /// name.
    pub fn new(name: &str, model_type: &str) -> Self {
        let (name, model_type, state) = (name.to_owned(), model_type.to_owned(), State::default());
        Self {
            entities: vec![name.clone()],
            name,
            model_type,
            configuration: None,
            collection: None,
            tag: String::new(),
            state,
        }
    }

    /// Another configuration to start in.
    #[must_use]
    pub fn configuration(self, configuration: &str) -> Self {
        Self { configuration: Some(configuration.to_owned()), ..self }
    }

    /// The entities that it simulates. Other models may simulate other sides of the same ones.
    #[must_use]
    pub fn entities(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { entities: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// The collection that its entities are in. For a type with a collection object, the default is the model's name.
    #[must_use]
    pub fn collection(self, collection: &str) -> Self {
        Self { collection: Some(collection.to_owned()), ..self }
    }

    /// Its entities' tag.
    #[must_use]
    pub fn tag(self, tag: &str) -> Self {
        Self { tag: tag.to_owned(), ..self }
    }

    /// A value of its first state, for one entity or [for all](State::SHARED).
    pub fn with<T: Serialize + ?Sized>(mut self, entity: &str, key: &str, value: &T) -> Outcome<Self> {
        self.state.put(entity, key, value).map(|()| self)
    }
}

/// How a carrier takes a model aboard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Recovery {
    /// The model goes on running, and the interaction `ModelContainment` says where it is.
    Contained,
    /// The model ends, and the carrier's submodels publish its entities' objects.
    TakenOver,
    /// The model ends and its objects go. The carrier keeps its state, and a launch brings them back.
    Dormant,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Action {
    Create(NewModel),
    Remove { model: String },
    Swap { model: String, configuration: String },
    Split { model: String, into: String },
    Merge { name: String, into: String, models: Vec<String> },
    HandOver { model: String, federate: String },
    Recover { carrier: String, model: String, way: Recovery },
    Launch { carrier: String, model: String },
}

/// A change to the models, for [`Host::carry_out`](super::Host::carry_out) or
/// [`Context::order`](super::Context::order). It is made whole or not at all, and only if the scenario allows it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Order(pub(super) Box<Action>);

impl Order {
    /// Creates a model. A submodel can spawn only the types that its model's `spawns` lists.
    pub fn create(model: NewModel) -> Self {
        Self(Action::Create(model).into())
    }

    /// Ends a model, and deletes its objects.
    pub fn remove(model: &str) -> Self {
        Self(Action::Remove { model: model.into() }.into())
    }

    /// Changes a model to another configuration. The submodels that are in both run on.
    pub fn swap(model: &str, configuration: &str) -> Self {
        Self(Action::Swap { model: model.into(), configuration: configuration.into() }.into())
    }

    /// Pseudo deaggregation: replaces a model by one of the type `into` for each entity, under the entity's name.
    pub fn split(model: &str, into: &str) -> Self {
        Self(Action::Split { model: model.into(), into: into.into() }.into())
    }

    /// Pseudo aggregation: replaces models by one of the type `into`. Those in other federates are fetched first.
    pub fn merge(name: &str, into: &str, models: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let models = models.into_iter().map(Into::into).collect();
        Self(Action::Merge { name: name.into(), into: into.into(), models }.into())
    }

    /// Moves a model, with the ownership of its objects, to the host of another federate.
    pub fn hand_over(model: &str, federate: &str) -> Self {
        Self(Action::HandOver { model: model.into(), federate: federate.into() }.into())
    }

    /// Takes a model aboard a carrier. One in another federate is fetched first.
    pub fn recover(carrier: &str, model: &str, way: Recovery) -> Self {
        Self(Action::Recover { carrier: carrier.into(), model: model.into(), way }.into())
    }

    /// Undoes a recovery.
    pub fn launch(carrier: &str, model: &str) -> Self {
        Self(Action::Launch { carrier: carrier.into(), model: model.into() }.into())
    }
}

impl fmt::Display for Order {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match &*self.0 {
            Action::Create(new) => format!("create {}", new.name),
            Action::Remove { model } => format!("remove {model}"),
            Action::Swap { model, configuration } => format!("swap {model} to {configuration}"),
            Action::Split { model, into } => format!("split {model} into {into}"),
            Action::Merge { name, models, .. } => format!("merge {} into {name}", models.join(", ")),
            Action::HandOver { model, federate } => format!("hand {model} over to {federate}"),
            Action::Recover { carrier, model, .. } => format!("recover {model} aboard {carrier}"),
            Action::Launch { carrier, model } => format!("launch {model} from {carrier}"),
        };
        formatter.write_str(&rti_fom::printable(&text))
    }
}

/// What a host tells its federate.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the variants explain their fields")]
pub enum Notice {
    /// An order has been carried out.
    Done(Order),
    /// A submodel's order has been refused, or one that needed another federate has failed.
    Failed { order: Order, cause: String },
    /// The model with this name has come from another federate.
    Arrived(String),
    /// A submodel has given an error.
    Fault { model: String, submodel: String, cause: String },
    /// An event of the world that is not about objects.
    World(Event),
}
