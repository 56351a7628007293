//! Makes a module of a file from before there were modules.
//!
//! Such a file is a whole model, with the roots, the MOM and the standard types of its day. The MIM now has those.

use foldhash::HashSet;

use super::Document;
use crate::schema::{BEST_EFFORT, Column, INTERACTION_ROOT, Kind, OBJECT_ROOT, PRIVILEGE_TO_DELETE, RELIABLE};
use crate::{Definition, Format};

pub(super) fn modernize(document: &mut Document) {
    if matches!(document.format, Format::Xml2010 | Format::Xml2025) {
        return;
    }
    if let (Format::BaseObjectModel, Some(identification)) = (document.format, &mut document.identification) {
        identification.set(Column::Type, "FOM");
    }
    let mut objects = Definition::new(Kind::ObjectClass, OBJECT_ROOT, 1);
    let mut interactions = Definition::new(Kind::InteractionClass, INTERACTION_ROOT, 1);
    let mut rows = Vec::new();
    for row in std::mem::take(&mut document.rows) {
        match row.kind {
            Kind::ObjectClass => graft(&mut objects, row, "ObjectRoot", document.format),
            Kind::InteractionClass => graft(&mut interactions, row, "InteractionRoot", document.format),
            _ => rows.push(row),
        }
    }
    let mut dimensions_used = HashSet::default();
    for root in [&objects, &interactions] {
        root.walk(&mut |row| dimensions_used.extend(row.list(Column::Dimensions)));
    }
    rows.retain(|row| match row.kind {
        Kind::Dimension if document.format == Format::Xml2000 => {
            !matches!(row.name(), "Federate" | "ServiceGroup") || dimensions_used.contains(row.name())
        }
        Kind::Transportation => !matches!(row.name(), RELIABLE | BEST_EFFORT),
        kind => !(kind.is_datatype() && row.name.starts_with("HLA")),
    });
    document.rows = [objects, interactions].into_iter().filter(|root| !root.parts.is_empty()).chain(rows).collect();
    document.rows.iter_mut().for_each(relabel_notes);
}

/// Notes used to be numbered, but a label is now an XML name.
fn relabel_notes(row: &mut Definition) {
    let own = (row.kind == Kind::Note).then_some(&mut row.name);
    for label in row.notes.iter_mut().map(|note| &mut note.label).chain(own) {
        if label.starts_with(|first: char| first.is_ascii_digit()) {
            *label = smol_str::format_smolstr!("Note{label}");
        }
    }
    row.parts.iter_mut().for_each(relabel_notes);
}

/// Puts a top-level class under the root; if it is the old root, what it holds goes there instead.
fn graft(root: &mut Definition, class: Definition, old_root: &str, format: Format) {
    let is_root = class.name == root.name || class.name.eq_ignore_ascii_case(old_root);
    let standard: &[&str] = match format {
        Format::Fed => &["Manager", "RTIprivate", "privilegeToDelete", "privilegeToDeleteObject"],
        _ => &["HLAmanager", PRIVILEGE_TO_DELETE],
    };
    for mut part in if is_root { class.parts } else { vec![class] } {
        if !standard.iter().any(|name| name.eq_ignore_ascii_case(&part.name)) {
            complete(&mut part);
            root.parts.push(part);
        }
    }
}

/// States what the old format left unsaid: without `sharing`, a class would be taken for scaffolding.
fn complete(row: &mut Definition) {
    let defaults =
        [(Column::Sharing, "PublishSubscribe"), (Column::Transportation, RELIABLE), (Column::Order, "TimeStamp")];
    let wanted = match row.kind {
        Kind::ObjectClass => &defaults[..1],
        Kind::Attribute | Kind::InteractionClass => &defaults[..],
        _ => &[],
    };
    for (column, value) in wanted {
        if row.get(*column).is_none() {
            row.set(*column, value);
        }
    }
    row.parts.iter_mut().for_each(complete);
}
