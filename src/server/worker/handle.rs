//! The server's side of the worker. No call here waits for the process.

use std::io::{self, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;

use super::{Order, Report, read_frame, write_frame};
use crate::server::threads;

/// Dropping it kills the process.
pub struct Worker {
    process: Option<Child>,
    orders: mpsc::Sender<Order>,
}

pub fn own_binary() -> io::Result<PathBuf> {
    // On Linux this name stays valid, and keeps both sides at one version, when an upgrade replaces the binary.
    // A Windows build sees it too under Wine, but there it is one of Wine's own programs.
    let running = PathBuf::from("/proc/self/exe");
    if cfg!(target_os = "linux") && running.exists() { Ok(running) } else { std::env::current_exe() }
}

impl Worker {
    /// `hear` gets each report, and `None` once the process has ended.
    pub fn start(hear: impl Fn(Option<Report>) + Send + 'static) -> io::Result<Self> {
        let mut command = Command::new(own_binary()?);
        #[cfg(unix)]
        std::os::unix::process::CommandExt::arg0(&mut command, "petrilens");
        let mut process = command.arg("worker").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (mut input, output) = process.stdin.take().zip(process.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let (orders, queue) = mpsc::channel();
        threads::spawn("to worker", move || {
            queue.iter().try_for_each(|order| write_frame(&mut input, &order)).ok();
        });
        threads::spawn("from worker", move || {
            let mut output = BufReader::new(output);
            while let Ok(report) = read_frame(&mut output) {
                hear(Some(report));
            }
            hear(None);
        });
        Ok(Self { process: Some(process), orders })
    }

    /// If the process is gone, `hear` is told so.
    pub fn send(&self, order: Order) {
        self.orders.send(order).ok();
    }

    pub fn is_alive(&mut self) -> bool {
        self.process.as_mut().is_some_and(|process| matches!(process.try_wait(), Ok(None)))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().ok();
            // Giving back gigabytes takes a while.
            threads::spawn("reaper", move || drop(process.wait()));
        }
    }
}
