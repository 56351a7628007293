//! Data distribution management: regions, and what follows when they move.

mod associations;
mod extent;
mod index;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rti_proto::catalog::quoted;
use rti_proto::fedpro::RangeBounds;
use rti_proto::{DimensionHandle, FederateHandle, ObjectInstanceHandle, RegionHandle, exception};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

pub(super) use self::associations::Pair;
pub(super) use self::extent::SentRegions;
use self::extent::{Extent, Span};
use self::index::SpatialIndex;
use super::{Federation, Outcome, Table};
use crate::limits::check_room;

#[derive(Debug, Serialize, Deserialize)]
struct Region {
    creator: FederateHandle,
    /// The ranges as last set, in the order of the dimensions' handles.
    ranges: SmallVec<[(DimensionHandle, Option<Span>); 3]>,
    /// The ranges as last committed.
    extent: Option<Extent>,
    /// The instances that it is associated with.
    instances: BTreeSet<ObjectInstanceHandle>,
    /// How many subscriptions use it.
    subscriptions: usize,
}

impl Region {
    fn uses(&self) -> usize {
        self.instances.len() + self.subscriptions
    }
}

/// Only the table is stored. The indexes are made again from it.
#[derive(Debug, Default, Deserialize)]
#[serde(from = "Table<RegionHandle, Region>")]
pub(super) struct Regions {
    table: Table<RegionHandle, Region>,
    for_updates: SpatialIndex,
    for_subscriptions: SpatialIndex,
    /// The sum of all regions' instances and subscriptions.
    uses: usize,
}

impl Serialize for Regions {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.table.serialize(serializer)
    }
}

impl From<Table<RegionHandle, Region>> for Regions {
    fn from(table: Table<RegionHandle, Region>) -> Self {
        let mut regions = Self { uses: table.values().map(Region::uses).sum(), table, ..Self::default() };
        for handle in regions.table.keys().copied().collect::<Vec<_>>() {
            regions.index(handle, SpatialIndex::insert, [true; 2]);
        }
        regions
    }
}

impl Regions {
    #[inline]
    pub(super) fn any_subscribed(&self) -> bool {
        !self.for_subscriptions.is_empty()
    }

    /// Adds a region to, or removes it from, those of the chosen indexes (updates, subscriptions) that it is used for.
    fn index(
        &mut self,
        handle: RegionHandle,
        operation: fn(&mut SpatialIndex, RegionHandle, &Extent),
        chosen: [bool; 2],
    ) {
        let region = &self.table[&handle];
        let Some(extent) = &region.extent else { return };
        if chosen[0] && !region.instances.is_empty() {
            operation(&mut self.for_updates, handle, extent);
        }
        if chosen[1] && region.subscriptions > 0 {
            operation(&mut self.for_subscriptions, handle, extent);
        }
    }

    pub(super) fn count_subscription(&mut self, handle: RegionHandle, added: bool) {
        let count = self.table[&handle].subscriptions;
        self.index(handle, SpatialIndex::remove, [false, !added && count == 1]);
        self.table[&handle].subscriptions = if added { count + 1 } else { count - 1 };
        self.uses = self.uses + self.table[&handle].subscriptions - count;
        self.index(handle, SpatialIndex::insert, [false, count == 0]);
    }

    fn set_associated(&mut self, handle: RegionHandle, instance: ObjectInstanceHandle, associated: bool) {
        let count = self.table[&handle].instances.len();
        self.index(handle, SpatialIndex::remove, [!associated && count == 1, false]);
        let instances = &mut self.table[&handle].instances;
        _ = if associated { instances.insert(instance) } else { instances.remove(&instance) };
        self.uses = self.uses + instances.len() - count;
        self.index(handle, SpatialIndex::insert, [count == 0, false]);
    }

    pub(super) fn associated_instances(&self) -> BTreeSet<ObjectInstanceHandle> {
        self.table.values().flat_map(|region| &region.instances).copied().collect()
    }

    fn extent(&self, handle: RegionHandle) -> Option<&Extent> {
        self.table.get(&handle)?.extent.as_ref()
    }

