use federate_sdk::Callback::*;
use federate_sdk::ExceptionKind::*;
use federate_sdk::mom::Transportation;
use federate_sdk::{
    FederateHandle, FederationSwitch, NO_VALUES, OrderType, ResignAction, Switch, TransportationTypeHandle,
};

use super::*;

#[tokio::test]
async fn m9_declaration_and_object_services_act_in_the_federates_name() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        let (pilot, radar, federate) =
            (watch.pilot.clone(), watch.sky.join("tcp", "radar").await, watch.pilot.handle());
        let (class, radio) =
            (pilot.get_object_class_handle("Aircraft").await?, pilot.get_interaction_class_handle("Radio").await?);
        let callsign = pilot.get_attribute_handle(class, "Callsign").await?;
        let (attributes, listener) = (|| vec![callsign], radar.handle());
        watch.order(Request::PublishObjectClassAttributes { federate, class, attributes: attributes() }).await;
        watch.order(Request::PublishInteractionClass { federate, class: radio }).await;
        watch
            .order(Request::SubscribeObjectClassAttributes {
                federate: listener,
                class,
                attributes: attributes(),
                active: true,
            })
            .await;
        watch.order(Request::SubscribeInteractionClass { federate: listener, class: radio, active: false }).await;
        let object = pilot.register(class).await?;
        pilot.send(radio, NO_VALUES).await?;
        discovery(&radar).await;
        hear!(radar, Interaction(_));
        watch.order(Request::LocalDeleteObjectInstance { federate: listener, object }).await;
        discovery(&radar).await;

        let transportation = || match edition {
            Edition::Evolved => Transportation::Name("HLAbestEffort".into()),
            _ => Transportation::Handle(TransportationTypeHandle::BEST_EFFORT),
        };
        watch
            .order(Request::RequestAttributeTransportationTypeChange {
                federate,
                object,
                attributes: attributes(),
                transportation: transportation(),
            })
            .await;
        watch
            .order(Request::RequestInteractionTransportationTypeChange {
                federate,
                class: radio,
                transportation: transportation(),
            })
            .await;
        hear!(
            pilot,
            ConfirmAttributeTransportationTypeChange { transportation: TransportationTypeHandle::BEST_EFFORT, .. }
        );
        hear!(
            pilot,
            ConfirmInteractionTransportationTypeChange { transportation: TransportationTypeHandle::BEST_EFFORT, .. }
        );
        watch.order(Request::EnableTimeRegulation { federate, lookahead: 1.0.into() }).await;
        watch
            .order(Request::ChangeAttributeOrderType {
                federate,
                object,
                attributes: attributes(),
                order: OrderType::Timestamp,
            })
            .await;
        watch.order(Request::ChangeInteractionOrderType { federate, class: radio, order: OrderType::Timestamp }).await;
        watch
            .order(Request::UnsubscribeObjectClassAttributes { federate: listener, class, attributes: attributes() })
            .await;
        watch.order(Request::UnsubscribeInteractionClass { federate: listener, class: radio }).await;
        assert!(
            pilot
                .update(object, [(callsign, "K1")])
                .at(1.0)
                .await?
                .and(pilot.send(radio, NO_VALUES).at(1.0).await?)
                .is_some()
        );

        watch
            .order(Request::UnconditionalAttributeOwnershipDivestiture { federate, object, attributes: attributes() })
            .await;
        refused(pilot.update(object, [(callsign, "K2")]).await, AttributeNotOwned, "nobody");
        watch
            .order(Request::DeleteObjectInstance { federate, object, tag: Some(b"by order".into()), time: None })
            .await;
        hear!(radar, Remove(gone) if gone.tag() == b"by order" && gone.producer() == federate);
        refused(pilot.get_object_instance_name(object).await, ObjectInstanceNotKnown, "handle");
        watch.order(Request::UnpublishObjectClassAttributes { federate, class, attributes: attributes() }).await;
        watch.order(Request::UnpublishInteractionClass { federate, class: radio }).await;
        refused(pilot.register(class).await, ObjectClassNotPublished, "Aircraft");
        refused(pilot.send(radio, NO_VALUES).await, InteractionClassNotPublished, "Radio");
    }
    Ok(())
}

#[tokio::test]
async fn m9_directed_interactions_are_declared_in_the_federates_name() -> Outcome {
    let mut watch = Watch::new(Edition::Hla4).await;
    let (pilot, federate) = (watch.pilot.clone(), watch.pilot.handle());
    let (class, interactions) = (
        pilot.get_object_class_handle("Aircraft").await?,
        vec![pilot.get_interaction_class_handle("Clearance").await?],
    );
    let declared = async |watch: &mut Watch| {
        let reports =
            [watch.ask(Request::Publications { federate }).await, watch.ask(Request::Subscriptions { federate }).await]
                .concat();
        let is_one = |report: &&Report| {
            matches!(
                report,
                Report::DirectedInteractionPublication { classes: 1, .. }
                    | Report::DirectedInteractionSubscription { classes: 1, .. }
            )
        };
        reports.iter().filter(is_one).count()
    };
    watch
        .order(Request::PublishObjectClassDirectedInteractions { federate, class, interactions: interactions.clone() })
        .await;
    watch
        .order(Request::SubscribeObjectClassDirectedInteractions {
            federate,
            class,
            interactions: interactions.clone(),
        })
        .await;
    assert_eq!(declared(&mut watch).await, 2);
    watch
        .order(Request::UnpublishObjectClassDirectedInteractions {
            federate,
            class,
            interactions: interactions.clone(),
        })
        .await;
    watch.order(Request::UnsubscribeObjectClassDirectedInteractions { federate, class, interactions }).await;
    assert_eq!(declared(&mut watch).await, 0);
    Ok(())
}

