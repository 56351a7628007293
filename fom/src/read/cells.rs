//! The text of a cell, checked and brought to one spelling, so that equal meanings compare equal.

use std::fmt;
use std::ops::Range;

use smol_str::{SmolStr, ToSmolStr, format_smolstr};

use crate::limits::{MAX_LIST_ENTRIES, MAX_NAME_BYTES, MAX_PATH_BYTES};
use crate::schema::{Column, Kind};
use crate::text::{is_unprintable, quote_some, trim};

const RESIGN_ACTIONS: [&str; 6] = [
    "UnconditionallyDivestAttributes",
    "DeleteObjects",
    "CancelPendingOwnershipAcquisitions",
    "DeleteObjectsThenDivest",
    "CancelThenDeleteThenDivest",
    "NoAction",
];

/// The canonical form of `text`, or what it should have been.
pub(super) fn canonical(kind: Kind, column: Column, text: &str) -> Result<SmolStr, String> {
    use Column::*;
    match (kind, column) {
        (Kind::Identification | Kind::Glyph, _) | (Kind::BasicData, Encoding) => Ok(text.into()),
        (Kind::DirectedInteraction, Name) | (_, ReferenceClass) => name(text, MAX_PATH_BYTES),
        (Kind::ObjectClass | Kind::InteractionClass, Name) if text.contains('.') => {
            Err("a name without dots; nest a subclass in its superclass".to_owned())
        }
        (_, Name | Label | DataType | Representation | Transportation | Dimensions | InputDataTypes)
        | (_, Discriminant | ReferencedAttribute) => name(text, MAX_NAME_BYTES),
        _ if text == "NA" => Ok(text.into()),
        (_, Sharing) => one_of(text, &["Publish", "Subscribe", "PublishSubscribe", "Neither"]),
        (_, Order) => one_of(text, &["Receive", "TimeStamp"]),
        (_, UpdateType) => one_of(text, &["Static", "Periodic", "Conditional"]),
        (_, Ownership) => one_of(text, &["Divest", "Acquire", "DivestAcquire", "NoTransfer"]),
        (_, Capability) => one_of(text, &["Register", "Achieve", "RegisterAchieve", "NoSynch"]),
        (_, Endian) => one_of(text, &["Big", "Little"]),
        (_, ResignAction) => one_of(text, &RESIGN_ACTIONS),
        (_, Reliable) => truth(text).map(|yes| if yes { "Yes" } else { "No" }.into()).ok_or("`Yes` or `No`".into()),
        (_, IsEnabled | IsUsed | IsCallback | ValueRequired) => {
            truth(text).map(|yes| yes.to_smolstr()).ok_or("`true` or `false`".into())
        }
        (_, Size) => text.parse::<u32>().map(|bits| bits.to_smolstr()).map_err(|_| "a number of bits".into()),
        (_, UpperBound) => match text.parse::<u64>() {
            Ok(bound @ 1..) => Ok(bound.to_smolstr()),
            _ => Err("a positive whole number below 2^64".into()),
        },
        (_, Rate) => match text.parse::<f64>() {
            Ok(rate) if rate.is_finite() && rate > 0.0 => Ok(rate.to_smolstr()),
            _ => Err("a positive number, such as `0.5`".into()),
        },
        (Kind::Dimension, Value) if text.eq_ignore_ascii_case("Excluded") => Ok("Excluded".into()),
        (Kind::Dimension, Value) => default_range(text)
            .map(|range| format_smolstr!("[{}..{})", range.start, range.end))
            .ok_or("`Excluded`, a number or a range that is not empty, such as `[0..10)`".into()),
        (Kind::Enumerator, Value) => integer(text).map_or_else(|| name(text, MAX_NAME_BYTES), |n| Ok(n.to_smolstr())),
        (_, Cardinality) => self::Cardinality::parse_list(text)
            .map(|list| list.iter().map(ToString::to_string).collect::<Vec<_>>().join(",").into())
            .ok_or("`Dynamic`, a number or a range, such as `[1..10]`".into()),
        (_, Enumerator) => Ok(text.split(',').map(enumerator_item).collect::<Vec<_>>().join(", ").into()),
        _ => Ok(text.into()),
    }
}

