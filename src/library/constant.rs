//! A caller gives the value of a constant as an ordinary Rust value.

use crate::analysis::ConstantValue;

/// This is a value for [`CheckerBuilder::constant`](super::CheckerBuilder::constant). It is made from a number, a
/// string, a `bool`, or a `Vec` or array of those.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constant(pub(super) ConstantValue);

impl From<i32> for Constant {
    fn from(number: i32) -> Self {
        i64::from(number).into()
    }
}

impl From<i64> for Constant {
    fn from(number: i64) -> Self {
        Self(ConstantValue::Integer(number))
    }
}

impl From<f64> for Constant {
    fn from(number: f64) -> Self {
        Self(ConstantValue::Real(number.to_bits()))
    }
}

impl From<bool> for Constant {
    fn from(flag: bool) -> Self {
        Self(ConstantValue::Boolean(flag))
    }
}

impl From<&str> for Constant {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<String> for Constant {
    fn from(text: String) -> Self {
        Self(ConstantValue::String(text))
    }
}

impl<T: Into<Constant>> From<Vec<T>> for Constant {
    fn from(members: Vec<T>) -> Self {
        Self(ConstantValue::List(members.into_iter().map(|member| member.into().0).collect()))
    }
}

impl<T: Into<Constant>, const N: usize> From<[T; N]> for Constant {
    fn from(members: [T; N]) -> Self {
        Vec::from(members).into()
    }
}
