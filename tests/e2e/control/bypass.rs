//! Raw HLA calls that try to get round the permissions.

use federate_sdk::ExceptionKind::*;
use federate_sdk::mom::{Report, Request};
use federate_sdk::objects::ALL;
use federate_sdk::{Callback, ObjectInstanceHandle, ResignAction, Switch};

use super::*;
use crate::support::{next, sent_so_far};

const REQUEST: &str = "PartitaControl.UnitRequest";
const ROUTE: &str = "PartitaControlled.Graphic.Route";
const UNIT: &str = "PartitaControlled.TaskableUnit";

fn text(text: &str) -> Vec<u8> {
    (text.len() as u32).to_be_bytes().into_iter().chain(text.encode_utf16().flat_map(u16::to_be_bytes)).collect()
}

fn one_text(only: &str) -> Vec<u8> {
    [&1_u32.to_be_bytes()[..], &text(only)].concat()
}

fn handle(id: &Reference) -> ObjectInstanceHandle {
    ObjectInstanceHandle::from_default_name(id.name()).unwrap()
}

/// A federate that publishes and subscribes to all that there is, and remembers every callback.
struct Intruder {
    federate: Federate,
    heard: Vec<Callback>,
}

impl Intruder {
    async fn new(sky: &Sky, name: &str, role: Option<&str>) -> Self {
        let mut world = World::new(member(sky, name).await).await.unwrap();
        world.publish_everything().await.unwrap();
        world.subscribe_everything().await.unwrap();
        world.subscribe("HLAobjectRoot", ALL).await.unwrap();
        let mut intruder = Self { federate: world.federate().clone(), heard: Vec::new() };
        intruder.federate.subscribe_interaction("HLAinteractionRoot").await.unwrap();
        if let Some(role) = role {
            assert_eq!(
                intruder
                    .ask("PartitaControl.NodeRequest.TakeRole", [("Path", text(role)), ("Password", text(PASSWORD))])
                    .await,
                ""
            );
        }
        intruder
    }

    /// Gives the refusal, which is empty for a yes.
    async fn ask<const N: usize>(&mut self, class: &str, values: [(&str, Vec<u8>); N]) -> String {
        self.federate.send(class, values).await.unwrap();
        loop {
            match next(&self.federate).await {
                Callback::Interaction(answer) if answer.class_name() == "PartitaControl.Answer" => {
                    let units =
                        answer.value("Refusal").unwrap()[4..].as_chunks().0.iter().map(|it| u16::from_be_bytes(*it));
                    return String::from_utf16(&units.collect::<Vec<_>>()).unwrap();
                }
                other => self.heard.push(other),
            }
        }
    }

    async fn modify<const N: usize>(&mut self, verb: &str, values: [(&str, Vec<u8>); N]) -> bool {
        self.ask(&format!("{REQUEST}.UnitModRequest.{verb}"), values).await.is_empty()
    }

    async fn update<const N: usize>(&self, instance: ObjectInstanceHandle, values: [(&str, Vec<u8>); N]) -> bool {
        let mut numbered = Vec::new();
        for (name, value) in values {
            numbered.push((self.federate.get_attribute_handle("PartitaControlled", name).await.unwrap(), value));
        }
        self.federate.update(instance, numbered).await.is_ok() && self.federate.flush().await.is_ok()
    }

    async fn plant(&self, class: &str, governor: &str) -> bool {
        let Ok(instance) = self.federate.register(class).await else { return false };
        self.federate.flush().await.is_ok() && self.update(instance, [("Governor", text(governor))]).await
    }

    async fn reports(&self) -> Vec<Report> {
        let report = |callback: &Callback| match callback {
            Callback::Interaction(interaction) => self.federate.mom().report(interaction).unwrap(),
            _ => None,
        };
        sent_so_far(&self.federate).await.iter().filter_map(report).collect()
    }

    /// Whether it has ever discovered an instance, and whether it has ever had values of it.
    async fn has_seen(&mut self, id: &Reference) -> [bool; 2] {
        self.heard.extend(sent_so_far(&self.federate).await);
        [
            self.heard
                .iter()
                .any(|it| matches!(it, Callback::Discover(found) if found.object().handle() == handle(id))),
            self.heard
                .iter()
                .any(|it| matches!(it, Callback::Reflect(update) if update.object().handle() == handle(id))),
        ]
    }
}

