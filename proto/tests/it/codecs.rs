//! The in-place codecs must give and take exactly the bytes of the generated messages.

use bytes::Bytes;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use prost::Message;
use rti_proto::data::{Content, DataCall, DataCallback, Stamp, Subject};
use rti_proto::fedpro::*;
use rti_proto::wire::open_envelope;
use rti_proto::*;

#[derive(Clone, Debug)]
struct Sample {
    subject: Subject,
    values: Vec<(u32, Vec<u8>)>,
    tag: Vec<u8>,
    stamp: Option<Stamp>,
    regions: Option<ConveyedRegionSet>,
}

fn samples() -> impl Strategy<Value = Sample> {
    let bytes = || prop::collection::vec(any::<u8>(), 0..200);
    let subject = (0..3, any::<u32>(), any::<u64>()).prop_map(|(kind, class, instance)| {
        let (class, instance) = (InteractionClassHandle::new(class), ObjectInstanceHandle::new(instance));
        [Subject::Update(instance), Subject::Interaction(class), Subject::Directed(class, instance)][kind as usize]
    });
    let order = || prop_oneof![Just(OrderType::Receive), Just(OrderType::Timestamp)];
    let stamp =
        (any::<i64>(), order(), order(), any::<Option<u64>>()).prop_map(|(time, sent, received, number)| Stamp {
            time: EncodedTime::from_bits(time),
            sent_order: sent,
            received_order: received,
            retraction: number.map(|number| MessageRetractionHandle::new(FederateHandle::new(2), number)),
        });
    let regions = (0..3usize).prop_map(|count| ConveyedRegionSet { conveyed_regions: vec![Default::default(); count] });
    let values = prop::collection::vec((any::<u32>(), bytes()), 0..6);
    (subject, values, bytes(), prop::option::of(stamp), prop::option::of(regions)).prop_map(
        |(subject, values, tag, stamp, regions)| Sample {
            subject,
            values,
            tag,
            stamp,
            regions: regions.filter(|_| !matches!(subject, Subject::Directed(..))),
        },
    )
}

