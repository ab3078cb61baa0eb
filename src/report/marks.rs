//! Folds the related places that lie inside a finding, such as the attribute at fault, into its own excerpt.

use std::ops::Range;

use crate::diagnostic::{Diagnostic, Related};
use crate::source::Location;

/// More labels than this on one excerpt are harder to read than a list.
const MOST_MARKS: usize = 4;

/// A place to draw, with what to point at in its excerpt.
pub struct Marked<'a> {
    pub location: &'a Location,
    /// There is always at least one mark.
    pub marks: Vec<Mark<'a>>,
}

pub struct Mark<'a> {
    /// The range counts bytes of the location's excerpt.
    pub range: Range<usize>,
    pub label: Option<&'a str>,
}

impl<'a> Marked<'a> {
    pub fn new(location: &'a Location, label: Option<&'a str>) -> Self {
        let range = location.highlight.start as usize..location.highlight.end as usize;
        Self { location, marks: vec![Mark { range, label }] }
    }

    pub fn related(related: &'a Related) -> Self {
        Self::new(&related.location, Some(&related.message))
    }

    /// Returns the finding's own place, of which `most_lines` will be drawn, and the related places that it does not
    /// show.
    pub fn finding(diagnostic: &'a Diagnostic, most_lines: usize) -> (Self, Vec<&'a Related>) {
        let whole = &diagnostic.location;
        let is_inside = |related: &Related| {
            let part = &*related.location;
            part == whole
                || (related.instance.is_some_and(|instance| Some(instance) == diagnostic.instance)
                    && (part.path == whole.path && whole.start <= part.start && part.end <= whole.end))
        };
        let mut marked = Self::new(whole, diagnostic.label.as_deref());
        let Some(first) = diagnostic.related.iter().find(|related| is_inside(related)) else {
            return (marked, diagnostic.related.iter().collect());
        };
        // In a long instance the faulty part may lie beyond the excerpt. That part matters more, so its own excerpt is
        // shown instead.
        if range_within(whole, &first.location, most_lines).is_none() {
            marked.location = &first.location;
        }
        marked.marks.retain(|mark| mark.label.is_some() && marked.location == whole);
        let mut others = Vec::new();
        for related in &diagnostic.related {
            let has_room = marked.marks.len() < MOST_MARKS && is_inside(related);
            match has_room.then(|| range_within(marked.location, &related.location, most_lines)).flatten() {
                Some(range) => marked.marks.push(Mark { range, label: Some(&related.message) }),
                None => others.push(related),
            }
        }
        (marked, others)
    }
}

/// Returns where `part` is in the first lines of the excerpt of `whole`, unless the two were cut differently.
fn range_within(whole: &Location, part: &Location, most_lines: usize) -> Option<Range<usize>> {
    let line = part.start.line.checked_sub(whole.start.line).filter(|&line| (line as usize) < most_lines)?;
    let offset: usize = whole.excerpt.split_inclusive('\n').take(line as usize).map(str::len).sum();
    let range = offset + part.highlight.start as usize..offset + part.highlight.end as usize;
    whole.excerpt[offset..].starts_with(&part.excerpt).then_some(range)
}
