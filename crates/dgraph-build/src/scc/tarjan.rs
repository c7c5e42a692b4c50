//! Tarjan's SCC algorithm without recursion, in Pearce's form, which keeps one number a vertex.
//!
//! It follows in-edges, so an SCC is complete only after all that lies upstream of it, and its
//! level is known at that moment. Each list is read once, and resumed once after each descent.

use dgraph_core::internal::{Control, prefetch, zeroed};

use super::adjacency::Adjacency;
use crate::Result;

#[derive(Clone, Copy, bytemuck::Zeroable)]
pub struct Found {
    /// 0 before the visit; then the lowest visit number reached; at last the SCC, counted down
    /// from `u32::MAX` so that it exceeds every visit number.
    mark: u32,
    /// The longest path of SCCs that ends here.
    pub level: u32,
}

impl Found {
    /// The SCC, counted from 0.
    pub fn scc(self) -> u32 {
        !self.mark
    }
}

pub type Finish<'a> = dyn FnMut(&[u32]) + 'a;

/// Where each list ends among all entries, in four bytes a vertex.
pub struct ListEnds {
    low: Vec<u32>,
    /// The vertices at which `low` wraps around.
    wraps: Vec<u32>,
}

impl ListEnds {
    pub fn new(mut degrees: Vec<u32>) -> Self {
        let (mut end, mut wraps) = (0u32, Vec::new());
        for (vertex, degree) in (0..).zip(&mut degrees) {
            let (sum, has_wrapped) = end.overflowing_add(*degree);
            (*degree, end) = (sum, sum);
            if has_wrapped {
                wraps.push(vertex);
            }
        }
        Self { low: degrees, wraps }
    }

    #[inline(always)]
    fn end(&self, vertex: u32) -> u64 {
        let high = self.wraps.partition_point(|&it| it <= vertex) as u64;
        high << 32 | u64::from(self.low[vertex as usize])
    }

    #[inline(always)]
    fn degree(&self, vertex: u32) -> u32 {
        let start = vertex.checked_sub(1).map_or(0, |before| self.low[before as usize]);
        self.low[vertex as usize].wrapping_sub(start)
    }
}

/// Searches from each of `roots`, and gives up if the `lists` do. Shows `finish` the members of each
/// larger SCC, in the order it left them.
pub fn search(
    control: &Control,
    lists: &mut Adjacency,
    ends: &ListEnds,
    roots: impl Iterator<Item = u32>,
    finish: &mut Finish<'_>,
) -> Result<Option<Vec<Found>>> {
    let vertices = ends.low.len();
    let mut found = zeroed::<Found>(vertices);
    // No vertex both waits for its SCC and is on the path, so the two share `stack`. Those that wait
    // lie below `waiting`. From `path` up lies each vertex of the path, then its entries left.
    let (mut stack, mut waiting, mut path) = (vec![0u32; 2 * vertices], 0, 2 * vertices);
    let mut may_be_root = Vec::with_capacity(vertices);
    let (mut visits, mut next_scc, mut entered) = (0, u32::MAX, 0u64);
    for root in roots {
        let mut descend = Some(root).filter(|&root| found[root as usize].mark == 0);
        loop {
            if let Some(vertex) = descend.take() {
                if entered % (1 << 16) == 0 {
                    control.report("finding SCCs", entered, Some(vertices as u64))?;
                }
                (entered, visits) = (entered + 1, visits + 1);
                found[vertex as usize].mark = visits;
                path -= 2;
                (stack[path], stack[path + 1]) = (vertex, ends.degree(vertex));
                may_be_root.push(true);
            }
            let Some(is_root) = may_be_root.last_mut() else { break };
            let (vertex, mut left) = (stack[path], stack[path + 1]);
            let mut own = found[vertex as usize];
            while left > 0 && descend.is_none() {
                let sources = lists.from(ends.end(vertex) - u64::from(left), left)?;
                let Some(sources) = sources else { return Ok(None) };
                for &source in sources.iter().take(16) {
                    prefetch(&found, source as usize);
                    prefetch(&ends.low, source as usize);
                }
                for &source in sources {
                    let other = found[source as usize];
                    if other.mark == 0 {
                        descend = Some(source);
                        break;
                    }
                    left -= 1;
                    own.level =
                        own.level.max(if other.mark > next_scc { other.level + 1 } else { 0 });
                    own.mark = own.mark.min(other.mark);
                }
            }
            *is_root &= own.mark == found[vertex as usize].mark;
            found[vertex as usize] = own;
            if descend.is_some() {
                stack[path + 1] = left;
                continue;
            }
            stack[waiting] = vertex;
            (waiting, path) = (waiting + 1, path + 2);
            if may_be_root.pop() == Some(true) {
                let all = &stack[..waiting];
                let outside = all.iter().rposition(|&it| found[it as usize].mark < own.mark);
                let members = &all[outside.map_or(0, |at| at + 1)..];
                let level = members.iter().map(|&it| found[it as usize].level).max().unwrap_or(0);
                members.iter().for_each(|&it| found[it as usize] = Found { mark: next_scc, level });
                if members.len() > 1 {
                    finish(members);
                }
                visits -= members.len() as u32;
                next_scc -= 1;
                waiting -= members.len();
            }
        }
    }
    Ok(Some(found))
}

#[cfg(test)]
mod tests {
    #[test]
    fn lists_end_beyond_32_bits() {
        let degrees = [5, u32::MAX, 0, u32::MAX - 3, 1, u32::MAX];
        let (ends, mut end) = (super::ListEnds::new(degrees.to_vec()), 0);
        for (vertex, degree) in (0..).zip(degrees) {
            end += u64::from(degree);
            assert_eq!((ends.degree(vertex), ends.end(vertex)), (degree, end));
        }
    }
}
