//! A temporary folder in which to run the binary.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

pub const GOOD: &str = "#1=BOLT('M8',40.);";
pub const BAD: &str = "#1=BOLT('M8',-40.);";
/// How long to wait for a process that stays running. Only a test that fails waits it out.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub struct Project {
    root: TempDir,
}

#[derive(Debug, PartialEq)]
pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Project {
    pub fn empty() -> Self {
        let project = Self { root: TempDir::new().unwrap() };
        fs::create_dir(project.path("")).unwrap();
        project
    }

    /// Makes a project with the schema KIT, and settings that find it.
    pub fn new() -> Self {
        let project = Self::empty();
        project.write("schemas/kit.exp", include_str!("../../testdata/gate/kit.exp")).settings("");
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join("work").join(name)
    }

    pub fn cache(&self) -> PathBuf {
        self.root.path().join("cache")
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn settings(&self, text: &str) -> &Self {
        self.write("steplint.toml", format!("schema-path = [\"schemas\"]\n{text}"))
    }

    /// Writes an exchange file of the schema KIT.
    pub fn data(&self, name: &str, instances: &str) -> &Self {
        self.write(name, exchange(instances))
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_steplint"));
        command.args(arguments.split_whitespace()).current_dir(self.path("")).env("STEPLINT_CACHE_DIR", self.cache());
        // A wide row keeps the phrases that tests look for in one piece.
        command.env("COLUMNS", "1000");
        // The tests may themselves run in a CI job, whose checkout and summary are not theirs.
        for variable in ["GITHUB_WORKSPACE", "GITHUB_STEP_SUMMARY", "CI_PROJECT_DIR"] {
            command.env_remove(variable);
        }
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }

    /// Runs `check` with JSON output.
    pub fn check(&self, arguments: &str) -> Run {
        self.run(&format!("check --output-format json {arguments}"))
    }
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    pub fn files(&self) -> Vec<Value> {
        let document: Value = serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("no JSON in {self:?}"));
        document["files"].as_array().unwrap().clone()
    }

    pub fn paths(&self) -> Vec<String> {
        self.files().iter().map(|file| file["path"].as_str().unwrap().to_owned()).collect()
    }

    /// Asserts the status and the findings, each as `path severity rule-or-code`.
    #[track_caller]
    pub fn gives(&self, status: i32, expected: &[&str]) -> &Self {
        let mut findings = Vec::new();
        for (file, path) in self.files().iter().zip(self.paths()) {
            for finding in file["diagnostics"].as_array().unwrap() {
                let name = finding["rule"].as_str().or(finding["code"].as_str()).unwrap();
                findings.push(format!("{path} {} {name}", finding["severity"].as_str().unwrap()));
            }
        }
        assert!(self.status == status && findings == expected, "{findings:?} from {self:#?}");
        self
    }

    #[track_caller]
    pub fn says(&self, words: &str) -> &Self {
        assert!(self.stderr.contains(words), "no {words:?} in {self:#?}");
        self
    }
}

/// Returns the instances that a finding points at besides its own, such as the offenders of a global rule.
pub fn related_instances(finding: &Value) -> Vec<u64> {
    finding["related"].as_array().unwrap().iter().filter_map(|place| place["instance"].as_u64()).collect()
}

pub fn exchange(instances: &str) -> String {
    format!(
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n\
         FILE_NAME('','2026-03-02T10:30:00',(''),(''),'','','');\nFILE_SCHEMA(('KIT'));\nENDSEC;\n\
         DATA;\n{instances}\nENDSEC;\nEND-ISO-10303-21;\n"
    )
}
