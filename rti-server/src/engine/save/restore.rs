//! Restoring the federation from a save.

use std::collections::BTreeMap;

use bytes::Bytes;
use rti_proto::catalog::quoted;
use rti_proto::fedpro::{self as wire, RestoreFailureReason, RestoreStatus};
use rti_proto::partita::notice::Notice;
use rti_proto::partita::{KnownInstance, Restored};
use rti_proto::{FederateHandle, exception};
use serde::{Deserialize, Serialize};

use super::{Phase, Progress};
use crate::engine::{Dialect, Effect, Federation, Outcome};

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Restore {
    pub(super) label: String,
    /// Replaces the federation once every member has restored.
    saved: Federation,
    /// Each member's handle in the save, and whether it has finished.
    members: BTreeMap<FederateHandle, (FederateHandle, bool)>,
    failed: bool,
}

impl Federation {
    pub(in crate::engine) fn request_federation_restore(&mut self, who: FederateHandle, label: String) -> Outcome {
        self.saving.ensure_requestable()?;
        self.limits.check_name("a save's label", &label)?;
        let ticket = self.saving.next_ticket();
        self.out.effects.push(Effect::ReadSave { ticket, label: label.clone() });
        self.saving.phase = Phase::Fetching { label, requester: who, ticket };
        Ok(())
    }

    pub(in crate::engine) fn save_read(&mut self, ticket: u64, state: Result<Bytes, String>) {
        let Phase::Fetching { label, requester, ticket: awaited } = &self.saving.phase else { return };
        if *awaited != ticket {
            return;
        }
        let (label, requester) = (label.clone(), *requester);
        let saved =
            state.and_then(|state| Self::from_snapshot(&state).map_err(|fault| format!("it cannot be read: {fault}")));
        let pair = |mut saved: Self| {
            saved.dismiss_observers("");
            self.check_controlled_restore(requester, &saved).and_then(|()| Ok((self.pair_with(&saved)?, saved)))
        };
        match saved.and_then(pair) {
            Ok((members, saved)) => {
                self.finish_all_sweeps();
                self.out.callback(requester, wire::RequestFederationRestoreSucceeded { label: label.clone() });
                self.out.broadcast(self.participants(), wire::FederationRestoreBegun {});
                for (who, (restored, _)) in &members {
                    let (federate_name, post_restore_federate_handle) =
                        (saved.federates[restored].name.clone(), Some(*restored));
                    self.out.callback(
                        *who,
                        wire::InitiateFederateRestore {
                            label: label.clone(),
                            federate_name,
                            post_restore_federate_handle,
                        },
                    );
                }
                self.saving.phase = Phase::Restoring(Box::new(Restore { label, saved, members, failed: false }));
                self.reschedule_everyone();
            }
            Err(fault) => {
                self.saving.phase = Phase::Idle;
                self.out.log(format!("the save {} cannot be restored: {fault}", quoted(&label)));
                self.out.callback(requester, wire::RequestFederationRestoreFailed { label });
            }
        }
    }

    /// Pairs each member with a saved federate of its type, and of its name if there is one.
    fn pair_with(&self, saved: &Self) -> Result<BTreeMap<FederateHandle, (FederateHandle, bool)>, String> {
        if saved.time_implementation != self.time_implementation {
            return Err(format!("it uses {}", saved.time_implementation.name()));
        }
        let (mut free, mut members) = (saved.federates.iter().collect::<Vec<_>>(), BTreeMap::new());
        for by_name in [true, false] {
            for (who, member) in self.federates.iter() {
                let fits = |(_, other): &(_, &crate::engine::federate::Federate)| {
                    other.kind == member.kind && (!by_name || other.name == member.name)
                };
                if !members.contains_key(who)
                    && !self.is_observer(*who)
                    && let Some(position) = free.iter().position(fits)
                {
                    members.insert(*who, (*free.remove(position).0, false));
                }
            }
        }
        let unpaired = self.federates.iter().find(|(who, _)| !members.contains_key(who) && !self.is_observer(**who));
        match (unpaired, free.first()) {
            (Some((_, member)), _) => Err(format!("it has too few federates of the type {}", quoted(&member.kind))),
            (_, Some((_, missing))) => {
                Err(format!("too few federates of the type {} have joined", quoted(&missing.kind)))
            }
            _ => Ok(members),
        }
    }

    pub(in crate::engine) fn federate_restore_complete(&mut self, who: FederateHandle, success: bool) -> Outcome {
        self.saving.ensure_not_saving()?;
        let restore = if let Phase::Restoring(restore) = &mut self.saving.phase { Some(restore) } else { None };
        let Some(restore) = restore.filter(|restore| restore.members.get(&who).is_some_and(|(_, finished)| !finished))
        else {
            return Err(exception!(
                RestoreNotRequested,
                "the federate has not been told to restore, or has already finished"
            ));
        };
        restore.members.entry(who).and_modify(|(_, finished)| *finished = true);
        restore.failed |= !success;
        if restore.members.values().any(|(_, finished)| !finished) {
            return Ok(());
        }
        if restore.failed {
            self.fail_restore(RestoreFailureReason::FederateReportedFailureDuringRestore);
        } else if let Phase::Restoring(restore) = std::mem::take(&mut self.saving.phase) {
            self.become_saved(*restore);
        }
        Ok(())
    }

