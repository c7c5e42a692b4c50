//! A column as a bare array, which is what the C++ DGraph writes.

use std::io::Write;

use dgraph_core::{Graph, Label};

use crate::error::Result;
use crate::output::Output;
use crate::table::{Column, Values};

/// What the C++ DGraph writes for a vertex that BFS does not reach.
const UNREACHED_HOPS: u32 = 2_147_483_646;

impl Column {
    /// Writes the values in ascending order of id, little-endian and with no header.
    ///
    /// Each keeps its width, and a flag is a byte. Unreached hops are 2147483646. A vertex is a
    /// `u64`: its id (in two's complement), for a name its place among the names, and `u64::MAX` for none.
    #[doc(hidden)]
    pub fn write_array(&self, graph: &Graph, output: Output<'_>) -> Result<()> {
        self.check(graph)?;
        let (order, mut indices) = (graph.id_order()?, graph.vertices()?.map(|it| it.0.index()));
        let number = |vertex| match graph.label(vertex) {
            Ok(Label::Negative(number)) => number as u64,
            Ok(id) => id.as_number().unwrap_or_else(|| order.ordinal(vertex).into()),
            Err(_) => u64::MAX,
        };
        let staged = output.stage(|out| {
            indices.try_for_each(|at| match self.values() {
                Values::F64(all) => out.write_all(&all[at].to_le_bytes()),
                Values::Hops(all) if all[at] == u32::MAX => {
                    out.write_all(&UNREACHED_HOPS.to_le_bytes())
                }
                Values::U32(all) | Values::Hops(all) => out.write_all(&all[at].to_le_bytes()),
                Values::U64(all) => out.write_all(&all[at].to_le_bytes()),
                Values::Flags(all) => out.write_all(&[all[at].into()]),
                Values::Vertices(all) => out.write_all(&number(all[at]).to_le_bytes()),
            })
        })?;
        graph.ensure_undamaged()?;
        staged.commit()
    }
}
