//! How the faces of a mesh are joined. Corners are the same if their coordinates are exactly equal.

use rustc_hash::FxHashMap;

use super::Point;

/// The edges of some faces, which are numbered in the order in which they are added.
#[derive(Debug, Default)]
pub struct Network {
    numbers: FxHashMap<[u64; 3], u32>,
    corners: Vec<Point>,
    uses: Vec<Use>,
}

/// One use of an edge by a face.
#[derive(Clone, Copy, Debug)]
struct Use {
    from: u32,
    to: u32,
    face: u32,
}

/// Edges that have the same fault, with the one that comes first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FaultyEdges {
    pub count: usize,
    pub face: usize,
    pub ends: [Point; 2],
    pub uses: usize,
}

#[derive(Debug, Default, PartialEq)]
pub struct Connectivity {
    pub parts: usize,
    /// The first face that is not joined to the first face with an edge.
    pub stray_face: Option<usize>,
    /// Edges that are not used exactly twice.
    pub unpaired: Option<FaultyEdges>,
    /// Edges that are used twice in one direction.
    pub one_way: Option<FaultyEdges>,
}

impl Use {
    fn edge(&self) -> u64 {
        u64::from(self.from.min(self.to)) << 32 | u64::from(self.from.max(self.to))
    }
}

impl Network {
    /// An upper bound on the memory that one use of an edge takes, with its corner.
    pub const BYTES_OF_USE: usize = 64;

    pub fn for_faces(count: usize) -> Self {
        Self {
            numbers: FxHashMap::with_capacity_and_hasher(count + 2, Default::default()),
            corners: Vec::with_capacity(count + 2),
            uses: Vec::with_capacity(4 * count),
        }
    }

    /// Adds the edges round a polygon, the one from its last corner to its first too.
    pub fn add_polygon(&mut self, face: usize, corners: &[Point]) {
        let Some((&first, rest)) = corners.split_first() else { return };
        let (first, face) = (self.number(first), face as u32);
        let mut from = first;
        for &corner in rest {
            let to = self.number(corner);
            self.uses.push(Use { from, to, face });
            from = to;
        }
        self.uses.push(Use { from, to: first, face });
    }

    pub fn add_edge(&mut self, face: usize, from: Point, to: Point) {
        let (from, to) = (self.number(from), self.number(to));
        self.uses.push(Use { from, to, face: face as u32 });
    }

    #[inline]
    fn number(&mut self, corner: Point) -> u32 {
        // Adding zero turns -0 into 0.
        *self.numbers.entry((corner + 0.0).to_array().map(f64::to_bits)).or_insert_with(|| {
            self.corners.push(corner);
            self.corners.len() as u32 - 1
        })
    }

    pub fn connectivity(mut self) -> Connectivity {
        let (parts, stray_face) = self.parts();
        let mut found = Connectivity { parts, stray_face, ..Connectivity::default() };
        if self.is_closed() {
            return found;
        }
        self.uses.sort_unstable_by_key(Use::edge);
        for uses in self.uses.chunk_by(|one, other| one.edge() == other.edge()) {
            let faults = match uses {
                [one, other] if one.from != other.from => continue,
                [_, _] => &mut found.one_way,
                _ => &mut found.unpaired,
            };
            let first = uses.iter().fold(uses[0], |first, &next| if next.face < first.face { next } else { first });
            let ends = [first.from, first.to].map(|corner| self.corners[corner as usize]);
            let own = FaultyEdges { count: 0, face: first.face as usize, ends, uses: uses.len() };
            let count = faults.map_or(0, |known| known.count) + 1;
            *faults = Some(FaultyEdges { count, ..faults.filter(|known| known.face <= own.face).unwrap_or(own) });
        }
        found
    }

