//! The merge rules of both editions.

use rti_fom::ErrorKind::Inconsistent;
use rti_fom::{Edition, Fom, Kind, MergeOptions, Module, Order, Sharing};

use crate::build::*;

fn port() -> Fom {
    create(&[harbour()]).unwrap()
}

#[test]
fn a_join_appends_and_leaves_the_old_model_and_its_ids_alone() {
    let before = port();
    let old_ids = ids(&before);
    let after = before.merge(vec![pilotage()], &MergeOptions::default().supplier("pilot station")).unwrap();
    assert_eq!(ids(&before), old_ids);
    assert!(ids(&after).iter().zip(&old_ids).all(|(new, old)| new.starts_with(old)));
    assert_eq!(crate::corpus::counts(&after), [3, 5, 1, 2, 9, 1]);
    let modules: Vec<_> = after.modules().iter().map(|module| (module.designator(), module.supplier())).collect();
    assert_eq!(modules, [("harbour.xml", None), ("pilotage.xml", Some("pilot station"))]);
    assert_eq!(after.modules()[1].source(), PILOTAGE.as_bytes());
    let vessel = &after.object_classes()[after.find_object_class("Vessel").unwrap().index()];
    assert_eq!(vessel.directed_interactions(), [after.find_interaction_class("Hail").unwrap()]);
    assert_eq!(
        (before.datatype("Status").unwrap().parts().len(), after.datatype("Status").unwrap().parts().len()),
        (4, 5)
    );
    assert_eq!(after.switch("nonRegulatedGrant"), Some(false));
}

#[test]
fn a_refused_join_leaves_no_trace() {
    let fom = port();
    let stored = serde_json::to_string(&fom).unwrap();
    let bad = hla4("bad.xml", &objects(&scaffolding("Vessel", &attribute("Name", "HLAoctet"))));
    assert!(fom.merge(vec![pilotage(), bad], &MergeOptions::default()).is_err());
    assert_eq!(serde_json::to_string(&fom).unwrap(), stored);
    assert_eq!(fom.diff(&port()), []);
}

#[test]
fn repeated_modules_add_nothing() {
    let again = Module::parse("C:\\foms\\copy.xml", HARBOUR).unwrap();
    assert_eq!(create(&[harbour(), again.clone()]).unwrap().modules().len(), 1);
    assert_eq!(join(&port(), again).unwrap().modules().len(), 1);
    let resaved = join(&port(), Module::parse("harbour.xml", HARBOUR.replace('\n', "\r\n")).unwrap()).unwrap();
    assert_eq!((resaved.modules().len(), warnings(&resaved), resaved.diff(&port())), (2, String::new(), vec![]));
}

#[test]
fn evolved_modules_add_subclasses_but_no_members() {
    let tug = objects(&scaffolding("Vessel", &class("Tug", &attribute("Pull", "HLAfloat32BE"))));
    assert!(join(&port(), evolved("tug.xml", &tug)).unwrap().find_object_class("Vessel.Tug").is_some());

    let flag = objects(&class("Vessel", &attribute("Flag", "HLAASCIIstring")));
    let sides = ["no new attribute", "harbour.xml:18: defined here", "flag.xml:1: adds `Flag`"];
    assert_refused(join(&port(), evolved("flag.xml", &flag)), Inconsistent, &sides);
    assert!(join(&port(), hla4("flag.xml", &flag)).is_ok());
    let rules = |edition| MergeOptions::default().rules(edition);
    assert!(port().merge(vec![evolved("flag.xml", &flag)], &rules(Edition::Hla4)).is_ok());
    assert_refused(port().merge(vec![hla4("flag.xml", &flag)], &rules(Edition::Evolved)), Inconsistent, &sides);

    let parameter = interaction("Hail", &named("parameter", "Test", ""));
    assert_refused(
        join(&port(), evolved("a.xml", &parameter)),
        Inconsistent,
        &["no new parameter", "did you mean `Text`?"],
    );
    assert_refused(
        create(&[evolved("a.xml", &objects(&attribute("Id", "HLAoctet")))]),
        Inconsistent,
        &["`HLAobjectRoot`"],
    );
}

