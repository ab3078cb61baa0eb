//! The console puts colour, notices and the progress bar on the terminal.

use std::cell::OnceCell;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::time::Duration;

use clap::ColorChoice;
use indicatif::{ProgressBar, ProgressStyle};
use terminal_size::terminal_size_of;

use super::Status;
use crate::diagnostic::Notice;
use crate::report::{self, Palette, Width};

/// A run that is shorter than this shows no progress bar, which would only flicker.
const PATIENCE: Duration = Duration::from_millis(500);

pub struct Console {
    color: ColorChoice,
}

impl Console {
    pub fn new(color: ColorChoice) -> Self {
        Self { color }
    }

    pub fn stdout_palette(&self) -> Palette {
        self.palette(&io::stdout())
    }

    pub fn file_palette(&self) -> Palette {
        Palette { color: self.color == ColorChoice::Always }
    }

    pub fn stdout_width(&self) -> Width {
        width(terminal_size_of(io::stdout()))
    }

    pub fn stderr_width(&self) -> Width {
        width(terminal_size_of(io::stderr()))
    }

    pub fn file_width(&self) -> Width {
        width(None)
    }

    fn palette<S: anstream::stream::RawStream>(&self, stream: &S) -> Palette {
        let color = match self.color {
            ColorChoice::Auto => {
                stream.is_terminal() && anstream::AutoStream::choice(stream) != anstream::ColorChoice::Never
            }
            choice => choice == ColorChoice::Always,
        };
        Palette { color }
    }

    pub fn notice(&self, notice: &Notice) {
        self.say(&report::render_notice(notice, self.palette(&io::stderr()), self.stderr_width()));
    }

    pub fn fail(&self, notice: &Notice) -> Status {
        self.notice(notice);
        Status::Incomplete
    }

    /// Writes to standard error. If that fails, there is nowhere left to say so.
    pub fn say(&self, text: &str) {
        let _ = colored(io::stderr()).write_all(text.as_bytes());
    }

    /// Writes the whole output of a small command to standard output.
    pub fn print(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Status, Notice> {
        let mut out = BufWriter::new(colored(io::stdout().lock()));
        match write(&mut out).and_then(|()| out.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Notice::error(format!("cannot write to standard output: {error}")))
            }
            _ => Ok(Status::Passed),
        }
    }
}

/// Makes a stream show the colour codes that are written to it. A Windows console is switched to ANSI codes or, where
/// that fails, as it does for standard error while standard output goes to a file, is coloured through its own calls.
pub fn colored<S: anstream::stream::RawStream>(stream: S) -> anstream::AutoStream<S> {
    anstream::AutoStream::always(stream)
}

fn width(terminal: Option<(terminal_size::Width, terminal_size::Height)>) -> Width {
    Width::choose(std::env::var("COLUMNS").ok().as_deref(), terminal.map(|(columns, _)| columns.0))
}

/// This is a bar on standard error, which appears once a run has proved long.
pub struct Progress {
    files: usize,
    bar: OnceCell<ProgressBar>,
}

impl Progress {
    pub fn new(files: usize) -> Self {
        Self { files, bar: OnceCell::new() }
    }

    pub fn update(&self, elapsed: Duration, done: usize, awaited: &str) {
        if elapsed < PATIENCE || !io::stderr().is_terminal() {
            return;
        }
        let bar = self.bar.get_or_init(|| {
            let style = ProgressStyle::with_template("{spinner} {elapsed} [{bar:24}] {pos}/{len} {wide_msg}");
            let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
            ProgressBar::new(self.files as u64).with_style(style).with_elapsed(elapsed)
        });
        bar.set_message(report::visible(awaited).into_owned());
        bar.set_position(done as u64);
        bar.tick();
    }

    /// Takes the bar off the screen while something else is printed.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        match self.bar.get() {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.get().map(ProgressBar::finish_and_clear);
    }
}
