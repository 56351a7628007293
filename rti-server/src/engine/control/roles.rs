//! Requests about roles, nodes and passwords. A password leaves the engine at once, to be hashed or checked outside.

use std::fmt;
use std::time::Duration;

use rti_proto::FederateHandle;
use rti_proto::catalog::quoted;
use serde::{Deserialize, Serialize};

use super::Verb;
use super::message::{Message, Verdict};
use super::tree::{Access, Node, ROOT, Role, SIMULATORS, parent};
use crate::engine::{Effect, Federation};
use crate::limits::check_room;

/// A host that has given this many wrong passwords is refused, unheard, until the period has passed since its first.
const MAX_FAILURES: u32 = 10;
const FAILURE_PERIOD: Duration = Duration::from_secs(60);

pub(super) const RESTORED: &str = "the federation was restored meanwhile";

/// Text that no log may show.
#[derive(Clone, PartialEq)]
pub(crate) struct Password(pub(crate) String);

impl fmt::Debug for Password {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("(a password)")
    }
}

/// A request that waits for its password.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Check {
    who: FederateHandle,
    id: u32,
    verb: Verb,
    path: String,
    /// Whether the outcome has come, and the hash if it is good.
    is_done: bool,
    hash: Option<String>,
}

impl Federation {
    /// Gives `None` if the answer must wait.
    pub(super) fn take_node_request(&mut self, verb: Verb, message: &Message<'_>) -> Result<Option<String>, String> {
        let (who, path, password) = (message.sender, message.text("Path")?, message.text("Password")?);
        self.limits
            .check_name("a path", &path)
            .and(self.limits.check_name("a password", &password))
            .map_err(|it| it.details().to_owned())?;
        self.check_node_request(verb, who, &path)?;
        let is_free = verb == Verb::TakeRole && self.is_free_to_take(who, &path);
        if password.is_empty() && (verb == Verb::TakeRole || path == ROOT) && !is_free {
            return Err(format!("{} needs a password", quoted(&path)));
        } else if password.is_empty() || is_free || verb == Verb::DeleteNode {
            return Ok(Some(self.change_tree(verb, who, path, None)));
        } else if self.rules().checks.values().any(|check| check.who == who) {
            return Err("the federate's last password is still being checked".to_owned());
        }
        if verb == Verb::TakeRole {
            self.ensure_may_guess(who)?;
        }
        let (ticket, hash) =
            (self.next_number(), self.rules().hash_of(&path).filter(|_| verb == Verb::TakeRole).cloned());
        self.out.effects.push(Effect::CheckPassword { ticket, password: Password(password), hash });
        self.rules_mut().checks.insert(ticket, Check { who, id: message.id, verb, path, is_done: false, hash: None });
        Ok(None)
    }

    fn is_free_to_take(&self, who: FederateHandle, path: &str) -> bool {
        if path == SIMULATORS {
            self.rules().is_simulator(who)
        } else {
            self.rules().node_access(who, path) == Access::Write
        }
    }

    fn host_of(&self, who: FederateHandle) -> String {
        let address = &self.federates[&who].host;
        address.rsplit_once(':').map_or(&**address, |(host, _)| host).to_owned()
    }

    /// It is asked again when the outcome has come, so that guesses in parallel learn no more than guesses in turn.
    fn ensure_may_guess(&mut self, who: FederateHandle) -> Result<(), String> {
        let (host, now) = (self.host_of(who), self.now);
        let failures = &mut self.rules_mut().failures;
        failures.retain(|_, (since, _)| now < *since + FAILURE_PERIOD);
        match failures.get(&host) {
            Some((_, MAX_FAILURES..)) => {
                Err(format!("too many passwords from this host were wrong; try again in {FAILURE_PERIOD:?}"))
            }
            _ => Ok(()),
        }
    }

    fn check_node_request(&self, verb: Verb, who: FederateHandle, path: &str) -> Result<(), String> {
        let rules = self.rules();
        match (verb, parent(path)) {
            (Verb::TakeRole, _) if rules.is_simulator(who) && path != SIMULATORS => {
                Err("a simulator keeps its role".to_owned())
            }
            (Verb::TakeRole, _) => rules.find_node(if path == SIMULATORS { ROOT } else { path }).map(drop),
            (Verb::SetPassword, _) => rules.ensure_writable(who, if path == SIMULATORS { ROOT } else { path }),
            (Verb::CreateNode, _) if rules.nodes.contains_key(path) => Err(format!("{} exists already", quoted(path))),
            (Verb::CreateNode, None) if self.out.seats.get(&who).is_some_and(|seat| seat.may_manage) => Ok(()),
            (Verb::CreateNode, None) => Err(format!("creating {ROOT} takes the right to manage the federation")),
            (Verb::CreateNode, Some(parent)) => {
                let is_reserved = matches!(path.split('.').next(), Some(ROOT | SIMULATORS));
                if is_reserved
                    || path
                        .split('.')
                        .any(|name| name.is_empty() || name.trim() != name || name.contains(char::is_control))
                {
                    return Err(format!(
                        "{} is no path: that is names between dots, and starts with neither {ROOT} nor {SIMULATORS}",
                        quoted(path)
                    ));
                }
                rules.ensure_writable(who, parent)?;
                check_room!(self.limits, max_permission_nodes, rules.nodes.len() + 1)
                    .map_err(|it| it.details().to_owned())
            }
            (_, None) => Err(format!("{ROOT} cannot be deleted")),
            (_, Some(parent)) => {
                match rules.find_node(path).and_then(|node| rules.ensure_writable(who, parent).map(|()| node.uses))? {
                    0 => Ok(()),
                    uses => Err(format!("{} still has {uses} nodes, overlays or units", quoted(path))),
                }
            }
        }
    }

