//! Each limit refuses by name, and input just inside the limits costs little.

use rti_fom::ErrorKind::{Inconsistent, Invalid, Unreadable};
use rti_fom::limits::*;
use rti_fom::{MergeOptions, Module, Value};

use crate::build::*;

fn parse(body: &str) -> Result<Module, rti_fom::Error> {
    Module::parse("big.xml", document(2025, body))
}

fn numbered(count: usize, one: impl Fn(&str) -> String) -> String {
    (0..count).map(|index| one(&format!("N{index}"))).collect()
}

#[test]
fn size_and_nesting_are_limited() {
    assert_refused(Module::parse("big.xml", vec![b' '; MAX_MODULE_BYTES + 1]), Unreadable, &["MAX_MODULE_BYTES"]);
    assert_refused(parse(&"<a>".repeat(1_000_000)), Unreadable, &["MAX_NESTING"]);
    assert_refused(Module::parse("big.fed", "(".repeat(1_000_000)), Unreadable, &["MAX_NESTING"]);
    assert_refused(parse(&"<a/>".repeat(MAX_ELEMENTS)), Unreadable, &["MAX_ELEMENTS"]);
    assert_refused(
        parse(&format!("<a {}/>", numbered(100_000, |name| format!("{name}='' ")))),
        Unreadable,
        &["MAX_XML_ATTRIBUTES"],
    );
    let deepest = (0..MAX_NESTING - 4).fold(String::new(), |inner, _| class("C", &inner));
    assert_eq!(create(&[parse(&objects(&deepest)).unwrap()]).unwrap().counts().object_classes, MAX_NESTING - 4);
}

#[test]
fn entities_cannot_grow_or_loop() {
    let with =
        |entities: &str| Module::parse("big.xml", format!("<!DOCTYPE a [{entities}]>{}", document(2010, "&e9;")));
    let tenfold: String =
        (1..10).map(|level| format!("<!ENTITY e{level} '{}'>", format!("&e{};", level - 1).repeat(10))).collect();
    assert_refused(with(&format!("<!ENTITY e0 ''>{tenfold}")), Unreadable, &["MAX_ENTITY_BYTES"]);
    assert_refused(with("<!ENTITY e9 '&e9;'>"), Unreadable, &["MAX_NESTING"]);
}

#[test]
fn names_paths_and_lists_are_limited() {
    let long = "N".repeat(MAX_NAME_BYTES);
    assert_refused(parse(&objects(&class(&format!("{long}N"), ""))), Invalid, &["MAX_NAME_BYTES"]);
    assert_refused(
        parse(&objects(&(0..4).fold(String::new(), |inner, _| class(&long, &inner)))),
        Invalid,
        &["MAX_PATH_BYTES"],
    );
    let with = |list: String| parse(&objects(&class("C", &tag("dimensions", &list))));
    assert_refused(with(numbered(MAX_LIST_ENTRIES + 1, |name| tag("dimension", name))), Invalid, &["MAX_LIST_ENTRIES"]);
    assert_refused(
        parse(&variant("T", "E", "", &format!("{}=U", ",".repeat(MAX_ELEMENTS)))),
        Invalid,
        &["MAX_ELEMENTS"],
    );
    assert_refused(with(numbered(50, |name| tag("dimension", &format!("{name:_<100}")))), Invalid, &["MAX_LIST_BYTES"]);
}

#[test]
fn a_federations_modules_and_classes_are_limited() {
    let modules: Vec<Module> = (0..MAX_MODULES).map(|index| evolved("a.xml", &format!("<!--{index}-->"))).collect();
    let full = create(&modules).unwrap();
    assert!(full.merge(modules, &MergeOptions::default()).is_ok());
    assert_refused(join(&full, harbour()), Inconsistent, &["MAX_MODULES"]);
    let classes = parse(&objects(&numbered(MAX_CLASSES, |name| scaffolding(name, "")))).unwrap();
    assert_refused(create(&[classes]), Inconsistent, &["MAX_CLASSES"]);
}

#[test]
#[ignore = "slow and large in a debug build"]
fn a_federations_size_is_limited() {
    let filled =
        |index, bytes| Module::parse("a.xml", document(2010, &format!("<!--{index}{}-->", " ".repeat(bytes)))).unwrap();
    let large: Vec<Module> = (0..5).map(|index| filled(index, MAX_MODULE_BYTES - 100)).collect();
    assert_refused(create(&large), Inconsistent, &["MAX_TOTAL_BYTES"]);
    let one = crate::sources::archive(&[("a.xml", &large[0].source()[..])]);
    let mut one = zip::ZipArchive::new(std::io::Cursor::new(one)).unwrap();
    let mut three = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for name in ["a.xml", "b.xml", "c.xml"] {
        three.raw_copy_file_rename(one.by_index_raw(0).unwrap(), name).unwrap();
    }
    assert_refused(Module::from_zip(three.finish().unwrap().get_ref()), Unreadable, &["MAX_INFLATED_BYTES"]);

    let contacts = |version| {
        parse(&tag("modelIdentification", &(tag("version", version) + &"<poc/>".repeat(MAX_TOTAL_ELEMENTS / 3 + 1))))
            .unwrap()
    };
    assert_refused(create(&["1", "2", "3"].map(contacts)), Inconsistent, &["MAX_TOTAL_ELEMENTS"]);
    let members = parse(&objects(&class("C", &numbered(MAX_MEMBERS, |name| named("attribute", name, ""))))).unwrap();
    assert_refused(create(&[members]), Inconsistent, &["MAX_MEMBERS"]);
}

