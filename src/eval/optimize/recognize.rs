//! Recognises functions that walk a graph one path at a time, which takes exponential or quadratic time as written.
//!
//! A function is known by its whole body, never by its name: one that differs in any statement runs as written.

use super::signature::{Signature, signature};
use crate::eval::compile;
use crate::eval::ir::Routine;
use crate::eval::native::{Climb, Mapping, Native};
use crate::model::Dictionary;
use crate::schema::{AlgorithmId, AttributeId, AttributeKind, EntityId, Schema, Type};

const DISTINCT: &[&str] = &["Bag ,Set ,Set v1=(of())for v0{v1+=(*v0)}return(v1)"];

const ABOVE: &[&str] = &[
    ",Set ,Set ,Set v2=(of())Set v3=(Add(v1,v0))Set v4=(query v5(distinct(users(v0)),is0 v5))\
     for v4{if(not(in(*v4,v3))){v2+=(*v4,self(*v4,v3))}}return(v2)",
    ",Set ,Set ,Set v2=(of())Set v3=(Add(v1,v0))Set v4=(query v5(distinct(users(v0)),is0 v5))\
     for v4{if(not(in(*v4,v3))){Set v6=(self(*v4,v3))v3+=(v6)v2+=(*v4,v6)}}return(v2)",
];

const FOUND: &[&str] = &[",Set ,Set v1=(of())Bag v2=(role0(v0))for v2{v1+=(*v2)}Set v3=(helper0(v0,of()))\
     for v3{Bag v2=(role0(*v3))for v2{v1+=(*v2)}}return(v1)"];

const REACHES: &[&str] = &[",,,if(Greater(size(Multiply(role0(v0),key0(v1))),0)){return(True)}\
     Bag v2=(query v3(users(v0),is0 v3))for v2{if(self(*v2,v1)){return(True)}}return(False)"];

const ACYCLIC: &[&str] = &[
    ",Set ,,,if(in(key0(v0),v1)){return(False)}Set v3=(query v4(distinct(role0(key0(v0))),in(v2,typeof(v4))))\
     for v3{if(not(self(*v3,Add(v1,key0(v0)),v2))){return(False)}}return(True)",
    ",Set ,,for v1{if(Same(key0(v0),*v1)){return(False)}}Set v2=(distinct(role0(key0(v0))))\
     Set v3=(Add(v1,key0(v0)))for v2{if(not(self(*v2,v3))){return(False)}}return(True)",
];

/// These forms do the same one level at a time, as the built-in schemas do.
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

const UNNESTED: &[&str] = &["Set ,Set ,,Set v2=(query v3(v1,is0 v3))for v2{if(in(key0(key1(*v2)),v0)){return(False)}\
     if(not(self(Add(v0,key0(key1(*v2))),key2(key0(key1(*v2)))))){return(False)}}Set v2=(Subtract(v1,v2))\
     for v2{Set v4=(query v5(distinct(users(*v2)),is1 v5))if(not(self(v0,v4))){return(False)}}return(True)"];

pub fn native(dictionary: &Dictionary, id: AlgorithmId, routine: &Routine) -> Option<Native> {
    recognize(dictionary, id, routine, 2)
}

/// `levels` is how deep the helpers of a known form go.
fn recognize(dictionary: &Dictionary, id: AlgorithmId, routine: &Routine, levels: u8) -> Option<Native> {
    if !routine.is_memoised || routine.is_enclosing {
        return None;
    }
    let helper = |helper| {
        let levels = levels.checked_sub(1)?;
        recognize(dictionary, helper, &compile::routine(dictionary, helper), levels)
    };
    let Signature { text, keys, roles, mut filters, helpers } = signature(id, routine, &helper)?;
    let is = |forms: &[&str]| forms.contains(&text.as_str());
    match (keys.as_slice(), roles.as_slice(), filters.pop(), helpers.as_slice()) {
        _ if is(DISTINCT) => Some(Native::Distinct),
        (_, _, Some(through), _) if is(ABOVE) => Some(Native::Above(through)),
        (_, &[role], _, [Native::Above(through)]) if is(FOUND) => {
            Some(Native::Found(Climb { through: through.clone(), role, then: None }))
        }
        ([key], &[role], Some(through), _) if is(REACHES) => {
            let inverse = key.original.filter(|_| key.group.is_none())?;
            Some(Native::Reaches(Climb { through, role, then: Some(inverted(&dictionary.schema, inverse)?) }, inverse))
        }
        (&[parent], &[child], filter, _) if is(ACYCLIC) || is(ACYCLIC_BY_LEVELS) => match filter.as_deref() {
            None => Some(Native::Acyclic { parent, child, entity: None }),
            Some(&[entity]) => Some(Native::Acyclic { parent, child, entity: Some(entity) }),
            Some(_) => None,
        },
        (&[collection, source, items], _, Some(through), _) if is(UNNESTED) => {
            Some(Native::Unnested(Mapping { mapped: filters.pop()?, through, source, collection, items }))
        }
        _ => None,
    }
}

/// Returns the entity and attribute of an inverse SET or BAG.
fn inverted(schema: &Schema, inverse: AttributeId) -> Option<(EntityId, AttributeId)> {
    match (schema[inverse].kind, schema[inverse].ty) {
        (AttributeKind::Inverse(users), Type::Aggregate(_)) => users,
        _ => None,
    }
}
