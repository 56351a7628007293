//! The rows that an RTI routes by, with names resolved to ids and defaults applied.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::tables::{Class, Tables};
use crate::Definition;
use crate::read::default_range;
use crate::schema::Column;

macro_rules! ids {
    ($($name:ident in $table:literal,)*) => {$(
        #[doc = concat!("An index into [`Fom::", $table, "`](crate::Fom::", $table, "). No later merge changes it.")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub struct $name(u32);

        impl $name {
            /// The id of the row at this index.
            pub fn from_index(index: usize) -> Self {
                Self(u32::try_from(index).unwrap_or(u32::MAX))
            }

            /// The row's index.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    ObjectClassId in "object_classes",
    AttributeId in "attributes",
    InteractionClassId in "interaction_classes",
    ParameterId in "parameters",
    DimensionId in "dimensions",
    TransportationId in "transportations",
}

/// What a federate or federation can do with a class or an attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sharing {
    /// Only publish it.
    Publish,
    /// Only subscribe to it.
    Subscribe,
    /// Both.
    PublishSubscribe,
    /// Neither.
    Neither,
}

/// The order in which messages are delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Order {
    /// As they arrive.
    Receive,
    /// By their timestamps.
    Timestamp,
}

macro_rules! item {
    ($(#[$doc:meta])* $name:ident { $($field:ident: $type:ty,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $name {
            definition: Arc<Definition>,
            $($field: $type,)*
        }

        impl $name {
            /// The name, without any class's.
            pub fn name(&self) -> &str {
                self.definition.name()
            }

            /// All that the modules say about it.
            pub fn definition(&self) -> &Definition {
                &self.definition
            }
        }
    };
}

item! {
    /// An object class.
    ObjectClass {
        path: Arc<str>,
        parent: Option<ObjectClassId>,
        attributes: Vec<AttributeId>,
        dimensions: Vec<DimensionId>,
        directed_interactions: Vec<InteractionClassId>,
    }
}

impl ObjectClass {
    /// The dotted path from `HLAobjectRoot`.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The superclass, whose index is lower.
    pub fn parent(&self) -> Option<ObjectClassId> {
        self.parent
    }

    /// `None` for scaffolding.
    pub fn sharing(&self) -> Option<Sharing> {
        sharing(&self.definition)
    }

    /// Its own attributes, without inherited ones.
    pub fn attributes(&self) -> &[AttributeId] {
        &self.attributes
    }

    /// Its own dimensions and those of its own attributes, in the order of their ids.
    pub fn dimensions(&self) -> &[DimensionId] {
        &self.dimensions
    }

    /// Its own directed interactions.
    pub fn directed_interactions(&self) -> &[InteractionClassId] {
        &self.directed_interactions
    }
}

item! {
    /// An attribute of an object class.
    Attribute {
        class: ObjectClassId,
        transportation: TransportationId,
        order: Order,
        dimensions: Vec<DimensionId>,
    }
}

impl Attribute {
    /// The class that declares it.
    pub fn class(&self) -> ObjectClassId {
        self.class
    }

    /// The name of its datatype, which need not be defined.
    pub fn datatype(&self) -> Option<&str> {
        self.definition.get(Column::DataType)
    }

    /// `HLAreliable` unless stated.
    pub fn transportation(&self) -> TransportationId {
        self.transportation
    }

    /// [`Order::Timestamp`] unless stated.
    pub fn order(&self) -> Order {
        self.order
    }

    /// The dimensions that a 2010 module gives it. A 2025 module gives them to the class.
    pub fn dimensions(&self) -> &[DimensionId] {
        &self.dimensions
    }

    /// `None` unless stated.
    pub fn sharing(&self) -> Option<Sharing> {
        sharing(&self.definition)
    }
}

item! {
    /// An interaction class.
    InteractionClass {
        path: Arc<str>,
        parent: Option<InteractionClassId>,
        parameters: Vec<ParameterId>,
        transportation: TransportationId,
        order: Order,
        dimensions: Vec<DimensionId>,
    }
}

impl InteractionClass {
    /// The dotted path from `HLAinteractionRoot`.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The superclass, whose index is lower.
    pub fn parent(&self) -> Option<InteractionClassId> {
        self.parent
    }

    /// `None` for scaffolding.
    pub fn sharing(&self) -> Option<Sharing> {
        sharing(&self.definition)
    }

    /// Its own parameters, without inherited ones.
    pub fn parameters(&self) -> &[ParameterId] {
        &self.parameters
    }

    /// `HLAreliable` unless stated.
    pub fn transportation(&self) -> TransportationId {
        self.transportation
    }

    /// [`Order::Timestamp`] unless stated.
    pub fn order(&self) -> Order {
        self.order
    }

    /// Its own dimensions, in the order of their ids.
    pub fn dimensions(&self) -> &[DimensionId] {
        &self.dimensions
    }
}

item! {
    /// A parameter of an interaction class.
    Parameter { class: InteractionClassId, }
}

impl Parameter {
    /// The class that declares it.
    pub fn class(&self) -> InteractionClassId {
        self.class
    }

    /// The name of its datatype, which need not be defined.
    pub fn datatype(&self) -> Option<&str> {
        self.definition.get(Column::DataType)
    }
}

item! {
    /// A dimension for data distribution management.
    Dimension {}
}

impl Dimension {
    /// One more than the largest value; `None` if the RTI chooses it.
    pub fn upper_bound(&self) -> Option<u64> {
        self.definition.get(Column::UpperBound)?.parse().ok()
    }

    /// The range of a region that does not name the dimension; `None` for `Excluded` or none.
    pub fn default_range(&self) -> Option<Range<u64>> {
        let range = default_range(self.definition.get(Column::Value)?)?;
        Some(range.start..range.end.min(self.upper_bound().unwrap_or(u64::MAX))).filter(|range| !range.is_empty())
    }
}

item! {
    /// A transportation type.
    Transportation {}
}

impl Transportation {
    /// True unless stated otherwise.
    pub fn is_reliable(&self) -> bool {
        self.definition.get(Column::Reliable) != Some("No")
    }
}

item! {
    /// A named update rate.
    UpdateRate {}
}

impl UpdateRate {
    /// Updates a second; 0, which means no reduction, if no module states it.
    pub fn rate(&self) -> f64 {
        self.definition.get(Column::Rate).and_then(|rate| rate.parse().ok()).unwrap_or(0.0)
    }
}

fn sharing(row: &Definition) -> Option<Sharing> {
    row.get(Column::Sharing).map(|text| match text {
        "Publish" => Sharing::Publish,
        "Subscribe" => Sharing::Subscribe,
        "PublishSubscribe" => Sharing::PublishSubscribe,
        _ => Sharing::Neither,
    })
}

fn order(row: &Definition) -> Order {
    if row.get(Column::Order) == Some("Receive") { Order::Receive } else { Order::Timestamp }
}

fn transportation(tables: &Tables, row: &Definition) -> TransportationId {
    let index = row.get(Column::Transportation).and_then(|name| tables.transportations.get_index_of(name));
    TransportationId::from_index(index.unwrap_or(0))
}

fn dimensions<'a>(tables: &Tables, rows: impl IntoIterator<Item = &'a Arc<Definition>>) -> Vec<DimensionId> {
    let names = rows.into_iter().flat_map(|row| row.list(Column::Dimensions));
    let mut ids: Vec<_> =
        names.filter_map(|name| tables.dimensions.get_index_of(name)).map(DimensionId::from_index).collect();
    ids.sort_unstable();
    ids.dedup();
    ids
}

