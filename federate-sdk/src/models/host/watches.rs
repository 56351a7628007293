//! Interests at work: subscriptions for the first tier, and triggers for the second.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Address, Host, Ready, Task};
use crate::Result;
use crate::models::model::is_modelled;
use crate::models::{Interest, Wake};
use crate::objects::{ALL, Area, ObjectId};
use crate::schema::{Class, Number};
use crate::time::Ticket;

/// The upper bound of the module's two dimensions.
const DIMENSION_SIZE: u32 = 1 << 16;

/// A collection and a tag. In an interest, an empty one stands for any.
pub(super) type Scope = (Arc<str>, Arc<str>);

pub(super) fn range_of(text: &str) -> std::ops::Range<u32> {
    let place = crc32fast::hash(text.as_bytes()) % DIMENSION_SIZE;
    place..place + 1
}

/// Where the objects of a collection and a tag lie.
pub(super) fn area_of(class: &Class, collection: &str, tag: &str) -> Area {
    let ranges = [("ModelCollection", range_of(collection)), ("ModelTag", range_of(tag))];
    Area::new(ranges.into_iter().filter(|_| is_modelled(class)))
}

pub(super) struct Watch {
    address: Address,
    name: String,
    pub(super) interest: Interest,
    class: Arc<Class>,
    pub(super) matched: BTreeSet<ObjectId>,
    rechecks: BTreeMap<ObjectId, Ticket>,
}

struct Subscription {
    class: Arc<Class>,
    wanted: HashMap<Scope, BTreeSet<u64>>,
    /// What the server has been told.
    told: BTreeSet<Scope>,
}

#[derive(Default)]
pub(super) struct Watches {
    pub(super) all: FxHashMap<u64, Watch>,
    last_id: u64,
    subscriptions: BTreeMap<Number, Subscription>,
    is_out_of_step: bool,
    /// Whether values have been asked for since the last roll call.
    has_grown: bool,
    /// The class and the scope of each object that has values.
    known: FxHashMap<ObjectId, (Arc<Class>, Scope)>,
    by_collection: BTreeSet<(Arc<str>, ObjectId)>,
    by_class: BTreeSet<(Number, ObjectId)>,
    nothing: Arc<str>,
}

impl Watches {
    pub(super) fn is_out_of_step(&self) -> bool {
        self.is_out_of_step || self.has_grown
    }

    pub(super) fn has_any(&self) -> bool {
        !self.all.is_empty()
    }

    /// Has a scope subscribed to until it is [released](Self::release) under the number that this gives.
    pub(super) fn hold(&mut self, class: &Arc<Class>, collection: &str, tag: &str) -> u64 {
        let new = || Subscription { class: class.clone(), wanted: HashMap::new(), told: BTreeSet::new() };
        let (subscription, scope) =
            (self.subscriptions.entry(class.key.1).or_insert_with(new), (collection.into(), tag.into()));
        self.last_id += 1;
        self.is_out_of_step |= !subscription.told.contains(&scope);
        subscription.wanted.entry(scope).or_default().insert(self.last_id);
        self.last_id
    }

    pub(super) fn release(&mut self, class: &Class, collection: &str, tag: &str, id: u64) {
        let (Some(subscription), scope) = (self.subscriptions.get_mut(&class.key.1), (collection.into(), tag.into()))
        else {
            return;
        };
        if subscription.wanted.get_mut(&scope).is_some_and(|holders| holders.remove(&id) && holders.is_empty()) {
            subscription.wanted.remove(&scope);
            self.is_out_of_step = true;
        }
    }

    /// Each subscription, with each scope of it, that would take in an object.
    fn covering(&self, object: ObjectId) -> impl Iterator<Item = (&Subscription, Scope)> {
        self.known.get(&object).into_iter().flat_map(move |(class, (collection, tag))| {
            let or_any = |text: &Arc<str>| {
                [self.nothing.clone()].into_iter().chain(Some(text.clone()).filter(|it| !it.is_empty()))
            };
            let subscriptions = class.lineage().filter_map(|level| self.subscriptions.get(&level.key.1));
            subscriptions.flat_map(move |it| {
                or_any(collection).flat_map(move |one| or_any(tag).map(move |other| (it, (one.clone(), other))))
            })
        })
    }

