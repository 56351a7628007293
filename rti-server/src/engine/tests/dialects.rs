//! What differs for Evolved clients, and for the SDK with its posted calls, notices and datagrams.

use rti_fom::Edition;
use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::*;
use rti_proto::partita::notice::Notice;
use rti_proto::{ObjectInstanceHandle, TimeImplementation};

use super::harbour::harbour;
use super::scenario::Scenario;
use super::wiring::Heard;
use crate::engine::Dialect;
use crate::limits::Limits;

fn evolved(federates: &'static str) -> Scenario {
    Scenario::of(harbour(Edition::Evolved, ""), TimeImplementation::Float64, Limits::default()).joined(federates)
}

pub(super) fn sdk(limits: Limits, federates: &'static str) -> Scenario {
    let mut sim = Scenario::with_limits(limits, "");
    sim.dialect = Dialect::Sdk;
    sim.joined(federates)
}

impl Scenario {
    /// The leases that a federate has been given since it was last asked.
    fn leases(&mut self, who: &str) -> Vec<std::ops::Range<u64>> {
        let lease = |notice| if let Notice::Lease(lease) = notice { Some(lease.first..lease.end) } else { None };
        self.notices(who).into_iter().filter_map(lease).collect()
    }

    fn post_registration(&mut self, label: &'static str, leased: u64) {
        self.posted(leased).register("master", "Vessel", label);
        self.instances.insert(label, ObjectInstanceHandle::new(leased));
    }

    /// Takes the refusals that came after their calls.
    fn late_refusals(&mut self, who: &str) -> Vec<String> {
        let taken = self.member(who).heard.extract_if(.., |heard| matches!(heard, Heard::Response(..)));
        let name = |heard| match heard {
            Heard::Response(_, Response::ExceptionData(exception)) => exception.exception_name,
            other => panic!("a posted call was answered with {other:?}"),
        };
        taken.map(name).collect()
    }
}

#[test]
fn an_evolved_flush_ends_in_a_plain_grant_and_has_no_optimistic_time() {
    let mut sim = evolved("master radar").with_clocks("master", 2, "radar");
    sim.flush("radar", 9);
    sim.advance_available("radar", 2);
    sim.hears("radar", &["grant 2", "grant 2"]);
}

#[test]
fn an_evolved_client_is_told_of_owners_one_attribute_at_a_time() {
    let mut sim = evolved("master radar").with_aurora("Name Position", "radar");
    sim.query_owner("radar", "aurora", "Name Position");
    sim.hears("radar", &["owner of aurora Name is master", "owner of aurora Position is master"]);
}

#[test]
fn an_evolved_client_gets_its_own_exception_names_and_its_directive_during_a_save() {
    let mut sim = evolved("master").with_aurora("Name", "");
    sim.refuses_as("InvalidTransportationType").change_transport("master", "aurora", "Name", "unknown");
    sim.join_with("tug", |join| join.dialect = Dialect::Hla4);
    sim.request_save("master", "dawn");
    sim.call("master", SetAutomaticResignDirectiveRequest::default());
    sim.refuses(SaveInProgress).call("tug", SetAutomaticResignDirectiveRequest::default());
}

#[test]
fn the_dimensions_of_a_2010_attribute_serve_its_class() {
    let mut sim = evolved("master radar");
    sim.publish("master", "Vessel", "Name");
    sim.place("master", "quay", &[("East", 0, 10)]);
    sim.place("radar", "sweep", &[("East", 10, 20)]);
    sim.subscribe_in("radar", "Vessel", "Name", "sweep");
    sim.register_in("master", "Vessel", "aurora", "Name", "quay");
    sim.hears("radar", &[]);
    sim.place("radar", "sweep", &[("East", 9, 20)]);
    sim.hears("radar", &["discover aurora as Vessel"]);
}

#[test]
fn only_the_sdk_gets_notices_and_the_names_of_the_models_own_transportations() {
    let mut sim = sdk(Limits::default(), "radar");
    sim.dialect = Dialect::Hla4;
    let mut sim = sim.joined("master tug").with_aurora("Echo Berth", "radar tug");
    sim.update("master", "aurora", "Echo Berth");
    sim.hears("radar", &["reflect aurora Echo by Radio", "reflect aurora Berth by OwnershipOnUpdate"]);
    sim.hears("tug", &["reflect aurora Echo by HLAbestEffort", "reflect aurora Berth"]);
    assert!(matches!(sim.notices("radar")[..], [Notice::Catalog(_), Notice::Lease(_)]));
    assert_eq!(sim.notices("master"), []);
}

#[test]
fn notices_keep_the_sdks_rights_up_to_date() {
    let mut sim = sdk(Limits::default(), "master tug").with_rivals("Position", "tug");
    sim.acquire("tug", "aurora", "Position");
    sim.notices("tug");
    sim.divest("master", "aurora", "Position");
    sim.regulate("tug", 2);
    let [Notice::Ownership(ownership), Notice::TimeState(time)] = &sim.notices("tug")[..] else {
        panic!("other notices")
    };
    let (rights, position) = (ownership.rights.as_ref().unwrap(), vec![sim.attribute("Position").unwrap().get()]);
    assert_eq!((&rights.attributes, &rights.timestamp_ordered), (&position, &position));
    assert_eq!((time.regulating, time.floor), (true, 2f64.to_bits() as i64));
}

#[test]
fn a_posted_call_is_answered_only_if_it_is_refused() {
    let mut sim = sdk(Limits::default(), "master radar").with_aurora("Name", "radar");
    sim.posted(0).update("master", "aurora", "Name");
    sim.hears("radar", &["reflect aurora Name"]);
    sim.refuses(AttributeNotOwned).posted(0).update("radar", "aurora", "Name");
    assert!(sim.details.starts_with("updateAttributeValues: "), "{}", sim.details);
}

