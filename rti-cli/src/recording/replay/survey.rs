//! A first pass over a recording, for what a replay must know before it starts.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};

use anyhow::Result;
use federate_sdk::ObjectInstanceHandle;

use crate::recording::Event;
use crate::recording::reader::Reader;

pub(super) const DELETE_PRIVILEGE: &str = "HLAprivilegeToDeleteObject";

#[derive(Default)]
pub(super) struct Survey {
    pub(super) events: u64,
    pub(super) has_restore: bool,
    /// Each class that has instances, with the attributes that were ever sent in timestamp order.
    pub(super) object_classes: BTreeMap<String, BTreeSet<String>>,
    /// Each class that was sent, and whether ever in timestamp order.
    pub(super) interaction_classes: BTreeMap<String, bool>,
    /// Each object class with each interaction class that was directed at it.
    pub(super) directed: BTreeSet<(String, String)>,
    /// The names that federates chose.
    pub(super) names: BTreeSet<String>,
    pub(super) retracted: HashSet<u64>,
    /// The events whose time, as bits, is below that of every later event in timestamp order, each with its position.
    lowest_ahead: VecDeque<(u64, i64)>,
}

impl Survey {
    pub(super) fn of(reader: &mut Reader) -> Result<Self> {
        let (mut survey, mut classes) = (Self::default(), HashMap::<u64, String>::new());
        while let Some((_, event)) = reader.next()? {
            let time = event.sent().and_then(|sent| sent.ordered_time()).map(|time| time.to_bits());
            if let Some(time) = time {
                let kept = survey.lowest_ahead.partition_point(|(_, earlier)| *earlier < time);
                survey.lowest_ahead.truncate(kept);
                survey.lowest_ahead.push_back((survey.events, time));
            }
            survey.events += 1;
            match event {
                Event::Register { object, name, class, .. } => {
                    survey.names.extend(ObjectInstanceHandle::from_default_name(&name).is_none().then_some(name));
                    survey.object_classes.entry(class.clone()).or_default();
                    classes.insert(object, class);
                }
                Event::Update { object, values, .. } if time.is_some() => {
                    if let Some(ordered) = classes.get(&object).and_then(|class| survey.object_classes.get_mut(class)) {
                        ordered.extend(values.into_iter().map(|(name, _)| name));
                    }
                }
                Event::Interaction { class, target, .. } => {
                    survey
                        .directed
                        .extend(target.and_then(|it| classes.get(&it)).map(|at| (at.clone(), class.clone())));
                    *survey.interaction_classes.entry(class).or_default() |= time.is_some();
                }
                Event::Delete { object, .. } => _ = classes.remove(&object),
                Event::Retract { retraction } => _ = survey.retracted.insert(retraction),
                Event::Restore {} => survey.has_restore = true,
                Event::Update { .. } | Event::Federate { .. } => {}
            }
        }
        Ok(survey)
    }

    /// The bits of the lowest time of the events in timestamp order from this position on. The position never falls.
    pub(super) fn lowest_time_from(&mut self, position: u64) -> Option<i64> {
        while self.lowest_ahead.pop_front_if(|(at, _)| *at < position).is_some() {}
        self.lowest_ahead.front().map(|(_, time)| *time)
    }
}
