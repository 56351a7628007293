//! What is a warning by default, and a refusal in strict mode.

use rti_fom::{ErrorKind, MergeOptions, Module};

use crate::build::*;

fn strict() -> MergeOptions {
    MergeOptions::default().strict(true)
}

#[track_caller]
fn assert_only_strict_refuses(modules: &[Module], parts: &[&str]) {
    assert_says(warnings(&create(modules).unwrap()), parts);
    assert_refused(create_with(modules, &strict()), ErrorKind::Inconsistent, parts);
}

fn module(name: &str, role: &str, body: &str) -> Module {
    let reference = tag("reference", &(tag("type", role) + &tag("identification", "a name that matches nothing")));
    evolved(name, &(named("modelIdentification", name, &reference) + body))
}

#[test]
fn the_allowed_combinations_are_accepted() {
    let tides = module("tides", "Standalone", &simple("Metres", "HLAfloat32BE"));
    let tugs =
        module("tugs", "Dependency", &objects(&scaffolding("Vessel", &class("Tug", &attribute("Line", "Metres")))));
    let fire =
        module("fire", "Dependency", &objects(&scaffolding("Vessel", &scaffolding("Tug", &class("FireTug", "")))));
    let composed = module("all", "Composed From", &(simple("Metres", "HLAfloat32BE") + &list("Depths", "Metres")));
    let all = [harbour(), tides, tugs, fire, composed, pilotage()];
    for count in 1..=all.len() {
        assert_eq!(warnings(&create_with(&all[..count], &strict()).unwrap()), "");
    }
    let joined =
        all[1..].iter().try_fold(create(&all[..1]).unwrap(), |fom, module| fom.merge(vec![module.clone()], &strict()));
    assert_eq!(joined.unwrap().modules().len(), all.len());
}

#[test]
fn a_dependent_module_needs_all_that_it_refers_to() {
    let tugs = module("tugs", "Dependency", &objects(&scaffolding("Vesel", &class("Tug", ""))));
    assert_only_strict_refuses(std::slice::from_ref(&tugs), &["`HLAobjectRoot.Vesel` is only scaffolding"]);
    assert_only_strict_refuses(&[tugs, harbour()], &["did you mean `Vessel`?"]);
    assert_only_strict_refuses(
        &[module("a", "Dependency", &list("Depths", "Metres"))],
        &["datatype `Metres` is not defined"],
    );
    let reference =
        Module::parse("p.xml", PILOTAGE.replace("<referencedAttribute>Licence", "<referencedAttribute>License"))
            .unwrap();
    assert_only_strict_refuses(&[harbour(), reference], &["has no attribute `License`", "did you mean `Licence`?"]);
}

#[test]
fn a_standalone_module_builds_on_no_other() {
    let on_standalone = module("a", "Standalone", &list("Speeds", "Knots"));
    assert_only_strict_refuses(
        &[harbour(), on_standalone],
        &["standalone module `a` builds on", "uses datatype `Knots`", "harbour.xml"],
    );
    let dependent = module("b", "Dependency", &list("Speeds", "Knots"));
    let on_dependent = module("c", "Standalone", &list("Logs", "Speeds"));
    assert_only_strict_refuses(&[harbour(), dependent, on_dependent], &["standalone module `c` builds on"]);
}

#[test]
fn dependent_modules_need_a_standalone_one_at_the_bottom() {
    let a = module("a", "Dependency", &(simple("A", "HLAoctet") + &list("Bs", "B")));
    let b = |more: &str| module("b", "Dependency", &(simple("B", "HLAoctet") + &list("As", "A") + more));
    assert_only_strict_refuses(
        &[a.clone(), b("")],
        &["`a` has no standalone module beneath it", "`b` has no standalone"],
    );
    assert!(create_with(&[a, b(&list("Speeds", "Knots")), harbour()], &strict()).is_ok());
}

#[test]
fn repeats_and_single_valued_tables_must_be_equivalent() {
    let changes = [
        ("<autoProvide isEnabled=\"true\"", "<autoProvide isEnabled=\"false\"", "switch `autoProvide`"),
        ("\"DeleteObjects\"", "\"NoAction\"", "switch `automaticResignAction`"),
        ("<lookahead><dataType>HLAfloat64Time", "<lookahead><dataType>HLAinteger64Time", "`logicalTimeInterval`"),
        ("<dataType>NA<", "<dataType>Word<", "tag `sendReceiveTag`"),
        (">RegisterAchieve<", ">Achieve<", "synchronization point `HighTide`"),
        ("<sharing>Publish<", "<sharing>Subscribe<", "different `sharing`"),
        (">NoTransfer<", ">Divest<", "different `ownership`"),
        ("<parameter><name>Text</name><dataType>HLAASCIIstring</dataType></parameter>", "", "lacks `Text`"),
    ];
    for (old, new, message) in changes {
        let changed = Module::parse("changed.xml", HARBOUR.replace(old, new)).unwrap();
        assert_only_strict_refuses(&[harbour(), changed], &[message, "--> harbour.xml:", "--> changed.xml:"]);
    }
}

#[test]
fn the_first_switch_stands_and_a_real_tag_replaces_none() {
    let later = evolved(
        "b.xml",
        "<switches><autoProvide isEnabled='false'/></switches><tags><sendReceiveTag><dataType>Word</dataType></sendReceiveTag></tags>",
    );
    let fom = join(&create(&[harbour()]).unwrap(), later).unwrap();
    assert_eq!(fom.switch("autoProvide"), Some(true));
    assert_eq!(fom.definitions(rti_fom::Kind::Tag).last().unwrap().property("dataType"), Some("Word"));
}

#[test]
fn free_text_is_never_refused() {
    let reworded = Module::parse("b.xml", HARBOUR.replace("floats &amp; moves", "sails")).unwrap();
    assert_says(warnings(&create_with(&[harbour(), reworded], &strict()).unwrap()), &["different `semantics`"]);
}

#[test]
fn an_extendable_variant_has_no_catch_all() {
    let task = hla4("a.xml", &variant("Task", "HLAboolean", "HLAextendableVariantRecord", "HLAother=HLAoctet"));
    assert_only_strict_refuses(&[task], &["may not use `HLAother`"]);
}
