//! Predictive contracts.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

type Terms = SmallVec<[f64; 3]>;

/// A value of some components as a function of time: `value + rate * t + acceleration * t² / 2`, with `t` counted from
/// its start. An attribute that holds one has the datatype `Contract` of [the module](super::module).
///
/// ```
/// # use federate_sdk::models::Contract;
/// let position = Contract::new(10.0, [0.0, 50.0]).rate([2.0, 0.0]).until(70.0);
/// assert_eq!(position.at(15.0), [10.0, 50.0]);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Contract {
    start: f64,
    expiry: f64,
    value: Terms,
    rate: Terms,
    acceleration: Terms,
}

impl Contract {
    /// A value that stays as it is from this time on, for ever.
    pub fn new(start: f64, value: impl IntoIterator<Item = f64>) -> Self {
        let value = value.into_iter().collect();
        Self { start, expiry: f64::INFINITY, value, rate: Terms::new(), acceleration: Terms::new() }
    }

    /// How fast each component changes at the start.
    #[must_use]
    pub fn rate(self, rate: impl IntoIterator<Item = f64>) -> Self {
        Self { rate: rate.into_iter().collect(), ..self }
    }

    /// How fast each rate changes.
    #[must_use]
    pub fn acceleration(self, acceleration: impl IntoIterator<Item = f64>) -> Self {
        Self { acceleration: acceleration.into_iter().collect(), ..self }
    }

    /// When it expires.
    #[must_use]
    pub fn until(self, expiry: f64) -> Self {
        Self { expiry, ..self }
    }

    /// The time from which it counts.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The last time that its owner answers for.
    pub fn expiry(&self) -> f64 {
        self.expiry
    }

    /// The first `N` components at a time, even one past the expiry. Any that it lacks are 0.
    pub fn at<const N: usize>(&self, time: f64) -> [f64; N] {
        std::array::from_fn(|component| self.component_at(component, time))
    }

    /// How far a value is from the contract's at a time, in a straight line.
    pub fn error(&self, time: f64, value: &[f64]) -> f64 {
        let squares = value.iter().enumerate().map(|(at, value)| (value - self.component_at(at, time)).powi(2));
        squares.sum::<f64>().sqrt()
    }

    fn component_at(&self, component: usize, time: f64) -> f64 {
        let ([value, rate, curve], elapsed) = (self.coefficients(component), time - self.start);
        value + elapsed * (rate + elapsed * curve)
    }

    /// A component as a polynomial, lowest power first.
    pub(super) fn coefficients(&self, component: usize) -> [f64; 3] {
        let term = |terms: &Terms| terms.get(component).copied().unwrap_or_default();
        [term(&self.value), term(&self.rate), term(&self.acceleration) / 2.0]
    }

    pub(super) fn is_finite(&self) -> bool {
        self.value.iter().chain(&self.rate).chain(&self.acceleration).chain([&self.start]).all(|it| it.is_finite())
    }
}
