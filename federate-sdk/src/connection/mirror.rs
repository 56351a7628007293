//! What the server has said of this federate: enough to see that a call is right, and so need not wait for it.
//!
//! The mirror never refuses a call. Whatever it cannot vouch for goes to the server, which has the last word.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use rti_proto::catalog::Catalog;
use rti_proto::data::Subject;
use rti_proto::fedpro::{JoinResult, Response};
use rti_proto::frame::Sequence;
use rti_proto::partita::notice::Notice;
use rti_proto::partita::{InteractionPublication, Restored, SendRights, TimeState};
use rti_proto::{
    DimensionHandle, EncodedTime, Exception, FederateHandle, InteractionClassHandle, LogicalTime, LogicalTimeInterval,
    ObjectClassHandle, ObjectInstanceHandle, ParameterHandle, RegionHandle, TimeImplementation,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[derive(Debug, Default)]
pub(crate) struct Mirror {
    /// Counts joins, so that a `Federate` from an earlier one is not taken for the present one.
    pub(crate) membership: u64,
    joined: bool,
    pub(crate) federate: FederateHandle,
    /// The federate's name, if a restore has changed it.
    pub(crate) restored_name: Option<String>,
    pub(crate) catalog: Arc<Catalog>,
    /// The stored form of the FOM, as last asked for.
    pub(crate) model: Option<Bytes>,
    /// Whether the federate has asked for the FOM, and so is told when it changes.
    pub(crate) follows_model: bool,
    pub(crate) has_model_changed: bool,
    leases: VecDeque<Range<u64>>,
    published: FxHashMap<ObjectClassHandle, Arc<SendRights>>,
    interactions: FxHashMap<u32, InteractionPublication>,
    owned: FxHashMap<ObjectInstanceHandle, (ObjectClassHandle, Arc<SendRights>)>,
    /// The federate's own regions: each dimension, and whether it has a range.
    regions: FxHashMap<RegionHandle, SmallVec<[(DimensionHandle, bool); 2]>>,
    /// Counts the changes that could take a right away. It can be read without the lock.
    pub(crate) rights_version: Arc<AtomicU64>,
    pub(crate) time: Time,
    /// Whether the federate has been told of a save or a restore, and not yet of its outcome.
    pub(crate) is_frozen: bool,
}

/// How the server will treat a message that it is sure to accept.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sending {
    pub(crate) best_effort: bool,
    pub(crate) timestamp_ordered: bool,
}

impl Mirror {
    pub(crate) fn is_joined(&self) -> bool {
        self.joined
    }

