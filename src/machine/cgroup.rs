//! The memory limits of Linux's control groups. A group's limit binds all below it, and Slurm sets it on the job,
//! some levels above the process.

use std::path::{Component, Path, PathBuf};

#[derive(Clone, Copy, PartialEq)]
enum Version {
    One,
    Two,
}

/// Where the groups from `top` down can be seen. In a container, `top` is the container's own group.
struct Mount {
    version: Version,
    top: PathBuf,
    folder: PathBuf,
}

/// The least limit on this process's groups and on those above them. `root` holds `proc` and `sys`.
pub fn memory_limit(root: &Path) -> Option<u64> {
    let (groups, mounts) = (text(&root.join("proc/self/cgroup")), text(&root.join("proc/self/mountinfo")));
    let mut limits = Vec::new();
    for Mount { version, top, folder } in mounts.lines().filter_map(mount) {
        for (_, group) in groups.lines().filter_map(membership).filter(|own| own.0 == version) {
            // A mount that does not show the group holds the limits of others.
            let below = group.strip_prefix(&top).ok().filter(|path| !path.components().any(is_upward));
            for level in below.into_iter().flat_map(Path::ancestors) {
                limits.extend(limit_of(version, &root.join(&folder).join(level)));
            }
        }
    }
    limits.into_iter().min()
}

fn is_upward(part: Component) -> bool {
    part == Component::ParentDir
}

/// Empty if the file cannot be read.
fn text(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into_owned()
}

fn names_memory(controllers: &str) -> bool {
    controllers.split(',').any(|name| name == "memory")
}

/// A line of `/proc/self/cgroup`: `ID:CONTROLLERS:PATH`.
fn membership(line: &str) -> Option<(Version, &Path)> {
    let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
    let version =
        if controllers.is_empty() { Version::Two } else { names_memory(controllers).then_some(Version::One)? };
    Some((version, Path::new(path)))
}

/// A line of `/proc/self/mountinfo`: `ID PARENT DEVICE TOP FOLDER ... - TYPE SOURCE OPTIONS`.
fn mount(line: &str) -> Option<Mount> {
    let (place, kind) = line.split_once(" - ")?;
    let version = match kind.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => Version::Two,
        ["cgroup", _, options, ..] if names_memory(options) => Version::One,
        _ => return None,
    };
    let mut paths = place.split(' ').skip(3).map(unescaped);
    Some(Mount { version, top: paths.next()?.into(), folder: paths.next()?.trim_start_matches('/').into() })
}

/// The kernel writes these four characters in octal.
fn unescaped(path: &str) -> String {
    path.replace("\\040", " ").replace("\\011", "\t").replace("\\012", "\n").replace("\\134", "\\")
}

