//! Openings that many stories share. Each leaves no callbacks behind.

use super::scenario::Scenario;

impl Scenario {
    /// The master publishes these attributes and registers the vessel `aurora`. The subscribers subscribe to them.
    pub(super) fn with_aurora(mut self, attributes: &str, subscribers: &str) -> Self {
        self.publish("master", "Vessel", attributes);
        self.register("master", "Vessel", "aurora");
        subscribers.split_whitespace().for_each(|who| _ = self.subscribe(who, "Vessel", attributes));
        self.quiet()
    }

    /// The same, with subscribers that also publish the attributes.
    pub(super) fn with_rivals(mut self, attributes: &str, rivals: &str) -> Self {
        rivals.split_whitespace().for_each(|who| _ = self.publish(who, "Vessel", attributes));
        self.with_aurora(attributes, rivals)
    }

    pub(super) fn with_signals(mut self, senders: &str, listeners: &str) -> Self {
        senders.split_whitespace().for_each(|who| _ = self.publish_interaction(who, "Signal"));
        listeners.split_whitespace().for_each(|who| _ = self.listen(who, "Signal"));
        self.quiet()
    }

    pub(super) fn with_clocks(mut self, regulators: &str, lookahead: impl Into<f64> + Copy, constrained: &str) -> Self {
        regulators.split_whitespace().for_each(|who| _ = self.regulate(who, lookahead));
        constrained.split_whitespace().for_each(|who| _ = self.constrain(who));
        self.quiet()
    }

    fn quiet(mut self) -> Self {
        self.skip_callbacks();
        self
    }
}
