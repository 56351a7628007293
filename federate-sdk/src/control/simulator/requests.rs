//! Serving the requests that the server has checked and passed on.

use rti_proto::catalog::quoted;
use serde_json::{Value, json};

use super::{Served, Simulator, Unit, lock};
use crate::control::matrix::{Checks, Matrix};
use crate::control::member::ANSWER;
use crate::control::view::UNIT;
use crate::control::{Reference, Tasking, refusal};
use crate::objects::{Interaction, ObjectId};
use crate::{ExceptionKind, Result};

/// A parameter that is absent is `None`.
fn text(request: &Interaction, name: &str) -> Result<Option<String>> {
    request.get(name).map_err(|error| refusal(error.details()))
}

fn parameters(request: &Interaction) -> Result<Value> {
    let text = text(request, "Parameters")?.filter(|text| !text.is_empty());
    text.map_or(Ok(Value::Null), |text| serde_json::from_str(&text))
        .map_err(|fault| refusal(format!("Parameters is not JSON: {fault}")))
}

/// The attributes that a request gives values for.
fn attributes(request: &Interaction, pairs: &[(&str, &str)]) -> Result<Value> {
    let given = |(parameter, attribute): &(&str, &str)| {
        Some(text(request, parameter).transpose()?.map(|value| (attribute.to_string(), value)))
    };
    pairs.iter().filter_map(given).collect()
}

impl<U: Unit> Simulator<U> {
    pub(super) fn own_unit(&self, name: &str) -> std::result::Result<ObjectId, String> {
        let (id, stock) = (self.world().objects().named(name).map(|object| object.id()), lock(&self.stock));
        match id.filter(|id| stock.units.contains_key(id)) {
            Some(id) if !stock.leaving.contains_key(&id) => Ok(id),
            _ => Err(format!("{} has gone or is moving to another simulator; ask again", quoted(name))),
        }
    }

    async fn answer(&mut self, request: i32, outcome: Result<String>) -> Result<()> {
        let (result, cause) = match outcome {
            Ok(result) => (result, String::new()),
            Err(error) if error.kind() == ExceptionKind::NotConnected || error.is_deferred() => return Err(error),
            Err(error) => (
                String::new(),
                Some(error.details()).filter(|it| !it.is_empty()).unwrap_or("no reason is given").to_owned(),
            ),
        };
        let values = json!({ "RequestId": request, "Refusal": cause, "Result": result });
        while let Err(error) =
            async { self.announce_load().await.and(self.member.world.send(ANSWER).with_all(&values).await) }.await
        {
            self.member.world.outwait_saving(error).await?;
        }
        Ok(())
    }

    pub(super) async fn take_request(&mut self, request: &Interaction) -> Result<()> {
        let number = request.get("RequestId")?.unwrap_or_default();
        let outcome = if request.is_a("CreateUnit") {
            self.create(request).await
        } else if request.is_a("AdoptUnit") {
            match self.prepare_adoption(request) {
                Ok((id, served)) => return self.adopt(number, id, served).await,
                Err(error) => Err(error),
            }
        } else {
            match self.command(number, request).await {
                Ok(false) => return Ok(()),
                outcome => outcome.map(|_| String::new()),
            }
        };
        self.answer(number, outcome).await
    }

    async fn create(&mut self, request: &Interaction) -> Result<String> {
        let unit_type = text(request, "UnitType")?.filter(|it| self.capabilities.contains(it));
        let unit =
            U::create(&unit_type.ok_or_else(|| refusal("the simulator lacks that type"))?, &parameters(request)?)
                .map_err(refusal)?;
        let given = [
            ("Node", "Governor"),
            ("UnitLabel", "Label"),
            ("UnitType", "UnitType"),
            ("Simulator", "Simulator"),
            ("Group", "Group"),
        ];
        let id = self
            .member
            .world
            .create(UNIT)
            .with_all(&attributes(request, &given)?)
            .with("Position", &unit.position())
            .await?;
        lock(&self.stock).units.insert(id, Served { unit, matrix: Matrix::default() });
        Ok(self.world()[id].name().to_owned())
    }

    /// Gives `false` if the answer comes later.
    async fn command(&mut self, number: i32, request: &Interaction) -> Result<bool> {
        let id = self.own_unit(&text(request, "Unit")?.unwrap_or_default()).map_err(refusal)?;
        if request.is_a("MoveUnit") {
            return self
                .offer(id, &text(request, "Simulator")?.unwrap_or_default(), Some(number))
                .await
                .map(|()| false);
        } else if request.is_a("DeleteUnit") {
            self.member.world.delete(id).await?;
            self.forget(id);
            return Ok(true);
        } else if request.is_a("ReassignUnit") {
            text(request, "Node")?.ok_or_else(|| refusal("Node is missing"))?;
            self.member.world.set_all(id, &attributes(request, &[("Node", "Governor")])?)?;
        } else {
            self.change(id, request)?;
        }
        self.publish(id).await.map(|()| true)
    }

