//! Ownership-on-update, which the harbour's `Berth` has.

use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::OrderType;

use super::scenario::Scenario;
use crate::engine::Dialect;

fn harbour() -> Scenario {
    let mut sim = Scenario::new("master tug pilot radar").with_rivals("Name Position Berth", "master tug pilot");
    sim.subscribe("radar", "Vessel", "Position Berth");
    sim.skip_callbacks();
    sim
}

#[test]
fn the_last_of_racing_updaters_owns_it_and_everyone_ends_with_its_value() {
    let mut sim = harbour();
    sim.update("tug", "aurora", "Berth=1");
    sim.update("pilot", "aurora", "Berth=2");
    let (first, second) = ("reflect aurora Berth=1", "reflect aurora Berth=2");
    sim.hears("radar", &[first, second]);
    sim.hears("master", &["owner of aurora Berth is tug", first, second]);
    sim.hears("tug", &["owner of aurora Berth is pilot", second]);
    sim.hears("pilot", &[first]);
    assert_eq!(["master", "tug", "pilot"].map(|who| sim.owns(who, "aurora", "Berth")), [false, false, true]);
}

#[test]
fn a_constrained_updater_does_not_get_an_older_value_after_its_own() {
    let mut sim = harbour().with_clocks("", 0, "tug");
    sim.update("master", "aurora", "Berth=1 Name");
    sim.update("tug", "aurora", "Berth=2");
    sim.advance("tug", 1);
    sim.hears("tug", &["reflect aurora Name", "grant 1"]);
    sim.update("master", "aurora", "Berth=3");
    sim.update("tug", "aurora", "Berth=4");
    sim.update("master", "aurora", "Berth=5");
    sim.skip_callbacks();
    sim.advance("tug", 2);
    sim.hears("tug", &["reflect aurora Berth=5", "grant 2"]);
}

#[test]
fn an_update_that_fails_takes_nothing() {
    let mut sim = harbour();
    sim.refuses(AttributeNotOwned).update("tug", "aurora", "Berth Name");
    sim.refuses(AttributeNotDefined).update("tug", "aurora", "Berth Passengers");
    sim.refuses(InvalidLogicalTime).at(f64::NAN).update("tug", "aurora", "Berth");
    sim.refuses(AttributeNotOwned).update("radar", "aurora", "Berth");
}

#[test]
fn an_update_ends_the_offer_and_settles_the_requests() {
    let mut sim = harbour();
    sim.publish("radar", "Vessel", "Berth");
    sim.offer("master", "aurora", "Berth");
    sim.acquire("pilot", "aurora", "Berth");
    sim.acquire("tug", "aurora", "Berth");
    sim.acquire_if_available("radar", "aurora", "Berth");
    sim.skip_callbacks();
    sim.update("tug", "aurora", "Berth");
    sim.hears("tug", &["acquired aurora Berth", "release aurora Berth"]);
    sim.hears("radar", &["unavailable aurora Berth", "reflect aurora Berth"]);
    sim.refuses(AttributeNotOwned).confirm("master", "aurora", "Berth");
    sim.refuses(AttributeDivestitureWasNotRequested).confirm("tug", "aurora", "Berth");
}

#[test]
fn it_travels_reliably_in_receive_order_whatever_is_asked() {
    let mut sim = harbour().with_clocks("master", 1, "");
    sim.refuses(InvalidTransportationTypeHandle).change_transport("master", "aurora", "Berth", "HLAbestEffort");
    sim.change_order("master", "aurora", "Berth", OrderType::Timestamp);
    assert_eq!(sim.at(0).update("master", "aurora", "Berth"), None);
    let retraction = sim.at(5).update("master", "aurora", "Position Berth");
    sim.retract("master", retraction);
    let told = ["reflect aurora Position unordered at 5", "reflect aurora Berth stamped 5", "retraction by master"];
    sim.hears("radar", &[&["reflect aurora Berth stamped 0"], &told[..]].concat());
}

#[test]
fn a_deleted_instance_is_not_taken() {
    let mut sim = harbour().with_clocks("master", 1, "tug");
    sim.at(5).delete("master", "aurora");
    sim.refuses(AttributeNotOwned).update("tug", "aurora", "Berth");
}

#[test]
fn a_poster_that_lost_and_regained_it_hears_of_both() {
    let mut sim = Scenario::new("tug");
    sim.dialect = Dialect::Sdk;
    let mut sim = sim.joined("master").with_rivals("Berth", "master tug");
    sim.update("tug", "aurora", "Berth=1");
    sim.posted(0).update("master", "aurora", "Berth=2");
    let reflection = "reflect aurora Berth=1 by OwnershipOnUpdate";
    sim.hears("master", &["owner of aurora Berth is tug", reflection, "owner of aurora Berth is master"]);
    sim.hears("tug", &["owner of aurora Berth is master", "reflect aurora Berth=2"]);
}
