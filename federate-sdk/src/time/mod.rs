//! Time managers: the two usual loops over a [`World`](crate::objects::World), as fast as they can or at the pace of
//! the wall clock.
//!
//! Each works whether or not the world is [regulating](crate::objects::World::regulate) and
//! [constrained](crate::objects::World::constrain).

mod event_driven;
mod pace;
mod stepped;

pub use self::event_driven::{EventDriven, Happening, Ticket};
pub use self::stepped::TimeStepped;
