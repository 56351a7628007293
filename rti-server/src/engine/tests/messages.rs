//! Object management: how updates and interactions travel.

use std::time::Duration;

use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::*;

use super::scenario::Scenario;

#[test]
fn o13_an_interaction_arrives_once_as_the_closest_subscribed_class() {
    let mut sim = Scenario::new("master radar tug").with_signals("master", "radar tug");
    sim.listen("tug", "Mayday");
    sim.publish_interaction("master", "Mayday");
    sim.send("master", "Mayday", "Text=help Souls=9");
    sim.send("master", "Mayday", "Souls=9");
    sim.hears("radar", &["receive Signal Text=help", "receive Signal"]);
    sim.hears("tug", &["receive Mayday Text=help Souls=9", "receive Mayday Souls=9"]);
}

#[test]
fn o14_a_send_is_refused_for_each_thing_that_is_wrong_with_it() {
    let mut sim = Scenario::new("master radar").with_aurora("Name", "").with_signals("master", "");
    sim.refuses(AttributeNotOwned).update("master", "aurora", "Position");
    sim.refuses(AttributeNotDefined).update("master", "aurora", "Passengers");
    sim.refuses(ObjectInstanceNotKnown).update("radar", "aurora", "Name");
    sim.refuses(InteractionClassNotPublished).send("master", "Mayday", "");
    sim.refuses(InteractionParameterNotDefined).send("master", "Signal", "Souls");
    sim.refuses(InteractionClassNotDefined).send("master", "unknown", "");
}

/// The master regulates. The radar is constrained and advancing, and the tug is neither.
fn timed_harbour() -> Scenario {
    let sim = Scenario::new("master radar tug").with_aurora("Name Position Wake", "radar tug");
    let mut sim = sim.with_signals("master tug", "radar tug").with_clocks("master", 2, "radar");
    sim.advance("radar", 9);
    sim
}

#[test]
fn o21_a_regulators_timestamp_orders_what_prefers_order() {
    let mut sim = timed_harbour();
    let retraction = sim.at(3).update("master", "aurora", "Position");
    assert!(retraction.is_some());
    let Callback::ReflectAttributeValuesWithTime(seen) = sim.callbacks("tug").remove(0) else { panic!("no time") };
    assert_eq!(seen.optional_retraction, retraction);
    sim.at(3).send("master", "Signal", "");
    sim.hears("tug", &["receive Signal unordered at 3"]);
    sim.hears("radar", &[]);
    sim.advance("master", 2);
    sim.hears("radar", &["reflect aurora Position at 3", "receive Signal at 3"]);
}

#[test]
fn o22_o23_o24_anything_else_goes_in_receive_order() {
    let mut sim = timed_harbour();
    assert_eq!(sim.at(5).send("tug", "Signal", ""), None);
    sim.hears("radar", &["receive Signal stamped 5"]);
    assert_eq!(sim.at(0).update("master", "aurora", "Name"), None);
    sim.update("master", "aurora", "Position");
    sim.hears("radar tug", &["reflect aurora Name stamped 0", "reflect aurora Position"]);
}

#[test]
fn o25_a_change_of_order_is_the_callers_own_and_applies_to_later_sends() {
    let mut sim = timed_harbour();
    sim.regulate("tug", 1);
    let (interaction_class, order_type) = (sim.interaction("Signal"), OrderType::Receive.into());
    sim.call("master", ChangeInteractionOrderTypeRequest { interaction_class, order_type });
    sim.refuses(InteractionClassNotPublished)
        .call("radar", ChangeInteractionOrderTypeRequest { interaction_class, order_type });
    assert!(sim.at(5).send("master", "Signal", "").is_none() && sim.at(5).send("tug", "Signal", "").is_some());
    sim.refuses(AttributeNotOwned).change_order("tug", "aurora", "Name", OrderType::Timestamp);
    sim.change_order("master", "aurora", "Name", OrderType::Timestamp);
    assert!(sim.at(5).update("master", "aurora", "Name").is_some());
    let (the_object_class, attributes) = (sim.class("Vessel"), sim.attributes(super::verbs::PRIVILEGE));
    sim.call("master", ChangeDefaultAttributeOrderTypeRequest { the_object_class, attributes, order_type });
    sim.register("master", "Vessel", "borealis");
    assert!(sim.at(5).delete("master", "aurora").is_some() && sim.at(5).delete("master", "borealis").is_none());
}

