//! A call or a callback as the text of a service report, read from the protocol's own descriptors.

use std::fmt::Write;
use std::sync::LazyLock;

use prost_reflect::{DescriptorPool, DynamicMessage, FieldDescriptor, Kind, ReflectMessage, Value};
use rti_mom::Argument;
use rti_proto::catalog::quoted;
use rti_proto::fedpro::ServiceGroup;
use rti_proto::{LogicalTime, MessageRetractionHandle, TimeImplementation};

/// Longer values and lists are cut short, so that a report stays much smaller than the largest call.
const SHOWN_BYTES: usize = 256;
const SHOWN_ELEMENTS: usize = 256;

/// A longer message is reported without its arguments, since decoding it in this way takes many times its size.
const DEPICTED_BYTES: usize = 1 << 20;

pub(in crate::engine) static PROTOCOL: LazyLock<DescriptorPool> =
    LazyLock::new(|| DescriptorPool::decode(rti_proto::DESCRIPTORS).unwrap_or_default());

/// The numbers of `HLAargumentType`, by the protocol's names for the same types.
const ARGUMENT_TYPES: [(&str, u32); 32] = [
    ("AttributeHandle", 0),
    ("AttributeHandleSet", 1),
    ("AttributeHandleValueMap", 2),
    ("AttributeSetRegionSetPairList", 4),
    ("DimensionHandle", 10),
    ("DimensionHandleSet", 11),
    ("FederateHandle", 15),
    ("FederateHandleSaveStatusPairArray", 17),
    ("FederateHandleSet", 18),
    ("FederateRestoreStatusArray", 20),
    ("InteractionClassHandle", 27),
    ("InteractionClassHandleSet", 28),
    ("LogicalTime", 31),
    ("LogicalTimeInterval", 32),
    ("MessageRetractionHandle", 33),
    ("ObjectClassHandle", 36),
    ("ObjectInstanceHandle", 37),
    ("OrderType", 38),
    ("ParameterHandle", 39),
    ("ParameterHandleValueMap", 40),
    ("RangeBounds", 41),
    ("RegionHandle", 42),
    ("RegionHandleSet", 43),
    ("ConveyedRegionSet", 43),
    ("ResignAction", 44),
    ("RestoreFailureReason", 45),
    ("SaveFailureReason", 48),
    ("ServiceGroup", 50),
    ("SynchronizationPointFailureReason", 56),
    ("TimeQueryReturn", 58),
    ("TransportationTypeHandle", 59),
    ("MessageRetractionReturn", 62),
];
const BOOLEAN: u32 = 6;
const NULL: u32 = 34;
const NUMBER: u32 = 35;
const STRING: u32 = 53;
const STRING_SET: u32 = 54;
const TAG: u32 = 60;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Envelope {
    Call,
    Response,
    Callback,
}

#[derive(Default)]
pub(super) struct Invocation {
    pub(super) service: String,
    pub(super) group: ServiceGroup,
    pub(super) arguments: Vec<Argument>,
}

pub(super) fn null_argument() -> Argument {
    Argument { kind: NULL, name: String::new(), value: "null".to_owned() }
}

/// The protocol's variants of a service share the standard's title.
fn title(variant: &str) -> String {
    let trims = ["WithTime", "WithSet", "AndTime", "AndRate", "WithRate", "WithName", "Passively", "Universally"];
    let name = trims.iter().fold(variant, |name, suffix| name.strip_suffix(suffix).unwrap_or(name));
    name.get(..1).unwrap_or_default().to_uppercase() + &name.get(1..).unwrap_or_default().replace("WithNameAnd", "With")
}

