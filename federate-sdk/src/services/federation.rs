//! Synchronization points, saves and restores.

use bytes::Bytes;
use rti_proto::fedpro::{self as wire, set_of};
use rti_proto::{FederateHandle, LogicalTime};

use super::Pending;
use crate::{Federate, Result};

/// The builder of [`Federate::register_synchronization_point`].
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct RegisterPoint<'a> {
    federate: &'a Federate,
    request: wire::RegisterFederationSynchronizationPointWithSetRequest,
}

impl RegisterPoint<'_> {
    /// A tag for the announcement.
    pub fn tag(mut self, tag: impl AsRef<[u8]>) -> Self {
        self.request.user_supplied_tag = Bytes::copy_from_slice(tag.as_ref());
        self
    }

    /// Limits the point to these federates. The default is every member, those that join meanwhile included.
    pub fn among(mut self, federates: impl IntoIterator<Item = FederateHandle>) -> Self {
        self.request.synchronization_set = set_of(federates);
        self
    }
}

impl<'a> IntoFuture for RegisterPoint<'a> {
    type Output = Result<()>;
    type IntoFuture = Pending<'a, ()>;

    fn into_future(self) -> Self::IntoFuture {
        Pending::new(self.federate.tell(self.request))
    }
}

/// Federation management.
impl Federate {
    /// Register Federation Synchronization Point. A callback says whether it succeeded.
    pub fn register_synchronization_point(&self, label: impl Into<String>) -> RegisterPoint<'_> {
        let request = wire::RegisterFederationSynchronizationPointWithSetRequest {
            synchronization_point_label: label.into(),
            ..Default::default()
        };
        RegisterPoint { federate: self, request }
    }

    /// Synchronization Point Achieved.
    pub async fn synchronization_point_achieved(&self, label: &str, successfully: bool) -> Result<()> {
        self.tell(wire::SynchronizationPointAchievedRequest { synchronization_point_label: label.into(), successfully })
            .await
    }

    /// Request Federation Save, as soon as every constrained federate is waiting for a grant.
    pub async fn request_federation_save(&self, label: &str) -> Result<()> {
        self.tell(wire::RequestFederationSaveRequest { label: label.into() }).await
    }

    /// Request Federation Save, at a logical time.
    pub async fn request_federation_save_at(&self, label: &str, time: impl Into<LogicalTime>) -> Result<()> {
        self.tell(wire::RequestFederationSaveWithTimeRequest {
            label: label.into(),
            time: Some(self.encode_time(time.into())?),
        })
        .await
    }

    /// Federate Save Begun.
    pub async fn federate_save_begun(&self) -> Result<()> {
        self.tell(wire::FederateSaveBegunRequest {}).await
    }

    /// Federate Save Complete.
    pub async fn federate_save_complete(&self) -> Result<()> {
        self.tell(wire::FederateSaveCompleteRequest {}).await
    }

    /// Federate Save Not Complete.
    pub async fn federate_save_not_complete(&self) -> Result<()> {
        self.tell(wire::FederateSaveNotCompleteRequest {}).await
    }

    /// Abort Federation Save.
    pub async fn abort_federation_save(&self) -> Result<()> {
        self.tell(wire::AbortFederationSaveRequest {}).await
    }

    /// Query Federation Save Status. The answer is a callback.
    pub async fn query_federation_save_status(&self) -> Result<()> {
        self.tell(wire::QueryFederationSaveStatusRequest {}).await
    }

    /// Request Federation Restore. A callback says whether it starts.
    pub async fn request_federation_restore(&self, label: &str) -> Result<()> {
        self.tell(wire::RequestFederationRestoreRequest { label: label.into() }).await
    }

    /// Federate Restore Complete.
    pub async fn federate_restore_complete(&self) -> Result<()> {
        self.tell(wire::FederateRestoreCompleteRequest {}).await
    }

    /// Federate Restore Not Complete.
    pub async fn federate_restore_not_complete(&self) -> Result<()> {
        self.tell(wire::FederateRestoreNotCompleteRequest {}).await
    }

    /// Abort Federation Restore.
    pub async fn abort_federation_restore(&self) -> Result<()> {
        self.tell(wire::AbortFederationRestoreRequest {}).await
    }

    /// Query Federation Restore Status. The answer is a callback.
    pub async fn query_federation_restore_status(&self) -> Result<()> {
        self.tell(wire::QueryFederationRestoreStatusRequest {}).await
    }
}
