//! What the federate publishes and subscribes to, in its own terms, and what that takes in the FOM's.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rti_fom::Sharing;
use rti_proto::{AttributeHandle, InteractionClassHandle, ObjectClassHandle, RegionHandle, exception};

use super::World;
use super::pump::Chore;
use crate::mapping::Direction;
use crate::mapping::plan::{Binding, Join};
use crate::schema::{Class, ClassKey, Member, Number, PRIVILEGE, Tree};
use crate::{Callback, Result};

/// In place of a list of attributes: all that the class has.
pub const ALL: [&str; 0] = [];

type Regions = BTreeSet<RegionHandle>;

/// Members by their classes.
type Table = BTreeMap<ClassKey, BTreeSet<Number>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Publish,
    Subscribe,
}

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Declarations {
    /// For each role, in the federate's terms.
    pub(super) own: [Table; 2],
    /// For each role, what the RTI has been told.
    told: [Table; 2],
    /// The regions that each FOM class is subscribed in, if any.
    told_regions: BTreeMap<ClassKey, Regions>,
    /// For each role, whether it also covers the classes of later modules.
    everything: [bool; 2],
    /// How many object classes the FOM had, until the declarations have caught up with its growth.
    #[serde(skip)]
    pub(super) grown_from: Option<usize>,
}

impl Declarations {
    pub(super) fn has(&self, role: Role, class: &Class) -> bool {
        self.own[role as usize].contains_key(&class.key)
    }

    pub(super) fn publishes(&self, class: &Class, member: Number) -> bool {
        self.own[Role::Publish as usize].get(&class.key).is_some_and(|members| members.contains(&member))
    }

    /// The attributes that the RTI has been told of at a FOM class.
    pub(super) fn told(&self, role: Role, class: &Class) -> impl Iterator<Item = AttributeHandle> {
        handles(self.told[role as usize].get(&class.key).into_iter().flatten())
    }
}

fn handles<'a>(numbers: impl IntoIterator<Item = &'a Number>) -> impl Iterator<Item = AttributeHandle> {
    numbers.into_iter().map(|number| AttributeHandle::new(*number))
}

impl Role {
    fn is_allowed_by(self, sharing: Option<Sharing>) -> bool {
        matches!(
            (self, sharing),
            (_, Some(Sharing::PublishSubscribe))
                | (Self::Publish, Some(Sharing::Publish))
                | (Self::Subscribe, Some(Sharing::Subscribe))
        )
    }
}

impl Binding {
    /// The FOM's members that declaring these of the SOM takes, if the binding has anything to do with them.
    pub(super) fn needs(&self, role: Role, members: &BTreeSet<Number>) -> Option<BTreeSet<Number>> {
        let mut needed = BTreeSet::new();
        if role == Role::Publish {
            needed.extend(self.targets(Direction::Forward, members.iter().copied()));
        } else {
            let rules = self
                .rules
                .iter()
                .filter(|rule| rule.receives && rule.som.members.iter().any(|it| members.contains(it)));
            needed.extend(rules.flat_map(|rule| &rule.fom.members));
        }
        let is_in_use = if role == Role::Publish { self.sends } else { self.receives };
        if !is_in_use || (self.join != Join::Same && needed.is_empty()) {
            return None;
        }
        match role {
            Role::Publish => needed.extend(self.fom.defaults.numbers()),
            Role::Subscribe => needed.extend(self.fom.conditions.iter().map(|condition| condition.member)),
        }
        needed.extend(if let Join::FomHost(host) = self.join { Some(host) } else { None });
        // An instance can be registered and discovered only through some attribute.
        needed.extend((needed.is_empty() && self.fom.class.is_object_class()).then_some(PRIVILEGE));
        Some(if self.fom.class.is_object_class() { needed } else { BTreeSet::new() })
    }
}

/// Declarations. A class's name is its dotted path, or the end of that if only one class has it.
impl World {
    /// Publishes attributes of an object class, or [`ALL`] of them.
    pub async fn publish(&mut self, class: &str, attributes: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        self.note_by_name(Role::Publish, Tree::Objects, class, attributes)?;
        self.declare().await
    }

