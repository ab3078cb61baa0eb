//! A finding knows its place by instance name and by path, so it stays true when the text around it moves.

use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::fingerprint::Fingerprints;
use super::kind::{Breach, Kind, Obstacle, TaintCause};
use super::wording::{Wording, Words};
use super::{Checker, Results, Rule};
use crate::diagnostic::{Attribute, AttributeName, Diagnostic, Related, Severity};
use crate::eval::{Failure, Quote, SharedReason, Title};
use crate::model::{Dictionary, Instance, Population};
use crate::records::Outline;
use crate::schema::AttributeId;
use crate::source::{Location, Span};

/// Fewer findings are placed in less time than it takes to wake another thread.
const WORTH_SHARING: usize = 500;

/// A path leads from an instance to one of its values, by positions among the children of an [`Outline`].
pub type Path = SmallVec<[u32; 4]>;

#[derive(Clone, Debug)]
pub struct Site {
    pub name: u64,
    pub path: Path,
    /// The site is only the entity or type name there, rather than the whole value.
    pub is_keyword: bool,
}

#[derive(Debug)]
pub struct Finding {
    pub kind: Kind,
    pub severity: Severity,
    pub rule: Option<Arc<str>>,
    /// A finding about the whole file has no site.
    pub site: Option<Site>,
    /// It stands at the field of the header that has this position in [`crate::records::HEADER_FIELDS`].
    pub header_field: Option<usize>,
    pub related: Vec<Mention>,
    pub cause: Option<Box<TaintCause>>,
    /// Its instance has reached the limit on findings, so any further faults in its values are not listed.
    pub is_last_listed: bool,
    /// It may follow from what a mapping leaves unknown, so it is not reported.
    pub is_unmapped: bool,
}

/// Another place that belongs to a finding.
#[derive(Debug)]
pub enum Mention {
    Rule {
        location: Arc<Location>,
        is_corrected: bool,
    },
    Declaration(AttributeId),
    SchemaFault(Arc<Location>),
    /// The value that is at fault refers to this instance.
    Target(Site),
    /// The rule fails on this attribute of the subject.
    Blamed(Site, AttributeId),
    /// The reason turns on this instance, which is the value of this expression.
    Input(Site, Quote),
    /// The message of a rules file names this instance.
    Named(Site, Title),
    /// This instance counts towards an inverse attribute.
    User(Site, Title),
    /// This instance is the first with the values that must be unique.
    First(Site),
    /// This instance breaks the rule. If `is_exhaustive`, all offenders are listed, and baselines record each.
    Offender {
        site: Site,
        title: Title,
        reason: Option<SharedReason>,
        is_exhaustive: bool,
    },
    /// This instance is the cause of the finding's taint.
    Cause(Site),
}

impl Finding {
    pub fn new(kind: Kind, site: Option<Site>) -> Self {
        Self {
            kind,
            severity: Severity::Error,
            rule: None,
            site,
            header_field: None,
            related: Vec::new(),
            cause: None,
            is_last_listed: false,
            is_unmapped: false,
        }
    }
}

impl Mention {
    fn offender(&self) -> Option<u64> {
        if let Self::Offender { site, is_exhaustive: true, .. } = self { Some(site.name) } else { None }
    }

    fn site(&self) -> Option<&Site> {
        match self {
            Self::Rule { .. } | Self::Declaration(_) | Self::SchemaFault(_) => None,
            Self::Target(site)
            | Self::Blamed(site, _)
            | Self::Input(site, _)
            | Self::Named(site, _)
            | Self::User(site, _)
            | Self::First(site)
            | Self::Offender { site, .. }
            | Self::Cause(site) => Some(site),
        }
    }
}

