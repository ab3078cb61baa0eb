//! The `short` format: `path:line:column: severity[code]: message`, as editors parse it.

use std::io::{self, Write};

use codespan_reporting::diagnostic::{Diagnostic as Heading, Label, Severity as HeadingSeverity};
use codespan_reporting::files::{self, Files};
use codespan_reporting::term::termcolor::Buffer;
use codespan_reporting::term::{self, Config, DisplayStyle};

use super::{Palette, Reporter, headline, visible, with_owner};
use crate::diagnostic::{FileReport, Severity};
use crate::source::Location;

pub struct Short {
    config: Config,
    line: Buffer,
}

impl Short {
    pub fn new(palette: Palette) -> Self {
        Self {
            config: Config { display_style: DisplayStyle::Short, ..Config::default() },
            line: if palette.color { Buffer::ansi() } else { Buffer::no_color() },
        }
    }
}

impl Reporter for Short {
    fn file(&mut self, out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        for diagnostic in &report.diagnostics {
            let severity = match diagnostic.severity {
                Severity::Error => HeadingSeverity::Error,
                Severity::Warning => HeadingSeverity::Warning,
            };
            let heading = Heading::new(severity)
                .with_code(diagnostic.code.name())
                .with_message(with_owner(headline(diagnostic), diagnostic.owner.as_deref()))
                .with_label(Label::primary((), 0..0));
            self.line.clear();
            term::emit_to_write_style(&mut self.line, &self.config, &Place(&diagnostic.location), &heading)
                .map_err(io::Error::other)?;
            out.write_all(self.line.as_slice())?;
        }
        Ok(())
    }
}

/// A file of which only one position is known, which is all that the short style asks for.
struct Place<'a>(&'a Location);

impl<'a> Files<'a> for Place<'a> {
    type FileId = ();
    type Name = std::borrow::Cow<'a, str>;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<Self::Name, files::Error> {
        Ok(visible(&self.0.path))
    }

    fn source(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok("")
    }

    fn line_index(&'a self, (): (), _offset: usize) -> Result<usize, files::Error> {
        Ok(self.0.start.line.saturating_sub(1) as usize)
    }

    fn line_range(&'a self, (): (), _line: usize) -> Result<std::ops::Range<usize>, files::Error> {
        Ok(0..0)
    }

    fn column_number(&'a self, (): (), _line: usize, _offset: usize) -> Result<usize, files::Error> {
        Ok(self.0.start.column as usize)
    }
}
