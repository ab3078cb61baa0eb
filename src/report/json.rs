//! The `json` format. These types are the contract, whatever the diagnostics inside are called.

use std::io::{self, Write};

use serde::Serialize;

use super::escape::{JsonLines, write_json};
use super::{Reporter, Summary, file_and_member, severity_name};
use crate::diagnostic::{self, ChangedVerdicts, Diagnostic, FileReport, MemberReport};

pub const VERSION: u32 = 1;

#[derive(Default)]
pub struct Json {
    files: JsonLines,
}

impl Reporter for Json {
    fn begin(&mut self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, r#"{{"version":{VERSION},"files":["#)
    }

    fn file(&mut self, out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        self.files.separate(out)?;
        out.write_all(br#"{"path":"#)?;
        write_json(out, &report.path)?;
        out.write_all(br#","schema":"#)?;
        write_json(out, &report.schema)?;
        let rules = report.rules;
        write!(
            out,
            r#","instances":{},"complete":{},"rules":{{"passed":{},"violated":{},"unknown":{},"not_evaluated":{}}}"#,
            report.instances, report.complete, rules.passed, rules.violated, rules.unknown, rules.not_evaluated,
        )?;
        if !report.errata.is_empty() {
            out.write_all(br#","errata":"#)?;
            write_json(out, &report.errata.iter().map(Erratum::new).collect::<Vec<_>>())?;
        }
        if !report.summary.is_empty() {
            out.write_all(br#","summary":"#)?;
            write_json(out, &report.summary)?;
        }
        if !report.members.is_empty() {
            out.write_all(br#","members":"#)?;
            write_json(out, &report.members.iter().map(Member::new).collect::<Vec<_>>())?;
        }
        out.write_all(br#","diagnostics":["#)?;
        JsonLines::default().extend(out, &report.diagnostics, |diagnostic| Finding::new(report, diagnostic))?;
        out.write_all(b"]}")
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        out.write_all(b"\n]")?;
        if !summary.failures.is_empty() {
            out.write_all(br#","failures":"#)?;
            write_json(out, &summary.failures)?;
        }
        out.write_all(b"}\n")
    }
}

#[derive(Serialize)]
struct Erratum<'a> {
    name: &'a str,
    rule: &'a str,
    cleared: u64,
    added: u64,
}

impl<'a> Erratum<'a> {
    fn new(changed: &'a ChangedVerdicts) -> Self {
        Self { name: &changed.erratum, rule: &changed.rule, cleared: changed.cleared, added: changed.added }
    }
}

#[derive(Serialize)]
struct Member<'a> {
    name: &'a str,
    schema: Option<&'a str>,
    instances: u64,
    complete: bool,
}

impl<'a> Member<'a> {
    fn new(member: &'a MemberReport) -> Self {
        let MemberReport { name, schema, instances, complete } = member;
        Self { name, schema: schema.as_deref(), instances: *instances, complete: *complete }
    }
}

#[derive(Serialize)]
struct Finding<'a> {
    code: &'static str,
    severity: &'static str,
    rule: Option<&'a str>,
    instance: Option<u64>,
    owner: Option<Owner<'a>>,
    message: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<&'a str>,
    line: u32,
    column: u32,
    end_line: u32,
    end_column: u32,
    related: Vec<Related<'a>>,
    notes: &'a [String],
    help: Option<&'a str>,
}

#[derive(Serialize)]
struct Related<'a> {
    path: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<&'a str>,
    line: u32,
    column: u32,
    instance: Option<u64>,
    owner: Option<Owner<'a>>,
    message: &'a str,
}

#[derive(Serialize)]
struct Owner<'a> {
    instance: u64,
    kind: &'a str,
    name: Option<&'a str>,
    id: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    entity: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    body: Option<&'a str>,
}

impl<'a> Owner<'a> {
    fn new(owner: &'a diagnostic::Owner) -> Self {
        Self {
            instance: owner.instance,
            kind: &owner.kind,
            name: owner.name.as_deref(),
            id: owner.id.as_deref(),
            entity: owner.entity.as_deref(),
            body: owner.body.as_deref(),
        }
    }
}

impl<'a> Finding<'a> {
    fn new(report: &'a FileReport, diagnostic: &'a Diagnostic) -> Self {
        let related = diagnostic.related.iter().map(|related| {
            let (path, member) = file_and_member(report, diagnostic, &related.location);
            Related {
                path,
                member,
                line: related.location.start.line,
                column: related.location.start.column,
                instance: related.instance,
                owner: related.owner.as_deref().map(Owner::new),
                message: &related.message,
            }
        });
        Self {
            code: diagnostic.code.name(),
            severity: severity_name(diagnostic.severity),
            rule: diagnostic.rule.as_deref(),
            instance: diagnostic.instance,
            owner: diagnostic.owner.as_deref().map(Owner::new),
            message: &diagnostic.message,
            member: diagnostic.member.as_deref(),
            line: diagnostic.location.start.line,
            column: diagnostic.location.start.column,
            end_line: diagnostic.location.end.line,
            end_column: diagnostic.location.end.column,
            related: related.collect(),
            notes: &diagnostic.notes,
            help: diagnostic.help.as_deref(),
        }
    }
}
