//! The one generic model, and the form in which it is saved and moved.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::composition::{Blueprint, Configuration};
use super::context::{Context, Effects};
use super::submodel::Code;
use super::{Contract, Interest, Outcome, Recovery, State};
use crate::objects::{ObjectId, World};
use crate::schema::{Class, Number};
use crate::time::Ticket;

/// The classes that a host's models publish, by the names that submodels and packages use.
pub(super) type Classes = FxHashMap<String, Arc<Class>>;

pub(super) fn object_name(entity: &str, class: &str) -> String {
    format!("{entity}.{}", class.rsplit('.').next().unwrap_or(class))
}

/// Whether its objects have a collection and a tag.
pub(super) fn is_modelled(class: &Class) -> bool {
    class.lineage().any(|level| &*level.name == "Modelled")
}

/// A simulated thing. It has an object of each class that its models publish, named `entity.Class`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entity {
    pub(super) name: String,
    pub(super) collection: String,
    pub(super) tag: String,
    /// The only classes that it has, if a carrier has taken it over.
    pub(super) classes: Option<BTreeSet<String>>,
}

impl Entity {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The collection that it is in, or nothing.
    pub fn collection(&self) -> &str {
        &self.collection
    }

    /// Its tag, or nothing.
    pub fn tag(&self) -> &str {
        &self.tag
    }

    /// Whether its model is a carrier that has taken it over. It then has only the public objects that it came with.
    pub fn is_taken_over(&self) -> bool {
        self.classes.is_some()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Promise {
    pub(super) attribute: Number,
    pub(super) contract: Contract,
    pub(super) tolerance: f64,
    /// Until it has expired.
    pub(super) expiry: Option<Ticket>,
}

/// One of a model's objects.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Held {
    pub(super) entity: String,
    pub(super) class: String,
    pub(super) collection: String,
    pub(super) tag: String,
    pub(super) id: ObjectId,
    pub(super) promises: Vec<Promise>,
    /// Its last values, while it is on its way or dormant.
    pub(super) values: Vec<(Number, ByteBuf)>,
}

impl Held {
    pub(super) fn new(Entity { name, collection, tag, .. }: &Entity, class: &str) -> Self {
        let (entity, class, collection, tag) = (name.clone(), class.to_owned(), collection.clone(), tag.clone());
        Self { entity, class, collection, tag, id: ObjectId::new(0), promises: Vec::new(), values: Vec::new() }
    }

    pub(super) fn name(&self) -> String {
        object_name(&self.entity, &self.class)
    }
}

/// A model aboard a carrier.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Cargo {
    pub(super) way: Recovery,
    pub(super) identity: Identity,
    /// Those of a dormant one.
    pub(super) objects: Vec<Held>,
}

/// All of a model that is not its submodels or its objects.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Identity {
    pub(super) name: String,
    pub(super) model_type: String,
    pub(super) configuration: String,
    pub(super) entities: Vec<Entity>,
    /// The collection object, as an entity and a class.
    pub(super) group: Option<(Entity, String)>,
    /// What was last handed on, which a submodel that is not running now may want later.
    pub(super) state: State,
    pub(super) container: Option<String>,
    pub(super) cargo: Vec<Cargo>,
}

/// What the host keeps for one submodel.
#[derive(Debug, Default)]
pub(super) struct Slot {
    pub(super) timers: Vec<(String, Ticket)>,
    /// Its interests' names and numbers.
    pub(super) watches: Vec<(String, u64)>,
}

/// Submodels that simulate some entities together. There is only this one type: packages say what it is made of.
pub struct Model {
    pub(super) identity: Identity,
    pub(super) blueprint: Arc<Blueprint>,
    pub(super) configuration: Arc<Configuration>,
    /// Both by the places of the blueprint's parts.
    pub(super) code: Vec<Option<Box<dyn Code>>>,
    pub(super) slots: Vec<Slot>,
    pub(super) objects: Vec<Held>,
}

