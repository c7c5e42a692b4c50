//! Consecutive vertices of an SCC, which one thread sweeps at a time.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::context::{Context, Terms};
use super::equation::{Equation, Equations, Outflow, Pace, Paced, RecentEquations, Survey, Totals};
use super::forms::Form;
use super::mirror::Mirror;
use super::program::{self, Compiler, Program, Slots};
use crate::store::decoded::Decoded;
use crate::store::format::Facts;
use crate::summation::accurate_sum;

/// A smaller SCC is solved too soon for a sample of its edges to pay.
const RELAXED_FROM: usize = 1 << 12;

/// With half a page between them, so that the same slot of each falls in another cache set.
type SlotsOfTwo = [f64; 2 * size_of::<Slots>() / 8 + 256];

#[derive(Default)]
pub struct Block {
    pub vertices: Range<u32>,
    pub form: Form,
    equations: Equations,
    /// Without a program, the equation of each vertex.
    equation_of: Vec<u16>,
    /// In place of both, if it is lean.
    outflows: Vec<u32>,
    program: Program,
    /// How many mirrored sweeps it has had.
    version: AtomicU64,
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
    paced: [Vec<Paced>; 2],
    pub mirror: Mirror,
}

impl Scratch {
    /// The most that all threads hold to compile and run the programs of small SCCs.
    pub fn bytes(facts: &Facts) -> u64 {
        let any_graph = rayon::current_num_threads() as u64 * (4 << 20);
        any_graph.min(4 * Program::bytes(facts.vertices.into(), facts.edges))
    }
}

