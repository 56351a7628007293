//! What is drawn on overlays.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A place, in degrees. Make one from its latitude and longitude with `into`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "PascalCase")]
#[non_exhaustive]
pub struct Position {
    /// North of the equator.
    pub latitude: f64,
    /// East of Greenwich.
    pub longitude: f64,
}

impl From<(f64, f64)> for Position {
    fn from((latitude, longitude): (f64, f64)) -> Self {
        Self { latitude, longitude }
    }
}

/// What kind of graphic something is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// One place.
    Point,
    /// A line through places.
    Line,
    /// A way through places, from the first to the last.
    Route,
    /// A note at a place.
    Text,
}

impl Shape {
    pub(super) const ALL: [Self; 4] = [Self::Point, Self::Line, Self::Route, Self::Text];

    pub(super) fn class(self) -> &'static str {
        match self {
            Self::Point => "PartitaControlled.Graphic.Point",
            Self::Line => "PartitaControlled.Graphic.Line",
            Self::Route => "PartitaControlled.Graphic.Route",
            Self::Text => "PartitaControlled.Graphic.Text",
        }
    }
}

/// A point, a line, a route or a text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Graphic {
    /// It cannot be changed.
    pub shape: Shape,
    /// Its name, or the text itself.
    pub label: String,
    /// How to show it, in whatever words the federation agrees on.
    pub style: String,
    /// Its places.
    pub points: Vec<Position>,
}

impl Graphic {
    /// One without a style.
    pub fn new(shape: Shape, label: &str, points: impl IntoIterator<Item = impl Into<Position>>) -> Self {
        Self {
            shape,
            label: label.to_owned(),
            style: String::new(),
            points: points.into_iter().map(Into::into).collect(),
        }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        let is_place = |it: &&Position| it.latitude.abs() <= 90.0 && it.longitude.abs() <= 180.0;
        match (self.points.iter().find(|it| !is_place(it)), self.shape, self.points.len()) {
            (Some(bad), ..) => Err(format!("latitude {} and longitude {} are no place", bad.latitude, bad.longitude)),
            (_, Shape::Point | Shape::Text, 1) | (_, Shape::Line | Shape::Route, 2..) => Ok(()),
            (_, shape, count) => Err(format!("a {shape:?} cannot have {count} points")),
        }
    }
}
