//! The table of rules. Each rule stands once, with its sentence, its EXPRESS and the rows of its findings.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::finding::{self, Role, Row};
use super::markup::{excerpt, prose, text};
use crate::diagnostic::{Advice, Code, Diagnostic, Owner, Severity, counted};
use crate::report::excerpt::place;
use crate::report::marks::Marked;
use crate::report::rule_or_code;
use crate::source::Location;

#[derive(Default)]
pub struct Rules {
    groups: Vec<Group>,
    positions: FxHashMap<Key, usize>,
    /// An owner is known by the path as well, since each file and each member of an archive numbers its own instances.
    owners: FxHashMap<(Arc<str>, u64), usize>,
}

/// The page lists rules in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Status {
    Unchecked,
    Error,
    Warning,
}

#[derive(PartialEq, Eq, Hash)]
struct Key {
    status: Status,
    code: Code,
    lower_case_name: String,
    /// Two editions of a schema may give one name to different rules.
    meaning: Option<String>,
}

struct Group {
    status: Status,
    code: Code,
    name: String,
    advice: Option<Arc<Advice>>,
    /// This is the help of the findings, if all have the same.
    help: Option<String>,
    texts: Vec<Arc<Location>>,
    entries: Vec<Entry>,
}

/// A row, with the numbers by which the page knows its file and its owner.
struct Entry {
    file: usize,
    owner: Option<usize>,
    row: Row,
}

impl Rules {
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    pub fn add(&mut self, diagnostic: &Diagnostic, file: usize) {
        let status = match diagnostic.severity {
            _ if !diagnostic.can_be_suppressed() => Status::Unchecked,
            Severity::Error => Status::Error,
            Severity::Warning => Status::Warning,
        };
        let (code, name) = (diagnostic.code, rule_or_code(diagnostic));
        let meaning = diagnostic.advice.as_ref().map(|advice| advice.meaning.clone());
        let key = Key { status, code, lower_case_name: name.to_ascii_lowercase(), meaning };
        let position = *self.positions.entry(key).or_insert_with(|| {
            let (advice, help) = (diagnostic.advice.clone(), diagnostic.help.clone());
            self.groups.push(Group { status, code, name: name.into(), advice, help, texts: vec![], entries: vec![] });
            self.groups.len() - 1
        });
        let group = &mut self.groups[position];
        group.help.take_if(|help| Some(&*help) != diagnostic.help.as_ref());
        for related in diagnostic.related.iter().filter(|related| related.is_rule_text) {
            if group.texts.iter().all(|known| known.excerpt != related.location.excerpt) {
                group.texts.push(Arc::clone(&related.location));
            }
        }
        for row in finding::rows(diagnostic) {
            let next = self.owners.len();
            let key = row.owner.as_ref().map(|owner| (Arc::clone(&diagnostic.location.path), owner.instance));
            group.entries.push(Entry { file, owner: key.map(|key| *self.owners.entry(key).or_insert(next)), row });
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut groups: Vec<_> = self.groups.iter().collect();
        groups.sort_by_key(|group| (group.status, Reverse(group.entries.len())));
        groups.iter().try_for_each(|group| group.write(out))
    }
}

impl Group {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let (class, status) = match self.status {
            Status::Unchecked => ("unchecked", "not checked"),
            Status::Error => ("error", "error"),
            Status::Warning => ("warning", "warning"),
        };
        let offenders = self.entries.iter().filter(|entry| entry.row.role == Role::Offender).count();
        let mut count = counted(self.entries.len() - offenders, "finding");
        if offenders > 0 {
            count += &format!(" on {}", counted(offenders, "instance"));
        }
        writeln!(
            out,
            r#"<details class="group" data-status="{class}"><summary><b class="{class}">{status}</b><code class="name">{}</code><span class="count">{count}</span><span class="sentence">{}</span></summary>"#,
            text(&self.name),
            self.sentence(),
        )?;
        if !self.texts.is_empty() {
            write!(out, r#"<details class="express"><summary>The rule in EXPRESS</summary>"#)?;
            for location in &self.texts {
                let code = excerpt(&Marked::new(location, None), usize::MAX);
                write!(out, r#"<p class="quiet">{}</p>{code}"#, text(&place(location)))?;
            }
            writeln!(out, "</details>")?;
        }
        // A browser that runs scripts reads `noscript` as plain text, which is quick, and `page.js` builds rows from that
        // text when they are wanted. Any other browser shows them all.
        writeln!(out, r#"<div class="rows"></div><noscript>"#)?;
        let said = self.advice.as_ref().map(ToString::to_string).or_else(|| self.help.clone());
        self.entries.iter().try_for_each(|entry| entry.write(out, said.as_deref()))?;
        writeln!(out, "</noscript></details>")
    }

    fn sentence(&self) -> String {
        match (self.advice.as_deref(), &self.help) {
            (Some(Advice { meaning, effect, remedy }), _) => {
                format!("{} {} {}", prose(meaning), prose(effect), remedy_markup(remedy))
            }
            (None, Some(help)) => format!("{} {}", prose(self.code.summary()), remedy_markup(help)),
            (None, None) => prose(self.code.summary()),
        }
    }
}

impl Entry {
    /// `page.js` reads the opening tag and the owner's paragraph with patterns, so they must keep this form.
    fn write(&self, out: &mut dyn Write, said: Option<&str>) -> io::Result<()> {
        let Row { role, owner, body, help, related } = &self.row;
        let number = self.owner.map(|number| number.to_string()).unwrap_or_default();
        write!(out, r#"<article class="{}" data-file="{}" data-owner="{number}">"#, role.name(), self.file)?;
        if let Some(owner) = owner {
            // The bodies of a part share its group, so only the row names the body.
            let whole = Owner { body: None, ..Owner::clone(owner) };
            write!(out, r#"<p class="owner">{}</p>"#, text(&whole.to_string()))?;
            if let Some(body) = owner.body.as_ref().filter(|_| owner.body != owner.name) {
                write!(out, "<p>in the body {}</p>", text(&format!("'{body}'")))?;
            }
        }
        let help = help.as_deref().filter(|&help| Some(help) != said);
        let help = help.map(|help| format!("<p>{}</p>", remedy_markup(help))).unwrap_or_default();
        writeln!(out, "{body}{help}{related}</article>")
    }
}

fn remedy_markup(remedy: &str) -> String {
    format!(r#"<span class="remedy"><b>What to do:</b> {}</span>"#, prose(remedy))
}