    /// Carries out a request that has been checked.
    fn change_tree(&mut self, verb: Verb, who: FederateHandle, path: String, hash: Option<String>) -> String {
        match verb {
            Verb::TakeRole => {
                self.give_role(who, Some(if path == SIMULATORS { Role::Simulator } else { Role::Node(path.clone()) }))
            }
            Verb::SetPassword if path == SIMULATORS => self.rules_mut().simulators_hash = hash,
            Verb::SetPassword => {
                self.rules_mut().nodes.get_mut(&path).into_iter().for_each(|node| node.hash.clone_from(&hash))
            }
            Verb::CreateNode => {
                let instance = self.register_node(&path);
                self.rules_mut().nodes.insert(path.clone(), Node { instance, hash, uses: 0 });
                match parent(&path) {
                    Some(parent) => self.rules_mut().count_use(parent, true),
                    None => self.give_role(who, Some(Role::Node(path.clone()))),
                }
            }
            _ => {
                let (rules, role) = (self.rules_mut(), Role::Node(path.clone()));
                let (node, holders) = (rules.nodes.remove(&path), rules.roles.iter().filter(|(_, it)| **it == role));
                let holders: Vec<_> = holders.map(|(holder, _)| *holder).collect();
                parent(&path).into_iter().for_each(|parent| rules.count_use(parent, false));
                holders.into_iter().for_each(|holder| self.give_role(holder, None));
                node.and_then(|node| node.instance).into_iter().for_each(|instance| self.discard(instance, None));
            }
        }
        path
    }

    fn give_role(&mut self, who: FederateHandle, role: Option<Role>) {
        let rules = self.rules_mut();
        if rules.roles.get(&who) != role.as_ref() {
            rules.roles.remove(&who);
            rules.roles.extend(role.map(|role| (who, role)));
            self.judge_all_for(who);
        }
    }

    pub(in crate::engine) fn password_checked(&mut self, ticket: u64, hash: Option<String>) {
        if let Some(check) = self.control.as_mut().and_then(|control| control.checks.get_mut(&ticket)) {
            (check.is_done, check.hash) = (true, hash);
        }
    }

    /// Ends the requests whose passwords have been checked, unless a save or a restore is under way.
    #[inline]
    pub(in crate::engine) fn resume_control(&mut self) {
        if let Some(control) = self.control.as_mut().filter(|it| !it.checks.is_empty() && !self.saving.is_under_way()) {
            for (_, check) in control.checks.extract_if(.., |_, check| check.is_done).collect::<Vec<_>>() {
                let (who, id, verdict) = (check.who, check.id, self.end_check(check));
                self.answer(who, id, verdict);
            }
        }
    }

    fn end_check(&mut self, Check { who, verb, path, hash, .. }: Check) -> Verdict {
        // Anything may have changed meanwhile, the password too.
        self.check_node_request(verb, who, &path)?;
        if verb == Verb::TakeRole {
            self.ensure_may_guess(who)?;
            if hash.is_none() || self.rules().hash_of(&path) != hash.as_ref() {
                let (host, now) = (self.host_of(who), self.now);
                self.rules_mut().failures.entry(host).or_insert((now, 0)).1 += 1;
                self.out.log(format!(
                    "{} gave a wrong password for {}",
                    quoted(&self.federates[&who].name),
                    quoted(&path)
                ));
                return Err(format!("that is not the password of {}", quoted(&path)));
            }
        }
        Ok(self.change_tree(verb, who, path, Some(hash.ok_or("the password could not be hashed")?)))
    }

    pub(super) fn forget_checks_of(&mut self, who: FederateHandle) {
        self.rules_mut().checks.retain(|_, check| check.who != who);
    }

    /// A check that was under way when the federation was saved has no outcome to come.
    pub(in crate::engine) fn restart_control(&mut self) {
        let Some(control) = &mut self.control else { return };
        control.failures.clear();
        for check in std::mem::take(&mut control.checks).into_values() {
            self.answer(check.who, check.id, Err(RESTORED.to_owned()));
        }
        self.call_off_adoptions();
    }
}
