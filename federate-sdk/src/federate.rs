//! A joined federate: its callbacks, and the ways in which its services reach the server.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Context, Poll};

use rti_fom::Fom;
use rti_proto::catalog::Catalog;
use rti_proto::fedpro::{self as wire, ResignAction, Service};
use rti_proto::frame::FrameKind;
use rti_proto::{Exception, FederateHandle, TimeImplementation, exception};

use crate::connection::{Connection, Mirror, State, Urgency};
use crate::{Callback, Result};

/// A member of a federation execution. Its clones share the membership, so several tasks can act for it.
#[derive(Clone)]
pub struct Federate {
    pub(crate) connection: Arc<Connection>,
    membership: u64,
    joined_as: Arc<str>,
    time_implementation: TimeImplementation,
}

/// A queued call's result and when it should leave, or `None` if the server must be asked instead.
pub(crate) type Posting<T> = Result<Option<(T, Urgency)>>;

/// What became of an attempt to pipeline a call.
pub(crate) enum Attempt<T> {
    Posted(T),
    /// Too much is in flight.
    Later,
    /// Only the server can say whether the call is right.
    Ask,
}

impl Federate {
    pub(crate) fn new(connection: Arc<Connection>, name: String) -> Self {
        let state = connection.lock();
        let (membership, time_implementation) = (state.mirror.membership, state.mirror.time.implementation);
        drop(state);
        Self { connection, membership, joined_as: name.into(), time_implementation }
    }

    /// The federate's handle. A restore can change it.
    pub fn handle(&self) -> FederateHandle {
        self.connection.lock().mirror.federate
    }

    /// The federate's name. A restore can change it.
    pub fn name(&self) -> String {
        self.connection.lock().mirror.restored_name.clone().unwrap_or_else(|| self.joined_as.to_string())
    }

    /// The kind of logical time that the federation uses.
    pub fn time_implementation(&self) -> TimeImplementation {
        self.time_implementation
    }

    /// The federation's current FOM, with its datatypes and modules. [`Callback::FomChanged`] says when to ask again.
    pub async fn fom(&self) -> Result<Fom> {
        let follow = |state: &mut State| self.ensure_member(state).map(|()| state.mirror.follows_model = true);
        self.connection.exchange(FrameKind::ModelRequest, &[], follow).await?;
        let stored = self.connection.lock().mirror.model.clone().unwrap_or_default();
        rmp_serde::from_slice(&stored).map_err(|fault| exception!(ErrorReadingFOM, "the server's FOM: {fault}").into())
    }

    /// Waits for the next callback. Gives `None` once the federate has resigned.
    ///
    /// After [`Callback::ConnectionLost`] it raises `NotConnected`. Dropping the future loses no callback, so it can
    /// be raced against a timer.
    #[inline]
    pub fn next_callback(&self) -> impl Future<Output = Result<Option<Callback>>> + Send + Unpin {
        poll_fn(|context| self.poll_callback(Some(context)))
    }

