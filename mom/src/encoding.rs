//! The bytes of MOM values.

use rti_fom::Edition;
use rti_proto::catalog::Catalog;
use rti_proto::fedpro::{OrderType, ResignAction, ServiceGroup};
use rti_proto::{
    AttributeHandle, FederateHandle, InteractionClassHandle, LogicalTime, LogicalTimeInterval, ObjectClassHandle,
    ObjectInstanceHandle, TimeImplementation, TransportationTypeHandle,
};

/// What a federation's MOM values depend on: its MIM's edition, and its kind of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub(crate) edition: Edition,
    pub(crate) time: TimeImplementation,
}

impl Encoding {
    /// The encoding of a federation with this MIM and this kind of time.
    pub fn new(edition: Edition, time: TimeImplementation) -> Self {
        Self { edition, time }
    }

    /// Tells the edition by the names of the model, which works for a user's own MIM too.
    #[doc(hidden)]
    pub fn of(catalog: &Catalog, time: TimeImplementation) -> Self {
        let is_evolved =
            catalog.tables().interaction_classes.iter().any(|class| class.name.ends_with(".HLAsetServiceReporting"));
        Self::new(if is_evolved { Edition::Evolved } else { Edition::Hla4 }, time)
    }

    /// The edition of the MIM.
    pub fn edition(self) -> Edition {
        self.edition
    }
}

/// A MOM parameter or attribute that is missing or has the wrong bytes.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ValueError {
    /// The interaction needs this parameter.
    #[error("the parameter {0} is missing")]
    Missing(&'static str),
    /// This member's value is not of its datatype.
    #[error("the value of {0} is not of its datatype")]
    Malformed(&'static str),
}

pub(crate) struct Reader<'a> {
    bytes: &'a [u8],
    position: usize,
    pub(crate) encoding: Encoding,
}

impl<'a> Reader<'a> {
    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        let taken = self.bytes.get(self.position..self.position.checked_add(count)?)?;
        self.position += count;
        Some(taken)
    }

    fn counted(&mut self, unit: usize) -> Option<&'a [u8]> {
        let count = usize::try_from(i32::get(self)?).ok()?;
        self.take(count.checked_mul(unit)?)
    }

    /// The bytes of a handle or a time. A whole value of exactly their width is one that a federate gave without its
    /// count, as the standard APIs' `encode` makes it.
    fn sized(&mut self, width: usize) -> Option<&'a [u8]> {
        let is_bare = self.position == 0 && self.bytes.len() == width;
        if is_bare { self.take(width) } else { self.counted(1).filter(|bytes| bytes.len() == width) }
    }
}

/// A type that a MOM value, or a part of one, has. All but one 16-bit enumeration are aligned to four bytes.
pub(crate) trait Datum: Sized {
    fn put(&self, out: &mut Vec<u8>, encoding: Encoding);
    fn get(reader: &mut Reader<'_>) -> Option<Self>;
}

/// An attribute or a parameter: a datum that must be there, or an `Option` of one that need not be.
pub(crate) trait Member: Sized {
    fn encode(&self, encoding: Encoding) -> Option<Vec<u8>>;
    fn decode(name: &'static str, bytes: Option<&[u8]>, encoding: Encoding) -> Result<Self, ValueError>;
}

impl<T: Datum> Member for T {
    fn encode(&self, encoding: Encoding) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        self.put(&mut out, encoding);
        Some(out)
    }

    fn decode(name: &'static str, bytes: Option<&[u8]>, encoding: Encoding) -> Result<Self, ValueError> {
        let mut reader = Reader { bytes: bytes.ok_or(ValueError::Missing(name))?, position: 0, encoding };
        let is_padding = |rest: &[u8]| rest.len() < 4;
        T::get(&mut reader).filter(|_| is_padding(&reader.bytes[reader.position..])).ok_or(ValueError::Malformed(name))
    }
}

impl<T: Datum> Member for Option<T> {
    fn encode(&self, encoding: Encoding) -> Option<Vec<u8>> {
        self.as_ref()?.encode(encoding)
    }

    /// An undefined value is sent as an empty array, which no type that can be undefined takes for a value.
    fn decode(name: &'static str, bytes: Option<&[u8]>, encoding: Encoding) -> Result<Self, ValueError> {
        match T::decode(name, bytes, encoding) {
            Err(_) if bytes.is_none_or(|bytes| bytes.is_empty() || bytes == UNDEFINED) => Ok(None),
            decoded => decoded.map(Some),
        }
    }
}

/// An array with no elements.
pub(crate) const UNDEFINED: [u8; 4] = [0; 4];

impl Datum for i32 {
    fn put(&self, out: &mut Vec<u8>, _: Encoding) {
        out.resize(out.len().next_multiple_of(4), 0);
        out.extend_from_slice(&self.to_be_bytes());
    }

