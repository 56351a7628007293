use rti_proto::fedpro::ServiceGroup;
use rti_proto::{
    AttributeHandle, FederateHandle, InteractionClassHandle, LogicalTime, ObjectClassHandle, ObjectInstanceHandle,
};

use crate::interaction::interactions;
use crate::{Argument, InteractionCount, InteractionSubscription, ObjectCount, PointMember, Transportation, Wait};

interactions! {
    /// An interaction that the RTI sends to every subscriber of its class. `federate` is the one that it is about.
    ///
    /// Where there is one report for each class, `classes` says how many there are. With nothing to report there is
    /// one all the same, whose `classes` is 0.
    Report {
        "HLAfederate.HLAreport" {
            ObjectClassPublication = "HLAreportObjectClassPublication" {
                federate: FederateHandle = "HLAfederate",
                classes: u32 = "HLAnumberOfClasses",
                class: Option<ObjectClassHandle> = "HLAobjectClass",
                attributes: Option<Vec<AttributeHandle>> = "HLAattributeList",
            }
            InteractionPublication = "HLAreportInteractionPublication" {
                federate: FederateHandle = "HLAfederate",
                interactions: Vec<InteractionClassHandle> = "HLAinteractionClassList",
            }
            DirectedInteractionPublication = "HLAreportDirectedInteractionPublication" {
                federate: FederateHandle = "HLAfederate",
                classes: u32 = "HLAnumberOfClasses",
                class: Option<ObjectClassHandle> = "HLAobjectClass",
                interactions: Option<Vec<InteractionClassHandle>> = "HLAinteractionClassList",
            }
            /// One for each class, mode and rate.
            ObjectClassSubscription = "HLAreportObjectClassSubscription" {
                federate: FederateHandle = "HLAfederate",
                classes: u32 = "HLAnumberOfClasses",
                class: Option<ObjectClassHandle> = "HLAobjectClass",
                active: Option<bool> = "HLAactive",
                rate: Option<String> = "HLAmaxUpdateRate",
                attributes: Option<Vec<AttributeHandle>> = "HLAattributeList",
            }
            InteractionSubscription = "HLAreportInteractionSubscription" {
                federate: FederateHandle = "HLAfederate",
                interactions: Vec<InteractionSubscription> = "HLAinteractionClassList",
            }
            DirectedInteractionSubscription = "HLAreportDirectedInteractionSubscription" {
                federate: FederateHandle = "HLAfederate",
                classes: u32 = "HLAnumberOfClasses",
                class: Option<ObjectClassHandle> = "HLAobjectClass",
                interactions: Option<Vec<InteractionClassHandle>> = "HLAinteractionClassList",
            }
            /// By registered class.
            ObjectInstancesThatCanBeDeleted = "HLAreportObjectInstancesThatCanBeDeleted" {
                federate: FederateHandle = "HLAfederate",
                counts: Vec<ObjectCount> = "HLAobjectInstanceCounts",
            }
            /// By registered class.
            ObjectInstancesUpdated = "HLAreportObjectInstancesUpdated" {
                federate: FederateHandle = "HLAfederate",
                counts: Vec<ObjectCount> = "HLAobjectInstanceCounts",
            }
            /// By registered class.
            ObjectInstancesReflected = "HLAreportObjectInstancesReflected" {
                federate: FederateHandle = "HLAfederate",
                counts: Vec<ObjectCount> = "HLAobjectInstanceCounts",
            }
            /// One for each transportation type, by registered class.
            UpdatesSent = "HLAreportUpdatesSent" {
                federate: FederateHandle = "HLAfederate",
                transportation: Transportation = "HLAtransportation",
                counts: Vec<ObjectCount> = "HLAupdateCounts",
            }
            /// One for each transportation type, by known class.
            ReflectionsReceived = "HLAreportReflectionsReceived" {
                federate: FederateHandle = "HLAfederate",
                transportation: Transportation = "HLAtransportation",
                counts: Vec<ObjectCount> = "HLAreflectCounts",
            }
            /// One for each transportation type.
            InteractionsSent = "HLAreportInteractionsSent" {
                federate: FederateHandle = "HLAfederate",
                transportation: Transportation = "HLAtransportation",
                counts: Vec<InteractionCount> = "HLAinteractionCounts",
            }
            /// One for each transportation type.
            InteractionsReceived = "HLAreportInteractionsReceived" {
                federate: FederateHandle = "HLAfederate",
                transportation: Transportation = "HLAtransportation",
                counts: Vec<InteractionCount> = "HLAinteractionCounts",
            }
            /// One for each transportation type.
            DirectedInteractionsSent = "HLAreportDirectedInteractionsSent" {
                federate: FederateHandle = "HLAfederate",
                transportation: Transportation = "HLAtransportation",
                counts: Vec<InteractionCount> = "HLAinteractionCounts",
            }
            /// One for each transportation type.
            DirectedInteractionsReceived = "HLAreportDirectedInteractionsReceived" {
                federate: FederateHandle = "HLAfederate",
                transportation: Transportation = "HLAtransportation",
                counts: Vec<InteractionCount> = "HLAinteractionCounts",
            }
            /// It has no classes if the federate does not know the instance.
            ObjectInstanceInformation = "HLAreportObjectInstanceInformation" {
                federate: FederateHandle = "HLAfederate",
                object: ObjectInstanceHandle = "HLAobjectInstance",
                owned: Vec<AttributeHandle> = "HLAownedInstanceAttributeList",
                registered_class: Option<ObjectClassHandle> = "HLAregisteredClass",
                known_class: Option<ObjectClassHandle> = "HLAknownClass",
            }
            /// A failed call of a federate whose exception reporting is on.
            Exception = "HLAreportException" {
                federate: FederateHandle = "HLAfederate",
                service: String = "HLAservice",
                exception: String = "HLAexception",
            }
            /// A call by, or a callback to, a federate whose service reporting is on.
            ServiceInvocation = "HLAreportServiceInvocation" {
                federate: FederateHandle = "HLAfederate",
                service: String = "HLAservice",
                group: Option<ServiceGroup> = "HLAserviceType",
                success: bool = "HLAsuccessIndicator",
                supplied: Vec<Argument> = "HLAsuppliedArguments",
                returned: Option<Argument> = "HLAreturnedArgument",
                returned_2010: Option<Vec<Argument>> = "HLAreturnedArguments",
                exception: String = "HLAexception",
                serial_number: u32 = "HLAserialNumber",
            }
            /// A request that lacked a parameter, or could not be carried out.
            MomException = "HLAreportMOMexception" {
                federate: Option<FederateHandle> = "HLAfederate",
                service: String = "HLAservice",
                exception: String = "HLAexception",
                parameter_error: bool = "HLAparameterError",
            }
            FederateLost = "HLAreportFederateLost" {
                federate: FederateHandle = "HLAfederate",
                name: String = "HLAfederateName",
                time: LogicalTime = "HLAtimeStamp",
                fault: String = "HLAfaultDescription",
            }
            FederateModuleData = "HLAreportFOMmoduleData" {
                federate: FederateHandle = "HLAfederate",
                index: u32 = "HLAFOMmoduleIndicator",
                text: String = "HLAFOMmoduleData",
            }
        }
        "HLAfederation.HLAreport" {
            /// The pending points.
            SynchronizationPoints = "HLAreportSynchronizationPoints" { labels: Vec<String> = "HLAsyncPoints" }
            /// It has no members if the point is not pending.
            SynchronizationPointStatus = "HLAreportSynchronizationPointStatus" {
                label: String = "HLAsyncPointName",
                members: Vec<PointMember> = "HLAsyncPointFederates",
            }
            ModuleData = "HLAreportFOMmoduleData" {
                index: u32 = "HLAFOMmoduleIndicator",
                text: String = "HLAFOMmoduleData",
            }
            MimData = "HLAreportMIMdata" { text: String = "HLAMIMdata" }
            /// Who holds back whom. It needs [`MONITOR_MODULE`](crate::MONITOR_MODULE).
            Waits = "PartitaReportWaits" { waits: Vec<Wait> = "Waits" }
        }
    }
}
