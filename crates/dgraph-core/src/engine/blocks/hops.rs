//! A search to its end, for the hops to each vertex.
//!
//! Layers are the fastest way, but each costs a round on a cluster, and out of core it may cost a pass
//! over the lists. Where they are many, the path solver takes over.

use super::breadth_first::BreadthFirst;
use crate::engine::bitmap::{contains, insert};
use crate::engine::partition::Partition;
use crate::engine::partition::codec::Serde;
use crate::engine::paths;
use crate::engine::rounds::degree;
use crate::store::plan::Plan;
use crate::sys::alloc::{release_freed_memory, repeated};
use crate::{Flow, PathApp, Result, Side, Step, VertexId};

const UNREACHED: u32 = u32::MAX;
/// The layers after which a search gives them up, if it has read more than the memory holds.
const MOST_PAGED: u32 = 16;
/// The layers after which a cluster does.
const MOST_SHARED: u32 = 200;

impl BreadthFirst<'_> {
    /// The fewest edges from a root to each vertex, or `u32::MAX` if there is no path of at `most` so
    /// many. They are at the [`VertexId::index`], and take 4 more bytes for each vertex.
    ///
    /// Unlike [`advance`](Self::advance), this stays fast on a deep graph that does not fit in memory,
    /// and the processes of a cluster share it. Only the first of those gets the hops; the others get zeros.
    ///
    /// # Panics
    /// If the search has advanced.
    pub fn hops(self, most: u32) -> Result<Vec<u32>> {
        assert_eq!(self.steps, 0, "the search has advanced");
        let (session, roots) = (self.session, self.layer().collect());
        let by_paths = Hops { roots, flow: self.flow, most: most.min(UNREACHED - 1) };
        let found = match session.transport {
            Some(_) => self.share_layers(most)?,
            None => self.take_layers(most)?,
        };
        let start_again = || {
            release_freed_memory();
            paths::solve(session, &by_paths)
        };
        let hops = found.map_or_else(start_again, Ok)?;
        Ok(if hops.is_empty() { vec![0; session.vertices() as usize] } else { hops })
    }

    fn take_layers(mut self, most: u32) -> Result<Option<Vec<u32>>> {
        let (session, store, read_before) =
            (self.session, self.session.store, self.session.store.bytes_read());
        let (mut hops, mut depth) = (session.state(|_| UNREACHED)?, 0);
        self.layer().for_each(|root| hops[root] = 0);
        while depth < most && self.advance(&mut hops, |_| depth + 1)? {
            depth += 1;
            if depth >= MOST_PAGED
                && store.is_paging()
                && store.bytes_read() - read_before > store.room() / 4 * 5
                && store.reserve(paths::least_bytes::<()>(session, self.flow)).is_ok()
            {
                return Ok(None);
            }
        }
        Ok(Some(hops.into()))
    }

    /// Each process steps from its own vertices, and tells all others what it has found.
    fn share_layers(mut self, most: u32) -> Result<Option<Vec<u32>>> {
        let (session, graph) = (self.session, self.session.graph());
        let has_hubs = graph.max_degree(Side::In).max(graph.max_degree(Side::Out)) > 64;
        if !has_hubs || graph.largest_scc() < graph.vertex_count() / 4 {
            return Ok(None);
        }
        let stages = Plan::load(session.store)?.stages(Flow::Both);
        let Some(partition) = Partition::form(session, &stages, Flow::Both, &self.outs)? else {
            return Ok(None);
        };
        let own = partition.part_at(0, partition.rank());
        let held = if partition.leads() { session.vertices() } else { 0 };
        // A vertex may be found by several, but not often: with many edges, a step goes bottom-up.
        let finds = u64::from(session.vertices()) * (partition.size() as u64).min(10);
        let messages = partition.message_bytes::<()>(finds);
        let _room = session.store.reserve(4 * u64::from(held) + messages)?;
        let mut hops = repeated(held as usize, UNREACHED);
        self.own = own.clone();
        for depth in 0.. {
            let (len, edges) =
                (self.layer.len(), self.layer.iter().map(|&it| degree(&self.outs, it)).sum());
            // All hear of every find, so the first has no hops to gather.
            if partition.leads() {
                self.layer.iter().for_each(|&it| hops[it as usize] = depth);
            }
            match depth {
                _ if len == 0 || depth == most => break,
                MOST_SHARED => return Ok(None),
                _ => self.layer.retain(|it| own.contains(it)),
            }
            self.step((len, edges), |cost| Ok(partition.tell(&cost)?.into_iter().sum()), |_| ())?;
            let Self { layer, next, visited, sorter, .. } = &mut self;
            sorter.arrange(next, &(0..session.vertices()), true);
            layer.clear();
            partition.round(
                &Serde,
                |_| next.iter().map(|&it| (it, ())),
                &(),
                |_, found, ()| {
                    layer.extend((!contains(visited, found)).then_some(found));
                    insert(visited, found);
                },
            )?;
            layer.append(next);
            self.unvisited -= self.layer.len() as u64;
        }
        partition.add_up_counters()?;
        Ok(Some(hops))
    }
}

struct Hops {
    roots: Vec<VertexId>,
    flow: Flow,
    most: u32,
}

impl PathApp for Hops {
    type Value = u32;

    fn sources(&self) -> Vec<(VertexId, u32)> {
        self.roots.iter().map(|&root| (root, 0)).collect()
    }

    fn unreached(&self) -> u32 {
        UNREACHED
    }

    #[inline(always)]
    fn extend(&self, hops: u32, _: Step) -> u32 {
        if hops < self.most { hops + 1 } else { UNREACHED }
    }

    #[inline(always)]
    fn cost(&self, hops: u32) -> f64 {
        hops.into()
    }

    #[inline(always)]
    fn is_better(&self, hops: u32, other: u32) -> bool {
        hops < other
    }

    fn flow(&self) -> Flow {
        self.flow
    }

    fn is_weighted(&self) -> bool {
        false
    }
}
