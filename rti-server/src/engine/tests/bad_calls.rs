//! Every call, made badly.

use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::{self as wire, Response, Service, service_name};
use rti_proto::frame::Sequence;
use rti_proto::wire::put_empty_envelope;

use super::scenario::Scenario;
use super::simulator::Dice;
use super::wiring::{Heard, drain, encoded, may_raise, state};
use crate::engine::{Input, Mode};

fn member_services() -> impl Iterator<Item = u32> {
    (wire::ResignFederationExecutionRequest::NUMBER..).take_while(|number| service_name(*number).is_some())
}

fn empty_call(service: u32) -> Vec<u8> {
    let mut request = Vec::new();
    put_empty_envelope(&mut request, service);
    request
}

fn busy_harbour() -> Scenario {
    let sim = Scenario::new("master tug").with_rivals("Name Position Berth", "tug").with_signals("master", "tug");
    let mut sim = sim.with_clocks("master tug", 1, "tug");
    sim.place("master", "quay", &[("East", 0, 9)]);
    sim.acquire("tug", "aurora", "Name");
    sim
}

/// Makes a call that may succeed or not, and gives its exception. A refusal must be a listed one and change nothing.
fn attempt(sim: &mut Scenario, who: &str, request: &[u8]) -> Option<String> {
    let (session, before) = (sim.member(who).session, state(&mut sim.federation));
    sim.federation.apply(sim.now, Input::Call { session, mode: Mode::Request(Sequence::new(1)), request });
    let outputs = drain(&mut sim.federation);
    let mut responses =
        outputs.iter().filter_map(|(_, heard)| if let Heard::Response(_, it) = heard { Some(it) } else { None });
    let (Some(response), None) = (responses.next(), responses.next()) else { panic!("{request:?} got {outputs:?}") };
    let Response::ExceptionData(exception) = response else { return None };
    assert!(may_raise(request, &exception.exception_name), "{request:?} raised {exception:?}");
    assert!(before == state(&mut sim.federation), "{request:?} raised {exception:?} and changed something");
    Some(exception.exception_name.clone())
}

#[test]
fn every_call_without_its_arguments_is_served_or_gets_a_standard_exception() {
    let mut sim = busy_harbour();
    let is_kept_back = |service: &u32| service_name(*service).unwrap().starts_with("requestFederation");
    for service in member_services().filter(|service| !is_kept_back(service)).skip(1) {
        let exception = attempt(&mut sim, "master", &empty_call(service));
        assert_ne!(exception.as_deref(), Some("RTIinternalError"), "{:?}", service_name(service));
    }
}

#[test]
fn r3_r13_a_save_or_a_restore_stops_just_the_calls_that_the_standard_says() {
    for busy in ["SaveInProgress", "RestoreInProgress"] {
        let mut sim = Scenario::new("master tug");
        sim.save("master tug");
        if busy == "SaveInProgress" {
            sim.request_save("master", "dusk");
        } else {
            sim.request_restore("master", "dawn");
        }
        let is_ending = |service: &u32| service_name(*service).unwrap().starts_with("abort");
        for request in member_services().skip(1).filter(|service| !is_ending(service)).map(empty_call) {
            let is_stopped = attempt(&mut sim, "master", &request).as_deref() == Some(busy);
            assert_eq!(is_stopped, may_raise(&request, busy), "{request:?} and {busy}");
        }
    }
}

#[test]
fn a_number_outside_its_enumeration_gets_an_exception_that_the_call_lists() {
    let mut sim = busy_harbour();
    let (object_instance, attributes, order_type) = (sim.instance("aurora"), sim.attributes("Name"), 7);
    let (the_object_class, interaction_class) = (sim.class("Vessel"), sim.interaction("Signal"));
    for request in [
        encoded(wire::ChangeAttributeOrderTypeRequest { object_instance, attributes: attributes.clone(), order_type }),
        encoded(wire::ChangeDefaultAttributeOrderTypeRequest { the_object_class, attributes, order_type }),
        encoded(wire::ChangeInteractionOrderTypeRequest { interaction_class, order_type }),
        encoded(wire::GetOrderNameRequest { order_type }),
        encoded(wire::SetAutomaticResignDirectiveRequest { value: -1 }),
        encoded(wire::NormalizeServiceGroupRequest { service_group: 99 }),
    ] {
        assert!(attempt(&mut sim, "master", &request).is_some(), "{request:?}");
    }
}

#[test]
fn what_is_not_a_members_call_is_refused() {
    let mut sim = busy_harbour();
    let twice = [empty_call(101), empty_call(101)].concat();
    for request in [vec![], vec![0xff; 12], twice, empty_call(9999), encoded(wire::DisconnectRequest {})] {
        sim.refuses(RTIinternalError).call_encoded("master", &request);
    }
}

#[test]
fn a_nan_timestamp_is_refused_by_every_send() {
    let mut sim = busy_harbour();
    sim.publish_directed("master", "Vessel", "Tow");
    sim.refuses(InvalidLogicalTime).at(f64::NAN).update("master", "aurora", "Name");
    sim.refuses(InvalidLogicalTime).at(f64::NAN).send("master", "Signal", "");
    sim.refuses(InvalidLogicalTime).at(f64::NAN).send_in("master", "Signal", "quay");
    sim.refuses(InvalidLogicalTime).at(f64::NAN).direct("master", "Tow", "aurora");
    sim.refuses(InvalidLogicalTime).at(f64::NAN).delete("master", "aurora");
}

/// Gives each service the arguments of other calls, some of them damaged.
#[test]
fn scrambled_calls_are_served_or_refused_cleanly() {
    let mut dice = Dice(1);
    let services: Vec<_> =
        member_services().filter(|service| *service > wire::QueryFederationRestoreStatusRequest::NUMBER).collect();
    let mut sim = busy_harbour();
    let (object_instance, object_class, attributes) =
        (sim.instance("aurora"), sim.class("Vessel"), sim.attributes("Name Berth"));
    let (attributes_and_regions, time, tag) = (sim.pairs("Position", "quay"), sim.time(3), bytes::Bytes::from("tag"));
    let samples = [
        encoded(wire::UpdateAttributeValuesWithTimeRequest {
            object_instance,
            attribute_values: sim.attribute_values("Position=1 Berth"),
            user_supplied_tag: tag,
            time,
        }),
        encoded(wire::QueryAttributeOwnershipRequest { object_instance, attributes: attributes.clone() }),
        encoded(wire::PublishObjectClassAttributesRequest { object_class, attributes }),
        encoded(wire::AssociateRegionsForUpdatesRequest {
            object_instance,
            attributes_and_regions: attributes_and_regions.clone(),
        }),
        encoded(wire::RegisterObjectInstanceWithRegionsRequest { object_class, attributes_and_regions }),
        encoded(wire::PublishInteractionClassRequest { interaction_class: sim.interaction("Signal") }),
        encoded(wire::TimeAdvanceRequestRequest { time }),
    ];
    let mut served = 0;
    for round in 0..1200 {
        if round % 300 == 0 {
            sim = busy_harbour();
        }
        let mut message = rti_proto::wire::open_envelope(&samples[dice.below(samples.len())]).unwrap().1.to_vec();
        if dice.one_in(2) {
            let position = dice.below(message.len());
            message[position] = dice.pick([0, 1, 2, 0x7f, 0xff]);
        }
        let mut request = Vec::new();
        prost::encoding::bytes::encode(services[dice.below(services.len())], &message, &mut request);
        served += usize::from(attempt(&mut sim, dice.pick(["master", "tug"]), &request).is_none());
    }
    assert!((120..1080).contains(&served), "{served} calls were served");
}
