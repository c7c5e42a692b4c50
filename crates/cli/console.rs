//! The terminal: what is printed where, the progress bar, and Ctrl-C.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use dgraph_core::{CancelToken, Progress};
pub use dgraph_output::text::{grouped, printable};
use indicatif::{ProgressBar, ProgressStyle};

use crate::args::Common;
use crate::failure::{Failure, Result};

pub struct Console {
    json: bool,
    quiet: bool,
    bar: Option<ProgressBar>,
    pub cancel: CancelToken,
}

impl Common {
    /// Starts the threads, and the console.
    pub fn start(&self) -> Result<Console> {
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.unwrap_or(0))
            .start_handler(dgraph_core::internal::spread_thread)
            .build_global()
            .map_err(|error| {
                Failure::Error(format!(
                    "cannot start the threads ({error}); ask for fewer with --threads"
                ))
            })?;
        Ok(Console::new(self))
    }
}

impl Console {
    fn new(common: &Common) -> Self {
        let bar = (!common.quiet && io::stderr().is_terminal()).then(|| ProgressBar::new(0));
        Self { json: common.json, quiet: common.quiet, bar, cancel: catch_signals() }
    }

    /// What draws the progress bar, if there is a terminal for one.
    pub fn progress(&self) -> Option<impl Fn(Progress) + Send + Sync + 'static> {
        let (bar, shown) = (self.bar.clone()?, Mutex::new(None));
        Some(move |progress: Progress| {
            // Another thread is drawing it.
            let Ok(mut shown) = shown.try_lock() else { return };
            let now = (progress.stage, progress.total);
            if shown.replace(now) != Some(now) {
                let template = match progress.total {
                    Some(_) => "{msg:24} [{bar:30}] {percent:>3}% {elapsed}",
                    None => "{msg:24} {spinner} {elapsed}",
                };
                if let Ok(style) = ProgressStyle::with_template(template) {
                    bar.set_style(style.progress_chars("=> "));
                }
                bar.set_length(progress.total.unwrap_or(u64::MAX));
                bar.set_message(progress.stage);
            }
            bar.set_position(progress.done);
        })
    }

    /// Prints the outcome of a command: as JSON, as text, or under `--quiet` not at all.
    pub fn outcome(&self, json: &serde_json::Value, text: &str) -> Result<()> {
        match (self.json, self.quiet) {
            (true, _) => self.print(&format!("{json}\n")),
            (false, false) => self.print(text),
            (false, true) => Ok(()),
        }
    }

    pub fn print(&self, text: &str) -> Result<()> {
        self.clear_bar();
        io::stdout()
            .write_all(text.as_bytes())
            .map_err(Failure::io("write to", Path::new("standard output")))
    }

    /// Tells what was decided or done, on standard error.
    pub fn note(&self, text: &str) {
        if !self.quiet {
            self.say(text);
        }
    }

    /// Warns on standard error, even under `--quiet`.
    pub fn warn(&self, text: &str) {
        self.say(&format!("warning: {text}"));
    }

    /// Warns about each of `flags` that was given, that it changes nothing, and `why`.
    pub fn ignore(&self, flags: &[(&str, bool)], why: &str) {
        for (flag, _) in flags.iter().filter(|&&(_, given)| given) {
            self.warn(&format!("{flag} is ignored: {why}"));
        }
    }

    fn say(&self, text: &str) {
        self.clear_bar();
        let _ = writeln!(io::stderr(), "{text}");
    }

    pub fn clear_bar(&self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
            bar.reset();
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// The first Ctrl-C cancels the work, which clears up after itself. A second one ends the process.
fn catch_signals() -> CancelToken {
    let flag = Arc::new(AtomicBool::new(false));
    // Without a handler the signal ends the process, which loses nothing either.
    for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
        let _ = signal_hook::flag::register_conditional_default(signal, flag.clone());
        let _ = signal_hook::flag::register(signal, flag.clone());
    }
    // A write past the file size limit then fails like any other.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    flag.into()
}
