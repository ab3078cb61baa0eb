//! Tests of finding and fetching.
