//! The sweep of a block, compiled into steps that all look alike.
//!
//! Lists of mixed lengths cost a mispredicted branch each, so every step adds exactly four slots
//! of a small private array and writes a fifth. A longer list takes several steps, with partial
//! sums in spare slots. Slots are 16-bit, and so need no bounds check.
//!
//! Web graphs repeat themselves, and two things make use of that:
//! - Neighbouring pages of a site have nearly the same in-links. Such a vertex starts from the
//!   sum of the one before, and adds only the difference.
//! - Eight consecutive sources are read as one sum, which is kept beside the contributions.

use std::ops::Range;

use super::contributions::{Contributions, GROUP};
use super::equation::{Equation, Equations, Pace, Paced, Totals};
use crate::sys::prefetch;

/// The most vertices in a block. Each may need two slots, and what is left holds the `imports`.
pub const MOST_VERTICES: u32 = 3 << 13;
/// A sum is carried over this many vertices at most, which bounds its rounding.
pub const LONGEST_CARRY: u32 = 15;
/// Longer lists are summed in parts, for the same reason.
const PART: usize = 256;
/// More sources than this from other blocks are summed first, and take one slot.
const MOST_IMPORTS: usize = 24;
/// How many steps ahead a program is prefetched.
const AHEAD: usize = 128;

/// The block's contributions from 0 up, then its imports. From the top down come these, then the `far` sums.
pub type Slots = [f64; 1 << 16];
const ZERO: u16 = u16::MAX;
const CARRY: u16 = ZERO - 1;
const REMOVED: u16 = ZERO - 2;
const PARTS: u16 = ZERO - 3;
const PARTIAL: u16 = PARTS - PART as u16 / 2;

/// The equations of the steps that are not a vertex.
const PLUS: u16 = numbered(0, false);
const MINUS: u16 = numbered(1, false);

/// How a step names an equation, and whether that may be over-relaxed.
pub const fn numbered(equation: u16, relaxes: bool) -> u16 {
    2 * equation + relaxes as u16
}

#[derive(Clone, Copy)]
struct Step {
    from: [u16; 4],
    to: u16,
    equation: u16,
}

#[derive(Default)]
pub struct Program {
    steps: Vec<Step>,
    /// The places of the contributions to copy in from outside the block.
    imports: Vec<u32>,
    /// Long lists of such contributions, end to end, and their lengths.
    far: Vec<u32>,
    far_lens: Vec<u32>,
}

impl Program {
    /// The most that `vertices` with `edges` in-edges take, when `far` has grown by doubling.
    pub fn bytes(vertices: u64, edges: u64) -> u64 {
        8 * edges + size_of::<Step>() as u64 * vertices
    }

    /// What it takes.
    pub fn size(&self) -> usize {
        size_of_val(&self.steps[..])
            + 4 * (self.imports.len() + self.far.len() + self.far_lens.len())
    }

    /// Fills the `slots` that a sweep of `vertices` starts from.
    #[inline(always)]
    pub fn load(
        &self,
        contributions: &Contributions<'_>,
        vertices: &Range<u32>,
        slots: &mut Slots,
    ) {
        let (own, rest) = slots.split_at_mut(vertices.len());
        contributions.read(vertices.start, own);
        rest.iter_mut().zip(&self.imports).for_each(|(slot, &it)| *slot = contributions.at(it));
        let mut far = &self.far[..];
        for (slot, &len) in slots[..PARTIAL.into()].iter_mut().rev().zip(&self.far_lens) {
            let places = far.split_off(..len as usize).unwrap_or_default();
            *slot = crate::summation::in_parts(places, |it| contributions.at(it));
        }
    }
}

