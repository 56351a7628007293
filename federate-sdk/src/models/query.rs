//! The second tier of an interest: a condition on attribute values, and when a predicted one will change.

use rti_fom::Value;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::Contract;
use crate::objects::Object;
use crate::schema::Class;

/// A condition on an object's attributes. It does not hold while one of them has no value.
///
/// Numbers may be plain, the fields of a record, the elements of an array, or a [`Contract`]'s components. A query on
/// a contract is solved, so it triggers at the moment that it becomes true. It stays as it is from the expiry on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Query(Test);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Test {
    Equals(String, Value),
    Above(String, usize, f64),
    Below(String, usize, f64),
    Within(String, Vec<f64>, f64),
    Both(Box<[Test; 2]>),
    Either(Box<[Test; 2]>),
    Not(Box<Test>),
}

impl Query {
    /// The attribute is this number, boolean, text or enumerator.
    pub fn equals(attribute: &str, value: Value) -> Self {
        Self(Test::Equals(attribute.to_owned(), value))
    }

    /// One of the attribute's numbers, counted from 0, is above the limit.
    pub fn above(attribute: &str, component: usize, limit: f64) -> Self {
        Self(Test::Above(attribute.to_owned(), component, limit))
    }

    /// One of them is below the limit.
    pub fn below(attribute: &str, component: usize, limit: f64) -> Self {
        Self(Test::Below(attribute.to_owned(), component, limit))
    }

    /// The attribute's first numbers, as many as the centre has, are nearer to it than the radius.
    pub fn within(attribute: &str, centre: impl IntoIterator<Item = f64>, radius: f64) -> Self {
        Self(Test::Within(attribute.to_owned(), centre.into_iter().collect(), radius))
    }

    /// Both hold.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self(Test::Both(Box::new([self.0, other.0])))
    }

    /// One holds, or both.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        Self(Test::Either(Box::new([self.0, other.0])))
    }

    pub(super) fn check(&self, class: &Class) -> Result<(), String> {
        self.0.check(class)
    }

    /// Whether it holds just after `now`, and when that will next change.
    pub(super) fn outlook(&self, object: &Object, now: f64) -> (bool, Option<f64>) {
        let mut times = SmallVec::<[f64; 8]>::new();
        let Some(reading) = self.0.read(object, &mut times) else { return (false, None) };
        times.retain(|time| *time > now && time.is_finite());
        times.push(now);
        times.sort_by(f64::total_cmp);
        times.dedup();
        // At a root itself, rounding would decide. So each stretch between two is judged by its middle.
        let holds_after = |at: usize| {
            let end = times.get(at + 1).copied().unwrap_or(times[at] + 1.0 + times[at].abs());
            reading.holds_at(times[at].midpoint(end))
        };
        let holds = holds_after(0);
        (holds, (1..times.len()).find(|at| holds_after(*at) != holds).map(|at| times[at]))
    }
}

impl std::ops::Not for Query {
    type Output = Self;

    fn not(self) -> Self {
        Self(Test::Not(Box::new(self.0)))
    }
}

/// A test with an object's values put in.
enum Reading {
    Constant(bool),
    /// It holds where the polynomial, in the time since the start, is positive.
    Positive {
        polynomial: [f64; 5],
        start: f64,
        expiry: f64,
    },
    Both(Box<[Reading; 2]>),
    Either(Box<[Reading; 2]>),
    Not(Box<Reading>),
}

impl Reading {
    fn holds_at(&self, time: f64) -> bool {
        match self {
            Self::Constant(holds) => *holds,
            Self::Positive { polynomial, start, expiry } => evaluate(polynomial, time.min(*expiry) - start) > 0.0,
            Self::Both(parts) => parts.iter().all(|part| part.holds_at(time)),
            Self::Either(parts) => parts.iter().any(|part| part.holds_at(time)),
            Self::Not(part) => !part.holds_at(time),
        }
    }
}

fn flatten(value: &Value, numbers: &mut Vec<f64>) {
    match value {
        Value::Array(elements) => elements.iter().for_each(|element| flatten(element, numbers)),
        Value::Record(fields) => fields.iter().for_each(|(_, field)| flatten(field, numbers)),
        other => numbers.extend(other.as_f64()),
    }
}

