//! Expressions, by precedence climbing.

use std::f64::consts::{E, PI};
use std::sync::Arc;

use super::{Parsed, Parser};
use crate::diagnostic::{Code, Fault};
use crate::express::ast::{BinaryOperator, Expression, ExpressionKind, Logical, UnaryOperator};
use crate::express::lexer::{encoded_value, string_value};
use crate::express::token::Kind;
use crate::source::Span;

/// A chain like `a + b + c` deepens the tree though the text is flat. Published schemas have chains of hundreds, so
/// this many links count as one level of nesting.
const LINKS_IN_A_LEVEL: u64 = 10;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Relation,
    Sum,
    Product,
    Power,
    Factor,
}

/// Returns the operator that a token is, its level, and the level of its right operand.
fn binary_operator(kind: Kind) -> Option<(BinaryOperator, Level, Level)> {
    let relation = |operator| Some((operator, Level::Relation, Level::Sum));
    let sum = |operator| Some((operator, Level::Sum, Level::Product));
    let product = |operator| Some((operator, Level::Product, Level::Power));
    match kind {
        Kind::Equal => relation(BinaryOperator::Equal),
        Kind::NotEqual => relation(BinaryOperator::NotEqual),
        Kind::Less => relation(BinaryOperator::Less),
        Kind::LessOrEqual => relation(BinaryOperator::LessOrEqual),
        Kind::Greater => relation(BinaryOperator::Greater),
        Kind::GreaterOrEqual => relation(BinaryOperator::GreaterOrEqual),
        Kind::Same => relation(BinaryOperator::Same),
        Kind::NotSame => relation(BinaryOperator::NotSame),
        Kind::In => relation(BinaryOperator::In),
        Kind::Like => relation(BinaryOperator::Like),
        Kind::Plus => sum(BinaryOperator::Add),
        Kind::Minus => sum(BinaryOperator::Subtract),
        Kind::Or => sum(BinaryOperator::Or),
        Kind::Xor => sum(BinaryOperator::Xor),
        Kind::Star => product(BinaryOperator::Multiply),
        Kind::Slash => product(BinaryOperator::Divide),
        Kind::Div => product(BinaryOperator::Div),
        Kind::Mod => product(BinaryOperator::Mod),
        Kind::And => product(BinaryOperator::And),
        Kind::Join => product(BinaryOperator::Join),
        Kind::Power => Some((BinaryOperator::Power, Level::Power, Level::Factor)),
        _ => None,
    }
}

pub(super) fn error(span: Span) -> Arc<Expression> {
    Arc::new(Expression { kind: ExpressionKind::Error, span })
}

