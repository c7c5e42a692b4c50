//! The Leiden method (Traag, Waltman and van Eck, 2019), with a greedy refinement.
//!
//! Each level has three steps. Nodes move to the neighbouring community that gains most. Within each
//! community they then gather anew into clusters, along their links. Each cluster becomes a node of the
//! next level, and starts in the community that it came from. The nodes of the last level are the
//! answer, so each is connected.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};

use dgraph_core::{Graph, Rows, Session, Side, State, VertexId, Workers};

use super::level::{Ends, Links, Sums, Vertices};
use crate::Result;
use crate::shared::sample::mix;
use crate::shared::ways::Ways;

/// With one thread, and without the links of the merged nodes.
pub const BYTES_PER_VERTEX: usize = 12 + OWN_BYTES;
const OWN_BYTES: usize = 96;

/// What no run exceeds. Two levels are held at a time, and each may have a link at both ends of
/// every edge. The lists of both sides may be held unpacked.
pub fn most_bytes(graph: &Graph) -> u64 {
    let per_vertex = BYTES_PER_VERTEX + 3 * 8 + 12 * rayon::current_num_threads();
    let per_edge = 2 * (2 * size_of::<(u32, f32)>() + size_of::<VertexId>());
    (per_vertex * graph.vertex_count()) as u64 + per_edge as u64 * graph.edge_count()
}

/// The nodes that a thread takes at a time.
const BLOCK: usize = 256;
/// Moving ends after so many passes, or when no more than one node in so many has moved.
const MOST_PASSES: u64 = 24;
const SETTLED: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub resolution: f64,
    pub seed: Option<u64>,
    pub iterations: u64,
}

/// The member with the smallest id of each vertex's community. An edge weighs `unit` times its own.
pub fn labels<'s>(
    session: &'s Session<'s>,
    ways: &Ways<'_>,
    unit: f64,
    settings: Settings,
) -> Result<State<'s, VertexId>> {
    let (graph, _room) = (session.graph(), session.reserve_per_vertex(OWN_BYTES - 24)?);
    let [ins, outs] = [Side::In, Side::Out].map(|it| Ways::new(session, &[it], ways.is_weighted));
    let (ins, outs) = (ins?, outs?);
    let ends = session.state(|it| [unit * ins.weight(it), unit * outs.weight(it)])?;
    let (mut labels, mut least) = (session.state(|it| it)?, session.state(|_| u32::MAX)?);
    let total: f64 = ends.iter().map(|it| it[0]).sum();
    let mut leiden = Leiden {
        session,
        workers: session.workers(ends.len().div_ceil(BLOCK), || Sums::new(session))?,
        chance: Chance(if total > 0.0 { settings.resolution / total } else { 0.0 }),
        seed: settings.seed,
        draws: 0,
    };
    let mut nodes: Vec<u32> = (0..ends.len() as u32).collect();
    for done in 0..settings.iterations {
        let better = leiden.iterate(&Vertices(ways, unit), &ends, nodes.clone())?;
        session.count_iterations(done + 1);
        if std::mem::replace(&mut nodes, better) == nodes {
            break;
        }
    }
    let order = graph.id_order()?;
    for (vertex, &node) in graph.vertex_ids().iter().zip(&nodes) {
        (*least)[node as usize] = (*least)[node as usize].min(order.ordinal(vertex));
    }
    session.update(&mut labels, |block, labels| {
        let nodes = nodes[block.indices()].iter();
        labels
            .iter_mut()
            .zip(nodes)
            .for_each(|(label, &it)| *label = order.vertex((*least)[it as usize]));
    })?;
    Ok(labels)
}

/// The resolution over the total weight.
#[derive(Clone, Copy)]
struct Chance(f64);

impl Chance {
    /// The weight that chance would put between two sets.
    #[inline(always)]
    fn between(self, a: Ends, b: Ends) -> f64 {
        self.0 * (a[0] * b[1] + a[1] * b[0])
    }
}

/// The ends of each set, open to all threads.
struct Totals(Vec<[AtomicU64; 2]>);

impl Totals {
    fn new(ends: impl Iterator<Item = Ends>) -> Self {
        Self(ends.map(|it| it.map(|it| it.to_bits().into())).collect())
    }

    #[inline(always)]
    fn get(&self, set: u32) -> Ends {
        self.0[set as usize].each_ref().map(|it| f64::from_bits(it.load(Relaxed)))
    }

    /// Unless `is_shared`, no other thread changes this set.
    #[inline(always)]
    fn add(&self, set: u32, ends: Ends, is_shared: bool) {
        for (total, more) in self.0[set as usize].iter().zip(ends) {
            let add = |bits| (f64::from_bits(bits) + more).to_bits();
            match is_shared {
                true => _ = total.fetch_update(Relaxed, Relaxed, |it| Some(add(it))),
                false => total.store(add(total.load(Relaxed)), Relaxed),
            }
        }
    }
}

