use federate_sdk::ExceptionKind::*;
use federate_sdk::mom::{
    Blocker, InteractionCount, InteractionSubscription, ObjectCount, PointMember, PointStatus, Transportation, Wait,
};
use federate_sdk::{NO_VALUES, ServiceGroup, Switch, TransportationTypeHandle};

use super::*;
use crate::support::raw::Raw;

const SERVICE_REPORTS: &str = "HLAmanager.HLAfederate.HLAreport.HLAreportServiceInvocation";

#[tokio::test]
async fn m6_m7_declarations_are_reported_to_every_subscriber_even_when_there_are_none() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        let (pilot, federate) = (watch.pilot.clone(), watch.pilot.handle());
        let none = watch.ask(Request::Publications { federate }).await;
        assert_eq!(none[0], Report::ObjectClassPublication { federate, classes: 0, class: None, attributes: None });
        assert_eq!(none[1], Report::InteractionPublication { federate, interactions: Vec::new() });
        assert_eq!(none.len(), if edition == Edition::Hla4 { 3 } else { 2 });

        let (aircraft, radio) =
            (pilot.get_object_class_handle("Aircraft").await?, pilot.get_interaction_class_handle("Radio").await?);
        let callsign = pilot.get_attribute_handle(aircraft, "Callsign").await?;
        pilot.publish(aircraft, [callsign]).await?;
        pilot.publish("Aircraft.Helicopter", ["Winch"]).await?;
        pilot.subscribe(aircraft, [callsign]).passively().at_rate("Slow").await?;
        pilot.subscribe_interaction(radio).await?;
        pilot.subscribe_directed(aircraft, ["Clearance"]).await?;
        let attributes = Some(vec![federate_sdk::AttributeHandle::PRIVILEGE_TO_DELETE, callsign]);
        let published = watch.ask(Request::Publications { federate }).await;
        assert_eq!(
            published[0],
            Report::ObjectClassPublication { federate, classes: 2, class: Some(aircraft), attributes }
        );

        refused(
            pilot.send(Request::Subscriptions { federate }.class(), NO_VALUES).await,
            InteractionClassNotPublished,
            "HLArequest",
        );
        pilot.mom().send(&Request::Subscriptions { federate }).await?;
        let (subscribed, class) = (watch.catch_up().await, Some(aircraft));
        let (active, rate, attributes) = (Some(false), Some("Slow".to_owned()), Some(vec![callsign]));
        assert_eq!(
            subscribed[0],
            Report::ObjectClassSubscription { federate, classes: 1, class, active, rate, attributes }
        );
        assert_eq!(
            subscribed[1],
            Report::InteractionSubscription {
                federate,
                interactions: vec![InteractionSubscription { class: radio, active: true }]
            }
        );
        let interactions = Some(vec![pilot.get_interaction_class_handle("Clearance").await?]);
        let directed = Report::DirectedInteractionSubscription { federate, classes: 1, class, interactions };
        assert_eq!(subscribed.get(2), Some(&directed).filter(|_| edition == Edition::Hla4));
    }
    Ok(())
}

