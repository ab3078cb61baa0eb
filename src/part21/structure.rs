//! Walks the sections of a file in order, even if some of their keywords are missing.

use std::sync::Arc;

use hashbrown::HashSet;

use super::careful::{Outcome, Reader};
use super::cursor::{Cursor, starts_word, trimmed};
use super::header::{self, Entity, Header};
use super::plan::{Plan, Tuning};
use super::problem::{Faults, Flaw, Kind, Problem};
use super::recovery::{self, Landmark, Recovery, Section};
use super::run::Run;
use super::{Exchange, PlacedChunk, SchemaName, opening, scalar, wording};
use crate::diagnostic::{Code, Fault, Severity};
use crate::limits::exceeded;
use crate::records::Builder;
use crate::records::{Form, Parameter};
use crate::source::{Source, Span};

/// `kept` holds runs that are known from before an edit.
pub(super) fn read(source: Arc<Source>, tuning: Tuning, kept: Vec<Run>) -> Exchange {
    let mut walk = Walk::new(&source, tuning, kept);
    while walk.step() {}
    walk.word_problems();
    let lacks_data = walk.lacks_data || walk.has_only_unreadable_data();
    let Walk { header, sections, data_starts, runs, external_names, is_truncated, is_exchange, faults, .. } = walk;
    let mut faults = faults.finish();
    // A missing keyword is not reported if an earlier fault explains it, so that fault is marked as leaving data
    // unread.
    if lacks_data && !faults.iter().any(|fault| fault.unread) {
        let last = faults.iter_mut().rfind(|fault| (fault.code, fault.severity) == (Code::Syntax, Severity::Error));
        last.into_iter().for_each(|fault| fault.unread = true);
    }
    let chunks = runs.iter().filter(|run| !run.chunk.records.is_empty());
    Exchange {
        source,
        schemas: header.schemas,
        descriptions: header.descriptions,
        header_fields: header.fields,
        sections,
        data_starts,
        chunks: chunks.map(|run| PlacedChunk { offset: run.start as u32, chunk: run.chunk.clone() }).collect(),
        external_names,
        is_truncated,
        is_exchange,
        faults,
        runs,
        tuning,
    }
}

pub(super) fn schema_names(source: &Source, tuning: Tuning) -> Vec<SchemaName> {
    let mut walk = Walk::new(source, tuning, Vec::new());
    while walk.latest <= Some(Section::Header) && walk.step() {}
    walk.header.schemas
}

struct Walk<'a> {
    cursor: Cursor<'a>,
    tuning: Tuning,
    recovery: Recovery,
    kept: Vec<Run>,
    plan: Option<Plan>,
    /// Holds the values of one statement outside the data.
    builder: Builder,

    /// The section that is open, and its keyword.
    open: Option<(Section, Span)>,
    /// Of the sections met so far, this is the one that belongs last in a file.
    latest: Option<Section>,
    sections_met: u64,
    has_started: bool,
    /// This says whether the last thing met was stray text, which may well be the keyword that turns out to be missing.
    follows_stray: bool,

    header: Header,
    sections: Vec<SchemaName>,
    data_starts: Vec<u32>,
    runs: Vec<Run>,
    external_names: Vec<u64>,
    external_values: HashSet<u64>,
    is_truncated: bool,
    /// The file has no DATA section though it needs one, or it stops where more could have followed.
    lacks_data: bool,
    is_exchange: bool,
    /// The problems that are not in `runs`.
    problems: Vec<Problem>,
    faults: Faults,
}

impl<'a> Walk<'a> {
    fn new(source: &'a Source, tuning: Tuning, kept: Vec<Run>) -> Self {
        let mut faults = Faults::default();
        let start = opening::find(source, &mut faults);
        Self {
            cursor: Cursor::new(source.bytes(), start.unwrap_or(0)),
            tuning,
            recovery: Recovery::new(source.bytes()),
            kept,
            plan: None,
            builder: Builder::default(),
            open: None,
            latest: None,
            sections_met: 0,
            has_started: false,
            follows_stray: false,
            header: Header::default(),
            sections: Vec::new(),
            data_starts: Vec::new(),
            runs: Vec::new(),
            external_names: Vec::new(),
            external_values: HashSet::default(),
            is_truncated: false,
            lacks_data: false,
            is_exchange: start.is_some(),
            problems: Vec::new(),
            faults,
        }
    }

