use federate_sdk::Callback::*;
use federate_sdk::ExceptionKind::*;
use federate_sdk::{
    FederationSwitch, NO_VALUES, OrderType, ResignAction, ServiceGroup, Switch, TransportationTypeHandle,
};

use super::Scene;
use crate::support::*;

pub(super) async fn declarations(Scene { pilot, radar, aircraft }: &Scene) -> Outcome {
    for switch in
        [Switch::ObjectClassRelevanceAdvisory, Switch::AttributeRelevanceAdvisory, Switch::InteractionRelevanceAdvisory]
    {
        pilot.set_switch(switch, true).await?;
    }
    radar.unsubscribe_class("Aircraft").await?;
    hear!(pilot, StopRegistrationForObjectClass { .. });
    hear!(pilot, TurnUpdatesOffForObjectInstance { attributes, .. } if attributes.len() == 3);
    radar.subscribe("Aircraft", ["Callsign"]).passively().await?;
    radar.subscribe("Aircraft", ["Position"]).at_rate("Slow").await?;
    hear!(pilot, StartRegistrationForObjectClass { .. });
    hear!(pilot, TurnUpdatesOnForObjectInstance { rate: Some(rate), .. } if rate == "Slow");
    assert_eq!(radar.get_update_rate_value_for_attribute(*aircraft, "Position").await?, 0.5);
    radar.subscribe("Aircraft", ["Callsign"]).await?;
    hear!(pilot, TurnUpdatesOnForObjectInstance { rate: None, .. });
    radar.unsubscribe("Aircraft", ["Callsign"]).await?;
    hear!(pilot, TurnUpdatesOffForObjectInstance { .. });

    pilot.publish_interaction("Radio").await?;
    radar.subscribe_interaction("Radio").passively().await?;
    radar.subscribe_interaction("Radio").await?;
    hear!(pilot, TurnInteractionsOn { .. });
    radar.unsubscribe_interaction("Radio").await?;
    hear!(pilot, TurnInteractionsOff { .. });
    pilot.unpublish_interaction("Radio").await?;
    refused(pilot.send("Radio", NO_VALUES).await, InteractionClassNotPublished, "Radio");
    radar.unpublish("Aircraft", ["Callsign"]).await?;
    radar.unpublish_class("Aircraft").await?;
    refused(radar.register("Aircraft").await, ObjectClassNotPublished, "Aircraft");
    Ok(())
}

pub(super) async fn instances(Scene { pilot, radar, aircraft }: &Scene) -> Outcome {
    pilot.reserve_names(["Kestrel", "Osprey"]).await?;
    hear!(pilot, MultipleObjectInstanceNameReservationSucceeded { names } if names == ["Kestrel", "Osprey"]);
    radar.reserve_name("Kestrel").await?;
    hear!(radar, ObjectInstanceNameReservationFailed { name } if name == "Kestrel");
    radar.reserve_names(["Osprey", "Swift"]).await?;
    hear!(radar, MultipleObjectInstanceNameReservationFailed { .. });
    pilot.release_name("Kestrel").await?;
    pilot.release_names(["Osprey"]).await?;
    radar.reserve_name("Kestrel").await?;
    hear!(radar, ObjectInstanceNameReservationSucceeded { .. });
    let kestrel = radar.register("Aircraft").named("Kestrel").await?;
    radar.delete(kestrel).await?;
    assert_eq!(discovery(pilot).await, kestrel);
    hear!(pilot, Remove(gone) if gone.name() == "Kestrel");

    radar.local_delete(*aircraft).await?;
    assert_eq!(discovery(radar).await, *aircraft);
    radar.request_instance_values(*aircraft, ["Callsign"], b"one").await?;
    radar.request_class_values("Aircraft", ["Position"], b"all").await?;
    for expected in [b"one", b"all"] {
        hear!(pilot, ProvideAttributeValueUpdate { object, tag, .. } if object == *aircraft && tag == expected);
    }

    let best_effort = TransportationTypeHandle::BEST_EFFORT;
    pilot.change_default_attribute_transportation_type("Aircraft", ["Position"], best_effort).await?;
    pilot.request_attribute_transportation_type_change(*aircraft, ["Callsign"], "HLAbestEffort").await?;
    hear!(pilot, ConfirmAttributeTransportationTypeChange { transportation, .. } if transportation == best_effort);
    radar.query_attribute_transportation_type(*aircraft, "Callsign").await?;
    hear!(radar, ReportAttributeTransportationType { transportation, .. } if transportation == best_effort);
    pilot.update(*aircraft, [("Callsign", "K1")]).await?;
    hear!(radar, Reflect(update) if update.transportation() == best_effort);
    pilot.publish_interaction("Radio").await?;
    pilot.request_interaction_transportation_type_change("Radio", best_effort).await?;
    hear!(pilot, ConfirmInteractionTransportationTypeChange { transportation, .. } if transportation == best_effort);
    radar.query_interaction_transportation_type(pilot.handle(), "Radio").await?;
    hear!(radar, ReportInteractionTransportationType { transportation, .. } if transportation == best_effort);
    Ok(())
}

