//! A profile says which packs are on, and which of a schema's findings are only warnings. It knows no rule by name.

mod data;
mod rating;
mod usage;

use self::data::Definition;
pub use self::rating::Rater;

/// A profile is the question that a check answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Profile {
    /// Does the file keep every rule of its schema?
    #[default]
    Schema,
    /// Will shape, structure and units reach a receiver as they were meant?
    Exchange,
}

impl Profile {
    /// Returns the packs that the profile turns on.
    pub(crate) fn packs(self) -> &'static [String] {
        self.definition().map_or(&[], |definition| &definition.packs)
    }

    pub(crate) fn definition(self) -> Option<&'static Definition> {
        (self == Self::Exchange).then(data::exchange)
    }
}

/// Returns a rater for the findings of a population's own schema, or `None` if the exchange profile leaves them alone.
pub fn exchange_rater(population: &crate::model::Population) -> Option<Rater<'_>> {
    Rater::new(data::exchange(), population)
}
