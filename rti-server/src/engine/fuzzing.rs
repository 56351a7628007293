//! Turns any bytes into calls for the dispatcher: mostly well-formed ones with plausible handles, since bytes that
//! are not protobuf never get past its door.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use prost::Message;
use prost_reflect::{DynamicMessage, Kind, MessageDescriptor, Value};
use rti_mom::Request;
use rti_proto::data::{Content, DataCall, Subject};
use rti_proto::fedpro::{self as wire, Call, Service};
use rti_proto::frame::Sequence;
use rti_proto::wire::open_envelope;
use rti_proto::{DimensionHandle, InteractionClassHandle, MessageRetractionHandle, TimeImplementation};

use super::mom::PROTOCOL;
use super::{Dialect, Effect, Federation, Input, Join, Mode, Model, Output, SessionKey};
use crate::Limits;

const SESSIONS: usize = 3;

struct Fuzzer<'a> {
    bytes: &'a [u8],
    federation: Federation,
    saves: BTreeMap<String, Bytes>,
    now: Duration,
    /// The session whose step this is.
    caller: usize,
    /// The numbers of the instance and the region that each session made when it joined.
    belongings: [[u64; 2]; SESSIONS],
    last_response: Vec<u8>,
}

fn counted(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_be_bytes(), bytes].concat()
}

