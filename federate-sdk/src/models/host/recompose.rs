//! The one way in which models change: new ones are made and started aside, and only then replace the old.

use std::collections::{BTreeMap, BTreeSet};

use rti_proto::catalog::quoted;
use rti_proto::exception;

use super::watches::area_of;
use super::{Host, ModelId, Ready};
use crate::Result;
use crate::models::context::Effects;
use crate::models::model::{Held, Identity, Model, is_modelled};
use crate::models::{Outcome, Wake, refusal};
use crate::objects::{ObjectId, encode};

/// A model that is ready to run, and what its submodels have asked for so far.
pub(super) struct Staged {
    pub(super) model: Model,
    effects: Effects,
    /// The model that it is a new form of. Their common submodels run on.
    successor_of: Option<ModelId>,
}

impl Host {
    /// Makes and starts the submodels that a model's configuration has and its predecessor lacks. The others are copied,
    /// so that nothing can harm the predecessor.
    pub(super) fn stage(&self, identity: Identity, successor_of: Option<ModelId>) -> Result<Staged> {
        let stage = || -> Outcome<Staged> {
            let (mut model, mut effects) = (self.scenario.frame(identity)?, Effects::new());
            let old = |part: usize| self.stock.models[&successor_of?].code[part].as_ref();
            for (at, part) in model.configuration.order.iter().map(|at| (*at, &model.blueprint.parts[*at])) {
                let code = old(at).map_or_else(&part.make, |code| (part.kind.revive)(&code.save()?));
                model.code[at] =
                    Some(code.map_err(|fault| format!("{} of {}: {fault}", part.name, model.identity.name))?);
            }
            model.run_each(
                (&self.world, &self.classes),
                &mut effects,
                |at| old(at).is_none(),
                |code, context| {
                    let state = &context.model.identity.state;
                    code.start(context, state)
                },
            )?;
            Ok(Staged { model, effects, successor_of })
        };
        stage().map_err(refusal)
    }

    /// Wakes all of a staged model's submodels. An error calls the whole change off.
    pub(super) fn tell_staged(&self, staged: &mut Staged, wake: Wake<'_>) -> Result<()> {
        let scene = (&self.world, &self.classes);
        staged
            .model
            .run_each(scene, &mut staged.effects, |_| true, |code, context| code.wake(context, wake))
            .map_err(refusal)
    }

    pub(super) fn handed_on(&mut self, id: ModelId) -> Result<Identity> {
        self.stock.model_mut(id).handed_on((&self.world, &self.classes)).map_err(refusal)
    }

    /// A wait may have lasted through a restore, after which nothing from before it counts.
    pub(super) fn ensure_not_restored(&self) -> Result<()> {
        match self.world.restores() == self.restores {
            true => Ok(()),
            false => Err(exception!(RestoreInProgress, "the federation was restored meanwhile").into()),
        }
    }

    pub(super) async fn create_object(&mut self, held: &Held) -> Result<ObjectId> {
        let class = self.classes[&held.class].clone();
        let creation = self.world.create(&class.name).named(held.name());
        let id = creation.within(area_of(&class, &held.collection, &held.tag)).await?;
        self.ensure_not_restored()?;
        for (attribute, text) in
            [("Collection", &held.collection), ("Tag", &held.tag)].into_iter().filter(|_| is_modelled(&class))
        {
            self.world.set(id, attribute, text)?;
        }
        Ok(id)
    }

    /// Makes an object a model's, and gives it the values that it has been carrying.
    pub(super) fn enrol(&mut self, model: ModelId, held: &mut Held) {
        for (attribute, bytes) in std::mem::take(&mut held.values) {
            if let Err(error) = self.world.set_member(held.id, attribute, &bytes) {
                tracing::warn!("{error}");
            }
        }
        self.stock.holders.insert(held.id, model);
        self.note_object(held.id);
        self.ready.extend(self.stock.watches.has_any().then_some(Ready::Changed(held.id)));
    }

    /// Frees a name for whichever federate next has the object's model.
    pub(super) async fn release_name(&mut self, name: &str) -> Result<()> {
        if self.world.has_reserved(name) { self.world.release_name(name).await } else { Ok(()) }
    }

    async fn delete_object(&mut self, held: Held) -> Result<()> {
        held.promises.iter().for_each(|promise| self.cancel(promise.expiry));
        self.stock.holders.remove(&held.id);
        self.note_removal(held.id);
        self.world.delete(held.id).await?;
        self.release_name(&held.name()).await
    }

