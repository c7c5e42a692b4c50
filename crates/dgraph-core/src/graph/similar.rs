//! What a mistyped name may have meant.

use rayon::prelude::*;

use crate::Label;
use crate::store::Store;

const SUGGESTED: usize = 3;
/// Comparing longer names would take long, and nobody types them.
const LONGEST: usize = 256;

/// The names that are a few edits from `wanted` or that hold it, whatever the case. The nearest
/// comes first.
pub fn names(store: &Store, wanted: &str) -> Vec<String> {
    let wanted = wanted.to_lowercase();
    let most = (wanted.chars().count() / 4).clamp(1, 3);
    let judge = |ordinal| {
        let Label::Name(name) = store.label_at(ordinal) else { return None };
        let lower = (name.len() <= LONGEST).then(|| name.to_lowercase())?;
        let extra = lower.chars().count().abs_diff(wanted.chars().count());
        let edits = if extra <= most { strsim::osa_distance(&lower, &wanted) } else { extra };
        let is_near = edits <= most || wanted.len() >= 3 && lower.contains(&wanted);
        is_near.then_some((edits, name))
    };
    let keep_best = |mut best: Vec<_>, more: Vec<_>| {
        best.extend(more);
        best.sort_unstable();
        best.truncate(SUGGESTED);
        best
    };
    let near = (0..store.facts().vertices).into_par_iter().filter_map(judge);
    let best = near.map(|it| vec![it]).reduce(Vec::new, keep_best);
    best.into_iter().map(|(_, name)| name.to_owned()).collect()
}
