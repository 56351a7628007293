//! Object management: names, discovery, deletion, scope and requests for values.

use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::*;

use super::scenario::Scenario;
use super::verbs::PRIVILEGE;

#[test]
fn o1_a_name_goes_to_the_first_who_asks() {
    let mut sim = Scenario::new("master tug");
    sim.refuses(IllegalName).reserve("master", "");
    sim.refuses(IllegalName).reserve("master", "HLAboat");
    sim.reserve("master", "Aurora");
    sim.reserve("tug", "Aurora");
    sim.publish("master", "Vessel", "Name");
    sim.register_named("master", "Vessel", "Aurora");
    sim.release_name("master", "Aurora");
    sim.reserve("tug", "Aurora");
    sim.hears("master", &["reserved Aurora"]);
    sim.hears("tug", &["not reserved Aurora", "not reserved Aurora"]);
}

#[test]
fn o2_several_names_are_reserved_or_released_all_or_nothing() {
    let mut sim = Scenario::new("master tug");
    sim.refuses(NameSetWasEmpty).reserve_all("tug", "");
    sim.reserve("master", "Aurora");
    sim.reserve_all("tug", "Aurora Borealis");
    sim.reserve_all("tug", "Borealis Corona");
    sim.hears("tug", &["reserved none Aurora Borealis", "reserved all Borealis Corona"]);
    sim.refuses(ObjectInstanceNameNotReserved).release_name("tug", "Aurora");
    let object_instance_names = vec!["Borealis".into(), "Aurora".into()];
    sim.refuses(ObjectInstanceNameNotReserved)
        .call("tug", ReleaseMultipleObjectInstanceNamesRequest { object_instance_names });
}

#[test]
fn o3_o4_a_reserved_name_serves_one_instance_at_a_time() {
    let mut sim = Scenario::new("master tug").with_rivals("Name", "tug");
    let made = sim.call("tug", GetObjectInstanceNameRequest { object_instance: sim.instance("aurora") }).result;
    assert!(made.starts_with("HLA"), "{made}");
    sim.reserve("master", "Corona");
    sim.refuses(ObjectInstanceNameNotReserved).register_named("tug", "Vessel", "Corona");
    sim.register_named("master", "Vessel", "Corona");
    let first = sim.instance("Corona");
    sim.refuses(ObjectInstanceNameInUse).register_named("master", "Vessel", "Corona");
    sim.delete("master", "Corona");
    sim.reserve("tug", "Corona");
    sim.hears("tug", &["discover Corona as Vessel", "remove Corona", "not reserved Corona"]);
    sim.register_named("master", "Vessel", "Corona");
    assert_ne!(sim.instance("Corona"), first);
}

#[test]
fn o5_the_registrant_owns_what_it_publishes_at_that_class() {
    let mut sim = Scenario::new("master");
    sim.publish("master", "Vessel", "Position");
    sim.publish("master", "Ferry", "Name");
    sim.register("master", "Ferry", "aurora");
    sim.query_owner("master", "aurora", "Name Position");
    sim.hears("master", &["owner of aurora Name is master", "owner of aurora Position is nobody"]);
    let known = sim.call("master", GetKnownObjectClassHandleRequest { object_instance: sim.instance("aurora") });
    assert_eq!(known.result, sim.class("Ferry"));
}

#[test]
fn o6_o9_o10_the_closest_subscribed_class_becomes_the_known_one_for_good() {
    let mut sim = Scenario::new("master radar tug");
    sim.subscribe("radar", "Vessel", "Name");
    sim.subscribe("radar", "Hydrofoil", "Name");
    sim.subscribe("tug", "Vessel", "Name");
    sim.subscribe("tug", "Ferry", "Passengers");
    sim.publish("master", "Ferry", "Name Passengers");
    sim.register("master", "Ferry", "aurora");
    sim.subscribe("radar", "Ferry", "Passengers");
    sim.update("master", "aurora", "Name Passengers");
    sim.update("master", "aurora", "Passengers");
    sim.hears("radar", &["discover aurora as Vessel", "reflect aurora Name"]);
    sim.hears("tug", &["discover aurora as Ferry", "reflect aurora Passengers", "reflect aurora Passengers"]);
}

