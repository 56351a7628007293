//! What operators and simulators have in common: declarations, and requests that wait for their answers.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use serde::Serialize;
use serde_json::json;

use super::refusal;
use crate::Result;
use crate::objects::{ALL, Event, World};
use crate::schema::Tree;

pub(super) const ANSWER: &str = "PartitaControl.Answer";

/// A request's result, or why it was refused.
type Verdict = std::result::Result<String, String>;

pub(super) struct Member {
    pub(super) world: World,
    /// The requests that are waited for, each with its answer once that has come.
    answers: Arc<Mutex<HashMap<i32, Option<Verdict>>>>,
    last_request: i32,
    /// How many modules the FOM had when the declarations were made.
    declared_for: usize,
    /// The interaction class, with its subclasses, that the member subscribes to besides the answers.
    listens_to: Option<&'static str>,
}

/// A request that has been sent. Its answer is forgotten when this is dropped.
pub(super) struct Ticket(i32, Arc<Mutex<HashMap<i32, Option<Verdict>>>>);

impl Drop for Ticket {
    fn drop(&mut self) {
        self.1.lock().remove(&self.0);
    }
}

impl Ticket {
    pub(super) fn verdict(&self) -> Option<Verdict> {
        self.1.lock().get(&self.0).cloned().flatten()
    }
}

impl Member {
    pub(super) async fn new(mut world: World, listens_to: Option<&'static str>) -> Result<Self> {
        if world.has_som() || world.class(Tree::Interactions, ANSWER).is_err() {
            return Err(refusal("the federation must have `control::module()`, and the world no SOM"));
        }
        let answers = Arc::<Mutex<HashMap<_, Option<Verdict>>>>::default();
        let heard = answers.clone();
        world.listen(move |event, _| match event {
            Event::Interaction(answer) if answer.class() == ANSWER => {
                let text = |name| answer.get::<String>(name).ok().flatten().unwrap_or_default();
                let verdict =
                    Some(text("Refusal")).filter(|cause| !cause.is_empty()).map_or_else(|| Ok(text("Result")), Err);
                heard
                    .lock()
                    .entry(answer.get("RequestId").ok().flatten().unwrap_or_default())
                    .and_modify(|it| *it = Some(verdict));
            }
            Event::Restored(_) => heard
                .lock()
                .values_mut()
                .for_each(|it| _ = it.get_or_insert(Err("the federation was restored meanwhile".to_owned()))),
            _ => {}
        });
        // A restore can bring answers to the requests of an earlier run, which must not be taken for this one's.
        let last_request = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ()) as i32;
        let mut member = Self { world, answers, last_request, declared_for: 0, listens_to };
        member.catch_up().await.map(|()| member)
    }

    /// The paths of a class and its subclasses, the lowest first.
    fn family(&self, tree: Tree, root: &str) -> Vec<String> {
        let paths: Vec<_> = match tree {
            Tree::Objects => self.world.fom().object_classes().iter().map(|class| class.path()).collect(),
            Tree::Interactions => self.world.fom().interaction_classes().iter().map(|class| class.path()).collect(),
        };
        let is_within =
            |path: &&str| path.strip_prefix(root).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        paths
            .into_iter()
            .rev()
            .filter_map(|path| Some(path.split_once('.')?.1))
            .filter(is_within)
            .map(str::to_owned)
            .collect()
    }

    /// Declares the classes that later modules have added too. What the role may not see, the server leaves out.
    pub(super) async fn follow_fom(&mut self) -> Result<()> {
        if self.declared_for == self.world.fom().modules().len() {
            return Ok(());
        }
        let modules = self.world.fom().modules().len();
        for class in self.family(Tree::Objects, "PartitaControlled") {
            self.world.publish(&class, ALL).await?;
            self.world.subscribe(&class, ALL).await?;
        }
        for class in self.family(Tree::Interactions, "PartitaControl") {
            self.world.publish_interaction(&class).await?;
        }
        for class in self
            .listens_to
            .into_iter()
            .chain([ANSWER])
            .flat_map(|root| self.family(Tree::Interactions, root))
            .collect::<Vec<_>>()
        {
            self.world.subscribe_interaction(&class).await?;
        }
        self.declared_for = modules;
        Ok(())
    }

    /// Takes in all that the server has done so far.
    pub(super) async fn catch_up(&mut self) -> Result<()> {
        self.follow_fom().await?;
        self.world.federate().flush().await?;
        self.world.catch_up().await
    }

    pub(super) async fn send(&mut self, class: &str, values: &impl Serialize, more: &impl Serialize) -> Result<Ticket> {
        self.follow_fom().await?;
        self.last_request = self.last_request.wrapping_add(1);
        let ticket = Ticket(self.last_request, self.answers.clone());
        self.answers.lock().insert(ticket.0, None);
        self.world.send(class).with_all(values).with_all(more).with("RequestId", &ticket.0).await.map(|_| ticket)
    }

    pub(super) async fn await_answer(&mut self, ticket: Ticket) -> Result<String> {
        self.world.work_until(|_| ticket.verdict()).await?.map_err(refusal)
    }

    pub(super) async fn request(&mut self, class: &str, values: &impl Serialize) -> Result<String> {
        let ticket = self.send(class, values, &json!({})).await?;
        self.await_answer(ticket).await
    }

    pub(super) async fn node_request(&mut self, verb: &str, path: &str, password: Option<&str>) -> Result<()> {
        let values = json!({ "Path": path, "Password": password.unwrap_or_default() });
        self.request(&format!("PartitaControl.NodeRequest.{verb}"), &values).await.map(drop)
    }
}
