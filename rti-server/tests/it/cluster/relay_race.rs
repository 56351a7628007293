//! A federation that notices anything lost, doubled or out of order.

use std::time::Instant;

use federate_sdk::{ObjectInstanceHandle, ResignAction};
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::*;

const CHATTER: u32 = 20;

/// In each step every runner sends a timestamped update and some interactions, and one takes the baton from the last.
struct Runner {
    federate: Federate,
    index: u32,
    runners: u32,
    own: ObjectInstanceHandle,
    baton: ObjectInstanceHandle,
    /// For each runner, how many updates and how many interactions have come from it.
    heard: Vec<[u32; 2]>,
    baton_step: u32,
    step: u32,
}

fn pair(value: Option<&[u8]>) -> (usize, u32) {
    let value = value.unwrap();
    (value[0].into(), u32::from_be_bytes(value[1..5].try_into().unwrap()))
}

impl Runner {
    fn value(&self, number: u32) -> Vec<u8> {
        [&[self.index as u8][..], &number.to_be_bytes(), &[0; 200]].concat()
    }

    async fn until(&mut self, is_last: impl Fn(&Callback) -> bool) -> Outcome {
        loop {
            match next(&self.federate).await {
                callback if is_last(&callback) => return Ok(()),
                Callback::Reflect(update) if update.object().handle() == self.baton => {
                    self.baton_step += 1;
                    assert_eq!(pair(update.value("Callsign")).1, self.baton_step);
                }
                Callback::Reflect(update) => {
                    let (from, step) = pair(update.value("Position"));
                    self.heard[from][0] += 1;
                    assert_eq!([step, self.heard[from][0], update.time().unwrap().as_f64() as u32], [self.step; 3]);
                }
                Callback::Interaction(radio) => {
                    let (from, number) = pair(radio.value("Text"));
                    assert_eq!(number, self.heard[from][1]);
                    self.heard[from][1] += 1;
                }
                Callback::RequestAttributeOwnershipRelease { object, attributes, .. } => {
                    assert_eq!(
                        self.federate.attribute_ownership_divestiture_if_wanted(object, &attributes, b"").await?,
                        attributes
                    );
                }
                Callback::Discover(_) => {}
                other => panic!("{other:?}"),
            }
        }
    }

    /// Gives the time that its longest step took.
    async fn run(
        mut self,
        progress: watch::Sender<u32>,
        last_step: watch::Receiver<u32>,
    ) -> Outcome<(Federate, Duration)> {
        let (federate, mut longest) = (self.federate.clone(), Duration::ZERO);
        while self.step < *last_step.borrow() {
            let (step, start) = (self.step + 1, Instant::now());
            self.step = step;
            federate.update(self.own, [("Position", self.value(step))]).at(f64::from(step)).await?;
            for number in 0..CHATTER {
                federate.send("Radio", [("Text", self.value((step - 1) * CHATTER + number))]).await?;
            }
            if step % self.runners == self.index {
                federate.attribute_ownership_acquisition(self.baton, ["Callsign"], b"").await?;
                self.until(|it| matches!(it, Callback::AttributeOwnershipAcquisitionNotification { .. })).await?;
                federate.update(self.baton, [("Callsign", self.value(step))]).await?;
                self.baton_step = step;
            }
            federate.time_advance_request(f64::from(step)).await?;
            self.until(|it| matches!(it, Callback::TimeAdvanceGrant { .. })).await?;
            longest = longest.max(start.elapsed());
            progress.send_replace(step);
        }
        let others =
            (0..self.runners).map(|from| if from == self.index { [0, 0] } else { [self.step, self.step * CHATTER] });
        assert_eq!((self.heard, self.baton_step), (others.collect(), self.step));
        Ok((federate, longest))
    }
}

pub struct Race {
    runners: JoinSet<Outcome<(Federate, Duration)>>,
    progress: watch::Receiver<u32>,
    last_step: watch::Sender<u32>,
}

impl Race {
    /// Starts a runner on each node, which knows the others' URLs too.
    pub async fn start(nodes: &[Node]) -> Outcome<Self> {
        let (mut urls, mut ready, mut baton) = (Vec::from_iter(nodes.iter().map(Node::url)), Vec::new(), None);
        for index in 0..nodes.len() as u32 {
            let federate = join(&urls.join(","), &format!("runner {index}")).await?;
            urls.rotate_left(1);
            federate.publish("Aircraft", ["Position", "Callsign"]).await?;
            federate.subscribe("Aircraft", ["Position", "Callsign"]).await?;
            federate.publish_interaction("Radio").await?;
            federate.subscribe_interaction("Radio").await?;
            federate.enable_asynchronous_delivery().await?;
            let own = federate.register("Aircraft").await?;
            let baton = match baton {
                Some(baton) => baton,
                None => *baton.insert(federate.register("Aircraft").await?),
            };
            let (runners, heard) = (nodes.len() as u32, vec![[0; 2]; nodes.len()]);
            let mut runner = Runner { federate, index, runners, own, baton, heard, baton_step: 0, step: 0 };
            runner.federate.enable_time_regulation(1.0).await?;
            runner.until(|it| matches!(it, Callback::TimeRegulationEnabled { .. })).await?;
            ready.push(runner);
        }
        for runner in &mut ready {
            runner.federate.enable_time_constrained().await?;
            runner.until(|it| matches!(it, Callback::TimeConstrainedEnabled { .. })).await?;
        }
        let ((progress, watched), last_step) = (watch::channel(0), watch::Sender::new(u32::MAX));
        let runners = ready.into_iter().map(|runner| runner.run(progress.clone(), last_step.subscribe())).collect();
        let mut race = Self { runners, progress: watched, last_step };
        race.go_on(20).await.map(|()| race)
    }

    /// Waits for this many further steps.
    pub async fn go_on(&mut self, steps: u32) -> Outcome {
        let goal = *self.progress.borrow() + steps;
        tokio::select! {
            reached = soon(self.progress.wait_for(|step| *step >= goal)) => Ok(reached.map(drop)?),
            Some(ended) = self.runners.join_next() => Err(format!("a runner has ended: {:?}", ended?.map(drop)).into()),
        }
    }

    /// Runs on for a while, ends, and gives the time that the longest step took.
    pub async fn finish(mut self) -> Outcome<Duration> {
        self.go_on(20).await?;
        self.last_step.send_replace(*self.progress.borrow() + 50);
        let finished: Vec<_> = soon(self.runners.join_all()).await.into_iter().collect::<Outcome<_>>()?;
        for (federate, _) in &finished {
            federate.resign(ResignAction::CancelThenDeleteThenDivest).await?;
        }
        Ok(finished.iter().map(|(_, longest)| *longest).max().unwrap_or_default())
    }
}
