//! Consecutive vertices of an SCC, which one thread sweeps at a time.

use std::ops::Range;

use dgraph_core::internal::{Decoded, Facts};

use super::circuit::{self, Circuit, Compiler, Slots};
use super::kernel::Context;
use super::rows::{Outflow, RecentRows, Row, Rows, Totals};

/// The most that a block holds for a vertex, apart from its circuit.
pub const BYTES_PER_VERTEX: usize = size_of::<Row>() + 3;

/// With half a page between them, so that the same slot of each falls in another cache set.
type SlotsOfTwo = [f64; 2 * size_of::<Slots>() / 8 + 256];

#[derive(Default)]
pub struct Block {
    pub vertices: Range<u32>,
    rows: Rows,
    /// Without a circuit, the row of each vertex.
    row_of: Vec<u16>,
    circuit: Circuit,
}

/// The buffers of one thread.
#[derive(Default)]
pub struct Scratch {
    pub ins: Decoded,
    outs: Decoded,
    list: Vec<u32>,
    recent: RecentRows,
    compiler: Compiler,
    slots: Option<Box<SlotsOfTwo>>,
}

impl Scratch {
    /// The most that all threads hold to compile and run the circuits of small SCCs.
    pub fn bytes(facts: &Facts) -> u64 {
        let any_graph = rayon::current_num_threads() as u64 * (4 << 20);
        any_graph.min(4 * Circuit::bytes(facts.vertices.into(), facts.edges))
    }
}

impl Block {
    /// Writes the rows, the circuit if `compiled`, and the first guess at each share.
    pub fn set_up(
        &mut self,
        context: &Context<'_>,
        scc: &Range<u32>,
        compiled: bool,
        Scratch { ins: decoded, outs, list, recent, compiler, .. }: &mut Scratch,
    ) -> Totals {
        let Context { model, ins, shares, .. } = context;
        let (mut totals, end) = (Totals::default(), self.vertices.end);
        self.rows.0.clear();
        self.row_of.clear();
        match compiled {
            true => compiler.start(self.vertices.clone(), &mut self.rows),
            false => self.row_of.reserve_exact(self.vertices.len()),
        }
        ins.widen(
            #[inline(always)]
            || {
                for vertex in self.vertices.clone() {
                    let outflow = Outflow::of(context, outs, vertex, end, scc);
                    let mut sources: &[u32] = &[];
                    let upstream = if compiled {
                        sources = match decoded.list(ins, vertex, end) {
                            Some(short) if outflow.loops == 0.0 => short,
                            _ => {
                                list.clear();
                                ins.append(vertex, list);
                                list.retain(|&source| source != vertex);
                                list
                            }
                        };
                        match sources.iter().take_while(|&&source| source < scc.start).count() {
                            0 => 0.0,
                            outside => shares.sum(sources.split_off(..outside).unwrap_or_default()),
                        }
                    } else {
                        upstream(context, vertex, scc.start)
                    };
                    let constant = model.teleport(vertex) + model.damping * upstream;
                    let row = outflow.row(context, vertex, constant);
                    let number = self.rows.intern(row, recent);
                    match compiled {
                        true => compiler.push(shares, vertex, sources, number),
                        false => self.row_of.push(number),
                    }
                    shares.set(vertex, row.constant);
                    totals = totals
                        + Totals { change: 0.0, loss: row.constant * row.loss, rank: constant };
                }
            },
        );
        if compiled {
            compiler.finish(&mut self.circuit);
            shares.sum_groups(self.vertices.clone());
        }
        if self.rows.0.len() > 256 {
            self.rows.0.shrink_to_fit();
        }
        totals
    }

    /// Sweeps this block and the `other` at once. Neither sees the other's new shares.
    pub fn sweep_compiled<const MEASURED: bool>(
        &self,
        other: &Self,
        Context { shares, ins, .. }: &Context<'_>,
        inverse_scale: f64,
        scratch: &mut Scratch,
    ) -> Totals {
        let both = scratch.slots.get_or_insert_with(bytemuck::zeroed_box::<SlotsOfTwo>);
        let (left, rest) = both.split_first_chunk_mut().expect("there is room for two");
        let right: &mut Slots = rest.last_chunk_mut().expect("there is room for two");
        ins.widen(
            #[inline(always)]
            || {
                self.circuit.load(shares, &self.vertices, left);
                other.circuit.load(shares, &other.vertices, right);
                let circuits = [self, other].map(|block| (&block.circuit, &block.rows));
                let totals = circuit::run::<MEASURED>(circuits, [left, right], inverse_scale);
                shares.write(self.vertices.start, &left[..self.vertices.len()]);
                shares.write(other.vertices.start, &right[..other.vertices.len()]);
                totals
            },
        )
    }

    /// Sweeps straight from the store.
    pub fn sweep_stored(
        &self,
        context: &Context<'_>,
        scc: &Range<u32>,
        inverse_scale: f64,
        Scratch { ins: decoded, .. }: &mut Scratch,
    ) -> Totals {
        let &Context { model, ref ins, shares, session, .. } = context;
        let (mut totals, has_loops) = (Totals::default(), session.store.facts().self_loops > 0);
        for (vertex, &row) in self.vertices.clone().zip(&self.row_of) {
            let is_inside = |source| source >= scc.start && source != vertex;
            let short = (!model.is_weighted())
                .then(|| decoded.list(ins, vertex, self.vertices.end))
                .flatten();
            let inflow = match short.filter(|it| !has_loops || it.binary_search(&vertex).is_err()) {
                Some(sources) => {
                    let outside = sources.iter().take_while(|&&source| source < scc.start).count();
                    let entries = decoded.place_of(vertex);
                    shares.sum_ahead(decoded, entries.start + outside..entries.end)
                }
                None => {
                    model.inflow(ins, vertex, |it| if is_inside(it) { shares.get(it) } else { 0.0 })
                }
            };
            let row = &self.rows.0[usize::from(row)];
            shares.set(
                vertex,
                row.apply::<true>(shares.get(vertex), inflow, inverse_scale, &mut totals),
            );
        }
        totals
    }

    /// Applies `scale`. A carried sum can round to just below zero, which no rank is.
    pub fn rescale(&self, Context { shares, .. }: &Context<'_>, scale: f64) -> Totals {
        self.vertices.clone().for_each(|it| shares.set(it, shares.get(it).max(0.0) * scale));
        Totals::default()
    }
}

/// What flows into `vertex` from the vertices before `first`.
fn upstream(Context { model, ins, shares, .. }: &Context<'_>, vertex: u32, first: u32) -> f64 {
    if model.is_weighted() {
        return model.inflow(ins, vertex, |it| if it < first { shares.get(it) } else { 0.0 });
    }
    let outside = ins.neighbors(vertex).map(|it| it.raw()).take_while(|&it| it < first);
    super::model::compensated_sum(outside.map(|source| shares.get(source)))
}
