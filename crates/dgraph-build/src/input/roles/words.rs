//! What the words in a column's name say of it.

const SOURCES: &str = "source src from start origin orig sender begin departure dep pickup pu init";
const TARGETS: &str = "target tgt trg dst dest destination to end receiver recipient sink arrival arr dropoff do term";
/// Words that name the ends only as a pair, the source first.
const PAIRS: &str = "subject/object citing/cited follower/followee follower/followed caller/callee \
    exporter/importer pre/post upstream/downstream regulator/target tf/target bait/prey ego/alter \
    home/away in/out first/second left/right one/two 1/2 0/1 a/b u/v i/j o/d f/t";
/// Pairs whose direction is a matter of custom, so the order of the columns decides.
const UNORDERED: &str = "parent/child head/tail winner/loser predator/prey resource/consumer";
/// With one of these, a pair such as `start_time` and `end_time` describes the ends.
const DESCRIPTIONS: &str = "time date datetime timestamp year hour minute day at lat latitude lon lng long \
    longitude x y type kind class category group weight count score length size population";
/// The plainest first.
const WEIGHTS: [&str; 5] = [
    "weight weights edgeweight wt w",
    "cost distance dist length len",
    "value",
    "time duration minutes min mins seconds sec hours km miles mi meters metres",
    "score count counts amount flow volume strength rating frequency freq n num total trips",
];
/// A number that has one of these is a label or a place, and measures no edge.
const LABELS: &str = "id key index idx code type kind class category label year date timestamp month day \
    lat latitude lon lng longitude subject participant session trial wave layer";

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|it| it == word)
}

/// A column's name, in lower-case words and without decoration.
pub struct Name {
    words: Vec<String>,
    /// The id space that it declares, as in `:START_ID(City)`.
    pub space: Option<String>,
}

/// How two names tell the ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pairing {
    /// By words such as from and to.
    Directed,
    /// By words such as 1 and 2.
    Paired,
}

impl Name {
    pub fn new(text: &str) -> Self {
        let space = text.split_once("_ID(").and_then(|it| it.1.strip_suffix(')'));
        let text = if space.is_some() { text.split('(').next().unwrap_or(text) } else { text };
        let text = match text.rsplit_once(':') {
            Some((name, kind)) if is_in("int long float double string", &kind.to_lowercase()) => {
                name
            }
            _ => text,
        };
        let (letters, mut words): (Vec<char>, Vec<String>) = (text.chars().collect(), Vec::new());
        for (at, &letter) in letters.iter().enumerate().filter(|it| it.1.is_alphanumeric()) {
            let before = at.checked_sub(1).map_or(' ', |it| letters[it]);
            let opens_word = letters.get(at + 1).is_some_and(|it| it.is_lowercase());
            let goes_on = before.is_alphanumeric()
                && before.is_numeric() == letter.is_numeric()
                && !(letter.is_uppercase() && (before.is_lowercase() || opens_word));
            match words.last_mut().filter(|_| goes_on) {
                Some(word) => word.extend(letter.to_lowercase()),
                None => words.push(letter.to_lowercase().collect()),
            }
        }
        Self { words, space: space.map(str::to_owned) }
    }

    fn has(&self, list: &str) -> bool {
        self.words.iter().any(|word| is_in(list, word))
    }

    pub fn is(&self, list: &str) -> bool {
        is_in(list, &self.words.concat())
    }

    /// Whether it is what data frames call their row numbers.
    pub fn is_index(&self) -> bool {
        self.words.first().is_none_or(|it| it == "unnamed")
            || self.words.starts_with(&["index".into()])
    }

    pub fn is_label(&self) -> bool {
        self.is_index() || self.has(LABELS)
    }

    /// What it is the id of, as `user` in `userId`.
    pub fn owner(&self) -> Option<&[String]> {
        let (last, rest) = self.words.split_last()?;
        (last == "id" && !rest.is_empty()).then_some(rest)
    }

    /// How plainly it names a weight, if at all. Lower is plainer.
    pub fn weight_rank(&self) -> Option<(usize, usize)> {
        let tier = WEIGHTS.iter().position(|list| self.has(list))?;
        let is_id = self.words.last().is_some_and(|it| is_in(LABELS, it));
        (!is_id).then_some((tier, self.words.len()))
    }

    /// Whether the two give one measure for each end or each way, as `flow1` and `flow2` do.
    pub fn is_twin_of(&self, other: &Self) -> bool {
        let measure = |name: &Self| {
            let is_measure = |word: &String| WEIGHTS.iter().any(|list| is_in(list, word));
            let (measures, words) = name.words.iter().cloned().partition::<Vec<_>, _>(is_measure);
            (measures, Self { words, space: None })
        };
        let ((own, rest), (others, other_rest)) = (measure(self), measure(other));
        own == others && rest.pairs_with(&other_rest, true).is_some()
    }

    pub fn may_be_a_moment(&self) -> bool {
        self.has("time") || self.weight_rank().is_none()
    }

    /// Whether this is the source and `other` the target. `is_first` tells which stands first.
    pub fn pairs_with(&self, other: &Self, is_first: bool) -> Option<Pairing> {
        if self.has(DESCRIPTIONS) || other.has(DESCRIPTIONS) {
            return None;
        }
        let (a, b) = (&self.words, &other.words);
        let mut differences = a.iter().zip(b).filter(|(a, b)| a != b);
        let only =
            differences.next().filter(|_| a.len() == b.len() && differences.next().is_none());
        let (glued_a, glued_b) = (a.concat(), b.concat());
        let differs_by = |(from, to): (&str, &str)| {
            let glued = glued_a.strip_prefix(from).filter(|rest| rest.len() > 2);
            only.is_some_and(|it| it.0 == from && it.1 == to)
                || glued.is_some()
                    && glued == glued_b.strip_prefix(to)
                    && (from.len() > 1 || from == "f")
        };
        let pairs = |list: &'static str| list.split(' ').filter_map(|it| it.split_once('/'));
        let mut directed =
            SOURCES.split(' ').flat_map(|it| TARGETS.split(' ').map(move |to| (it, to)));
        if directed.any(differs_by) {
            return Some(Pairing::Directed);
        }
        let in_order = || pairs(UNORDERED).any(|(a, b)| differs_by((a, b)) || differs_by((b, a)));
        (pairs(PAIRS).any(differs_by) || is_first && in_order()).then_some(Pairing::Paired)
    }
}