/// Runs two programs step for step. A step mostly waits for the one before it, and meanwhile the
/// core can work on the other program.
#[inline(always)]
pub fn run<const MEASURED: bool, const RELAXED: bool>(
    programs: [(&Program, &Equations); 2],
    [left_slots, right_slots]: [&mut Slots; 2],
    pace: Pace,
    paced: &mut [Vec<Paced>; 2],
) -> Totals {
    let [left, right] = programs.map(|it| &it.0.steps[..]);
    for (paced, (_, equations)) in paced.iter_mut().zip(programs).filter(|_| RELAXED) {
        let paces = [pace.plain(), pace];
        paced.clear();
        paced.extend(
            equations.0.iter().flat_map(|it| paces.each_ref().map(|pace| it.at::<true>(pace))),
        );
    }
    let [left_equations, right_equations] =
        [0, 1].map(|at| (&programs[at].1.0[..], &paced[at][..]));
    let mut totals = Totals::default();
    let mut take = |Step { from, to, equation }: &Step,
                    (plain, paced): (&[Equation], &[Paced]),
                    slots: &mut Slots| {
        let at = |index: usize| slots[usize::from(from[index])];
        let inflow = (at(0) + at(1)) + (at(2) + at(3));
        let (slot, number) = (&mut slots[usize::from(*to)], usize::from(*equation));
        let equation = if RELAXED { paced[number] } else { plain[number / 2].at::<false>(&pace) };
        *slot = equation.apply::<MEASURED, RELAXED>((*slot, inflow), pace.floor, &mut totals);
    };
    for (left, right) in left.iter().zip(right) {
        prefetch(std::slice::from_ref(left), AHEAD);
        prefetch(std::slice::from_ref(right), AHEAD);
        take(left, left_equations, left_slots);
        take(right, right_equations, right_slots);
    }
    left.iter().skip(right.len()).for_each(|step| take(step, left_equations, left_slots));
    right.iter().skip(left.len()).for_each(|step| take(step, right_equations, right_slots));
    totals
}

/// Writes programs, and keeps its buffers from one to the next.
#[derive(Default)]
pub struct Compiler {
    program: Program,
    vertices: Range<u32>,
    /// The sources of this vertex and of the one before, after grouping.
    sources: Vec<u32>,
    previous: Vec<u32>,
    added: Vec<u32>,
    /// The slots to add up.
    terms: Vec<u16>,
    /// By the low bits of a source, its place among the imports, if that still holds it.
    imported: Vec<u16>,
    /// Over how many vertices the sum has been carried, and whether `CARRY` holds the last one's.
    carried: u32,
    carry_is_set: bool,
}

impl Compiler {
    /// Starts the program of `vertices`, whose `equations` are still empty.
    pub fn start(&mut self, vertices: Range<u32>, equations: &mut Equations) {
        assert!(vertices.len() <= MOST_VERTICES as usize && equations.0.is_empty());
        equations.0.extend([1.0, -1.0].map(|gain| Equation { gain, ..Equation::default() }));
        self.program.steps.clear();
        self.program.imports.clear();
        self.program.far.clear();
        self.program.far_lens.clear();
        self.imported.resize(1 << 12, 0);
        self.previous.clear();
        (self.vertices, self.carried, self.carry_is_set) = (vertices, 0, false);
    }

    /// Copies the program into `program`, which then takes no more memory than it needs.
    pub fn finish(&self, contributions: &Contributions<'_>, program: &mut Program) {
        fn copy<T: Copy>(from: &[T], to: &mut Vec<T>) {
            to.clear();
            to.reserve_exact(from.len());
            to.extend_from_slice(from);
        }
        copy(&self.program.steps, &mut program.steps);
        copy(&self.program.imports, &mut program.imports);
        copy(&self.program.far, &mut program.far);
        copy(&self.program.far_lens, &mut program.far_lens);
        contributions.locate(&mut program.imports);
        contributions.locate(&mut program.far);
    }

