//! Every table and format, and files as people save them.

use rti_fom::{Edition, ErrorKind, Fom, Format, Kind, Module, Order, Sharing};

use crate::build::*;

fn read(bytes: impl Into<Vec<u8>>) -> Fom {
    create(&[Module::parse("harbour.xml", bytes.into()).unwrap()]).unwrap()
}

#[test]
fn classes_and_members_are_read_with_their_defaults() {
    let fom = read(HARBOUR);
    assert_eq!(warnings(&fom), "");
    let ferry = fom.find_object_class("Vessel.Färja").unwrap();
    let class = &fom.object_classes()[ferry.index()];
    assert_eq!((class.path(), class.sharing()), ("HLAobjectRoot.Vessel.Färja", Some(Sharing::Publish)));
    assert_eq!(class.parent(), fom.find_object_class("HLAobjectRoot.Vessel"));

    let attribute = |name| &fom.attributes()[fom.find_attribute(ferry, name).unwrap().index()];
    let transportation = &fom.transportations()[attribute("Motion").transportation().index()];
    assert_eq!((transportation.name(), transportation.is_reliable()), ("Radio", false));
    assert_eq!((attribute("Name").order(), attribute("Name").datatype()), (Order::Receive, Some("HLAunicodeString")));
    assert_eq!(attribute("Name").definition().property("ownership"), Some("NoTransfer"));
    assert_eq!((attribute("Route").order(), attribute("Route").transportation().index()), (Order::Timestamp, 0));
    assert_eq!(fom.object_classes()[class.parent().unwrap().index()].dimensions(), attribute("Motion").dimensions());

    let hail = &fom.interaction_classes()[fom.find_interaction_class("Hail").unwrap().index()];
    assert_eq!((hail.order(), hail.transportation().index()), (Order::Receive, 1));
    assert_eq!(fom.parameters()[hail.parameters()[0].index()].name(), "Text");
    let basin = &fom.dimensions()[hail.dimensions()[0].index()];
    assert_eq!((basin.name(), basin.upper_bound(), basin.default_range()), ("Basin", Some(8), Some(0..4)));
}

#[test]
fn the_other_tables_are_read() {
    let fom = read(HARBOUR);
    let switches =
        ["autoProvide", "serviceReporting", "exceptionReporting", "allowRelaxedDDM"].map(|name| fom.switch(name));
    assert_eq!(switches, [Some(true), Some(false), None, None]);
    assert_eq!(fom.automatic_resign_action(), Some("DeleteObjects"));
    assert_eq!((fom.update_rates()[0].name(), fom.update_rates()[0].rate()), ("Slow", 0.5));
    let first =
        |kind, property| fom.definitions(kind).next().map(|row| (row.name(), row.property(property).unwrap())).unwrap();
    assert_eq!(first(Kind::Time, "dataType"), ("logicalTime", "HLAfloat64Time"));
    assert_eq!(first(Kind::Tag, "dataType"), ("updateReflectTag", "HLAASCIIstring"));
    assert_eq!(first(Kind::Synchronization, "capability"), ("HighTide", "RegisterAchieve"));
    assert_eq!(first(Kind::Service, "isUsed"), ("connect", "true"));
    assert_eq!(first(Kind::Note, "semantics"), ("Draught", "Only vessels that draw under 12 m."));
    let identification = fom.modules()[0].identification().unwrap();
    assert_eq!((identification.name(), identification.parts()[2].property("type")), ("Harbour", Some("Standalone")));
    assert_eq!(
        fom.origin(fom.datatype("Status").unwrap()).to_string(),
        format!("harbour.xml:{}", line_of("<enumeratedData>"))
    );
}

fn line_of(text: &str) -> usize {
    HARBOUR.lines().position(|line| line.contains(text)).unwrap() + 1
}

