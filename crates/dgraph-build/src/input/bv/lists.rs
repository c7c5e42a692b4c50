//! The successor lists of a BV graph. Each is the union of three sorted parts: blocks copied from
//! a recent list, intervals of consecutive vertices, and the residual vertices.

use std::io::Read;

use super::bits::{Bits, Code};

/// What decoding needs to know.
#[derive(Clone, Copy)]
pub struct Layout {
    pub vertices: u64,
    pub edges: u64,
    /// How many lists back a list may copy from.
    pub window: usize,
    /// The length of the shortest interval, or 0 if there are none.
    pub least_interval: u64,
    pub degrees: Code,
    pub references: Code,
    pub block_counts: Code,
    pub blocks: Code,
    pub intervals: Code,
    pub residuals: Code,
}

/// Why a list was not decoded.
pub enum Fault {
    /// What is wrong with it.
    Damaged(&'static str),
    /// The lists in the window would take so many bytes.
    Memory(u64),
}

const OUT_OF_RANGE: Fault = Fault::Damaged("has a neighbour that is no vertex");
const TOO_MANY: Fault = Fault::Damaged("has more neighbours than its degree");

pub struct Lists<R> {
    pub bits: Bits<R>,
    pub edges_left: u64,
    layout: Layout,
    /// A ring of the latest lists, in which the next one goes to `slot`.
    recent: Vec<Vec<u32>>,
    slot: usize,
    /// The part being decoded.
    part: Vec<u32>,
    /// The bytes that the lists take, and the most that they may.
    held: u64,
    room: u64,
}

impl<R: Read> Lists<R> {
    pub fn new(input: R, layout: Layout, room: u64) -> Self {
        let (bits, recent) = (Bits::new(input), vec![Vec::new(); layout.window + 1]);
        let edges_left = layout.edges;
        Self { bits, edges_left, layout, recent, slot: 0, part: Vec::new(), held: 0, room }
    }

    /// The successors of `vertex`, which must follow the one before.
    pub fn next(&mut self, vertex: u64) -> Result<&[u32], Fault> {
        let slot = self.slot;
        let mut list = std::mem::take(&mut self.recent[slot]);
        list.clear();
        let outcome = self.decode(vertex, &mut list);
        if self.bits.is_past_end() {
            return Err(Fault::Damaged("is cut short by the end of the file"));
        }
        self.recent[slot] = list;
        self.slot = if slot == self.layout.window { 0 } else { slot + 1 };
        outcome.map(|()| &self.recent[slot][..])
    }

    fn decode(&mut self, vertex: u64, list: &mut Vec<u32>) -> Result<(), Fault> {
        let degree = self.bits.read(self.layout.degrees);
        if degree > self.layout.vertices.min(self.edges_left) {
            return Err(Fault::Damaged("has a degree beyond the counts of the properties"));
        }
        self.edges_left -= degree;
        let degree = degree as usize;
        if degree > list.capacity() {
            // A few bits can stand for a list of any length.
            self.held += 4 * (degree - list.capacity()) as u64;
            let needed = self.held + 8 * degree as u64;
            if needed > self.room {
                return Err(Fault::Memory(needed));
            }
            list.reserve_exact(degree);
        }
        if degree > 0 && self.layout.window > 0 {
            self.copy(vertex, degree, list)?;
        }
        if list.len() < degree && self.layout.least_interval > 0 {
            self.intervals(vertex, degree - list.len())?;
            merge(list, &self.part)?;
        }
        if list.len() < degree {
            self.residuals(vertex, degree - list.len())?;
            merge(list, &self.part)?;
        }
        Ok(())
    }

    /// Blocks of an earlier list are copied and skipped in turn. The last has no stated length.
    fn copy(&mut self, vertex: u64, degree: usize, list: &mut Vec<u32>) -> Result<(), Fault> {
        let back = self.bits.read(self.layout.references);
        if back == 0 {
            return Ok(());
        } else if back > vertex.min(self.layout.window as u64) {
            return Err(Fault::Damaged("copies from a list outside the window"));
        }
        let (back, ring) = (back as usize, self.recent.len());
        let mut rest = &self.recent[self.slot + if back > self.slot { ring } else { 0 } - back][..];
        let count = self.bits.read(self.layout.block_counts);
        for at in 0..count + 1 {
            let len = match at == count {
                true => rest.len() as u64,
                false => self.bits.read(self.layout.blocks) + u64::from(at > 0),
            };
            if len > rest.len() as u64 {
                return Err(Fault::Damaged("copies more than the earlier list holds"));
            }
            let block;
            (block, rest) = rest.split_at(len as usize);
            if at % 2 == 0 {
                if list.len() + block.len() > degree {
                    return Err(TOO_MANY);
                }
                list.extend_from_slice(block);
            }
        }
        Ok(())
    }

    fn intervals(&mut self, vertex: u64, most: usize) -> Result<(), Fault> {
        self.part.clear();
        let mut end = 0;
        for at in 0..self.bits.read(self.layout.intervals) {
            let gap = self.bits.read(self.layout.intervals);
            let start = if at == 0 { near(vertex, gap)? } else { end + 1 + gap };
            let len = self.bits.read(self.layout.intervals) + self.layout.least_interval;
            end = start + len;
            if len > (most - self.part.len()) as u64 {
                return Err(TOO_MANY);
            } else if end > self.layout.vertices {
                return Err(OUT_OF_RANGE);
            }
            self.part.extend(start as u32..end as u32);
        }
        Ok(())
    }

    fn residuals(&mut self, vertex: u64, count: usize) -> Result<(), Fault> {
        self.part.clear();
        let Layout { residuals, vertices, .. } = self.layout;
        let mut next = near(vertex, self.bits.read(residuals))?;
        while next < vertices {
            self.part.push(next as u32);
            if self.part.len() == count {
                return Ok(());
            }
            next += 1 + self.bits.read(residuals);
        }
        Err(OUT_OF_RANGE)
    }
}

/// The vertex at a signed distance from `vertex`: 0, 1, 2, 3 stand for 0, -1, 1, -2.
#[inline]
fn near(vertex: u64, distance: u64) -> Result<u64, Fault> {
    match distance % 2 {
        0 => Ok(vertex + distance / 2),
        _ => vertex.checked_sub(distance / 2 + 1).ok_or(OUT_OF_RANGE),
    }
}

/// Merges from the back, so that `list` needs no copy.
#[inline]
fn merge(list: &mut Vec<u32>, part: &[u32]) -> Result<(), Fault> {
    let (mut old, mut new) = (list.len(), part.len());
    list.extend_from_slice(part);
    let list = &mut list[..];
    while old > 0 && new > 0 {
        let (ours, theirs) = (list[old - 1], part[new - 1]);
        if ours == theirs {
            return Err(Fault::Damaged("has one neighbour twice"));
        }
        list[old + new - 1] = ours.max(theirs);
        old -= usize::from(ours > theirs);
        new -= usize::from(ours < theirs);
    }
    list[..new].copy_from_slice(&part[..new]);
    Ok(())
}
