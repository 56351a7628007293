//! Time management: regulation, constraint, lookahead and the queries.

use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::*;
use rti_proto::{EncodedTime, TimeImplementation};

use super::scenario::Scenario;

pub(super) const BOTH_TIMES: [TimeImplementation; 2] = [TimeImplementation::Float64, TimeImplementation::Integer64];

impl Scenario {
    fn answer(&self, result: Option<TimeQueryReturn>) -> Option<f64> {
        let result = result.unwrap();
        Some(self.when(result.logical_time).as_f64()).filter(|_| result.logical_time_is_valid)
    }

    pub(super) fn galt(&mut self, who: &str) -> Option<f64> {
        let result = self.call(who, QueryGaltRequest {}).result;
        self.answer(result)
    }

    fn lits(&mut self, who: &str) -> Option<f64> {
        let result = self.call(who, QueryLitsRequest {}).result;
        self.answer(result)
    }

    fn lookahead(&mut self, who: &str) -> f64 {
        let result = self.call(who, QueryLookaheadRequest {}).result;
        self.when(result).as_f64()
    }
}

#[test]
fn t1_an_unconstrained_federate_starts_at_zero_and_never_waits() {
    let mut sim = Scenario::new("master tug").with_clocks("master tug", 1, "");
    assert_eq!(sim.call("master", QueryLogicalTimeRequest {}).result, sim.time(0));
    sim.advance("master", 5);
    sim.next_message("master", 7);
    sim.flush("master", 9);
    sim.hears("master", &["grant 5", "grant 7", "flushed to 9 hoping for 9"]);
}

#[test]
fn t2_a_role_is_enabled_and_disabled_once() {
    let mut sim = Scenario::new("master");
    sim.refuses(TimeRegulationIsNotEnabled).stop_regulating("master");
    sim.refuses(TimeConstrainedIsNotEnabled).unconstrain("master");
    sim.regulate("master", 1);
    sim.constrain("master");
    sim.hears("master", &["regulating at 0", "constrained at 0"]);
    sim.refuses(TimeRegulationAlreadyEnabled).regulate("master", 1);
    sim.refuses(TimeConstrainedAlreadyEnabled).constrain("master");
}

#[test]
fn t3_t7_constraint_waits_until_the_regulators_have_caught_up() {
    let mut sim = Scenario::new("master radar").with_clocks("master", 1, "");
    sim.advance("radar", 5);
    sim.constrain("radar");
    sim.refuses(RequestForTimeConstrainedPending).constrain("radar");
    sim.refuses(RequestForTimeConstrainedPending).advance("radar", 6);
    sim.advance("master", 3);
    sim.hears("radar", &["grant 5"]);
    sim.advance("master", 4);
    sim.hears("radar", &["constrained at 5"]);
}

