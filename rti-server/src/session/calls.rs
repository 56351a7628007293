//! Makes a session's calls in order: a member's go to its federation in batches, and the rest are answered here.

use std::sync::Arc;

use prost::Message;
use rti_fom::Edition;
use rti_proto::fedpro::{self as wire, Call, CallRequest, Callback, FomModule, FomModuleSet, Service, service_name};
use rti_proto::frame::{Frame, FrameKind, Sequence};
use rti_proto::partita::notice::Notice;
use rti_proto::wire::{open_envelope, put_empty_envelope};
use rti_proto::{Exception, exception};

use super::intake::Item;
use super::port::PortState;
use super::{Ending, Gain, Port, Session};
use crate::access::Right;
use crate::engine::{Dialect, Input, Join, Mode, encode_exception, is_observer_type};
use crate::host::Host;
use crate::modules::{are_from_cpp, cpp_evolved_name, is_monitor_module};
use crate::rti::Create;

/// The calls up to this one need no federation, or start a membership.
const LAST_SESSION_SERVICE: u32 = wire::JoinFederationExecutionWithNameAndModulesRequest::NUMBER;

/// A batch ends when it has made this much output, or this many calls, so that others get the federation in between.
const BATCH_OUTPUT_BYTES: usize = 512 << 10;
const BATCH_CALLS: usize = 4096;

/// The SDK is told how far the server has come after this many bytes of its calls.
pub(super) const ACKNOWLEDGE_BYTES: usize = 128 << 10;

/// What a frame asks of the session.
pub(super) enum Work<'a> {
    Nothing,
    /// A call that only a member can make.
    Member(Mode, &'a [u8]),
    Session(Sequence, &'a [u8]),
    Sync(Sequence),
    Model(Sequence),
    End(Ending),
}

impl<'a> Work<'a> {
    #[inline]
    pub(super) fn of(item: Item<'a>, dialect: Option<Dialect>) -> Self {
        let frame: Frame<'a> = match item {
            Item::Datagram(body) => return Self::Member(Mode::Datagram, body),
            Item::Frame(frame) => frame,
        };
        let sequence = frame.header.sequence.unwrap_or_default();
        match frame.header.kind {
            FrameKind::PostedCall if dialect == Some(Dialect::Sdk) => {
                Self::Member(Mode::Posted { sequence, leased: frame.leased_number() }, frame.body)
            }
            FrameKind::CallRequest => match open_envelope(frame.body) {
                Ok((service, _)) if service > LAST_SESSION_SERVICE && service_name(service).is_some() => {
                    Self::Member(Mode::Request(sequence), frame.body)
                }
                _ => Self::Session(sequence, frame.body),
            },
            FrameKind::Sync => Self::Sync(sequence),
            FrameKind::ModelRequest => Self::Model(sequence),
            FrameKind::Heartbeat | FrameKind::CallbackResponse | FrameKind::Acknowledge => Self::Nothing,
            // Some clients have the two termination messages one number too high.
            FrameKind::TerminateSession | FrameKind::SessionTerminated => Self::End(Ending::Terminated),
            other => Self::End(Ending::Fault(format!("a client may not send a frame of type {other:?} here"))),
        }
    }
}

/// Answers one call.
pub(super) struct Responder {
    port: Arc<Port>,
    pub(super) dialect: Dialect,
    call: Sequence,
    service: u32,
}

impl Responder {
    pub(super) fn send(&self, kind: FrameKind, encode: impl FnOnce(&mut Vec<u8>)) {
        match &mut *self.port.lock() {
            PortState { cluster: Some(side), .. } => {
                let mut body = Vec::new();
                encode(&mut body);
                side.answers.push(kind, self.call.get(), &body);
            }
            state => _ = state.log.push_with(kind, &[self.call.get()][..kind.words()], encode),
        }
        self.port.waker.wake();
    }

    pub(super) fn finish(&self, outcome: Result<(), Exception>) {
        self.send(FrameKind::CallResponse, |out| match outcome {
            Ok(()) => put_empty_envelope(out, self.service + 1),
            Err(exception) => encode_exception(out, self.dialect, exception),
        });
    }