#[test]
fn a_regular_class_takes_the_place_of_scaffolding() {
    let first = create(&[evolved("tug.xml", &objects(&scaffolding("Vessel", &class("Tug", ""))))]).unwrap();
    let vessel = first.find_object_class("Vessel").unwrap().index();
    assert_eq!(first.object_classes()[vessel].sharing(), None);
    let second = join(&first, harbour()).unwrap();
    let class = &second.object_classes()[vessel];
    assert_eq!((class.sharing(), class.attributes().len()), (Some(Sharing::PublishSubscribe), 2));
    assert_eq!(second.origin(class.definition()).file, "harbour.xml");
}

#[test]
fn what_one_side_omits_comes_from_the_other() {
    let bare = evolved("bare.xml", &objects(&class("Buoy", &named("attribute", "Light", ""))));
    let full = evolved(
        "full.xml",
        &objects(&class("Buoy", &named("attribute", "Light", "<dataType>HLAboolean</dataType><order>Receive</order>"))),
    );
    let fom = join(&create(&[bare]).unwrap(), full).unwrap();
    let light = fom.attributes().last().unwrap();
    assert_eq!((light.datatype(), light.order()), (Some("HLAboolean"), Order::Receive));
}

#[test]
fn whatever_changes_bytes_or_routing_is_refused_with_both_sides() {
    let changes = [
        ("<dataType>HLAunicodeString<", "<dataType>HLAASCIIstring<", "attribute `HLAobjectRoot.Vessel.Name`"),
        ("<order>TimeStamp<", "<order>Receive<", "different `order`"),
        ("<transportation>HLAbestEffort<", "<transportation>Radio<", "interaction class `HLAinteractionRoot.Hail`"),
        ("<dimension>Basin<", "<dimension>HLAfederate<", "different `dimensions`"),
        ("<upperBound>8<", "<upperBound>9<", "dimension `Basin`"),
        ("[0..4)", "Excluded", "different `value`"),
        ("<reliable>No<", "<reliable>Yes<", "transportation `Radio`"),
        ("<rate>0.5<", "<rate>2<", "update rate `Slow`"),
        ("<endian>Big<", "<endian>Little<", "basic representation `Word`"),
        (">HLAfloat32BE<", ">HLAfloat32LE<", "simple datatype `Knots`"),
        (">Dynamic<", ">4<", "array `Route`"),
        (">Longitude<", ">Height<", "field 2 is `Height`"),
        ("<name>Speed</name><dataType>Knots<", "<name>Speed</name><dataType>Degrees<", "field `Course.Speed`"),
        ("<value>3<", "<value>9<", "`Towed` for `9`"),
        ("<dataType>Word<", "<dataType>Knots<", "alternative `Motion.Berth`"),
        ("<enumerator><name>Adrift</name><value>0</value></enumerator>", "", "lacks `Adrift`"),
    ];
    for (old, new, message) in changes {
        let changed = Module::parse("changed.xml", HARBOUR.replace(old, new)).unwrap();
        assert_refused(join(&port(), changed), Inconsistent, &[message, "--> harbour.xml:", "--> changed.xml:"]);
    }
    assert_refused(join(&port(), hla4("a.xml", &simple("Route", "HLAoctet"))), Inconsistent, &["two kinds", ": array"]);
}

#[test]
fn equal_meanings_in_other_spellings_are_no_conflict() {
    let respelt = HARBOUR
        .replace(">0.5<", ">0.50<")
        .replace(">3<", ">0x03<")
        .replace(">TimeStamp<", ">timestamp<")
        .replace(" .. ", "..");
    assert_eq!(warnings(&join(&port(), Module::parse("b.xml", respelt).unwrap()).unwrap()), "");
}

