//! Ownership of a proxy's attributes.

use std::collections::{BTreeMap, BTreeSet};

use rti_proto::{AttributeHandle, ObjectInstanceHandle};

use super::object::Link;
use super::pump::Chore;
use super::{Event, Object, ObjectId, Transfer, World};
use crate::mapping::Direction;
use crate::mapping::plan::Join;
use crate::schema::{Number, PRIVILEGE};
use crate::{Callback, Result};

type Policy = Box<dyn FnMut(&Object, &[String]) -> bool + Send>;

/// Attributes of the FOM, by their instances.
type Carriers = BTreeMap<ObjectInstanceHandle, Vec<AttributeHandle>>;

#[derive(Default)]
pub(super) struct Transfers {
    /// What the present wait still lacks an answer for.
    pending: BTreeSet<(ObjectInstanceHandle, AttributeHandle)>,
    has_failed: bool,
    policy: Option<Policy>,
}

impl Transfers {
    fn await_answers(&mut self, carriers: &Carriers) {
        self.pending = carriers.iter().flat_map(|(handle, all)| all.iter().map(|it| (*handle, *it))).collect();
        self.has_failed = false;
    }

    /// Gives whether any of them was being waited for.
    fn settle(&mut self, handle: ObjectInstanceHandle, attributes: &[AttributeHandle], has_failed: bool) -> bool {
        let was_awaited = attributes.iter().filter(|attribute| self.pending.remove(&(handle, **attribute))).count() > 0;
        self.has_failed |= was_awaited && has_failed;
        was_awaited
    }

    pub(super) fn note_removal(&mut self, handle: ObjectInstanceHandle) {
        self.has_failed |= self.pending.extract_if(.., |(instance, _)| *instance == handle).count() > 0;
    }

    pub(super) fn call_off(&mut self) {
        self.has_failed |= !std::mem::take(&mut self.pending).is_empty();
    }
}

impl Link {
    /// The attributes of the link's instance that carry a member.
    fn carriers(&self, member: Number) -> impl Iterator<Item = Number> {
        let has_own_instance = !matches!(self.binding.join, Join::SomHost(_));
        self.binding
            .targets(Direction::Forward, [member])
            .chain((member == PRIVILEGE && has_own_instance).then_some(PRIVILEGE))
    }
}

/// Ownership. [`ALL`](super::ALL) stands for each attribute that the federate publishes, and the right to delete.
impl World {
    /// Whether the federate owns an attribute.
    pub fn owns(&self, id: ObjectId, attribute: &str) -> Result<bool> {
        let object = self.object(id)?;
        Ok(self.may_send(object, object.class.require(attribute)?.number, false))
    }

