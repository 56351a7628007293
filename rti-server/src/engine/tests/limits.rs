//! The limits that the engine enforces.

use rti_proto::ExceptionKind::*;

use super::scenario::Scenario;
use crate::limits::Limits;

impl Scenario {
    #[track_caller]
    fn hits<T>(&mut self, limit: &str, call: impl FnOnce(&mut Self) -> T) {
        call(self.refuses(RTIinternalError));
        assert!(self.details.contains(limit), "{}", self.details);
    }
}

/// Room for one long signal and no more.
fn small_queues() -> Limits {
    Limits { max_queued_bytes: 1000, ..Limits::default() }
}

fn long_text() -> String {
    format!("Text={}", "x".repeat(900))
}

#[test]
fn federates() {
    let mut sim = Scenario::with_limits(Limits { max_federates: 2, ..Limits::default() }, "master tug");
    sim.hits("max_federates", |sim| sim.join("radar"));
    sim.crash("tug");
    sim.join("radar");
}

#[test]
fn instances_and_reserved_names() {
    let mut sim =
        Scenario::with_limits(Limits { max_objects: 20, ..Limits::default() }, "master").with_aurora("Name", "");
    for _ in 1..20 {
        sim.register("master", "Vessel", "borealis");
    }
    sim.hits("max_objects", |sim| sim.register("master", "Vessel", "corona"));
    sim.delete("master", "aurora");
    sim.register("master", "Vessel", "corona");
    let names: String = (0..21).map(|number| format!("Boat{number} ")).collect();
    sim.hits("max_objects", |sim| sim.reserve_all("master", &names));
}

#[test]
fn regions_and_their_uses() {
    let mut sim = Scenario::with_limits(Limits { max_regions: 2, ..Limits::default() }, "master radar");
    sim.place("radar", "sweep", &[("East", 0, 9)]);
    sim.place("radar", "offing", &[("East", 0, 9)]);
    sim.hits("max_regions", |sim| sim.create_region("radar", "quay", "East"));
    sim.hits("max_regions", |sim| sim.subscribe_in("radar", "Vessel", "Name Wake", "sweep offing"));
    sim.subscribe_in("radar", "Vessel", "Name", "sweep offing");
    let mut sim = sim.with_rivals("Name", "radar");
    sim.hits("max_regions", |sim| sim.subscribe_in("radar", "Ferry", "Name", "sweep"));
    sim.hits("max_regions", |sim| sim.listen_in("radar", "Signal", "sweep"));
    sim.hits("max_regions", |sim| sim.associate("radar", "aurora", "Name", "sweep"));
    sim.hits("max_regions", |sim| sim.register_in("radar", "Vessel", "borealis", "Name", "sweep"));
    sim.unsubscribe_in("radar", "Vessel", "Name", "sweep");
    sim.associate("radar", "aurora", "Name", "sweep");
    sim.crash("radar");
    sim.place("master", "quay", &[("East", 0, 9)]);
    sim.subscribe_in("master", "Vessel", "Name Wake", "quay");
}

#[test]
fn synchronization_points() {
    let mut sim = Scenario::with_limits(Limits { max_synchronization_points: 1, ..Limits::default() }, "master");
    sim.register_point("master", "dawn", "");
    sim.hits("max_synchronization_points", |sim| sim.register_point("master", "dusk", ""));
    sim.achieve("master", "dawn", true);
    sim.register_point("master", "dusk", "");
}

#[test]
fn names_and_labels() {
    let mut sim = Scenario::with_limits(Limits { max_name_bytes: 6, ..Limits::default() }, "master");
    sim.hits("max_name_bytes", |sim| sim.join("stevedore"));
    sim.hits("max_name_bytes", |sim| sim.join_with("tug", |join| join.kind = "tugboat".into()));
    sim.hits("max_name_bytes", |sim| sim.reserve("master", "Borealis"));
    sim.hits("max_name_bytes", |sim| sim.register_point("master", "sunrise", ""));
    sim.hits("max_name_bytes", |sim| sim.request_save("master", "sunrise"));
    sim.hits("max_name_bytes", |sim| sim.request_restore("master", "sunrise"));
}

