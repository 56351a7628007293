//! Finds the regions that might overlap a given one, without looking at the others.

use std::collections::BTreeMap;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use rti_proto::catalog::Catalog;
use rti_proto::{DimensionHandle, RegionHandle};
use smallvec::SmallVec;

use super::extent::{Extent, Span, default_span};

/// A region is indexed by its first three dimensions. The exact test that follows a search sees all of them.
const AXES: usize = 3;

type Space = SmallVec<[DimensionHandle; AXES]>;
type Entry = GeomWithData<Rectangle<[f64; AXES]>, RegionHandle>;

/// An R-tree for each set of dimensions that regions have.
#[derive(Debug, Default)]
pub(super) struct SpatialIndex(BTreeMap<Space, RTree<Entry>>);

/// The corners of a box. Its upper edges stop short, since the tree's boxes include their edges and ranges do not.
fn corners(spans: impl Iterator<Item = Span>) -> ([f64; AXES], [f64; AXES]) {
    // An axis that the space lacks gets some thickness, because the tree chooses its splits by volume.
    let (mut lower, mut upper) = ([0.0; AXES], [1.0; AXES]);
    for (axis, span) in spans.take(AXES).enumerate() {
        (lower[axis], upper[axis]) = (f64::from(span.lower), f64::from(span.upper) - 0.5);
    }
    (lower, upper)
}

fn entry(region: RegionHandle, extent: &Extent) -> (Space, Entry) {
    let (lower, upper) = corners(extent.0.iter().map(|(_, span)| *span));
    (
        extent.0.iter().map(|(dimension, _)| *dimension).collect(),
        Entry::new(Rectangle::from_corners(lower, upper), region),
    )
}

impl SpatialIndex {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn insert(&mut self, region: RegionHandle, extent: &Extent) {
        let (space, entry) = entry(region, extent);
        self.0.entry(space).or_default().insert(entry);
    }

    pub(super) fn remove(&mut self, region: RegionHandle, extent: &Extent) {
        let (space, entry) = entry(region, extent);
        let Some(tree) = self.0.get_mut(&space) else { return };
        tree.remove(&entry);
        if tree.size() == 0 {
            self.0.remove(&space);
        }
    }

    /// Every region that overlaps the extent, and perhaps a few that do not, in no particular order.
    pub(super) fn near<'a>(&'a self, extent: &'a Extent, catalog: &'a Catalog) -> impl Iterator<Item = RegionHandle> {
        let can_be_shared =
            move |dimension: &DimensionHandle| extent.span(*dimension).or_else(|| default_span(catalog, *dimension));
        let has_defaults =
            catalog.tables().dimensions.iter().any(|dimension| dimension.default_lower < dimension.default_upper);
        let spaces = self
            .0
            .iter()
            .filter(move |(space, _)| has_defaults || space.iter().any(|axis| can_be_shared(axis).is_some()));
        spaces.flat_map(move |(space, tree)| {
            let everything = Span { lower: 0, upper: u32::MAX };
            let (lower, upper) = corners(space.iter().map(|axis| can_be_shared(axis).unwrap_or(everything)));
            tree.locate_in_envelope_intersecting(AABB::from_corners(lower, upper)).map(|entry| entry.data)
        })
    }
}
