//! Compiles the `.proto` files, and derives the glue between each message and its envelope.

use std::error::Error;
use std::fmt::Write as _;
use std::path::PathBuf;
use std::{env, fs};

use heck::ToUpperCamelCase;
use prost::Message;
use prost_types::{FieldDescriptorProto, FileDescriptorSet};

/// Messages that only wrap bytes. Our own types stand in for them, so that a handle costs no allocation.
const OWN_TYPES: [(&str, &str); 12] = [
    ("FederateHandle", "FederateHandle"),
    ("ObjectClassHandle", "ObjectClassHandle"),
    ("AttributeHandle", "AttributeHandle"),
    ("InteractionClassHandle", "InteractionClassHandle"),
    ("ParameterHandle", "ParameterHandle"),
    ("ObjectInstanceHandle", "ObjectInstanceHandle"),
    ("MessageRetractionHandle", "MessageRetractionHandle"),
    ("TransportationTypeHandle", "TransportationTypeHandle"),
    ("DimensionHandle", "DimensionHandle"),
    ("RegionHandle", "RegionHandle"),
    ("LogicalTime", "EncodedTime"),
    ("LogicalTimeInterval", "EncodedTime"),
];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=proto");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let descriptors = protox::compile(["partita/session.proto"], ["proto"])?;
    fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    fs::write(out.join("envelopes.rs"), envelopes(&descriptors)?)?;

    let mut config = prost_build::Config::new();
    config.bytes(["."]);
    for (message, own) in OWN_TYPES {
        config.extern_path(format!(".rti1516_2025.fedpro.{message}"), format!("crate::{own}"));
    }
    for stored in ["ResignAction", "OrderType", "SaveStatus", "RestoreStatus"] {
        config.enum_attribute(
            format!(".rti1516_2025.fedpro.{stored}"),
            "#[derive(serde::Serialize, serde::Deserialize)]",
        );
    }
    config.compile_fds(descriptors)?;
    Ok(())
}

fn variants<'a>(descriptors: &'a FileDescriptorSet, envelope: &str) -> &'a [FieldDescriptorProto] {
    let mut messages = descriptors.file.iter().flat_map(|file| &file.message_type);
    messages.find(|message| message.name() == envelope).map_or(&[], |message| &message.field)
}

/// The Rust names of a variant and of the message that it holds.
fn names(field: &FieldDescriptorProto) -> (String, String) {
    let message = field.type_name().rsplit('.').next().unwrap_or_default();
    (field.name().to_upper_camel_case(), message.to_upper_camel_case())
}

fn envelopes(descriptors: &FileDescriptorSet) -> Result<String, Box<dyn Error>> {
    let mut code = String::new();
    for (envelope, alias) in [("CallRequest", "Call"), ("CallResponse", "Response"), ("CallbackRequest", "Callback")] {
        for (variant, message) in variants(descriptors, envelope).iter().map(names) {
            writeln!(code, "impl From<{message}> for {alias} {{")?;
            writeln!(code, "fn from(message: {message}) -> Self {{ Self::{variant}(message) }} }}")?;
        }
    }
    let mut service_names = String::new();
    for request in variants(descriptors, "CallRequest") {
        let responses = variants(descriptors, "CallResponse");
        let response = responses.iter().find(|response| response.number() == request.number() + 1);
        let (variant, response) = names(response.ok_or("a call has no response")?);
        writeln!(code, "impl Service for {} {{ type Response = {response};", names(request).1)?;
        writeln!(code, "const NUMBER: u32 = {};", request.number())?;
        writeln!(code, "fn response(response: Response) -> Option<{response}> {{")?;
        writeln!(code, "if let Response::{variant}(message) = response {{ Some(message) }} else {{ None }} }} }}")?;
        let name = request.name().strip_suffix("Request").ok_or("a call's field does not end in Request")?;
        writeln!(service_names, "{} => Some({name:?}),", request.number())?;
    }
    writeln!(code, "/// The standard name of the call with this variant number.")?;
    writeln!(code, "pub fn service_name(number: u32) -> Option<&'static str> {{")?;
    writeln!(code, "match number {{ {service_names} _ => None }} }}")?;
    Ok(code)
}
