//! Modules in ZIP archives and in a FOM directory.

use std::fs;
use std::io::Write;

use rti_fom::{ErrorKind, Module, limits};
use zip::write::SimpleFileOptions;

use crate::build::*;

/// Streamed as Java does it: sizes follow the data.
pub fn archive(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new_stream(Vec::new());
    for (name, content) in entries {
        writer.start_file(*name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[test]
fn an_archive_gives_its_modules() {
    let lone = Module::from_zip(&archive(&[("harbour.fdd", HARBOUR.as_bytes())])).unwrap();
    assert_eq!((lone[0].designator(), &lone[0].source()[..]), ("harbour.fdd", HARBOUR.as_bytes()));
    let folder = archive(&[
        ("port/harbour.XML", HARBOUR.as_bytes()),
        ("port/README.txt", b"read me"),
        ("__MACOSX/port/._harbour.xml", b"\0\x05"),
        ("port/pilotage.xml", PILOTAGE.as_bytes()),
    ]);
    let modules = Module::from_zip(&folder).unwrap();
    assert_eq!(modules.iter().map(Module::designator).collect::<Vec<_>>(), ["port/harbour.XML", "port/pilotage.xml"]);
}

#[test]
fn a_bad_archive_is_unreadable() {
    let refused = |bytes: &[u8], parts| assert_refused(Module::from_zip(bytes), ErrorKind::Unreadable, parts);
    let mut whole = archive(&[("harbour.xml", HARBOUR.as_bytes())]);
    refused(&whole[..whole.len() / 2], &["cannot read the ZIP archive"]);
    whole[200] ^= 0xff;
    refused(&whole, &["entry `harbour.xml`"]);
    refused(&archive(&[]), &["no .xml or .fed file"]);
    refused(&archive(&[("a.xml", b"<a>"), ("b.xml", b"<b>")]), &["a.xml:1", "b.xml:1"]);
    let names: Vec<String> = (0..=limits::MAX_ARCHIVE_ENTRIES).map(|index| format!("{index}.xml")).collect();
    refused(
        &archive(&names.iter().map(|name| (name.as_str(), &b""[..])).collect::<Vec<_>>()),
        &["MAX_ARCHIVE_ENTRIES"],
    );
}

#[test]
fn an_archive_that_inflates_too_far_is_refused_even_if_it_lies_about_its_size() {
    let mut bomb = archive(&[("a.xml", &vec![b' '; limits::MAX_MODULE_BYTES + 1])]);
    assert_refused(Module::from_zip(&bomb), ErrorKind::Unreadable, &["MAX_MODULE_BYTES"]);
    let directory = bomb.windows(4).rposition(|window| window == b"PK\x01\x02").unwrap();
    bomb[directory + 24..directory + 28].copy_from_slice(&100u32.to_le_bytes());
    assert_refused(Module::from_zip(&bomb), ErrorKind::Unreadable, &["entry `a.xml`"]);
}

#[test]
fn a_designator_finds_its_file_within_the_directory() {
    let directory = tempfile::tempdir().unwrap();
    fs::create_dir(directory.path().join("v2")).unwrap();
    fs::write(directory.path().join("the port.xml"), HARBOUR).unwrap();
    fs::write(directory.path().join("v2/the port.xml"), PILOTAGE).unwrap();
    let cases = [
        ("the port.xml", HARBOUR),
        (" ./the port.xml ", HARBOUR),
        ("C:\\foms\\the port.xml", HARBOUR),
        ("/home/pilot/v2/the port.xml", PILOTAGE),
        ("..\\v2\\the port.xml", PILOTAGE),
        ("file:///C:/foms/the%20port.xml", HARBOUR),
        ("http://foms.example/v2/the%20port.xml?version=2#top", PILOTAGE),
        ("jar:file:/app.jar!/the%20port.xml", HARBOUR),
    ];
    for (designator, text) in cases {
        let module = Module::open_within(directory.path(), designator).unwrap();
        assert_eq!((module.designator(), &module.source()[..]), (designator, text.as_bytes()));
    }
    for near in ["The Port.xml", "the port"] {
        assert_refused(
            Module::open_within(directory.path(), near),
            ErrorKind::CouldNotOpen,
            &["did you mean `the port.xml`?"],
        );
    }
}

#[test]
fn no_designator_leaves_the_directory() {
    let outer = tempfile::tempdir().unwrap();
    let (inner, secret) = (outer.path().join("foms"), outer.path().join("secret.xml"));
    fs::create_dir(&inner).unwrap();
    fs::write(&secret, HARBOUR).unwrap();
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&secret, inner.join("link.xml")).unwrap();
        std::os::unix::fs::symlink(outer.path(), inner.join("up")).unwrap();
    }
    let (absolute, url) = (secret.display().to_string(), format!("file://{}", secret.display()));
    for designator in [
        "../secret.xml",
        "..\\secret.xml",
        "file:%2e%2e%2fsecret.xml",
        &absolute,
        &url,
        "link.xml",
        "up/secret.xml",
        "",
        ".",
        "..",
        "a\0b",
    ] {
        assert_refused(Module::open_within(&inner, designator), ErrorKind::CouldNotOpen, &["has no such file"]);
    }
}
