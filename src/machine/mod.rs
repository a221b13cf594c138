//! How much memory this process may use.

mod cgroup;

use std::path::Path;
use std::sync::LazyLock;

/// In bytes: that of the machine, or less if a container or a batch system has set a limit.
pub fn memory() -> u64 {
    static MEMORY: LazyLock<u64> = LazyLock::new(|| {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let limit = cfg!(target_os = "linux").then(|| cgroup::memory_limit(Path::new("/"))).flatten();
        system.total_memory().min(limit.unwrap_or(u64::MAX))
    });
    *MEMORY
}
