//! Unit-associated data, which exists only while someone asks for it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Served, Simulator, Unit, lock};
use crate::Result;
use crate::control::Outcome;
use crate::control::view::{DATA, field};
use crate::objects::ObjectId;

/// A data object's class, and what tells it from others of that class.
type Key = (String, String);

/// The associated data of one unit.
#[derive(Debug, Default)]
pub struct UnitData(Vec<(Key, Value)>);

impl UnitData {
    /// Adds an object of a subclass of `UnitAssociatedData`, with the values of a struct or a map. The label tells it
    /// from others of its class.
    pub fn put(&mut self, class: &str, label: &str, values: &impl Serialize) -> Outcome {
        let Value::Object(mut values) = serde_json::to_value(values)? else {
            return Err("the values must be a struct or a map".into());
        };
        values.insert("Label".to_owned(), label.into());
        self.0.push(((class.to_owned(), label.to_owned()), values.into()));
        Ok(())
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Monitored {
    requests: usize,
    objects: BTreeMap<Key, ObjectId>,
}

impl<U: Unit> Served<U> {
    fn data(&self) -> Outcome<UnitData> {
        let mut data = UnitData::default();
        if let Err(fault) = self.unit.data(&mut data) {
            tracing::warn!("a unit cannot give its data: {fault}");
        }
        for (frame, task, parameters) in self.matrix.parameters() {
            let values = json!({ "Frame": frame, "Task": task, "Parameters": parameters.to_string() });
            data.put(&format!("{DATA}.TaskParameters"), &format!("{task} in {frame}"), &values)?;
        }
        data.put(&format!("{DATA}.BehaviorStatus"), "", &json!({ "Lines": self.matrix.status() }))?;
        data.put(&format!("{DATA}.TaskingState"), "", &self.matrix.state()).map(|()| data)
    }
}

impl<U: Unit> Simulator<U> {
    /// Brings a unit's position up to date, and its data if that is wanted.
    pub(super) async fn publish(&mut self, id: ObjectId) -> Result<()> {
        while let Err(error) = self.try_to_publish(id).await {
            self.member.world.outwait_saving(error).await?;
        }
        Ok(())
    }

    async fn try_to_publish(&mut self, id: ObjectId) -> Result<()> {
        let (data, mut old) = {
            let stock = lock(&self.stock);
            let Some(served) = stock.units.get(&id).filter(|_| !stock.leaving.contains_key(&id)) else { return Ok(()) };
            self.member.world.set(id, "Position", &served.unit.position())?;
            let Some(monitored) = stock.monitored.get(&id) else { return Ok(()) };
            let data = (monitored.requests > 0).then(|| served.data()).transpose().map_err(crate::control::refusal)?;
            (data.unwrap_or_default(), monitored.objects.clone())
        };
        let name = self.world()[id].name().to_owned();
        for (key, values) in data.0 {
            if let Some(object) = old.remove(&key) {
                self.member.world.set_all(object, &values)?;
            } else {
                let object = self.member.world.create(&key.0).with_all(&values).with("Governor", &name).await?;
                lock(&self.stock).monitored.entry(id).or_default().objects.insert(key, object);
            }
        }
        for (key, object) in old {
            self.member.world.delete(object).await?;
            lock(&self.stock).monitored.entry(id).or_default().objects.remove(&key);
        }
        let mut stock = lock(&self.stock);
        if stock.monitored.get(&id).is_some_and(|monitored| monitored.requests == 0) {
            stock.monitored.remove(&id);
        }
        Ok(())
    }

    pub(super) async fn begin_monitoring(&mut self, request: ObjectId) -> Result<()> {
        let objects = self.world().objects();
        let unit = objects.get(request).and_then(|request| objects.named(&field::<String>(request, "Governor")));
        let Some(unit) = unit.map(|unit| unit.id()) else { return Ok(()) };
        if lock(&self.stock).data_requests.insert(request, unit).is_none() {
            lock(&self.stock).monitored.entry(unit).or_default().requests += 1;
        }
        self.publish(unit).await
    }

    pub(super) async fn take_removal(&mut self, id: ObjectId) -> Result<()> {
        let Some(unit) = lock(&self.stock).data_requests.remove(&id) else { return Ok(()) };
        lock(&self.stock)
            .monitored
            .entry(unit)
            .and_modify(|monitored| monitored.requests = monitored.requests.saturating_sub(1));
        self.publish(unit).await
    }
}