impl Block {
    /// Writes the equations in `form`, and the first guess at each contribution.
    pub fn set_up(
        &mut self,
        context: &Context<'_>,
        scc: &Range<u32>,
        form: Form,
        Scratch { ins: decoded, terms, outs, list, recent, compiler, .. }: &mut Scratch,
    ) -> Survey {
        let (ins, contributions, block) = (&context.ins[0], context.contributions, &self.vertices);
        let (mut survey, compiled) = (Survey::default(), form == Form::Program);
        self.form = form;
        self.outflows.clear();
        self.equations.0.clear();
        self.equation_of.clear();
        *self.version.get_mut() = 0;
        match form {
            Form::Program => compiler.start(block.clone(), &mut self.equations),
            Form::Equations => self.equation_of.reserve_exact(block.len()),
            Form::Lean => self
                .outflows
                .reserve_exact(block.len() * Outflow::bytes(context.is_plain) as usize / 4),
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
                        match form {
                            Form::Program => {
                                let number = self.equations.intern(equation, recent);
                                // Blocks that are swept at once would overshoot each other.
                                let ends = [sources.first(), sources.last()];
                                let is_inner =
                                    ends.into_iter().flatten().all(|it| block.contains(it));
                                let number = program::numbered(number, is_inner);
                                compiler.push(&contributions, vertex, sources, number)
                            }
                            Form::Equations => {
                                self.equation_of.push(self.equations.intern(equation, recent))
                            }
                            Form::Lean => outflow.pack(context.is_plain, &mut self.outflows),
                        }
                        contributions.set(vertex, equation.constant);
                        survey = survey + found;
                    },
                );
            },
        );
        if compiled {
            compiler.finish(&contributions, &mut self.program);
        }
        contributions.sum_groups(self.vertices.clone());
        if self.equations.0.len() > 256 {
            self.equations.0.shrink_to_fit();
        }
        Survey { mutual: sample_mutual(context, block, scc), ..survey }
    }

    /// The bytes that it takes beyond those of a lean one.
    pub fn excess(&self, context: &Context<'_>) -> u64 {
        let bytes = self.program.size() + self.equations.0.capacity() * size_of::<Equation>();
        (bytes as u64).saturating_sub(self.vertices.len() as u64 * Outflow::bytes(context.is_plain))
    }

    /// Sweeps this block and the `other` at once. Neither sees the other's new contributions.
    pub fn sweep_compiled<const MEASURED: bool, const RELAXED: bool>(
        &self,
        other: &Self,
        Context { contributions, ins, .. }: &Context<'_>,
        pace: Pace,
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
                let totals = program::run::<MEASURED, RELAXED>(
                    programs,
                    [left, right],
                    pace,
                    &mut scratch.paced,
                );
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
        pace: Pace,
        Scratch { ins: decoded, .. }: &mut Scratch,
    ) -> Totals {
        let (mut totals, contributions) = (Totals::default(), context.contributions);
        for (vertex, &number) in self.vertices.clone().zip(&self.equation_of) {
            let inflow = match self.loopless(context, decoded, vertex) {
                Some((entries, len)) => {
                    let inside = part_within(&entries[..len], scc);
                    contributions.sum_ahead(&entries[inside.start..], inside.len())
                }
                None => context.inflow(vertex, |source| scc.contains(&source) && source != vertex),
            };
            let (equation, old) =
                (&self.equations.0[usize::from(number)], contributions.get(vertex));
            contributions.set(vertex, pace.apply(equation, old, inflow, &mut totals));
        }
        totals
    }

    /// The same for a lean block.
    pub fn sweep_lean(
        &self,
        context: &Context<'_>,
        scc: &Range<u32>,
        pace: Pace,
        Scratch { ins: decoded, terms, .. }: &mut Scratch,
    ) -> Totals {
        let &Context { ins, contributions, session, is_plain, .. } = context;
        let (mut totals, has_loops) = (Totals::default(), session.store.facts().self_loops > 0);
        let mut outflows = &self.outflows[..];
        context.for_each_term(
            self.vertices.clone(),
            false,
            terms,
            #[inline(always)]
            |vertex, mut terms| {
                let mut loops = 0.0;
                let inflow = match self.loopless(context, decoded, vertex) {
                    Some((entries, len)) => {
                        let inside = part_within(&entries[..len], scc);
                        if inside.len() < len {
                            terms.constant += contributions.sum(&entries[..inside.start])
                                + contributions.sum(&entries[inside.end..len]);
                        }
                        contributions.sum_ahead(&entries[inside.start..], inside.len())
                    }
                    None => {
                        if has_loops {
                            context.for_each(ins, vertex, |it, weight| {
                                loops += if it == vertex { weight } else { 0.0 }
                            });
                        }
                        terms.constant += upstream(context, vertex, scc);
                        context.inflow(vertex, |source| scc.contains(&source) && source != vertex)
                    }
                };
                let (equation, _) = Outflow::unpack(is_plain, &mut outflows, loops).equation(terms);
                contributions.set(
                    vertex,
                    pace.apply(&equation, contributions.get(vertex), inflow, &mut totals),
                );
            },
        );
        totals
    }

    /// The list of `vertex` as [`Decoded::onward`] gives it, if it is plain and has no loop.
    #[inline(always)]
    fn loopless<'a>(
        &self,
        Context { ins, session, is_plain, .. }: &Context<'a>,
        decoded: &'a mut Decoded,
        vertex: u32,
    ) -> Option<(&'a [u32], usize)> {
        let has_loops = session.store.facts().self_loops > 0;
        let short = is_plain.then(|| decoded.onward(&ins[0], vertex, &self.vertices, false))?;
        short.filter(|&(entries, len)| !has_loops || entries[..len].binary_search(&vertex).is_err())
    }

    /// Sweeps the block at `at` among all `blocks` of `scc`, through this thread's mirror.
    pub fn sweep_mirrored(
        (blocks, at): (&[Self], usize),
        &Context { ins, contributions, .. }: &Context<'_>,
        scc: &Range<u32>,
        pace: Pace,
        Scratch { ins: decoded, mirror, .. }: &mut Scratch,
    ) -> Totals {
        let versions = blocks.iter().map(|it| (&it.vertices, it.version.load(Acquire)));
        mirror.refresh(&contributions, scc, versions);
        let (Self { vertices, equations, equation_of, version, .. }, ins) = (&blocks[at], &ins[0]);
        let mut totals = Totals::default();
        for (vertex, &number) in vertices.clone().zip(equation_of) {
            // Its loops are in its equation, and so must add nothing here.
            let old = std::mem::take(mirror.slot(vertex));
            let inflow = match decoded.onward(ins, vertex, vertices, false) {
                Some((entries, len)) => mirror.sum(entries, len),
                None => ins.neighbors(vertex).sum_by(|it| mirror.sum(&[it.0; 4], 1)),
            };
            let equation = &equations.0[usize::from(number)];
            *mirror.slot(vertex) = pace.apply(equation, old, inflow, &mut totals);
        }
        contributions.write(vertices.start, mirror.part(vertices));
        version.store(mirror.advance(at), Release);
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

/// Of some edges from `scc` into `block`, how many have a reverse, and how many they are.
fn sample_mutual(context: &Context<'_>, block: &Range<u32>, scc: &Range<u32>) -> [u32; 2] {
    const LONGEST: u32 = 1 << 10;
    let (ins, outs, mut counts) = (&context.ins[0], &context.outs[0], [0; 2]);
    if scc.len() < RELAXED_FROM {
        return counts;
    }
    for vertex in block.clone().step_by((scc.len() / 512).max(64)) {
        if ins.degree(vertex).max(outs.degree(vertex)) > LONGEST {
            continue;
        }
        let mut targets = outs.neighbors(vertex).peekable();
        for source in ins.neighbors(vertex).filter(|it| scc.contains(&it.0) && it.0 != vertex) {
            while targets.next_if(|&it| it < source).is_some() {}
            counts[0] += u32::from(context.ins.len() > 1 || targets.peek() == Some(&source));
            counts[1] += 1;
        }
    }
    counts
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
