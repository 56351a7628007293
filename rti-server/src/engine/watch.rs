//! The last values of the few instances that a console is showing.
//!
//! They are no part of the federation's state: keeping them changes no output, and they are neither saved nor replicated.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use rti_proto::data::Content;
use rti_proto::{AttributeHandle, ObjectInstanceHandle};

/// Beyond this many, the instances that were shown longest ago are forgotten.
const MAX_WATCHED_OBJECTS: usize = 1000;

/// Of a value that would take an instance's values past this, only the length is kept.
const MAX_WATCHED_BYTES: usize = 32 << 10;

/// How long an instance is watched after it was last shown.
const WATCH_PERIOD: Duration = Duration::from_secs(30);

#[derive(Clone, Debug)]
pub(crate) struct Sighting {
    pub(crate) value: Option<Bytes>,
    pub(crate) length: usize,
    pub(crate) at: Duration,
}

#[derive(Debug, Default)]
struct Watched {
    until: Duration,
    values: BTreeMap<AttributeHandle, Sighting>,
}

#[derive(Debug, Default)]
pub(super) struct Watch {
    /// When the last instance stops being watched, so that an update costs one comparison while no console is open.
    until: Duration,
    objects: BTreeMap<ObjectInstanceHandle, Watched>,
}

impl Watch {
    #[inline]
    pub(super) fn covers(&self, handle: ObjectInstanceHandle, now: Duration) -> bool {
        now < self.until && self.objects.get(&handle).is_some_and(|watched| now < watched.until)
    }

    /// Watches an instance from now on, and gives what has been seen of it.
    pub(super) fn renew(
        &mut self,
        handle: ObjectInstanceHandle,
        now: Duration,
    ) -> &BTreeMap<AttributeHandle, Sighting> {
        if !self.covers(handle, now) {
            self.objects.retain(|_, watched| now < watched.until);
            if self.objects.len() >= MAX_WATCHED_OBJECTS {
                let oldest = self.objects.iter().min_by_key(|(_, watched)| watched.until).map(|(oldest, _)| *oldest);
                oldest.and_then(|oldest| self.objects.remove(&oldest));
            }
        }
        self.until = now + WATCH_PERIOD;
        let watched = self.objects.entry(handle).or_default();
        watched.until = self.until;
        &watched.values
    }

    pub(super) fn keep(&mut self, handle: ObjectInstanceHandle, content: &Content<'_>, at: Duration) {
        let Some(Watched { values, .. }) = self.objects.get_mut(&handle) else { return };
        content.values.iter().for_each(|(attribute, _)| _ = values.remove(&AttributeHandle::new(*attribute)));
        let mut kept: usize = values.values().flat_map(|sighting| &sighting.value).map(Bytes::len).sum();
        for &(attribute, value) in &content.values {
            let (length, fits) = (value.len(), kept + value.len() <= MAX_WATCHED_BYTES);
            kept += if fits { length } else { 0 };
            let value = fits.then(|| Bytes::copy_from_slice(value));
            values.insert(AttributeHandle::new(attribute), Sighting { value, length, at });
        }
    }
}
