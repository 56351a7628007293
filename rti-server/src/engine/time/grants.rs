//! Deciding who may advance.
//!
//! Each regulator offers a bound on what it may still send, and each waiter needs a bound before anything can happen
//! to it. Both are kept sorted, so a request costs the logarithm of the number of federates.

use std::collections::BTreeSet;

use rti_proto::catalog::quoted;
use rti_proto::{FederateHandle, fedpro as wire};
use serde::{Deserialize, Serialize};

use super::{Advance, Bound, Clock, Request, Time};
use crate::engine::{Dialect, Federation};

#[derive(Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct Schedule {
    offers: BTreeSet<(Bound, FederateHandle)>,
    needs: BTreeSet<(Bound, FederateHandle)>,
    /// The regulators that a message could wake before the time that their offer assumes.
    wakeable: BTreeSet<FederateHandle>,
}

fn move_entry(
    index: &mut BTreeSet<(Bound, FederateHandle)>,
    who: FederateHandle,
    old: Option<Bound>,
    new: Option<Bound>,
) {
    if old != new {
        old.map(|old| index.remove(&(old, who)));
        index.extend(new.map(|new| (new, who)));
    }
}

impl Schedule {
    pub(in crate::engine) fn remove(&mut self, who: FederateHandle, clock: &Clock) {
        move_entry(&mut self.offers, who, clock.offer, None);
        move_entry(&mut self.needs, who, clock.need, None);
        self.wakeable.remove(&who);
    }
}

impl Federation {
    /// Brings a federate's entries up to date, after its clock or the head of its queue has changed.
    pub(in crate::engine) fn reschedule(&mut self, who: FederateHandle) {
        self.note_conditions(who);
        let need = self.need(who);
        let federate = &mut self.federates[&who];
        let (clock, head) = (&mut federate.clock, federate.inbox.head());
        // A flush may be granted less than it asked for, so it promises nothing new.
        let request = clock.request.filter(|request| request.advance != Advance::FlushQueue);
        let promised =
            |request: Request| clock.floor_at(request.target(head), request.advance, self.time_implementation);
        let offer = clock.regulating.then(|| request.map_or(clock.promise, promised));
        if clock.regulating && clock.constrained && request.is_some_and(|request| request.advance.stops_at_messages()) {
            self.schedule.wakeable.insert(who);
        } else {
            self.schedule.wakeable.remove(&who);
        }
        move_entry(&mut self.schedule.offers, who, std::mem::replace(&mut clock.offer, offer), offer);
        move_entry(&mut self.schedule.needs, who, std::mem::replace(&mut clock.need, need), need);
    }

    /// The GALT at which something next happens to a federate, if anything can.
    fn need(&self, who: FederateHandle) -> Option<Bound> {
        let federate = &self.federates[&who];
        let (clock, head) = (&federate.clock, federate.inbox.head());
        let request = clock.request?;
        if self.saving.is_under_way() {
            return None;
        }
        if !clock.constrained {
            return Some(if request.advance == Advance::Constraint {
                Bound::closed(request.to)
            } else {
                Bound::default()
            });
        }
        let release = head.map_or(Bound::NEVER, Bound::open);
        match self.save_barrier(who) {
            None if request.advance == Advance::FlushQueue => Some(Bound::default()),
            None => Some(request.grant_bound(head).min(release)),
            Some(_) if self.is_ready_to_save(who) => None,
            Some(barrier) => Some(barrier.min(release)),
        }
    }

    /// How far a constrained federate must have had its messages before a requested save, if its pending advance
    /// has to wait for that save.
    fn save_barrier(&self, who: FederateHandle) -> Option<Bound> {
        let federate = &self.federates[&who];
        let request = federate.clock.request?;
        let Some(time) = self.saving.requested()?.time else { return Some(Bound::default()) };
        let mut reached = request.grant_bound(federate.inbox.head());
        if request.advance == Advance::FlushQueue {
            reached = reached.min(federate.clock.horizon);
        }
        (reached >= Bound::open(time)).then_some(Bound::open(time))
    }

    pub(in crate::engine) fn is_ready_to_save(&self, who: FederateHandle) -> bool {
        let federate = &self.federates[&who];
        let reached = |barrier: Bound| {
            federate.clock.horizon >= barrier && federate.inbox.head().is_none_or(|head| barrier.allows(head))
        };
        !federate.clock.constrained || self.save_barrier(who).is_some_and(reached)
    }