#[test]
fn o26_an_update_is_split_by_transportation_order_and_regions() {
    let mut sim = timed_harbour();
    sim.tagged("t").at(3).update("master", "aurora", "Name Position Wake");
    let wake = "reflect aurora Wake 't' stamped 3 by HLAbestEffort";
    sim.hears("tug", &["reflect aurora Name 't' stamped 3", "reflect aurora Position 't' unordered at 3", wake]);
    sim.update("master", "aurora", "Name Position");
    sim.place("master", "quay", &[("East", 0, 9)]);
    sim.associate("master", "aurora", "Position", "quay");
    sim.update("master", "aurora", "Name Position");
    sim.hears("tug", &["reflect aurora Name Position", "reflect aurora Name", "reflect aurora Position"]);
}

#[test]
fn o27_a_change_of_transportation_is_confirmed_at_once_and_then_applies() {
    let mut sim = Scenario::new("master tug").with_aurora("Name", "tug").with_signals("master", "tug");
    sim.refuses(InvalidTransportationTypeHandle).change_transport("master", "aurora", "Name", "unknown");
    sim.refuses(AttributeNotOwned).change_transport("tug", "aurora", "Name", "HLAbestEffort");
    sim.change_transport("master", "aurora", "Name", "HLAbestEffort");
    let (interaction_class, transportation_type) = (sim.interaction("Signal"), sim.transportation("HLAbestEffort"));
    sim.call("master", RequestInteractionTransportationTypeChangeRequest { interaction_class, transportation_type });
    sim.hears("master", &["changed aurora Name to HLAbestEffort", "changed Signal to HLAbestEffort"]);
    sim.update("master", "aurora", "Name");
    sim.send("master", "Signal", "");
    sim.hears("tug", &["reflect aurora Name by HLAbestEffort", "receive Signal by HLAbestEffort"]);
    let (object_instance, attribute, federate) =
        (sim.instance("aurora"), sim.attribute("Name"), sim.federate("master"));
    sim.call("tug", QueryAttributeTransportationTypeRequest { object_instance, attribute });
    sim.call("tug", QueryInteractionTransportationTypeRequest { federate, interaction_class });
    sim.hears("tug", &["aurora Name goes by HLAbestEffort", "master sends Signal by HLAbestEffort"]);
}

#[test]
fn o32_a_rate_thins_only_one_subscribers_best_effort_updates_of_one_instance() {
    let mut sim = Scenario::new("master radar tug").with_aurora("Name Wake", "radar tug");
    sim.subscribe_at_rate("radar", "Vessel", "Name Wake", "Slow");
    sim.register("master", "Vessel", "borealis");
    sim.update("master", "aurora", "Wake");
    sim.skip_callbacks();
    sim.now = Duration::from_millis(999);
    sim.update("master", "aurora", "Name Wake");
    sim.hears("tug", &["reflect aurora Name", "reflect aurora Wake by HLAbestEffort"]);
    sim.update("master", "borealis", "Wake");
    sim.hears("radar", &["reflect aurora Name", "reflect borealis Wake by HLAbestEffort"]);
    sim.now = Duration::from_secs(1);
    sim.update("master", "aurora", "Wake");
    sim.hears("radar", &["reflect aurora Wake by HLAbestEffort"]);
}

