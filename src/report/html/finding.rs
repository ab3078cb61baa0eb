//! The rows of one finding: its own, and one for each offender if its rule is about the whole file.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::markup::{excerpt, prose, text};
use crate::diagnostic::{Code, Diagnostic, Owner, Related, counted};
use crate::report::excerpt::caption;
use crate::report::marks::Marked;

const EXCERPT_LINES: usize = 12;
/// This many related places get an excerpt, and the others a line.
const MOST_EXCERPTS: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Finding,
    /// The rows of its offenders follow this finding, and stand for it under their owners.
    Lead,
    Offender,
}

pub struct Row {
    pub role: Role,
    pub owner: Option<Arc<Owner>>,
    pub body: String,
    /// The help is kept apart because it is left out where the rule's sentence says the same.
    pub help: Option<String>,
    pub related: String,
}

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::Finding => "finding",
            Self::Lead => "lead",
            Self::Offender => "offender",
        }
    }
}

pub fn rows(diagnostic: &Diagnostic) -> Vec<Row> {
    let known: FxHashSet<_> = diagnostic.offenders.iter().collect();
    let is_spread = is_spread(diagnostic);
    let is_offender = |related: &Related| match related.instance {
        Some(_) if known.is_empty() => is_spread,
        Some(instance) => known.contains(&instance),
        None => false,
    };
    let offenders: Vec<_> = diagnostic.related.iter().filter(|related| is_offender(related)).map(offender).collect();
    let (marked, mut related) = Marked::finding(diagnostic, EXCERPT_LINES);
    related.retain(|related| !related.is_rule_text && !is_offender(related));

    let mut body = format!("<h4>{}</h4>", prose(&diagnostic.message));
    // A finding with offenders only borrows the place of one of them, which has a row of its own.
    if !diagnostic.related.iter().any(|related| is_offender(related) && *related.location == diagnostic.location) {
        body += &place(&marked);
    }
    body.extend(diagnostic.notes.iter().map(|note| format!("<p>{}</p>", prose(note))));
    let (role, owner) =
        if offenders.is_empty() { (Role::Finding, diagnostic.owner.clone()) } else { (Role::Lead, None) };
    let own = Row { role, owner, body, help: diagnostic.help.clone(), related: related_places(&related, diagnostic) };
    std::iter::once(own).chain(offenders).collect()
}

/// Tells whether a finding about the whole file names too many instances or owners for one row. Without a list of
/// offenders, a few instances of one owner are more likely the inputs of a single fault.
fn is_spread(diagnostic: &Diagnostic) -> bool {
    let mut instances = diagnostic.related.iter().filter(|related| related.instance.is_some());
    (diagnostic.code == Code::Global && diagnostic.instance.is_none())
        && (instances.clone().count() > MOST_EXCERPTS || instances.any(|related| related.owner != diagnostic.owner))
}

fn offender(related: &Related) -> Row {
    let body = format!("<h4>{}</h4>{}", prose(&related.message), place(&Marked::new(&related.location, None)));
    Row { role: Role::Offender, owner: related.owner.clone(), body, help: None, related: String::new() }
}

fn related_places(places: &[&Related], diagnostic: &Diagnostic) -> String {
    if places.is_empty() {
        return String::new();
    }
    let mut markup = format!("<details><summary>{}</summary>", counted(places.len(), "related place"));
    for (index, related) in places.iter().enumerate() {
        let marked = Marked::related(related);
        let owner = related.owner.as_ref().filter(|_| related.owner != diagnostic.owner);
        let owner = owner.map(|owner| format!(", in {}", text(&owner.to_string()))).unwrap_or_default();
        markup += &format!(r#"<p class="quiet">{}{owner}</p>"#, prose(&caption(&marked)));
        if index < MOST_EXCERPTS {
            markup += &excerpt(&marked, EXCERPT_LINES);
        }
    }
    markup + "</details>"
}

fn place(marked: &Marked) -> String {
    format!(r#"<p class="quiet">{}</p>{}"#, prose(&caption(marked)), excerpt(marked, EXCERPT_LINES))
}
