//! One edge type of a graph, in one layout.

use std::ops::Range;
use std::path::{Path, PathBuf};

use dgraph_core::message;

use super::chunk::{self, FileType};
use super::info::{End, Info, Property};
use super::vertices::{Keys, VertexTable, spell};
use crate::batch::Id;
use crate::error::quote;
use crate::input::parquet::rows::{BATCH, Cell, Rows};
use crate::{Error, Ids, ReadOptions, Result};

const INDEX_COLUMNS: [&str; 2] = ["_graphArSrcIndex", "_graphArDstIndex"];
/// A part needs no file, so nothing else bounds how many a graph can declare.
const MAX_PARTS: u64 = 1 << 22;

/// A GraphAr graph, whose parts threads can read side by side.
///
/// Vertices go by index: first those of the source type, then those of the target type if it is
/// another.
pub struct GraphAr {
    options: ReadOptions,
    /// One table, or two if the ends differ in type.
    pub(super) tables: Vec<VertexTable>,
    /// The folder of the layout.
    dir: PathBuf,
    file_type: FileType,
    /// The end that decides an edge's part.
    aligned_by: End,
    part_size: u64,
    /// What the edge type says of its direction, if anything.
    pub(super) directed: Option<bool>,
    pub(super) weight: Option<Property>,
    /// What was chosen, for people.
    pub(super) choices: Vec<String>,
}

impl GraphAr {
    /// Reads the YAML files and vertex counts of the graph whose `.graph.yml` is at `path`.
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self> {
        let info = Info::load(path)?;
        let edge = info.edge(options.edge_type.as_deref()).map_err(|it| Error::input(path, it))?;
        let table = |name: &str, first| {
            let missing = || {
                Error::input(
                    path,
                    format!(
                        "it lists no vertex type {}; add its file under `vertices`",
                        quote(name)
                    ),
                )
            };
            let vertices = info.vertices.iter().find(|it| it.name == name).ok_or_else(missing)?;
            if let [one, other, ..] = vertices.primary_names()[..] {
                let [name, one, other] = [name, one, other].map(quote);
                return Err(Error::input(
                    path,
                    format!(
                        "the vertex type {name} has both {one} and {other} as primary keys; keep is_primary on one that tells the vertices apart, or on none to use the indices"
                    ),
                ));
            }
            VertexTable::open(vertices, &info.root, first)
        };
        let mut tables = vec![table(&edge.src_type, 0)?];
        if edge.dst_type != edge.src_type {
            if options.ids == Some(Ids::Int) {
                return Err(Error::input(
                    path,
                    message!("two vertex types have names as ids, `type:id`; drop `ids=int`"),
                ));
            }
            tables.push(table(&edge.dst_type, tables[0].count)?);
        }

        let is_absent = |layout| !edge.dir(&info.root, layout).is_dir();
        let layout =
            edge.adj_lists.iter().min_by_key(|&it| (is_absent(it), it.aligned_by, !it.ordered));
        let layout = layout.ok_or_else(|| {
            Error::input(
                path,
                format!("{} has no layout; add one under `adj_lists`", quote(edge.full_name())),
            )
        })?;
        let dir = edge.dir(&info.root, layout);
        if is_absent(layout) {
            return Err(Error::input(
                &dir,
                "this folder is missing; copy the whole graph here, or correct the prefixes in its YAML files",
            ));
        }
        let (aligned, part_size) = match layout.aligned_by {
            End::Src => (&tables[0], edge.src_chunk_size),
            End::Dst => (&tables[tables.len() - 1], edge.dst_chunk_size),
        };
        let part_size = part_size.map_or(aligned.chunk_size, u64::from);
        let parts = aligned.count.div_ceil(part_size);
        if parts > MAX_PARTS {
            return Err(Error::input(
                path,
                format!(
                    "it declares {parts} parts, and the limit is {MAX_PARTS}; write it with larger vertex chunks"
                ),
            ));
        }
        check_no_part_from(parts, &dir)?;
        Ok(Self {
            options: options.clone(),
            tables,
            dir,
            file_type: layout.file_type,
            aligned_by: layout.aligned_by,
            part_size,
            directed: edge.directed,
            weight: edge.weight(&info.root, layout).filter(|_| !options.unweighted),
            choices: vec![
                format!("edge type {}", quote(edge.full_name())),
                format!("{} chunks of {}", layout.file_type.name(), layout.name()),
            ],
        })
    }

    /// If not, each row is an edge both ways.
    pub fn directed(&self) -> bool {
        // The Spark library makes directed graphs, and leaves the key out when it saves them.
        self.directed.unwrap_or(true)
    }

    /// The number of vertices, of both types.
    pub fn vertex_count(&self) -> u64 {
        self.tables.iter().map(|table| table.count).sum()
    }

