//! Moving regions on a square map, which is cut into a strip for each subscriber.

use std::ops::Range;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use federate_sdk::{Callback, DimensionHandle, Federate, RegionHandle};

use super::Part;
use crate::bench::part::Times;
use crate::time::next;

/// The upper bound of both dimensions.
const SIDE: u32 = 1_000_000;

/// The longest move along each dimension.
const STRIDE: u32 = SIDE / 1000;

/// One subscriber also moves a window that holds about this many instances, however full the map is.
const WINDOW_OBJECTS: f64 = 100.0;
const WINDOW_MOVES: usize = 200;

struct Map<'a> {
    federate: &'a Federate,
    axes: [DimensionHandle; 2],
}

impl<'a> Map<'a> {
    async fn new(federate: &'a Federate) -> Result<Self> {
        let axes = [federate.get_dimension_handle("East").await?, federate.get_dimension_handle("North").await?];
        Ok(Self { federate, axes })
    }

    async fn place(&self, region: RegionHandle, ranges: [Range<u32>; 2]) -> Result<()> {
        for (axis, range) in self.axes.into_iter().zip(ranges) {
            self.federate.set_range_bounds(region, axis, range).await?;
        }
        Ok(self.federate.commit_region_modifications([region]).await?)
    }

    async fn create(&self, ranges: [Range<u32>; 2]) -> Result<RegionHandle> {
        let region = self.federate.create_region(self.axes).await?;
        self.place(region, ranges).await?;
        Ok(region)
    }
}

fn square(corner: [u32; 2], side: u32) -> [Range<u32>; 2] {
    corner.map(|at| at..at + side)
}

fn strip_width(subscribers: u64) -> u32 {
    SIDE / subscribers as u32
}

/// Ends by telling each subscriber how many updates were for it.
pub(super) async fn move_about(
    part: &mut Part,
    federate: &Federate,
    objects: u64,
    subscribers: u64,
    moves: u64,
) -> Result<()> {
    let (map, mut dice, width) = (Map::new(federate).await?, fastrand::Rng::with_seed(1), strip_width(subscribers));
    let (side, state) = (width * subscribers as u32, federate.get_attribute_handle("Entity", "PlacedState").await?);
    federate.publish("Entity", [state]).await?;
    federate.publish_interaction("Ping").await?;
    let mut fleet = Vec::new();
    for done in 0..objects {
        let place = [dice.u32(..side), dice.u32(..side)];
        let region = map.create(square(place, 1)).await?;
        fleet.push((federate.register("Entity").in_regions([state], [region]).await?, region, place));
        part.count(done, objects)?;
    }
    part.line_up(federate).await?;
    // The window moves now.
    part.meet()?;
    let mut sent = vec![0u64; subscribers as usize];
    for done in 0..moves {
        let (object, region, place) = &mut fleet[(done % objects) as usize];
        *place = place.map(|at| (at + dice.u32(..=2 * STRIDE)).saturating_sub(STRIDE).min(side - 1));
        map.place(*region, square(*place, 1)).await?;
        federate.update(*object, [(state, place[0].to_le_bytes())]).await?;
        sent[(place[0] / width) as usize] += 1;
        part.count(done, moves)?;
    }
    federate.send("Ping", [("Data", sent.into_iter().flat_map(u64::to_le_bytes).collect::<Vec<_>>())]).await?;
    Ok(())
}

/// The median time of a move of the window, with its discoveries, in microseconds.
async fn move_window(map: &Map<'_>, objects: u64) -> Result<f64> {
    let (mut dice, mut times) = (fastrand::Rng::with_seed(2), Times::new()?);
    let side = (f64::from(SIDE) * (WINDOW_OBJECTS / objects as f64).sqrt().min(0.5)) as u32;
    let window = map.create(square([0, 0], side)).await?;
    map.federate.subscribe("Entity", ["PlacedState"]).in_regions([window]).await?;
    for _ in 0..WINDOW_MOVES {
        let start = Instant::now();
        map.place(window, square([dice.u32(..SIDE - side), dice.u32(..SIDE - side)], side)).await?;
        map.federate.flush().await?;
        times.record_since(start)?;
    }
    map.federate.unsubscribe_in_regions("Entity", ["PlacedState"], [window]).await?;
    Ok(times.microseconds(50.0))
}

pub(super) async fn watch(part: &mut Part, federate: &Federate, objects: u64, subscribers: u64) -> Result<()> {
    let (map, width, position) = (Map::new(federate).await?, strip_width(subscribers), part.index as usize - 1);
    let strip = width * position as u32..width * part.index as u32;
    let state = federate.get_attribute_handle("Entity", "PlacedState").await?;
    federate.subscribe("Entity", [state]).in_regions([map.create([strip.clone(), 0..SIDE]).await?]).await?;
    federate.subscribe_interaction("Ping").await?;
    part.line_up(federate).await?;
    if position == 0 {
        part.note("window_move_us", move_window(&map, objects).await?);
    }
    part.meet()?;
    let mut received = 0;
    loop {
        match next(federate).await? {
            Callback::Discover(_) => {}
            Callback::Reflect(update) => {
                let east = u32::from_le_bytes(update.value(state).unwrap_or_default().try_into()?);
                ensure!(strip.contains(&east), "an update from {east} reached the strip {strip:?}");
                received += 1;
            }
            Callback::Interaction(counts) => {
                let sent = counts.value("Data").and_then(|counts| counts.as_chunks().0.get(position));
                let sent = u64::from_le_bytes(*sent.context("the mover gave no count")?);
                ensure!(received == sent, "{received} of {sent} updates arrived");
                return Ok(());
            }
            other => bail!("{other:?} came in place of an update"),
        }
    }
}
