//! Writing XML, and comparing models.

use std::io::Write;
use std::process::Command;

use rti_fom::Edition::{Evolved, Hla4};
use rti_fom::{Edition, Fom, MergeOptions, Module};

use crate::build::*;

/// Both forms of the model's XML read back equal, unless the writer said what it lost.
#[track_caller]
pub fn assert_reads_back(fom: &Fom, edition: Edition) -> Vec<String> {
    let (module, whole) = (fom.to_module_xml(edition), fom.to_xml(edition));
    let read = |text: &str| Module::parse("written.xml", text.to_owned()).unwrap();
    let mim = Some(fom.mim().clone()).filter(|mim| mim.designator() != rti_mom::STANDARD_MIM_DESIGNATOR);
    let from_module =
        rti_mom::create_fom(fom.mim().edition(), mim, vec![read(&module.text)], &MergeOptions::default().rules(Hla4));
    let from_whole = rti_mom::create_fom(edition, Some(read(&whole.text)), Vec::new(), &MergeOptions::default());
    for (xml, again) in [(&module, from_module), (&whole, from_whole)] {
        let differences = fom.diff(&again.unwrap());
        // Only a switch of the other edition may go missing from a model that is otherwise whole.
        if xml.losses.iter().all(|loss| loss.contains("switches")) {
            assert!(
                differences.iter().all(|difference| xml.losses.concat().contains(&difference.name)),
                "{differences:#?}"
            );
        }
    }
    module.losses
}

pub fn assert_valid(xml: &str, schema: &str, edition: Edition) {
    let schema =
        crate::corpus::path(&format!("schemas/IEEE1516-{schema}-{}.xsd", if edition == Evolved { 2010 } else { 2025 }));
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(xml.as_bytes()).unwrap();
    let output =
        Command::new("xmllint").args(["--noout", "--nonet", "--schema"]).arg(schema).arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn a_model_reads_back_equal_in_its_own_edition() {
    assert_eq!(assert_reads_back(&create(&[harbour()]).unwrap(), Evolved), [""; 0]);
    let unused = HARBOUR.replace("<connect section=\"4.2\" isCallback=\"false\" isUsed=\"true\"/>", "");
    let modules = [Module::parse("harbour.xml", unused).unwrap(), pilotage()];
    assert_eq!(assert_reads_back(&create(&modules).unwrap(), Hla4), [""; 0]);
    assert_eq!(assert_reads_back(&create(&modules[..1]).unwrap(), Hla4), [""; 0]);
}

#[test]
fn writing_what_was_read_back_gives_the_same_text() {
    let text = create(&[harbour(), pilotage()]).unwrap().to_module_xml(Hla4).text;
    assert_says(
        &text,
        &["<type>Composed From</type>", "<identification>Pilotage</identification>", "floats &amp; moves"],
    );
    assert_eq!(create(&[Module::parse("a.xml", text.clone()).unwrap()]).unwrap().to_module_xml(Hla4).text, text);
}

#[test]
fn what_2010_cannot_say_is_listed_and_what_its_mim_lacks_is_included() {
    let fom = create(&[harbour(), pilotage()]).unwrap();
    let losses = assert_reads_back(&fom, Evolved).join("\n");
    assert_says(
        losses,
        &["no directed interactions", "`nonRegulatedGrant`", "simple ones: `PilotReference`", "`valueRequired`"],
    );
    assert_says(fom.to_module_xml(Evolved).text, &["<name>HLAunsignedInteger32BE</name>"]);
}

#[test]
fn a_models_text_stays_text() {
    let semantics = tag("semantics", "&lt;/semantics&gt; \"quoted\" ]]&gt; \u{1b}[0m \u{202e}");
    let xml = create(&[evolved("a.xml", &objects(&class("Buoy", &semantics)))]).unwrap().to_module_xml(Evolved);
    assert!(!xml.text.contains(['\u{1b}', '\u{202e}']));
    assert_says(xml.losses.concat(), &["control characters"]);
    let again = create(&[Module::parse("b.xml", xml.text).unwrap()]).unwrap();
    let buoy = again.object_classes().last().unwrap().definition();
    assert_eq!(buoy.property("semantics"), Some("</semantics> \"quoted\" ]]> \u{fffd}[0m \u{202e}"));
}

#[test]
#[ignore = "needs xmllint and the shared folder"]
fn our_models_are_written_valid() {
    let legacy = [
        include_str!("../models/airfield.fed"),
        include_str!("../models/airfield-2000.xml"),
        include_str!("../models/rescue-bom.xml"),
    ];
    for modules in
        legacy.map(|text| vec![Module::parse("old", text).unwrap()]).into_iter().chain([vec![harbour(), pilotage()]])
    {
        let fom = create(&modules).unwrap();
        for edition in [Evolved, Hla4] {
            assert_valid(&fom.to_module_xml(edition).text, "DIF", edition);
            assert_valid(&fom.to_xml(edition).text, "FDD", edition);
        }
    }
}

#[test]
fn a_diff_lists_each_change_once_and_marks_those_that_break() {
    let changed = HARBOUR
        .replace(">Färja<", ">Ferry<")
        .replace("<upperBound>8<", "<upperBound>9<")
        .replace(">NoTransfer<", ">Divest<")
        .replace(
            "<value>3</value></enumerator>",
            "<value>3</value></enumerator><enumerator><name>Sunk</name><value>4</value></enumerator>",
        );
    let [old, new] = [harbour(), Module::parse("b.xml", changed).unwrap()].map(|module| create(&[module]).unwrap());
    let expected = [
        "~ attribute `HLAobjectRoot.Vessel.Name`: ownership `NoTransfer` -> `Divest`",
        "- object class `HLAobjectRoot.Vessel.Färja` (breaking)",
        "~ dimension `Basin`: upperBound `8` -> `9` (breaking)",
        "+ object class `HLAobjectRoot.Vessel.Ferry`",
        "+ enumerator `Status.Sunk`",
    ];
    assert_eq!(old.diff(&new).iter().map(ToString::to_string).collect::<Vec<_>>(), expected);
}
