//! The operator's side: roles and nodes here, and overlays and units in the submodules.

mod overlays;
mod units;

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

pub use self::units::{NewUnit, UnitChange};
use super::member::Member;
use super::{Access, ROOT, View};
use crate::Result;
use crate::objects::World;

/// A node that is deleted and created again has another instance, and gives its role back to nobody.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
struct Role {
    path: String,
    instance: String,
}

/// A federate at which a person commands units and draws on overlays.
///
/// Each method waits until the server or a simulator has done what it asks, and the [view](Self::view) then shows that.
/// A refusal is an error of the kind `RequestRefused`, or the standard exception of a call that the server refused.
/// Like its world, an operator works only while one of its methods is waited for.
pub struct Operator {
    member: Member,
    /// It is saved and restored with the world, as the server's own record is.
    role: Arc<Mutex<Option<Role>>>,
}

impl Operator {
    /// One that has no role yet, and so sees only the permission tree. The world stops queueing events.
    pub async fn new(mut world: World) -> Result<Self> {
        let role = Arc::default();
        world.keep("Partita operator", &role);
        world.queue_events(false);
        Ok(Self { member: Member::new(world, None).await?, role })
    }

    /// The world underneath.
    pub fn world(&self) -> &World {
        &self.member.world
    }

    /// The same, for listeners, saves, and classes outside the protocol.
    pub fn world_mut(&mut self) -> &mut World {
        &mut self.member.world
    }

    /// What its role lets it see.
    pub fn view(&self) -> View<'_> {
        View(self.member.world.objects())
    }

    /// Brings the view up to all that has reached the server so far.
    pub async fn refresh(&mut self) -> Result<()> {
        self.member.catch_up().await
    }

    /// Keeps the view current until a function of it gives something. Giving the wait up loses nothing.
    pub async fn wait_for<T>(&mut self, mut find: impl FnMut(View<'_>) -> Option<T>) -> Result<T> {
        self.member.follow_fom().await?;
        self.member.world.work_until(|world| find(View(world.objects()))).await
    }

    /// Its role, unless it has none or that node has been deleted.
    pub fn role(&self) -> Option<String> {
        self.role
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
            .filter(|role| self.view().node(&role.path).is_some_and(|node| node.name() == role.instance))
            .map(|role| role.path)
    }

    /// What its role may do with what a node owns.
    pub fn access(&self, node: &str) -> Access {
        self.role().map_or(Access::None, |role| Access::of(&role, node))
    }

    fn note_role(&mut self, path: &str) {
        let role = self.view().node(path).map(|node| Role { path: path.to_owned(), instance: node.name().to_owned() });
        *self.role.lock().unwrap_or_else(PoisonError::into_inner) = role;
    }

    /// Creates the root of the permission tree, and takes that role. The federate's user must have the right to manage
    /// the federation.
    pub async fn create_root(&mut self, password: &str) -> Result<()> {
        self.member.node_request("CreateNode", ROOT, Some(password)).await.map(|()| self.note_role(ROOT))
    }

    /// Moving down the tree needs no password. Any other move needs the node's, or else that of the nearest node
    /// above it that has one.
    pub async fn take_role(&mut self, path: &str, password: Option<&str>) -> Result<()> {
        self.member.node_request("TakeRole", path, password).await.map(|()| self.note_role(path))
    }

    /// Creates a node below one that the role can write to.
    pub async fn create_node(&mut self, path: &str, password: Option<&str>) -> Result<()> {
        if path == ROOT {
            return self.create_root(password.unwrap_or_default()).await;
        }
        self.member.node_request("CreateNode", path, password).await
    }

    /// Deletes a node that has no children, overlays or units. Whoever has that role is left with none.
    pub async fn delete_node(&mut self, path: &str) -> Result<()> {
        self.member.node_request("DeleteNode", path, None).await
    }

    /// Sets or removes the password of a node that the role can write to, or that of [`SIMULATORS`](super::SIMULATORS).
    pub async fn set_password(&mut self, path: &str, password: Option<&str>) -> Result<()> {
        self.member.node_request("SetPassword", path, password).await
    }
}

impl fmt::Debug for Operator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Operator").field("world", self.world()).field("role", &self.role()).finish()
    }
}
