//! A finding knows its place by instance name and by path, so it stays true when the text around it moves.

use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::fingerprint::Fingerprints;
use super::{Checker, Results, Rule};
use crate::diagnostic::{Code, Diagnostic, Related, Severity};
use crate::eval::Failure;
use crate::model::{Instance, Population};
use crate::records::Outline;
use crate::source::{Location, Span};

/// Fewer findings are placed in less time than it takes to wake another thread.
const WORTH_SHARING: usize = 500;

/// From an instance to one of its values: positions among the children of an [`Outline`].
pub type Path = SmallVec<[u32; 4]>;

#[derive(Clone, Debug)]
pub struct Site {
    pub name: u64,
    pub path: Path,
    /// The entity or type name there, rather than all of it.
    pub is_keyword: bool,
}

#[derive(Debug)]
pub struct Finding {
    pub code: Code,
    pub severity: Severity,
    pub rule: Option<Arc<str>>,
    /// Nothing for a finding about the whole file.
    pub site: Option<Site>,
    pub message: String,
    pub label: Option<String>,
    pub notes: Vec<String>,
    pub help: Option<String>,
    pub related: Vec<(Mention, String)>,
    /// For a UNIQUE rule, the stored slots whose values are repeated.
    pub shared: Option<Vec<usize>>,
    /// It is about its offenders together, and stands at one of them only to have a place.
    pub is_collective: bool,
}

#[derive(Debug)]
pub enum Mention {
    Instance(Site),
    /// An instance that is at fault in its own right.
    Offender(Site),
    /// What could not be read, where a finding may follow from that.
    Cause(Site),
    Schema(Arc<Location>),
}

impl Finding {
    pub fn new(code: Code, site: Option<Site>, message: String) -> Self {
        let (notes, related) = (Vec::new(), Vec::new());
        Self {
            code,
            severity: Severity::Error,
            rule: None,
            site,
            message,
            label: None,
            notes,
            help: None,
            related,
            shared: None,
            is_collective: false,
        }
    }

    pub fn with_help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into(), ..self }
    }
}

impl Checker<'_> {
    pub(super) fn site(&self, instance: Instance, path: &[u32]) -> Site {
        Site { name: self.population.name(instance), path: path.into(), is_keyword: false }
    }

    /// The path to the value of a stored slot.
    pub(super) fn path_to(&self, instance: Instance, slot: usize) -> Path {
        match self.population.known(instance) {
            Some(known) if known.is_complex => {
                known.places[slot].map(|(part, position)| Path::from_slice(&[part, position])).unwrap_or_default()
            }
            _ => Path::from_slice(&[slot as u32]),
        }
    }

    /// A finding under a rule. Its message is the rule's own, if it has one, with `reason` after it.
    pub(super) fn violation(&mut self, rule: &Rule, subject: Option<Instance>, reason: &str) -> Finding {
        let message = match &rule.shown(self.rulebook.schema()).1 {
            Some(remark) => format!("{remark} ({reason})"),
            None => reason.to_owned(),
        };
        self.finding(rule.code, Some(rule), subject, &message)
    }

    pub(super) fn report_failure(&mut self, rule: Option<&Rule>, subject: Option<Instance>, failure: &Failure) {
        let mut finding = self.unfinished(rule, subject, &failure.reason());
        if let Failure::Schema(_, span, Some(source)) = failure {
            finding.related.push((Mention::Schema(Arc::new(source.locate(*span))), "the fault in the schema".into()));
        }
        self.report(finding);
    }

    /// A finding that something could not be checked. It is counted here.
    pub(super) fn unfinished(&mut self, rule: Option<&Rule>, subject: Option<Instance>, reason: &str) -> Finding {
        self.outcome.tally.not_evaluated += 1;
        let what = rule.map_or("this", |rule| &rule.name);
        self.finding(Code::NotEvaluated, rule, subject, &format!("{what} could not be checked: {reason}"))
    }

    pub(super) fn finding(
        &mut self,
        code: Code,
        rule: Option<&Rule>,
        subject: Option<Instance>,
        message: &str,
    ) -> Finding {
        let title = subject.map(|instance| self.machine.title(instance) + ": ").unwrap_or_default();
        let text = |rule: &Rule| {
            (Mention::Schema(Arc::clone(&rule.shown(self.rulebook.schema()).0)), rule.caption(self.rulebook.schema()))
        };
        Finding {
            rule: rule.map(|rule| Arc::clone(&rule.name)),
            related: rule.map(text).into_iter().collect(),
            ..Finding::new(code, subject.map(|instance| self.site(instance, &[])), title + message)
        }
    }
}