#[test]
fn however_it_was_saved_a_file_gives_the_same_model() {
    let utf16 = |text: &str, to_bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(to_bytes).collect::<Vec<u8>>();
    let declared = |name| HARBOUR.replace("UTF-8", name);
    let windows = |text: &str| encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
    let prefixed =
        HARBOUR.replace('<', "<h:").replace("<h:/", "</h:").replace("<h:?", "<?").replace("xmlns", "xmlns:h");
    let variants: Vec<(&str, Vec<u8>)> = vec![
        ("byte order mark", format!("\u{feff}{HARBOUR}").into()),
        ("UTF-16LE", utf16(&format!("\u{feff}{}", declared("UTF-16")), u16::to_le_bytes)),
        ("UTF-16BE declared as UTF-8", utf16(&format!("\u{feff}{HARBOUR}"), u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(HARBOUR, u16::to_le_bytes)),
        ("UTF-8 declared as UTF-16", declared("UTF-16").into()),
        ("Latin-1", windows(&declared("ISO-8859-1"))),
        ("Windows-1252", windows(&declared("windows-1252"))),
        ("Windows-1252 declared as UTF-8", windows(HARBOUR)),
        ("UTF-8 declared as Latin-1", declared("ISO-8859-1").into()),
        ("CRLF", HARBOUR.replace('\n', "\r\n").into()),
        ("CR", HARBOUR.replace('\n', "\r").into()),
        ("no namespace", HARBOUR.replace(" xmlns=\"http://standards.ieee.org/IEEE1516-2010\"", "").into()),
        ("another namespace", HARBOUR.replace("http://standards.ieee.org/IEEE1516-2010", "urn:port").into()),
        ("a prefix", prefixed.into()),
        ("spaces", HARBOUR.replace("<name>", "<name> \t").replace("</dataType>", "\u{a0} </dataType>").into()),
        ("CDATA and comments", HARBOUR.replace(">Vessel<", "><![CDATA[Ves]]><!-- -->s&#101;l<").into()),
        (
            "a DOCTYPE",
            HARBOUR
                .replace("?>", "?><!DOCTYPE x SYSTEM 'no.dtd' [<!ENTITY v 'Vessel'>]>")
                .replace(">Vessel<", ">&v;<")
                .into(),
        ),
        ("an end-of-file mark", format!("{HARBOUR}\u{1a}").into()),
    ];
    let clean = read(HARBOUR);
    for (change, bytes) in variants {
        let fom = read(bytes.clone());
        assert_eq!(clean.diff(&fom), [], "{change}");
        assert_eq!(ids(&fom), ids(&clean), "{change}");
        assert_eq!(fom.to_module_xml(Edition::Evolved).text, clean.to_module_xml(Edition::Evolved).text, "{change}");
        assert_eq!(
            fom.origin(fom.datatype("Route").unwrap()),
            clean.origin(clean.datatype("Route").unwrap()),
            "{change}"
        );
        assert_eq!(fom.modules()[0].source(), &bytes, "{change}");
        assert!(fom.modules()[0].text().contains("Tromsø – a model"), "{change}");
    }
    assert_says(warnings(&read(windows(HARBOUR))), &["read as Windows-1252", "harbour.xml:7"]);
}

#[test]
fn the_edition_follows_the_namespace_or_else_the_content() {
    assert_eq!((harbour().edition(), pilotage().edition()), (Edition::Evolved, Edition::Hla4));
    let bare = PILOTAGE.replace("http://standards.ieee.org/IEEE1516-2025", "urn:port");
    assert_eq!(Module::parse("bare.xml", bare).unwrap().edition(), Edition::Hla4);
}

#[test]
fn text_that_is_not_well_formed_is_unreadable_with_its_line() {
    let cases: [(&[u8], &str); 12] = [
        (b"", "empty"),
        (b"name;type", "neither XML nor a .fed file"),
        (b"<objectModel>\n<objects>\n</objectModel>", "`objects` from line 2 is still open\n  --> bad.xml:3"),
        (b"<objectModel>\n<objects>", "ends before `objects` is closed\n  --> bad.xml:2"),
        (b"<objectModel>\n<notes>R&D; more</notes></objectModel>", "must be written `&amp;`\n  --> bad.xml:2"),
        (b"<objectModel>a < b</objectModel>", "must be written `&lt;`"),
        (b"<objectModel a='1' a='2'/>", "given twice"),
        (b"<objectModel/><objectModel/>", "follows the end of the root element"),
        (b"<objectModel>\xc3\xa5\n\xe5</objectModel>", "mixes UTF-8 with another encoding\n  --> bad.xml:2"),
        (b"<!DOCTYPE a [<!ENTITY e SYSTEM 'other.xml'>]><objectModel>&e;</objectModel>", "never opened"),
        (b"(FED\n(objects (class A)", "`objects` is never closed\n  --> bad.xml:2"),
        (b"PK\x03\x04", "ZIP archive"),
    ];
    for (bytes, message) in cases {
        assert_refused(Module::parse("bad.xml", bytes), ErrorKind::Unreadable, &[message]);
    }
}

#[test]
fn every_invalid_cell_is_reported_at_once() {
    let broken = HARBOUR
        .replace("<name>Hail</name>", "")
        .replace("<size>16<", "<size>sixteen<")
        .replace(">Dynamic<", ">[5..1]<")
        .replace("<order>TimeStamp<", "<order>Soon<")
        .replace(">0.5<", ">0,5<");
    let error = Module::parse("harbour.xml", broken).unwrap_err();
    assert_eq!((error.kind(), error.diagnostics().count()), (ErrorKind::Invalid, 5));
    let size = format!(
        "`sixteen` is not a valid `size` for basic representation `Word`\n  --> harbour.xml:{}",
        line_of("<size>")
    );
    assert_says(
        error,
        &["this interaction class has no name", &size, "`[5..1]`", "expected `Receive` or `TimeStamp`", "`0,5`"],
    );
    assert_refused(Module::parse("page.xml", "<html/>"), ErrorKind::Invalid, &["root element is `html`"]);
    let rootless = document(2010, &tag("objects", &class("HLAObjectRoot", "")));
    assert_refused(Module::parse("a.xml", rootless), ErrorKind::Invalid, &["did you mean `HLAobjectRoot`?"]);
}

#[test]
fn a_misspelt_element_is_a_warning_and_a_foreign_one_is_not() {
    let typo = HARBOUR.replace("<dataType>Route</dataType>", "<datatype>Route</datatype><x:hint xmlns:x='urn:x'/>");
    let fom = read(typo);
    assert_eq!(fom.warnings().len(), 1);
    assert_says(warnings(&fom), &["`datatype` does not belong in `attribute`", "did you mean `dataType`?"]);
}

#[test]
fn messages_escape_control_characters() {
    let error =
        Module::parse("a\u{1b}[2J.xml", document(2010, &objects(&class("A\u{1b}[31m\u{202e}B", "")))).unwrap_err();
    assert_says(&error, &["`A\\u{1b}[31m\\u{202e}B`", "a\\u{1b}[2J.xml"]);
    assert!(!error.to_string().contains(['\u{1b}', '\u{202e}']));
}

fn legacy(text: &'static str, format: Format) -> Fom {
    let module = Module::parse("legacy", text).unwrap();
    assert_eq!((module.format(), module.edition()), (format, Edition::Evolved));
    let fom = create(&[module]).unwrap();
    assert_eq!(warnings(&fom), "");
    fom
}

fn dimension_names(fom: &Fom, attribute: &rti_fom::Attribute) -> Vec<String> {
    attribute.dimensions().iter().map(|id| fom.dimensions()[id.index()].name().to_owned()).collect()
}

#[test]
fn a_fed_file_loads_without_its_old_mom() {
    let fom = legacy(include_str!("../models/airfield.fed"), Format::Fed);
    assert_eq!(crate::corpus::counts(&fom), [2, 2, 1, 1, 0, 3]);
    let glider = fom.find_object_class("Aircraft.Glider").unwrap();
    let position = &fom.attributes()[fom.find_attribute(glider, "Position").unwrap().index()];
    assert_eq!((position.order(), position.transportation().index()), (Order::Receive, 1));
    assert_eq!(dimension_names(&fom, position), ["Height", "Air_Sector"]);
    assert_eq!(fom.object_classes()[glider.index()].sharing(), Some(Sharing::PublishSubscribe));
    let unknown_space = "(FED (objects (class A\n(attribute B reliable receive Sea))))";
    assert_refused(
        Module::parse("a.fed", unknown_space),
        ErrorKind::Invalid,
        &["space `Sea` is not defined", "a.fed:2"],
    );
}

#[test]
fn a_1516_2000_file_loads_without_its_old_mom() {
    let fom = legacy(include_str!("../models/airfield-2000.xml"), Format::Xml2000);
    assert_eq!(crate::corpus::counts(&fom), [1, 1, 0, 0, 1, 2]);
    assert_eq!(dimension_names(&fom, fom.attributes().last().unwrap()), ["Height", "Sector"]);
    assert_eq!(fom.dimensions().last().unwrap().default_range(), Some(3..4));
    assert_eq!((fom.switch("autoProvide"), fom.switch("serviceReporting")), (Some(true), Some(false)));
    assert_eq!(fom.codec("Light").unwrap().decode(&[2]).unwrap().as_str(), Some("On"));
}

#[test]
fn a_base_object_model_loads_its_object_model_definition() {
    let fom = legacy(include_str!("../models/rescue-bom.xml"), Format::BaseObjectModel);
    assert_eq!(crate::corpus::counts(&fom), [1, 1, 1, 0, 1, 0]);
    assert_eq!(fom.interaction_classes().last().unwrap().path(), "HLAinteractionRoot.Mayday");
}

proptest::proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_damaged_file_loads_or_is_refused_with_a_place(at in 0..HARBOUR.len() - 40, cut in 0..40usize, byte: u8) {
        let mut bytes = HARBOUR.as_bytes().to_vec();
        bytes.splice(at..at + cut, [byte]);
        match Module::parse("damaged.xml", bytes).and_then(|module| create(&[module])) {
            Ok(fom) => assert_eq!(fom.modules().len(), 1),
            Err(error) => assert_says(error, &["--> damaged.xml"]),
        }
    }
}
