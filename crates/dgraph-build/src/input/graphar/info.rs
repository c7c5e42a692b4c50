//! The YAML files that describe a graph, and the defaults for what they leave out.

use std::fs::File;
use std::io::Read;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::DeserializeOwned;

use dgraph_core::{Message, message};

use super::chunk::FileType;
use crate::error::quote;
use crate::{Error, Result};

const MAX_YAML_BYTES: u64 = 16 << 20;

#[derive(Deserialize)]
struct GraphInfo {
    prefix: Option<String>,
    vertices: Option<Vec<String>>,
    edges: Option<Vec<String>>,
}

#[derive(Deserialize)]
pub struct VertexInfo {
    // Older releases say `label` wherever newer ones say `type`.
    #[serde(rename = "type", alias = "label")]
    pub name: String,
    pub chunk_size: NonZeroU64,
    prefix: Option<String>,
    property_groups: Option<Vec<Group>>,
}

#[derive(Deserialize)]
pub struct EdgeInfo {
    #[serde(alias = "src_label")]
    pub src_type: String,
    #[serde(alias = "edge_label")]
    pub edge_type: String,
    #[serde(alias = "dst_label")]
    pub dst_type: String,
    pub src_chunk_size: Option<NonZeroU64>,
    pub dst_chunk_size: Option<NonZeroU64>,
    pub directed: Option<bool>,
    prefix: Option<String>,
    pub adj_lists: Vec<Layout>,
    property_groups: Option<Vec<Group>>,
}

#[derive(Deserialize)]
pub struct Layout {
    #[serde(default)]
    pub ordered: bool,
    pub aligned_by: End,
    pub file_type: FileType,
    prefix: Option<String>,
    /// Older releases list the properties under each layout.
    property_groups: Option<Vec<Group>>,
}

#[derive(Clone, Copy, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(rename_all = "lowercase")]
pub enum End {
    Src,
    Dst,
}

#[derive(Deserialize)]
struct Group {
    prefix: Option<String>,
    file_type: FileType,
    properties: Vec<PropertyInfo>,
}

#[derive(Deserialize)]
struct PropertyInfo {
    name: String,
    data_type: String,
    #[serde(default)]
    is_primary: bool,
}

/// Where the chunks of a property are.
pub struct Property {
    pub name: String,
    pub dir: PathBuf,
    pub file_type: FileType,
}

/// Everything that a graph's YAML files say.
pub struct Info {
    /// The folder that the prefixes of vertices and edges start from.
    pub root: PathBuf,
    pub vertices: Vec<VertexInfo>,
    pub edges: Vec<EdgeInfo>,
}

impl Info {
    pub fn load(path: &Path) -> Result<Self> {
        if !path.is_file() {
            return Err(Error::input(
                path,
                "a GraphAr graph is read in place; name its .graph.yml file",
            ));
        }
        let graph: GraphInfo = parse(path)?;
        let (Some(vertices), Some(edges)) = (graph.vertices, graph.edges) else {
            return Err(Error::input(
                path,
                "it does not list both vertices and edges; name the .graph.yml of a graph that has them",
            ));
        };
        let dir = path.parent().unwrap_or(Path::new(""));
        let prefix = graph.prefix.unwrap_or_default();
        let root = dir.join(prefix.strip_prefix("file://").unwrap_or(&prefix));
        // A graph that was copied still names the place where it was written.
        let root = if root.is_dir() { root } else { dir.to_owned() };
        let find =
            |name: &String| if dir.join(name).exists() { dir.join(name) } else { root.join(name) };
        let vertices = vertices.iter().map(|name| parse(&find(name))).collect::<Result<_>>()?;
        let edges = edges.iter().map(|name| parse(&find(name))).collect::<Result<_>>()?;
        Ok(Self { root, vertices, edges })
    }