#[test]
fn t4_an_advancing_federate_must_wait_and_is_told_for_whom() {
    let mut sim = Scenario::new("master radar tug").with_clocks("master tug", 1, "radar tug");
    sim.advance("radar", 5);
    sim.advance("tug", 5);
    sim.refuses(InTimeAdvancingState).next_message("radar", 6);
    assert!(sim.details.contains(r#"waits for "master", which may still send at 1"#), "{}", sim.details);
    sim.refuses(InTimeAdvancingState).regulate("radar", 1);
    sim.refuses(InTimeAdvancingState).modify_lookahead("tug", 2);
}

#[test]
fn t5_a_late_regulator_jumps_out_of_everyones_past() {
    for (time, start) in BOTH_TIMES.into_iter().zip(["regulating at 10", "regulating at 8"]) {
        let mut sim = Scenario::with_time(time, "radar tug pilot").with_signals("tug", "").with_clocks("", 0, "radar");
        sim.advance_available("radar", 10);
        sim.regulate("pilot", 3);
        sim.hears("pilot", &["regulating at 7"]);
        sim.stop_regulating("pilot");
        sim.advance("radar", 10);
        sim.regulate("tug", 3);
        sim.hears("tug", &[start]);
        sim.refuses(InvalidLogicalTime).at(10).send("tug", "Signal", "");
    }
}

#[test]
fn t5_t22_a_message_is_released_early_only_when_safe_and_then_binds_late_regulators() {
    let mut sim =
        Scenario::new("master radar tug").with_signals("master tug", "radar").with_clocks("master", 1, "radar");
    sim.at(4).send("master", "Signal", "");
    sim.advance("radar", 9);
    sim.advance("master", 3);
    sim.hears("radar", &[]);
    sim.advance("master", 4);
    sim.hears("radar", &["receive Signal at 4"]);
    sim.regulate("tug", 0);
    sim.hears("tug", &["regulating at 4"]);
    sim.refuses(InvalidLogicalTime).at(4).send("tug", "Signal", "");
}

#[test]
fn t3_t6_the_jump_of_a_constrained_federate_is_an_advance() {
    let mut sim = Scenario::new("master radar tug").with_signals("master", "tug").with_clocks("master", 1, "radar tug");
    sim.at(2).send("master", "Signal", "");
    sim.advance("master", 9);
    sim.advance_available("radar", 8);
    sim.regulate("tug", 1);
    sim.hears("tug", &["receive Signal at 2", "regulating at 7"]);

    let mut sim =
        Scenario::with_switches("!nonRegulatedGrant", "master radar tug").with_clocks("master", 9, "radar tug");
    sim.advance_available("radar", 8);
    sim.stop_regulating("master");
    sim.regulate("tug", 1);
    sim.refuses(RequestForTimeRegulationPending).regulate("tug", 1);
    sim.refuses(RequestForTimeRegulationPending).advance("tug", 9);
}

#[test]
fn t8_the_send_floor_is_the_granted_or_requested_time_plus_the_lookahead() {
    for time in BOTH_TIMES {
        let sim = Scenario::with_time(time, "master tug").with_signals("master", "");
        let mut sim = sim.with_clocks("master tug", 2, "master");
        sim.refuses(InvalidLogicalTime).at(1).send("master", "Signal", "");
        sim.at(9).send("master", "Signal", "");
        sim.at(2).send("master", "Signal", "");
        sim.next_message("master", 5);
        sim.refuses(InvalidLogicalTime).at(6).send("master", "Signal", "");
        sim.at(7).send("master", "Signal", "");
    }
}

#[test]
fn t9_with_zero_lookahead_only_an_available_grant_leaves_its_time_usable() {
    for time in BOTH_TIMES {
        let mut sim = Scenario::with_time(time, "master").with_signals("master", "").with_clocks("master", 0, "");
        sim.advance_available("master", 5);
        sim.at(5).send("master", "Signal", "");
        sim.advance("master", 5);
        sim.refuses(InvalidLogicalTime).at(5).send("master", "Signal", "");
        sim.next_message_available("master", 5);
        sim.modify_lookahead("master", 0);
        sim.refuses(InvalidLogicalTime).at(5).send("master", "Signal", "");
        sim.flush("master", 6);
        sim.at(6).send("master", "Signal", "");
    }
}

#[test]
fn t10_a_lookahead_is_not_negative_and_needs_regulation() {
    for time in BOTH_TIMES {
        let mut sim = Scenario::with_time(time, "master");
        sim.refuses(InvalidLookahead).regulate("master", -1);
        sim.refuses(TimeRegulationIsNotEnabled).modify_lookahead("master", 1);
        sim.refuses(TimeRegulationIsNotEnabled).call("master", QueryLookaheadRequest {});
        sim.regulate("master", 1);
        sim.refuses(InvalidLookahead).modify_lookahead("master", -1);
    }
}

#[test]
fn t11_a_lookahead_grows_at_once_and_shrinks_as_time_advances() {
    for time in BOTH_TIMES {
        let mut sim = Scenario::with_time(time, "master radar").with_clocks("master", 2, "");
        sim.advance("master", 10);
        sim.modify_lookahead("master", 5);
        sim.modify_lookahead("master", 1);
        for (now, lookahead, galt) in [(10, 5.0, 15.0), (12, 3.0, 15.0), (14, 1.0, 15.0), (20, 1.0, 21.0)] {
            sim.advance("master", now);
            assert_eq!((sim.lookahead("master"), sim.galt("radar")), (lookahead, Some(galt)));
        }
    }
}

#[test]
fn t12_a_request_is_for_a_real_time_that_has_not_passed() {
    let mut sim = Scenario::new("master");
    sim.advance("master", -0.0);
    sim.advance("master", 5);
    sim.advance("master", 5);
    sim.hears("master", &["grant 0", "grant 5", "grant 5"]);
    sim.refuses(LogicalTimeAlreadyPassed).advance("master", 4);
    sim.refuses(LogicalTimeAlreadyPassed).flush("master", -7);
    sim.refuses(InvalidLogicalTime).next_message("master", f64::NAN);
    sim.refuses(InvalidLogicalTime).advance("master", f64::INFINITY);
    sim.refuses(InvalidLogicalTime).call("master", TimeAdvanceRequestRequest { time: None });
    sim.refuses(InvalidLookahead).regulate("master", f64::NAN);
}

#[test]
fn t12_everyone_can_reach_the_final_time() {
    for (time, last) in BOTH_TIMES.into_iter().zip([f64::MAX.to_bits() as i64, i64::MAX]) {
        let mut sim = Scenario::with_time(time, "master tug").with_clocks("master tug", 1e300, "master tug");
        let time = Some(EncodedTime::from_bits(last));
        sim.call("master", TimeAdvanceRequestRequest { time });
        sim.hears("master", &[]);
        sim.call("tug", NextMessageRequestRequest { time });
        for who in ["master", "tug"] {
            assert_eq!(sim.callbacks(who), [TimeAdvanceGrant { time }.into()]);
        }
    }
}

#[test]
fn t13_t14_t23_galt_is_the_others_lowest_bound_and_lits_counts_the_queue_too() {
    let mut sim = Scenario::new("master tug radar").with_signals("master", "radar").with_clocks("", 0, "radar");
    assert_eq!((sim.galt("radar"), sim.lits("radar")), (None, None));
    sim.regulate("master", 2);
    assert_eq!(sim.galt("master"), None);
    sim.regulate("tug", 7);
    sim.at(3).send("master", "Signal", "");
    assert_eq!((sim.galt("radar"), sim.lits("radar"), sim.galt("master")), (Some(2.0), Some(2.0), Some(7.0)));
    sim.constrain("master");
    sim.advance("master", 20);
    assert_eq!((sim.galt("radar"), sim.lits("radar"), sim.galt("tug")), (Some(7.0), Some(3.0), Some(22.0)));
    sim.stop_regulating("master");
    sim.stop_regulating("tug");
    assert_eq!((sim.galt("radar"), sim.lits("radar")), (None, Some(3.0)));
}

#[test]
fn t15_without_a_regulator_nobody_waits_unless_the_model_says_so() {
    let mut sim = Scenario::new("radar").with_clocks("", 0, "radar");
    sim.advance("radar", 5);
    sim.hears("radar", &["grant 5"]);

    let mut sim = Scenario::with_switches("!nonRegulatedGrant", "master radar").with_clocks("", 0, "radar");
    sim.advance("radar", 5);
    sim.hears("radar", &[]);
    sim.regulate("master", 6);
    sim.hears("radar", &["grant 5"]);
}

#[test]
fn t15_a_lone_regulator_that_must_wait_for_another_still_lets_the_others_go() {
    let mut sim =
        Scenario::with_switches("!nonRegulatedGrant", "master radar").with_clocks("master", 3, "master radar");
    sim.advance("master", 5);
    sim.advance("radar", 7);
    sim.hears("master", &[]);
    sim.hears("radar", &["grant 7"]);
}
