//! What the processes must have in common before a run, and how to say where they differ.

use dgraph_core::Executor;

const SUBJECTS: [&str; 5] = [
    "version of DGraph",
    "store",
    "algorithm or options",
    "job",
    "mode, schedule or cap on iterations",
];
/// The characters shown on each side of a difference. Options may list millions of vertices.
const CONTEXT: usize = 60;

/// One text for each of [`SUBJECTS`].
pub struct Terms([String; SUBJECTS.len()]);

impl Terms {
    pub fn new(executor: &Executor<'_>, algorithm: &str, job: &str) -> Self {
        let fingerprint = u128::from_le_bytes(executor.graph().store().fingerprint());
        let version = env!("CARGO_PKG_VERSION").to_owned();
        let store = format!("{fingerprint:032x}");
        Self([version, store, algorithm.to_owned(), job.to_owned(), executor.describe()])
    }

    /// The texts, parted by a byte that UTF-8 never uses.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.each_ref().map(String::as_bytes).join(&0xff)
    }

    /// The first subject on which two results of [`to_bytes`](Self::to_bytes) differ, and what each
    /// says there.
    pub fn difference(a: &[u8], b: &[u8]) -> (&'static str, [String; 2]) {
        let [a, b] = [a, b].map(|it| it.split(|&byte| byte == 0xff).map(String::from_utf8_lossy));
        let Some((subject, (a, b))) = SUBJECTS.into_iter().zip(a.zip(b)).find(|(_, (a, b))| a != b)
        else {
            return (SUBJECTS[0], Default::default());
        };
        let common = a.chars().zip(b.chars()).take_while(|(a, b)| a == b).count();
        let start = common.saturating_sub(CONTEXT);
        let excerpt = |text: &str| {
            let mut rest = text.chars().skip(start);
            let shown: String = rest.by_ref().take(2 * CONTEXT).collect();
            let [before, after] =
                [start > 0, rest.next().is_some()].map(|cut| if cut { "..." } else { "" });
            format!("{before}{shown}{after}")
        };
        (subject, [excerpt(&a), excerpt(&b)])
    }
}
