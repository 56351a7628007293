//! Positions, orientations and vectors in geodetic, geocentric and local coordinates, on the WGS 84 ellipsoid.

use glam::{DMat3, DVec3, EulerRot};
use map_3d::Ellipsoid::WGS84;
use rti_fom::Value;
use serde::Deserialize;

use super::{Converter, Direction, Kind, number, numbers, numbers_at};

/// More would be a mistake: a body has a velocity and an acceleration, and perhaps a few forces.
const MAX_VECTORS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Frame {
    /// Latitude and longitude in degrees, and metres above the ellipsoid. Vectors are north, east and down there.
    Geodetic,
    /// Metres from the Earth's centre, turning with it.
    Geocentric,
    /// Metres east, north and up from the origin.
    Enu,
    /// Metres north, east and down from the origin.
    Ned,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    from: Frame,
    to: Frame,
    origin: Option<[f64; 3]>,
    #[serde(default)]
    orientation: bool,
    #[serde(default)]
    vectors: usize,
}

/// The geocentric position of a local frame's origin, and the north, east and down axes there.
#[derive(Clone, Copy)]
struct Place {
    position: DVec3,
    axes: DMat3,
}

fn geocentric([latitude, longitude, height]: [f64; 3]) -> Result<DVec3, String> {
    if !(-90.0..=90.0).contains(&latitude) || !(-360.0..=360.0).contains(&longitude) || !height.is_finite() {
        return Err(format!("latitude {latitude}, longitude {longitude} and height {height} are no place"));
    }
    Ok(map_3d::geodetic2ecef(latitude.to_radians(), longitude.to_radians(), height, WGS84).into())
}

fn axes_at([latitude, longitude, _]: [f64; 3]) -> DMat3 {
    let ((sin_lat, cos_lat), (sin_lon, cos_lon)) = (latitude.to_radians().sin_cos(), longitude.to_radians().sin_cos());
    let north = DVec3::new(-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat);
    let east = DVec3::new(-sin_lon, cos_lon, 0.0);
    DMat3::from_cols(north, east, north.cross(east))
}

pub(super) struct Frames {
    settings: Settings,
    origin: Place,
}

impl Settings {
    pub(super) fn into_frames(self) -> Result<Frames, String> {
        let is_local = [self.from, self.to].iter().any(|frame| matches!(frame, Frame::Enu | Frame::Ned));
        if is_local != self.origin.is_some() {
            return Err("`origin = [latitude, longitude, height]` goes with `enu` and `ned`, and only with them".into());
        }
        if self.vectors > MAX_VECTORS {
            return Err(format!("there can be at most {MAX_VECTORS} vectors"));
        }
        let origin = self.origin.unwrap_or_default();
        Ok(Frames { origin: Place { position: geocentric(origin)?, axes: axes_at(origin) }, settings: self })
    }
}

/// From 0 up to, but not including, 360.
fn compass(radians: f64) -> f64 {
    // Rounding must not turn due north into 359.99999.
    let degrees = radians.to_degrees();
    if degrees < -1e-9 { degrees + 360.0 } else { degrees.max(0.0) }
}

impl Frame {
    /// Turns the frame's own order of axes into north, east and down, and back.
    fn swizzle(self, vector: DVec3) -> DVec3 {
        if self == Self::Enu { DVec3::new(vector.y, vector.x, -vector.z) } else { vector }
    }

    /// The geocentric position of the frame's coordinates.
    fn locate(self, coordinates: [f64; 3], origin: &Place) -> Result<DVec3, String> {
        match self {
            Self::Geodetic => geocentric(coordinates),
            Self::Geocentric => Ok(coordinates.into()),
            _ => Ok(origin.position + origin.axes * self.swizzle(coordinates.into())),
        }
    }

    /// The frame's coordinates of a geocentric position.
    fn describe(self, position: DVec3, origin: &Place) -> Result<DVec3, String> {
        Ok(match self {
            Self::Geodetic => {
                let (latitude, longitude, height) = map_3d::ecef2geodetic(position.x, position.y, position.z, WGS84);
                if !(latitude.is_finite() && height.is_finite()) {
                    return Err(format!("the geocentric position {position} has no latitude"));
                }
                DVec3::new(latitude.to_degrees(), longitude.to_degrees(), height)
            }
            Self::Geocentric => position,
            _ => self.swizzle(origin.axes.transpose() * (position - origin.position)),
        })
    }