#[tokio::test]
async fn figure_2_holds_against_raw_calls() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, _clock) = control_room(&sky).await;
    let owned = estates(&mut chief).await;
    let rows = NODES.map(Some).into_iter().zip(FIGURE_2).chain([(None, "------")]);
    for (row, (role, rights)) in rows.enumerate() {
        let (mut raw, own) = (Intruder::new(&sky, &format!("raw {row}"), role).await, &owned[row % 6]);
        let label = raw.federate.get_attribute_handle("PartitaControlled", "Label").await?;
        for (node, right) in NODES.into_iter().zip(rights.chars()) {
            let Estate { overlay, route, unit } = estate(&mut chief, node).await;
            chief.monitor(&unit).await?;
            let data = Reference::new(chief.view().data(&unit, "Equipment")[0].name());
            raw.federate.request_class_values("PartitaControlled", ["Label"], b"").await?;
            let name = |id: &Reference| text(id.name());
            let resume = || ("Change", 9_u32.to_be_bytes().to_vec());
            for id in [&overlay, &route, &unit, &data] {
                let by_name = raw.federate.get_object_instance_handle(id.name()).await.is_ok();
                let by_request = raw.federate.request_instance_values(handle(id), [label], b"").await.is_ok();
                assert_eq!(
                    (raw.has_seen(id).await, by_name, by_request),
                    ([right != '-'; 2], right != '-', right != '-'),
                    "{role:?} reads {node}"
                );
            }
            let refer = [("Unit", name(&own.unit)), ("References", one_text(route.name())), resume()];
            let reads = [
                raw.ask(&format!("{REQUEST}.ModifyTasking"), refer).await.is_empty(),
                raw.plant("PartitaControlled.RequestUnitAssociatedData", unit.name()).await,
            ];
            assert_eq!(reads, [right != '-'; 2], "{role:?} refers to {node}");

            let never = [
                raw.update(handle(&unit), [("Governor", text(role.unwrap_or(ROOT)))]).await,
                raw.update(handle(&data), [("Label", text("forged"))]).await,
                raw.federate.attribute_ownership_acquisition(handle(&unit), [label], b"").await.is_ok(),
                raw.federate.delete(handle(&unit)).await.is_ok(),
                raw.plant(UNIT, node).await,
                raw.plant("PartitaControlled.Simulator", node).await,
                raw.plant("PartitaControlled.PermissionNode", node).await,
                raw.plant("PartitaControlled.UnitAssociatedData", unit.name()).await,
                raw.modify("AdoptUnit", [("Unit", name(&unit))]).await,
            ];
            assert_eq!(never, [false; 9], "{role:?} usurps {node}");

            let writes = [
                raw.update(handle(&route), [("Label", text("defaced"))]).await,
                raw.federate.attribute_ownership_acquisition_if_available(handle(&overlay), [label], b"").await.is_ok(),
                raw.federate.attribute_ownership_acquisition(handle(&overlay), [label], b"").await.is_ok(),
                raw.plant(ROUTE, overlay.name()).await,
                raw.plant("PartitaControlled.Overlay", node).await,
                raw.ask(&format!("{REQUEST}.ModifyTasking"), [("Unit", name(&unit)), resume()]).await.is_empty(),
                raw.ask(
                    &format!("{REQUEST}.ModifyTasking"),
                    [("Unit", name(&own.unit)), ("Unit", name(&unit)), resume()],
                )
                .await
                .is_empty(),
                raw.ask(
                    &format!("{REQUEST}.SetUnitAssociatedData.SetEquipment"),
                    [("Unit", name(&unit)), ("Searchlight", vec![0, 0, 0, 1])],
                )
                .await
                .is_empty(),
                raw.modify("CreateUnit", [("Node", text(node)), ("UnitType", text("Boat"))]).await,
                raw.modify(
                    "CreateUnit",
                    [("Node", text(role.unwrap_or(ROOT))), ("UnitType", text("Boat")), ("Group", name(&unit))],
                )
                .await,
                raw.modify("ReassignUnit", [("Unit", name(&unit)), ("Node", text(role.unwrap_or(ROOT)))]).await,
                raw.modify("DeleteUnit", [("Unit", name(&unit))]).await,
                raw.update(handle(&route), [("Governor", name(&own.overlay))]).await,
                raw.update(handle(&overlay), [("Governor", text(role.unwrap_or(ROOT)))]).await,
                raw.federate.delete(handle(&route)).await.is_ok(),
                raw.ask("PartitaControl.NodeRequest.SetPassword", [("Path", text(node)), ("Password", text(PASSWORD))])
                    .await
                    .is_empty(),
            ];
            assert_eq!(writes, [right == 'W'; 16], "{role:?} writes {node}");
            chief.refresh().await?;
            let untouched = (
                chief.view().graphic(&route) == Some(track(node)),
                chief.view().unit(&unit).is_some_and(|it| it.node == node),
            );
            assert_eq!(untouched, (right != 'W', right != 'W'));
        }
        assert!(!raw.heard.iter().any(|it| matches!(it, Callback::Interaction(_))), "it has overheard a request");
        raw.federate.resign(ResignAction::CancelThenDeleteThenDivest).await?;
    }
    Ok(())
}

