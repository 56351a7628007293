//! Creating, swapping, splitting and merging.

use std::collections::BTreeSet;

use rti_proto::catalog::quoted;

use super::{Address, Host, ModelId, is_fatal};
use crate::Result;
use crate::models::composition::Level;
use crate::models::model::{Entity, Identity};
use crate::models::order::Action;
use crate::models::{NewModel, Notice, Order, State, Wake, refusal};

pub(super) fn ensure(is_allowed: bool, what: impl FnOnce() -> String) -> Result<()> {
    if is_allowed { Ok(()) } else { Err(refusal(format!("the scenario does not allow {}", what()))) }
}

impl Host {
    /// Carries out a submodel's order, or one that has waited for other federates, and tells of its end.
    pub(super) async fn execute_for(&mut self, order: Order, asker: Option<Address>) -> Result<()> {
        match self.execute(&order, asker).await {
            Ok(is_done) => self.notices.extend(is_done.then_some(Notice::Done(order))),
            Err(error) if is_fatal(&error) => return Err(error),
            Err(error) => self.fail(order, asker, error.details()),
        }
        Ok(())
    }

    pub(super) fn fail(&mut self, order: Order, asker: Option<Address>, cause: &str) {
        self.notices.push(Notice::Failed { order: order.clone(), cause: cause.to_owned() });
        asker.into_iter().for_each(|asker| self.wake(asker, Wake::Refused { order: &order, cause }));
    }

    /// Gives `false` if it has only been begun.
    pub(super) async fn execute(&mut self, order: &Order, asker: Option<Address>) -> Result<bool> {
        match &*order.0 {
            Action::Create(new) => self.create(new, asker).await?,
            Action::Remove { model } => {
                let id = self.find(model)?;
                self.ensure_alone(id)?;
                self.replace(&[id], Vec::new()).await?;
            }
            Action::Swap { model, configuration } => self.swap(self.find(model)?, configuration).await?,
            Action::Split { model, into } => self.split(self.find(model)?, into).await?,
            Action::Merge { name, into, models } => {
                self.scenario.blueprint(into).map_err(refusal)?;
                let Some(ids) = self.gather(order, asker, models).await? else { return Ok(false) };
                self.merge(name, into, &ids).await?;
            }
            Action::HandOver { model, federate } => {
                return self.hand_over(self.find(model)?, federate, order, asker).await;
            }
            Action::Recover { carrier, model, way } => {
                let carrier = self.find(carrier)?;
                let Some(ids) = self.gather(order, asker, std::slice::from_ref(model)).await? else { return Ok(false) };
                self.recover(carrier, ids[0], *way).await?;
            }
            Action::Launch { carrier, model } => self.launch(self.find(carrier)?, model).await?,
        }
        Ok(true)
    }

    /// A model that is aboard another, or has others aboard, must be launched or launch them first.
    pub(super) fn ensure_alone(&self, id: ModelId) -> Result<()> {
        let model = &self.stock.models[&id];
        match (model.container(), model.aboard().next()) {
            (Some(carrier), _) => Err(refusal(format!("{} is aboard {}", quoted(model.name()), quoted(carrier)))),
            (_, Some((other, _))) => Err(refusal(format!("{} has {} aboard", quoted(model.name()), quoted(other)))),
            _ => Ok(()),
        }
    }

    async fn create(&mut self, new: &NewModel, asker: Option<Address>) -> Result<()> {
        if let Some((id, _)) = asker {
            let parent =
                self.stock.models.get(&id).ok_or_else(|| refusal("the model that was to spawn it has ended"))?;
            ensure(parent.blueprint.spawns.contains(&new.model_type), || {
                format!("{} to spawn {}", parent.model_type(), new.model_type)
            })?;
        }
        let mut staged = self.stage(self.scenario.identity(new.clone()).map_err(refusal)?, None)?;
        self.list_members(&mut staged)?;
        self.replace(&[], vec![staged]).await
    }

    async fn swap(&mut self, id: ModelId, to: &str) -> Result<()> {
        let model = &self.stock.models[&id];
        let transition = (model.configuration().to_owned(), to.to_owned());
        model.blueprint.configuration(to).map_err(refusal)?;
        ensure(model.blueprint.transitions.contains(&transition), || {
            format!("{} to go from {} to {to}", model.model_type(), transition.0)
        })?;
        let identity = Identity { configuration: transition.1, ..self.handed_on(id)? };
        let staged = self.stage(identity, Some(id))?;
        self.replace(&[id], vec![staged]).await
    }

    fn ensure_splits(&self, whole: &str, part: &str) -> Result<()> {
        let [one, other] = [whole, part].map(|name| self.scenario.blueprint(name).map_err(refusal));
        if [one.clone()?.level, other?.level].contains(&Level::Aggregate) {
            return Err(refusal(
                "an aggregate cannot be split or merged, because that would change its public objects",
            ));
        }
        ensure(one?.splits_into.contains(part), || format!("{whole} to split into {part}, or to be merged from it"))
    }

    fn new_identity(&self, name: &str, model_type: &str, entities: Vec<Entity>, state: State) -> Result<Identity> {
        let identity = self.scenario.identity(NewModel::new(name, model_type)).map_err(refusal)?;
        Ok(Identity { entities, state, ..identity })
    }

    async fn split(&mut self, id: ModelId, into: &str) -> Result<()> {
        self.ensure_splits(self.stock.models[&id].model_type(), into)?;
        self.ensure_alone(id)?;
        let (Identity { entities, mut group, state, .. }, mut parts) = (self.handed_on(id)?, Vec::new());
        for entity in &entities {
            let identity = self.new_identity(entity.name(), into, vec![entity.clone()], state.of([entity.name()]))?;
            parts.push(self.stage(Identity { group: group.take(), ..identity }, None)?);
        }
        self.replace(&[id], parts).await
    }

    async fn merge(&mut self, name: &str, into: &str, ids: &[ModelId]) -> Result<()> {
        if ids.is_empty() || BTreeSet::from_iter(ids).len() < ids.len() {
            return Err(refusal("a merge needs some models, each once"));
        }
        let (mut identity, mut groups) = (self.new_identity(name, into, Vec::new(), State::default())?, Vec::new());
        for id in ids {
            self.ensure_splits(into, self.stock.models[id].model_type())?;
            self.ensure_alone(*id)?;
            let part = self.handed_on(*id)?;
            identity.state.overlay(part.state.of(part.entities.iter().map(Entity::name)));
            identity.entities.extend(part.entities);
            groups.extend(part.group);
        }
        if let [(one, _), (other, _), ..] = &groups[..] {
            return Err(refusal(format!(
                "one model cannot keep both {} and {}",
                quoted(one.name()),
                quoted(other.name())
            )));
        }
        let has_group = !groups.is_empty();
        identity.group = groups.pop().or(identity.group);
        let mut staged = self.stage(identity, None)?;
        if !has_group {
            self.list_members(&mut staged)?;
        }
        self.replace(ids, vec![staged]).await
    }
}