pub(super) async fn directed_interactions(Scene { pilot, radar, aircraft }: &Scene) -> Outcome {
    radar.publish_directed("Aircraft", ["Clearance"]).await?;
    pilot.subscribe_directed("Aircraft", ["Clearance"]).await?;
    radar.send_directed("Clearance", *aircraft, [("Level", "80")]).await?;
    hear!(pilot, Interaction(cleared) if cleared.target() == Some(*aircraft) && cleared.value("Level") == Some(b"80"));
    pilot.unsubscribe_directed("Aircraft", ["Clearance"]).await?;
    radar.send_directed("Clearance", *aircraft, NO_VALUES).await?;
    pilot.subscribe_directed_universally("Aircraft", ["Clearance"]).await?;
    radar.send_directed("Clearance", *aircraft, NO_VALUES).at(3.0).await?;
    hear!(pilot, Interaction(cleared) if cleared.time() == Some(3.0.into()));
    pilot.unsubscribe_all_directed("Aircraft").await?;
    radar.send_directed("Clearance", *aircraft, NO_VALUES).await?;
    radar.unpublish_directed("Aircraft", ["Clearance"]).await?;
    radar.unpublish_all_directed("Aircraft").await?;
    refused(radar.send_directed("Clearance", *aircraft, NO_VALUES).await, InteractionClassNotPublished, "Clearance");
    Ok(())
}

pub(super) async fn ownership(Scene { pilot, radar, aircraft }: &Scene) -> Outcome {
    let (aircraft, callsign) = (*aircraft, ["Callsign"]);
    radar.attribute_ownership_acquisition_if_available(aircraft, callsign, b"").await?;
    hear!(radar, AttributeOwnershipUnavailable { .. });
    radar.attribute_ownership_acquisition(aircraft, callsign, b"please").await?;
    hear!(pilot, RequestAttributeOwnershipRelease { tag, .. } if tag == b"please");
    pilot.attribute_ownership_release_denied(aircraft, callsign, b"no").await?;
    hear!(radar, AttributeOwnershipUnavailable { tag, .. } if tag == b"no");

    pilot.negotiated_attribute_ownership_divestiture(aircraft, callsign, b"yours").await?;
    hear!(radar, RequestAttributeOwnershipAssumption { tag, .. } if tag == b"yours");
    radar.attribute_ownership_acquisition(aircraft, callsign, b"").await?;
    hear!(pilot, RequestDivestitureConfirmation { .. });
    pilot.confirm_divestiture(aircraft, callsign, b"done").await?;
    refused(pilot.update(aircraft, [("Callsign", "old")]).await, AttributeNotOwned, "radar");
    hear!(radar, AttributeOwnershipAcquisitionNotification { tag, .. } if tag == b"done");
    assert!(radar.is_attribute_owned_by_federate(aircraft, "Callsign").await?);
    radar.update(aircraft, [("Callsign", "new")]).await?;
    hear!(pilot, Reflect(update) if update.value("Callsign") == Some(b"new"));

    radar.negotiated_attribute_ownership_divestiture(aircraft, callsign, b"").await?;
    hear!(pilot, RequestAttributeOwnershipAssumption { .. });
    radar.cancel_negotiated_attribute_ownership_divestiture(aircraft, callsign).await?;
    pilot.attribute_ownership_acquisition(aircraft, callsign, b"").await?;
    pilot.cancel_attribute_ownership_acquisition(aircraft, callsign).await?;
    hear!(pilot, ConfirmAttributeOwnershipAcquisitionCancellation { .. });
    assert_eq!(radar.attribute_ownership_divestiture_if_wanted(aircraft, callsign, b"").await?, []);
    hear!(radar, RequestAttributeOwnershipRelease { .. });
    radar.unconditional_attribute_ownership_divestiture(aircraft, callsign, b"").await?;
    hear!(pilot, RequestAttributeOwnershipAssumption { .. });
    radar.query_attribute_ownership(aircraft, ["Callsign", "Position"]).await?;
    hear!(radar, AttributeIsNotOwned { .. });
    hear!(radar, InformAttributeOwnership { owner, .. } if owner == pilot.handle());

    radar.update(aircraft, [("Remark", "mine now")]).await?;
    hear!(pilot, InformAttributeOwnership { owner, .. } if owner == radar.handle());
    hear!(pilot, Reflect(update) if update.value("Remark") == Some(b"mine now"));

    radar.subscribe("HLAmanager.HLAfederation", ["HLAfederationName"]).await?;
    radar.query_attribute_ownership(discovery(radar).await, ["HLAfederationName"]).await?;
    hear!(radar, AttributeIsOwnedByRti { .. });
    Ok(())
}

