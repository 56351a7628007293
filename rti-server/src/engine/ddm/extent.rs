//! The ranges of a region, and when two regions overlap.

use rti_proto::DimensionHandle;
use rti_proto::catalog::Catalog;
use rti_proto::fedpro::{ConveyedRegion, ConveyedRegionSet, DimensionAndRange, RangeBounds};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// From `lower` up to, but not including, `upper`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Span {
    pub(super) lower: u32,
    pub(super) upper: u32,
}

impl From<Span> for RangeBounds {
    fn from(span: Span) -> Self {
        Self { lower: span.lower, upper: span.upper }
    }
}

/// The range that a region has in a dimension that it omits, if the FOM gives one.
pub(super) fn default_span(catalog: &Catalog, dimension: DimensionHandle) -> Option<Span> {
    let dimension = catalog.dimension(dimension).ok()?;
    (dimension.default_lower < dimension.default_upper)
        .then_some(Span { lower: dimension.default_lower, upper: dimension.default_upper })
}

/// A committed region's ranges, in the order of the dimensions' handles.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Extent(pub(super) SmallVec<[(DimensionHandle, Span); 3]>);

impl Extent {
    pub(super) fn span(&self, dimension: DimensionHandle) -> Option<Span> {
        self.0.iter().find(|(known, _)| *known == dimension).map(|(_, span)| *span)
    }

    /// Whether the two share one of the available dimensions, and overlap in all that they share.
    pub(super) fn overlaps(&self, other: &Self, available: &[DimensionHandle], catalog: &Catalog) -> bool {
        let mut shares = false;
        for &dimension in available {
            let span = |extent: &Self| extent.span(dimension).or_else(|| default_span(catalog, dimension));
            if let (Some(left), Some(right)) = (span(self), span(other)) {
                if left.lower >= right.upper || right.lower >= left.upper {
                    return false;
                }
                shares = true;
            }
        }
        shares && !self.0.is_empty() && !other.0.is_empty()
    }
}

/// The regions of a message, as they were when it was sent.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct SentRegions(pub(super) Vec<Extent>);

impl SentRegions {
    /// About what they take in memory, as the same number on every platform.
    pub(in crate::engine) fn bytes(&self) -> usize {
        self.0.iter().map(|extent| 48 + 12 * extent.0.len()).sum()
    }

    /// The regions as a receiver is shown them. The default region is an empty set.
    pub(in crate::engine) fn conveyed(regions: Option<&Self>) -> ConveyedRegionSet {
        let range = |(dimension, span): &(DimensionHandle, Span)| DimensionAndRange {
            dimension_handle: Some(*dimension),
            range_bounds: Some((*span).into()),
        };
        let region = |extent: &Extent| ConveyedRegion { dimension_and_range: extent.0.iter().map(range).collect() };
        ConveyedRegionSet { conveyed_regions: regions.iter().flat_map(|regions| &regions.0).map(region).collect() }
    }

    /// One region that is a single point in each dimension.
    pub(in crate::engine) fn point(coordinates: impl IntoIterator<Item = (DimensionHandle, u32)>) -> Self {
        let spans =
            coordinates.into_iter().map(|(dimension, at)| (dimension, Span { lower: at, upper: at.saturating_add(1) }));
        Self(vec![Extent(spans.collect())])
    }
}
