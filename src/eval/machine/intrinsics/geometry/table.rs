//! The rows of `rules/geometry.toml`, and which of them applies to an instance.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use crate::express::Symbol;
use crate::model::Layout;
use crate::schema::Schema;

/// No kind has more attributes.
const MOST_ATTRIBUTES: usize = 8;
const NO_SLOT: u16 = u16::MAX;

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../../../rules/geometry.toml")).expect("the tests read the built-in table")
});

#[derive(Deserialize)]
struct Table {
    rows: Vec<Row>,
    arc_type: String,
    trim_by_parameter: String,
    prefixes: BTreeMap<String, i32>,
}

#[derive(Deserialize)]
struct Row {
    entity: String,
    kind: Kind,
    attributes: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Point,
    Direction,
    Placement,
    Axis,
    Alias,
    OuterBound,
    Trimmed,
    Ignored,
    Line,
    Circle,
    Ellipse,
    Hyperbola,
    Parabola,
    Polyline,
    SplineCurve(Spacing),
    IndexedCurve,
    CompositeCurve,
    Plane,
    Cylinder,
    Cone,
    Sphere,
    Torus,
    Extrusion,
    Revolution,
    SplineSurface(Spacing),
    Edge,
    EdgeLoop,
    VertexLoop,
    Polygon,
    Face,
    Shell,
    Triangles,
    IndexedMesh,
    IndexedFace,
    Representation,
    Context,
    AngleUnit,
    Measure,
}

/// Where the knots of a B-spline lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Spacing {
    Listed,
    Uniform,
    QuasiUniform,
    Bezier,
}

/// How to read the instances of one layout.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub kind: Kind,
    /// The slot of each attribute of the row, or [`NO_SLOT`] if the layout lacks it.
    slots: [u16; MOST_ATTRIBUTES],
}

impl Kind {
    pub fn is_alias(self) -> bool {
        matches!(self, Self::Alias | Self::OuterBound | Self::Trimmed)
    }

    pub fn is_curve(self) -> bool {
        use Kind::*;
        matches!(self, Line | Circle | Ellipse | Hyperbola | Parabola | Polyline | SplineCurve(_))
    }

    pub fn is_surface(self) -> bool {
        use Kind::*;
        matches!(self, Plane | Cylinder | Cone | Sphere | Torus | Extrusion | Revolution | SplineSurface(_))
    }
}

impl Reading {
    pub fn of(schema: &Schema, layout: &Layout) -> Option<Self> {
        let has = |name: &str| layout.entities.iter().any(|&entity| schema[entity].name.symbol.as_str() == name);
        let row = TABLE.rows.iter().find(|row| has(&row.entity))?;
        let slot =
            |position: usize| layout.slot_named(Symbol::find(row.attributes.get(position)?)?, None)?.try_into().ok();
        Some(Self { kind: row.kind, slots: std::array::from_fn(|position| slot(position).unwrap_or(NO_SLOT)) })
    }

    #[inline]
    pub fn slot(&self, position: usize) -> Option<u16> {
        Some(self.slots[position]).filter(|&slot| slot != NO_SLOT)
    }
}

/// The factor that a prefix of an SI unit stands for.
pub fn prefix(name: &str) -> Option<f64> {
    TABLE.prefixes.get(name).map(|&power| 10f64.powi(power))
}

/// Whether a segment of an indexed curve that has this type is an arc.
pub fn is_arc_type(name: Symbol) -> bool {
    static ARC: LazyLock<Symbol> = LazyLock::new(|| Symbol::new(&TABLE.arc_type));
    name == *ARC
}

/// Whether this item of an enumeration says that the parameters of a trimmed curve count, and not its points.
pub fn prefers_parameters(item: Symbol) -> bool {
    item.as_str() == TABLE.trim_by_parameter
}