    fn watchers(&self, object: ObjectId) -> Vec<u64> {
        self.covering(object)
            .filter_map(|(subscription, scope)| subscription.wanted.get(&scope))
            .flatten()
            .copied()
            .collect()
    }
}

impl Host {
    pub(super) fn begin_watch(
        &mut self,
        address: Address,
        name: String,
        (interest, class): (Interest, Arc<Class>),
        matched: BTreeSet<ObjectId>,
    ) {
        let id = self.stock.watches.hold(&class, &interest.collection, &interest.tag);
        self.stock.model_mut(address.0).slots[address.1].watches.push((name.clone(), id));
        if matched.iter().any(|object| self.world.objects().get(*object).is_none()) {
            self.schedule(self.now() + self.scenario.lookahead, Task::Verify(id));
        }
        self.stock.watches.all.insert(id, Watch { address, name, interest, class, matched, rechecks: BTreeMap::new() });
        self.ready.push_back(Ready::Survey(id));
    }

    pub(super) fn end_watch(&mut self, id: u64) {
        let Some(Watch { class, interest, rechecks, .. }) = self.stock.watches.all.remove(&id) else { return };
        self.stock.watches.release(&class, &interest.collection, &interest.tag, id);
        rechecks.into_values().for_each(|ticket| self.cancel(Some(ticket)));
    }

    pub(super) async fn subscribe_for_interests(&mut self) -> Result<()> {
        self.subscribe().await?;
        if std::mem::take(&mut self.stock.watches.has_grown) { self.call_the_roll().await } else { Ok(()) }
    }

    /// Brings the subscriptions in step with the interests.
    pub(super) async fn subscribe(&mut self) -> Result<()> {
        // Subclasses come first, so that an instance is discovered as the most specific class.
        for number in self.stock.watches.subscriptions.keys().rev().copied().collect::<Vec<_>>() {
            let all = &self.stock.watches.subscriptions;
            let (class, is_wanted) = (all[&number].class.clone(), !all[&number].wanted.is_empty());
            // The server tries only the closest subscribed class, which must stand in for those above it.
            let levels = class.lineage().filter_map(|level| all.get(&level.key.1)).filter(|_| is_wanted);
            let scopes: BTreeSet<_> = levels.flat_map(|it| it.wanted.keys().cloned()).collect();
            if scopes == all[&number].told {
                continue;
            }
            let area = |(collection, tag): &Scope| {
                let named = [("ModelCollection", collection), ("ModelTag", tag)].into_iter();
                Area::new(
                    named.filter(|(_, text)| !text.is_empty()).map(|(dimension, text)| (dimension, range_of(text))),
                )
            };
            if !is_wanted {
                self.world.unsubscribe(&class.name).await?;
            }
            self.world.watch_all(&class.name, &scopes.iter().map(area).collect::<Vec<_>>()).await?;
            if is_wanted {
                self.world.subscribe(&class.name, ALL).await?;
            }
            self.stock.watches.has_grown |= !scopes.is_subset(&self.stock.watches.subscriptions[&number].told);
            self.stock.watches.subscriptions.entry(number).and_modify(|it| it.told = scopes);
        }
        self.stock.watches.is_out_of_step = false;
        Ok(())
    }

    /// Files an object under its class and its scope.
    pub(super) fn note_object(&mut self, id: ObjectId) {
        let Some(object) = self.world.objects().get(id) else { return };
        let text = |name| {
            object.get::<String>(name).ok().flatten().filter(|_| is_modelled(&object.class)).unwrap_or_default().into()
        };
        let (class, scope): (_, Scope) = (object.class.clone(), (text("Collection"), text("Tag")));
        if self.stock.watches.known.get(&id).is_some_and(|(old, old_scope)| old.key == class.key && *old_scope == scope)
        {
            return;
        }
        self.note_removal(id);
        let watches = &mut self.stock.watches;
        watches.by_collection.extend((!scope.0.is_empty()).then(|| (scope.0.clone(), id)));
        watches.by_class.extend(class.lineage().map(|level| (level.key.1, id)));
        watches.known.insert(id, (class, scope));
    }

