//! Creating, joining, resigning and destroying.

use federate_sdk::ExceptionKind::*;
use federate_sdk::{Callback, FomModule, ResignAction, TimeImplementation};
use rti_proto::fedpro as wire;

use crate::support::raw::Raw;
use crate::support::*;

#[tokio::test]
async fn f5_a_federation_is_listed_and_outlives_its_members_until_anyone_destroys_it() -> Outcome {
    for transport in TRANSPORTS {
        let sky = Sky::new().await;
        let (rti, stranger) = (sky.connect(transport).await, sky.connect(transport).await);
        rti.create("Airspace", [airspace()]).time(TimeImplementation::Integer64).await?;
        let tower = rti.join("Airspace", "tower").federate_type("control").await?;
        let listed = stranger.list_federations().await?;
        assert_eq!(
            (listed.len(), &*listed[0].name, listed[0].time_implementation),
            (1, "Airspace", TimeImplementation::Integer64)
        );
        let members = stranger.list_members("Airspace").await?;
        assert_eq!((members.len(), &*members[0].name, &*members[0].federate_type), (1, "tower", "control"));
        refused(stranger.destroy("Airspace").await, FederatesCurrentlyJoined, "tower");

        tower.resign(ResignAction::NoAction).await?;
        assert!(tower.next_callback().await?.is_none());
        assert_eq!(stranger.list_members("Airspace").await?, []);
        refused(stranger.destroy("Airspce").await, FederationExecutionDoesNotExist, "did you mean \"Airspace\"");
        stranger.destroy("Airspace").await?;
        refused(rti.join("Airspace", "tower").await, FederationExecutionDoesNotExist, "Airspace");
        refused(rti.list_members("Airspace").await, FederationExecutionDoesNotExist, "Airspace");
        rti.disconnect().await?;
        refused(rti.list_federations().await, NotConnected, "disconnected");
    }
    Ok(())
}

