//! Sending and receiving interactions.

use std::sync::Arc;

use rti_proto::catalog::quoted;
use rti_proto::{
    AttributeHandle, InteractionClassHandle, LogicalTime, MessageRetractionHandle, ObjectInstanceHandle,
    ParameterHandle, RegionHandle, exception,
};
use serde::Serialize;

use super::declarations::Role;
use super::local::value_methods;
use super::remote::{convert_into, host_name};
use super::{Area, Event, Fault, Fields, Interaction, World};
use crate::mapping::Direction;
use crate::mapping::plan::{Binding, Join};
use crate::schema::{Number, Numbers, Tree, Values};
use crate::services::Pending;
use crate::{Federate, Result, Timestamp};

type Retraction = Option<MessageRetractionHandle>;

/// The builder of [`World::send`]. Waiting for it gives a retraction handle if it was sent in timestamp order.
#[must_use = "nothing happens until this is awaited"]
pub struct Sending<'a> {
    world: &'a mut World,
    fields: Result<Fields>,
    time: Option<LogicalTime>,
    area: Option<Area>,
}

impl Sending<'_> {
    /// A timestamp. Without one, a regulating federate sends at the earliest time that it may.
    pub fn at(self, time: impl Into<LogicalTime>) -> Self {
        Self { time: Some(time.into()), ..self }
    }

    value_methods!();
}

impl<'a> IntoFuture for Sending<'a> {
    type Output = Result<Retraction>;
    type IntoFuture = Pending<'a, Retraction>;

    fn into_future(self) -> Self::IntoFuture {
        let time = self.time.or(self.world.clock.earliest_timestamp());
        Pending::new(async move { self.world.send_interaction(self.fields?, time, self.area).await })
    }
}

pub(super) async fn send(
    federate: &Federate,
    class: Number,
    values: &Values,
    time: Option<LogicalTime>,
    region: Option<RegionHandle>,
) -> Result<Retraction> {
    let values = values.iter().map(|(number, bytes)| (ParameterHandle::new(number), bytes));
    let message =
        time.into_iter().fold(federate.send(InteractionClassHandle::new(class), values), |it, time| it.at(time));
    region.into_iter().fold(message, |message, region| message.in_regions([region])).await
}