    /// The bound of a regulator, given the lowest offer of all. One that waits for its next message may be woken by
    /// that lowest sender, and then send a lookahead later.
    fn bound_of(&self, regulator: FederateHandle, offer: Bound, lowest: Bound) -> Bound {
        let clock = &self.federates[&regulator].clock;
        let Some(request) = clock.request.filter(|_| self.schedule.wakeable.contains(&regulator)) else { return offer };
        let sum = lowest.time.plus(clock.lookahead, self.time_implementation);
        let woken = Bound { time: sum, open: lowest.open || (sum == lowest.time && request.advance.closes_its_time()) };
        offer.min(woken.max(clock.promise))
    }

    /// The greatest available logical time: the lowest bound of the other regulators.
    pub(in crate::engine) fn galt(&self, who: FederateHandle) -> Option<Bound> {
        let mut offers = self.schedule.offers.iter().copied();
        let (lowest, holder) = offers.next()?;
        if holder != who {
            return Some(lowest);
        }
        let (second, _) = offers.next()?;
        let wakeable = self.schedule.wakeable.iter().filter(|other| **other != who);
        Some(wakeable.fold(second, |galt, other| self.bound_of(*other, galt, lowest)))
    }

    /// How far a federate may go: its GALT, or the FOM's rule for when nobody else regulates.
    fn reach(&self, who: FederateHandle) -> Bound {
        self.galt(who).unwrap_or_else(|| {
            let waits = !self.switches.non_regulated_grant && self.federates[&who].clock.constrained;
            if waits { Bound::default() } else { Bound::NEVER }
        })
    }

    /// Each regulator with its bound, the lowest first.
    pub(in crate::engine) fn regulators_bounds(&self) -> Vec<(FederateHandle, Bound)> {
        let Some((lowest, _)) = self.schedule.offers.first() else { return Vec::new() };
        let offers = self.schedule.offers.iter();
        let mut bounds: Vec<_> = offers.map(|(offer, who)| (*who, self.bound_of(*who, *offer, *lowest))).collect();
        bounds.sort_by_key(|(_, bound)| *bound);
        bounds
    }

    /// Those of the [regulators](Self::regulators_bounds) that hold back a federate's pending request.
    pub(in crate::engine) fn blockers_among(
        &self,
        bounds: &[(FederateHandle, Bound)],
        who: FederateHandle,
    ) -> impl Iterator<Item = (FederateHandle, Bound)> {
        let federate = &self.federates[&who];
        let needed = federate.clock.request.map(|request| request.grant_bound(federate.inbox.head()));
        let below = bounds.iter().copied().take_while(move |(_, bound)| Some(*bound) < needed);
        below.filter(move |(other, _)| *other != who)
    }

    pub(in crate::engine) fn blockers(&self, who: FederateHandle) -> Vec<(FederateHandle, Bound)> {
        self.blockers_among(&self.regulators_bounds(), who).collect()
    }

    pub(in crate::engine) fn holds_back(&self, regulator: FederateHandle, waiter: FederateHandle) -> bool {
        let (federate, offer) = (&self.federates[&waiter], self.federates[&regulator].clock.offer);
        let (Some(request), Some(offer), Some((lowest, _))) =
            (federate.clock.request, offer, self.schedule.offers.first())
        else {
            return false;
        };
        regulator != waiter && self.bound_of(regulator, offer, *lowest) < request.grant_bound(federate.inbox.head())
    }

    pub(super) fn describe_blockers(&self, who: FederateHandle) -> String {
        self.blockers(who).first().map_or_else(String::new, |(blocker, bound)| {
            let (name, time) = (quoted(&self.federates[blocker].name), bound.time.value(self.time_implementation));
            format!("; it waits for {name}, which may still send {} {time}", if bound.open { "after" } else { "at" })
        })
    }

    /// Releases messages and gives grants until nobody can move.
    #[inline]
    pub(in crate::engine) fn grant_what_is_due(&mut self) {
        while !self.schedule.needs.is_empty()
            && let Some(who) = self.next_due()
        {
            self.serve(who);
            self.reschedule(who);
        }
    }