impl Parser<'_> {
    /// `expression = simple_expression [ rel_op_extended simple_expression ]`
    pub(super) fn expression(&mut self) -> Parsed<Expression> {
        self.nested(|parser| parser.binary(Level::Relation))
    }

    /// `simple_expression = term { add_like_op term }`
    fn simple_expression(&mut self) -> Parsed<Expression> {
        self.nested(|parser| parser.binary(Level::Sum))
    }

    /// Operands joined by the operators of level `lowest` and tighter.
    fn binary(&mut self, lowest: Level) -> Parsed<Expression> {
        let outer = std::mem::take(&mut self.height);
        let mut left = self.factor()?;
        let mut last = None;
        while let Some((operator, level, operand)) = binary_operator(self.token.kind)
            && level >= lowest
        {
            match last.replace(level) {
                Some(Level::Relation) => {
                    return Err(self.error(
                        "comparisons do not chain, and bind less tightly than AND and OR: put each in parentheses",
                    ));
                }
                Some(Level::Power) if level == Level::Power => {
                    return Err(self.error("`**` does not chain: use parentheses"));
                }
                _ => self.bump(),
            };
            let right = self.binary(operand)?;
            self.link()?;
            let span = left.span.to(right.span);
            left = Expression { kind: ExpressionKind::Binary(operator, Box::new(left), Box::new(right)), span };
        }
        self.height = self.height.max(outer);
        Ok(left)
    }

    fn link(&mut self) -> Parsed<()> {
        self.height += 1;
        if self.height > self.nesting.saturating_mul(LINKS_IN_A_LEVEL) {
            return Err(self.too_deep("this chain of operators is too long"));
        }
        Ok(())
    }

    /// `simple_factor = aggregate_initializer | entity_constructor | enumeration_reference | interval |
    /// query_expression | [ unary_op ] ( '(' expression ')' | primary )`
    fn factor(&mut self) -> Parsed<Expression> {
        let start = self.token.span;
        let first = self.token.kind;
        let kind = match first {
            Kind::Name => self.name_or_call()?,
            Kind::OpenParenthesis => {
                self.bump();
                let mut inner = self.expression()?;
                self.expect(Kind::CloseParenthesis)?;
                inner.span = self.since(start);
                return self.qualifiers(inner);
            }
            Kind::Plus => self.unary(UnaryOperator::Plus)?,
            Kind::Minus => self.unary(UnaryOperator::Minus)?,
            Kind::Not => self.unary(UnaryOperator::Not)?,
            Kind::IntegerLiteral | Kind::RealLiteral => self.number()?,
            Kind::StringLiteral => self.keyword(ExpressionKind::String(string_value(self.text(start)))),
            Kind::EncodedLiteral => {
                self.keyword(ExpressionKind::String(encoded_value(self.text(start)).unwrap_or_default()))
            }
            Kind::BitsLiteral => {
                self.keyword(ExpressionKind::Bits(String::from_utf8_lossy(&self.text(start)[1..]).into()))
            }
            Kind::True => self.keyword(ExpressionKind::Logical(Logical::True)),
            Kind::False => self.keyword(ExpressionKind::Logical(Logical::False)),
            Kind::Unknown => self.keyword(ExpressionKind::Logical(Logical::Unknown)),
            Kind::Pi => self.keyword(ExpressionKind::Real(PI)),
            Kind::ConstE => self.keyword(ExpressionKind::Real(E)),
            Kind::Question => self.keyword(ExpressionKind::Indeterminate),
            Kind::SelfValue => self.keyword(ExpressionKind::SelfValue),
            Kind::OpenBracket => self.aggregate_initializer()?,
            Kind::OpenBrace => self.interval()?,
            Kind::Query => self.query()?,
            Kind::Builtin(builtin) if !self.at_name() || self.peek() == Kind::OpenParenthesis => {
                self.bump();
                ExpressionKind::Builtin(builtin, self.arguments()?)
            }
            _ if self.at_name() => self.name_or_call()?,
            _ => return Err(self.expected("an expression")),
        };
        self.qualifiers(Expression { kind, span: self.since(start) })
    }

    fn name_or_call(&mut self) -> Parsed<ExpressionKind> {
        let name = self.name()?;
        if self.at(Kind::OpenParenthesis) {
            return Ok(ExpressionKind::Call(name, self.arguments()?));
        }
        Ok(ExpressionKind::Name(name))
    }

    fn unary(&mut self, operator: UnaryOperator) -> Parsed<ExpressionKind> {
        self.bump();
        Ok(ExpressionKind::Unary(operator, Box::new(self.nested(Self::factor)?)))
    }

    fn number(&mut self) -> Parsed<ExpressionKind> {
        let text = str::from_utf8(self.text(self.token.span)).unwrap_or_default();
        let number = match self.token.kind {
            Kind::IntegerLiteral => text.parse().ok().map(ExpressionKind::Integer),
            _ => text.parse().ok().filter(|real: &f64| real.is_finite()).map(ExpressionKind::Real),
        };
        match number {
            Some(number) => Ok(self.keyword(number)),
            None => {
                let message = "this number is too large: numbers are held in 64 bits";
                Err(self.stop(Fault::error(Code::NotEvaluated, self.token.span, message)))
            }
        }
    }

    /// `qualifier = attribute_qualifier | group_qualifier | index_qualifier`
    #[inline]
    pub(super) fn qualifiers(&mut self, mut base: Expression) -> Parsed<Expression> {
        while let qualifier @ (Kind::Dot | Kind::Backslash | Kind::OpenBracket) = self.token.kind {
            let start = base.span;
            self.bump();
            let kind = match qualifier {
                Kind::Dot => ExpressionKind::Attribute(Box::new(base), self.name()?),
                Kind::Backslash => ExpressionKind::Group(Box::new(base), self.name()?),
                _ => {
                    let from = self.expression()?;
                    let to = self.eat(Kind::Colon).then(|| self.expression()).transpose()?;
                    self.expect(Kind::CloseBracket)?;
                    ExpressionKind::Index(Box::new(base), Box::new(from), to.map(Box::new))
                }
            };
            self.link()?;
            base = Expression { kind, span: self.since(start) };
        }
        Ok(base)
    }

    /// `actual_parameter_list = '(' [ parameter { ',' parameter } ] ')'`
    pub(super) fn arguments(&mut self) -> Parsed<Vec<Expression>> {
        self.expect(Kind::OpenParenthesis)?;
        if self.eat(Kind::CloseParenthesis) {
            return Ok(Vec::new());
        }
        let arguments = self.separated(Self::expression)?;
        if self.eat(Kind::CloseParenthesis) { Ok(arguments) } else { Err(self.expected("`,` or `)`")) }
    }

    /// `aggregate_initializer = '[' [ element { ',' element } ] ']'`, `element = expression [ ':' repetition ]`
    fn aggregate_initializer(&mut self) -> Parsed<ExpressionKind> {
        self.bump();
        let element = |parser: &mut Self| {
            Ok((parser.expression()?, parser.eat(Kind::Colon).then(|| parser.expression()).transpose()?))
        };
        let elements = if self.at(Kind::CloseBracket) { Vec::new() } else { self.separated(element)? };
        if self.eat(Kind::CloseBracket) {
            Ok(ExpressionKind::Aggregate(elements))
        } else {
            Err(self.expected("`,` or `]`"))
        }
    }

    /// `interval = '{' interval_low interval_op interval_item interval_op interval_high '}'`
    fn interval(&mut self) -> Parsed<ExpressionKind> {
        self.bump();
        let operator = |parser: &mut Self| match parser.token.kind {
            Kind::Less => Ok(parser.keyword(BinaryOperator::Less)),
            Kind::LessOrEqual => Ok(parser.keyword(BinaryOperator::LessOrEqual)),
            _ => Err(parser.expected("`<` or `<=` in an interval")),
        };
        let (low, first) = (self.simple_expression()?, operator(self)?);
        let (item, second) = (self.simple_expression()?, operator(self)?);
        let high = self.simple_expression()?;
        self.expect(Kind::CloseBrace)?;
        Ok(ExpressionKind::Interval(Box::new([low, item, high]), [first, second]))
    }

    /// `query_expression = QUERY '(' variable_id '<*' aggregate_source '|' logical_expression ')'`
    fn query(&mut self) -> Parsed<ExpressionKind> {
        self.bump();
        self.expect(Kind::OpenParenthesis)?;
        let variable = self.name()?;
        self.expect(Kind::AllIn)?;
        let source = self.simple_expression()?;
        self.expect(Kind::Bar)?;
        let condition = self.expression()?;
        self.expect(Kind::CloseParenthesis)?;
        Ok(ExpressionKind::Query(variable, Box::new(source), Box::new(condition)))
    }
}
