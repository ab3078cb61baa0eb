//! The tokens of EXPRESS and their spellings.

use super::Symbol;
use super::ast::Builtin;
use crate::source::Span;

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    /// Only a name or a reserved word has a symbol.
    pub symbol: Option<Symbol>,
}

/// A flaw says why some text is not a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Character,
    OpenRemark,
    OpenString,
    EncodedString,
    Bits,
}

macro_rules! kinds {
    (words { $($word:ident $word_text:literal)* } signs { $($sign:ident $sign_text:literal)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind {
            Name,
            IntegerLiteral,
            RealLiteral,
            StringLiteral,
            EncodedLiteral,
            BitsLiteral,
            Builtin(Builtin),
            Invalid(Flaw),
            EndOfFile,
            $($word,)*
            $($sign,)*
        }

        impl Kind {
            /// Returns the kind of a word in upper case.
            pub fn of_word(word: &str) -> Self {
                match word {
                    $($word_text => Self::$word,)*
                    _ => builtin(word).map_or(Self::Name, Self::Builtin),
                }
            }

            /// Returns the text of a keyword or a sign.
            pub fn spelling(self) -> &'static str {
                match self {
                    $(Self::$word => $word_text,)*
                    $(Self::$sign => $sign_text,)*
                    _ => "",
                }
            }
        }
    };
}

kinds! {
    words {
        Abstract "ABSTRACT" Aggregate "AGGREGATE" Alias "ALIAS" And "AND" AndOr "ANDOR" Array "ARRAY" As "AS" Bag "BAG"
        BasedOn "BASED_ON" Begin "BEGIN" Binary "BINARY" Boolean "BOOLEAN" By "BY" Case "CASE" ConstE "CONST_E"
        Constant "CONSTANT" Derive "DERIVE" Div "DIV" Else "ELSE" End "END" EndAlias "END_ALIAS" EndCase "END_CASE"
        EndConstant "END_CONSTANT" EndEntity "END_ENTITY" EndFunction "END_FUNCTION" EndIf "END_IF"
        EndLocal "END_LOCAL" EndProcedure "END_PROCEDURE" EndRepeat "END_REPEAT" EndRule "END_RULE"
        EndSchema "END_SCHEMA" EndSubtypeConstraint "END_SUBTYPE_CONSTRAINT" EndType "END_TYPE" Entity "ENTITY"
        Enumeration "ENUMERATION" Escape "ESCAPE" Extensible "EXTENSIBLE" False "FALSE" Fixed "FIXED" For "FOR"
        From "FROM" Function "FUNCTION" Generic "GENERIC" GenericEntity "GENERIC_ENTITY" If "IF" In "IN"
        Insert "INSERT" Integer "INTEGER" Inverse "INVERSE" Like "LIKE" List "LIST" Local "LOCAL" Logical "LOGICAL"
        Mod "MOD" Not "NOT" Number "NUMBER" Of "OF" OneOf "ONEOF" Optional "OPTIONAL" Or "OR" Otherwise "OTHERWISE"
        Pi "PI" Procedure "PROCEDURE" Query "QUERY" Real "REAL" Reference "REFERENCE" Remove "REMOVE"
        Renamed "RENAMED" Repeat "REPEAT" Return "RETURN" Rule "RULE" Schema "SCHEMA" Select "SELECT" SelfValue "SELF"
        Set "SET" Skip "SKIP" String "STRING" Subtype "SUBTYPE" SubtypeConstraint "SUBTYPE_CONSTRAINT"
        Supertype "SUPERTYPE" Then "THEN" To "TO" TotalOver "TOTAL_OVER" True "TRUE" Type "TYPE" Unique "UNIQUE"
        Unknown "UNKNOWN" Until "UNTIL" Use "USE" Var "VAR" Where "WHERE" While "WHILE" With "WITH" Xor "XOR"
    }
    signs {
        OpenParenthesis "(" CloseParenthesis ")" OpenBracket "[" CloseBracket "]" OpenBrace "{" CloseBrace "}"
        Comma "," Semicolon ";" Colon ":" Dot "." Backslash "\\" Question "?" Bar "|" Join "||" Plus "+" Minus "-"
        Star "*" Power "**" Slash "/" Equal "=" NotEqual "<>" Less "<" LessOrEqual "<=" Greater ">"
        GreaterOrEqual ">=" Same ":=:" NotSame ":<>:" Assign ":=" AllIn "<*"
    }
}

impl Kind {
    /// The words that the second edition reserved are names in schemas of the first.
    pub fn is_name(self) -> bool {
        matches!(
            self,
            Self::Name
                | Self::BasedOn
                | Self::EndSubtypeConstraint
                | Self::Extensible
                | Self::GenericEntity
                | Self::Renamed
                | Self::SubtypeConstraint
                | Self::TotalOver
                | Self::With
        )
    }
}

fn builtin(word: &str) -> Option<Builtin> {
    Some(match word {
        "ABS" => Builtin::Abs,
        "ACOS" => Builtin::Acos,
        "ASIN" => Builtin::Asin,
        "ATAN" => Builtin::Atan,
        "BLENGTH" => Builtin::Blength,
        "COS" => Builtin::Cos,
        "EXISTS" => Builtin::Exists,
        "EXP" => Builtin::Exp,
        "FORMAT" => Builtin::Format,
        "HIBOUND" => Builtin::Hibound,
        "HIINDEX" => Builtin::Hiindex,
        "LENGTH" => Builtin::Length,
        "LOBOUND" => Builtin::Lobound,
        "LOINDEX" => Builtin::Loindex,
        "LOG" => Builtin::Log,
        "LOG2" => Builtin::Log2,
        "LOG10" => Builtin::Log10,
        "NVL" => Builtin::Nvl,
        "ODD" => Builtin::Odd,
        "ROLESOF" => Builtin::Rolesof,
        "SIN" => Builtin::Sin,
        "SIZEOF" => Builtin::Sizeof,
        "SQRT" => Builtin::Sqrt,
        "TAN" => Builtin::Tan,
        "TYPEOF" => Builtin::Typeof,
        "USEDIN" => Builtin::Usedin,
        "VALUE" => Builtin::Value,
        "VALUE_IN" => Builtin::ValueIn,
        "VALUE_UNIQUE" => Builtin::ValueUnique,
        _ => return None,
    })
}
