//! Synchronization points.

use std::collections::BTreeSet;

use bytes::Bytes;
use rti_proto::catalog::quoted;
use rti_proto::fedpro::{self as wire, SynchronizationPointFailureReason as Reason, set_of};
use rti_proto::{FederateHandle, exception};
use serde::{Deserialize, Serialize};

use super::{Federation, Outcome};
use crate::limits::check_room;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Point {
    tag: Bytes,
    /// Whether a federate that joins is added.
    open: bool,
    pub(super) moving: BTreeSet<FederateHandle>,
    pub(super) achieved: BTreeSet<FederateHandle>,
    failed: BTreeSet<FederateHandle>,
}

impl Point {
    fn announcement(&self, label: &str) -> wire::AnnounceSynchronizationPoint {
        let synchronization_point_label = label.to_owned();
        wire::AnnounceSynchronizationPoint { synchronization_point_label, user_supplied_tag: self.tag.clone() }
    }
}

impl Federation {
    pub(super) fn register_federation_synchronization_point(
        &mut self,
        who: FederateHandle,
        label: String,
        tag: Bytes,
        set: Vec<FederateHandle>,
    ) -> Outcome {
        self.limits.check_name("a synchronization point's label", &label)?;
        check_room!(self.limits, max_kept_tag_bytes, tag.len())?;
        check_room!(self.limits, max_synchronization_points, self.synchronization_points.len() + 1)?;
        set.iter().try_for_each(|member| self.ensure_issued(*member))?;
        let failure = if self.synchronization_points.contains_key(&label) {
            Some(Reason::SynchronizationPointLabelNotUnique)
        } else if set.iter().any(|member| !self.federates.contains_key(member) || self.is_observer(*member)) {
            Some(Reason::SynchronizationSetMemberNotJoined)
        } else {
            None
        };
        let synchronization_point_label = label.clone();
        if let Some(reason) = failure.map(Reason::into) {
            self.out
                .callback(who, wire::SynchronizationPointRegistrationFailed { synchronization_point_label, reason });
            return Ok(());
        }
        self.out.callback(who, wire::SynchronizationPointRegistrationSucceeded { synchronization_point_label });
        let open = set.is_empty();
        let moving = BTreeSet::from_iter(if open { self.participants() } else { set });
        let point = Point { tag, open, moving, achieved: BTreeSet::new(), failed: BTreeSet::new() };
        self.out.broadcast(point.moving.iter().copied(), point.announcement(&label));
        self.synchronization_points.insert(label, point);
        Ok(())
    }

    pub(super) fn synchronization_point_achieved(
        &mut self,
        who: FederateHandle,
        label: &str,
        success: bool,
    ) -> Outcome {
        let point = self.synchronization_points.get_mut(label).filter(|point| point.moving.contains(&who));
        let point = point.ok_or_else(|| {
            let label = quoted(label);
            exception!(
                SynchronizationPointLabelNotAnnounced,
                "{label} is not a point that this federate has yet to achieve"
            )
        })?;
        point.moving.remove(&who);
        point.achieved.insert(who);
        if !success {
            point.failed.insert(who);
        }
        if point.moving.is_empty() {
            self.complete_points();
        }
        Ok(())
    }

    pub(super) fn announce_points_to(&mut self, who: FederateHandle) {
        for (label, point) in self.synchronization_points.iter_mut().filter(|(_, point)| point.open) {
            point.moving.insert(who);
            self.out.callback(who, point.announcement(label));
        }
    }

    pub(super) fn leave_synchronization_points(&mut self, who: FederateHandle) {
        for point in self.synchronization_points.values_mut() {
            for set in [&mut point.moving, &mut point.achieved, &mut point.failed] {
                set.remove(&who);
            }
        }
        self.complete_points();
    }

    fn complete_points(&mut self) {
        for (label, point) in self.synchronization_points.extract_if(.., |_, point| point.moving.is_empty()) {
            let failed_to_sync_set = set_of(point.failed);
            let synchronized = wire::FederationSynchronized { synchronization_point_label: label, failed_to_sync_set };
            self.out.broadcast(point.achieved, synchronized);
        }
    }
}
