//! Everything that a federate could make grow has a limit here.

use rti_proto::{Exception, exception};
use serde::{Deserialize, Serialize};

macro_rules! limits {
    ($($(#[$doc:meta])* $name:ident = $default:expr;)*) => {
        /// The server's limits. A call that would pass one raises `RTIinternalError` with the limit's name, unless the
        /// limit says otherwise.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct Limits {
            $($(#[$doc])* pub $name: usize,)*
        }

        impl Default for Limits {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        impl Limits {
            pub(crate) const NAMES: &[&str] = &[$(stringify!($name)),*];

            /// The name of a limit that is zero, which would refuse everything.
            pub(crate) fn first_zero(&self) -> Option<&'static str> {
                [$((stringify!($name), self.$name),)*].into_iter().find(|(_, value)| *value == 0).map(|(name, _)| name)
            }
        }
    };
}

limits! {
    /// Sessions, whether connected or waiting to resume. A further one is refused as out of resources.
    max_sessions = 20_000;
    /// Connections, whether or not they have a session yet. A further one is closed at once.
    max_connections = 30_000;
    /// The size of one frame, which holds one call with all its values or modules. A longer one ends its session.
    max_frame_bytes = 64 << 20;
    /// Federation executions.
    max_federations = 1000;
    /// Members of one federation.
    max_federates = 10_000;
    /// Instances in one federation, and names reserved in it.
    max_objects = 10_000_000;
    /// Regions in one federation, and also their uses in it by instances and subscriptions.
    max_regions = 10_000_000;
    /// One request for values in regions: the class's instances, times the pairs of an attribute and a region.
    max_request_comparisons = 100_000_000;
    /// Pending synchronization points in one federation.
    max_synchronization_points = 10_000;
    /// The size of a name or a label.
    max_name_bytes = 4096;
    /// The size of a tag that the RTI must keep: a synchronization point's, or an ownership request's.
    max_kept_tag_bytes = 64 << 10;
    /// Messages that wait for one federate to advance its time. A send that would add to them is refused.
    max_queued_bytes = 256 << 20;
    /// One federate's messages that can be retracted. Beyond this, the earliest no longer can.
    max_retractable_messages = 1_000_000;
    /// Unsent output for one federate, above which the federates that send to it are slowed.
    congested_bytes = 4 << 20;
    /// Unsent output for one federate, above which it is resigned as lost.
    max_backlog_bytes = 1 << 30;
    /// The same for an observer, which slows no sender.
    max_observer_backlog_bytes = 256 << 20;
    /// Output that one federate has not acknowledged. Older output is dropped, so a resume that needs it fails.
    max_history_bytes = 32 << 20;
    /// Nodes of one federation's permission tree. A request for a further one is refused.
    max_permission_nodes = 10_000;
    /// The values that one federation keeps of the control protocol's objects.
    max_retained_bytes = 256 << 20;
    /// One federate's control requests that simulators have not answered. A further one is refused.
    max_control_requests = 100_000;
    /// Saves in the data directory. A save under a further label fails.
    max_saves = 10_000;
}

/// Refuses an amount that is over the named limit.
macro_rules! check_room {
    ($limits:expr, $limit:ident, $amount:expr) => {
        $crate::limits::within(stringify!($limit), $limits.$limit, $amount)
    };
}
pub(crate) use check_room;

pub(crate) fn within(name: &str, limit: usize, amount: usize) -> Result<(), Exception> {
    if amount <= limit {
        Ok(())
    } else {
        Err(exception!(RTIinternalError, "{amount} is over the server's limit {name} ({limit})"))
    }
}

impl Limits {
    pub(crate) fn check_name(&self, what: &str, name: &str) -> Result<(), Exception> {
        check_room!(self, max_name_bytes, name.len())
            .map_err(|over| exception!(RTIinternalError, "{what} is too long: {}", over.details()))
    }
}
