//! Ownership management.

use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::*;

use super::scenario::Scenario;
use super::verbs::PRIVILEGE;

/// The master owns `aurora`, and the tug and the pilot are eligible for it. The radar only watches.
fn harbour() -> Scenario {
    let mut sim = Scenario::new("master tug pilot radar").with_rivals("Name Position", "tug pilot");
    sim.subscribe("radar", "Vessel", "Name Position");
    sim.skip_callbacks();
    sim
}

#[test]
fn w1_w5_a_released_attribute_is_offered_and_goes_to_the_first_who_asks() {
    let mut sim = harbour();
    sim.tagged("bye").divest("master", "aurora", "Name Position");
    sim.hears("tug pilot", &["offered aurora Name Position 'bye'"]);
    sim.acquire("tug", "aurora", "Name");
    sim.acquire_if_available("tug", "aurora", "Position");
    sim.hears("tug", &["acquired aurora Name 'bye'", "acquired aurora Position 'bye'"]);
    sim.hears("master pilot radar", &[]);
}

#[test]
fn w1_w7_a_plain_request_waits_until_the_owner_lets_go() {
    let mut sim = harbour();
    sim.tagged("please").acquire("tug", "aurora", "Name");
    sim.hears("master", &["release aurora Name 'please'"]);
    sim.hears("tug", &[]);
    sim.divest("master", "aurora", "Name");
    sim.hears("tug", &["acquired aurora Name"]);
    sim.hears("master pilot", &[]);
}

#[test]
fn w2_w4_w6_w10_an_offer_is_taken_up_and_confirmed() {
    let mut sim = harbour();
    sim.tagged("anyone").offer("master", "aurora", "Name");
    sim.refuses(AttributeAlreadyBeingDivested).offer("master", "aurora", "Name");
    sim.update("master", "aurora", "Name");
    sim.hears("tug pilot", &["offered aurora Name 'anyone'", "reflect aurora Name"]);
    sim.acquire_if_available("tug", "aurora", "Name");
    sim.hears("master", &["confirm aurora Name"]);
    sim.refuses(AttributeAlreadyBeingDivested).offer("master", "aurora", "Name");
    sim.tagged("yours").confirm("master", "aurora", "Name");
    sim.hears("tug", &["acquired aurora Name 'yours'"]);
    assert!(!sim.owns("master", "aurora", "Name"));
}

#[test]
fn w3_w11_an_owner_whose_taker_withdraws_is_offering_again() {
    let mut sim = harbour();
    sim.acquire("tug", "aurora", "Name");
    sim.offer("master", "aurora", "Name");
    sim.hears("master", &["release aurora Name", "confirm aurora Name"]);
    sim.hears("pilot", &[]);
    sim.cancel_acquisition("tug", "aurora", "Name");
    sim.refuses(NoAcquisitionPending).confirm("master", "aurora", "Name");
    sim.hears("pilot", &["offered aurora Name"]);
    sim.acquire("pilot", "aurora", "Name");
    sim.hears("master", &["confirm aurora Name"]);
}

#[test]
fn w8_asking_for_what_is_kept_is_turned_away_at_once() {
    let mut sim = harbour();
    sim.acquire_if_available("tug", "aurora", "Name");
    sim.hears("tug", &["unavailable aurora Name"]);
    sim.hears("master", &[]);
    assert_eq!(sim.divest_if_wanted("master", "aurora", "Name").result, sim.attributes(""));
}

#[test]
fn w9_a_willing_federate_may_come_to_insist_but_not_the_reverse() {
    let mut sim = harbour();
    sim.offer("master", "aurora", "Name");
    sim.acquire_if_available("tug", "aurora", "Name");
    sim.tagged("now").acquire("tug", "aurora", "Name");
    sim.refuses(AttributeAlreadyBeingAcquired).acquire_if_available("tug", "aurora", "Name");
    sim.cancel_offer("master", "aurora", "Name");
    sim.hears("master", &["confirm aurora Name", "release aurora Name 'now'"]);
}

#[test]
fn w12_w13_a_cancelled_offer_turns_the_willing_away_and_leaves_the_others_asking() {
    let mut sim = harbour();
    sim.offer("master", "aurora", "Name");
    sim.acquire_if_available("tug", "aurora", "Name");
    sim.acquire("pilot", "aurora", "Name");
    sim.skip_callbacks();
    sim.cancel_offer("master", "aurora", "Name");
    sim.hears("master", &["release aurora Name"]);
    sim.hears("tug", &["unavailable aurora Name"]);
    sim.refuses(AttributeDivestitureWasNotRequested).confirm("master", "aurora", "Name");
    sim.refuses(AttributeDivestitureWasNotRequested).cancel_offer("master", "aurora", "Name");
}