    /// The next callback if one has arrived, without waiting.
    pub fn try_next_callback(&self) -> Result<Option<Callback>> {
        if let Poll::Ready(outcome) = self.poll_callback(None) {
            return outcome;
        }
        self.connection.shared.catch_up();
        match self.poll_callback(None) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => Ok(None),
        }
    }

    fn poll_callback(&self, context: Option<&Context<'_>>) -> Poll<Result<Option<Callback>>> {
        let mut state = self.connection.lock();
        if state.mirror.membership != self.membership {
            return Poll::Ready(Ok(None));
        }
        state.take_refusal()?;
        if std::mem::take(&mut state.mirror.has_model_changed) {
            return Poll::Ready(Ok(Some(Callback::FomChanged)));
        }
        while let Some(body) = state.inbox.pop() {
            state.resume_reading();
            if let Some(callback) = Callback::decode(body, &mut state)? {
                return Poll::Ready(Ok(Some(callback)));
            }
        }
        if !state.mirror.is_joined() {
            return Poll::Ready(Ok(None));
        }
        if let Some(fault) = state.inbox.lost.take() {
            return Poll::Ready(Ok(Some(Callback::ConnectionLost { fault })));
        }
        state.ensure_connected()?;
        state.resume_reading();
        if let Some(context) = context {
            self.connection.wait_for_callback(state, context);
        }
        Poll::Pending
    }

    /// Waits until the server has carried out every earlier call, and raises the first deferred refusal, if any.
    /// Best-effort data that travels in datagrams is not waited for.
    pub async fn flush(&self) -> Result<()> {
        self.synchronize().await?;
        self.connection.lock().take_refusal()
    }

    /// Resign Federation Execution. Callbacks that have not been taken are dropped.
    ///
    /// An error that [`is_deferred`](crate::Error::is_deferred) is about an earlier call: the federate has resigned.
    pub async fn resign(&self, action: ResignAction) -> Result<()> {
        self.call(wire::ResignFederationExecutionRequest { resign_action: action.into() }).await?;
        let mut state = self.connection.lock();
        if state.mirror.membership == self.membership {
            state.inbox.clear();
        }
        state.resume_reading();
        let first = state.take_refusal();
        while state.take_refusal().is_err() {}
        first
    }

    #[inline]
    pub(crate) fn ensure_member(&self, state: &State) -> Result<()> {
        state.ensure_connected()?;
        match state.mirror.is_joined() && state.mirror.membership == self.membership {
            true => Ok(()),
            false => Err(exception!(FederateNotExecutionMember, "the federate has resigned").into()),
        }
    }

    async fn synchronize(&self) -> Result<()> {
        self.connection.exchange(FrameKind::Sync, &[], |state| self.ensure_member(state)).await.map(drop)
    }

    /// Makes a call and waits for its response.
    pub(crate) async fn call<S: Service>(&self, request: S) -> Result<S::Response> {
        self.connection.call_with(request, |state| self.ensure_member(state)).await
    }

    /// Makes a call that returns nothing.
    pub(crate) async fn tell<S: Service>(&self, request: S) -> Result<()> {
        self.call(request).await.map(drop)
    }

    /// Looks in the catalog. What is not there may be in a module that another federate has just added, so a miss
    /// counts only after everything that the server has sent has arrived.
    pub(crate) async fn look_up<T>(&self, find: impl Fn(&Catalog) -> std::result::Result<T, Exception>) -> Result<T> {
        let catalog = || {
            let state = self.connection.lock();
            self.ensure_member(&state).map(|()| state.mirror.catalog.clone())
        };
        if let Ok(found) = find(&*catalog()?) {
            return Ok(found);
        }
        self.synchronize().await?;
        Ok(find(&*catalog()?)?)
    }

    /// Tries to pipeline a call. `post` queues it.
    #[inline]
    pub(crate) fn attempt<T>(&self, post: impl FnOnce(&mut State) -> Posting<T>) -> Result<Attempt<T>> {
        let mut state = self.connection.lock();
        self.ensure_member(&state)?;
        state.take_refusal()?;
        if !state.is_window_open() {
            return Ok(Attempt::Later);
        }
        let Some((result, urgency)) = post(&mut state)? else { return Ok(Attempt::Ask) };
        self.connection.shared.send_off(state, urgency);
        Ok(Attempt::Posted(result))
    }

    /// Pipelines a call as soon as there is room. Gives `None` if the server must be asked.
    pub(crate) async fn post<T>(&self, post: impl Fn(&mut State) -> Posting<T>) -> Result<Option<T>> {
        loop {
            match self.attempt(&post)? {
                Attempt::Posted(result) => return Ok(Some(result)),
                Attempt::Ask => return Ok(None),
                Attempt::Later => poll_fn(|context| self.connection.poll_window(context)).await,
            }
        }
    }

    /// Pipelines a call that returns nothing if the mirror vouches for it, and otherwise waits for its response.
    pub(crate) async fn post_or_tell<S: Service + Clone>(
        &self,
        request: S,
        vouches: impl Fn(&mut Mirror) -> bool,
    ) -> Result<()> {
        let post = |state: &mut State| {
            let call: wire::Call = request.clone().into();
            state.check_size(call.encoded_len() + size_of::<u64>())?;
            Ok(vouches(&mut state.mirror).then(|| {
                state.log.push_with(FrameKind::PostedCall, &[0, 0], |out| call.encode(out));
                ((), Urgency::Soon)
            }))
        };
        match self.post(post).await? {
            Some(()) => Ok(()),
            None => self.tell(request).await,
        }
    }
}

impl fmt::Debug for Federate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Federate").field("name", &self.name()).finish_non_exhaustive()
    }
}