#[tokio::test]
async fn a_reference_that_the_server_has_not_checked_is_refused_and_an_answer_cannot_be_forged() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, _clock) = control_room(&sky).await;
    let owned = estates(&mut chief).await;
    // The simulator can now read the route, for another unit.
    chief.task(&owned[3].unit, Tasking::Append(sail("Out", &owned[3].route))).await?;
    let mut raw = Intruder::new(&sky, "raw", Some("Coast.Air")).await;
    let tasks = serde_json::json!({ "Sail": { "route": owned[3].route } }).to_string();
    let values =
        [("Unit", text(owned[5].unit.name())), ("Change", vec![0; 4]), ("Frame", text("Spy")), ("Tasks", text(&tasks))];
    assert!(raw.ask(&format!("{REQUEST}.ModifyTasking"), values).await.starts_with("Sail.route: "));
    assert_eq!(
        raw.ask(&format!("{REQUEST}.ModifyTasking"), [("Unit", vec![255; 9])]).await,
        "Unit is no HLAunicodeString"
    );
    let forged = raw.federate.send("PartitaControl.Answer", [("RequestId", [0, 0, 0, 1])]).await;
    refused(forged.and(raw.federate.flush().await), InteractionClassNotPublished, "only a simulator");
    Ok(())
}

#[tokio::test]
async fn the_mom_is_no_way_round() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, _clock) = control_room(&sky).await;
    let owned = estates(&mut chief).await;
    let (mut raw, victim) = (Intruder::new(&sky, "raw", Some("Coast.Air")).await, chief.world().federate().handle());
    let (mom, own, simulator) =
        (raw.federate.mom(), raw.federate.handle(), raw.federate.get_federate_handle("east").await?);
    let attribute = raw.federate.get_attribute_handle("PartitaControlled", "Label").await?;
    mom.subscribe_reports().await?;
    let (readable, hidden) = (handle(&owned[1].route), handle(&owned[3].route));
    for request in [
        Request::ResignFederationExecution { federate: simulator, action: ResignAction::DeleteObjects },
        Request::DeleteObjectInstance { federate: victim, object: hidden, tag: None, time: None },
        Request::DeleteObjectInstance { federate: own, object: readable, tag: None, time: None },
        Request::ModifyAttributeState { federate: own, object: readable, attribute, owned: true },
        Request::ModifyAttributeState { federate: victim, object: hidden, attribute, owned: false },
        Request::EnableTimeConstrained { federate: victim },
        Request::ObjectInstanceInformation { federate: victim, object: hidden },
    ] {
        mom.send(&request).await?;
        let reports = raw.reports().await;
        assert!(matches!(reports[..], [Report::MomException { .. }]), "{request:?} gave {reports:?}");
    }

    // A federate whose own calls are reported gives away neither its password nor what it sees.
    raw.federate.subscribe_interaction("HLAmanager.HLAfederate.HLAreport.HLAreportServiceInvocation").await?;
    chief.world().federate().set_switch(Switch::ServiceReporting, true).await?;
    chief.take_role("Coast.Sea", None).await?;
    chief.take_role(ROOT, Some(PASSWORD)).await?;
    chief.edit(&owned[3].route, &track("secret")).await?;
    let reports = raw.reports().await;
    assert!(
        reports.len() > 3
            && reports.iter().all(|it| matches!(it, Report::ServiceInvocation { supplied, .. } if supplied.is_empty())),
        "{reports:?}"
    );
    assert_eq!((raw.has_seen(&owned[3].route).await, labels(&chief).len()), ([false; 2], 6));

    chief
        .world()
        .federate()
        .mom()
        .send(&Request::ResignFederationExecution { federate: simulator, action: ResignAction::NoAction })
        .await?;
    chief.refresh().await?;
    assert!(labels(&chief).is_empty(), "the root may");
    Ok(())
}

#[tokio::test]
async fn a_report_about_an_instance_reaches_only_those_who_may_see_it() -> Outcome {
    let sky = Sky::new().await;
    let (mut chief, _clock) = control_room(&sky).await;
    let owned = estates(&mut chief).await;
    let root = Intruder::new(&sky, "root", Some(ROOT)).await;
    let bystander = Intruder::new(&sky, "bystander", Some("Coast.Air")).await;
    root.federate.mom().subscribe_reports().await?;
    bystander.federate.mom().subscribe_reports().await?;
    bystander.federate.flush().await?;

    let federate = chief.world().federate().handle();
    for (estate, overheard) in [(&owned[1], 1), (&owned[3], 0)] {
        let request = Request::ObjectInstanceInformation { federate, object: handle(&estate.route) };
        root.federate.mom().send(&request).await?;
        let reports = root.reports().await;
        assert!(matches!(reports[..], [Report::ObjectInstanceInformation { .. }]), "{reports:?}");
        assert_eq!(bystander.reports().await.len(), overheard);
    }
    Ok(())
}
