//! The MOM's records and enumerations.

use rti_fom::Edition;
use rti_proto::{FederateHandle, InteractionClassHandle, LogicalTime, ObjectClassHandle, TransportationTypeHandle};

use crate::encoding::{Datum, Encoding, Reader};

macro_rules! enumerations {
    ($($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $number:literal,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant = $number,)*
        }

        impl Datum for $name {
            fn put(&self, out: &mut Vec<u8>, encoding: Encoding) {
                (*self as i32).put(out, encoding);
            }

            fn get(reader: &mut Reader<'_>) -> Option<Self> {
                match i32::get(reader)? {
                    $($number => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    )*};
}

enumerations! {
    /// Whether a federate is in a save or a restore.
    FederateState {
        /// In neither.
        Active = 1,
        /// In a save.
        Saving = 3,
        /// In a restore.
        Restoring = 5,
    }
    /// Whether a federate waits for a grant.
    TimeState {
        /// It does not.
        Granted = 0,
        /// It does.
        Advancing = 1,
    }
    /// How far a federate has come with a synchronization point.
    PointStatus {
        /// It has no part in the point.
        NoActivity = 0,
        /// It is registering the point.
        Registering = 1,
        /// It has yet to achieve the point.
        Moving = 2,
        /// It has achieved the point, and waits for the others.
        Waiting = 3,
    }
}

macro_rules! records {
    ($($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $kind:ty,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $name {
            $($(#[$field_doc])* pub $field: $kind,)*
        }

        impl Datum for $name {
            fn put(&self, out: &mut Vec<u8>, encoding: Encoding) {
                $(self.$field.put(out, encoding);)*
            }

            fn get(reader: &mut Reader<'_>) -> Option<Self> {
                Some(Self { $($field: Datum::get(reader)?,)* })
            }
        }
    )*};
}

records! {
    /// A count for an object class.
    ObjectCount {
        /// The class.
        class: ObjectClassHandle,
        /// The count.
        count: u32,
    }
    /// A count for an interaction class.
    InteractionCount {
        /// The class.
        class: InteractionClassHandle,
        /// The count.
        count: u32,
    }
    /// A subscription to an interaction class.
    InteractionSubscription {
        /// The class.
        class: InteractionClassHandle,
        /// Whether it is active, as opposed to passive.
        active: bool,
    }
    /// A member of a synchronization point.
    PointMember {
        /// The federate.
        federate: FederateHandle,
        /// How far it has come.
        status: PointStatus,
    }
    /// A federate whose time request is pending.
    Wait {
        /// Its handle.
        federate: FederateHandle,
        /// Its name.
        name: String,
        /// The time that it asked for.
        requested_time: LogicalTime,
        /// How long it has waited.
        milliseconds: u32,
        /// The regulators that hold it back: the furthest behind first, and at most 16.
        blockers: Vec<Blocker>,
    }
    /// A regulator that holds another federate back.
    Blocker {
        /// Its handle.
        federate: FederateHandle,
        /// Its name.
        name: String,
        /// It may still send from this time on.
        bound: LogicalTime,
        /// Whether that is only after the time, not at it.
        open: bool,
        /// How long ago it last made a time request, or was granted one.
        milliseconds: u32,
    }
}

/// A transportation type, as the federation's MIM gives it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Transportation {
    /// In the MIM of 2010.
    Name(String),
    /// In the MIM of 2025.
    Handle(TransportationTypeHandle),
}

impl Datum for Transportation {
    fn put(&self, out: &mut Vec<u8>, encoding: Encoding) {
        match self {
            Self::Name(name) => name.put(out, encoding),
            Self::Handle(handle) => handle.put(out, encoding),
        }
    }

    fn get(reader: &mut Reader<'_>) -> Option<Self> {
        match reader.encoding.edition {
            Edition::Evolved => Datum::get(reader).map(Self::Name),
            _ => Datum::get(reader).map(Self::Handle),
        }
    }
}

/// An argument of a reported service. The MIM of 2010 carries only its text, in the form `name=value`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Argument {
    /// Its number in the enumeration `HLAargumentType`, or 0 under the MIM of 2010.
    pub kind: u32,
    /// Its name in the Federate Protocol.
    pub name: String,
    /// Its value as text.
    pub value: String,
}

impl Datum for Argument {
    fn put(&self, out: &mut Vec<u8>, encoding: Encoding) {
        if encoding.edition == Edition::Evolved {
            return format!("{}={}", self.name, self.value).put(out, encoding);
        }
        self.kind.put(out, encoding);
        self.name.put(out, encoding);
        self.value.put(out, encoding);
    }

    fn get(reader: &mut Reader<'_>) -> Option<Self> {
        if reader.encoding.edition == Edition::Evolved {
            let text = String::get(reader)?;
            let (name, value) = text.split_once('=').unwrap_or(("", &text));
            return Some(Self { kind: 0, name: name.to_owned(), value: value.to_owned() });
        }
        Some(Self { kind: Datum::get(reader)?, name: Datum::get(reader)?, value: Datum::get(reader)? })
    }
}
