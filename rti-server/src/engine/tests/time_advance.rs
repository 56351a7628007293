//! Time management: advancing, delivery and retraction.

use rti_proto::ExceptionKind::*;
use rti_proto::MessageRetractionHandle;
use rti_proto::fedpro::*;

use super::scenario::Scenario;
use super::time_roles::BOTH_TIMES;

/// The master regulates with a lookahead of 1, and has sent the constrained radar signals at these times.
fn signalled(times: &[i32]) -> Scenario {
    let mut sim = Scenario::new("master radar").with_signals("master", "radar").with_clocks("master", 1, "radar");
    times.iter().for_each(|time| _ = sim.at(*time).send("master", "Signal", ""));
    sim
}

#[test]
fn t16_t21_a_time_advance_waits_until_nothing_can_come_at_its_time() {
    let mut sim = signalled(&[6, 5, 2]);
    sim.advance("master", 4);
    sim.hears("radar", &[]);
    sim.advance("radar", 5);
    sim.hears("radar", &["receive Signal at 2"]);
    sim.advance("master", 4.5);
    sim.advance("master", 9);
    sim.hears("radar", &["receive Signal at 5", "grant 5"]);
}

#[test]
fn t17_an_available_advance_is_granted_while_more_may_come_at_its_time() {
    let mut sim = signalled(&[5]);
    sim.advance_available("radar", 5);
    sim.advance("master", 4);
    sim.hears("radar", &["receive Signal at 5", "grant 5"]);
    sim.at(5).send("master", "Signal", "");
    sim.advance_available("radar", 5);
    sim.hears("radar", &["receive Signal at 5", "grant 5"]);
}

#[test]
fn t18_a_next_message_request_stops_at_the_earliest_message_that_stands() {
    let mut sim = signalled(&[7, 5, 5]);
    sim.next_message("radar", 9);
    let retraction = sim.at(3).send("master", "Signal", "");
    sim.retract("master", retraction);
    sim.advance("master", 4);
    sim.hears("radar", &[]);
    sim.advance("master", 9);
    sim.hears("radar", &["receive Signal at 5", "receive Signal at 5", "grant 5"]);
    sim.stop_listening("radar", "Signal");
    sim.next_message("radar", 9);
    sim.hears("radar", &["grant 9"]);
}

#[test]
fn t19_an_available_next_message_request_does_not_wait_for_the_rest_of_its_time() {
    let mut sim = signalled(&[5, 6]);
    sim.next_message_available("radar", 9);
    sim.advance("master", 4);
    sim.hears("radar", &["receive Signal at 5", "grant 5"]);
}

#[test]
fn t20_a_flush_delivers_everything_and_grants_what_is_safe() {
    let mut sim = signalled(&[12, 5]);
    sim.advance("master", 2);
    sim.flush("radar", 9);
    sim.hears("radar", &["receive Signal at 5", "receive Signal at 12", "flushed to 3 hoping for 5"]);
    sim.refuses(LogicalTimeAlreadyPassed).advance("radar", 4);
    sim.advance("master", 20);
    sim.flush("radar", 9);
    sim.hears("radar", &["flushed to 9 hoping for 9"]);
}

#[test]
fn t21_t22_messages_merge_by_time_then_sender_then_sequence() {
    let sim = Scenario::new("master tug radar").with_signals("master tug", "radar");
    let mut sim = sim.with_clocks("master tug", 1, "radar");
    for (who, time, tag) in
        [("tug", 3, "c"), ("master", 4, "e"), ("master", 3, "a"), ("tug", 3, "d"), ("master", 3, "b")]
    {
        sim.at(time).tagged(tag).send(who, "Signal", "");
    }
    sim.flush("radar", 0);
    let told =
        ["'a' at 3", "'b' at 3", "'c' at 3", "'d' at 3", "'e' at 4"].map(|rest| format!("receive Signal {rest}"));
    sim.hears("radar", &[&told[0], &told[1], &told[2], &told[3], &told[4], "flushed to 0 hoping for 0"]);
}

#[test]
fn t24_t25_t26_a_waiters_bound_follows_the_lowest_sender_and_keeps_its_promise() {
    let sim = Scenario::new("master tug pilot").with_signals("master", "tug");
    let mut sim = sim.with_clocks("master", 2, "").with_clocks("tug", 3, "tug").with_clocks("pilot", 9, "pilot");
    sim.modify_lookahead("pilot", 1);
    sim.next_message("tug", 100);
    sim.next_message("pilot", 100);
    assert_eq!(sim.galt("master"), Some(5.0));
    sim.at(50).send("master", "Signal", "");
    sim.advance("master", 5);
    assert_eq!(sim.galt("master"), Some(9.0));
    sim.advance("master", 60);
    sim.hears("tug", &["receive Signal at 50", "grant 50"]);
    assert_eq!((sim.galt("master"), sim.galt("tug")), (Some(53.0), Some(54.0)));
}

