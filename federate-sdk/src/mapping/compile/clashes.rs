//! Datatypes of the same form between which a plain copy would still be wrong.

use std::ops::RangeInclusive;

use rti_fom::{Codec, Fom, Shape};

use crate::mapping::converters::{Unit, unit_named};

/// The most parts that are compared, since datatypes can be recursive.
const MAX_COMPARED_PARTS: usize = 1000;

/// Two datatypes, and then their elements and their fields of the same name.
fn corresponding(own: &Codec, other: &Codec) -> impl Iterator<Item = (Codec, Codec)> {
    let mut waiting = std::collections::VecDeque::from([(own.clone(), other.clone())]);
    let next = move || {
        let (own, other) = waiting.pop_front()?;
        match (own.shape(), other.shape()) {
            (Shape::Array { element: own, .. }, Shape::Array { element: other, .. }) => waiting.push_back((own, other)),
            (Shape::Record(own), Shape::Record(other)) => {
                let namesake = |name: &str| other.iter().find(|(it, _)| it.eq_ignore_ascii_case(name));
                waiting.extend(own.into_iter().filter_map(|(name, own)| Some((own, namesake(name)?.1.clone()))));
                waiting.truncate(MAX_COMPARED_PARTS);
            }
            _ => {}
        }
        Some((own, other))
    };
    std::iter::from_fn(next).take(MAX_COMPARED_PARTS)
}

/// What a datatype says of its unit, as in "meter (m)" or "knots".
pub(in crate::mapping) fn stated_unit<'a>((model, codec): (&'a Fom, &Codec)) -> Option<&'a str> {
    model.datatype(codec.name())?.property("units").filter(|stated| !["", "NA", "N/A"].contains(&stated.trim()))
}

pub(in crate::mapping) fn unit(datatype: (&Fom, &Codec)) -> Option<Unit> {
    let stated = stated_unit(datatype)?.trim();
    let Some((name, symbol)) = stated.strip_suffix(')').and_then(|it| it.split_once('(')) else {
        return unit_named(stated);
    };
    unit_named(&symbol.replace(['(', ')'], "")).or_else(|| unit_named(name))
}

pub(in crate::mapping) fn of_units((som, own): (&Fom, &Codec), (fom, other): (&Fom, &Codec)) -> Option<String> {
    corresponding(own, other).find_map(|(own, other)| {
        let (from, to) = (unit((som, &own))?.symbol, unit((fom, &other))?.symbol);
        (from != to).then(|| {
            format!("the SOM has {from} where the FOM has {to}, which takes a `unit`, or a `scale` to copy them all the same")
        })
    })
}

fn lengths(codec: &Codec) -> Option<RangeInclusive<u64>> {
    match codec.shape() {
        Shape::Array { length, .. } | Shape::Bytes(length) => Some(length),
        _ => None,
    }
}

/// `is_deep` takes in their parts too.
pub(super) fn of_lengths(own: &Codec, other: &Codec, is_deep: bool) -> Option<String> {
    corresponding(own, other).take(if is_deep { usize::MAX } else { 1 }).find_map(|(own, other)| {
        let (from, to) = (lengths(&own)?, lengths(&other)?);
        (from.end() < to.start() || to.end() < from.start())
            .then(|| format!("{} and {} never have the same length", own.name(), other.name()))
    })
}
