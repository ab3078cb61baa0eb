//! `rules/` is embedded in the binary, and cargo does not see by itself that a file was added to it.

fn main() {
    println!("cargo::rerun-if-changed=rules");
}
