//! The protocol's objects: who may make, change and delete them, the values that are kept, and who knows them.

use bytes::Bytes;
use rti_proto::catalog::quoted;
use rti_proto::data::{Content, Subject};
use rti_proto::partita::Ownership;
use rti_proto::partita::notice::Notice;
use rti_proto::{AttributeHandle, FederateHandle, ObjectClassHandle, ObjectInstanceHandle, exception, fedpro as wire};

use super::message::{decode_text, encode_text};
use super::tree::{Access, Role};
use super::{Entry, Governor, Kind};
use crate::engine::mom::RTI;
use crate::engine::objects::{Instance, Slots};
use crate::engine::{Federation, Outcome};
use crate::limits::check_room;

/// What keeping a value costs besides its bytes.
const VALUE_OVERHEAD_BYTES: usize = 64;

/// Leave for an update, with the governor that its instance then has.
pub(in crate::engine) struct Permit(Governor);

impl Federation {
    pub(super) fn denial_of(&self, who: FederateHandle, handle: ObjectInstanceHandle) -> String {
        self.rules().denial(who, &quoted(&self.instance_name(handle)))
    }

    /// An instance of a kind by its name. One that the federate may not see is as unknown as one that does not exist.
    pub(super) fn find_visible(
        &self,
        who: FederateHandle,
        name: &str,
        kind: Option<Kind>,
    ) -> Result<ObjectInstanceHandle, String> {
        let handle = self.objects.names.instance(name).or_else(|| ObjectInstanceHandle::from_default_name(name));
        let is_it = |handle: &ObjectInstanceHandle| {
            let entry = self.rules().entries.get(handle).filter(|entry| entry.governor != Governor::Pending);
            entry.is_some_and(|entry| kind.is_none_or(|kind| kind == entry.kind)) && self.may_see(who, *handle)
        };
        let what = match kind {
            Some(Kind::Unit) => "unit",
            Some(Kind::Overlay) => "overlay",
            Some(Kind::Simulator) => "simulator",
            _ => "object",
        };
        handle.filter(is_it).ok_or_else(|| format!("the role can see no {what} {}", quoted(name)))
    }

    pub(super) fn find_writable(
        &self,
        who: FederateHandle,
        name: &str,
        kind: Kind,
    ) -> Result<ObjectInstanceHandle, String> {
        let handle = self.find_visible(who, name, Some(kind))?;
        if self.rules().access(who, handle) == Access::Write { Ok(handle) } else { Err(self.denial_of(who, handle)) }
    }

    pub(super) fn retained(&self, handle: ObjectInstanceHandle, attribute: &str) -> Option<&[u8]> {
        let class = self.objects.instances.get(&handle)?.class;
        let slot = self.catalog.slot(class, self.catalog.attribute_handle(class, attribute).ok()?)?;
        self.rules().entries.get(&handle)?.values.get(&slot).map(|value| &value[..])
    }

    #[inline]
    pub(in crate::engine) fn check_controlled_registration(
        &self,
        who: FederateHandle,
        class: ObjectClassHandle,
    ) -> Outcome {
        let Some((control, kind)) = self.control.as_ref().and_then(|it| Some((it, *it.kinds.get(&class)?))) else {
            return Ok(());
        };
        match (control.roles.get(&who), kind) {
            (Some(Role::Node(_)), Kind::Overlay | Kind::Graphic | Kind::DataRequest)
            | (Some(Role::Simulator), Kind::Simulator | Kind::Unit | Kind::Data) => Ok(()),
            _ => Err(exception!(
                ObjectClassNotPublished,
                "{}",
                control.denial(who, self.catalog.object_class_name(class))
            )),
        }
    }

    #[inline]
    pub(in crate::engine) fn note_controlled_registration(
        &mut self,
        keeper: FederateHandle,
        handle: ObjectInstanceHandle,
    ) {
        let Some(control) = &mut self.control else { return };
        if let Some(kind) = control.kinds.get(&self.objects.instances[&handle].class).copied() {
            let (readers, values) = Default::default();
            control.entries.insert(handle, Entry { kind, governor: Governor::Pending, keeper, readers, values });
        }
    }

