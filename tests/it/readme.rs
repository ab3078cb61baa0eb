//! The README shows what the binary prints.

use std::process::Command;

#[test]
fn the_sample_output_is_the_real_one() {
    let readme = include_str!("../../README.md").replace("\r\n", "\n");
    let samples: Vec<_> = readme.split("```text\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    let commands: Vec<_> =
        readme.lines().filter_map(|line| line.strip_prefix("cargo run --release -- ")?.split('#').next()).collect();
    assert_eq!((commands.len(), samples.len()), (3, 3));
    for (arguments, sample) in commands.into_iter().zip(samples) {
        let output = Command::new(env!("CARGO_BIN_EXE_steplint"))
            .args(arguments.split_whitespace())
            .arg("--no-cache")
            .env("COLUMNS", "100")
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .output()
            .unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        assert_eq!(output.status.code(), Some(1));
        let is_printed = |line| printed.lines().any(|own| own == line);
        assert!(sample.starts_with("error[") && sample.lines().all(is_printed), "{printed}");
    }
}
