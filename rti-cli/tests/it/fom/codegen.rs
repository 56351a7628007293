//! Generated code compiles, and encodes as the dynamic codec does.

use std::fs;
use std::path::Path;
use std::process::Command;

use rti_fom::{Codec, Edition, MergeOptions, Module};

use super::{CORPUS, MODELS, rti, run_in, sets};

const MANIFEST: &str = env!("CARGO_MANIFEST_DIR");

/// What `rti fom codegen harbour.xml awkward.xml` prints, as the first test checks.
mod generated {
    include!("../../data/generated.rs");
}

#[test]
fn the_checked_in_code_is_what_the_generator_writes() {
    let awkward = Path::new(MANIFEST).join("tests/data/awkward.xml");
    let code = include_str!("../../data/generated.rs").replace("\r\n", "\n");
    assert_eq!(rti("codegen harbour.xml {}", &[&awkward]).expect(0, &[]).out, code);
    let chosen = rti("codegen --class Hail --datatype Position harbour.xml", &[]);
    assert!(!chosen.expect(0, &["pub struct Hail", "pub struct Position"]).out.contains("Vessel"));
}

fn assert_keeps_bytes<T: serde::Serialize + serde::de::DeserializeOwned>(codec: &Codec) {
    for seed in 0..50 {
        let bytes = codec.encode(&codec.sample(seed)).unwrap();
        assert_eq!(codec.encode(&codec.decode_as::<T>(&bytes).unwrap()).unwrap(), bytes);
    }
}

#[test]
fn generated_types_hold_every_value() {
    let files = [format!("{MODELS}/harbour.xml"), format!("{MANIFEST}/tests/data/awkward.xml")];
    let modules = files.iter().flat_map(|file| Module::open(file).unwrap()).collect();
    let fom = rti_mom::create_fom(Edition::Hla4, None, modules, &MergeOptions::default()).unwrap();
    let codec = |name| fom.codec(name).unwrap();
    assert_keeps_bytes::<generated::Motion>(&codec("Motion"));
    assert_keeps_bytes::<generated::Route>(&codec("Route"));
    assert_keeps_bytes::<generated::Self_>(&codec("self"));
    assert_keeps_bytes::<generated::Forest>(&codec("Forest"));
    assert_eq!(codec("Motion").decode_as::<generated::Motion>(&[9]).unwrap(), generated::Motion::Unlisted(9));

    for path in [generated::Vessel::CLASS, generated::Farja::CLASS, generated::OptionV2::CLASS] {
        assert!(fom.find_object_class(path).is_some());
    }
    assert!(fom.find_interaction_class(generated::Hail::CLASS).is_some());
    let vessel = generated::Vessel { motion: Some(generated::Motion::Moored(3)), ..Default::default() };
    assert_eq!(serde_json::to_string(&vessel).unwrap(), r#"{"Motion":{"Moored":3}}"#);
}

#[test]
#[ignore = "needs the shared folder, and builds a crate"]
fn the_code_for_all_of_rpr_2_compiles_and_encodes() {
    let set = sets().into_iter().find(|row| row[0] == "rpr2-all").unwrap();
    let code = run_in(CORPUS, ["codegen"].into_iter().chain(set[1].split(','))).expect(0, &[]).out.clone();

    // Each declaration follows a comment that starts with its datatype's name.
    let (mut checks, mut datatype) = (Vec::new(), "");
    for line in code[code.rfind("pub const CLASS").unwrap()..].lines().skip(1) {
        match line.split([' ', ':']).collect::<Vec<_>>()[..] {
            ["///", name, ..] => datatype = name,
            ["pub", _, name, ..] => checks.push(format!("check::<rpr::{name}>(&fom, {datatype:?});\n")),
            _ => {}
        }
    }
    assert!(checks.len() > 200, "{}", checks.len());

    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("use-rpr");
    let workspace = Path::new(MANIFEST).parent().unwrap();
    let manifest = format!(
        "[package]\nname = 'use-rpr'\nedition = '2024'\n[workspace]\n[profile.dev]\ndebug = false\nincremental = false\n\
         [dependencies]\nrti-fom.path = '{}/fom'\nserde = {{ version = '1', features = ['derive'] }}\n",
        workspace.display()
    );
    fs::create_dir_all(project.join("src")).unwrap();
    fs::write(project.join("Cargo.toml"), manifest).unwrap();
    fs::copy(workspace.join("Cargo.lock"), project.join("Cargo.lock")).unwrap();
    fs::write(project.join("src/main.rs"), include_str!("../../data/use_rpr.rs")).unwrap();
    fs::write(project.join("src/rpr.rs"), &code).unwrap();
    fs::write(project.join("src/checks.rs"), format!("{{{}}}", checks.concat())).unwrap();
    let output = Command::new(env!("CARGO"))
        .args(["run", "--quiet", "--offline", "--target-dir", "target", "--"])
        .arg(workspace.join("mom/mim/standard-2010.xml"))
        .args(set[1].split(',').map(|file| format!("{CORPUS}/{file}")))
        .current_dir(&project)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let expected =
        "01000000 00000000 3FF00000 00000000 40000000 00000000 40080000 00000000 01000000 3F000000 00000000 BF800000";
    assert_eq!(String::from_utf8_lossy(&output.stdout).trim(), expected.replace(' ', ""));
}