    pub(super) fn register_node(&mut self, path: &str) -> Option<ObjectInstanceHandle> {
        let class = self.catalog.object_class_handle("PartitaControlled.PermissionNode").ok()?;
        let label = self.catalog.slot(class, self.catalog.attribute_handle(class, "Label").ok()?)?;
        let (handle, owned) =
            (ObjectInstanceHandle::new(self.next_number()), (0..self.catalog.attributes(class).len()).collect());
        self.objects.insert(handle, Instance { class, registrant: RTI, owned, ..Instance::default() });
        self.note_controlled_registration(RTI, handle);
        self.retain(handle, label, &encode_text(path));
        self.govern(handle, Governor::Public);
        self.refresh_everyone(handle);
        Some(handle)
    }

    /// Whether a federate may own an instance's attributes, and so update or delete it.
    fn may_own(&self, who: FederateHandle, handle: ObjectInstanceHandle) -> bool {
        self.rules().entries.get(&handle).is_some_and(|entry| {
            (matches!(entry.kind, Kind::Overlay | Kind::Graphic) || entry.keeper == who)
                && self.rules().access(who, handle) == Access::Write
        })
    }

    #[inline]
    pub(in crate::engine) fn check_controlled_acquisition(
        &self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
    ) -> Outcome {
        match !self.is_controlled(handle) || self.may_own(who, handle) {
            true => Ok(()),
            false => Err(exception!(AttributeNotPublished, "{}", self.denial_of(who, handle))),
        }
    }

    /// The governor that a federate may give an instance by naming it.
    fn governor_named(&self, who: FederateHandle, entry: &Entry, name: &str) -> Result<Governor, String> {
        let governor = match entry.kind {
            Kind::Node | Kind::Simulator => Governor::Public,
            Kind::Overlay => self.rules().ensure_writable(who, name).map(|()| Governor::Node(name.to_owned()))?,
            Kind::Unit => self.rules().find_node(name).map(|_| Governor::Node(name.to_owned()))?,
            Kind::Graphic => Governor::Instance(self.find_writable(who, name, Kind::Overlay)?),
            Kind::Data => Governor::Instance(self.find_writable(who, name, Kind::Unit)?),
            Kind::DataRequest => Governor::Instance(self.find_visible(who, name, Some(Kind::Unit))?),
        };
        let is_fixed = matches!(entry.kind, Kind::Data | Kind::DataRequest) && entry.governor != Governor::Pending;
        if is_fixed && governor != entry.governor {
            Err("it cannot go to another unit".to_owned())
        } else {
            Ok(governor)
        }
    }

    #[inline]
    pub(in crate::engine) fn check_controlled_update(
        &self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        content: &Content<'_>,
    ) -> Outcome<Option<Permit>> {
        if self.is_controlled(handle) { self.permit_update(who, handle, content).map(Some) } else { Ok(None) }
    }

    fn permit_update(
        &self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        content: &Content<'_>,
    ) -> Outcome<Permit> {
        let refuse = |fault: String| exception!(AttributeNotOwned, "{fault}");
        let entry = self.rules().entries.get(&handle).filter(|_| self.may_own(who, handle));
        let entry = entry.ok_or_else(|| refuse(self.denial_of(who, handle)))?;
        let mut governor = if entry.kind == Kind::Simulator { Governor::Public } else { entry.governor.clone() };
        let (class, mut growth) = (self.objects.instances[&handle].class, 0_usize);
        for (attribute, value) in content.values.iter().map(|(number, value)| (AttributeHandle::new(*number), value)) {
            let old = self.catalog.slot(class, attribute).and_then(|slot| entry.values.get(&slot));
            growth += old.map_or(value.len() + VALUE_OVERHEAD_BYTES, |old| value.len().saturating_sub(old.len()));
            if self.catalog.attribute_name(attribute) == "Governor" {
                let name = decode_text(value).ok_or_else(|| refuse("Governor is no HLAunicodeString".to_owned()))?;
                governor = self.governor_named(who, entry, &name).map_err(refuse)?;
            }
        }
        if governor == Governor::Pending {
            return Err(refuse(format!(
                "the first update of {} must have its Governor",
                quoted(&self.instance_name(handle))
            )));
        } else if growth > 0 {
            // A simulator has as much room again, for the units that it has been allowed already.
            let reserve = if self.rules().is_simulator(who) { self.limits.max_retained_bytes } else { 0 };
            check_room!(
                self.limits,
                max_retained_bytes,
                (self.rules().retained_bytes + growth).saturating_sub(reserve)
            )?;
        }
        Ok(Permit(governor))
    }