    /// Creates the objects that the new models have and the old ones lack, or none of them.
    async fn create_objects(&mut self, old: &[ModelId], new: &mut [Staged]) -> Result<()> {
        let kept: BTreeSet<_> = old.iter().flat_map(|id| &self.stock.models[id].objects).map(Held::name).collect();
        let (mut lacking, mut seen) = (Vec::new(), BTreeSet::new());
        for held in new.iter_mut().flat_map(|staged| &mut staged.model.objects) {
            let name = held.name();
            let is_free = kept.contains(&name)
                || (self.world.objects().named(&name).is_none_or(|it| !self.stock.holders.contains_key(&it.id()))
                    && self.world.reserve_name(&name).await?);
            if !is_free || !seen.insert(name.clone()) {
                return Err(refusal(format!("the object {} has a model already", quoted(&name))));
            }
            lacking.extend((!kept.contains(&name)).then_some(held));
        }
        for at in 0..lacking.len() {
            match self.create_object(lacking[at]).await {
                Ok(id) => lacking[at].id = id,
                Err(error) if super::is_fatal(&error) => return Err(error),
                Err(error) => {
                    for held in &lacking[..at] {
                        self.world.delete(held.id).await?;
                    }
                    return Err(error);
                }
            }
        }
        Ok(())
    }

    /// Takes a model out of the host. Its objects and its slots are left to the caller.
    pub(super) fn take_out(&mut self, id: ModelId) -> Model {
        let model = self.stock.models.remove(&id).expect("a model's number is forgotten with the model");
        self.stock.names.remove(model.name());
        model
    }

    pub(super) fn put_in(&mut self, id: ModelId, model: Model) {
        self.stock.names.insert(model.name().to_owned(), id);
        self.stock.models.insert(id, model);
    }

    pub(super) fn next_id(&mut self) -> ModelId {
        self.stock.last_id += 1;
        self.stock.last_id
    }

    pub(super) fn ensure_name_is_free(&self, name: &str, leaving: &[ModelId]) -> Result<()> {
        let is_away = self.stock.departures.iter().any(|departure| departure.model.identity.name == name);
        match is_away || self.stock.names.get(name).is_some_and(|id| !leaving.contains(id)) {
            true => Err(refusal(format!("there is a model named {} already", quoted(name)))),
            false => Ok(()),
        }
    }

    /// Replaces models. An object that both the old and the new have stays as it is, with its contracts.
    pub(super) async fn replace(&mut self, old: &[ModelId], mut new: Vec<Staged>) -> Result<()> {
        new.iter().try_for_each(|staged| self.ensure_name_is_free(staged.model.name(), old))?;
        self.create_objects(old, &mut new).await?;

        let mut ended: BTreeMap<_, _> = old.iter().map(|id| (*id, self.take_out(*id))).collect();
        let objects = ended.values_mut().flat_map(|model| std::mem::take(&mut model.objects));
        let (mut objects, mut started): (BTreeMap<_, _>, Vec<_>) =
            (objects.map(|held| (held.name(), held)).collect(), Vec::new());
        for Staged { mut model, effects, successor_of } in new {
            let id = successor_of.unwrap_or_else(|| self.next_id());
            if let Some(predecessor) = ended.get_mut(&id) {
                model
                    .configuration
                    .order
                    .iter()
                    .for_each(|at| model.slots[*at] = std::mem::take(&mut predecessor.slots[*at]));
            }
            for held in &mut model.objects {
                if let Some(kept) = objects.remove(&held.name()) {
                    self.stock.holders.insert(kept.id, id);
                    *held = kept;
                } else {
                    self.enrol(id, held);
                }
            }
            self.put_in(id, model);
            started.push((id, effects));
        }
        ended.into_values().flat_map(|model| model.slots).for_each(|slot| self.clear(slot));
        started.into_iter().for_each(|(id, effects)| self.apply(id, effects));
        for held in objects.into_values() {
            self.delete_object(held).await?;
        }
        Ok(())
    }

    /// Has a new collection object list its entities, if its class has `Members`.
    pub(super) fn list_members(&self, Staged { model, .. }: &mut Staged) -> Result<()> {
        let Some(held) = model.objects.last_mut().filter(|_| model.identity.group.is_some()) else { return Ok(()) };
        let Some(member) = self.classes[&held.class].find_quietly("Members") else { return Ok(()) };
        let (names, mut bytes) = (Vec::from_iter(model.identity.entities.iter().map(|it| it.name())), Vec::new());
        encode(member, &names, &mut bytes).map(|()| held.values.push((member.number, bytes.into())))
    }

    /// A model's objects with their present values.
    pub(super) fn objects_with_values(&self, id: ModelId) -> Vec<Held> {
        let with_values = |held: &Held| {
            let values = self.world.objects().get(held.id).into_iter().flat_map(|object| object.values.iter());
            Held {
                values: values.map(|(attribute, bytes)| (attribute, bytes.to_vec().into())).collect(),
                ..held.clone()
            }
        };
        self.stock.models[&id].objects.iter().map(with_values).collect()
    }
}
