//! This module finds rules by name, for `steplint explain`.

use std::sync::Arc;

use super::arm::named_arm;
use super::governing::{named_schema, rules_place};
use super::{Corrected, SchemaId, Schemas, advice_on};
use crate::catalog::{BuiltIn, Place};
use crate::check::{Rule, Text, rules_of};
use crate::diagnostic::{Advice, ErratumInfo, IntrinsicInfo, RuleInfo};
use crate::errata::Correction;
use crate::eval::{INTRINSICS, Program};
use crate::paths;
use crate::profile::Profile;
use crate::schema::Schema;
use crate::suggest::nearest;

pub fn rules(schemas: &dyn Schemas, name: &str) -> Result<Vec<RuleInfo>, String> {
    let options = schemas.options();
    let owner = name.split('.').next().unwrap_or(name);
    let (mut found, mut others) = (Vec::<RuleInfo>::new(), Vec::<String>::new());
    let arm = options.arm.as_ref().map(|option| named_arm(schemas, option, None)).transpose();
    let arm =
        arm.map_err(|fault| fault.help.iter().fold(fault.message, |message, help| format!("{message}; {help}")))?;
    for group in candidates(schemas, arm.as_ref())? {
        for (place, governing) in group {
            let Ok(unit) = schemas.unit(&place) else { continue };
            for (position, schema) in unit.schemas.iter().enumerate() {
                let declared =
                    unit.declarations().filter(|(_, _, span)| schema.span.range().contains(&span.range().start));
                let declared: Vec<&str> = declared.map(|(name, ..)| name.symbol.as_str()).collect();
                let id = SchemaId::new(place.clone(), position, governing.as_ref());
                let is_named = options.schema.is_some() || arm.as_ref() == Some(&id);
                if !is_named && !declared.iter().any(|own| own.eq_ignore_ascii_case(owner)) {
                    others.extend(nearest(owner, declared).map(|near| format!("{near}{}", &name[owner.len()..])));
                    continue;
                }
                let Some(dictionary) = schemas.published(&id) else {
                    continue;
                };
                let program = Program::new(Arc::clone(dictionary), false);
                for rule in rules_of(&dictionary.schema) {
                    let is_meant = [&*rule.name, rule.name.split('.').next().unwrap_or_default()]
                        .iter()
                        .any(|own| own.eq_ignore_ascii_case(name));
                    match is_meant.then(|| describe(&program, &rule, schemas.corrected(&id), options.profile)) {
                        Some(info) if found.iter().all(|known| known.location != info.location) => found.push(info),
                        Some(_) => {}
                        None => others.push(rule.name.to_string()),
                    }
                }
            }
        }
        if !found.is_empty() {
            return Ok(found);
        }
    }
    let hint = match nearest(name, others.iter().map(String::as_str)) {
        Some(near) => format!("; did you mean `{near}`?"),
        None if options.schema.is_none() => "; name its schema with `--schema` or `--schema-path`".into(),
        None => String::new(),
    };
    Err(format!("no rule is called `{name}`{hint}"))
}

pub fn intrinsic(name: &str) -> Option<IntrinsicInfo> {
    let intrinsic = INTRINSICS.iter().find(|intrinsic| intrinsic.signature.name.eq_ignore_ascii_case(name))?;
    let usage = format!("{}({})", intrinsic.signature.name, intrinsic.signature.usage());
    Some(IntrinsicInfo { usage, documentation: intrinsic.documentation, cost: intrinsic.cost.growth })
}

type Candidate = (Place, Option<SchemaId>);

