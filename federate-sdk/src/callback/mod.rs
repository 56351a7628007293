//! Callbacks, as values.

mod decode;
mod messages;

use rti_proto::fedpro::{
    RestoreFailureReason, RestoreStatus, SaveFailureReason, SaveStatus, SynchronizationPointFailureReason,
};
use rti_proto::{
    AttributeHandle, FederateHandle, InteractionClassHandle, LogicalTime, MessageRetractionHandle, ObjectClassHandle,
    ObjectInstanceHandle, TransportationTypeHandle,
};

pub(crate) use self::messages::Known;
pub use self::messages::{ConveyedRegion, Discovery, Interaction, ObjectInstance, Reflection, Removal, Timestamp};

/// Where one federate is in a restore.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FederateRestoreStatus {
    /// Its handle now.
    pub pre_restore_handle: FederateHandle,
    /// Its handle once the restore has succeeded.
    pub post_restore_handle: FederateHandle,
    /// How far it has come.
    pub status: RestoreStatus,
}

/// Something that the RTI tells a federate. After the first four, each has the standard's name.
///
/// In every variant, `object` is the instance concerned, `attributes` are its attributes, and `tag` is the tag of the
/// call that caused the callback.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are explained once, above")]
pub enum Callback {
    /// Discover Object Instance.
    Discover(Discovery),
    /// Reflect Attribute Values.
    Reflect(Reflection),
    /// Receive Interaction, or Receive Directed Interaction.
    Interaction(Interaction),
    /// Remove Object Instance.
    Remove(Removal),

    /// The session has ended and cannot be resumed. This comes once, after everything that had arrived.
    ConnectionLost { fault: String },
    /// A joiner has added modules to the FOM, or a restore has replaced it. Only a federate that has called
    /// [`fom`](crate::Federate::fom) is told, and it is told ahead of the callbacks that are waiting.
    FomChanged,
    /// Another federate has had this one resigned. It is still connected.
    FederateResigned { reason: String },
    /// The point that this federate registered is now pending.
    SynchronizationPointRegistrationSucceeded { label: String },
    /// The point that this federate tried to register is not.
    SynchronizationPointRegistrationFailed { label: String, reason: SynchronizationPointFailureReason },
    /// The federate is to achieve this point.
    AnnounceSynchronizationPoint { label: String, tag: Vec<u8> },
    /// Every member of the point has achieved it, those in `failed` without success.
    FederationSynchronized { label: String, failed: Vec<FederateHandle> },

    /// The federate is to save its state.
    InitiateFederateSave { label: String, time: Option<LogicalTime> },
    /// Every federate has saved, and the RTI's own save is on disk.
    FederationSaved,
    /// The save has failed.
    FederationNotSaved { reason: SaveFailureReason },
    /// Answers a query of the save status.
    FederationSaveStatusResponse { statuses: Vec<(FederateHandle, SaveStatus)> },
    /// The restore that this federate requested is starting.
    RequestFederationRestoreSucceeded { label: String },
    /// There is no such save, or it does not suit the members. The server's log says which.
    RequestFederationRestoreFailed { label: String },
    /// A restore is starting.
    FederationRestoreBegun,
    /// The federate is to restore the state of the saved federate with this name and handle.
    InitiateFederateRestore { label: String, name: String, handle: FederateHandle },
    /// The federation is back at the save.
    FederationRestored,
    /// The restore has failed, and the RTI is as it was before it.
    FederationNotRestored { reason: RestoreFailureReason },
    /// Answers a query of the restore status.
    FederationRestoreStatusResponse { statuses: Vec<FederateRestoreStatus> },

    /// Another federate now wants instances of a class that this one publishes.
    StartRegistrationForObjectClass { class: ObjectClassHandle },
    /// None does any longer.
    StopRegistrationForObjectClass { class: ObjectClassHandle },
    /// Another federate now wants interactions of a class that this one publishes.
    TurnInteractionsOn { class: InteractionClassHandle },
    /// None does any longer.
    TurnInteractionsOff { class: InteractionClassHandle },

