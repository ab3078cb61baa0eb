//! This module makes random instances of the schema DEPOT.

use proptest::prelude::*;

pub const DEPOT: &str = include_str!("../../../testdata/edits/depot.exp");
/// Names are below this, and are written one higher. A name's remainder by four says what it should be: a site, a box,
/// a box, a label.
pub const NAMES: u64 = 72;

/// This is the text after `=`, in which each `#` stands for the next of the targets.
#[derive(Clone, Debug)]
pub struct Body {
    text: String,
    targets: Vec<u64>,
}

impl Body {
    pub fn written(&self, name: u64, rename: impl Fn(u64) -> u64) -> String {
        let mut targets = self.targets.iter().map(|&target| format!("#{}", rename(target) + 1));
        let text: String =
            self.text.split('#').map(|part| part.to_owned() + &targets.next().unwrap_or_default()).collect();
        format!("#{}={text};", rename(name) + 1)
    }
}

fn body(text: String, targets: Vec<u64>) -> Body {
    Body { text, targets }
}

fn name_of(kinds: std::ops::Range<u64>) -> impl Strategy<Value = u64> {
    (0..NAMES / 4, kinds).prop_map(|(group, kind)| group * 4 + kind)
}

/// Returns an instance of the kind that its name calls for. It may break rules.
pub fn sound(name: u64) -> BoxedStrategy<Body> {
    match name % 4 {
        0 => (0..40).prop_map(|code| body(format!("SITE({code})"), Vec::new())).boxed(),
        3 => (name_of(1..3), name_of(0..1)).prop_map(|(a, b)| body("LABEL(#,#)".into(), vec![a, b])).boxed(),
        _ => (prop::bool::weighted(0.1), 0..9, prop::collection::vec(name_of(1..3), 0..3))
            .prop_map(|(is_safe, mass, contents)| {
                let (entity, members) = (if is_safe { "SAFE" } else { "BOX" }, vec!["#"; contents.len()].join(","));
                body(format!("{entity}({mass},({members}))"), contents)
            })
            .boxed(),
    }
}

pub fn faulty() -> impl Strategy<Value = Body> {
    let texts =
        ["BOX(1,(#),#)", "CRATE(#,#)", "!OWN(#,#)", "LABEL(#,#)", "BOX(#,(#))", "LABEL(#,,#)", "(BOX(2,(#,#))SAFE())"];
    (prop::sample::select(texts.to_vec()), 0..NAMES + 4, 0..NAMES)
        .prop_map(|(text, a, b)| body(text.into(), vec![a, b]))
}

/// Returns one instance for each name, of which about `faults` in a hundred have a fault of structure.
pub fn population(faults: u32) -> impl Strategy<Value = Vec<Body>> {
    let one = |name| {
        (0..100u32, sound(name), faulty()).prop_map(move |(roll, good, bad)| if roll < faults { bad } else { good })
    };
    (0..NAMES).map(one).collect::<Vec<_>>()
}

pub fn lines(bodies: &[Body]) -> Vec<String> {
    bodies.iter().zip(0..).map(|(body, name)| body.written(name, |name| name)).collect()
}
