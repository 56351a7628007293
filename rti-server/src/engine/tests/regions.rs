//! Data distribution management.

use rti_fom::Module;
use rti_proto::ExceptionKind::*;
use rti_proto::fedpro::*;

use super::scenario::Scenario;
use crate::engine::Model;

type Ranges<'a> = &'a [(&'a str, u32, u32)];

/// The master has the region `quay`, which the radar's `sweep` overlaps and its `offing` does not.
fn charted(switches: &str) -> Scenario {
    let mut sim = Scenario::with_switches(switches, "master radar").with_signals("master", "");
    sim.publish("master", "Vessel", "Name Position");
    sim.place("master", "quay", &[("East", 0, 10)]);
    sim.place("radar", "sweep", &[("East", 5, 20)]);
    sim.place("radar", "offing", &[("East", 50, 60)]);
    sim
}

/// Whether an instance of the class that is updated in one region is discovered from the other.
fn meet(class: &str, sent: Ranges<'_>, wanted: Ranges<'_>) -> bool {
    let mut sim = Scenario::new("master radar");
    sim.publish("master", class, "Name");
    sim.place("master", "sent", sent);
    sim.place("radar", "wanted", wanted);
    sim.subscribe_in("radar", class, "Name", "wanted");
    sim.register_in("master", class, "aurora", "Name", "sent");
    !sim.callbacks("radar").is_empty()
}

#[test]
fn x1_a_range_is_not_empty_and_ends_within_its_dimension() {
    let mut sim = charted("");
    for (lower, upper) in [(5, 5), (6, 5), (0, 101)] {
        sim.refuses(InvalidRangeBound).set_range("master", "quay", "East", lower, upper);
    }
    sim.set_range("master", "quay", "East", 99, 100);
    let (region, dimension) = (sim.region("quay"), sim.dimension("East"));
    assert_eq!(
        sim.call("master", GetRangeBoundsRequest { region, dimension }).result,
        Some(RangeBounds { lower: 99, upper: 100 })
    );
}

#[test]
fn x2_a_range_excludes_its_upper_end() {
    assert!(meet("Vessel", &[("East", 0, 10)], &[("East", 9, 12)]));
    assert!(!meet("Vessel", &[("East", 0, 10)], &[("East", 10, 15)]));
    assert!(!meet("Vessel", &[("East", 10, 15)], &[("East", 0, 10)]));
}

#[test]
fn x3_regions_must_share_a_dimension_and_overlap_in_all_that_they_share() {
    assert!(meet("Vessel", &[("East", 0, 10), ("North", 0, 10)], &[("East", 0, 10)]));
    assert!(!meet("Vessel", &[("East", 0, 10), ("North", 0, 10)], &[("East", 0, 10), ("North", 20, 30)]));
    assert!(!meet("Vessel", &[("East", 0, 10)], &[("North", 0, 10)]));
}

#[test]
fn x4_an_omitted_dimension_takes_its_default_range_and_no_dimensions_meet_nothing() {
    assert!(meet("Ferry", &[("East", 0, 10)], &[("East", 0, 10), ("Depth", 2, 5)]));
    assert!(!meet("Ferry", &[("East", 0, 10)], &[("East", 0, 10), ("Depth", 3, 5)]));
    assert!(!meet("Ferry", &[], &[("East", 0, 10)]));
}

#[test]
fn x4_a_default_range_that_a_later_module_gives_a_class_counts_at_once() {
    let mut sim = charted("");
    sim.place("radar", "northern", &[("North", 0, 10)]);
    sim.subscribe_in("radar", "Vessel", "Name", "northern");
    sim.register_in("master", "Vessel", "aurora", "Name", "quay");
    sim.hears("radar", &[]);
    let soundings = r#"<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025"><objects>
        <objectClass><name>HLAobjectRoot</name>
          <objectClass><name>Vessel</name><dimensions><dimension>Depth</dimension></dimensions></objectClass>
        </objectClass></objects></objectModel>"#;
    let (old, modules) = (sim.federation.model(), vec![Module::parse("soundings.xml", soundings).unwrap()]);
    let grown = Model::new(old.fom.merge(modules, &Default::default()).unwrap(), old.edition).unwrap();
    sim.join_with("sonar", |join| join.model = Some(grown));
    sim.hears("radar", &["discover aurora as Vessel"]);
}

#[test]
fn x5_the_default_region_meets_every_region() {
    let mut sim = charted("");
    sim.listen_in("radar", "Signal", "offing");
    sim.send("master", "Signal", "");
    sim.subscribe("radar", "Vessel", "Name");
    sim.register_in("master", "Vessel", "aurora", "Name", "quay");
    sim.hears("radar", &["receive Signal", "discover aurora as Vessel"]);
}

#[test]
fn x6_the_default_region_returns_when_the_last_association_ends() {
    let mut sim = charted("");
    sim.subscribe_in("radar", "Vessel", "Name", "offing");
    sim.register_in("master", "Vessel", "aurora", "Name", "quay");
    sim.hears("radar", &[]);
    sim.unassociate("master", "aurora", "Name", "quay");
    sim.hears("radar", &["discover aurora as Vessel"]);
}

#[test]
fn x7_a_regional_subscription_decides_while_it_lasts_and_leaves_the_plain_one() {
    let mut sim = charted("").with_signals("", "radar");
    sim.listen_in("radar", "Signal", "offing");
    sim.send_in("master", "Signal", "quay");
    sim.subscribe("radar", "Vessel", "Name");
    sim.subscribe_in("radar", "Vessel", "Name", "offing");
    sim.register_in("master", "Vessel", "aurora", "Name", "quay");
    sim.hears("radar", &[]);
    sim.stop_listening_in("radar", "Signal", "offing");
    sim.send_in("master", "Signal", "quay");
    sim.unsubscribe_in("radar", "Vessel", "Name", "offing");
    sim.subscribe_in("radar", "Vessel", "Name", "sweep");
    sim.unsubscribe_class("radar", "Vessel");
    sim.update("master", "aurora", "Name");
    sim.hears("radar", &["receive Signal", "discover aurora as Vessel", "reflect aurora Name"]);
}

#[test]
fn x8_ranges_take_effect_together_at_the_commit() {
    let mut sim = charted("attributeScopeAdvisory");
    sim.subscribe_in("radar", "Vessel", "Name", "sweep offing");
    sim.register_in("master", "Vessel", "aurora", "Name", "quay");
    sim.skip_callbacks();
    sim.set_range("radar", "sweep", "East", 70, 80);
    sim.update("master", "aurora", "Name");
    sim.set_range("radar", "offing", "East", 0, 5);
    sim.commit("radar", "sweep offing");
    sim.hears("radar", &["reflect aurora Name"]);
}

#[test]
fn x9_a_region_needs_all_its_ranges_and_a_commit() {
    let mut sim = charted("");
    sim.refuses(InvalidDimensionHandle).create_region("master", "draft", "East unknown");
    sim.create_region("master", "draft", "East North");
    sim.set_range("master", "draft", "East", 0, 5);
    sim.refuses(RegionDoesNotContainSpecifiedDimension).set_range("master", "draft", "Depth", 0, 5);
    sim.set_range("master", "quay", "East", 1, 2);
    sim.refuses(InvalidRegion).commit("master", "quay draft");
    sim.refuses(InvalidRegion).send_in("master", "Signal", "draft");
    sim.refuses(InvalidRegion).subscribe_in("master", "Vessel", "Name", "unknown");
}

#[test]
fn x10_a_region_is_its_creators_and_must_suit_the_class() {
    let mut sim = charted("").with_aurora("Name", "");
    sim.place("master", "deep", &[("Depth", 0, 5)]);
    for (region, refusal) in [("deep", InvalidRegionContext), ("sweep", RegionNotCreatedByThisFederate)] {
        sim.refuses(refusal).register_in("master", "Vessel", "borealis", "Name", region);
        sim.refuses(refusal).associate("master", "aurora", "Name", region);
        sim.refuses(refusal).subscribe_in("master", "Vessel", "Name", region);
        sim.refuses(refusal).listen_in("master", "Signal", region);
        sim.refuses(refusal).send_in("master", "Signal", region);
        sim.refuses(refusal).request_values_in("master", "Vessel", "Name", region);
    }
    sim.refuses(RegionNotCreatedByThisFederate).set_range("master", "sweep", "East", 0, 1);
    sim.refuses(RegionNotCreatedByThisFederate).commit("master", "sweep");
    sim.refuses(RegionNotCreatedByThisFederate).delete_region("master", "sweep");
    sim.refuses(AttributeNotPublished).register_in("master", "Vessel", "borealis", "Wake", "quay");
}

#[test]
fn x11_a_region_in_use_cannot_be_deleted() {
    let mut sim = charted("");
    sim.register_in("master", "Vessel", "aurora", "Name", "quay");
    let (interaction_class, regions) = (sim.interaction("Signal"), sim.set("sweep", Scenario::region));
    sim.call("radar", SubscribeInteractionClassWithRegionsRequest { interaction_class, regions, active: false });
    sim.refuses(RegionInUseForUpdateOrSubscription).delete_region("master", "quay");
    sim.refuses(RegionInUseForUpdateOrSubscription).delete_region("radar", "sweep");
    sim.delete("master", "aurora");
    sim.stop_listening_in("radar", "Signal", "sweep");
    sim.delete_region("master", "quay");
    sim.delete_region("radar", "sweep");
    sim.refuses(InvalidRegion).delete_region("radar", "sweep");
}

#[test]
fn x12_regions_add_up_and_an_empty_set_is_no_region() {
    let mut sim = charted("").with_aurora("Name", "");
    sim.subscribe_in("radar", "Vessel", "Name", "");
    sim.listen_in("radar", "Signal", "");
    sim.send("master", "Signal", "");
    sim.listen("radar", "Signal");
    sim.send_in("master", "Signal", "");
    sim.hears("radar", &[]);
    sim.place("master", "roads", &[("East", 90, 99)]);
    for (sent, wanted) in [("quay", "sweep"), ("roads", "offing")] {
        sim.associate("master", "aurora", "Name", sent);
        sim.subscribe_in("radar", "Vessel", "Name", wanted);
    }
    sim.update("master", "aurora", "Name");
    sim.hears("radar", &["discover aurora as Vessel", "reflect aurora Name"]);
}

#[test]
fn x13_overlap_is_judged_once_when_the_message_is_sent() {
    let mut sim = charted("").with_clocks("master", 1, "radar");
    sim.place("master", "roads", &[("East", 0, 99)]);
    sim.listen_in("radar", "Signal", "sweep offing");
    sim.at(2).send_in("master", "Signal", "quay roads");
    sim.place("radar", "sweep", &[("East", 70, 80)]);
    sim.at(3).send_in("master", "Signal", "quay");
    sim.place("radar", "offing", &[("East", 0, 9)]);
    sim.flush("radar", 0);
    sim.hears("radar", &["receive Signal at 2", "flushed to 0 hoping for 0"]);
}

#[test]
fn x13_o36_a_queued_interaction_falls_back_to_a_superclass_only_where_that_overlaps() {
    for (region, told) in [("sweep", &["receive Signal", "grant 1"][..]), ("offing", &["grant 1"])] {
        let mut sim = charted("").with_clocks("", 0, "radar");
        sim.publish_interaction("master", "Mayday");
        sim.listen("radar", "Mayday");
        sim.listen_in("radar", "Signal", region);
        sim.send_in("master", "Mayday", "quay");
        sim.stop_listening("radar", "Mayday");
        sim.advance("radar", 1);
        sim.hears("radar", told);
    }
}

#[test]
fn x14_a_commit_causes_discovery_and_advice_but_no_removal() {
    let mut sim = charted("attributeScopeAdvisory attributeRelevanceAdvisory");
    sim.subscribe_in("radar", "Vessel", "Name", "offing");
    sim.register_in("master", "Vessel", "aurora", "Name", "quay");
    sim.place("master", "quay", &[("East", 59, 70)]);
    sim.place("radar", "offing", &[("East", 50, 59)]);
    sim.hears("radar", &["discover aurora as Vessel", "in scope aurora Name", "out of scope aurora Name"]);
    sim.hears("master", &["start updating aurora Name", "stop updating aurora Name"]);
}

#[test]
fn x15_a_distant_subscriber_neither_discovers_nor_asks() {
    let mut sim = charted("");
    sim.subscribe_in("radar", "Vessel", "Name", "offing");
    sim.register_in("master", "Vessel", "aurora", "Name", "quay");
    sim.tagged("far").request_values_in("radar", "Vessel", "Name", "offing");
    sim.tagged("near").request_values_in("radar", "Vessel", "Name", "sweep");
    sim.hears("radar", &[]);
    sim.hears("master", &["provide aurora Name 'near'"]);
}

#[test]
fn x16_regions_are_conveyed_as_they_were_sent_to_a_receiver_that_asks() {
    let mut sim = charted("").joined("tug").with_signals("", "radar tug").with_clocks("", 0, "radar");
    sim.call("radar", SetConveyRegionDesignatorSetsSwitchRequest { value: true });
    sim.send_in("master", "Signal", "quay");
    sim.send("master", "Signal", "");
    sim.place("master", "quay", &[("East", 30, 40)]);
    sim.advance("radar", 1);
    sim.hears("radar", &["receive Signal in {East 0..10}", "receive Signal in the default region", "grant 1"]);
    sim.hears("tug", &["receive Signal", "receive Signal"]);
}