    /// The federate may register an instance with this name.
    ObjectInstanceNameReservationSucceeded { name: String },
    /// The name is taken.
    ObjectInstanceNameReservationFailed { name: String },
    /// The federate may register instances with these names.
    MultipleObjectInstanceNameReservationSucceeded { names: Vec<String> },
    /// At least one of the names is taken, so none is reserved.
    MultipleObjectInstanceNameReservationFailed { names: Vec<String> },
    /// The federate will get reflections of these attributes.
    AttributesInScope { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle> },
    /// It no longer will.
    AttributesOutOfScope { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle> },
    /// Another federate asks for an update of these attributes.
    ProvideAttributeValueUpdate { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle>, tag: Vec<u8> },
    /// Another federate wants updates of these attributes, at no more than the named rate if there is one.
    TurnUpdatesOnForObjectInstance {
        object: ObjectInstanceHandle,
        attributes: Vec<AttributeHandle>,
        rate: Option<String>,
    },
    /// None does any longer.
    TurnUpdatesOffForObjectInstance { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle> },
    /// The attributes now travel in this way.
    ConfirmAttributeTransportationTypeChange {
        object: ObjectInstanceHandle,
        attributes: Vec<AttributeHandle>,
        transportation: TransportationTypeHandle,
    },
    /// Answers a query of an attribute's transportation.
    ReportAttributeTransportationType {
        object: ObjectInstanceHandle,
        attribute: AttributeHandle,
        transportation: TransportationTypeHandle,
    },
    /// This federate's interactions of the class now travel in this way.
    ConfirmInteractionTransportationTypeChange {
        class: InteractionClassHandle,
        transportation: TransportationTypeHandle,
    },
    /// Answers a query of a federate's transportation for an interaction class.
    ReportInteractionTransportationType {
        federate: FederateHandle,
        class: InteractionClassHandle,
        transportation: TransportationTypeHandle,
    },

    /// The attributes are on offer. An acquisition takes the offer up.
    RequestAttributeOwnershipAssumption { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle>, tag: Vec<u8> },
    /// The attributes that this federate offered have a taker.
    RequestDivestitureConfirmation { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle>, tag: Vec<u8> },
    /// The federate now owns the attributes.
    AttributeOwnershipAcquisitionNotification {
        object: ObjectInstanceHandle,
        attributes: Vec<AttributeHandle>,
        tag: Vec<u8>,
    },
    /// The federate's request for the attributes has ended without them.
    AttributeOwnershipUnavailable { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle>, tag: Vec<u8> },
    /// Another federate asks for attributes that this one owns.
    RequestAttributeOwnershipRelease { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle>, tag: Vec<u8> },
    /// The federate's request for the attributes is cancelled.
    ConfirmAttributeOwnershipAcquisitionCancellation { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle> },
    /// Answers a query of ownership, or says who has taken the attributes by updating them.
    InformAttributeOwnership { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle>, owner: FederateHandle },
    /// Answers a query of ownership: nobody owns them.
    AttributeIsNotOwned { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle> },
    /// Answers a query of ownership: the RTI owns them.
    AttributeIsOwnedByRti { object: ObjectInstanceHandle, attributes: Vec<AttributeHandle> },

    /// The federate regulates from this time on.
    TimeRegulationEnabled { time: LogicalTime },
    /// The federate is constrained from this time on.
    TimeConstrainedEnabled { time: LogicalTime },
    /// Ends a flush. The federate's next request may not be for less than the optimistic time.
    FlushQueueGrant { time: LogicalTime, optimistic_time: LogicalTime },
    /// The federate is now at this time.
    TimeAdvanceGrant { time: LogicalTime },
    /// A message that the federate has already had is retracted.
    RequestRetraction { retraction: MessageRetractionHandle },
}
