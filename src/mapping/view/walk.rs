//! Runs compiled paths over the MIM population, depth first, and pays for each step.

use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Input;
use super::class::{Classes, Matched};
use super::found::{Found, Key, Values, text_of, unite};
use super::path::{Access, Operation, Step};
use super::shortcut::End;
use crate::eval::{Budget, Machine, Mode, Value};
use crate::limits::exceeded;
use crate::mapping::ast::Index;
use crate::model::{Base, Instance, Population};
use crate::records::{Parameter, at_depth};
use crate::schema::{AttributeKind, Bound, EntityId, Type};

/// A larger file has more to map, so each of its values raises the budget, as it does for a rule.
const STEPS_FOR_EACH_VALUE: u64 = 50;
/// Keeping a value costs this many steps, so that the budget also bounds the memory.
const STEPS_TO_KEEP: usize = 8;
/// The result of a test is cached if it took this many steps.
const WORTH_CACHING: i64 = 64;

/// The error is the reason why the mapping cannot be run to its end.
pub(super) type Outcome<T> = Result<T, Box<str>>;

/// The values of a path go here. Without a place for them, the walk stops at the first.
type Sink<'s, 'a> = Option<&'s mut Values<'a>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Answer {
    Yes,
    No,
    /// Nothing was found, but a value that is at fault or unknown lay on the way.
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    /// The constraint is known by the address of its path.
    Meets(usize),
    IsRecognized(EntityId),
}

/// The furthest place at which a path found nothing.
pub(super) struct DeadEnd<'a> {
    pub progress: usize,
    pub step: &'a Step,
    pub at: Found<'a>,
}

pub(super) struct Walker<'a> {
    pub input: &'a Input,
    pub mim: &'a Population,
    pub machine: Machine<'a>,
    /// Once every instance has its class, `/MAPPING_OF/` looks there.
    pub classes: Option<&'a Classes>,
    /// Until then, it looks here for the instances that the batch has already come past.
    pub matched: Matched,
    /// Each instance that a path passes through is marked here.
    pub touched: &'a [AtomicBool],
    pub root: Instance,
    /// For each stem of a root's path, this holds the last instance that it was followed from, and where it ended.
    pub stems: Vec<Option<(Instance, Option<End<'a>>)>>,
    /// These slots of the root hold strings that were compared and matched.
    pub markers: u128,
    /// A value that is at fault or unknown lay on the way.
    pub is_unknown: bool,
    /// An instance was dropped for not being of an entity that has no mapping.
    pub met_unmapped: bool,
    pub is_tracing: bool,
    pub dead_end: Option<DeadEnd<'a>>,
    progress: usize,
    steps_left: i64,
    depth: usize,
    cache: FxHashMap<(Question, Instance), (Answer, bool)>,
    /// These roots are being tested on these instances, further up the stack.
    open_tests: FxHashSet<(u32, Instance)>,
    /// This counts the tests that were passed over for being open. An answer that depends on one is not cached.
    skipped_tests: u64,
    outermost_test: Option<(u32, Instance)>,
    is_cancelled: &'a AtomicBool,
}

impl<'a> Walker<'a> {
    pub fn new(input: &'a Input, classes: Option<&'a Classes>, is_cancelled: &'a AtomicBool) -> Self {
        let (mim, limits) = (&*input.mim, input.limits);
        let budget = Budget::new(limits, mim, &input.program);
        let steps = limits.steps.saturating_add(mim.size() as u64 * STEPS_FOR_EACH_VALUE);
        Self {
            machine: Machine::new(&input.program, mim, budget, Mode::Sequential, is_cancelled),
            steps_left: steps.min(1 << 54) as i64,
            matched: Matched::default(),
            touched: &[],
            root: Instance(0),
            stems: vec![None; input.plan.roots.len()],
            markers: 0,
            is_unknown: false,
            met_unmapped: false,
            is_tracing: false,
            dead_end: None,
            progress: 0,
            depth: 0,
            cache: FxHashMap::default(),
            open_tests: FxHashSet::default(),
            skipped_tests: 0,
            outermost_test: None,
            input,
            mim,
            classes,
            is_cancelled,
        }
    }

    #[inline]
    pub fn charge(&mut self, steps: usize) -> Outcome<()> {
        self.steps_left = self.steps_left.saturating_sub(steps.min(1 << 60) as i64);
        match self.steps_left < 0 || self.is_cancelled.load(Ordering::Relaxed) {
            true => Err(self.out_of_steps("")),
            false => Ok(()),
        }
    }

