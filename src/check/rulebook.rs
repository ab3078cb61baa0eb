//! The selected rules of a schema, under their names, and which of them apply to what.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::intrinsic::InstanceCheck;
use super::screen::{InverseScreen, ValueScreen};
use super::{Task, subtype};
use crate::diagnostic::{Code, Selection, Severity};
use crate::eval::{DirectRule, Program};
use crate::express::ast::{ExpressionKind, Logical, Name};
use crate::express::remark_above;
use crate::model::{Dictionary, Known, Population, lazy_table};
use crate::schema::{
    AlgorithmId, AttributeId, AttributeKind, Bound, ConstraintId, EntityId, ExpressionId, Item, Schema, ScopeId, Type,
    TypeId, WhereRule,
};
use crate::source::{Location, Span};

#[derive(Debug)]
pub struct Rulebook {
    pub program: Program,
    pub selection: Selection,
    /// The findings of its global rules have this severity. Only the pack that is always on gives warnings.
    pub severity: Severity,
    /// An overlay adds global rules and subtype constraints; all else is the governing schema's business.
    pub(super) is_governing: bool,
    /// Its rules read the values of an instance that has too few or too many of them.
    pub(super) reads_by_position: bool,
    /// It runs the WHERE rules of entities, as that of a governing schema does.
    has_where_rules: bool,
    entity_rules: Vec<OnceLock<Vec<Arc<Rule>>>>,
    type_rules: Vec<OnceLock<Vec<Arc<Rule>>>>,
    constraints: FxHashMap<EntityId, Vec<ConstraintId>>,
    checks: Vec<Arc<InstanceCheck>>,
    /// This index is built at the first finding, and then serves every file of the run.
    by_name: OnceLock<FxHashMap<Arc<str>, Rule>>,
}

/// Anything that a finding can name as its rule.
#[derive(Debug)]
pub struct Rule {
    pub code: Code,
    pub name: Arc<str>,
    pub scope: ScopeId,
    pub span: Span,
    pub text: Text,
    shown: OnceLock<(Arc<Location>, Option<String>)>,
    direct: OnceLock<Option<Box<DirectRule>>>,
}

/// What is run for a rule.
#[derive(Clone, Copy, Debug)]
pub enum Text {
    Expression(ExpressionId),
    Clause(AlgorithmId),
    Declaration,
}

/// What to check on each instance of one shape.
pub(super) struct Plan {
    pub where_rules: Vec<Arc<Rule>>,
    pub inverses: Vec<(AttributeId, Rule, Option<InverseScreen>)>,
    /// There is one for each stored slot, or none at all.
    pub values: Vec<ValueScreen>,
    pub subtype_faults: Vec<subtype::Fault>,
    pub checks: Vec<Arc<InstanceCheck>>,
}

impl Rule {
    fn new(code: Code, name: String, scope: ScopeId, span: Span, text: Text) -> Self {
        Self { code, name: name.into(), scope, span, text, shown: OnceLock::new(), direct: OnceLock::new() }
    }

    /// Returns the form of a WHERE rule that needs no machine, if it has one.
    #[inline]
    pub(super) fn direct(&self, program: &Program) -> Option<&DirectRule> {
        let Text::Expression(id) = self.text else { return None };
        self.direct.get_or_init(|| DirectRule::new(program, id).map(Box::new)).as_deref()
    }

    /// A rule without a label goes by its position in its clause.
    fn labelled(
        schema: &Schema,
        code: Code,
        owner: Item,
        (position, label, span): (usize, Option<Name>, Span),
        text: Text,
    ) -> Self {
        let (scope, owner, _) = schema.declaration(owner);
        let source = schema.source(scope);
        let label = label.map_or_else(|| (position + 1).to_string().into(), |label| source.text(label.span));
        Self::new(code, format!("{}.{label}", source.text(owner.span)), scope, span, text)
    }

