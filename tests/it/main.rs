//! Tests of the real binary. They share one crate, to keep link times down.

mod advice;
mod architecture;
mod archives;
mod baseline;
mod cache;
mod cases;
mod commands;
mod editions;
mod errata;
mod explanations;
mod files;
mod hosts;
mod init;
mod limits;
mod output;
mod owners;
mod profile;
mod project;
mod proxies;
mod readme;
mod schema;
mod sections;
mod server;
mod settings;
mod unread;
mod watch;
