//! The management object model, as typed values.
//!
//! ```no_run
//! # async fn watch(federate: federate_sdk::Federate) -> federate_sdk::Result<()> {
//! use federate_sdk::Callback;
//! use federate_sdk::mom::{Report, Request};
//!
//! let mom = federate.mom();
//! mom.subscribe_reports().await?;
//! mom.send(&Request::SynchronizationPoints {}).await?;
//! while let Some(callback) = federate.next_callback().await? {
//!     if let Callback::Interaction(interaction) = callback
//!         && let Some(Report::SynchronizationPoints { labels }) = mom.report(&interaction)?
//!     {
//!         println!("pending: {labels:?}");
//!     }
//! }
//! # Ok(())
//! # }
//! ```

pub use rti_mom::{
    Argument, Blocker, FederateAttributes, FederateState, FederationAttributes, Holdup, InteractionCount,
    InteractionSubscription, ObjectCount, PointMember, PointStatus, Report, Request, TimeState, Transportation, Wait,
};
use rti_mom::{Encoding, ValueError};
use rti_proto::exception;

use crate::{Error, Federate, FomModule, Interaction, Reflection, Result};

/// The module that adds [`Request::Waits`] and [`Report::Waits`]. Give it to [`modules`](crate::builders::Join::modules).
pub fn monitor_module() -> FomModule {
    FomModule::from_bytes("PartitaMonitor.xml", rti_mom::MONITOR_MODULE)
}

/// A federate's way to the MOM. It only saves work: everything here is ordinary objects and interactions.
#[derive(Clone, Debug)]
pub struct Mom {
    federate: Federate,
    encoding: Encoding,
}

fn unreadable(error: ValueError) -> Error {
    exception!(RTIinternalError, "a MOM value cannot be read: {error}").into()
}

/// The management object model.
impl Federate {
    /// The MOM of the federate's federation.
    pub fn mom(&self) -> Mom {
        let encoding = Encoding::of(&self.connection.lock().mirror.catalog, self.time_implementation());
        Mom { federate: self.clone(), encoding }
    }
}

impl Mom {
    /// Publishes the request's class and sends it. If the RTI cannot carry it out, that is a [`Report::MomException`].
    pub async fn send(&self, request: &Request) -> Result<()> {
        let class = self.federate.get_interaction_class_handle(request.class()).await?;
        // Publishing is refused during a save, when some requests are still allowed.
        if !self.federate.connection.lock().mirror.publishes(class) {
            self.federate.publish_interaction(class).await?;
        }
        self.federate.send(class, request.encode(self.encoding)).await.map(drop)
    }

    /// Subscribes to every report that the model has, but for [`Report::ServiceInvocation`]: a federate that subscribes
    /// to that cannot have its own services reported.
    pub async fn subscribe_reports(&self) -> Result<()> {
        let catalog = self.federate.connection.lock().mirror.catalog.clone();
        let classes = Report::CLASSES.iter().filter(|class| !class.ends_with("HLAreportServiceInvocation"));
        for class in classes.filter_map(|class| catalog.interaction_class_handle(class).ok()) {
            self.federate.subscribe_interaction(class).await?;
        }
        Ok(())
    }

    /// Subscribes to every attribute of the federation's object and of the members' objects, and asks for their values.
    /// For a member that joins later, [ask](Federate::request_instance_values) when it is discovered.
    pub async fn subscribe_objects(&self) -> Result<()> {
        for class in [FederationAttributes::CLASS, FederateAttributes::CLASS] {
            let attributes = self.federate.get_attribute_handles(class).await?;
            self.federate.subscribe(class, &attributes).await?;
            self.federate.request_class_values(class, &attributes, b"").await?;
        }
        Ok(())
    }

    /// The report that an interaction is, if it is one.
    pub fn report(&self, interaction: &Interaction) -> Result<Option<Report>> {
        Report::decode(interaction.class_name(), |name| interaction.value(name), self.encoding).map_err(unreadable)
    }

    /// Takes a reflection of a member's object into what is known of that member.
    pub fn apply_to_federate(&self, known: &mut FederateAttributes, reflection: &Reflection) -> Result<()> {
        reflection
            .named_values()
            .try_for_each(|(name, value)| known.apply(name, value, self.encoding))
            .map_err(unreadable)
    }

    /// Takes a reflection of the federation's object into what is known of the federation.
    pub fn apply_to_federation(&self, known: &mut FederationAttributes, reflection: &Reflection) -> Result<()> {
        reflection
            .named_values()
            .try_for_each(|(name, value)| known.apply(name, value, self.encoding))
            .map_err(unreadable)
    }
}
