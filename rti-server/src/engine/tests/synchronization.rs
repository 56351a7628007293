//! Synchronization points.

use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::{RegisterFederationSynchronizationPointRequest, ResignAction};

use super::scenario::Scenario;

#[test]
fn s1_a_pending_label_is_refused_by_callback_and_the_first_point_stands() {
    let mut sim = Scenario::new("master radar");
    sim.register_point("master", "dawn", "master");
    sim.register_point("radar", "dawn", "");
    sim.hears("radar", &["not registered dawn SYNCHRONIZATION_POINT_LABEL_NOT_UNIQUE"]);
    sim.achieve("master", "dawn", true);
    sim.hears("master", &["registered dawn", "announce dawn", "synchronized dawn"]);
}

#[test]
fn s2_a_set_may_name_only_members() {
    let mut sim = Scenario::new("master radar");
    sim.resign("radar", ResignAction::NoAction);
    sim.register_point("master", "dawn", "master radar");
    sim.hears("master", &["not registered dawn SYNCHRONIZATION_SET_MEMBER_NOT_JOINED"]);
    sim.refuses(InvalidFederateHandle).register_point("master", "dawn", "master unknown");
}

#[test]
fn s3_a_registrant_outside_the_set_hears_only_of_its_success() {
    let mut sim = Scenario::new("master radar");
    sim.register_point("master", "dawn", "radar");
    sim.achieve("radar", "dawn", true);
    sim.hears("master", &["registered dawn"]);
    sim.hears("radar", &["announce dawn", "synchronized dawn"]);
}

#[test]
fn s4_a_point_for_everyone_takes_in_late_joiners() {
    let mut sim = Scenario::new("master radar");
    sim.tagged("early").register_point("master", "dawn", "");
    let without_set = RegisterFederationSynchronizationPointRequest {
        synchronization_point_label: "dusk".into(),
        user_supplied_tag: "late".into(),
    };
    sim.call("master", without_set);
    sim.achieve("master", "dawn", true);
    sim.join("tug");
    sim.achieve("radar", "dawn", true);
    sim.hears("radar tug", &["announce dawn 'early'", "announce dusk 'late'"]);
    sim.achieve("tug", "dawn", true);
    sim.hears("radar tug", &["synchronized dawn"]);
}

#[test]
fn s5_a_late_joiner_hears_of_no_closed_or_completed_point() {
    let mut sim = Scenario::new("master");
    sim.register_point("master", "dawn", "");
    sim.achieve("master", "dawn", true);
    sim.register_point("master", "dusk", "master");
    sim.join("tug");
    sim.hears("tug", &[]);
}

#[test]
fn s6_only_an_announced_point_can_be_achieved_and_only_once() {
    let mut sim = Scenario::new("master radar tug");
    sim.refuses(SynchronizationPointLabelNotAnnounced).achieve("master", "dawn", true);
    sim.register_point("master", "dawn", "master radar");
    sim.refuses(SynchronizationPointLabelNotAnnounced).achieve("tug", "dawn", true);
    sim.achieve("master", "dawn", true);
    sim.refuses(SynchronizationPointLabelNotAnnounced).achieve("master", "dawn", true);
}

#[test]
fn s7_s9_a_failure_counts_and_is_reported_once_and_the_label_is_then_free() {
    let mut sim = Scenario::new("master radar");
    sim.register_point("master", "dawn", "");
    sim.skip_callbacks();
    sim.achieve("radar", "dawn", false);
    sim.achieve("master", "dawn", true);
    sim.hears("master radar", &["synchronized dawn without radar"]);
    sim.register_point("radar", "dawn", "");
    sim.hears("radar", &["registered dawn", "announce dawn"]);
}

#[test]
fn s8_a_point_outlives_its_registrant_and_stops_waiting_for_those_who_leave() {
    let mut sim = Scenario::new("master radar tug");
    sim.register_point("master", "dawn", "");
    sim.register_point("master", "dusk", "master tug");
    sim.resign("master", ResignAction::NoAction);
    sim.achieve("radar", "dawn", true);
    sim.hears("radar", &["announce dawn"]);
    sim.crash("tug");
    sim.hears("radar", &["synchronized dawn"]);
    sim.register_point("radar", "dusk", "");
    sim.hears("radar", &["registered dusk", "announce dusk"]);
}
