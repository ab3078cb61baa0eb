//! A name that matched nothing in a whole run may be a slip of the pen, which must not pass in silence.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::plan::Plan;
use crate::db::{Database, Reach};
use crate::diagnostic::{Code, KnownName, Level, Notice};
use crate::settings::{FileSettings, Mention, Purpose};
use crate::{paths, suggest};

/// A name that is more edits than this from a known one may be real in another schema, as `IfcDirection` is.
const SURE_TYPO: usize = 2;

/// Each rule of the user's own files maps to why it did not apply to the first file, or to `None` once it has applied.
#[derive(Default)]
pub struct UserRules(BTreeMap<String, Option<String>>);

impl UserRules {
    pub fn add(&mut self, rules: Vec<(String, Option<String>)>) {
        for (name, reason) in rules {
            let applied = reason.is_none();
            self.0.entry(name).or_insert(reason).take_if(|_| applied);
        }
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.0.keys().cloned()
    }

    pub fn notices(&self) -> impl Iterator<Item = Notice> {
        self.0.iter().filter_map(|(name, reason)| {
            Some(Notice::new(Level::Warning, format!("the rule {name} applied to no file: {}", reason.as_ref()?)))
        })
    }
}

/// Holds the codes, rules and globs of options and settings to the rules of the run, which are loaded only if needed.
pub fn mention_notices(plan: &Plan, names: impl FnOnce() -> Vec<KnownName>) -> Vec<Notice> {
    let mut all_settings: Vec<&FileSettings> = Vec::new();
    for settings in plan.settings() {
        if !all_settings.iter().any(|other| Arc::ptr_eq(&other.config, &settings.config)) {
            all_settings.push(settings);
        }
    }
    if all_settings.is_empty() {
        return Vec::new();
    }
    let names = LazyCell::new(names);
    let in_run = |mention: &Mention| {
        let pattern = mention.pattern();
        is_code(mention) || names.iter().any(|name| pattern.matches_name(name))
    };
    // The rules of the run are then all within reach of its settings, which saves looking for them.
    let is_uniform =
        all_settings.len() == 1 && !plan.targets.iter().any(|target| paths::is_schema_or_mapping(&target.path));
    let selection = Selection { database: Database::default(), in_run: &in_run, is_uniform };

    let mut notices = Vec::new();
    let options_select = selected(&plan.mentions).next().is_some();
    // Whether the selection counts, and may be meant for files outside the run, goes with each list of mentions.
    let of_settings = all_settings.chunks(1).map(|own| (&own[0].config.mentions, own, !options_select));
    for (mentions, settings, by_reach) in
        [(&plan.mentions, &all_settings[..], plan.is_part)].into_iter().chain(of_settings)
    {
        if by_reach {
            notices.extend(selection.notices(mentions, settings));
        }
        for mention in mentions.iter().filter(|mention| !by_reach || mention.purpose != Purpose::Select) {
            if mention.purpose == Purpose::Constant {
                notices.extend(unknown_constant(mention, &names));
            } else if mention.purpose != Purpose::Select && Code::from_name(&mention.text) == Some(Code::NotEvaluated) {
                let message = "`not-evaluated` cannot be ignored or softened; name the rule that fails instead";
                notices.push(Notice::new(Level::Warning, message).at(mention.location.clone()));
            } else if !in_run(mention) {
                let could_hide = mention.purpose == Purpose::Select && mention.location.is_none();
                notices.push(unmatched(mention, could_hide, nearest(&mention.text, &names)));
            }
        }
    }
    notices.extend(all_settings.iter().flat_map(|settings| settings.config.warnings.iter().cloned()));
    notices
}

/// Judges a selection by the schemas that the settings can reach, so that a hook, a shard and a whole run agree.
struct Selection<'a> {
    database: Database,
    in_run: &'a dyn Fn(&Mention) -> bool,
    is_uniform: bool,
}