    /// The regions as they are now, for a message. `None` is the default region.
    #[inline]
    pub(super) fn sent(&self, handles: &[RegionHandle]) -> Option<Arc<SentRegions>> {
        let extents = || handles.iter().filter_map(|handle| self.extent(*handle).cloned()).collect();
        (!handles.is_empty()).then(|| Arc::new(SentRegions(extents())))
    }

    fn get(&self, handle: RegionHandle) -> Outcome<&Region> {
        self.table.get(&handle).ok_or_else(|| exception!(InvalidRegion, "no region has the handle {handle}"))
    }

    fn own(&self, who: FederateHandle, handle: RegionHandle) -> Outcome<&Region> {
        let own = Some(self.get(handle)?).filter(|region| region.creator == who);
        own.ok_or_else(|| exception!(RegionNotCreatedByThisFederate, "region {handle} is another federate's"))
    }
}

impl Federation {
    fn dimension_name(&self, dimension: DimensionHandle) -> String {
        self.catalog
            .dimension(dimension)
            .map_or_else(|_| format!("with the handle {dimension}"), |found| quoted(&found.name))
    }

    /// Checks that regions are the federate's own and committed, and have only the available dimensions.
    pub(super) fn check_regions(
        &self,
        who: FederateHandle,
        regions: &[RegionHandle],
        available: Option<&[DimensionHandle]>,
    ) -> Outcome {
        for &handle in regions {
            let extent = self.regions.own(who, handle)?.extent.as_ref();
            let extent = extent.ok_or_else(|| exception!(InvalidRegion, "region {handle} has never been committed"))?;
            let mut dimensions = extent.0.iter().map(|(dimension, _)| dimension);
            if let Some(foreign) =
                available.and_then(|available| dimensions.find(|dimension| !available.contains(dimension)))
            {
                let name = self.dimension_name(*foreign);
                return Err(exception!(
                    InvalidRegionContext,
                    "region {handle} has the dimension {name}, which the class lacks"
                ));
            }
        }
        Ok(())
    }

    pub(super) fn create_region(
        &mut self,
        who: FederateHandle,
        dimensions: Vec<DimensionHandle>,
    ) -> Outcome<RegionHandle> {
        dimensions.iter().try_for_each(|dimension| self.catalog.dimension(*dimension).map(drop))?;
        check_room!(self.limits, max_regions, self.regions.table.len().saturating_sub(self.mom.region_count()) + 1)?;
        let ranges = BTreeSet::from_iter(dimensions).into_iter().map(|dimension| (dimension, None)).collect();
        let handle = RegionHandle::new(self.next_number());
        self.regions.table.insert(
            handle,
            Region { creator: who, ranges, extent: None, instances: BTreeSet::new(), subscriptions: 0 },
        );
        Ok(handle)
    }

    pub(super) fn delete_region(&mut self, who: FederateHandle, handle: RegionHandle) -> Outcome {
        let region = self.regions.own(who, handle)?;
        if !region.instances.is_empty() || region.subscriptions > 0 {
            let role = if region.subscriptions > 0 { "a subscription" } else { "an instance's updates" };
            return Err(exception!(RegionInUseForUpdateOrSubscription, "region {handle} is in use for {role}"));
        }
        self.regions.table.swap_remove(&handle);
        Ok(())
    }

    pub(super) fn delete_regions_of(&mut self, who: FederateHandle) {
        let own: Vec<_> =
            self.regions.table.iter().filter(|(_, region)| region.creator == who).map(|(handle, _)| *handle).collect();
        for handle in own {
            self.regions.index(handle, SpatialIndex::remove, [true; 2]);
            self.regions.uses -= self.regions.table.swap_remove(&handle).map_or(0, |region| region.uses());
        }
    }

    pub(super) fn get_dimension_handle_set(
        &self,
        handle: RegionHandle,
    ) -> Outcome<impl Iterator<Item = DimensionHandle>> {
        Ok(self.regions.get(handle)?.ranges.iter().map(|(dimension, _)| *dimension))
    }