    fn retain(&mut self, handle: ObjectInstanceHandle, slot: usize, value: &[u8]) {
        let rules = self.rules_mut();
        let old = rules.entries[&handle].values.insert(slot, Bytes::copy_from_slice(value));
        rules.retained_bytes += value.len() + VALUE_OVERHEAD_BYTES;
        rules.retained_bytes -= old.map_or(0, |old| old.len() + VALUE_OVERHEAD_BYTES);
    }

    /// Gives the governor that it had.
    fn govern(&mut self, handle: ObjectInstanceHandle, governor: Governor) -> Governor {
        let rules = self.rules_mut();
        let old = std::mem::replace(&mut rules.entries[&handle].governor, governor.clone());
        for (governor, is_begun) in [(&old, false), (&governor, true)] {
            match governor {
                Governor::Node(path) => rules.count_use(path, is_begun),
                Governor::Instance(other) if is_begun => _ = rules.governed.insert((*other, handle)),
                Governor::Instance(other) => _ = rules.governed.remove(&(*other, handle)),
                Governor::Public if !is_begun => _ = rules.simulators.remove(&handle),
                Governor::Public if rules.entries[&handle].kind == Kind::Simulator => {
                    _ = rules.simulators.insert(handle, 0)
                }
                _ => {}
            }
        }
        old
    }

    /// Keeps an update's values, and settles who may see its instance, before the update is routed.
    pub(in crate::engine) fn note_controlled_update(
        &mut self,
        handle: ObjectInstanceHandle,
        content: &Content<'_>,
        Permit(governor): Permit,
    ) {
        let class = self.objects.instances[&handle].class;
        for (attribute, value) in &content.values {
            self.catalog
                .slot(class, AttributeHandle::new(*attribute))
                .into_iter()
                .for_each(|slot| self.retain(handle, slot, value));
        }
        if self.rules().entries[&handle].governor != governor {
            self.rules_mut().is_introducing = self.govern(handle, governor) == Governor::Pending;
            self.judge(handle);
            self.rules_mut().is_introducing = false;
        }
    }

    /// The RTI has every value of a controlled instance, so each attribute can be in scope without an owner.
    #[inline]
    pub(in crate::engine) fn slots_in_custody(&self, instance: &Instance) -> Option<Slots> {
        self.is_controlled_class(instance.class).then(|| (0..self.catalog.attributes(instance.class).len()).collect())
    }

    /// Gives a federate the kept values of those of some attributes that are in scope for it.
    pub(in crate::engine) fn provide_retained(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        slots: &Slots,
    ) {
        let (Ok((instance, knower)), Some(entry)) =
            (self.objects.known(who, handle), self.rules().entries.get(&handle))
        else {
            return;
        };
        let (class, wanted) = (knower.class, slots.intersection(&knower.scope));
        let kept = entry.values.iter().filter(|(slot, _)| wanted.contains(**slot));
        let kept: Vec<_> =
            kept.map(|(slot, value)| (self.catalog.attribute_at(instance.class, *slot).get(), value.clone())).collect();
        if !kept.is_empty() {
            let values = kept.iter().map(|(attribute, value)| (*attribute, &value[..])).collect();
            self.reflect_as_rti(&Content::new(Subject::Update(handle), values, &[]), who, class);
        }
    }

    /// An instance comes into view with its values. An attribute that its owner has just lost brings none: the update
    /// that took it is about to.
    pub(in crate::engine) fn provide_what_is_new(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        before: &Slots,
    ) {
        let has_updated = self.objects.known(who, handle).is_ok_and(|(_, knower)| knower.has_updated);
        if self.is_controlled(handle) && !self.rules().is_introducing && !has_updated {
            let scope = self.objects.known(who, handle).map(|(_, knower)| knower.scope.difference(before));
            self.provide_retained(who, handle, &scope.unwrap_or_default());
        }
    }

    pub(super) fn governed_by(&self, handle: ObjectInstanceHandle) -> Vec<ObjectInstanceHandle> {
        let range = (handle, ObjectInstanceHandle::new(0))..=(handle, ObjectInstanceHandle::new(u64::MAX));
        self.rules().governed.range(range).map(|(_, governed)| *governed).collect()
    }

