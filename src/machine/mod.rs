//! How much memory this process may use, and how much of a limit it needs for itself.

mod cgroup;

use std::path::Path;
use std::sync::LazyLock;

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// The program's code and stacks, with a net of ordinary size. A debug build has much more code.
const PROGRAM: u64 = if cfg!(debug_assertions) { 40 << 20 } else { 18 << 20 };
/// This part of a limit is for small allocations, and for what the allocator keeps of freed ones.
const SLACK_SHARE: u64 = 16;
/// A limit that has no room for the program still leaves so much to the analysis.
const LEAST_ANALYSIS: u64 = 16 << 20;

/// In bytes: that of the machine, or less if a container or a batch system has set a limit.
pub fn memory() -> u64 {
    static MEMORY: LazyLock<u64> = LazyLock::new(|| {
        let mut system = System::new();
        system.refresh_memory();
        let limit = cfg!(target_os = "linux").then(|| cgroup::memory_limit(Path::new("/"))).flatten();
        system.total_memory().min(limit.unwrap_or(u64::MAX))
    });
    *MEMORY
}

/// The part of a limit on this process that is not for the analysis. To be asked first when the inputs are loaded.
pub fn overhead(limit: u64) -> u64 {
    // Some of the code has not run yet, and so is not resident.
    static LOADED: LazyLock<u64> = LazyLock::new(|| PROGRAM.max(resident().unwrap_or(0) + PROGRAM / 3));
    (*LOADED + limit / SLACK_SHARE).min(limit.saturating_sub(LEAST_ANALYSIS))
}

fn resident() -> Option<u64> {
    let (mut system, own) = (System::new(), sysinfo::get_current_pid().ok()?);
    let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, memory);
    Some(system.process(own)?.memory())
}
