//! Overlays and their graphics. Editing one takes it over in the same step, with no negotiation.

use rti_proto::catalog::quoted;
use serde_json::{Value, json};

use super::Operator;
use crate::Result;
use crate::control::view::OVERLAY;
use crate::control::{Graphic, Reference, refusal};
use crate::objects::ObjectId;

fn values_of(graphic: &Graphic) -> Result<Value> {
    graphic.check().map_err(refusal)?;
    Ok(json!({ "Label": graphic.label, "Style": graphic.style, "Points": graphic.points }))
}

impl Operator {
    pub(super) fn find(&self, id: &Reference, class: &str) -> Result<ObjectId> {
        let found = self.view().object(id).filter(|object| object.is_a(class)).map(|object| object.id());
        let what = class.rsplit('.').next().unwrap_or_default();
        found.ok_or_else(|| refusal(format!("the role can see no {what} {}", quoted(id.name()))))
    }

    /// Sets values, and waits for the server's verdict. After a refusal, the proxy is as it was.
    async fn update(&mut self, id: ObjectId, values: &Value) -> Result<()> {
        let world = &mut self.member.world;
        let before = world[id].values.clone();
        world.set_all(id, values)?;
        let outcome = async { world.send_changes().await.and(world.federate().flush().await) }.await;
        outcome.inspect_err(|_| world.revert(id, before))
    }

    pub(super) async fn create(&mut self, class: &str, governor: &str, mut values: Value) -> Result<Reference> {
        self.member.follow_fom().await?;
        let id = self.member.world.create(class).await?;
        values["Governor"] = governor.into();
        if let Err(error) = self.update(id, &values).await {
            self.member.world.delete(id).await?;
            return Err(error);
        }
        Ok(Reference::new(self.world()[id].name()))
    }

    pub(super) async fn delete(&mut self, id: ObjectId) -> Result<()> {
        self.member.world.delete_now(id).await?;
        self.refresh().await
    }

    /// Creates an overlay at a node that the role can write to. It outlives its author.
    pub async fn create_overlay(&mut self, label: &str, node: &str) -> Result<Reference> {
        self.create(OVERLAY, node, json!({ "Label": label })).await
    }

    /// Gives an overlay another label.
    pub async fn rename_overlay(&mut self, overlay: &Reference, label: &str) -> Result<()> {
        self.update(self.find(overlay, OVERLAY)?, &json!({ "Label": label })).await
    }

    /// Assigns an overlay, with all that is on it, to another node. The role must be able to write to both.
    pub async fn reassign_overlay(&mut self, overlay: &Reference, node: &str) -> Result<()> {
        self.update(self.find(overlay, OVERLAY)?, &json!({ "Governor": node })).await
    }

    /// Deletes an overlay and all that is on it.
    pub async fn delete_overlay(&mut self, overlay: &Reference) -> Result<()> {
        self.delete(self.find(overlay, OVERLAY)?).await
    }

    /// Draws on an overlay that the role can write to.
    pub async fn draw(&mut self, overlay: &Reference, graphic: &Graphic) -> Result<Reference> {
        self.create(graphic.shape.class(), overlay.name(), values_of(graphic)?).await
    }

    /// Changes a graphic, whoever drew it. Only what differs is sent, so edits of different attributes do not clash.
    pub async fn edit(&mut self, id: &Reference, graphic: &Graphic) -> Result<()> {
        self.update(self.find(id, graphic.shape.class())?, &values_of(graphic)?).await
    }

    /// Deletes a graphic, whoever drew it.
    pub async fn erase(&mut self, id: &Reference) -> Result<()> {
        self.delete(self.find(id, "PartitaControlled.Graphic")?).await
    }
}
