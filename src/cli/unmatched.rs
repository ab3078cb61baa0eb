//! A name that matched nothing in a whole run may be a slip of the pen, which must not pass in silence.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::plan::Plan;
use crate::diagnostic::{Code, KnownName, Level, Notice};
use crate::settings::{Config, Mention, Purpose};
use crate::suggest;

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
    let mut configs: Vec<&Arc<Config>> = Vec::new();
    for settings in plan.settings() {
        if !configs.iter().any(|config| Arc::ptr_eq(config, &settings.config)) {
            configs.push(&settings.config);
        }
    }
    if configs.is_empty() {
        return Vec::new();
    }
    let options_select = plan.mentions.iter().any(|mention| mention.purpose == Purpose::Select);
    let names = std::cell::LazyCell::new(names);
    let matches = |mention: &Mention| {
        let pattern = mention.pattern();
        Code::ALL.iter().any(|&code| pattern.matches_code(code)) || names.iter().any(|name| pattern.matches_name(name))
    };
    let mut notices = Vec::new();
    for mentions in [&plan.mentions].into_iter().chain(configs.iter().map(|config| &config.mentions)) {
        for mention in mentions {
            let is_option = mention.location.is_none();
            if mention.purpose == Purpose::Constant {
                notices.extend(unknown_constant(mention, &names));
            } else if mention.purpose != Purpose::Select && Code::from_name(&mention.text) == Some(Code::NotEvaluated) {
                let message = "`not-evaluated` cannot be ignored or softened; name the rule that fails instead";
                notices.push(Notice::new(Level::Warning, message).at(mention.location.clone()));
            } else if !matches(mention) {
                let near = nearest(&mention.text, &names);
                // Settings may select rules for schemas that this run does not meet, as when a hook passes one file.
                let selects_nothing =
                    || !mentions.iter().any(|other| other.purpose == Purpose::Select && matches(other));
                let could_hide = mention.purpose == Purpose::Select
                    && (is_option || (!options_select && (near.is_some() || selects_nothing())));
                let origin = match mention.purpose {
                    Purpose::Select if is_option => " in --select",
                    Purpose::Ignore if is_option => " in --ignore",
                    _ => "",
                };
                let message = format!("`{}`{origin} matches no code and no rule of the schemas in use", mention.text);
                let notice = Notice::new(if could_hide { Level::Error } else { Level::Warning }, message);
                notices.push(
                    notice.at(mention.location.clone()).with_help(near.map(|near| format!("did you mean `{near}`?"))),
                );
            }
        }
    }
    notices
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