pub(super) async fn regions(Scene { pilot, radar, aircraft }: &Scene) -> Outcome {
    let (here, watched) = (pilot.create_region(["Sector"]).await?, radar.create_region(["Sector"]).await?);
    let sector = pilot.get_dimension_handle_set(here).await?[0];
    let place = async |federate: &federate_sdk::Federate, region, range| {
        federate.set_range_bounds(region, "Sector", range).await?;
        federate.commit_region_modifications([region]).await
    };
    place(pilot, here, 5..6).await?;
    place(radar, watched, 10..20).await?;
    assert_eq!(radar.get_range_bounds(watched, sector).await?, 10..20);
    radar.set_switch(Switch::AttributeScopeAdvisory, true).await?;
    radar.set_switch(Switch::ConveyRegionDesignatorSets, true).await?;
    radar.unsubscribe_class("Aircraft").await?;
    radar.subscribe("Aircraft", ["Position"]).in_regions([watched]).await?;
    hear!(radar, AttributesInScope { .. });
    pilot.associate_regions_for_updates(*aircraft, ["Position"], [here]).await?;
    hear!(radar, AttributesOutOfScope { .. });

    pilot.reserve_name("Swift").await?;
    hear!(pilot, ObjectInstanceNameReservationSucceeded { .. });
    let unseen = pilot.register("Aircraft").in_regions(["Position"], [here]).await?;
    let swift = pilot.register("Aircraft").named("Swift").in_regions(["Position"], [here]).await?;
    pilot.delete(unseen).await?;
    pilot.unassociate_regions_for_updates(*aircraft, ["Position"], [here]).await?;
    hear!(radar, AttributesInScope { object, .. } if object == *aircraft);
    radar.request_class_values_in_regions("Aircraft", ["Position"], [watched], b"").await?;
    hear!(pilot, ProvideAttributeValueUpdate { object, .. } if object == *aircraft);
    place(pilot, here, 19..21).await?;
    assert_eq!(discovery(radar).await, swift);
    hear!(radar, AttributesInScope { .. });

    pilot.publish_interaction("Radio").await?;
    radar.subscribe_interaction("Radio").in_regions([watched]).await?;
    pilot.send("Radio", NO_VALUES).in_regions([here]).await?;
    hear!(radar, Interaction(call) if call.sent_regions() == Some(vec![vec![(sector, 19..21)]]));
    pilot.send("Radio", NO_VALUES).in_regions([here]).at(2.0).await?;
    hear!(radar, Interaction(call) if call.time() == Some(2.0.into()));
    refused(radar.delete_region(watched).await, RegionInUseForUpdateOrSubscription, "subscription");
    radar.unsubscribe_interaction_in_regions("Radio", [watched]).await?;
    radar.unsubscribe_in_regions("Aircraft", ["Position"], [watched]).await?;
    Ok(radar.delete_region(watched).await?)
}