#[test]
fn w14_divesting_if_wanted_moves_only_what_is_wanted() {
    let mut sim = harbour();
    sim.acquire("tug", "aurora", "Name");
    assert_eq!(sim.tagged("here").divest_if_wanted("master", "aurora", "Name Position").result, sim.attributes("Name"));
    sim.acquire_if_available("tug", "aurora", "Position");
    sim.hears("tug", &["acquired aurora Name 'here'", "unavailable aurora Position"]);
}

#[test]
fn w15_a_denial_ends_every_request() {
    let mut sim = harbour();
    sim.acquire("tug", "aurora", "Name");
    sim.acquire("pilot", "aurora", "Name");
    sim.tagged("no").deny("master", "aurora", "Name");
    sim.hears("tug pilot", &["unavailable aurora Name 'no'"]);
    assert_eq!(sim.divest_if_wanted("master", "aurora", "Name").result, sim.attributes(""));
}

#[test]
fn w16_w17_only_a_pending_plain_request_can_be_cancelled() {
    let mut sim = harbour();
    sim.refuses(AttributeAcquisitionWasNotRequested).cancel_acquisition("tug", "aurora", "Name");
    sim.acquire("tug", "aurora", "Name Position");
    sim.divest("master", "aurora", "Name");
    sim.refuses(AttributeAlreadyOwned).cancel_acquisition("tug", "aurora", "Name");
    sim.cancel_acquisition("tug", "aurora", "Position");
    sim.hears("tug", &["acquired aurora Name", "cancelled aurora Position"]);
    sim.offer("master", "aurora", "Position");
    sim.acquire_if_available("tug", "aurora", "Position");
    sim.refuses(AttributeAcquisitionWasNotRequested).cancel_acquisition("tug", "aurora", "Position");
}

#[test]
fn w18_only_an_owner_divests_and_only_what_it_knows() {
    let mut sim = harbour();
    for (instance, refusal) in [("aurora", AttributeNotOwned), ("unknown", ObjectInstanceNotKnown)] {
        sim.refuses(refusal).divest("tug", instance, "Name");
        sim.refuses(refusal).offer("tug", instance, "Name");
        sim.refuses(refusal).confirm("tug", instance, "Name");
        sim.refuses(refusal).deny("tug", instance, "Name");
        sim.refuses(refusal).divest_if_wanted("tug", instance, "Name");
        sim.refuses(refusal).cancel_offer("tug", instance, "Name");
    }
    sim.refuses(ObjectInstanceNotKnown).acquire("tug", "unknown", "Name");
    sim.refuses(ObjectInstanceNotKnown).cancel_acquisition("tug", "unknown", "Name");
    sim.refuses(ObjectInstanceNotKnown).query_owner("tug", "unknown", "Name");
}

#[test]
fn w19_acquiring_needs_publication_at_the_known_class() {
    let mut sim = harbour();
    sim.publish("radar", "Ferry", "Name");
    sim.refuses(ObjectClassNotPublished).acquire("radar", "aurora", "Name");
    sim.refuses(AttributeNotPublished).acquire_if_available("tug", "aurora", "Wake");
    sim.refuses(FederateOwnsAttributes).acquire("master", "aurora", "Name");
}

#[test]
fn w20_each_attribute_of_one_call_has_its_own_outcome() {
    let mut sim = harbour();
    sim.divest("master", "aurora", "Name");
    sim.offer("master", "aurora", "Position");
    sim.skip_callbacks();
    sim.acquire_if_available("tug", "aurora", &format!("{PRIVILEGE} Name Position"));
    sim.hears("tug", &["unavailable aurora HLAprivilegeToDeleteObject", "acquired aurora Name"]);
    sim.hears("master", &["confirm aurora Position"]);
}

