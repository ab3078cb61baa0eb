//! Finds the attributes by which a global rule judges its offenders.

/// Returns the attributes that a clause reads directly from the variable of its first query, in lower case.
pub fn tested_attributes(clause: &str) -> Vec<String> {
    let is_word = |character: char| character.is_ascii_alphanumeric() || character == '_';
    let code = clause.split('\'').step_by(2).collect::<String>().to_ascii_lowercase();
    let Some((before, after)) = code.split_once("<*") else { return Vec::new() };
    let variable = before.trim_end().rsplit(|character| !is_word(character)).next();
    let paths = after.split(|character| !is_word(character) && character != '.' && character != '\\');
    let attribute = |path: &str| {
        let mut steps = path.split('.');
        (steps.next()?.split('\\').next() == variable).then(|| steps.next().map(str::to_owned))?
    };
    let mut attributes: Vec<String> = paths.filter_map(attribute).collect();
    attributes.sort_unstable();
    attributes.dedup();
    attributes
}
