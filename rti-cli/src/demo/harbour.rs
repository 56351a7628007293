//! Two shipping lines bring vessels in, and harbour control gives out two berths. Time moves a minute at a step.

use std::collections::VecDeque;
use std::io::Write;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use federate_sdk::{Callback, Federate, FomModule, Interaction, ObjectInstanceHandle};
use rti_fom::{Codec, Edition, MergeOptions, Module};
use tokio::time::Instant;

use crate::time::{keep_in_step, next, until_granted};

const MODEL: &str = include_str!("../../models/harbour.xml");
const MINUTES_A_SECOND: u32 = 10;

/// Where a vessel appears, and where it waits until it has a berth, in nautical miles from the quay.
const HORIZON: f64 = 3.0;
const ANCHORAGE: f64 = 1.0;

/// The codecs of the model's three datatypes.
struct Codecs {
    miles: Codec,
    text: Codec,
    count: Codec,
}

impl Codecs {
    fn new() -> Result<Self> {
        let fom = rti_mom::create_fom(
            Edition::Evolved,
            None,
            vec![Module::parse("harbour.xml", MODEL)?],
            &MergeOptions::default(),
        )?;
        Ok(Self {
            miles: fom.codec("NauticalMiles")?,
            text: fom.codec("HLAunicodeString")?,
            count: fom.codec("HLAcount")?,
        })
    }

    fn vessel(&self, interaction: &Interaction) -> Result<String> {
        Ok(self.text.decode_as(interaction.value("Vessel").context("no vessel is named")?)?)
    }
}

struct Vessel {
    name: &'static str,
    miles_a_minute: f64,
    minutes_alongside: u32,
    /// The minute at which it next appears.
    due: u32,
    voyage: Option<Voyage>,
}

struct Voyage {
    object: ObjectInstanceHandle,
    position: f64,
    has_asked: bool,
    has_berth: bool,
    minutes_moored: u32,
}

impl Vessel {
    const fn new(name: &'static str, knots: f64, minutes_alongside: u32, due: u32) -> Self {
        Self { name, miles_a_minute: knots / 60.0, minutes_alongside, due, voyage: None }
    }

    /// Sends what the vessel does in the minute up to `minute`.
    async fn sail(&mut self, line: &Federate, codecs: &Codecs, minute: u32) -> Result<()> {
        let time = f64::from(minute);
        let voyage = match &mut self.voyage {
            Some(voyage) => voyage,
            None if minute < self.due => return Ok(()),
            None => {
                let object = line.register("Vessel").named(self.name).await?;
                let position = HORIZON + self.miles_a_minute;
                self.voyage.insert(Voyage { object, position, has_asked: false, has_berth: false, minutes_moored: 0 })
            }
        };
        if voyage.minutes_moored == self.minutes_alongside {
            line.delete(voyage.object).at(time).await?;
            (self.voyage, self.due) = (None, minute + 20);
            return Ok(());
        }
        voyage.position = (voyage.position - self.miles_a_minute).max(if voyage.has_berth { 0.0 } else { ANCHORAGE });
        voyage.minutes_moored += u32::from(voyage.position == 0.0);
        line.update(voyage.object, [("Position", codecs.miles.encode(&voyage.position)?)]).at(time).await?;
        if voyage.position <= ANCHORAGE && !std::mem::replace(&mut voyage.has_asked, true) {
            line.send("BerthRequest", [("Vessel", codecs.text.encode(self.name)?)]).at(time).await?;
        }
        Ok(())
    }
}

async fn open_line(line: &Federate, fleet: &[Vessel]) -> Result<()> {
    line.publish("Vessel", ["Position"]).await?;
    line.publish_interaction("BerthRequest").await?;
    line.subscribe_interaction("BerthAssignment").await?;
    line.reserve_names(fleet.iter().map(|vessel| vessel.name)).await?;
    let reserved = next(line).await?;
    ensure!(matches!(reserved, Callback::MultipleObjectInstanceNameReservationSucceeded { .. }), "the names are taken");
    keep_in_step(line, |_| Ok(())).await
}

async fn run_line(line: &Federate, fleet: &mut [Vessel], codecs: &Codecs, minutes: u32) -> Result<()> {
    for minute in 1..=minutes {
        for vessel in &mut *fleet {
            vessel.sail(line, codecs, minute).await?;
        }
        line.time_advance_request(f64::from(minute)).await?;
        until_granted(line, |callback| {
            if let Callback::Interaction(assignment) = callback {
                let name = codecs.vessel(&assignment)?;
                let voyages =
                    fleet.iter_mut().filter(|vessel| vessel.name == name).filter_map(|vessel| vessel.voyage.as_mut());
                voyages.for_each(|voyage| voyage.has_berth = true);
            }
            Ok(())
        })
        .await?;
    }
    Ok(())
}

