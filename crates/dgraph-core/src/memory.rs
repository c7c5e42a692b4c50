//! How much memory there is, and how to say an amount of it.

use std::fmt;
use std::path::{Path, PathBuf};

/// Assumed where the system does not say.
const FALLBACK: u64 = 4 << 30;

/// The default memory budget: most of what the machine, the container and the limits on this
/// process leave free.
pub fn available_memory() -> u64 {
    let machine = std::fs::read_to_string("/proc/meminfo")
        .ok()
        .and_then(|text| field(&text, "MemAvailable:"))
        .map(|kib| kib * 1024)
        .or_else(crate::sys::alloc::physical_memory)
        .unwrap_or(FALLBACK);
    let [groups, mounts, limits, status] = ["cgroup", "mountinfo", "limits", "status"]
        .map(|name| read(&Path::new("/proc/self").join(name)));
    let container = container_headroom(Path::new("/sys/fs/cgroup"), &groups, &mounts);
    let process = process_headroom(&limits, &status);
    [container, process].into_iter().flatten().fold(machine, u64::min) / 10 * 9
}

/// The room left under `ulimit -v` and `ulimit -d`. They count addresses, and a budget counts pages
/// in use. Growing arrays hold more of the former, so a part is kept back.
fn process_headroom(limits: &str, status: &str) -> Option<u64> {
    let headroom = |(limit, used): (&str, &str)| {
        let line = limits.lines().find_map(|line| line.strip_prefix(limit))?;
        let limit: u64 = line.split_whitespace().next()?.parse().ok()?;
        Some(limit.saturating_sub(1024 * field(status, used).unwrap_or(0)) / 4 * 3)
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
        .into_iter()
        .filter_map(headroom)
        .min()
}

/// The least room left under the limits of this process's control group or any above it. A
/// hierarchy that is not among `mounts` is looked for under `usual`.
fn container_headroom(usual: &Path, groups: &str, mounts: &str) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (is_v2, group) = (controllers.is_empty(), Path::new(group));
        if !is_v2 && !has_memory(controllers) {
            return None;
        }
        let mounted = mounts.lines().filter_map(|line| mount_of(line, is_v2, group));
        let usual = (usual.join(controllers), group.strip_prefix("/").ok()?);
        let under = |(base, group): (PathBuf, &Path)| {
            group.ancestors().filter_map(|dir| group_headroom(&base.join(dir), is_v2)).min()
        };
        mounted.filter_map(under).min().or_else(|| under(usual))
    };
    groups.lines().filter_map(of_line).min()
}

fn has_memory(controllers: &str) -> bool {
    controllers.split(',').any(|it| it == "memory")
}

/// If a `line` of `mountinfo` shows `group`: the mount point, and the group's path from there.
fn mount_of<'a>(line: &str, is_v2: bool, group: &'a Path) -> Option<(PathBuf, &'a Path)> {
    let (mount, system) = line.split_once(" - ")?;
    let fits = match system.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => is_v2,
        ["cgroup", _, options] => !is_v2 && has_memory(options),
        _ => false,
    };
    let mut paths =
        mount.split(' ').skip(3).map(|it| it.replace("\\040", " ").replace("\\134", "\\"));
    let (root, point) = (paths.next().filter(|_| fits)?, paths.next()?);
    Some((point.into(), group.strip_prefix(root).ok()?))
}

fn group_headroom(dir: &Path, is_v2: bool) -> Option<u64> {
    let stat = read(&dir.join("memory.stat"));
    let number = |name| read(&dir.join(name)).trim().parse::<u64>().ok();
    // Cached file pages are given back on demand, but for those of shared memory and tmpfs.
    let (limits, used) = match is_v2 {
        // Past `memory.high` a process is not killed, but slowed to a crawl.
        true => ([number("memory.max"), number("memory.high")], ["anon", "shmem"]),
        // The second covers the groups above, which a container cannot see.
        false => (
            [number("memory.limit_in_bytes"), field(&stat, "hierarchical_memory_limit")],
            ["total_rss", "total_shmem"],
        ),
    };
    let limit = limits.into_iter().flatten().min()?;
    Some(used.iter().filter_map(|name| field(&stat, name)).fold(limit, u64::saturating_sub))
}

/// The text of a file that may be absent.
fn read(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into_owned()
}

fn field(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        (words.next()? == name).then(|| words.next()?.parse().ok())?
    })
}

/// Shows a byte count with a unit, rounded up.
pub struct Size(pub u64);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            bytes @ ..0x10_0000 => write!(f, "{}K", bytes.div_ceil(1 << 10)),
            bytes @ ..0x4_0000_0000 => write!(f, "{}M", bytes.div_ceil(1 << 20)),
            bytes => write!(f, "{}G", bytes.div_ceil(1 << 30)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_on_the_process_wins() {
        let status = "VmSize:\t 6 kB\nVmData:\t 1 kB\n";
        let headroom = |data: &str, space: &str| {
            let limits = format!(
                "Max data size  {data}  unlimited  bytes\nMax address space  {space}  unlimited  bytes\n"
            );
            process_headroom(&limits, status)
        };
        assert_eq!(headroom("unlimited", "unlimited"), None);
        assert_eq!(headroom("unlimited", "10240"), Some(3072));
        assert_eq!(headroom("2048", "10240"), Some(768));
        assert_eq!(headroom("2048", "100"), Some(0));
    }

    #[test]
    fn the_tightest_container_limit_wins() {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        };
        write("pod/memory.max", "1000\n");
        write("pod/memory.stat", "anon_thp 7\nanon 300\nfile 600\n");
        write("pod/app/memory.max", "max\n");
        write("memory/memory.limit_in_bytes", "500\n");
        let headroom = |groups| container_headroom(root.path(), groups, "");
        assert_eq!(headroom("0::/pod/app\n"), Some(700));
        assert_eq!(headroom("3:cpu:/x\n4:memory:/x\n"), Some(500));
        assert_eq!(headroom("0::/\n"), None);

        write("pod/app/memory.high", "600\n");
        assert_eq!(headroom("0::/pod/app\n"), Some(600));
        write("pod/memory.stat", "anon 300\nfile 600\nshmem 250\n");
        assert_eq!(headroom("0::/pod/app\n"), Some(450));
        write("cpu,memory/memory.limit_in_bytes", "9223372036854771712\n");
        let stat = "hierarchical_memory_limit 400\ntotal_rss 10\ntotal_shmem 20\n";
        write("cpu,memory/memory.stat", stat);
        assert_eq!(headroom("4:cpu,memory:/x\n"), Some(370));

        // Mounted elsewhere, and from a group below the top.
        write("my groups/job/memory.limit_in_bytes", "90\n");
        let mounts = format!(
            "1 0 8:1 / / rw - ext4 /dev/sda rw\n\
             2 1 0:9 /docker/x {}/my\\040groups rw shared:5 - cgroup cgroup rw,cpu,memory\n",
            root.path().display()
        );
        let groups = "4:cpu,memory:/docker/x/job\n";
        assert_eq!(container_headroom(root.path(), groups, &mounts), Some(90));
    }
}
