//! Which thread drives a connection.
//!
//! A thread that blocks on the connection drives it itself, so that no message is handed from one thread to another.
//! The connection's own thread, the *keeper*, drives it for async code, during a burst of sends, and whenever the
//! blocking thread has been away for a while.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use parking_lot::MutexGuard;
use tokio::runtime::{Handle, Runtime};

use super::{Shared, State};
use crate::wait::{self, Waiter};

/// The keeper looks this soon whether the blocking thread is still there, which is within QUIC's delay for
/// acknowledgements. Each look costs a wake-up, so the period doubles for as long as the answer is yes.
const FIRST_WATCH_PERIOD: Duration = Duration::from_millis(10);

/// This is also the longest that a timestamped message waits for a time request that does not come.
const LONGEST_WATCH_PERIOD: Duration = Duration::from_millis(160);

/// A send that follows a write this closely is part of a burst, which is cheaper to write in batches.
const BURST_GAP: Duration = Duration::from_micros(10);

/// More than this may not leave in one go, so the keeper sees it out.
const BULK_BYTES: usize = 12 << 10;

/// When something that has been queued should leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Urgency {
    /// A time request: the federate will send nothing more for now.
    Now,
    /// At once if it is alone, and with the others if it is part of a burst.
    Soon,
    /// With the sender's next time request, before which no constrained federate can be given it.
    WithTimeRequest,
}

/// The session's future, and the runtime that its sockets and timers belong to.
pub(super) struct Motor {
    runtime: Runtime,
    /// `None` once it has ended.
    session: Option<Pin<Box<dyn Future<Output = ()> + Send>>>,
    /// Whether the transport has tasks of its own between the session and the socket.
    has_tasks: bool,
}

impl Motor {
    pub(super) fn new(runtime: Runtime, session: impl Future<Output = ()> + Send + 'static, has_tasks: bool) -> Self {
        Self { runtime, session: Some(Box::pin(session)), has_tasks }
    }

    /// Runs the session until `stop` is ready, or the session ends.
    fn run(&mut self, shared: &Shared, stop: impl Future<Output = ()>) {
        let (mut stop, Self { runtime, session, .. }) = (pin!(stop), self);
        runtime.block_on(poll_fn(|context| {
            shared.state.lock().custody.driver.get_or_insert_with(|| context.waker().clone());
            // Taken out, so that a panic ends it too.
            *session = session.take().and_then(|mut it| it.as_mut().poll(context).is_pending().then_some(it));
            if session.is_none() { Poll::Ready(()) } else { stop.as_mut().poll(context) }
        }));
    }

    /// Runs the session without blocking. Each of the `looks` runs the tasks that are ready, then asks for new input.
    fn turn(&mut self, shared: &Shared, looks: usize) {
        let looks = looks + usize::from(self.has_tasks);
        self.run(shared, async {
            for _ in 0..looks {
                tokio::task::yield_now().await;
            }
        });
    }
}

#[derive(Default)]
pub(super) struct Custody {
    /// Here while nobody drives.
    motor: Option<Box<Motor>>,
    /// Wakes whoever drives.
    pub(super) driver: Option<Waker>,
    /// Whether the link has been given something that it has not yet taken.
    pub(super) is_writing: bool,
    keeper: Keeper,
    /// Whether the keeper is to drive even when nothing is waiting.
    wants_keeper: bool,
    /// Whether a blocking thread is waiting for the keeper to give way.
    is_claimed: bool,
    /// How often blocking threads have looked for input.
    visits: u64,
    last_write: Option<Instant>,
    /// How long a blocking thread looks for an answer before it sleeps. Waking it can take longer than the answer.
    pub(super) spin: Duration,
    /// Whether the last answer took longer than that, so that the next is not worth spinning for.
    is_answered_slowly: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Keeper {
    #[default]
    Driving,
    /// It wakes in each period.
    Watching,
    /// A blocking thread is driving, and wakes it on the way out.
    Asleep,
    Gone,
}

impl Custody {
    pub(super) fn note_write(&mut self, bytes: usize) {
        self.wants_keeper |= bytes > BULK_BYTES;
    }
}

impl State {
    /// Whether a blocking thread is driving, and has all that it came for.
    pub(super) fn is_blocking_thread_served(&self) -> bool {
        self.custody.keeper != Keeper::Driving && self.inbox.readers.is_empty() && !self.awaits_server()
    }