#[tokio::test]
async fn m8_traffic_is_reported_for_each_transportation() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        let (pilot, radar) = (watch.pilot.clone(), watch.sky.join("tcp", "radar").await);
        let (class, radio) =
            (pilot.get_object_class_handle("Aircraft").await?, pilot.get_interaction_class_handle("Radio").await?);
        radar.subscribe(class, ["Callsign"]).await?;
        radar.subscribe_interaction(radio).await?;
        radar.subscribe_directed_universally(class, ["Clearance"]).await?;
        pilot.publish(class, ["Callsign", "Weather"]).await?;
        pilot.publish_interaction(radio).await?;
        pilot.publish_directed(class, ["Clearance"]).await?;
        let (object, _unused) = (pilot.register(class).await?, pilot.register(class).await?);
        pilot.update(object, [("Callsign", "K1"), ("Weather", "fog")]).await?;
        pilot.update(object, [("Callsign", "K2")]).await?;
        pilot.send(radio, NO_VALUES).await?;
        pilot.send_directed("Clearance", object, NO_VALUES).await?;

        let by = |number, name: &str| match edition {
            Edition::Evolved => Transportation::Name(name.to_owned()),
            _ => Transportation::Handle(TransportationTypeHandle::new(number)),
        };
        let (federate, counts) = (pilot.handle(), |count| vec![ObjectCount { class, count }]);
        let sent = [
            (by(1, "HLAreliable"), counts(2)),
            (by(2, "HLAbestEffort"), counts(1)),
            (by(3, "OwnershipOnUpdate"), Vec::new()),
        ];
        assert_eq!(
            watch.ask(Request::UpdatesSent { federate }).await,
            sent.map(|(transportation, counts)| Report::UpdatesSent { federate, transportation, counts })
        );
        assert_eq!(
            watch.ask(Request::ObjectInstancesUpdated { federate }).await,
            [Report::ObjectInstancesUpdated { federate, counts: counts(1) }]
        );
        let deletable = watch.ask(Request::ObjectInstancesThatCanBeDeleted { federate }).await;
        assert_eq!(deletable, [Report::ObjectInstancesThatCanBeDeleted { federate, counts: counts(2) }]);
        let (reliable, once) = (|| by(1, "HLAreliable"), |class| vec![InteractionCount { class, count: 1 }]);
        assert_eq!(
            watch.ask(Request::InteractionsSent { federate }).await[0],
            Report::InteractionsSent { federate, transportation: reliable(), counts: once(radio) }
        );
        if edition == Edition::Hla4 {
            let (counts, transportation) = (once(pilot.get_interaction_class_handle("Clearance").await?), reliable());
            let sent =
                Report::DirectedInteractionsSent { federate, transportation: reliable(), counts: counts.clone() };
            assert_eq!(watch.ask(Request::DirectedInteractionsSent { federate }).await[0], sent);
            let federate = radar.handle();
            assert_eq!(
                watch.ask(Request::DirectedInteractionsReceived { federate }).await[0],
                Report::DirectedInteractionsReceived { federate, transportation, counts }
            );
        }

        let federate = radar.handle();
        assert_eq!(
            watch.ask(Request::ReflectionsReceived { federate }).await[0],
            Report::ReflectionsReceived { federate, transportation: reliable(), counts: counts(2) }
        );
        assert_eq!(
            watch.ask(Request::InteractionsReceived { federate }).await[0],
            Report::InteractionsReceived { federate, transportation: reliable(), counts: once(radio) }
        );
        assert_eq!(
            watch.ask(Request::ObjectInstancesReflected { federate }).await,
            [Report::ObjectInstancesReflected { federate, counts: counts(1) }]
        );
        let known = Report::ObjectInstanceInformation {
            federate,
            object,
            owned: Vec::new(),
            registered_class: Some(class),
            known_class: Some(class),
        };
        assert_eq!(watch.ask(Request::ObjectInstanceInformation { federate, object }).await, [known]);
    }
    Ok(())
}

#[tokio::test]
async fn m8_pending_points_and_the_text_of_modules_are_reported() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        let (pilot, monitor) = (watch.pilot.handle(), watch.monitor.handle());
        watch.pilot.register_synchronization_point("over").among([pilot]).await?;
        watch.pilot.register_synchronization_point("start").await?;
        for label in ["over", "start"] {
            watch.pilot.synchronization_point_achieved(label, true).await?;
        }
        assert_eq!(
            watch.ask(Request::SynchronizationPoints {}).await,
            [Report::SynchronizationPoints { labels: vec!["start".into()] }]
        );
        let members = [(pilot, PointStatus::Waiting), (monitor, PointStatus::Moving)]
            .map(|(federate, status)| PointMember { federate, status });
        let status = watch
            .ask(Request::SynchronizationPointStatus { label: (edition == Edition::Hla4).then(|| "start".into()) })
            .await;
        assert_eq!(status, [Report::SynchronizationPointStatus { label: "start".into(), members: members.into() }]);

        assert_eq!(
            watch.ask(Request::ModuleData { index: 0 }).await,
            [Report::ModuleData { index: 0, text: AIRSPACE.into() }]
        );
        let own = watch.ask(Request::FederateModuleData { federate: monitor, index: 0 }).await;
        assert_eq!(
            own,
            [Report::FederateModuleData { federate: monitor, index: 0, text: rti_mom::MONITOR_MODULE.into() }]
        );
        assert_eq!(
            watch.ask(Request::MimData {}).await,
            [Report::MimData { text: rti_mom::standard_mim(edition).text().into() }]
        );
        assert!(
            matches!(&watch.ask(Request::ModuleData { index: 2 }).await[..], [Report::MomException { exception, .. }] if exception.contains("index 2"))
        );
    }
    Ok(())
}

#[tokio::test]
async fn the_monitor_module_says_who_holds_back_whom() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        let (slow, quick) = (watch.sky.join("tcp", "slow").await, watch.sky.join("tcp", "quick").await);
        regulate(&slow, 2.0).await;
        regulate(&quick, 9.0).await;
        constrain(&watch.pilot).await;
        assert_eq!(watch.ask(Request::Waits {}).await, [Report::Waits { waits: Vec::new() }]);
        watch.pilot.time_advance_request(5.0).await?;

        let reports = watch.ask(Request::Waits {}).await;
        let [Report::Waits { waits }] = &reports[..] else { panic!("{reports:?}") };
        let milliseconds = waits[0].blockers[0].milliseconds;
        let blockers = vec![Blocker {
            federate: slow.handle(),
            name: "slow".into(),
            bound: 2.0.into(),
            open: false,
            milliseconds,
        }];
        assert!(milliseconds >= waits[0].milliseconds);
        let (federate, milliseconds) = (watch.pilot.handle(), waits[0].milliseconds);
        assert_eq!(
            *waits,
            [Wait { federate, name: "pilot".into(), requested_time: 5.0.into(), milliseconds, blockers }]
        );
    }
    Ok(())
}

