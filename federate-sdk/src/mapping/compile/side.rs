//! From paths to the flat list of values that converters see.

use rti_fom::{Codec, Part, Shape};

use crate::mapping::Kind;
use crate::mapping::plan::{Leaf, Side};
use crate::schema::{Class, Member};

/// A fixed array of more elements is passed on whole.
const MAX_FLAT_ELEMENTS: u64 = 16;

/// The most values on one side of a rule, and the most alternatives that one path can name.
const MAX_LEAVES: usize = 256;

fn codec_of(member: &Member) -> Result<&Codec, String> {
    member
        .codec
        .as_ref()
        .ok_or_else(|| format!("{} has no usable datatype, so it can only be copied whole", member.name))
}

pub(super) fn blank(member: &Member) -> Result<Vec<u8>, String> {
    blank_of(codec_of(member)?)
}

fn blank_of(codec: &Codec) -> Result<Vec<u8>, String> {
    codec.encode(&codec.zero()).map_err(|fault| format!("there is no value to start from: {fault}"))
}

/// A path's member, and the part that it names in each of its alternatives.
pub(super) fn parts_at<'a>(class: &'a Class, path: &str) -> Result<(&'a Member, Vec<Part>), String> {
    let mut steps = path.split('.').map(str::trim);
    let member = class.find(steps.next().unwrap_or_default())?;
    let mut parts = vec![codec_of(member)?.whole()];
    for step in steps {
        let children = parts.iter().flat_map(|part| step.split('|').map(|name| part.child(name.trim())));
        parts = children.take(MAX_LEAVES).collect::<Result<_, _>>().map_err(|fault| format!("in {path}, {fault}"))?;
    }
    Ok((member, parts))
}

/// Only the padding that RPR spells out as fields.
fn is_padding(name: &str) -> bool {
    name.get(..7).is_some_and(|start| start.eq_ignore_ascii_case("padding"))
}

pub(in crate::mapping) fn field_names(codec: &Codec) -> Option<Vec<String>> {
    let Shape::Record(fields) = codec.shape() else { return None };
    Some(fields.iter().map(|(name, _)| (*name).to_owned()).filter(|name| !is_padding(name)).collect())
}

/// `like` is the datatype on the other side. Fields come in its order if it has the same ones.
fn flatten(part: Part, like: Option<&Codec>, leaves: &mut Vec<Part>) -> Result<(), String> {
    if leaves.len() == MAX_LEAVES {
        return Err(format!("a rule can have at most {MAX_LEAVES} values on each side"));
    }
    let mut names = match (field_names(part.codec()), part.codec().shape()) {
        (Some(names), _) => names,
        (_, Shape::Array { length, .. }) if length.start() == length.end() && *length.end() <= MAX_FLAT_ELEMENTS => {
            (0..*length.end()).map(|index| index.to_string()).collect()
        }
        _ => {
            leaves.push(part);
            return Ok(());
        }
    };
    let mut others = like.and_then(field_names).filter(|others| others.len() == names.len());
    let place = |name: &String| others.as_ref()?.iter().position(|other| other.eq_ignore_ascii_case(name));
    if names.iter().all(|name| place(name).is_some()) {
        names.sort_by_key(place);
    }
    for (at, name) in names.iter().enumerate() {
        let other = others.as_mut().and_then(|others| like?.whole().child(&others[at]).ok());
        flatten(part.child(name).map_err(|fault| fault.to_string())?, other.as_ref().map(Part::codec), leaves)?;
    }
    Ok(())
}

pub(super) fn kind_of(codec: &Codec) -> Kind {
    match codec.shape() {
        Shape::Integer { .. } | Shape::Float => Kind::Number,
        Shape::Boolean => Kind::Boolean,
        Shape::Character | Shape::Text(_) => Kind::Text,
        Shape::Bytes(_) => Kind::Bytes,
        Shape::Enumeration { enumerators, .. } => {
            Kind::Enumerator(enumerators.iter().map(|(it, _)| (*it).into()).collect())
        }
        _ => Kind::Compound(codec.clone()),
    }
}

impl Side {
    /// A whole member, whose bytes are not looked into.
    pub(super) fn opaque(member: &Member) -> Self {
        Self { text: member.name.to_string(), members: [member.number].into_iter().collect(), ..Self::default() }
    }

    fn add(&mut self, member: usize, alternatives: Vec<Part>, like: Option<&Codec>) -> Result<(), String> {
        let start = self.leaves.len();
        for (index, alternative) in alternatives.into_iter().enumerate() {
            let mut parts = Vec::new();
            flatten(alternative, like, &mut parts)?;
            let is_alike = |(part, leaf): (&Part, &Leaf)| kind_of(part.codec()).to_string() == leaf.kind.to_string();
            if index == 0 {
                self.leaves.extend(parts.into_iter().map(|part| {
                    let (kind, is_integer) =
                        (kind_of(part.codec()), matches!(part.codec().shape(), Shape::Integer { .. }));
                    Leaf { member, kind, is_integer, parts: vec![part] }
                }));
            } else if parts.len() == self.leaves.len() - start && parts.iter().zip(&self.leaves[start..]).all(is_alike)
            {
                self.leaves[start..].iter_mut().zip(parts).for_each(|(leaf, part)| leaf.parts.push(part));
            } else {
                return Err("the alternatives of a path must hold the same kinds of value".to_owned());
            }
        }
        Ok(())
    }

    pub(super) fn of(class: &Class, paths: &[String], like: Option<&Codec>) -> Result<Self, String> {
        if !(1..=MAX_LEAVES).contains(&paths.len()) {
            return Err(format!("a rule needs 1 to {MAX_LEAVES} paths on each side"));
        }
        let mut side = Self { text: paths.join(", "), ..Self::default() };
        for path in paths {
            let (member, parts) = parts_at(class, path)?;
            if !side.members.contains(&member.number) {
                side.members.push(member.number);
                side.blanks.push(blank(member)?);
            }
            side.add(side.members.iter().position(|it| *it == member.number).unwrap_or_default(), parts, like)?;
        }
        Ok(side)
    }

    /// The side of one element of an array.
    pub(super) fn of_element(&self, element: &Codec, like: Option<&Codec>) -> Result<Self, String> {
        let mut side =
            Self { text: format!("an element of {}", self.text), blanks: vec![blank_of(element)?], ..Self::default() };
        side.add(0, vec![element.whole()], like).map(|()| side)
    }

    /// The datatype of the elements, if the side is one array.
    pub(super) fn element(&self) -> Option<Codec> {
        let [Leaf { kind: Kind::Compound(codec), .. }] = &self.leaves[..] else { return None };
        if let Shape::Array { element, .. } = codec.shape() { Some(element) } else { None }
    }

    pub(super) fn kinds(&self) -> Vec<Kind> {
        self.leaves.iter().map(|leaf| leaf.kind.clone()).collect()
    }
}
