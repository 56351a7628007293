//! The management object model. The RTI takes part as a federate that owns the MOM's objects and hears its requests.
//!
//! The other services only leave notes here. What follows from them is sent when their input has been dealt with, so
//! the MOM never acts in the middle of a service. With no subscriber, a note is all that it costs.

mod depiction;
mod invocations;
mod objects;
mod reports;
mod services;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use rti_fom::Edition;
use rti_mom::{Encoding, Report, Request};
use rti_proto::data::{Content, Subject};
use rti_proto::fedpro::ServiceGroup;
use rti_proto::{FederateHandle, InteractionClassHandle, ObjectInstanceHandle, ParameterHandle, exception};
use serde::{Deserialize, Serialize};

#[cfg(any(test, fuzzing))]
pub(super) use self::depiction::PROTOCOL;
pub(super) use self::objects::Managed;
use super::ddm::SentRegions;
use super::{Federation, Outcome};

/// The producer of MOM traffic. Java reads a handle of zeros as null, so the RTI has the highest one instead.
pub(super) const RTI: FederateHandle = FederateHandle::new(u32::MAX);

const SERVICE_REPORTS: &str = "HLAmanager.HLAfederate.HLAreport.HLAreportServiceInvocation";

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Mom {
    /// The edition of the MIM, if it is that of 2010.
    is_evolved: bool,
    /// The classes of the requests and reports that the model has, by their paths.
    classes: BTreeMap<String, InteractionClassHandle>,
    requests: BTreeSet<InteractionClassHandle>,
    federation_object: Option<ObjectInstanceHandle>,
    /// The member that each other MOM object is about.
    federate_objects: BTreeMap<ObjectInstanceHandle, FederateHandle>,
    /// The federation's conditional attributes, as last reflected.
    summary: objects::Summary,
    /// When each member's periodic attributes are next due.
    timers: BTreeSet<(Duration, FederateHandle)>,
    /// When the engine has asked to be woken.
    wake_at: Option<Duration>,
    #[serde(skip)]
    notes: Vec<Note>,
}

#[derive(Clone, Copy, Debug)]
struct Sender {
    federate: FederateHandle,
    may_manage: bool,
}

/// Something for the MOM to do after the current input.
#[derive(Debug)]
enum Note {
    /// A request has been sent. It may be malformed.
    Request {
        sender: Sender,
        class: InteractionClassHandle,
        parameters: Vec<(u32, Vec<u8>)>,
    },
    /// A member's conditions have gone from the first to the second.
    Changed(FederateHandle, objects::Conditions, objects::Conditions),
    /// These attributes of a MOM object are asked for.
    Provide(ObjectInstanceHandle, super::objects::Slots),
    Report(Box<Report>),
}

impl Mom {
    /// How many instances are the MOM's. They count against no limit.
    pub(super) fn object_count(&self) -> usize {
        self.federate_objects.len() + usize::from(self.federation_object.is_some())
    }

    /// How many regions are the MOM's: one for each member's object.
    pub(super) fn region_count(&self) -> usize {
        self.federate_objects.len()
    }

    #[inline]
    pub(super) fn is_request(&self, class: InteractionClassHandle) -> bool {
        self.requests.last().is_some_and(|last| class <= *last) && self.requests.contains(&class)
    }

    pub(super) fn ask(&mut self, object: ObjectInstanceHandle, slots: super::objects::Slots) {
        self.notes.push(Note::Provide(object, slots));
    }
}

/// A count as the MOM carries it.
fn count(number: impl TryInto<u32>) -> u32 {
    number.try_into().unwrap_or(u32::MAX)
}

impl Federation {
    /// Finds the MOM's classes in the model, which is new or has grown. A user's own MIM may lack any of them.
    pub(super) fn index_mom(&mut self) {
        self.mom.is_evolved = Encoding::of(&self.catalog, self.time_implementation).edition() == Edition::Evolved;
        let paths = (1..)
            .zip(&self.catalog.tables().interaction_classes)
            .filter_map(|(number, class)| Some((class.name.split_once('.')?.1, InteractionClassHandle::new(number))));
        for (path, class) in paths.filter(|(path, _)| path.starts_with("HLAmanager.")) {
            self.mom.requests.extend(Request::CLASSES.contains(&path).then_some(class));
            self.mom.classes.insert(path.to_owned(), class);
        }
    }

    fn mom_encoding(&self) -> Encoding {
        Encoding::new(if self.mom.is_evolved { Edition::Evolved } else { Edition::Hla4 }, self.time_implementation)
    }

    /// Acts on the notes, and on those that acting on them leaves. Gives whether there were any.
    #[inline]
    pub(super) fn run_mom(&mut self) -> bool {
        if !self.out.reported_callbacks.is_empty() {
            self.note_callbacks();
        }
        if self.federation_changes().iter().any(|(changed, _)| *changed) {
            self.reflect_federation_changes();
        }
        let had_notes = !self.mom.notes.is_empty();
        if had_notes {
            self.act_on_notes();
        }
        had_notes
    }

    #[inline(never)]
    fn act_on_notes(&mut self) {
        for note in std::mem::take(&mut self.mom.notes) {
            match note {
                Note::Request { sender, class, parameters } => self.take_request(sender, class, &parameters),
                Note::Changed(who, before, after) => self.reflect_conditions(who, before, after),
                Note::Provide(object, slots) => self.provide(object, &slots, None),
                Note::Report(report) => self.report(&report),
            }
        }
    }

