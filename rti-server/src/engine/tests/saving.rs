//! Save and restore.

use rti_proto::ExceptionKind::*;
use rti_proto::TimeImplementation;
use rti_proto::fedpro::*;

use super::scenario::Scenario;
use crate::engine::{Effect, Input};

const RESTORED: [&str; 3] = ["restore begun", "restore dawn as radar", "restored"];

impl Scenario {
    /// Saves as `dawn`. Constrained members must be advancing.
    pub(super) fn save(&mut self, federates: &str) {
        self.request_save("master", "dawn");
        self.complete_save(federates);
        assert!(self.saves.contains_key("dawn"));
        self.skip_callbacks();
    }

    pub(super) fn restore(&mut self, federates: &str) {
        self.request_restore("master", "dawn");
        self.complete_restore(federates);
    }

    /// A new server with the same disk, to which the test's names for things carry over.
    pub(super) fn restarted(self, federates: &'static str) -> Self {
        Self::new(federates).with_disk_of(self)
    }

    fn with_disk_of(mut self, old: Self) -> Self {
        (self.saves, self.instances, self.regions) = (old.saves, old.instances, old.regions);
        self
    }
}

#[test]
fn r1_r16_a_member_passes_through_each_save_status() {
    let mut sim = Scenario::new("master radar");
    let expect = |sim: &mut Scenario, master: &str, radar: &str| {
        sim.skip_callbacks();
        sim.call("radar", QueryFederationSaveStatusRequest {});
        sim.hears("radar", &[&format!("master {master} radar {radar}")]);
    };
    expect(&mut sim, "NO_SAVE_IN_PROGRESS", "NO_SAVE_IN_PROGRESS");
    sim.request_save("master", "dawn");
    sim.hears("master radar", &["save dawn"]);
    sim.refuses(SaveInProgress).call("radar", QueryFederationRestoreStatusRequest {});
    sim.call("master", FederateSaveBegunRequest {});
    expect(&mut sim, "FEDERATE_SAVING", "FEDERATE_INSTRUCTED_TO_SAVE");
    sim.call("master", FederateSaveCompleteRequest {});
    expect(&mut sim, "FEDERATE_WAITING_FOR_FEDERATION_TO_SAVE", "FEDERATE_INSTRUCTED_TO_SAVE");
    sim.complete_save("radar");
    sim.hears("master radar", &["saved"]);
    expect(&mut sim, "NO_SAVE_IN_PROGRESS", "NO_SAVE_IN_PROGRESS");
}

#[test]
fn r2_the_save_calls_have_an_order() {
    let mut sim = Scenario::new("master");
    sim.refuses(SaveNotInitiated).call("master", FederateSaveBegunRequest {});
    sim.refuses(SaveNotInProgress).call("master", AbortFederationSaveRequest {});
    sim.request_save("master", "dawn");
    sim.refuses(FederateHasNotBegunSave).call("master", FederateSaveCompleteRequest {});
    sim.refuses(FederateHasNotBegunSave).call("master", FederateSaveNotCompleteRequest {});
    sim.call("master", FederateSaveBegunRequest {});
    sim.refuses(SaveNotInitiated).call("master", FederateSaveBegunRequest {});
}

#[test]
fn r3_a_save_stops_everything_but_look_ups() {
    let mut sim = Scenario::new("master radar").with_aurora("Name", "radar").with_clocks("master", 1, "radar");
    sim.request_save("master", "dawn");
    sim.advance("radar", 0.5);
    sim.refuses(SaveInProgress).join("tug");
    sim.refuses(SaveInProgress).update("master", "aurora", "Name");
    sim.refuses(SaveInProgress).request_restore("master", "dawn");
    assert_eq!(sim.call("radar", GetFederateNameRequest { federate: sim.federate("master") }).result, "master");
    sim.complete_save("master");
    sim.hears("radar", &["save dawn"]);
    sim.complete_save("radar");
    sim.hears("radar", &["saved", "grant 0.5"]);
}