    /// Asks for attributes, and waits for their owners. Gives `false` if an owner denies the request or the object goes;
    /// the federate keeps whatever it did get.
    ///
    /// An owner that is waiting for this federate's time to advance can answer only by [policy](Self::answer_release_requests).
    pub async fn acquire(
        &mut self,
        id: ObjectId,
        attributes: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<bool> {
        let carriers = self.carriers(id, attributes, false)?;
        self.transfers.await_answers(&carriers);
        for (handle, attributes) in carriers {
            self.federate.attribute_ownership_acquisition(handle, attributes, b"").await?;
        }
        self.await_transfer().await
    }

    /// Takes attributes that nobody owns or that are on offer. Gives whether it got them all.
    pub async fn acquire_if_available(
        &mut self,
        id: ObjectId,
        attributes: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<bool> {
        let carriers = self.carriers(id, attributes, false)?;
        self.transfers.await_answers(&carriers);
        for (handle, attributes) in carriers {
            self.federate.attribute_ownership_acquisition_if_available(handle, attributes, b"").await?;
        }
        self.await_transfer().await
    }

    /// Offers attributes, and waits until other federates have taken them all. Gives `false` if the object goes first.
    pub async fn divest(
        &mut self,
        id: ObjectId,
        attributes: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<bool> {
        let carriers = self.carriers(id, attributes, true)?;
        self.transfers.await_answers(&carriers);
        for (handle, attributes) in carriers {
            self.federate.negotiated_attribute_ownership_divestiture(handle, attributes, b"").await?;
        }
        self.await_transfer().await
    }

    /// Gives attributes up at once, whether or not anyone takes them.
    pub async fn abandon(&mut self, id: ObjectId, attributes: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        let carriers = self.carriers(id, attributes, true)?;
        self.send_changes().await?;
        for (handle, attributes) in carriers {
            self.federate.unconditional_attribute_ownership_divestiture(handle, attributes, b"").await?;
        }
        Ok(())
    }

    /// Grants an [`Event::ReleaseRequested`], after sending what has changed.
    pub async fn release(&mut self, request: &Transfer) -> Result<()> {
        for (handle, attributes) in self.carriers(request.object, &request.attributes, true)? {
            self.hand_over(handle, attributes).await?;
        }
        Ok(())
    }

    /// Refuses an [`Event::ReleaseRequested`].
    pub async fn deny(&mut self, request: &Transfer) -> Result<()> {
        for (handle, attributes) in self.carriers(request.object, &request.attributes, true)? {
            self.federate.attribute_ownership_release_denied(handle, attributes, b"").await?;
        }
        Ok(())
    }

    /// Has requests for attributes granted or denied at once by this function, in place of an event. Attributes whose
    /// `ownership` in the SOM is `NoTransfer` or `Acquire` are always denied, without asking.
    pub fn answer_release_requests(&mut self, policy: impl FnMut(&Object, &[String]) -> bool + Send + 'static) {
        self.transfers.policy = Some(Box::new(policy));
    }

    async fn await_transfer(&mut self) -> Result<bool> {
        self.work_until(|world| world.transfers.pending.is_empty().then_some(!world.transfers.has_failed)).await
    }

    /// Whether the federate owns all that carries a member. What the mapping leaves out belongs to the creator.
    #[inline]
    pub(super) fn may_send(&self, object: &Object, member: Number, may_take: bool) -> bool {
        let (mirror, mut is_carried) = (&self.federate.connection.lock().mirror, false);
        let is_published = || self.declarations.publishes(&object.class, member);
        for link in &object.links {
            for carrier in link.carriers(member) {
                is_carried = true;
                let can_be_taken =
                    || may_take && link.binding.fom.class.member(carrier).is_some_and(|it| it.is_taken_on_update);
                let is_allowed = match link.instance {
                    Some(handle) => mirror.owns(handle, carrier) || (can_be_taken() && is_published()),
                    None => is_published() && mirror.owns(object.handle(), PRIVILEGE),
                };
                if !is_allowed {
                    return false;
                }
            }
        }
        is_carried || object.is_local
    }

    /// What carries the attributes, as far as the federate owns it, or as far as it does not.
    fn carriers(
        &self,
        id: ObjectId,
        names: impl IntoIterator<Item = impl AsRef<str>>,
        are_owned: bool,
    ) -> Result<Carriers> {
        let object = self.object(id)?;
        let mut members = names
            .into_iter()
            .map(|name| Ok(object.class.require(name.as_ref())?.number))
            .collect::<Result<Vec<_>>>()?;
        if members.is_empty() {
            let published =
                object.class.valued().map(|it| it.number).filter(|it| self.declarations.publishes(&object.class, *it));
            members.extend(published.chain([PRIVILEGE]));
        }
        let (mirror, mut carriers) = (&self.federate.connection.lock().mirror, Carriers::new());
        for (link, handle) in object.links.iter().filter_map(|link| Some((link, link.instance?))) {
            let numbers = BTreeSet::from_iter(members.iter().flat_map(|member| link.carriers(*member)));
            let wanted: Vec<_> = numbers
                .into_iter()
                .filter(|it| mirror.owns(handle, *it) == are_owned)
                .map(AttributeHandle::new)
                .collect();
            carriers.extend((!wanted.is_empty()).then_some((handle, wanted)));
        }
        Ok(carriers)
    }

    pub(super) async fn hand_over(
        &mut self,
        handle: ObjectInstanceHandle,
        attributes: Vec<AttributeHandle>,
    ) -> Result<()> {
        self.send_changes().await?;
        self.federate.attribute_ownership_divestiture_if_wanted(handle, attributes, b"").await.map(drop)
    }

    pub(super) async fn confirm(
        &mut self,
        handle: ObjectInstanceHandle,
        attributes: Vec<AttributeHandle>,
    ) -> Result<()> {
        self.send_changes().await?;
        self.federate.confirm_divestiture(handle, attributes.clone(), b"").await?;
        self.transfers.settle(handle, &attributes, false);
        Ok(())
    }

    /// The members of each of an instance's users that an attribute of it carries.
    fn carried(&self, handle: ObjectInstanceHandle, attribute: AttributeHandle) -> Vec<(&Object, Number)> {
        let users =
            self.instances.get(&handle).into_iter().flat_map(|instance| &instance.users).map(|(id, _)| &self[*id]);
        let mut carried = Vec::new();
        for object in users {
            for link in object.links.iter().filter(|link| link.instance == Some(handle)) {
                let members =
                    object.class.members.iter().filter(|it| link.carriers(it.number).any(|it| it == attribute.get()));
                carried.extend(members.map(|member| (object, member.number)));
            }
        }
        carried
    }

    fn transfers_of(&self, handle: ObjectInstanceHandle, attributes: &[AttributeHandle]) -> Vec<Transfer> {
        let mut by_object = BTreeMap::<_, BTreeSet<_>>::new();
        for (object, member) in attributes.iter().flat_map(|attribute| self.carried(handle, *attribute)) {
            by_object.entry(object.id).or_default().insert(object.class.member_name(member).to_owned());
        }
        by_object
            .into_iter()
            .map(|(object, names)| Transfer { object, attributes: names.into_iter().collect() })
            .collect()
    }

    fn take_release_request(&mut self, handle: ObjectInstanceHandle, attributes: Vec<AttributeHandle>) {
        let may_go = |attribute: &AttributeHandle| {
            let carried = self.carried(handle, *attribute);
            // A constant of the mapping carries nothing, and nobody could be asked about it.
            !carried.is_empty()
                && carried.iter().all(|(object, it)| object.class.member(*it).is_some_and(|it| it.may_be_divested))
        };
        let (open, mut denied): (Vec<_>, Vec<_>) = attributes.into_iter().partition(may_go);
        let requests = self.transfers_of(handle, &open);
        match &mut self.transfers.policy {
            _ if open.is_empty() => {}
            None => requests.into_iter().for_each(|request| self.emit(Event::ReleaseRequested(request))),
            Some(policy) => {
                match requests.iter().all(|request| policy(&self.objects[request.object], &request.attributes)) {
                    true => self.chores.push_back(Chore::Release(handle, open)),
                    false => denied.extend(open),
                }
            }
        }
        self.chores.extend((!denied.is_empty()).then_some(Chore::Deny(handle, denied)));
    }

    /// Gives the callback back unless it is about a transfer.
    pub(super) fn take_transfer(&mut self, callback: Callback) -> Option<Callback> {
        match callback {
            Callback::RequestAttributeOwnershipRelease { object, attributes, .. } => {
                self.take_release_request(object, attributes)
            }
            Callback::RequestDivestitureConfirmation { object, attributes, .. } => {
                self.chores.push_back(Chore::Confirm(object, attributes))
            }
            Callback::AttributeOwnershipUnavailable { object, attributes, .. } => {
                _ = self.transfers.settle(object, &attributes, true)
            }
            Callback::AttributeOwnershipAcquisitionNotification { object, attributes, .. } => {
                if !self.transfers.settle(object, &attributes, false) {
                    self.transfers_of(object, &attributes).into_iter().for_each(|it| self.emit(Event::Acquired(it)));
                }
            }
            Callback::RequestAttributeOwnershipAssumption { object, attributes, .. } => {
                self.transfers_of(object, &attributes).into_iter().for_each(|it| self.emit(Event::Offered(it)));
            }
            other => return Some(other),
        }
        None
    }
}