#[test]
fn o33_o35_a_directed_interaction_reaches_owners_and_universal_subscribers_who_know_the_target() {
    let mut sim = Scenario::new("master tug radar pilot stranger").with_aurora("Name", "tug radar pilot");
    sim.refuses(InteractionClassNotDefined).publish_directed("tug", "Vessel", "Signal");
    sim.refuses(InteractionClassNotDefined).listen_directed("tug", "Buoy", "Tow");
    sim.publish_directed("tug", "Vessel", "Tow");
    sim.listen_directed("master", "Vessel", "Tow");
    sim.listen_directed("pilot", "Vessel", "Tow");
    sim.listen("pilot", "Tow");
    sim.listen_universally("radar", "Vessel", "Tow");
    sim.listen_universally("stranger", "Vessel", "Tow");
    sim.direct("tug", "Tow", "aurora");
    sim.hears("master radar", &["receive Tow for aurora"]);
    sim.hears("tug pilot stranger", &[]);
    sim.refuses(InteractionClassNotPublished).send("tug", "Tow", "");
}

#[test]
fn o34_a_directed_interaction_is_checked_ordered_and_retracted_like_any_other() {
    let mut sim = Scenario::new("master tug").with_aurora("Name", "tug").with_clocks("tug", 1, "master");
    sim.listen_directed("master", "Vessel", "Tow");
    sim.publish_interaction("tug", "Tow");
    sim.refuses(InteractionClassNotPublished).direct("tug", "Tow", "aurora");
    sim.publish_directed("tug", "Vessel", "Tow");
    sim.refuses(ObjectInstanceNotKnown).direct("tug", "Tow", "unknown");
    sim.refuses(InvalidLogicalTime).at(0).direct("tug", "Tow", "aurora");
    let retraction = sim.at(3).direct("tug", "Tow", "aurora");
    sim.at(4).direct("tug", "Tow", "aurora");
    sim.retract("tug", retraction);
    sim.advance("tug", 5);
    sim.advance("master", 5);
    sim.hears("master", &["receive Tow for aurora at 4", "grant 5"]);
}

#[test]
fn a_waiting_directed_interaction_is_still_for_the_owner_that_it_was_sent_to() {
    let mut sim = Scenario::new("master tug").with_aurora("Name", "tug master").with_clocks("tug", 1, "master");
    sim.listen_directed("master", "Vessel", "Tow");
    sim.publish_directed("tug", "Vessel", "Tow");
    sim.at(3).direct("tug", "Tow", "aurora");
    sim.divest("master", "aurora", "Name HLAprivilegeToDeleteObject");
    sim.listen("master", "Signal");
    sim.advance("tug", 5);
    sim.skip_callbacks();
    sim.advance("master", 5);
    sim.hears("master", &["receive Tow for aurora at 3", "grant 5"]);
}

#[test]
fn o36_a_queued_message_is_judged_again_and_with_the_switch_only_on_delivery() {
    for (switch, late) in [("", &[][..]), ("delaySubscriptionEvaluation", &["receive Signal at 3"][..])] {
        let sim = Scenario::with_switches(switch, "master radar").with_aurora("Position", "radar");
        let mut sim = sim.with_signals("master", "").with_clocks("master", 1, "radar");
        sim.at(2).update("master", "aurora", "Position");
        sim.at(3).send("master", "Signal", "");
        sim.unsubscribe_class("radar", "Vessel");
        sim.listen("radar", "Signal");
        sim.advance("master", 5);
        sim.advance("radar", 5);
        sim.hears("radar", &[late, &["grant 5"]].concat());
    }
}

#[test]
fn a_console_that_watches_an_instance_leaves_the_state_as_it_would_have_been() {
    let [watched, unwatched] = [true, false].map(|is_watched| {
        let mut sim = Scenario::new("master radar").with_aurora("Name Position", "radar");
        let (aurora, now) = (sim.instances["aurora"], sim.now);
        is_watched.then(|| sim.federation.watch_object(aurora, now));
        sim.update("master", "aurora", "Name=Aurora");
        let seen = sim.federation.watch_object(aurora, now).unwrap().attributes;
        assert_eq!(seen.iter().any(|(.., sighting)| sighting.is_some()), is_watched);
        rmp_serde::to_vec(&sim.federation).unwrap()
    });
    assert!(watched == unwatched);
}