impl Sample {
    fn content(&self) -> Content<'_> {
        let values = self.values.iter().map(|(handle, value)| (*handle, &value[..])).collect();
        Content::new(self.subject, values, &self.tag)
    }

    fn attributes(&self) -> Option<AttributeHandleValueMap> {
        let entry = |(handle, value): &(u32, Vec<u8>)| AttributeHandleValue {
            attribute_handle: Some(AttributeHandle::new(*handle)),
            value: value.clone().into(),
        };
        Some(AttributeHandleValueMap { attribute_handle_value: self.values.iter().map(entry).collect() })
    }

    fn parameters(&self) -> Option<ParameterHandleValueMap> {
        let entry = |(handle, value): &(u32, Vec<u8>)| ParameterHandleValue {
            parameter_handle: Some(ParameterHandle::new(*handle)),
            value: value.clone().into(),
        };
        Some(ParameterHandleValueMap { parameter_handle_value: self.values.iter().map(entry).collect() })
    }

    fn call(&self) -> Call {
        let user_supplied_tag = Bytes::from(self.tag.clone());
        macro_rules! either {
            ($plain:ident, $timed:ident, $($field:ident: $value:expr),*) => {
                match self.stamp {
                    None => $plain { $($field: $value,)* user_supplied_tag }.into(),
                    Some(stamp) => $timed { $($field: $value,)* user_supplied_tag, time: Some(stamp.time) }.into(),
                }
            };
        }
        match self.subject {
            Subject::Update(instance) => either!(UpdateAttributeValuesRequest, UpdateAttributeValuesWithTimeRequest,
                object_instance: Some(instance), attribute_values: self.attributes()),
            Subject::Interaction(class) => either!(SendInteractionRequest, SendInteractionWithTimeRequest,
                interaction_class: Some(class), parameter_values: self.parameters()),
            Subject::Directed(class, instance) => {
                either!(SendDirectedInteractionRequest, SendDirectedInteractionWithTimeRequest,
                    interaction_class: Some(class), object_instance: Some(instance), parameter_values: self.parameters())
            }
        }
    }

    fn callback(&self) -> Callback {
        let user_supplied_tag = Bytes::from(self.tag.clone());
        let transportation_type = Some(TransportationTypeHandle::BEST_EFFORT);
        let producing_federate = Some(FederateHandle::new(2));
        macro_rules! either {
            ($plain:ident, $timed:ident, $($field:ident: $value:expr),*) => {
                match self.stamp {
                    None => $plain { $($field: $value,)* user_supplied_tag, transportation_type, producing_federate }.into(),
                    Some(stamp) => $timed {
                        $($field: $value,)* user_supplied_tag, transportation_type, producing_federate,
                        time: Some(stamp.time),
                        sent_order_type: stamp.sent_order.into(),
                        received_order_type: stamp.received_order.into(),
                        optional_retraction: stamp.retraction,
                    }.into(),
                }
            };
        }
        let regions = self.regions.clone();
        match self.subject {
            Subject::Update(instance) => either!(ReflectAttributeValues, ReflectAttributeValuesWithTime,
                object_instance: Some(instance), attribute_values: self.attributes(), optional_sent_regions: regions),
            Subject::Interaction(class) => either!(ReceiveInteraction, ReceiveInteractionWithTime,
                interaction_class: Some(class), parameter_values: self.parameters(), optional_sent_regions: regions),
            Subject::Directed(class, instance) => {
                either!(ReceiveDirectedInteraction, ReceiveDirectedInteractionWithTime,
                interaction_class: Some(class), object_instance: Some(instance), parameter_values: self.parameters())
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1516), failure_persistence: None, ..Default::default() })]

    #[test]
    fn calls_match_the_generated_messages(sample in samples()) {
        let mut bytes = Vec::new();
        let call = DataCall { content: sample.content(), time: sample.stamp.map(|stamp| stamp.time) };
        call.encode(&mut bytes);
        prop_assert_eq!(&bytes, &CallRequest { call_request: Some(sample.call()) }.encode_to_vec());
        let (variant, message) = open_envelope(&bytes).unwrap();
        prop_assert_eq!(DataCall::decode(variant, message), Some(Ok(call.clone())));
    }

    #[test]
    fn callbacks_match_the_generated_messages(sample in samples()) {
        let mut bytes = Vec::new();
        let regions = sample.regions.as_ref().map(Message::encode_to_vec);
        let callback = DataCallback {
            content: sample.content(),
            transportation: TransportationTypeHandle::BEST_EFFORT,
            producer: FederateHandle::new(2),
            regions: regions.as_deref(),
            stamp: sample.stamp,
        };
        callback.encode(&mut bytes);
        prop_assert_eq!(&bytes, &CallbackRequest { callback_request: Some(sample.callback()) }.encode_to_vec());
        let (variant, message) = open_envelope(&bytes).unwrap();
        prop_assert_eq!(DataCallback::decode(variant, message), Some(Ok(callback.clone())));
    }

    /// Protobuf lets fields come in any order and more than once, and lets a message hold fields that nobody knows.
    #[test]
    fn a_call_in_an_unusual_form_is_read_and_passed_on_as_the_same(sample in samples(), turn in 0..5usize, junk in 0..6usize) {
        let bytes = CallRequest { call_request: Some(sample.call()) }.encode_to_vec();
        let (variant, mut rest) = open_envelope(&bytes).unwrap();
        let mut fields = Vec::new();
        while !rest.is_empty() {
            let length = prost::decode_length_delimiter(&rest[1..]).unwrap();
            fields.push(rest.split_off(..1 + prost::length_delimiter_len(length) + length).unwrap());
        }
        let count = fields.len();
        fields.rotate_left(turn % count);
        if junk <= count {
            // A field that a call lacks, but that would be the retraction handle in a callback.
            fields.insert(junk, &[10 << 3 | 2, 0]);
        }
        let unusual = fields.concat();
        let call = DataCall::decode(variant, &unusual).unwrap().unwrap();
        prop_assert_eq!(&call, &DataCall { content: sample.content(), time: sample.stamp.map(|stamp| stamp.time) });
        let mut passed_on = Vec::new();
        call.encode(&mut passed_on);
        prop_assert_eq!(passed_on, bytes);
    }

    #[test]
    fn a_cut_call_is_malformed(sample in samples(), cut in 1..40usize) {
        let bytes = CallRequest { call_request: Some(sample.call()) }.encode_to_vec();
        prop_assert!(open_envelope(&bytes[..bytes.len().saturating_sub(cut)]).is_err());
    }
}