#[test]
fn a_flood_of_errors_is_counted_and_not_listed() {
    let attributes = numbered(5_000, |name| named("attribute", name, &tag("transportation", name)));
    let error = create(&[parse(&objects(&class("C", &attributes))).unwrap()]).unwrap_err();
    assert_eq!(error.diagnostics().count(), MAX_DIAGNOSTICS);
    assert_says(error, &["4800 more errors"]);
}

#[test]
fn a_datatype_without_a_finite_value_has_no_codec() {
    let refusal = |datatypes: &[String]| model_of(datatypes).codec("T").unwrap_err();
    assert_says(refusal(&[record("T", "Next=U"), record("U", "Back=T")]), &["must contain itself"]);
    assert_says(refusal(&[simple("T", "U"), simple("U", "T")]), &["represents itself"]);
    let chain = |one: &dyn Fn(&str, &str) -> String, length| {
        let links = (0..length).map(|index| one(&format!("T{index}"), &format!("T{}", index + 1)));
        links.chain([simple("T", "T0"), simple(&format!("T{length}"), "HLAoctet")]).collect::<Vec<_>>()
    };
    assert_says(refusal(&chain(&|name, next| record(name, &format!("A={next}")), 3_000)), &["MAX_VALUE_DEPTH"]);
    assert_says(
        refusal(&chain(&|name, next| record(name, &format!("A={next} B={next}")), 40)),
        &["MAX_VALUE_ELEMENTS"],
    );
    assert_says(refusal(&[array("T", "HLAoctet", "2000000000", "HLAfixedArray")]), &["MAX_VALUE_ELEMENTS"]);
    assert_says(refusal(&[basic("T", 4_000_000_000, "")]), &["MAX_BASIC_BYTES"]);
    assert_says(refusal(&[array("T", "HLAoctet", "1,1,1,1,1,1,1,1,1", "HLAfixedArray")]), &["MAX_ARRAY_DIMENSIONS"]);
}

#[test]
fn a_recursive_datatype_works_up_to_the_depth_limit() {
    let codec = codec(&[list("T", "T")]);
    let nested = |depth| [hex("00000001").repeat(depth - 1), hex("00000000")].concat();
    let deepest = codec.decode(&nested(MAX_VALUE_DEPTH)).unwrap();
    assert_eq!(codec.encode(&deepest).unwrap(), nested(MAX_VALUE_DEPTH));
    assert_says(codec.encode(&Value::Array(vec![deepest])).unwrap_err(), &["MAX_VALUE_DEPTH"]);
    assert_says(codec.decode(&nested(100_000)).unwrap_err(), &["MAX_VALUE_DEPTH"]);
    assert_says(codec.decode_as::<serde_json::Value>(&nested(100_000)).unwrap_err(), &["MAX_VALUE_DEPTH"]);
    (0..50).for_each(|seed| assert_round_trip(&codec, seed));
}

#[test]
fn a_count_is_checked_before_anything_is_allocated() {
    let refusal = |datatypes: &[String], bytes| codec(datatypes).decode(&hex(bytes)).unwrap_err();
    assert_says(refusal(&[list("T", "HLAfloat64BE")], "7FFFFFFF"), &["17179869176 bytes or more, but 0 are left"]);
    assert_says(refusal(&[list("T", "HLAfloat64BE")], "FFFFFFFF"), &["the count -1 is negative"]);
    assert_says(refusal(&[list("T", "HLAtoken")], "7FFFFFFF"), &["MAX_ELEMENTS_PER_BYTE"]);
    assert_says(
        refusal(&[list("T", "U"), list("U", "HLAtoken")], "00000002 0000FFFF 0000FFFF"),
        &["MAX_ELEMENTS_PER_BYTE"],
    );
    assert_says(refusal(&[array("T", "HLAtoken", "Dynamic", "RPRlengthlessArray")], "00"), &["MAX_ELEMENTS_PER_BYTE"]);
}

#[test]
fn a_classs_dimensions_cannot_multiply_the_size_of_2010_xml() {
    let dimensions = |entry: &dyn Fn(&str) -> String| tag("dimensions", &numbered(MAX_LIST_ENTRIES, entry));
    let content = dimensions(&|name| tag("dimension", name)) + &numbered(4_000, |name| named("attribute", name, ""));
    let module = parse(&(objects(&class("C", &content)) + &dimensions(&|name| named("dimension", name, "")))).unwrap();
    let xml = create(&[module]).unwrap().to_module_xml(rti_fom::Edition::Evolved);
    assert!(xml.text.len() < 1 << 20);
    assert_says(xml.losses.concat(), &["MAX_ELEMENTS", "`HLAobjectRoot.C`"]);
}