/// An attribute's numbers as a contract, which is a constant one for plain numbers.
fn predicted(object: &Object, attribute: &str) -> Option<Contract> {
    if object.class.find_quietly(attribute)?.codec.as_ref()?.name() == "Contract" {
        return object.get(attribute).ok().flatten().filter(Contract::is_finite);
    }
    let mut numbers = Vec::new();
    flatten(&object.value(attribute).ok()??, &mut numbers);
    (!numbers.is_empty()).then(|| Contract::new(0.0, numbers))
}

impl Test {
    fn check(&self, class: &Class) -> Result<(), String> {
        match self {
            Self::Equals(name, _) | Self::Above(name, ..) | Self::Below(name, ..) | Self::Within(name, ..) => {
                class.find(name).map(drop)
            }
            Self::Both(parts) | Self::Either(parts) => parts.iter().try_for_each(|part| part.check(class)),
            Self::Not(part) => part.check(class),
        }
    }

    /// Adds the times at which the reading may change to `times`.
    fn read(&self, object: &Object, times: &mut SmallVec<[f64; 8]>) -> Option<Reading> {
        let mut both =
            |[one, other]: &[Self; 2]| Some(Box::new([one.read(object, times)?, other.read(object, times)?]));
        let (contract, polynomial) = match self {
            Self::Both(parts) => return both(parts).map(Reading::Both),
            Self::Either(parts) => return both(parts).map(Reading::Either),
            Self::Not(part) => return part.read(object, times).map(|it| Reading::Not(Box::new(it))),
            Self::Equals(name, wanted) => {
                let value = object.value(name).ok()??;
                let is_same_text = value.as_str().is_some_and(|it| Some(it) == wanted.as_str());
                let is_same_number = value.as_f64().is_some_and(|it| Some(it) == wanted.as_f64());
                return Some(Reading::Constant(value == *wanted || is_same_text || is_same_number));
            }
            Self::Above(name, component, limit) | Self::Below(name, component, limit) => {
                let (contract, sign) =
                    (predicted(object, name)?, if matches!(self, Self::Above(..)) { 1.0 } else { -1.0 });
                let [value, rate, curve] = contract.coefficients(*component);
                (contract, [value - limit, rate, curve, 0.0, 0.0].map(|it| it * sign))
            }
            Self::Within(name, centre, radius) => {
                let (contract, mut polynomial) =
                    (predicted(object, name)?, [radius * radius.abs(), 0.0, 0.0, 0.0, 0.0]);
                for (component, centre) in centre.iter().enumerate() {
                    let mut offset = contract.coefficients(component);
                    offset[0] -= centre;
                    (0..9).for_each(|pair| polynomial[pair / 3 + pair % 3] -= offset[pair / 3] * offset[pair % 3]);
                }
                (contract, polynomial)
            }
        };
        let (start, expiry) = (contract.start(), contract.expiry());
        times.extend(crossings(&polynomial).into_iter().map(|root| start + root).filter(|time| *time < expiry));
        Some(Reading::Positive { polynomial, start, expiry })
    }
}

fn evaluate(polynomial: &[f64], x: f64) -> f64 {
    polynomial.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// Where a polynomial changes its sign, in order. It does so at most once between two turning points, so halving
/// finds each, where the closed formulas for a quartic lose their digits.
fn crossings(polynomial: &[f64]) -> SmallVec<[f64; 4]> {
    let polynomial = &polynomial[..polynomial.iter().rposition(|it| *it != 0.0).map_or(0, |last| last + 1)];
    let (leading, lower) = match polynomial {
        [] | [_] => return SmallVec::new(),
        [value, rate] => return [-value / rate][..].into(),
        [lower @ .., leading] => (leading, lower),
    };
    let bound = (1.0 + lower.iter().fold(0.0, |largest, it| (it / leading).abs().max(largest))).min(f64::MAX);
    let slope: SmallVec<[f64; 4]> = (1..polynomial.len()).map(|power| polynomial[power] * power as f64).collect();
    let ends: SmallVec<[f64; 6]> = [-bound].into_iter().chain(crossings(&slope)).chain([bound]).collect();
    let is_positive = |x| evaluate(polynomial, x) > 0.0;
    let halve = |ends: &[f64]| {
        let (mut low, mut high, starts_positive) = (ends[0], ends[1], is_positive(ends[0]));
        while let Some(middle) = Some(low.midpoint(high)).filter(|middle| low < *middle && *middle < high) {
            *(if is_positive(middle) == starts_positive { &mut low } else { &mut high }) = middle;
        }
        high
    };
    ends.windows(2).filter(|ends| is_positive(ends[0]) != is_positive(ends[1])).map(halve).collect()
}
