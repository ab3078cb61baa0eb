//! Shell completions and the man page are made from the definition of the arguments.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_mangen::Man;

use super::{Arguments, Console, Status};
use crate::diagnostic::Notice;

pub fn completions(console: &Console, shell: clap_complete::Shell) -> Result<Status, Notice> {
    // The generator panics when a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "steplint", &mut script);
    console.print(|out| out.write_all(&script))
}

/// Writes one page for all commands, so that there is one file to install.
pub fn page(console: &Console) -> Result<Status, Notice> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    console.print(|out| {
        let page = Man::new(command.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        page.render_synopsis_section(out)?;
        page.render_options_section(out)?;
        command.get_subcommands().try_for_each(|command| write_command(out, command))?;
        page.render_extra_section(out)?;
        page.render_version_section(out)
    })
}

fn write_command(out: &mut dyn Write, command: &clap::Command) -> io::Result<()> {
    let page = Man::new(command.clone());
    let mut sections = Vec::new();
    page.render_description_section(&mut sections)?;
    page.render_synopsis_section(&mut sections)?;
    page.render_options_section(&mut sections)?;
    writeln!(out, ".SH \"{}\"", command.get_bin_name().unwrap_or(command.get_name()).to_uppercase())?;
    out.write_all(String::from_utf8_lossy(&sections).replace("\n.SH ", "\n.SS ").as_bytes())?;
    command.get_subcommands().try_for_each(|command| write_command(out, command))
}