    /// Answers a call that brought modules.
    pub(super) fn finish_loading(&self, outcome: Result<(), Exception>, from_cpp: bool) {
        match outcome {
            Err(fault)
                if from_cpp
                    && self.dialect == Dialect::Evolved
                    && let Some(name) = cpp_evolved_name(fault.kind()) =>
            {
                let data = wire::ExceptionData { exception_name: name.into(), ..fault.into() };
                self.send(FrameKind::CallResponse, |out| wire::Response::from(data).encode(out));
            }
            _ => self.finish(outcome),
        }
    }

    async fn send_model(self, host: Option<Arc<Host>>) {
        let fom = match &host {
            Some(host) => host.lock().await.federation().map(|federation| federation.model().fom.clone()),
            None => None,
        };
        match fom.map(|fom| rmp_serde::to_vec_named(&*fom)) {
            None => {
                self.finish(Err(exception!(FederateNotExecutionMember, "the federate has not joined a federation")))
            }
            Some(Err(fault)) => self.finish(Err(exception!(RTIinternalError, "the model cannot be sent: {fault}"))),
            Some(Ok(model)) => {
                self.send(FrameKind::Notice, |out| Notice::Model(model.into()).encode(out));
                self.send(FrameKind::CallResponse, |_| {});
            }
        }
    }

    /// Answers a call whose real answer is a callback.
    fn report(&self, callback: &Callback) {
        self.finish(Ok(()));
        self.send(FrameKind::CallbackRequest, |out| callback.encode(out));
    }
}

fn not_connected() -> Exception {
    exception!(NotConnected, "the connect call comes first")
}

fn listed(modules: Option<FomModuleSet>) -> Vec<FomModule> {
    modules.unwrap_or_default().fom_module
}

impl Session {
    /// Makes a batch of a member's calls, or one call of any other kind.
    pub(super) async fn make_calls(&mut self) -> Result<(), Ending> {
        if self.clustered.is_some() {
            return if self.make_clustered_calls().await { Ok(()) } else { self.make_other_call() };
        }
        let made_any = match self.host.clone() {
            Some(host) => self.make_member_calls(&host).await,
            None => false,
        };
        if !made_any {
            self.make_other_call()?;
        }
        if self.dialect() == Some(Dialect::Sdk) && self.intake.unacknowledged_bytes >= ACKNOWLEDGE_BYTES {
            self.intake.unacknowledged_bytes = 0;
            let log = &mut self.port.lock().log;
            log.last_received = self.intake.taken;
            log.push(FrameKind::Acknowledge, &[], &[]);
        }
        Ok(())
    }

    async fn make_member_calls(&mut self, host: &Arc<Host>) -> bool {
        let (mut running, mut calls) = (host.lock().await, 0);
        let (dialect, session, intake) = (self.dialect(), self.port.key, &mut self.intake);
        // This task looks at its own output next anyway. Waking a running task would also wake another thread.
        self.port.waker.take();
        let was_mid_call = std::mem::take(&mut self.is_mid_call);
        if self.port.lock().seated {
            self.held_by = running.run(&self.rti, |federation, now| {
                if was_mid_call {
                    federation.apply(now, Input::Continue { session });
                }
                while calls < BATCH_CALLS
                    && federation.output_bytes() < BATCH_OUTPUT_BYTES
                    && !federation.is_mid_call(session)
                {
                    let made = intake.take(|item| match Work::of(item, dialect) {
                        Work::Member(mode, request) => {
                            federation.apply(now, Input::Call { session, mode, request });
                            Some(())
                        }
                        Work::Nothing => Some(()),
                        _ => None,
                    });
                    let Some(()) = made else { break };
                    calls += 1;
                }
                self.is_mid_call = federation.is_mid_call(session);
            });
        }
        if !self.port.lock().seated {
            running.dismiss(&self.port);
            self.host = None;
        }
        was_mid_call || calls > 0
    }

