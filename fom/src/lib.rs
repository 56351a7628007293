//! HLA object models: read, merge and write them, and encode their values.
