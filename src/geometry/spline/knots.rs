//! Knot vectors, and the basis functions over them.

use glam::DVec4;
use smallvec::{SmallVec, smallvec};

use crate::geometry::Degenerate;

/// Evaluation costs the square of the degree. CAD systems stop at 25 or so.
const HIGHEST_DEGREE: usize = 64;

#[derive(Clone, Debug)]
pub struct Knots {
    pub(super) degree: usize,
    /// Each as often as its multiplicity says.
    values: Vec<f64>,
}

/// The basis functions that are not zero at a parameter.
pub(super) struct Basis {
    /// The position of the first control point that they apply to.
    pub first: usize,
    pub terms: Terms,
}

/// The value and the derivative of each basis function.
type Terms = SmallVec<[(f64, f64); 8]>;

impl Basis {
    /// Returns the sum of the points, each times the value of its function. They start with the first that counts.
    #[inline]
    pub fn blend(&self, points: &[DVec4]) -> DVec4 {
        points.iter().zip(&self.terms).fold(DVec4::ZERO, |sum, (&point, &(value, _))| sum + point * value)
    }
}

impl Knots {
    /// `count` is the number of control points.
    pub fn listed(degree: i64, count: usize, knots: &[f64], multiplicities: &[f64]) -> Result<Self, Degenerate> {
        let degree = valid_degree(degree, count)?;
        if knots.len() != multiplicities.len() || multiplicities.iter().any(|&times| times < 1.0) {
            return Err(Degenerate("has not one positive multiplicity for each knot"));
        }
        if multiplicities.iter().sum::<f64>() != (count + degree + 1) as f64 {
            return Err(Degenerate("has knots that do not fit its degree and its number of control points"));
        }
        let values =
            knots.iter().zip(multiplicities).flat_map(|(&knot, &times)| std::iter::repeat_n(knot, times as usize));
        Self::new(degree, count, values.collect())
    }

    pub fn uniform(degree: i64, count: usize) -> Result<Self, Degenerate> {
        Self::computed(degree, count, |position, degree| position as f64 - degree as f64)
    }

    /// Uniform, but with each end repeated so that the curve starts and ends at a control point.
    pub fn quasi_uniform(degree: i64, count: usize) -> Result<Self, Degenerate> {
        Self::computed(degree, count, |position, degree| (position.clamp(degree, count) - degree) as f64)
    }

    /// For a chain of Bézier pieces.
    pub fn bezier(degree: i64, count: usize) -> Result<Self, Degenerate> {
        if !count.saturating_sub(1).is_multiple_of(valid_degree(degree, count)?) {
            return Err(Degenerate("has control points that do not make whole Bézier pieces"));
        }
        Self::computed(degree, count, |position, degree| ((position.clamp(1, count) - 1) / degree) as f64)
    }

    fn computed(degree: i64, count: usize, knot: impl Fn(usize, usize) -> f64) -> Result<Self, Degenerate> {
        let degree = valid_degree(degree, count)?;
        Self::new(degree, count, (0..=count + degree).map(|position| knot(position, degree)).collect())
    }

    fn new(degree: usize, count: usize, values: Vec<f64>) -> Result<Self, Degenerate> {
        match values.len() == count + degree + 1 && values.is_sorted() && values[degree] < values[count] {
            true => Ok(Self { degree, values }),
            false => Err(Degenerate("has knots that do not increase")),
        }
    }

    /// The number of control points.
    pub(super) fn count(&self) -> usize {
        self.values.len() - self.degree - 1
    }

    pub(super) fn range(&self) -> (f64, f64) {
        (self.values[self.degree], self.values[self.count()])
    }

    /// For each span that is not empty, the position of its first control point.
    pub(super) fn spans(&self) -> Vec<usize> {
        (0..self.count() - self.degree).filter(|&first| self.within(first, 0.0) < self.within(first, 1.0)).collect()
    }

    /// The parameter at a share of the span whose first control point is given.
    pub(super) fn within(&self, first: usize, share: f64) -> f64 {
        self.values[first + self.degree] * (1.0 - share) + self.values[first + self.degree + 1] * share
    }

    /// A parameter outside the range counts as the nearer end.
    #[inline(always)]
    pub(super) fn basis(&self, parameter: f64) -> Basis {
        let (degree, (start, end)) = (self.degree, self.range());
        let parameter = parameter.max(start).min(end);
        let inner = &self.values[degree + 1..self.count()];
        let first = inner.partition_point(|&knot| knot <= parameter && knot < end);
        let knots = &self.values[first + 1..];
        // With a fixed degree the loops are unrolled, and the terms stay in registers.
        let terms = match degree {
            1 => fixed::<1>(knots, parameter),
            2 => fixed::<2>(knots, parameter),
            3 => fixed::<3>(knots, parameter),
            _ => of_any_degree(knots, parameter, degree),
        };
        Basis { first, terms }
    }
}

#[inline(always)]
fn fixed<const DEGREE: usize>(knots: &[f64], parameter: f64) -> Terms {
    let mut terms = [(0.0, 0.0); 8];
    recur(knots, parameter, &mut terms[..=DEGREE]);
    SmallVec::from_buf_and_len(terms, DEGREE + 1)
}

fn of_any_degree(knots: &[f64], parameter: f64, degree: usize) -> Terms {
    let mut terms = smallvec![(0.0, 0.0); degree + 1];
    recur(knots, parameter, Terms::as_mut_slice(&mut terms));
    terms
}

/// Fills in the terms by the recurrence of Cox and de Boor. The knots start with the first that bears on the span.
#[inline(always)]
fn recur(knots: &[f64], parameter: f64, terms: &mut [(f64, f64)]) {
    let degree = terms.len() - 1;
    let knots = &knots[..2 * degree];
    terms[0].0 = 1.0;
    for level in 1..degree + 1 {
        let mut carried = (0.0, 0.0);
        for (position, term) in terms[..level].iter_mut().enumerate() {
            let (low, high) = (knots[degree + position - level], knots[degree + position]);
            let share = term.0 / (high - low);
            *term = (carried.0 + (high - parameter) * share, carried.1 - level as f64 * share);
            carried = ((parameter - low) * share, level as f64 * share);
        }
        terms[level] = carried;
    }
}

fn valid_degree(degree: i64, count: usize) -> Result<usize, Degenerate> {
    match usize::try_from(degree) {
        Ok(degree @ 1..=HIGHEST_DEGREE) if count > degree => Ok(degree),
        Ok(1..=HIGHEST_DEGREE) => Err(Degenerate("has too few control points for its degree")),
        _ => Err(Degenerate("has a degree that is not from 1 to 64")),
    }
}
