//! Areas: regions by the names of their dimensions, which the world creates, moves and deletes for the federate.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::Range;

use rti_proto::{AttributeHandle, ObjectInstanceHandle, RegionHandle, exception};
use serde::{Deserialize, Serialize};

use super::declarations::Role;
use super::{ObjectId, World};
use crate::mapping::dimensions::Ranges;
use crate::mapping::plan::Join;
use crate::schema::{Class, ClassKey, Tree};
use crate::{Result, Switch};

/// A range in each of some dimensions. A dimension that it leaves out is not limited, unless the model gives that a
/// default range.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Area(Vec<(String, Range<u32>)>);

impl Area {
    /// The area with these ranges, such as `[("East", 0..10), ("North", 5..6)]`.
    pub fn new(ranges: impl IntoIterator<Item = (impl Into<String>, Range<u32>)>) -> Self {
        Self(ranges.into_iter().map(|(dimension, range)| (dimension.into(), range)).collect())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Region {
    pub(super) handle: RegionHandle,
    ranges: Ranges,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Regions {
    /// By the FOM's classes.
    subscriptions: BTreeMap<ClassKey, Vec<Region>>,
    interactions: BTreeMap<ClassKey, Region>,
    pub(super) instances: BTreeMap<ObjectInstanceHandle, Region>,
}

impl Regions {
    pub(super) fn of_subscription(&self, class: ClassKey) -> BTreeSet<RegionHandle> {
        self.subscriptions.get(&class).into_iter().flatten().map(|region| region.handle).collect()
    }

    pub(super) fn has_subscriptions(&self) -> bool {
        !self.subscriptions.is_empty()
    }

    pub(super) fn is_placed(&self, instance: ObjectInstanceHandle) -> bool {
        self.instances.contains_key(&instance)
    }
}

/// Areas.
impl World {
    /// Limits the subscription to an object class to an area, or moves that area. It may come before or after the
    /// subscription. An empty area lifts the limit. Proxies that leave the area stay, with their last values,
    /// and are brought up to date when they come back.
    pub async fn watch(&mut self, class: &str, area: &Area) -> Result<()> {
        self.watch_all(class, std::slice::from_ref(area)).await
    }

    /// Limits it to several areas, in place of those so far. No areas, or an empty one, lift the limit.
    pub async fn watch_all(&mut self, class: &str, areas: &[Area]) -> Result<()> {
        self.limit_subscription(Tree::Objects, class, areas).await
    }

    /// Limits the subscription to an interaction class to an area, or moves that area.
    pub async fn watch_interaction(&mut self, class: &str, area: &Area) -> Result<()> {
        self.limit_subscription(Tree::Interactions, class, std::slice::from_ref(area)).await
    }

    /// Says where an object is, so that its later changes reach only the subscribers whose areas overlap this one. An
    /// empty area lifts the limit.
    pub async fn place(&mut self, id: ObjectId, area: &Area) -> Result<()> {
        let (object, handle) = self.object(id).map(|object| (object, object.handle()))?;
        if matches!(object.links[0].binding.join, Join::SomHost(_)) {
            return Err(exception!(InvalidRegionContext, "{} is wherever its host is", object.name).into());
        }
        let ranges = self.ranges(area, &self.instances[&handle].class)?;
        self.place_instance(handle, ranges).await
    }

    pub(super) fn ranges(&self, area: &Area, class: &Class) -> Result<Ranges> {
        if self.mapping.is_none()
            && let Some((name, _)) = area.0.iter().find(|(name, _)| !class.dimensions.iter().any(|it| **it == **name))
        {
            self.plan.dimensions.convert(&area.0, class)?;
            return Err(exception!(InvalidRegionContext, "{} lacks the dimension {name}", class.name).into());
        }
        Ok(if area.0.is_empty() { Ranges::new() } else { self.plan.dimensions.convert(&area.0, class)? })
    }

    /// Moves a region if it has the same dimensions, and otherwise makes a new one. No ranges need no region.
    pub(super) async fn shape(&mut self, old: Option<&Region>, ranges: Ranges) -> Result<Option<Region>> {
        let names = |ranges: &Ranges| ranges.iter().map(|(name, _)| name.to_string()).collect::<Vec<_>>();
        let handle = match old.filter(|old| old.ranges.iter().map(|it| &it.0).eq(ranges.iter().map(|it| &it.0))) {
            _ if ranges.is_empty() => return Ok(None),
            Some(old) if old.ranges == ranges => return Ok(Some(old.clone())),
            Some(old) => old.handle,
            None => self.federate.create_region(names(&ranges)).await?,
        };
        for (name, range) in &ranges {
            self.federate.set_range_bounds(handle, &**name, range.clone()).await?;
        }
        self.federate.commit_region_modifications([handle]).await?;
        Ok(Some(Region { handle, ranges }))
    }

    /// Keeps the regions whose ranges are still wanted, and moves the others or adds them to `spare`.
    async fn reshape(&mut self, class: &Class, areas: &[Area], spare: &mut Vec<RegionHandle>) -> Result<Vec<Region>> {
        let mut wanted = areas.iter().map(|area| self.ranges(area, class)).collect::<Result<Vec<_>>>()?;
        let (is_limited, mut seen) = (wanted.iter().all(|ranges| !ranges.is_empty()), HashSet::new());
        wanted.retain(|ranges| is_limited && seen.insert(ranges.clone()));
        let old = self.regions.subscriptions.get(&class.key).cloned().unwrap_or_default();
        let (mut regions, mut movable): (Vec<_>, Vec<_>) = old.into_iter().partition(|it| seen.contains(&it.ranges));
        let kept: HashSet<_> = regions.iter().map(|region| region.ranges.clone()).collect();
        for ranges in wanted.into_iter().filter(|ranges| !kept.contains(ranges)) {
            let old = movable.pop();
            let new = self.shape(old.as_ref(), ranges).await?;
            spare.extend(old.map(|old| old.handle).filter(|old| new.as_ref().is_none_or(|new| new.handle != *old)));
            regions.extend(new);
        }
        spare.extend(movable.iter().map(|region| region.handle));
        Ok(regions)
    }

    async fn limit_subscription(&mut self, tree: Tree, class: &str, areas: &[Area]) -> Result<()> {
        let (class, plan, mut spare, mut is_changed) = (self.class(tree, class)?, self.plan.clone(), Vec::new(), false);
        let bindings = plan
            .bindings
            .iter()
            .filter(|it| it.join == Join::Same && [it.declared_as, it.som.class.key].contains(&class.key));
        for target in bindings.map(|binding| &binding.fom.class) {
            let (before, regions) =
                (self.regions.of_subscription(target.key), self.reshape(target, areas, &mut spare).await?);
            if !regions.is_empty() && self.regions.subscriptions.is_empty() {
                // An instance that comes into an area is asked for its values.
                self.federate.set_switch(Switch::AttributeScopeAdvisory, true).await?;
            }
            self.regions.subscriptions.remove(&target.key);
            self.regions.subscriptions.extend((!regions.is_empty()).then_some((target.key, regions)));
            is_changed |= before != self.regions.of_subscription(target.key);
        }
        if is_changed {
            self.declare().await?;
        }
        for region in spare {
            self.federate.delete_region(region).await?;
        }
        Ok(())
    }

    pub(super) async fn place_instance(&mut self, handle: ObjectInstanceHandle, ranges: Ranges) -> Result<()> {
        let old = self.regions.instances.get(&handle).cloned();
        let new = self.shape(old.as_ref(), ranges).await?;
        let (old_handle, new_handle) = (old.map(|old| old.handle), new.as_ref().map(|new| new.handle));
        self.regions.instances.remove(&handle);
        self.regions.instances.extend(new.map(|new| (handle, new)));
        if old_handle != new_handle {
            let attributes: Vec<AttributeHandle> =
                self.declarations.told(Role::Publish, &self.instances[&handle].class).collect();
            if let Some(region) = new_handle {
                self.federate.associate_regions_for_updates(handle, &attributes, [region]).await?;
            }
            if let Some(region) = old_handle {
                self.federate.unassociate_regions_for_updates(handle, &attributes, [region]).await?;
                self.federate.delete_region(region).await?;
            }
        }
        Ok(())
    }

    pub(super) async fn region_for_sending(
        &mut self,
        area: Option<Area>,
        class: &Class,
    ) -> Result<Option<RegionHandle>> {
        let Some(area) = area else { return Ok(None) };
        let (old, ranges) = (self.regions.interactions.get(&class.key).cloned(), self.ranges(&area, class)?);
        let Some(new) = self.shape(old.as_ref(), ranges).await? else { return Ok(None) };
        let handle = new.handle;
        if let Some(old) = self.regions.interactions.insert(class.key, new).filter(|old| old.handle != handle) {
            self.federate.delete_region(old.handle).await?;
        }
        Ok(Some(handle))
    }

    pub(super) async fn delete_region_of(&mut self, instance: ObjectInstanceHandle) -> Result<()> {
        if let Some(region) = self.regions.instances.get(&instance).map(|region| region.handle) {
            self.federate.delete_region(region).await?;
            self.regions.instances.remove(&instance);
        }
        Ok(())
    }
}