/// Whether a module still loads when this column's text is not understood.
pub(super) fn is_optional(column: Column) -> bool {
    use Column::*;
    matches!(column, UpdateType | Ownership | Capability | ValueRequired | IsUsed | IsCallback)
}

fn name(text: &str, limit: usize) -> Result<SmolStr, String> {
    if text.len() > limit {
        let limit_name = if limit == MAX_NAME_BYTES { "MAX_NAME_BYTES" } else { "MAX_PATH_BYTES" };
        return Err(format!("at most {limit} bytes ({limit_name})"));
    }
    if !text.bytes().all(|byte| byte.is_ascii_graphic()) && text.contains(is_unprintable) {
        return Err("a name without control characters".to_owned());
    }
    Ok(text.into())
}

fn one_of(text: &str, words: &[&'static str]) -> Result<SmolStr, String> {
    let word = words.iter().find(|word| word.eq_ignore_ascii_case(text));
    word.map(|word| SmolStr::new_static(word)).ok_or_else(|| {
        let (last, others) = words.split_last().unwrap_or((&"", &[]));
        format!("{} or `{last}`", quote_some(others.iter().copied()))
    })
}

fn truth(text: &str) -> Option<bool> {
    let among = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    if among(["true", "1", "yes", "enabled"]) {
        Some(true)
    } else {
        among(["false", "0", "no", "disabled"]).then_some(false)
    }
}

fn enumerator_item(item: &str) -> String {
    match trim(item).strip_prefix('[').and_then(|item| item.strip_suffix(']')?.split_once("..")) {
        Some((first, last)) => format!("[{} .. {}]", trim(first), trim(last)),
        None => trim(item).to_owned(),
    }
}

/// An enumerator's value: decimal or hexadecimal.
pub(crate) fn integer(text: &str) -> Option<i128> {
    match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(i128::from),
        None => text.parse().ok(),
    }
}

/// A dimension's default: `3`, `[3)` or `[0..3)`.
pub(crate) fn default_range(text: &str) -> Option<Range<u64>> {
    let inner = text.strip_prefix('[').and_then(|text| text.strip_suffix(')')).unwrap_or(text);
    let number = |text| trim(text).parse::<u64>().ok();
    let range = match inner.split_once("..") {
        Some((start, end)) => number(start)?..number(end)?,
        None => number(inner)?..number(inner)?.checked_add(1)?,
    };
    (!range.is_empty()).then_some(range)
}

/// How many elements one dimension of an array has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cardinality {
    Dynamic,
    Exactly(u64),
    Between(u64, u64),
}

impl Cardinality {
    pub fn parse_list(text: &str) -> Option<Vec<Self>> {
        let list = text.split(',').take(MAX_LIST_ENTRIES + 1).map(|item| Self::parse(trim(item)));
        list.collect::<Option<Vec<_>>>().filter(|list| list.len() <= MAX_LIST_ENTRIES)
    }

    fn parse(text: &str) -> Option<Self> {
        if text.eq_ignore_ascii_case("Dynamic") {
            return Some(Self::Dynamic);
        }
        let Some(range) = text.strip_prefix('[') else { return text.parse().ok().map(Self::Exactly) };
        let (least, most) = range.strip_suffix(']')?.split_once("..")?;
        let (least, most) = (trim(least).parse().ok()?, trim(most).parse().ok()?);
        (least <= most).then_some(Self::Between(least, most))
    }
}

impl fmt::Display for Cardinality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Dynamic => f.write_str("Dynamic"),
            Self::Exactly(count) => write!(f, "{count}"),
            Self::Between(least, most) => write!(f, "[{least}..{most}]"),
        }
    }
}