    pub(super) fn note_change(&mut self, object: ObjectId, may_have_moved: bool) {
        if may_have_moved || !self.stock.watches.known.contains_key(&object) {
            self.note_object(object);
        }
        self.consider(object);
    }

    pub(super) fn note_removal(&mut self, object: ObjectId) {
        for id in self.stock.watches.watchers(object) {
            let Some(watch) = self.stock.watches.all.get_mut(&id) else { continue };
            self.ready.extend(watch.matched.remove(&object).then_some(Ready::Unmatched(id, object)));
            let recheck = watch.rechecks.remove(&object);
            self.cancel(recheck);
        }
        let watches = &mut self.stock.watches;
        if let Some((class, (collection, _))) = watches.known.remove(&object) {
            watches.by_collection.remove(&(collection, object));
            class.lineage().for_each(|level| _ = watches.by_class.remove(&(level.key.1, object)));
        }
    }

    /// Tells of the objects that were deleted while an interest was on its way here.
    pub(super) fn unmatch_missing(&mut self, id: u64) {
        let Some(Watch { matched, .. }) = self.stock.watches.all.get_mut(&id) else { return };
        let missing = matched.extract_if(.., |object| self.world.objects().get(*object).is_none());
        self.ready.extend(missing.map(|object| Ready::Unmatched(id, object)));
    }

    /// Tries a changed object on each interest that takes it in.
    pub(super) fn consider(&mut self, object: ObjectId) {
        self.stock.watches.watchers(object).into_iter().for_each(|watch| self.judge(watch, object));
    }

    pub(super) fn survey(&mut self, id: u64) {
        let (watches, [first, last]) = (&self.stock.watches, [0, u32::MAX].map(ObjectId::new));
        let Some(Watch { class, interest, matched, .. }) = watches.all.get(&id) else { return };
        let candidates: Vec<_> = match Arc::<str>::from(&*interest.collection) {
            any if any.is_empty() => {
                watches.by_class.range((class.key.1, first)..=(class.key.1, last)).map(|it| it.1).collect()
            }
            name => watches.by_collection.range((name.clone(), first)..=(name, last)).map(|it| it.1).collect(),
        };
        let is_due = |object: &ObjectId| {
            let (own_class, (_, tag)) = &watches.known[object];
            // The values of one that was not subscribed to are stale, and fresh ones will come.
            let is_fresh = || {
                self.stock.holders.contains_key(object)
                    || watches.covering(*object).any(|(it, scope)| it.told.contains(&scope))
            };
            own_class.is_within(class)
                && (interest.tag.is_empty() || **tag == *interest.tag)
                && is_fresh()
                && (interest.query.is_some() || !matched.contains(object))
        };
        let due: Vec<_> = candidates.into_iter().filter(is_due).collect();
        due.into_iter().for_each(|object| self.judge(id, object));
    }

    pub(super) fn judge(&mut self, id: u64, object: ObjectId) {
        let now = self.now();
        let (Some(watch), Some(proxy)) = (self.stock.watches.all.get_mut(&id), self.world.objects().get(object)) else {
            return;
        };
        let Some(query) = &watch.interest.query else {
            if self.stock.holders.get(&object) != Some(&watch.address.0) {
                watch.matched.insert(object);
                self.tell_watcher(id, object, true);
            }
            return;
        };
        let (holds, next_change) = query.outlook(proxy, now);
        let is_news = if holds { watch.matched.insert(object) } else { watch.matched.remove(&object) };
        watch.rechecks.remove(&object).into_iter().for_each(|ticket| _ = self.agenda.cancel(ticket));
        let recheck =
            next_change.and_then(|time| self.agenda.schedule(&self.world, time, Task::Recheck(id, object)).ok());
        watch.rechecks.extend(recheck.map(|ticket| (object, ticket)));
        if is_news {
            self.tell_watcher(id, object, holds);
        }
    }

    pub(super) fn tell_watcher(&mut self, id: u64, object: ObjectId, holds: bool) {
        let Some((address, name)) = self.stock.watches.all.get(&id).map(|it| (it.address, it.name.clone())) else {
            return;
        };
        let interest = &*name;
        self.wake(
            address,
            if holds { Wake::Matched { interest, object } } else { Wake::Unmatched { interest, object } },
        );
    }
}
