//! Publishing and subscribing to interactions, directed ones included.

use rti_proto::{FederateHandle, InteractionClassHandle, ObjectClassHandle, exception};

use super::Edit;
use crate::engine::{Federation, Outcome};

/// How a call changes the directed interactions that are declared for an object class.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) enum DirectedEdit {
    Publish,
    Unpublish,
    Subscribe { universal: bool },
    Unsubscribe,
}

impl Federation {
    pub(in crate::engine) fn set_interaction_publication(
        &mut self,
        who: FederateHandle,
        class: InteractionClassHandle,
        published: bool,
    ) -> Outcome {
        self.catalog.interaction_class(class)?;
        self.check_observers_publication(who, class)?;
        let declarations = &mut self.federates[&who].declarations;
        if published {
            declarations.published_interactions.insert(class);
        } else {
            declarations.published_interactions.remove(&class);
        }
        self.notify_interaction_publication(who, class);
        self.advise_interactions(who, class);
        Ok(())
    }

    pub(in crate::engine) fn edit_interaction_subscription(
        &mut self,
        who: FederateHandle,
        class: InteractionClassHandle,
        edit: Edit<'_>,
    ) -> Outcome {
        self.catalog.interaction_class(class)?;
        if matches!(edit, Edit::Subscribe { .. } | Edit::SubscribeWith { .. }) {
            self.ensure_subscribable(who, class)?;
        }
        let declarations = &mut self.federates[&who].declarations;
        declarations.version += 1;
        let subscription = declarations.subscribed_interactions.entry(class).or_default();
        edit.apply(subscription, self.observers.contains(&who), |region, used| {
            self.regions.count_subscription(region, used)
        });
        if subscription.is_empty() {
            declarations.subscribed_interactions.remove(&class);
        }
        self.post.forget_routes();
        self.advise_interactions_below(class);
        Ok(())
    }

    /// Edits the given interaction classes, or all of the object class's if none are given.
    pub(in crate::engine) fn edit_directed_interactions(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        interactions: Option<Vec<InteractionClassHandle>>,
        edit: DirectedEdit,
    ) -> Outcome {
        let class_name = &self.catalog.object_class(class)?.name;
        let listed = self.catalog.object_ancestry(class).filter_map(|class| self.catalog.object_class(class).ok());
        let listed = listed.flat_map(|class| &class.directed_interactions).copied().map(InteractionClassHandle::new);
        // A subclass of a listed interaction may be directed too.
        let available: Vec<_> = listed.flat_map(|listed| self.catalog.interaction_subtree(listed)).collect();
        if let Some(interaction) = interactions.iter().flatten().find(|interaction| !available.contains(interaction)) {
            let name = &self.catalog.interaction_class(*interaction)?.name;
            return Err(exception!(InteractionClassNotDefined, "the FOM does not direct {name} at {class_name}"));
        }
        let declarations = &mut self.federates[&who].declarations;
        declarations.version += 1;
        for pair in interactions.unwrap_or(available).into_iter().map(|interaction| (class, interaction)) {
            match edit {
                DirectedEdit::Publish => _ = declarations.published_directed.insert(pair),
                DirectedEdit::Unpublish => _ = declarations.published_directed.remove(&pair),
                DirectedEdit::Subscribe { universal } => _ = declarations.subscribed_directed.insert(pair, universal),
                DirectedEdit::Unsubscribe => _ = declarations.subscribed_directed.remove(&pair),
            }
        }
        Ok(())
    }
}
