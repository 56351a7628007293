//! Service reporting and exception reporting.

use rti_mom::{Argument, Report};
use rti_proto::catalog::quoted;
use rti_proto::fedpro::{Response, ServiceGroup};
use rti_proto::{Exception, FederateHandle, InteractionClassHandle, exception};

use super::depiction::{Envelope, Invocation, depict};
use super::{Note, SERVICE_REPORTS};
use crate::engine::{Federation, Outcome};

impl Federation {
    fn subscribes_to_service_reports(&self, who: FederateHandle) -> bool {
        let class = self.mom.classes.get(SERVICE_REPORTS);
        class.is_some_and(|class| self.federates[&who].declarations.subscribed_interactions.contains_key(class))
    }

    /// A federate may have its services reported or subscribe to such reports, but not both.
    pub(in crate::engine) fn ensure_reportable(&self, who: FederateHandle) -> Outcome {
        match self.subscribes_to_service_reports(who) {
            true => Err(exception!(
                ReportServiceInvocationsAreSubscribed,
                "the federate subscribes to HLAreportServiceInvocation"
            )),
            false => Ok(()),
        }
    }

    pub(in crate::engine) fn ensure_subscribable(&self, who: FederateHandle, class: InteractionClassHandle) -> Outcome {
        match self.federates[&who].switches.service_reporting && self.mom.classes.get(SERVICE_REPORTS) == Some(&class) {
            true => Err(exception!(
                FederateServiceInvocationsAreBeingReportedViaMOM,
                "the federate's service reporting switch is on"
            )),
            false => Ok(()),
        }
    }

    /// Notes a call for the reports that its federate's switches ask for.
    #[inline]
    pub(in crate::engine) fn note_call(
        &mut self,
        who: FederateHandle,
        request: &[u8],
        reply: &Outcome<Option<Response>>,
    ) {
        if reply.is_err() || self.out.reported.contains(&who) {
            self.note_reportable_call(who, request, reply.as_ref().map(Option::as_ref));
        }
    }

    fn note_reportable_call(
        &mut self,
        who: FederateHandle,
        request: &[u8],
        reply: Result<Option<&Response>, &Exception>,
    ) {
        let Some(switches) = self.federates.get(&who).map(|federate| federate.switches) else { return };
        if !switches.service_reporting && !switches.exception_reporting {
            return;
        }
        let bare = reply.err().filter(|_| self.control.is_some()).map(|it| Exception::new(it.kind(), String::new()));
        let (kind, reply) = (self.time_implementation, bare.as_ref().map_or(reply, Err));
        let call = depict(Envelope::Call, request, kind);
        if let Some(exception) = reply.err().filter(|_| switches.exception_reporting) {
            let report =
                Report::Exception { federate: who, service: call.service.clone(), exception: exception.to_string() };
            self.mom.notes.push(Note::Report(Box::new(report)));
        }
        if switches.service_reporting {
            let mut response = Vec::new();
            reply.ok().flatten().into_iter().for_each(|message| message.encode(&mut response));
            let returned = depict(Envelope::Response, &response, kind).arguments.pop();
            self.note_invocation(who, call, returned, reply.err());
        }
    }

    /// Notes the callbacks that reported federates have been given.
    #[inline]
    pub(super) fn note_callbacks(&mut self) {
        for (who, callback) in std::mem::take(&mut self.out.reported_callbacks) {
            if self.federates.contains_key(&who) {
                self.note_invocation(who, depict(Envelope::Callback, &callback, self.time_implementation), None, None);
            }
        }
    }

    fn note_invocation(
        &mut self,
        who: FederateHandle,
        invocation: Invocation,
        returned: Option<Argument>,
        exception: Option<&Exception>,
    ) {
        let (federate, Invocation { service, group, arguments }) = (&mut self.federates[&who], invocation);
        // Arguments would show passwords, and values that a subscriber's role may not see.
        let (supplied, returned) = if self.control.is_some() { (Vec::new(), None) } else { (arguments, returned) };
        let serial_number = federate.managed.next_serial_number;
        federate.managed.next_serial_number = serial_number.wrapping_add(1);
        let (success, exception) = (exception.is_none(), exception.map(ToString::to_string).unwrap_or_default());
        if federate.switches.reports_to_file {
            let arguments: Vec<_> = supplied
                .iter()
                .chain(&returned)
                .map(|argument| format!("{}={}", argument.name, argument.value))
                .collect();
            let line = format!(
                "{} {serial_number} {service}({}) {}",
                quoted(&federate.name),
                arguments.join(", "),
                exception.escape_debug()
            );
            return self.out.log(line);
        }
        let returned_2010 = Some(returned.iter().cloned().collect());
        let (returned, group): (_, Option<ServiceGroup>) =
            (Some(returned.unwrap_or_else(super::depiction::null_argument)), Some(group));
        let report = Report::ServiceInvocation {
            federate: who,
            service,
            group,
            success,
            supplied,
            returned,
            returned_2010,
            exception,
            serial_number,
        };
        self.mom.notes.push(Note::Report(Box::new(report)));
    }
}