    /// Visits the id of every vertex, in the order of their indices.
    pub fn for_each_id(&self, mut visit: impl FnMut(Id<'_>) -> Result<()>) -> Result<()> {
        let (keys, mut spare) = (self.keys()?, String::new());
        (0..self.vertex_count()).try_for_each(|index| visit(self.id(&keys, index, &mut spare)))
    }

    /// For each part, the vertices whose edges it holds: as sources if [`Self::by_source`], else as
    /// targets.
    pub fn parts(&self) -> Vec<Range<u64>> {
        let count = self.table(self.aligned_by).count.div_ceil(self.part_size);
        (0..count).map(|part| self.part(part)).collect()
    }

    /// Whether an edge's source decides its part.
    pub fn by_source(&self) -> bool {
        self.aligned_by == End::Src
    }

    /// Visits the rows of one part in batches of `[source, target]`, and returns the bytes read.
    pub fn read_part(
        &self,
        part: usize,
        mut visit: impl FnMut(&[[u64; 2]]) -> Result<()>,
    ) -> Result<u64> {
        self.scan(part, None, |edges, _| visit(edges))
    }

    /// Like [`Self::read_part`], with each edge's value of `weight` if that is given.
    pub(super) fn scan(
        &self,
        part: usize,
        weight: Option<&Property>,
        mut visit: impl FnMut(&[[u64; 2]], &[Option<f64>]) -> Result<()>,
    ) -> Result<u64> {
        let (dir, own) = (self.dir.join(format!("adj_list/part{part}")), self.part(part as u64));
        let (mut edges, mut weights, mut found, mut bytes) = (Vec::new(), Vec::new(), 0, 0);
        let aligned = usize::from(!self.by_source());
        let is_csv = weight.is_some_and(|it| matches!(it.file_type, FileType::Csv));
        for chunk in 0..chunk::chunks_in(&dir)? {
            let (mut rows, size) =
                self.file_type.open(&dir.join(format!("chunk{chunk}")), &INDEX_COLUMNS)?;
            let open = |it: &Property| {
                it.file_type
                    .open_nullable(&it.dir.join(format!("part{part}/chunk{chunk}")), &it.name)
            };
            let mut values = weight.map(open).transpose()?;
            bytes += size + values.as_ref().map_or(0, |(_, size)| *size);
            loop {
                let has_row = rows.advance()?;
                if let Some((values, _)) = &mut values {
                    let mut has_value = values.advance()?;
                    // Blank lines past the last edge are padding, not nulls.
                    while has_value && !has_row && is_csv && matches!(values.cell(0), Cell::Null) {
                        has_value = values.advance()?;
                    }
                    if has_value != has_row {
                        return Err(values.file_fault("its rows are not as many as those of its adj_list chunk; get a whole copy of the graph"));
                    }
                    weights.extend(has_row.then(|| values.weight(0)).transpose()?);
                }
                if !has_row {
                    break;
                }
                let edge = [self.index(&rows, End::Src)?, self.index(&rows, End::Dst)?];
                if !own.contains(&edge[aligned]) {
                    return Err(rows.fault(aligned, "this vertex belongs to another part; check the chunk sizes in the YAML files"));
                }
                edges.push(edge);
                if edges.len() == BATCH {
                    visit(&edges, &weights)?;
                    edges.clear();
                    weights.clear();
                }
            }
            found += rows.count();
        }
        let path = self.dir.join(format!("edge_count{part}"));
        if let Some(declared) = chunk::count(&path)?.filter(|&declared| declared != found) {
            let problem = format!(
                "it declares {declared} edges, but {} has {found}; get a whole copy of the graph",
                dir.display()
            );
            return Err(Error::input(&path, problem));
        }
        if !edges.is_empty() {
            visit(&edges, &weights)?;
        }
        Ok(bytes)
    }

    /// The keys of each of the tables.
    pub(super) fn keys(&self) -> Result<Vec<Keys>> {
        self.tables.iter().map(|table| table.keys(&self.options)).collect()
    }

    /// The id of the vertex at `index`. With two types it is `type:key`, spelt out in `spare`.
    #[inline]
    pub(super) fn id<'a>(&self, keys: &'a [Keys], index: u64, spare: &'a mut String) -> Id<'a> {
        if let [keys] = keys {
            return keys.get(index as usize);
        }
        let side = usize::from(index >= self.tables[1].first);
        let key = keys[side].get((index - self.tables[side].first) as usize);
        spare.clear();
        spare.extend([&*self.tables[side].name, ":", spell(key, &mut itoa::Buffer::new())]);
        Id::Name(spare)
    }

    fn table(&self, end: End) -> &VertexTable {
        &self.tables[if end == End::Src { 0 } else { self.tables.len() - 1 }]
    }

    fn part(&self, part: u64) -> Range<u64> {
        let table = self.table(self.aligned_by);
        let start = |part: u64| table.first + part.saturating_mul(self.part_size).min(table.count);
        start(part)..start(part + 1)
    }

    #[inline]
    fn index(&self, rows: &Rows, end: End) -> Result<u64> {
        let (table, column) = (self.table(end), end as usize);
        let index = match rows.cell(column) {
            Cell::Whole(index) => Some(index),
            Cell::Text(text) => text.parse().ok(),
            _ => None,
        };
        let problem = match index {
            Some(index) if index < table.count => return Ok(table.first + index),
            Some(index) => format!(
                "the index {index} is not below the vertex_count of {}, {}",
                quote(&table.name),
                table.count
            ),
            None => "this is no vertex index".to_owned(),
        };
        Err(rows.fault(column, format!("{problem}; write the graph again")))
    }
}

/// Edges in a part past the last vertex would be left out unseen.
fn check_no_part_from(parts: u64, layout: &Path) -> Result<()> {
    let dir = layout.join("adj_list");
    for entry in dir.read_dir().into_iter().flatten().flatten() {
        let part = entry
            .file_name()
            .to_str()
            .and_then(|name| name.strip_prefix("part")?.parse::<u64>().ok());
        if let Some(part) = part.filter(|&part| part >= parts)
            && chunk::chunks_in(&entry.path())? > 0
            && chunk::count(&layout.join(format!("edge_count{part}")))? != Some(0)
        {
            let problem = "this part lies past the last vertex; check vertex_count and the chunk sizes in the YAML files";
            return Err(Error::input(&entry.path(), problem));
        }
    }
    Ok(())
}