#[tokio::test]
async fn m9_time_services_act_in_the_federates_name() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        let (pilot, federate) = (watch.pilot.clone(), watch.pilot.handle());
        watch.order(Request::EnableTimeRegulation { federate, lookahead: 1.0.into() }).await;
        watch.order(Request::EnableTimeConstrained { federate }).await;
        watch.order(Request::ModifyLookahead { federate, lookahead: 4.0.into() }).await;
        watch.order(Request::TimeAdvanceRequest { federate, time: 1.0.into() }).await;
        watch.order(Request::TimeAdvanceRequestAvailable { federate, time: 2.0.into() }).await;
        watch.order(Request::NextMessageRequest { federate, time: 3.0.into() }).await;
        watch.order(Request::NextMessageRequestAvailable { federate, time: 4.0.into() }).await;
        watch.order(Request::FlushQueueRequest { federate, time: 5.0.into() }).await;
        hear!(pilot, TimeRegulationEnabled { .. });
        hear!(pilot, TimeConstrainedEnabled { .. });
        for time in [1.0, 2.0, 3.0, 4.0] {
            assert_eq!(grant(&pilot).await, time.into());
        }
        hear!(pilot, FlushQueueGrant { time, .. } if time == 5.0.into());
        pilot.publish_interaction("Landing").await?;
        refused(pilot.send("Landing", NO_VALUES).at(8.0).await, InvalidLogicalTime, "at or after 9");
        watch.order(Request::EnableAsynchronousDelivery { federate }).await;
        watch.order(Request::DisableAsynchronousDelivery { federate }).await;
        watch.order(Request::DisableTimeConstrained { federate }).await;
        watch.order(Request::DisableTimeRegulation { federate }).await;
        assert_eq!(pilot.send("Landing", NO_VALUES).at(8.0).await?, None);
    }
    Ok(())
}

#[tokio::test]
async fn m9_a_stuck_federate_is_taken_through_a_point_a_save_and_a_restore_and_then_resigned() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        let (pilot, monitor, federate) = (watch.pilot.clone(), watch.monitor.clone(), watch.pilot.handle());
        let steps = [
            Request::FederateSaveBegun { federate },
            Request::FederateSaveComplete { federate, success: true },
            Request::FederateRestoreComplete { federate, success: true },
        ];
        for step in &steps {
            monitor.publish_interaction(step.class()).await?;
        }
        monitor.register_synchronization_point("start").among([federate]).await?;
        watch.order(Request::SynchronizationPointAchieved { federate, label: "start".into() }).await;
        monitor.request_federation_save("noon").await?;
        watch.order(steps[0].clone()).await;
        watch.order(steps[1].clone()).await;
        monitor.federate_save_begun().await?;
        monitor.federate_save_complete().await?;
        hear!(monitor, FederationSaved);
        monitor.request_federation_restore("noon").await?;
        while !matches!(next(&monitor).await, InitiateFederateRestore { .. }) {}
        watch.order(steps[2].clone()).await;
        monitor.federate_restore_complete().await?;
        hear!(monitor, FederationRestored);

        pilot.publish("Aircraft", ["Callsign"]).await?;
        pilot.register("Aircraft").await?;
        let owning = watch.ask(Request::ResignFederationExecution { federate, action: ResignAction::NoAction }).await;
        assert!(
            matches!(&owning[..], [Report::MomException { exception, .. }] if exception.starts_with("FederateOwnsAttributes")),
            "{owning:?}"
        );
        watch.order(Request::ResignFederationExecution { federate, action: ResignAction::DeleteObjects }).await;
        let mut heard = Vec::new();
        while let Some(callback) = soon(pilot.next_callback()).await? {
            heard.push(callback);
        }
        assert!(
            matches!(
                &heard[..],
                [
                    _,
                    FederationSynchronized { .. },
                    _,
                    FederationSaved,
                    _,
                    _,
                    FederationRestored,
                    FederateResigned { .. }
                ]
            ),
            "{heard:?}"
        );
        refused(pilot.query_galt().await, FederateNotExecutionMember, "resigned");
    }
    Ok(())
}

