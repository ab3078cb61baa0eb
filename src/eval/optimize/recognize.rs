//! Recognises functions that walk a graph one path at a time, which takes exponential or quadratic time as written.
//!
//! A function is run on symbols, and its result must be proved equal to the definition of a native form. Its name and
//! its wording play no part.

use super::logic::{Formula, Symbol, Term};
use super::prover::Prover;
use super::signature::{Signature, signature};
use super::symbolic::{Executor, Mentions, Value};
use crate::eval::ir::{Coercion, Role, Routine};
use crate::eval::native::{Ascent, Climb, Mapping, Native};
use crate::eval::value::Name;
use crate::express::ast::AggregateKind;
use crate::model::Dictionary;
use crate::schema::{AlgorithmId, AttributeId, AttributeKind, EntityId, Schema, Type};

/// These forms look for a cycle one level at a time, as the built-in schemas do. They count, so they are known by their text.
const ACYCLIC_BY_LEVELS: &[&str] = &[
    ",Set ,,Set v2=(of())Set v3=(of())Set v4=(of())v5=(0)Set v2=(of(key0(v0)))while(Greater(size(v2),0)){\
     v4+=(v2)v5+=(1)if(or(Greater(size(Multiply(v2,v1)),0),Greater(v5,size(v4)))){return(False)}Set v3=(of())\
     for v2{Bag v6=(role0(*v2))for v6{if(exists(key0(*v6))){v3+=(key0(*v6))}}}Set v2=(v3)}return(True)",
    ",,Set v1=(of(key0(v0)))Set v2=(of(key0(v0)))v3=(0)while(Greater(size(v1),0)){\
     if(GreaterOrEqual(v3,size(v2))){return(False)}Set v4=(of())for v1{Bag v5=(role0(*v1))\
     for v5{if(exists(key0(*v5))){v4+=(of(key0(*v5)))}}}Set v1=(v4)v2+=(v4)v3+=(1)}return(True)",
    ",,Set v1=(of(key0(v0)))Set v2=(of(key0(v0)))v3=(0)while(Greater(size(v1),0)){\
     if(GreaterOrEqual(v3,size(v2))){return(False)}Set v4=(of())for v1{Bag v5=(query v6(role0(*v1),is0 v6))\
     for v5{if(exists(key0(*v5))){v4+=(of(key0(*v5)))}}}Set v1=(v4)v2+=(v4)v3+=(1)}return(True)",
];

pub fn native(dictionary: &Dictionary, id: AlgorithmId, routine: &Routine) -> Option<Native> {
    if !routine.is_memoised || routine.is_enclosing {
        return None;
    }
    let helper = |helper, routine: &Routine| by_meaning(dictionary, helper, routine, &|_, _| None);
    by_levels(routine).or_else(|| by_meaning(dictionary, id, routine, &helper))
}

fn by_levels(routine: &Routine) -> Option<Native> {
    let Signature { text, keys, roles, filters } = signature(routine)?;
    let entity = match filters.concat()[..] {
        [] if filters.is_empty() => None,
        [entity] => Some(entity),
        _ => return None,
    };
    let (&[parent], &[child]) = (keys.as_slice(), roles.as_slice()) else { return None };
    ACYCLIC_BY_LEVELS.contains(&text.as_str()).then_some(Native::Acyclic { parent, child, entity })
}

fn by_meaning(
    dictionary: &Dictionary,
    function: AlgorithmId,
    routine: &Routine,
    helper: &dyn Fn(AlgorithmId, &Routine) -> Option<Native>,
) -> Option<Native> {
    let is_aggregate = |coercion: &Coercion| matches!(coercion, Coercion::Aggregate(_));
    let returns_set = matches!(&routine.result, Coercion::Aggregate(result) if result.kind == AggregateKind::Set);
    let parameters: Vec<_> = routine.parameters.iter().map(is_aggregate).collect();
    let (shape, attributes_exist): (fn(&mut Candidate<'_>) -> Option<Native>, _) = match (returns_set, &parameters[..])
    {
        (true, [true]) => (distinct, false),
        (true, [false]) => (found, false),
        (true, [false, true]) => (above, false),
        (false, [false, false]) => (reaches, true),
        (false, [false, true] | [false, true, false]) => (acyclic, false),
        (false, [true, true]) => (unnested, true),
        _ => return None,
    };
    let (prover, mentions) = Default::default();
    let mut executor =
        Executor { dictionary, prover, mentions, function, returns_set, attributes_exist, helper, depth: 0 };
    let result = executor.result(routine)?;
    let Executor { prover, mentions, .. } = executor;
    // A function of an instance that tests no type and calls no ascent climbs through nothing, so it is fast as written.
    let is_flat = mentions.types.is_empty() && mentions.helpers.is_empty();
    if is_flat && (parameters == [false, false] || (returns_set && !parameters[0])) {
        return None;
    }
    let parameters = (0..parameters.len() as u32).map(|position| Symbol::Parameter(position).of([])).collect();
    shape(&mut Candidate {
        schema: &dictionary.schema,
        itself: Symbol::Call(function),
        parameters,
        result,
        mentions,
        prover,
    })
}

/// A function whose result is to be compared with a definition.
struct Candidate<'a> {
    schema: &'a Schema,
    itself: Symbol,
    parameters: Vec<Term>,
    result: Value,
    mentions: Mentions,
    prover: Prover,
}

impl Candidate<'_> {
    fn returns_set(&mut self, has: impl FnOnce(&mut Prover, &Term) -> Formula) -> bool {
        let Value::Many(result) = &self.result else { return false };
        let member = Term::Variable(self.prover.fresh());
        let definition = has(&mut self.prover, &member);
        result.is_sure && self.prover.are_equivalent(&result.members.contains(&member), &definition)
    }

    fn is_true_when(&mut self, definition: &Formula) -> bool {
        let Value::Truth(yes, no) = &self.result else { return false };
        self.prover.are_equivalent(yes, definition)
            && (yes.negated() == *no || self.prover.are_equivalent(no, &definition.negated()))
    }
}

