//! Naming and registering instances, asking for their values, and choosing how they travel.

use bytes::Bytes;
use rti_proto::fedpro::{self as wire, Call, set_of};
use rti_proto::frame::{FrameKind, leased_words};
use rti_proto::{
    AttributeHandle, FederateHandle, InteractionClassHandle, ObjectClassHandle, ObjectInstanceHandle, RegionHandle,
    TransportationTypeHandle,
};

use super::Pending;
use super::regions::pair_list;
use crate::callback::Known;
use crate::connection::{State, Urgency};
use crate::designator::{Key, key, keys, resolve_all};
use crate::federate::Posting;
use crate::{Designator, Federate, Result};

/// The builder of [`Federate::register`].
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct Register<'a> {
    federate: &'a Federate,
    class: Key<ObjectClassHandle>,
    name: Option<String>,
    regions: Vec<(Vec<Key<AttributeHandle>>, Vec<RegionHandle>)>,
}

impl Register<'_> {
    /// Gives the instance a name that the federate has reserved. The default is a name of the RTI's making.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Updates these attributes in these regions from the start. It can be given once for each set of attributes.
    pub fn in_regions(
        mut self,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        regions: impl IntoIterator<Item = RegionHandle>,
    ) -> Self {
        self.regions.push((keys(attributes), regions.into_iter().collect()));
        self
    }

    /// Only the server can judge a name or a region.
    fn post(&self, state: &mut State) -> Posting<ObjectInstanceHandle> {
        let class = self
            .class
            .resolve(&state.mirror.catalog, ())
            .ok()
            .filter(|_| self.name.is_none() && self.regions.is_empty());
        let Some((class, instance)) = class.and_then(|class| Some((class, state.mirror.register(class)?))) else {
            return Ok(None);
        };
        let call = Call::from(wire::RegisterObjectInstanceRequest { object_class: Some(class) });
        state.log.push_with(FrameKind::PostedCall, &leased_words(instance.get()), |out| call.encode(out));
        state.inbox.known.insert(instance, Known::new(class, None));
        Ok(Some((instance, Urgency::Soon)))
    }

    async fn ask(self) -> Result<ObjectInstanceHandle> {
        let federate = self.federate;
        let (class, attributes_and_regions) = federate
            .look_up(|catalog| {
                let class = self.class.resolve(catalog, ())?;
                let pairs = self.regions.iter().map(|(attributes, regions)| {
                    Ok((set_of(resolve_all(attributes, catalog, class)?), regions.clone()))
                });
                Ok((class, pair_list(pairs.collect::<std::result::Result<Vec<_>, rti_proto::Exception>>()?)))
            })
            .await?;
        let (object_class, known) = (Some(class), Known::new(class, self.name.as_deref()));
        let registered = match (self.name, self.regions.is_empty()) {
            (None, true) => federate.call(wire::RegisterObjectInstanceRequest { object_class }).await?.result,
            (Some(object_instance_name), true) => {
                federate
                    .call(wire::RegisterObjectInstanceWithNameRequest { object_class, object_instance_name })
                    .await?
                    .result
            }
            (None, false) => {
                federate
                    .call(wire::RegisterObjectInstanceWithRegionsRequest { object_class, attributes_and_regions })
                    .await?
                    .result
            }
            (Some(object_instance_name), false) => {
                let request = wire::RegisterObjectInstanceWithNameAndRegionsRequest {
                    object_class,
                    attributes_and_regions,
                    object_instance_name,
                };
                federate.call(request).await?.result
            }
        };
        let (instance, mut state) = (registered.unwrap_or_default(), federate.connection.lock());
        state.mirror.note_registration(instance, class);
        state.inbox.known.insert(instance, known);
        Ok(instance)
    }
}

impl<'a> IntoFuture for Register<'a> {
    type Output = Result<ObjectInstanceHandle>;
    type IntoFuture = Pending<'a, ObjectInstanceHandle>;

    fn into_future(self) -> Self::IntoFuture {
        Pending::new(async move {
            match self.federate.post(|state| self.post(state)).await? {
                Some(instance) => Ok(instance),
                None => self.ask().await,
            }
        })
    }
}

fn owned(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    names.into_iter().map(Into::into).collect()
}

/// Object management.
impl Federate {
    /// Reserve Object Instance Name. A callback says whether it succeeded.
    pub async fn reserve_name(&self, name: &str) -> Result<()> {
        self.tell(wire::ReserveObjectInstanceNameRequest { object_instance_name: name.into() }).await
    }

    /// Release Object Instance Name.
    pub async fn release_name(&self, name: &str) -> Result<()> {
        self.tell(wire::ReleaseObjectInstanceNameRequest { object_instance_name: name.into() }).await
    }

    /// Reserve Multiple Object Instance Names, all or none. A callback says which.
    pub async fn reserve_names(&self, names: impl IntoIterator<Item = impl Into<String>>) -> Result<()> {
        self.tell(wire::ReserveMultipleObjectInstanceNamesRequest { object_instance_names: owned(names) }).await
    }

