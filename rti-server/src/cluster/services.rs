//! The services that need no membership, as a node of a cluster gives them.

use std::sync::Arc;

use rti_proto::Exception;

use super::{Cluster, Listing, Record, Replica, Tenancy, Verdict};
use crate::rti::Rti;

impl Rti {
    /// A federation with this node's replica of it, which is up to date.
    pub(crate) async fn visit(self: &Arc<Self>, name: &str) -> Result<(Listing, Arc<Replica>), Exception> {
        let found = match &self.cluster {
            Some(cluster) => cluster.visit(self, name).await?,
            None => None,
        };
        match found {
            Some(found) => Ok(found),
            None => Err(self.missing(name).await),
        }
    }
}

impl Cluster {
    /// Gives the members that keep the federation from being destroyed.
    pub(crate) async fn destroy(&self, rti: &Arc<Rti>, name: &str) -> Result<Vec<String>, Exception> {
        let (listing, replica) = rti.visit(name).await?;
        match replica.ask(&Record::Destroy).await? {
            Verdict::Occupied(members) => Ok(members),
            Verdict::Applied => self.free_name(&listing).await.map(|()| Vec::new()),
            _ => Err(rti.missing(name).await),
        }
    }

    /// Ends a session that this node has let go of, if it has not resumed anywhere by the end of its window. The other
    /// nodes see only to the sessions of a node that is dead.
    pub(crate) fn expire_later(self: &Arc<Self>, rti: &Arc<Rti>, id: u64) {
        let (Ok(term), cluster, rti) = (self.term(), self.clone(), rti.clone()) else { return };
        let mark = super::random();
        self.expiries.insert(id, mark);
        tokio::spawn(self.left.clone().run_until_cancelled_owned(async move {
            let (window, key) = (rti.config.resume_window, super::tenancy::key_of(id));
            tokio::time::sleep(window).await;
            cluster.expiries.remove_if(&id, |_, latest| *latest == mark)?;
            let tenancy = term.persist(|| Tenancy::read(&cluster, &term, &key)).await.ok()??;
            let tenancy = Some(tenancy).filter(|it| it.node() == term.node && !rti.sessions.contains_key(&id))?;
            tenancy.end(&rti, &format!("its node let go of it, and it did not resume within {window:?}")).await.ok()
        }));
    }
}
