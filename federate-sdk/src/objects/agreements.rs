//! Names and synchronization points: a call and its callback as one wait.

use std::collections::BTreeSet;

use rti_proto::FederateHandle;

use super::World;
use crate::{Callback, Result};

#[derive(Debug, Default)]
pub(super) struct Agreements {
    pub(super) reserved: BTreeSet<String>,
    /// The points that the federate has been told of and not achieved.
    pub(super) announced: BTreeSet<String>,
    /// The name or the label that is being waited for.
    awaited: Option<String>,
    is_refused: bool,
    failed: Option<Vec<FederateHandle>>,
}

impl Agreements {
    fn await_answer(&mut self, subject: &str) {
        (self.awaited, self.is_refused, self.failed) = (Some(subject.to_owned()), false, None);
    }

    /// Gives the callback back unless it is one that is being waited for.
    pub(super) fn take(&mut self, callback: Callback) -> Option<Callback> {
        let awaited = self.awaited.as_ref();
        let subject = match &callback {
            Callback::ObjectInstanceNameReservationSucceeded { name } => {
                self.reserved.insert(name.clone());
                name
            }
            Callback::ObjectInstanceNameReservationFailed { name } => {
                self.is_refused |= awaited == Some(name);
                name
            }
            Callback::AnnounceSynchronizationPoint { label, .. } => {
                self.announced.insert(label.clone());
                label
            }
            Callback::FederationSynchronized { label, failed } => {
                self.failed = Some(failed.clone()).filter(|_| awaited == Some(label)).or(self.failed.take());
                label
            }
            // Of several federates that register a point, one succeeds, and all are told of the point.
            Callback::SynchronizationPointRegistrationSucceeded { label }
            | Callback::SynchronizationPointRegistrationFailed { label, .. } => label,
            _ => return Some(callback),
        };
        (awaited != Some(subject)).then_some(callback)
    }
}

/// Names and synchronization points.
impl World {
    /// Reserves a name for an object. Gives `false` if another federate has it.
    pub async fn reserve_name(&mut self, name: &str) -> Result<bool> {
        if !self.agreements.reserved.contains(name) {
            self.agreements.await_answer(name);
            self.federate.reserve_name(name).await?;
            self.work_until(|world| {
                (world.agreements.is_refused || world.agreements.reserved.contains(name)).then_some(())
            })
            .await?;
        }
        Ok(self.agreements.reserved.contains(name))
    }

    pub(crate) fn has_reserved(&self, name: &str) -> bool {
        self.agreements.reserved.contains(name)
    }

    /// Gives a reserved name up.
    pub async fn release_name(&mut self, name: &str) -> Result<()> {
        self.federate.release_name(name).await?;
        self.agreements.reserved.remove(name);
        Ok(())
    }

    /// Sends what has changed, and waits until every member has reached the point with this label. Whoever comes first
    /// registers it. Gives the federates that achieved it without success.
    pub async fn synchronize(&mut self, label: &str) -> Result<Vec<FederateHandle>> {
        self.send_changes().await?;
        self.agreements.await_answer(label);
        if !self.agreements.announced.contains(label) {
            self.federate.register_synchronization_point(label).await?;
            self.work_until(|world| world.agreements.announced.contains(label).then_some(())).await?;
        }
        self.federate.synchronization_point_achieved(label, true).await?;
        self.agreements.announced.remove(label);
        self.work_until(|world| world.agreements.failed.take()).await
    }
}
