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
pub use self::machine::{Budget, Edge, Failure, Fallible, Machine, Pool, Read, Reads, Verdict};
pub use self::program::Program;
pub use self::value::{Tag, Value};
