//! The messages of the HLA 4 Federate Protocol.

pub use self::call_request::CallRequest as Call;
pub use self::call_response::CallResponse as Response;
pub use self::callback_request::CallbackRequest as Callback;
pub use crate::generated::rti1516_2025::fedpro::*;
use crate::{AttributeHandle, DimensionHandle, FederateHandle, InteractionClassHandle, RegionHandle};

/// A call's request message, tied to its response.
pub trait Service: Into<Call> {
    /// The message that answers the call when it succeeds.
    type Response;
    /// The call's variant number. Its response has the next one.
    const NUMBER: u32;
    /// The response's message, if it is this call's.
    fn response(response: Response) -> Option<Self::Response>;
}

include!(concat!(env!("OUT_DIR"), "/envelopes.rs"));

macro_rules! handle_sets {
    ($($set:ident.$field:ident: $handle:ident,)*) => {$(
        impl FromIterator<$handle> for $set {
            fn from_iter<I: IntoIterator<Item = $handle>>(handles: I) -> Self {
                Self { $field: handles.into_iter().collect() }
            }
        }

        impl IntoIterator for $set {
            type Item = $handle;
            type IntoIter = std::vec::IntoIter<$handle>;

            fn into_iter(self) -> Self::IntoIter {
                self.$field.into_iter()
            }
        }
    )*};
}

handle_sets! {
    AttributeHandleSet.attribute_handle: AttributeHandle,
    DimensionHandleSet.dimension_handle: DimensionHandle,
    FederateHandleSet.federate_handle: FederateHandle,
    InteractionClassHandleSet.interaction_class_handle: InteractionClassHandle,
    RegionHandleSet.region_handle: RegionHandle,
}

/// The members of a set field. An absent set is an empty one.
pub fn members<S: IntoIterator>(set: Option<S>) -> Vec<S::Item> {
    set.into_iter().flatten().collect()
}

/// A set field that holds these members.
pub fn set_of<S: FromIterator<H>, H>(members: impl IntoIterator<Item = H>) -> Option<S> {
    Some(members.into_iter().collect())
}