    #[inline]
    pub(super) fn hear_request(&mut self, who: FederateHandle, class: InteractionClassHandle, content: &Content<'_>) {
        if self.mom.is_request(class) {
            let sender =
                Sender { federate: who, may_manage: self.out.seats.get(&who).is_some_and(|seat| seat.may_manage) };
            let parameters = content.values.iter().map(|(parameter, value)| (*parameter, value.to_vec())).collect();
            self.mom.notes.push(Note::Request { sender, class, parameters });
        }
    }

    fn take_request(&mut self, sender: Sender, class: InteractionClassHandle, parameters: &[(u32, Vec<u8>)]) {
        let catalog = self.catalog.clone();
        let service = catalog.interaction_class_name(class);
        let value = |name: &str| {
            let found = parameters
                .iter()
                .find(|(parameter, _)| catalog.parameter_name(ParameterHandle::new(*parameter)) == name);
            found.map(|(_, value)| &value[..])
        };
        let federate = value("HLAfederate").map(FederateHandle::from_bytes).filter(|federate| federate.get() != 0);
        let path = service.split_once('.').map_or(service, |(_, path)| path);
        let (exception, parameter_error) = match Request::decode(path, value, self.mom_encoding()) {
            Err(fault) => (fault.to_string(), true),
            Ok(request) => match request.map_or(Ok(()), |request| self.carry_out(sender, federate, request)) {
                Err(exception) => (exception.to_string(), false),
                Ok(()) => return,
            },
        };
        self.report(&Report::MomException { federate, service: service.to_owned(), exception, parameter_error });
    }

    fn carry_out(&mut self, sender: Sender, federate: Option<FederateHandle>, request: Request) -> Outcome {
        // Taking an attribute in one's own name still takes it from its owner.
        let is_own_affair = federate == Some(sender.federate)
            && !self.is_observer(sender.federate)
            && !matches!(request, Request::ModifyAttributeState { .. });
        let only_looks = request.class().contains(".HLArequest.") || matches!(request, Request::SetTiming { .. });
        if !(sender.may_manage || is_own_affair || only_looks) {
            return Err(exception!(Unauthorized, "the sender's user lacks the right to manage this federation"));
        }
        self.check_controlled_management(sender.federate, federate, &request)?;
        let Some(who) = federate else { return self.answer_for_federation(request) };
        self.get_federate_name(who)?;
        if self.is_observer(who) {
            return Err(exception!(
                InvalidFederateHandle,
                "the federate {who} is an observer, which the MOM does not manage"
            ));
        }
        match self.answer_for_federate(who, &request)? {
            true => Ok(()),
            false => self.act_for(who, request),
        }
    }

    /// Whether anyone could get a report of this class, so that it is worth making.
    fn is_wanted(&mut self, path: &str) -> bool {
        let class = self.mom.classes.get(path).copied();
        class.is_some_and(|class| !self.interaction_route(class).is_empty())
    }

    /// Sends a report to every subscriber whose regions take it in. One that the MIM lacks is not sent.
    fn report(&mut self, report: &Report) {
        let Some(class) = self.mom.classes.get(report.class()).copied().filter(|_| self.is_wanted(report.class()))
        else {
            return;
        };
        let (catalog, encoded) = (self.catalog.clone(), report.encode(self.mom_encoding()));
        let known = |name| catalog.parameters(class).find(|parameter| catalog.parameter_name(*parameter) == name);
        let values = encoded.iter().filter_map(|(name, value)| Some((known(*name)?.get(), &value[..]))).collect();

        let about = encoded
            .iter()
            .find(|(name, _)| *name == "HLAfederate")
            .map(|(_, value)| FederateHandle::from_bytes(value).get());
        let group = if let Report::ServiceInvocation { group, .. } = report {
            group.map(|group: ServiceGroup| group as u32)
        } else {
            None
        };
        let coordinates = [("HLAfederate", about), ("HLAserviceGroup", group)].into_iter();
        let coordinates: BTreeMap<_, _> = coordinates
            .filter_map(|(name, at)| Some((at?, catalog.dimension_handle(name).ok()?)))
            .map(|(at, axis)| (axis, at))
            .collect();
        let regions = (!coordinates.is_empty()).then(|| Arc::new(SentRegions::point(coordinates)));
        let excluded = match report {
            // A reported federate that subscribes above the class would get reports of getting its reports, without end.
            Report::ServiceInvocation { .. } => self.out.reported.clone(),
            Report::ObjectInstanceInformation { object, .. } => {
                self.federates.keys().copied().filter(|who| !self.may_hear_of(*who, *object)).collect()
            }
            _ => BTreeSet::new(),
        };
        self.send_as_rti(&Content::new(Subject::Interaction(class), values, &[]), regions, &excluded);
    }

    pub(super) fn report_loss(&mut self, who: FederateHandle, fault: &str) {
        let federate = &self.federates[&who];
        let (name, time) = (federate.name.clone(), federate.clock.granted.value(self.time_implementation));
        self.mom.notes.push(Note::Report(Box::new(Report::FederateLost {
            federate: who,
            name,
            time,
            fault: fault.to_owned(),
        })));
    }
}
