//! Compiles, optimises and runs expressions and algorithms, and traces one to explain it. It knows no files or output.

mod compile;
mod compound;
mod direct;
mod explain;
mod ir;
mod machine;
mod names;
mod native;
mod optimize;
mod program;
mod rule;
mod tables;
mod value;

pub use self::direct::DirectRule;
pub use self::explain::{Explanation, Note, Quote, Reason, SharedReason, Shown, Title, clip};
pub use self::machine::{
    Budget, Checked, Failure, Fallible, INTRINSICS, Intrinsic, Machine, Meaning, Mode, SharedBudget, Subject,
    Violation, Words, signatures,
};
pub use self::program::Program;
pub use self::rule::Verdict;
pub use self::tables::Tables;
pub use self::value::{Tag, Value};
