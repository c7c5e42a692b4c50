//! Consecutive vertices of an SCC, which one thread sweeps at a time.

use std::ops::Range;

use super::context::{Context, Terms};
use super::equation::{Equation, Equations, Outflow, RecentEquations, Survey, Totals};
use super::program::{self, Compiler, Program, Slots};
use crate::store::decoded::Decoded;
use crate::store::format::Facts;
use crate::summation::accurate_sum;

/// The most that a block holds for a vertex, apart from its program.
pub const BYTES_PER_VERTEX: usize = size_of::<Equation>() + 3;

/// With half a page between them, so that the same slot of each falls in another cache set.
type SlotsOfTwo = [f64; 2 * size_of::<Slots>() / 8 + 256];

#[derive(Default)]
pub struct Block {
    pub vertices: Range<u32>,
    equations: Equations,
    /// Without a program, the equation of each vertex.
    equation_of: Vec<u16>,
    program: Program,
}

/// The buffers of one thread.
#[derive(Default)]
pub struct Scratch {
    ins: Decoded,
    terms: Vec<Terms>,
    outs: Decoded,
    list: Vec<u32>,
    recent: RecentEquations,
    compiler: Compiler,
    slots: Option<Box<SlotsOfTwo>>,
}

impl Scratch {
    /// The most that all threads hold to compile and run the programs of small SCCs.
    pub fn bytes(facts: &Facts) -> u64 {
        let any_graph = rayon::current_num_threads() as u64 * (4 << 20);
        any_graph.min(4 * Program::bytes(facts.vertices.into(), facts.edges))
    }
}

impl Block {
    /// Writes the equations, the program if `compiled`, and the first guess at each contribution.
    pub fn set_up(
        &mut self,
        context: &Context<'_>,
        scc: &Range<u32>,
        compiled: bool,
        Scratch { ins: decoded, terms, outs, list, recent, compiler, .. }: &mut Scratch,
    ) -> Survey {
        let (ins, contributions, block) = (&context.ins[0], context.contributions, &self.vertices);
        let mut survey = Survey::default();
        self.equations.0.clear();
        self.equation_of.clear();
        match compiled {
            true => compiler.start(block.clone(), &mut self.equations),
            false => self.equation_of.reserve_exact(block.len()),
        }
        ins.widen(
            #[inline(always)]
            || {
                context.for_each_term(
                    block.clone(),
                    false,
                    terms,
                    #[inline(always)]
                    |vertex, mut terms| {
                        let outflow = Outflow::of(context, outs, vertex, block, scc);
                        let mut sources: &[u32] = &[];
                        if compiled {
                            sources = match decoded.list(ins, vertex, block, false) {
                                Some(short) if outflow.loops == 0.0 => short,
                                _ => {
                                    list.clear();
                                    ins.append(vertex, list);
                                    list.retain(|&source| source != vertex);
                                    list
                                }
                            };
                            let inside = part_within(sources, scc);
                            if inside.len() < sources.len() {
                                terms.constant += contributions.sum(&sources[..inside.start])
                                    + contributions.sum(&sources[inside.end..]);
                                sources = &sources[inside];
                            }
                        } else {
                            terms.constant += upstream(context, vertex, scc);
                        }
                        let (equation, found) = outflow.equation(terms);
                        let number = self.equations.intern(equation, recent);
                        match compiled {
                            true => compiler.push(&contributions, vertex, sources, number),
                            false => self.equation_of.push(number),
                        }
                        contributions.set(vertex, equation.constant);
                        survey = survey + found;
                    },
                );
            },
        );
        if compiled {
            compiler.finish(&mut self.program);
            contributions.sum_groups(self.vertices.clone());
        }
        if self.equations.0.len() > 256 {
            self.equations.0.shrink_to_fit();
        }
        survey
    }

    /// Sweeps this block and the `other` at once. Neither sees the other's new contributions.
    pub fn sweep_compiled<const MEASURED: bool>(
        &self,
        other: &Self,
        Context { contributions, ins, .. }: &Context<'_>,
        inverse_scale: f64,
        scratch: &mut Scratch,
    ) -> Totals {
        let both = scratch.slots.get_or_insert_with(bytemuck::zeroed_box::<SlotsOfTwo>);
        let (left, rest) = both.split_first_chunk_mut().expect("there is room for two");
        let right: &mut Slots = rest.last_chunk_mut().expect("there is room for two");
        ins[0].widen(
            #[inline(always)]
            || {
                self.program.load(contributions, &self.vertices, left);
                other.program.load(contributions, &other.vertices, right);
                let programs = [self, other].map(|block| (&block.program, &block.equations));
                let totals = program::run::<MEASURED>(programs, [left, right], inverse_scale);
                contributions.write(self.vertices.start, &left[..self.vertices.len()]);
                contributions.write(other.vertices.start, &right[..other.vertices.len()]);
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
        let &Context { ins, contributions, session, is_plain, .. } = context;
        let (mut totals, has_loops) = (Totals::default(), session.store.facts().self_loops > 0);
        for (vertex, &number) in self.vertices.clone().zip(&self.equation_of) {
            let short = is_plain.then(|| decoded.list(&ins[0], vertex, &self.vertices, false));
            let is_loopless = |list: &&[u32]| !has_loops || list.binary_search(&vertex).is_err();
            let inflow = match short.flatten().filter(is_loopless) {
                Some(sources) => {
                    let (inside, first) =
                        (part_within(sources, scc), decoded.place_of(vertex).start);
                    contributions.sum_ahead(decoded, first + inside.start..first + inside.end)
                }
                None => context.inflow(vertex, |source| scc.contains(&source) && source != vertex),
            };
            let (equation, old) =
                (&self.equations.0[usize::from(number)], contributions.get(vertex));
            contributions
                .set(vertex, equation.apply::<true>(old, inflow, inverse_scale, &mut totals));
        }
        totals
    }

    /// Applies `scale`, and raises to `floor` what a carried sum has rounded to just below it.
    pub fn rescale(&self, Context { contributions, .. }: &Context<'_>, scale: f64, floor: f64) {
        for vertex in self.vertices.clone() {
            let old = contributions.get(vertex);
            contributions.set(vertex, if old < floor { floor } else { old * scale });
        }
    }
}

/// Where the members of `scc` lie in `list`, which is ascending.
#[inline(always)]
fn part_within(list: &[u32], scc: &Range<u32>) -> Range<usize> {
    let before = list.iter().take_while(|&&it| it < scc.start).count();
    before..list.len() - list[before..].iter().rev().take_while(|&&it| it >= scc.end).count()
}

/// What flows into `vertex` from outside `scc`.
fn upstream(context: &Context<'_>, vertex: u32, scc: &Range<u32>) -> f64 {
    if !context.is_plain || context.is_backward {
        return context.inflow(vertex, |source| !scc.contains(&source));
    }
    let outside = context.ins[0].neighbors(vertex).take_while(|source| source.0 < scc.start);
    accurate_sum(outside.map(|source| context.contributions.get(source.0)))
}