#[test]
fn kept_tags() {
    let limits = Limits { max_kept_tag_bytes: 3, ..Limits::default() };
    let mut sim = Scenario::with_limits(limits, "master tug").with_rivals("Name", "tug");
    sim.hits("max_kept_tag_bytes", |sim| sim.tagged("long").register_point("master", "dawn", ""));
    sim.hits("max_kept_tag_bytes", |sim| sim.tagged("long").offer("master", "aurora", "Name"));
    sim.hits("max_kept_tag_bytes", |sim| sim.tagged("long").acquire("tug", "aurora", "Name"));
    sim.tagged("long").update("master", "aurora", "Name");
}

#[test]
fn a_full_inbox_refuses_what_would_wait_in_it_until_it_drains() {
    let sim = Scenario::with_limits(small_queues(), "master radar").with_aurora("Name", "radar");
    let mut sim = sim.with_signals("master", "radar").with_clocks("master", 1, "radar");
    sim.at(5).send("master", "Signal", &long_text());
    sim.hits("\"radar\"", |sim| sim.at(5).send("master", "Signal", ""));
    sim.hits("max_queued_bytes", |sim| sim.update("master", "aurora", "Name"));
    sim.hits("max_queued_bytes", |sim| sim.delete("master", "aurora"));
    sim.publish_interaction("master", "Forecast");
    sim.send("master", "Forecast", "");
    sim.advance("radar", 5);
    sim.update("master", "aurora", "Name");
    sim.advance("master", 5);
    sim.at(6).send("master", "Signal", "");
}

#[test]
fn an_inbox_is_full_by_the_limit_of_the_server_that_restores_it() {
    for (saving, restoring) in [(small_queues(), Limits::default()), (Limits::default(), small_queues())] {
        let sim = Scenario::with_limits(saving, "master radar");
        let mut old = sim.with_signals("master", "radar").with_clocks("master", 1, "radar");
        old.at(5).send("master", "Signal", &long_text());
        old.advance("radar", 5);
        old.save("master radar");
        let mut sim = Scenario::with_limits(restoring, "master radar");
        sim.saves = old.saves;
        sim.restore("master radar");
        if restoring == small_queues() {
            sim.refuses(RTIinternalError);
        }
        sim.at(5).send("master", "Signal", "");
    }
}

#[test]
fn calls_posted_into_a_save_and_the_copies_of_a_requests_tag() {
    let mut sim =
        super::dialects::sdk(small_queues(), "master radar").with_aurora("Name", "").with_signals("master", "");
    sim.register("master", "Vessel", "borealis");
    sim.hits("max_queued_bytes", |sim| sim.tagged(&long_text()).request_class_values("radar", "Vessel", "Name"));
    sim.request_save("master", "dawn");
    sim.posted(0).send("master", "Signal", &long_text()[..600]);
    sim.hits("max_queued_bytes", |sim| sim.posted(0).send("master", "Signal", &long_text()[..600]));
}

#[test]
fn retractable_messages() {
    let limits = Limits { max_retractable_messages: 1, ..Limits::default() };
    let mut sim = Scenario::with_limits(limits, "master").with_signals("master", "").with_clocks("master", 1, "");
    let [later, earlier] = [9, 5].map(|time| sim.at(time).send("master", "Signal", ""));
    sim.refuses(MessageCanNoLongerBeRetracted).retract("master", earlier);
    sim.retract("master", later);
}

#[test]
fn the_regions_of_a_waiting_interaction_count_towards_its_inbox() {
    let sim = Scenario::with_limits(small_queues(), "master radar").with_signals("master", "radar");
    let mut sim = sim.with_clocks("master", 1, "radar");
    let names = "a b c d e f g h i j k l m n o p q r s t";
    names.split(' ').for_each(|name| sim.place("master", name, &[("East", 0, 9)]));
    sim.at(5).send_in("master", "Signal", names);
    sim.hits("max_queued_bytes", |sim| sim.at(5).send("master", "Signal", ""));
}

#[test]
fn the_work_of_a_request_for_values_in_regions() {
    let limits = Limits { max_request_comparisons: 3, ..Limits::default() };
    let mut sim = Scenario::with_limits(limits, "master radar").with_aurora("Name Wake", "radar");
    sim.place("radar", "sweep", &[("East", 0, 9)]);
    sim.request_values_in("radar", "Vessel", "Name Wake", "sweep");
    sim.register("master", "Vessel", "borealis");
    sim.hits("max_request_comparisons", |sim| sim.request_values_in("radar", "Vessel", "Name Wake", "sweep"));
}
