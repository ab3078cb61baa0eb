//! A tree of bounding boxes over the spans of a spline.

use smallvec::SmallVec;

use crate::geometry::{Bounds, Point, Work};

/// A binary tree in an array: the children of node `n` are `2n` and `2n + 1`, and the leaves come last.
#[derive(Clone, Debug)]
pub(super) struct BoxTree {
    nodes: Vec<Bounds>,
}

impl BoxTree {
    /// There must be at least one leaf.
    pub fn new(leaves: impl ExactSizeIterator<Item = Bounds>) -> Self {
        let count = leaves.len();
        let mut nodes = vec![Bounds::EMPTY; count];
        nodes.extend(leaves);
        for node in (1..count).rev() {
            nodes[node] = nodes[2 * node].union(nodes[2 * node + 1]);
        }
        Self { nodes }
    }

    pub fn bounds(&self) -> Bounds {
        self.nodes[1]
    }

    /// Shows `visit` each leaf that may hold something nearer to the point than `best`, the likelier ones first.
    /// `visit` gives the new best distance, and the search ends once that is at most `enough`.
    pub fn search(
        &self,
        point: Point,
        (mut best, enough): (f64, f64),
        work: &mut Work,
        mut visit: impl FnMut(usize, &mut Work) -> f64,
    ) {
        let leaves = self.nodes.len() / 2;
        let mut pending = SmallVec::<[usize; 32]>::from_slice(&[1]);
        while let Some(node) = pending.pop().filter(|_| best > enough && work.spend(1)) {
            if self.nodes[node].distance(point) >= best {
                continue;
            }
            if node >= leaves {
                best = visit(node - leaves, work);
                continue;
            }
            let rank =
                |child: usize| (self.nodes[child].distance(point), self.nodes[child].centre().distance_squared(point));
            let (left, right) = (2 * node, 2 * node + 1);
            pending.extend(if rank(left) < rank(right) { [right, left] } else { [left, right] });
        }
    }
}
