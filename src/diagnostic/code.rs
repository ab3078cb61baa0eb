//! The codes of diagnostics. Their names are part of the command-line contract.

use serde::{Deserialize, Serialize};

macro_rules! codes {
    ($($variant:ident $name:literal $summary:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub enum Code { $($variant,)* }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Code::$variant => $name,)* }
            }

            pub fn summary(self) -> &'static str {
                match self { $(Code::$variant => $summary,)* }
            }
        }
    };
}

codes! {
    Syntax "syntax" "The text is not well-formed Part 21 or EXPRESS.",
    Encoding "encoding" "A string holds bytes or escapes that the standard does not allow.",
    Header "header" "The header section breaks its own schema.",
    DuplicateId "duplicate-id" "Two instances have the same name.",
    DanglingReference "dangling-reference" "A reference names no instance.",
    UnknownEntity "unknown-entity" "The schema has no entity of this name.",
    AttributeCount "attribute-count" "An instance has too few or too many values.",
    MissingValue "missing-value" "A required value is `$`.",
    AttributeType "attribute-type" "A value does not have the type of its attribute.",
    AggregateSize "aggregate-size" "An aggregate has too few or too many members.",
    AggregateDuplicate "aggregate-duplicate" "A SET or a UNIQUE aggregate repeats a member.",
    Subtype "subtype" "An instance combines entities in a way that the schema forbids.",
    Inverse "inverse" "Too few or too many instances refer to this one.",
    Unique "unique" "Two instances share values that must be unique.",
    Where "where" "A domain rule of an entity or a type is FALSE.",
    Global "global" "A clause of a global RULE is FALSE.",
    Cycle "cycle" "Relationships that should form a hierarchy form a cycle.",
    Schema "schema" "An EXPRESS schema is ill-formed or cannot be found.",
    NotEvaluated "not-evaluated" "A file could not be read, or a rule could not be run to its end.",
}

impl Code {
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|code| code.name().eq_ignore_ascii_case(name))
    }
}
