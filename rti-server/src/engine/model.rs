//! A federation's current FOM, with the catalog of handles that the engine routes by.

use std::sync::Arc;

use rti_fom::{Edition, Fom, Order};
use rti_proto::catalog::Catalog;
use rti_proto::partita;
use serde::{Deserialize, Serialize};

use super::Outcome;

/// A merged FOM and its handles. Making one is slow, so it is done before the engine sees it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Model {
    pub(crate) fom: Arc<Fom>,
    pub(super) catalog: Arc<Catalog>,
    /// The edition of the federate that created the federation.
    pub(crate) edition: Edition,
}

/// The FOM's tables only grow, so a position in one makes a handle that never changes.
fn handle(index: usize) -> u32 {
    index as u32 + 1
}

fn bound(value: u64) -> u32 {
    value.try_into().unwrap_or(u32::MAX)
}

impl Model {
    pub(crate) fn new(fom: Fom, edition: Edition) -> Outcome<Self> {
        let object_classes = fom.object_classes().iter().map(|class| partita::ObjectClass {
            name: class.path().to_owned(),
            parent: class.parent().map_or(0, |parent| handle(parent.index())),
            dimensions: class.dimensions().iter().map(|id| handle(id.index())).collect(),
            directed_interactions: class.directed_interactions().iter().map(|id| handle(id.index())).collect(),
        });
        let attributes = fom.attributes().iter().map(|attribute| partita::Attribute {
            name: attribute.name().to_owned(),
            object_class: handle(attribute.class().index()),
            transportation: handle(attribute.transportation().index()),
            timestamp_ordered: attribute.order() == Order::Timestamp,
        });
        let interaction_classes = fom.interaction_classes().iter().map(|class| partita::InteractionClass {
            name: class.path().to_owned(),
            parent: class.parent().map_or(0, |parent| handle(parent.index())),
            dimensions: class.dimensions().iter().map(|id| handle(id.index())).collect(),
            transportation: handle(class.transportation().index()),
            timestamp_ordered: class.order() == Order::Timestamp,
        });
        let parameters = fom.parameters().iter().map(|parameter| partita::Parameter {
            name: parameter.name().to_owned(),
            interaction_class: handle(parameter.class().index()),
        });
        let dimensions = fom.dimensions().iter().map(|dimension| {
            let default = dimension.default_range().unwrap_or_default();
            partita::Dimension {
                name: dimension.name().to_owned(),
                upper_bound: dimension.upper_bound().map_or(u32::MAX, bound),
                default_lower: bound(default.start),
                default_upper: bound(default.end),
            }
        });
        let transportations = fom.transportations().iter().map(|transportation| partita::Transportation {
            name: transportation.name().to_owned(),
            reliable: transportation.is_reliable(),
        });
        let update_rates = fom
            .update_rates()
            .iter()
            .map(|rate| partita::UpdateRate { name: rate.name().to_owned(), hertz: rate.rate() });
        let catalog = Catalog::new(partita::Catalog {
            object_classes: object_classes.collect(),
            attributes: attributes.collect(),
            interaction_classes: interaction_classes.collect(),
            parameters: parameters.collect(),
            dimensions: dimensions.collect(),
            transportations: transportations.collect(),
            update_rates: update_rates.collect(),
        })?;
        Ok(Self { fom: Arc::new(fom), catalog: Arc::new(catalog), edition })
    }
}