/// Returns the files to look in, each with the schema that it lies over. A later group counts only if no earlier one
/// has the rule.
fn candidates(schemas: &dyn Schemas, arm: Option<&SchemaId>) -> Result<Vec<Vec<Candidate>>, String> {
    let options = schemas.options();
    let built_in: Vec<Place> = BuiltIn::all().filter(|file| !file.is_overlay()).map(Place::BuiltIn).collect();
    let mut groups: Vec<Vec<Place>> = match &options.schema {
        Some(option) if paths::is_express(option) => {
            let place = Place::Disk(option.clone());
            schemas
                .unit(&place)
                .map_err(|error| format!("the schema {} cannot be read: {}", option.display(), error.0))?;
            vec![vec![place]]
        }
        Some(option) => {
            let governing = named_schema(schemas, option, &[], "FILE").map_err(|fault| fault.message)?;
            vec![vec![governing.schema.place]]
        }
        None => {
            let search = schemas.search();
            let folders = search.folders.iter().cloned().chain(search.fetched());
            let on_disk = folders.map(|folder| folder.schemas.values().flatten().cloned().map(Place::Disk).collect());
            on_disk.chain([built_in]).collect()
        }
    };
    // A rule of the ARM may have the name of one of the MIM, and then both are shown.
    match (arm, &options.schema) {
        (Some(arm), Some(_)) => groups[0].push(arm.place.clone()),
        (Some(arm), None) => groups.insert(0, vec![arm.place.clone()]),
        (None, _) => {}
    }
    // Rules can be shown over any schema, since those that do not apply to it are listed too.
    let any_schema = groups.iter().flatten().next().map(|place| SchemaId::new(place.clone(), 0, None));
    let packs = BuiltIn::all().filter(|file| file.is_overlay()).map(Place::BuiltIn);
    let overlays = options.rules.iter().map(|option| rules_place(option)).chain(packs);
    let overlays = overlays.map(|place| (place, any_schema.clone())).collect();
    Ok(groups
        .into_iter()
        .map(|group| group.into_iter().map(|place| (place, None)).collect())
        .chain([overlays])
        .collect())
}

fn describe(program: &Program, rule: &Rule, corrected: Option<&Corrected>, profile: Profile) -> RuleInfo {
    let schema = program.schema();
    let (span, callees) = match rule.text {
        Text::Expression(id) => (rule.span, program.callees_of_expression(id)),
        Text::Clause(id) => (schema[id].syntax.span, program.callees_of_rule(id)),
        Text::Declaration => (rule.span, Vec::new()),
    };
    let functions = callees.into_iter().map(|id| {
        let (syntax, source) = (&schema[id].syntax, schema.source(schema[id].scope));
        (source.text(syntax.name.span).into_owned(), source.locate(syntax.span), source.text(syntax.span).into_owned())
    });
    let (location, remark) = rule.shown(schema);
    RuleInfo {
        code: rule.code,
        name: rule.name.to_string(),
        remark: remark.clone().into_iter().chain(rule.remedy(schema)).reduce(|message, remedy| message + " " + &remedy),
        advice: advice(schema, rule, corrected),
        location: (**location).clone(),
        text: schema.source(rule.scope).text(span).into_owned(),
        start: schema.source(rule.scope).position(span.start),
        functions: functions.collect(),
        ratings: (profile.definition().map(|groups| groups.ratings_of_rule(schema, rule.code, &rule.name)))
            .unwrap_or_default(),
        errata: corrected.map(|corrected| errata_of(rule, corrected)).unwrap_or_default(),
    }
}

/// The advice goes by the text that runs, which under an erratum is the corrected one.
fn advice(published: &Schema, rule: &Rule, corrected: Option<&Corrected>) -> Option<Advice> {
    let is_own = |name: &String| name.eq_ignore_ascii_case(&rule.name);
    let Some(corrected) = corrected.filter(|each| each.corrections.iter().any(|each| each.rules().any(is_own))) else {
        return advice_on(published, rule);
    };
    let schema = &corrected.dictionary.schema;
    advice_on(schema, rules_of(schema).iter().find(|own| own.name == rule.name)?)
}

fn errata_of(rule: &Rule, corrected: &Corrected) -> Vec<ErratumInfo> {
    let is_own = |name: &String| name.eq_ignore_ascii_case(&rule.name);
    let describe = |correction: &Correction| {
        let source = &corrected.dictionary.schema[correction.module].origin.unit.source;
        let shown = |span| (source.locate(span), source.text(span).into_owned());
        let changes = correction.changes.iter().filter(|change| change.rule.as_ref().is_none_or(is_own));
        ErratumInfo {
            name: correction.erratum.name.clone(),
            reason: correction.erratum.reason.clone(),
            texts: changes.map(|change| [shown(change.published), shown(change.corrected)]).collect(),
        }
    };
    corrected.corrections.iter().filter(|correction| correction.rules().any(is_own)).map(describe).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    #[test]
    fn the_manual_lists_every_intrinsic_as_it_is_called() {
        let section =
            include_str!("../../docs/rules.md").split("### ").find(|text| text.starts_with("Built-in functions"));
        let calls = section.unwrap().lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
        let usages = super::INTRINSICS.iter().map(|each| super::intrinsic(each.signature.name).unwrap().usage);
        assert_eq!(calls.map(String::from).collect::<BTreeSet<_>>(), usages.collect());
    }
}
