//! What holds for every way of laying out, or of damaging, a schema that uses the whole language.

use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::{operands, unit};
use crate::express::Unit;
use crate::express::ast::{Declaration, Expression};
use crate::express::lexer::Lexer;
use crate::express::token::{Kind, Token};
use crate::schema::{Origin, Schema};
use crate::source::Span;

const SAMPLE: &str = include_str!("../../../testdata/cases/schemas/whole_language.exp");

fn tokens() -> Vec<Token> {
    let mut lexer = Lexer::new(SAMPLE.as_bytes());
    let all = std::iter::successors(Some(lexer.token(0)), |token| Some(lexer.token(token.span.end)));
    all.take_while(|token| token.kind != Kind::EndOfFile).collect()
}

/// Returns the tree without its offsets.
fn outline(unit: &Unit) -> String {
    let text = format!("{:?}", unit.schemas);
    text.split("Span {").map(|piece| piece.split_once('}').map_or(piece, |(_, rest)| rest)).collect()
}

fn assert_ascending_inside(outer: Span, inner: impl IntoIterator<Item = Span>) {
    let mut floor = outer.start;
    for span in inner {
        assert!(floor <= span.start && span.start <= span.end && span.end <= outer.end, "{span:?} in {outer:?}");
        floor = span.start;
    }
}

fn assert_nested(expression: &Expression) {
    assert_ascending_inside(expression.span, operands(expression).iter().map(|operand| operand.span));
    operands(expression).into_iter().for_each(assert_nested);
}

fn assert_sound_spans(unit: &Unit) {
    let file = Span::new(0, unit.source.bytes().len());
    assert_ascending_inside(file, unit.faults.iter().map(|fault| fault.span));
    assert_ascending_inside(file, unit.schemas.iter().map(|schema| schema.span));
    for schema in &unit.schemas {
        assert_ascending_inside(schema.span, schema.declarations.iter().map(Declaration::span));
        for declaration in &schema.declarations {
            let rules = match declaration {
                Declaration::Entity(entity) => &entity.where_rules[..],
                Declaration::Type(ty) => &ty.where_rules,
                Declaration::Algorithm(algorithm) => &algorithm.where_rules,
                _ => &[],
            };
            assert_ascending_inside(declaration.span(), rules.iter().map(|rule| rule.span));
            rules.iter().for_each(|rule| assert_nested(&rule.expression));
        }
    }
}

fn check_everything(text: Vec<u8>) {
    let unit = Arc::new(unit(text));
    assert_sound_spans(&unit);
    assert!(!unit.schemas.is_empty() || !unit.faults.is_empty());
    for syntax in &unit.schemas {
        let origin = Origin { unit: unit.clone(), syntax: syntax.clone(), is_built_in: true };
        let schema = Schema::resolve(&origin, &mut |_, _| None);
        for schema in [schema.overlay(&origin, &mut |_, _| None), schema] {
            assert_ascending_inside(syntax.span, schema.lint(schema.root).iter().map(|fault| fault.span));
        }
    }
}

#[test]
fn a_lost_token_gives_one_syntax_error_nearly_always() {
    let tokens = tokens();
    let mut noisy = Vec::new();
    for token in &tokens {
        let mut text = SAMPLE.to_owned();
        text.replace_range(token.span.range(), " ");
        let unit = unit(text);
        if let [first, _, ..] = &unit.faults[..] {
            let line = unit.source.locate(first.span).start.line;
            noisy.push(format!("line {line}, without `{}`: {}", &SAMPLE[token.span.range()], unit.faults.len()));
        }
    }
    insta::assert_snapshot!(format!("of {} tokens:\n{}", tokens.len(), noisy.join("\n")));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(10303),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn layout_and_case_do_not_matter(choices in vec((0..6usize, any::<bool>()), 1..40)) {
        let gaps = [" ", "\t", "\r\n", "\r", " (* 'é (* -- *) *)", " -- (* '\n"];
        let mut text = String::new();
        for (token, &(gap, is_upper)) in tokens().iter().zip(choices.iter().cycle()) {
            let word = &SAMPLE[token.span.range()];
            text += &match (token.symbol, is_upper) {
                (None, _) => word.to_owned(),
                (_, true) => word.to_ascii_uppercase(),
                (_, false) => word.to_ascii_lowercase(),
            };
            text += gaps[gap];
        }
        let relaid = unit(text);
        prop_assert_eq!(&relaid.faults, &[]);
        prop_assert_eq!(outline(&relaid), outline(&unit(SAMPLE)));
    }

    #[test]
    fn misplaced_tokens_never_panic(edits in vec(any::<(Index, Index)>(), 1..12)) {
        let tokens = tokens();
        let mut words: Vec<_> = tokens.iter().map(|token| &SAMPLE[token.span.range()]).collect();
        for (place, word) in edits {
            *place.get_mut(&mut words) = &SAMPLE[word.get(&tokens).span.range()];
        }
        check_everything(words.join(" ").into());
    }

    #[test]
    fn stray_bytes_never_panic(edits in vec(any::<(Index, u8)>(), 0..8), end in 0..2 * SAMPLE.len()) {
        let mut bytes = SAMPLE.as_bytes().to_vec();
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }
        bytes.truncate(end);
        check_everything(bytes);
    }
}
