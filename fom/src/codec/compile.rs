//! From datatype definitions to the nodes of a plan. All types of a model are compiled together, once.

use std::sync::Arc;

use foldhash::HashMap;
use smol_str::SmolStr;

use super::plan::*;
use crate::limits::{MAX_ARRAY_DIMENSIONS, MAX_BASIC_BYTES, MAX_NAME_BYTES, MAX_VALUE_DEPTH};
use crate::read::{Cardinality, integer};
use crate::schema::{Column, Kind};
use crate::text::{quote, trim};
use crate::{Definition, Fom, IndexMap};

/// RPR FOM 2.0 gives the length of some arrays in a note that starts with this.
const LENGTH_NOTE: &str = "RPRlengthlessArrayLength";

pub(crate) fn compile(fom: &Fom) -> Plan {
    let rows: Vec<&Definition> = fom.resolvable_datatypes().collect();
    let mut compiler = Compiler {
        fom,
        plan: Plan {
            nodes: rows.iter().map(|row| node(&row.name, Layout::Unusable)).collect(),
            by_name: IndexMap::default(),
        },
    };
    compiler.plan.by_name = rows.iter().enumerate().map(|(index, row)| (row.name.clone(), index)).collect();
    compiler.resolve_aliases(&rows);
    // Each stage needs the layouts of those before it.
    for stage in [
        Kind::BasicData,
        Kind::SimpleData,
        Kind::EnumeratedData,
        Kind::ArrayData,
        Kind::FixedRecordData,
        Kind::VariantRecordData,
    ] {
        for (index, row) in rows.iter().enumerate().filter(|(_, row)| row.kind == stage) {
            let layout = match stage {
                Kind::BasicData => basic(row),
                Kind::SimpleData if !is_character(row) => continue,
                Kind::SimpleData => compiler.integer_of(row).map(Layout::Character),
                Kind::EnumeratedData => compiler.enumeration(row),
                Kind::ArrayData => compiler.array(row),
                Kind::FixedRecordData => compiler.record(row),
                _ => compiler.variant(row),
            };
            match layout {
                Ok(layout) => compiler.plan.nodes[index].layout = layout,
                Err(reason) => compiler.reject(index, row, &reason),
            }
        }
    }
    super::measure::measure(&mut compiler.plan.nodes);
    compiler.plan
}

fn node(name: &SmolStr, layout: Layout) -> Node {
    Node { name: name.clone(), layout, boundary: 1, flaw: None, inherits_flaw: false, smallest: None, size: None }
}

fn is_character(row: &Definition) -> bool {
    row.kind == Kind::SimpleData && matches!(row.name(), "HLAASCIIchar" | "HLAunicodeChar")
}

fn is_alias(row: &Definition) -> bool {
    matches!(row.kind, Kind::SimpleData | Kind::ReferenceData) && !is_character(row)
}

/// A basic representation says what it is only in its name and in prose.
fn basic(row: &Definition) -> Result<Layout, String> {
    let bits: usize = row.get(Column::Size).and_then(|size| size.parse().ok()).ok_or("has no size")?;
    if bits.div_ceil(8) > MAX_BASIC_BYTES {
        return Err(format!("is larger than {MAX_BASIC_BYTES} bytes (MAX_BASIC_BYTES)"));
    }
    let number = |signed| Integer { bytes: bits / 8, signed, little_endian: row.get(Column::Endian) == Some("Little") };
    let clues = [Some(row.name()), row.get(Column::Encoding), row.get(Column::Interpretation)]
        .map(|clue| clue.unwrap_or("").to_lowercase());
    let says = |words: &[&str]| clues.iter().any(|clue| words.iter().any(|word| clue.contains(word)));
    Ok(match bits {
        32 | 64 if says(&["float", "754"]) => Layout::Float(number(false)),
        8 | 16 | 32 | 64 if !says(&["float"]) && says(&["unsigned", "uint", "hlaoctet", "[0,"]) => {
            Layout::Integer(number(false))
        }
        8 | 16 | 32 | 64 if !says(&["float"]) && says(&["integer", "signed", "complement"]) => {
            Layout::Integer(number(true))
        }
        8 => Layout::Integer(Integer::OCTET),
        _ => Layout::Octets(bits.div_ceil(8)),
    })
}

