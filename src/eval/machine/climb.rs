//! Gathers the users of an item and of all that lie above it, in time linear over a whole file.

use std::rc::Rc;

use smallvec::SmallVec;

use super::{CACHE_SIZE, Fallible, Machine};
use crate::eval::native::Climb;
use crate::eval::value::{Members, Value};
use crate::express::ast::AggregateKind;
use crate::model::{Instance, Taint};
use crate::schema::AlgorithmId;

/// A climb gives up rather than copy a longer set. Along a chain, such copies would take quadratic memory.
const LONGEST_COPY: usize = 1024;
const PAGE: usize = 512;

/// What the climbs of one function have found.
#[derive(Debug)]
pub struct Climbs<'a> {
    function: AlgorithmId,
    /// The marks are indexed by instance. Pages are made on first use, since a thread sees only a share of a file.
    marks: Vec<Option<Box<[Mark; PAGE]>>>,
    /// The first set is the empty one.
    sets: Vec<Rc<Members<'a>>>,
    members: usize,
}

/// What the climb from one item has found: the position of a set, and its taint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Mark(u32, Taint);

impl Mark {
    const NEW: Self = Self(u32::MAX, Taint::NONE);
    /// An item has this mark while it is being climbed, and keeps it if its climb was given up.
    const BARRED: Self = Self(u32::MAX - 1, Taint::NONE);

    fn found(set: usize, taint: Taint) -> Self {
        Self(set as u32, taint)
    }

    fn set(self) -> usize {
        self.0 as usize
    }

    fn taint(self) -> Taint {
        self.1
    }
}

/// An item on the path.
struct Stop {
    item: Instance,
    found: Mark,
    /// No other item shares its set, so the set can grow in place.
    owns_set: bool,
    /// Where its users start on the stack of those yet to be climbed.
    users: usize,
}

impl<'a> Climbs<'a> {
    fn new(function: AlgorithmId) -> Self {
        Self { function, marks: Vec::new(), sets: vec![Rc::default()], members: 0 }
    }

    #[inline]
    fn get(&self, item: Instance) -> Mark {
        self.marks.get(item.index() / PAGE).and_then(Option::as_ref).map_or(Mark::NEW, |page| page[item.index() % PAGE])
    }

    #[inline]
    fn mark(&mut self, item: Instance, mark: Mark) {
        let page = item.index() / PAGE;
        if page >= self.marks.len() {
            self.marks.resize_with(page + 1, || None);
        }
        self.marks[page].get_or_insert_with(|| Box::new([Mark::NEW; PAGE]))[item.index() % PAGE] = mark;
    }

    fn keep(&mut self, set: Members<'a>) -> usize {
        self.members += set.values().len() + 4;
        self.sets.push(Rc::new(set));
        self.sets.len() - 1
    }
}

