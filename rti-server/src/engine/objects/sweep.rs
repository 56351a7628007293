//! Calls that concern every instance of a class, carried out a slice at a time.
//!
//! A subscription to a million instances would otherwise hold the federation for as long as a million discoveries
//! take. Such a call is answered after its first slice. Its session then gives `Input::Continue` for each further one,
//! and other federates' inputs come in between. Nobody can tell: the caller's next call waits for the rest, and an
//! instance is brought up to date before any message about it is routed.

use bytes::Bytes;
use rti_proto::{AttributeHandle, FederateHandle, ObjectClassHandle, ObjectInstanceHandle};
use serde::{Deserialize, Serialize};

use crate::engine::{Federation, SessionKey};

/// Instances in one slice, which takes a fraction of a millisecond.
pub(in crate::engine) const SLICE: usize = 512;

#[derive(Debug, Serialize, Deserialize)]
pub(in crate::engine) enum Job {
    /// Judge again what the federate knows, and has in scope.
    Refresh,
    /// Ask the owners for these values.
    Ask { attributes: Vec<AttributeHandle>, tag: Bytes },
}

#[derive(Debug, Serialize, Deserialize)]
pub(in crate::engine) struct Sweep {
    job: Job,
    /// The registered classes that are left, the present one last.
    classes: Vec<ObjectClassHandle>,
    /// The present class's instances from this one on are left.
    next: ObjectInstanceHandle,
    /// No handle above this had been given out when the call was made, so the sweep ends however many are registered.
    last: ObjectInstanceHandle,
}

impl Federation {
    /// Starts a job for each instance that is registered at a class or below it.
    pub(in crate::engine) fn sweep(&mut self, who: FederateHandle, class: ObjectClassHandle, job: Job) {
        let mut classes: Vec<_> = self.catalog.object_subtree(class).collect();
        classes.reverse();
        let sweep = Sweep { job, classes, next: Default::default(), last: ObjectInstanceHandle::new(self.last_number) };
        self.objects.sweeps.insert(who, sweep);
        self.continue_sweep(who);
    }

    pub(in crate::engine) fn continue_sweep(&mut self, who: FederateHandle) {
        let Some(mut sweep) = self.objects.sweeps.remove(&who) else { return };
        let mut slice = Vec::new();
        while let Some(class) = sweep.classes.last() {
            let instances = self.objects.by_class.get(class).into_iter();
            let mut left = instances.flat_map(|instances| instances.range(sweep.next..=sweep.last)).copied();
            slice.extend(left.by_ref().take(SLICE - slice.len()));
            let next = left.next();
            sweep.next = next.unwrap_or_default();
            if next.is_some() {
                break;
            }
            sweep.classes.pop();
        }
        for handle in slice {
            match &sweep.job {
                Job::Refresh => self.refresh(handle, [who]),
                Job::Ask { attributes, tag } => {
                    let slots = self.objects.instances[&handle].slots(&self.catalog, attributes);
                    self.ask_owners(who, handle, &slots, tag);
                }
            }
        }
        if !sweep.classes.is_empty() {
            self.objects.sweeps.insert(who, sweep);
        }
    }

    #[inline]
    pub(in crate::engine) fn finish_sweep(&mut self, who: FederateHandle) {
        while self.objects.sweeps.contains_key(&who) {
            self.continue_sweep(who);
        }
    }

    /// Nothing may change during a save or a restore.
    pub(in crate::engine) fn finish_all_sweeps(&mut self) {
        while let Some(who) = self.objects.sweeps.keys().next().copied() {
            self.finish_sweep(who);
        }
    }

    /// Takes an instance out of turn, because a message about it is on its way.
    #[inline]
    pub(in crate::engine) fn sweep_ahead(&mut self, handle: ObjectInstanceHandle) {
        if !self.objects.sweeps.is_empty() && self.objects.instances.contains_key(&handle) {
            let subscribers = self.objects.sweeps.iter().filter(|(_, sweep)| matches!(sweep.job, Job::Refresh));
            let subscribers: Vec<_> = subscribers.map(|(who, _)| *who).collect();
            self.refresh(handle, subscribers);
        }
    }

    /// Whether a session's last call has slices left.
    #[inline]
    pub(crate) fn is_mid_call(&self, session: SessionKey) -> bool {
        let sweeps = &self.objects.sweeps;
        !sweeps.is_empty() && self.out.federate_of(session).is_some_and(|who| sweeps.contains_key(&who))
    }
}
