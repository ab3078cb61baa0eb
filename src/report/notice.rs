//! Notices, as they appear on standard error.

use super::frame::Painter;
use super::marks::Marked;
use super::{Palette, Width, visible};
use crate::diagnostic::{Level, Notice, Severity};

pub fn render(notice: &Notice, palette: Palette, width: Width) -> String {
    let level = match notice.level {
        Level::Error => palette.severity(Severity::Error, "error").to_string(),
        Level::Warning => palette.severity(Severity::Warning, "warning").to_string(),
        Level::Note => palette.hint("note").to_string(),
    };
    let mut out = width.paragraphs(format!("{level}: {}", visible(&notice.message)));
    if let Some(location) = &notice.location {
        Painter::new(palette, width).draw(&mut out, &Marked::new(location, None), 3);
    }
    if let Some(help) = &notice.help {
        out.push_str(&width.remark(palette.hint("help"), &visible(help)));
    }
    out
}
