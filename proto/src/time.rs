//! Logical time in the two standard implementations.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::wire::bytes_message;

/// The kind of logical time that a federation execution uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum TimeImplementation {
    /// `HLAfloat64Time`.
    #[default]
    Float64,
    /// `HLAinteger64Time`.
    Integer64,
}

impl TimeImplementation {
    /// The standard name.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Float64 => "HLAfloat64Time",
            Self::Integer64 => "HLAinteger64Time",
        }
    }

    /// The implementation with this standard name. An empty name means the default.
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Float64, Self::Integer64].into_iter().find(|known| name.is_empty() || known.name() == name)
    }
}

/// A time or an interval as it travels: eight bytes, whose meaning only the federation knows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct EncodedTime(Option<i64>);

impl EncodedTime {
    /// The time whose eight bytes are those of this integer.
    pub const fn from_bits(bits: i64) -> Self {
        Self(Some(bits))
    }

    /// The eight bytes as an integer, or `None` if another number of bytes arrived.
    pub const fn bits(self) -> Option<i64> {
        self.0
    }

    /// Decodes a time from the wire.
    #[inline]
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self(bytes.try_into().ok().map(i64::from_be_bytes))
    }

    /// The time's wire bytes. A malformed time stays invalid in both implementations.
    #[inline]
    pub fn to_bytes(self) -> [u8; 8] {
        self.0.unwrap_or(-1).to_be_bytes()
    }
}

bytes_message!(EncodedTime);

macro_rules! time_values {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        ///
        /// Values of different implementations are neither equal nor ordered.
        #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            /// In a federation that uses `HLAfloat64Time`.
            Float64(f64),
            /// In a federation that uses `HLAinteger64Time`.
            Integer64(i64),
        }

        impl $name {
            /// The implementation that this value belongs to.
            pub const fn implementation(self) -> TimeImplementation {
                match self {
                    Self::Float64(_) => TimeImplementation::Float64,
                    Self::Integer64(_) => TimeImplementation::Integer64,
                }
            }

            /// The value as a float, rounded if it is an integer above 2^53.
            pub const fn as_f64(self) -> f64 {
                match self {
                    Self::Float64(value) => value,
                    Self::Integer64(value) => value as f64,
                }
            }

            #[doc(hidden)]
            pub const fn to_bits(self) -> i64 {
                match self {
                    Self::Float64(value) => value.to_bits() as i64,
                    Self::Integer64(value) => value,
                }
            }

            #[doc(hidden)]
            pub const fn from_bits(implementation: TimeImplementation, bits: i64) -> Self {
                match implementation {
                    TimeImplementation::Float64 => Self::Float64(f64::from_bits(bits as u64)),
                    TimeImplementation::Integer64 => Self::Integer64(bits),
                }
            }
        }

        impl From<f64> for $name {
            fn from(value: f64) -> Self {
                Self::Float64(value)
            }
        }

        impl From<i64> for $name {
            fn from(value: i64) -> Self {
                Self::Integer64(value)
            }
        }

        impl PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                match (self, other) {
                    (Self::Float64(left), Self::Float64(right)) => left.partial_cmp(right),
                    (Self::Integer64(left), Self::Integer64(right)) => left.partial_cmp(right),
                    _ => None,
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    // The final time would otherwise fill three hundred columns.
                    Self::Float64(value) if value.abs() >= 1e21 => write!(formatter, "{value:e}"),
                    Self::Float64(value) => value.fmt(formatter),
                    Self::Integer64(value) => value.fmt(formatter),
                }
            }
        }
    )*};
}

time_values! {
    /// A point in logical time. Services take an `f64` or an `i64` in its place.
    LogicalTime;
    /// A span of logical time, such as a lookahead. Services take an `f64` or an `i64` in its place.
    LogicalTimeInterval;
}

impl LogicalTime {
    /// This time plus an interval, stopping at the final time. `None` if their implementations differ.
    #[inline]
    pub fn checked_add(self, interval: LogicalTimeInterval) -> Option<Self> {
        match (self, interval) {
            (Self::Float64(time), LogicalTimeInterval::Float64(span)) => {
                Some(Self::Float64((time + span).clamp(f64::MIN, f64::MAX)))
            }
            (Self::Integer64(time), LogicalTimeInterval::Integer64(span)) => {
                Some(Self::Integer64(time.saturating_add(span)))
            }
            _ => None,
        }
    }
}
