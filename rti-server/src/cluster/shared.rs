//! The users and the certificate that all nodes share.

use bytes::Bytes;

use super::Nats;
use crate::Error;

const USERS: &str = "users";
const CERTIFICATE: &str = "certificate";

fn failed(what: &str) -> impl Fn(super::nats::Fault) -> Error {
    move |fault| Error::Cluster(format!("cannot reach the cluster's {what}: {fault}"))
}

impl Nats {
    /// What a file of users would hold.
    pub(crate) async fn users(&self) -> Result<Bytes, Error> {
        Ok(self.table.get(USERS).await.map_err(failed(USERS))?.unwrap_or_default().0)
    }

    /// Changes the users, and does so again if another has changed them meanwhile.
    pub(crate) async fn change_users(&self, change: impl Fn(&[u8]) -> Result<String, Error>) -> Result<(), Error> {
        loop {
            let (text, revision) = self.table.get(USERS).await.map_err(failed(USERS))?.unwrap_or_default();
            if self.table.swap(USERS, &change(&text)?.into(), revision).await.map_err(failed(USERS))?.is_some() {
                return Ok(());
            }
        }
    }

    /// The certificate and its key. The first node's `offer` becomes everyone's.
    pub(crate) async fn certificate(&self, offer: Bytes) -> Result<Bytes, Error> {
        self.table.swap(CERTIFICATE, &offer, 0).await.map_err(failed(CERTIFICATE))?;
        Ok(self.table.get(CERTIFICATE).await.map_err(failed(CERTIFICATE))?.map_or(offer, |(stored, _)| stored))
    }
}
