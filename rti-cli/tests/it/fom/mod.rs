//! `rti fom`, as a user runs it.

mod codegen;

use std::fs;

use serde_json::json;

use crate::run::Run;

const MODELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../fom/tests/models");
const CORPUS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/foms");

fn run_in<'a>(directory: &str, arguments: impl IntoIterator<Item = &'a str>) -> Run {
    Run::of(directory, ["fom"].into_iter().chain(arguments))
}

/// Runs among our own models. Each `{}` in the command line stands for one of `paths`.
fn rti(line: &str, paths: &[&std::path::Path]) -> Run {
    let mut paths = paths.iter().map(|path| path.to_str().unwrap());
    run_in(MODELS, line.split(' ').map(|word| if word == "{}" { paths.next().unwrap() } else { word }))
}

/// The rows of the table of public model sets.
fn sets() -> Vec<Vec<String>> {
    let table = fs::read_to_string(format!("{CORPUS}/expected.tsv")).unwrap();
    table.lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect()
}

#[test]
fn check_accepts_refuses_and_tells_wrong_usage_apart() {
    rti("check --strict pilotage.xml harbour.xml", &[]).expect(0, &["accepted 2 modules for HLA 4: 3 object classes"]);
    let counts = json!({"object_classes": 2, "attributes": 3, "interaction_classes": 1, "parameters": 1, "datatypes": 8, "dimensions": 1});
    assert_eq!(rti("check --json harbour.xml", &[]).expect(0, &[]).json()["counts"], counts);
    rti("check --rules evolved harbour.xml pilotage.xml", &[]).expect(1, &["--> pilotage.xml:", "--> harbour.xml:"]);
    let refusal = rti("check --json pilotage.xml", &[]).expect(1, &[]).json();
    assert_eq!(
        (&refusal["kind"], &refusal["diagnostics"][0]["locations"][0]["line"]),
        (&json!("Inconsistent"), &json!(13))
    );
    rti("check harbor.xml nothing.xml", &[]).expect(1, &["did you mean `harbour.xml`?", "cannot open `nothing.xml`"]);
    rti("check", &[]).expect(2, &["<FILE>"]);
    rti("check --rules 1.3 harbour.xml", &[]).expect(2, &["evolved, hla4"]);
}

#[test]
#[ignore = "needs the shared folder"]
fn check_prints_the_counts_of_every_public_set() {
    let sets = sets();
    for row in &sets[1..] {
        let mim = if row[9] == "standard" { vec![] } else { vec!["--mim", &row[9]] };
        let counts = &run_in(CORPUS, ["check", "--json"].into_iter().chain(mim).chain(row[1].split(',')))
            .expect(0, &[])
            .json()["counts"];
        (2..8).for_each(|column| assert_eq!(counts[&sets[0][column]].to_string(), row[column], "{}", row[0]));
    }
}

#[test]
fn a_merged_file_can_take_the_place_of_its_modules() {
    let folder = tempfile::tempdir().unwrap();
    let merged = folder.path().join("merged.xml");
    rti("merge harbour.xml pilotage.xml -o {}", &[&merged]).expect(0, &["service utilization"]);
    rti("diff --breaking --old harbour.xml pilotage.xml --new {}", &[&merged]).expect(0, &["0 differences"]);
    rti("merge --with-mim --to 2010 harbour.xml", &[]).expect(0, &["IEEE1516-2010", "<name>HLAmanager</name>"]);
    rti("merge harbour.xml -o {}", &[folder.path()]).expect(1, &["cannot write"]);
}

#[test]
fn convert_makes_a_module_of_each_older_format() {
    let folder = tempfile::tempdir().unwrap();
    let module = folder.path().join("module.xml");
    for file in ["airfield.fed", "airfield-2000.xml", "rescue-bom.xml"] {
        for (edition, name) in [("evolved", "HLA Evolved"), ("hla4", "HLA 4")] {
            rti(&format!("convert {file} --to {edition} -o {{}}"), &[&module]).expect(0, &[]);
            rti("check --strict {}", &[&module]).expect(0, &[name]);
            rti(&format!("diff {file} {{}}"), &[&module]).expect(0, &["0 differences"]);
        }
    }
}

#[test]
fn show_prints_trees_classes_and_layouts_with_their_origins() {
    let trees = rti("show harbour.xml pilotage.xml", &[]);
    trees.expect(0, &["Vessel PublishSubscribe 3 attributes harbour.xml:18 Färja Publish 1 attribute", "Hail"]);
    assert!(trees.out.contains("\n    Färja") && !trees.out.contains("HLAmanager"));
    let members = [
        "Vessel Name HLAunicodeString HLAreliable Receive Basin harbour.xml:22",
        "Vessel Pilot PilotReference pilotage.xml:14",
    ];
    rti("show --class Färja harbour.xml pilotage.xml", &[])
        .expect(0, &members)
        .expect(0, &["directed interaction HLAinteractionRoot.Hail"]);
    let layout =
        ["Moored Berth Word", "size: 28 bytes; octet boundary: 8", "+8 Position Position 16 bytes", "+24 HasPilot"];
    rti("show --datatype Motion harbour.xml", &[]).expect(0, &layout);
    rti("show --datatype Status harbour.xml pilotage.xml", &[]).expect(0, &["4 AwaitingPilot pilotage.xml:"]);
    rti("show --class Vesel harbour.xml", &[]).expect(1, &["did you mean `Vessel`?"]);
    rti("show --class HLAfederate harbour.xml", &[])
        .expect(1, &["could be any of HLAobjectRoot.HLAmanager.HLAfederate, "]);
}

#[test]
fn diff_exits_with_one_when_the_models_differ() {
    let line = "--old harbour.xml --new harbour.xml pilotage.xml";
    rti(&format!("diff {line}"), &[]).expect(1, &["+ parameter `HLAinteractionRoot.Hail.Channel`", "0 breaking"]);
    let added = json!({"kind": "enumerator", "name": "Status.AwaitingPilot", "change": "added", "breaking": false});
    assert!(rti(&format!("diff --json {line}"), &[]).json().as_array().unwrap().contains(&added));
    rti("diff harbour.xml", &[]).expect(2, &[]);
}

#[test]
fn decode_prints_json_that_is_safe_for_a_terminal() {
    let moored = rti("decode --attribute Färja.Motion --hex 0x01000000:00000000:000c harbour.xml", &[]);
    assert_eq!(moored.expect(0, &[]).json(), json!({"Moored": 12}));
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, b"\0\0\0\x03\x1b\x9b\xe5").unwrap();
    assert_eq!(rti("decode --parameter Hail.Text --bytes {} harbour.xml", &[file.path()]).out, "\"\\u001b\\u009bå\"\n");
    rti("decode --datatype Position --hex 00 harbour.xml", &[]).expect(1, &["`Position.Latitude`, at byte 0"]);
    rti("decode --datatype Position --hex 0g harbour.xml", &[]).expect(1, &["`0g` in --hex"]);
    rti("decode --attribute Vessel.Motoin --hex 00 harbour.xml", &[]).expect(1, &["did you mean `Motion`?"]);
}
