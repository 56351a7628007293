//! The random federates. They mostly make calls that suit what they know, and sometimes calls that do not.

use bytes::Bytes;
use rti_proto::fedpro::*;
use rti_proto::{AttributeHandle, EncodedTime, ObjectClassHandle, ObjectInstanceHandle, RegionHandle};

use super::reference::{Federate, PRIVILEGE};
use super::world::{Duty, World};
use crate::engine::SessionKey;

type Move = fn(&mut World<'_>, SessionKey);

/// Each kind of move, with the most weight that a run may give it.
const MOVES: [(Move, usize); 13] = [
    (|world, session| world.come_or_go(session), 2),
    (|world, session| world.declare(session), 6),
    (|world, session| world.register(session), 3),
    (|world, session| world.update(session), 16),
    (|world, session| world.interact(session), 10),
    (|world, session| world.delete(session), 4),
    (|world, session| world.retract(session), 5),
    (|world, session| world.advance(session), 24),
    (|world, session| world.change_time_role(session), 5),
    (|world, session| world.transfer(session), 16),
    (|world, session| world.move_region(session), 6),
    (|world, session| world.use_region(session), 8),
    (|world, session| world.save_or_restore(session), 2),
];

impl World<'_> {
    /// Runs differ in what they stress, which finds more than one even mix does.
    pub(super) fn choose_weights(&mut self) -> Vec<Move> {
        MOVES.iter().flat_map(|(action, most)| vec![*action; 1 + self.dice.below(*most)]).collect()
    }

    pub(super) fn make_a_move(&mut self, moves: &[Move]) {
        if !self.disk_work.is_empty() && !self.dice.one_in(3) {
            return self.finish_disk_work();
        }
        if self.seats.len() < 2 || (self.seats.len() < 4 && self.dice.one_in(10) && self.saves.is_empty()) {
            return self.come();
        }
        let session = *self.seats.keys().nth(self.dice.below(self.seats.len())).unwrap();
        if self.frozen && !self.dice.one_in(5) {
            let busy = self.seats.iter().find(|(_, seat)| seat.duty.is_some());
            return self.do_duty(busy.map_or(session, |(session, _)| *session));
        }
        moves[self.dice.below(moves.len())](self, session);
    }

    /// Once everyone asks for a time beyond all that has been used, everyone must get there.
    pub(super) fn run_to_the_end(&mut self) {
        const END: i64 = 1_000_000;
        const ENOUGH_ROUNDS: usize = 30;
        let regulators = |world: &Self| world.reference.federates.values().filter_map(|it| it.clock.lookahead).count();
        for _ in 0..ENOUGH_ROUNDS {
            while !self.disk_work.is_empty() {
                self.finish_disk_work();
            }
            if !self.frozen && self.reference.federates.values().all(|federate| federate.clock.time >= END) {
                return self.reference.federates.values_mut().for_each(|federate| federate.settle(|_| true));
            }
            for session in Vec::from_iter(self.seats.keys().copied()) {
                if self.frozen {
                    self.do_duty(session);
                } else if self.own(session).clock.is_idle() {
                    self.call(session, TimeAdvanceRequestRequest { time: self.reference.ticks.encode(END) });
                }
            }
        }
        assert!(!self.reference.grants_unregulated && regulators(self) < 2, "progress: the federation is stuck");
    }

    fn own(&self, session: SessionKey) -> &Federate {
        &self.reference.federates[&self.seats[&session].handle]
    }

    fn errs(&mut self) -> bool {
        self.dice.one_in(25)
    }

    fn class(&mut self) -> Option<ObjectClassHandle> {
        let [vessel, ferry, hydrofoil] = self.reference.chart.classes;
        Some(if self.dice.one_in(60) { Default::default() } else { self.dice.pick([vessel, vessel, ferry, hydrofoil]) })
    }

    fn attributes_of(&mut self, class: Option<ObjectClassHandle>) -> Vec<AttributeHandle> {
        let chart = self.reference.chart;
        let count = if self.errs() { 6 } else { 4 + chart.depth(class.unwrap()) };
        chart.attributes[..count].iter().copied().chain([PRIVILEGE]).collect()
    }

    fn some_attributes(&mut self, class: Option<ObjectClassHandle>) -> Option<AttributeHandleSet> {
        let all = self.attributes_of(class);
        set_of(self.dice.some(all))
    }

    /// An instance that the federate knows, its known class, and what the federate owns of it.
    fn instance(
        &mut self,
        session: SessionKey,
    ) -> (Option<ObjectInstanceHandle>, Option<ObjectClassHandle>, Vec<AttributeHandle>) {
        // Federates must often want the same instance for transfers to meet.
        let (errs, oldest) = (self.errs(), self.dice.pick([1, 2, usize::MAX]));
        let known = Vec::from_iter(self.own(session).known.keys().copied().take(oldest));
        let instance =
            if errs { self.dice.pick(self.reference.classes.keys().copied()) } else { self.dice.pick(known) };
        let known = self.own(session).known.get(&instance).cloned().unwrap_or_default();
        (Some(instance), Some(known.class), Vec::from_iter(known.owned))
    }

    fn region(&mut self, session: SessionKey) -> RegionHandle {
        let (errs, who) = (self.errs(), self.seats[&session].handle);
        let usable = self.reference.regions.iter().filter(|(_, region)| errs || region.creator == who);
        self.dice.pick(usable.map(|(handle, _)| *handle))
    }

    fn pairs(
        &mut self,
        session: SessionKey,
        attribute_set: Option<AttributeHandleSet>,
    ) -> Option<AttributeSetRegionSetPairList> {
        let pair = AttributeSetRegionSetPair { attribute_set, region_set: set_of([self.region(session)]) };
        Some(AttributeSetRegionSetPairList { attribute_set_region_set_pair: vec![pair] })
    }

    /// A time at or soon after `start`, or else one that is too early or no time at all.
    fn time_from(&mut self, start: i64) -> Option<EncodedTime> {
        match self.dice.below(40) {
            0 => Some(EncodedTime::from_bits((-f64::NAN).to_bits() as i64)),
            1 => self.reference.ticks.encode(start - 1),
            _ => self.reference.ticks.encode(start + self.dice.pick([0, 0, 1, 1, 2, 3, 5, 9])),
        }
    }

    fn send_time(&mut self, session: SessionKey) -> Option<EncodedTime> {
        let clock = &self.own(session).clock;
        let from = clock.waiting.map(|(_, to)| to).filter(|to| *to < i64::MAX).unwrap_or(clock.time);
        self.time_from(clock.floor_from((from, false), false).0)
    }

    fn lookahead(&mut self) -> Option<EncodedTime> {
        self.reference.ticks.encode(self.dice.pick([0, 0, 0, 1, 1, 1, 2, 5, -1]))
    }

    fn come(&mut self) {
        let Some(session) = self.join() else { return };
        for _ in 0..2 {
            let object_class = self.class();
            let attributes = set_of(self.attributes_of(object_class));
            self.call(session, PublishObjectClassAttributesRequest { object_class, attributes: attributes.clone() });
            if !self.dice.one_in(3) {
                let update_rate_designator = String::new();
                self.call(
                    session,
                    SubscribeObjectClassAttributesWithRateRequest { object_class, attributes, update_rate_designator },
                );
            }
        }
        for interaction_class in self.reference.chart.interactions.map(Some) {
            self.call(session, PublishInteractionClassRequest { interaction_class });
            if !self.dice.one_in(3) {
                self.call(session, SubscribeInteractionClassRequest { interaction_class });
            }
        }
        if !self.dice.one_in(4) {
            self.call(session, EnableTimeConstrainedRequest {});
        }
        if !self.dice.one_in(4) {
            let lookahead = self.lookahead();
            self.call(session, EnableTimeRegulationRequest { lookahead });
        }
        self.move_region(session);
        if self.reference.live.len() < 2 {
            self.register(session);
        }
    }

    fn come_or_go(&mut self, session: SessionKey) {
        match self.dice.below(4) {
            0 => self.crash(session),
            1 | 2 if self.seats.len() < 5 => self.come(),
            _ => {
                let resign_action = self.dice.below(7) as i32;
                self.call(session, ResignFederationExecutionRequest { resign_action });
            }
        }
    }

    fn declare(&mut self, session: SessionKey) {
        let object_class = self.class();
        let attributes = self.some_attributes(object_class);
        let interaction_class = Some(self.dice.pick(self.reference.chart.interactions));
        let call: Call = match self.dice.below(8) {
            0 => {
                let attributes = set_of(members(attributes).into_iter().chain([PRIVILEGE]));
                PublishObjectClassAttributesRequest { object_class, attributes }.into()
            }
            1 => UnpublishObjectClassAttributesRequest { object_class, attributes }.into(),
            2 => {
                let update_rate_designator = self.dice.pick(["", "", "Slow", "Fast", "Never"]).to_owned();
                SubscribeObjectClassAttributesWithRateRequest { object_class, attributes, update_rate_designator }
                    .into()
            }
            3 => SubscribeObjectClassAttributesPassivelyRequest { object_class, attributes }.into(),
            4 | 5 => UnsubscribeObjectClassAttributesRequest { object_class, attributes }.into(),
            6 => SubscribeInteractionClassRequest { interaction_class }.into(),
            _ => UnsubscribeInteractionClassRequest { interaction_class }.into(),
        };
        self.call(session, call);
    }

    fn register(&mut self, session: SessionKey) {
        let published = Vec::from_iter(self.own(session).published.iter().map(|(class, _)| *class));
        let object_class = if self.errs() { self.class() } else { Some(self.dice.pick(published)) };
        let attributes = self.some_attributes(object_class);
        let attributes_and_regions = self.pairs(session, attributes).filter(|_| self.dice.one_in(3));
        self.call(session, RegisterObjectInstanceWithRegionsRequest { object_class, attributes_and_regions });
    }

    fn update(&mut self, session: SessionKey) {
        let (object_instance, class, mut attributes) = self.instance(session);
        if self.errs() {
            attributes = self.attributes_of(class);
        } else if !attributes.contains(&self.reference.chart.berth()) {
            attributes.push(self.reference.chart.berth());
        }
        let value = |attribute| AttributeHandleValue { attribute_handle: Some(attribute), value: Bytes::new() };
        let attribute_handle_value = self.dice.some(attributes).into_iter().map(value).collect();
        let attribute_values = Some(AttributeHandleValueMap { attribute_handle_value });
        let (user_supplied_tag, time) = (self.tag(), self.send_time(session));
        match self.dice.below(3) {
            0 => self
                .call(session, UpdateAttributeValuesRequest { object_instance, attribute_values, user_supplied_tag }),
            _ => self.call(
                session,
                UpdateAttributeValuesWithTimeRequest { object_instance, attribute_values, user_supplied_tag, time },
            ),
        };
    }

    fn interact(&mut self, session: SessionKey) {
        let interaction_class = Some(self.dice.pick(self.reference.chart.interactions));
        let (user_supplied_tag, time, parameter_values) = (self.tag(), self.send_time(session), None);
        let regions = set_of([self.region(session)]);
        let call: Call = match self.dice.below(4) {
            0 => SendInteractionRequest { interaction_class, parameter_values, user_supplied_tag }.into(),
            1 => SendInteractionWithRegionsAndTimeRequest {
                interaction_class,
                parameter_values,
                regions,
                user_supplied_tag,
                time,
            }
            .into(),
            _ => SendInteractionWithTimeRequest { interaction_class, parameter_values, user_supplied_tag, time }.into(),
        };
        self.call(session, call);
    }

    fn delete(&mut self, session: SessionKey) {
        let (object_instance, ..) = self.instance(session);
        let (user_supplied_tag, time) = (self.tag(), self.send_time(session));
        match self.dice.below(4) {
            0 => self.call(session, DeleteObjectInstanceRequest { object_instance, user_supplied_tag }),
            1 => self.call(session, LocalDeleteObjectInstanceRequest { object_instance }),
            _ => self.call(session, DeleteObjectInstanceWithTimeRequest { object_instance, user_supplied_tag, time }),
        };
    }

    fn retract(&mut self, session: SessionKey) {
        let recent = Vec::from_iter(self.own(session).sent.keys().rev().take(3).copied());
        let retraction = Some(self.dice.pick(recent));
        self.call(session, RetractRequest { retraction });
    }

    fn advance(&mut self, session: SessionKey) {
        let idle = self.seats.keys().copied().find(|other| self.own(*other).clock.is_idle());
        let session = if self.own(session).clock.is_idle() || self.errs() { session } else { idle.unwrap_or(session) };
        let clock = &self.own(session).clock;
        let time = self.time_from(clock.time.max(clock.optimistic));
        match self.dice.below(9) {
            0 | 1 => self.call(session, TimeAdvanceRequestRequest { time }),
            2 | 3 => self.call(session, TimeAdvanceRequestAvailableRequest { time }),
            4 | 5 => self.call(session, NextMessageRequestRequest { time }),
            6 | 7 => self.call(session, NextMessageRequestAvailableRequest { time }),
            _ => self.call(session, FlushQueueRequestRequest { time }),
        };
    }

    fn change_time_role(&mut self, session: SessionKey) {
        let lookahead = self.lookahead();
        match self.dice.below(12) {
            0..3 => self.call(session, EnableTimeRegulationRequest { lookahead }),
            3..6 => self.call(session, EnableTimeConstrainedRequest {}),
            6 | 7 => self.call(session, ModifyLookaheadRequest { lookahead }),
            8 => self.call(session, DisableTimeRegulationRequest {}),
            9 => self.call(session, DisableTimeConstrainedRequest {}),
            10 => self.call(session, EnableAsynchronousDeliveryRequest {}),
            _ => self.call(session, DisableAsynchronousDeliveryRequest {}),
        };
    }

    fn transfer(&mut self, session: SessionKey) {
        let (object_instance, class, owned) = self.instance(session);
        let mut wanted = self.attributes_of(class);
        wanted.retain(|attribute| !owned.contains(attribute));
        let gives = wanted.is_empty() || (!owned.is_empty() && self.dice.one_in(2));
        let choices = if gives != self.errs() { owned } else { wanted };
        let attributes =
            if self.dice.one_in(2) { set_of([self.dice.pick(choices)]) } else { set_of(self.dice.some(choices)) };
        macro_rules! call {
            ($request:ident.$field:ident) => {
                $request { object_instance, $field: attributes, user_supplied_tag: Bytes::new() }.into()
            };
        }
        let call: Call = match (gives, self.dice.below(10)) {
            (true, 0 | 8) => call!(UnconditionalAttributeOwnershipDivestitureRequest.attributes),
            (true, 1 | 2) => call!(NegotiatedAttributeOwnershipDivestitureRequest.attributes),
            (true, 3 | 4) => call!(ConfirmDivestitureRequest.confirmed_attributes),
            (true, 5 | 9) => call!(AttributeOwnershipDivestitureIfWantedRequest.attributes),
            (true, 6) => call!(AttributeOwnershipReleaseDeniedRequest.attributes),
            (true, _) => CancelNegotiatedAttributeOwnershipDivestitureRequest { object_instance, attributes }.into(),
            (false, 0) => CancelAttributeOwnershipAcquisitionRequest { object_instance, attributes }.into(),
            (false, 1) => QueryAttributeOwnershipRequest { object_instance, attributes }.into(),
            (false, 2 | 3) => call!(AttributeOwnershipAcquisitionIfAvailableRequest.desired_attributes),
            (false, _) => call!(AttributeOwnershipAcquisitionRequest.desired_attributes),
        };
        self.call(session, call);
    }

    fn move_region(&mut self, session: SessionKey) {
        let mut region = self.region(session);
        let mut axes =
            Vec::from_iter(self.reference.regions.get(&region).into_iter().flat_map(|it| it.set.keys().copied()));
        if axes.is_empty() || self.dice.one_in(4) {
            let count = self.dice.pick([2, 2, 3]);
            axes = self.dice.some(self.reference.chart.dimensions[..count].iter().copied());
            let created = self.call(session, CreateRegionRequest { dimensions: set_of(axes.clone()) });
            let Some(Response::CreateRegionResponse(created)) = created else { return };
            region = created.result.unwrap();
        }
        for dimension in axes.into_iter().map(Some) {
            let lower = self.dice.below(6) as u32;
            let range_bounds = Some(RangeBounds { lower, upper: lower + 1 + self.dice.below(4) as u32 });
            self.call(session, SetRangeBoundsRequest { region: Some(region), dimension, range_bounds });
        }
        if !self.errs() {
            let regions = set_of([region, self.region(session)]);
            self.call(session, CommitRegionModificationsRequest { regions });
        }
    }

    fn use_region(&mut self, session: SessionKey) {
        let (object_instance, object_class, _) = self.instance(session);
        let object_class = if self.dice.one_in(2) { self.class() } else { object_class };
        let attributes = self.some_attributes(object_class);
        let (attributes_and_regions, active) = (self.pairs(session, attributes), !self.dice.one_in(4));
        let interaction_class = Some(self.dice.pick(self.reference.chart.interactions[..2].iter().copied()));
        let region = self.region(session);
        let call: Call = match self.dice.below(11) {
            0..3 => AssociateRegionsForUpdatesRequest { object_instance, attributes_and_regions }.into(),
            3 => UnassociateRegionsForUpdatesRequest { object_instance, attributes_and_regions }.into(),
            4..7 => {
                SubscribeObjectClassAttributesWithRegionsRequest { object_class, attributes_and_regions, active }.into()
            }
            7 => UnsubscribeObjectClassAttributesWithRegionsRequest { object_class, attributes_and_regions }.into(),
            8 => SubscribeInteractionClassWithRegionsRequest { interaction_class, active, regions: set_of([region]) }
                .into(),
            9 => UnsubscribeInteractionClassWithRegionsRequest { interaction_class, regions: set_of([region]) }.into(),
            _ => DeleteRegionRequest { region: Some(region) }.into(),
        };
        self.call(session, call);
    }

    fn save_or_restore(&mut self, session: SessionKey) {
        let (label, time) = (self.dice.pick(["dawn", "dawn", "dusk"]).to_owned(), self.send_time(session));
        match self.dice.below(4) {
            _ if self.frozen && self.dice.one_in(2) => self.call(session, AbortFederationSaveRequest {}),
            _ if self.frozen => self.call(session, AbortFederationRestoreRequest {}),
            0 => self.call(session, RequestFederationRestoreRequest { label }),
            1 if !self.saves.is_empty() => self.call(session, RequestFederationRestoreRequest { label }),
            2 => self.call(session, RequestFederationSaveRequest { label }),
            _ => self.call(session, RequestFederationSaveWithTimeRequest { label, time }),
        };
    }

    fn do_duty(&mut self, session: SessionKey) {
        let (duty, fails) = (self.seats[&session].duty, self.errs());
        let (call, next): (Call, _) = match duty {
            None => return,
            Some(Duty::BeginSave) => (FederateSaveBegunRequest {}.into(), Some(Duty::CompleteSave)),
            Some(Duty::CompleteSave) if fails => (FederateSaveNotCompleteRequest {}.into(), None),
            Some(Duty::CompleteSave) => (FederateSaveCompleteRequest {}.into(), None),
            Some(Duty::CompleteRestore) if fails => (FederateRestoreNotCompleteRequest {}.into(), None),
            Some(Duty::CompleteRestore) => (FederateRestoreCompleteRequest {}.into(), None),
        };
        if self.call(session, call).is_some() {
            self.seats.entry(session).and_modify(|seat| seat.duty = if seat.duty == duty { next } else { seat.duty });
        }
    }
}