struct Compiler<'a> {
    fom: &'a Fom,
    plan: Plan,
}

impl Compiler<'_> {
    fn reject(&mut self, index: NodeId, row: &Definition, reason: &str) {
        let flaw = format!("{} {} ({}) {reason}", row.kind, quote(&row.name), self.fom.origin(row));
        self.plan.nodes[index].flaw = Some(flaw.into());
    }

    fn resolve_aliases(&mut self, rows: &[&Definition]) {
        let step = |index: &NodeId| {
            let row = Some(rows[*index]).filter(|row| is_alias(row))?;
            self.plan.by_name.get(row.get(Column::Representation)?).copied()
        };
        let ends: Vec<NodeId> = (0..rows.len())
            .map(|start| std::iter::successors(Some(start), step).take(MAX_VALUE_DEPTH).last().unwrap_or(start))
            .collect();
        for (index, end) in ends.into_iter().enumerate() {
            if is_alias(rows[end]) {
                let reason = self.used(rows[end], Column::Representation).err();
                let endless = format!("represents itself, or nests more than {MAX_VALUE_DEPTH} deep (MAX_VALUE_DEPTH)");
                self.reject(index, rows[if reason.is_some() { end } else { index }], &reason.unwrap_or(endless));
            } else {
                self.plan.by_name[index] = end;
            }
        }
    }

    /// The datatype that a cell names.
    fn used(&self, row: &Definition, column: Column) -> Result<(SmolStr, NodeId), String> {
        let name = row.get(column).ok_or_else(|| format!("has no `{}` for {}", column.element(), quote(&row.name)))?;
        let node = self.plan.by_name.get(name).ok_or_else(|| format!("uses the undefined datatype {}", quote(name)))?;
        Ok((name.into(), *node))
    }

    fn integer_of(&self, row: &Definition) -> Result<Integer, String> {
        let (name, node) = self.used(row, Column::Representation)?;
        match &self.plan.nodes[node].layout {
            Layout::Integer(integer) | Layout::Character(integer) => Ok(*integer),
            Layout::Enumeration(enumeration) => Ok(enumeration.integer),
            _ => Err(format!("is represented by {}, which is no usable integer", quote(&name))),
        }
    }

    fn enumeration(&self, row: &Definition) -> Result<Layout, String> {
        let representation = self.integer_of(row)?;
        // Models write 0xFF for a signed octet and -1 for an unsigned one; the bits are what counts.
        let half = 1i128 << (8 * representation.bytes - 1);
        let parse = |text: &str| {
            let value =
                integer(text).or_else(|| text.trim_matches('\'').parse::<char>().ok().map(|c| u32::from(c).into()))?;
            (-half..2 * half).contains(&value).then(|| representation.wrap(value as u64))
        };
        let (mut enumerators, mut by_name, mut by_value) = (Vec::new(), HashMap::default(), HashMap::default());
        for part in &row.parts {
            // One enumerator that the representation cannot hold should not make all the others unusable.
            let mut values = part.list(Column::Value).filter_map(parse).peekable();
            let Some(&first) = values.peek() else { continue };
            for value in values {
                by_value.entry(value).or_insert(enumerators.len());
            }
            let name: Arc<str> = part.name().into();
            by_name.entry(name.clone()).or_insert(enumerators.len());
            enumerators.push((name, first));
        }
        let means = |value: i128, word: &str| {
            enumerators.iter().any(|(name, v)| *v == value && name.to_lowercase().ends_with(word))
        };
        let is_boolean = by_value.len() == 2 && means(0, "false") && means(1, "true");
        Ok(Layout::Enumeration(Arc::new(Enumeration {
            integer: representation,
            enumerators,
            by_name,
            by_value,
            is_boolean,
        })))
    }

    fn array(&mut self, row: &Definition) -> Result<Layout, String> {
        let encoding = row.get(Column::Encoding);
        match encoding {
            Some("RPRpaddingTo32Array" | "PaddingTo32Array") => return Ok(Layout::Padding(4)),
            Some("RPRpaddingTo64Array" | "PaddingTo64Array") => return Ok(Layout::Padding(8)),
            _ => {}
        }
        let (mut element_type, mut element) = self.used(row, Column::DataType)?;
        let dimensions =
            row.get(Column::Cardinality).and_then(Cardinality::parse_list).unwrap_or(vec![Cardinality::Dynamic]);
        if dimensions.len() > MAX_ARRAY_DIMENSIONS {
            return Err(format!("has more than {MAX_ARRAY_DIMENSIONS} dimensions (MAX_ARRAY_DIMENSIONS)"));
        }
        // Several dimensions are arrays of arrays, the last one innermost.
        let mut layout = Layout::Unusable;
        for (inner, cardinality) in dimensions.into_iter().rev().enumerate() {
            if inner > 0 {
                (element_type, element) = (format!("{}[]", row.name).into(), self.plan.nodes.len());
                self.plan.nodes.push(node(&element_type, layout));
            }
            let length = match cardinality {
                Cardinality::Dynamic => 0..=i32::MAX as u64,
                Cardinality::Exactly(count) => count..=count,
                Cardinality::Between(least, most) => least..=most,
            };
            let (content, unit) = match self.plan.nodes[element].layout {
                Layout::Integer(Integer { bytes: 1, signed: false, .. }) => (Content::Octets, Some(1)),
                Layout::Character(Integer { bytes: 1, .. }) => (Content::Latin1, Some(1)),
                Layout::Character(Integer { bytes: 2, little_endian: false, .. }) => (Content::Utf16, Some(2)),
                _ => (Content::Elements, None),
            };
            let framing = match encoding {
                None | Some("HLAfixedArray") if length.start() == length.end() => Framing::Fixed,
                Some("HLAfixedArray") => return Err(format!("is fixed, but its cardinality is `{cardinality}`")),
                None | Some("HLAvariableArray") => Framing::Counted,
                Some("RPRnullTerminatedArray" | "NullTerminatedArray") => {
                    Framing::Terminated(unit.ok_or("is null-terminated, but holds neither characters nor octets")?)
                }
                Some("RPRlengthlessArray" | "LengthlessVarArray") if length.start() == length.end() => Framing::Fixed,
                Some("RPRlengthlessArray" | "LengthlessVarArray") => Framing::Lengthless { padded: true },
                Some("UnpaddedLengthlessVarArray") => Framing::Lengthless { padded: false },
                Some(other) => return Err(unknown_encoding(other)),
            };
            layout = Layout::Array(Array { element, element_type: element_type.clone(), framing, length, content });
        }
        Ok(layout)
    }

    fn record(&self, row: &Definition) -> Result<Layout, String> {
        if let Some(encoding) = row.get(Column::Encoding).filter(|encoding| *encoding != "HLAfixedRecord") {
            return Err(unknown_encoding(encoding));
        }
        let mut record = Record { fields: Vec::new(), by_name: HashMap::default(), has_length_rules: false };
        for (index, part) in row.parts.iter().enumerate() {
            let (datatype, node) = self.used(part, Column::DataType)?;
            let length = self.length_rule(&record, part, node)?;
            record.has_length_rules |= length.is_some();
            // A repeated name gets its position, so that each field can be told from the others.
            let mut name: Arc<str> = part.name().into();
            while record.by_name.contains_key(&name) {
                name = format!("{name}_{}", index + 1).into();
            }
            let has_value = !matches!(self.plan.nodes[node].layout, Layout::Padding(_));
            record.by_name.insert(name.clone(), index);
            record.fields.push(Field { name, datatype, node, has_value, length });
        }
        Ok(Layout::Record(record))
    }

    fn length_rule(&self, record: &Record, field: &Definition, node: NodeId) -> Result<Option<LengthRule>, String> {
        let Layout::Array(array @ Array { framing: Framing::Lengthless { .. }, .. }) = &self.plan.nodes[node].layout
        else {
            return Ok(None);
        };
        let notes = field.notes().filter_map(|label| self.fom.tables().notes.get(label)?.get(Column::Semantics));
        let mut rules = notes
            .filter(|note| note.len() <= MAX_NAME_BYTES)
            .filter_map(|note| trim(note.strip_prefix(LENGTH_NOTE)?).strip_prefix('='));
        let Some(text) = rules.next().map(trim) else { return Ok(None) };
        let mut terms = Vec::new();
        for term in text.split('+') {
            let (mut constant, mut fields) = (1i128, Vec::new());
            for factor in term.split('*').map(trim) {
                let is_integer =
                    |index: &&usize| matches!(self.plan.nodes[record.fields[**index].node].layout, Layout::Integer(_));
                match (factor.parse::<u32>(), record.by_name.get(factor).filter(is_integer)) {
                    (Ok(number), _) => constant = constant.saturating_mul(number.into()),
                    (_, Some(index)) => fields.push(*index),
                    _ => {
                        return Err(format!(
                            "takes a length from {}, which is no earlier integer field",
                            quote(factor)
                        ));
                    }
                }
            }
            terms.push((constant, fields));
        }
        let rule = LengthRule { text: text.into(), terms };
        if rule.small_solutions(array).next().is_none() {
            return Err(format!("has the length rule {}, which does not suit the array's cardinality", quote(text)));
        }
        Ok(Some(rule))
    }

    fn variant(&self, row: &Definition) -> Result<Layout, String> {
        let kind = match row.get(Column::Encoding) {
            None | Some("HLAvariantRecord") => VariantKind::Plain,
            Some("HLAextendableVariantRecord") => VariantKind::Extendable,
            Some("RPRextendedVariantRecord" | "ExtHLAvariantRecord") => VariantKind::RprExtended,
            Some(other) => return Err(unknown_encoding(other)),
        };
        let (discriminant_type, discriminant_node) = self.used(row, Column::DataType)?;
        let Layout::Enumeration(discriminant) = &self.plan.nodes[discriminant_node].layout else {
            return Err(format!("has the discriminant {}, which is no usable enumeration", quote(&discriminant_type)));
        };
        let (mut alternatives, mut selectors, mut other) = (Vec::new(), Vec::new(), None);
        for (index, part) in row.parts.iter().enumerate() {
            let content = part.get(Column::DataType).map(|_| self.used(part, Column::DataType)).transpose()?;
            let (datatype, node) = content.unzip();
            alternatives.push(Alternative { name: part.name.clone(), datatype: datatype.unwrap_or_default(), node });
            for item in part.get(Column::Enumerator).into_iter().flat_map(|list| list.split(", ")) {
                let range = item.strip_prefix('[').and_then(|item| item.strip_suffix(']')?.split_once(" .. "));
                let (first, last) = range.unwrap_or((item, item));
                // Synonyms select by the first enumerator that has their value.
                let position = |name| discriminant.by_name.get(name).copied();
                let synonym = || discriminant.by_value.get(&discriminant.value_of(item)?).copied();
                match (position(first), position(last)) {
                    _ if item == "HLAother" => other = other.or(Some(index)),
                    (Some(only), _) if range.is_none() => {
                        selectors.push((synonym().unwrap_or(only), synonym().unwrap_or(only), index))
                    }
                    (Some(first), Some(last)) if first <= last => selectors.push((first, last, index)),
                    // A later module may still add a lone enumerator.
                    (None, _) if range.is_none() => {}
                    _ => return Err(format!("has the range {}, which its discriminant lacks", quote(item))),
                }
            }
        }
        selectors.sort_unstable();
        selectors.dedup();
        if let Some(pair) = selectors.windows(2).find(|pair| pair[1].0 <= pair[0].1) {
            return Err(format!("lists the enumerator {} twice", quote(&discriminant.enumerators[pair[1].0].0)));
        }
        Ok(Layout::Variant(Variant {
            discriminant_type,
            discriminant_node,
            discriminant: discriminant.clone(),
            alternatives,
            selectors: selectors.into_iter().map(|(first, last, index)| (first..=last, index)).collect(),
            other,
            kind,
            alternative_boundary: 1,
        }))
    }
}

fn unknown_encoding(encoding: &str) -> String {
    format!("has the unknown encoding {}", quote(encoding))
}
