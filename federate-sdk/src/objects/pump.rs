//! Takes the federate's callbacks, and makes the calls that they call for.

use std::sync::Arc;

use rti_proto::{AttributeHandle, ExceptionKind, ObjectInstanceHandle, exception};

use super::{Event, Interaction, MAX_QUEUED_EVENTS, World};
use crate::mapping::Mapping;
use crate::schema::Schema;
use crate::{Callback, Result};

/// A call that is still to be made. Callbacks only leave these, so that a wait which is given up loses nothing.
#[derive(Clone, Debug)]
pub(super) enum Chore {
    /// With the request's tag.
    Provide(ObjectInstanceHandle, Vec<AttributeHandle>, Vec<u8>),
    Request(ObjectInstanceHandle),
    Rediscover(ObjectInstanceHandle),
    Deny(ObjectInstanceHandle, Vec<AttributeHandle>),
    Release(ObjectInstanceHandle, Vec<AttributeHandle>),
    Confirm(ObjectInstanceHandle, Vec<AttributeHandle>),
    DeleteRegions(ObjectInstanceHandle),
    FollowFom,
}

/// Events.
impl World {
    /// Waits for the next event. Giving the wait up loses none.
    pub async fn next_event(&mut self) -> Result<Event> {
        self.work_until(|world| world.events.pop_front()).await
    }

    /// Deals with everything that has arrived, without waiting for more. A loop that keeps its own pace calls this in
    /// each round, and then takes the [events](Self::take_events).
    pub async fn catch_up(&mut self) -> Result<()> {
        loop {
            self.work_until(|_| Some(())).await?;
            self.ensure_room_for_events()?;
            let Some(callback) = self.federate.try_next_callback()? else { return Ok(()) };
            self.take(callback)?;
        }
    }

    /// Takes the events that are queued.
    pub fn take_events(&mut self) -> Vec<Event> {
        self.events.drain(..).collect()
    }

    /// Takes the interactions that are queued, and leaves the other events.
    pub fn take_interactions(&mut self) -> Vec<Interaction> {
        let mut interactions = Vec::new();
        for event in std::mem::take(&mut self.events) {
            match event {
                Event::Interaction(interaction) => interactions.push(*interaction),
                other => self.events.push_back(other),
            }
        }
        interactions
    }

    pub(crate) fn has_events(&self) -> bool {
        !self.events.is_empty()
    }

    pub(crate) fn pop_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn ensure_room_for_events(&self) -> Result<()> {
        match self.events.len() < MAX_QUEUED_EVENTS {
            true => Ok(()),
            false => Err(exception!(
                FederateInternalError,
                "{MAX_QUEUED_EVENTS} events are waiting (MAX_QUEUED_EVENTS): take them, or call queue_events(false)"
            )
            .into()),
        }
    }

    /// Handles callbacks until `done` gives something. It is not asked during a save or a restore.
    #[inline]
    pub(crate) async fn work_until<T>(&mut self, mut done: impl FnMut(&mut Self) -> Option<T>) -> Result<T> {
        loop {
            if self.saving.has_step() || !self.chores.is_empty() {
                Box::pin(self.do_chores()).await?;
            }
            if !self.saving.is_under_way()
                && let Some(outcome) = done(self)
            {
                return Ok(outcome);
            }
            if !self.saving.is_under_way() {
                self.ensure_room_for_events()?;
            }
            let callback = self.federate.next_callback().await?;
            self.take(callback.ok_or_else(|| exception!(FederateNotExecutionMember, "the federate has resigned"))?)?;
        }
    }

    async fn do_chores(&mut self) -> Result<()> {
        use ExceptionKind::*;
        self.take_saving_step().await?;
        while let Some(chore) = self.chores.front().filter(|_| !self.saving.is_under_way()).cloned() {
            match self.do_chore(chore).await {
                // The callback that says so is on its way, and the chore stays for afterwards.
                Err(error) if matches!(error.kind(), SaveInProgress | RestoreInProgress) => return Ok(()),
                Err(error) if error.is_deferred() => return Err(error),
                outcome => {
                    self.chores.pop_front();
                    // Others have acted meanwhile, and there is nothing left to do.
                    let is_moot = |kind| {
                        matches!(
                            kind,
                            ObjectInstanceNotKnown
                                | AttributeNotOwned
                                | NoAcquisitionPending
                                | AttributeDivestitureWasNotRequested
                        )
                    };
                    outcome.or_else(|error| if is_moot(error.kind()) { Ok(()) } else { Err(error) })?;
                }
            }
        }
        Ok(())
    }

