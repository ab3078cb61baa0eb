//! The README shows what the binary prints.

use std::process::Command;

#[test]
fn the_sample_output_is_the_real_one() {
    let readme = include_str!("../../README.md").replace("\r\n", "\n");
    let sample = readme.split("```text\n").nth(1).and_then(|rest| rest.split("```").next()).unwrap();
    let arguments = readme.split("cargo run --release -- ").nth(1).and_then(|rest| rest.split('#').next()).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_steplint"))
        .args(arguments.split_whitespace())
        .arg("--no-cache")
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(sample.starts_with("error[") && printed.contains(sample), "{printed}");
}
