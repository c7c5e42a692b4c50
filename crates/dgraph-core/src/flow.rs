/// The way that values travel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flow {
    /// Along the edges: a vertex reads its in-neighbours.
    #[default]
    Forward,
    /// Against the edges: a vertex reads its out-neighbours.
    Backward,
    /// Both ways. SCC order cannot help, so the whole graph is swept as one.
    Both,
}