#[tokio::test]
async fn f1_a_session_connects_once_and_disconnects_only_after_resigning() {
    let sky = Sky::new().await;
    let _tower = sky.join("tcp", "tower").await;
    let mut early = Raw::start(sky.url("tcp")).await;
    assert_eq!(early.call(wire::ListFederationExecutionsRequest {}).await.unwrap_err().exception_name, "NotConnected");
    assert_eq!(early.call(wire::QueryGaltRequest {}).await.unwrap_err().exception_name, "NotConnected");

    let mut pilot = Raw::join(sky.url("tcp"), "pilot").await;
    assert_eq!(pilot.call(wire::ConnectRequest {}).await.unwrap_err().exception_name, "AlreadyConnected");
    assert_eq!(pilot.call(wire::DisconnectRequest {}).await.unwrap_err().exception_name, "FederateIsExecutionMember");
    pilot.call(wire::ResignFederationExecutionRequest::default()).await.unwrap();
    assert_eq!(pilot.call(wire::QueryGaltRequest {}).await.unwrap_err().exception_name, "FederateNotExecutionMember");
    pilot.call(wire::DisconnectRequest {}).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn f2_of_simultaneous_creates_exactly_one_succeeds() {
    let sky = Sky::new().await;
    let create = async |transport| {
        sky.connect(transport).await.create("Airspace", [airspace()]).await.map_err(|error| error.kind())
    };
    let outcomes = futures_util::future::join_all(TRANSPORTS.repeat(3).into_iter().map(create)).await;
    assert_eq!(outcomes.iter().filter(|outcome| outcome.is_ok()).count(), 1);
    assert_eq!(outcomes.iter().filter(|outcome| **outcome == Err(FederationExecutionAlreadyExists)).count(), 8);
}

#[tokio::test]
async fn f3_a_mim_of_ones_own_replaces_the_standard_one_but_may_not_have_its_designator() -> Outcome {
    let sky = Sky::new().await;
    let rti = sky.connect("tcp").await;
    let standard = rti_mom::standard_mim(rti_fom::Edition::Hla4).text().into_owned();
    let extended = standard.replacen("<attribute>", "<attribute><name>Origin</name></attribute><attribute>", 1);
    let create =
        |name, text: &str| rti.create("Airspace", [airspace()]).mim(FomModule::from_bytes(name, text.to_owned()));
    refused(create("HLAstandardMIM", &extended).await, DesignatorIsHLAstandardMIM, "HLAstandardMIM");
    refused(create("mine.xml", "<objectModel>").await, ErrorReadingMIM, "mine.xml");
    create("mine.xml", &extended).await?;
    let tower = rti.join("Airspace", "tower").await?;
    let origin = tower.get_attribute_handle("HLAobjectRoot", "Origin").await?;
    assert_eq!(tower.get_attribute_handle("Aircraft", "Origin").await?, origin);
    Ok(())
}

#[tokio::test]
async fn f4_time_is_float_unless_named_and_an_unknown_name_is_refused() {
    let sky = Sky::new().await;
    let mut raw = Raw::start(sky.url("tcp")).await;
    raw.call(wire::ConnectRequest {}).await.unwrap();
    let create = |time: &str| wire::CreateFederationExecutionWithModulesAndTimeRequest {
        federation_name: "Airspace".into(),
        fom_modules: None,
        logical_time_implementation_name: time.into(),
    };
    assert_eq!(raw.call(create("Sundial")).await.unwrap_err().exception_name, "CouldNotCreateLogicalTimeFactory");
    raw.call(create("")).await.unwrap();
    assert_eq!(sky.join("tcp", "tower").await.time_implementation(), TimeImplementation::Float64);
}

#[tokio::test]
async fn f6_f10_a_connection_carries_one_federate_at_a_time_and_may_join_again() -> Outcome {
    let sky = Sky::new().await;
    let (tower, rti) = (sky.join("tcp", "tower").await, sky.connect("quic").await);
    refused(rti.join("Airspace", "tower").await, FederateNameAlreadyInUse, "tower");
    let first = rti.join("Airspace", "").await?;
    let first_handle = first.handle();
    assert_eq!(tower.get_federate_handle(&first.name()).await?, first_handle);
    refused(rti.join("Airspace", "pilot").await, FederateAlreadyExecutionMember, "Airspace");
    first.register_synchronization_point("unread").among([first_handle]).await?;
    first.resign(ResignAction::NoAction).await?;

    let second = rti.join("Airspace", "pilot").await?;
    assert_ne!(second.handle(), first_handle);
    assert_eq!(sent_so_far(&second).await.len(), 0);
    refused(first.publish("Aircraft", ["Callsign"]).await, FederateNotExecutionMember, "resigned");
    Ok(())
}

#[tokio::test]
async fn f7_f8_a_joiners_modules_merge_whole_or_not_at_all_and_handles_stay() -> Outcome {
    let sky = Sky::new().await;
    let (tower, rti) = (sky.join("grpc", "tower").await, sky.connect("tcp").await);
    let handles = async || {
        (
            tower.get_object_class_handle("Aircraft.Helicopter").await,
            tower.get_attribute_handles("Aircraft.Helicopter").await,
        )
    };
    let before = handles().await;
    let balloons = FomModule::from_bytes("balloons.xml", BALLOONS);
    let clash = FomModule::from_bytes("clash.xml", AIRSPACE.replace("<upperBound>100", "<upperBound>360"));
    let joined = rti.join("Airspace", "fair").modules([&balloons, &clash]).await;
    for culprit in ["Sector", "clash.xml", "airspace.xml"] {
        refused(joined.clone(), InconsistentFOM, culprit);
    }
    refused(tower.get_object_class_handle("Aircraft.Balloon").await, NameNotFound, "Balloon");
    refused(rti.join("Airspace", "tower").modules([&balloons]).await, FederateNameAlreadyInUse, "tower");
    refused(tower.get_object_class_handle("Aircraft.Balloon").await, NameNotFound, "Balloon");

    let fair = rti.join("Airspace", "fair").modules([balloons, airspace()]).await?;
    let balloon = fair.get_object_class_handle("Aircraft.Balloon").await?;
    fair.resign(ResignAction::NoAction).await?;
    assert_eq!(tower.get_object_class_handle("HLAobjectRoot.Aircraft.Balloon").await?, balloon);
    assert_eq!(handles().await, before);
    Ok(())
}

#[tokio::test]
async fn a_module_may_come_by_name_from_the_servers_directory_and_nowhere_else() -> Outcome {
    let outer = tempfile::tempdir()?;
    let directory = outer.path().join("foms");
    std::fs::create_dir(&directory)?;
    std::fs::write(directory.join("airspace.xml"), AIRSPACE)?;
    std::fs::write(outer.path().join("private.xml"), AIRSPACE)?;
    let (sky, bare) = (Sky::with(|config| config.fom_dir = Some(directory)).await, Sky::new().await);
    let (rti, named) = (sky.connect("tcp").await, |name: &str| [FomModule::on_server(name)]);
    refused(bare.connect("tcp").await.create("Airspace", named("airspace.xml")).await, CouldNotOpenFOM, "--fom-dir");
    refused(rti.create("Airspace", named("../private.xml")).await, CouldNotOpenFOM, "private.xml");
    refused(
        rti.create("Airspace", named(&outer.path().join("private.xml").to_string_lossy())).await,
        CouldNotOpenFOM,
        "private.xml",
    );
    let tower = rti.join("Airspace", "tower").create_with(named("airspace.xml")).await?;
    tower.publish("Aircraft", ["Callsign"]).await?;
    Ok(())
}

#[tokio::test]
async fn a_module_may_come_in_an_archive() -> Outcome {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, text) in [("balloons.xml", BALLOONS), ("airspace.xml", AIRSPACE)] {
        archive.start_file(name, zip::write::SimpleFileOptions::default())?;
        std::io::Write::write_all(&mut archive, text.as_bytes())?;
    }
    let (sky, module) = (Sky::new().await, FomModule::from_bytes("both.zip", archive.finish()?.into_inner()));
    let fair = sky.connect("quic").await.join("Airspace", "fair").create_with([module]).await?;
    assert_eq!(fair.get_attribute_handles("Aircraft.Balloon").await?.len(), 6);
    Ok(())
}

