//! This module holds what `steplint init` writes and prints.

use std::path::Path;

use super::{BASELINE, SCHEMAS};
use crate::catalog::word;
use crate::report::visible;

pub const ATTRIBUTES: &str =
    "# steplint knows a schema's edition by its hash, so git must not convert line endings.\n*.exp -text\n";

const HOOK: &str = r"To check each commit, put this in .pre-commit-config.yaml and run `pre-commit install`:

repos:
  - repo: local
    hooks:
      - id: steplint
        name: steplint
        entry: steplint check --force-exclude
        language: system
        files: '(?i)\.(exp|(stp|step|stpnc|p21|ifc)(z|zip|\.gz|\.zip)?)$'
        require_serial: true
";

pub fn settings() -> String {
    format!(
        r#"# These settings apply to this folder and those below it. Paths are relative to this file.

# "exchange" fails a file whose shape, structure or units may not reach a receiver as they were meant.
# "schema" fails a file that breaks any rule of its schema.
profile = "exchange"

# Schemas are looked for here first. `steplint init --fetch` adds the standard ones that the files name.
schema-path = ["{SCHEMAS}"]

# The findings in this file are accepted, so only new ones fail. `steplint baseline accept PATH` records them.
baseline = "{BASELINE}"

# Skip these files, written as in .gitignore.
# exclude = ["scratch/", "*-old.stp"]

# Skip these rules or codes. `steplint explain RULE` says what one means.
# ignore = ["vector.wr1"]

# Make a rule or a code an error or a warning.
# [severity]
# "encoding" = "error"
"#
    )
}

/// Each command is printed on a line of its own, to be run in order from the working folder.
pub fn next_steps(root: &Path, lacks_schemas: bool, has_baseline: bool) -> String {
    // A name that starts with a hyphen would be read as an option.
    let root = if root.to_string_lossy().starts_with('-') { Path::new(".").join(root) } else { root.to_owned() };
    let folder = visible(&word(&root.to_string_lossy())).into_owned();
    let argument = if root == Path::new(".") { String::new() } else { format!(" {folder}") };
    let mut steps = Vec::new();
    if lacks_schemas {
        steps.push(format!("Download the schemas into the repository:\n\n    steplint init --fetch{argument}\n"));
    }
    steps.push(if has_baseline {
        format!("To accept today's findings, so that only new ones fail:\n\n    steplint baseline accept {folder}\n")
    } else {
        format!(
            "To accept today's findings, add `baseline = \"{BASELINE}\"` to the settings and run \
             `steplint baseline accept {folder}`.\n"
        )
    });
    steps.push(format!(
        "Run the gate, then commit the settings, the schemas and the baseline:\n\n    steplint check{argument}\n"
    ));
    steps.push(HOOK.to_owned());
    steps.push(format!(
        "In CI, install steplint and add one of these steps:\n\n\
         # GitHub Actions\n\
         - run: steplint check --output-format github{argument}\n\n\
         # GitLab CI, under `script`, with code-quality.json as the `codequality` report\n\
         - steplint check --output-format gitlab --output-file code-quality.json{argument}\n"
    ));
    format!("\n{}", steps.join("\n"))
}
