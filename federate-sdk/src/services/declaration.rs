//! Publishing and subscribing.

use rti_proto::fedpro::{self as wire, InteractionClassHandleSet, set_of};
use rti_proto::{AttributeHandle, InteractionClassHandle, ObjectClassHandle, RegionHandle};

use super::Pending;
use super::regions::pair_list;
use crate::designator::{Key, key, keys, resolve_all};
use crate::{Designator, Federate, Result};

/// The builder of [`Federate::subscribe`].
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct Subscribe<'a> {
    federate: &'a Federate,
    class: Key<ObjectClassHandle>,
    attributes: Vec<Key<AttributeHandle>>,
    active: bool,
    rate: String,
    regions: Option<Vec<RegionHandle>>,
}

impl Subscribe<'_> {
    /// Subscribes without causing advisories to publishers.
    pub fn passively(self) -> Self {
        Self { active: false, ..self }
    }

    /// Limits best-effort reflections to an update rate that the FOM names.
    pub fn at_rate(self, rate: impl Into<String>) -> Self {
        Self { rate: rate.into(), ..self }
    }

    /// Subscribes only within these regions.
    pub fn in_regions(self, regions: impl IntoIterator<Item = RegionHandle>) -> Self {
        Self { regions: Some(regions.into_iter().collect()), ..self }
    }
}

impl<'a> IntoFuture for Subscribe<'a> {
    type Output = Result<()>;
    type IntoFuture = Pending<'a, ()>;

    fn into_future(self) -> Self::IntoFuture {
        let Self { federate, active, rate: update_rate_designator, .. } = self;
        Pending::new(async move {
            let (object_class, attributes) = federate.class_attributes(self.class, self.attributes).await?;
            match self.regions {
                Some(regions) => {
                    let attributes_and_regions = pair_list([(attributes, regions)]);
                    let request = wire::SubscribeObjectClassAttributesWithRegionsAndRateRequest {
                        object_class,
                        attributes_and_regions,
                        active,
                        update_rate_designator,
                    };
                    federate.tell(request).await
                }
                None if active => {
                    federate
                        .tell(wire::SubscribeObjectClassAttributesWithRateRequest {
                            object_class,
                            attributes,
                            update_rate_designator,
                        })
                        .await
                }
                None => {
                    let request = wire::SubscribeObjectClassAttributesPassivelyWithRateRequest {
                        object_class,
                        attributes,
                        update_rate_designator,
                    };
                    federate.tell(request).await
                }
            }
        })
    }
}

/// The builder of [`Federate::subscribe_interaction`].
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct SubscribeInteraction<'a> {
    federate: &'a Federate,
    class: Key<InteractionClassHandle>,
    active: bool,
    regions: Option<wire::RegionHandleSet>,
}

impl SubscribeInteraction<'_> {
    /// Subscribes without causing advisories to publishers.
    pub fn passively(self) -> Self {
        Self { active: false, ..self }
    }

    /// Subscribes only within these regions.
    pub fn in_regions(self, regions: impl IntoIterator<Item = RegionHandle>) -> Self {
        Self { regions: set_of(regions), ..self }
    }
}

impl<'a> IntoFuture for SubscribeInteraction<'a> {
    type Output = Result<()>;
    type IntoFuture = Pending<'a, ()>;

    fn into_future(self) -> Self::IntoFuture {
        let Self { federate, class, active, regions } = self;
        Pending::new(async move {
            let interaction_class = federate.handle_of(class).await?;
            match regions {
                Some(_) => {
                    federate
                        .tell(wire::SubscribeInteractionClassWithRegionsRequest { interaction_class, active, regions })
                        .await
                }
                None if active => federate.tell(wire::SubscribeInteractionClassRequest { interaction_class }).await,
                None => federate.tell(wire::SubscribeInteractionClassPassivelyRequest { interaction_class }).await,
            }
        })
    }
}

/// Declaration management.
impl Federate {
    /// Publish Object Class Attributes, in addition to those already published.
    pub async fn publish(
        &self,
        class: impl Designator<ObjectClassHandle>,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
    ) -> Result<()> {
        let (object_class, attributes) = self.class_attributes(key(class), keys(attributes)).await?;
        self.tell(wire::PublishObjectClassAttributesRequest { object_class, attributes }).await
    }

    /// Unpublish Object Class Attributes. The federate ceases to own them.
    pub async fn unpublish(
        &self,
        class: impl Designator<ObjectClassHandle>,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
    ) -> Result<()> {
        let (object_class, attributes) = self.class_attributes(key(class), keys(attributes)).await?;
        self.tell(wire::UnpublishObjectClassAttributesRequest { object_class, attributes }).await
    }

    /// Unpublish Object Class Attributes, for the whole class.
    pub async fn unpublish_class(&self, class: impl Designator<ObjectClassHandle>) -> Result<()> {
        self.tell(wire::UnpublishObjectClassRequest { object_class: self.handle_of(key(class)).await? }).await
    }

