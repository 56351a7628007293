//! Recovery aboard a carrier, and launch from it.

use rti_proto::catalog::quoted;

use super::orders::ensure;
use super::{Host, ModelId};
use crate::Result;
use crate::models::model::{Cargo, Entity, Held, Identity};
use crate::models::{Recovery, State, Wake, refusal, unknown};

pub(super) const CONTAINMENT: &str = "ModelContainment";

impl Host {
    async fn announce(&mut self, carrier: &str, model: &str, way: Recovery, is_contained: bool) -> Result<()> {
        if way == Recovery::Contained {
            self.world
                .send(CONTAINMENT)
                .with("Carrier", carrier)
                .with("Model", model)
                .with("IsContained", &is_contained)
                .await?;
        }
        Ok(())
    }

    fn ensure_can_carry(&self, carrier: ModelId, id: ModelId, way: Recovery) -> Result<()> {
        let (host, guest) = (&self.stock.models[&carrier], &self.stock.models[&id]);
        ensure(host.blueprint.recovers.contains(guest.model_type()) && carrier != id, || {
            format!("{} to recover {}", host.model_type(), guest.model_type())
        })?;
        self.ensure_alone(id)?;
        let classes = guest.blueprint.public_face.iter().chain(guest.identity.group.iter().map(|(_, class)| class));
        match classes.filter(|_| way == Recovery::TakenOver).find(|class| !host.blueprint.public_face.contains(*class))
        {
            Some(class) => Err(refusal(format!(
                "{} cannot take over {}: it does not publish {class}",
                quoted(host.name()),
                quoted(guest.name())
            ))),
            None => Ok(()),
        }
    }

    pub(super) async fn recover(&mut self, carrier: ModelId, id: ModelId, way: Recovery) -> Result<()> {
        self.ensure_can_carry(carrier, id, way)?;
        let (mut host, guest) = (self.stock.models[&carrier].identity.clone(), self.handed_on(id)?);
        let (name, mut objects, mut new) = (host.name.clone(), Vec::new(), Vec::new());
        match way {
            Recovery::Contained => {
                new.push(self.stage(Identity { container: Some(name.clone()), ..guest.clone() }, Some(id))?)
            }
            Recovery::TakenOver => {
                let classes = Some(self.stock.models[&id].blueprint.public_face.clone());
                host.entities
                    .extend(guest.entities.iter().map(|entity| Entity { classes: classes.clone(), ..entity.clone() }));
                host.state.overlay(guest.state.of(guest.entities.iter().map(Entity::name)));
            }
            Recovery::Dormant => objects = self.objects_with_values(id),
        }
        host.cargo.push(Cargo { way, identity: guest.clone(), objects });
        new.push(self.stage(host, Some(carrier))?);
        let wake = Wake::Recovered { carrier: &name, model: &guest.name, way, state: &guest.state };
        new.iter_mut().try_for_each(|staged| self.tell_staged(staged, wake))?;
        self.replace(&[carrier, id], new).await?;
        self.announce(&name, &guest.name, way, true).await
    }

    pub(super) async fn launch(&mut self, carrier: ModelId, model: &str) -> Result<()> {
        let mut host = self.handed_on(carrier)?;
        let place = host.cargo.iter().position(|cargo| cargo.identity.name == model);
        let aboard = host.cargo.iter().map(|cargo| &*cargo.identity.name);
        let place = place.ok_or_else(|| refusal(unknown("model aboard named", model, aboard)))?;
        let (Cargo { way, identity: mut guest, objects }, name) = (host.cargo.remove(place), host.name.clone());
        let (wake, mut old) = (Wake::Launched { carrier: &name, model, way }, vec![carrier]);
        let launched = if way == Recovery::Contained {
            let id = self.find(model)?;
            let mut staged =
                self.stage(Identity { container: None, ..self.stock.models[&id].identity.clone() }, Some(id))?;
            old.push(id);
            self.tell_staged(&mut staged, wake).map(|()| staged)?
        } else {
            // What the carrier hands on about its guest, such as where it now is, counts for more than what it came with.
            host.state.remove(State::SHARED);
            guest.state.overlay(host.state.of(guest.entities.iter().map(Entity::name)));
            host.entities.retain(|own| !own.is_taken_over() || guest.entities.iter().all(|it| it.name != own.name));
            let mut staged = self.stage(guest, None)?;
            if way == Recovery::TakenOver {
                self.list_members(&mut staged)?;
            }
            for Held { entity, class, values, .. } in objects {
                let held = staged.model.objects.iter_mut().find(|held| held.entity == entity && held.class == class);
                held.into_iter().for_each(|held| held.values.clone_from(&values));
            }
            staged
        };
        host.state = self.stock.models[&carrier].identity.state.clone();
        launched.model.entities().iter().for_each(|entity| host.state.remove(entity.name()));
        let mut staged = self.stage(host, Some(carrier))?;
        self.tell_staged(&mut staged, wake)?;
        self.replace(&old, vec![staged, launched]).await?;
        self.announce(&name, model, way, false).await
    }
}
