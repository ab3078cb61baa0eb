//! The command line.

/// Runs the `steplint` command with these arguments, the first being the program's name.
pub fn run(_arguments: impl IntoIterator<Item = std::ffi::OsString>) -> std::process::ExitCode {
    todo!()
}
