//! Classes as users name them: by path, or by any end of it that only one class has.

use anyhow::{Result, anyhow, bail};
use rti_fom::{Definition, Fom, closest_name};

/// An object class or an interaction class, which the commands treat alike.
#[derive(Clone)]
pub struct Class<'a> {
    pub path: &'a str,
    pub definition: &'a Definition,
    /// An index into `Classes::all`.
    pub parent: Option<usize>,
    pub members: Vec<&'a Definition>,
}

pub struct Classes<'a> {
    /// Object classes, then interaction classes.
    pub all: Vec<Class<'a>>,
}

impl<'a> Classes<'a> {
    pub fn of(fom: &'a Fom) -> Self {
        let objects = fom.object_classes().iter().map(|class| Class {
            path: class.path(),
            definition: class.definition(),
            parent: class.parent().map(|parent| parent.index()),
            members: class.attributes().iter().map(|id| fom.attributes()[id.index()].definition()).collect(),
        });
        let interactions = fom.interaction_classes().iter().map(|class| Class {
            path: class.path(),
            definition: class.definition(),
            parent: class.parent().map(|parent| fom.object_classes().len() + parent.index()),
            members: class.parameters().iter().map(|id| fom.parameters()[id.index()].definition()).collect(),
        });
        Self { all: objects.chain(interactions).collect() }
    }

    pub fn find(&self, name: &str) -> Result<&Class<'a>> {
        let name = name.trim();
        let before =
            |class: &Class<'a>| class.path.strip_suffix(name).filter(|rest| rest.is_empty() || rest.ends_with('.'));
        let mut found: Vec<&Class<'a>> = self.all.iter().filter(|class| before(class).is_some()).collect();
        // A path from the root, with or without it, beats the end of a longer one.
        let is_whole = |class: &&Class<'a>| before(class).is_some_and(|rest| rest.matches('.').count() <= 1);
        if found.iter().any(is_whole) {
            found.retain(is_whole);
        }
        match found[..] {
            [class] => Ok(class),
            [] => {
                let names = self.all.iter().map(|class| class.definition.name());
                Err(not_found("class", name, closest_name(name.rsplit('.').next().unwrap_or(name), names)))
            }
            _ => {
                let paths: Vec<&str> = found.iter().take(10).map(|class| class.path).collect();
                bail!("`{name}` could be any of {}; give more of the path", paths.join(", "))
            }
        }
    }

    /// The class and its ancestors, the root first.
    pub fn lineage<'s>(&'s self, class: &'s Class<'a>) -> Vec<&'s Class<'a>> {
        let mut lineage: Vec<_> = std::iter::successors(Some(class), |class| Some(&self.all[class.parent?])).collect();
        lineage.reverse();
        lineage
    }

    /// Inherited members, then the class's own.
    pub fn members(&self, class: &Class<'a>) -> Vec<&'a Definition> {
        self.lineage(class).iter().flat_map(|class| class.members.iter().copied()).collect()
    }

    /// `Class.Member`
    pub fn find_member(&self, path: &str) -> Result<&'a Definition> {
        let (class, name) = path.trim().rsplit_once('.').ok_or_else(|| anyhow!("`{path}` is not `Class.Member`"))?;
        let members = self.members(self.find(class)?);
        let near = || closest_name(name, members.iter().map(|member| member.name()));
        members.iter().copied().find(|member| member.name() == name).ok_or_else(|| not_found("member", path, near()))
    }
}

pub fn not_found(what: &str, name: &str, near: Option<&str>) -> anyhow::Error {
    let suggestion = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
    anyhow!("the model has no {what} `{name}`{suggestion}")
}
