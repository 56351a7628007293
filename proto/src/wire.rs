//! Just enough of the protobuf wire format for the messages that are too frequent to decode into owned values.

/// Bytes that are not a protobuf message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub(crate) &'static str);

/// One field's value.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Field<'a> {
    Number(u64),
    Bytes(&'a [u8]),
}

impl<'a> Field<'a> {
    #[inline]
    pub(crate) fn bytes(self) -> Result<&'a [u8], Malformed> {
        match self {
            Self::Bytes(bytes) => Ok(bytes),
            Self::Number(_) => Err(Malformed("a field holds a number where bytes belong")),
        }
    }

    #[inline]
    pub(crate) fn number(self) -> Result<u64, Malformed> {
        match self {
            Self::Number(number) => Ok(number),
            Self::Bytes(_) => Err(Malformed("a field holds bytes where a number belongs")),
        }
    }

    /// The content of a message whose only field is `bytes data = 1`.
    #[inline(always)]
    pub(crate) fn wrapped(self) -> Result<&'a [u8], Malformed> {
        let message = self.bytes()?;
        if let [0x0a, length, data @ ..] = message
            && *length < 0x80
            && usize::from(*length) == data.len()
        {
            return Ok(data);
        }
        Self::unwrap_any_form(message)
    }

    #[cold]
    fn unwrap_any_form(message: &[u8]) -> Result<&[u8], Malformed> {
        let (mut fields, mut data) = (Fields(message), &[][..]);
        while let Some((number, field)) = fields.next()? {
            if number == 1 {
                data = field.bytes()?;
            }
        }
        Ok(data)
    }
}

/// The fields of a message, in wire order.
pub(crate) struct Fields<'a>(pub(crate) &'a [u8]);

/// A number of up to two bytes and what follows it. For anything else it gives a number that no key or length can be.
#[inline(always)]
fn short_varint(bytes: &[u8]) -> (usize, &[u8]) {
    match bytes {
        [only @ ..0x80, rest @ ..] => (usize::from(*only), rest),
        [low, high @ ..0x80, rest @ ..] => (usize::from(low & 0x7f) | usize::from(*high) << 7, rest),
        _ => (usize::MAX, &[]),
    }
}

impl<'a> Fields<'a> {
    /// Takes the next field if it has this number, which is below 16, and holds less than 16 KiB.
    #[inline(always)]
    pub(crate) fn bytes_if_next(&mut self, number: u32) -> Option<&'a [u8]> {
        let (length, rest) = short_varint(self.0.strip_prefix(&[(number << 3 | 2) as u8])?);
        let (bytes, rest) = rest.split_at_checked(length)?;
        self.0 = rest;
        Some(bytes)
    }

    /// Takes the next field if it is just what [`put_wrapped`] writes.
    #[inline(always)]
    pub(crate) fn wrapped_if_next<const N: usize>(&mut self, number: u32) -> Option<&'a [u8; N]> {
        let (data, rest) = self.0.strip_prefix(&wrapper::<N>(number))?.split_first_chunk()?;
        self.0 = rest;
        Some(data)
    }

    #[inline(always)]
    pub(crate) fn next(&mut self) -> Result<Option<(u32, Field<'a>)>, Malformed> {
        // Nearly every field has a key, and any length, of one or two bytes.
        let (key, rest) = match self.0 {
            [] => return Ok(None),
            all => short_varint(all),
        };
        if key & 7 == 0 {
            self.0 = rest;
            return Ok(Some(((key >> 3) as u32, Field::Number(self.varint()?))));
        }
        let (length, rest) = short_varint(rest);
        if key & 7 == 2
            && let Some((bytes, rest)) = rest.split_at_checked(length)
        {
            self.0 = rest;
            return Ok(Some(((key >> 3) as u32, Field::Bytes(bytes))));
        }
        let mut rest = Self(self.0);
        let field = rest.next_of_any_form()?;
        self.0 = rest.0;
        Ok(Some(field))
    }

    fn next_of_any_form(&mut self) -> Result<(u32, Field<'a>), Malformed> {
        let key = u32::try_from(self.varint()?).map_err(|_| Malformed("a field number is too large"))?;
        let field = match key & 7 {
            0 => Field::Number(self.varint()?),
            1 => Field::Number(self.fixed(8)?),
            2 => {
                let length = self.varint()?;
                Field::Bytes(self.take(length)?)
            }
            5 => Field::Number(self.fixed(4)?),
            _ => return Err(Malformed("a field has an unknown wire type")),
        };
        Ok((key >> 3, field))
    }

    #[inline]
    fn varint(&mut self) -> Result<u64, Malformed> {
        let mut value = 0;
        for (index, byte) in self.0.iter().take(10).enumerate() {
            value |= u64::from(byte & 0x7f) << (7 * index);
            if byte & 0x80 == 0 {
                self.0 = &self.0[index + 1..];
                return Ok(value);
            }
        }
        Err(Malformed("a number does not end"))
    }

    fn fixed(&mut self, length: u64) -> Result<u64, Malformed> {
        Ok(self.take(length)?.iter().rev().fold(0, |value, byte| value << 8 | u64::from(*byte)))
    }

    #[inline]
    fn take(&mut self, length: u64) -> Result<&'a [u8], Malformed> {
        let split = usize::try_from(length).ok().and_then(|length| self.0.split_at_checked(length));
        let (taken, rest) = split.ok_or(Malformed("a field runs past the end of its message"))?;
        self.0 = rest;
        Ok(taken)
    }
}

