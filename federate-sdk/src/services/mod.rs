//! The services of a joined federate, a file for each group.

mod declaration;
mod federation;
mod messages;
mod objects;
mod ownership;
mod regions;
mod support;
mod time;

use std::pin::Pin;
use std::task::{Context, Poll};

use rti_proto::fedpro::{AttributeHandleSet, set_of};
use rti_proto::{AttributeHandle, ObjectClassHandle, ObjectInstanceHandle};

pub use self::declaration::{Subscribe, SubscribeInteraction};
pub use self::federation::RegisterPoint;
pub use self::messages::{Delete, Message, PendingMessage};
pub use self::objects::Register;
pub use self::support::{FederationSwitch, Switch};
use crate::designator::{Key, Named, resolve_all};
use crate::{Federate, Result};

/// The future of an awaited builder.
#[must_use = "nothing happens until this is awaited"]
pub struct Pending<'a, T>(Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>);

impl<'a, T> Pending<'a, T> {
    pub(crate) fn new(future: impl Future<Output = Result<T>> + Send + 'a) -> Self {
        Self(Box::pin(future))
    }
}

impl<T> Future for Pending<'_, T> {
    type Output = Result<T>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<T>> {
        self.0.as_mut().poll(context)
    }
}

impl<T> std::fmt::Debug for Pending<'_, T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Pending").finish_non_exhaustive()
    }
}

impl Federate {
    /// The handle of a class, a dimension or a transportation type.
    async fn handle_of<H: Named<Scope = ()>>(&self, key: Key<H>) -> Result<Option<H>> {
        self.look_up(|catalog| key.resolve(catalog, ())).await.map(Some)
    }

    /// A class and some of its attributes, as the fields of a call.
    async fn class_attributes(
        &self,
        class: Key<ObjectClassHandle>,
        attributes: Vec<Key<AttributeHandle>>,
    ) -> Result<(Option<ObjectClassHandle>, Option<AttributeHandleSet>)> {
        self.look_up(|catalog| {
            let class = class.resolve(catalog, ())?;
            Ok((Some(class), set_of(resolve_all(&attributes, catalog, class)?)))
        })
        .await
    }

    /// Some attributes of a known instance, as the field of a call.
    async fn attributes_of(
        &self,
        object: ObjectInstanceHandle,
        attributes: Vec<Key<AttributeHandle>>,
    ) -> Result<Option<AttributeHandleSet>> {
        let class = Key::Handle(self.get_known_object_class_handle(object).await?);
        Ok(self.class_attributes(class, attributes).await?.1)
    }

    async fn attribute_of(
        &self,
        object: ObjectInstanceHandle,
        attribute: Key<AttributeHandle>,
    ) -> Result<Option<AttributeHandle>> {
        Ok(self.attributes_of(object, vec![attribute]).await?.into_iter().flatten().next())
    }
}
