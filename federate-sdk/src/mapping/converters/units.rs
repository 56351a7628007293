//! Units, and other linear scales.

use std::f64::consts::{PI, TAU};

use rti_fom::Value;
use rti_proto::catalog::{quoted, suggestion};
use serde::Deserialize;

use super::{Converter, Direction, Kind, number, numbers};

/// A value in the unit, times `factor` and plus `offset`, is the value in the SI unit.
#[derive(Clone, Copy)]
pub(in crate::mapping) struct Unit {
    pub(in crate::mapping) symbol: &'static str,
    pub(in crate::mapping) quantity: &'static str,
    factor: f64,
    offset: f64,
}

const FOOT: f64 = 0.3048;
const MILE: f64 = 1609.344;
const NAUTICAL_MILE: f64 = 1852.0;
const POUND: f64 = 0.453_592_37;
const GRAVITY: f64 = 9.806_65;
const DEGREE: f64 = PI / 180.0;

/// Each unit's names, its symbol first, and its factor. All are exact by definition.
const QUANTITIES: &[(&str, &[(&str, f64)])] = &[
    (
        "length",
        &[
            ("m metre meter", 1.0),
            ("km kilometre kilometer", 1e3),
            ("cm centimetre centimeter", 1e-2),
            ("mm millimetre millimeter", 1e-3),
            ("in inch", 0.0254),
            ("ft foot feet", FOOT),
            ("yd yard", 3.0 * FOOT),
            ("fathom", 6.0 * FOOT),
            ("mi mile", MILE),
            ("nmi nauticalmile", NAUTICAL_MILE),
            ("au", 149_597_870_700.0),
        ],
    ),
    (
        "speed",
        &[
            ("m/s metrepersecond meterpersecond metrespersecond meterspersecond", 1.0),
            ("km/s", 1e3),
            ("dm/s", 0.1),
            ("km/h", 1e3 / 3600.0),
            ("kn kt knot", NAUTICAL_MILE / 3600.0),
            ("mph", MILE / 3600.0),
            ("ft/s", FOOT),
            ("ft/min", FOOT / 60.0),
        ],
    ),
    ("acceleration", &[("m/s2 m/s^2", 1.0), ("ft/s2 ft/s^2", FOOT), ("gn", GRAVITY)]),
    (
        "angle",
        &[
            ("rad radian", 1.0),
            ("mrad", 1e-3),
            ("deg degree", DEGREE),
            ("arcmin", DEGREE / 60.0),
            ("arcsec", DEGREE / 3600.0),
            ("turn", TAU),
        ],
    ),
    ("angular speed", &[("rad/s", 1.0), ("deg/s", DEGREE), ("deg/min", DEGREE / 60.0), ("rpm", TAU / 60.0)]),
    (
        "time",
        &[
            ("s second", 1.0),
            ("ms millisecond", 1e-3),
            ("us microsecond", 1e-6),
            ("ns nanosecond", 1e-9),
            ("min minute", 60.0),
            ("h hour", 3600.0),
            ("d day", 86_400.0),
        ],
    ),
    ("frequency", &[("Hz hertz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9)]),
    ("mass", &[("kg kilogram", 1.0), ("g gram", 1e-3), ("t tonne", 1e3), ("lb pound", POUND)]),
    ("force", &[("N newton", 1.0), ("kN", 1e3), ("lbf", POUND * GRAVITY)]),
    (
        "pressure",
        &[
            ("Pa pascal", 1.0),
            ("hPa mbar millibar", 1e2),
            ("kPa", 1e3),
            ("bar", 1e5),
            ("atm", 101_325.0),
            ("psi", POUND * GRAVITY / (0.0254 * 0.0254)),
        ],
    ),
    ("volume", &[("m3 m^3", 1.0), ("L litre liter", 1e-3), ("gal", 3.785_411_784e-3)]),
    ("energy", &[("J joule", 1.0), ("kJ", 1e3), ("kWh", 3.6e6)]),
    ("power", &[("W watt", 1.0), ("kW", 1e3), ("MW", 1e6)]),
    ("ratio", &[("fraction", 1.0), ("% percent", 1e-2)]),
    (
        "temperature",
        &[("K kelvin", 1.0), ("degC celsius degreecelsius", 1.0), ("degF fahrenheit degreefahrenheit", 5.0 / 9.0)],
    ),
];

fn all_units() -> impl Iterator<Item = (&'static str, Unit)> {
    QUANTITIES.iter().flat_map(|(quantity, units)| {
        units.iter().flat_map(move |(names, factor)| {
            let symbol = names.split(' ').next().unwrap_or_default();
            let offset = match symbol {
                "degC" => 273.15,
                "degF" => 459.67 * factor,
                _ => 0.0,
            };
            names.split(' ').map(move |name| (name, Unit { symbol, quantity, factor: *factor, offset }))
        })
    })
}

/// A symbol must be exact. A name may have spaces, capitals and a plural.
pub(in crate::mapping) fn unit_named(text: &str) -> Option<Unit> {
    let word = text.replace(' ', "").to_lowercase();
    let is_word = |name: &str| name.len() > 3 && (word == name || word.strip_suffix('s') == Some(name));
    all_units().find(|(name, _)| *name == text.trim() || is_word(name)).map(|(_, unit)| unit)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Units {
    from: String,
    to: String,
}

impl Units {
    pub(super) fn into_scale(self) -> Result<Scale, String> {
        let [from, to] = [&self.from, &self.to].map(|name| {
            let hint = || suggestion(name, all_units().map(|(name, _)| name));
            unit_named(name).ok_or_else(|| format!("there is no unit {}{}", quoted(name), hint()))
        });
        let (from, to) = (from?, to?);
        if from.quantity != to.quantity {
            return Err(format!(
                "{} measures {}, but {} measures {}",
                from.symbol, from.quantity, to.symbol, to.quantity
            ));
        }
        Ok(Scale { factor: from.factor / to.factor, offset: (from.offset - to.offset) / to.factor })
    }
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Scale {
    factor: f64,
    offset: f64,
}

impl Default for Scale {
    fn default() -> Self {
        Self { factor: 1.0, offset: 0.0 }
    }
}

impl Scale {
    pub(super) fn checked(self) -> Result<Self, String> {
        let is_finite = self.factor.is_finite() && self.offset.is_finite();
        is_finite.then_some(self).ok_or_else(|| "the factor and the offset must be finite".to_owned())
    }
}

impl Converter for Scale {
    fn convert(&self, values: &mut Vec<Value>, direction: Direction) -> Result<(), String> {
        for value in values {
            *value = Value::Float64(match direction {
                Direction::Forward => number(value)? * self.factor + self.offset,
                Direction::Backward => (number(value)? - self.offset) / self.factor,
            });
        }
        Ok(())
    }

    fn check(&self, input: &[Kind], direction: Direction) -> Result<Vec<Kind>, String> {
        if self.factor == 0.0 && direction == Direction::Backward {
            return Err("a factor of 0 cannot be undone".to_owned());
        }
        numbers(input, input.len(), input.len())
    }
}
