//! Real servers and real federates, over real sockets.

mod bad_input;
mod blocking;
mod cluster;
mod console;
mod control;
mod corpus;
mod exchange;
mod faults;
mod federations;
mod flow;
mod grpc;
mod mapping;
mod models;
mod mom;
mod objects;
mod observers;
mod saves;
mod security;
mod support;
mod tour;
mod transports;