    /// Subscribes to attributes of an object class, or [`ALL`] of them, and asks for their present values.
    pub async fn subscribe(
        &mut self,
        class: &str,
        attributes: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<()> {
        self.note_by_name(Role::Subscribe, Tree::Objects, class, attributes)?;
        self.declare().await
    }

    /// Publishes an interaction class.
    pub async fn publish_interaction(&mut self, class: &str) -> Result<()> {
        self.note_by_name(Role::Publish, Tree::Interactions, class, ALL)?;
        self.declare().await
    }

    /// Subscribes to an interaction class.
    pub async fn subscribe_interaction(&mut self, class: &str) -> Result<()> {
        self.note_by_name(Role::Subscribe, Tree::Interactions, class, ALL)?;
        self.declare().await
    }

    /// Stops publishing an object class. The federate ceases to own its attributes.
    pub async fn unpublish(&mut self, class: &str) -> Result<()> {
        self.withdraw(Role::Publish, Tree::Objects, class).await
    }

    /// Stops subscribing to an object class. Its proxies stay, with their last values, until their objects go.
    pub async fn unsubscribe(&mut self, class: &str) -> Result<()> {
        self.withdraw(Role::Subscribe, Tree::Objects, class).await
    }

    /// Stops publishing an interaction class.
    pub async fn unpublish_interaction(&mut self, class: &str) -> Result<()> {
        self.withdraw(Role::Publish, Tree::Interactions, class).await
    }

    /// Stops subscribing to an interaction class.
    pub async fn unsubscribe_interaction(&mut self, class: &str) -> Result<()> {
        self.withdraw(Role::Subscribe, Tree::Interactions, class).await
    }

    /// Publishes every class but the MOM's. Without a SOM, that includes the classes of later modules.
    pub async fn publish_everything(&mut self) -> Result<()> {
        self.note_everything(Role::Publish);
        self.declare().await
    }

    /// Subscribes to every class but the MOM's, as a logger does. Without a SOM, that includes the classes of later
    /// modules.
    pub async fn subscribe_everything(&mut self) -> Result<()> {
        self.note_everything(Role::Subscribe);
        self.declare().await
    }

    /// Publishes and subscribes as the `sharing` of the SOM's classes and attributes says. An attribute that says
    /// nothing follows its class.
    pub async fn declare_by_sharing(&mut self) -> Result<()> {
        self.note_sharing();
        self.declare().await
    }

    pub(super) fn note_sharing(&mut self) {
        for class in self.local.clone().classes().filter(|class| !class.is_standard) {
            for role in [Role::Publish, Role::Subscribe].into_iter().filter(|role| role.is_allowed_by(class.sharing)) {
                self.note(role, class, |member| role.is_allowed_by(member.sharing.or(class.sharing)));
            }
        }
    }

    pub(super) fn note_everything(&mut self, role: Role) {
        self.declarations.everything[role as usize] = true;
        self.local
            .clone()
            .classes()
            .filter(|class| !class.is_standard)
            .for_each(|class| self.note(role, class, |_| true));
    }

    /// A class, and those that the cases of its entry in the mapping turn it into.
    fn family(&self, class: &Arc<Class>) -> Vec<Arc<Class>> {
        let cases = self.plan.bindings.iter().filter(|binding| binding.declared_as == class.key);
        cases.map(|binding| &binding.som.class).chain([class]).cloned().collect()
    }

    fn note(&mut self, role: Role, class: &Class, is_wanted: impl Fn(&Member) -> bool) {
        let members = class.valued().filter(|member| is_wanted(member)).map(|member| member.number);
        self.declarations.own[role as usize].entry(class.key).or_default().extend(members);
    }

    pub(super) fn note_by_name(
        &mut self,
        role: Role,
        tree: Tree,
        class: &str,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<()> {
        let class = self.class(tree, class)?;
        let names =
            names.into_iter().map(|name| Ok(class.require(name.as_ref())?.name.clone())).collect::<Result<Vec<_>>>()?;
        let is_carried = |binding: &Arc<Binding>| {
            if role == Role::Publish { binding.sends } else { binding.receives && binding.som.class.key == class.key }
        };
        if !self.plan.of_som(&class).any(is_carried) {
            let way = if role == Role::Publish { "send" } else { "receive" };
            return Err(exception!(NameNotFound, "the mapping has no way to {way} {}", class.name).into());
        }
        self.family(&class)
            .iter()
            .for_each(|it| self.note(role, it, |member| names.is_empty() || names.contains(&member.name)));
        Ok(())
    }

    async fn withdraw(&mut self, role: Role, tree: Tree, class: &str) -> Result<()> {
        for class in self.family(&self.class(tree, class)?) {
            self.declarations.own[role as usize].remove(&class.key);
        }
        self.declarations.everything[role as usize] = false;
        self.declare().await
    }

    /// What the federate's declarations take in the FOM.
    fn wanted(&self, role: Role) -> Table {
        let (mut wanted, mut hosted) = (Table::new(), Vec::new());
        for (class, members) in
            self.declarations.own[role as usize].iter().filter_map(|(key, it)| Some((self.local.class(*key)?, it)))
        {
            let bindings = self
                .plan
                .of_som(class)
                .filter(|it| role == Role::Publish || it.is_part() || it.som.class.key == class.key);
            for (binding, needed) in bindings.filter_map(|binding| Some((binding, binding.needs(role, members)?))) {
                wanted.entry(binding.fom.class.key).or_default().extend(&needed);
                hosted.extend(matches!(binding.join, Join::SomHost(_)).then_some((binding.fom.class.clone(), needed)));
            }
        }
        for (key, members) in &mut wanted {
            let hosts =
                hosted.iter().filter(|(host, _)| self.fom.class(*key).is_some_and(|class| class.is_within(host)));
            members.extend(hosts.flat_map(|(_, needed)| needed));
        }
        wanted
    }

    /// Tells the RTI what has changed. Each step is noted as it is made, so one that failed is tried again next time.
    pub(super) async fn declare(&mut self) -> Result<()> {
        for role in [Role::Publish, Role::Subscribe] {
            let wanted = self.wanted(role);
            let keys: BTreeSet<_> =
                wanted.keys().chain(self.declarations.told[role as usize].keys()).copied().collect();
            let mut grown = Vec::new();
            // Subclasses come first, so that an instance is discovered as the most specific class.
            for key in keys.into_iter().rev() {
                let added = self.declare_class(role, key, wanted.get(&key)).await?;
                grown.extend((!added.is_empty()).then_some((key, added)));
            }
            for ((_, class), added) in grown {
                self.federate
                    .request_class_values(
                        ObjectClassHandle::new(class),
                        handles(&added).collect::<Vec<_>>(),
                        &self.asker(),
                    )
                    .await?;
            }
        }
        Ok(())
    }

    /// Gives the attributes whose values must be asked for.
    async fn declare_class(
        &mut self,
        role: Role,
        key: ClassKey,
        wanted: Option<&BTreeSet<Number>>,
    ) -> Result<BTreeSet<Number>> {
        let of_role = |regions: Regions| if role == Role::Subscribe { regions } else { Regions::new() };
        let old = of_role(self.declarations.told_regions.get(&key).cloned().unwrap_or_default());
        let new = of_role(self.regions.of_subscription(key));
        let mut told = self.declarations.told[role as usize].get(&key).cloned();
        if let Some(members) = told.take_if(|_| wanted.is_none() || old.is_empty() != new.is_empty()) {
            self.tell_end(role, key, &members, &old).await?;
            self.declarations.told[role as usize].remove(&key);
            self.declarations.told_regions.retain(|class, _| *class != key || role == Role::Publish);
        }
        let Some(members) = wanted else { return Ok(BTreeSet::new()) };
        let (came, went) = if told.is_some() { (&new - &old, &old - &new) } else { (new.clone(), Regions::new()) };
        if told.as_ref() != Some(members) {
            self.tell(role, key, members, &new).await?;
        } else if !came.is_empty() {
            self.tell(role, key, members, &came).await?;
        }
        if !went.is_empty() {
            self.tell_end(role, key, members, &went).await?;
        }
        self.declarations.told[role as usize].insert(key, members.clone());
        // In a region, each instance that comes into scope is asked for its own values.
        let added = if role == Role::Subscribe && new.is_empty() {
            members - &told.unwrap_or_default()
        } else {
            BTreeSet::new()
        };
        self.declarations.told_regions.extend((!new.is_empty()).then_some((key, new)));
        Ok(added)
    }

    async fn tell(&mut self, role: Role, key: ClassKey, members: &BTreeSet<Number>, regions: &Regions) -> Result<()> {
        let (objects, interactions, federate) =
            (ObjectClassHandle::new(key.1), InteractionClassHandle::new(key.1), &self.federate);
        let (attributes, regions): (Vec<_>, Vec<_>) = (handles(members).collect(), regions.iter().copied().collect());
        match (role, key.0, regions.is_empty()) {
            (Role::Publish, Tree::Objects, _) => federate.publish(objects, attributes).await,
            (Role::Publish, Tree::Interactions, _) => federate.publish_interaction(interactions).await,
            (Role::Subscribe, Tree::Objects, true) => federate.subscribe(objects, attributes).await,
            (Role::Subscribe, Tree::Objects, false) => {
                federate.subscribe(objects, attributes).in_regions(regions).await
            }
            (Role::Subscribe, Tree::Interactions, true) => federate.subscribe_interaction(interactions).await,
            (Role::Subscribe, Tree::Interactions, false) => {
                federate.subscribe_interaction(interactions).in_regions(regions).await
            }
        }
    }

    async fn tell_end(
        &mut self,
        role: Role,
        key: ClassKey,
        members: &BTreeSet<Number>,
        regions: &Regions,
    ) -> Result<()> {
        let (objects, interactions, federate) =
            (ObjectClassHandle::new(key.1), InteractionClassHandle::new(key.1), &self.federate);
        let (attributes, regions): (Vec<_>, Vec<_>) = (handles(members).collect(), regions.iter().copied().collect());
        match (role, key.0, regions.is_empty()) {
            (Role::Publish, Tree::Objects, _) => federate.unpublish_class(objects).await,
            (Role::Publish, Tree::Interactions, _) => federate.unpublish_interaction(interactions).await,
            (Role::Subscribe, Tree::Objects, true) => federate.unsubscribe_class(objects).await,
            (Role::Subscribe, Tree::Objects, false) => {
                federate.unsubscribe_in_regions(objects, attributes, regions).await
            }
            (Role::Subscribe, Tree::Interactions, true) => federate.unsubscribe_interaction(interactions).await,
            (Role::Subscribe, Tree::Interactions, false) => {
                federate.unsubscribe_interaction_in_regions(interactions, regions).await
            }
        }
    }

    /// Extends declarations of everything to a FOM that has grown.
    pub(super) async fn declare_growth(&mut self) -> Result<()> {
        let Some(classes_before) = self.declarations.grown_from else { return Ok(()) };
        let everything = self.declarations.everything.map(|is_on| is_on && self.mapping.is_none());
        [Role::Publish, Role::Subscribe]
            .into_iter()
            .filter(|it| everything[*it as usize])
            .for_each(|role| self.note_everything(role));
        self.declare().await?;
        self.declarations.grown_from = None;
        // The joiner was quicker, so instances of its classes may have come as their superclasses.
        let fom = self.fom.clone();
        let new_classes = fom.tree(Tree::Objects).get(classes_before..).filter(|_| everything[1]).unwrap_or_default();
        let is_outgrown = |class: ObjectClassHandle| {
            new_classes.iter().any(|new| new.lineage().skip(1).any(|it| it.key.1 == class.get()))
        };
        while !new_classes.is_empty()
            && !self.saving.is_under_way()
            && let Some(callback) = self.federate.try_next_callback()?
        {
            match &callback {
                Callback::Discover(found)
                    if found.object().class().get() as usize <= classes_before
                        && is_outgrown(found.object().class()) =>
                {
                    self.chores.push_back(Chore::Rediscover(found.object().handle()));
                }
                // A further growth must be followed before the callbacks that come after it.
                Callback::FomChanged => return self.take(callback),
                _ => {}
            }
            self.take(callback)?;
        }
        Ok(())
    }
}