impl Checker<'_> {
    pub(super) fn site(&self, instance: Instance, path: &[u32]) -> Site {
        Site { name: self.population.name(instance), path: path.into(), is_keyword: false }
    }

    /// Gives the path to the value of a stored slot.
    pub(super) fn path_to(&self, instance: Instance, slot: usize) -> Path {
        match self.population.known(instance) {
            Some(known) if known.is_complex => {
                known.places[slot].map(|(part, position)| Path::from_slice(&[part, position])).unwrap_or_default()
            }
            Some(known) if known.is_abridged => known.places[slot].iter().map(|&(_, position)| position).collect(),
            _ => Path::from_slice(&[slot as u32]),
        }
    }

    pub(super) fn offender(
        &mut self,
        instance: Instance,
        reason: Option<SharedReason>,
        is_exhaustive: bool,
    ) -> Mention {
        Mention::Offender { site: self.site(instance, &[]), title: self.machine.title(instance), reason, is_exhaustive }
    }

    pub(super) fn violation(&mut self, rule: &Rule, subject: Option<Instance>, breach: Breach) -> Finding {
        let remark = rule.shown(self.rulebook.schema()).1.clone();
        self.finding(Some(rule), subject, |subject| Kind::Violation { code: rule.code, subject, remark, breach })
    }

    pub(super) fn report_failure(&mut self, rule: Option<&Rule>, subject: Option<Instance>, failure: &Failure) {
        let mut finding = self.unfinished(rule, subject, Obstacle::Failure(failure.clone()));
        if let Some(lack) = finding.lacking_table()
            && self.outcome.findings.iter().any(|earlier| earlier.lacking_table() == Some(lack))
        {
            return;
        }
        if let Failure::Schema(_, span, Some(source)) = failure {
            finding.related.push(Mention::SchemaFault(Arc::new(source.locate(*span))));
        }
        self.report(finding);
    }

    /// Makes a finding that something could not be checked, and counts it.
    pub(super) fn unfinished(&mut self, rule: Option<&Rule>, subject: Option<Instance>, obstacle: Obstacle) -> Finding {
        self.outcome.tally.not_evaluated += 1;
        self.finding(rule, subject, |subject| Kind::NotEvaluated { subject, obstacle })
    }

    /// Makes a finding that stands at its subject and points at its rule. `kind` receives the subject's title.
    pub(super) fn finding(
        &mut self,
        rule: Option<&Rule>,
        subject: Option<Instance>,
        kind: impl FnOnce(Option<Title>) -> Kind,
    ) -> Finding {
        let (schema, kind) = (self.rulebook.schema(), kind(subject.map(|instance| self.machine.title(instance))));
        let text = |rule: &Rule| Mention::Rule {
            location: Arc::clone(&rule.shown(schema).0),
            is_corrected: rule.is_corrected(schema),
        };
        Finding {
            rule: rule.map(|rule| Arc::clone(&rule.name)),
            related: rule.map(text).into_iter().collect(),
            ..Finding::new(kind, subject.map(|instance| self.site(instance, &[])))
        }
    }
}

/// Gives the findings their words, their lines and columns and, if wanted, their fingerprints.
pub fn diagnostics(results: &Results, has_fingerprints: bool) -> Vec<Diagnostic> {
    // Each task says once that a rule lacks a table, and only the first of them is shown.
    let mut said = rustc_hash::FxHashSet::default();
    let lists = results.outcomes.iter().map(|(_, outcome)| {
        outcome
            .findings
            .iter()
            .filter(|found| found.lacking_table().is_none_or(|lack| said.insert(lack)))
            .collect::<Vec<_>>()
    });
    let lists: Vec<_> = lists.filter(|list| !list.is_empty()).collect();
    let locate = |findings: &Vec<&Finding>| {
        let mut locator = Locator::new(&results.population, &results.rulebook.program.dictionary, has_fingerprints);
        findings.iter().map(|finding| locator.diagnostic(finding)).collect::<Vec<_>>()
    };
    match lists.iter().map(|findings| findings.len()).sum::<usize>() < WORTH_SHARING {
        true => lists.iter().flat_map(locate).collect(),
        false => lists.par_iter().flat_map_iter(locate).collect(),
    }
}

impl Finding {
    /// If this says that a table cannot be used, returns the name of the RULE without its label, and the cause.
    fn lacking_table(&self) -> Option<(&str, &crate::source::TableError)> {
        let Kind::NotEvaluated { obstacle: Obstacle::Failure(Failure::Table(error)), .. } = &self.kind else {
            return None;
        };
        Some((self.rule.as_deref()?.split('.').next()?, error))
    }
}