    /// Whether anything has yet to leave, or anyone but `leaving` waits for the server.
    fn needs_driving(&self, leaving: Option<&Waker>) -> bool {
        let is_other = |waker: &Waker| leaving.is_none_or(|leaving| !leaving.will_wake(waker));
        self.custody.is_writing
            || self.log.unsent_bytes() + self.log.datagram_bytes() > 0
            || self.awaits_server()
            || self.ended.is_some()
            || self.inbox.readers.iter().any(is_other)
    }
}

/// A blocking thread's turn at the motor, which goes back even if the turn ends in a panic.
struct Shift<'a> {
    shared: &'a Shared,
    motor: Option<Box<Motor>>,
    waker: Option<&'a Waker>,
}

impl Shift<'_> {
    fn work(mut self, work: impl FnOnce(&mut Motor)) {
        if let Some(motor) = &mut self.motor {
            work(motor);
        }
    }
}

impl Drop for Shift<'_> {
    fn drop(&mut self) {
        let mut state = self.shared.state.lock();
        let is_needed = state.needs_driving(self.waker);
        let custody = &mut state.custody;
        custody.wants_keeper |= is_needed;
        // Only a write that the thread did not wait after can start a burst.
        custody.last_write = self.waker.is_none().then(Instant::now);
        (custody.motor, custody.driver) = (self.motor.take(), None);
        if custody.wants_keeper || custody.keeper == Keeper::Asleep {
            drop(state);
            self.shared.custody_changed.notify_all();
        }
    }
}

/// A runtime cannot be entered from inside another.
fn may_drive() -> bool {
    Handle::try_current().is_err()
}

impl Shared {
    /// Takes the motor, if it is free.
    fn begin_shift<'a>(&'a self, state: &mut State, waker: Option<&'a Waker>) -> Option<Shift<'a>> {
        let custody = &mut state.custody;
        let motor = custody.motor.take_if(|_| !custody.is_claimed && may_drive())?;
        custody.wants_keeper = false;
        Some(Shift { shared: self, motor: Some(motor), waker })
    }

    /// Has whoever drives look at the state again. If nobody does, the keeper starts to.
    #[inline]
    fn rouse(&self, mut state: MutexGuard<'_, State>) {
        let custody = &mut state.custody;
        let must_call = custody.motor.is_some() && !std::mem::replace(&mut custody.wants_keeper, true);
        let driver = custody.driver.take();
        drop(state);
        driver.into_iter().for_each(Waker::wake);
        if must_call {
            self.custody_changed.notify_all();
        }
    }

    pub(crate) fn call_keeper(&self) {
        self.rouse(self.state.lock());
    }

    /// Sees that what has just been queued leaves.
    #[inline]
    pub(crate) fn send_off(&self, mut state: MutexGuard<'_, State>, urgency: Urgency) {
        if !wait::is_blocking() {
            return self.rouse(state);
        }
        let (unsent, custody) = (state.log.unsent_bytes(), &mut state.custody);
        if custody.motor.is_none() {
            // The keeper gives way when it has written this, unless that is bulk.
            custody.wants_keeper = false;
            return self.rouse(state);
        }
        let is_burst = || custody.wants_keeper || custody.last_write.is_some_and(|last| last.elapsed() < BURST_GAP);
        let writes_now = match urgency {
            Urgency::WithTimeRequest if unsent <= BULK_BYTES => return,
            Urgency::Now => true,
            _ => !is_burst(),
        };
        match writes_now.then(|| self.begin_shift(&mut state, None)).flatten() {
            Some(shift) => {
                drop(state);
                shift.work(|motor| motor.turn(self, 0));
            }
            None => self.rouse(state),
        }
    }

    /// Sees that the connection is driven for a future that is about to be pending.
    pub(crate) fn await_server(self: &Arc<Self>, state: MutexGuard<'_, State>) {
        if !wait::is_blocking() {
            return self.rouse(state);
        }
        drop(state);
        if let Some(other) = wait::attend(self) {
            other.call_keeper();
        }
    }

    /// The same, for a future that has queued nothing, so that whoever drives need not be disturbed.
    pub(crate) fn await_input(self: &Arc<Self>, state: MutexGuard<'_, State>) {
        if state.custody.motor.is_some() || wait::is_blocking() {
            self.await_server(state);
        }
    }

