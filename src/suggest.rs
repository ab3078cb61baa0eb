//! Suggests the name that was probably meant.

/// This is longer than any name in a published schema. Edit distance is quadratic, so longer input gets no suggestion.
const LONGEST: usize = 200;

/// Returns the candidate closest to `name`, ignoring case, if it is close enough to be a typo.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if name.len() > LONGEST {
        return None;
    }
    let name = name.to_ascii_lowercase();
    let tolerance = (name.len() / 3).clamp(1, 4);
    let letters = count_letters(&name);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= tolerance)
        .filter(|candidate| lacks_at_most(letters, candidate, tolerance))
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_ascii_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= tolerance)
        .min()
        .map(|(_, candidate)| candidate)
}

/// Letters that differ only in case share a count, and so do some that are unrelated.
type Letters = [u8; 32];

fn count_letters(name: &str) -> Letters {
    let mut letters = Letters::default();
    name.bytes().for_each(|byte| letters[usize::from(byte) % 32] += 1);
    letters
}

/// Each letter of the candidate that the name lacks takes an edit, which rules out most candidates cheaply.
fn lacks_at_most(mut letters: Letters, candidate: &str, most: usize) -> bool {
    let is_lacking = |byte: &u8| {
        let count = &mut letters[usize::from(*byte) % 32];
        std::mem::replace(count, count.saturating_sub(1)) == 0
    };
    candidate.bytes().filter(u8::is_ascii).filter(is_lacking).nth(most).is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_are_found_up_to_the_tolerance() {
        let names = ["Cartesian_Point", "cartesian_transform", "point"];
        for slip in ["CARTESIAN_PIONT", "cartesian_po", "kartezian_poynd", "cartesian_point_2d"] {
            assert_eq!(nearest(slip, names), Some("Cartesian_Point"), "{slip}");
        }
        assert_eq!(nearest("karteziam_poynd", names), None);
    }
}
