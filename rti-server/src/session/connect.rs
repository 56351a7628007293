//! The connect call: what kind of client a session has, and whose it is.

use rti_proto::extensions::{EXTENSIONS_SETTING, Terms};
use rti_proto::fedpro::{AdditionalSettingsResultCode, ConfigurationResult, Credentials, Response, RtiConfiguration};
use rti_proto::frame::FrameKind;
use rti_proto::{Exception, ExceptionKind, exception};

use super::calls::Responder;
use super::{Gain, Login, Session};
use crate::access::Secret;
use crate::engine::Dialect;

/// The line of the additional settings by which an Evolved adapter makes itself known.
const EVOLVED_SETTING: &str = "API.version=IEEE 1516-2010";

impl Session {
    pub(super) fn connect(
        &mut self,
        responder: Responder,
        configuration: Option<RtiConfiguration>,
        credentials: Option<Credentials>,
        response: fn(Option<ConfigurationResult>) -> Response,
    ) {
        if self.login.is_some() {
            return responder
                .finish(Err(exception!(AlreadyConnected, "the session has already made its connect call")));
        }
        let (settings, config) = (configuration.unwrap_or_default().additional_settings, &self.rti.config);
        let has = |setting| settings.lines().any(|line| line.trim() == setting);
        let mut result = ConfigurationResult::default();
        let dialect = if has(EXTENSIONS_SETTING) {
            // While no node of a cluster serves, nobody's window runs.
            let outage_window = config.cluster.as_ref().map(|cluster| cluster.outage_window).unwrap_or_default();
            let (resume_window, silence_timeout) = (config.resume_window.max(outage_window), config.silence_timeout);
            result.message =
                Terms { max_frame_bytes: config.limits.max_frame_bytes, resume_window, silence_timeout }.to_string();
            result.set_additional_settings_result_code(AdditionalSettingsResultCode::SettingsApplied);
            Dialect::Sdk
        } else if has(EVOLVED_SETTING) {
            Dialect::Evolved
        } else {
            Dialect::Hla4
        };
        let (rti, peer, secret) = (self.rti.clone(), self.peer.clone(), Secret::of(credentials, &settings));
        self.slow_call = Some(tokio::spawn(async move {
            match rti.gate.admit(&peer, secret).await {
                Ok(rights) => {
                    responder.send(FrameKind::CallResponse, |out| response(Some(result)).encode(out));
                    return Some(Gain::Login(Login { dialect, rights }));
                }
                // Evolved has no exception for credentials.
                Err(refusal) if dialect == Dialect::Evolved => {
                    responder.finish(Err(Exception::new(ExceptionKind::ConnectionFailed, refusal.details())));
                }
                Err(refusal) => responder.finish(Err(refusal)),
            }
            None
        }));
    }
}
