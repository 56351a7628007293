//! A tree of XML elements with line numbers, built without recursion and within the limits.

use std::borrow::Cow;
use std::ops::Range;

use quick_xml::Reader;
use quick_xml::events::Event;
use quick_xml::events::attributes::Attributes;

use super::entities::Entities;
use super::{Malformed, line_after};
use crate::limits::{MAX_ELEMENTS, MAX_NESTING, MAX_XML_ATTRIBUTES};
use crate::text::{quote, trim};

/// The elements in document order, so the descendants of each follow it.
#[derive(Default)]
pub(super) struct Tree<'a> {
    nodes: Vec<Node<'a>>,
    attributes: Vec<(&'a str, Cow<'a, str>)>,
}

struct Node<'a> {
    qualified_name: &'a str,
    text: Cow<'a, str>,
    attributes: Range<u32>,
    line: u32,
    /// The index after the last descendant.
    end: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    tree: &'a Tree<'a>,
    index: usize,
}

impl<'a> Tree<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Malformed> {
        let mut builder = Builder {
            text,
            tree: Tree::default(),
            open: Vec::new(),
            entities: Entities::default(),
            line: 1,
            counted: 0,
        };
        let mut reader = Reader::from_str(text);
        // The builder's own check can say where the open element began.
        reader.config_mut().check_end_names = false;
        loop {
            let start = reader.buffer_position() as usize;
            let outcome = match reader.read_event() {
                Ok(Event::Eof) => return builder.finish(),
                Ok(event) => builder.take(event, start..reader.buffer_position() as usize),
                Err(error) => Err(format!("the XML is not well-formed: {error}")),
            };
            if let Err(reason) = outcome {
                let (before, rest) = text.as_bytes().split_at(start.min(text.len()));
                let blank = &rest[..rest.len() - rest.trim_ascii_start().len()];
                return Err(Malformed { line: line_after(before) + line_after(blank) - 1, reason });
            }
        }
    }

    pub fn root(&self) -> Element<'_> {
        Element { tree: self, index: 0 }
    }

    pub fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        (0..self.nodes.len()).map(|index| Element { tree: self, index })
    }
}

struct Builder<'a> {
    text: &'a str,
    tree: Tree<'a>,
    open: Vec<usize>,
    entities: Entities<'a>,
    /// The line at the offset `counted`.
    line: u32,
    counted: usize,
}

impl<'a> Builder<'a> {
    fn take(&mut self, event: Event<'a>, span: Range<usize>) -> Result<(), String> {
        match event {
            Event::Start(tag) => self.open_element(span.start, tag.len(), tag.name().as_ref().len()),
            Event::Empty(tag) => {
                self.open_element(span.start, tag.len(), tag.name().as_ref().len())?;
                self.close_element(tag.name().as_ref())
            }
            Event::End(tag) => self.close_element(tag.name().as_ref()),
            Event::Text(text) => self.add_text(text.into_inner()),
            Event::CData(text) => self.add_text(text.into_inner()),
            Event::GeneralRef(name) => {
                let mut text = String::new();
                self.entities.resolve(&name, 0, &mut text)?;
                self.add_text(text.into())
            }
            Event::DocType(_) => {
                self.entities.declare(self.text.get(span).unwrap_or(""));
                Ok(())
            }
            Event::Comment(_) | Event::Decl(_) | Event::PI(_) | Event::Eof => Ok(()),
        }
    }

