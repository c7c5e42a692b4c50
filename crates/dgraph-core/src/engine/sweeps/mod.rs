//! Walking the plan with an [`SccDagApp`].

mod cache;
pub mod cluster;
mod extrapolation;
mod halo;
mod seeds;
mod stage;
mod sweep;
mod sweeper;
mod updater;
mod view;
mod waking;

use self::seeds::News;
use self::stage::Walk;
pub use self::stage::bytes_per_vertex;
use self::view::View;
use super::session::Session;
use crate::app::vertex::{Reader, Topology};
use crate::sys::alloc::filled;
use crate::{Mode, Result, SccDagApp, Schedule, VertexId};

pub fn first_values<A: SccDagApp>(session: &Session<'_>, app: &A) -> Result<Vec<A::Value>> {
    let topology = &Topology::load(session.store)?;
    let init = |number| app.init(Reader::new(topology).vertex(number as u32));
    Ok(filled(session.vertices() as usize, init))
}

/// With `seeds`, `values` are the first ones.
pub fn solve<A: SccDagApp>(
    session: &Session<'_>,
    app: &A,
    (mode, schedule): (Mode, Schedule),
    seeds: Option<Vec<VertexId>>,
    values: &mut [A::Value],
) -> Result<()> {
    let walk = Walk::new(session, app.flow(), schedule)?;
    let news = seeds.map(|seeds| News::new(session, app.flow(), seeds)).transpose()?;
    let Some(&stand_in) = values.first() else { return Ok(()) };
    let context = &walk.context(session, app, mode, news, stand_in)?;
    session.walk(&walk.stages, |stage| {
        stage::solve(context, &walk.plan, stage, stage.vertices(), View::of(0, values), None)
    })
}