#[tokio::test]
async fn m12_m14_calls_callbacks_and_exceptions_are_reported_in_order() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        let (pilot, federate) = (watch.pilot.clone(), watch.pilot.handle());
        watch.monitor.subscribe_interaction(SERVICE_REPORTS).await?;
        pilot.set_switch(Switch::ExceptionReporting, true).await?;
        pilot.set_switch(Switch::ServiceReporting, true).await?;
        regulate(&pilot, 1.5).await;
        pilot.query_lookahead().await?;
        refused(pilot.disable_time_constrained().await, TimeConstrainedIsNotEnabled, "not time constrained");
        let tell = |report: &Report| match report {
            Report::ServiceInvocation {
                federate: about,
                service,
                success,
                supplied,
                returned,
                returned_2010,
                serial_number,
                group,
                ..
            } => {
                let expected =
                    if *serial_number == 0 { ServiceGroup::SupportServices } else { ServiceGroup::TimeManagement };
                assert_eq!((*about, *group), (federate, (edition == Edition::Hla4).then_some(expected)));
                let returned =
                    returned.iter().chain(returned_2010.iter().flatten()).filter(|argument| !argument.name.is_empty());
                let arguments: Vec<_> = supplied
                    .iter()
                    .chain(returned)
                    .map(|argument| format!("{}={}", argument.name, argument.value))
                    .collect();
                format!("{serial_number} {service}({}) {success}", arguments.join(", "))
            }
            Report::Exception { service, exception, .. } => {
                format!("{service} raised {}", exception.split(':').next().unwrap())
            }
            other => panic!("{other:?}"),
        };
        let expected = [
            "0 SetServiceReportingSwitch(value=true) true",
            "1 EnableTimeRegulation(lookahead=1.5) true",
            "2 TimeRegulationEnabled(time=0) true",
            "3 QueryLookahead(result=1.5) true",
            "DisableTimeConstrained raised TimeConstrainedIsNotEnabled",
            "4 DisableTimeConstrained() false",
        ];
        assert_eq!(watch.catch_up().await.iter().map(tell).collect::<Vec<_>>(), expected);
        pilot.set_switch(Switch::SendServiceReportsToFile, true).await?;
        pilot.query_lookahead().await?;
        assert_eq!(watch.catch_up().await, []);
    }
    Ok(())
}

#[tokio::test]
async fn m13_a_reported_federate_never_gets_service_reports() -> Outcome {
    let mut watch = Watch::new(Edition::Evolved).await;
    let pilot = watch.pilot.clone();
    watch.monitor.subscribe_interaction(SERVICE_REPORTS).await?;
    refused(
        watch.monitor.set_switch(Switch::ServiceReporting, true).await,
        ReportServiceInvocationsAreSubscribed,
        "HLAreport",
    );
    let refusal = watch.ask(Request::SetServiceReporting { federate: watch.monitor.handle(), on: true }).await;
    assert!(matches!(&refusal[..], [Report::MomException { parameter_error: false, .. }]), "{refusal:?}");
    watch.order(Request::SetServiceReporting { federate: pilot.handle(), on: true }).await;
    refused(
        pilot.subscribe_interaction(SERVICE_REPORTS).await,
        FederateServiceInvocationsAreBeingReportedViaMOM,
        "switch",
    );
    pilot.subscribe_interaction("HLAinteractionRoot").await?;
    assert_eq!((sent_so_far(&pilot).await.len(), watch.catch_up().await.len()), (0, 2));
    Ok(())
}

#[tokio::test]
async fn l4_a_lost_federate_is_reported_with_its_time_and_its_fault() -> Outcome {
    for edition in EDITIONS {
        let mut watch = Watch::new(edition).await;
        let mut glider = Raw::join(watch.sky.url("tcp"), "glider").await;
        let (federate, time) = (watch.monitor.get_federate_handle("glider").await?, 7.0_f64);
        let request = rti_proto::fedpro::TimeAdvanceRequestRequest {
            time: Some(rti_proto::EncodedTime::from_bytes(&time.to_be_bytes())),
        };
        glider.call(request).await.unwrap();
        glider.callback().await;
        drop(glider);
        let (heard, fault) =
            (next(&watch.monitor).await, "the connection was closed, and it did not resume within 0ns".to_owned());
        assert_eq!(
            watch.take(heard),
            Some(Report::FederateLost { federate, name: "glider".into(), time: time.into(), fault })
        );
    }
    Ok(())
}