    /// Adds the next vertex, whose `sources` are ascending, in its SCC, and not itself.
    #[inline(always)]
    pub fn push(
        &mut self,
        contributions: &Contributions<'_>,
        vertex: u32,
        sources: &[u32],
        equation: u16,
    ) {
        let to = (vertex - self.vertices.start) as u16;
        if sources.len() <= 4 && self.has_room_for(4) {
            let mut from = [ZERO; 4];
            from.iter_mut().zip(sources).for_each(|(slot, &it)| *slot = self.slot_of(it));
            self.program.steps.push(Step { from, to, equation });
            self.previous.clear();
        } else {
            self.push_long(contributions, vertex, sources, Step { from: [ZERO; 4], to, equation });
        }
    }

    fn push_long(
        &mut self,
        contributions: &Contributions<'_>,
        vertex: u32,
        sources: &[u32],
        step: Step,
    ) {
        self.group(contributions, sources, vertex);
        self.terms.clear();
        let difference =
            (self.carried < LONGEST_CARRY).then(|| self.difference(contributions)).flatten();
        if let Some((removed, count)) = difference {
            if !self.carry_is_set {
                // The vertex before now leaves its sum in `CARRY` on the way to its contribution.
                let last = self.program.steps.pop().expect("a vertex came before");
                self.program.steps.push(Step { to: CARRY, equation: PLUS, ..last });
                self.program.steps.push(Step { from: [CARRY, ZERO, ZERO, ZERO], ..last });
            }
            if count > 0 {
                let mut from = [ZERO; 4];
                from.iter_mut()
                    .zip(&removed[..count])
                    .for_each(|(slot, &it)| *slot = self.slot_of(it));
                self.program.steps.push(Step { from, to: REMOVED, equation: MINUS });
                self.terms.push(REMOVED);
            }
            let added = std::mem::take(&mut self.added);
            self.add_terms(&added);
            self.terms.push(CARRY);
            (self.carried, self.carry_is_set) = (self.carried + 1, count == 0 && added.is_empty());
            self.added = added;
        } else {
            let sources = std::mem::take(&mut self.sources);
            self.add_terms(&sources);
            (self.sources, self.carried, self.carry_is_set) = (sources, 0, false);
        }
        self.add_up(step);
        std::mem::swap(&mut self.sources, &mut self.previous);
    }

    /// Takes `sources`, with each whole group replaced by its sum. Sums are renewed after a
    /// block's sweep, too late for those that `vertex` should see fresh.
    #[inline(always)]
    fn group(&mut self, contributions: &Contributions<'_>, sources: &[u32], vertex: u32) {
        self.sources.clear();
        self.added.clear();
        let (mut kept, mut at) = (0, 0);
        while let Some(run) =
            sources.get(at..at + GROUP as usize).filter(|_| contributions.has_groups())
        {
            let first = run[0];
            if run[GROUP as usize - 1] - first != GROUP - 1 {
                at += 1;
            } else if first % GROUP != 0 {
                at += (GROUP - first % GROUP) as usize;
            } else {
                if (first + GROUP <= self.vertices.start || first > vertex)
                    && run.iter().zip(first..).fold(true, |all, (&it, due)| all & (it == due))
                {
                    if kept < at {
                        self.sources.extend_from_slice(&sources[kept..at]);
                    }
                    self.added.push(contributions.group_of(first));
                    kept = at + GROUP as usize;
                }
                at += GROUP as usize;
            }
        }
        self.sources.extend_from_slice(&sources[kept..]);
        if !self.added.is_empty() {
            self.sources.extend_from_slice(&self.added);
        }
    }

