//! Intrinsics: the functions and checks that steplint adds to EXPRESS for rules files.
//!
//! To add one, write an [`Intrinsic`] in a file of this folder and list it in [`INTRINSICS`]. The type checker, the
//! compiler and `steplint explain` all work from that.

mod acyclic;
mod csv;
mod declared;
mod geometry;
mod header;
mod item;
mod known;
mod literal;
mod named;
mod pattern;
mod reach;
mod repeats;
mod report;
mod strings;
mod table;
mod unreachable;
mod written;

use std::sync::Arc;

pub(super) use self::geometry::Cache as GeometryCache;
pub use self::report::{Meaning, Words};
use super::{Fallible, Machine};
use crate::diagnostic::{Severity, Table};
use crate::eval::ir::{Argument, Expr, Key};
use crate::eval::value::Value;
use crate::express::ast::Logical;
use crate::model::{Instance, Taint};
use crate::schema::{AlgorithmId, IntrinsicId, Signature};

pub static INTRINSICS: &[&Intrinsic] = &[
    &acyclic::ACYCLIC,
    &report::ERRORS,
    &report::WARNINGS,
    &report::WARN_IF,
    &report::FILES_EXIST,
    &report::SUMMARY,
    &repeats::WARN_OF_REPEATS,
    &named::ERRORS_AT,
    &named::WARNINGS_AT,
    &header::HEADER_ERROR,
    &header::HEADER_WARNING,
    &unreachable::WARN_OF_UNREACHABLE,
    &table::TABLE,
    &header::HEADER,
    &named::EXTENT_OF,
    &named::EXACT_EXTENT_OF,
    &named::WRITTEN_VALUE,
    &reach::REACHABLE,
    &reach::COVERED,
    &strings::LOWER_CASE,
    &strings::UPPER_CASE,
    &strings::TRIM,
    &strings::STARTS_WITH,
    &strings::ENDS_WITH,
    &strings::CONTAINS,
    &strings::POSITION_OF,
    &strings::SPLIT,
    &strings::WORDS_IN,
    &strings::JOIN,
    &strings::REPLACE,
    &pattern::MATCHES,
    &csv::CSV_HAS,
    &csv::CSV_LOOKUP,
    &csv::CSV_LOOKUP_ALL,
    &csv::CSV_COLUMN,
    &literal::PARSE_LIST,
    &literal::VALUE_FOR,
    &item::ITEM_NAME,
    &geometry::DISTANCE,
    &geometry::TANGENT,
    &geometry::NORMAL,
    &geometry::POINT_ALONG,
    &geometry::EDGE_LENGTH,
    &geometry::WINDING,
    &geometry::FACES_OUTWARD,
    &geometry::UNPAIRED_SIDES,
    &geometry::BOX_SIZE,
    &geometry::IS_MEASURED,
    &geometry::DEGENERACY,
    &geometry::IF_MEASURABLE,
    &geometry::flaws::CLOSE_POINTS,
    &geometry::flaws::SHORT_STEP,
    &geometry::flaws::FLAT_ARC,
    &geometry::flaws::OFF_PLANE,
    &geometry::flaws::SELF_CONTACT,
    &geometry::flaws::CONNECTIVITY,
    &geometry::flaws::REPRESENTATIONS_OF,
    &declared::SCHEMA_HAS,
    &declared::HAS_ATTRIBUTE,
    &known::AS_KNOWN,
    &written::AS_NUMBER,
];

pub struct Intrinsic {
    pub signature: Signature,
    /// What it does, for the author of a rules file.
    pub documentation: &'static str,
    pub cost: Cost,
    body: Body,
}

pub struct Cost {
    /// What each call is charged. The body charges the meter for work that grows with its input.
    pub steps: usize,
    /// This says in words how the work of a call grows with its input.
    pub growth: &'static str,
}

