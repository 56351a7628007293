//! The time management services.

mod bound;
mod clock;
mod grants;

use rti_proto::fedpro::TimeQueryReturn;
use rti_proto::{EncodedTime, FederateHandle, TimeImplementation, exception};

pub(super) use self::bound::{Bound, Time};
pub(super) use self::clock::{Advance, Clock, Request};
pub(super) use self::grants::Schedule;
use super::{Federation, Outcome};

impl Federation {
    fn ensure_no_request(&self, who: FederateHandle) -> Outcome {
        let Some(request) = self.federates[&who].clock.request else { return Ok(()) };
        Err(match request.advance {
            Advance::Regulation => {
                exception!(RequestForTimeRegulationPending, "timeRegulationEnabled is still to come")
            }
            Advance::Constraint => {
                exception!(RequestForTimeConstrainedPending, "timeConstrainedEnabled is still to come")
            }
            _ => {
                let (to, waiting_for) = (request.to.value(self.time_implementation), self.describe_blockers(who));
                exception!(InTimeAdvancingState, "the advance to {to} has not been granted yet{waiting_for}")
            }
        })
    }

    pub(super) fn ensure_regulating(&self, who: FederateHandle) -> Outcome {
        match self.federates[&who].clock.regulating {
            true => Ok(()),
            false => Err(exception!(TimeRegulationIsNotEnabled, "the federate is not time regulating")),
        }
    }

    pub(super) fn enable_time_regulation(&mut self, who: FederateHandle, lookahead: EncodedTime) -> Outcome {
        let kind = self.time_implementation;
        let lookahead = Time::decode_lookahead(lookahead, kind)?;
        let clock = &self.federates[&who].clock;
        let pending = clock.request.map(|request| request.advance);
        if clock.regulating && pending != Some(Advance::Regulation) {
            return Err(exception!(TimeRegulationAlreadyEnabled, "the federate is already time regulating"));
        }
        if pending != Some(Advance::Constraint) {
            self.ensure_no_request(who)?;
        }
        // Its own horizon counts too: a floor below it could hold the others short of a save that it waits for.
        let constrained = self.federates.values().filter(|federate| federate.clock.constrained);
        let horizon = constrained.map(|federate| federate.clock.horizon).max().unwrap_or_default();
        let to = earliest_regulating_time(clock.granted, lookahead, horizon, kind);

        let clock = &mut self.federates[&who].clock;
        (clock.regulating, clock.lookahead, clock.promise) = (true, lookahead, horizon);
        let request = Request { advance: Advance::Regulation, to };
        if clock.constrained && to > clock.granted {
            self.start(who, request);
        } else {
            // A pending request for constraint outlasts this one, and goes on from the new time.
            let constraint = clock.request.map(|constraint| Request { to, ..constraint });
            self.grant(who, request.advance, to);
            self.federates[&who].clock.request = constraint;
            self.reschedule(who);
        }
        self.notify_time(who);
        Ok(())
    }

    pub(super) fn disable_time_regulation(&mut self, who: FederateHandle) -> Outcome {
        self.ensure_regulating(who)?;
        let federate = &mut self.federates[&who];
        if federate.clock.request.is_some_and(|request| request.advance == Advance::Regulation) {
            return Err(exception!(TimeRegulationIsNotEnabled, "timeRegulationEnabled is still to come"));
        }
        federate.clock.regulating = false;
        federate.retractables = Default::default();
        self.reschedule(who);
        self.notify_time(who);
        Ok(())
    }

    pub(super) fn enable_time_constrained(&mut self, who: FederateHandle) -> Outcome {
        let clock = &self.federates[&who].clock;
        if clock.constrained {
            return Err(exception!(TimeConstrainedAlreadyEnabled, "the federate is already time constrained"));
        }
        self.ensure_no_request(who)?;
        self.start(who, Request { advance: Advance::Constraint, to: clock.granted });
        self.notify_time(who);
        Ok(())
    }

    pub(super) fn disable_time_constrained(&mut self, who: FederateHandle) -> Outcome {
        if !std::mem::take(&mut self.federates[&who].clock.constrained) {
            return Err(exception!(TimeConstrainedIsNotEnabled, "the federate is not time constrained"));
        }
        self.deliver_held(who);
        self.deliver_queued(who, Bound::NEVER);
        self.reschedule(who);
        Ok(())
    }