    /// Reads one keyword, statement or run. Returns false when there are no more.
    fn step(&mut self) -> bool {
        if !self.is_exchange {
            return false;
        }
        self.cursor.skip_trivia();
        let Some(first) = self.cursor.peek() else {
            self.stop_early();
            return false;
        };
        if self.sections_met > self.tuning.sections {
            let message = format!("the rest of the file was not read: {}", exceeded("sections", self.tuning.sections));
            self.faults.add(Fault::error(Code::NotEvaluated, self.cursor.token(), message));
            self.is_truncated = true;
            return false;
        }
        if let Some((landmark, after)) = Landmark::at(self.cursor) {
            return self.landmark(landmark, after);
        }
        let is_marker = recovery::is_at_conflict_marker(self.cursor);
        match self.open.map(|(section, _)| section) {
            Some(Section::Data) => self.data(),
            Some(Section::Reference) if matches!(first, b'#' | b'@') => self.reference(first),
            Some(Section::Anchor) if first == b'<' && !is_marker => drop(self.statement(|reader| reader.anchor())),
            _ if recovery::is_at_instance(self.cursor) => self.open_unannounced(Section::Data),
            Some(Section::Header) if starts_word(first) || first == b'!' => self.header_entity(),
            None if self.latest.is_none() && recovery::is_at_header_entity(self.cursor) => {
                self.open_unannounced(Section::Header);
            }
            _ => {
                let section = self.resuming();
                self.problems.push(self.recovery.skip_stray(&mut self.cursor, section));
                self.header.is_damaged = true;
                self.follows_stray = true;
            }
        }
        true
    }

    fn landmark(&mut self, landmark: Landmark, after: Cursor<'a>) -> bool {
        let (span, spelling) = (after.span_from(self.cursor.at), landmark.spelling());
        if self.cursor.text[span.range()].iter().any(u8::is_ascii_lowercase) {
            self.problems.push(Problem::new(Kind::LowerCase, span));
        }
        let is_first = !std::mem::replace(&mut self.has_started, true);
        match landmark {
            Landmark::Start if is_first => {}
            Landmark::Start => self.complain(span, "`ISO-10303-21;` appears a second time".into()),
            Landmark::EndSection if self.open.is_none() => {
                self.complain(span, "this `ENDSEC;` closes no section".into())
            }
            Landmark::EndSection => self.close(),
            Landmark::Open(_) | Landmark::End => {
                if self.open.is_some() {
                    self.complain(span, format!("`ENDSEC;` is missing before `{spelling}`"));
                    self.close();
                }
            }
        }
        match landmark {
            Landmark::Open(section) => self.open(section, span),
            Landmark::End if self.latest.is_none() => {
                self.lacks_data = true;
                self.complain(span, "the file has no sections".into());
            }
            Landmark::End if self.latest == Some(Section::Header) && !self.header.is_edition_3 => {
                self.lacks_data = true;
                self.complain(span, "the file has no DATA section".into());
            }
            _ => {}
        }

        self.cursor = after;
        self.cursor.skip_trivia();
        if landmark == Landmark::Open(Section::Data) && self.cursor.peek() == Some(b'(') {
            self.section_parameters();
        } else if !self.cursor.eat(b';') && (landmark == Landmark::End || !self.cursor.is_at_end()) {
            self.problems.push(Problem::new(Kind::Lost(b';'), span));
        }
        self.follows_stray = false;
        if landmark == Landmark::End {
            opening::check_tail(self.cursor, &mut self.faults);
        }
        landmark != Landmark::End
    }

    fn open(&mut self, section: Section, keyword: Span) {
        let name = Landmark::Open(section).spelling();
        if self.latest.is_none() && section != Section::Header {
            self.complain(keyword, format!("the HEADER section is missing before the {name} section"));
        } else if self.latest >= Some(section) && section != Section::Data {
            self.complain(
                keyword,
                format!("this {name} section is out of place: the order is HEADER, ANCHOR, REFERENCE, DATA"),
            );
            self.header.is_damaged = true;
        }
        self.open = Some((section, keyword));
        self.latest = self.latest.max(Some(section));
        self.sections_met += 1;
        self.data_starts.extend((section == Section::Data).then_some(keyword.start));
    }

    fn open_unannounced(&mut self, section: Section) {
        let (span, name) = (self.cursor.token(), Landmark::Open(section).spelling());
        if self.open.is_some() {
            self.complain(span, format!("`ENDSEC;` and `{name};` are missing before this"));
            self.close();
        } else {
            self.complain(span, format!("`{name};` is missing before this"));
        }
        self.has_started = true;
        self.open(section, span);
        self.follows_stray = false;
    }

    fn close(&mut self) {
        if let Some((Section::Header, keyword)) = self.open.take() {
            self.header.finish(keyword, &mut self.faults);
        }
    }

    /// Reports a keyword that is missing or out of place, unless the fault just before it explains that.
    fn complain(&mut self, span: Span, message: String) {
        if !std::mem::replace(&mut self.follows_stray, true) {
            self.faults.add(Fault::error(Code::Syntax, span, message));
        }
    }

    /// Returns whether the data sections hold more than one bad instance, or stray text, and no instance that could be
    /// read.
    fn has_only_unreadable_data(&self) -> bool {
        let forms = self
            .runs
            .iter()
            .flat_map(|run| run.chunk.records.iter().map(|record| &run.chunk.forms[record.form as usize]));
        let mut problems = self.runs.iter().flat_map(|run| run.problems.iter());
        forms.clone().all(|form| *form == Form::Unreadable)
            && (forms.count() > 1
                || problems.any(|problem| matches!(problem.kind, Kind::Stray | Kind::UnclosedComment)))
    }