#[test]
fn all_conflicts_are_reported_at_once() {
    let changed = HARBOUR
        .replace("<upperBound>8<", "<upperBound>9<")
        .replace(">Dynamic<", ">4<")
        .replace("<transportation>Radio<", "<transportation>Raido<");
    let error = join(&port(), Module::parse("b.xml", changed).unwrap()).unwrap_err();
    assert_eq!(error.diagnostics().count(), 4);
    assert_says(error, &["transportation `Raido` is not defined", "did you mean `Radio`?"]);
}

#[test]
fn a_member_may_not_repeat_or_shadow_another() {
    let twice = objects(&class("Buoy", &attribute("Light", "HLAoctet").repeat(2)));
    assert_refused(create(&[hla4("a.xml", &twice)]), Inconsistent, &["has attribute `Light` twice"]);
    let below = objects(&scaffolding("Vessel", &class("Tug", &attribute("Name", "HLAoctet"))));
    assert_refused(
        join(&port(), evolved("a.xml", &below)),
        Inconsistent,
        &["inherited", "declared in `HLAobjectRoot.Vessel`"],
    );
    let above = objects(&scaffolding("Vessel", &attribute("Route", "Route")));
    assert_refused(
        join(&port(), hla4("a.xml", &above)),
        Inconsistent,
        &["declared again in `HLAobjectRoot.Vessel.Färja`"],
    );
}

#[test]
fn hla4_extends_enumerations_and_extendable_variants_only() {
    let extend = |body: String| join(&port(), hla4("more.xml", &body));
    assert_refused(
        extend(enumeration("Status", "HLAoctet", "Docked=1")),
        Inconsistent,
        &["`Moored` for `1`", "`Docked` for `1`"],
    );
    assert_refused(
        extend(variant("Motion", "Status", "", "Adrift=Position")),
        Inconsistent,
        &["cannot gain alternatives"],
    );
    let more = enumeration("Status", "HLAoctet", "Aground=7");
    assert_refused(join(&port(), evolved("more.xml", &more)), Inconsistent, &["no new enumerators", "adds `Aground`"]);

    let base = extend(variant("Task", "Status", "HLAextendableVariantRecord", "Moored=Word")).unwrap();
    let add = |alternatives| join(&base, hla4("task.xml", &variant("Task", "", "", alternatives)));
    assert_eq!(add("Towed=Course").unwrap().datatype("Task").unwrap().parts().len(), 2);
    assert_refused(add("Towed,Moored=Course"), Inconsistent, &["conflicting alternatives"]);
    assert_refused(add("HLAother=Course"), Inconsistent, &["`HLAother`"]);
}

#[test]
fn an_evolved_repeat_still_joins_after_an_hla4_extension() {
    let extended = create(&[harbour(), pilotage()]).unwrap();
    let repeat = join(&extended, Module::parse("copy.xml", format!("{HARBOUR}\n")).unwrap()).unwrap();
    assert_eq!(warnings(&repeat), "");
}

#[test]
fn undefined_routing_names_are_errors_and_an_undefined_datatype_is_a_warning() {
    let dimension = interaction("Ping", "<dimensions><dimension>Bassin</dimension></dimensions>");
    assert_refused(
        join(&port(), evolved("a.xml", &dimension)),
        Inconsistent,
        &["dimension `Bassin`", "did you mean `Basin`?"],
    );
    let directed = objects(&class("Buoy", &named("directedInteraction", "HLAinteractionRoot.Hale", "")));
    assert_refused(
        join(&port(), hla4("a.xml", &directed)),
        Inconsistent,
        &["`HLAinteractionRoot.Hale` is not defined"],
    );
    let fom = join(&port(), evolved("a.xml", &objects(&class("Buoy", &attribute("At", "Postion"))))).unwrap();
    assert_says(
        warnings(&fom),
        &["datatype `Postion` is not defined", "used by attribute `At`", "did you mean `Position`?"],
    );
}

