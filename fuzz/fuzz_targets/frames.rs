//! Any bytes as a stream of frames, as a gRPC batch, and as the calls and callbacks that are read in place.

#![no_main]

use rti_proto::batch;
use rti_proto::data::{DataCall, DataCallback};
use rti_proto::frame::Frame;
use rti_proto::wire::open_envelope;

fn read_body(body: &[u8]) {
    let Ok((variant, message)) = open_envelope(body) else { return };
    _ = DataCallback::decode(variant, message);
    if let Some(Ok(call)) = DataCall::decode(variant, message) {
        let mut again = Vec::new();
        call.encode(&mut again);
        let (variant, message) = open_envelope(&again).unwrap();
        assert_eq!(DataCall::decode(variant, message).unwrap().unwrap().content.values[..], call.content.values[..]);
    }
}

/// Reads frames as far as they go, and gives how many bytes that leaves.
fn read_frames(mut rest: &[u8]) -> usize {
    while let Ok(Some(frame)) = Frame::parse(rest, 1 << 20) {
        read_body(frame.body);
        let (mut message, mut frames) = (Vec::new(), Vec::new());
        batch::put_message(&mut message, &frame);
        batch::put_frames(&mut frames, &message).unwrap();
        let again = Frame::parse(&frames, usize::MAX).unwrap().unwrap();
        assert_eq!(
            (again.header.kind, again.header.sequence, again.words),
            (frame.header.kind, frame.header.sequence, frame.words)
        );
        rest = &rest[frame.length..];
    }
    rest.len()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    read_body(bytes);
    read_frames(bytes);
    let mut frames = Vec::new();
    if batch::put_frames(&mut frames, bytes).is_ok() {
        assert_eq!(read_frames(&frames), 0);
    }
});