pub(super) fn attribute(dictionary: &Dictionary, id: AttributeId) -> Attribute {
    let name = |id: AttributeId| AttributeName {
        entity: dictionary.entity_name(dictionary.schema[id].entity).into(),
        name: dictionary.attribute_name(id).into(),
    };
    let original = dictionary.schema[id].original;
    Attribute { declared: name(original), redeclared: (id != original).then(|| name(id)) }
}

pub(super) struct Locator<'a> {
    population: &'a Population,
    dictionary: &'a Dictionary,
    /// The last outline is cached, since making one costs the length of its instance.
    outline: Option<(Instance, Outline)>,
    fingerprints: Option<Fingerprints<'a>>,
}

impl<'a> Locator<'a> {
    pub fn new(population: &'a Population, dictionary: &'a Dictionary, has_fingerprints: bool) -> Self {
        let fingerprints = has_fingerprints.then(|| Fingerprints::new(population));
        Self { population, dictionary, outline: None, fingerprints }
    }

    pub fn diagnostic(&mut self, finding: &Finding) -> Diagnostic {
        let wording = Wording { dictionary: self.dictionary };
        let mut involved = finding.related.iter().filter(|mention| !matches!(mention, Mention::Cause(_)));
        let origin = &self.population.origin;
        let location = match finding.header_field.and_then(|field| origin.header_field(field)) {
            Some(field) => origin.source().locate(field.span),
            None => self.locate(finding.site.as_ref().or_else(|| involved.find_map(Mention::site))),
        };
        let related = finding.related.iter().map(|mention| self.related(mention, wording.mention(finding, mention)));
        let Words { message, label, notes, help } = wording.finding(finding);
        Diagnostic {
            related: related.collect(),
            severity: finding.severity,
            required_file: if let Kind::MissingFile { name, .. } = &finding.kind { Some(name.clone()) } else { None },
            subkind: finding.kind.subkind(),
            fix: finding.kind.fix(),
            attribute: finding.kind.place().map(|place| Box::new(attribute(self.dictionary, place.attribute))),
            offenders: finding
                .related
                .iter()
                .filter(|_| finding.site.is_none())
                .filter_map(Mention::offender)
                .collect(),
            rule: finding.rule.as_deref().map(str::to_owned),
            instance: finding.site.as_ref().map(|site| site.name),
            label,
            notes,
            help,
            fingerprint: self.own_fingerprint(finding),
            ..Diagnostic::error(finding.kind.code(), location, message)
        }
    }

    fn related(&mut self, mention: &Mention, message: String) -> Related {
        let schema = &self.dictionary.schema;
        let location = match mention {
            Mention::Rule { location, .. } | Mention::SchemaFault(location) => Arc::clone(location),
            Mention::Declaration(id) => {
                Arc::new(schema.source(schema[schema[*id].entity].scope).locate(schema[*id].span))
            }
            _ => Arc::new(self.locate(mention.site())),
        };
        let fingerprint = match mention {
            Mention::Offender { site, is_exhaustive: true, .. } => self.fingerprint(Some(site)),
            _ => None,
        };
        let is_rule_text = matches!(mention, Mention::Rule { .. });
        Related { fingerprint, is_rule_text, ..Related::new(location, mention.site().map(|site| site.name), message) }
    }

    /// The fingerprint stands for what a finding is about, in a way that does not change with the order of the file.
    fn own_fingerprint(&mut self, finding: &Finding) -> Option<u64> {
        let fingerprints = self.fingerprints.as_mut()?;
        // An intrinsic check is about its offenders together, and stands at one of them only to have a place.
        let is_collective = matches!(finding.kind, Kind::Violation { breach: Breach::Intrinsic { .. }, .. });
        let site = finding.site.as_ref().filter(|_| !is_collective);
        let Some((site, instance)) = site.and_then(|site| Some((site, self.population.find(site.name)?))) else {
            return Some(fingerprints.of(None));
        };
        let to_slot = site.path.len().min(1 + usize::from(self.population.is_complex(instance)));
        Some(match &finding.kind {
            Kind::Violation { breach: Breach::Unique { slots, .. }, .. } => fingerprints.of_duplicate(instance, slots),
            _ => fingerprints.of(Some((instance, &site.path[..to_slot]))),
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
