use rti_proto::fedpro::{OrderType, ResignAction};
use rti_proto::{
    AttributeHandle, FederateHandle, InteractionClassHandle, LogicalTime, LogicalTimeInterval, ObjectClassHandle,
    ObjectInstanceHandle,
};

use crate::Transportation;
use crate::interaction::interactions;

interactions! {
    /// An interaction that a federate sends to the RTI. Those of `HLArequest` are answered by a [`Report`](crate::Report).
    /// Those of `HLAservice` act as if `federate` had made the call of the same name.
    Request {
        "HLAfederate.HLAadjust" {
            /// Sets how often the federate's periodic attributes are updated. Zero stops them.
            SetTiming = "HLAsetTiming" { federate: FederateHandle = "HLAfederate", seconds: u32 = "HLAreportPeriod" }
            /// Makes the federate own an attribute, or cease to, with no callback to it or to the former owner.
            ModifyAttributeState = "HLAmodifyAttributeState" {
                federate: FederateHandle = "HLAfederate",
                object: ObjectInstanceHandle = "HLAobjectInstance",
                attribute: AttributeHandle = "HLAattribute",
                owned: bool = "HLAattributeState",
            }
            /// Sets those of the federate's switches that are given. The MIM of 2010 has only the two that convey.
            SetSwitches = "HLAsetSwitches" {
                federate: FederateHandle = "HLAfederate",
                object_class_relevance_advisory: Option<bool> = "HLAobjectClassRelevanceAdvisory",
                attribute_relevance_advisory: Option<bool> = "HLAattributeRelevanceAdvisory",
                attribute_scope_advisory: Option<bool> = "HLAattributeScopeAdvisory",
                interaction_relevance_advisory: Option<bool> = "HLAinteractionRelevanceAdvisory",
                convey_region_designator_sets: Option<bool> = "HLAconveyRegionDesignatorSets",
                convey_producing_federate: Option<bool> = "HLAconveyProducingFederate",
                service_reporting: Option<bool> = "HLAserviceReporting",
                exception_reporting: Option<bool> = "HLAexceptionReporting",
                send_service_reports_to_file: Option<bool> = "HLAsendServiceReportsToFile",
                automatic_resign_action: Option<ResignAction> = "HLAautomaticResignAction",
            }
            /// In the MIM of 2010.
            SetServiceReporting = "HLAsetServiceReporting" {
                federate: FederateHandle = "HLAfederate",
                on: bool = "HLAreportingState",
            }
            /// In the MIM of 2010.
            SetExceptionReporting = "HLAsetExceptionReporting" {
                federate: FederateHandle = "HLAfederate",
                on: bool = "HLAreportingState",
            }
        }
        "HLAfederate.HLArequest" {
            Publications = "HLArequestPublications" { federate: FederateHandle = "HLAfederate" }
            Subscriptions = "HLArequestSubscriptions" { federate: FederateHandle = "HLAfederate" }
            ObjectInstancesThatCanBeDeleted = "HLArequestObjectInstancesThatCanBeDeleted" {
                federate: FederateHandle = "HLAfederate",
            }
            ObjectInstancesUpdated = "HLArequestObjectInstancesUpdated" { federate: FederateHandle = "HLAfederate" }
            ObjectInstancesReflected = "HLArequestObjectInstancesReflected" { federate: FederateHandle = "HLAfederate" }
            UpdatesSent = "HLArequestUpdatesSent" { federate: FederateHandle = "HLAfederate" }
            InteractionsSent = "HLArequestInteractionsSent" { federate: FederateHandle = "HLAfederate" }
            DirectedInteractionsSent = "HLArequestDirectedInteractionsSent" { federate: FederateHandle = "HLAfederate" }
            ReflectionsReceived = "HLArequestReflectionsReceived" { federate: FederateHandle = "HLAfederate" }
            InteractionsReceived = "HLArequestInteractionsReceived" { federate: FederateHandle = "HLAfederate" }
            DirectedInteractionsReceived = "HLArequestDirectedInteractionsReceived" {
                federate: FederateHandle = "HLAfederate",
            }
            ObjectInstanceInformation = "HLArequestObjectInstanceInformation" {
                federate: FederateHandle = "HLAfederate",
                object: ObjectInstanceHandle = "HLAobjectInstance",
            }
            /// Asks for a module that the federate joined with, counted from 0.
            FederateModuleData = "HLArequestFOMmoduleData" {
                federate: FederateHandle = "HLAfederate",
                index: u32 = "HLAFOMmoduleIndicator",
            }
        }
        "HLAfederate.HLAservice" {
            ResignFederationExecution = "HLAresignFederationExecution" {
                federate: FederateHandle = "HLAfederate",
                action: ResignAction = "HLAresignAction",
            }
            SynchronizationPointAchieved = "HLAsynchronizationPointAchieved" {
                federate: FederateHandle = "HLAfederate",
                label: String = "HLAlabel",
            }
            FederateSaveBegun = "HLAfederateSaveBegun" { federate: FederateHandle = "HLAfederate" }
            FederateSaveComplete = "HLAfederateSaveComplete" {
                federate: FederateHandle = "HLAfederate",
                success: bool = "HLAsuccessIndicator",
            }
            FederateRestoreComplete = "HLAfederateRestoreComplete" {
                federate: FederateHandle = "HLAfederate",
                success: bool = "HLAsuccessIndicator",
            }
            PublishObjectClassAttributes = "HLApublishObjectClassAttributes" {
                federate: FederateHandle = "HLAfederate",
                class: ObjectClassHandle = "HLAobjectClass",
                attributes: Vec<AttributeHandle> = "HLAattributeList",
            }
            UnpublishObjectClassAttributes = "HLAunpublishObjectClassAttributes" {
                federate: FederateHandle = "HLAfederate",
                class: ObjectClassHandle = "HLAobjectClass",
                attributes: Vec<AttributeHandle> = "HLAattributeList",
            }
            PublishInteractionClass = "HLApublishInteractionClass" {
                federate: FederateHandle = "HLAfederate",
                class: InteractionClassHandle = "HLAinteractionClass",
            }
            UnpublishInteractionClass = "HLAunpublishInteractionClass" {
                federate: FederateHandle = "HLAfederate",
                class: InteractionClassHandle = "HLAinteractionClass",
            }
            PublishObjectClassDirectedInteractions = "HLApublishObjectClassDirectedInteractions" {
                federate: FederateHandle = "HLAfederate",
                class: ObjectClassHandle = "HLAobjectClass",
                interactions: Vec<InteractionClassHandle> = "HLAinteractionClassList",
            }
            UnpublishObjectClassDirectedInteractions = "HLAunpublishObjectClassDirectedInteractions" {
                federate: FederateHandle = "HLAfederate",
                class: ObjectClassHandle = "HLAobjectClass",
                interactions: Vec<InteractionClassHandle> = "HLAinteractionClassList",
            }
            SubscribeObjectClassAttributes = "HLAsubscribeObjectClassAttributes" {
                federate: FederateHandle = "HLAfederate",
                class: ObjectClassHandle = "HLAobjectClass",
                attributes: Vec<AttributeHandle> = "HLAattributeList",
                active: bool = "HLAactive",
            }
            UnsubscribeObjectClassAttributes = "HLAunsubscribeObjectClassAttributes" {
                federate: FederateHandle = "HLAfederate",
                class: ObjectClassHandle = "HLAobjectClass",
                attributes: Vec<AttributeHandle> = "HLAattributeList",
            }
            SubscribeInteractionClass = "HLAsubscribeInteractionClass" {
                federate: FederateHandle = "HLAfederate",
                class: InteractionClassHandle = "HLAinteractionClass",
                active: bool = "HLAactive",
            }
            UnsubscribeInteractionClass = "HLAunsubscribeInteractionClass" {
                federate: FederateHandle = "HLAfederate",
                class: InteractionClassHandle = "HLAinteractionClass",
            }
            SubscribeObjectClassDirectedInteractions = "HLAsubscribeObjectClassDirectedInteractions" {
                federate: FederateHandle = "HLAfederate",
                class: ObjectClassHandle = "HLAobjectClass",
                interactions: Vec<InteractionClassHandle> = "HLAinteractionClassList",
            }
            UnsubscribeObjectClassDirectedInteractions = "HLAunsubscribeObjectClassDirectedInteractions" {
                federate: FederateHandle = "HLAfederate",
                class: ObjectClassHandle = "HLAobjectClass",
                interactions: Vec<InteractionClassHandle> = "HLAinteractionClassList",
            }
            DeleteObjectInstance = "HLAdeleteObjectInstance" {
                federate: FederateHandle = "HLAfederate",
                object: ObjectInstanceHandle = "HLAobjectInstance",
                tag: Option<Vec<u8>> = "HLAtag",
                time: Option<LogicalTime> = "HLAtimeStamp",
            }
            LocalDeleteObjectInstance = "HLAlocalDeleteObjectInstance" {
                federate: FederateHandle = "HLAfederate",
                object: ObjectInstanceHandle = "HLAobjectInstance",
            }
            RequestAttributeTransportationTypeChange = "HLArequestAttributeTransportationTypeChange" {
                federate: FederateHandle = "HLAfederate",
                object: ObjectInstanceHandle = "HLAobjectInstance",
                attributes: Vec<AttributeHandle> = "HLAattributeList",
                transportation: Transportation = "HLAtransportation",
            }
            RequestInteractionTransportationTypeChange = "HLArequestInteractionTransportationTypeChange" {
                federate: FederateHandle = "HLAfederate",
                class: InteractionClassHandle = "HLAinteractionClass",
                transportation: Transportation = "HLAtransportation",
            }
            UnconditionalAttributeOwnershipDivestiture = "HLAunconditionalAttributeOwnershipDivestiture" {
                federate: FederateHandle = "HLAfederate",
                object: ObjectInstanceHandle = "HLAobjectInstance",
                attributes: Vec<AttributeHandle> = "HLAattributeList",
            }
            EnableTimeRegulation = "HLAenableTimeRegulation" {
                federate: FederateHandle = "HLAfederate",
                lookahead: LogicalTimeInterval = "HLAlookahead",
            }
            DisableTimeRegulation = "HLAdisableTimeRegulation" { federate: FederateHandle = "HLAfederate" }
            EnableTimeConstrained = "HLAenableTimeConstrained" { federate: FederateHandle = "HLAfederate" }
            DisableTimeConstrained = "HLAdisableTimeConstrained" { federate: FederateHandle = "HLAfederate" }
            TimeAdvanceRequest = "HLAtimeAdvanceRequest" {
                federate: FederateHandle = "HLAfederate",
                time: LogicalTime = "HLAtimeStamp",
            }
            TimeAdvanceRequestAvailable = "HLAtimeAdvanceRequestAvailable" {
                federate: FederateHandle = "HLAfederate",
                time: LogicalTime = "HLAtimeStamp",
            }
            NextMessageRequest = "HLAnextMessageRequest" {
                federate: FederateHandle = "HLAfederate",
                time: LogicalTime = "HLAtimeStamp",
            }
            NextMessageRequestAvailable = "HLAnextMessageRequestAvailable" {
                federate: FederateHandle = "HLAfederate",
                time: LogicalTime = "HLAtimeStamp",
            }
            FlushQueueRequest = "HLAflushQueueRequest" {
                federate: FederateHandle = "HLAfederate",
                time: LogicalTime = "HLAtimeStamp",
            }
            EnableAsynchronousDelivery = "HLAenableAsynchronousDelivery" { federate: FederateHandle = "HLAfederate" }
            DisableAsynchronousDelivery = "HLAdisableAsynchronousDelivery" { federate: FederateHandle = "HLAfederate" }
            ModifyLookahead = "HLAmodifyLookahead" {
                federate: FederateHandle = "HLAfederate",
                lookahead: LogicalTimeInterval = "HLAlookahead",
            }
            ChangeAttributeOrderType = "HLAchangeAttributeOrderType" {
                federate: FederateHandle = "HLAfederate",
                object: ObjectInstanceHandle = "HLAobjectInstance",
                attributes: Vec<AttributeHandle> = "HLAattributeList",
                order: OrderType = "HLAsendOrder",
            }
            ChangeInteractionOrderType = "HLAchangeInteractionOrderType" {
                federate: FederateHandle = "HLAfederate",
                class: InteractionClassHandle = "HLAinteractionClass",
                order: OrderType = "HLAsendOrder",
            }
        }
        "HLAfederation.HLAadjust" {
            SetFederationSwitches = "HLAsetSwitches" { auto_provide: Option<bool> = "HLAautoProvide" }
        }
        "HLAfederation.HLArequest" {
            SynchronizationPoints = "HLArequestSynchronizationPoints" {}
            /// Asks about one point, or about each pending one. The MIM of 2010 cannot name one.
            SynchronizationPointStatus = "HLArequestSynchronizationPointStatus" {
                label: Option<String> = "HLAsyncPointName",
            }
            /// Asks for one of the federation's modules, counted from 0.
            ModuleData = "HLArequestFOMmoduleData" { index: u32 = "HLAFOMmoduleIndicator" }
            MimData = "HLArequestMIMdata" {}
            /// Asks who holds back whom. It needs [`MONITOR_MODULE`](crate::MONITOR_MODULE).
            Waits = "PartitaRequestWaits" {}
        }
    }
}
