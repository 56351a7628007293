//! Brings a ferry in to the quay, for the `radar` example to see.

use std::time::Duration;

use federate_sdk::{ResignAction, Rti};

#[tokio::main]
async fn main() -> federate_sdk::Result<()> {
    let rti = Rti::connect("grpc://localhost").await?;
    let ferry = rti.join("Harbour", "ferry").create_with(["rti-cli/models/harbour.xml"]).await?;
    ferry.publish("Vessel", ["Position"]).await?;
    let vessel = ferry.register("Vessel").await?;
    for miles in [3.0, 2.0, 1.0, 0.0_f64] {
        ferry.update(vessel, [("Position", miles.to_be_bytes())]).await?;
        tokio::time::sleep(Duration::from_millis(500)).await;
    }
    ferry.resign(ResignAction::DeleteObjects).await
}