    /// The axes that the frame has at its coordinates.
    fn axes(self, coordinates: [f64; 3], origin: &Place) -> DMat3 {
        match self {
            Self::Geodetic => axes_at(coordinates),
            Self::Geocentric => DMat3::IDENTITY,
            _ => origin.axes,
        }
    }

    /// The body's axes within the frame's. Geocentric angles are psi, theta and phi in radians, as DIS has them; the
    /// others are heading, pitch and roll in degrees.
    fn rotation(self, angles: [f64; 3]) -> DMat3 {
        let [yaw, pitch, roll] = if self == Self::Geocentric { angles } else { angles.map(f64::to_radians) };
        DMat3::from_euler(EulerRot::ZYX, yaw, pitch, roll)
    }

    fn angles(self, rotation: DMat3) -> DVec3 {
        let (yaw, pitch, roll) = rotation.to_euler(EulerRot::ZYX);
        match self {
            Self::Geocentric => DVec3::new(yaw, pitch, roll),
            _ => DVec3::new(compass(yaw), pitch.to_degrees(), roll.to_degrees()),
        }
    }
}

fn put(values: &mut [Value], start: usize, vector: DVec3) {
    values[start..start + 3].iter_mut().zip(vector.to_array()).for_each(|(value, it)| *value = Value::Float64(it));
}

impl Converter for Frames {
    fn convert(&self, values: &mut Vec<Value>, direction: Direction) -> Result<(), String> {
        let Settings { from, to, orientation, vectors, .. } = self.settings;
        let (from, to) = direction.choose((from, to), (to, from));
        let (given, origin) = (numbers_at(values, 0)?, &self.origin);
        let position = to.describe(from.locate(given, origin)?, origin)?;
        put(values, 0, position);
        if !orientation && vectors == 0 {
            return Ok(());
        }
        let turn = to.axes(position.into(), origin).transpose() * from.axes(given, origin);
        if orientation {
            let angles = to.angles(turn * from.rotation(numbers_at(values, 3)?));
            put(values, 3, angles);
        }
        for start in (if orientation { 6 } else { 3 }..).step_by(3).take(vectors) {
            let vector = to.swizzle(turn * from.swizzle(numbers_at(values, start)?.into()));
            put(values, start, vector);
        }
        Ok(())
    }

    fn check(&self, input: &[Kind], _: Direction) -> Result<Vec<Kind>, String> {
        let count = 3 * (1 + usize::from(self.settings.orientation) + self.settings.vectors);
        numbers(input, count, count).map_err(|fault| {
            format!("{fault}: three for the position, three with `orientation = true`, and three for each of `vectors`")
        })
    }
}

/// From a course in degrees and a speed to a heading, a pitch and a roll, and a velocity north, east and down.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct LevelMotion {}

impl Converter for LevelMotion {
    fn convert(&self, values: &mut Vec<Value>, direction: Direction) -> Result<(), String> {
        if direction == Direction::Backward {
            let [heading, _, _, north, east, _] = numbers_at(values, 0)?;
            values.splice(.., [heading, north.hypot(east)].map(Value::Float64));
        } else {
            let [course, speed] = numbers_at(values, 0)?;
            let (east, north) = course.to_radians().sin_cos();
            values.splice(.., [course, 0.0, 0.0, speed * north, speed * east, 0.0].map(Value::Float64));
        }
        Ok(())
    }

    fn check(&self, input: &[Kind], direction: Direction) -> Result<Vec<Kind>, String> {
        numbers(input, direction.choose(2, 6), direction.choose(6, 2))
    }

    fn losses(&self, _: &[Kind], direction: Direction) -> Vec<String> {
        direction.choose(vec![], vec!["pitch, roll, climb and drift are dropped".to_owned()])
    }
}

/// From a vector to its length.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Magnitude {}

impl Converter for Magnitude {
    fn convert(&self, values: &mut Vec<Value>, _: Direction) -> Result<(), String> {
        let length = values.drain(..).try_fold(0.0, |length: f64, value| number(&value).map(|it| length.hypot(it)))?;
        values.push(Value::Float64(length));
        Ok(())
    }

    fn check(&self, input: &[Kind], direction: Direction) -> Result<Vec<Kind>, String> {
        direction.choose(numbers(input, input.len(), 1), Err("a length does not give a direction".to_owned()))
    }

    fn losses(&self, _: &[Kind], _: Direction) -> Vec<String> {
        vec!["the direction is dropped".to_owned()]
    }
}