    /// Takes in what has arrived, unless somebody is driving already.
    pub(crate) fn catch_up(&self) {
        let mut state = self.state.lock();
        let Some(shift) = self.begin_shift(&mut state, Some(Waker::noop())) else {
            if state.custody.motor.is_some() {
                self.rouse(state);
            }
            return;
        };
        state.custody.visits += 1;
        drop(state);
        shift.work(|motor| motor.turn(self, 1));
    }

    /// Drives the connection until the waiter is woken or the deadline has passed. If another thread must do it
    /// instead, this returns at once.
    pub(crate) fn drive_for(&self, waiter: &Waiter, deadline: Option<Instant>) {
        let mut state = self.state.lock();
        if state.custody.keeper == Keeper::Driving && !state.custody.is_claimed && may_drive() {
            state.custody.is_claimed = true;
            state.custody.driver.take().into_iter().for_each(Waker::wake);
            self.custody_changed.wait_while(&mut state, |state| state.custody.keeper == Keeper::Driving);
            state.custody.is_claimed = false;
        }
        let Some(shift) = self.begin_shift(&mut state, Some(&waiter.waker)) else { return self.rouse(state) };
        state.custody.visits += 1;
        let expects_answer = state.awaits_answer() && !state.custody.spin.is_zero();
        let spin = Some(state.custody.spin).filter(|_| expects_answer && !state.custody.is_answered_slowly);
        drop(state);
        let began = Instant::now();
        let woken = poll_fn(|context: &mut Context<'_>| {
            if !waiter.is_woken() && spin.is_some_and(|spin| began.elapsed() < spin) {
                std::thread::yield_now();
                context.waker().wake_by_ref();
                return Poll::Pending;
            }
            if !waiter.is_woken() {
                waiter.alarm.driving.register(context.waker());
            }
            if waiter.is_woken() { Poll::Ready(()) } else { Poll::Pending }
        });
        shift.work(|motor| match deadline {
            Some(deadline) if deadline <= Instant::now() => motor.turn(self, 1),
            Some(deadline) => motor.run(self, async { _ = tokio::time::timeout_at(deadline.into(), woken).await }),
            None => motor.run(self, woken),
        });
        waiter.alarm.driving.take();
        if expects_answer {
            let custody = &mut self.state.lock().custody;
            custody.is_answered_slowly = began.elapsed() > custody.spin;
        }
    }

    /// The keeper's work, to the end of the session.
    pub(super) fn keep(&self, motor: Motor) {
        let (mut motor, _guard) = (Box::new(motor), Departure(self));
        self.state.lock().custody.wants_keeper = true;
        loop {
            motor.run(
                self,
                poll_fn(|_| {
                    let state = self.state.lock();
                    let stays = !state.custody.is_claimed && (state.custody.wants_keeper || state.needs_driving(None));
                    if stays { Poll::Pending } else { Poll::Ready(()) }
                }),
            );
            motor.turn(self, 0);
            if motor.session.is_none() {
                return motor.runtime.shutdown_background();
            }
            motor = self.stand_by(motor);
        }
    }

    /// Lays the motor down, and takes it up again when the keeper is needed.
    fn stand_by(&self, motor: Box<Motor>) -> Box<Motor> {
        let mut state = self.state.lock();
        state.custody.wants_keeper |= state.needs_driving(None);
        (state.custody.motor, state.custody.driver) = (Some(motor), None);
        self.custody_changed.notify_all();
        let mut period = FIRST_WATCH_PERIOD;
        loop {
            let custody = &mut state.custody;
            if let Some(motor) = custody.motor.take_if(|_| custody.wants_keeper && !custody.is_claimed) {
                custody.keeper = Keeper::Driving;
                return motor;
            }
            custody.keeper = Keeper::Watching;
            let visits = custody.visits;
            if !self.custody_changed.wait_for(&mut state, period).timed_out() {
                continue;
            }
            let is_unvisited = state.custody.visits == visits;
            if state.custody.motor.is_some() {
                state.custody.wants_keeper |= is_unvisited || state.log.unsent_bytes() > 0;
            } else if is_unvisited && period == LONGEST_WATCH_PERIOD {
                state.custody.keeper = Keeper::Asleep;
                self.custody_changed.wait(&mut state);
            }
            period = LONGEST_WATCH_PERIOD.min(2 * period);
        }
    }
}

/// Whatever stops the keeper, nothing is left waiting for it.
struct Departure<'a>(&'a Shared);

impl Drop for Departure<'_> {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.custody.keeper = Keeper::Gone;
        state.end("the connection's thread has stopped".into());
        self.0.custody_changed.notify_all();
    }
}
