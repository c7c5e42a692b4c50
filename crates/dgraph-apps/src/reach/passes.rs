//! The passes over the DAG of SCCs. Each thread makes whole passes of its own, so a deep DAG has no
//! levels to wait at.

use std::ops::Range;

use dgraph_core::{Flow, Reservation, Rows, Run, Scc, Session, VertexId};

use crate::Result;
use crate::shared::sample::mix;
use crate::shared::ways::Ways;

/// Of a sketch. A pass takes 64 of them.
pub const REGISTERS: usize = 1024;
/// The most that a register holds.
const TOP: u32 = 37;
/// A sketch's tally has the sum of its registers' weights below this bit, and their count above.
const FILLED: u32 = 48;

/// A cache line of bits, or of registers.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row([u8; 64]);

impl Row {
    #[inline(always)]
    fn words(&self) -> impl Iterator<Item = u64> {
        self.0.as_chunks().0.iter().map(|&it| u64::from_ne_bytes(it))
    }
}

pub fn count(session: &Session<'_>, flow: Flow, approximate: bool) -> Result<Run<u32>> {
    let (graph, sccs, order) =
        (session.graph(), session.graph().sccs()?, session.graph().id_order()?);
    // An SCC's turn comes after those of all that it reaches.
    let count = graph.scc_count();
    let scc = |turn: usize| sccs.get(if flow == Flow::Forward { count - 1 - turn } else { turn });
    let mut turns = session.state(|_| 0)?;
    (0..count).for_each(|turn| (*turns)[scc(turn).members().indices()].fill(turn as u32));
    // Held back, so that the DAG leaves room for a pass.
    let room = graph.reserve(Pass::bytes(count))?;
    let ins = Ways::new(session, flow.inputs(), false)?;
    let dag = session.workers(usize::MAX, || Ok(Vec::new()))?.rows(
        "condensing",
        count,
        |own, turn, all| {
            for member in scc(turn).members() {
                ins.for_each(member, |from, _| {
                    own.extend(
                        Some(turns[from]).filter(|&it| it > turn as u32 && own.last() != Some(&it)),
                    );
                });
            }
            own.sort_unstable();
            own.dedup();
            all.append(own);
        },
    )?;
    drop(room);

    let passes = if approximate { REGISTERS / 64 } else { count.div_ceil(512) };
    let mut workers = session.workers(passes, || Pass::new(session, count))?;
    workers.for_each("counting", passes, |pass, at| {
        if !approximate {
            return pass.exact(session, &dag, 512 * at..count.min(512 * at + 512), scc);
        }
        let hash = |vertex: VertexId| mix(0, order.ordinal(vertex).into());
        for (vertex, bits) in graph.vertex_ids().iter().map(|it| (it, hash(it))) {
            if bits as usize % REGISTERS / 64 == at {
                let register = &mut pass.open(turns[vertex] as usize).0[bits as usize % 64];
                *register = (*register).max((bits.leading_zeros() + 1).min(TOP) as u8);
            }
        }
        let weight = |&it: &u8| if it == 0 { 0 } else { (1 << FILLED) + (1 << TOP >> it) };
        pass.spread(
            session,
            &dag,
            0,
            u8::max,
            #[inline(always)]
            |row| row.0.iter().map(weight).sum(),
        )
    })?;
    session.count_iterations(passes as u64);

    let tallies: Vec<_> = workers.into_iter().map(|it| it.tallies).collect();
    let _room = graph.reserve(8 * (count * tallies.len()) as u64)?;
    session.update(&mut turns, |_, turns| {
        for turn in turns {
            let tally: u64 = tallies.iter().map(|it| it[*turn as usize]).sum();
            let least = scc(*turn as usize).members().len() as u64;
            let all = if approximate { estimate(tally).round() as u64 } else { tally };
            *turn = all.clamp(least, graph.vertex_count() as u64) as u32 - 1;
        }
    })?;
    Ok(session.finish(turns))
}

