//! Which schema a name means, and where it is.
