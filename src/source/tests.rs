//! Tests of reading and locating.
