//! What `steplint explain` prints.

use std::io::{self, Write};

use super::excerpt::place;
use super::{Palette, visible};
use crate::diagnostic::{Code, ErratumInfo, IntrinsicInfo, Rating, RuleInfo, Severity};
use crate::source::Position;

/// Paragraphs wrap at this many columns.
const WIDTH: usize = 100;

pub fn write_code(out: &mut dyn Write, palette: Palette, code: Code, ratings: &[Rating]) -> io::Result<()> {
    writeln!(out, "{}: {}\n", palette.strong(code.name()), code.summary())?;
    write_paragraph(out, description(code))?;
    write_ratings(out, ratings)
}

fn write_ratings(out: &mut dyn Write, ratings: &[Rating]) -> io::Result<()> {
    for (position, Rating { severity, reason, is_for_all }) in ratings.iter().enumerate() {
        let which = match (is_for_all, position) {
            (false, _) => "some of its findings",
            (true, 0) => "its findings",
            (true, _) => "its other findings",
        };
        let rating = if *severity == Severity::Error { "errors" } else { "warnings" };
        writeln!(out)?;
        write_paragraph(out, &format!("The exchange profile rates {which} as {rating}: {reason}"))?;
    }
    Ok(())
}

pub fn write_intrinsic(out: &mut dyn Write, palette: Palette, intrinsic: &IntrinsicInfo) -> io::Result<()> {
    writeln!(out, "{}, which a rules file can call\n", palette.strong(&intrinsic.usage))?;
    write_paragraph(out, &format!("{} Its cost is {}.", intrinsic.documentation, intrinsic.cost))
}

fn write_paragraph(out: &mut dyn Write, text: &str) -> io::Result<()> {
    let mut column = 0;
    for word in text.split(' ') {
        if column > 0 {
            let fits = column + 1 + word.len() <= WIDTH;
            out.write_all(if fits { b" " } else { b"\n" })?;
            column = if fits { column + 1 } else { 0 };
        }
        out.write_all(word.as_bytes())?;
        column += word.len();
    }
    writeln!(out)
}

/// Writes the rules first, and then each function that they call, once.
pub fn write_rules(out: &mut dyn Write, palette: Palette, rules: &[RuleInfo]) -> io::Result<()> {
    let mut functions = Vec::new();
    for (index, rule) in rules.iter().enumerate() {
        if index > 0 {
            writeln!(out)?;
        }
        let name = palette.strong(visible(&rule.name));
        writeln!(out, "{name} ({}), declared at {}", rule.code.name(), place(&rule.location))?;
        if let Some(remark) = &rule.remark {
            writeln!(out, "{}", visible(remark))?;
        }
        if let Some(advice) = &rule.advice {
            writeln!(out)?;
            write_paragraph(out, &advice.to_string())?;
            writeln!(out)?;
        }
        write_text(out, palette, rule.start, &rule.text)?;
        write_ratings(out, &rule.ratings)?;
        for erratum in &rule.errata {
            write_erratum(out, palette, rule, erratum)?;
        }
        let corrected = rule.errata.iter().flat_map(|erratum| &erratum.texts);
        for function in &rule.functions {
            if !functions.contains(&function) && corrected.clone().all(|[(place, _), _]| *place != function.1) {
                functions.push(function);
            }
        }
    }
    for (name, location, text) in functions {
        writeln!(out, "\nCalls {}, declared at {}", palette.strong(visible(name)), place(location))?;
        write_text(out, palette, location.start, text)?;
    }
    Ok(())
}

fn write_erratum(out: &mut dyn Write, palette: Palette, rule: &RuleInfo, erratum: &ErratumInfo) -> io::Result<()> {
    writeln!(out, "\nThe erratum {} corrects this rule, unless --no-errata is given.", palette.strong(&erratum.name))?;
    write_paragraph(out, &erratum.reason)?;
    for [(location, published), (corrected_location, corrected)] in &erratum.texts {
        if *location != rule.location {
            writeln!(out, "\nAs published, at {}:", place(location))?;
            write_text(out, palette, location.start, published)?;
        }
        writeln!(out, "\nAs corrected:")?;
        write_text(out, palette, corrected_location.start, corrected)?;
    }
    Ok(())
}

fn write_text(out: &mut dyn Write, palette: Palette, start: Position, text: &str) -> io::Result<()> {
    // The text starts at the declaration, not at its line, so the first line gets its indentation back.
    let indentation = " ".repeat(start.column.saturating_sub(1).min(16) as usize);
    let text = format!("{indentation}{}", text.replace('\t', "  "));
    for (line, number) in text.lines().zip(start.line..) {
        let (mut gutter, mut rest) = (format!("{number:6} │"), line.trim_end());
        // A correction stays on the line of what it replaces, however long it is.
        while rest.len() > 2 * WIDTH || gutter.ends_with('┆') && rest.len() > WIDTH {
            let Some(end) = rest.as_bytes()[..WIDTH].iter().rposition(|&byte| byte == b',') else { break };
            writeln!(out, "{} {}", palette.hint(&gutter), visible(&rest[..=end]))?;
            (gutter, rest) = (format!("{:6} ┆", ""), &rest[end + 1..]);
        }
        writeln!(out, "{} {}", palette.hint(gutter), visible(rest))?;
    }
    Ok(())
}