impl Fuzzer<'_> {
    fn below(&mut self, limit: usize) -> usize {
        self.bytes.split_off_first().map_or(0, |byte| usize::from(*byte) % limit)
    }

    /// A handle among the last few of a table, where a module's own things are, or one of the first, the MIM's.
    fn near_the_ends(&mut self, length: usize) -> Vec<u8> {
        let offset = self.below(10);
        (if offset < 6 { length.saturating_sub(offset) } else { offset - 5 } as u32).to_be_bytes().into()
    }

    fn data(&mut self, kind: &str) -> Vec<u8> {
        let catalog = self.federation.catalog.clone();
        let tables = catalog.tables();
        match kind {
            "ObjectClassHandle" => self.near_the_ends(tables.object_classes.len()),
            "AttributeHandle" => self.near_the_ends(tables.attributes.len()),
            "InteractionClassHandle" => self.near_the_ends(tables.interaction_classes.len()),
            "ParameterHandle" => self.near_the_ends(tables.parameters.len()),
            "DimensionHandle" => self.near_the_ends(tables.dimensions.len()),
            "ObjectInstanceHandle" | "RegionHandle" if self.below(3) > 0 => {
                let owner = (self.caller + [0, 0, 1, 2][self.below(4)]) % SESSIONS;
                self.belongings[owner][usize::from(kind == "RegionHandle")].to_be_bytes().into()
            }
            "ObjectInstanceHandle" | "RegionHandle" => {
                let objects = &self.federation.objects.instances;
                let known = objects
                    .keys()
                    .rev()
                    .take(4)
                    .map(|handle| handle.get())
                    .chain((0..4).map(|back| self.federation.last_number.saturating_sub(back)));
                let known: Vec<_> = known.collect();
                known[self.below(known.len())].to_be_bytes().into()
            }
            "LogicalTime" | "LogicalTimeInterval" => {
                let near = self.now.as_secs_f64().floor() + self.below(4) as f64;
                [near, near, near, 0.0, 1.0, f64::MAX, f64::NAN, -1.0][self.below(8)].to_be_bytes().into()
            }
            "MessageRetractionHandle" => {
                let sender = self.federation.out.federate_of(SessionKey(self.caller as u64)).unwrap_or_default();
                let number = self.federation.last_number.saturating_sub(self.below(3) as u64);
                MessageRetractionHandle::new(sender, number).to_bytes().into()
            }
            _ => (self.below(5) as u32).to_be_bytes().into(),
        }
    }

    /// A name that the airspace model has for what the call is about, or one of a few for labels and the like.
    fn name(&mut self, call: &str) -> &'static str {
        let known = match call {
            "GetObjectClassHandleRequest" => "Aircraft",
            "GetAttributeHandleRequest" => "Callsign",
            "GetInteractionClassHandleRequest" => "Radio",
            "GetParameterHandleRequest" => "Text",
            "GetDimensionHandleRequest" => "Sector",
            "GetOrderTypeRequest" => "TimeStamp",
            "GetTransportationTypeHandleRequest" => "OwnershipOnUpdate",
            _ => "a",
        };
        [known, known, "b", "", "Slow", "HLAdefault"][self.below(6)]
    }

    fn value(&mut self, kind: &Kind, parent: &str) -> Value {
        match kind {
            Kind::Message(descriptor) => Value::Message(self.message(descriptor)),
            Kind::Bytes => Value::Bytes(self.data(parent).into()),
            Kind::String => Value::String(self.name(parent).to_owned()),
            Kind::Enum(known) => Value::EnumNumber(self.below(known.values().len() + 1) as i32),
            Kind::Bool => Value::Bool(self.below(4) > 0),
            _ => Value::U32(self.below(8) as u32),
        }
    }

    fn message(&mut self, descriptor: &MessageDescriptor) -> DynamicMessage {
        let mut message = DynamicMessage::new(descriptor.clone());
        for field in descriptor.fields() {
            let (kind, parent) = (field.kind(), descriptor.name());
            let value = match field.is_list() {
                true => Value::List((0..[1, 1, 2, 0][self.below(4)]).map(|_| self.value(&kind, parent)).collect()),
                false => self.value(&kind, parent),
            };
            message.set_field(&field, value);
        }
        message
    }

    fn any_call(&mut self) -> Vec<u8> {
        let first = wire::ResignFederationExecutionRequest::NUMBER;
        let calls = (first..).take_while(|number| wire::service_name(*number).is_some()).count();
        let number = first + self.below(calls) as u32;
        self.call_numbered(number)
    }

    fn call_numbered(&mut self, number: u32) -> Vec<u8> {
        let envelope =
            PROTOCOL.get_message_by_name("rti1516_2025.fedpro.CallRequest").expect("the protocol has its envelope");
        let variant = envelope.get_field(number).expect("each service has its variant");
        let mut request = DynamicMessage::new(envelope);
        request.set_field(&variant, self.value(&variant.kind(), ""));
        request.encode_to_vec()
    }

    fn mom_request(&mut self, class: InteractionClassHandle) -> Vec<u8> {
        let catalog = self.federation.catalog.clone();
        let mut value = |name: &str| match name {
            "HLAfederate" | "HLAtransportation" => counted(&self.data("")),
            "HLAobjectClass" => counted(&self.data("ObjectClassHandle")),
            "HLAinteractionClass" => counted(&self.data("InteractionClassHandle")),
            "HLAobjectInstance" => counted(&self.data("ObjectInstanceHandle")),
            "HLAattribute" => counted(&self.data("AttributeHandle")),
            "HLAattributeList" => [vec![0, 0, 0, 1], counted(&self.data("AttributeHandle"))].concat(),
            "HLAtimeStamp" | "HLAlookahead" => counted(&self.data("LogicalTime")),
            "HLAlabel" => vec![0, 0, 0, 1, 0, b'a'],
            _ => vec![0, 0, 0, self.below(3) as u8],
        };
        let values: Vec<_> = catalog
            .parameters(class)
            .map(|parameter| (parameter.get(), value(catalog.parameter_name(parameter))))
            .collect();
        let values: rti_proto::data::Values<'_> =
            values.iter().map(|(parameter, value)| (*parameter, &value[..])).collect();
        let mut request = Vec::new();
        DataCall { content: Content::new(Subject::Interaction(class), values, &[]), time: None }.encode(&mut request);
        request
    }

    /// Gives how many responses the input caused.
    fn apply(&mut self, input: Input<'_>) -> usize {
        self.federation.apply(self.now, input);
        let mut responses = 0;
        self.federation.drain_outputs(|_, _, outputs, scratch| {
            for output in outputs.iter() {
                if let Output::Response(call, body) = output
                    && call.get() == 1
                {
                    responses += 1;
                    body.bytes(scratch).clone_into(&mut self.last_response);
                }
            }
        });
        for effect in self.federation.take_effects() {
            let answer = match effect {
                Effect::WriteSave { ticket, label, state } => {
                    self.saves.insert(label, state);
                    Input::SaveWritten { ticket, result: Ok(()) }
                }
                Effect::ReadSave { ticket, label } => {
                    Input::SaveRead { ticket, result: self.saves.get(&label).cloned().ok_or_else(String::new) }
                }
                _ => continue,
            };
            self.apply(answer);
        }
        responses
    }

    fn request(&mut self, session: SessionKey, request: &[u8]) {
        let responses = self.apply(Input::Call { session, mode: Mode::Request(Sequence::new(1)), request });
        assert_eq!(responses, 1, "a call must have exactly one response: {request:02x?}");
    }

    fn call(&mut self, session: SessionKey, call: impl Into<Call>) {
        let mut request = Vec::new();
        call.into().encode(&mut request);
        self.request(session, &request);
    }

    fn ask<S: Service + Into<Call>>(&mut self, session: SessionKey, call: S) -> Option<S::Response>
    where
        S::Response: Message + Default,
    {
        self.call(session, call);
        let (variant, message) = open_envelope(&self.last_response).ok()?;
        S::Response::decode(message).ok().filter(|_| variant == S::NUMBER + 1)
    }

    /// Declares the model's interactions, and makes an instance and a region.
    fn furnish(&mut self, session: SessionKey) -> Option<()> {
        let catalog = self.federation.catalog.clone();
        let object_class = catalog.object_class_handle("Aircraft").ok();
        let interactions =
            ["Radio", "Radio.Mayday", "Landing", "Clearance"].map(|name| catalog.interaction_class_handle(name).ok());
        for interaction_class in interactions {
            self.call(session, wire::PublishInteractionClassRequest { interaction_class });
            self.call(session, wire::SubscribeInteractionClassRequest { interaction_class });
        }
        let interaction_classes = wire::set_of(interactions[3]);
        self.call(
            session,
            wire::PublishObjectClassDirectedInteractionsRequest {
                object_class,
                interaction_classes: interaction_classes.clone(),
            },
        );
        self.call(session, wire::SubscribeObjectClassDirectedInteractionsRequest { object_class, interaction_classes });
        self.call(session, wire::ReserveObjectInstanceNameRequest { object_instance_name: "a".into() });
        let object = self.ask(session, wire::RegisterObjectInstanceRequest { object_class })?.result?;

        let dimension: Option<DimensionHandle> = catalog.dimension_handle("Sector").ok();
        let region = self.ask(session, wire::CreateRegionRequest { dimensions: wire::set_of(dimension) })?.result;
        let range_bounds = Some(wire::RangeBounds { lower: self.below(4) as u32, upper: 4 });
        self.call(session, wire::SetRangeBoundsRequest { region, dimension, range_bounds });
        self.call(session, wire::CommitRegionModificationsRequest { regions: wire::set_of(region) });
        self.belongings[self.caller] = [object.get(), region?.get()];
        Some(())
    }

    /// Joins with everything declared, so that there is something for later calls to disturb.
    fn join(&mut self, session: SessionKey) {
        let (dialect, service) = (
            [Dialect::Hla4, Dialect::Evolved, Dialect::Sdk][self.below(3)],
            wire::JoinFederationExecutionRequest::NUMBER,
        );
        let (kind, host, model, modules) = Default::default();
        let name = ["a", "b", ""][self.caller].to_owned();
        self.apply(Input::Join(Box::new(Join {
            session,
            sequence: Sequence::new(1),
            service,
            dialect,
            name,
            kind,
            host,
            may_manage: true,
            model,
            modules,
        })));
        let catalog = self.federation.catalog.clone();
        for class in catalog.object_subtree(rti_proto::ObjectClassHandle::new(1)) {
            let (object_class, attributes) = (Some(class), wire::set_of(catalog.attributes(class)));
            self.call(
                session,
                wire::PublishObjectClassAttributesRequest { object_class, attributes: attributes.clone() },
            );
            self.call(session, wire::SubscribeObjectClassAttributesRequest { object_class, attributes });
        }
        self.call(
            session,
            wire::SubscribeInteractionClassRequest { interaction_class: Some(InteractionClassHandle::new(1)) },
        );
        self.furnish(session);
        if self.below(2) > 0 {
            let request = self.call_numbered(wire::EnableTimeRegulationRequest::NUMBER);
            self.request(session, &request);
        }
        if self.below(2) > 0 {
            self.call(session, wire::EnableTimeConstrainedRequest {});
        }
    }

    fn push(&mut self, session: SessionKey) {
        self.call(session, wire::FederateSaveBegunRequest {});
        self.call(session, wire::FederateSaveCompleteRequest {});
        self.call(session, wire::FederateRestoreCompleteRequest {});
    }

    fn push_all(&mut self) {
        for session in (0..SESSIONS as u64).map(SessionKey) {
            if self.federation.out.federate_of(session).is_some() {
                self.push(session);
            }
        }
    }

    fn step(&mut self) {
        self.caller = self.below(SESSIONS);
        let session = SessionKey(self.caller as u64);
        self.now += Duration::from_millis(20);
        if self.federation.out.federate_of(session).is_none() {
            return self.join(session);
        }
        match self.below(64) {
            0 => _ = self.apply(Input::Lost { session, fault: "" }),
            1 => _ = self.apply(Input::Tick),
            2 => {
                let length = self.below(40).min(self.bytes.len());
                let raw = self.bytes.split_off(..length).unwrap_or_default();
                self.request(session, raw);
            }
            3..=5 => {
                let request = self.any_call();
                let leased = self.federation.last_number.saturating_sub(self.below(256) as u64) * self.below(2) as u64;
                let mode = [Mode::Datagram, Mode::Posted { sequence: Sequence::new(2), leased }][self.below(2)];
                self.apply(Input::Call { session, mode, request: &request });
            }
            6..=15 => {
                let path = Request::CLASSES[self.below(Request::CLASSES.len())];
                let Ok(class) = self.federation.catalog.interaction_class_handle(path) else { return };
                self.call(session, wire::PublishInteractionClassRequest { interaction_class: Some(class) });
                let request = self.mom_request(class);
                self.request(session, &request);
            }
            // Without a push, few saves and restores would ever end.
            16..=17 => self.push(session),
            18..=19 => self.push_all(),
            20 => {
                self.call(session, wire::RequestFederationSaveRequest { label: "a".into() });
                self.push_all();
            }
            21 => self.call(session, wire::RequestFederationRestoreRequest { label: "a".into() }),
            _ => {
                let request = self.any_call();
                self.request(session, &request);
            }
        }
    }
}