    #[inline]
    fn next_due(&self) -> Option<FederateHandle> {
        let mut needy = self.schedule.needs.iter().map(|(_, who)| *who).peekable();
        needy.peek()?;
        let is_due = |who: &FederateHandle| self.federates[who].clock.need.is_some_and(|need| need <= self.reach(*who));
        match self.schedule.offers.first() {
            // Everyone has the same GALT, but for the regulator whose own offer that is.
            Some((_, holder)) => needy.find(|who| who != holder).into_iter().chain([*holder]).find(is_due),
            None => needy.find(is_due),
        }
    }

    fn serve(&mut self, who: FederateHandle) {
        let (reach, barrier) = (self.reach(who), self.save_barrier(who));
        let federate = &self.federates[&who];
        let (Some(request), head) = (federate.clock.request, federate.inbox.head()) else { return };
        if !federate.clock.constrained {
            return self.grant(who, request.advance, request.to);
        }
        if let Some(barrier) = barrier {
            return self.approach_save(who, reach.min(barrier));
        }
        if request.advance == Advance::FlushQueue {
            return self.flush(who, head.map_or(request.to, |head| head.min(request.to)), reach);
        }
        if request.grant_bound(head) > reach {
            if let Some(released) = self.deliver_queued(who, reach) {
                self.raise_horizon(who, Bound::open(released));
            }
            return;
        }
        let time = request.target(head);
        // The message that a grant stops at may prove to be no longer wanted. The request then goes on.
        if self.deliver_queued(who, Bound::open(time)).is_some() || time == request.to {
            self.grant(who, request.advance, time);
        }
    }

    fn flush(&mut self, who: FederateHandle, optimistic: Time, reach: Bound) {
        let clock = &mut self.federates[&who].clock;
        let time = optimistic.min(reach.time).max(clock.granted);
        if self.saving.requested().and_then(|save| save.time).is_some_and(|save| time > save) {
            // The grant waits for the save. Its time is certain, so the others need not wait for the grant.
            clock.horizon = clock.horizon.max(Bound::closed(time));
            clock.promise = clock.floor_at(time, Advance::FlushQueue, self.time_implementation);
            return;
        }
        if self.out.dialect(who) != Dialect::Evolved {
            clock.optimistic = optimistic;
        }
        self.deliver_queued(who, Bound::NEVER);
        self.grant(who, Advance::FlushQueue, time);
    }

    /// Delivers what is safe on the way to a timed save, whose own time is the most that `safe` allows.
    fn approach_save(&mut self, who: FederateHandle, safe: Bound) {
        let released = self.deliver_queued(who, safe);
        if let (Some(time), Some(request)) = (released, &mut self.federates[&who].clock.request)
            && request.advance.stops_at_messages()
        {
            *request = Request { advance: Advance::Time, to: time };
        }
        self.raise_horizon(who, safe);
    }

    fn raise_horizon(&mut self, who: FederateHandle, bound: Bound) {
        let clock = &mut self.federates[&who].clock;
        clock.horizon = clock.horizon.max(bound);
    }

    pub(super) fn grant(&mut self, who: FederateHandle, advance: Advance, to: Time) {
        let federate = &mut self.federates[&who];
        let clock = &mut federate.clock;
        assert!(to >= clock.granted, "a grant moved time backwards");
        (clock.granted, clock.request, clock.since) = (to, None, self.now);
        if clock.regulating {
            clock.promise = clock.floor_at(to, advance, self.time_implementation);
            federate.retractables.expire(clock.promise.time);
        }
        if advance == Advance::Constraint {
            (clock.constrained, clock.horizon) = (true, Bound::closed(to));
        }
        clock.horizon = clock.horizon.max(Bound { time: to, open: advance.closes_its_time() });
        let (time, optimistic_time) = (Some(to.encoded()), Some(clock.optimistic.max(to).encoded()));
        match advance {
            Advance::Regulation => self.out.callback(who, wire::TimeRegulationEnabled { time }),
            Advance::Constraint => self.out.callback(who, wire::TimeConstrainedEnabled { time }),
            // Evolved clients do not know the flush's own grant.
            Advance::FlushQueue if self.out.dialect(who) != Dialect::Evolved => {
                self.out.callback(who, wire::FlushQueueGrant { time, optimistic_time });
            }
            _ => self.out.callback(who, wire::TimeAdvanceGrant { time }),
        }
    }
}
