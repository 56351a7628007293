//! The tables of the object model template: their rows, their columns, and how much each column matters.

use crate::Edition;

macro_rules! vocabulary {
    ($(#[$meta:meta])* $visibility:vis enum $name:ident { $($(#[$doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        $visibility enum $name { $($(#[$doc])* $variant,)* }

        impl $name {
            /// The XML element's name.
            pub(crate) fn element(self) -> &'static str {
                match self { $(Self::$variant => $text,)* }
            }
        }
    };
}

vocabulary! {
    /// What a [`Definition`](crate::Definition) defines.
    #[non_exhaustive]
    pub enum Kind {
        /// A module's identification table.
        Identification = "modelIdentification",
        /// A keyword of the identification.
        Keyword = "keyword",
        /// A point of contact of the identification.
        Contact = "poc",
        /// A reference of the identification.
        Reference = "reference",
        /// The identification's picture.
        Glyph = "glyph",
        /// A row of the service utilization table.
        Service = "service",
        /// An object class.
        ObjectClass = "objectClass",
        /// An attribute.
        Attribute = "attribute",
        /// An interaction class that an object class can receive.
        DirectedInteraction = "directedInteraction",
        /// An interaction class.
        InteractionClass = "interactionClass",
        /// A parameter.
        Parameter = "parameter",
        /// A dimension.
        Dimension = "dimension",
        /// The representation of `logicalTime` or `logicalTimeInterval`.
        Time = "time",
        /// A user-supplied tag.
        Tag = "tag",
        /// A synchronization point.
        Synchronization = "synchronizationPoint",
        /// A transportation type.
        Transportation = "transportation",
        /// A switch.
        Switch = "switch",
        /// An update rate.
        UpdateRate = "updateRate",
        /// A basic data representation.
        BasicData = "basicData",
        /// A simple datatype.
        SimpleData = "simpleData",
        /// A datatype that refers to an object instance.
        ReferenceData = "referenceDataType",
        /// An enumerated datatype.
        EnumeratedData = "enumeratedData",
        /// An array datatype.
        ArrayData = "arrayData",
        /// A fixed record datatype.
        FixedRecordData = "fixedRecordData",
        /// A variant record datatype.
        VariantRecordData = "variantRecordData",
        /// An enumerator.
        Enumerator = "enumerator",
        /// A field of a fixed record.
        Field = "field",
        /// An alternative of a variant record.
        Alternative = "alternative",
        /// A note.
        Note = "note",
    }
}

vocabulary! {
    pub(crate) enum Column {
        Name = "name", Label = "label", Type = "type", Version = "version", ModificationDate = "modificationDate",
        SecurityClassification = "securityClassification", Copyright = "copyright",
        ReleaseRestriction = "releaseRestriction", Purpose = "purpose", ApplicationDomain = "applicationDomain",
        Description = "description", UseLimitation = "useLimitation", UseHistory = "useHistory", Other = "other",
        Taxonomy = "taxonomy", KeywordValue = "keywordValue", PocType = "pocType", PocName = "pocName",
        PocOrg = "pocOrg", PocTelephone = "pocTelephone", PocEmail = "pocEmail", Identification = "identification",
        Href = "href", Height = "height", Width = "width", Alt = "alt", Image = "image",
        Section = "section", IsCallback = "isCallback", IsUsed = "isUsed", IsEnabled = "isEnabled",
        ResignAction = "resignAction", Sharing = "sharing", Dimensions = "dimensions", Semantics = "semantics",
        DataType = "dataType", UpdateType = "updateType", UpdateCondition = "updateCondition",
        ValueRequired = "valueRequired", Ownership = "ownership", Transportation = "transportation", Order = "order",
        InputDataTypes = "inputDataTypes", InputDataDescription = "inputDataDescription", UpperBound = "upperBound",
        Normalization = "normalization", OutputDataSemantics = "outputDataSemantics", Value = "value",
        Capability = "capability", Reliable = "reliable", Rate = "rate", Size = "size",
        Interpretation = "interpretation", Endian = "endian", Encoding = "encoding",
        Representation = "representation", Units = "units", Resolution = "resolution", Accuracy = "accuracy",
        ReferenceClass = "referenceClass", ReferencedAttribute = "referencedAttribute", Cardinality = "cardinality",
        Discriminant = "discriminant", Enumerator = "enumerator",
    }
}

/// One position in a row's XML.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Slot {
    Cell(Column),
    Parts(Kind),
}

/// What it means when two definitions of one thing differ in a column.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Weight {
    /// Free text: a warning.
    Prose,
    /// Changes neither bytes nor routing: a warning, which strict mode refuses.
    Declared,
    /// Changes bytes or routing: an error.
    Binding,
}

