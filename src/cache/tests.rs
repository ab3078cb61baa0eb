//! Tests of when a stored result is used.
