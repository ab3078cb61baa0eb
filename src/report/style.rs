//! The colours of the formats that people read.

use std::fmt::{self, Display};

use clap::builder::styling::{AnsiColor, Style};

use crate::diagnostic::Severity;

/// Paints text, or leaves it plain.
#[derive(Clone, Copy, Debug, Default)]
pub struct Palette {
    pub color: bool,
}

impl Palette {
    pub fn severity(self, severity: Severity, text: impl Display) -> impl Display {
        let color = match severity {
            Severity::Error => AnsiColor::Red,
            Severity::Warning => AnsiColor::Yellow,
        };
        self.paint(color.on_default().bold(), text)
    }

    pub fn success(self, text: impl Display) -> impl Display {
        self.paint(AnsiColor::Green.on_default().bold(), text)
    }

    pub fn hint(self, text: impl Display) -> impl Display {
        self.paint(AnsiColor::Cyan.on_default(), text)
    }

    pub fn strong(self, text: impl Display) -> impl Display {
        self.paint(Style::new().bold(), text)
    }

    fn paint(self, style: Style, text: impl Display) -> impl Display {
        let style = if self.color { style } else { Style::new() };
        fmt::from_fn(move |f| write!(f, "{style}{text}{style:#}"))
    }
}