impl Model {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.identity.name
    }

    /// Its type's name in the packages.
    pub fn model_type(&self) -> &str {
        &self.identity.model_type
    }

    /// Its present configuration.
    pub fn configuration(&self) -> &str {
        &self.identity.configuration
    }

    /// The submodels that are running.
    pub fn submodels(&self) -> impl Iterator<Item = &str> {
        self.configuration.order.iter().map(|part| &*self.blueprint.parts[*part].name)
    }

    /// What it simulates.
    pub fn entities(&self) -> &[Entity] {
        &self.identity.entities
    }

    /// The objects that it owns.
    pub fn objects(&self) -> impl Iterator<Item = ObjectId> {
        self.objects.iter().map(|held| held.id)
    }

    /// The entity and the class by which to [set](Context::set) its group's collection object, if it keeps that. After
    /// a split, the first entity's model does.
    pub fn collection_object(&self) -> Option<(&str, &str)> {
        self.identity.group.as_ref().map(|(entity, class)| (entity.name(), &**class))
    }

    /// The carrier that contains it.
    pub fn container(&self) -> Option<&str> {
        self.identity.container.as_deref()
    }

    /// The models that it has aboard.
    pub fn aboard(&self) -> impl Iterator<Item = (&str, Recovery)> {
        self.identity.cargo.iter().map(|cargo| (&*cargo.identity.name, cargo.way))
    }

    /// One with no code yet, and with the objects that it calls for.
    pub(super) fn empty(identity: Identity, blueprint: Arc<Blueprint>, configuration: Arc<Configuration>) -> Self {
        let of_entity = |entity: &Entity| -> Vec<_> {
            let has = |class: &&String| entity.classes.as_ref().is_none_or(|classes| classes.contains(*class));
            configuration.publishers.keys().filter(has).map(|class| Held::new(entity, class)).collect()
        };
        let group = identity.group.iter().map(|(entity, class)| Held::new(entity, class));
        let objects = identity.entities.iter().flat_map(of_entity).chain(group).collect();
        let (code, slots) = blueprint.parts.iter().map(|_| (None, Slot::default())).unzip();
        Self { identity, blueprint, configuration, code, slots, objects }
    }

    /// Runs submodels. What they ask for is added to `effects`, unless there is an error.
    pub(super) fn run<T>(
        &mut self,
        (world, classes): (&World, &Classes),
        effects: &mut Effects,
        run: impl FnOnce(&mut Context<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        let (mut code, before) = (std::mem::take(&mut self.code), effects.len());
        let outcome = run(&mut Context { world, classes, model: self, code: &mut code, part: 0, effects });
        self.code = code;
        outcome.inspect_err(|_| effects.truncate(before))
    }

    /// Runs each of some submodels in the order of their links. An error names its submodel.
    pub(super) fn run_each(
        &mut self,
        scene: (&World, &Classes),
        effects: &mut Effects,
        is_chosen: impl Fn(usize) -> bool,
        mut run: impl FnMut(&mut dyn Code, &mut Context<'_>) -> Outcome,
    ) -> Outcome {
        self.run(scene, effects, |context| {
            let model = context.model;
            model.configuration.order.iter().filter(|part| is_chosen(**part)).try_for_each(|part| {
                let name = &model.blueprint.parts[*part].name;
                context.enter(*part, &mut run).map_err(|fault| format!("{name} of {}: {fault}", model.name()).into())
            })
        })
    }

    /// Its identity, with the state that its submodels hand on now.
    pub(super) fn handed_on(&mut self, scene: (&World, &Classes)) -> Outcome<Identity> {
        let mut identity = self.identity.clone();
        self.run_each(
            scene,
            &mut Effects::new(),
            |_| true,
            |code, context| code.hand_on(context, &mut identity.state),
        )?;
        Ok(identity)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}: {} in {}", self.name(), self.model_type(), self.configuration())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SavedSubmodel {
    pub(super) code: ByteBuf,
    pub(super) timers: Vec<(String, Ticket)>,
    /// Each with the objects that meet it.
    pub(super) interests: Vec<(String, Interest, BTreeSet<ObjectId>)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SavedModel {
    pub(super) identity: Identity,
    pub(super) objects: Vec<Held>,
    pub(super) submodels: BTreeMap<String, SavedSubmodel>,
}