    /// Any of the five advance services. The grant is a callback, even when it can be given at once.
    pub(super) fn request_advance(&mut self, who: FederateHandle, advance: Advance, to: EncodedTime) -> Outcome {
        let kind = self.time_implementation;
        let to = Time::decode_signed(to, kind).map_err(|fault| exception!(InvalidLogicalTime, "the time {fault}"))?;
        self.ensure_no_request(who)?;
        let clock = &self.federates[&who].clock;
        if to < clock.granted.max(clock.optimistic) {
            let (what, limit) =
                if to < clock.granted { ("granted", clock.granted) } else { ("optimistic", clock.optimistic) };
            let (to, limit) = (to.value(kind), limit.value(kind));
            return Err(exception!(LogicalTimeAlreadyPassed, "{to} is before the federate's {what} time, {limit}"));
        }
        self.start(who, Request { advance, to });
        Ok(())
    }

    fn start(&mut self, who: FederateHandle, request: Request) {
        let clock = &mut self.federates[&who].clock;
        (clock.request, clock.since) = (Some(request), self.now);
        self.deliver_held(who);
        self.reschedule(who);
    }

    pub(super) fn set_asynchronous_delivery(&mut self, who: FederateHandle, enabled: bool) -> Outcome {
        match (std::mem::replace(&mut self.federates[&who].clock.asynchronous, enabled), enabled) {
            (true, true) => Err(exception!(AsynchronousDeliveryAlreadyEnabled, "asynchronous delivery is already on")),
            (false, false) => {
                Err(exception!(AsynchronousDeliveryAlreadyDisabled, "asynchronous delivery is already off"))
            }
            _ => {
                self.note_conditions(who);
                self.deliver_held(who);
                Ok(())
            }
        }
    }

    pub(super) fn modify_lookahead(&mut self, who: FederateHandle, lookahead: EncodedTime) -> Outcome {
        let kind = self.time_implementation;
        let lookahead = Time::decode_lookahead(lookahead, kind)?;
        self.ensure_regulating(who)?;
        if self.federates[&who].clock.is_advancing() {
            return Err(exception!(InTimeAdvancingState, "the lookahead cannot change while an advance is pending"));
        }
        let clock = &mut self.federates[&who].clock;
        clock.lookahead = lookahead;
        clock.promise = clock.floor_at(clock.granted, Advance::TimeAvailable, kind);
        self.reschedule(who);
        self.notify_time(who);
        Ok(())
    }

    pub(super) fn query_lookahead(&self, who: FederateHandle) -> Outcome<EncodedTime> {
        self.ensure_regulating(who)?;
        Ok(self.federates[&who].clock.actual_lookahead(self.time_implementation).encoded())
    }

    /// The least incoming timestamp.
    pub(super) fn lits(&self, who: FederateHandle) -> Option<Time> {
        self.galt(who).map(|galt| galt.time).into_iter().chain(self.federates[&who].inbox.head()).min()
    }
}

/// C++ clients decode the time even when it is flagged invalid, so there always is one.
pub(super) fn time_query(time: Option<Time>) -> TimeQueryReturn {
    TimeQueryReturn { logical_time_is_valid: time.is_some(), logical_time: Some(time.unwrap_or_default().encoded()) }
}

/// The earliest time, from `own` on, whose send floor is in no constrained federate's past.
fn earliest_regulating_time(own: Time, lookahead: Time, horizon: Bound, kind: TimeImplementation) -> Time {
    let fits = |time: &Time| horizon.allows(time.plus(lookahead, kind));
    let exact = horizon.time.minus(lookahead, kind);
    // Past an open horizon, integers have a next time. Floats have only an unround one, so they take the horizon's.
    let next = (kind == TimeImplementation::Integer64).then(|| exact.plus(Time(1), kind));
    let candidates = [Some(own), Some(exact), next].into_iter().flatten();
    let lowest = candidates.filter(|time| *time == own || *time <= horizon.time).find(fits);
    lowest.unwrap_or(horizon.time).max(own)
}
