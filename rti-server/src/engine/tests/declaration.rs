//! Declaration management.

use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::*;

use super::scenario::Scenario;
use super::verbs::PRIVILEGE;

const ADVISORIES: &str = "objectClassRelevanceAdvisory interactionRelevanceAdvisory attributeRelevanceAdvisory";

#[test]
fn d1_declarations_add_up_and_withdrawing_nothing_is_no_error() {
    let mut sim = Scenario::new("master radar");
    sim.unpublish("master", "Vessel", "Name");
    sim.unsubscribe_class("radar", "Vessel");
    sim.unpublish_interaction("master", "Signal");
    sim.stop_listening("radar", "Signal");
    sim.publish("master", "Vessel", "");
    sim.refuses(ObjectClassNotPublished).register("master", "Vessel", "aurora");
    for attributes in ["Name", "Position", ""] {
        sim.publish("master", "Vessel", attributes);
        sim.subscribe("radar", "Vessel", attributes);
    }
    sim.register("master", "Vessel", "aurora");
    sim.update("master", "aurora", "Name Position");
    sim.hears("radar", &["discover aurora as Vessel", "reflect aurora Name Position"]);
}

#[test]
fn d2_d3_declarations_are_per_class_and_may_name_inherited_attributes() {
    let mut sim = Scenario::new("master radar");
    sim.refuses(AttributeNotDefined).publish("master", "Vessel", "Passengers");
    sim.refuses(AttributeNotDefined).subscribe("radar", "Vessel", "Passengers");
    sim.refuses(ObjectClassNotDefined).unsubscribe_class("radar", "unknown");
    sim.publish("master", "Ferry", "Name");
    sim.refuses(ObjectClassNotPublished).register("master", "Vessel", "aurora");
    sim.refuses(ObjectClassNotPublished).register("master", "Hydrofoil", "aurora");
    sim.subscribe("radar", "Ferry", "Name");
    sim.unsubscribe_class("radar", "Vessel");
    sim.register("master", "Ferry", "aurora");
    sim.hears("radar", &["discover aurora as Ferry"]);
}

#[test]
fn d4_the_delete_privilege_is_published_with_the_first_attribute_and_ends_with_the_last() {
    let mut sim = Scenario::new("master").with_aurora("Name Position", "");
    sim.unpublish("master", "Vessel", "Name");
    assert!(sim.owns("master", "aurora", PRIVILEGE));
    sim.unpublish("master", "Vessel", "Position");
    assert!(!sim.owns("master", "aurora", PRIVILEGE));
    sim.refuses(ObjectClassNotPublished).register("master", "Vessel", "borealis");
}

#[test]
fn d4_the_delete_privilege_can_be_published_and_unpublished_by_name() {
    let mut sim = Scenario::new("master").with_aurora(&format!("Name {PRIVILEGE}"), "");
    sim.unpublish("master", "Vessel", "Name");
    assert!(sim.owns("master", "aurora", PRIVILEGE));
    sim.publish("master", "Vessel", "Name");
    sim.unpublish("master", "Vessel", PRIVILEGE);
    sim.register("master", "Vessel", "borealis");
    sim.refuses(DeletePrivilegeNotHeld).delete("master", "borealis");
}

#[test]
fn d5_d8_unpublishing_releases_and_publishing_again_takes_nothing_back() {
    let mut sim = Scenario::new("master tug").with_rivals("Name Position", "tug");
    sim.publish("master", "Ferry", "Name");
    sim.register("master", "Ferry", "borealis");
    sim.unpublish("master", "Vessel", "Name");
    sim.hears("tug", &["discover borealis as Vessel", "offered aurora Name"]);
    sim.update("master", "borealis", "Name");
    sim.publish("master", "Vessel", "Name");
    sim.refuses(AttributeNotOwned).update("master", "aurora", "Name");
    sim.acquire("master", "aurora", "Name");
    sim.hears("master", &["acquired aurora Name"]);
}

#[test]
fn d6_unpublishing_a_class_gives_up_the_delete_privilege() {
    let mut sim = Scenario::new("master").with_aurora("Name", "");
    sim.unpublish_class("master", "Vessel");
    sim.refuses(DeletePrivilegeNotHeld).delete("master", "aurora");
    sim.refuses(ObjectClassNotPublished).register("master", "Vessel", "borealis");
}