    fn range_position(&self, handle: RegionHandle, dimension: DimensionHandle) -> Outcome<usize> {
        self.regions.get(handle)?.ranges.iter().position(|(known, _)| *known == dimension).ok_or_else(|| {
            let name = self.dimension_name(dimension);
            exception!(RegionDoesNotContainSpecifiedDimension, "region {handle} lacks the dimension {name}")
        })
    }

    fn unset_range(&self, handle: RegionHandle, dimension: DimensionHandle) -> rti_proto::Exception {
        exception!(InvalidRegion, "region {handle} has no range in the dimension {}", self.dimension_name(dimension))
    }

    pub(super) fn get_range_bounds(&self, handle: RegionHandle, dimension: DimensionHandle) -> Outcome<RangeBounds> {
        let position = self.range_position(handle, dimension)?;
        self.regions.table[&handle].ranges[position]
            .1
            .map(Into::into)
            .ok_or_else(|| self.unset_range(handle, dimension))
    }

    pub(super) fn set_range_bounds(
        &mut self,
        who: FederateHandle,
        handle: RegionHandle,
        dimension: DimensionHandle,
        RangeBounds { lower, upper }: RangeBounds,
    ) -> Outcome {
        self.regions.own(who, handle)?;
        let position = self.range_position(handle, dimension)?;
        let limit = self.catalog.dimension(dimension)?.upper_bound;
        if lower >= upper || upper > limit {
            let name = self.dimension_name(dimension);
            return Err(exception!(
                InvalidRangeBound,
                "[{lower}, {upper}) is empty or ends above {limit}, the bound of {name}"
            ));
        }
        self.regions.table[&handle].ranges[position].1 = Some(Span { lower, upper });
        Ok(())
    }

    pub(super) fn commit_region_modifications(&mut self, who: FederateHandle, handles: &[RegionHandle]) -> Outcome {
        let mut moves = BTreeMap::new();
        for &handle in handles {
            let region = self.regions.own(who, handle)?;
            let spans = region.ranges.iter().map(|(dimension, span)| {
                span.map(|span| (*dimension, span)).ok_or_else(|| self.unset_range(handle, *dimension))
            });
            let extent = Extent(spans.collect::<Outcome<_>>()?);
            if region.extent.as_ref() != Some(&extent) {
                moves.insert(handle, extent);
            }
        }
        // Only a pair that overlapped before the move, or does after it, can change.
        let mut pairs = BTreeMap::<ObjectInstanceHandle, BTreeSet<FederateHandle>>::new();
        moves.keys().for_each(|handle| self.collect_neighbours(*handle, &mut pairs));
        for (handle, extent) in &mut moves {
            self.regions.index(*handle, SpatialIndex::remove, [true; 2]);
            self.regions.table[handle].extent = Some(std::mem::take(extent));
            self.regions.index(*handle, SpatialIndex::insert, [true; 2]);
        }
        moves.keys().for_each(|handle| self.collect_neighbours(*handle, &mut pairs));
        pairs.into_iter().for_each(|(instance, federates)| self.refresh(instance, federates));
        Ok(())
    }

    /// Adds the instances and subscribers that a region might connect where it is now.
    fn collect_neighbours(
        &self,
        handle: RegionHandle,
        pairs: &mut BTreeMap<ObjectInstanceHandle, BTreeSet<FederateHandle>>,
    ) {
        let (table, region) = (&self.regions.table, &self.regions.table[&handle]);
        let Some(extent) = &region.extent else { return };
        let mut connect = |updates: &Region, subscription: &Region| {
            updates
                .instances
                .iter()
                .for_each(|instance| _ = pairs.entry(*instance).or_default().insert(subscription.creator));
        };
        if !region.instances.is_empty() {
            self.regions
                .for_subscriptions
                .near(extent, &self.catalog)
                .for_each(|other| connect(region, &table[&other]));
        }
        if region.subscriptions > 0 {
            self.regions.for_updates.near(extent, &self.catalog).for_each(|other| connect(&table[&other], region));
        }
    }
}
