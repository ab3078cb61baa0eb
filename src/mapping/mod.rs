//! A mapping says how the objects of an ARM are found among the instances of a MIM.

pub mod ast;
