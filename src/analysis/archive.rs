//! This module checks each exchange file of an archive, and makes one report of them.

use std::path::Path;
use std::sync::Arc;

use super::{Checked, Options};
use crate::diagnostic::{FileReport, MemberReport};
use crate::limits::{exceeded, weight};
use crate::source::{Member, Source, member_path};

/// Joins the reports that `check` makes on the members.
pub fn check_members(
    archive: &Path,
    members: &[Member],
    options: &Options,
    check: impl Fn(Arc<Source>) -> Checked,
) -> Checked {
    let mut all = Checked::default();
    (all.report.path, all.report.complete) = (archive.to_string_lossy().into(), true);
    let size = members.iter().flat_map(|member| &member.source).map(|source| source.bytes().len()).sum();
    let (most_findings, mut findings) = (options.limits.findings_in(size), 0);
    for member in members {
        let checked = match &member.source {
            Err(error) => Checked::failed(archive, &error.0),
            // All findings are in memory together, so the limit for one file holds for the archive as well.
            Ok(_) if findings > most_findings => {
                let limit = exceeded("findings", options.limits.findings);
                Checked::failed(archive, &format!("this member of the archive was not checked: {limit}"))
            }
            Ok(source) => check(Arc::clone(source)),
        };
        findings += checked.report.diagnostics.iter().map(|found| weight(found.related.len())).sum::<usize>();
        all.add_member(&member.name, checked);
    }
    all.dependencies.sort();
    all.dependencies.dedup();
    all
}

impl Checked {
    fn add_member(&mut self, name: &Arc<str>, member: Checked) {
        // No field is passed over with `..`, so that a new one cannot be forgotten here.
        let Checked { report, dependencies, user_rules, timings, has_failed_fetch } = member;
        let FileReport {
            path: archive,
            schema,
            instances,
            complete,
            rules,
            mut diagnostics,
            errata,
            members: _,
            summary,
            tables,
            folds_warnings,
            sketch,
            parts,
        } = report;
        let path: Arc<str> = member_path(&archive, name).into();
        for diagnostic in &mut diagnostics {
            (diagnostic.location.path, diagnostic.member) = (Arc::clone(&path), Some(Arc::clone(name)));
            // A command that the help suggests must name a file on disk.
            if let Some(help) = diagnostic.help.as_mut().filter(|help| help.contains(&*path)) {
                *help = help.replace(&*path, &archive);
            }
        }
        let all = &mut self.report;
        all.schema = all.schema.take().or_else(|| schema.clone());
        all.instances += instances;
        all.complete &= complete;
        all.rules += rules;
        all.summary.extend(summary.iter().map(|line| format!("{name}: {line}")));
        for mut table in tables {
            table.title = format!("{name}: {}", table.title);
            all.tables.push(table);
        }
        all.folds_warnings |= folds_warnings;
        all.sketch.extend(sketch.hashes());
        all.parts.extend(parts);
        all.diagnostics.append(&mut diagnostics);
        for changed in errata {
            match all.errata.iter_mut().find(|sum| sum.rule == changed.rule && sum.erratum == changed.erratum) {
                Some(sum) => (sum.cleared, sum.added) = (sum.cleared + changed.cleared, sum.added + changed.added),
                None => all.errata.push(changed),
            }
        }
        all.members.push(MemberReport { name: Arc::clone(name), schema, instances, complete });
        self.dependencies.extend(dependencies);
        self.user_rules.extend(user_rules);
        self.has_failed_fetch |= has_failed_fetch;
        self.timings.phases.extend(timings.phases);
        self.timings.rules.extend(timings.rules);
        self.timings.natives.extend(timings.natives);
    }
}
