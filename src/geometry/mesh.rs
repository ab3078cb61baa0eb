//! Polygons whose corners are matched by their coordinates, as in faceted and tessellated solids.

use hashbrown::HashMap;

use super::{Bounds, Point};

/// Corners that are nearer than this share of the mesh's size are one. Exporters round each face's points on their own.
const WELD: f64 = 1e-7;

#[derive(Default)]
pub struct Mesh {
    /// The corners of all polygons, one after another.
    corners: Vec<Point>,
    /// Where each polygon ends in `corners`.
    ends: Vec<usize>,
}

impl Mesh {
    pub fn add(&mut self, polygon: impl IntoIterator<Item = Point>) {
        self.corners.extend(polygon);
        self.ends.push(self.corners.len());
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.corners.iter().copied())
    }

    fn polygons(&self) -> impl Iterator<Item = &[Point]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.corners[start..end])
    }

    /// How many sides are not met by a side that runs the other way. A closed mesh has none.
    pub fn unpaired_sides(&self) -> usize {
        let cell = WELD * self.bounds().diagonal();
        // The odd offset keeps round numbers away from the borders of the cells.
        let place = |point: Point| (point / cell + 0.371).floor().to_array().map(|coordinate| coordinate as i64);
        let (mut ids, mut balances) = (HashMap::new(), HashMap::<(u32, u32), i64>::new());
        for polygon in self.polygons() {
            let mut id = |point| {
                let next = ids.len() as u32;
                *ids.entry(place(point)).or_insert(next)
            };
            let Some(mut from) = polygon.last().map(|&point| id(point)) else { continue };
            for &point in polygon {
                let to = id(point);
                *balances.entry((from.min(to), from.max(to))).or_default() +=
                    (i64::from(to) - i64::from(from)).signum();
                from = to;
            }
        }
        balances.values().map(|balance| balance.unsigned_abs() as usize).sum()
    }

    /// Whether the polygons of a closed mesh wind round normals that point out. A flat mesh gives no answer.
    pub fn faces_outward(&self) -> Option<bool> {
        let centre = self.bounds().centre();
        let volume = |polygon: &[Point]| {
            let corner = |position: usize| polygon[position] - centre;
            (2..polygon.len()).map(|next| corner(0).dot(corner(next - 1).cross(corner(next)))).sum::<f64>()
        };
        let volume: f64 = self.polygons().map(volume).sum();
        (volume.abs() > 1e-12 * self.bounds().diagonal().powi(3)).then_some(volume > 0.0)
    }
}