#[test]
fn leased_numbers_make_handles_once_each_and_in_rising_order() {
    let mut sim = sdk(Limits::default(), "master radar").with_aurora("Position", "radar").with_clocks("master", 1, "");
    let (own, other) = (sim.leases("master").remove(0), sim.leases("radar").remove(0));
    sim.post_registration("borealis", own.start + 1);
    for spent in [own.start, own.start + 1, other.start] {
        sim.refuses(RTIinternalError).posted(spent).register("master", "Vessel", "corona");
    }
    sim.posted(own.start + 2).at(5).update("master", "borealis", "Position");
    let retraction = rti_proto::MessageRetractionHandle::new(sim.member("master").handle, own.start + 2);
    sim.retract("master", Some(retraction));
    sim.hears(
        "radar",
        &["discover borealis as Vessel", "reflect borealis Position unordered at 5", "retraction by master"],
    );
    let next = sim.leases("master").remove(0);
    assert!(next.start >= other.end && next.start > sim.instance("aurora").unwrap().get());
    sim.post_registration("corona", next.start);
}

#[test]
fn calls_posted_into_a_save_are_made_after_it_and_again_after_its_restore() {
    let mut sim = sdk(Limits::default(), "master radar").with_aurora("Name", "radar");
    let lease = sim.leases("master").remove(0);
    sim.request_save("radar", "dawn");
    sim.post_registration("borealis", lease.start);
    sim.posted(0).update("master", "borealis", "Name");
    sim.posted(0).update("master", "borealis", "Wake");
    sim.hears("radar", &["save dawn"]);
    sim.complete_save("master radar");
    let made = ["discover borealis as Vessel", "reflect borealis Name"];
    sim.hears("radar", &[&["saved"], &made[..]].concat());
    assert_eq!(sim.late_refusals("master"), ["AttributeNotOwned"]);

    sim.request_restore("master", "dawn");
    sim.posted(0).update("master", "aurora", "Name=undone");
    sim.skip_callbacks();
    sim.complete_restore("master radar");
    sim.hears("radar", &[&["restored"], &made[..]].concat());
    // The refusal's number belongs to a call that was answered long ago, perhaps in another session.
    assert_eq!(sim.late_refusals("master"), [""; 0]);
    sim.refuses(RTIinternalError).posted(lease.start + 1).register("master", "Vessel", "corona");
}

#[test]
fn a_restore_gives_the_sdk_its_whole_state_again() {
    let mut sim = sdk(Limits::default(), "master").with_aurora("Name", "");
    sim.save("master");
    sim.notices("master");
    sim.restore("master");
    use Notice::*;
    let notices = sim.notices("master");
    let [Catalog(_), Restored(restored), Lease(_), TimeState(_), Publication(_), Ownership(_)] = &notices[..] else {
        panic!("{notices:?}")
    };
    assert_eq!(restored.known_instances[0].object_instance, sim.instance("aurora").unwrap().get());
}

#[test]
fn calls_posted_into_a_failed_restore_or_before_a_resign_are_still_made() {
    let mut sim = sdk(Limits::default(), "master radar").with_aurora("Name", "radar");
    sim.save("master radar");
    sim.request_restore("master", "dawn");
    sim.posted(0).update("master", "aurora", "Name=1");
    sim.skip_callbacks();
    sim.call("radar", AbortFederationRestoreRequest {});
    sim.hears("radar", &["not restored RESTORE_ABORTED", "reflect aurora Name=1"]);
    sim.request_save("radar", "dusk");
    sim.posted(0).update("master", "aurora", "Name=2");
    sim.resign("master", ResignAction::DeleteObjects);
    sim.hears(
        "radar",
        &["save dusk", "not saved FEDERATE_RESIGNED_DURING_SAVE", "reflect aurora Name=2", "remove aurora"],
    );
}

#[test]
fn a_save_that_is_posted_into_another_begins_when_that_one_ends() {
    let mut sim = sdk(Limits::default(), "master");
    sim.request_save("master", "dawn");
    sim.posted(0).request_save("master", "dusk");
    sim.complete_save("master");
    sim.hears("master", &["save dawn", "saved", "save dusk"]);
}

#[test]
fn a_datagram_is_never_answered_and_is_dropped_if_anything_is_wrong() {
    let mut sim = sdk(Limits::default(), "master radar").with_aurora("Wake", "radar");
    sim.as_datagram().update("master", "aurora", "Wake");
    sim.as_datagram().update("master", "unknown", "Wake");
    sim.as_datagram().delete("master", "aurora");
    sim.request_save("radar", "dawn");
    sim.as_datagram().update("master", "aurora", "Wake");
    sim.complete_save("master radar");
    sim.hears("radar", &["reflect aurora Wake by HLAbestEffort", "save dawn", "saved"]);
}

#[test]
fn only_what_may_be_late_or_lost_leaves_as_a_datagram() {
    let mut sim = sdk(Limits::default(), "master radar pilot");
    sim.dialect = Dialect::Hla4;
    let mut sim = sim.joined("tug").with_aurora("Name Wake", "radar pilot tug").with_clocks("master", 1, "pilot");
    sim.advance("pilot", 5);
    sim.update("master", "aurora", "Wake");
    sim.update("master", "aurora", "Name");
    sim.at(2).update("master", "aurora", "Wake");
    for (who, expected) in [("radar", [true, false, false]), ("pilot", [false; 3]), ("tug", [false; 3])] {
        let callbacks = sim.member(who).heard.iter().filter(|heard| heard.callback().is_some());
        assert_eq!(Vec::from_iter(callbacks.map(|heard| matches!(heard, Heard::BestEffort(_)))), expected, "{who}");
    }
}
