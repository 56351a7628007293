use federate_sdk::mom::{FederateState, TimeState};
use federate_sdk::{ExceptionKind, ResignAction};

use super::*;

#[tokio::test]
async fn m1_m2_m5_the_federation_and_each_member_have_an_object_whose_every_attribute_can_be_asked_for() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        watch.mom.subscribe_objects().await?;
        let mut values = 0;
        for callback in sent_so_far(&watch.monitor).await {
            values += if let Callback::Reflect(update) = &callback { update.values().len() } else { 0 };
            watch.take(callback);
        }
        let count =
            |class| watch.fom.object_classes()[watch.fom.find_object_class(class).unwrap().index()].attributes().len();
        assert_eq!(values, count(FederationAttributes::CLASS) + 2 * count(FederateAttributes::CLASS));

        let (federation, pilot) = (&watch.federation, watch.of_pilot());
        assert_eq!((federation.name.as_deref(), federation.mim.as_deref()), (Some("Airspace"), Some("mim.xml")));
        assert_eq!(federation.federates, Some(vec![watch.pilot.handle(), watch.monitor.handle()]));
        assert_eq!(federation.modules, Some(vec!["airspace.xml".into(), "PartitaMonitor.xml".into()]));
        let current = Module::parse("fdd.xml", federation.current_fdd.clone().unwrap())?;
        assert!(
            rti_mom::create_fom(edition, Some(current), Vec::new(), &MergeOptions::default())?
                .find_object_class("Aircraft")
                .is_some()
        );
        assert_eq!(
            (pilot.handle, pilot.modules.clone()),
            (Some(watch.pilot.handle()), Some(vec!["airspace.xml".into()]))
        );
        assert_eq!((pilot.logical_time, pilot.galt, pilot.lookahead), (Some(0.0.into()), None, None));

        let object = *watch.federates.keys().next().unwrap();
        watch.monitor.publish(FederateAttributes::CLASS, ["HLAfederateName"]).await?;
        watch.monitor.attribute_ownership_acquisition(object, ["HLAfederateName"], b"").await?;
        hear!(watch.monitor, Callback::AttributeOwnershipUnavailable { .. });
        refused(watch.monitor.delete(object).await, ExceptionKind::DeletePrivilegeNotHeld, "HLAobject");
        watch.pilot.resign(ResignAction::NoAction).await?;
        watch.catch_up().await;
        assert_eq!((watch.federates.len(), watch.federation.federates), (1, Some(vec![watch.monitor.handle()])));
    }
    Ok(())
}

#[tokio::test]
async fn m3_conditional_attributes_follow_each_change() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        watch.mom.subscribe_objects().await?;
        watch.monitor.enable_time_regulation(1.0).await?;
        constrain(&watch.pilot).await;
        watch.pilot.enable_asynchronous_delivery().await?;
        watch.pilot.request_federation_save_at("dusk", 3.0).await?;
        watch.pilot.time_advance_request(5.0).await?;
        watch.catch_up().await;
        let pilot = watch.of_pilot();
        assert_eq!(
            (pilot.time_constrained, pilot.asynchronous_delivery, pilot.time_regulating),
            (Some(true), Some(true), Some(false))
        );
        assert_eq!((pilot.time_state, pilot.state), (Some(TimeState::Advancing), Some(FederateState::Active)));
        assert_eq!(
            (watch.federation.next_save_name.as_deref(), watch.federation.next_save_time),
            (Some("dusk"), Some(3.0.into()))
        );

        watch.monitor.time_advance_request(5.0).await?;
        watch.catch_up().await;
        assert_eq!(watch.of_pilot().state, Some(FederateState::Saving));
        hear!(watch.pilot, Callback::InitiateFederateSave { .. });
        for federate in [&watch.monitor, &watch.pilot] {
            federate.federate_save_begun().await?;
            federate.federate_save_complete().await?;
        }
        hear!(watch.pilot, Callback::FederationSaved);
        grant(&watch.pilot).await;
        let _fair = watch
            .sky
            .connect("tcp")
            .await
            .join("Airspace", "fair")
            .modules([FomModule::from_bytes("balloons.xml", BALLOONS)])
            .await?;
        watch.catch_up().await;
        assert_eq!(
            (watch.of_pilot().time_state, watch.of_pilot().state),
            (Some(TimeState::Granted), Some(FederateState::Active))
        );
        assert_eq!((watch.federation.last_save_name.as_deref(), watch.federation.next_save_time), (Some("dusk"), None));
        assert!(
            watch.federation.modules.as_ref().unwrap().len() == 3
                && watch.federation.current_fdd.as_ref().unwrap().contains("Ballast")
        );
    }
    Ok(())
}

#[tokio::test]
async fn m3_m4_periodic_attributes_come_only_after_set_timing() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        watch.mom.subscribe_objects().await?;
        watch.pilot.publish("Aircraft", ["Callsign"]).await?;
        watch.pilot.update(watch.pilot.register("Aircraft").await?, [("Callsign", "K1")]).await?;
        watch.catch_up().await;
        assert_eq!(watch.of_pilot().updates_sent, Some(0));

        watch.mom.send(&Request::SetTiming { federate: watch.pilot.handle(), seconds: 1 }).await?;
        let class =
            &watch.fom.object_classes()[watch.fom.find_object_class(FederateAttributes::CLASS).unwrap().index()];
        let attributes = class.attributes().iter().map(|id| &watch.fom.attributes()[id.index()]);
        let periodic = attributes.filter(|attribute| attribute.definition().property("updateType") == Some("Periodic"));
        let periodic: Vec<_> = periodic.map(|attribute| attribute.name().to_owned()).collect();
        for _ in 0..2 {
            let update = hear!(watch.monitor, Callback::Reflect(update) => update);
            assert_eq!(update.named_values().map(|(name, _)| name).collect::<Vec<_>>(), periodic);
            watch.take(Callback::Reflect(update));
        }
        let pilot = watch.of_pilot();
        assert_eq!(
            (pilot.updates_sent, pilot.object_instances_registered, pilot.object_instances_that_can_be_deleted),
            (Some(1), Some(1), Some(1))
        );
        assert!(pilot.milliseconds_granted >= Some(999) && pilot.milliseconds_advancing == Some(0), "{pilot:?}");
    }
    Ok(())
}

#[tokio::test]
async fn m14_a_region_picks_out_one_members_object_and_reports() -> Outcome {
    let watch = Watch::new(Edition::Hla4).await;
    let (monitor, region) = (&watch.monitor, watch.monitor.create_region(["HLAfederate"]).await?);
    let point = monitor.normalize_federate_handle(watch.pilot.handle()).await?;
    monitor.set_range_bounds(region, "HLAfederate", point..point + 1).await?;
    monitor.commit_region_modifications([region]).await?;
    monitor.subscribe(FederateAttributes::CLASS, ["HLAfederateName"]).in_regions([region]).await?;
    monitor
        .subscribe_interaction("HLAmanager.HLAfederate.HLAreport.HLAreportObjectInstancesUpdated")
        .in_regions([region])
        .await?;
    for federate in [monitor.handle(), watch.pilot.handle()] {
        watch.mom.send(&Request::ObjectInstancesUpdated { federate }).await?;
    }
    let heard = sent_so_far(monitor).await;
    let [Callback::Discover(_), Callback::Interaction(report)] = &heard[..] else { panic!("{heard:?}") };
    assert_eq!(
        watch.mom.report(report)?,
        Some(Report::ObjectInstancesUpdated { federate: watch.pilot.handle(), counts: Vec::new() })
    );
    Ok(())
}