pub(super) async fn look_ups(Scene { pilot, radar, aircraft }: &Scene) -> Outcome {
    assert_eq!(radar.get_federate_name(radar.get_federate_handle("pilot").await?).await?, "pilot");
    let class = radar.get_known_object_class_handle(*aircraft).await?;
    assert_eq!(radar.get_object_class_name(class).await?, "HLAobjectRoot.Aircraft");
    assert_eq!(radar.get_object_instance_handle(&pilot.get_object_instance_name(*aircraft).await?).await?, *aircraft);
    assert_eq!(radar.get_attribute_name(class, radar.get_attribute_handle(class, "Remark").await?).await?, "Remark");
    let mayday = radar.get_interaction_class_handle("Radio.Mayday").await?;
    assert_eq!(radar.get_interaction_class_name(mayday).await?, "HLAinteractionRoot.Radio.Mayday");
    assert_eq!(radar.get_parameter_name(mayday, radar.get_parameter_handle("Radio", "Text").await?).await?, "Text");
    assert_eq!(radar.get_update_rate_value("Slow").await?, 0.5);
    assert_eq!(radar.get_order_type(&radar.get_order_name(OrderType::Timestamp).await?).await?, OrderType::Timestamp);
    let on_update = radar.get_transportation_type_handle("OwnershipOnUpdate").await?;
    assert_eq!(radar.get_transportation_type_name(on_update).await?, "OwnershipOnUpdate");
    let sector = radar.get_dimension_handle("Sector").await?;
    assert_eq!(radar.get_available_dimensions_for_object_class("Aircraft.Helicopter").await?, [sector]);
    assert_eq!(radar.get_available_dimensions_for_interaction_class(mayday).await?, [sector]);
    assert_eq!(
        (radar.get_dimension_name(sector).await?, radar.get_dimension_upper_bound(sector).await?),
        ("Sector".into(), 100)
    );

    assert_eq!(radar.normalize_service_group(ServiceGroup::TimeManagement).await?, 4);
    assert_ne!(
        radar.normalize_federate_handle(pilot.handle()).await?,
        radar.normalize_federate_handle(radar.handle()).await?
    );
    assert_eq!(radar.normalize_object_class_handle(class).await?, pilot.normalize_object_class_handle(class).await?);
    assert_eq!(
        radar.normalize_interaction_class_handle(mayday).await?,
        pilot.normalize_interaction_class_handle(mayday).await?
    );
    assert_eq!(
        radar.normalize_object_instance_handle(*aircraft).await?,
        pilot.normalize_object_instance_handle(*aircraft).await?
    );

    use Switch::*;
    let advisories = [
        ObjectClassRelevanceAdvisory,
        AttributeRelevanceAdvisory,
        AttributeScopeAdvisory,
        InteractionRelevanceAdvisory,
    ];
    for switch in advisories.into_iter().chain([
        ConveyRegionDesignatorSets,
        ServiceReporting,
        ExceptionReporting,
        SendServiceReportsToFile,
    ]) {
        assert!(!radar.get_switch(switch).await?);
        radar.set_switch(switch, true).await?;
        assert!(radar.get_switch(switch).await? && !pilot.get_switch(switch).await?);
    }
    use FederationSwitch::*;
    for switch in
        [AutoProvide, DelaySubscriptionEvaluation, AdvisoriesUseKnownClass, AllowRelaxedDdm, NonRegulatedGrant]
    {
        assert_eq!(radar.get_federation_switch(switch).await?, switch == NonRegulatedGrant);
    }
    radar.set_automatic_resign_directive(ResignAction::DeleteObjects).await?;
    assert_eq!(radar.get_automatic_resign_directive().await?, ResignAction::DeleteObjects);
    Ok(())
}
