//! The names of attributes, to be shown before their values.

use super::Exchange;
use super::cursor::{Token, tokens};
use crate::model::{Instance, Known};
use crate::source::Span;

/// Some editors ask for the hints of a whole file.
const MOST_HINTS: usize = 20_000;
/// An instance is read this many bytes past the range, since one list of points may fill megabytes.
const LOOK_AHEAD: u32 = 1 << 14;

impl Exchange<'_> {
    /// Returns the start of each value in a range, with the name of its attribute.
    pub(super) fn attribute_names(&self, range: Span) -> Vec<(u32, String)> {
        let population = &*self.0;
        let first = self.instance_before(range.start as usize).map_or(0, |instance| instance.0);
        let instances = (first..population.len() as u32).map(Instance);
        let instances = instances.take_while(|&instance| population.span(instance).start <= range.end);
        let hints = instances.filter_map(|instance| self.names_in(instance, range)).flatten();
        hints.take(MOST_HINTS).collect()
    }

    /// An instance with the wrong number of values gets no names, because nothing tells which value is the odd one.
    fn names_in(&self, instance: Instance, range: Span) -> Option<Vec<(u32, String)>> {
        let (population, whole) = (&*self.0, self.0.span(instance));
        let is_bound = population.is_sound(instance) && !population.is_foreign(instance);
        let known = population.known(instance).filter(|known| is_bound && !known.is_broken)?;
        let read = Span { start: whole.start, end: whole.end.min(range.end.saturating_add(LOOK_AHEAD)) };
        let value_depth = 1 + usize::from(known.is_complex);
        let (mut hints, mut depth, mut part, mut position, mut is_value_due) = (Vec::new(), 0, 0, 0, false);
        for (token, span) in tokens(self.source().bytes(), read).filter(|(token, _)| *token != Token::Comment) {
            if std::mem::take(&mut is_value_due) && token != Token::Punctuation(b')') {
                let slot = &known.layout.slots[slot_at(known, part, position)?];
                if (range.start..=range.end).contains(&span.start) {
                    let name = population.dictionary.attribute_name(*slot.declarations.first()?);
                    hints.push((span.start, name.into_owned()));
                }
                position += 1;
            }
            match token {
                Token::Punctuation(b'(') => {
                    depth += 1;
                    is_value_due = depth == value_depth;
                }
                Token::Punctuation(b',') => is_value_due = depth == value_depth,
                // The parser recovers from a stray apostrophe, and then sees other values than these tokens give.
                Token::Punctuation(b')') if depth == value_depth && slot_at(known, part, position).is_some() => {
                    return None;
                }
                Token::Punctuation(b')') if depth == value_depth => (depth, part, position) = (depth - 1, part + 1, 0),
                Token::Punctuation(b')') => depth = depth.checked_sub(1)?,
                _ => {}
            }
        }
        (depth == 0 || read != whole).then_some(hints)
    }
}

fn slot_at(known: &Known, part: u32, position: u32) -> Option<usize> {
    match known.places.is_empty() {
        true => Some(position as usize).filter(|&slot| slot < known.layout.stored),
        false => known.places.iter().position(|place| *place == Some((part, position))),
    }
}