/// No limit is written `max` in version 2, and as a number near 2^63 in version 1.
fn limit_of(version: Version, group: &Path) -> Option<u64> {
    let texts = match version {
        // Past `memory.high` a process lives on, but is slowed to a crawl.
        Version::Two => [text(&group.join("memory.max")), text(&group.join("memory.high"))],
        // The second covers the groups above, even those that a container hides.
        Version::One => {
            let statistics = text(&group.join("memory.stat"));
            let inherited = statistics.lines().find_map(|line| line.strip_prefix("hierarchical_memory_limit "));
            [text(&group.join("memory.limit_in_bytes")), inherited.unwrap_or_default().to_owned()]
        }
    };
    texts.iter().filter_map(|text| text.trim().parse().ok()).filter(|&bytes| bytes < 1 << 62).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    const V1: &str = "40 36 0:36 / /sys/fs/cgroup/memory rw,relatime shared:9 - cgroup cgroup rw,memory\n";
    const V2: &str = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";
    const V1_UNLIMITED: &str = "9223372036854771712";

    /// On a made-up machine, whose `files` are under `/sys/fs/cgroup`.
    fn limit(groups: &str, mounts: impl AsRef<[u8]>, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, content: &[u8]| {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, [content, b"\n"].concat()).unwrap();
        };
        write("proc/self/cgroup", groups.as_bytes());
        write("proc/self/mountinfo", mounts.as_ref());
        files.iter().for_each(|(name, content)| write(&format!("sys/fs/cgroup/{name}"), content.as_bytes()));
        memory_limit(root.path())
    }

    #[test]
    fn the_least_limit_counts_at_whichever_level_it_is() {
        let levels = ["", "slurm/", "slurm/job_7/", "slurm/job_7/step_0/", "slurm/job_7/step_0/task_0/"];
        let versions =
            [("4:memory:", V1, "memory/", "memory.limit_in_bytes", V1_UNLIMITED), ("0::", V2, "", "memory.max", "max")];
        for (line, mounts, folder, file, unlimited) in versions {
            let (groups, names) =
                (format!("{line}/slurm/job_7/step_0/task_0"), levels.map(|level| format!("{folder}{level}{file}")));
            let neighbour = format!("{folder}slurm/job_8/{file}");
            for (least, others) in (0..levels.len()).flat_map(|level| [(level, unlimited), (level, "9000")]) {
                let mut files = names.each_ref().map(|name| (&name[..], others)).to_vec();
                files[least].1 = "2000";
                files.push((&neighbour, "1000"));
                assert_eq!(limit(&groups, mounts, &files), Some(2000), "{files:?}");
            }
            assert_eq!(limit(&groups, mounts, &names.each_ref().map(|name| (&name[..], unlimited))), None);
        }
    }

    #[test]
    fn the_limit_that_throttles_counts_too() {
        assert_eq!(limit("0::/a/b", V2, &[("a/memory.high", "3000"), ("a/b/memory.max", "4000")]), Some(3000));
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_top() {
        let mounts = V1.replace(" / ", " /docker/c1 ");
        let own = ("memory/job/memory.limit_in_bytes", "5000");
        assert_eq!(limit("4:memory:/docker/c1/job", &mounts, &[own]), Some(5000));
        let hidden = ("memory/memory.stat", "cache 12\nhierarchical_memory_limit 4000\nhierarchical_memsw_limit 1");
        assert_eq!(limit("4:memory:/docker/c1/job", &mounts, &[own, hidden]), Some(4000));
        assert_eq!(limit("0::/", V2, &[("memory.max", "6000")]), Some(6000));
    }

    #[test]
    fn a_mount_of_other_groups_does_not_count() {
        let mounts = V1.replace(" / ", " /docker/c1 ");
        assert_eq!(limit("4:memory:/docker/c10", mounts, &[("memory/memory.limit_in_bytes", "1000")]), None);
        assert_eq!(limit("0::/../outside", V2, &[("memory.max", "1000")]), None);
    }

    #[test]
    fn each_hierarchy_has_its_own_path() {
        let mounts = "1 0 0:1 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
                      2 0 0:2 / /sys/fs/cgroup/both rw - cgroup cgroup rw,cpuset,memory\n\
                      3 0 0:3 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw";
        let files = [
            ("both/a/memory.limit_in_bytes", "1000"),
            ("both/b/memory.limit_in_bytes", "7000"),
            ("both/c/memory.limit_in_bytes", "2000"),
            ("cpu/b/memory.limit_in_bytes", "3000"),
            ("unified/b/memory.max", "4000"),
        ];
        assert_eq!(limit("5:cpu:/a\n4:cpuset,memory:/b\n0::/c", mounts, &files), Some(7000));
    }

    #[test]
    fn odd_names_and_broken_lines_are_no_obstacle() {
        let mounts = b"junk\n1 0 8:1 / /media/\xff rw - ext4 /dev/sda rw\n1 - cgroup2\n\
                       2 0 0:2 /a\\134x2db /sys/fs/cgroup/my\\040groups rw - cgroup2 none rw";
        let files = [("my groups/c:d/memory.max", "8000"), ("my groups/memory.max", "much")];
        assert_eq!(limit("junk\n0::/a\\x2db/c:d", mounts, &files), Some(8000));
        assert_eq!(memory_limit(tempfile::tempdir().unwrap().path()), None);
    }
}
