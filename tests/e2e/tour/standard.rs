//! The forms of the services that the SDK has no need of, and the look-ups that it answers by itself.

use federate_sdk::mom::Request;
use federate_sdk::{Callback, ResignAction, Rti};
use rti_proto::fedpro::fom_module::FomModule as Source;
use rti_proto::fedpro::{Callback as Heard, *};
use rti_proto::frame::FrameKind;

use super::Scene;
use crate::support::raw::Raw;
use crate::support::*;

fn module(text: &str) -> Option<FomModule> {
    Some(FomModule {
        fom_module: Some(Source::File(FileFomModule { name: "given.xml".into(), content: text.to_owned().into() })),
    })
}

/// Makes a call from the fields that matter, and gives its response.
macro_rules! call {
    ($raw:ident, $request:ident $(, $field:ident: $value:expr)*) => {{
        #[allow(clippy::needless_update)]
        let request = $request { $($field: $value,)* ..Default::default() };
        $raw.call(request).await.unwrap()
    }};
}

async fn connects_and_creates(url: &str) -> Result<Raw, Box<dyn std::error::Error>> {
    let mut raw = Raw::start(url).await;
    call!(raw, ConnectWithCredentialsRequest);
    call!(raw, DisconnectRequest);
    call!(raw, ConnectWithConfigurationRequest);
    call!(raw, DisconnectRequest);
    call!(raw, ConnectRequest);
    let (mim, integer) = (rti_mom::standard_mim(rti_fom::Edition::Hla4).text(), || "HLAinteger64Time".to_owned());
    call!(raw, CreateFederationExecutionRequest, federation_name: "1".into(), fom_module: module(AIRSPACE));
    call!(raw, CreateFederationExecutionWithTimeRequest, federation_name: "2".into(), logical_time_implementation_name: integer());
    call!(raw, CreateFederationExecutionWithModulesRequest, federation_name: "3".into());
    call!(raw, CreateFederationExecutionWithMimRequest, federation_name: "4".into(), mim_module: module(&mim));
    call!(raw, CreateFederationExecutionWithMimAndTimeRequest, federation_name: "5".into(), mim_module: module(&mim),
        logical_time_implementation_name: integer());
    let rti = Rti::connect(url).await?;
    let is_integer =
        rti.list_federations().await?.into_iter().map(|listed| listed.time_implementation.name() == integer());
    assert_eq!(is_integer.collect::<Vec<_>>(), [false, true, false, false, true, false]);
    call!(raw, JoinFederationExecutionRequest, federation_name: "1".into());
    assert_eq!(rti.list_members("1").await?.len(), 1);
    assert!(rti.list_members("6").await.is_err());
    call!(raw, ResignFederationExecutionRequest);
    call!(raw, JoinFederationExecutionWithModulesRequest, federation_name: "2".into());
    call!(raw, ResignFederationExecutionRequest);
    Ok(raw)
}

pub(super) async fn other_forms(url: &str, Scene { pilot, radar, aircraft }: &Scene) -> Outcome {
    let mut raw = connects_and_creates(url).await?;
    let joined = call!(raw, JoinFederationExecutionWithNameRequest, federation_name: "Airspace".into(), federate_name: "raw".into());
    let object_class = call!(raw, GetObjectClassHandleRequest, object_class_name: "Aircraft".into()).result;
    assert_eq!(call!(raw, GetObjectClassNameRequest, object_class: object_class).result, "HLAobjectRoot.Aircraft");
    let attribute =
        call!(raw, GetAttributeHandleRequest, object_class: object_class, attribute_name: "Position".into()).result;
    assert_eq!(
        call!(raw, GetAttributeNameRequest, object_class: object_class, attribute: attribute).result,
        "Position"
    );
    let radio = call!(raw, GetInteractionClassHandleRequest, interaction_class_name: "Radio".into()).result;
    assert_eq!(call!(raw, GetInteractionClassNameRequest, interaction_class: radio).result, "HLAinteractionRoot.Radio");
    let parameter =
        call!(raw, GetParameterHandleRequest, interaction_class: radio, parameter_name: "Text".into()).result;
    assert_eq!(call!(raw, GetParameterNameRequest, interaction_class: radio, parameter: parameter).result, "Text");
    assert_eq!(call!(raw, GetUpdateRateValueRequest, update_rate_designator: "Slow".into()).result, 0.5);
    let reliable =
        call!(raw, GetTransportationTypeHandleRequest, transportation_type_name: "HLAreliable".into()).result;
    assert_eq!(call!(raw, GetTransportationTypeNameRequest, transportation_type: reliable).result, "HLAreliable");
    let dimension = call!(raw, GetDimensionHandleRequest, dimension_name: "Sector".into()).result;
    assert_eq!(call!(raw, GetDimensionNameRequest, dimension: dimension).result, "Sector");
    assert_eq!(call!(raw, GetDimensionUpperBoundRequest, dimension: dimension).result, 100);
    assert_eq!(
        call!(raw, GetAvailableDimensionsForObjectClassRequest, object_class: object_class).result,
        set_of(dimension)
    );
    assert_eq!(
        call!(raw, GetAvailableDimensionsForInteractionClassRequest, interaction_class: radio).result,
        set_of(dimension)
    );

    call!(raw, SubscribeObjectClassAttributesWithRegionsRequest, object_class: object_class);
    call!(raw, SubscribeObjectClassAttributesPassivelyRequest, object_class: object_class, attributes: set_of(attribute));
    let Heard::DiscoverObjectInstance(found) = raw.callback().await else { panic!("no discovery") };
    call!(raw, SubscribeObjectClassAttributesRequest, object_class: object_class, attributes: set_of(attribute));
    assert_eq!(call!(raw, GetKnownObjectClassHandleRequest, object_instance: Some(*aircraft)).result, object_class);
    assert_eq!(
        call!(raw, GetObjectInstanceNameRequest, object_instance: Some(*aircraft)).result,
        found.object_instance_name
    );

    call!(raw, RegisterFederationSynchronizationPointRequest, synchronization_point_label: "all".into());
    for federate in [pilot, radar] {
        hear!(federate, Callback::AnnounceSynchronizationPoint { label, .. } if label == "all");
    }
    let federate = joined.result.unwrap().federate_handle.unwrap();
    pilot.mom().send(&Request::ResignFederationExecution { federate, action: ResignAction::NoAction }).await?;
    while !matches!(raw.callback().await, Heard::FederateResigned(_)) {}
    raw.send(FrameKind::NewSession, &[1], &[]).await;
    assert!(matches!(raw.callback().await, Heard::ConnectionLost(_)));
    Ok(())
}