fn has_type(item: &Term, names: &[Name]) -> Formula {
    Formula::any(names.iter().map(|&name| Symbol::HasType(name).holds([item])))
}

fn users_through(prover: &mut Prover, item: &Term, through: &[Name]) -> Term {
    prover.set(|user| Symbol::Users(Role::Any).of([item]).contains(user).and(&has_type(user, through)))
}

fn as_set(prover: &mut Prover, aggregate: &Term) -> Term {
    prover.set(|member| aggregate.contains(member))
}

fn with(prover: &mut Prover, set: &Term, added: &Term) -> Term {
    prover.set(|member| set.contains(member).or(&Symbol::Same.holds([member, added])))
}

fn distinct(function: &mut Candidate<'_>) -> Option<Native> {
    let bag = function.parameters[0].clone();
    let is_ordered = matches!(&function.result, Value::Many(result) if result.is_ordered);
    (is_ordered && function.returns_set(|_, member| bag.contains(member))).then_some(Native::Distinct)
}

fn above(function: &mut Candidate<'_>) -> Option<Native> {
    let (itself, through) = (function.itself, function.mentions.types.clone());
    let (item, barred) = (function.parameters[0].clone(), function.parameters[1].clone());
    let prover = &mut function.prover;
    let (users, checked) = (users_through(prover, &item, &through), with(prover, &barred, &item));
    let (variable, own) = (prover.fresh(), as_set(prover, &Symbol::Own.of([])));
    let user = Term::Variable(variable);
    let for_some = |among: &Term, holds: Formula| Formula::for_some(variable, among.contains(&user).and(&holds));

    // The search may bar only its own path, or also all that it has found. Both find the same.
    let growth = prover.set(|member| own.contains(&user).negated().and(&itself.of([&user, &own]).contains(member)));
    let eager = prover.set(|member| {
        let found = Symbol::Same.holds([member, &user]).and(&own.contains(&user).negated());
        growth.contains(member).or(&found)
    });
    let mut bars = vec![checked.clone()];
    for (growth, is_ordered) in [(&growth, true), (&growth, false), (&eager, true)] {
        bars.push(as_set(prover, &Term::before(variable, &users, &checked, growth.clone(), is_ordered)));
    }
    let is_complete = bars.iter().any(|bar| {
        function.returns_set(|_, member| {
            let is_found = Symbol::Same.holds([member, &user]).or(&itself.of([&user, bar]).contains(member));
            for_some(&users, bar.contains(&user).negated().and(&is_found))
        })
    });
    let is_pruned = !is_complete
        && function.returns_set(|prover, member| {
            let waiting = prover.set(|other| users.contains(other).and(&checked.contains(other).negated()));
            let mut found = |checked: &Term| {
                let is_sibling =
                    |other: &Term| waiting.contains(other).and(&Symbol::Same.holds([other, &user]).negated());
                itself.of([&user, &prover.set(|other| checked.contains(other).or(&is_sibling(other)))])
            };
            let from_own = found(&own);
            let growth = with(prover, &from_own, &user);
            let before = Term::before(variable, &waiting, &checked, growth, true);
            let from_before = from_own.replace(&Symbol::Own.of([]), &before);
            let is_found = users.contains(member).or(&for_some(&waiting, from_before.contains(member)));
            barred.contains(&item).negated().and(&is_found)
        });
    (is_complete || is_pruned).then_some(Native::Above(Ascent { through, is_pruned }))
}

