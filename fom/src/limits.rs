//! What a module, a model or a value may cost. Input beyond a limit is refused with a message that names it.

/// The size of one module. The largest public model, RPR FOM 3.0 in one file, has 2.9 MB.
pub const MAX_MODULE_BYTES: usize = 32 << 20;
/// The inflated size of all modules in one ZIP archive.
pub const MAX_INFLATED_BYTES: usize = 64 << 20;
/// The entries of one ZIP archive.
pub const MAX_ARCHIVE_ENTRIES: usize = 1024;
/// The modules of one federation.
pub const MAX_MODULES: usize = 1024;
/// The size of all modules of one federation.
pub const MAX_TOTAL_BYTES: usize = 128 << 20;
/// The elements and XML attributes of one module, and likewise its list entries and references to notes.
pub const MAX_ELEMENTS: usize = 1_000_000;
/// The rows and cells of all modules of one federation, and likewise of one ZIP archive. This bounds their memory.
pub const MAX_TOTAL_ELEMENTS: usize = 2_000_000;
/// The XML attributes of one element.
pub const MAX_XML_ATTRIBUTES: usize = 64;
/// How deep elements, and so classes, may nest.
pub const MAX_NESTING: usize = 64;
/// The text that the entities of one module's DOCTYPE may expand to.
pub const MAX_ENTITY_BYTES: usize = 1 << 20;
/// The length of one name.
pub const MAX_NAME_BYTES: usize = 256;
/// The length of a class's dotted path.
pub const MAX_PATH_BYTES: usize = 1024;
/// The entries of one list, such as a class's dimensions or an enumerator's values.
pub const MAX_LIST_ENTRIES: usize = 256;
/// The text of one such list.
pub const MAX_LIST_BYTES: usize = 4096;
/// The object classes of one model, and likewise its interaction classes.
pub const MAX_CLASSES: usize = 32_768;
/// The attributes of one model, and likewise its parameters.
pub const MAX_MEMBERS: usize = 262_144;
/// The errors that one refusal lists, and likewise the warnings. The rest are counted.
pub const MAX_DIAGNOSTICS: usize = 200;
/// How deep records, arrays and variants may nest in one value. It is what bounds a recursive datatype.
pub const MAX_VALUE_DEPTH: usize = 64;
/// The elements and fields of one decoded value. A string or an array of octets counts as one.
pub const MAX_VALUE_ELEMENTS: usize = 1 << 22;
/// The elements that decoding may yield for each byte, beyond [`FREE_VALUE_ELEMENTS`]. Elements can be empty, so
/// without this four bytes could claim millions.
pub const MAX_ELEMENTS_PER_BYTE: usize = 16;
/// The elements that decoding may yield however short the value is.
pub const FREE_VALUE_ELEMENTS: usize = 65_536;
/// The size of a basic data representation.
pub const MAX_BASIC_BYTES: usize = 1024;
/// The dimensions of one array datatype.
pub const MAX_ARRAY_DIMENSIONS: usize = 8;
