//! Handing an attribute to and fro.

use std::time::Instant;

use anyhow::{Result, bail};
use federate_sdk::{Callback, Federate};

use super::{Part, check_number};
use crate::time::next;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(in crate::bench) enum Handover {
    /// The taker asks, the owner lets go, and the taker updates
    Negotiated,
    /// The taker just updates
    OnUpdate,
}

pub(super) async fn hand_over(part: &mut Part, federate: &Federate, way: Handover, handovers: u64) -> Result<()> {
    let name = if way == Handover::Negotiated { "State" } else { "SharedState" };
    let state = federate.get_attribute_handle("Entity", name).await?;
    federate.publish("Entity", [state]).await?;
    federate.subscribe("Entity", [state]).await?;
    let object = match part.is_first() {
        false => federate.register("Entity").await?,
        true => match next(federate).await? {
            Callback::Discover(found) => found.object().handle(),
            other => bail!("{other:?} came in place of a discovery"),
        },
    };
    part.line_up(federate).await?;
    let mut start = Instant::now();
    for turn in 0..handovers {
        if turn % 2 == part.index {
            start = Instant::now();
            if way == Handover::Negotiated {
                federate.attribute_ownership_acquisition(object, [state], b"").await?;
                let Callback::AttributeOwnershipAcquisitionNotification { .. } = next(federate).await? else {
                    bail!("something came in place of the attribute")
                };
            }
            federate.update(object, [(state, turn.to_le_bytes())]).await?;
            continue;
        }
        loop {
            match next(federate).await? {
                Callback::RequestAttributeOwnershipRelease { .. } => {
                    federate.attribute_ownership_divestiture_if_wanted(object, [state], b"").await?;
                }
                Callback::InformAttributeOwnership { .. } => {}
                Callback::Reflect(update) => break check_number(update.value(state), turn)?,
                other => bail!("{other:?} came in place of the new owner's update"),
            }
        }
        part.lap(start, turn, handovers)?;
    }
    Ok(())
}