    fn get(reader: &mut Reader<'_>) -> Option<Self> {
        reader.position = reader.position.next_multiple_of(4);
        Some(Self::from_be_bytes(reader.take(4)?.try_into().ok()?))
    }
}

/// Counts and indexes. One that is too large for the MOM's signed 32 bits stays at their limit.
impl Datum for u32 {
    fn put(&self, out: &mut Vec<u8>, encoding: Encoding) {
        i32::try_from(*self).unwrap_or(i32::MAX).put(out, encoding);
    }

    fn get(reader: &mut Reader<'_>) -> Option<Self> {
        i32::get(reader)?.try_into().ok()
    }
}

fn put_count(out: &mut Vec<u8>, count: usize, encoding: Encoding) {
    u32::try_from(count).unwrap_or(u32::MAX).put(out, encoding);
}

impl Datum for bool {
    fn put(&self, out: &mut Vec<u8>, encoding: Encoding) {
        i32::from(*self).put(out, encoding);
    }

    fn get(reader: &mut Reader<'_>) -> Option<Self> {
        Some(u32::get(reader)?).filter(|number| *number <= 1).map(|number| number == 1)
    }
}

impl Datum for String {
    fn put(&self, out: &mut Vec<u8>, encoding: Encoding) {
        put_count(out, self.encode_utf16().count(), encoding);
        out.extend(self.encode_utf16().flat_map(u16::to_be_bytes));
    }

    fn get(reader: &mut Reader<'_>) -> Option<Self> {
        let units = reader.counted(2)?.as_chunks().0.iter().map(|unit| u16::from_be_bytes(*unit));
        // Some encoders start a string with a byte order mark.
        let text: Self = char::decode_utf16(units).collect::<Result<_, _>>().ok()?;
        Some(text.strip_prefix('\u{feff}').map_or_else(|| text.clone(), str::to_owned))
    }
}

impl Datum for u8 {
    fn put(&self, out: &mut Vec<u8>, _: Encoding) {
        out.push(*self);
    }

    fn get(reader: &mut Reader<'_>) -> Option<Self> {
        reader.take(1)?.first().copied()
    }
}

impl<T: Datum> Datum for Vec<T> {
    fn put(&self, out: &mut Vec<u8>, encoding: Encoding) {
        put_count(out, self.len(), encoding);
        self.iter().for_each(|element| element.put(out, encoding));
    }

    /// Every element takes bytes, so a false count runs out of them before it costs anything.
    fn get(reader: &mut Reader<'_>) -> Option<Self> {
        (0..u32::get(reader)?).map(|_| T::get(reader)).collect()
    }
}

fn put_counted(out: &mut Vec<u8>, bytes: &[u8], encoding: Encoding) {
    put_count(out, bytes.len(), encoding);
    out.extend_from_slice(bytes);
}

macro_rules! handles {
    ($($handle:ident),*) => {$(
        impl Datum for $handle {
            fn put(&self, out: &mut Vec<u8>, encoding: Encoding) {
                put_counted(out, &self.to_bytes(), encoding);
            }

            fn get(reader: &mut Reader<'_>) -> Option<Self> {
                reader.sized(size_of::<Self>()).map(Self::from_bytes).filter(|handle| handle.get() != 0)
            }
        }
    )*};
}

handles!(
    FederateHandle,
    ObjectClassHandle,
    AttributeHandle,
    ObjectInstanceHandle,
    InteractionClassHandle,
    TransportationTypeHandle
);

macro_rules! times {
    ($($time:ident),*) => {$(
        impl Datum for $time {
            fn put(&self, out: &mut Vec<u8>, encoding: Encoding) {
                put_counted(out, &self.to_bits().to_be_bytes(), encoding);
            }

            fn get(reader: &mut Reader<'_>) -> Option<Self> {
                let bits = i64::from_be_bytes(reader.sized(8)?.try_into().ok()?);
                Some(Self::from_bits(reader.encoding.time, bits))
            }
        }
    )*};
}

times!(LogicalTime, LogicalTimeInterval);

/// Enumerations that one edition of the MIM numbers from 1, where the protocol numbers them from 0.
macro_rules! shifted {
    ($($name:ident from 1 in $edition:ident;)*) => {$(
        impl Datum for $name {
            fn put(&self, out: &mut Vec<u8>, encoding: Encoding) {
                (i32::from(*self) + i32::from(encoding.edition == Edition::$edition)).put(out, encoding);
            }

            fn get(reader: &mut Reader<'_>) -> Option<Self> {
                i32::get(reader)?.checked_sub((reader.encoding.edition == Edition::$edition).into())?.try_into().ok()
            }
        }
    )*};
}

shifted! {
    ResignAction from 1 in Evolved;
    OrderType from 1 in Hla4;
}

impl Datum for ServiceGroup {
    fn put(&self, out: &mut Vec<u8>, _: Encoding) {
        out.extend_from_slice(&(*self as i16).to_be_bytes());
    }

    fn get(reader: &mut Reader<'_>) -> Option<Self> {
        i32::from(i16::from_be_bytes(reader.take(2)?.try_into().ok()?)).try_into().ok()
    }
}