    fn note_change_of_rights(&self) {
        self.rights_version.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn leave(&mut self) {
        self.note_change_of_rights();
        *self = Self {
            rights_version: self.rights_version.clone(),
            membership: self.membership,
            catalog: self.catalog.clone(),
            time: self.time.fresh(),
            ..Self::default()
        };
    }

    /// Follows joins and resigns as their responses arrive, in step with the notices around them.
    pub(super) fn note_response(&mut self, response: Option<&Response>) {
        let result = match response {
            Some(Response::ResignFederationExecutionResponse(_)) => return self.leave(),
            Some(Response::JoinFederationExecutionWithNameAndModulesResponse(joined)) => joined.result.clone(),
            _ => return,
        };
        let JoinResult { federate_handle, logical_time_implementation_name } = result.unwrap_or_default();
        (self.joined, self.federate) = (true, federate_handle.unwrap_or_default());
        self.membership += 1;
        self.time.implementation = TimeImplementation::from_name(&logical_time_implementation_name).unwrap_or_default();
    }

    pub(super) fn apply(&mut self, notice: Notice) -> Result<(), Exception> {
        let some = |rights: Option<SendRights>| rights.filter(|rights| !rights.attributes.is_empty()).map(Arc::new);
        if matches!(notice, Notice::Publication(_) | Notice::InteractionPublication(_) | Notice::Ownership(_)) {
            self.note_change_of_rights();
        }
        match notice {
            Notice::Catalog(tables) => {
                self.catalog = Arc::new(Catalog::new(tables)?);
                self.has_model_changed = self.follows_model;
            }
            Notice::Model(model) => self.model = Some(model),
            Notice::Lease(lease) => self.leases.push_back(lease.first..lease.end),
            Notice::Publication(publication) => {
                let class = ObjectClassHandle::new(publication.object_class);
                self.published.remove(&class);
                self.published.extend(some(publication.rights).map(|rights| (class, rights)));
            }
            Notice::InteractionPublication(publication) => {
                _ = self.interactions.insert(publication.interaction_class, publication)
            }
            Notice::Ownership(ownership) => {
                let (instance, class) = (
                    ObjectInstanceHandle::new(ownership.object_instance),
                    ObjectClassHandle::new(ownership.object_class),
                );
                self.owned.remove(&instance);
                self.owned.extend(some(ownership.rights).map(|rights| (instance, (class, rights))));
            }
            Notice::TimeState(state) => (self.time.state, self.time.pending) = (state, None),
            Notice::Restored(_) => {}
        }
        Ok(())
    }

    pub(super) fn restore(&mut self, restored: Restored) {
        let Self { is_frozen, follows_model, has_model_changed, .. } = *self;
        self.leave();
        (self.follows_model, self.has_model_changed) = (follows_model, has_model_changed);
        (self.joined, self.is_frozen, self.federate) = (true, is_frozen, FederateHandle::new(restored.federate));
        self.restored_name = Some(restored.federate_name);
    }

    pub(crate) fn take_leased_number(&mut self) -> Option<u64> {
        let number = self.leases.front_mut()?.next();
        self.leases.pop_front_if(|lease| lease.is_empty());
        number
    }

    /// Takes a handle for a new instance, if its registration is sure to be accepted.
    pub(crate) fn register(&mut self, class: ObjectClassHandle) -> Option<ObjectInstanceHandle> {
        self.published.get(&class).filter(|_| !self.is_frozen)?;
        let instance = ObjectInstanceHandle::new(self.take_leased_number()?);
        self.note_registration(instance, class);
        Some(instance)
    }

    /// A notice about the instance is newer than its registration, so it stands.
    pub(crate) fn note_registration(&mut self, instance: ObjectInstanceHandle, class: ObjectClassHandle) {
        if let Some(rights) = self.published.get(&class) {
            self.owned.entry(instance).or_insert_with(|| (class, rights.clone()));
        }
    }

    pub(crate) fn publishes(&self, class: InteractionClassHandle) -> bool {
        self.interactions.get(&class.get()).is_some_and(|publication| publication.published)
    }

    pub(crate) fn forget(&mut self, instance: ObjectInstanceHandle) {
        self.note_change_of_rights();
        self.owned.remove(&instance);
    }

    pub(crate) fn note_region(&mut self, region: RegionHandle, dimensions: &[DimensionHandle]) {
        self.regions.insert(region, dimensions.iter().map(|dimension| (*dimension, false)).collect());
    }

    pub(crate) fn forget_region(&mut self, region: RegionHandle) {
        self.regions.remove(&region);
    }

    /// Notes a new range, if it is sure to be accepted.
    pub(crate) fn set_range(&mut self, region: RegionHandle, dimension: DimensionHandle, range: &Range<u32>) -> bool {
        let fits = self.catalog.dimension(dimension).is_ok_and(|it| !range.is_empty() && range.end <= it.upper_bound);
        let dimensions = self.regions.get_mut(&region).filter(|_| fits && !self.is_frozen);
        let found = dimensions.and_then(|dimensions| dimensions.iter_mut().find(|(known, _)| *known == dimension));
        found.map(|(_, has_range)| *has_range = true).is_some()
    }

    pub(crate) fn vouches_for_commit(&self, region: &RegionHandle) -> bool {
        let dimensions = self.regions.get(region).filter(|_| !self.is_frozen);
        dimensions.is_some_and(|dimensions| dimensions.iter().all(|(_, has_range)| *has_range))
    }

    pub(crate) fn owns(&self, instance: ObjectInstanceHandle, attribute: u32) -> bool {
        self.owned.get(&instance).is_some_and(|(_, rights)| rights.attributes.binary_search(&attribute).is_ok())
    }

    /// The class of an instance that the federate owns something of.
    pub(crate) fn owned_class(&self, instance: ObjectInstanceHandle) -> Option<ObjectClassHandle> {
        self.owned.get(&instance).map(|(class, _)| *class)
    }

    /// How these attributes of an instance are sent, if the federate owns them all.
    #[inline]
    pub(crate) fn vouch_for_attributes(
        &self,
        instance: ObjectInstanceHandle,
        attributes: impl Iterator<Item = u32>,
    ) -> Option<Sending> {
        let (_, rights) = self.owned.get(&instance).filter(|_| !self.is_frozen)?;
        let mut sending = Sending { best_effort: true, timestamp_ordered: false };
        for attribute in attributes {
            rights.attributes.binary_search(&attribute).ok()?;
            sending.best_effort &= rights.best_effort.binary_search(&attribute).is_ok();
            sending.timestamp_ordered |= rights.timestamp_ordered.binary_search(&attribute).is_ok();
        }
        Some(sending)
    }

    /// How a message is sent, if it is sure to be accepted but for its time.
    #[inline]
    pub(crate) fn vouch_for(&self, subject: Subject, mut members: impl Iterator<Item = u32>) -> Option<Sending> {
        match subject {
            Subject::Update(instance) => self.vouch_for_attributes(instance, members),
            Subject::Interaction(class) => {
                let publication = self
                    .interactions
                    .get(&class.get())
                    .filter(|publication| publication.published && !self.is_frozen)?;
                let InteractionPublication { best_effort, timestamp_ordered, .. } = *publication;
                let defined =
                    members.all(|parameter| self.catalog.has_parameter(class, ParameterHandle::new(parameter)));
                defined.then_some(Sending { best_effort, timestamp_ordered })
            }
            Subject::Directed(..) => None,
        }
    }
}

/// The federate's logical time. Valid times have the same order as their bits, in both implementations.
#[derive(Debug, Default)]
pub(crate) struct Time {
    pub(crate) implementation: TimeImplementation,
    state: TimeState,
    /// The call and the time of an advance request that has not been granted.
    pending: Option<(Sequence, i64)>,
}

impl Time {
    fn fresh(&self) -> Self {
        Self { implementation: self.implementation, ..Self::default() }
    }

