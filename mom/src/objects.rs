//! The attributes of the MOM's two object classes.

use rti_proto::fedpro::ResignAction;
use rti_proto::{FederateHandle, LogicalTime, LogicalTimeInterval};

use crate::encoding::{Member, UNDEFINED};
use crate::{Encoding, FederateState, TimeState, ValueError};

macro_rules! objects {
    ($($(#[$doc:meta])* $name:ident = $class:literal { $($field:ident: $kind:ty = $attribute:literal,)* })*) => {$(
        $(#[$doc])*
        ///
        /// A field is `None` until it has been reflected, while its value is undefined, and if the MIM lacks it.
        #[derive(Clone, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub struct $name {
            $(#[doc = concat!("`", $attribute, "`.")] pub $field: Option<$kind>,)*
        }

        impl $name {
            /// The path of the object class, without the root.
            pub const CLASS: &str = $class;

            /// The attributes of both MIMs.
            pub const ATTRIBUTES: &[&str] = &[$($attribute),*];

            /// Takes in one reflected value. An attribute that has no field here is ignored.
            pub fn apply(&mut self, attribute: &str, value: &[u8], encoding: Encoding) -> Result<(), ValueError> {
                match attribute {
                    $($attribute => self.$field = Member::decode($attribute, Some(value), encoding)?,)*
                    _ => {}
                }
                Ok(())
            }

            /// One attribute's encoded value. An undefined value is an empty array.
            pub fn encode(&self, attribute: &str, encoding: Encoding) -> Option<Vec<u8>> {
                match attribute {
                    $($attribute => Some(self.$field.encode(encoding).unwrap_or_else(|| UNDEFINED.into())),)*
                    _ => None,
                }
            }
        }
    )*};
}

objects! {
    /// What the RTI says of one member.
    FederateAttributes = "HLAmanager.HLAfederate" {
        handle: FederateHandle = "HLAfederateHandle",
        name: String = "HLAfederateName",
        federate_type: String = "HLAfederateType",
        host: String = "HLAfederateHost",
        rti_version: String = "HLARTIversion",
        modules: Vec<String> = "HLAFOMmoduleDesignatorList",
        time_constrained: bool = "HLAtimeConstrained",
        time_regulating: bool = "HLAtimeRegulating",
        asynchronous_delivery: bool = "HLAasynchronousDelivery",
        state: FederateState = "HLAfederateState",
        time_state: TimeState = "HLAtimeManagerState",
        logical_time: LogicalTime = "HLAlogicalTime",
        lookahead: LogicalTimeInterval = "HLAlookahead",
        galt: LogicalTime = "HLAGALT",
        lits: LogicalTime = "HLALITS",
        ro_length: u32 = "HLAROlength",
        tso_length: u32 = "HLATSOlength",
        reflections_received: u32 = "HLAreflectionsReceived",
        updates_sent: u32 = "HLAupdatesSent",
        interactions_received: u32 = "HLAinteractionsReceived",
        interactions_sent: u32 = "HLAinteractionsSent",
        directed_interactions_received: u32 = "HLAdirectedInteractionsReceived",
        directed_interactions_sent: u32 = "HLAdirectedInteractionsSent",
        object_instances_that_can_be_deleted: u32 = "HLAobjectInstancesThatCanBeDeleted",
        object_instances_updated: u32 = "HLAobjectInstancesUpdated",
        object_instances_reflected: u32 = "HLAobjectInstancesReflected",
        object_instances_deleted: u32 = "HLAobjectInstancesDeleted",
        object_instances_removed: u32 = "HLAobjectInstancesRemoved",
        object_instances_registered: u32 = "HLAobjectInstancesRegistered",
        object_instances_discovered: u32 = "HLAobjectInstancesDiscovered",
        milliseconds_granted: u32 = "HLAtimeGrantedTime",
        milliseconds_advancing: u32 = "HLAtimeAdvancingTime",
        object_class_relevance_advisory: bool = "HLAobjectClassRelevanceAdvisory",
        attribute_relevance_advisory: bool = "HLAattributeRelevanceAdvisory",
        attribute_scope_advisory: bool = "HLAattributeScopeAdvisory",
        interaction_relevance_advisory: bool = "HLAinteractionRelevanceAdvisory",
        convey_region_designator_sets: bool = "HLAconveyRegionDesignatorSets",
        convey_producing_federate: bool = "HLAconveyProducingFederate",
        service_reporting: bool = "HLAserviceReporting",
        exception_reporting: bool = "HLAexceptionReporting",
        send_service_reports_to_file: bool = "HLAsendServiceReportsToFile",
        automatic_resign_action: ResignAction = "HLAautomaticResignAction",
        report_service_file: String = "HLAreportServiceFile",
    }
    /// What the RTI says of the federation.
    FederationAttributes = "HLAmanager.HLAfederation" {
        name: String = "HLAfederationName",
        federates: Vec<FederateHandle> = "HLAfederatesInFederation",
        rti_version: String = "HLARTIversion",
        mim: String = "HLAMIMdesignator",
        modules: Vec<String> = "HLAFOMmoduleDesignatorList",
        current_fdd: String = "HLAcurrentFDD",
        time_implementation_name: String = "HLAtimeImplementationName",
        last_save_name: String = "HLAlastSaveName",
        last_save_time: LogicalTime = "HLAlastSaveTime",
        next_save_name: String = "HLAnextSaveName",
        next_save_time: LogicalTime = "HLAnextSaveTime",
        auto_provide: bool = "HLAautoProvide",
        advisories_use_known_class: bool = "HLAadvisoriesUseKnownClass",
        delay_subscription_evaluation: bool = "HLAdelaySubscriptionEvaluation",
        non_regulated_grant: bool = "HLAnonRegulatedGrant",
        allow_relaxed_ddm: bool = "HLAallowRelaxedDDM",
    }
}
