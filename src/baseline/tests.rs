//! Tests of matching, on findings made here.