    /// Release Multiple Object Instance Names.
    pub async fn release_names(&self, names: impl IntoIterator<Item = impl Into<String>>) -> Result<()> {
        self.tell(wire::ReleaseMultipleObjectInstanceNamesRequest { object_instance_names: owned(names) }).await
    }

    /// Register Object Instance. The federate owns the attributes that it publishes at the class.
    /// It is pipelined unless it has a name or regions.
    pub fn register(&self, class: impl Designator<ObjectClassHandle>) -> Register<'_> {
        Register { federate: self, class: key(class), name: None, regions: Vec::new() }
    }

    /// Local Delete Object Instance. If the federate still subscribes, it discovers the instance afresh.
    pub async fn local_delete(&self, object: ObjectInstanceHandle) -> Result<()> {
        // Forgotten first, because the new discovery may be taken by another task before the response is seen here.
        let known = self.connection.lock().inbox.known.remove(&object);
        let outcome = self.tell(wire::LocalDeleteObjectInstanceRequest { object_instance: Some(object) }).await;
        if outcome.is_err() {
            self.connection.lock().inbox.known.extend(known.map(|known| (object, known)));
        }
        outcome
    }

    /// Request Attribute Value Update, for one instance.
    pub async fn request_instance_values(
        &self,
        object: ObjectInstanceHandle,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        tag: &[u8],
    ) -> Result<()> {
        let (attributes, user_supplied_tag) =
            (self.attributes_of(object, keys(attributes)).await?, Bytes::copy_from_slice(tag));
        self.tell(wire::RequestInstanceAttributeValueUpdateRequest {
            object_instance: Some(object),
            attributes,
            user_supplied_tag,
        })
        .await
    }

    /// Request Attribute Value Update, for every instance of a class and its subclasses.
    pub async fn request_class_values(
        &self,
        class: impl Designator<ObjectClassHandle>,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        tag: &[u8],
    ) -> Result<()> {
        let (object_class, attributes) = self.class_attributes(key(class), keys(attributes)).await?;
        let user_supplied_tag = Bytes::copy_from_slice(tag);
        self.tell(wire::RequestClassAttributeValueUpdateRequest { object_class, attributes, user_supplied_tag }).await
    }

    /// Request Attribute Transportation Type Change. A callback confirms it.
    pub async fn request_attribute_transportation_type_change(
        &self,
        object: ObjectInstanceHandle,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        transportation: impl Designator<TransportationTypeHandle>,
    ) -> Result<()> {
        let (attributes, transportation) = (keys(attributes), key(transportation));
        let (attributes, transportation_type) =
            (self.attributes_of(object, attributes).await?, self.handle_of(transportation).await?);
        self.tell(wire::RequestAttributeTransportationTypeChangeRequest {
            object_instance: Some(object),
            attributes,
            transportation_type,
        })
        .await
    }

    /// Change Default Attribute Transportation Type, for attributes that the federate comes to own later.
    pub async fn change_default_attribute_transportation_type(
        &self,
        class: impl Designator<ObjectClassHandle>,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        transportation: impl Designator<TransportationTypeHandle>,
    ) -> Result<()> {
        let (object_class, attributes) = self.class_attributes(key(class), keys(attributes)).await?;
        let transportation_type = self.handle_of(key(transportation)).await?;
        self.tell(wire::ChangeDefaultAttributeTransportationTypeRequest {
            object_class,
            attributes,
            transportation_type,
        })
        .await
    }

    /// Query Attribute Transportation Type. The answer is a callback.
    pub async fn query_attribute_transportation_type(
        &self,
        object: ObjectInstanceHandle,
        attribute: impl Designator<AttributeHandle>,
    ) -> Result<()> {
        let attribute = self.attribute_of(object, key(attribute)).await?;
        self.tell(wire::QueryAttributeTransportationTypeRequest { object_instance: Some(object), attribute }).await
    }

    /// Request Interaction Transportation Type Change. A callback confirms it.
    pub async fn request_interaction_transportation_type_change(
        &self,
        class: impl Designator<InteractionClassHandle>,
        transportation: impl Designator<TransportationTypeHandle>,
    ) -> Result<()> {
        let (interaction_class, transportation_type) =
            (self.handle_of(key(class)).await?, self.handle_of(key(transportation)).await?);
        self.tell(wire::RequestInteractionTransportationTypeChangeRequest { interaction_class, transportation_type })
            .await
    }

    /// Query Interaction Transportation Type. The answer is a callback.
    pub async fn query_interaction_transportation_type(
        &self,
        federate: FederateHandle,
        class: impl Designator<InteractionClassHandle>,
    ) -> Result<()> {
        let interaction_class = self.handle_of(key(class)).await?;
        self.tell(wire::QueryInteractionTransportationTypeRequest { federate: Some(federate), interaction_class }).await
    }
}