#[test]
fn r4_r5_a_requested_save_waits_for_the_constrained_and_can_be_replaced() {
    let mut sim = Scenario::new("master radar tug").with_signals("master", "radar").with_clocks("", 0, "radar tug");
    sim.request_save("master", "dawn");
    sim.send("master", "Signal", "");
    sim.request_save("tug", "dusk");
    sim.advance("radar", 1);
    sim.hears("radar", &["receive Signal"]);
    sim.hears("master", &[]);
    sim.advance("tug", 1);
    sim.hears("master radar tug", &["save dusk"]);
}

#[test]
fn r4_a_restore_that_fails_leaves_a_requested_save_standing() {
    let mut sim = Scenario::new("master radar").with_clocks("", 0, "radar");
    sim.request_save("master", "dawn");
    sim.disk_is_busy = true;
    sim.request_restore("master", "never made");
    sim.advance("radar", 1);
    sim.hears("master radar", &[]);
    sim.finish_disk_work();
    sim.hears("master", &["cannot restore never made", "save dawn"]);
}

#[test]
fn r6_a_timed_save_follows_the_messages_up_to_its_time() {
    let mut sim = Scenario::new("master radar").with_signals("master", "radar").with_clocks("master", 1, "radar");
    sim.request_save_at("master", "dawn", 5);
    sim.at(5).send("master", "Signal", "");
    sim.at(6).send("master", "Signal", "");
    sim.advance("radar", 9);
    sim.advance("master", 4);
    sim.hears("radar", &[]);
    sim.advance("master", 9);
    sim.hears("radar", &["receive Signal at 5", "save dawn at 5"]);
    sim.complete_save("master radar");
    sim.hears("radar", &["saved", "receive Signal at 6", "grant 9"]);
}

#[test]
fn r6_only_a_grant_that_closes_the_time_of_the_save_waits_for_it() {
    type Request = fn(&mut Scenario, i32);
    let requests: [(Request, &str); 5] = [
        (|sim, to| _ = sim.advance("radar", to), "save dawn at 5"),
        (|sim, to| _ = sim.next_message("radar", to), "save dawn at 5"),
        (|sim, to| _ = sim.advance_available("radar", to), "grant 5"),
        (|sim, to| _ = sim.next_message_available("radar", to), "grant 5"),
        (|sim, to| _ = sim.flush("radar", to), "flushed to 5 hoping for 5"),
    ];
    for (request, at_five) in requests {
        let mut sim = Scenario::new("master radar").with_clocks("master", 1, "radar");
        sim.request_save_at("master", "dawn", 5);
        sim.advance("master", 9);
        request(&mut sim, 5);
        sim.hears("radar", &[at_five]);
        if !at_five.starts_with("save") {
            request(&mut sim, 6);
            sim.hears("radar", &["save dawn at 5"]);
        }
    }
}

#[test]
fn r6_a_regulator_that_flushes_from_the_time_of_the_save_does_not_hold_the_others_short_of_it() {
    let mut sim = Scenario::new("master radar").with_clocks("", 0, "master radar");
    sim.advance("master", 5);
    sim.request_save_at("radar", "dawn", 5);
    sim.regulate("master", 0);
    sim.flush("master", 9);
    sim.advance("radar", 9);
    sim.hears("radar", &["save dawn at 5"]);
}

#[test]
fn r7_a_save_time_must_be_one_that_nobody_can_have_passed() {
    let mut sim = Scenario::new("master radar").with_clocks("master", 2, "radar");
    sim.refuses(LogicalTimeAlreadyPassed).request_save_at("master", "dawn", 1);
    sim.refuses(FederateUnableToUseTime).request_save_at("radar", "dawn", 2);
    sim.refuses(InvalidLogicalTime).request_save_at("radar", "dawn", f64::NAN);
    sim.request_save_at("master", "dawn", 2);
    sim.request_save_at("radar", "dawn", 2.5);
}