#[test]
fn o7_o8_discovery_needs_an_owned_attribute_at_the_candidate_class() {
    let mut sim = Scenario::new("master radar tug");
    sim.publish("master", "Ferry", "Name");
    sim.register("master", "Ferry", "aurora");
    for who in ["radar", "tug"] {
        sim.subscribe(who, "Ferry", "Passengers");
        sim.subscribe(who, "Vessel", "Name");
    }
    sim.hears("radar tug", &[]);
    sim.unsubscribe_class("tug", "Ferry");
    sim.publish("master", "Ferry", "Passengers");
    sim.acquire("master", "aurora", "Passengers");
    sim.hears("tug", &["discover aurora as Vessel"]);
    sim.hears("radar", &["discover aurora as Ferry"]);
}

#[test]
fn o11_o12_a_late_subscriber_hears_from_discovery_to_removal_and_no_old_values() {
    let mut sim = Scenario::new("master radar tug").with_aurora("Name", "");
    sim.update("master", "aurora", "Name=old");
    sim.subscribe("radar", "Vessel", "Name");
    sim.update("master", "aurora", "Name=new");
    sim.tagged("sunk").delete("master", "aurora");
    sim.subscribe("tug", "Vessel", "Name");
    sim.hears("radar", &["discover aurora as Vessel", "reflect aurora Name=new", "remove aurora 'sunk'"]);
    sim.hears("tug", &[]);
}

#[test]
fn o15_only_the_owner_of_the_privilege_deletes() {
    let mut sim = Scenario::new("master tug").with_rivals("Name", "tug");
    sim.divest("master", "aurora", "Name");
    sim.acquire("tug", "aurora", "Name");
    sim.refuses(DeletePrivilegeNotHeld).delete("tug", "aurora");
    sim.delete("master", "aurora");
    sim.refuses(ObjectInstanceNotKnown).delete("master", "aurora");
    sim.refuses(ObjectInstanceNotKnown).update("tug", "aurora", "Name");
}

#[test]
fn o16_a_timestamped_delete_cuts_each_receivers_updates_at_its_time() {
    let mut sim =
        Scenario::new("master radar tug").with_aurora("Position", "radar tug").with_clocks("master", 1, "radar");
    sim.at(7).update("master", "aurora", "Position");
    sim.at(3).update("master", "aurora", "Position");
    sim.skip_callbacks();
    sim.at(5).delete("master", "aurora");
    sim.hears("tug", &["remove aurora unordered at 5"]);
    let object_instance_name =
        sim.call("radar", GetObjectInstanceNameRequest { object_instance: sim.instance("aurora") }).result;
    assert_eq!(
        sim.call("radar", GetObjectInstanceHandleRequest { object_instance_name }).result,
        sim.instance("aurora")
    );
    sim.advance("master", 9);
    sim.advance("radar", 9);
    sim.hears("radar", &["reflect aurora Position at 3", "remove aurora at 5", "grant 9"]);
}

#[test]
fn o17_a_local_delete_is_for_a_federate_with_no_stake() {
    let mut sim = Scenario::new("master tug").with_rivals("Name", "tug");
    sim.refuses(FederateOwnsAttributes).local_delete("master", "aurora");
    sim.acquire("tug", "aurora", "Name");
    sim.refuses(OwnershipAcquisitionPending).local_delete("tug", "aurora");
    sim.cancel_acquisition("tug", "aurora", "Name");
    sim.unsubscribe_class("tug", "Vessel");
    sim.skip_callbacks();
    sim.local_delete("tug", "aurora");
    sim.refuses(ObjectInstanceNotKnown).local_delete("tug", "aurora");
    sim.delete("master", "aurora");
    sim.hears("master tug", &[]);
}

#[test]
fn o18_o10_after_a_local_delete_the_instance_is_discovered_and_reflected_as_its_new_class() {
    let mut sim = Scenario::new("master radar").with_clocks("master", 1, "radar");
    sim.publish("master", "Ferry", "Position Passengers");
    sim.register("master", "Ferry", "aurora");
    sim.subscribe("radar", "Vessel", "Position");
    sim.subscribe("radar", "Ferry", "Passengers");
    sim.at(2).update("master", "aurora", "Position");
    sim.local_delete("radar", "aurora");
    sim.flush("radar", 0);
    sim.hears("radar", &["discover aurora as Vessel", "discover aurora as Ferry", "flushed to 0 hoping for 0"]);
}