/// The estimator of Ertl (2017), which needs no correction for small counts.
fn estimate(tally: u64) -> f64 {
    let all = REGISTERS as f64;
    let mut empty = 1.0 - (tally >> FILLED) as f64 / all;
    let (mut sigma, mut power) = (empty, 1.0);
    while empty > 1e-12 && power < 1e9 {
        empty *= empty;
        (sigma, power) = (sigma + empty * power, 2.0 * power);
    }
    let weights = (tally % (1 << FILLED)) as f64 / (1u64 << TOP) as f64;
    all * all / (2.0 * std::f64::consts::LN_2 * (all * sigma + weights))
}

/// What one thread holds for each SCC. The rows and the marks are all clear between passes.
struct Pass<'s> {
    rows: Vec<Row>,
    /// A bit for each row that is not clear.
    marks: Vec<u64>,
    tallies: Vec<u64>,
    _room: Reservation<'s>,
}

impl<'s> Pass<'s> {
    fn bytes(count: usize) -> u64 {
        73 * count as u64
    }

    fn new(session: &Session<'s>, count: usize) -> dgraph_core::Result<Self> {
        let _room = session.graph().reserve(Self::bytes(count))?;
        let (rows, marks) = (vec![Row([0; 64]); count], vec![0; count.div_ceil(64)]);
        Ok(Self { rows, marks, tallies: vec![0; count], _room })
    }

    #[inline(always)]
    fn open(&mut self, turn: usize) -> &mut Row {
        self.marks[turn / 64] |= 1 << (turn % 64);
        &mut self.rows[turn]
    }

    /// Adds the members of the `targets` to the tally of each SCC that reaches them.
    fn exact(
        &mut self,
        session: &Session<'_>,
        dag: &Rows<'_, u32>,
        targets: Range<usize>,
        scc: impl Fn(usize) -> Scc,
    ) -> dgraph_core::Result<()> {
        // For each binary digit of the sizes, the targets that have it.
        let mut digits = [Row([0; 64]); 32];
        for (bit, turn) in targets.clone().enumerate() {
            let (size, set) =
                (scc(turn).members().len(), |row: &mut Row| row.0[bit / 8] |= 1 << (bit % 8));
            set(self.open(turn));
            digits
                .iter_mut()
                .zip(0..)
                .filter(|(_, at)| size >> at & 1 == 1)
                .for_each(|it| set(it.0));
        }
        let digits: Vec<_> = digits.into_iter().zip(0..).filter(|it| it.0.0 != [0; 64]).collect();
        let or = |a, b| a | b;
        self.spread(
            session,
            dag,
            targets.start,
            or,
            #[inline(always)]
            |row| {
                let mut members = 0;
                for (digit, at) in &digits {
                    let ones = row.words().zip(digit.words()).map(|(a, b)| (a & b).count_ones());
                    members += u64::from(ones.sum::<u32>()) << at;
                }
                members
            },
        )
    }

    /// From the turn `first` on, adds the `tally` of each marked row, and `join`s it into the rows of
    /// the SCCs that reach its own.
    #[inline(always)]
    fn spread(
        &mut self,
        session: &Session<'_>,
        dag: &Rows<'_, u32>,
        first: usize,
        join: impl Fn(u8, u8) -> u8,
        tally: impl Fn(&Row) -> u64,
    ) -> dgraph_core::Result<()> {
        let mut edges = 0;
        session.vectorized(
            #[inline(always)]
            || {
                for word in first / 64..self.marks.len() {
                    while let marks @ 1.. = self.marks[word] {
                        let turn = 64 * word + marks.trailing_zeros() as usize;
                        self.marks[word] = marks & (marks - 1);
                        let row = std::mem::replace(&mut self.rows[turn], Row([0; 64]));
                        self.tallies[turn] += tally(&row);
                        for &later in dag.get(turn) {
                            let later = self.open(later as usize);
                            *later = Row(std::array::from_fn(|at| join(later.0[at], row.0[at])));
                        }
                        edges += dag.get(turn).len() as u64;
                    }
                    if word % 1024 == 0 {
                        session.checkpoint()?;
                    }
                }
                session.count_edges(edges);
                Ok(())
            },
        )
    }
}
