//! Calls about more instances than fit in one slice.

use super::scenario::Scenario;
use crate::engine::Input;
use crate::engine::objects::sweep::SLICE;

/// The master has two slices of vessels, then `aurora`, and a ferry called `borealis` that comes last of all.
fn crowded() -> Scenario {
    let mut sim = Scenario::new("master tug");
    sim.publish("master", "Vessel", "Name");
    sim.publish("master", "Ferry", "Name");
    sim.register("master", "Ferry", "borealis");
    (0..=2 * SLICE).for_each(|_| sim.register("master", "Vessel", "aurora"));
    sim.skip_callbacks();
    sim
}

impl Scenario {
    fn is_mid_call(&mut self, who: &str) -> bool {
        let session = self.member(who).session;
        self.federation.is_mid_call(session)
    }

    /// Takes the federate's callbacks, asks for one slice after another, and gives how many callbacks came each time.
    fn slices(&mut self, caller: &str, hearer: &str) -> Vec<usize> {
        let (session, mut counts) = (self.member(caller).session, vec![self.callbacks(hearer).len()]);
        while self.is_mid_call(caller) {
            self.apply(Input::Continue { session });
            counts.push(self.callbacks(hearer).len());
        }
        counts
    }
}

#[test]
fn a_subscription_and_a_request_for_values_reach_every_instance_once() {
    let mut sim = crowded();
    sim.subscribe("tug", "Vessel", "Name");
    assert_eq!(sim.slices("tug", "tug"), [SLICE, SLICE, 2]);
    sim.skip_callbacks();
    sim.request_class_values("tug", "Vessel", "Name");
    assert_eq!(sim.slices("tug", "master"), [SLICE, SLICE, 2]);
}

#[test]
fn a_message_about_an_instance_does_not_wait_for_its_turn() {
    let mut sim = crowded();
    sim.subscribe("tug", "Vessel", "Name");
    sim.skip_callbacks();
    sim.update("master", "aurora", "Name=x");
    sim.delete("master", "borealis");
    sim.register("master", "Vessel", "corona");
    let heard =
        ["discover aurora as Vessel", "reflect aurora Name=x", "discover borealis as Vessel", "remove borealis"];
    sim.hears("tug", &[&heard[..], &["discover corona as Vessel"]].concat());
    assert_eq!(sim.slices("tug", "tug").iter().sum::<usize>(), SLICE);

    sim.unsubscribe("tug", "Vessel", "Name");
    assert!(sim.is_mid_call("tug"));
    sim.update("master", "aurora", "Name=y");
    sim.hears("tug", &[]);
}

#[test]
fn the_callers_next_call_and_a_save_come_after_the_last_slice() {
    for (who, last) in [("tug", "reserved Corona"), ("master", "save noon")] {
        let mut sim = crowded();
        sim.subscribe("tug", "Vessel", "Name");
        match who {
            "tug" => _ = sim.reserve(who, "Corona"),
            _ => _ = sim.request_save(who, "noon"),
        }
        let heard: Vec<_> = sim.callbacks("tug").iter().map(|callback| sim.tell(callback)).collect();
        assert_eq!(heard[2 * SLICE + 1..], ["discover borealis as Vessel", last]);
    }
}

#[test]
fn a_caller_that_is_lost_midway_leaves_nothing_behind() {
    let mut sim = crowded();
    sim.subscribe("tug", "Vessel", "Name");
    sim.crash("tug");
    sim.skip_callbacks();
    sim.update("master", "aurora", "Name=x");
    assert_eq!(sim.slices("tug", "tug"), [0]);
}
