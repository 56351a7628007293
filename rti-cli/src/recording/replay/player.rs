//! The one federate that stands in for all the recorded ones.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail};
use federate_sdk::{Callback, Federate, LogicalTime, LogicalTimeInterval, ObjectInstanceHandle, OrderType};
use rti_proto::catalog::quoted;

use super::survey::{DELETE_PRIVILEGE, Survey};
use crate::recording::{Event, Sent};
use crate::time::next;

/// Names are reserved this many at a time.
const NAME_BATCH: usize = 1000;

struct Object {
    handle: ObjectInstanceHandle,
    name: String,
    class: String,
}

pub(super) struct Player {
    pub(super) federate: Federate,
    pub(super) survey: Survey,
    /// By their numbers in the recording.
    objects: HashMap<u64, Object>,
    names: HashSet<String>,
    /// Under time management, what is added to each recorded time.
    shift: Option<LogicalTimeInterval>,
    /// A point that is achieved only when the replay is ready to start.
    pub(super) held_point: Option<String>,
    pub(super) is_held_point_announced: bool,
    pub(super) sent: u64,
}

impl Player {
    pub(super) fn new(federate: Federate, survey: Survey, held_point: Option<String>) -> Self {
        let (objects, names) = Default::default();
        Self { federate, survey, objects, names, shift: None, held_point, is_held_point_announced: false, sent: 0 }
    }

    /// Does what a member must, so that the others do not wait for it. A replay has no state to save or restore.
    pub(super) async fn attend(&mut self, callback: Callback) -> Result<()> {
        match callback {
            Callback::AnnounceSynchronizationPoint { label, .. } if self.held_point.as_ref() == Some(&label) => {
                self.is_held_point_announced = true;
            }
            Callback::AnnounceSynchronizationPoint { label, .. } => {
                self.federate.synchronization_point_achieved(&label, true).await?;
            }
            Callback::InitiateFederateSave { .. } => {
                self.federate.federate_save_begun().await?;
                self.federate.federate_save_complete().await?;
                while !matches!(
                    next(&self.federate).await?,
                    Callback::FederationSaved | Callback::FederationNotSaved { .. }
                ) {}
            }
            Callback::InitiateFederateRestore { .. } => {
                bail!("the federation is being restored, which a replay cannot follow")
            }
            Callback::FederateResigned { reason } => bail!("the replay has been resigned: {reason}"),
            Callback::ConnectionLost { fault } => bail!("the connection was lost: {fault}"),
            _ => {}
        }
        Ok(())
    }

    /// Attends to callbacks up to the first that `pick` takes something from.
    pub(super) async fn until<T>(&mut self, pick: impl Fn(&Callback) -> Option<T>) -> Result<T> {
        loop {
            let callback = next(&self.federate).await?;
            let picked = pick(&callback);
            self.attend(callback).await?;
            if let Some(picked) = picked {
                return Ok(picked);
            }
        }
    }

    pub(super) async fn until_granted(&mut self) -> Result<LogicalTime> {
        self.until(|callback| match callback {
            Callback::TimeAdvanceGrant { time }
            | Callback::TimeRegulationEnabled { time }
            | Callback::TimeConstrainedEnabled { time } => Some(*time),
            _ => None,
        })
        .await
    }

    pub(super) async fn declare(&mut self) -> Result<()> {
        let federate = self.federate.clone();
        for class in self.survey.object_classes.keys().map(String::as_str) {
            federate.publish(class, federate.get_attribute_handles(class).await?).await?;
        }
        for class in self.survey.interaction_classes.keys() {
            federate.publish_interaction(class.as_str()).await?;
        }
        for (at, class) in &self.survey.directed {
            federate.publish_directed(at.as_str(), [class.as_str()]).await?;
        }
        for names in Vec::from_iter(std::mem::take(&mut self.survey.names)).chunks(NAME_BATCH) {
            federate.reserve_names(names).await?;
            let reserved = self.until(|callback| match callback {
                Callback::MultipleObjectInstanceNameReservationSucceeded { .. } => Some(true),
                Callback::MultipleObjectInstanceNameReservationFailed { .. } => Some(false),
                _ => None,
            });
            if !reserved.await? {
                let example = quoted(&names[0]);
                bail!(
                    "some of the recorded objects' names, such as {example}, may be in use; replay into another federation"
                );
            }
        }
        Ok(())
    }