pub(super) struct Items {
    pub object_classes: Vec<ObjectClass>,
    pub attributes: Vec<Attribute>,
    pub interaction_classes: Vec<InteractionClass>,
    pub parameters: Vec<Parameter>,
    pub dimensions: Vec<Dimension>,
    pub transportations: Vec<Transportation>,
    pub update_rates: Vec<UpdateRate>,
}

impl Items {
    pub fn of(tables: &Tables) -> Self {
        let Tables { objects, interactions, .. } = tables;
        let object_class = |Class { path, parent, definition, members, .. }: &Class| ObjectClass {
            definition: definition.clone(),
            path: path.clone(),
            parent: parent.map(ObjectClassId::from_index),
            attributes: members.iter().copied().map(AttributeId::from_index).collect(),
            dimensions: dimensions(tables, members.iter().map(|member| &objects.members[*member]).chain([definition])),
            directed_interactions: Vec::new(),
        };
        let mut object_classes: Vec<_> = objects.classes.values().map(object_class).collect();
        let mut directed = foldhash::HashSet::default();
        for (class, path) in objects.directed.keys() {
            if let Some(interaction) = interactions.find(path).filter(|found| directed.insert((*class, *found))) {
                object_classes[*class].directed_interactions.push(InteractionClassId::from_index(interaction));
            }
        }
        let attributes = objects.members.iter().map(|((class, _), row)| Attribute {
            definition: row.clone(),
            class: ObjectClassId::from_index(*class),
            transportation: transportation(tables, row),
            order: order(row),
            dimensions: dimensions(tables, [row]),
        });
        let interaction_classes = interactions.classes.values().map(|class| InteractionClass {
            definition: class.definition.clone(),
            path: class.path.clone(),
            parent: class.parent.map(InteractionClassId::from_index),
            parameters: class.members.iter().copied().map(ParameterId::from_index).collect(),
            transportation: transportation(tables, &class.definition),
            order: order(&class.definition),
            dimensions: dimensions(tables, [&class.definition]),
        });
        let parameters = interactions.members.iter().map(|((class, _), row)| Parameter {
            definition: row.clone(),
            class: InteractionClassId::from_index(*class),
        });
        Self {
            object_classes,
            attributes: attributes.collect(),
            interaction_classes: interaction_classes.collect(),
            parameters: parameters.collect(),
            dimensions: tables.dimensions.values().cloned().map(|definition| Dimension { definition }).collect(),
            transportations: tables
                .transportations
                .values()
                .cloned()
                .map(|definition| Transportation { definition })
                .collect(),
            update_rates: tables.update_rates.values().cloned().map(|definition| UpdateRate { definition }).collect(),
        }
    }
}
