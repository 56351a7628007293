//! The management object model.
