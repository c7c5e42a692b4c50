//! The few whole names that settle a column's role before its words or values are weighed.

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Source,
    Target,
    Weight,
}

impl Role {
    /// The role that a column's `name` tells, in any letter case and with any punctuation.
    pub fn of(name: &str) -> Option<Self> {
        let letters: String = name.chars().filter(|c| c.is_alphanumeric()).collect();
        let mut stem = letters.to_lowercase();
        for suffix in ["index", "name", "id", "node", "vertex"] {
            stem.truncate(
                stem.strip_suffix(suffix).filter(|it| !it.is_empty()).unwrap_or(&stem).len(),
            );
        }
        match stem.as_str() {
            "source" | "src" | "from" | "start" | "origin" | "sender" | "node1" | "vertex1"
            | "id1" => Some(Self::Source),
            "target" | "tgt" | "dst" | "dest" | "destination" | "to" | "end" | "receiver"
            | "recipient" | "node2" | "vertex2" | "id2" => Some(Self::Target),
            "weight" | "weights" | "edgeweight" | "wt" | "w" | "cost" | "value" | "length"
            | "distance" => Some(Self::Weight),
            _ => None,
        }
    }

    /// The column of `names` that has this role. The plainest name wins: `source` over `start`.
    pub fn find(self, names: &[String]) -> Option<usize> {
        let plainness = |name: &str| {
            let tiers =
                [["source", "target", "weight"], ["src", "dst", "cost"], ["from", "to", "dest"]];
            let name = name.to_lowercase();
            let tier = tiers.iter().position(|tier| tier.iter().any(|it| name.starts_with(it)));
            (tier.unwrap_or(tiers.len()), name.len())
        };
        let named = (0..names.len()).filter(|&column| Self::of(&names[column]) == Some(self));
        named.min_by_key(|&column| plainness(&names[column]))
    }
}

/// Whether `names` name both a source and a target.
pub fn names_both_ends(names: &[String]) -> bool {
    Role::Source.find(names).is_some() && Role::Target.find(names).is_some()
}
