//! Joining, resigning and being lost.

use bytes::Bytes;
use rti_proto::catalog::quoted;
use rti_proto::fedpro::{self as wire, JoinResult, ResignAction, Response, Service};
use rti_proto::frame::Sequence;
use rti_proto::{AttributeHandle, FederateHandle, ObjectInstanceHandle, exception};

use super::federate::Federate;
use super::objects::DELETE_PRIVILEGE;
use super::outbox::Seat;
use super::support::FederateSwitches;
use super::{Dialect, Federation, Model, Outcome, SessionKey, is_observer_type};

/// A join whose modules are already read and merged.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Join {
    pub(crate) session: SessionKey,
    pub(crate) sequence: Sequence,
    /// The variant number of the call, which decides that of the response.
    pub(crate) service: u32,
    pub(crate) dialect: Dialect,
    /// Empty for a name of the RTI's choosing.
    pub(crate) name: String,
    pub(crate) kind: String,
    pub(crate) host: String,
    /// Whether it may use the MOM to act on other federates.
    pub(crate) may_manage: bool,
    /// The federation's current model with the joiner's modules, if it gave any.
    pub(crate) model: Option<Model>,
    /// The positions of those modules in the model's list.
    pub(crate) modules: Vec<usize>,
}

fn join_response(service: u32, result: Option<JoinResult>) -> Response {
    match service {
        wire::JoinFederationExecutionRequest::NUMBER => wire::JoinFederationExecutionResponse { result }.into(),
        wire::JoinFederationExecutionWithModulesRequest::NUMBER => {
            wire::JoinFederationExecutionWithModulesResponse { result }.into()
        }
        wire::JoinFederationExecutionWithNameRequest::NUMBER => {
            wire::JoinFederationExecutionWithNameResponse { result }.into()
        }
        _ => wire::JoinFederationExecutionWithNameAndModulesResponse { result }.into(),
    }
}

fn deletes_objects(action: ResignAction) -> bool {
    use ResignAction::*;
    matches!(action, DeleteObjects | DeleteObjectsThenDivest | CancelThenDeleteThenDivest)
}

impl Federation {
    pub(super) fn join(&mut self, join: Join) {
        if let Err(exception) = self.check_join(&join) {
            return self.out.refuse(join.session, join.dialect, join.sequence, exception);
        }
        self.last_federate += 1;
        let who = FederateHandle::new(self.last_federate);
        if let Some(model) = join.model {
            self.adopt_model(model);
        }
        let mut name = join.name;
        let mut made_up = (self.last_federate..).map(|number| format!("HLAfederate{number}"));
        if name.is_empty() {
            name = made_up.find(|name| self.federate_named(name).is_none()).unwrap_or_default();
        }
        let observes = is_observer_type(&join.kind);
        let role = if observes { " as an observer" } else { "" };
        self.out.log(format!("{} joined from {}{role}", quoted(&name), join.host));
        let (kind, host, modules) = (join.kind, join.host, join.modules);
        let switches = if observes { FederateSwitches::default() } else { FederateSwitches::of(&self.model.fom) };
        if switches.attribute_relevance {
            self.start_tracking_demand();
        }
        self.federates.insert(who, Federate { name, kind, host, modules, switches, ..Default::default() });
        self.out.seat(who, Seat::new(join.session, join.dialect));
        self.out.seats[&who].may_manage = join.may_manage;

        self.out.begin_call(who, Some(join.sequence));
        self.notify_catalog([who]);
        self.top_up_lease(who);
        if observes {
            self.admit_observer(who);
        } else {
            self.last_participant = who.get();
            self.announce_points_to(who);
            self.manage(who);
        }
        let logical_time_implementation_name = self.time_implementation.name().to_owned();
        let result = JoinResult { federate_handle: Some(who), logical_time_implementation_name };
        let response = self.out.encode(|out| join_response(join.service, Some(result)).encode(out));
        self.out.end_call(Some((join.sequence, response)));
    }

    fn check_join(&self, join: &Join) -> Outcome {
        // A save that hangs is just what an observer comes to look at.
        if !is_observer_type(&join.kind) {
            self.saving.ensure_idle()?;
        }
        self.limits.check_name("a federate name", &join.name)?;
        self.limits.check_name("a federate type", &join.kind)?;
        if self.federate_named(&join.name).is_some() {
            let (name, federation) = (quoted(&join.name), quoted(&self.name));
            return Err(exception!(FederateNameAlreadyInUse, "{name} is already a member of {federation}"));
        }
        crate::limits::check_room!(self.limits, max_federates, self.federates.len() + 1)
    }

