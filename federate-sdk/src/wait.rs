//! The blocking face: `.wait()` in place of `.await`.

use std::cell::Cell;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use futures_util::task::AtomicWaker;

use crate::connection::Shared;

/// Blocks the thread on any service, builder or other future, so that a federate needs no async runtime.
///
/// ```no_run
/// use federate_sdk::{Callback, Rti, Wait};
///
/// # fn main() -> federate_sdk::Result<()> {
/// let rti = Rti::connect("tcp://localhost").wait()?;
/// let radar = rti.join("Harbour", "radar").create_with(["harbour.xml"]).wait()?;
/// radar.subscribe("Vessel", ["Position"]).wait()?;
/// while let Some(callback) = radar.next_callback().wait()? {
///     println!("{callback:?}");
/// }
/// # Ok(())
/// # }
/// ```
///
/// The waiting thread reads and writes the connection itself, so a message passes through no other thread. Inside a
/// Tokio runtime it cannot, and leaves that to the connection's own thread.
pub trait Wait: IntoFuture + Sized {
    /// Blocks until the outcome is there.
    #[inline]
    fn wait(self) -> Self::Output {
        block(self, None).expect("only a deadline ends a wait early")
    }

    /// Blocks until the outcome is there or the deadline has passed, which gives `None`.
    ///
    /// Giving up on [`next_callback`](crate::Federate::next_callback) loses no callback. A service that was given up
    /// on may still be carried out.
    fn wait_until(self, deadline: Instant) -> Option<Self::Output> {
        block(self, Some(deadline))
    }

    /// Like [`wait_until`](Self::wait_until), for a length of time.
    fn wait_timeout(self, timeout: Duration) -> Option<Self::Output> {
        block(self, Instant::now().checked_add(timeout))
    }
}

impl<F: IntoFuture> Wait for F {}

/// Wakes a blocked thread, whether it is parked or is driving a connection.
pub(crate) struct Alarm {
    rung: AtomicBool,
    thread: Thread,
    pub(crate) driving: AtomicWaker,
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.rung.store(true, Ordering::Release);
        self.driving.wake();
        self.thread.unpark();
    }
}

/// A thread that is inside a wait.
pub(crate) struct Waiter {
    pub(crate) alarm: Arc<Alarm>,
    pub(crate) waker: Waker,
}

impl Waiter {
    fn new() -> Box<Self> {
        let alarm = Arc::new(Alarm { rung: false.into(), thread: thread::current(), driving: AtomicWaker::new() });
        Box::new(Self { waker: alarm.clone().into(), alarm })
    }

    pub(crate) fn is_woken(&self) -> bool {
        self.alarm.rung.load(Ordering::Acquire)
    }

    fn sleep(&self, deadline: Option<Instant>) {
        if let Ok(Some(connection)) = AWAITED.try_with(Cell::take) {
            connection.drive_for(self, deadline);
        }
        while !self.alarm.rung.swap(false, Ordering::Acquire) {
            match deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())) {
                None => thread::park(),
                Some(Duration::ZERO) => return,
                Some(left) => thread::park_timeout(left),
            }
        }
    }
}

thread_local! {
    static IS_WAITING: Cell<bool> = const { Cell::new(false) };
    /// Kept from one wait to the next. A wait inside another makes its own.
    static SPARE: Cell<Option<Box<Waiter>>> = const { Cell::new(None) };
    /// The connection that the future under way is about to wait for.
    static AWAITED: Cell<Option<Arc<Shared>>> = const { Cell::new(None) };
}

/// Whether the code that is running was called by a wait, and not by an executor.
#[inline]
pub(crate) fn is_blocking() -> bool {
    IS_WAITING.get()
}

/// Has the thread drive this connection when its future is pending. It can drive only one, so it gives any other.
pub(crate) fn attend(connection: &Arc<Shared>) -> Option<Arc<Shared>> {
    AWAITED.replace(Some(connection.clone())).filter(|other| !Arc::ptr_eq(other, connection))
}

/// Marks the thread as waiting, until it is dropped.
struct Scope {
    was_waiting: bool,
}

impl Drop for Scope {
    #[inline]
    fn drop(&mut self) {
        IS_WAITING.set(self.was_waiting);
        if let Ok(Some(abandoned)) = AWAITED.try_with(Cell::take) {
            abandoned.call_keeper();
        }
    }
}

#[inline]
fn block<F: IntoFuture>(future: F, deadline: Option<Instant>) -> Option<F::Output> {
    // While the thread's locals are being destroyed, the connection's own thread does the work.
    let spare = SPARE.try_with(Cell::take);
    let _scope = Scope { was_waiting: IS_WAITING.replace(spare.is_ok() && AWAITED.try_with(|_| ()).is_ok()) };
    let waiter = spare.ok().flatten().unwrap_or_else(Waiter::new);
    let (mut future, mut is_late) = (pin!(future.into_future()), false);
    let outcome = loop {
        match future.as_mut().poll(&mut Context::from_waker(&waiter.waker)) {
            Poll::Ready(outcome) => break Some(outcome),
            Poll::Pending if is_late => break None,
            Poll::Pending => waiter.sleep(deadline),
        }
        is_late = deadline.is_some_and(|deadline| Instant::now() >= deadline);
    };
    _ = SPARE.try_with(|spare| spare.set(Some(waiter)));
    outcome
}
