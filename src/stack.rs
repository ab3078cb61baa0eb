//! Lets a recursion go as deep as the limits allow, whatever thread it runs on.

/// Stack that must be free before the next level. Frames of a debug build are the ones that need this much.
const RED_ZONE: usize = 1 << 20;
const SEGMENT: usize = 16 << 20;

/// Runs a whole command. The main thread has only [`RED_ZONE`] on Windows, where every outermost level would
/// otherwise map and free a piece of stack of its own.
#[cfg(feature = "cli")]
pub fn with_ample_stack<T>(command: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(4 * RED_ZONE, SEGMENT, command)
}

pub fn has_stack() -> bool {
    stacker::remaining_stack().is_none_or(|free| free >= RED_ZONE)
}

/// Runs one level of a recursion, on a new piece of stack if little is left.
#[inline]
pub fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE, SEGMENT, level)
}
