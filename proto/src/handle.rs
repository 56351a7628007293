//! Handles: a distinct type for each kind, each a big-endian number of fixed width on the wire.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::wire::bytes_message;

/// Accepts a handle's bytes bare, or behind the count that the MOM's datatypes put in front of them.
#[inline]
fn fixed_width<const N: usize>(bytes: &[u8]) -> Option<[u8; N]> {
    bytes.try_into().ok().or_else(|| bytes.strip_prefix(&(N as u32).to_be_bytes())?.try_into().ok())
}

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident($number:ty);)*) => {$(
        $(#[$doc])*
        ///
        /// The default value is a handle that is never issued.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name($number);

        impl $name {
            /// The handle with this number.
            #[inline]
            pub const fn new(number: $number) -> Self {
                Self(number)
            }

            /// The handle's number, which is unique among its kind in a federation execution.
            #[inline]
            pub const fn get(self) -> $number {
                self.0
            }

            /// The handle as the standard APIs encode it.
            #[inline]
            pub const fn to_bytes(self) -> [u8; size_of::<$number>()] {
                self.0.to_be_bytes()
            }

            /// Decodes a handle. Bytes of the wrong length give the handle that is never issued.
            #[inline]
            pub fn from_bytes(bytes: &[u8]) -> Self {
                Self(fixed_width(bytes).map_or(0, <$number>::from_be_bytes))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(formatter)
            }
        }

        bytes_message!($name);
    )*};
}

handles! {
    /// Names a joined federate.
    FederateHandle(u32);
    /// Names an object class.
    ObjectClassHandle(u32);
    /// Names an attribute, in the class that declares it and in every subclass.
    AttributeHandle(u32);
    /// Names an interaction class.
    InteractionClassHandle(u32);
    /// Names a parameter, in the class that declares it and in every subclass.
    ParameterHandle(u32);
    /// Names an object instance.
    ObjectInstanceHandle(u64);
    /// Names a transportation type.
    TransportationTypeHandle(u32);
    /// Names a dimension.
    DimensionHandle(u32);
    /// Names a region.
    RegionHandle(u64);
}

impl TransportationTypeHandle {
    /// `HLAreliable`. Java clients hard-code its number.
    pub const RELIABLE: Self = Self(1);
    /// `HLAbestEffort`. Java clients hard-code its number.
    pub const BEST_EFFORT: Self = Self(2);
}

impl ObjectInstanceHandle {
    const NAME_PREFIX: &str = "HLAobject";

    /// The name that the RTI gives an instance which is registered without one.
    #[doc(hidden)]
    pub fn default_name(self) -> String {
        format!("{}{self}", Self::NAME_PREFIX)
    }

    #[doc(hidden)]
    pub fn from_default_name(name: &str) -> Option<Self> {
        name.strip_prefix(Self::NAME_PREFIX)?.parse().ok().map(Self)
    }
}

impl AttributeHandle {
    /// `HLAprivilegeToDeleteObject`, which every object class has.
    pub const PRIVILEGE_TO_DELETE: Self = Self(1);
}

/// Names a message that was sent in timestamp order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct MessageRetractionHandle {
    sender: FederateHandle,
    number: u64,
}

impl MessageRetractionHandle {
    /// The handle of the message with this sender and number.
    pub const fn new(sender: FederateHandle, number: u64) -> Self {
        Self { sender, number }
    }

    /// The federate that sent the message.
    pub const fn sender(self) -> FederateHandle {
        self.sender
    }

    /// The message's number, which is unique in a federation execution.
    pub const fn number(self) -> u64 {
        self.number
    }

    /// The handle as the standard APIs encode it.
    pub fn to_bytes(self) -> [u8; 12] {
        // Java compares only bytes 4 to 7, so the low half of the number goes there.
        let mut bytes = [0; 12];
        bytes[..4].copy_from_slice(&self.sender.to_bytes());
        bytes[4..].copy_from_slice(&self.number.rotate_left(32).to_be_bytes());
        bytes
    }

    /// Decodes a handle. Bytes of the wrong length give a handle that is never issued.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let Some([a, b, c, d, number @ ..]) = fixed_width::<12>(bytes) else { return Self::default() };
        Self::new(FederateHandle::from_bytes(&[a, b, c, d]), u64::from_be_bytes(number).rotate_right(32))
    }
}

impl fmt::Display for MessageRetractionHandle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.sender, self.number)
    }
}

bytes_message!(MessageRetractionHandle);