    /// Subscribe Object Class Attributes, in addition to those already subscribed to.
    pub fn subscribe(
        &self,
        class: impl Designator<ObjectClassHandle>,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
    ) -> Subscribe<'_> {
        Subscribe {
            federate: self,
            class: key(class),
            attributes: keys(attributes),
            active: true,
            rate: String::new(),
            regions: None,
        }
    }

    /// Unsubscribe Object Class Attributes. Subscriptions with regions stay.
    pub async fn unsubscribe(
        &self,
        class: impl Designator<ObjectClassHandle>,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
    ) -> Result<()> {
        let (object_class, attributes) = self.class_attributes(key(class), keys(attributes)).await?;
        self.tell(wire::UnsubscribeObjectClassAttributesRequest { object_class, attributes }).await
    }

    /// Unsubscribe Object Class Attributes, for the whole class. Subscriptions with regions stay.
    pub async fn unsubscribe_class(&self, class: impl Designator<ObjectClassHandle>) -> Result<()> {
        self.tell(wire::UnsubscribeObjectClassRequest { object_class: self.handle_of(key(class)).await? }).await
    }

    /// Publish Interaction Class.
    pub async fn publish_interaction(&self, class: impl Designator<InteractionClassHandle>) -> Result<()> {
        self.tell(wire::PublishInteractionClassRequest { interaction_class: self.handle_of(key(class)).await? }).await
    }

    /// Unpublish Interaction Class.
    pub async fn unpublish_interaction(&self, class: impl Designator<InteractionClassHandle>) -> Result<()> {
        self.tell(wire::UnpublishInteractionClassRequest { interaction_class: self.handle_of(key(class)).await? }).await
    }

    /// Subscribe Interaction Class. Interactions of its subclasses arrive too, promoted to it.
    pub fn subscribe_interaction(&self, class: impl Designator<InteractionClassHandle>) -> SubscribeInteraction<'_> {
        SubscribeInteraction { federate: self, class: key(class), active: true, regions: None }
    }

    /// Unsubscribe Interaction Class. Subscriptions with regions stay.
    pub async fn unsubscribe_interaction(&self, class: impl Designator<InteractionClassHandle>) -> Result<()> {
        self.tell(wire::UnsubscribeInteractionClassRequest { interaction_class: self.handle_of(key(class)).await? })
            .await
    }

    async fn directed(
        &self,
        class: Key<ObjectClassHandle>,
        interactions: Vec<Key<InteractionClassHandle>>,
    ) -> Result<(Option<ObjectClassHandle>, Option<InteractionClassHandleSet>)> {
        self.look_up(|catalog| {
            Ok((Some(class.resolve(catalog, ())?), set_of(resolve_all(&interactions, catalog, ())?)))
        })
        .await
    }

    /// Unpublish Object Class Directed Interactions, for the whole class.
    pub async fn unpublish_all_directed(&self, class: impl Designator<ObjectClassHandle>) -> Result<()> {
        self.tell(wire::UnpublishObjectClassDirectedInteractionsRequest {
            object_class: self.handle_of(key(class)).await?,
        })
        .await
    }

    /// Unsubscribe Object Class Directed Interactions, for the whole class.
    pub async fn unsubscribe_all_directed(&self, class: impl Designator<ObjectClassHandle>) -> Result<()> {
        self.tell(wire::UnsubscribeObjectClassDirectedInteractionsRequest {
            object_class: self.handle_of(key(class)).await?,
        })
        .await
    }
}

macro_rules! directed_services {
    ($($(#[$doc:meta])* $name:ident => $request:ident;)*) => {
        /// Declaring directed interactions.
        impl Federate {$(
            $(#[$doc])*
            pub async fn $name(
                &self,
                class: impl Designator<ObjectClassHandle>,
                interactions: impl IntoIterator<Item = impl Designator<InteractionClassHandle>>,
            ) -> Result<()> {
                let (object_class, interaction_classes) = self.directed(key(class), keys(interactions)).await?;
                self.tell(wire::$request { object_class, interaction_classes }).await
            }
        )*}
    };
}

directed_services! {
    /// Publish Object Class Directed Interactions.
    publish_directed => PublishObjectClassDirectedInteractionsRequest;
    /// Unpublish Object Class Directed Interactions.
    unpublish_directed => UnpublishObjectClassDirectedInteractionsWithSetRequest;
    /// Subscribe Object Class Directed Interactions, for the instances that the federate owns an attribute of.
    subscribe_directed => SubscribeObjectClassDirectedInteractionsRequest;
    /// Subscribe Object Class Directed Interactions, for every instance that the federate knows.
    subscribe_directed_universally => SubscribeObjectClassDirectedInteractionsUniversallyRequest;
    /// Unsubscribe Object Class Directed Interactions.
    unsubscribe_directed => UnsubscribeObjectClassDirectedInteractionsWithSetRequest;
}