/// The nodes of each set, ascending.
struct Members {
    starts: Vec<u32>,
    nodes: Vec<u32>,
}

impl Members {
    /// Numbers the `sets` from 0, in the order of their first nodes.
    fn renumbering(sets: &mut [u32]) -> Self {
        let (mut numbers, mut starts) = (vec![u32::MAX; sets.len()], vec![0u32; 2]);
        for set in &mut *sets {
            if numbers[*set as usize] == u32::MAX {
                numbers[*set as usize] = starts.len() as u32 - 2;
                starts.push(0);
            }
            *set = numbers[*set as usize];
            starts[*set as usize + 2] += 1;
        }
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        for (node, &set) in (0..).zip(&*sets) {
            numbers[starts[set as usize + 1] as usize] = node;
            starts[set as usize + 1] += 1;
        }
        starts.pop();
        Self { starts, nodes: numbers }
    }

    fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    fn of(&self, set: usize) -> &[u32] {
        &self.nodes[self.starts[set] as usize..self.starts[set + 1] as usize]
    }
}

/// The graph of clusters.
struct Level<'s> {
    links: Rows<'s, (u32, f32)>,
    ends: Vec<Ends>,
    communities: Vec<u32>,
}

struct Leiden<'s> {
    session: &'s Session<'s>,
    workers: Workers<'s, Sums<'s>>,
    chance: Chance,
    seed: Option<u64>,
    draws: u64,
}

impl<'s> Leiden<'s> {
    /// From `communities`, numbered below the count of the vertices, to better ones.
    fn iterate(
        &mut self,
        vertices: &Vertices<'_>,
        ends: &[Ends],
        communities: Vec<u32>,
    ) -> Result<Vec<u32>> {
        let (mut nodes, mut next) = self.descend(vertices, ends, communities)?;
        // Composed apart from the vertices, which are many more.
        let mut merged: Vec<u32> =
            (0..next.as_ref().map_or(nodes.len(), |it| it.ends.len()) as u32).collect();
        while let Some(Level { links, ends, communities }) = next {
            let clusters;
            (clusters, next) = self.descend(&links, &ends, communities)?;
            merged.iter_mut().for_each(|node| *node = clusters[*node as usize]);
        }
        nodes.iter_mut().for_each(|node| *node = merged[*node as usize]);
        Ok(nodes)
    }

    /// The cluster of each node, and their graph unless no two nodes have joined.
    fn descend(
        &mut self,
        links: &impl Links,
        ends: &[Ends],
        communities: Vec<u32>,
    ) -> Result<(Vec<u32>, Option<Level<'s>>)> {
        let mut communities = self.move_nodes(links, ends, communities)?;
        let members = Members::renumbering(&mut communities);
        let mut clusters = self.refine(links, ends, &communities, &members)?;
        let members = Members::renumbering(&mut clusters);
        if members.count() == ends.len() {
            return Ok((clusters, None));
        }
        let links = self.workers.rows("merging", members.count(), |sums, cluster, row| {
            members
                .of(cluster)
                .iter()
                .for_each(|&it| sums.add(links, it as usize, |it| clusters[it as usize]));
            sums.drain(|other, weight| {
                row.extend(
                    (other as usize != cluster)
                        .then_some((other, (weight as f32).max(f32::MIN_POSITIVE))),
                );
            });
        })?;
        let mut merged = vec![[0.0; 2]; members.count()];
        for (&cluster, [ending, starting]) in clusters.iter().zip(ends) {
            let [a, b] = merged[cluster as usize];
            merged[cluster as usize] = [a + ending, b + starting];
        }
        let communities =
            (0..members.count()).map(|it| communities[members.of(it)[0] as usize]).collect();
        Ok((clusters, Some(Level { links, ends: merged, communities })))
    }

