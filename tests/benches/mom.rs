//! What the MOM costs: the same traffic in a federation without it, with it, and with somebody subscribed to it.

use std::time::Instant;

use federate_sdk::{Federate, FomModule, Result, Rti, Wait};
use rti_server::{Config, Server};

const ROUNDS: usize = 101;
const STEPS: u32 = 2000;

/// A MIM that has no MOM classes, so that the RTI has no object or report to make.
const BARE_MIM: &str = r#"<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">
  <objects><objectClass><name>HLAobjectRoot</name><attribute><name>HLAprivilegeToDeleteObject</name>
    <transportation>HLAreliable</transportation><order>TimeStamp</order></attribute></objectClass></objects>
  <interactions><interactionClass><name>HLAinteractionRoot</name></interactionClass></interactions>
</objectModel>"#;

struct Airspace {
    pilot: Federate,
    radar: Federate,
    time: f64,
}

impl Airspace {
    async fn new(url: &str, name: &str, mim: Option<FomModule>, is_watched: bool) -> Result<Self> {
        let rti = Rti::connect(url).await?;
        let create = rti.create(name, [FomModule::from_bytes("airspace.xml", include_str!("../models/airspace.xml"))]);
        mim.into_iter().fold(create, |create, mim| create.mim(mim)).await?;
        let (pilot, radar) = (rti.join(name, "pilot").await?, Rti::connect(url).await?.join(name, "radar").await?);
        pilot.publish("Aircraft", ["Callsign"]).await?;
        radar.subscribe("Aircraft", ["Callsign"]).await?;
        if is_watched {
            radar.mom().subscribe_objects().await?;
            radar.mom().subscribe_reports().await?;
        }
        Ok(Self { pilot, radar, time: 0.0 })
    }

    /// The seconds that it takes to register, update and delete instances, with a time step now and then.
    async fn round(&mut self) -> Result<f64> {
        let start = Instant::now();
        for step in 0..STEPS {
            let aircraft = self.pilot.register("Aircraft").await?;
            for _ in 0..5 {
                self.pilot.update(aircraft, [("Callsign", "Puffin")]).await?;
            }
            self.pilot.delete(aircraft).await?;
            if step % 100 == 0 {
                self.time += 1.0;
                self.pilot.time_advance_request(self.time).await?;
                self.pilot.next_callback().await?;
            }
        }
        self.pilot.flush().await?;
        self.radar.flush().await?;
        while self.radar.try_next_callback()?.is_some() {}
        Ok(start.elapsed().as_secs_f64())
    }
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let runtime = tokio::runtime::Runtime::new()?;
    let server = runtime.block_on(Server::start(Config::embedded()))?;
    let url = server.url("tcp").ok_or("no tcp listener")?;
    let mut bare = Airspace::new(url, "bare", Some(FomModule::from_bytes("roots.xml", BARE_MIM)), false).wait()?;
    for (name, is_watched) in [("nobody subscribes", false), ("a federate subscribes to all of it", true)] {
        let mut managed = Airspace::new(url, name, None, is_watched).wait()?;
        let ratios = (0..ROUNDS).map(|_| Ok(managed.round().wait()? / bare.round().wait()?));
        let mut ratios = ratios.collect::<Result<Vec<_>>>()?;
        ratios.sort_by(f64::total_cmp);
        let [low, median, high] = [1, 2, 3].map(|quarter| ratios[ROUNDS * quarter / 4]);
        println!("while {name}: {median:.2} times as long as without a MOM (quartiles {low:.2} and {high:.2})");
    }
    Ok(())
}
