//! Turns frames into the `Batch` messages of the gRPC service and back, without decoding the calls inside.

use crate::frame::{Frame, FrameKind, Header, Sequence, leased_words};
use crate::wire::{Fields, Malformed, field_len, put_header, put_number, put_varint, varint_len};

/// A body's field number in `SessionMessage` is its frame type plus this.
const BODY_BASE: u32 = 100;

/// Appends a frame to an encoded `Batch`.
pub fn put_message(out: &mut Vec<u8>, frame: &Frame<'_>) {
    let body = put_message_head(out, frame);
    out.extend_from_slice(body);
}

/// Like [`put_message`], but gives the frame's body for the caller to append.
pub fn put_message_head<'a>(out: &mut Vec<u8>, frame: &Frame<'a>) -> &'a [u8] {
    let Header { kind, sequence, session, last_received } = frame.header;
    let mut control = Vec::new();
    let (mut body, mut answers, mut leased) = (frame.body, None, None);
    match kind {
        FrameKind::CallResponse | FrameKind::CallbackResponse => answers = Some(u64::from(frame.words[0])),
        FrameKind::PostedCall => leased = Some(frame.leased_number()),
        _ if kind.is_control() => {
            (1..).zip(&frame.words[..kind.words()]).for_each(|(at, word)| put_number(&mut control, at, (*word).into()));
            body = &control;
        }
        _ => {}
    }
    let (sequence, last_received) = (Sequence::to_word(sequence).into(), last_received.map(|it| it.get().into()));
    let leased = leased.filter(|number| *number != 0);
    let number_len = |value: Option<u64>| value.map_or(0, |value| 1 + varint_len(value));
    let names_session = matches!(kind, FrameKind::NewSessionStatus | FrameKind::ResumeRequest);
    let body_number = BODY_BASE + kind as u32;
    let length = number_len(Some(sequence))
        + number_len(last_received)
        + number_len(answers)
        + number_len(leased)
        + if names_session { 9 } else { 0 }
        + field_len(body_number, body.len());
    put_header(out, 1, length);
    put_number(out, 1, sequence);
    for (number, value) in [(3, last_received), (4, answers), (5, leased)] {
        value.into_iter().for_each(|value| put_number(out, number, value));
    }
    if names_session {
        put_varint(out, 2 << 3 | 1);
        out.extend_from_slice(&session.to_le_bytes());
    }
    put_header(out, body_number, body.len());
    out.extend_from_slice(&control);
    if kind.is_control() { &[] } else { frame.body }
}

/// Appends the messages of an encoded `Batch` as frames.
pub fn put_frames(out: &mut Vec<u8>, batch: &[u8]) -> Result<(), Malformed> {
    let mut messages = Fields(batch);
    while let Some((number, message)) = messages.next()? {
        if number == 1 {
            put_frame(out, message.bytes()?)?;
        }
    }
    Ok(())
}

fn put_frame(out: &mut Vec<u8>, message: &[u8]) -> Result<(), Malformed> {
    let (mut sequence, mut session, mut last_received, mut words, mut body) = (0, 0, None, [0; 2], None);
    let mut fields = Fields(message);
    while let Some((number, field)) = fields.next()? {
        match number {
            1 => sequence = field.number()? as u32,
            2 => session = field.number()?,
            3 => last_received = Sequence::from_word(field.number()? as u32),
            4 => words[0] = field.number()? as u32,
            5 => words = leased_words(field.number()?),
            _ => {
                if let Some(kind) = number.checked_sub(BODY_BASE).and_then(FrameKind::from_number) {
                    body = Some((kind, field.bytes()?));
                }
            }
        }
    }
    let (kind, mut body) = body.ok_or(Malformed("a session message has no body"))?;
    if kind.is_control() {
        let mut fields = Fields(std::mem::take(&mut body));
        while let Some((number, field)) = fields.next()? {
            if let 1 | 2 = number {
                words[number as usize - 1] = field.number()? as u32;
            }
        }
    }
    let header = Header { kind, sequence: Sequence::from_word(sequence), session, last_received };
    header.put_frame(out, &words[..kind.words()], body);
    Ok(())
}
