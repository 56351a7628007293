//! A first federate: prints where the vessels of a harbour are. Start `rti-server`, then run this.

use federate_sdk::{Callback, Rti};

#[tokio::main]
async fn main() -> federate_sdk::Result<()> {
    let rti = Rti::connect("quic://localhost").await?;
    let radar = rti.join("Harbour", "radar").create_with(["rti-cli/models/harbour.xml"]).await?;
    radar.subscribe("Vessel", ["Position"]).await?;
    while let Some(callback) = radar.next_callback().await? {
        if let Callback::Reflect(update) = callback {
            println!("{} is at {:?}", update.name(), update.value("Position"));
        }
    }
    Ok(())
}
