//! Ends the server when its editor has ended.

use std::time::Duration;

use sysinfo::{Pid, ProcessRefreshKind, ProcessStatus, ProcessesToUpdate, System};

use super::threads;

const EVERY: Duration = Duration::from_secs(2);

/// A process that cannot be seen even now is taken to be outside the server's container, and is not watched.
pub fn watch(id: u32) {
    let (id, mut system) = (Pid::from_u32(id), System::new());
    let mut is_alive = move || {
        system.refresh_processes_specifics(
            ProcessesToUpdate::Some(&[id]),
            true,
            ProcessRefreshKind::nothing().without_tasks(),
        );
        system.process(id).is_some_and(|process| process.status() != ProcessStatus::Zombie)
    };
    if is_alive() {
        threads::spawn("parent", move || {
            while is_alive() {
                std::thread::sleep(EVERY);
            }
            // The worker follows, since its input ends.
            std::process::exit(1);
        });
    }
}
