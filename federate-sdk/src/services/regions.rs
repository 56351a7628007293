//! Data distribution management. Registering, subscribing and sending with regions are options of their builders.

use std::ops::Range;

use bytes::Bytes;
use rti_proto::fedpro::{self as wire, AttributeHandleSet, AttributeSetRegionSetPairList, members, set_of};
use rti_proto::{
    AttributeHandle, DimensionHandle, InteractionClassHandle, ObjectClassHandle, ObjectInstanceHandle, RegionHandle,
};

use crate::designator::{key, keys, resolve_all};
use crate::{Designator, Federate, Result};

pub(super) fn pair_list(
    pairs: impl IntoIterator<Item = (Option<AttributeHandleSet>, Vec<RegionHandle>)>,
) -> Option<AttributeSetRegionSetPairList> {
    let pair = |(attribute_set, regions)| wire::AttributeSetRegionSetPair {
        attribute_set,
        region_set: set_of::<_, RegionHandle>(regions),
    };
    Some(AttributeSetRegionSetPairList { attribute_set_region_set_pair: pairs.into_iter().map(pair).collect() })
}

/// Data distribution management.
impl Federate {
    /// Create Region. It can be used once it has a range in each dimension and is committed.
    pub async fn create_region(
        &self,
        dimensions: impl IntoIterator<Item = impl Designator<DimensionHandle>>,
    ) -> Result<RegionHandle> {
        let dimensions = keys(dimensions);
        let dimensions = self.look_up(|catalog| resolve_all(&dimensions, catalog, ())).await?;
        let created = self.call(wire::CreateRegionRequest { dimensions: set_of(dimensions.iter().copied()) }).await?;
        let region = created.result.unwrap_or_default();
        self.connection.lock().mirror.note_region(region, &dimensions);
        Ok(region)
    }

    /// Set Range Bounds. Nothing is routed by them until the region is committed. It is pipelined.
    pub async fn set_range_bounds(
        &self,
        region: RegionHandle,
        dimension: impl Designator<DimensionHandle>,
        range: Range<u32>,
    ) -> Result<()> {
        let (dimension, range_bounds) =
            (self.handle_of(key(dimension)).await?, Some(wire::RangeBounds { lower: range.start, upper: range.end }));
        let request = wire::SetRangeBoundsRequest { region: Some(region), dimension, range_bounds };
        self.post_or_tell(request, |mirror| dimension.is_some_and(|it| mirror.set_range(region, it, &range))).await
    }

    /// Get Range Bounds, as last set.
    pub async fn get_range_bounds(
        &self,
        region: RegionHandle,
        dimension: impl Designator<DimensionHandle>,
    ) -> Result<Range<u32>> {
        let dimension = self.handle_of(key(dimension)).await?;
        let bounds = self
            .call(wire::GetRangeBoundsRequest { region: Some(region), dimension })
            .await?
            .result
            .unwrap_or_default();
        Ok(bounds.lower..bounds.upper)
    }

    /// Get Dimension Handle Set.
    pub async fn get_dimension_handle_set(&self, region: RegionHandle) -> Result<Vec<DimensionHandle>> {
        Ok(members(self.call(wire::GetDimensionHandleSetRequest { region: Some(region) }).await?.result))
    }

    /// Commit Region Modifications, as one step. It is pipelined.
    pub async fn commit_region_modifications(&self, regions: impl IntoIterator<Item = RegionHandle>) -> Result<()> {
        let regions = Vec::from_iter(regions);
        let request = wire::CommitRegionModificationsRequest { regions: set_of(regions.iter().copied()) };
        self.post_or_tell(request, |mirror| regions.iter().all(|region| mirror.vouches_for_commit(region))).await
    }

    /// Delete Region.
    pub async fn delete_region(&self, region: RegionHandle) -> Result<()> {
        self.tell(wire::DeleteRegionRequest { region: Some(region) }).await?;
        self.connection.lock().mirror.forget_region(region);
        Ok(())
    }

    /// Associate Regions For Updates, in addition to those already associated.
    pub async fn associate_regions_for_updates(
        &self,
        object: ObjectInstanceHandle,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        regions: impl IntoIterator<Item = RegionHandle>,
    ) -> Result<()> {
        let attributes_and_regions =
            pair_list([(self.attributes_of(object, keys(attributes)).await?, Vec::from_iter(regions))]);
        self.tell(wire::AssociateRegionsForUpdatesRequest { object_instance: Some(object), attributes_and_regions })
            .await
    }

    /// Unassociate Regions For Updates. An attribute with none left is updated in the default region.
    pub async fn unassociate_regions_for_updates(
        &self,
        object: ObjectInstanceHandle,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        regions: impl IntoIterator<Item = RegionHandle>,
    ) -> Result<()> {
        let attributes_and_regions =
            pair_list([(self.attributes_of(object, keys(attributes)).await?, Vec::from_iter(regions))]);
        self.tell(wire::UnassociateRegionsForUpdatesRequest { object_instance: Some(object), attributes_and_regions })
            .await
    }

    /// Unsubscribe Object Class Attributes With Regions.
    pub async fn unsubscribe_in_regions(
        &self,
        class: impl Designator<ObjectClassHandle>,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        regions: impl IntoIterator<Item = RegionHandle>,
    ) -> Result<()> {
        let (object_class, attributes) = self.class_attributes(key(class), keys(attributes)).await?;
        let attributes_and_regions = pair_list([(attributes, Vec::from_iter(regions))]);
        self.tell(wire::UnsubscribeObjectClassAttributesWithRegionsRequest { object_class, attributes_and_regions })
            .await
    }

    /// Unsubscribe Interaction Class With Regions.
    pub async fn unsubscribe_interaction_in_regions(
        &self,
        class: impl Designator<InteractionClassHandle>,
        regions: impl IntoIterator<Item = RegionHandle>,
    ) -> Result<()> {
        let interaction_class = self.handle_of(key(class)).await?;
        self.tell(wire::UnsubscribeInteractionClassWithRegionsRequest { interaction_class, regions: set_of(regions) })
            .await
    }

    /// Request Attribute Value Update With Regions.
    pub async fn request_class_values_in_regions(
        &self,
        class: impl Designator<ObjectClassHandle>,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        regions: impl IntoIterator<Item = RegionHandle>,
        tag: &[u8],
    ) -> Result<()> {
        let (object_class, attributes) = self.class_attributes(key(class), keys(attributes)).await?;
        let (attributes_and_regions, user_supplied_tag) =
            (pair_list([(attributes, Vec::from_iter(regions))]), Bytes::copy_from_slice(tag));
        self.tell(wire::RequestAttributeValueUpdateWithRegionsRequest {
            object_class,
            attributes_and_regions,
            user_supplied_tag,
        })
        .await
    }
}
