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

struct Frame {
    vertex: u32,
    /// The entries of its list not yet dealt with.
    left: u32,
    is_root: bool,
}

/// Searches from each of `roots`. The list of a vertex ends at its entry in `ends`. Gives up if
/// the `lists` do. Shows `finish` the members of each larger SCC, in the order it left them.
pub fn search(
    control: &Control,
    lists: &mut Adjacency,
    ends: &[u64],
    roots: impl Iterator<Item = u32>,
    finish: &mut Finish<'_>,
) -> Result<Option<Vec<Found>>> {
    let mut found = zeroed::<Found>(ends.len());
    let (mut path, mut waiting) =
        (Vec::with_capacity(ends.len()), Vec::<u32>::with_capacity(ends.len()));
    let (mut visits, mut next_scc, mut entered) = (0, u32::MAX, 0u64);
    for root in roots {
        let mut descend = Some(root).filter(|&root| found[root as usize].mark == 0);
        loop {
            if let Some(vertex) = descend.take() {
                if entered % (1 << 16) == 0 {
                    control.report("finding SCCs", entered, Some(ends.len() as u64))?;
                }
                (entered, visits) = (entered + 1, visits + 1);
                found[vertex as usize].mark = visits;
                let start = vertex.checked_sub(1).map_or(0, |before| ends[before as usize]);
                path.push(Frame {
                    vertex,
                    left: (ends[vertex as usize] - start) as u32,
                    is_root: true,
                });
            }
            let Some(frame) = path.last_mut() else { break };
            let vertex = frame.vertex as usize;
            let mut own = found[vertex];
            while frame.left > 0 && descend.is_none() {
                let sources = lists.from(ends[vertex] - u64::from(frame.left), frame.left)?;
                let Some(sources) = sources else { return Ok(None) };
                for &source in sources.iter().take(16) {
                    prefetch(&found, source as usize);
                    prefetch(ends, source as usize);
                }
                for &source in sources {
                    let other = found[source as usize];
                    if other.mark == 0 {
                        descend = Some(source);
                        break;
                    }
                    frame.left -= 1;
                    own.level =
                        own.level.max(if other.mark > next_scc { other.level + 1 } else { 0 });
                    own.mark = own.mark.min(other.mark);
                }
            }
            frame.is_root &= own.mark == found[vertex].mark;
            found[vertex] = own;
            if descend.is_some() {
                continue;
            }
            let is_root = frame.is_root;
            path.pop();
            waiting.push(vertex as u32);
            if is_root {
                let outside = waiting.iter().rposition(|&it| found[it as usize].mark < own.mark);
                let members = &waiting[outside.map_or(0, |at| at + 1)..];
                let level = members.iter().map(|&it| found[it as usize].level).max().unwrap_or(0);
                members.iter().for_each(|&it| found[it as usize] = Found { mark: next_scc, level });
                if members.len() > 1 {
                    finish(members);
                }
                visits -= members.len() as u32;
                next_scc -= 1;
                waiting.truncate(waiting.len() - members.len());
            }
        }
    }
    Ok(Some(found))
}
