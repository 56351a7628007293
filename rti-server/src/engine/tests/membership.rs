//! Joining, resigning and being lost.

use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::ResignAction::*;
use rti_proto::fedpro::*;

use super::scenario::Scenario;
use super::wiring::Heard;

/// The master owns `aurora` with its delete privilege, the tug owns its `Position`, and the pilot is acquiring `Name`.
fn busy_harbour(switches: &str) -> Scenario {
    let mut sim = Scenario::with_switches(switches, "master tug pilot").with_rivals("Name Position", "tug pilot");
    sim.divest("master", "aurora", "Position");
    sim.acquire("tug", "aurora", "Position");
    sim.acquire("pilot", "aurora", "Name");
    sim.skip_callbacks();
    sim
}

#[test]
fn f6_names_are_unique_and_handles_are_never_reused() {
    let mut sim = Scenario::new("master");
    sim.refuses(FederateNameAlreadyInUse).join_with("twin", |join| join.name = "master".into());
    assert_eq!(sim.member("twin").heard, [Heard::Unseated]);
    let next = format!("HLAfederate{}", sim.member("master").handle.get() + 2);
    sim.join_with("squatter", |join| join.name.clone_from(&next));
    let federate = Some(sim.join_with("nameless", |join| join.name.clear()));
    let made = sim.call("master", GetFederateNameRequest { federate }).result;
    assert!(made.starts_with("HLA") && made != next, "{made}");
    sim.resign("nameless", NoAction);
    assert!(Some(sim.join("nameless")) > federate);
}

#[test]
fn f9_a_resign_ends_declarations_regions_reservations_and_regulation() {
    let sim = Scenario::with_switches("interactionRelevanceAdvisory", "master radar");
    let mut sim = sim.with_signals("radar", "master").with_clocks("master", 1, "radar");
    sim.reserve("master", "Borealis");
    sim.place("master", "quay", &[("East", 0, 9)]);
    sim.advance("radar", 5);
    sim.resign("master", NoAction);
    sim.reserve("radar", "Borealis");
    sim.hears("radar", &["stop sending Signal", "grant 5", "reserved Borealis"]);
    sim.refuses(InvalidRegion).delete_region("radar", "quay");
}

#[test]
fn f10_what_was_sent_before_a_resign_still_arrives_before_the_removal() {
    let mut sim = Scenario::new("master radar").with_aurora("Name Position", "radar").with_clocks("master", 1, "radar");
    sim.at(7).update("master", "aurora", "Position");
    sim.update("master", "aurora", "Name");
    sim.resign("master", DeleteObjects);
    sim.advance("radar", 5);
    sim.hears("radar", &["reflect aurora Name", "grant 5"]);
    sim.advance("radar", 9);
    sim.hears("radar", &["reflect aurora Position at 7", "remove aurora", "grant 9"]);
    sim.register_point("radar", "dawn", "");
    assert_eq!(sim.member("master").heard, [Heard::Unseated]);
    sim.join("master");
    sim.hears("master", &["announce dawn"]);
}

#[test]
fn f11_divesting_releases_everything() {
    let mut sim = busy_harbour("");
    sim.refuses(OwnershipAcquisitionPending).resign("pilot", UnconditionallyDivestAttributes);
    sim.resign("master", UnconditionallyDivestAttributes);
    sim.hears("pilot", &["acquired aurora Name", "offered aurora HLAprivilegeToDeleteObject"]);
}

#[test]
fn f12_deleting_needs_the_privilege_for_all_that_is_owned() {
    let mut sim = busy_harbour("");
    sim.refuses(OwnershipAcquisitionPending).resign("pilot", DeleteObjects);
    sim.register("tug", "Vessel", "borealis");
    sim.refuses(FederateOwnsAttributes).resign("tug", DeleteObjects);
    sim.resign("master", DeleteObjects);
    sim.hears("pilot", &["discover borealis as Vessel", "remove aurora"]);
}

#[test]
fn f13_cancelling_ends_acquisitions_but_keeps_nothing_owned() {
    let mut sim = busy_harbour("");
    sim.refuses(FederateOwnsAttributes).resign("tug", CancelPendingOwnershipAcquisitions);
    sim.resign("pilot", CancelPendingOwnershipAcquisitions);
    assert_eq!(sim.divest_if_wanted("master", "aurora", "Name").result, sim.attributes(""));
}

#[test]
fn f14_f15_deleting_then_divesting_leaves_nothing() {
    let mut sim = busy_harbour("");
    sim.refuses(OwnershipAcquisitionPending).resign("pilot", DeleteObjectsThenDivest);
    sim.register("tug", "Vessel", "borealis");
    sim.resign("tug", DeleteObjectsThenDivest);
    sim.hears("pilot", &["discover borealis as Vessel", "offered aurora Position", "remove borealis"]);
    sim.hears("master", &["offered aurora Position"]);
    sim.acquire("pilot", "aurora", "Position");
    sim.resign("pilot", CancelThenDeleteThenDivest);
    sim.hears("master", &["offered aurora Position"]);
    assert_eq!(sim.divest_if_wanted("master", "aurora", "Name").result, sim.attributes(""));
}

#[test]
fn f16_no_action_suits_only_a_federate_that_has_nothing() {
    let mut sim = busy_harbour("");
    sim.refuses(OwnershipAcquisitionPending).resign("pilot", NoAction);
    sim.refuses(FederateOwnsAttributes).resign("tug", NoAction);
    sim.refuses(InvalidResignAction).call("tug", ResignFederationExecutionRequest { resign_action: 6 });
}

#[test]
fn l1_a_lost_federate_is_resigned_by_its_directive() {
    let mut sim = busy_harbour("");
    assert_eq!(sim.call("master", GetAutomaticResignDirectiveRequest {}).result(), CancelThenDeleteThenDivest);
    sim.crash("master");
    sim.hears("tug pilot", &["remove aurora"]);
    assert!(sim.log.last().unwrap().contains("the cable was cut"));

    let mut sim = busy_harbour("resign=NoAction");
    assert_eq!(sim.call("master", GetAutomaticResignDirectiveRequest {}).result(), NoAction);
    sim.call("master", SetAutomaticResignDirectiveRequest { value: DeleteObjects.into() });
    sim.crash("master");
    sim.hears("tug", &["remove aurora"]);
}

#[test]
fn l2_what_the_directive_leaves_is_cancelled_and_released() {
    let mut sim = busy_harbour("resign=NoAction");
    sim.crash("pilot");
    sim.crash("master");
    sim.hears("tug", &["offered aurora HLAprivilegeToDeleteObject Name"]);
}

#[test]
fn l3_a_loss_unblocks_the_survivors() {
    let mut sim = Scenario::new("master radar").with_clocks("master", 1, "radar");
    sim.register_point("master", "dawn", "");
    sim.achieve("radar", "dawn", true);
    sim.advance("radar", 5);
    sim.request_save("master", "noon");
    sim.skip_callbacks();
    sim.crash("master");
    sim.hears("radar", &["not saved FEDERATE_RESIGNED_DURING_SAVE", "synchronized dawn", "grant 5"]);
    sim.join("master");
}