/// Gives the findings their lines and columns and, if wanted, their fingerprints.
pub fn diagnostics(results: &Results, has_fingerprints: bool) -> Vec<Diagnostic> {
    let lists: Vec<_> =
        results.outcomes.iter().map(|(_, outcome)| &outcome.findings).filter(|list| !list.is_empty()).collect();
    let locate = |findings: &&Vec<Finding>| {
        let mut locator = Locator::new(&results.population, has_fingerprints);
        findings.iter().map(|finding| locator.diagnostic(finding)).collect::<Vec<_>>()
    };
    match lists.iter().map(|findings| findings.len()).sum::<usize>() < WORTH_SHARING {
        true => lists.iter().flat_map(locate).collect(),
        false => lists.par_iter().flat_map_iter(locate).collect(),
    }
}

pub(super) struct Locator<'a> {
    population: &'a Population,
    /// The last one made, since an outline costs the length of its instance.
    outline: Option<(Instance, Outline)>,
    fingerprints: Option<Fingerprints<'a>>,
}

impl<'a> Locator<'a> {
    pub fn new(population: &'a Population, has_fingerprints: bool) -> Self {
        Self { population, outline: None, fingerprints: has_fingerprints.then(|| Fingerprints::new(population)) }
    }

    pub fn diagnostic(&mut self, finding: &Finding) -> Diagnostic {
        let first_offender = finding.related.iter().find_map(|(mention, _)| match mention {
            Mention::Offender(site) | Mention::Instance(site) => Some(site),
            Mention::Cause(_) | Mention::Schema(_) => None,
        });
        let location = self.locate(finding.site.as_ref().or(first_offender));
        let related = finding.related.iter().map(|(mention, message)| {
            let (location, instance, fingerprint) = match mention {
                Mention::Schema(location) => (Arc::clone(location), None, None),
                Mention::Instance(site) | Mention::Cause(site) => {
                    (Arc::new(self.locate(Some(site))), Some(site.name), None)
                }
                Mention::Offender(site) => {
                    (Arc::new(self.locate(Some(site))), Some(site.name), self.fingerprint(Some(site)))
                }
            };
            Related { location, instance, message: message.clone(), fingerprint }
        });
        Diagnostic {
            related: related.collect(),
            severity: finding.severity,
            rule: finding.rule.as_deref().map(str::to_owned),
            instance: finding.site.as_ref().map(|site| site.name),
            label: finding.label.clone(),
            notes: finding.notes.clone(),
            help: finding.help.clone(),
            fingerprint: self.own_fingerprint(finding),
            ..Diagnostic::error(finding.code, location, finding.message.clone())
        }
    }

    /// Stands for what a finding is about, in a way that does not change with the order of the file.
    fn own_fingerprint(&mut self, finding: &Finding) -> Option<u64> {
        let fingerprints = self.fingerprints.as_mut()?;
        let site = finding.site.as_ref().filter(|_| !finding.is_collective);
        let Some((site, instance)) = site.and_then(|site| Some((site, self.population.find(site.name)?))) else {
            return Some(fingerprints.of(None));
        };
        let to_slot = site.path.len().min(1 + usize::from(self.population.is_complex(instance)));
        Some(match &finding.shared {
            Some(slots) => fingerprints.of_duplicate(instance, slots),
            None => fingerprints.of(Some((instance, &site.path[..to_slot]))),
        })
    }

    fn fingerprint(&mut self, site: Option<&Site>) -> Option<u64> {
        let instance = site.and_then(|site| Some((self.population.find(site.name)?, site.path.as_slice())));
        Some(self.fingerprints.as_mut()?.of(instance))
    }

    fn locate(&mut self, site: Option<&Site>) -> Location {
        let origin = &self.population.origin;
        origin.source().locate(site.and_then(|site| self.span(site)).unwrap_or_else(|| origin.heading()))
    }

    fn span(&mut self, site: &Site) -> Option<Span> {
        let instance = self.population.find(site.name)?;
        let whole = self.population.span(instance);
        if site.path.is_empty() && !site.is_keyword {
            return Some(whole);
        }
        let known = self.outline.take().filter(|(outlined, _)| *outlined == instance);
        let (_, outline) = self.outline.insert(known.unwrap_or_else(|| (instance, self.population.outline(instance))));
        let part = site.path.iter().try_fold(&*outline, |part, &position| part.children.get(position as usize));
        Some(part.map_or(whole, |part| part.keyword.filter(|_| site.is_keyword).unwrap_or(part.span)))
    }
}