#[test]
fn d7_what_is_being_acquired_cannot_be_unpublished() {
    let mut sim = Scenario::new("master tug").with_rivals("Name Position", "tug");
    sim.acquire("tug", "aurora", "Name");
    sim.refuses(OwnershipAcquisitionPending).unpublish("tug", "Vessel", "Name");
    sim.refuses(OwnershipAcquisitionPending).unpublish_class("tug", "Vessel");
    sim.unpublish("tug", "Vessel", "Position");
}

#[test]
fn d9_unsubscribing_stops_reflections_but_not_the_removal() {
    let mut sim = Scenario::new("master radar").with_aurora("Name", "radar");
    sim.unsubscribe_class("radar", "Vessel");
    sim.update("master", "aurora", "Name");
    sim.hears("radar", &[]);
    sim.delete("master", "aurora");
    sim.hears("radar", &["remove aurora"]);
}

#[test]
fn d10_a_passive_subscriber_gets_everything_and_causes_no_advice() {
    let mut sim =
        Scenario::with_switches(ADVISORIES, "master radar").with_aurora("Name", "").with_signals("master", "");
    sim.subscribe_passively("radar", "Vessel", "Name");
    sim.listen_passively("radar", "Signal");
    sim.update("master", "aurora", "Name");
    sim.send("master", "Signal", "");
    sim.hears("radar", &["discover aurora as Vessel", "reflect aurora Name", "receive Signal"]);
    sim.hears("master", &[]);
    sim.subscribe("radar", "Vessel", "Name");
    sim.listen("radar", "Signal");
    sim.hears("master", &["start registering Vessel", "start updating aurora Name", "start sending Signal"]);
    sim.subscribe_passively("radar", "Vessel", "Name");
    sim.hears("master", &["stop registering Vessel", "stop updating aurora Name"]);
}

#[test]
fn d11_registration_advice_follows_the_first_and_the_last_subscriber() {
    let mut sim = Scenario::with_switches(ADVISORIES, "master radar tug");
    sim.publish("master", "Ferry", "Name");
    sim.subscribe("master", "Ferry", "Name");
    sim.subscribe("radar", "Ferry", "Position");
    sim.subscribe("radar", "Hydrofoil", "Name");
    sim.hears("master", &[]);
    sim.subscribe("radar", "Vessel", "Name");
    sim.subscribe("tug", "Ferry", "Name");
    sim.unsubscribe("radar", "Vessel", "Name");
    sim.hears("master", &["start registering Ferry"]);
    sim.resign("tug", ResignAction::NoAction);
    sim.hears("master", &["stop registering Ferry"]);
}

#[test]
fn d12_interaction_advice_follows_superclasses_and_ignores_regions() {
    let mut sim = Scenario::with_switches(ADVISORIES, "master radar");
    sim.publish_interaction("master", "Mayday");
    sim.place("radar", "sweep", &[("East", 0, 9)]);
    sim.listen_in("radar", "Signal", "sweep");
    sim.listen("radar", "Mayday");
    sim.stop_listening("radar", "Mayday");
    sim.hears("master", &["start sending Mayday"]);
    sim.stop_listening_in("radar", "Signal", "sweep");
    sim.hears("master", &["stop sending Mayday"]);
}

#[test]
fn d13_advice_comes_on_change_only_and_stops_nobody() {
    let mut sim = Scenario::with_switches(ADVISORIES, "master radar tug").with_signals("", "radar");
    sim.call("tug", SetInteractionRelevanceAdvisorySwitchRequest { value: false });
    for who in ["master", "master", "tug"] {
        sim.publish_interaction(who, "Signal");
    }
    sim.listen_passively("radar", "Signal");
    sim.hears("master", &["start sending Signal", "stop sending Signal"]);
    sim.hears("tug", &[]);
    sim.send("master", "Signal", "");
    sim.hears("radar", &["receive Signal"]);
}

#[test]
fn d14_turning_a_switch_on_replays_nothing() {
    let mut sim = Scenario::new("master radar").with_aurora("Name", "radar").with_signals("master", "radar");
    assert!(!sim.call("master", GetObjectClassRelevanceAdvisorySwitchRequest {}).result);
    sim.call("master", SetObjectClassRelevanceAdvisorySwitchRequest { value: true });
    sim.call("master", SetInteractionRelevanceAdvisorySwitchRequest { value: true });
    sim.call("master", SetAttributeRelevanceAdvisorySwitchRequest { value: true });
    sim.call("radar", SetAttributeScopeAdvisorySwitchRequest { value: true });
    sim.hears("master radar", &[]);
    sim.resign("radar", ResignAction::NoAction);
    sim.hears("master", &["stop registering Vessel", "stop sending Signal", "stop updating aurora Name"]);
}
