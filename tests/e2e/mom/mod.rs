//! The management object model, under both MIMs.

mod objects;
mod reports;
mod services;

use std::collections::BTreeMap;

use federate_sdk::mom::{FederateAttributes, FederationAttributes, Mom, Report, Request, monitor_module};
use federate_sdk::{Callback, Federate, FomModule, ObjectInstanceHandle};
use rti_fom::{Edition, Fom, MergeOptions, Module};

use crate::support::*;

const EDITIONS: [Edition; 2] = [Edition::Evolved, Edition::Hla4];

/// A pilot, and a monitor that checks the bytes of every MOM value against the MIM's own datatypes.
struct Watch {
    sky: Sky,
    pilot: Federate,
    monitor: Federate,
    mom: Mom,
    fom: Fom,
    federation: FederationAttributes,
    federates: BTreeMap<ObjectInstanceHandle, FederateAttributes>,
}

impl Watch {
    async fn new(edition: Edition) -> Self {
        let sky = Sky::with(|config| config.resume_window = std::time::Duration::ZERO).await;
        let mim = rti_mom::standard_mim(edition);
        sky.connect("tcp")
            .await
            .create("Airspace", [airspace()])
            .mim(FomModule::from_bytes("mim.xml", mim.source().clone()))
            .await
            .unwrap();
        let pilot = sky.join("tcp", "pilot").await;
        let monitor = sky.connect("grpc").await.join("Airspace", "monitor").modules([monitor_module()]).await.unwrap();
        let extension = vec![Module::parse("monitor.xml", rti_mom::MONITOR_MODULE).unwrap()];
        let fom = rti_mom::create_fom(edition, None, extension, &MergeOptions::default().strict(true)).unwrap();
        let mom = monitor.mom();
        mom.subscribe_reports().await.unwrap();
        Self { sky, pilot, monitor, mom, fom, federation: Default::default(), federates: BTreeMap::new() }
    }

    fn check(&self, member: &str, datatype: Option<&str>, bytes: &[u8]) {
        let decoded = self.fom.codec(datatype.unwrap()).unwrap().decode(bytes);
        assert!(decoded.is_ok(), "{member} is not a {datatype:?}: {decoded:?}");
    }

    /// Takes in a callback, and gives it as a report if it is one.
    fn take(&mut self, callback: Callback) -> Option<Report> {
        match callback {
            Callback::Interaction(report) => {
                let class = self.fom.find_interaction_class(report.class_name()).unwrap();
                for (name, bytes) in report.named_values() {
                    self.check(
                        name,
                        self.fom.parameters()[self.fom.find_parameter(class, name).unwrap().index()].datatype(),
                        bytes,
                    );
                }
                return self.mom.report(&report).unwrap();
            }
            Callback::Reflect(update) => {
                let (object, class) =
                    (update.object(), self.fom.find_object_class(update.object().class_name()).unwrap());
                for (name, bytes) in update.named_values() {
                    self.check(
                        name,
                        self.fom.attributes()[self.fom.find_attribute(class, name).unwrap().index()].datatype(),
                        bytes,
                    );
                }
                match object.class_name() {
                    FederationAttributes::CLASS => self.mom.apply_to_federation(&mut self.federation, &update).unwrap(),
                    _ => {
                        self.mom.apply_to_federate(self.federates.entry(object.handle()).or_default(), &update).unwrap()
                    }
                }
            }
            Callback::Remove(gone) => assert!(self.federates.remove(&gone.object().handle()).is_some()),
            _ => {}
        }
        None
    }

    /// Takes in everything that has been sent, and gives the reports.
    async fn catch_up(&mut self) -> Vec<Report> {
        _ = self.pilot.flush().await;
        sent_so_far(&self.monitor).await.into_iter().filter_map(|callback| self.take(callback)).collect()
    }

    async fn ask(&mut self, request: Request) -> Vec<Report> {
        _ = self.pilot.flush().await;
        self.mom.send(&request).await.unwrap();
        self.catch_up().await
    }

    /// Sends a request that causes no report, not even of an exception.
    async fn order(&mut self, request: Request) {
        assert_eq!(self.ask(request).await, []);
    }

    fn of_pilot(&self) -> &FederateAttributes {
        self.federates
            .values()
            .find(|federate| federate.name.as_deref() == Some("pilot"))
            .expect("the pilot has no object")
    }
}