enum Body {
    Function(for<'a> fn(&mut Machine<'a>, &[Given<'a>]) -> Fallible<Value<'a>>),
    Check(for<'a> fn(&mut Machine<'a>, &[Given<'a>]) -> Fallible<Vec<Violation>>),
    /// The body gives something other than violations.
    Report(for<'a> fn(&mut Machine<'a>, &[Given<'a>]) -> Fallible<Checked>),
    /// The checker calls the function of the rules file on each instance, beside that instance's WHERE rules.
    EachInstance(Meaning),
    Warning,
    Summary,
}

/// An argument as the body receives it. Any value may turn up, whatever the signature asks for.
enum Given<'a> {
    Value(Value<'a>),
    Expression(&'a Expr),
    Path(&'a [Key]),
    Function(AlgorithmId),
}

impl<'a> Given<'a> {
    fn value(&self) -> Value<'a> {
        match self {
            Self::Value(value) => value.clone(),
            _ => Value::Unset,
        }
    }
}

/// What a whole clause that is a check has found.
pub enum Checked {
    Violations(Vec<Violation>),
    Warnings(Vec<(Instance, Words)>),
    Worded { findings: Vec<(Subject, Words)>, severity: Severity, taint: Taint },
    Summary(Option<Words>),
    Table(Table),
}

/// Where a finding in the words of a rules file stands.
#[derive(Clone, Copy)]
pub enum Subject {
    Instance(Instance),
    /// This is a position in [`crate::records::HEADER_FIELDS`].
    Header(usize),
}

impl Intrinsic {
    pub fn of(id: IntrinsicId) -> &'static Self {
        INTRINSICS[usize::from(id.0)]
    }

    pub fn is_table(&self) -> bool {
        std::ptr::eq(self, &table::TABLE)
    }

    /// What the results of its function mean, if it is a check of each instance.
    pub fn meaning(&self) -> Option<Meaning> {
        if let Body::EachInstance(meaning) = self.body { Some(meaning) } else { None }
    }
}

/// One finding of a check.
pub struct Violation {
    /// The finding is reported at this instance.
    pub instance: Instance,
    pub reason: String,
    pub notes: Vec<String>,
    pub help: &'static str,
    /// The instances that are at fault together.
    pub offenders: Vec<Instance>,
}

/// Returns the signatures in the order of their ids, for [`crate::schema::Schema::with_intrinsics`].
pub fn signatures() -> Arc<[&'static Signature]> {
    INTRINSICS.iter().map(|intrinsic| &intrinsic.signature).collect()
}

impl<'a> Machine<'a> {
    pub(super) fn intrinsic(&mut self, id: IntrinsicId, arguments: &'a [Argument]) -> Fallible<Value<'a>> {
        let intrinsic = Intrinsic::of(id);
        self.meter.step(intrinsic.cost.steps)?;
        let Body::Function(function) = intrinsic.body else { return self.all_given(arguments).map(|_| Value::Unset) };
        match arguments {
            [one] => {
                let given = [self.given(one)?];
                function(self, &given)
            }
            [one, two] => {
                let given = [self.given(one)?, self.given(two)?];
                function(self, &given)
            }
            [one, two, three] => {
                let given = [self.given(one)?, self.given(two)?, self.given(three)?];
                function(self, &given)
            }
            _ => self.all_given(arguments).and_then(|given| function(self, &given)),
        }
    }

    /// Runs a whole clause, if it is a check.
    pub(in crate::eval) fn check(&mut self, id: IntrinsicId, arguments: &'a [Argument]) -> Fallible<Checked> {
        let intrinsic = Intrinsic::of(id);
        self.meter.step(intrinsic.cost.steps)?;
        match (&intrinsic.body, self.all_given(arguments)?) {
            (Body::Check(check), arguments) => check(self, &arguments).map(Checked::Violations),
            (Body::Report(report), arguments) => report(self, &arguments),
            (Body::Warning, arguments) => {
                let instance =
                    arguments[1].value().as_instance().filter(|_| arguments[0].value().truth() == Logical::True);
                Ok(Checked::Warnings(instance.zip(self.words(&arguments[2].value())?).into_iter().collect()))
            }
            (Body::Summary, arguments) => self.words(&arguments[0].value()).map(Checked::Summary),
            _ => Ok(Checked::Violations(Vec::new())),
        }
    }

    #[inline(always)]
    fn given(&mut self, argument: &'a Argument) -> Fallible<Given<'a>> {
        Ok(match argument {
            Argument::Value(expression) => Given::Value(self.evaluate(expression)?),
            Argument::Unevaluated(expression) => Given::Expression(expression),
            Argument::Path(keys) => Given::Path(keys),
            Argument::Function(id) => Given::Function(*id),
        })
    }

    fn all_given(&mut self, arguments: &'a [Argument]) -> Fallible<Vec<Given<'a>>> {
        arguments.iter().map(|argument| self.given(argument)).collect()
    }
}