    /// Tells whether each edge is used exactly once in each direction. A counting sort by the lower corner leaves only the
    /// few edges of each corner to be compared.
    fn is_closed(&self) -> bool {
        let mut ends = vec![0u32; self.corners.len() + 1];
        self.uses.iter().for_each(|edge| ends[edge.from.min(edge.to) as usize + 1] += 1);
        for corner in 1..ends.len() {
            ends[corner] += ends[corner - 1];
        }
        let mut keys = vec![0u64; self.uses.len()];
        for edge in &self.uses {
            let end = &mut ends[edge.from.min(edge.to) as usize];
            keys[*end as usize] = u64::from(edge.from.max(edge.to)) << 1 | u64::from(edge.from > edge.to);
            *end += 1;
        }
        let mut start = 0;
        ends.iter().all(|&end| {
            let own = &mut keys[std::mem::replace(&mut start, end as usize)..end as usize];
            own.sort_unstable();
            // If an edge were used four times, the two uses in one direction would lie side by side.
            own.chunks(2).all(|pair| matches!(*pair, [one, other] if one ^ other == 1))
        })
    }

    /// A union-find over the corners, in which all the loops of one face count as joined.
    fn parts(&self) -> (usize, Option<usize>) {
        fn root(parents: &mut [u32], mut corner: u32) -> u32 {
            while parents[corner as usize] != corner {
                parents[corner as usize] = parents[parents[corner as usize] as usize];
                corner = parents[corner as usize];
            }
            corner
        }
        let mut parents: Vec<u32> = (0..self.corners.len() as u32).collect();
        let mut parts = parents.len();
        for face in self.uses.chunk_by(|one, other| one.face == other.face) {
            let (mut own, mut last) = (root(&mut parents, face[0].from), face[0].from);
            let mut join = |corner| {
                if std::mem::replace(&mut last, corner) != corner {
                    let other = root(&mut parents, corner);
                    parents[own.max(other) as usize] = own.min(other);
                    parts -= usize::from(own != other);
                    own = own.min(other);
                }
            };
            for edge in face {
                join(edge.from);
                join(edge.to);
            }
        }
        let stray = (parts > 1).then(|| self.uses.iter().find(|edge| root(&mut parents, edge.from) != 0)).flatten();
        (parts, stray.map(|edge| edge.face as usize))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_tetrahedra(offsets: &[f64], faces: &[[usize; 3]]) -> Connectivity {
        let mut network = Network::default();
        for (number, (offset, face)) in
            offsets.iter().flat_map(|at| faces.iter().map(move |face| (at, face))).enumerate()
        {
            let corners = [Point::ZERO, Point::X, Point::Y, Point::Z];
            network.add_polygon(number, &face.map(|corner| corners[corner] + Point::X * offset));
        }
        network.connectivity()
    }

    const CLOSED: [[usize; 3]; 4] = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]];

    #[test]
    fn bodies_are_joined_by_a_corner() {
        assert_eq!(of_tetrahedra(&[0.0, 1.0], &CLOSED), Connectivity { parts: 1, ..Connectivity::default() });
        let apart = of_tetrahedra(&[0.0, 2.0], &CLOSED);
        assert_eq!((apart.parts, apart.stray_face), (2, Some(4)));
    }

    #[test]
    fn a_mesh_is_closed_if_each_edge_has_one_use_in_each_direction() {
        // Each digit in base 3 says how often one of the nine directed edges among three corners is used.
        for digits in 0..3usize.pow(9) {
            let uses = |from: usize, to: usize| digits / 3usize.pow((3 * from + to) as u32) % 3;
            let (mut network, mut is_closed) = (Network::default(), true);
            for (from, to) in (0..9).map(|edge| (edge / 3, edge % 3)) {
                (0..uses(from, to)).for_each(|_| network.add_edge(0, Point::AXES[from], Point::AXES[to]));
                is_closed &= uses(from, to) == uses(to, from) && uses(from, to) <= usize::from(from != to);
            }
            assert_eq!(network.is_closed(), is_closed, "{digits}");
        }
    }

    #[test]
    fn a_hole_and_a_reversed_face_are_told_apart() {
        let open = of_tetrahedra(&[0.0], &CLOSED[..3]);
        assert_eq!((open.unpaired.map(|edges| (edges.count, edges.uses)), open.one_way), (Some((3, 1)), None));
        let reversed = of_tetrahedra(&[0.0], &[[0, 1, 2], CLOSED[1], CLOSED[2], CLOSED[3]]);
        assert_eq!((reversed.unpaired, reversed.one_way.map(|edges| (edges.count, edges.face))), (None, Some((3, 0))));
    }
}