impl<'a> Machine<'a> {
    /// Returns what the climb from an item finds, or `None` if there is a cycle above the item or too much to copy.
    #[inline]
    pub(super) fn climb(
        &mut self,
        function: AlgorithmId,
        climb: &Climb,
        item: Instance,
    ) -> Fallible<Option<Rc<Members<'a>>>> {
        let position = self.climbs.iter().position(|known| known.function == function).unwrap_or_else(|| {
            self.climbs.push(Climbs::new(function));
            self.climbs.len() - 1
        });
        let mut mark = self.climbs[position].get(item);
        if mark == Mark::NEW {
            if self.climbs[position].members > 4 * CACHE_SIZE {
                self.climbs[position] = Climbs::new(function);
            }
            mark = self.unmetered(|this| this.climb_anew(position, climb, item))?;
        }
        if mark == Mark::BARRED {
            return Ok(None);
        }
        self.taint |= mark.taint();
        Ok(Some(Rc::clone(&self.climbs[position].sets[mark.set()])))
    }

    fn climb_anew(&mut self, position: usize, climb: &Climb, item: Instance) -> Fallible<Mark> {
        let mut path = SmallVec::<[Stop; 12]>::new();
        let mut pending = SmallVec::<[Instance; 32]>::from_slice(&[item]);
        loop {
            let found = match path.last() {
                Some(stop) if stop.users == pending.len() => {
                    let found = stop.found;
                    self.climbs[position].mark(stop.item, found);
                    path.pop();
                    found
                }
                _ => {
                    let Some(next) = pending.pop() else { return Ok(Mark::BARRED) };
                    match self.climbs[position].get(next) {
                        Mark::NEW => {
                            self.climbs[position].mark(next, Mark::BARRED);
                            let users = pending.len();
                            let (set, taint) = self.with_taint(|this| {
                                this.push_users(next, &climb.through, &mut pending);
                                this.gather(climb, next)
                            });
                            let set = set?.map_or(0, |set| self.climbs[position].keep(set));
                            path.push(Stop { item: next, found: Mark::found(set, taint), owns_set: set != 0, users });
                            continue;
                        }
                        known => known,
                    }
                }
            };
            let Some(below) = path.last_mut() else { return Ok(found) };
            if found == Mark::BARRED || !self.merge(position, below, found)? {
                return Ok(Mark::BARRED);
            }
        }
    }

    #[inline]
    fn gather(&mut self, climb: &Climb, item: Instance) -> Fallible<Option<Members<'a>>> {
        let mut users = SmallVec::<[Instance; 4]>::new();
        self.each_user(item, climb.role, |user| users.push(user));
        if users.is_empty() {
            return Ok(None);
        }
        if let Some((entity, attribute)) = climb.then {
            let population = self.population;
            for user in std::mem::take(&mut users) {
                if !population.is_sound(user) {
                    self.taint |= Taint::of(user);
                }
                let slot = population
                    .layout(user)
                    .filter(|layout| layout.is(entity))
                    .and_then(|layout| layout.slot_of(attribute));
                if let Some((chunk, cell)) = slot.and_then(|slot| self.view.cell(user, slot)) {
                    chunk.for_each_reference(cell, |name| users.extend(population.find(name)));
                }
            }
        }
        let mut set = Members::default();
        for user in users {
            self.add(&mut set, AggregateKind::Set, Value::Instance(user))?;
        }
        Ok(Some(set))
    }

    /// Merges what one climb found into another. Returns false if that would copy too much.
    #[inline]
    fn merge(&mut self, position: usize, into: &mut Stop, from: Mark) -> Fallible<bool> {
        let taint = into.found.taint() | from.taint();
        let set = match (into.found.set(), from.set()) {
            (own, other) if other == 0 || own == other => Some(own),
            (0, other) => Some(other),
            (own, other) => self.unite(position, own, other, &mut into.owns_set)?,
        };
        into.found = Mark::found(set.unwrap_or(0), taint);
        Ok(set.is_some())
    }

    fn unite(&mut self, position: usize, mut own: usize, other: usize, is_owned: &mut bool) -> Fallible<Option<usize>> {
        let other = Rc::clone(&self.climbs[position].sets[other]);
        if other.values().len() > LONGEST_COPY {
            return Ok(None);
        }
        for member in other.values() {
            let set = Rc::clone(&self.climbs[position].sets[own]);
            if self.position(&set, member, |_| true)?.is_some() {
                continue;
            }
            if !std::mem::replace(is_owned, true) {
                if set.values().len() > LONGEST_COPY {
                    return Ok(None);
                }
                own = self.climbs[position].keep(Members::clone(&set));
            }
            drop(set);
            let mut set = std::mem::replace(&mut self.climbs[position].sets[own], Rc::clone(&other));
            self.add(Rc::make_mut(&mut set), AggregateKind::Bag, member.clone())?;
            self.climbs[position].sets[own] = set;
            self.climbs[position].members += 1;
        }
        Ok(Some(own))
    }
}
