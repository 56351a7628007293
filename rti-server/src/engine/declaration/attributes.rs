//! Publishing and subscribing to attributes.

use bytes::Bytes;
use rti_proto::{AttributeHandle, FederateHandle, ObjectClassHandle, ObjectInstanceHandle};

use super::{Edit, Rate};
use crate::engine::objects::sweep::Job;
use crate::engine::{Federation, Outcome};

const PRIVILEGE: AttributeHandle = AttributeHandle::PRIVILEGE_TO_DELETE;

impl Federation {
    pub(in crate::engine) fn check_attributes(
        &self,
        class: ObjectClassHandle,
        attributes: &[AttributeHandle],
    ) -> Outcome {
        self.catalog.object_class(class)?;
        attributes.iter().try_for_each(|attribute| self.catalog.class_attribute(class, *attribute).map(drop))
    }

    pub(in crate::engine) fn publish_object_class_attributes(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        attributes: &[AttributeHandle],
    ) -> Outcome {
        self.check_attributes(class, attributes)?;
        if attributes.is_empty() {
            return Ok(());
        }
        let declarations = &mut self.federates[&who].declarations;
        declarations.published.entry(class).or_insert_with(|| [PRIVILEGE].into()).extend(attributes);
        if attributes.contains(&PRIVILEGE) {
            declarations.privilege_by_name.insert(class);
        }
        self.notify_publication(who, class);
        self.advise_registration(who, class);
        self.known_as(who, class).into_iter().for_each(|instance| self.offer_attributes(instance));
        Ok(())
    }

    /// Unpublishes the attributes, or all of the class's if none are given.
    pub(in crate::engine) fn unpublish_object_class_attributes(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        attributes: Option<&[AttributeHandle]>,
    ) -> Outcome {
        self.check_attributes(class, attributes.unwrap_or_default())?;
        let declarations = &self.federates[&who].declarations;
        let mut kept = attributes.and(declarations.published.get(&class)).cloned().unwrap_or_default();
        attributes.into_iter().flatten().for_each(|attribute| _ = kept.remove(attribute));
        if kept.len() == 1 && !declarations.privilege_by_name.contains(&class) {
            kept.remove(&PRIVILEGE);
        }
        let ended: Vec<_> = declarations.published_attributes(class).filter(|old| !kept.contains(old)).collect();
        let instances = self.known_as(who, class);
        let is_ended = |attribute| ended.binary_search(&attribute).is_ok();
        instances.iter().try_for_each(|instance| self.ensure_not_acquiring(who, *instance, is_ended))?;

        let declarations = &mut self.federates[&who].declarations;
        if !kept.contains(&PRIVILEGE) {
            declarations.privilege_by_name.remove(&class);
        }
        if kept.is_empty() {
            declarations.published.remove(&class);
        } else {
            declarations.published.insert(class, kept);
        }
        self.notify_publication(who, class);
        self.advise_registration(who, class);
        for handle in instances {
            let instance = &self.objects.instances[&handle];
            let released = instance.slots(&self.catalog, &ended).intersection(&instance.owned_by(who));
            self.release(handle, &released, &Bytes::new());
        }
        Ok(())
    }

    /// The instances that a federate knows as exactly this class.
    fn known_as(&self, who: FederateHandle, class: ObjectClassHandle) -> Vec<ObjectInstanceHandle> {
        let known = &self.federates[&who].known;
        let mut instances = match known.len() < self.count_below(class) {
            true => known.iter().copied().collect(),
            false => self.instances_below(class),
        };
        instances
            .retain(|handle| self.objects.instances[handle].knower(who).is_some_and(|knower| knower.class == class));
        instances
    }

    pub(in crate::engine) fn update_rate(&self, name: &str) -> Outcome<Option<Rate>> {
        Ok(self.catalog.update_rate(name)?.map(|rate| Rate { name: rate.name.clone(), hertz: rate.hertz }))
    }

    pub(in crate::engine) fn subscribe_object_class_attributes(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        attributes: &[AttributeHandle],
        active: bool,
        rate: &str,
    ) -> Outcome {
        self.check_attributes(class, attributes)?;
        let rate = self.update_rate(rate)?;
        self.edit_subscriptions(who, class, [(attributes, Edit::Subscribe { active })], rate);
        Ok(())
    }

    /// Unsubscribes from the attributes, or from all of the class's if none are given.
    pub(in crate::engine) fn unsubscribe_object_class_attributes(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        attributes: Option<&[AttributeHandle]>,
    ) -> Outcome {
        let all: Vec<_> = self.catalog.attributes(class).collect();
        let attributes = attributes.unwrap_or(&all);
        self.check_attributes(class, attributes)?;
        self.edit_subscriptions(who, class, [(attributes, Edit::Unsubscribe)], None);
        Ok(())
    }

    /// Makes the edits as one step, then tells everyone what follows from them.
    pub(in crate::engine) fn edit_subscriptions<'a>(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        edits: impl IntoIterator<Item = (&'a [AttributeHandle], Edit<'a>)>,
        rate: Option<Rate>,
    ) {
        let declarations = &mut self.federates[&who].declarations;
        declarations.version += 1;
        let subscribed = declarations.subscribed.entry(class).or_default();
        for (attributes, edit) in edits {
            for attribute in attributes {
                let subscription = subscribed.entry(*attribute).or_default();
                edit.apply(subscription, self.observers.contains(&who), |region, used| {
                    self.regions.count_subscription(region, used)
                });
                if matches!(edit, Edit::Subscribe { .. } | Edit::SubscribeWith { .. }) {
                    subscription.rate.clone_from(&rate);
                }
            }
        }
        subscribed.retain(|_, subscription| !subscription.is_empty());
        let subscribers = self.subscribers.entry(class).or_default();
        if subscribed.is_empty() {
            declarations.subscribed.remove(&class);
            subscribers.remove(&who);
        } else {
            subscribers.insert(who);
        }
        self.advise_registration_below(class);
        self.sweep(who, class, Job::Refresh);
    }
}