/// Interactions.
impl World {
    /// Sends an interaction of a class that the federate publishes. If a parameter cannot be converted, that is an
    /// [`Event::Fault`], and the interaction is not sent.
    pub fn send(&mut self, class: &str) -> Sending<'_> {
        let fields = self.class(Tree::Interactions, class).map(|class| Fields { class, values: Values::default() });
        Sending { world: self, fields, time: None, area: None }
    }

    /// Takes back a message whose timestamp is still beyond the federate's time plus its lookahead.
    pub async fn retract(&mut self, message: MessageRetractionHandle) -> Result<()> {
        self.federate.retract(message).await
    }

    async fn send_interaction(
        &mut self,
        mut fields: Fields,
        time: Option<LogicalTime>,
        area: Option<Area>,
    ) -> Result<Retraction> {
        if !self.declarations.has(Role::Publish, &fields.class) {
            return Err(exception!(
                InteractionClassNotPublished,
                "the federate does not publish {}",
                fields.class.name
            )
            .into());
        }
        let binding = self.binding_for(&fields.class, &fields.values)?;
        fields.values.fill_from(&binding.som.defaults);
        let host = if let Join::SomHost(host) = binding.join {
            Some(self.host_instance(&binding, host, &fields)?)
        } else {
            None
        };
        let mut values = host.map_or(&binding.fom.defaults, |host| &self.instances[&host].values).clone();
        let (all, mut written) = (fields.values.numbers(), Numbers::new());
        binding.convert(Direction::Forward, (&fields.values, &all), &mut values, &mut self.workbench, |it, _| {
            written.push(it)
        });
        if !self.workbench.failures.is_empty() {
            self.report_failures(|_| fields.class().to_owned(), &fields.class);
            return Ok(None);
        }
        let Some(host) = host else {
            let region = self.region_for_sending(area, &binding.fom.class).await?;
            return send(&self.federate, binding.fom.class.key.1, &values, time, region).await;
        };
        let attributes =
            values.iter().filter(|(it, _)| written.contains(it)).map(|(it, bytes)| (AttributeHandle::new(it), bytes));
        let is_same = written.iter().all(|it| values.get(*it) == self.instances[&host].values.get(*it));
        let update = self.federate.update(host, attributes).tag(if is_same { super::remote::AGAIN } else { &[] });
        let retraction = time.into_iter().fold(update, |it, time| it.at(time)).await?;
        self.instances.entry(host).and_modify(|instance| instance.values = values);
        Ok(retraction)
    }

    pub(super) fn receive(&mut self, interaction: &crate::Interaction) {
        let (plan, timestamp, mut values) = (self.plan.clone(), interaction.timestamp(), Values::default());
        interaction.values().for_each(|(parameter, bytes)| _ = values.put(parameter.get(), bytes));
        let (all, mut is_delivered) = (values.numbers(), false);
        for binding in
            plan.of_fom((Tree::Interactions, interaction.class().get())).iter().filter(|binding| binding.receives)
        {
            if let Join::FomHost(host) = binding.join {
                self.receive_attributes(binding, host_name(&binding.fom.class, host, &values), &values, timestamp);
            } else if !is_delivered
                && self.declarations.has(Role::Subscribe, &binding.som.class)
                && binding.fom.accepts(&values) == Some(true)
            {
                let mut made = binding.som.defaults.clone();
                binding.convert(Direction::Backward, (&values, &all), &mut made, &mut self.workbench, |_, _| {});
                self.deliver(binding, made, timestamp);
                is_delivered = true;
            }
        }
    }

    /// An interaction of the FOM that carries attributes of a SOM object.
    fn receive_attributes(
        &mut self,
        binding: &Binding,
        name: Option<String>,
        values: &Values,
        timestamp: Option<Timestamp>,
    ) {
        let (name, all) = (name.unwrap_or_default(), values.numbers());
        match self
            .objects
            .named(&name)
            .filter(|object| object.class.is_within(&binding.som.class))
            .map(|object| object.id)
        {
            Some(id) => {
                let change =
                    convert_into(&mut self.objects, &mut self.workbench, id, binding, (values, &all), timestamp);
                self.announce(change);
            }
            // In a region, most objects are not known, and that is no fault.
            None if self.regions.has_subscriptions() => {}
            None => {
                let members =
                    binding.targets(Direction::Backward, all).map(|it| binding.som.class.member_name(it).to_owned());
                let cause = format!(
                    "{} is about {}, which is no known {}",
                    binding.fom.class.name,
                    quoted(&name),
                    binding.som.class.name
                );
                self.report(Fault { members: members.collect(), subject: name, cause });
            }
        }
    }

    /// An update of the FOM that is an interaction of the SOM.
    pub(super) fn receive_from_instance(
        &mut self,
        handle: ObjectInstanceHandle,
        binding: &Arc<Binding>,
        changed: &[Number],
        timestamp: Option<Timestamp>,
    ) {
        let (Join::SomHost(host), mut made, name) =
            (binding.join, binding.som.defaults.clone(), self.instances[&handle].name.clone())
        else {
            return;
        };
        self.name_host(&binding.som.class, host, &name, &mut made);
        binding.convert(
            Direction::Backward,
            (&self.instances[&handle].values, changed),
            &mut made,
            &mut self.workbench,
            |_, _| {},
        );
        self.deliver(binding, made, timestamp);
    }

    fn deliver(&mut self, binding: &Binding, values: Values, timestamp: Option<Timestamp>) {
        let fields = Fields { class: binding.som.class.clone(), values };
        self.report_failures(|_| fields.class().to_owned(), &fields.class);
        self.emit(Event::Interaction(Box::new(Interaction { fields, timestamp })));
    }

    /// An interaction that nobody has seen yet just leaves the queue.
    pub(super) fn take_retraction(&mut self, handle: MessageRetractionHandle) {
        let is_it = |event: &Event| matches!(event, Event::Interaction(it) if it.timestamp.is_some_and(|it| it.retraction == Some(handle)));
        match self.events.iter().rposition(is_it).filter(|_| self.listeners.is_empty()) {
            Some(position) => _ = self.events.remove(position),
            None => self.emit(Event::Retracted(handle)),
        }
    }
}
