use federate_sdk::Callback::*;
use federate_sdk::{NO_VALUES, OrderType, RestoreFailureReason, RestoreStatus, SaveFailureReason, SaveStatus};

use super::Scene;
use crate::support::*;

pub(super) async fn advances(Scene { pilot, radar, aircraft }: &Scene) -> Outcome {
    regulate(pilot, 1.0).await;
    constrain(radar).await;
    pilot.modify_lookahead(2.0).await?;
    assert_eq!(pilot.query_lookahead().await?, 2.0.into());
    pilot.change_attribute_order_type(*aircraft, ["Callsign"], OrderType::Timestamp).await?;
    pilot.change_default_attribute_order_type("Aircraft", ["Callsign"], OrderType::Timestamp).await?;
    pilot.publish_interaction("Radio").await?;
    radar.subscribe_interaction("Radio").await?;
    pilot.send("Radio", NO_VALUES).await?;
    radar.enable_asynchronous_delivery().await?;
    hear!(radar, Interaction(_));
    radar.disable_asynchronous_delivery().await?;

    pilot.change_interaction_order_type("Radio", OrderType::Timestamp).await?;
    pilot.send("Radio", NO_VALUES).at(3.0).await?;
    pilot.update(*aircraft, [("Callsign", "K4")]).at(4.0).await?;
    let hasty = pilot.update(*aircraft, [("Position", "far")]).at(50.0).await?.unwrap();
    pilot.time_advance_request_available(8.0).await?;
    assert_eq!(grant(pilot).await, 8.0.into());
    assert_eq!((radar.query_galt().await?, radar.query_lits().await?), (Some(10.0.into()), Some(3.0.into())));
    radar.next_message_request(9.0).await?;
    hear!(radar, Interaction(_));
    assert_eq!(grant(radar).await, 3.0.into());
    radar.next_message_request_available(9.0).await?;
    hear!(radar, Reflect(_));
    assert_eq!((grant(radar).await, radar.query_logical_time().await?), (4.0.into(), 4.0.into()));
    radar.flush_queue_request(20.0).await?;
    hear!(radar, Reflect(update) if update.timestamp().unwrap().retraction == Some(hasty));
    hear!(radar, FlushQueueGrant { time, optimistic_time } if (time, optimistic_time) == (10.0.into(), 20.0.into()));
    pilot.retract(hasty).await?;
    hear!(radar, RequestRetraction { retraction } if retraction == hasty);

    pilot.delete(*aircraft).at(25.0).await?;
    radar.time_advance_request(30.0).await?;
    pilot.disable_time_regulation().await?;
    hear!(radar, Remove(gone) if gone.time() == Some(25.0.into()));
    assert_eq!(grant(radar).await, 30.0.into());
    Ok(radar.disable_time_constrained().await?)
}

pub(super) async fn synchronization_and_saves(Scene { pilot, radar, .. }: &Scene) -> Outcome {
    let both = [pilot, radar];
    pilot.register_synchronization_point("ready").among([radar.handle()]).await?;
    hear!(pilot, SynchronizationPointRegistrationSucceeded { .. });
    pilot.register_synchronization_point("ready").await?;
    hear!(pilot, SynchronizationPointRegistrationFailed { .. });
    hear!(radar, AnnounceSynchronizationPoint { .. });
    radar.synchronization_point_achieved("ready", true).await?;
    hear!(radar, FederationSynchronized { .. });

    pilot.request_federation_save_at("early", 5.0).await?;
    radar.abort_federation_save().await?;
    for federate in both {
        hear!(federate, InitiateFederateSave { time, .. } if time == Some(5.0.into()));
        hear!(federate, FederationNotSaved { reason: SaveFailureReason::SaveAborted });
    }
    for succeeds in [false, true] {
        pilot.request_federation_save("noon").await?;
        for federate in both {
            hear!(federate, InitiateFederateSave { label, time: None } if label == "noon");
            federate.federate_save_begun().await?;
        }
        pilot.query_federation_save_status().await?;
        hear!(pilot, FederationSaveStatusResponse { statuses } if statuses == both.map(|federate| (federate.handle(), SaveStatus::FederateSaving)));
        pilot.federate_save_complete().await?;
        if succeeds {
            radar.federate_save_complete().await?
        } else {
            radar.federate_save_not_complete().await?
        }
        for federate in both {
            assert_eq!(matches!(next(federate).await, FederationSaved), succeeds);
        }
    }

    pilot.request_federation_restore("early").await?;
    hear!(pilot, RequestFederationRestoreFailed { label } if label == "early");
    for failure in [
        Some(RestoreFailureReason::RestoreAborted),
        Some(RestoreFailureReason::FederateReportedFailureDuringRestore),
        None,
    ] {
        pilot.request_federation_restore("noon").await?;
        hear!(pilot, RequestFederationRestoreSucceeded { .. });
        for federate in both {
            hear!(federate, FederationRestoreBegun);
            hear!(federate, InitiateFederateRestore { name, handle, .. } if (&name, handle) == (&federate.name(), federate.handle()));
        }
        pilot.federate_restore_complete().await?;
        pilot.query_federation_restore_status().await?;
        hear!(pilot, FederationRestoreStatusResponse { statuses } if statuses[1].status == RestoreStatus::FederateRestoring);
        match failure {
            Some(RestoreFailureReason::RestoreAborted) => radar.abort_federation_restore().await?,
            Some(_) => radar.federate_restore_not_complete().await?,
            None => radar.federate_restore_complete().await?,
        }
        for federate in both {
            match next(federate).await {
                FederationNotRestored { reason } => assert_eq!(Some(reason), failure),
                other => assert!(matches!(other, FederationRestored) && failure.is_none(), "{other:?}"),
            }
        }
    }
    Ok(())
}