#[test]
fn r8_everyone_hears_why_a_save_failed_and_it_cannot_be_restored() {
    let mut sim = Scenario::new("master radar tug");
    sim.request_save("master", "dawn");
    sim.resign("tug", ResignAction::NoAction);
    sim.hears("master radar", &["save dawn", "not saved FEDERATE_RESIGNED_DURING_SAVE"]);
    sim.request_save("master", "dawn");
    sim.call("radar", AbortFederationSaveRequest {});
    sim.hears("master radar", &["save dawn", "not saved SAVE_ABORTED"]);
    sim.request_save("master", "dawn");
    sim.call("radar", FederateSaveBegunRequest {});
    sim.call("radar", FederateSaveNotCompleteRequest {});
    sim.complete_save("master");
    sim.hears("master radar", &["save dawn", "not saved FEDERATE_REPORTED_FAILURE_DURING_SAVE"]);
    sim.request_restore("master", "dawn");
    sim.hears("master", &["cannot restore dawn"]);
}

#[test]
fn r8_the_outcome_waits_for_the_disk_and_is_the_disks() {
    let mut sim = Scenario::new("master");
    sim.disk_is_busy = true;
    sim.request_save("master", "dawn");
    sim.complete_save("master");
    sim.call("master", AbortFederationSaveRequest {});
    let Some(Effect::WriteSave { ticket, .. }) = sim.disk_work.pop() else { panic!("nothing is being written") };
    sim.apply(Input::SaveWritten { ticket: ticket + 1, result: Ok(()) });
    sim.hears("master", &["save dawn"]);
    sim.apply(Input::SaveWritten { ticket, result: Err("the disk is full".into()) });
    sim.hears("master", &["not saved RTI_UNABLE_TO_SAVE"]);
}

#[test]
fn r9_a_save_holds_everything_across_a_restart() {
    let sim = Scenario::with_switches("conveyRegionDesignatorSets", "master radar");
    let mut sim = sim.with_rivals("Name Position", "radar").with_clocks("master", 1, "radar");
    sim.reserve("master", "Borealis");
    sim.place("master", "quay", &[("East", 0, 9)]);
    sim.place("radar", "sweep", &[("East", 5, 20)]);
    sim.associate("master", "aurora", "Position", "quay");
    sim.subscribe_in("radar", "Vessel", "Position", "sweep");
    sim.register_point("master", "noon", "radar");
    sim.acquire("radar", "aurora", "Name");
    sim.at(3).update("master", "aurora", "Position");
    sim.advance("radar", 4);
    sim.save("master radar");

    let mut sim = sim.restarted("radar master");
    sim.restore("master radar");
    sim.hears("radar", &RESTORED);
    sim.place("master", "quay", &[("East", 30, 40)]);
    sim.update("master", "aurora", "Position");
    sim.divest_if_wanted("master", "aurora", "Name");
    sim.achieve("radar", "noon", true);
    sim.advance("master", 9);
    let queued = "reflect aurora Position at 3 in {East 0..9}";
    sim.hears("radar", &["acquired aurora Name", "synchronized noon", queued, "grant 4"]);
    sim.register_named("master", "Vessel", "Borealis");
    assert!(sim.instance("Borealis") > sim.instance("aurora"));
}

#[test]
fn r10_r16_a_restore_has_an_order_and_a_status() {
    let mut sim = Scenario::new("master radar");
    sim.save("master radar");
    sim.call("radar", QueryFederationRestoreStatusRequest {});
    sim.hears("radar", &["master NO_RESTORE_IN_PROGRESS radar NO_RESTORE_IN_PROGRESS"]);
    sim.request_restore("master", "dawn");
    sim.complete_restore("master");
    sim.refuses(RestoreInProgress).call("master", QueryFederationSaveStatusRequest {});
    sim.call("master", QueryFederationRestoreStatusRequest {});
    let status = "master FEDERATE_WAITING_FOR_FEDERATION_TO_RESTORE radar FEDERATE_RESTORING";
    sim.hears("master", &["will restore dawn", "restore begun", "restore dawn as master", status]);
    sim.complete_restore("radar");
    sim.hears("radar", &RESTORED);
}