    fn domain<'s>(schema: &'s Schema, owner: Item, rules: &'s [WhereRule]) -> impl Iterator<Item = Self> + 's {
        rules.iter().enumerate().map(move |(position, rule)| {
            Self::labelled(
                schema,
                Code::Where,
                owner,
                (position, rule.label, rule.span),
                Text::Expression(rule.expression),
            )
        })
    }

    pub(super) fn unique(schema: &Schema, entity: EntityId, position: usize) -> Self {
        let rule = &schema[entity].unique_rules[position];
        Self::labelled(schema, Code::Unique, Item::Entity(entity), (position, rule.label, rule.span), Text::Declaration)
    }

    fn inverse(schema: &Schema, id: AttributeId) -> Self {
        let attribute = &schema[id];
        Self::labelled(
            schema,
            Code::Inverse,
            Item::Entity(attribute.entity),
            (0, Some(attribute.name), attribute.span),
            Text::Declaration,
        )
    }

    pub(super) fn constraint(schema: &Schema, id: ConstraintId) -> Self {
        let constraint = &schema[id];
        let name = schema.source(constraint.scope).text(constraint.name.span).into_owned();
        Self::new(Code::Subtype, name, constraint.scope, constraint.span, Text::Declaration)
    }

    pub fn clauses(schema: &Schema, id: AlgorithmId) -> impl Iterator<Item = Self> + '_ {
        schema[id].syntax.where_rules.iter().enumerate().map(move |(position, rule)| {
            let code = schema.check_in(schema[id].scope, &rule.expression).map_or(Code::Global, |(_, code)| code);
            Self::labelled(schema, code, Item::Algorithm(id), (position, rule.label, rule.span), Text::Clause(id))
        })
    }

    pub(super) fn is_corrected(&self, schema: &Schema) -> bool {
        schema.source(self.scope).is_patched(self.span)
    }

    /// Returns the text of the clause that runs.
    pub fn clause<'s>(&self, schema: &'s Schema) -> Cow<'s, str> {
        schema.source(self.scope).text(self.span)
    }

    /// Gives the rule's place and its message.
    pub fn shown(&self, schema: &Schema) -> &(Arc<Location>, Option<String>) {
        self.shown.get_or_init(|| (Arc::new(schema.source(self.scope).locate(self.span)), self.remark(schema).0))
    }

    /// Returns what the rule's remark says to change, where that is not part of its message.
    pub fn remedy(&self, schema: &Schema) -> Option<String> {
        self.remark(schema).1
    }

    /// Only our own and the user's rules have a message, which is the remark above the rule or above its RULE. On a plain
    /// condition of a pack, the message is the remark's first sentence, and the rest is the remedy.
    fn remark(&self, schema: &Schema) -> (Option<String>, Option<String>) {
        let (source, module) = (schema.source(self.scope), &schema[schema[self.scope].module]);
        if !module.is_overlay && !module.origin.is_built_in {
            return (None, None);
        }
        let own = remark_above(source, self.span.start);
        let Text::Clause(id) = self.text else { return (own, None) };
        let remark = own.or_else(|| remark_above(source, schema[id].syntax.span.start));
        let clause = schema[id].syntax.where_rules.iter().find(|clause| clause.span == self.span);
        let is_plain = clause.is_some_and(|clause| schema.check_in(schema[id].scope, &clause.expression).is_none());
        let is_split = is_plain && module.is_overlay && module.origin.is_built_in;
        match remark.as_deref().filter(|_| is_split).and_then(|remark| remark.split_once(". ")) {
            Some((message, remedy)) => (Some(format!("{message}.")), Some(remedy.to_owned())),
            None => (remark, None),
        }
    }
}