pub(super) fn depict(envelope: Envelope, bytes: &[u8], time: TimeImplementation) -> Invocation {
    // The last variant number of each service group but the support services.
    let (name, group_ends) = match envelope {
        Envelope::Call => ("CallRequest", [34, 55, 77, 88, 108, 123]),
        Envelope::Response => ("CallResponse", [0; 6]),
        Envelope::Callback => ("CallbackRequest", [21, 25, 48, 57, 62, 62]),
    };
    let Ok((number, message)) = rti_proto::wire::open_envelope(bytes) else { return Invocation::default() };
    let variant = PROTOCOL
        .get_message_by_name(&format!("rti1516_2025.fedpro.{name}"))
        .and_then(|envelope| envelope.get_field(number));
    let Some((variant, Kind::Message(descriptor))) = variant.map(|variant| (variant.clone(), variant.kind())) else {
        return Invocation::default();
    };
    let service =
        title(variant.name().strip_suffix("Request").filter(|_| envelope == Envelope::Call).unwrap_or(variant.name()));
    let group = ServiceGroup::try_from(group_ends.partition_point(|end| *end < number) as i32).unwrap_or_default();
    let decoded = Some(message)
        .filter(|message| message.len() <= DEPICTED_BYTES)
        .and_then(|message| DynamicMessage::decode(descriptor, message).ok());
    let arguments = decoded.iter().flat_map(|message| {
        message.descriptor().fields().map(|field| argument(message, &field, time)).collect::<Vec<_>>()
    });
    Invocation { service, group, arguments: arguments.collect() }
}

fn argument(message: &DynamicMessage, field: &FieldDescriptor, time: TimeImplementation) -> Argument {
    let name = field.name().to_owned();
    if field.supports_presence() && !message.has_field(field) {
        return Argument { name, ..null_argument() };
    }
    let named =
        |name: &str| ARGUMENT_TYPES.iter().find(|(known, _)| *known == name).map_or(NULL, |(_, number)| *number);
    let kind = match field.kind() {
        Kind::Message(message) => named(message.name()),
        Kind::Enum(enumeration) => named(enumeration.name()),
        Kind::String if field.is_list() => STRING_SET,
        Kind::String => STRING,
        Kind::Bytes => TAG,
        Kind::Bool => BOOLEAN,
        _ => NUMBER,
    };
    Argument { kind, name, value: text(&message.get_field(field), &field.kind(), time) }
}

fn text(value: &Value, kind: &Kind, time: TimeImplementation) -> String {
    match (value, kind) {
        (Value::List(elements), _) => {
            let shown: Vec<_> = elements.iter().take(SHOWN_ELEMENTS).map(|element| text(element, kind, time)).collect();
            format!("[{}{}]", shown.join(", "), if elements.len() > SHOWN_ELEMENTS { ", ..." } else { "" })
        }
        (Value::Message(message), _) => message_text(message, time),
        (Value::EnumNumber(number), Kind::Enum(names)) => {
            names.get_value(*number).map_or_else(|| number.to_string(), |value| value.name().to_owned())
        }
        (Value::String(string), _) => quoted(string),
        (Value::Bytes(bytes), _) => {
            let mut hex = String::from("0x");
            bytes.iter().take(SHOWN_BYTES).for_each(|byte| _ = write!(hex, "{byte:02x}"));
            hex + if bytes.len() > SHOWN_BYTES { "..." } else { "" }
        }
        (Value::Bool(flag), _) => flag.to_string(),
        (Value::F64(number), _) => number.to_string(),
        (other, _) => other.as_u32().unwrap_or_default().to_string(),
    }
}

/// A handle is its number, a time its value, a set its members, and any other message its fields in braces.
fn message_text(message: &DynamicMessage, time: TimeImplementation) -> String {
    let descriptor = message.descriptor();
    let mut fields: Vec<_> = descriptor.fields().map(|field| argument(message, &field, time)).collect();
    let data = message.get_field_by_name("data").and_then(|data| data.as_bytes().cloned()).unwrap_or_default();
    let number = data.iter().fold(0, |number: u64, byte| number << 8 | u64::from(*byte));
    match descriptor.name() {
        "LogicalTime" | "LogicalTimeInterval" => LogicalTime::from_bits(time, number as i64).to_string(),
        "MessageRetractionHandle" => MessageRetractionHandle::from_bytes(&data).to_string(),
        name if name.ends_with("Handle") => number.to_string(),
        _ if fields.len() == 1 => fields.remove(0).value,
        _ => format!(
            "{{{}}}",
            fields.iter().map(|field| format!("{}: {}", field.name, field.value)).collect::<Vec<_>>().join(", ")
        ),
    }
}
