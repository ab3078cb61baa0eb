//! Reads instances that have the wrong number of values, as tools do that take each attribute by its position.

use std::sync::Arc;

use super::{Instance, Population, Users};

impl Population {
    /// Returns a population in which each simple instance with too few or too many values counts as sound. Values that
    /// are missing at its end are unset, and surplus ones are ignored. The result is `None` if there is no such instance.
    pub fn read_by_position(&self) -> Option<Self> {
        let is_miscounted =
            |&instance: &Instance| self.known(instance).is_some_and(|known| !known.is_broken && !known.is_complex);
        let mut miscounted = self.unsound().filter(is_miscounted).peekable();
        miscounted.peek()?;
        let mut population = Self { unsound: Arc::default(), ..self.clone() };
        for instance in miscounted {
            Arc::make_mut(&mut population.entries)[instance.index()].values = self.record(instance).values;
        }
        population.users = Arc::new(Users::new(&population));
        Some(population)
    }
}