    fn become_saved(&mut self, Restore { label, mut saved, members, .. }: Restore) {
        // Nothing that an observer knows or subscribes to need exist in the save.
        self.out.broadcast(self.observers.clone(), wire::FederationRestored {});
        self.dismiss_observers("the federation has been restored");
        // What belongs to this run of the server carries on. Counters never go back, so no handle is used twice.
        saved.out = std::mem::take(&mut self.out);
        (saved.limits, saved.now) = (self.limits, self.now);
        saved.last_federate = saved.last_federate.max(self.last_federate);
        saved.last_number = saved.last_number.max(self.last_number);
        let last =
            if let Phase::Saving { save, .. } = std::mem::take(&mut saved.saving.phase) { Some(save) } else { None };
        saved.saving = Progress { last, last_ticket: self.saving.last_ticket, ..saved.saving };
        saved.saving.deferred.iter_mut().for_each(|deferred| deferred.restored = true);
        saved.find_full_inboxes();
        saved
            .objects
            .instances
            .values_mut()
            .filter_map(|instance| instance.extras.as_mut())
            .for_each(|extras| extras.next_reflections.clear());
        let seats: Vec<_> =
            members.iter().filter_map(|(old, (new, _))| Some((*old, *new, saved.out.vacate(*old)?))).collect();
        for (old, new, mut seat) in seats {
            (seat.leases, seat.last_lease_size) = Default::default();
            saved.out.seat(new, seat);
            saved.federates[&new].host = std::mem::take(&mut self.federates[&old].host);
        }
        *self = saved;

        self.out.log(format!("restored to {}", quoted(&label)));
        self.resume_mom();
        self.notify_catalog(self.everyone());
        self.everyone().into_iter().for_each(|who| self.notify_restored(who));
        self.out.broadcast(self.everyone(), wire::FederationRestored {});
        self.restart_control();
        self.reschedule_everyone();
    }

    /// Replaces all that an SDK session has been told.
    fn notify_restored(&mut self, who: FederateHandle) {
        if self.out.dialect(who) != Dialect::Sdk {
            return;
        }
        let federate = &self.federates[&who];
        let known =
            federate.known.iter().filter_map(|handle| Some((*handle, self.objects.known(who, *handle).ok()?.1)));
        let owning: Vec<_> =
            known.clone().filter(|(_, knower)| !knower.owned.is_empty()).map(|(handle, _)| handle).collect();
        let known_instances = known.map(|(handle, knower)| KnownInstance {
            object_instance: handle.get(),
            known_class: knower.class.get(),
            name: self.instance_name(handle).into_owned(),
        });
        let restored = Restored {
            federate: who.get(),
            federate_name: federate.name.clone(),
            known_instances: known_instances.collect(),
        };
        let classes: Vec<_> = federate.declarations.published.keys().copied().collect();
        let interactions = federate.declarations.published_interactions.clone();
        self.out.notice(who, &Notice::Restored(restored));
        self.top_up_lease(who);
        self.notify_time(who);
        classes.into_iter().for_each(|class| self.notify_publication(who, class));
        interactions.into_iter().for_each(|class| self.notify_interaction_publication(who, class));
        owning.into_iter().for_each(|instance| self.notify_ownership(who, instance));
    }

    /// The label of a restore that is under way, and the members that it waits for.
    pub(in crate::engine) fn awaited_by_restore(&self) -> Option<(&str, Vec<FederateHandle>)> {
        let Phase::Restoring(restore) = &self.saving.phase else { return None };
        let busy = restore.members.iter().filter(|(_, (_, finished))| !finished);
        Some((&restore.label, busy.map(|(who, _)| *who).collect()))
    }

    /// The federation stays as it was before the restore.
    pub(super) fn fail_restore(&mut self, reason: RestoreFailureReason) {
        self.saving.phase = Phase::Idle;
        self.out.broadcast(self.everyone(), wire::FederationNotRestored { reason: reason.into() });
        self.reschedule_everyone();
    }

    pub(in crate::engine) fn abort_federation_restore(&mut self) -> Outcome {
        if !matches!(self.saving.phase, Phase::Restoring(_)) {
            return Err(exception!(RestoreNotInProgress, "no restore has begun"));
        }
        self.fail_restore(RestoreFailureReason::RestoreAborted);
        Ok(())
    }

    pub(in crate::engine) fn query_federation_restore_status(&mut self, who: FederateHandle) -> Outcome {
        self.saving.ensure_not_saving()?;
        let status = |federate: &FederateHandle| {
            let (restored, status) = match &self.saving.phase {
                Phase::Fetching { requester, .. } if requester == federate => {
                    (*federate, RestoreStatus::FederateRestoreRequestPending)
                }
                Phase::Restoring(restore) => match restore.members[federate] {
                    (restored, false) => (restored, RestoreStatus::FederateRestoring),
                    (restored, true) => (restored, RestoreStatus::FederateWaitingForFederationToRestore),
                },
                _ => (*federate, RestoreStatus::NoRestoreInProgress),
            };
            wire::FederateRestoreStatus {
                pre_restore_handle: Some(*federate),
                post_restore_handle: Some(restored),
                restore_status: status.into(),
            }
        };
        let response = Some(wire::FederateRestoreStatusArray {
            federate_restore_status: self.participants().iter().map(status).collect(),
        });
        self.out.callback(who, wire::FederationRestoreStatusResponse { response });
        Ok(())
    }
}