pub(crate) const OBJECT_ROOT: &str = "HLAobjectRoot";
pub(crate) const INTERACTION_ROOT: &str = "HLAinteractionRoot";
pub(crate) const PRIVILEGE_TO_DELETE: &str = "HLAprivilegeToDeleteObject";
pub(crate) const RELIABLE: &str = "HLAreliable";
pub(crate) const BEST_EFFORT: &str = "HLAbestEffort";
pub(crate) const RESIGN_SWITCH: &str = "automaticResignAction";

/// The datatype tables, in schema order.
pub(crate) const DATATYPE_TABLES: [(&str, Kind); 7] = [
    ("basicDataRepresentations", Kind::BasicData),
    ("simpleDataTypes", Kind::SimpleData),
    ("referenceDataTypes", Kind::ReferenceData),
    ("enumeratedDataTypes", Kind::EnumeratedData),
    ("arrayDataTypes", Kind::ArrayData),
    ("fixedRecordDataTypes", Kind::FixedRecordData),
    ("variantRecordDataTypes", Kind::VariantRecordData),
];

/// The tables of plain rows, in schema order. `dataTypes` stands before the last.
pub(crate) const PLAIN_TABLES: [(&str, Kind); 9] = [
    ("serviceUtilization", Kind::Service),
    ("dimensions", Kind::Dimension),
    ("time", Kind::Time),
    ("tags", Kind::Tag),
    ("synchronizations", Kind::Synchronization),
    ("transportations", Kind::Transportation),
    ("switches", Kind::Switch),
    ("updateRates", Kind::UpdateRate),
    ("notes", Kind::Note),
];

const TAGS: [&str; 7] = [
    "updateReflectTag",
    "sendReceiveTag",
    "deleteRemoveTag",
    "divestitureRequestTag",
    "divestitureCompletionTag",
    "acquisitionRequestTag",
    "requestUpdateTag",
];

const SWITCHES: [&str; 15] = [
    "autoProvide",
    "conveyRegionDesignatorSets",
    "conveyProducingFederate",
    "attributeScopeAdvisory",
    "attributeRelevanceAdvisory",
    "objectClassRelevanceAdvisory",
    "interactionRelevanceAdvisory",
    "serviceReporting",
    "exceptionReporting",
    "delaySubscriptionEvaluation",
    "nonRegulatedGrant",
    RESIGN_SWITCH,
    "allowRelaxedDDM",
    "advisoriesUseKnownClass",
    "sendServiceReportsToFile",
];

/// The one edition that has this element, unless both do.
pub(crate) fn only_in(element: &str) -> Option<Edition> {
    match element {
        "conveyProducingFederate" => Some(Edition::Evolved),
        "copyright"
        | "directedInteraction"
        | "valueRequired"
        | "inputDataTypes"
        | "inputDataDescription"
        | "outputDataSemantics"
        | "referenceDataTypes"
        | "logicalTime"
        | "logicalTimeInterval"
        | "nonRegulatedGrant"
        | "allowRelaxedDDM"
        | "advisoriesUseKnownClass"
        | "sendServiceReportsToFile" => Some(Edition::Hla4),
        _ => None,
    }
}