#[tokio::test]
async fn a_strict_server_refuses_what_others_only_warn_of() -> Outcome {
    let sloppy = || [FomModule::from_bytes("sloppy.xml", AIRSPACE.replacen("HLAopaqueData", "Undefined", 1))];
    let (lenient, strict) = (Sky::new().await, Sky::with(|config| config.strict = true).await);
    lenient.connect("tcp").await.create("Airspace", sloppy()).await?;
    refused(strict.connect("tcp").await.create("Airspace", sloppy()).await, InconsistentFOM, "Undefined");
    Ok(())
}

#[tokio::test]
async fn a_synchronization_point_gathers_federates_on_every_transport() -> Outcome {
    let sky = Sky::new().await;
    let all = [sky.join("grpc", "tower").await, sky.join("quic", "pilot").await, sky.join("tcp", "radar").await];
    all[0].register_synchronization_point("start").tag("go").await?;
    hear!(all[0], Callback::SynchronizationPointRegistrationSucceeded { label } if label == "start");
    for (federate, ready) in all.iter().zip([true, false, true]) {
        hear!(federate, Callback::AnnounceSynchronizationPoint { label, tag } if label == "start" && tag == b"go");
        federate.synchronization_point_achieved("start", ready).await?;
    }
    for federate in &all {
        hear!(federate, Callback::FederationSynchronized { failed, .. } if failed == [all[1].handle()]);
    }
    Ok(())
}
