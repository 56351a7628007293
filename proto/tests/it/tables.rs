use std::collections::BTreeSet;
use std::path::Path;

use prost::Message;
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{FileDescriptorProto, FileDescriptorSet};
use rti_proto::ExceptionKind;
use rti_proto::fedpro::service_name;

fn table(name: &str) -> BTreeSet<String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/spec").join(name);
    let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    text.lines().skip(1).map(str::to_owned).collect()
}

fn standard_files() -> Vec<FileDescriptorProto> {
    let files = FileDescriptorSet::decode(rti_proto::DESCRIPTORS).unwrap().file;
    files.into_iter().filter(|file| file.name().starts_with("fedpro/")).collect()
}

fn assert_same(ours: &BTreeSet<String>, theirs: &BTreeSet<String>) {
    let differences: Vec<_> = ours.symmetric_difference(theirs).collect();
    assert!(differences.is_empty(), "rows on one side only: {differences:#?}");
    assert!(!ours.is_empty());
}

#[test]
#[ignore = "needs ../shared"]
fn every_message_and_field_matches_the_table() {
    let mut rows = BTreeSet::new();
    for file in standard_files() {
        for message in &file.message_type {
            let start = format!("{}\t{}\t{}", &file.name()["fedpro/".len()..], file.package(), message.name());
            if message.field.is_empty() {
                rows.insert(format!("{start}\t\t\t\t\t"));
            }
            for field in &message.field {
                let kind = match field.r#type() {
                    Type::Message | Type::Enum => field.type_name().rsplit('.').next().unwrap().to_owned(),
                    scalar => scalar.as_str_name()["TYPE_".len()..].to_lowercase(),
                };
                let label = if field.label() == Label::Repeated { "repeated" } else { "optional" };
                let oneof = field.oneof_index.map_or("", |index| message.oneof_decl[index as usize].name());
                rows.insert(format!("{start}\t{}\t{}\t{kind}\t{label}\t{oneof}", field.name(), field.number()));
            }
        }
    }
    assert_same(&rows, &table("wire-fields.tsv"));
}

#[test]
#[ignore = "needs ../shared"]
fn every_enumerator_matches_the_table() {
    let mut rows = BTreeSet::new();
    for file in standard_files() {
        for enumeration in &file.enum_type {
            for value in &enumeration.value {
                rows.insert(format!(
                    "{}\t{}\t{}\t{}",
                    file.package(),
                    enumeration.name(),
                    value.name(),
                    value.number()
                ));
            }
        }
    }
    assert_same(&rows, &table("wire-enums.tsv"));
}

#[test]
#[ignore = "needs ../shared"]
fn every_service_and_exception_has_its_standard_name() {
    for row in table("services.tsv") {
        let columns: Vec<_> = row.split('\t').collect();
        if columns[0] == "call" {
            assert_eq!(service_name(columns[4].parse().unwrap()), Some(columns[3]));
        }
        for name in columns[6].split(',') {
            assert_eq!(ExceptionKind::from_name(name).map(ExceptionKind::name), Some(name));
        }
    }
}
