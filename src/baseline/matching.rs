//! Matches the findings of one file with the entries that are recorded for it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use crate::diagnostic::{Code, Diagnostic, FileReport, Owner, counted};

/// These bits of a fingerprint cover the surroundings of the faulty instance, rather than the instance itself.
const SURROUNDINGS: u64 = u32::MAX as u64;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub code: Code,
    /// The rule is in lower case.
    pub rule: Option<String>,
    pub id: Id,
    /// The label of a STEP part tells apart equal faults on two parts, for as long as that part keeps its name.
    pub part: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Id {
    Stable(u64),
    /// This comes from a baseline of version 1.
    Fingerprint(u64),
}

pub type Entries = BTreeMap<Key, usize>;

/// This is one finding, or one offender of a global rule or a cycle.
pub struct Fault {
    code: Code,
    rule: Option<String>,
    stable_id: u64,
    fingerprint: u64,
    part: Option<u32>,
}

impl Fault {
    /// Returns the key under which the fault is recorded.
    pub fn key(&self) -> Key {
        Key { part: self.part, ..self.key_with(Id::Stable(self.stable_id)) }
    }

    fn key_with(&self, id: Id) -> Key {
        Key { code: self.code, rule: self.rule.clone(), id, part: None }
    }
}

/// Returns all that a baseline may hold of a report, in its order.
pub fn faults(report: &FileReport) -> Vec<Fault> {
    let findings = report.diagnostics.iter().filter(|diagnostic| diagnostic.can_be_suppressed());
    findings.flat_map(|diagnostic| faults_of(diagnostic, &report.parts)).collect()
}

/// Returns a fault for each offender, or else one for the finding itself.
fn faults_of(diagnostic: &Diagnostic, parts: &BTreeSet<u32>) -> impl Iterator<Item = Fault> + use<> {
    let part = |owner: Option<&Owner>| owner.map(Owner::label).filter(|label| parts.contains(label));
    let offenders = diagnostic
        .related
        .iter()
        .filter_map(|related| Some((related.stable_id, related.fingerprint?, part(related.owner.as_deref()))));
    let mut ids: Vec<_> = offenders.collect();
    if ids.is_empty() {
        ids.push((diagnostic.stable_id, diagnostic.identity(), part(diagnostic.owner.as_deref())));
    }
    let (code, rule) = (diagnostic.code, diagnostic.rule.as_deref().map(str::to_ascii_lowercase));
    ids.into_iter().map(move |(stable_id, fingerprint, part)| Fault {
        code,
        rule: rule.clone(),
        stable_id: stable_id.unwrap_or(fingerprint),
        fingerprint,
        part,
    })
}

/// Uses up the first entry in a range.
fn take(unused: &mut Entries, keys: RangeInclusive<Key>) -> bool {
    let Some((key, count)) = unused.range_mut(keys).next() else { return false };
    *count -= 1;
    if let Some(used_up) = (*count == 0).then(|| key.clone()) {
        unused.remove(&used_up);
    }
    true
}

pub struct Matches {
    /// This says for each fault whether an entry holds it.
    pub is_known: Vec<bool>,
    pub unused: Entries,
}

impl Matches {
    /// Each entry matches one fault. A fault uses up an entry of each kind, because a merge may leave it recorded in
    /// both ways, and the spare entry must not hide another.
    pub fn new(faults: &[Fault], entries: &Entries, parts: &BTreeSet<u32>) -> Self {
        let mut unused = entries.clone();
        // Whole fingerprints are matched first, which tells similar instances apart. The rest may differ in their
        // surroundings, so that editing a neighbour does not make an old finding look new.
        let between =
            |fault: &Fault, first, last| fault.key_with(Id::Fingerprint(first))..=fault.key_with(Id::Fingerprint(last));
        let mut is_known: Vec<bool> = faults
            .iter()
            .map(|fault| take(&mut unused, between(fault, fault.fingerprint, fault.fingerprint)))
            .collect();
        let mut on_other_parts = Vec::new();
        for (position, (fault, is_known)) in faults.iter().zip(&mut is_known).enumerate() {
            let alike = between(fault, fault.fingerprint & !SURROUNDINGS, fault.fingerprint | SURROUNDINGS);
            *is_known = *is_known || take(&mut unused, alike);
            match take(&mut unused, fault.key()..=fault.key()) {
                true => *is_known = true,
                false => on_other_parts.push(position),
            }
        }
        // An entry passes to another part only if its own is no longer in the file, as after a renaming.
        let is_free = |key: &Key, _: &mut usize| key.part.is_none_or(|part| !parts.contains(&part));
        let mut free: Entries = unused.extract_if(.., is_free).collect();
        for position in on_other_parts {
            let fault = &faults[position];
            let on_any_part = Key { part: None, ..fault.key() }..=Key { part: Some(u32::MAX), ..fault.key() };
            is_known[position] |= take(&mut free, on_any_part);
        }
        unused.append(&mut free);
        Self { is_known, unused }
    }

    pub fn known(&self) -> usize {
        self.is_known.iter().filter(|&&is_known| is_known).count()
    }

    /// Takes the known findings out of the report that the faults came from, and returns their number.
    pub fn remove_known(&self, report: &mut FileReport) -> usize {
        let (before, mut verdicts) = (report.diagnostics.len(), self.is_known.iter().copied());
        report.diagnostics.retain_mut(|found| !found.can_be_suppressed() || keep_new(found, &mut verdicts));
        before - report.diagnostics.len()
    }
}

/// Consumes the verdicts on this finding's faults. Returns whether any is new, and if so keeps only the new offenders.
fn keep_new(diagnostic: &mut Diagnostic, is_known: &mut impl Iterator<Item = bool>) -> bool {
    let verdicts: Vec<bool> = is_known.take(faults_of(diagnostic, &BTreeSet::new()).count()).collect();
    let known = verdicts.iter().filter(|&&is_known| is_known).count();
    if known > 0 && known < verdicts.len() {
        let mut is_known = verdicts.iter();
        diagnostic.related.retain(|related| related.fingerprint.is_none() || is_known.next() == Some(&false));
        diagnostic.notes.push(format!("only new offenders are listed; the baseline holds {}", counted(known, "other")));
        // The finding pointed at its first offender, which may be a known one.
        let first_new = diagnostic.related.iter().find(|related| related.fingerprint.is_some());
        if let Some(first) = first_new.filter(|first| first.location.path == diagnostic.location.path)
            && diagnostic.instance.is_none()
        {
            (diagnostic.location, diagnostic.label) = ((*first.location).clone(), Some("not in the baseline".into()));
            diagnostic.owner = first.owner.clone();
        }
    }
    known < verdicts.len()
}