    fn stop_early(&mut self) {
        self.lacks_data = true;
        let truncation = recovery::truncation(self.cursor.text);
        self.is_truncated = self.open.is_some() || self.latest != Some(Section::Data);
        let last = [self.problems.last(), self.runs.last().and_then(|run| run.problems.last())];
        if last.iter().flatten().all(|problem| problem.kind != Kind::Truncated) {
            if self.is_truncated {
                self.problems.push(truncation);
            } else {
                self.complain(truncation.span, "`END-ISO-10303-21;` is missing at the end of the file".into());
            }
        }
        self.header.is_damaged = true;
        self.close();
    }

    fn data(&mut self) {
        let Cursor { text, at } = self.cursor;
        let plan = self.plan.get_or_insert_with(|| Plan::new(text, at, std::mem::take(&mut self.kept), self.tuning));
        let run = plan.run(text, at, &mut self.recovery);
        self.cursor.at = run.end;
        let last_start = run.chunk.records.last().map_or(0, |record| record.span.start);
        self.follows_stray =
            run.problems.last().is_some_and(|last| last.kind == Kind::Stray && last.span.start >= last_start);
        self.runs.push(run);
    }

    fn header_entity(&mut self) {
        let Cursor { text, at: start } = self.cursor;
        let entity = self.statement(|reader| reader.header_entity()).0;
        let chunk = self.builder.finish();
        // A header after other sections is already reported, and `schema_names` does not read that far.
        if self.latest != Some(Section::Header) {
            return;
        }
        match entity {
            Some((keyword, values, outline)) => {
                let name = &chunk.keywords[keyword.0 as usize];
                self.header.add(text, &Entity { name, chunk: &chunk, values, outline: &outline }, &mut self.faults);
            }
            None => self.header.add_unreadable(text, trimmed(text, start, self.cursor.at)),
        }
    }

    fn reference(&mut self, sign: u8) {
        let name = self.statement(|reader| reader.reference()).1;
        if sign == b'#' {
            self.external_names.extend(name);
        } else {
            self.external_values.extend(name);
        }
    }

    fn section_parameters(&mut self) {
        self.builder.finish();
        let Some((values, outline)) = self.statement(|reader| reader.section_parameters()).0 else { return };
        let chunk = self.builder.finish();
        if let [name, schemas] = chunk.list(values)
            && let (Parameter::String(_), Parameter::List(list)) = (chunk.value(*name), chunk.value(*schemas))
            && let [schema] = header::names(&chunk, *schemas, &outline.children[1]).as_slice()
            && chunk.list(list).len() == 1
        {
            self.sections.push(schema.clone());
        } else {
            let fault =
                Fault::error(Code::Syntax, outline.span, "DATA takes a section's name and a list of one schema");
            self.faults.add(fault.with_help("write `DATA('name',('SCHEMA'));`, or just `DATA;`".to_owned()));
        }
    }

    /// Reads a statement outside the data, or skips it. Also returns the number that it defines, if any.
    fn statement<T>(&mut self, read: impl Fn(&mut Reader) -> Outcome<T>) -> (Option<T>, Option<u64>) {
        let (start, section) = (self.cursor.at, self.resuming());
        let mut reader = Reader::new(self.cursor, &mut self.builder, self.tuning.nesting).with_outlines();
        let outcome = reader.statement(|reader| read(reader));
        self.problems.append(&mut reader.problems);
        if let Err(failure) = outcome {
            self.problems.push(self.recovery.skip_failed(&mut reader, start, failure, section));
        }
        self.follows_stray = outcome.is_err();
        self.cursor.at = reader.cursor.at;
        (outcome.ok(), reader.name)
    }

    /// Returns the section whose statements may come next.
    fn resuming(&self) -> Section {
        self.open.map_or(if self.latest.is_none() { Section::Header } else { Section::Data }, |(section, _)| section)
    }

    /// Turns problems into faults, except those that the rest of the file shows to be harmless.
    fn word_problems(&mut self) {
        let text = self.cursor.text;
        let in_runs =
            self.runs.iter().flat_map(|run| run.problems.iter().map(|problem| problem.moved(run.start as isize)));
        let problems = self.problems.iter().copied().chain(in_runs);
        let defines_zero = problems.clone().any(|problem| problem.kind == Kind::ZeroName);
        for problem in problems {
            let is_excused = match problem.kind {
                Kind::String(Flaw::RawUtf8, _) => self.header.is_edition_3,
                Kind::ZeroReference => defines_zero,
                Kind::ValueName => {
                    let digits: Vec<u8> =
                        text[problem.span.range()].iter().copied().filter(u8::is_ascii_digit).collect();
                    scalar::name(&digits).is_some_and(|name| self.external_values.contains(&name))
                }
                _ => false,
            };
            if !is_excused {
                self.faults.add_with(problem.kind.class(), || wording::fault(text, problem, self.tuning.nesting));
            }
        }
    }
}
