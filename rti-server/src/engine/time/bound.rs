//! Logical times and bounds on them, in either implementation.

use rti_proto::{EncodedTime, LogicalTime, LogicalTimeInterval, TimeImplementation, exception};
use serde::{Deserialize, Serialize};

use crate::engine::Outcome;

/// A time or an interval, as the bits of its value. Finite floats that are not negative have the same order as
/// their bits, so only arithmetic needs to know the implementation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub(in crate::engine) struct Time(pub(super) i64);

impl Time {
    pub(in crate::engine) const INITIAL: Self = Self(0);

    /// Reads a time from the wire. A negative one comes before [`INITIAL`](Self::INITIAL), in no further order.
    pub(super) fn decode_signed(encoded: EncodedTime, kind: TimeImplementation) -> Result<Self, String> {
        let bits = encoded.bits().ok_or_else(|| format!("is not the 8 bytes of {}", kind.name()))?;
        match LogicalTime::from_bits(kind, bits) {
            LogicalTime::Float64(value) if !value.is_finite() => Err(format!("is {value}")),
            LogicalTime::Float64(0.0) => Ok(Self::INITIAL),
            _ => Ok(Self(bits)),
        }
    }

    fn decode_unsigned(encoded: EncodedTime, kind: TimeImplementation) -> Result<Self, String> {
        let time = Self::decode_signed(encoded, kind)?;
        if time < Self::INITIAL { Err(format!("{} is negative", time.value(kind))) } else { Ok(time) }
    }

    pub(in crate::engine) fn decode(encoded: EncodedTime, kind: TimeImplementation) -> Outcome<Self> {
        Self::decode_unsigned(encoded, kind).map_err(|fault| exception!(InvalidLogicalTime, "the time {fault}"))
    }

    pub(super) fn decode_lookahead(encoded: EncodedTime, kind: TimeImplementation) -> Outcome<Self> {
        Self::decode_unsigned(encoded, kind).map_err(|fault| exception!(InvalidLookahead, "the lookahead {fault}"))
    }

    pub(in crate::engine) fn encoded(self) -> EncodedTime {
        EncodedTime::from_bits(self.0)
    }

    pub(in crate::engine) fn value(self, kind: TimeImplementation) -> LogicalTime {
        LogicalTime::from_bits(kind, self.0)
    }

    /// Stops at the final time.
    pub(super) fn plus(self, interval: Self, kind: TimeImplementation) -> Self {
        let sum = self.value(kind).checked_add(LogicalTimeInterval::from_bits(kind, interval.0));
        sum.map_or(self, |sum| Self(sum.to_bits()))
    }

    /// Stops at zero.
    pub(super) fn minus(self, other: Self, kind: TimeImplementation) -> Self {
        match (self.value(kind), other.value(kind)) {
            _ if other >= self => Self::INITIAL,
            (LogicalTime::Float64(left), LogicalTime::Float64(right)) => {
                Self(LogicalTime::Float64(left - right).to_bits())
            }
            _ => Self(self.0 - other.0),
        }
    }
}

/// The earliest that a message can be: at a time if the bound is closed, or only after it if it is open.
/// At equal times, closed comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(in crate::engine) struct Bound {
    pub(in crate::engine) time: Time,
    pub(in crate::engine) open: bool,
}

impl Bound {
    /// No message can come at all.
    pub(super) const NEVER: Self = Self::open(Time(i64::MAX));

    pub(in crate::engine) const fn closed(time: Time) -> Self {
        Self { time, open: false }
    }

    pub(in crate::engine) const fn open(time: Time) -> Self {
        Self { time, open: true }
    }

    pub(in crate::engine) fn allows(self, time: Time) -> bool {
        self <= Self::closed(time)
    }
}
