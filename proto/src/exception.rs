//! The standard exceptions.

use std::fmt;

use crate::fedpro::ExceptionData;

/// A refusal by the RTI: the standard exception, and a sentence that names the culprit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{kind}: {details}")]
pub struct Exception {
    kind: ExceptionKind,
    details: String,
}

impl Exception {
    /// An exception of this kind.
    pub fn new(kind: ExceptionKind, details: impl Into<String>) -> Self {
        Self { kind, details: details.into() }
    }

    /// Which standard exception this is.
    pub fn kind(&self) -> ExceptionKind {
        self.kind
    }

    /// What was wrong, in words.
    pub fn details(&self) -> &str {
        &self.details
    }
}

/// Makes an [`Exception`] from the name of its kind and a format string.
#[macro_export]
macro_rules! exception {
    ($kind:ident, $($details:tt)+) => {
        $crate::Exception::new($crate::ExceptionKind::$kind, format!($($details)+))
    };
}

impl From<Exception> for ExceptionData {
    fn from(exception: Exception) -> Self {
        Self { exception_name: exception.kind.name().to_owned(), details: exception.details }
    }
}

impl From<ExceptionData> for Exception {
    fn from(data: ExceptionData) -> Self {
        match ExceptionKind::from_name(&data.exception_name) {
            Some(kind) => Self::new(kind, data.details),
            None => exception!(RTIinternalError, "{}: {}", data.exception_name, data.details),
        }
    }
}

macro_rules! exception_kinds {
    ($($kind:ident)*) => {
        /// The exceptions of HLA 4, spelt as the standard spells them, and `RequestRefused` of the control protocol.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ExceptionKind {
            $(#[doc = concat!("`", stringify!($kind), "`.")] $kind,)*
        }

        impl ExceptionKind {
            /// The standard name.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$kind => stringify!($kind),)*
                }
            }

            /// The exception with this standard name.
            pub fn from_name(name: &str) -> Option<Self> {
                match name {
                    $(stringify!($kind) => Some(Self::$kind),)*
                    _ => None,
                }
            }
        }
    };
}

impl fmt::Display for ExceptionKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

exception_kinds! {
    AlreadyConnected AsynchronousDeliveryAlreadyDisabled AsynchronousDeliveryAlreadyEnabled
    AttributeAcquisitionWasNotRequested AttributeAlreadyBeingAcquired AttributeAlreadyBeingChanged
    AttributeAlreadyBeingDivested AttributeAlreadyOwned AttributeDivestitureWasNotRequested AttributeNotDefined
    AttributeNotOwned AttributeNotPublished CallNotAllowedFromWithinCallback ConnectionFailed
    CouldNotCreateLogicalTimeFactory CouldNotDecode CouldNotEncode
    CouldNotOpenFOM CouldNotOpenMIM DeletePrivilegeNotHeld DesignatorIsHLAstandardMIM
    ErrorReadingFOM ErrorReadingMIM FederateAlreadyExecutionMember FederateHandleNotKnown FederateHasNotBegunSave
    FederateInternalError FederateIsExecutionMember FederateNameAlreadyInUse FederateNotExecutionMember
    FederateOwnsAttributes FederateServiceInvocationsAreBeingReportedViaMOM FederateUnableToUseTime
    FederatesCurrentlyJoined FederationExecutionAlreadyExists FederationExecutionDoesNotExist IllegalName
    InTimeAdvancingState InconsistentFOM InteractionClassAlreadyBeingChanged InteractionClassNotDefined
    InteractionClassNotPublished InteractionParameterNotDefined InvalidAttributeHandle InvalidCredentials
    InvalidDimensionHandle InvalidFOM InvalidFederateHandle InvalidInteractionClassHandle InvalidLogicalTime
    InvalidLookahead InvalidMIM InvalidMessageRetractionHandle InvalidObjectClassHandle InvalidObjectInstanceHandle
    InvalidOrderName InvalidOrderType InvalidParameterHandle InvalidRangeBound InvalidRegion InvalidRegionContext
    InvalidResignAction InvalidServiceGroup InvalidTransportationName InvalidTransportationTypeHandle
    InvalidUpdateRateDesignator LogicalTimeAlreadyPassed MessageCanNoLongerBeRetracted NameNotFound NameSetWasEmpty
    NoAcquisitionPending NotConnected ObjectClassNotDefined ObjectClassNotPublished ObjectInstanceNameInUse
    ObjectInstanceNameNotReserved ObjectInstanceNotKnown OwnershipAcquisitionPending RTIinternalError
    RegionDoesNotContainSpecifiedDimension RegionInUseForUpdateOrSubscription RegionNotCreatedByThisFederate
    ReportServiceInvocationsAreSubscribed RequestForTimeConstrainedPending RequestForTimeRegulationPending RequestRefused
    RestoreInProgress RestoreNotInProgress RestoreNotRequested SaveInProgress SaveNotInProgress SaveNotInitiated
    SynchronizationPointLabelNotAnnounced TimeConstrainedAlreadyEnabled TimeConstrainedIsNotEnabled
    TimeRegulationAlreadyEnabled TimeRegulationIsNotEnabled Unauthorized UnsupportedCallbackModel
}