    fn change(&mut self, id: ObjectId, request: &Interaction) -> Result<()> {
        let stock = &mut *lock(&self.stock);
        let Served { unit, matrix } = stock.units.get_mut(&id).ok_or_else(|| refusal("the unit has gone"))?;
        if request.is_a("ModifyUnit") {
            let (values, parameters) =
                (attributes(request, &[("UnitLabel", "Label"), ("Group", "Group")])?, parameters(request)?);
            (!parameters.is_null()).then(|| unit.modify(&parameters)).transpose().map_err(refusal)?;
            self.member.world.set_all(id, &values)
        } else if request.is_a("ModifyTasking") {
            let (change, readable): (_, Vec<String>) =
                (Tasking::decode(request.get_all()?).map_err(refusal)?, request.get("References")?.unwrap_or_default());
            stock.busy.insert(id);
            matrix
                .change(change, &Checks { catalogue: &self.catalogue, view: self.view(), readable: &readable })
                .map_err(refusal)
        } else if request.is_a("SetUnitAssociatedData") {
            unit.set_data(request).map_err(refusal)
        } else {
            Err(refusal(format!("the simulator does not take {}", request.class())))
        }
    }

    fn forget(&mut self, id: ObjectId) {
        let mut stock = lock(&self.stock);
        stock.units.remove(&id);
        stock.monitored.remove(&id);
    }

    /// Begins to hand one of its units to a simulator, or to the least loaded other one that can take it. The unit rests
    /// until [`serve`](Self::serve) has the answer, and stays here if that is no.
    pub async fn hand_over(&mut self, unit: &Reference, simulator: Option<&Reference>) -> Result<()> {
        self.offer(self.own_unit(unit.name()).map_err(refusal)?, simulator.map_or("", Reference::name), None).await
    }

    async fn offer(&mut self, id: ObjectId, simulator: &str, request: Option<i32>) -> Result<()> {
        let values = {
            let served = &lock(&self.stock).units[&id];
            // One that has been deleted is no longer of use to anyone.
            let references: Vec<_> = served
                .matrix
                .references()
                .into_iter()
                .filter(|it| self.world().objects().named(it).is_some())
                .collect();
            let state = serde_json::to_string(served).map_err(refusal)?;
            json!({ "Unit": self.world()[id].name(), "Simulator": simulator, "Parameters": state, "References": references })
        };
        self.member.world.send_changes().await?;
        let ticket =
            self.member.send("PartitaControl.UnitRequest.UnitModRequest.AdoptUnit", &values, &json!({})).await?;
        lock(&self.stock).leaving.insert(id, request);
        self.adoptions.push((id, ticket));
        Ok(())
    }

    pub(super) async fn end_adoptions(&mut self) -> Result<()> {
        while let Some((place, verdict)) =
            self.adoptions.iter().enumerate().find_map(|(at, (_, it))| Some((at, it.verdict()?)))
        {
            let (id, _) = self.adoptions.swap_remove(place);
            self.end_adoption(id, verdict).await?;
        }
        Ok(())
    }

    async fn end_adoption(&mut self, id: ObjectId, verdict: std::result::Result<String, String>) -> Result<()> {
        let Some(request) = lock(&self.stock).leaving.remove(&id) else { return Ok(()) };
        if self.world().owns(id, "UnitType").unwrap_or(false) {
            self.publish(id).await?
        } else {
            self.forget(id)
        }
        match request {
            Some(request) => self.answer(request, verdict.map_err(refusal)).await,
            None => Ok(()),
        }
    }

    /// The server calls off the hand-overs that were under way at the save.
    pub(super) async fn take_restore(&mut self) -> Result<()> {
        let leaving: Vec<_> = lock(&self.stock).leaving.keys().copied().collect();
        self.adoptions.clear();
        for id in leaving {
            self.end_adoption(id, Err("the federation was restored meanwhile".to_owned())).await?;
        }
        Ok(())
    }

    fn prepare_adoption(&self, request: &Interaction) -> Result<(ObjectId, Served<U>)> {
        let name = text(request, "Unit")?.unwrap_or_default();
        let id = self.world().objects().named(&name).ok_or_else(|| refusal("the unit has gone"))?.id();
        let served: Served<U> = serde_json::from_value(parameters(request)?)
            .map_err(|it| refusal(format!("the unit's state cannot be read: {it}")))?;
        served.matrix.parameters().try_for_each(|(_, task, _)| self.catalogue.find(task).map(drop)).map_err(refusal)?;
        Ok((id, served))
    }

    async fn adopt(&mut self, number: i32, id: ObjectId, served: Served<U>) -> Result<()> {
        lock(&self.stock).units.insert(id, served);
        self.answer(number, Ok(String::new())).await?;
        // The server moves the ownership as it takes that answer, unless the unit has gone meanwhile.
        self.world().federate().flush().await?;
        if !self.world().owns(id, "UnitType").unwrap_or(false) {
            self.forget(id);
            return Ok(());
        }
        lock(&self.stock).busy.insert(id);
        let name = self.world()[self.object].name().to_owned();
        self.member.world.set(id, "Simulator", &name)?;
        self.publish(id).await
    }
}
