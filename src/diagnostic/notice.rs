//! Messages about the run itself, which belong to no checked file.

use crate::source::Location;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// The run could not do what was asked.
    Error,
    Warning,
    Note,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub level: Level,
    pub message: String,
    /// A place in a settings file.
    pub location: Option<Box<Location>>,
    pub help: Option<String>,
}

impl Notice {
    pub fn new(level: Level, message: impl Into<String>) -> Self {
        Self { level, message: message.into(), location: None, help: None }
    }

    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Level::Error, message)
    }

    pub fn at(self, location: impl Into<Option<Location>>) -> Self {
        Self { location: location.into().map(Box::new), ..self }
    }

    pub fn with_help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into(), ..self }
    }
}