impl Selection<'_> {
    fn notices(&self, mentions: &[Mention], settings: &[&FileSettings]) -> Vec<Notice> {
        let reaches: Vec<_> = selected(mentions).map(|mention| (mention, self.reach(mention, settings))).collect();
        let selects_nothing = !reaches.iter().any(|(_, reach)| matches!(reach, Reach::Matched));
        let notice = |(mention, reach): (&Mention, Reach)| match reach {
            Reach::Matched if (self.in_run)(mention) => None,
            Reach::Matched => {
                let message =
                    format!("`{}` selects nothing in these files, as it belongs to another schema", mention.text);
                Some(Notice::new(Level::Note, message))
            }
            Reach::Unmatched { similar, may_be_fetched } => {
                let near = nearest(&mention.text, &similar);
                let distance = |near: &String| strsim::osa_distance(&near.to_lowercase(), &mention.text.to_lowercase());
                let could_hide = if may_be_fetched {
                    near.as_ref().is_some_and(|near| distance(near) <= SURE_TYPO)
                } else {
                    near.is_some() || selects_nothing || mention.location.is_none()
                };
                Some(unmatched(mention, could_hide, near))
            }
        };
        reaches.into_iter().filter_map(notice).collect()
    }

    fn reach(&self, mention: &Mention, settings: &[&FileSettings]) -> Reach {
        if is_code(mention) || (self.is_uniform && (self.in_run)(mention)) {
            return Reach::Matched;
        }
        let reaches = settings.iter().map(|FileSettings { options, config, .. }| {
            let named: Vec<_> = config.schemas_in_tables().chain(&config.values.schema).cloned().collect();
            self.database.reach(&mention.pattern(), options, &named)
        });
        reaches.min_by_key(|reach| !matches!(reach, Reach::Matched)).unwrap_or(Reach::Matched)
    }
}

fn selected(mentions: &[Mention]) -> impl Iterator<Item = &Mention> {
    mentions.iter().filter(|mention| mention.purpose == Purpose::Select)
}

fn is_code(mention: &Mention) -> bool {
    let pattern = mention.pattern();
    Code::ALL.iter().any(|&code| pattern.matches_code(code))
}

fn unmatched(mention: &Mention, could_hide: bool, near: Option<String>) -> Notice {
    let origin = match mention.purpose {
        Purpose::Select if mention.location.is_none() => " in --select",
        Purpose::Ignore if mention.location.is_none() => " in --ignore",
        _ => "",
    };
    let message = format!("`{}`{origin} matches no code and no rule of the schemas in use", mention.text);
    let notice = Notice::new(if could_hide { Level::Error } else { Level::Warning }, message);
    notice.at(mention.location.clone()).with_help(near.map(|near| format!("did you mean `{near}`?")))
}

fn unknown_constant(mention: &Mention, names: &[KnownName]) -> Option<Notice> {
    let known = names.iter().filter_map(|name| if let KnownName::Constant(name) = name { Some(&**name) } else { None });
    if known.clone().any(|name| name.eq_ignore_ascii_case(&mention.text)) {
        return None;
    }
    let is_meant = |name: &&str| name.split_once('.').is_some_and(|(_, own)| own.eq_ignore_ascii_case(&mention.text));
    let near = known.clone().find(is_meant).or_else(|| suggest::nearest(&mention.text, known));
    let notice = Notice::new(Level::Warning, format!("`{}` is no constant of the rules files in use", mention.text));
    Some(notice.at(mention.location.clone()).with_help(near.map(|near| format!("did you mean `{near}`?"))))
}

fn nearest(text: &str, known: &[KnownName]) -> Option<String> {
    let names = known.iter().filter_map(|name| match name {
        KnownName::Rule(name) => Some(name.as_str()),
        KnownName::Attribute(name) if text.contains('.') && !text.contains(['*', '?']) => Some(name.as_str()),
        _ => None,
    });
    let owners = names.clone().filter_map(|name| name.split('.').next());
    if let Some(owner) = text.strip_suffix(".*") {
        return suggest::nearest(owner, owners).map(|near| format!("{near}.*"));
    }
    let names = names.chain(Code::ALL.iter().map(|code| code.name()));
    suggest::nearest(text, names.chain(owners.filter(|_| !text.contains('.')))).map(str::to_owned)
}