#[tokio::test]
async fn m10_a_bad_request_is_a_report_and_never_an_exception() -> Outcome {
    let mut watch = Watch::new(Edition::Hla4).await;
    let (monitor, federate) = (watch.monitor.clone(), watch.pilot.handle());
    let class = Request::SetTiming { federate, seconds: 0 }.class();
    monitor.publish_interaction(class).await?;
    monitor.send(class, [("HLAfederate", federate.to_bytes())]).await?;
    monitor.send(class, [("HLAfederate", &federate.to_bytes()[..]), ("HLAreportPeriod", &[0xff; 4])]).await?;
    monitor.send(class, NO_VALUES).await?;
    watch.mom.send(&Request::DisableTimeRegulation { federate }).await?;
    watch.mom.send(&Request::Publications { federate: FederateHandle::new(77) }).await?;
    let tell = |report| match report {
        Report::MomException { exception, parameter_error, .. } => {
            (exception.split(':').next().unwrap().to_owned(), parameter_error)
        }
        other => panic!("{other:?}"),
    };
    let expected = [
        ("the parameter HLAreportPeriod is missing", true),
        ("the value of HLAreportPeriod is not of its datatype", true),
        ("the parameter HLAfederate is missing", true),
        ("TimeRegulationIsNotEnabled", false),
        ("InvalidFederateHandle", false),
    ];
    assert_eq!(
        watch.catch_up().await.into_iter().map(tell).collect::<Vec<_>>(),
        expected.map(|(text, flag)| (text.to_owned(), flag))
    );
    Ok(())
}

#[tokio::test]
async fn m11_ownership_moves_with_no_callback_and_the_sdks_follow() -> Outcome {
    let mut watch = Watch::new(Edition::Evolved).await;
    let (pilot, radar) = (watch.pilot.clone(), watch.sky.join("quic", "radar").await);
    let attribute = pilot.get_attribute_handle("Aircraft", "Callsign").await?;
    pilot.publish("Aircraft", [attribute]).await?;
    radar.subscribe("Aircraft", [attribute]).await?;
    let object = pilot.register("Aircraft").await?;
    discovery(&radar).await;
    let give = |owned| Request::ModifyAttributeState { federate: radar.handle(), object, attribute, owned };
    assert!(
        matches!(&watch.ask(give(true)).await[..], [Report::MomException { exception, .. }] if exception.contains("NotPublished"))
    );
    radar.publish("Aircraft", [attribute]).await?;
    watch.order(give(true)).await;
    refused(pilot.update(object, [(attribute, "K1")]).await, AttributeNotOwned, "radar");
    radar.update(object, [(attribute, "K2")]).await?;
    radar.flush().await?;
    watch.order(give(false)).await;
    assert_eq!(sent_so_far(&pilot).await.len() + sent_so_far(&radar).await.len(), 0);
    refused(radar.update(object, [(attribute, "K3")]).await, AttributeNotOwned, "nobody");
    Ok(())
}

#[tokio::test]
async fn switches_are_set_through_either_mim() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        let (pilot, federate, only_2025) = (watch.pilot.clone(), watch.pilot.handle(), edition == Edition::Hla4);
        let switches = Request::SetSwitches {
            federate,
            convey_region_designator_sets: Some(true),
            exception_reporting: only_2025.then_some(true),
            automatic_resign_action: only_2025.then_some(ResignAction::DeleteObjects),
            object_class_relevance_advisory: None,
            attribute_relevance_advisory: None,
            attribute_scope_advisory: None,
            interaction_relevance_advisory: None,
            convey_producing_federate: None,
            service_reporting: None,
            send_service_reports_to_file: None,
        };
        watch.order(switches).await;
        if !only_2025 {
            watch.order(Request::SetExceptionReporting { federate, on: true }).await;
        }
        watch.order(Request::SetFederationSwitches { auto_provide: Some(true) }).await;
        assert!(
            pilot.get_switch(Switch::ConveyRegionDesignatorSets).await?
                && pilot.get_switch(Switch::ExceptionReporting).await?
        );
        assert!(
            pilot.get_federation_switch(FederationSwitch::AutoProvide).await?
                && !pilot.get_switch(Switch::ServiceReporting).await?
        );
        assert_eq!(pilot.get_automatic_resign_directive().await? == ResignAction::DeleteObjects, only_2025);
    }
    Ok(())
}

#[tokio::test]
async fn a_full_inbox_does_not_keep_the_mom_from_resigning_its_federate() -> Outcome {
    let sky = Sky::with(|config| config.limits.max_queued_bytes = 1000).await;
    let (stuck, tower) = (sky.join("tcp", "stuck").await, sky.join("tcp", "tower").await);
    stuck.subscribe_interaction("HLAinteractionRoot").await?;
    constrain(&stuck).await;
    tower.publish_interaction("Radio").await?;
    tower.send("Radio", [("Text", [0; 2000])]).await?;
    let resign = Request::ResignFederationExecution { federate: stuck.handle(), action: ResignAction::NoAction };
    tower.mom().send(&resign).await?;
    tower.flush().await?;
    hear!(stuck, FederateResigned { .. });
    Ok(())
}
