//! Ownership management.

use bytes::Bytes;
use rti_proto::fedpro::{self as wire, members};
use rti_proto::{AttributeHandle, ObjectInstanceHandle};

use crate::designator::{key, keys};
use crate::{Designator, Federate, Result};

macro_rules! ownership_services {
    ($($(#[$doc:meta])* $name:ident $(with $tag:ident)? => $request:ident.$set:ident;)*) => {
        /// Ownership management. A tag reaches the federates that the call causes callbacks to.
        impl Federate {$(
            $(#[$doc])*
            pub async fn $name(
                &self,
                object: ObjectInstanceHandle,
                attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
                $($tag: &[u8],)?
            ) -> Result<()> {
                let $set = self.attributes_of(object, keys(attributes)).await?;
                let object_instance = Some(object);
                self.tell(wire::$request { object_instance, $set, $(user_supplied_tag: Bytes::copy_from_slice($tag))? }).await
            }
        )*}
    };
}

ownership_services! {
    /// Unconditional Attribute Ownership Divestiture: the federate ceases to own the attributes at once.
    unconditional_attribute_ownership_divestiture with tag => UnconditionalAttributeOwnershipDivestitureRequest.attributes;
    /// Negotiated Attribute Ownership Divestiture: the federate offers the attributes, and keeps them until it
    /// [confirms](Self::confirm_divestiture).
    negotiated_attribute_ownership_divestiture with tag => NegotiatedAttributeOwnershipDivestitureRequest.attributes;
    /// Confirm Divestiture, once the offered attributes have a taker.
    confirm_divestiture with tag => ConfirmDivestitureRequest.confirmed_attributes;
    /// Attribute Ownership Acquisition: asks the owner to release the attributes, with no time limit.
    attribute_ownership_acquisition with tag => AttributeOwnershipAcquisitionRequest.desired_attributes;
    /// Attribute Ownership Acquisition If Available: asks only for what is unowned or on offer.
    attribute_ownership_acquisition_if_available with tag => AttributeOwnershipAcquisitionIfAvailableRequest.desired_attributes;
    /// Attribute Ownership Release Denied: ends the other federates' requests for the attributes.
    attribute_ownership_release_denied with tag => AttributeOwnershipReleaseDeniedRequest.attributes;
    /// Cancel Negotiated Attribute Ownership Divestiture.
    cancel_negotiated_attribute_ownership_divestiture => CancelNegotiatedAttributeOwnershipDivestitureRequest.attributes;
    /// Cancel Attribute Ownership Acquisition. A callback confirms it.
    cancel_attribute_ownership_acquisition => CancelAttributeOwnershipAcquisitionRequest.attributes;
    /// Query Attribute Ownership. The answers are callbacks.
    query_attribute_ownership => QueryAttributeOwnershipRequest.attributes;
}

/// The ownership services that return something.
impl Federate {
    /// Attribute Ownership Divestiture If Wanted: hands over those of the attributes that have a taker, and gives them.
    pub async fn attribute_ownership_divestiture_if_wanted(
        &self,
        object: ObjectInstanceHandle,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        tag: &[u8],
    ) -> Result<Vec<AttributeHandle>> {
        let (attributes, user_supplied_tag) =
            (self.attributes_of(object, keys(attributes)).await?, Bytes::copy_from_slice(tag));
        let request = wire::AttributeOwnershipDivestitureIfWantedRequest {
            object_instance: Some(object),
            attributes,
            user_supplied_tag,
        };
        Ok(members(self.call(request).await?.result))
    }

    /// Is Attribute Owned By Federate.
    pub async fn is_attribute_owned_by_federate(
        &self,
        object: ObjectInstanceHandle,
        attribute: impl Designator<AttributeHandle>,
    ) -> Result<bool> {
        let attribute = self.attribute_of(object, key(attribute)).await?;
        Ok(self
            .call(wire::IsAttributeOwnedByFederateRequest { object_instance: Some(object), attribute })
            .await?
            .result)
    }
}
