//! A federation on real object models.

use federate_sdk::{Callback, LogicalTime, OrderType};

use crate::support::*;

const VESSEL: &str = "BaseEntity.PhysicalEntity.Platform.SurfaceVessel";
const NETN_VESSEL: &str = "BaseEntity.PhysicalEntity.Platform.SurfaceVessel.NETN_SurfaceVessel";

#[tokio::test]
#[ignore = "needs ../shared"]
async fn rpr_and_netn_federates_exchange_on_three_transports_in_both_orders() -> Outcome {
    let sky = Sky::new().await;
    let radar = sky.connect("grpc").await.join("Coast", "radar").create_with(corpus::set("rpr2-all")).await?;
    let vessel_class = radar.get_object_class_handle(VESSEL).await?;
    radar.subscribe(vessel_class, ["Marking"]).await?;
    radar.subscribe_interaction("Collision").await?;
    refused(
        radar.get_object_class_handle(NETN_VESSEL).await,
        federate_sdk::ExceptionKind::NameNotFound,
        "NETN_SurfaceVessel",
    );

    let ferry = sky.connect("quic").await.join("Coast", "ferry").modules(corpus::netn3_modules()).await?;
    let port = sky.connect("tcp").await.join("Coast", "port").await?;
    assert_eq!(radar.get_object_class_handle(VESSEL).await?, vessel_class);
    assert_eq!(radar.get_object_class_handle(NETN_VESSEL).await?, ferry.get_object_class_handle(NETN_VESSEL).await?);
    port.subscribe(NETN_VESSEL, ["Marking", "Callsign"]).await?;
    ferry.publish(NETN_VESSEL, ["Marking", "Callsign"]).await?;
    ferry.publish_interaction("Collision.CollisionElastic").await?;
    port.publish_interaction("Collision").await?;

    // Both models send nearly everything best effort, which a test cannot count on.
    ferry.change_default_attribute_transportation_type(NETN_VESSEL, ["Marking", "Callsign"], "HLAreliable").await?;
    ferry.request_interaction_transportation_type_change("Collision.CollisionElastic", "HLAreliable").await?;
    hear!(ferry, Callback::ConfirmInteractionTransportationTypeChange { .. });
    let vessel = ferry.register(NETN_VESSEL).await?;
    ferry.update(vessel, [("Marking", "PUFFIN"), ("Callsign", "MPUF")]).await?;
    ferry
        .send("Collision.CollisionElastic", [("IssuingObjectMass", "heavy"), ("CoefficientOfRestitution", "low")])
        .await?;
    hear!(radar, Callback::Discover(found) if found.object().class_name() == VESSEL);
    hear!(radar, Callback::Reflect(update) if update.named_values().eq([("Marking", &b"PUFFIN"[..])]));
    hear!(radar, Callback::Interaction(bump) if bump.class_name() == "Collision" && bump.named_values().eq([("IssuingObjectMass", &b"heavy"[..])]));
    hear!(port, Callback::Discover(found) if found.object().class_name() == NETN_VESSEL);
    hear!(port, Callback::Reflect(update) if update.value("Callsign") == Some(b"MPUF") && update.values().len() == 2);

    constrain(&radar).await;
    regulate(&ferry, 1.0).await;
    regulate(&port, 1.0).await;
    ferry.change_attribute_order_type(vessel, ["Marking"], OrderType::Timestamp).await?;
    port.change_interaction_order_type("Collision", OrderType::Timestamp).await?;
    for (update_time, collision_time) in [(8.0, 6.0), (4.0, 2.0)] {
        ferry.update(vessel, [("Marking", "LATER")]).at(update_time).await?;
        port.send("Collision", [("IssuingObjectMass", "light")]).at(collision_time).await?;
    }
    for federate in [&radar, &ferry, &port] {
        federate.time_advance_request(10.0).await?;
    }
    for (collision_time, update_time) in [(2.0, 4.0), (6.0, 8.0)] {
        let first = hear!(radar, Callback::Interaction(bump) => bump.timestamp().unwrap());
        let second = hear!(radar, Callback::Reflect(update) => update.timestamp().unwrap());
        assert_eq!(
            (first.time, second.time),
            (LogicalTime::Float64(collision_time), LogicalTime::Float64(update_time))
        );
        assert_eq!([first.received_order, second.received_order], [OrderType::Timestamp; 2]);
    }
    assert_eq!(grant(&radar).await, LogicalTime::Float64(10.0));
    // The port is not constrained, so it had the same updates as they were sent.
    for time in [8.0, 4.0] {
        let stamp = loop {
            if let Callback::Reflect(update) = next(&port).await {
                break update.timestamp().unwrap();
            }
        };
        assert_eq!((stamp.time, stamp.received_order), (LogicalTime::Float64(time), OrderType::Receive));
    }
    Ok(())
}
