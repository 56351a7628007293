//! `rti map`, as a user runs it.

use std::fs;

use crate::run::Run;

const MODELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../federate-sdk/examples/models");

fn map(command: &[&str], fom: &str) -> Run {
    Run::of(MODELS, [&["map"], command, &["--som", "boats.xml", "--fom", fom]].concat())
}

#[test]
fn check_says_what_is_mapped_defaulted_lossy_and_left_out() {
    let parts = [
        "mapped Name <-> Callsign",
        "lossy Lights <-> Signal by table sending, \"Towing\" becomes \"UnderWay\", as another value does",
        "defaulted FOM Flag",
        "left out SOM Weather",
        "defaulted FOM Basin always 1..2",
    ];
    map(&["check", "port.toml"], "port.xml").expect(0, &parts);
    let report = map(&["check", "coast.toml", "--json"], "coast.xml").expect(0, &[]).json();
    let north = report["findings"].as_array().unwrap().iter().find(|it| it["som"] == "North").unwrap();
    assert_eq!(north["status"], "left_out");
}

#[test]
fn check_refuses_with_the_line_and_can_assume_a_converter() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("own.toml");
    let text = fs::read_to_string(format!("{MODELS}/port.toml")).unwrap();
    fs::write(&file, text.replace(r#"use = "unit", from = "kn""#, r#"use = "log", from = "kn""#)).unwrap();
    let line = 1 + text.lines().position(|line| line.contains(r#"from = "kn""#)).unwrap();
    let file = file.to_str().unwrap();
    map(&["check", file], "port.xml").expect(1, &[&format!("own.toml:{line}: there is no converter \"log\"")]);
    assert_eq!(map(&["check", file, "--json"], "port.xml").expect(1, &[]).json()["problems"][0]["line"], line);
    map(&["check", file, "--assume", "log"], "port.xml").expect(0, &["Speed <-> Speed by log"]);
    map(&["check", "absent.toml"], "port.xml").expect(1, &["absent.toml"]);
}

#[test]
fn suggest_drafts_what_check_accepts_and_overwrites_nothing() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("draft.toml");
    let file = file.to_str().unwrap();
    map(&["suggest", "-o", file], "port.xml").expect(0, &[]);
    let parts =
        ["object Boat <-> object Vessel", "Name <-> Callsign", "Course <-> Heading by unit", "Speed <-> Speed by unit"];
    map(&["check", file], "port.xml").expect(0, &parts);
    map(&["suggest", "-o", file], "coast.xml").expect(1, &["exists"]);
    map(&["suggest"], "port.xml").expect(0, &[r#"{ use = "unit", from = "kn", to = "m/s" }"#]);
}