    async fn do_chore(&mut self, chore: Chore) -> Result<()> {
        match chore {
            Chore::Provide(instance, attributes, tag) => self.provide(instance, &attributes, &tag).await,
            Chore::Request(instance) => self.request_values(instance).await,
            Chore::Rediscover(instance) => self.rediscover(instance).await,
            Chore::Deny(instance, attributes) => {
                self.federate.attribute_ownership_release_denied(instance, attributes, b"").await
            }
            Chore::Release(instance, attributes) => self.hand_over(instance, attributes).await,
            Chore::Confirm(instance, attributes) => self.confirm(instance, attributes).await,
            Chore::DeleteRegions(instance) => self.delete_region_of(instance).await,
            Chore::FollowFom => self.follow_fom().await,
        }
    }

    /// Takes on the federation's FOM as it is now. Gives whether that is another than before.
    pub(super) async fn fetch_fom(&mut self) -> Result<bool> {
        let fom = self.federate.fom().await?;
        let sources =
            |fom: &rti_fom::Fom| fom.modules().iter().map(|module| module.source().clone()).collect::<Vec<_>>();
        let (before, after) = (sources(&self.fom.fom), sources(&fom));
        if before == after {
            return Ok(false);
        }
        let fom = Arc::new(Schema::new(&fom));
        match &self.mapping {
            None => {
                self.plan = Arc::new(Mapping::default().compile(&fom, &fom)?);
                self.local = fom.clone();
            }
            // A mapping stays as it was compiled, unless a restore has taken away what it was compiled against.
            Some(_) if after.starts_with(&before) => {}
            Some(mapping) => self.plan = Arc::new(mapping.compile(&self.local, &fom)?),
        }
        self.fom = fom;
        Ok(true)
    }

    async fn follow_fom(&mut self) -> Result<()> {
        let classes_before = self.fom.tree(crate::schema::Tree::Objects).len();
        if self.fetch_fom().await? {
            if self.mapping.is_none() {
                self.workbench = Default::default();
                self.relink();
            }
            self.declarations.grown_from.get_or_insert(classes_before);
            self.emit(Event::FomChanged);
        }
        self.declare_growth().await
    }

    #[inline]
    pub(super) fn take(&mut self, callback: Callback) -> Result<()> {
        match callback {
            Callback::Reflect(reflection) => self.reflect(&reflection),
            Callback::Interaction(interaction) => self.receive(&interaction),
            other => return self.take_other(other),
        }
        Ok(())
    }

    fn take_other(&mut self, callback: Callback) -> Result<()> {
        match callback {
            Callback::Discover(discovery) => self.discover(discovery.object()),
            Callback::Remove(removal) => self.remove_instance(removal.object().handle(), None),
            Callback::ProvideAttributeValueUpdate { object, attributes, tag } => {
                self.chores.push_back(Chore::Provide(object, attributes, tag))
            }
            Callback::AttributesInScope { object, .. } if self.regions.has_subscriptions() => {
                self.chores.push_back(Chore::Request(object))
            }
            Callback::FomChanged => self.chores.push_back(Chore::FollowFom),
            Callback::RequestRetraction { retraction } => self.take_retraction(retraction),
            Callback::ConnectionLost { fault } => {
                return Err(exception!(NotConnected, "the connection is lost: {fault}").into());
            }
            other => {
                let rest = self
                    .clock
                    .take(other)
                    .and_then(|it| self.agreements.take(it))
                    .and_then(|it| self.take_transfer(it));
                if let Some(callback) = rest.and_then(|it| self.take_saving(it)) {
                    self.emit(Event::Other(Box::new(callback)));
                }
            }
        }
        Ok(())
    }
}