#[test]
fn r11_a_restore_needs_a_readable_save_and_the_same_types_of_federate() {
    let mut sim = Scenario::new("master radar");
    sim.save("master radar");
    sim.request_restore("master", "dusk");
    sim.saves.insert("torn".into(), sim.saves["dawn"].slice(..1000));
    sim.request_restore("master", "torn");
    sim.join_with("ship", |join| join.kind = "ship".into());
    sim.request_restore("master", "dawn");
    sim.hears("radar ship", &[]);
    sim.resign("radar", ResignAction::NoAction);
    sim.request_restore("master", "dawn");
    sim.hears("master", &["cannot restore dusk", "cannot restore torn", "cannot restore dawn", "cannot restore dawn"]);

    let mut sim = Scenario::with_time(TimeImplementation::Integer64, "master radar").with_disk_of(sim);
    sim.request_restore("master", "dawn");
    sim.hears("master", &["cannot restore dawn"]);
}

#[test]
fn r12_members_take_the_saved_names_and_handles_their_own_first() {
    let mut sim = Scenario::new("master radar");
    sim.save("master radar");
    let saved = sim.federate("radar");
    let mut sim = sim.restarted("sonar master");
    sim.request_restore("master", "dawn");
    let Callback::InitiateFederateRestore(told) = &sim.callbacks("sonar")[1] else { panic!("sonar was not told") };
    assert_eq!((told.federate_name.as_str(), told.post_restore_federate_handle), ("radar", saved));
    sim.complete_restore("master sonar");
    sim.resign("sonar", ResignAction::NoAction);
    sim.refuses(FederateHandleNotKnown).call("master", GetFederateNameRequest { federate: saved });
}

#[test]
fn r13_the_restore_calls_have_an_order_and_stop_the_others() {
    let mut sim = Scenario::new("master radar");
    sim.save("master radar");
    sim.refuses(RestoreNotRequested).call("master", FederateRestoreCompleteRequest {});
    sim.refuses(RestoreNotInProgress).call("master", AbortFederationRestoreRequest {});
    sim.request_restore("master", "dawn");
    sim.refuses(RestoreInProgress).join("tug");
    sim.refuses(RestoreInProgress).advance("radar", 1);
    sim.refuses(RestoreInProgress).request_restore("radar", "dawn");
    sim.complete_restore("master");
    sim.refuses(RestoreNotRequested).call("master", FederateRestoreNotCompleteRequest {});
}

#[test]
fn r14_a_failed_restore_leaves_the_federation_as_it_was() {
    let mut sim = Scenario::new("master radar");
    sim.save("master radar");
    let mut sim = sim.with_aurora("Name", "");
    type Failure = fn(&mut Scenario);
    let failures: [(Failure, &str); 3] = [
        (|sim| _ = sim.call("radar", AbortFederationRestoreRequest {}), "RESTORE_ABORTED"),
        (|sim| _ = sim.call("radar", FederateRestoreNotCompleteRequest {}), "FEDERATE_REPORTED_FAILURE_DURING_RESTORE"),
        (|sim| sim.crash("radar"), "FEDERATE_RESIGNED_DURING_RESTORE"),
    ];
    for (fail, reason) in failures {
        sim.restore("master");
        sim.skip_callbacks();
        fail(&mut sim);
        sim.hears("master", &[&format!("not restored {reason}")]);
        assert!(sim.owns("master", "aurora", "Name"));
    }
}

#[test]
fn r15_a_restore_silently_brings_back_the_instances_and_the_queue() {
    let sim = Scenario::new("master radar").with_aurora("Position", "radar");
    let mut sim = sim.with_clocks("master", 1, "radar");
    sim.at(3).update("master", "aurora", "Position=saved");
    sim.advance("radar", 5);
    sim.save("master radar");
    sim.at(20).update("master", "aurora", "Position=lost");
    sim.advance("master", 9);
    sim.register("master", "Vessel", "borealis");
    sim.delete("master", "aurora");
    sim.skip_callbacks();
    sim.restore("master radar");
    sim.hears("radar", &RESTORED);
    sim.advance("master", 30);
    sim.advance("radar", 30);
    sim.hears("radar", &["reflect aurora Position=saved at 3", "grant 5", "grant 30"]);
    sim.refuses(ObjectInstanceNotKnown).delete("master", "borealis");
    sim.register("master", "Vessel", "corona");
    assert!(sim.instance("corona") > sim.instance("borealis"));
}