/// Lists every rule that is in force under a governing schema or, under an overlay, that the overlay declares.
pub fn rules_of(schema: &Schema) -> Vec<Rule> {
    let is_overlay = schema[schema.root].is_overlay;
    let own = |id: &AlgorithmId| schema.is_own(schema[*id].scope) && !schema.rules_in_force.contains(id);
    let dormant = (0..schema.algorithms.len() as u32).map(AlgorithmId).filter(|id| is_overlay && own(id));
    let mut rules: Vec<_> =
        schema.rules_in_force.iter().copied().chain(dormant).flat_map(|id| Rule::clauses(schema, id)).collect();
    rules.extend(schema.constraints_in_force.iter().map(|&id| Rule::constraint(schema, id)));
    if is_overlay {
        return rules;
    }
    for (entity, id) in schema.entities.iter().zip((0..).map(EntityId)) {
        rules.extend(Rule::domain(schema, Item::Entity(id), &entity.where_rules));
        rules.extend((0..entity.unique_rules.len()).map(|position| Rule::unique(schema, id, position)));
        let inverses = entity.attributes.iter().filter(|&&id| matches!(schema[id].kind, AttributeKind::Inverse(_)));
        rules.extend(inverses.map(|&id| Rule::inverse(schema, id)));
    }
    for (declaration, id) in schema.types.iter().zip((0..).map(TypeId)) {
        rules.extend(Rule::domain(schema, Item::Type(id), &declaration.where_rules));
    }
    rules
}

impl Rulebook {
    pub fn new(dictionary: Arc<Dictionary>, is_optimized: bool, selection: Selection, severity: Severity) -> Self {
        let schema = &dictionary.schema;
        let is_governing = !schema[schema.root].is_overlay;
        let mut constraints: FxHashMap<EntityId, Vec<ConstraintId>> = FxHashMap::default();
        for &id in &schema.constraints_in_force {
            constraints.entry(schema[id].entity).or_default().push(id);
        }
        let checks_in = |&id: &AlgorithmId| {
            let clauses = Rule::clauses(schema, id).enumerate();
            let selected = clauses.filter(|(_, rule)| selection.includes(rule.code, Some(&rule.name)));
            selected.filter_map(move |(position, rule)| InstanceCheck::of(schema, id, position, rule).map(Arc::new))
        };
        Self {
            checks: schema.rules_in_force.iter().filter(|_| !is_governing).flat_map(checks_in).collect(),
            entity_rules: lazy_table(if is_governing { schema.entities.len() } else { 0 }),
            type_rules: lazy_table(if is_governing { schema.types.len() } else { 0 }),
            reads_by_position: !is_governing && is_switched_on(schema, "reads_by_position"),
            program: Program::new(dictionary, is_optimized),
            selection,
            severity,
            is_governing,
            has_where_rules: is_governing,
            constraints,
            by_name: OnceLock::new(),
        }
    }

    /// Leaves out all but global rules and the WHERE rules of entities, so that a few of those can be run cheaply.
    pub fn rules_only(self) -> Self {
        Self { is_governing: false, constraints: FxHashMap::default(), ..self }
    }

    pub fn schema(&self) -> &Schema {
        self.program.schema()
    }

    /// The name must be spelled as in a finding.
    pub fn rule_named(&self, name: &str) -> Option<&Rule> {
        let index = || rules_of(self.schema()).into_iter().map(|rule| (Arc::clone(&rule.name), rule)).collect();
        self.by_name.get_or_init(index).get(name)
    }

    pub(super) fn includes(&self, rule: &Rule) -> bool {
        self.selection.includes(rule.code, Some(&rule.name))
    }

    /// Tells whether a clause of a global rule is run on each instance, rather than as a whole.
    pub(super) fn runs_on_each(&self, clause: &Rule) -> bool {
        self.checks.iter().any(|check| (check.rule.scope, check.rule.span) == (clause.scope, clause.span))
    }

    fn selected(&self, owner: Item, rules: &[WhereRule]) -> Vec<Arc<Rule>> {
        Rule::domain(self.schema(), owner, rules).filter(|rule| self.includes(rule)).map(Arc::new).collect()
    }

