//! Character and entity references. Only entities written out in the DOCTYPE itself are expanded.

use foldhash::HashMap;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::BytesRef;

use crate::limits::{MAX_ENTITY_BYTES, MAX_NESTING};
use crate::text::quote;

#[derive(Default)]
pub(super) struct Entities<'a> {
    /// `None` for an external entity.
    declared: HashMap<&'a str, Option<&'a str>>,
    spent: usize,
}

impl<'a> Entities<'a> {
    pub fn declare(&mut self, doctype: &'a str) {
        for declaration in doctype.split("<!ENTITY").skip(1) {
            let Some((name, rest)) = declaration.trim_start().split_once(char::is_whitespace) else { continue };
            let rest = rest.trim_start();
            let value = ['"', '\''].into_iter().find_map(|mark| Some(rest.strip_prefix(mark)?.split_once(mark)?.0));
            self.declared.entry(name).or_insert(value);
        }
    }

    /// Appends `text` with its references replaced.
    pub fn expand(&mut self, mut text: &str, depth: usize, out: &mut String) -> Result<(), String> {
        while let Some((before, rest)) = text.split_once('&') {
            let (name, after) = rest.split_once(';').ok_or("a lone `&` must be written `&amp;`")?;
            out.push_str(before);
            self.resolve(name, depth, out)?;
            text = after;
        }
        out.push_str(text);
        Ok(())
    }

    /// Appends what `&name;` stands for.
    pub fn resolve(&mut self, name: &str, depth: usize, out: &mut String) -> Result<(), String> {
        let reference = || quote(&format!("&{name};"));
        if let Some(text) = resolve_xml_entity(name) {
            out.push_str(text);
            return Ok(());
        }
        if let Some(character) =
            BytesRef::new(name).resolve_char_ref().map_err(|_| format!("{} is not a character", reference()))?
        {
            out.push(character);
            return Ok(());
        }
        let value = match self.declared.get(name) {
            None => return Err(format!("entity {} is not declared; a lone `&` must be written `&amp;`", reference())),
            Some(None) => return Err(format!("entity {} is external, and those are never opened", reference())),
            Some(Some(value)) => *value,
        };
        self.spent += value.len() + 1;
        if self.spent > MAX_ENTITY_BYTES {
            return Err(format!("entities expand to more than {MAX_ENTITY_BYTES} bytes (MAX_ENTITY_BYTES)"));
        }
        if depth == MAX_NESTING {
            return Err(format!("entity {} nests more than {MAX_NESTING} deep (MAX_NESTING)", reference()));
        }
        if value.contains('<') {
            return Err(format!("entity {} holds markup, which is not supported", reference()));
        }
        self.expand(value, depth + 1, out)
    }
}