    fn open_element(&mut self, start: usize, length: usize, name_length: usize) -> Result<(), String> {
        // The event's own slices end with the event; these last as long as the text.
        let tag = self.text.get(start + 1..start + 1 + length).ok_or("the XML is not well-formed")?;
        let qualified_name = tag.get(..name_length).unwrap_or("");
        if !qualified_name.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            return Err("a `<` that starts no element must be written `&lt;`".to_owned());
        }
        if self.open.is_empty() && !self.tree.nodes.is_empty() {
            return Err(format!("element {} follows the end of the root element", quote(qualified_name)));
        }
        if self.open.len() == MAX_NESTING {
            return Err(format!("elements nest more than {MAX_NESTING} deep (MAX_NESTING)"));
        }
        if self.tree.nodes.len() + self.tree.attributes.len() >= MAX_ELEMENTS {
            return Err(format!("the module has more than {MAX_ELEMENTS} elements (MAX_ELEMENTS)"));
        }
        self.line += line_after(&self.text.as_bytes()[self.counted..start]) - 1;
        self.counted = start;
        let first = self.tree.attributes.len();
        if name_length < length {
            self.add_attributes(tag, name_length)?;
        }
        let attributes = first as u32..self.tree.attributes.len() as u32;
        self.open.push(self.tree.nodes.len());
        self.tree.nodes.push(Node { qualified_name, text: "".into(), attributes, line: self.line, end: 0 });
        Ok(())
    }

    fn add_attributes(&mut self, tag: &'a str, name_length: usize) -> Result<(), String> {
        let first = self.tree.attributes.len();
        for attribute in Attributes::new(tag, name_length).with_checks(false) {
            let attribute = attribute.map_err(|error| format!("an XML attribute is not well-formed: {error}"))?;
            let name = attribute.key.into_inner();
            let earlier = &self.tree.attributes[first..];
            if earlier.len() == MAX_XML_ATTRIBUTES {
                return Err(format!("an element has more than {MAX_XML_ATTRIBUTES} attributes (MAX_XML_ATTRIBUTES)"));
            }
            if earlier.iter().any(|(other, _)| *other == name) {
                return Err(format!("XML attribute {} is given twice", quote(name)));
            }
            let mut value = attribute.value;
            if value.contains(['&', '\n', '\t']) {
                let mut expanded = String::new();
                self.entities.expand(&value.replace(['\n', '\t'], " "), 0, &mut expanded)?;
                value = expanded.into();
            }
            self.tree.attributes.push((name, value));
        }
        Ok(())
    }

    fn close_element(&mut self, name: &str) -> Result<(), String> {
        let index = self.open.pop().ok_or_else(|| format!("the end of {} closes nothing", quote(name)))?;
        let end = self.tree.nodes.len() as u32;
        let node = &mut self.tree.nodes[index];
        node.end = end;
        if node.qualified_name != name {
            let (open, line) = (quote(node.qualified_name), node.line);
            return Err(format!("found the end of {}, but {open} from line {line} is still open", quote(name)));
        }
        Ok(())
    }

    fn add_text(&mut self, text: Cow<'a, str>) -> Result<(), String> {
        let Some(&index) = self.open.last() else {
            return match trim(&text) {
                "" => Ok(()),
                _ if self.tree.nodes.is_empty() => Err("this is neither XML nor a .fed file".to_owned()),
                stray => Err(format!("text {} follows the end of the root element", quote(stray))),
            };
        };
        let node = &mut self.tree.nodes[index];
        if node.text.is_empty() {
            if !text.bytes().all(|byte| byte.is_ascii_whitespace()) {
                node.text = text;
            }
        } else {
            node.text.to_mut().push_str(&text);
        }
        Ok(())
    }

    fn finish(self) -> Result<Tree<'a>, Malformed> {
        if let Some(node) = self.open.last().map(|index| &self.tree.nodes[*index]) {
            let reason = format!("the file ends before {} is closed", quote(node.qualified_name));
            return Err(Malformed { line: node.line, reason });
        }
        if self.tree.nodes.is_empty() {
            return Err(Malformed { line: 0, reason: "the file is empty, or has no XML element".to_owned() });
        }
        Ok(self.tree)
    }
}

fn local(qualified_name: &str) -> &str {
    qualified_name.bytes().position(|byte| byte == b':').map_or(qualified_name, |colon| &qualified_name[colon + 1..])
}

impl<'a> Element<'a> {
    fn node(self) -> &'a Node<'a> {
        &self.tree.nodes[self.index]
    }

    fn qualified_attributes(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let Range { start, end } = self.node().attributes;
        self.tree.attributes[start as usize..end as usize].iter().map(|(name, value)| (*name, trim(value)))
    }

    /// The name without its prefix.
    pub fn name(self) -> &'a str {
        local(self.node().qualified_name)
    }

    pub fn prefix(self) -> &'a str {
        self.node().qualified_name.split_once(':').map_or("", |(prefix, _)| prefix)
    }

    /// The element's namespace, if the element itself declares it.
    pub fn own_namespace(self) -> Option<&'a str> {
        let declares = |name: &str| name.strip_prefix("xmlns").map(|rest| rest.trim_start_matches(':').to_owned());
        self.qualified_attributes().find(|(name, _)| declares(name).is_some_and(|p| p == self.prefix())).map(|(_, v)| v)
    }

    pub fn line(self) -> u32 {
        self.node().line
    }

    pub fn text(self) -> &'a str {
        trim(&self.node().text)
    }

    /// The XML attributes by local name, without namespace declarations.
    pub fn attributes(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.qualified_attributes()
            .filter(|(name, _)| !name.starts_with("xml"))
            .map(|(name, value)| (local(name), value))
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.attributes().find(|(candidate, _)| *candidate == name).map(|(_, value)| value)
    }

    pub fn children(self) -> impl Iterator<Item = Element<'a>> {
        let (tree, end) = (self.tree, self.node().end as usize);
        let within = move |index: usize| (index < end).then_some(Element { tree, index });
        std::iter::successors(within(self.index + 1), move |child| within(child.node().end as usize))
    }
}