    /// Finds what was `added` to the previous sources and what was removed, if that saves steps.
    /// Only what this block writes may be removed: any other contribution could change between two reads.
    #[inline(always)]
    fn difference(&mut self, contributions: &Contributions<'_>) -> Option<([u32; 4], usize)> {
        let Self { sources, previous, added, vertices, .. } = self;
        if previous.len() <= 4 || previous.len() > sources.len() + 4 {
            return None;
        }
        let (mut removed, mut count, mut at) = ([0; 4], 0, 0);
        added.clear();
        for &old in &*previous {
            while let Some(&new) = sources.get(at).filter(|&&new| new < old) {
                added.push(new);
                at += 1;
            }
            if sources.get(at) == Some(&old) {
                at += 1;
            } else if count < removed.len()
                && vertices.contains(&contributions.first_vertex_of(old))
            {
                (removed[count], count) = (old, count + 1);
            } else {
                return None;
            }
        }
        if at < sources.len() {
            added.extend_from_slice(&sources[at..]);
        }
        let steps = |terms: usize| (terms + 1).max(3) / 3;
        let removes = usize::from(count > 0);
        let carrying = steps(added.len() + 1 + removes) + removes + usize::from(!self.carry_is_set);
        let pays = carrying < steps(sources.len()) || added.is_empty() && count == 0;
        (pays && self.has_room_for(count)).then_some((removed, count))
    }

    /// Whether `imports` more leave a slot for the far sum of each vertex.
    #[inline(always)]
    fn has_room_for(&self, imports: usize) -> bool {
        2 * self.vertices.len() + self.program.imports.len() + imports <= PARTIAL.into()
    }

    #[inline(always)]
    fn slot_of(&mut self, source: u32) -> u16 {
        if self.vertices.contains(&source) {
            return (source - self.vertices.start) as u16;
        }
        let (imports, place) =
            (&mut self.program.imports, &mut self.imported[source as usize % (1 << 12)]);
        if imports.get(usize::from(*place)) != Some(&source) {
            *place = imports.len() as u16;
            imports.push(source);
        }
        self.vertices.len() as u16 + *place
    }

    /// Adds the slots of `sources`, which are ascending, to the terms.
    #[inline(always)]
    fn add_terms(&mut self, sources: &[u32]) {
        let Range { start, end } = self.vertices;
        let before = sources.iter().take_while(|&&it| it < start).count();
        let after = sources.iter().rev().take_while(|&&it| it >= end).count();
        let (before, rest) = sources.split_at(before);
        let (own, after) = rest.split_at(rest.len() - after);
        let outside = before.len() + after.len();
        if outside > MOST_IMPORTS || outside > 0 && !self.has_room_for(outside) {
            self.program.far.extend_from_slice(before);
            self.program.far.extend_from_slice(after);
            self.program.far_lens.push(outside as u32);
            self.terms.push(PARTIAL - self.program.far_lens.len() as u16);
        } else {
            for &source in before.iter().chain(after) {
                let slot = self.slot_of(source);
                self.terms.push(slot);
            }
        }
        self.terms.extend(own.iter().map(|&it| (it - start) as u16));
    }

    /// Writes the steps that add up the terms, of which `last` is the last.
    #[inline(always)]
    fn add_up(&mut self, last: Step) {
        let Self { terms, program: Program { steps, .. }, .. } = self;
        if terms.len() <= PART {
            return add_tail(steps, terms, 0, last);
        }
        let (plus, mut total) = (Step { equation: PLUS, ..last }, ZERO);
        while !terms.is_empty() {
            add_tail(steps, terms, terms.len().saturating_sub(PART), Step { to: PARTIAL, ..plus });
            steps.push(Step { from: [total, PARTIAL, ZERO, ZERO], to: PARTS, ..plus });
            total = PARTS;
        }
        steps.push(Step { from: [PARTS, ZERO, ZERO, ZERO], ..last });
    }
}

/// Takes the terms from `start` on, at most `PART`, and adds them up as a tree.
#[inline(always)]
fn add_tail(steps: &mut Vec<Step>, terms: &mut Vec<u16>, start: usize, last: Step) {
    let (mut at, mut to) = (start, PARTIAL);
    while let Some((&from, [_, ..])) = terms[at..].split_first_chunk() {
        steps.push(Step { from, to, equation: PLUS });
        terms.push(to);
        (at, to) = (at + 4, to + 1);
    }
    terms.extend([ZERO; 4]);
    steps.push(Step { from: [terms[at], terms[at + 1], terms[at + 2], terms[at + 3]], ..last });
    terms.truncate(start);
}