    fn make_other_call(&mut self) -> Result<(), Ending> {
        let (port, dialect) = (self.port.clone(), self.dialect());
        let responder = |call, service| Responder { port, dialect: dialect.unwrap_or(Dialect::Hla4), call, service };
        let (mut call, mut wants_model) = (None, None);
        let ending = self.intake.take(|item| {
            match Work::of(item, dialect) {
                Work::Nothing | Work::Member(Mode::Datagram, _) => {}
                Work::Member(Mode::Request(sequence) | Mode::Posted { sequence, .. }, _) => {
                    let outsider = exception!(FederateNotExecutionMember, "the federate has not joined a federation");
                    responder(sequence, 0).finish(Err(dialect.map_or_else(not_connected, |_| outsider)));
                }
                Work::Sync(sequence) => responder(sequence, 0).send(FrameKind::CallResponse, |_| {}),
                Work::Model(sequence) => wants_model = Some(responder(sequence, 0)),
                Work::Session(sequence, body) => {
                    let opened = open_envelope(body).map_err(|fault| fault.to_string());
                    let responder = responder(sequence, opened.as_ref().map_or(0, |(service, _)| *service));
                    let decoded = opened.and_then(|(service, _)| {
                        let request = CallRequest::decode(body).map_err(|fault| fault.to_string())?;
                        request.call_request.ok_or_else(|| format!("no service has the number {service}"))
                    });
                    match decoded {
                        Ok(decoded) => call = Some((responder, decoded)),
                        Err(fault) => responder
                            .finish(Err(exception!(RTIinternalError, "the call is not a valid CallRequest: {fault}"))),
                    }
                }
                Work::End(ending) => return Some(Err(ending)),
            }
            Some(Ok(()))
        });
        if let Some((responder, call)) = call {
            self.session_call(responder, call);
        }
        if let Some(responder) = wants_model {
            self.in_background(responder.send_model(self.host.clone()));
        }
        ending.unwrap_or(Ok(()))
    }

    fn session_call(&mut self, responder: Responder, call: Call) {
        macro_rules! connect {
            ($response:ident, $configuration:expr, $credentials:expr) => {
                self.connect(responder, $configuration, $credentials, |configuration_result| {
                    wire::$response { configuration_result }.into()
                })
            };
        }
        let (rti, rights) =
            (self.rti.clone(), self.login.as_ref().map(|login| login.rights.clone()).unwrap_or_default());
        match call {
            Call::ConnectRequest(_) => connect!(ConnectResponse, None, None),
            Call::ConnectWithCredentialsRequest(call) => {
                connect!(ConnectWithCredentialsResponse, None, call.credentials)
            }
            Call::ConnectWithConfigurationRequest(call) => {
                connect!(ConnectWithConfigurationResponse, call.rti_configuration, None)
            }
            Call::ConnectWithConfigurationAndCredentialsRequest(call) => {
                connect!(ConnectWithConfigurationAndCredentialsResponse, call.rti_configuration, call.credentials);
            }
            Call::DisconnectRequest(_) if self.host.is_some() => {
                responder.finish(Err(exception!(
                    FederateIsExecutionMember,
                    "the federate must resign before it disconnects"
                )));
            }
            // Clients also disconnect after a connect that failed.
            Call::DisconnectRequest(_) => {
                if self.login.take().is_some() {
                    self.anonymous_since = tokio::time::Instant::now();
                }
                responder.finish(Ok(()));
            }
            _ if self.login.is_none() => responder.finish(Err(not_connected())),
            Call::DestroyFederationExecutionRequest(call) => {
                self.in_background(async move { responder.finish(rti.destroy(&call.federation_name, &rights).await) });
            }
            Call::ListFederationExecutionsRequest(_) => self.in_background(async move {
                match rti.list_federations(&rights).await {
                    Ok(report) => responder.report(&report),
                    Err(fault) => responder.finish(Err(fault)),
                }
            }),
            Call::ListFederationExecutionMembersRequest(call) => {
                self.in_background(
                    async move { responder.report(&rti.list_members(call.federation_name, &rights).await) },
                );
            }
            Call::JoinFederationExecutionRequest(call) => {
                self.join(responder, call.federation_name, (String::new(), call.federate_type), None);
            }
            Call::JoinFederationExecutionWithModulesRequest(call) => {
                self.join(
                    responder,
                    call.federation_name,
                    (String::new(), call.federate_type),
                    call.additional_fom_modules,
                );
            }
            Call::JoinFederationExecutionWithNameRequest(call) => {
                self.join(responder, call.federation_name, (call.federate_name, call.federate_type), None);
            }
            Call::JoinFederationExecutionWithNameAndModulesRequest(call) => {
                self.join(
                    responder,
                    call.federation_name,
                    (call.federate_name, call.federate_type),
                    call.additional_fom_modules,
                );
            }
            other => {
                let edition = match responder.dialect {
                    Dialect::Evolved => Some(Edition::Evolved),
                    Dialect::Hla4 => Some(Edition::Hla4),
                    Dialect::Sdk => None,
                };
                let (create, creator) = (creation(other), (self.port.key, responder.call.get()));
                let from_cpp = are_from_cpp(&create.modules);
                self.in_background(async move {
                    responder.finish_loading(rti.create(create, edition, &rights, creator).await, from_cpp)
                });
            }
        }
    }