/// Runs a federation of this model on the calls that the bytes stand for. It panics only if the engine is at fault.
pub fn fuzz_dispatcher(fom: &rti_fom::Fom, bytes: &[u8]) {
    let model = Model::new(fom.clone(), rti_fom::Edition::Hla4).expect("the model is small");
    let federation = Federation::new(String::new(), model, TimeImplementation::Float64, Limits::default());
    let (saves, now, caller, belongings, last_response) = Default::default();
    let mut fuzzer = Fuzzer { bytes, federation, saves, now, caller, belongings, last_response };
    while !fuzzer.bytes.is_empty() {
        fuzzer.step();
    }
}

#[test]
fn random_calls_never_panic_and_each_gets_one_response() {
    let module = rti_fom::Module::parse("airspace.xml", include_str!("../../../tests/models/airspace.xml")).unwrap();
    let foms = [rti_fom::Edition::Evolved, rti_fom::Edition::Hla4]
        .map(|edition| rti_mom::create_fom(edition, None, vec![module.clone()], &Default::default()).unwrap());
    for seed in 1..=std::env::var("FUZZ_SEEDS").map_or(40, |seeds| seeds.parse().unwrap()) {
        let states = std::iter::successors(Some(seed), |state: &u64| {
            Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1))
        });
        let bytes: Vec<_> = states.map(|state| (state >> 56) as u8).take(3000).collect();
        let run = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            fuzz_dispatcher(&foms[seed as usize % 2], &bytes)
        }));
        assert!(run.is_ok(), "seed {seed} failed");
    }
}