impl Kind {
    /// The row's columns and parts in both editions, in schema order.
    #[rustfmt::skip]
    pub(crate) fn layout(self) -> &'static [Slot] {
        use Column::*;
        use Slot::{Cell as C, Parts};
        match self {
            Self::Identification => &[
                C(Name), C(Type), C(Version), C(ModificationDate), C(SecurityClassification), C(Copyright),
                C(ReleaseRestriction), C(Purpose), C(ApplicationDomain), C(Description), C(UseLimitation),
                C(UseHistory), Parts(Self::Keyword), Parts(Self::Contact), Parts(Self::Reference), C(Other),
                Parts(Self::Glyph),
            ],
            Self::Keyword => &[C(Taxonomy), C(KeywordValue)],
            Self::Contact => &[C(PocType), C(PocName), C(PocOrg), C(PocTelephone), C(PocEmail)],
            Self::Reference => &[C(Type), C(Identification)],
            Self::Glyph => &[C(Href), C(Type), C(Height), C(Width), C(Alt), C(Image)],
            Self::Service => &[C(Section), C(IsCallback), C(IsUsed)],
            Self::ObjectClass => &[
                C(Name), C(Sharing), Parts(Self::DirectedInteraction), C(Dimensions), C(Semantics),
                Parts(Self::Attribute), Parts(Self::ObjectClass),
            ],
            Self::Attribute => &[
                C(Name), C(DataType), C(UpdateType), C(UpdateCondition), C(ValueRequired), C(Ownership), C(Sharing),
                C(Dimensions), C(Transportation), C(Order), C(Semantics),
            ],
            Self::DirectedInteraction => &[C(Name), C(Sharing)],
            Self::InteractionClass => &[
                C(Name), C(Sharing), C(Dimensions), C(Transportation), C(Order), C(Semantics),
                Parts(Self::Parameter), Parts(Self::InteractionClass),
            ],
            Self::Parameter | Self::Field => &[C(Name), C(DataType), C(Semantics)],
            Self::Dimension => &[
                C(Name), C(InputDataTypes), C(InputDataDescription), C(UpperBound), C(Normalization),
                C(OutputDataSemantics), C(Value),
            ],
            Self::Time | Self::Tag => &[C(DataType), C(Semantics)],
            Self::Synchronization => &[C(Label), C(DataType), C(Capability), C(Semantics)],
            Self::Transportation => &[C(Name), C(Reliable), C(Semantics)],
            Self::Switch => &[C(IsEnabled), C(ResignAction)],
            Self::UpdateRate => &[C(Name), C(Rate), C(Semantics)],
            Self::BasicData => &[C(Name), C(Size), C(Interpretation), C(Endian), C(Encoding)],
            Self::SimpleData => &[C(Name), C(Representation), C(Units), C(Resolution), C(Accuracy), C(Semantics)],
            Self::ReferenceData => {
                &[C(Name), C(Representation), C(ReferenceClass), C(ReferencedAttribute), C(Semantics)]
            }
            Self::EnumeratedData => &[C(Name), C(Representation), C(Semantics), Parts(Self::Enumerator)],
            Self::ArrayData => &[C(Name), C(DataType), C(Cardinality), C(Encoding), C(Semantics)],
            Self::FixedRecordData => &[C(Name), C(Encoding), C(Semantics), Parts(Self::Field)],
            Self::VariantRecordData => {
                &[C(Name), C(Discriminant), C(DataType), Parts(Self::Alternative), C(Encoding), C(Semantics)]
            }
            Self::Enumerator => &[C(Name), C(Value)],
            Self::Alternative => &[C(Enumerator), C(Name), C(DataType), C(Semantics)],
            Self::Note => &[C(Label), C(Semantics)],
        }
    }

    /// The names of the rows of a table that has a fixed set, in schema order.
    pub(crate) fn fixed_names(self) -> Option<&'static [&'static str]> {
        match self {
            Self::Time => Some(&["logicalTime", "logicalTimeInterval"]),
            Self::Tag => Some(&TAGS),
            Self::Switch => Some(&SWITCHES),
            _ => None,
        }
    }

    /// Whether the row's element is named after the row, as `<autoProvide>` is.
    pub(crate) fn is_named_by_element(self) -> bool {
        matches!(self, Self::Service | Self::Time | Self::Tag | Self::Switch)
    }

    pub(crate) fn needs_name(self) -> bool {
        !matches!(
            self,
            Self::Identification | Self::Keyword | Self::Contact | Self::Reference | Self::Glyph | Self::Alternative
        )
    }

    pub(crate) fn is_datatype(self) -> bool {
        DATATYPE_TABLES.iter().any(|(_, kind)| *kind == self)
    }

    pub(crate) fn weight(self, column: Column) -> Weight {
        use Column::*;
        match (self, column) {
            (Self::BasicData, Encoding) => Weight::Prose,
            (Self::Time | Self::Tag | Self::Synchronization, DataType) => Weight::Declared,
            (_, DataType | Dimensions | Transportation | Order | UpperBound | Value | Reliable | Rate | Size)
            | (_, Endian | Encoding | Representation | ReferenceClass | ReferencedAttribute | Cardinality)
            | (_, Enumerator) => Weight::Binding,
            (_, Sharing | UpdateType | ValueRequired | Ownership | InputDataTypes | Capability | Discriminant)
            | (_, IsEnabled | ResignAction) => Weight::Declared,
            _ => Weight::Prose,
        }
    }
}

/// The standard's term, such as "object class".
impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Identification => "identification",
            Self::Contact => "point of contact",
            Self::ObjectClass => "object class",
            Self::DirectedInteraction => "directed interaction",
            Self::InteractionClass => "interaction class",
            Self::Time => "time representation",
            Self::Synchronization => "synchronization point",
            Self::UpdateRate => "update rate",
            Self::BasicData => "basic representation",
            Self::SimpleData => "simple datatype",
            Self::ReferenceData => "reference datatype",
            Self::EnumeratedData => "enumeration",
            Self::ArrayData => "array",
            Self::FixedRecordData => "fixed record",
            Self::VariantRecordData => "variant record",
            other => other.element(),
        })
    }
}

impl Slot {
    pub fn element(self) -> &'static str {
        match self {
            Self::Cell(column) => column.element(),
            Self::Parts(kind) => kind.element(),
        }
    }
}