/// Harbour control. All that it says it has learned from the other federates.
#[derive(Default)]
struct Control {
    berths: [Option<String>; 2],
    waiting: VecDeque<String>,
    sighted: Vec<String>,
    moored: Vec<String>,
    positions: usize,
}

impl Control {
    /// Takes note of a callback, and gives what is worth telling of it.
    fn hear(&mut self, callback: Callback, codecs: &Codecs) -> Result<Option<String>> {
        let first_time = |seen: &mut Vec<String>, name: &str| {
            let is_new = !seen.iter().any(|known| known == name);
            seen.extend(is_new.then(|| name.to_owned()));
            is_new
        };
        Ok(match callback {
            Callback::Reflect(update) => {
                let miles: f64 = codecs.miles.decode_as(update.value("Position").context("no position")?)?;
                let name = update.name();
                self.positions += 1;
                if first_time(&mut self.sighted, &name) {
                    Some(format!("{name} is sighted {miles:.1} miles out"))
                } else {
                    (miles == 0.0 && first_time(&mut self.moored, &name)).then(|| format!("{name} is alongside"))
                }
            }
            Callback::Interaction(request) => {
                let name = codecs.vessel(&request)?;
                self.waiting.push_back(name.clone());
                let is_full = self.waiting.len() > self.berths.iter().filter(|berth| berth.is_none()).count();
                is_full.then(|| format!("{name} anchors: no berth is free"))
            }
            Callback::Remove(removal) => {
                let name = removal.name();
                self.berths.iter_mut().for_each(|berth| _ = berth.take_if(|vessel| *vessel == name));
                [&mut self.sighted, &mut self.moored].into_iter().for_each(|seen| seen.retain(|known| *known != name));
                Some(format!("{name} has sailed"))
            }
            Callback::Discover(_) => None,
            other => bail!("harbour control did not expect {other:?}"),
        })
    }

    async fn run(&mut self, control: &Federate, codecs: &Codecs, minutes: u32) -> Result<()> {
        let start = Instant::now();
        for minute in 1..=minutes {
            let tell = |news: String| {
                writeln!(std::io::stdout(), "  {:02}:{:02}  {news}", (6 + minute / 60) % 24, minute % 60)
            };
            for (number, berth) in (1..).zip(&mut self.berths).filter(|(_, berth)| berth.is_none()) {
                let Some(vessel) = self.waiting.pop_front() else { break };
                let values = [("Vessel", codecs.text.encode(&vessel)?), ("Berth", codecs.count.encode(&number)?)];
                control.send("BerthAssignment", values).at(f64::from(minute)).await?;
                tell(format!("{vessel} is given berth {number}"))?;
                *berth = Some(vessel);
            }
            // The others cannot get ahead of a regulator, so pacing this one paces them all.
            tokio::time::sleep_until(start + Duration::from_secs(minute.into()) / MINUTES_A_SECOND).await;
            control.time_advance_request(f64::from(minute)).await?;
            until_granted(control, |callback| Ok(self.hear(callback, codecs)?.map_or(Ok(()), tell)?)).await?;
        }
        Ok(())
    }
}

pub(super) async fn run(venue: &mut super::Venue<'_>, seconds: u32) -> Result<()> {
    let (codecs, minutes) = (Codecs::new()?, seconds.saturating_mul(MINUTES_A_SECOND));
    let modules = vec![FomModule::from_bytes("harbour.xml", MODEL)];
    let federates =
        super::convene(venue, modules, None, ["Island Ferries", "Coastal Freight", "Harbour Control"]).await?;
    let [ferry_line, freight_line, control] = &federates;
    let mut ferries = [Vessel::new("Puffin", 30.0, 6, 1), Vessel::new("Tern", 24.0, 4, 5)];
    let mut freighters = [Vessel::new("Meridian", 18.0, 12, 2)];
    open_line(ferry_line, &ferries).await?;
    open_line(freight_line, &freighters).await?;
    control.subscribe("Vessel", ["Position"]).await?;
    control.subscribe_interaction("BerthRequest").await?;
    control.publish_interaction("BerthAssignment").await?;
    keep_in_step(control, |_| Ok(())).await?;

    writeln!(std::io::stdout(), "\nHarbour Control's log:")?;
    let mut harbour = Control::default();
    tokio::try_join!(
        run_line(ferry_line, &mut ferries, &codecs, minutes),
        run_line(freight_line, &mut freighters, &codecs, minutes),
        harbour.run(control, &codecs, minutes),
    )?;
    super::adjourn(&federates).await?;
    let positions = harbour.positions;
    writeln!(
        std::io::stdout(),
        "\n3 federates advanced {minutes} minutes together; {positions} positions arrived in timestamp order."
    )?;
    Ok(())
}
