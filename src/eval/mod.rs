//! Compiles, optimises and runs expressions and algorithms, and traces one to explain it. Knows no files or output.

mod compile;
mod compound;
mod explain;
mod ir;
mod machine;
mod optimize;
mod program;
mod value;

pub use self::explain::{Explanation, clip};
pub use self::machine::{Budget, Edge, Failure, Fallible, Machine, Read, Reads, Verdict};
pub use self::program::Program;
pub use self::value::{Tag, Value};

/// Stack that must be free before the next call or the next [`ir::DEEP`] levels of an expression. Frames of a debug
/// build are the ones that need this much.
const RED_ZONE: usize = 1 << 20;
const STACK_SEGMENT: usize = 16 << 20;

fn has_stack() -> bool {
    stacker::remaining_stack().is_none_or(|free| free >= RED_ZONE)
}

#[inline]
fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE, STACK_SEGMENT, work)
}