#[test]
fn o19_each_owner_is_asked_for_its_own_values() {
    let mut sim = Scenario::new("master tug radar").with_rivals("Name Position", "tug");
    sim.divest("master", "aurora", "Position");
    sim.acquire("tug", "aurora", "Position");
    sim.publish("master", "Ferry", "Name");
    sim.register("master", "Ferry", "borealis");
    sim.skip_callbacks();
    sim.refuses(ObjectInstanceNotKnown).request_values("radar", "aurora", "Name");
    sim.tagged("now").request_values("tug", "aurora", "Name Position");
    sim.request_class_values("radar", "Vessel", "Name Position Wake");
    sim.hears("master", &["provide aurora Name 'now'", "provide aurora Name", "provide borealis Name"]);
    sim.hears("tug", &["provide aurora Position"]);
}

#[test]
fn o20_auto_provide_asks_for_what_a_discoverer_has_in_scope() {
    let mut sim = Scenario::with_switches("autoProvide", "master radar").with_aurora("Name Position", "");
    sim.subscribe("radar", "Vessel", "Name Wake");
    sim.subscribe("radar", "Vessel", "Position");
    sim.hears("master", &["provide aurora Name"]);
}

#[test]
fn o28_o29_scope_advice_reports_each_change_but_the_federates_own_unsubscribe() {
    let mut sim = Scenario::with_switches("attributeScopeAdvisory", "master radar").with_aurora("Name Position", "");
    sim.subscribe("radar", "Vessel", "Name Position Wake");
    sim.hears("radar", &["discover aurora as Vessel", "in scope aurora Name Position"]);
    sim.divest("master", "aurora", "Name");
    sim.acquire("master", "aurora", "Name");
    sim.hears("radar", &["out of scope aurora Name", "in scope aurora Name"]);
    sim.unsubscribe("radar", "Vessel", "Position");
    sim.delete("master", "aurora");
    sim.hears("radar", &["remove aurora"]);
}

#[test]
fn o30_the_owner_is_told_of_the_first_and_the_last_subscriber_and_so_is_a_new_owner() {
    let mut sim = Scenario::with_switches("attributeRelevanceAdvisory", "master tug radar").with_aurora("Name", "");
    sim.subscribe("radar", "Vessel", "Name");
    sim.subscribe("tug", "Vessel", "Name");
    sim.hears("master", &["start updating aurora Name"]);
    sim.publish("tug", "Vessel", "Name");
    sim.acquire("tug", "aurora", "Name");
    sim.skip_callbacks();
    sim.divest("master", "aurora", "Name");
    sim.hears("tug", &["acquired aurora Name", "start updating aurora Name"]);
    sim.unsubscribe_class("radar", "Vessel");
    sim.hears("tug", &["stop updating aurora Name"]);
    sim.hears("master", &[]);
}

#[test]
fn o30_a_resigning_owners_subscription_is_no_demand_on_its_successor() {
    let sim = Scenario::with_switches("attributeRelevanceAdvisory", "master tug");
    let mut sim = sim.with_rivals("Name", "master tug");
    sim.acquire("tug", "aurora", &format!("Name {PRIVILEGE}"));
    sim.resign("master", ResignAction::UnconditionallyDivestAttributes);
    sim.hears("tug", &["acquired aurora HLAprivilegeToDeleteObject Name"]);
}

#[test]
fn o31_the_owner_is_told_the_highest_rate_that_is_wanted() {
    let mut sim = Scenario::with_switches("attributeRelevanceAdvisory", "master tug radar").with_aurora("Wake", "");
    sim.refuses(InvalidUpdateRateDesignator).subscribe_at_rate("radar", "Vessel", "Wake", "Brisk");
    sim.subscribe_at_rate("radar", "Vessel", "Wake", "Slow");
    sim.subscribe_at_rate("tug", "Vessel", "Wake", "Fast");
    sim.subscribe_at_rate("radar", "Vessel", "Wake", "HLAdefault");
    let told =
        ["start updating aurora Wake at Slow", "start updating aurora Wake at Fast", "start updating aurora Wake"];
    sim.hears("master", &told);
    let (object_instance, attribute) = (sim.instance("aurora"), sim.attribute("Wake"));
    assert_eq!(sim.call("tug", GetUpdateRateValueForAttributeRequest { object_instance, attribute }).result, 10.0);
}
