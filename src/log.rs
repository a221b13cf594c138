//! The log of choices: which engine and method were tried, why, and what each cost.

use std::fmt::Display;
use std::io;
use std::time::Instant;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// Runs `work`, and logs its start with the reason, and its end with the time and with what `tell` makes of it.
pub fn attempt<T, E: Display>(
    what: impl Display,
    why: impl Display,
    work: impl FnOnce() -> Result<T, E>,
    tell: impl FnOnce(&T) -> String,
) -> Result<T, E> {
    tracing::info!("{what}: {why}");
    let (started, outcome) = (Instant::now(), work());
    let milliseconds = 1e3 * started.elapsed().as_secs_f64();
    match &outcome {
        Ok(value) => tracing::info!("{what} took {milliseconds:.1} ms: {}", tell(value)),
        Err(error) => tracing::info!("{what} gave up after {milliseconds:.1} ms: {error}"),
    }
    outcome
}

#[derive(Clone, Copy)]
struct Lines(fn(&str));

impl io::Write for Lines {
    /// The formatter writes each event in one piece.
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.0(String::from_utf8_lossy(line).trim_end());
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Sends each line of this process's log to `sink`. A program that calls the library sets its own subscriber.
pub fn send_to(sink: fn(&str)) {
    let lines = tracing_subscriber::fmt::layer().without_time().with_level(false).with_target(false);
    let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), Level::INFO);
    tracing_subscriber::registry().with(lines.with_writer(move || Lines(sink))).with(ours).try_init().ok();
}