    /// A node is looked at again only after a neighbour has moved to another community than its own.
    fn move_nodes(
        &mut self,
        links: &impl Links,
        ends: &[Ends],
        communities: Vec<u32>,
    ) -> Result<Vec<u32>> {
        let (session, chance, count) = (self.session, self.chance, ends.len());
        let totals = Totals::new(std::iter::repeat_n([0.0; 2], count));
        communities.iter().zip(ends).for_each(|(&it, &ends)| totals.add(it, ends, false));
        let communities: Vec<_> = communities.into_iter().map(AtomicU32::new).collect();
        let is_due: Vec<_> = (0..count).map(|_| AtomicBool::new(true)).collect();
        let (communities_of, mut blocks) =
            (&communities[..], Vec::from_iter(0..count.div_ceil(BLOCK)));
        let is_shared =
            self.seed.is_none() && blocks.len() >= 8 && rayon::current_num_threads() > 1;
        for _ in 0..MOST_PASSES {
            let (draw, moved) = (self.draw(), AtomicUsize::new(0));
            // Only near blocks are shuffled, so that out of core the lists are still read in order.
            blocks.sort_by_cached_key(|&it| (it / 64, mix(draw, it as u64)));
            let visit = |sums: &mut Sums<'_>, block: usize| {
                let (mut moves, mut edges, bits) = (0, 0, mix(draw, block as u64) as usize);
                let shuffled = (0..BLOCK).map(|at| {
                    BLOCK * block + (at * ((bits % BLOCK) | 1) + bits / BLOCK % BLOCK) % BLOCK
                });
                for node in shuffled.filter(|&it| is_due.get(it).is_some_and(|it| it.load(Relaxed)))
                {
                    is_due[node].store(false, Relaxed);
                    let (own, [ending, starting]) =
                        (communities_of[node].load(Relaxed), ends[node]);
                    let nowhere = count as u32;
                    sums.add(links, node, |it| {
                        let set = communities_of[it as usize].load(Relaxed);
                        if it as usize == node { nowhere } else { set }
                    });
                    let rest = totals.get(own);
                    let stay = sums.get(own)
                        - chance.between(ends[node], [rest[0] - ending, rest[1] - starting]);
                    let mut best = (stay + 1e-12 * (ending + starting), own);
                    sums.drain(|set, weight| {
                        if weight > best.0 && set != nowhere && set != own {
                            let gain = weight - chance.between(ends[node], totals.get(set));
                            best = if gain > best.0 { (gain, set) } else { best };
                        }
                    });
                    edges += links.count(node) as u64;
                    if best.1 != own {
                        totals.add(own, [-ending, -starting], is_shared);
                        totals.add(best.1, ends[node], is_shared);
                        communities_of[node].store(best.1, Relaxed);
                        links.for_each(node, |other, _| {
                            let (is_due, set) =
                                (&is_due[other as usize], &communities_of[other as usize]);
                            if !is_due.load(Relaxed) & (set.load(Relaxed) != best.1) {
                                is_due.store(true, Relaxed);
                            }
                        });
                        moves += 1;
                    }
                }
                moved.fetch_add(moves, Relaxed);
                session.count_edges(edges);
                session.checkpoint()
            };
            match is_shared {
                true => self
                    .workers
                    .for_each("moving", blocks.len(), |sums, at| visit(sums, blocks[at]))?,
                false => self.workers.for_each("moving", 1, |sums, _| {
                    blocks.iter().try_for_each(|&it| visit(sums, it))
                })?,
            }
            if moved.into_inner() <= count / SETTLED {
                break;
            }
        }
        Ok(communities.into_iter().map(AtomicU32::into_inner).collect())
    }

    /// A node that is still alone joins the cluster of its community that gains most. One thread
    /// takes a whole community, so the outcome does not depend on the threads.
    fn refine(
        &mut self,
        links: &impl Links,
        ends: &[Ends],
        communities: &[u32],
        members: &Members,
    ) -> Result<Vec<u32>> {
        let (session, chance, nowhere) = (self.session, self.chance, ends.len() as u32);
        let totals = Totals::new(ends.iter().copied());
        // Each node's community above its cluster, so that a link takes one look.
        let places: Vec<_> = (0..)
            .zip(communities)
            .map(|(node, &it)| AtomicU64::new(u64::from(it) << 32 | node))
            .collect();
        let is_joined: Vec<_> = ends.iter().map(|_| AtomicBool::new(false)).collect();
        let blocks = ends.len().div_ceil(BLOCK);
        self.workers.for_each("refining", blocks, |sums, block| {
            let first_from = |block: usize| {
                members.starts.partition_point(|&it| (it as usize) < ends.len().min(BLOCK * block))
            };
            for community in first_from(block)..first_from(block + 1) {
                let nodes = members.of(community);
                for &node in nodes
                    .iter()
                    .filter(|&&it| nodes.len() > 1 && !is_joined[it as usize].load(Relaxed))
                {
                    sums.add(links, node as usize, |it| {
                        let place = places[it as usize].load(Relaxed);
                        std::hint::select_unpredictable(
                            place >> 32 == community as u64,
                            place as u32,
                            nowhere,
                        )
                    });
                    let (own, mut best) = (ends[node as usize], (0.0, node));
                    sums.drain(|cluster, weight| {
                        if weight > best.0 && cluster != nowhere && cluster != node {
                            let gain = weight - chance.between(own, totals.get(cluster));
                            best = if gain > best.0 { (gain, cluster) } else { best };
                        }
                    });
                    if best.1 != node {
                        totals.add(best.1, own, false);
                        places[node as usize]
                            .store((community as u64) << 32 | u64::from(best.1), Relaxed);
                        is_joined[best.1 as usize].store(true, Relaxed);
                    }
                }
                session.checkpoint()?;
            }
            Ok(())
        })?;
        Ok(places.into_iter().map(|it| it.into_inner() as u32).collect())
    }

    fn draw(&mut self) -> u64 {
        self.draws += 1;
        mix(self.seed.unwrap_or(0), self.draws)
    }
}