    #[inline]
    pub(super) fn type_rules(&self, id: TypeId) -> &[Arc<Rule>] {
        self.type_rules[id.index()].get_or_init(|| self.selected(Item::Type(id), &self.schema()[id].where_rules))
    }

    /// A shape has no plan if this rulebook asks nothing of its instances one by one.
    pub(super) fn plan(&self, known: &Known) -> Option<Plan> {
        let (schema, layout) = (self.schema(), &known.layout);
        let constraints = layout.entities.iter().filter_map(|entity| self.constraints.get(entity)).flatten().copied();
        let subtype_faults = subtype::faults(self, known, constraints);
        let rules_of = |&id: &EntityId| {
            self.entity_rules[id.index()].get_or_init(|| self.selected(Item::Entity(id), &schema[id].where_rules))
        };
        let entities = layout.entities.iter().filter(|_| self.has_where_rules);
        let where_rules: Vec<_> = entities.flat_map(rules_of).cloned().collect();
        if !self.is_governing {
            let checks: Vec<_> = self.checks.iter().filter(|check| layout.is(check.entity)).cloned().collect();
            let is_idle = subtype_faults.is_empty() && where_rules.is_empty() && checks.is_empty();
            let (inverses, values) = (Vec::new(), Vec::new());
            return (!is_idle).then_some(Plan { where_rules, inverses, values, subtype_faults, checks });
        }
        let declarations = layout.slots[layout.stored..].iter().flat_map(|slot| slot.declarations.iter().copied());
        let Program { dictionary, is_optimized, .. } = &self.program;
        let inverse = |id| (id, Rule::inverse(schema, id), InverseScreen::new(schema, id).filter(|_| *is_optimized));
        let inverses = declarations.filter(|&id| is_binding_inverse(schema, id)).map(inverse);
        Some(Plan {
            where_rules,
            inverses: inverses.filter(|(_, rule, _)| self.includes(rule)).collect(),
            values: if *is_optimized { ValueScreen::of_slots(dictionary, known) } else { Vec::new() },
            subtype_faults,
            checks: Vec::new(),
        })
    }

    /// The tasks over the whole file come first, so that no thread is left with a long one at the end.
    pub(super) fn tasks(&self, population: &Population, plans: &[Option<Plan>]) -> Vec<Task> {
        let schema = self.schema();
        let mut tasks: Vec<Task> = schema.rules_in_force.iter().copied().map(Task::Global).collect();
        if self.is_governing {
            let mut seen = FxHashSet::default();
            let entities = population.layouts().flat_map(|layout| &layout.entities);
            let mut entities: Vec<_> =
                entities.filter(|&&id| !schema[id].unique_rules.is_empty() && seen.insert(id)).collect();
            entities.sort_unstable();
            for &id in entities {
                tasks.extend((0..schema[id].unique_rules.len()).map(|position| Task::Unique(id, position)));
            }
        }
        if self.is_governing || plans.iter().any(Option::is_some) {
            tasks.extend((0..population.chunk_count()).map(Task::Chunk));
        }
        tasks
    }
}

/// Tells whether a rules file has a constant of this name that is written, or set by the settings, as TRUE.
fn is_switched_on(schema: &Schema, name: &str) -> bool {
    let mut own = schema.constants.iter().filter(|constant| constant.scope == schema[schema.root].scope);
    own.any(|constant| {
        constant.name.symbol.as_str() == name
            && matches!(schema[constant.value].syntax.kind, ExpressionKind::Logical(Logical::True))
    })
}

/// Tells whether an attribute is an inverse that some number of users would break.
fn is_binding_inverse(schema: &Schema, id: AttributeId) -> bool {
    let is_open = matches!(schema[id].ty, Type::Aggregate(ty) if (schema[ty].low, schema[ty].high) == (Bound::Fixed(0), Bound::Open));
    matches!(schema[id].kind, AttributeKind::Inverse(_)) && !is_open
}