#[test]
fn t26_a_waiter_with_zero_lookahead_holds_back_only_those_it_could_answer_in_time() {
    let mut sim = Scenario::new("master tug").with_clocks("master tug", 0, "master tug");
    sim.next_message_available("tug", 100);
    sim.advance("master", 5);
    sim.hears("master", &["grant 5"]);
    sim.hears("tug", &[]);
}

#[test]
fn t27_waiters_reach_a_distant_time_in_one_step() {
    for (time, lookahead) in BOTH_TIMES.into_iter().flat_map(|time| [(time, 0), (time, 1)]) {
        let mut sim = Scenario::with_time(time, "master tug").with_clocks("master tug", lookahead, "master tug");
        sim.next_message("master", 1e9);
        sim.next_message("tug", 1e9);
        sim.hears("master tug", &["grant 1000000000"]);
    }
}

#[test]
fn t28_a_waiter_does_not_overtake_the_message_that_will_wake_it() {
    for time in BOTH_TIMES {
        let sim = Scenario::with_time(time, "master tug").with_signals("master tug", "master tug");
        let mut sim = sim.with_clocks("master tug", 1, "master tug");
        sim.next_message("master", 1000);
        sim.next_message("tug", 10);
        sim.hears("tug", &["grant 10"]);
        sim.at(11).send("tug", "Signal", "");
        sim.next_message("tug", 1000);
        sim.hears("master", &["receive Signal at 11", "grant 11"]);
        sim.at(12).send("master", "Signal", "");
        sim.next_message("master", 1000);
        sim.hears("tug", &["receive Signal at 12", "grant 12"]);
    }
}

#[test]
fn t29_a_best_effort_message_is_queued_in_order_or_dropped_if_it_is_late() {
    let mut sim = Scenario::new("master radar").with_aurora("Echo", "radar").with_clocks("master", 1, "radar");
    sim.advance("radar", 5);
    sim.at(2).update("master", "aurora", "Echo");
    sim.advance("master", 3);
    let late = UpdateAttributeValuesWithTimeRequest {
        object_instance: sim.instance("aurora"),
        attribute_values: sim.attribute_values("Echo"),
        time: sim.time(3),
        ..Default::default()
    };
    sim.as_datagram().call("master", late);
    sim.advance("master", 5);
    sim.hears("radar", &["reflect aurora Echo at 2 by HLAbestEffort", "grant 5"]);
}

#[test]
fn t30_whatever_lifts_the_bound_gives_the_grant() {
    let causes: [fn(&mut Scenario); 4] = [
        |sim| _ = sim.modify_lookahead("master", 6),
        |sim| _ = sim.stop_regulating("master"),
        |sim| _ = sim.resign("master", ResignAction::NoAction),
        |sim| sim.crash("master"),
    ];
    for cause in causes {
        let mut sim = signalled(&[]);
        sim.advance("radar", 5);
        cause(&mut sim);
        sim.hears("radar", &["grant 5"]);
    }
}

#[test]
fn t31_receive_order_messages_wait_for_an_advance_and_other_callbacks_do_not() {
    let mut sim = signalled(&[]).with_aurora("Name", "radar");
    sim.update("master", "aurora", "Name");
    sim.delete("master", "aurora");
    sim.register("master", "Vessel", "borealis");
    sim.hears("radar", &["discover borealis as Vessel"]);
    sim.advance("radar", 5);
    sim.send("master", "Signal", "");
    sim.hears("radar", &["reflect aurora Name", "remove aurora", "receive Signal"]);
}

#[test]
fn t32_asynchronous_delivery_releases_only_receive_order_messages() {
    let mut sim = signalled(&[1]);
    sim.send("master", "Signal", "");
    sim.refuses(AsynchronousDeliveryAlreadyDisabled).call("radar", DisableAsynchronousDeliveryRequest {});
    sim.call("radar", EnableAsynchronousDeliveryRequest {});
    sim.refuses(AsynchronousDeliveryAlreadyEnabled).call("radar", EnableAsynchronousDeliveryRequest {});
    sim.hears("radar", &["receive Signal"]);
    sim.call("radar", DisableAsynchronousDeliveryRequest {});
    sim.send("master", "Signal", "");
    sim.hears("radar", &[]);
}

#[test]
fn t33_ending_constraint_empties_the_queue_and_gives_the_grant() {
    let mut sim = signalled(&[12]).with_aurora("Name", "radar");
    sim.at(3).delete("master", "aurora");
    sim.advance("radar", 5);
    sim.unconstrain("radar");
    sim.hears("radar", &["remove aurora unordered at 3", "receive Signal unordered at 12", "grant 5"]);
}