/// The variant number and the message inside an envelope such as `CallRequest`.
#[inline(always)]
pub fn open_envelope(envelope: &[u8]) -> Result<(u32, &[u8]), Malformed> {
    let mut fields = Fields(envelope);
    let (number, field) = fields.next()?.ok_or(Malformed("the envelope is empty"))?;
    if !fields.0.is_empty() {
        return Err(Malformed("the envelope holds more than one message"));
    }
    Ok((number, field.bytes()?))
}

/// Appends an envelope whose variant `number` holds an empty message.
#[inline]
pub fn put_empty_envelope(out: &mut Vec<u8>, number: u32) {
    put_header(out, number, 0);
}

#[inline]
pub(crate) const fn varint_len(value: u64) -> usize {
    if value < 0x80 { 1 } else { (70 - value.leading_zeros() as usize) / 7 }
}

#[inline(always)]
pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// The size of a length-delimited field with `length` bytes of content.
#[inline]
pub(crate) const fn field_len(number: u32, length: usize) -> usize {
    varint_len((number as u64) << 3) + varint_len(length as u64) + length
}

/// Starts a length-delimited field.
#[inline(always)]
pub(crate) fn put_header(out: &mut Vec<u8>, number: u32, length: usize) {
    let key = number << 3 | 2;
    let (long_key, long_length) = ([key as u8 | 0x80, (key >> 7) as u8], [length as u8 | 0x80, (length >> 7) as u8]);
    match (key, length) {
        (..0x80, ..0x80) => out.extend_from_slice(&[key as u8, length as u8]),
        (..0x80, ..0x4000) => out.extend_from_slice(&[key as u8, long_length[0], long_length[1]]),
        (..0x4000, ..0x80) => out.extend_from_slice(&[long_key[0], long_key[1], length as u8]),
        (..0x4000, ..0x4000) => out.extend_from_slice([long_key, long_length].as_flattened()),
        _ => put_long_header(out, number, length),
    }
}

fn put_long_header(out: &mut Vec<u8>, number: u32, length: usize) {
    put_varint(out, u64::from(number) << 3 | 2);
    put_varint(out, length as u64);
}

#[inline(always)]
pub(crate) fn put_bytes(out: &mut Vec<u8>, number: u32, bytes: &[u8]) {
    put_header(out, number, bytes.len());
    out.extend_from_slice(bytes);
}

#[inline]
pub(crate) fn put_number(out: &mut Vec<u8>, number: u32, value: u64) {
    put_varint(out, u64::from(number) << 3);
    put_varint(out, value);
}

/// The size of a field numbered below 16 that wraps a handle or a time of `width` bytes.
#[inline]
pub(crate) const fn wrapped_len(width: usize) -> usize {
    4 + width
}

#[inline(always)]
const fn wrapper<const N: usize>(number: u32) -> [u8; 4] {
    [(number << 3 | 2) as u8, N as u8 + 2, 0x0a, N as u8]
}

#[inline(always)]
pub(crate) fn put_wrapped<const N: usize>(out: &mut Vec<u8>, number: u32, data: [u8; N]) {
    let mut field = [0; 16];
    field[..4].copy_from_slice(&wrapper::<N>(number));
    field[4..4 + N].copy_from_slice(&data);
    out.extend_from_slice(&field[..4 + N]);
}

/// Lets a type with `to_bytes` and `from_bytes` stand in for a message whose only field is `bytes data = 1`.
macro_rules! bytes_message {
    ($name:ident) => {
        impl prost::Message for $name {
            fn encode_raw(&self, out: &mut impl bytes::BufMut) {
                let data = self.to_bytes();
                out.put_slice(&[0x0a, data.len() as u8]);
                out.put_slice(&data);
            }

            fn merge_field(
                &mut self,
                number: u32,
                wire_type: prost::encoding::WireType,
                input: &mut impl bytes::Buf,
                context: prost::encoding::DecodeContext,
            ) -> Result<(), prost::DecodeError> {
                if number != 1 {
                    return prost::encoding::skip_field(wire_type, number, input, context);
                }
                let mut data = bytes::Bytes::new();
                prost::encoding::bytes::merge(wire_type, &mut data, input, context)?;
                *self = Self::from_bytes(&data);
                Ok(())
            }

            fn encoded_len(&self) -> usize {
                2 + self.to_bytes().len()
            }

            fn clear(&mut self) {
                *self = Self::default();
            }
        }
    };
}
pub(crate) use bytes_message;
