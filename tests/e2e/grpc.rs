//! The gRPC listener, as a client that has only the `.proto` files sees it.

use futures_util::stream;
use rti_proto::fedpro::{self as wire, Call, CallRequest, Callback};
use rti_proto::partita::session_message::Body;
use rti_proto::partita::{Batch, NewSession, SessionMessage, Signal};
use tonic::transport::Channel;
use tonic::{Code, Request, Status};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;

use crate::support::*;

async fn channel(sky: &Sky) -> Channel {
    Channel::from_shared(sky.url("grpc").replace("grpc", "http")).unwrap().connect().await.unwrap()
}

/// Sends one batch, and reads to the end of the answer.
async fn converse(sky: &Sky, bodies: Vec<Option<Body>>) -> Result<Vec<SessionMessage>, Status> {
    let messages =
        (0..).zip(bodies).map(|(sequence_number, body)| SessionMessage { sequence_number, body, ..Default::default() });
    let (mut client, batch) = (tonic::client::Grpc::new(channel(sky).await), Batch { messages: messages.collect() });
    client.ready().await.unwrap();
    let (path, codec) = (
        http::uri::PathAndQuery::from_static("/partita.v1.FederateSession/Open"),
        tonic_prost::ProstCodec::<Batch, Batch>::default(),
    );
    let (mut answers, mut all) =
        (client.streaming(Request::new(stream::iter([batch])), path, codec).await?.into_inner(), Vec::new());
    while let Some(batch) = soon(answers.message()).await? {
        all.extend(batch.messages);
    }
    Ok(all)
}

#[tokio::test]
async fn generated_messages_carry_a_whole_session() -> Outcome {
    let sky = Sky::new().await;
    let _tower = sky.join("tcp", "tower").await;
    let call = |call: Call| Body::CallRequest(CallRequest { call_request: Some(call) });
    let bodies = [
        Body::NewSession(NewSession { protocol_version: 1 }),
        call(wire::ConnectRequest {}.into()),
        call(wire::ListFederationExecutionMembersRequest { federation_name: "Airspace".into() }.into()),
        Body::TerminateSession(Signal {}),
    ];
    let answers = converse(&sky, bodies.map(Some).into()).await?;
    assert_eq!(
        answers.iter().map(|answer| (answer.sequence_number, answer.answers)).collect::<Vec<_>>(),
        [(1, 0), (2, 1), (3, 2), (4, 0), (5, 0)]
    );
    assert_ne!(answers[0].session_id, 0);
    let Some(Body::CallbackRequest(wire::CallbackRequest {
        callback_request: Some(Callback::ReportFederationExecutionMembers(members)),
    })) = &answers[3].body
    else {
        panic!("no report in {answers:?}");
    };
    assert_eq!(members.report.as_ref().unwrap().federation_execution_member_information[0].federate_name, "tower");
    assert_eq!(answers[4].body, Some(Body::SessionTerminated(Signal {})));
    Ok(())
}

#[tokio::test]
async fn a_bad_first_batch_gets_a_status_that_says_why() {
    let sky = Sky::new().await;
    for (body, reason) in [(None, "has no body"), (Some(Body::Heartbeat(Signal {})), "must start with NewSession")] {
        let status = converse(&sky, vec![body]).await.unwrap_err();
        assert!(status.code() == Code::InvalidArgument && status.message().contains(reason), "{status:?}");
    }
}

#[tokio::test]
async fn health_and_reflection_know_the_service() -> Outcome {
    let (sky, service) = (Sky::new().await, "partita.v1.FederateSession".to_owned());
    let health = HealthClient::new(channel(&sky).await).check(HealthCheckRequest { service: service.clone() }).await?;
    assert_eq!(health.into_inner().status(), ServingStatus::Serving);

    let request = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::FileContainingSymbol(service)),
    };
    let mut answers = ServerReflectionClient::new(channel(&sky).await)
        .server_reflection_info(stream::iter([request]))
        .await?
        .into_inner();
    let answer = answers.message().await?.and_then(|answer| answer.message_response);
    assert!(
        matches!(answer, Some(MessageResponse::FileDescriptorResponse(files)) if !files.file_descriptor_proto.is_empty())
    );
    Ok(())
}
