//! Loading against `xmllint`, scaling with the model's size, and the codecs: `cargo bench -p rti-fom`.
//!
//! The things compared take turns, and each figure is a median, so that a busy machine slows all alike.

use std::fmt::Write;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use rti_fom::{Edition, Fom, MergeOptions, Module};
use serde::{Deserialize, Serialize};

const ROUNDS: usize = 31;

/// The median time of each task, in milliseconds.
fn race<const N: usize>(mut tasks: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut times = [[0.0; ROUNDS]; N];
    for round in 0..ROUNDS {
        for (task, times) in tasks.iter_mut().zip(&mut times) {
            let start = Instant::now();
            task();
            times[round] = start.elapsed().as_secs_f64() * 1e3;
        }
    }
    times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[ROUNDS / 2]
    })
}

fn create(modules: Vec<Module>) -> Fom {
    rti_mom::create_fom(Edition::Evolved, None, modules, &MergeOptions::default()).unwrap()
}

fn open(files: &[PathBuf]) -> Vec<Module> {
    files.iter().flat_map(|file| Module::open(file).unwrap()).collect()
}

fn run(program: impl AsRef<std::ffi::OsStr>, option: &str, files: &[PathBuf]) {
    assert!(Command::new(program).arg(option).args(files).status().expect("xmllint is installed").success());
}

fn loading(corpus: &Path) {
    let table = std::fs::read_to_string(corpus.join("expected.tsv")).unwrap();
    let files = |set: &str| -> Vec<PathBuf> {
        let row = table.lines().find_map(|line| line.strip_prefix(set)?.strip_prefix('\t')).unwrap();
        row.split('\t').next().unwrap().split(',').map(|file| corpus.join(file)).collect()
    };
    let (netn, this) = (files("netn3-all"), std::env::current_exe().unwrap());
    let [xmllint, process, warm] =
        race([&mut || run("xmllint", "--noout", &netn), &mut || run(&this, "--load", &netn), &mut || {
            drop(black_box(create(open(&netn))))
        }]);
    println!("NETN 3 with RPR 2, {} files: xmllint --noout {xmllint:.1} ms", netn.len());
    println!("  read and merged by a new process   {process:.1} ms, {:.2} times xmllint", process / xmllint);
    println!("  read and merged in a running one   {warm:.1} ms, {:.2} times xmllint", warm / xmllint);

    let (modules, options) = (open(&netn), MergeOptions::default());
    let rpr = create(open(&files("rpr2-all")));
    let all = rpr.merge(modules.clone(), &options).unwrap();
    let [join, repeat, compile] = race([
        &mut || drop(black_box(rpr.merge(modules.clone(), &options))),
        &mut || drop(black_box(all.merge(modules.clone(), &options))),
        &mut || drop(black_box(rpr.merge(modules.clone(), &options).unwrap().codec("HLAoctet"))),
    ]);
    println!(
        "  already read: NETN joins RPR {join:.2} ms, and gets its codecs {compile:.2} ms; a repeat {repeat:.2} ms"
    );
}

/// A module with `classes` classes, each with five attributes, a record and an enumeration of its own.
fn synthetic(module: usize, classes: usize) -> String {
    let [mut objects, mut enumerations, mut records] = [const { String::new() }; 3];
    for class in 0..classes {
        let name = format!("M{module}C{class}");
        let each = |element: &str, rest: &dyn Fn(usize) -> String| -> String {
            (0..5).map(|part| format!("<{element}><name>P{part}</name>{}</{element}>", rest(part))).collect()
        };
        let attributes = each("attribute", &|_| format!("<dataType>{name}R</dataType><order>Receive</order>"));
        let enumerators = each("enumerator", &|value| format!("<value>{value}</value>"));
        let fields = each("field", &|_| format!("<dataType>M0C{class}E</dataType>"));
        writeln!(objects, "<objectClass><name>{name}</name><sharing>Publish</sharing>{attributes}</objectClass>")
            .unwrap();
        let representation = "<representation>HLAoctet</representation>";
        writeln!(enumerations, "<enumeratedData><name>{name}E</name>{representation}{enumerators}</enumeratedData>")
            .unwrap();
        writeln!(records, "<fixedRecordData><name>{name}R</name>{fields}</fixedRecordData>").unwrap();
    }
    format!(
        "<objectModel><objects><objectClass><name>HLAobjectRoot</name>{objects}</objectClass></objects><dataTypes>\
         <enumeratedDataTypes>{enumerations}</enumeratedDataTypes>\
         <fixedRecordDataTypes>{records}</fixedRecordDataTypes></dataTypes></objectModel>"
    )
}

fn scaling() {
    let model =
        |modules, classes| (0..modules).map(|module| synthetic(module, classes).into()).collect::<Vec<bytes::Bytes>>();
    let load = |texts: &[bytes::Bytes]| {
        black_box(create(texts.iter().map(|text| Module::parse("synthetic.xml", text.clone()).unwrap()).collect()));
    };
    let (base, more, larger) = (model(10, 50), model(100, 50), model(10, 500));
    let [base, more, larger] = race([&mut || load(&base), &mut || load(&more), &mut || load(&larger)]);
    println!("10 modules of 50 classes: {base:.1} ms");
    println!("  ten times the modules   {more:.1} ms, {:.1} times", more / base);
    println!("  ten times the classes   {larger:.1} ms, {:.1} times", larger / base);
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all_fields = "PascalCase")]
enum Motion {
    Sailing { speed: f32, position: Position, has_pilot: bool },
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Position {
    latitude: f64,
    longitude: f64,
}

fn codecs() {
    const VALUES: usize = 20_000;
    let harbour = Module::parse("harbour.xml", include_str!("../tests/models/harbour.xml")).unwrap();
    let codec = create(vec![harbour]).codec("Motion").unwrap();
    let typed = Motion::Sailing { speed: 7.5, position: Position { latitude: 69.6, longitude: 18.9 }, has_pilot: true };
    let bytes = codec.encode(&typed).unwrap();
    let value = codec.decode(&bytes).unwrap();
    let times = race([
        &mut || (0..VALUES).for_each(|_| drop(black_box(codec.encode(black_box(&typed))))),
        &mut || (0..VALUES).for_each(|_| drop(black_box(codec.decode_as::<Motion>(black_box(&bytes))))),
        &mut || (0..VALUES).for_each(|_| drop(black_box(codec.encode(black_box(&value))))),
        &mut || (0..VALUES).for_each(|_| drop(black_box(codec.decode(black_box(&bytes))))),
    ]);
    let [encode, decode, encode_value, decode_value] = times.map(|milliseconds| milliseconds * 1e6 / VALUES as f64);
    println!("A variant record of {} bytes:", bytes.len());
    println!("  as a Rust enum   encode {encode:.0} ns, decode {decode:.0} ns");
    println!("  as a Value       encode {encode_value:.0} ns, decode {decode_value:.0} ns");
}

fn main() {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    match arguments.split_first() {
        Some((option, files)) if option == "--load" => drop(black_box(create(open(files)))),
        // `cargo test --all-targets` runs this too, without the flag.
        _ if !arguments.iter().any(|argument| argument == "--bench") => {}
        _ => {
            let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/foms");
            if corpus.exists() {
                loading(&corpus)
            } else {
                println!("Skipped loading: no {}", corpus.display())
            }
            scaling();
            codecs();
        }
    }
}
