//! How much memory there is, and how to say an amount of it.

use std::fmt;
use std::path::Path;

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
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let container = container_headroom(Path::new("/sys/fs/cgroup"), &groups);
    let [limits, status] = ["/proc/self/limits", "/proc/self/status"]
        .map(|path| std::fs::read_to_string(path).unwrap_or_default());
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

/// The least room left under the limit of this process's control group or any above it.
fn container_headroom(root: &Path, groups: &str) -> Option<u64> {
    let headroom = |dir: &Path, limit: &str, used: &str| {
        let limit: u64 = std::fs::read_to_string(dir.join(limit)).ok()?.trim().parse().ok()?;
        // Cached file pages are given back on demand, so only anonymous ones count as used.
        let stat = std::fs::read_to_string(dir.join("memory.stat")).unwrap_or_default();
        Some(limit.saturating_sub(field(&stat, used).unwrap_or(0)))
    };
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (base, limit, used) = match controllers {
            "" => (root.to_owned(), "memory.max", "anon"),
            "memory" => (root.join("memory"), "memory.limit_in_bytes", "total_rss"),
            _ => return None,
        };
        let group = Path::new(group.trim_start_matches('/'));
        group.ancestors().filter_map(|dir| headroom(&base.join(dir), limit, used)).min()
    };
    groups.lines().filter_map(of_line).min()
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
        assert_eq!(container_headroom(root.path(), "0::/pod/app\n"), Some(700));
        assert_eq!(container_headroom(root.path(), "3:cpu:/x\n4:memory:/x\n"), Some(500));
        assert_eq!(container_headroom(root.path(), "0::/\n"), None);
    }
}