    /// From now on, what was sent in timestamp order is sent so again.
    pub(super) async fn keep_timestamp_order(&mut self, shift: LogicalTimeInterval) -> Result<()> {
        let federate = &self.federate;
        let order = |ordered| if ordered { OrderType::Timestamp } else { OrderType::Receive };
        for (class, ordered) in &self.survey.object_classes {
            let (class, ordered) = (class.as_str(), ordered.iter().map(String::as_str).chain([DELETE_PRIVILEGE]));
            let all = federate.get_attribute_handles(class).await?;
            federate.change_default_attribute_order_type(class, all, order(false)).await?;
            federate.change_default_attribute_order_type(class, ordered, order(true)).await?;
        }
        for (class, ordered) in &self.survey.interaction_classes {
            federate.change_interaction_order_type(class.as_str(), order(*ordered)).await?;
        }
        self.shift = Some(shift);
        Ok(())
    }

    pub(super) fn shifted(&self, time: LogicalTime) -> LogicalTime {
        self.shift.and_then(|shift| time.checked_add(shift)).unwrap_or(time)
    }

    /// A time on a message in receive order is left out where it would put the message in timestamp order.
    fn time_of(&self, sent: &Sent, prefers_order: impl FnOnce() -> bool) -> Option<LogicalTime> {
        let time = sent.time.filter(|_| self.shift.is_none() || sent.retraction.is_some() || !prefers_order())?;
        Some(self.shifted(time.into()))
    }

    pub(super) fn has_object_named(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    /// Takes part in the save that a call was refused for, or else gives its error.
    pub(super) async fn outwait_save(&mut self, error: federate_sdk::Error) -> Result<()> {
        if error.kind() != federate_sdk::ExceptionKind::SaveInProgress || error.is_deferred() {
            return Err(error.into());
        }
        self.until(|callback| matches!(callback, Callback::InitiateFederateSave { .. }).then_some(())).await
    }

    pub(super) async fn play(&mut self, event: Event) -> Result<()> {
        while let Err(error) = self.try_to_play(&event).await {
            self.outwait_save(error).await?;
        }
        Ok(())
    }

    async fn try_to_play(&mut self, event: &Event) -> federate_sdk::Result<()> {
        let federate = &self.federate;
        match event {
            // A deletion that was retracted has been left out, and so is the second discovery that followed.
            Event::Register { object, name, class, .. } if !self.objects.contains_key(object) => {
                let register = federate.register(class.as_str());
                let is_chosen = ObjectInstanceHandle::from_default_name(name).is_none();
                let handle = if is_chosen { register.named(name) } else { register }.await?;
                self.names.insert(name.clone());
                self.objects.insert(*object, Object { handle, name: name.clone(), class: class.clone() });
            }
            Event::Update { object, values, sent } => {
                let Some(object) = self.objects.get(object) else { return Ok(()) };
                let ordered = self.survey.object_classes.get(&object.class);
                let time =
                    self.time_of(sent, || values.iter().any(|(name, _)| ordered.is_some_and(|it| it.contains(name))));
                let update = federate.update(object.handle, values.iter().map(|(name, value)| (name.as_str(), value)));
                time.into_iter().fold(update.tag(&sent.tag), |update, time| update.at(time)).await?;
            }
            Event::Interaction { class, target, values, sent } => {
                let time = self.time_of(sent, || self.survey.interaction_classes.get(class) == Some(&true));
                let values = values.iter().map(|(name, value)| (name.as_str(), value));
                let message = match target.map(|target| self.objects.get(&target)) {
                    None => federate.send(class.as_str(), values),
                    Some(Some(target)) => federate.send_directed(class.as_str(), target.handle, values),
                    Some(None) => return Ok(()),
                };
                time.into_iter().fold(message.tag(&sent.tag), |message, time| message.at(time)).await?;
            }
            Event::Delete { object, sent } => {
                let Some(known) = self.objects.get(object) else { return Ok(()) };
                let (time, delete) = (self.time_of(sent, || true), federate.delete(known.handle).tag(&sent.tag));
                time.into_iter().fold(delete, |delete, time| delete.at(time)).await?;
                self.names.remove(&known.name);
                self.objects.remove(object);
            }
            Event::Restore {} => {
                let mut handles: Vec<_> = self.objects.iter().map(|(number, it)| (it.handle, *number)).collect();
                handles.sort_unstable();
                for (handle, number) in handles {
                    federate.delete(handle).await?;
                    self.objects.remove(&number);
                }
                self.names.clear();
                return Ok(());
            }
            Event::Register { .. } | Event::Federate { .. } | Event::Retract { .. } => return Ok(()),
        }
        self.sent += 1;
        Ok(())
    }
}
