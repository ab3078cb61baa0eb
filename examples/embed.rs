//! This example prints the findings of one file: `cargo run --example embed -- FILE [SCHEMA_FOLDER]...`.

use std::error::Error;
use std::io::Write;
use std::process::ExitCode;

use steplint::{Checker, CheckerBuilder, Verdict};

fn main() -> ExitCode {
    match check() {
        Ok(Verdict::Passed) => ExitCode::SUCCESS,
        Ok(Verdict::Failed) => ExitCode::from(1),
        Ok(_) => ExitCode::from(2),
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {error}");
            ExitCode::from(2)
        }
    }
}

fn check() -> Result<Verdict, Box<dyn Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let file = arguments.next().ok_or("usage: embed FILE [SCHEMA_FOLDER]...")?;
    let checker = arguments.fold(Checker::builder(), CheckerBuilder::schema_folder).fetched_schemas().build()?;

    let report = checker.check_path(file);
    let mut out = std::io::stdout().lock();
    for finding in &report.findings {
        writeln!(out, "{}:{finding}", report.path.display())?;
    }
    Ok(report.verdict())
}