    fn adopt_model(&mut self, model: Model) {
        let grew = model.catalog.tables() != self.catalog.tables();
        let has_new_modules = model.fom.modules().len() != self.model.fom.modules().len();
        self.switches.adopt(&self.model.fom, &model.fom);
        self.catalog = model.catalog.clone();
        self.model = model;
        if grew || has_new_modules {
            self.notify_catalog(self.everyone());
        }
        if grew {
            self.index_mom();
            self.index_control();
            if !self.observers.is_empty() {
                self.subscribe_observers_of_all();
            }
            // A class may have gained a dimension whose default range makes regions overlap, or keeps them apart.
            self.regions.associated_instances().into_iter().for_each(|instance| self.refresh_everyone(instance));
        }
    }

    pub(super) fn everyone(&self) -> Vec<FederateHandle> {
        self.federates.keys().copied().collect()
    }

    pub(super) fn federate_named(&self, name: &str) -> Option<FederateHandle> {
        self.federates.iter().find(|(_, federate)| federate.name == name).map(|(who, _)| *who)
    }

    pub(super) fn resign_federation_execution(&mut self, who: FederateHandle, action: ResignAction) -> Outcome {
        self.check_resign(who, action)?;
        self.out.log(format!("{} resigned", quoted(&self.federates[&who].name)));
        self.remove_federate(who, action);
        Ok(())
    }

    pub(super) fn check_resign(&self, who: FederateHandle, action: ResignAction) -> Outcome {
        use ResignAction::*;
        let cancels = matches!(action, CancelPendingOwnershipAcquisitions | CancelThenDeleteThenDivest);
        let divests =
            matches!(action, UnconditionallyDivestAttributes | DeleteObjectsThenDivest | CancelThenDeleteThenDivest);
        let known = &self.federates[&who].known;
        if !cancels {
            known.iter().try_for_each(|instance| self.ensure_not_acquiring(who, *instance, |_| true))?;
        }
        for &handle in known.iter().filter(|handle| !divests && !self.is_controlled(**handle)) {
            let instance = &self.objects.instances[&handle];
            let owned = instance.owned_by(who);
            if let Some(slot) = owned.iter().next()
                && !instance.deleted
                && !(deletes_objects(action) && owned.contains(DELETE_PRIVILEGE))
            {
                let attribute: AttributeHandle = self.catalog.attribute_at(instance.class, slot);
                let (what, action) = (self.describe_attribute(handle, attribute), action.as_str_name());
                return Err(exception!(FederateOwnsAttributes, "{action} would leave the federate owning {what}"));
            }
        }
        Ok(())
    }

    pub(super) fn lose(&mut self, session: SessionKey, fault: &str) {
        let Some(who) = self.out.federate_of(session) else { return };
        let federate = &self.federates[&who];
        self.out.log(format!("{} was lost and is resigned: {fault}", quoted(&federate.name)));
        let action = federate.switches.automatic_resign;
        if !self.is_observer(who) {
            self.report_loss(who, fault);
        }
        self.remove_federate(who, action);
    }

    /// Tells a member that it is being resigned without having asked.
    pub(super) fn tell_of_resignation(&mut self, who: FederateHandle, reason: &str) {
        // Evolved clients do not know the callback for it.
        match self.out.dialect(who) {
            Dialect::Evolved => self.out.callback(who, wire::ConnectionLost { fault_description: reason.into() }),
            _ => self.out.callback(who, wire::FederateResigned { reason_for_resign_description: reason.into() }),
        }
    }

    /// A resign that cannot fail: whatever the action leaves is cancelled or released.
    pub(super) fn remove_federate(&mut self, who: FederateHandle, action: ResignAction) {
        if let Some(seat) = self.out.vacate(who) {
            self.out.dismiss(seat);
        }
        self.fail_save_or_restore_for_resign(who);
        self.leave_control(who);
        let known: Vec<ObjectInstanceHandle> = self.federates[&who].known.iter().copied().collect();
        let last_messages = if deletes_objects(action) { self.last_queued_updates(who) } else { Default::default() };
        self.withdraw_declarations(who);
        for handle in known {
            self.withdraw_acquisitions(who, handle);
            let instance = &self.objects.instances[&handle];
            let owned = instance.owned_by(who);
            if deletes_objects(action) && owned.contains(DELETE_PRIVILEGE) && !instance.deleted {
                self.delete_behind(who, handle, &last_messages);
            } else {
                self.release(handle, &owned, &Bytes::new());
                self.forget(who, handle);
            }
        }
        self.delete_regions_of(who);
        self.leave_synchronization_points(who);
        self.schedule.remove(who, &self.federates[&who].clock);
        self.post.full.remove(&who);
        self.observers.remove(&who);
        let federate = self.federates.remove(&who).unwrap_or_default();
        federate.reserved_names.iter().for_each(|name| self.objects.names.release(name));
        self.stop_managing(who, &federate.managed);
    }
}