fn found(function: &mut Candidate<'_>) -> Option<Native> {
    let (&[role], itself) = (function.mentions.roles.as_slice(), function.itself) else { return None };
    let item = function.parameters[0].clone();
    let holds = |item: &Term, holder: &Term| Symbol::Users(role).of([item]).contains(holder);
    let (helper, Ascent { through, is_pruned }) = match function.mentions.helpers.as_slice() {
        [(helper, Native::Above(ascent))] => (Some(*helper), ascent.clone()),
        _ => (None, Ascent { through: function.mentions.types.clone(), is_pruned: false }),
    };
    let is_match = function.returns_set(|prover, holder| {
        holds(&item, holder).or(&match helper {
            Some(helper) => {
                let above = Symbol::Call(helper).of([&item, &prover.set(|_| Formula::FALSE)]);
                prover.some(&above, |_, user| holds(user, holder))
            }
            None => {
                let users = users_through(prover, &item, &through);
                prover.some(&users, |_, user| itself.of([user]).contains(holder))
            }
        })
    });
    is_match.then_some(match is_pruned {
        true => Native::FoundAbove(Ascent { through, is_pruned }, role),
        false => Native::Found(Climb { through, role, then: None }),
    })
}

fn reaches(function: &mut Candidate<'_>) -> Option<Native> {
    let Candidate { itself, parameters, mentions, prover, .. } = function;
    let (&[key], &[role], [item, wanted]) = (&mentions.keys[..], &mentions.roles[..], &parameters[..]) else {
        return None;
    };
    let inverse = key.original.filter(|_| key.group.is_none())?;
    let climb = Climb { through: mentions.types.clone(), role, then: Some(inverted(function.schema, inverse)?) };
    let is_held =
        prover.some(&Symbol::Users(role).of([item]), |_, holder| Symbol::Attribute(0).of([wanted]).contains(holder));
    let users = users_through(prover, item, &climb.through);
    let definition = is_held.or(&prover.some(&users, |_, user| itself.holds([user, wanted])));
    function.is_true_when(&definition).then_some(Native::Reaches(climb, inverse))
}

fn acyclic(function: &mut Candidate<'_>) -> Option<Native> {
    let Candidate { itself, parameters, mentions, prover, .. } = function;
    let (&[parent], &[child]) = (&mentions.keys[..], &mentions.roles[..]) else { return None };
    let (entity, name) = match (&mentions.types[..], parameters.get(2)) {
        ([], name) => (None, name),
        (&[entity], None) => (Some(entity), None),
        _ => return None,
    };
    let node = Symbol::Attribute(0).of([&parameters[0]]);
    let relatives = with(prover, &parameters[1], &node);
    let fails_above = prover.some(&Symbol::Users(child).of([&node]), |_, relation| match name {
        Some(name) => {
            Symbol::NamesType.holds([name, relation]).and(&itself.holds([relation, &relatives, name]).negated())
        }
        None => {
            let counts = entity.map_or(Formula::TRUE, |entity| has_type(relation, &[entity]));
            counts.and(&itself.holds([relation, &relatives]).negated())
        }
    });
    let fails = Symbol::Exists.holds([&node]).and(&parameters[1].contains(&node)).or(&fails_above);
    function.is_true_when(&fails.negated()).then_some(Native::Acyclic { parent, child, entity })
}

fn unnested(function: &mut Candidate<'_>) -> Option<Native> {
    let &[source, collection, items] = function.mentions.keys.as_slice() else { return None };
    let (itself, types) = (function.itself, function.mentions.types.clone());
    let (outer, members) = (function.parameters[0].clone(), function.parameters[1].clone());
    types.iter().find_map(|&mapped| {
        let through: Vec<_> = types.iter().copied().filter(|&name| name != mapped).collect();
        let fails = function.prover.some(&members, |prover, item| {
            let inner = Symbol::Attribute(1).of([&Symbol::Attribute(0).of([item])]);
            let onward =
                itself.holds([&with(prover, &outer, &inner), &as_set(prover, &Symbol::Attribute(2).of([&inner]))]);
            let upward = itself.holds([&as_set(prover, &outer), &users_through(prover, item, &through)]);
            let is_mapped = has_type(item, &[mapped]);
            is_mapped.and(&outer.contains(&inner).or(&onward.negated())).or(&is_mapped.or(&upward).negated())
        });
        let mapping = Mapping { mapped: vec![mapped], through, source, collection, items };
        function.is_true_when(&fails.negated()).then_some(Native::Unnested(mapping))
    })
}

/// Returns the entity and attribute of an inverse SET or BAG.
fn inverted(schema: &Schema, inverse: AttributeId) -> Option<(EntityId, AttributeId)> {
    match (schema[inverse].kind, schema[inverse].ty) {
        (AttributeKind::Inverse(users), Type::Aggregate(_)) => users,
        _ => None,
    }
}