    fn in_background(&mut self, call: impl Future<Output = ()> + Send + 'static) {
        self.slow_call = Some(tokio::spawn(async {
            call.await;
            None
        }));
    }

    fn join(
        &mut self,
        responder: Responder,
        federation: String,
        (name, kind): (String, String),
        modules: Option<FomModuleSet>,
    ) {
        if let Some(host) = &self.host {
            let joined = rti_proto::catalog::quoted(&host.name);
            return responder
                .finish(Err(exception!(FederateAlreadyExecutionMember, "the federate is a member of {joined}")));
        }
        let rights = self.login.as_ref().map(|login| login.rights.clone()).unwrap_or_default();
        let right = if is_observer_type(&kind) { Right::Watch } else { Right::Join };
        if let Err(refusal) = rights.check(right, &federation) {
            return responder.finish(Err(refusal));
        }
        // A module changes the federation for good, so the right to watch allows only the monitor's.
        if !modules.iter().flat_map(|set| &set.fom_module).all(is_monitor_module)
            && let Err(refusal) = rights.check(Right::Join, &federation)
        {
            return responder.finish(Err(refusal));
        }
        let may_manage = rights.check(Right::Manage, &federation).is_ok();
        let Responder { dialect, call: sequence, service, .. } = responder;
        let (rti, session, host) = (self.rti.clone(), self.port.key, self.peer.to_string());
        let join = Join {
            session,
            sequence,
            service,
            dialect,
            name,
            kind,
            host,
            may_manage,
            model: None,
            modules: Vec::new(),
        };
        let modules = listed(modules);
        if self.clustered.is_some() {
            return self.join_in_cluster(responder, federation, join, modules);
        }
        self.slow_call = Some(tokio::spawn(async move {
            let from_cpp = are_from_cpp(&modules);
            let joined = rti.join(&federation, join, modules, &responder.port).await;
            joined.map_err(|exception| responder.finish_loading(Err(exception), from_cpp)).ok().map(Gain::Membership)
        }));
    }
}

/// The arguments of one of the six create calls.
fn creation(call: Call) -> Create {
    let (name, modules, mim, time) = match call {
        Call::CreateFederationExecutionRequest(call) => {
            (call.federation_name, Vec::from_iter(call.fom_module), None, String::new())
        }
        Call::CreateFederationExecutionWithTimeRequest(call) => {
            (call.federation_name, Vec::from_iter(call.fom_module), None, call.logical_time_implementation_name)
        }
        Call::CreateFederationExecutionWithModulesRequest(call) => {
            (call.federation_name, listed(call.fom_modules), None, String::new())
        }
        Call::CreateFederationExecutionWithModulesAndTimeRequest(call) => {
            (call.federation_name, listed(call.fom_modules), None, call.logical_time_implementation_name)
        }
        Call::CreateFederationExecutionWithMimRequest(call) => {
            (call.federation_name, listed(call.fom_modules), call.mim_module, String::new())
        }
        Call::CreateFederationExecutionWithMimAndTimeRequest(call) => {
            (call.federation_name, listed(call.fom_modules), call.mim_module, call.logical_time_implementation_name)
        }
        _ => unreachable!("every other call up to the last join has its own arm"),
    };
    Create { name, modules, mim, time }
}