pub fn description(code: Code) -> &'static str {
    match code {
        Code::Syntax => {
            "The text breaks the grammar of an exchange file (ISO 10303-21) or of EXPRESS (ISO 10303-11). Common causes \
             are a cut transfer, a string or comment that is never closed, and a missing semicolon. Reading resumes at \
             the next instance or declaration; what was skipped is not checked, so mend these first."
        }
        Code::Encoding => {
            "Strings in an exchange file write an apostrophe and a backslash twice, and write other alphabets with \
             escapes such as \\X2\\00E9\\X0\\. This string holds bytes or an escape outside those rules, so other \
             programs may read it differently. It is a warning where the meaning is clear. Export again with \
             standard escapes."
        }
        Code::Header => {
            "The HEADER section must hold FILE_DESCRIPTION, FILE_NAME and FILE_SCHEMA, in that order, each with the \
             values that ISO 10303-21 gives it. Readers choose the schema by FILE_SCHEMA. Add or correct the entry \
             that the message names."
        }
        Code::DuplicateId => {
            "Each name such as #12 may be defined once in a file. With two definitions a reference to it is \
             ambiguous, and readers differ on which they keep. This often follows from joining files. Give one of \
             the instances a new name, and correct the references that meant it."
        }
        Code::DanglingReference => {
            "A value such as #12 refers to an instance that the file does not define, often because it was deleted \
             or the file was cut short. Rules that read the value treat it as indeterminate. Restore the instance, \
             or refer to another."
        }
        Code::UnknownEntity => {
            "The governing schema declares no entity of this name. It may be misspelled, or belong to another \
             edition than the one that FILE_SCHEMA names. The instance's values cannot be checked. Correct the name, \
             or choose the right schema with --schema or --schema-path."
        }
        Code::AttributeCount => {
            "An instance gives one value for each explicit attribute, inherited ones first, with $ for an optional \
             one that is left out. In a complex instance each part gives only its own attributes. A wrong count in \
             every instance of an entity often means that the file was written for another edition of the schema."
        }
        Code::MissingValue => {
            "$ stands for no value, and is allowed only where the schema says OPTIONAL. Rules that read the value \
             treat it as indeterminate. Give the attribute a value; for a string with nothing to say, '' will do."
        }
        Code::AttributeType => {
            "The value is not of the declared type: a reference to the wrong kind of entity, an item that the \
             enumeration lacks, a value that is no member of the SELECT, a string that is too wide, or * where the \
             attribute is not derived. The message says what was expected and what was found."
        }
        Code::AggregateSize => {
            "A LIST, SET, BAG or ARRAY has bounds, as in SET [1:?], which needs at least one member. This one has \
             too few or too many. Add or remove members; an OPTIONAL aggregate with nothing in it is written $."
        }
        Code::AggregateDuplicate => {
            "A SET, and a LIST or ARRAY that is declared UNIQUE, may hold each member once. Remove the repeated \
             member, or replace it with the one that was meant."
        }
        Code::Subtype => {
            "The schema says which entities one instance may combine. An ABSTRACT entity needs one of its subtypes, \
             ONEOF allows at most one of a list, AND demands both, and TOTAL_OVER demands at least one. A complex \
             instance must also list every supertype of its parts, once. Add or remove the parts that the message \
             names."
        }
        Code::Inverse => {
            "An INVERSE attribute counts the instances that refer to this one in a given role, and bounds that \
             count. The finding is on the instance referred to, but the mend is usually elsewhere: add the missing \
             relationship, remove the extra one, or delete the instance if nothing uses it."
        }
        Code::Unique => {
            "A UNIQUE rule names attributes whose values, taken together, must differ between any two instances of \
             an entity. Each later duplicate is reported, with the first beside it. Change one of the values, or \
             merge the instances if they are the same thing."
        }
        Code::Where => {
            "A WHERE rule is a condition on each instance of an entity or each value of a type. It is violated only \
             when it is FALSE; UNKNOWN, as from an absent optional value, is counted but is no fault. The notes show \
             the values that decided it. Give the rule's name to `steplint explain` to read it in full."
        }
        Code::Global => {
            "A global RULE is a condition on the file as a whole, such as that every product has a category. There \
             is one finding for each clause that is FALSE, and its related places are the offending instances. Give \
             the rule's name to `steplint explain` to read it in full."
        }
        Code::Cycle => {
            "Relationships that build a hierarchy, such as an assembly and its components, lead back to where they \
             began, so a program that walks them may never finish. Remove or reverse one relationship on the path \
             shown. These findings are warnings, and --rules acyclic makes them errors."
        }
        Code::Schema => {
            "In an EXPRESS file, a declaration is ill-formed: for instance it uses a name that is not declared. In \
             an exchange file, the schema that FILE_SCHEMA names could not be had, so only the checks that need no \
             schema ran and the exit status is 2. Give it with --schema, --schema-path or --fetch."
        }
        Code::NotEvaluated => {
            "Something was not checked: a file could not be read, a limit was hit, or the schema is at fault where a \
             rule needs it. The data may be right or wrong, so the exit status is 2, and no setting or baseline hides \
             this finding. Mend the cause, raise the limit with --limit, or skip the rule by name with --ignore."
        }
    }
}