#[test]
fn clashing_notes_are_relabelled() {
    let fom = create(&[harbour(), pilotage()]).unwrap();
    let pilot = fom.attributes().iter().find(|attribute| attribute.name() == "Pilot").unwrap();
    let label = pilot.definition().notes().next().unwrap();
    let note = fom.definitions(Kind::Note).find(|note| note.name() == label).unwrap();
    assert_eq!(
        (fom.definitions(Kind::Note).count(), note.property("semantics")),
        (2, Some("Required from a draught of 6 m."))
    );
}

#[test]
fn a_users_mim_may_extend_the_root_under_evolved_rules() {
    let standard = rti_mom::standard_mim(Edition::Evolved).text().into_owned();
    let extended = standard.replacen("<attribute>", &(attribute("Owner", "HLAunicodeString") + "<attribute>"), 1);
    let mim = Module::parse("port-mim.xml", extended).unwrap();
    let fom = rti_mom::create_fom(Edition::Evolved, Some(mim), vec![harbour()], &MergeOptions::default().strict(true))
        .unwrap();
    assert_eq!((fom.mim().designator(), fom.attributes()[0].name()), ("port-mim.xml", "HLAprivilegeToDeleteObject"));
    assert!(fom.find_attribute(fom.find_object_class("Vessel").unwrap(), "Owner").is_some());
    assert_eq!(fom.counts(), port().counts());
}

#[test]
fn a_module_may_embed_the_mim_of_either_edition() {
    for embedded in [Edition::Evolved, Edition::Hla4] {
        let whole = Module::parse("whole.xml", create_for(embedded, &[harbour()]).to_xml(embedded).text).unwrap();
        for edition in [Edition::Evolved, Edition::Hla4] {
            let fom = create_for(edition, std::slice::from_ref(&whole));
            let (counts, expected) = (fom.counts(), port().counts());
            assert_eq!((counts.object_classes, counts.attributes), (expected.object_classes, expected.attributes));
            assert_eq!(warnings(&fom), "");
        }
    }
}

#[test]
fn a_stored_model_comes_back_with_its_ids_and_a_changed_one_is_refused() {
    let late = evolved("a.xml", &objects(&class("Anchorage", &attribute("At", "Unknown"))));
    let fom = join(&port().merge(vec![pilotage()], &MergeOptions::default().supplier("pilot")).unwrap(), late).unwrap();
    let stored = serde_json::to_value(&fom).unwrap();
    let restored: Fom = serde_json::from_value(stored.clone()).unwrap();
    assert_eq!((ids(&restored), restored.diff(&fom), restored.warnings()), (ids(&fom), vec![], fom.warnings()));
    assert_eq!(serde_json::to_value(&restored).unwrap(), stored);

    let mut reordered = stored.clone();
    reordered["batches"].as_array_mut().unwrap().swap(0, 2);
    reordered["batches"].as_array_mut().unwrap().swap(1, 2);
    assert_says(serde_json::from_value::<Fom>(reordered).unwrap_err(), &["no longer give the ids"]);
    let mut future = stored;
    future["version"] = 2.into();
    assert_says(serde_json::from_value::<Fom>(future).unwrap_err(), &["its version is 2"]);
}

proptest::proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_order_within_a_call_never_matters(order in proptest::strategy::Strategy::prop_shuffle(proptest::strategy::Just(vec![0, 1, 2, 3, 4]))) {
        let [light, bell] = ["Light", "Bell"].map(|name| attribute(name, "HLAboolean"));
        let modules = [
            harbour(),
            pilotage(),
            evolved("part.xml", &objects(&class("Buoy", &light))),
            evolved("whole.xml", &objects(&class("Buoy", &(bell + &light)))),
            evolved("quiet.xml", "<switches><autoProvide isEnabled='false'/></switches>"),
        ];
        let shuffled: Vec<Module> = order.iter().map(|index: &usize| modules[*index].clone()).collect();
        let [expected, fom] = [&modules[..], &shuffled].map(|modules| create(modules).unwrap());
        assert_eq!((ids(&fom), warnings(&fom)), (ids(&expected), warnings(&expected)));
        assert_eq!(fom.to_xml(Edition::Hla4).text, expected.to_xml(Edition::Hla4).text);
    }
}