    /// Takes from a federate what its access to an instance no longer covers.
    fn restrict(&mut self, who: FederateHandle, handle: ObjectInstanceHandle) {
        let (Ok((instance, knower)), Some(entry)) =
            (self.objects.known(who, handle), self.rules().entries.get(&handle))
        else {
            return;
        };
        if entry.kind == Kind::DataRequest && entry.keeper == who && !self.may_own(who, handle) {
            return self.discard(handle, None);
        } else if !self.may_own(who, handle) && (!knower.owned.is_empty() || instance.transfers().next().is_some()) {
            self.dispossess(who, handle, None);
        }
        if !self.may_see(who, handle) {
            let removal = wire::RemoveObjectInstance {
                object_instance: Some(handle),
                producing_federate: Some(RTI),
                ..Default::default()
            };
            self.out.callback(who, removal);
            self.federates[&who].traffic.removed += 1;
            self.forget(who, handle);
        }
    }

    /// Makes an instance, and what it governs, appear and disappear as the permissions now say.
    pub(super) fn judge(&mut self, handle: ObjectInstanceHandle) {
        for handle in [handle].into_iter().chain(self.governed_by(handle)) {
            let knowers: Vec<_> =
                self.objects.instances[&handle].knowers.iter().map(|knower| knower.federate).collect();
            knowers.into_iter().for_each(|who| self.restrict(who, handle));
            if self.rules().entries.contains_key(&handle) {
                self.refresh_everyone(handle);
            }
        }
    }

    pub(super) fn judge_all_for(&mut self, who: FederateHandle) {
        let mut all: Vec<_> = self
            .rules()
            .entries
            .iter()
            .map(|(handle, it)| (matches!(it.governor, Governor::Instance(_)), *handle))
            .collect();
        // A governor appears before what it governs.
        all.sort_unstable();
        for (_, handle) in all {
            self.restrict(who, handle);
            if self.rules().entries.contains_key(&handle) {
                self.refresh(handle, [who]);
            }
        }
    }

    /// Deletes an instance and what it governs. Each knower is told, but for the deleter of the instance itself.
    pub(super) fn discard(&mut self, handle: ObjectInstanceHandle, deleter: Option<FederateHandle>) {
        self.governed_by(handle).into_iter().for_each(|governed| self.discard(governed, None));
        self.govern(handle, Governor::Pending);
        let rules = self.rules_mut();
        let values = rules.entries.swap_remove(&handle).into_iter().flat_map(|entry| entry.values.into_values());
        rules.retained_bytes -= values.map(|value| value.len() + VALUE_OVERHEAD_BYTES).sum::<usize>();
        for owner in self.objects.instances[&handle].knowers.iter().filter(|knower| !knower.owned.is_empty()) {
            let nothing = Ownership { object_instance: handle.get(), object_class: owner.class.get(), rights: None };
            self.out.notice(owner.federate, &Notice::Ownership(nothing));
        }
        self.delete_behind(deleter.unwrap_or(RTI), handle, &Default::default());
    }

    /// Write access is enough, without the privilege. It has no time, and so cannot be retracted.
    pub(in crate::engine) fn delete_controlled(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
    ) -> Outcome {
        self.objects.known(who, handle)?;
        if !self.may_own(who, handle) {
            return Err(exception!(DeletePrivilegeNotHeld, "{}", self.denial_of(who, handle)));
        }
        self.discard(handle, Some(who));
        Ok(())
    }

    /// Whatever a leaver's resign action says, its drawings stay and its other objects go.
    pub(in crate::engine) fn leave_control(&mut self, who: FederateHandle) {
        if self.control.is_none() {
            return;
        }
        for handle in self.federates[&who].known.iter().copied().collect::<Vec<_>>() {
            let Some(entry) = self.rules().entries.get(&handle) else { continue };
            let is_drawing = matches!(entry.kind, Kind::Overlay | Kind::Graphic) && entry.governor != Governor::Pending;
            if entry.keeper == who && !is_drawing {
                self.discard(handle, Some(who))
            } else {
                self.dispossess(who, handle, None)
            }
        }
        let rules = self.rules_mut();
        if rules.roles.remove(&who) == Some(Role::Simulator) {
            rules.entries.values_mut().for_each(|entry| _ = entry.readers.remove(&who));
        }
        self.forget_checks_of(who);
        self.end_requests_of(who);
    }
}
