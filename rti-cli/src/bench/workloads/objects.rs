//! Registration and discovery.

use std::time::{Duration, Instant};

use anyhow::Result;
use federate_sdk::{Federate, NO_VALUES};

use super::{Part, discover};

/// The pause between the calls that show whether a late joiner stalls the others.
const PROBE_PERIOD: Duration = Duration::from_micros(500);

async fn register_all(part: &mut Part, federate: &Federate, objects: u64) -> Result<()> {
    let entity = federate.get_object_class_handle("Entity").await?;
    for done in 0..objects {
        federate.register(entity).await?;
        part.count(done, objects)?;
    }
    Ok(())
}

pub(super) async fn register(part: &mut Part, federate: &Federate, objects: u64) -> Result<()> {
    if part.is_first() {
        federate.publish("Entity", ["State"]).await?;
        part.line_up(federate).await?;
        return register_all(part, federate, objects).await;
    }
    federate.subscribe("Entity", ["State"]).await?;
    part.line_up(federate).await?;
    discover(federate, objects).await
}

/// The first federate owns the objects, the second subscribes from the start, and the third has just joined.
pub(super) async fn late_join(part: &mut Part, federate: &Federate, objects: u64) -> Result<()> {
    if !part.is_first() {
        federate.publish_interaction("Pong").await?;
        federate.subscribe("Entity", ["State"]).await?;
        discover(federate, objects).await?;
        return match part.index {
            1 => part.line_up(federate).await,
            _ => Ok(federate.send("Pong", NO_VALUES).await.map(drop)?),
        };
    }
    federate.publish("Entity", ["State"]).await?;
    federate.subscribe_interaction("Pong").await?;
    register_all(part, federate, objects).await?;
    part.line_up(federate).await?;
    loop {
        let start = Instant::now();
        federate.query_galt().await?;
        part.lap(start, 0, 1)?;
        if federate.try_next_callback()?.is_some() {
            return Ok(());
        }
        std::thread::sleep(PROBE_PERIOD);
    }
}
