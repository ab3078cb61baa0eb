//! Tests of the formats, on findings made here.
