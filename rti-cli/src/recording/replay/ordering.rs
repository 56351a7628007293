//! A replay under time management.
//!
//! The recorder got messages as they were sent, and a constrained subscriber got them by time and then by sender. With
//! one sender the RTI could not settle ties in that way, so each message waits here until no earlier one is to come.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, ensure};
use federate_sdk::{LogicalTime, LogicalTimeInterval, TimeImplementation};

use super::player::Player;
use crate::output::note;
use crate::recording::Event;

pub(super) struct Ordering {
    kind: TimeImplementation,
    /// By the bits of the time, the sender, and the position in the recording.
    waiting: BTreeMap<(i64, u32, u64), Event>,
    /// The latest time at which anything has been sent about each object.
    latest: HashMap<u64, i64>,
    /// The recorded time that the replay has been granted.
    reached: i64,
}

impl Ordering {
    /// Makes the player regulating, with no lookahead, and constrained.
    pub(super) async fn start(player: &mut Player) -> Result<Self> {
        ensure!(
            !player.survey.has_restore,
            "the federation was restored during the recording, so its time goes back; replay it without --time-managed"
        );
        let kind = player.federate.time_implementation();
        let mut shift = LogicalTimeInterval::from_bits(kind, 0);
        player.federate.enable_time_regulation(shift).await?;
        let granted = player.until_granted().await?;
        player.federate.enable_time_constrained().await?;
        player.until_granted().await?;
        let first = player.survey.lowest_time_from(0).map(|bits| LogicalTime::from_bits(kind, bits));
        if let Some(first) = first.filter(|first| granted.to_bits() > 0 && first.to_bits() <= granted.to_bits()) {
            let whole = (granted.as_f64() - first.as_f64()).floor() + 1.0;
            shift = if kind == TimeImplementation::Float64 { whole.into() } else { (whole as i64).into() };
            note(format!("the federation is at time {granted} already, so {shift} is added to each recorded time"));
        }
        player.keep_timestamp_order(shift).await?;
        Ok(Self { kind, waiting: BTreeMap::new(), latest: HashMap::new(), reached: 0 })
    }

    pub(super) async fn take(&mut self, player: &mut Player, position: u64, mut event: Event) -> Result<()> {
        let mut sender = event.sent().map_or(0, |sent| sent.federate);
        match &mut event {
            // A name is free again once its earlier object's deletion has been sent, even ahead of its time.
            Event::Register { name, .. } => {
                while player.has_object_named(name)
                    && let Some((_, earlier)) = self.waiting.pop_first()
                {
                    player.play(earlier).await?;
                }
            }
            Event::Update { object, sent, .. } | Event::Interaction { target: Some(object), sent, .. } => {
                if let Some(time) = sent.ordered_time() {
                    let latest = self.latest.entry(*object).or_default();
                    *latest = time.to_bits().max(*latest);
                }
            }
            // A deletion in receive order, such as a resignation's, must not overtake what waits for a subscriber.
            Event::Delete { object, sent } => {
                if let Some(latest) = self.latest.remove(object).filter(|_| sent.retraction.is_none()) {
                    let time = LogicalTime::from_bits(self.kind, latest.max(self.reached));
                    (sent.time, sent.retraction, sender) = (Some(time.into()), Some(0), u32::MAX);
                }
            }
            _ => {}
        }
        match event.sent().and_then(|sent| sent.ordered_time()) {
            Some(time) => _ = self.waiting.insert((time.to_bits(), sender, position), event),
            None => player.play(event).await?,
        }
        Ok(())
    }

    /// Sends what no event from `position` on comes before, and advances as far as those events allow.
    pub(super) async fn release(&mut self, player: &mut Player, position: u64) -> Result<()> {
        let horizon = player.survey.lowest_time_from(position);
        while let Some(first) =
            self.waiting.first_entry().filter(|it| horizon.is_none_or(|horizon| it.key().0 < horizon))
        {
            player.play(first.remove()).await?;
        }
        if let Some(horizon) = horizon.filter(|horizon| *horizon > self.reached) {
            let time = player.shifted(LogicalTime::from_bits(self.kind, horizon));
            while let Err(error) = player.federate.time_advance_request_available(time).await {
                player.outwait_save(error).await?;
            }
            player.until_granted().await?;
            self.reached = horizon;
        }
        Ok(())
    }
}
