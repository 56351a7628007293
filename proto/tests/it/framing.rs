use bytes::Bytes;
use prost::Message;
use rti_proto::fedpro::{CallRequest, ConnectRequest};
use rti_proto::frame::{Frame, FrameError, FrameKind, Header, Sequence};
use rti_proto::partita::session_message::Body;
use rti_proto::partita::{Batch, ResumeRequest, SessionMessage};
use rti_proto::{FederateHandle, MessageRetractionHandle, batch};

fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<_> = text.chars().filter_map(|digit| digit.to_digit(16)).collect();
    digits.chunks(2).map(|pair| (pair[0] * 16 + pair[1]) as u8).collect()
}

#[test]
fn a_response_frame_has_the_standard_layout() {
    let bytes = hex("00000020 00000002 0000000000000007 00000001 00000015 00000001 12020a00");
    let header = Header {
        kind: FrameKind::CallResponse,
        sequence: Some(Sequence::new(2)),
        session: 7,
        last_received: Some(Sequence::new(1)),
    };
    let body = hex("12020a00");
    assert_eq!(Frame::parse(&bytes, 64), Ok(Some(Frame { header, words: [1, 0], body: &body, length: 32 })));
    let mut written = Vec::new();
    header.put_frame(&mut written, &[1], &body);
    assert_eq!(written, bytes);
    for part in 0..bytes.len() {
        assert_eq!(Frame::parse(&bytes[..part], 64), Ok(None));
    }
}

#[test]
fn a_bad_frame_is_refused_before_its_payload_arrives() {
    let parse = |text| Frame::parse(&hex(text), 1024).map(|_| ());
    assert_eq!(parse("00000017"), Err(FrameError::TooShort(23)));
    assert_eq!(parse("00000401"), Err(FrameError::TooLong { length: 1025, limit: 1024 }));
    assert_eq!(parse("00000100 00000000 0000000000000000 80000000 00000063"), Err(FrameError::UnknownKind(99)));
    let bare = "00000018 00000000 0000000000000000 80000000 00000001";
    assert_eq!(parse(bare), Err(FrameError::Truncated(FrameKind::NewSession)));
}

#[test]
fn sequence_numbers_wrap_at_31_bits() {
    let last = Sequence::new(0x7fff_ffff);
    assert_eq!(last.next().get(), 0);
    assert!(last.is_covered_by(Some(last)) && last.is_covered_by(Some(last.next())));
    assert!(!last.next().is_covered_by(Some(last)) && !last.is_covered_by(None));
}

#[test]
fn a_retraction_handle_is_unique_in_the_bytes_that_java_compares() {
    let handle = MessageRetractionHandle::new(FederateHandle::new(3), 0x1_0000_0007);
    assert_eq!(handle.to_bytes().to_vec(), hex("00000003 00000007 00000001"));
    assert_eq!(MessageRetractionHandle::from_bytes(&handle.to_bytes()), handle);
}

#[test]
fn a_handle_decodes_with_or_without_its_count() {
    assert_eq!(FederateHandle::from_bytes(&hex("00000009")), FederateHandle::new(9));
    assert_eq!(FederateHandle::from_bytes(&hex("00000004 00000009")), FederateHandle::new(9));
    assert_eq!(FederateHandle::from_bytes(&hex("0009")), FederateHandle::default());
}

#[test]
fn batches_and_frames_say_the_same() {
    let call = CallRequest { call_request: Some(ConnectRequest {}.into()) };
    let message = |sequence_number, body| SessionMessage { sequence_number, body: Some(body), ..Default::default() };
    let resume = Body::ResumeRequest(ResumeRequest { last_received: 5, oldest_kept: 0x8000_0000 });
    let sent = Batch {
        messages: vec![
            SessionMessage { session_id: 7, ..message(0x8000_0000, resume) },
            SessionMessage { last_received: Some(0), ..message(1, Body::CallRequest(call.clone())) },
            SessionMessage { leased_number: 1 << 40, ..message(2, Body::PostedCall(call)) },
            SessionMessage { answers: 9, ..message(3, Body::CallbackResponse(Default::default())) },
        ],
    };
    let mut frames = Vec::new();
    batch::put_frames(&mut frames, &sent.encode_to_vec()).unwrap();
    let expected = "00000020 80000000 0000000000000007 80000000 0000000a 00000005 80000000
                    0000001a 00000001 0000000000000000 00000000 00000014 0a00
                    00000022 00000002 0000000000000000 80000000 00000040 0000010000000000 0a00
                    0000001c 00000003 0000000000000000 80000000 00000017 00000009";
    assert_eq!(frames, hex(expected));

    let (mut rest, mut again) = (&frames[..], Vec::new());
    while let Some(frame) = Frame::parse(rest, 64).unwrap() {
        batch::put_message(&mut again, &frame);
        rest = &rest[frame.length..];
    }
    assert_eq!(Batch::decode(Bytes::from(again)).unwrap(), sent);
}
