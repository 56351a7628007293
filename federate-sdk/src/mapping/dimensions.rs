//! From ranges in the SOM's dimensions to ranges in the FOM's.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rti_fom::Fom;
use rti_proto::catalog::{quoted, suggestion};
use rti_proto::{Exception, exception};
use toml::Spanned;

use super::compile::{Checked, Compiler, on};
use super::file::{self, Name};
use crate::schema::Class;

/// Ranges in the FOM's dimensions, in the order of their names.
pub(crate) type Ranges = Vec<(Arc<str>, Range<u32>)>;

/// A dimension's name and upper bound.
type Axis = (Arc<str>, u32);

#[derive(Debug)]
pub(super) struct Counterpart {
    pub(super) fom: Axis,
    pub(super) factor: f64,
    pub(super) offset: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Dimensions {
    /// Each of the SOM's, with its upper bound, and what it is in the FOM if it is anything.
    pub(super) of_som: BTreeMap<Arc<str>, (u32, Option<Counterpart>)>,
    /// The ranges that every region has in dimensions that the SOM lacks.
    pub(super) fixed: Ranges,
}

fn axes(model: &Fom) -> impl Iterator<Item = Axis> {
    let bound = |bound: Option<u64>| bound.and_then(|bound| bound.try_into().ok()).unwrap_or(u32::MAX);
    model.dimensions().iter().map(move |dimension| (dimension.name().into(), bound(dimension.upper_bound())))
}

impl Counterpart {
    /// By default the two dimensions cover the same span.
    fn new(som_bound: u32, fom: Axis, factor: Option<f64>, offset: Option<f64>) -> Self {
        let ratio = if fom.1 == u32::MAX || som_bound == u32::MAX {
            1.0
        } else {
            f64::from(fom.1) / f64::from(som_bound.max(1))
        };
        Self { factor: factor.unwrap_or(ratio), offset: offset.unwrap_or(0.0), fom }
    }

    /// Rounds outwards, so that regions which overlap in the SOM do in the FOM. What lies outside goes to the edge.
    fn convert(&self, range: &Range<u32>) -> Range<u32> {
        const NOISE: f64 = 1e-6;
        let ends = [range.start, range.end].map(|end| f64::from(end) * self.factor + self.offset);
        let lower = ((ends[0].min(ends[1]) + NOISE).floor() as u32).min(self.fom.1.saturating_sub(1));
        lower..((ends[0].max(ends[1]) - NOISE).ceil() as u32).min(self.fom.1).max(lower + 1)
    }
}

impl Compiler<'_> {
    fn axis(&self, (model, what): (&Fom, &str), name: &Option<Name>) -> Checked<Option<Axis>> {
        let Some((line, name)) = name.as_ref().map(|name| (self.line(name), name.get_ref().trim())) else {
            return Ok(None);
        };
        axes(model).find(|(known, _)| **known == *name).map(Some).ok_or_else(|| {
            let hint = suggestion(name, model.dimensions().iter().map(|dimension| dimension.name()));
            on(line)(format!("the {what} has no dimension {}{hint}", quoted(name)))
        })
    }

    fn dimension(&self, written: &Spanned<file::Dimension>, all: &mut Dimensions) -> Checked<()> {
        let file::Dimension { som, fom, factor, offset, range } = written.get_ref();
        let is_sound = factor.is_none_or(f64::is_normal) && offset.is_none_or(f64::is_finite);
        match (self.axis((&self.som.fom, "SOM"), som)?, self.axis((&self.fom.fom, "FOM"), fom)?, *range) {
            _ if !is_sound => {
                return Err(on(self.line(written))(
                    "the factor and the offset must be finite, and the factor not 0".into(),
                ));
            }
            (Some((name, bound)), fom, None) => {
                all.of_som.insert(name, (bound, fom.map(|fom| Counterpart::new(bound, fom, *factor, *offset))));
            }
            (None, Some((name, bound)), Some((lower, upper))) if lower < upper && upper <= bound => {
                all.fixed.push((name, lower..upper))
            }
            (None, Some((name, bound)), _) => {
                return Err(on(self.line(written))(format!(
                    "{name} needs a `som` dimension, or a `range` within [0, {bound}]"
                )));
            }
            _ => return Err(on(self.line(written))("give `som`, `som` and `fom`, or `fom` and `range`".into())),
        }
        Ok(())
    }

    pub(super) fn dimensions(&mut self, written: &[Spanned<file::Dimension>]) -> Dimensions {
        let mut all = Dimensions::default();
        for dimension in written {
            let outcome = self.dimension(dimension, &mut all);
            self.note(outcome);
        }
        for (name, bound) in axes(&self.som.fom) {
            let namesake = axes(&self.fom.fom).find(|(other, _)| *other == name);
            all.of_som
                .entry(name)
                .or_insert_with(|| (bound, namesake.map(|fom| Counterpart::new(bound, fom, None, None))));
        }
        all
    }
}

impl Dimensions {
    /// The ranges that an area has in those of the FOM's dimensions that a class has.
    pub(crate) fn convert(&self, area: &[(String, Range<u32>)], class: &Class) -> Result<Ranges, Exception> {
        let mut ranges = BTreeMap::from_iter(self.fixed.iter().cloned());
        for (name, range) in area {
            let (bound, counterpart) = self.of_som.get(name.as_str()).ok_or_else(|| {
                let hint = suggestion(name, self.of_som.keys().map(|known| &**known));
                exception!(NameNotFound, "there is no dimension {}{hint}", quoted(name))
            })?;
            if range.is_empty() || range.end > *bound {
                return Err(exception!(
                    InvalidRangeBound,
                    "{range:?} is empty or ends above {bound}, the bound of {name}"
                ));
            }
            ranges.extend(counterpart.iter().map(|it| (it.fom.0.clone(), it.convert(range))));
        }
        Ok(ranges.into_iter().filter(|(name, _)| class.dimensions.contains(name)).collect())
    }
}