    #[cold]
    fn out_of_steps(&self, cause: &str) -> Box<str> {
        format!("{cause}{}", exceeded("steps", self.input.limits.steps)).into()
    }

    /// Tests whether an instance is a root, and gives the markers that say so.
    pub fn test_root(&mut self, index: u32, instance: Instance) -> Outcome<(Answer, u128)> {
        (self.root, self.markers, self.outermost_test) = (instance, 0, Some((index, instance)));
        let root = &self.input.plan.roots[index as usize];
        let answer = self.test_by(&root.path, &Found::instance(instance), |this| this.shortcut_of_root(root))?;
        Ok((answer, self.markers))
    }

    /// Returns what a path finds from the root. An aggregate at its end gives its members, unless `keeps_aggregates`.
    pub fn values(&mut self, path: &'a [Step], keeps_aggregates: bool) -> Outcome<Values<'a>> {
        let mut values = Values::new();
        self.progress = 0;
        self.walk(path, Found::instance(self.root), &mut Some(&mut values))?;
        while !keeps_aggregates && values.iter().any(|found| found.value.is_aggregate()) {
            for found in std::mem::take(&mut values) {
                self.members(&found, Index::Any, &[], &mut Some(&mut values))?;
            }
        }
        Ok(values)
    }

    /// Returns the members of an aggregate.
    pub fn members_of(&mut self, aggregate: &Found<'a>) -> Outcome<Values<'a>> {
        let mut values = Values::new();
        self.members(aggregate, Index::Any, &[], &mut Some(&mut values))?;
        Ok(values)
    }

    #[inline]
    fn test(&mut self, path: &'a [Step], from: &Found<'a>) -> Outcome<Answer> {
        self.test_by(path, from, |this| from.value.as_instance().map_or(Ok(None), |own| this.shortcut(path, own)))
    }

    #[inline(always)]
    fn test_by(
        &mut self,
        path: &'a [Step],
        from: &Found<'a>,
        shortcut: impl FnOnce(&mut Self) -> Outcome<Option<End<'a>>>,
    ) -> Outcome<Answer> {
        let outer = (std::mem::take(&mut self.is_unknown), std::mem::take(&mut self.is_tracing));
        let is_found = match shortcut(self)? {
            Some(end) => !matches!(end, End::Nothing),
            None => self.branch(path, from.clone(), &mut None)?,
        };
        let answer = match (is_found, self.is_unknown) {
            (true, _) => Answer::Yes,
            (false, true) => Answer::Unknown,
            (false, false) => Answer::No,
        };
        (self.is_unknown, self.is_tracing) = outer;
        Ok(answer)
    }

    /// Walks one of several ways. One that finds nothing leaves no markers.
    #[inline]
    fn branch(&mut self, path: &'a [Step], from: Found<'a>, sink: &mut Sink<'_, 'a>) -> Outcome<bool> {
        let (markers, progress) = (self.markers, self.progress);
        self.depth += 1;
        let is_found = at_depth(self.depth, || self.walk(path, from, sink));
        (self.depth, self.progress) = (self.depth - 1, progress);
        if !matches!(is_found, Ok(true)) {
            self.markers = markers;
        }
        is_found
    }

    /// Returns whether the path finds anything.
    fn walk(&mut self, mut path: &'a [Step], mut at: Found<'a>, sink: &mut Sink<'_, 'a>) -> Outcome<bool> {
        while let [step, rest @ ..] = path {
            self.charge(1)?;
            self.progress += 1;
            if at.value.is_aggregate() && takes_members(&step.operation) {
                return self.members(&at, Index::Any, path, sink);
            }
            let is_kept = match &step.operation {
                Operation::Is(entity) => self.is(&at.value, *entity),
                Operation::IsOfType(ty) => self.machine.is_of(&at.value, *ty),
                Operation::Equals(constant) => {
                    let is_equal = constant.matches(&at.value);
                    if is_equal {
                        self.markers |= at.marker(self.root);
                    }
                    is_equal
                }
                Operation::Constraint { path, is_negated } => self.meets(path, *is_negated, &at)?,
                Operation::MappingOf(entity) => match (entity, at.value.as_instance()) {
                    (Some(entity), Some(instance)) => self.is_recognized(instance, *entity)?,
                    _ => false,
                },
                Operation::Value(constant) => {
                    at = at.replaced(constant.value());
                    true
                }
                Operation::Unknown => {
                    self.is_unknown = true;
                    false
                }
                Operation::Attribute(access) => match self.attribute(&at, access)? {
                    Some(found) if found.value.is_aggregate() && is_opened(&found, access) => {
                        let is_found = self.members(&found, access.index.unwrap_or(Index::Any), rest, sink)?;
                        return Ok(is_found || self.stop(step, at));
                    }
                    Some(found) => {
                        at = found;
                        true
                    }
                    None => false,
                },
                Operation::Users(access) => return Ok(self.users(&at, access, rest, sink)? || self.stop(step, at)),
                Operation::Index(index) => return Ok(self.members(&at, *index, rest, sink)? || self.stop(step, at)),
                _ => return Ok(self.compound(step, &at, rest, sink)? || self.stop(step, at)),
            };
            if !is_kept {
                return Ok(self.stop(step, at));
            }
            path = rest;
        }
        if let Some(values) = sink {
            self.charge(STEPS_TO_KEEP)?;
            values.push(at);
        }
        Ok(true)
    }

    /// Notes a dead end, and returns false.
    #[inline]
    fn stop(&mut self, step: &'a Step, at: Found<'a>) -> bool {
        if self.is_tracing && self.dead_end.as_ref().is_none_or(|furthest| furthest.progress < self.progress) {
            self.dead_end = Some(DeadEnd { progress: self.progress, step, at });
        }
        false
    }

    #[inline]
    fn is(&self, value: &Value<'a>, entity: EntityId) -> bool {
        self.machine.layout_of(value).is_some_and(|layout| layout.is(entity))
    }

    #[inline]
    pub fn touch(&self, instance: Instance) {
        if let Some(mark) = self.touched.get(instance.index())
            && instance != self.root
            && !mark.load(Ordering::Relaxed)
        {
            mark.store(true, Ordering::Relaxed);
        }
    }

    /// Reads an attribute. A value that the check of the MIM reports is unknown here, so that it is reported once.
    #[inline]
    fn attribute(&mut self, of: &Found<'a>, access: &Access) -> Outcome<Option<Found<'a>>> {
        let layout = self.machine.layout_of(&of.value).filter(|layout| layout.is(access.entity));
        let Some((layout, index)) = layout.and_then(|layout| Some((layout, access.slot_in(layout)?))) else {
            return Ok(None);
        };
        let (slot, holder) = (&layout.slots[index], of.value.as_instance());
        holder.inspect(|&holder| self.touch(holder));
        let (value, is_unknown) = match (slot.kind, holder) {
            (AttributeKind::Explicit { is_optional }, Some(holder)) => match self.machine.view.cell(holder, index) {
                Some((chunk, cell)) => {
                    let value = self.machine.read(holder, chunk, cell, slot.ty).map_err(|failure| failure.reason())?;
                    let is_faulty = value.is_unset() && !(is_optional && matches!(chunk.value(cell), Parameter::Unset));
                    (value, is_faulty)
                }
                None => (Value::Unset, true),
            },
            _ => {
                let result = self.machine.afresh(|machine| machine.slot(&of.value, layout, index));
                let (value, taint) = result.map_err(|failure| failure.reason())?;
                (value, !taint.is_none())
            }
        };
        self.is_unknown |= is_unknown;
        let found = Found { value, holder: holder.unwrap_or(of.holder), slot: index as u32 };
        Ok(Some(found).filter(|found| !found.value.is_unset()))
    }

    /// Walks on from the members of an aggregate. Any other value is its own only member.
    fn members(&mut self, of: &Found<'a>, index: Index, rest: &'a [Step], sink: &mut Sink<'_, 'a>) -> Outcome<bool> {
        let range = |count: usize| match index {
            Index::Any => 0..count,
            Index::At(position) => (position as usize).saturating_sub(1).min(count)..(position as usize).min(count),
        };
        let mut is_found = false;
        let mut visit = |this: &mut Self, value| -> Outcome<bool> {
            this.charge(1)?;
            is_found |= this.branch(rest, Found { value, ..*of }, sink)?;
            Ok(is_found && sink.is_none())
        };
        match &of.value {
            Value::Stored(stored) => {
                let (chunk, ty) = (self.mim.chunk(stored.holder), self.machine.schema[stored.ty]);
                let cells = chunk.list(stored.list);
                self.is_unknown |= cells.is_empty() && matches!(ty.low, Bound::Fixed(1..));
                for &cell in &cells[range(cells.len())] {
                    match self.machine.read(stored.holder, chunk, cell, ty.member).map_err(|why| why.reason())? {
                        Value::Unset => {
                            self.charge(1)?;
                            self.is_unknown |= !(ty.is_optional && matches!(chunk.value(cell), Parameter::Unset));
                        }
                        value => {
                            if visit(self, value)? {
                                break;
                            }
                        }
                    }
                }
            }
            Value::Aggregate(members, _) => {
                let values = members.values();
                for value in values[range(values.len())].iter().filter(|value| !value.is_unset()) {
                    if visit(self, value.clone())? {
                        break;
                    }
                }
            }
            value if !range(1).is_empty() => _ = visit(self, value.clone())?,
            _ => {}
        }
        Ok(is_found)
    }

    fn users(&mut self, of: &Found<'a>, access: &Access, rest: &'a [Step], sink: &mut Sink<'_, 'a>) -> Outcome<bool> {
        let Some(used) = of.value.as_instance() else { return Ok(false) };
        self.is_unknown |= !self.machine.view.taint_of_users(used, Some(access.attribute)).is_none();
        let mut is_found = false;
        for user in self.machine.view.users(used, access.attribute) {
            self.charge(1)?;
            if !self.is(&Value::Instance(user), access.entity) || !self.holds_at_index(user, access, used)? {
                continue;
            }
            if self.branch(rest, Found::instance(user), sink)? {
                self.touch(user);
                is_found = true;
                if sink.is_none() {
                    break;
                }
            }
        }
        Ok(is_found)
    }

    fn holds_at_index(&mut self, user: Instance, access: &Access, used: Instance) -> Outcome<bool> {
        let Some(index @ Index::At(_)) = access.index else { return Ok(true) };
        let Some(aggregate) = self.attribute(&Found::instance(user), access)? else { return Ok(false) };
        let mut members = Values::new();
        self.members(&aggregate, index, &[], &mut Some(&mut members))?;
        Ok(members.iter().any(|member| member.value.as_instance() == Some(used)))
    }

    /// Runs a step that is made of paths.
    fn compound(&mut self, step: &'a Step, at: &Found<'a>, rest: &'a [Step], sink: &mut Sink<'_, 'a>) -> Outcome<bool> {
        let mut values = Values::new();
        let (mut is_found, is_test) = (false, rest.is_empty() && sink.is_none());
        let gather = |this: &mut Self, path, from: &Found<'a>| -> Outcome<Values<'a>> {
            let mut values = Values::new();
            this.branch(path, from.clone(), &mut Some(&mut values))?;
            Ok(values)
        };
        match &step.operation {
            // Every choice is tried, since each that holds may add a marker.
            Operation::Any(paths) if is_test => {
                for path in paths {
                    is_found |= self.branch(path, at.clone(), &mut None)?;
                }
            }
            Operation::All(paths) if is_test => {
                for path in paths {
                    if !self.branch(path, at.clone(), &mut None)? {
                        return Ok(false);
                    }
                }
                is_found = true;
            }
            Operation::Any(paths) | Operation::All(paths) => {
                for path in paths {
                    let more = gather(self, path, at)?;
                    if more.is_empty() && matches!(step.operation, Operation::All(_)) {
                        return Ok(false);
                    }
                    self.charge(values.len())?;
                    unite(&mut values, more);
                }
            }
            Operation::Repeat(path) => {
                let (mut seen, mut next) = (hashbrown::HashSet::new(), 0);
                seen.insert(Key(at.value.clone()));
                values.push(at.clone());
                while let Some(from) = values.get(next).cloned() {
                    let more = gather(self, path, &from)?;
                    values.extend(more.into_iter().filter(|found| seen.insert(Key(found.value.clone()))));
                    next += 1;
                }
            }
            Operation::Join(paths) => {
                let mut joined = None::<String>;
                for path in paths {
                    if let Some(text) = gather(self, path, at)?.iter().find_map(|found| text_of(&found.value)) {
                        self.charge(text.len())?;
                        joined.get_or_insert_default().push_str(&text);
                    }
                }
                values.extend(joined.map(|text| at.replaced(Value::text(text))));
            }
            _ => {}
        }
        // The steps that follow lie further along than any inside this one.
        let progress = self.progress;
        self.progress += self.dead_end.as_ref().filter(|_| !values.is_empty()).map_or(0, |end| end.progress);
        for found in values {
            is_found |= self.branch(rest, found, sink)?;
            if is_found && sink.is_none() {
                break;
            }
        }
        self.progress = progress;
        Ok(is_found)
    }

    #[inline]
    fn meets(&mut self, path: &'a [Step], is_negated: bool, at: &Found<'a>) -> Outcome<bool> {
        let met_unmapped = self.met_unmapped;
        // A test on the root is not cached, since it may add markers.
        let answer = match at.value.as_instance().filter(|&instance| instance != self.root) {
            Some(instance) => self.cached(Question::Meets(path.as_ptr().addr()), instance, |this| this.test(path, at)),
            None => self.test(path, at),
        }?;
        if is_negated {
            self.met_unmapped = met_unmapped;
        }
        self.is_unknown |= answer == Answer::Unknown;
        Ok(answer == if is_negated { Answer::No } else { Answer::Yes })
    }

    /// Keeps the answers that were costly, so that an instance which many paths pass through is examined once.
    #[inline]
    fn cached(
        &mut self,
        question: Question,
        instance: Instance,
        work: impl FnOnce(&mut Self) -> Outcome<Answer>,
    ) -> Outcome<Answer> {
        if let Some(&(answer, met_unmapped)) = self.cache.get(&(question, instance)) {
            self.met_unmapped |= met_unmapped;
            return Ok(answer);
        }
        let (steps, skipped, outer) = (self.steps_left, self.skipped_tests, std::mem::take(&mut self.met_unmapped));
        let answer = work(self)?;
        if steps - self.steps_left >= WORTH_CACHING && skipped == self.skipped_tests {
            self.cache.insert((question, instance), (answer, self.met_unmapped));
        }
        self.met_unmapped |= outer;
        Ok(answer)
    }

    pub fn is_recognized(&mut self, instance: Instance, entity: EntityId) -> Outcome<bool> {
        let answer = match self.classes {
            Some(classes) => classes.of(instance).answer(entity),
            None if let Some(answer) = self.matched.answer(&self.input.plan, instance, entity) => answer,
            None => self.cached(Question::IsRecognized(entity), instance, |this| this.recognize(instance, entity))?,
        };
        self.is_unknown |= answer == Answer::Unknown;
        self.met_unmapped |= answer == Answer::No && !self.input.plan.mapped.contains(entity.0);
        Ok(answer == Answer::Yes)
    }

    /// Tests the roots of an entity and of its subtypes.
    fn recognize(&mut self, instance: Instance, entity: EntityId) -> Outcome<Answer> {
        let (plan, markers, mut result) = (&self.input.plan, self.markers, Answer::No);
        if self.depth as u64 > self.input.limits.recursion {
            return Err(exceeded("recursion", self.input.limits.recursion).into());
        }
        for &index in &plan.roots_by_shape[self.mim.shape_id(instance)] {
            let root = &plan.roots[index as usize];
            if !plan.arm.schema.is_subtype(root.entity, entity) {
                continue;
            }
            let test = (index, instance);
            if root.tests_roots && (self.outermost_test == Some(test) || !self.open_tests.insert(test)) {
                // A subtype's root may ask for its supertype, and must not count as its own answer.
                if root.entity != entity {
                    self.skipped_tests += 1;
                    continue;
                }
                let (name, entity) = (self.mim.name(instance), plan.arm.entity_name(entity));
                return Err(self.out_of_steps(&format!("whether #{name} is a {entity} depends on itself, so ")));
            }
            self.depth += 1;
            let answer = at_depth(self.depth, || self.test(&root.path, &Found::instance(instance)))?;
            self.depth -= 1;
            if root.tests_roots {
                self.open_tests.remove(&test);
            }
            self.markers = markers;
            match answer {
                Answer::Yes => return Ok(answer),
                Answer::Unknown => result = answer,
                Answer::No => {}
            }
        }
        Ok(result)
    }

    /// Returns whether a type of the ARM is an aggregate of aggregates.
    pub fn is_nested(&self, ty: Type) -> bool {
        let arm = &self.input.plan.arm;
        matches!(arm.base(ty), Base::Plain(Type::Aggregate(id))
            if matches!(arm.base(arm.schema[id].member), Base::Plain(Type::Aggregate(_))))
    }
}

/// Returns whether a step that meets an aggregate applies to each of its members.
#[inline]
fn takes_members(operation: &Operation) -> bool {
    use Operation::{Attribute, Equals, Is, MappingOf, Users};
    matches!(operation, Is(_) | Attribute(_) | Users(_) | Equals(_) | MappingOf(_))
}

/// An aggregate of a defined type stays whole unless it is indexed, since the next step may ask for that type.
#[inline]
fn is_opened(aggregate: &Found<'_>, access: &Access) -> bool {
    access.index.is_some() || aggregate.value.tag().get().is_none()
}