#[test]
fn t34_only_a_regulators_own_message_beyond_its_floor_is_retracted_and_only_once() {
    let mut sim = signalled(&[]).with_clocks("radar", 1, "");
    let [at_floor, passed, twice, kept] = [1, 4, 9, 9].map(|time| sim.at(time).send("master", "Signal", ""));
    sim.refuses(MessageCanNoLongerBeRetracted).retract("master", at_floor);
    sim.refuses(InvalidMessageRetractionHandle).retract("radar", twice);
    let forged = MessageRetractionHandle::new(sim.member("master").handle, u64::MAX);
    sim.refuses(InvalidMessageRetractionHandle).retract("master", Some(forged));
    sim.advance("master", 3);
    sim.refuses(MessageCanNoLongerBeRetracted).retract("master", passed);
    sim.retract("master", twice);
    sim.refuses(MessageCanNoLongerBeRetracted).retract("master", twice);
    sim.stop_regulating("master");
    sim.refuses(TimeRegulationIsNotEnabled).retract("master", kept);
}

#[test]
fn t34_a_message_sent_while_waiting_can_be_retracted_after_an_early_grant() {
    let sim = Scenario::new("master tug").with_signals("master tug", "master");
    let mut sim = sim.with_clocks("master tug", 1, "master");
    sim.next_message("master", 100);
    let retraction = sim.at(101).send("master", "Signal", "");
    sim.refuses(MessageCanNoLongerBeRetracted).retract("master", retraction);
    sim.at(5).send("tug", "Signal", "");
    sim.advance("tug", 5);
    sim.hears("master", &["receive Signal at 5", "grant 5"]);
    sim.retract("master", retraction);
}

#[test]
fn t35_a_retracted_message_vanishes_from_queues_and_is_reported_to_those_who_had_it() {
    let sim = Scenario::new("master radar pilot tug").with_aurora("Position Echo", "radar pilot tug");
    let mut sim = sim.with_clocks("master", 1, "radar pilot");
    let retraction = sim.at(5).update("master", "aurora", "Position Echo");
    sim.flush("pilot", 0);
    sim.skip_callbacks();
    sim.retract("master", retraction);
    for who in ["pilot", "tug"] {
        assert_eq!(sim.callbacks(who), [RequestRetraction { retraction }.into()]);
    }
    sim.advance("master", 9);
    sim.advance("radar", 9);
    sim.hears("radar", &["grant 9"]);
}

#[test]
fn t35_retracting_a_delete_brings_the_instance_back() {
    let mut sim = Scenario::new("master radar tug").with_aurora("Name", "radar tug").with_clocks("master", 1, "radar");
    let retraction = sim.at(5).delete("master", "aurora");
    sim.retract("master", retraction);
    sim.update("master", "aurora", "Name");
    let told =
        ["remove aurora unordered at 5", "retraction by master", "discover aurora as Vessel", "reflect aurora Name"];
    sim.hears("tug", &told);
    sim.advance("master", 9);
    sim.advance("radar", 9);
    sim.hears("radar", &["reflect aurora Name", "grant 9"]);
}

#[test]
fn t35_an_instance_comes_back_with_its_regions_and_its_transportation() {
    let mut sim = Scenario::new("master radar tug").with_aurora("Name", "").with_clocks("master", 1, "");
    sim.place("master", "quay", &[("East", 0, 9)]);
    sim.place("radar", "sweep", &[("East", 50, 60)]);
    sim.associate("master", "aurora", "Name", "quay");
    sim.change_transport("master", "aurora", "Name", "HLAbestEffort");
    sim.subscribe_in("radar", "Vessel", "Name", "sweep");
    let retraction = sim.at(5).delete("master", "aurora");
    sim.retract("master", retraction);
    sim.subscribe("tug", "Vessel", "Name");
    sim.update("master", "aurora", "Name");
    sim.hears("radar", &[]);
    sim.hears("tug", &["discover aurora as Vessel", "reflect aurora Name by HLAbestEffort"]);
    sim.refuses(RegionInUseForUpdateOrSubscription).delete_region("master", "quay");
}

#[test]
fn t35_a_delete_stands_once_another_instance_has_the_name() {
    let mut sim = Scenario::new("master").with_aurora("Name", "").with_clocks("master", 1, "");
    sim.reserve("master", "Corona");
    sim.register_named("master", "Vessel", "Corona");
    let retraction = sim.at(5).delete("master", "Corona");
    sim.register_named("master", "Vessel", "Corona");
    sim.refuses(MessageCanNoLongerBeRetracted).retract("master", retraction);
}
