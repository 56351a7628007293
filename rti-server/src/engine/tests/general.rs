//! What holds for all services.

use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::*;

use super::scenario::Scenario;
use super::wiring::Heard;

#[test]
fn g1_one_bad_member_fails_the_whole_call() {
    let mut sim = Scenario::new("master radar").with_aurora("Name", "radar");
    sim.refuses(AttributeNotDefined).publish("master", "Vessel", "Position Light");
    sim.refuses(AttributeNotDefined).subscribe("radar", "Vessel", "Position unknown");
    sim.refuses(AttributeNotOwned).update("master", "aurora", "Name Position");
    sim.refuses(AttributeNotOwned).divest("master", "aurora", "Name Position");
    sim.refuses(IllegalName).reserve_all("master", "Borealis HLAboat");
}

#[test]
fn g2_membership_comes_before_a_save_then_handles_then_state() {
    let mut sim = Scenario::new("master radar").with_aurora("Name", "radar");
    sim.refuses(AttributeNotOwned).update("radar", "aurora", "Name");
    sim.refuses(AttributeNotDefined).update("radar", "aurora", "Name unknown");
    sim.refuses(InteractionParameterNotDefined).send("radar", "Signal", "unknown");
    sim.join("tug");
    sim.resign("tug", ResignAction::NoAction);
    sim.request_save("master", "dawn");
    sim.refuses(SaveInProgress).update("radar", "unknown", "Name");
    sim.refuses(FederateNotExecutionMember).update("tug", "unknown", "Name");
}

#[test]
fn g3_a_federate_hears_nothing_of_its_own_and_discovers_once() {
    let mut sim = Scenario::new("master radar").with_aurora("Name", "master radar").with_signals("master", "master");
    sim.subscribe("radar", "Vessel", "Name Position");
    sim.update("master", "aurora", "Name");
    sim.send("master", "Signal", "");
    sim.delete("master", "aurora");
    sim.hears("master", &[]);
    sim.hears("radar", &["reflect aurora Name", "remove aurora"]);
}

#[test]
fn g6_messages_keep_their_order_and_their_bytes() {
    let mut sim = Scenario::new("master radar").with_aurora("Name", "radar").with_signals("master", "radar");
    let long = "x".repeat(100_000);
    sim.tagged("first").update("master", "aurora", "Name=Nordlys");
    sim.send("master", "Signal", &format!("Text={long}"));
    sim.update("master", "aurora", "Name");
    let signal = format!("receive Signal Text={long}");
    sim.hears("radar", &["reflect aurora Name=Nordlys 'first'", &signal, "reflect aurora Name"]);
}

#[test]
fn a_response_comes_before_the_callbacks_that_its_call_causes() {
    use crate::engine::{Input, Mode};
    let mut sim = Scenario::new("master");
    let (session, mode) = (sim.member("master").session, Mode::Request(Default::default()));
    let request = super::wiring::encoded(TimeAdvanceRequestRequest { time: sim.time(1) });
    sim.apply(Input::Call { session, mode, request: &request });
    assert!(matches!(sim.member("master").heard[..], [Heard::Response(..), Heard::Callback(_)]));
}

#[test]
fn names_and_handles_are_looked_up_both_ways() {
    let mut sim = Scenario::new("master radar").with_aurora("Name", "radar");
    let (object_class, object_instance) = (sim.class("Ferry"), sim.instance("aurora"));
    let found = sim.call("radar", GetObjectClassHandleRequest { object_class_name: "Vessel.Ferry".into() });
    assert_eq!(found.result, object_class);
    assert_eq!(sim.call("radar", GetObjectClassNameRequest { object_class }).result, "HLAobjectRoot.Vessel.Ferry");
    let found = sim.call("radar", GetAttributeHandleRequest { object_class, attribute_name: "Name".into() });
    assert_eq!(found.result, sim.attribute("Name"));
    let object_instance_name = sim.call("radar", GetObjectInstanceNameRequest { object_instance }).result;
    assert_eq!(sim.call("radar", GetObjectInstanceHandleRequest { object_instance_name }).result, object_instance);
    let federate = sim.call("radar", GetFederateHandleRequest { federate_name: "master".into() }).result;
    assert_eq!(sim.call("radar", GetFederateNameRequest { federate }).result, "master");
    sim.resign("master", ResignAction::DeleteObjects);
    sim.refuses(FederateHandleNotKnown).call("radar", GetFederateNameRequest { federate });
    sim.refuses(NameNotFound).call("radar", GetFederateHandleRequest { federate_name: "master".into() });
    sim.refuses(NameNotFound).call("radar", GetObjectClassHandleRequest { object_class_name: "Ferry".into() });
    sim.refuses(InvalidObjectClassHandle).call("radar", GetObjectClassNameRequest::default());
}