    /// The edge type that `wanted` names, alone or with its ends, or else the only one.
    pub fn edge(&self, wanted: Option<&str>) -> Result<&EdgeInfo, Message> {
        let named = |same: fn(&str, &str) -> bool| -> Vec<_> {
            let fits = |edge: &&EdgeInfo| {
                wanted.is_none_or(|it| same(it, &edge.edge_type) || same(it, &edge.full_name()))
            };
            self.edges.iter().filter(fits).collect()
        };
        let exact = named(str::eq);
        let found = if exact.is_empty() { named(str::eq_ignore_ascii_case) } else { exact };
        let problem = match (&found[..], wanted) {
            ([edge], _) => return Ok(edge),
            _ if self.edges.is_empty() => {
                return Err("it lists no edge type; add one under `edges`".into());
            }
            ([], Some(wanted)) => format!("it has no edge type {}", quote(wanted)),
            (_, Some(wanted)) => format!("several edge types are named {}", quote(wanted)),
            (_, None) => "it has several edge types".to_owned(),
        };
        let all: Vec<_> = self.edges.iter().map(EdgeInfo::full_name).collect();
        Err(message!("{}; pick one with `edge_type`: {}", problem, all.join(", ")))
    }
}

impl VertexInfo {
    pub fn dir(&self, root: &Path) -> PathBuf {
        under(root, self.prefix.as_deref(), &self.name)
    }

    /// The names of the properties that are marked as primary.
    pub fn primary_names(&self) -> Vec<&str> {
        let all = self.property_groups.iter().flatten().flat_map(|group| &group.properties);
        all.filter(|it| it.is_primary).map(|it| &*it.name).collect()
    }

    pub fn primary(&self, root: &Path) -> Option<Property> {
        find(self.property_groups.iter().flatten(), &self.dir(root), |it| it.is_primary)
    }
}

impl EdgeInfo {
    pub fn full_name(&self) -> String {
        format!("{}_{}_{}", self.src_type, self.edge_type, self.dst_type)
    }

    pub fn dir(&self, root: &Path, layout: &Layout) -> PathBuf {
        let dir = under(root, self.prefix.as_deref(), &self.full_name());
        under(&dir, layout.prefix.as_deref(), layout.name())
    }

    pub fn weight(&self, root: &Path, layout: &Layout) -> Option<Property> {
        let groups = self.property_groups.iter().chain(&layout.property_groups).flatten();
        find(groups, &self.dir(root, layout), |it| {
            // The Spark library writes `int` for `int32`.
            it.name.eq_ignore_ascii_case("weight")
                && matches!(&*it.data_type, "int" | "int32" | "int64" | "float" | "double")
        })
    }
}

impl Layout {
    pub fn name(&self) -> &'static str {
        match (self.ordered, self.aligned_by) {
            (true, End::Src) => "ordered_by_source",
            (true, End::Dst) => "ordered_by_dest",
            (false, End::Src) => "unordered_by_source",
            (false, End::Dst) => "unordered_by_dest",
        }
    }
}

fn find<'a>(
    mut groups: impl Iterator<Item = &'a Group>,
    dir: &Path,
    fits: impl Fn(&PropertyInfo) -> bool,
) -> Option<Property> {
    groups.find_map(|group| {
        let name = group.properties.iter().find(|it| fits(it))?.name.clone();
        let names: Vec<_> = group.properties.iter().map(|it| &*it.name).collect();
        let dir = under(dir, group.prefix.as_deref(), &names.join("_"));
        Some(Property { name, dir, file_type: group.file_type })
    })
}

/// Prefixes are appended to each other, so a leading slash does not make one absolute.
fn under(dir: &Path, prefix: Option<&str>, default: &str) -> PathBuf {
    dir.join(prefix.filter(|it| !it.is_empty()).unwrap_or(default).trim_start_matches('/'))
}

fn parse<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let (file, mut text) = (File::open(path).map_err(Error::io("open", path))?, String::new());
    file.take(MAX_YAML_BYTES).read_to_string(&mut text).map_err(Error::io("read", path))?;
    let refuse = |cause: &str| {
        Error::input(path, format!("this is no GraphAr information file ({cause}); correct it"))
    };
    if text.len() as u64 == MAX_YAML_BYTES {
        return Err(refuse("it has 16 MiB or more"));
    }
    serde_saphyr::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|error| refuse(error.to_string().lines().next().unwrap_or_default()))
}