    fn is_valid(&self, time: i64) -> bool {
        time >= 0 && LogicalTime::from_bits(self.implementation, time).as_f64().is_finite()
    }

    /// The lowest send floor that being at a time can give, and whether it may be open.
    fn floor_at(&self, time: i64) -> (i64, bool) {
        let lookahead = LogicalTimeInterval::from_bits(self.implementation, self.state.lookahead);
        let floor =
            LogicalTime::from_bits(self.implementation, time).checked_add(lookahead).map_or(time, LogicalTime::to_bits);
        (floor, floor == time).max((self.state.floor, self.state.floor_is_open))
    }

    /// Whether a message with this timestamp goes in timestamp order, if the timestamp is sure to be accepted.
    #[inline]
    pub(crate) fn vouch_for_timestamp(&self, time: i64, prefers_order: bool) -> Option<bool> {
        let ordered = prefers_order && self.state.regulating;
        let floor = self.pending.map_or((self.state.floor, self.state.floor_is_open), |(_, to)| self.floor_at(to));
        (self.is_valid(time) && (!ordered || floor <= (time, false))).then_some(ordered)
    }

    pub(super) fn is_requesting(&self) -> bool {
        self.pending.is_some()
    }

    pub(crate) fn vouches_for_request(&self, to: i64) -> bool {
        self.is_valid(to) && !self.state.busy && self.pending.is_none() && to >= self.state.earliest_request
    }

    /// Notes a request, unless an earlier one is pending, which the server will refuse this one for.
    pub(crate) fn note_request(&mut self, call: Sequence, to: i64) {
        self.pending.get_or_insert((call, to));
    }

    pub(super) fn note_refusal(&mut self, call: Sequence) {
        self.pending.take_if(|(pending, _)| *pending == call);
    }

    pub(super) fn note_grant(&mut self, time: Option<EncodedTime>, optimistic: Option<EncodedTime>) {
        let bits = |time: Option<EncodedTime>| time.and_then(EncodedTime::bits).unwrap_or(0);
        (self.state.floor, self.state.floor_is_open) = self.floor_at(bits(time));
        self.state.earliest_request = bits(time).max(bits(optimistic));
        (self.state.busy, self.pending) = (false, None);
    }
}