#[test]
fn w21_the_oldest_plain_request_wins_and_the_next_is_put_to_the_winner() {
    let mut sim = harbour();
    sim.publish("radar", "Vessel", "Name");
    sim.offer("master", "aurora", "Name");
    sim.acquire_if_available("radar", "aurora", "Name");
    sim.acquire("pilot", "aurora", "Name");
    sim.tagged("next").acquire("tug", "aurora", "Name");
    sim.skip_callbacks();
    sim.confirm("master", "aurora", "Name");
    sim.hears("pilot", &["acquired aurora Name", "release aurora Name 'next'"]);
    sim.hears("radar", &["unavailable aurora Name"]);
    sim.hears("tug", &[]);
}

#[test]
fn w22_a_federate_that_becomes_eligible_gets_the_open_offers_once() {
    let mut sim = harbour();
    sim.divest("master", "aurora", "Name");
    sim.offer("master", "aurora", "Position");
    sim.publish("radar", "Vessel", "Name Position");
    sim.publish("radar", "Vessel", "Name");
    sim.hears("radar", &["offered aurora Name Position"]);
    assert!(!sim.owns("radar", "aurora", "Name"));
    sim.join("late");
    sim.publish("late", "Vessel", "Name");
    sim.subscribe("late", "Vessel", "Position");
    sim.hears("late", &["discover aurora as Vessel", "offered aurora Name"]);
}

#[test]
fn w23_w28_a_transfer_is_immediate_and_spares_what_was_already_sent() {
    let mut sim = harbour().with_clocks("master", 1, "tug radar");
    sim.at(3).update("master", "aurora", "Position=old");
    sim.acquire("tug", "aurora", "Position");
    sim.refuses(AttributeNotOwned).update("tug", "aurora", "Position");
    sim.divest("master", "aurora", "Position");
    sim.hears("tug", &["acquired aurora Position"]);
    sim.refuses(AttributeNotOwned).update("master", "aurora", "Position");
    sim.update("tug", "aurora", "Position=new");
    sim.advance("master", 5);
    sim.advance("radar", 5);
    sim.hears("radar", &["reflect aurora Position=new", "reflect aurora Position=old at 3", "grant 5"]);
}

#[test]
fn w24_the_old_owners_regions_and_changes_give_way_to_the_new_owners_defaults() {
    let mut sim = harbour();
    sim.place("master", "quay", &[("East", 0, 9)]);
    sim.associate("master", "aurora", "Name", "quay");
    sim.change_transport("master", "aurora", "Name", "HLAbestEffort");
    let (object_class, attributes) = (sim.class("Vessel"), sim.attributes("Position"));
    let transportation_type = sim.transportation("HLAbestEffort");
    sim.call("tug", ChangeDefaultAttributeTransportationTypeRequest { object_class, attributes, transportation_type });
    sim.divest("master", "aurora", "Name Position");
    sim.acquire("tug", "aurora", "Name Position");
    sim.delete_region("master", "quay");
    sim.update("tug", "aurora", "Name Position");
    sim.hears("radar", &["reflect aurora Name", "reflect aurora Position by HLAbestEffort"]);
}

#[test]
fn w25_a_query_names_the_owner_even_while_it_offers() {
    let mut sim = harbour();
    sim.offer("master", "aurora", "Name");
    sim.query_owner("radar", "aurora", "Name Position Wake");
    sim.hears("radar", &["owner of aurora Name Position is master", "owner of aurora Wake is nobody"]);
}

#[test]
fn w26_an_orphan_is_not_discovered_but_can_be_adopted_and_deleted() {
    let mut sim = harbour();
    sim.resign("master", ResignAction::UnconditionallyDivestAttributes);
    sim.join("late");
    sim.subscribe("late", "Vessel", "Name");
    sim.acquire("tug", "aurora", PRIVILEGE);
    sim.delete("tug", "aurora");
    sim.hears("radar", &["remove aurora"]);
    sim.hears("late", &[]);
}

#[test]
fn w27_leaving_unpublishing_and_deleting_settle_what_is_pending() {
    let mut sim = harbour();
    sim.offer("master", "aurora", "Position");
    sim.acquire("pilot", "aurora", "Position");
    sim.resign("pilot", ResignAction::CancelPendingOwnershipAcquisitions);
    sim.refuses(NoAcquisitionPending).confirm("master", "aurora", "Position");
    sim.acquire("tug", "aurora", "Name Position");
    sim.skip_callbacks();
    sim.unpublish("master", "Vessel", "Name");
    sim.delete("master", "aurora");
    sim.hears("tug", &["acquired aurora Name", "remove aurora"]);
    sim.resign("tug", ResignAction::NoAction);
}
