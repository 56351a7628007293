//! Saving the federation.
//!
//! Every member is told to save at the same moment, when each constrained one is waiting for a grant and has had its
//! messages up to the save's time. From then until the outcome nothing in the federation changes.

mod restore;

use std::collections::BTreeMap;

use bytes::Bytes;
use rti_proto::catalog::quoted;
use rti_proto::fedpro::{self as wire, RestoreFailureReason, SaveFailureReason, SaveStatus};
use rti_proto::wire::open_envelope;
use rti_proto::{EncodedTime, FederateHandle, exception};
use serde::{Deserialize, Serialize};

use super::time::Time;
use super::{Effect, Federation, Mode, Outcome};
use crate::limits::check_room;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Save {
    pub(super) label: String,
    pub(super) time: Option<Time>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
enum Phase {
    #[default]
    Idle,
    Saving {
        save: Save,
        statuses: BTreeMap<FederateHandle, SaveStatus>,
        failed: bool,
        /// The ticket of the write, once every member has finished.
        writing: Option<u64>,
    },
    /// The save to restore is being read. That blocks nothing but other saves and restores.
    Fetching {
        label: String,
        requester: FederateHandle,
        ticket: u64,
    },
    Restoring(Box<restore::Restore>),
}

/// A call that the SDK posted before it heard of the save. Its sender's own save counts it as made, so ours must
/// hold it too.
#[derive(Debug, Serialize, Deserialize)]
struct Deferred {
    who: FederateHandle,
    mode: Mode,
    request: Bytes,
    /// It comes from a restored save, so its sequence number means nothing to today's session.
    restored: bool,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    phase: Phase,
    /// A save that has been asked for and not yet initiated.
    requested: Option<Save>,
    pub(super) last: Option<Save>,
    deferred: Vec<Deferred>,
    deferred_bytes: usize,
    last_ticket: u64,
}

impl Progress {
    #[inline]
    pub(super) fn is_under_way(&self) -> bool {
        matches!(self.phase, Phase::Saving { .. } | Phase::Restoring(_))
    }

    pub(super) fn is_saving(&self) -> bool {
        matches!(self.phase, Phase::Saving { .. })
    }

    pub(super) fn requested(&self) -> Option<&Save> {
        self.requested.as_ref()
    }

    pub(super) fn ensure_idle(&self) -> Outcome {
        self.ensure_not_saving().and(self.ensure_not_restoring())
    }

    pub(super) fn ensure_not_saving(&self) -> Outcome {
        let Phase::Saving { save, .. } = &self.phase else { return Ok(()) };
        Err(exception!(SaveInProgress, "the federation is being saved as {}", quoted(&save.label)))
    }

    pub(super) fn ensure_not_restoring(&self) -> Outcome {
        let Phase::Restoring(restore) = &self.phase else { return Ok(()) };
        Err(exception!(RestoreInProgress, "the federation is being restored to {}", quoted(&restore.label)))
    }

    /// Refuses another request while a save is being fetched, too.
    fn ensure_requestable(&self) -> Outcome {
        if let Phase::Fetching { label, .. } = &self.phase {
            return Err(exception!(RestoreInProgress, "a restore to {} has been requested", quoted(label)));
        }
        self.ensure_idle()
    }

    fn next_ticket(&mut self) -> u64 {
        self.last_ticket += 1;
        self.last_ticket
    }
}

impl Federation {
    fn reschedule_everyone(&mut self) {
        self.everyone().into_iter().for_each(|who| self.reschedule(who));
    }

    pub(super) fn request_federation_save(
        &mut self,
        who: FederateHandle,
        label: String,
        time: Option<EncodedTime>,
    ) -> Outcome {
        self.saving.ensure_requestable()?;
        self.limits.check_name("a save's label", &label)?;
        let (kind, clock) = (self.time_implementation, &self.federates[&who].clock);
        let time = time.map(|time| Time::decode(time, kind)).transpose()?;
        if let Some(time) = time {
            let (floor, galt) = (clock.send_floor(kind), self.galt(who));
            if (clock.regulating && !floor.allows(time)) || time < clock.granted {
                let (time, floor) = (time.value(kind), floor.time.max(clock.granted).value(kind));
                return Err(exception!(
                    LogicalTimeAlreadyPassed,
                    "{time} is too early to save at: the federate has promised {floor}"
                ));
            }
            if let Some(galt) = galt.filter(|galt| !clock.regulating && time <= galt.time) {
                let (time, galt) = (time.value(kind), galt.time.value(kind));
                return Err(exception!(FederateUnableToUseTime, "{time} is not after the federate's GALT, {galt}"));
            }
        }
        self.saving.requested = Some(Save { label, time });
        self.reschedule_everyone();
        Ok(())
    }

    #[inline]
    pub(super) fn initiate_save_if_ready(&mut self) {
        let is_due = self.saving.requested.is_some() && matches!(self.saving.phase, Phase::Idle);
        if !is_due || !self.federates.keys().all(|who| self.is_ready_to_save(*who)) {
            return;
        }
        let participants = self.participants();
        let Some(save) = self.saving.requested.take() else { return };
        if participants.is_empty() {
            let reason = SaveFailureReason::FederateResignedDuringSave.into();
            return self.out.broadcast(self.everyone(), wire::FederationNotSaved { reason });
        }
        self.finish_all_sweeps();
        let label = save.label.clone();
        match save.time {
            None => self.out.broadcast(participants.clone(), wire::InitiateFederateSave { label }),
            Some(time) => self.out.broadcast(
                participants.clone(),
                wire::InitiateFederateSaveWithTime { label, time: Some(time.encoded()) },
            ),
        }
        let statuses = participants.iter().map(|who| (*who, SaveStatus::FederateInstructedToSave)).collect();
        self.saving.phase = Phase::Saving { save, statuses, failed: false, writing: None };
        self.reschedule_everyone();
    }

    /// Moves a federate on from one save status to the next, and gives whether it had the first.
    fn step_save(&mut self, who: FederateHandle, from: SaveStatus, to: SaveStatus) -> Outcome<bool> {
        self.saving.ensure_not_restoring()?;
        let Phase::Saving { statuses, .. } = &mut self.saving.phase else { return Ok(false) };
        Ok(statuses.get_mut(&who).filter(|status| **status == from).map(|status| *status = to).is_some())
    }

    pub(super) fn federate_save_begun(&mut self, who: FederateHandle) -> Outcome {
        match self.step_save(who, SaveStatus::FederateInstructedToSave, SaveStatus::FederateSaving)? {
            true => Ok(()),
            false => Err(exception!(SaveNotInitiated, "the federate has not been told to save, or has already begun")),
        }
    }

    pub(super) fn federate_save_complete(&mut self, who: FederateHandle, success: bool) -> Outcome {
        let finished = SaveStatus::FederateWaitingForFederationToSave;
        if !self.step_save(who, SaveStatus::FederateSaving, finished)? {
            return Err(exception!(
                FederateHasNotBegunSave,
                "the federate is not saving: federateSaveBegun comes first"
            ));
        }
        let Phase::Saving { save, statuses, failed, .. } = &mut self.saving.phase else { return Ok(()) };
        *failed |= !success;
        if statuses.values().any(|status| *status != finished) {
            return Ok(());
        }
        if *failed {
            self.end_save(Err(SaveFailureReason::FederateReportedFailureDuringSave));
            return Ok(());
        }
        let (label, ticket) = (save.label.clone(), self.saving.next_ticket());
        if let Phase::Saving { writing, .. } = &mut self.saving.phase {
            *writing = Some(ticket);
        }
        match self.saved_state() {
            Ok(state) => self.out.effects.push(Effect::WriteSave { ticket, label, state }),
            Err(fault) => self.save_written(ticket, Err(fault)),
        }
        Ok(())
    }

    /// Everything but the connections.
    fn saved_state(&mut self) -> Result<Bytes, String> {
        let out = std::mem::take(&mut self.out);
        let state = self.snapshot();
        self.out = out;
        state
    }

    /// The whole state, with its field names, so that a later version can read it.
    pub(super) fn snapshot(&self) -> Result<Bytes, String> {
        rmp_serde::to_vec_named(self).map(Bytes::from).map_err(|error| error.to_string())
    }

    pub(super) fn from_snapshot(snapshot: &[u8]) -> Result<Self, String> {
        rmp_serde::from_slice(snapshot).map_err(|error| error.to_string())
    }

    pub(super) fn save_written(&mut self, ticket: u64, result: Result<(), String>) {
        if matches!(self.saving.phase, Phase::Saving { writing: Some(awaited), .. } if awaited == ticket) {
            let result = result.map_err(|fault| self.out.log(format!("a save could not be written: {fault}")));
            self.end_save(result.map_err(|()| SaveFailureReason::RtiUnableToSave));
        }
    }

    fn end_save(&mut self, result: Result<(), SaveFailureReason>) {
        let phase = std::mem::take(&mut self.saving.phase);
        match (result, phase) {
            (Ok(()), Phase::Saving { save, .. }) => {
                self.out.log(format!("saved as {}", quoted(&save.label)));
                self.saving.last = Some(save);
                self.out.broadcast(self.everyone(), wire::FederationSaved {});
            }
            (result, _) => {
                let reason = result.err().unwrap_or(SaveFailureReason::RtiDetectedFailureDuringSave).into();
                self.out.broadcast(self.everyone(), wire::FederationNotSaved { reason });
            }
        }
        self.reschedule_everyone();
    }

    /// A save whose file is being written is past aborting: its outcome is the write's.
    pub(super) fn abort_federation_save(&mut self) -> Outcome {
        match self.saving.phase {
            Phase::Saving { writing: None, .. } => self.end_save(Err(SaveFailureReason::SaveAborted)),
            Phase::Saving { .. } => {}
            _ => return Err(exception!(SaveNotInProgress, "no save has been initiated")),
        }
        Ok(())
    }

    pub(super) fn query_federation_save_status(&mut self, who: FederateHandle) -> Outcome {
        self.saving.ensure_not_restoring()?;
        let status = |federate: &FederateHandle| {
            let status =
                if let Phase::Saving { statuses, .. } = &self.saving.phase { statuses.get(federate) } else { None };
            let save_status = status.copied().unwrap_or(SaveStatus::NoSaveInProgress).into();
            wire::FederateHandleSaveStatusPair { federate_handle: Some(*federate), save_status }
        };
        let federate_handle_save_status_pair = self.participants().iter().map(status).collect();
        let response = Some(wire::FederateHandleSaveStatusPairArray { federate_handle_save_status_pair });
        self.out.callback(who, wire::FederationSaveStatusResponse { response });
        Ok(())
    }

    /// The label of a save that is requested or under way, and the members that it waits for.
    pub(super) fn awaited_by_save(&self) -> Option<(&str, Vec<FederateHandle>)> {
        if let Phase::Saving { save, statuses, .. } = &self.saving.phase {
            let busy = statuses.iter().filter(|(_, status)| **status != SaveStatus::FederateWaitingForFederationToSave);
            return Some((&save.label, busy.map(|(who, _)| *who).collect()));
        }
        let label = &self.saving.requested.as_ref()?.label;
        Some((label, self.federates.keys().copied().filter(|who| !self.is_ready_to_save(*who)).collect()))
    }

    /// Whether a save is under way, or is requested for as soon as may be.
    pub(crate) fn is_about_to_save(&self) -> bool {
        self.saving.is_saving() || self.saving.requested.as_ref().is_some_and(|save| save.time.is_none())
    }

    pub(super) fn fail_save_or_restore_for_resign(&mut self, who: FederateHandle) {
        match self.saving.phase {
            Phase::Fetching { requester, .. } if requester == who => self.saving.phase = Phase::Idle,
            _ if self.is_observer(who) => {}
            Phase::Saving { writing: None, .. } => self.end_save(Err(SaveFailureReason::FederateResignedDuringSave)),
            Phase::Restoring(_) => self.fail_restore(RestoreFailureReason::FederateResignedDuringRestore),
            _ => {}
        }
        // What the federate posted before it resigned must still take effect.
        let own: Vec<_> = self.saving.deferred.extract_if(.., |deferred| deferred.who == who).collect();
        own.into_iter().for_each(|deferred| self.replay(deferred));
    }

    /// Keeps a posted call until the save or restore has ended, and refuses any other.
    pub(super) fn defer_or_refuse(&mut self, who: FederateHandle, mode: Mode, request: &[u8]) -> Outcome {
        // What is set aside is saved too.
        if !matches!(mode, Mode::Posted { .. }) || self.may_hold_password(request) {
            return self.saving.ensure_idle();
        }
        let size = request.len() + size_of::<Deferred>();
        check_room!(self.limits, max_queued_bytes, self.saving.deferred_bytes + size)?;
        self.saving.deferred_bytes += size;
        self.saving.deferred.push(Deferred { who, mode, request: Bytes::copy_from_slice(request), restored: false });
        Ok(())
    }

    #[inline]
    pub(super) fn replay_deferred_calls(&mut self) {
        if self.saving.deferred_bytes > 0 && !self.saving.is_under_way() {
            self.saving.deferred_bytes = 0;
            for deferred in std::mem::take(&mut self.saving.deferred) {
                self.replay(deferred);
                self.grant_what_is_due();
            }
        }
    }

    fn replay(&mut self, Deferred { who, mode, request, restored }: Deferred) {
        let (Ok(opened), Mode::Posted { sequence, .. }) = (open_envelope(&request), mode) else { return };
        if self.federates.contains_key(&who)
            && let Err(exception) = self.invoke_whole(who, opened, &request, mode)
            && !restored
        {
            let refusal = self.encode_refusal(opened.0, exception);
            self.out.late_response(who, sequence, refusal);
        }
    }
}
