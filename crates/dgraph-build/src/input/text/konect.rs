//! What the first two lines of a KONECT file declare, by its handbook.

use dgraph_core::{Message, message};

use crate::Result;
use crate::batch::{Batch, Id, Pairs};
use crate::sink::Sink;

/// The most edges that counts may add to one chunk of text.
const MOST_COPIES: f64 = (1 << 22) as f64;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Directed,
    Undirected,
    Bipartite,
}

/// What the third column holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Third {
    Weight,
    /// How many edges the line stands for.
    Count,
    /// Whether the line adds or removes its edge.
    Change,
}

#[derive(Clone, Copy)]
pub struct Konect {
    pub kind: Kind,
    pub third: Third,
    /// The lines of data, and the vertices on each side.
    pub sizes: Option<[u64; 3]>,
}

impl Konect {
    pub fn detect(sample: &[u8]) -> Option<Self> {
        let mut lines = sample.split(|&byte| byte == b'\n').map(|line| {
            let words = str::from_utf8(line.strip_prefix(b"%")?).ok()?.split_whitespace();
            Some(words.map(str::to_lowercase).collect::<Vec<_>>())
        });
        let words = lines.next()??;
        let kind = match &**words.first()? {
            "asym" => Kind::Directed,
            "sym" => Kind::Undirected,
            "bip" => Kind::Bipartite,
            _ => return None,
        };
        let third = match words.get(1).map(String::as_str) {
            Some("unweighted" | "positive") => Third::Count,
            Some("dynamic") => Third::Change,
            _ => Third::Weight,
        };
        let numbers = lines.next().flatten().and_then(|words| {
            words.iter().map(|it| it.parse().ok()).collect::<Option<Vec<u64>>>()?.try_into().ok()
        });
        Some(Self { kind, third, sizes: numbers })
    }

    pub fn describe(self) -> String {
        match self.kind {
            Kind::Directed => "KONECT directed",
            Kind::Undirected => "KONECT undirected",
            Kind::Bipartite => "KONECT bipartite and undirected, its sides named L and R",
        }
        .to_owned()
    }

    /// Adds the declared vertices if the file's `lines` of data, or the `edges` that they stand
    /// for, are the declared number. Otherwise returns a warning.
    pub fn settle(self, lines: u64, edges: u64, sink: &mut Sink<'_>) -> Result<Option<Message>> {
        let Some([declared, left, right]) = self.sizes else { return Ok(None) };
        if declared != lines && declared != edges {
            return Ok(Some(message!(
                "line 2 declares {} edges, and there are {}; get a whole copy, or remove that line",
                declared,
                lines
            )));
        }
        if self.kind != Kind::Bipartite {
            return sink.vertex_range(1, left.max(right)).map(|()| None);
        }
        let count = left.saturating_add(right);
        // Each name is a letter, its digits and where it ends.
        let longest = 10 + u64::from(count.max(1).ilog10());
        sink.space.beside_names(count, count.saturating_mul(longest))?;
        for (side, count) in [('L', left), ('R', right)] {
            (1..=count).try_for_each(|it| sink.vertex(Id::Name(&format!("{side}{it}"))))?;
        }
        Ok(None)
    }
}

/// Takes the weights of `batch` as counts, and repeats each edge that often.
pub fn repeat_edges(batch: &mut Batch) -> Result<(), Message> {
    fn repeat<T: Copy>(pairs: &mut Pairs<T>) -> Option<()> {
        let (counts, mut room) = (std::mem::take(&mut pairs.weights), MOST_COPIES);
        pairs.given = 0;
        for (at, count) in counts.into_iter().enumerate() {
            room -= count - 1.0;
            (count >= 1.0 && count.fract() == 0.0 && room >= 0.0).then_some(())?;
            pairs.ends.extend(std::iter::repeat_n(pairs.ends[at], count as usize - 1));
        }
        Some(())
    }
    repeat(&mut batch.numbered).and(repeat(&mut batch.named)).ok_or_else(|| {
        message!(
            "line 1 says that column 3 counts edges, but from here on it has a number that is no count, or millions; make it the weight with `columns=1,2,3`"
        )
    })
}
