//! What happens to an algorithm's values: they are checked, written and shown.

use dgraph_core::Run;
use dgraph_output::{Table, Values};
use serde_json::{Value, json};

use super::Job;
use crate::console::grouped;
use crate::failure::{Failure, Result};
use crate::output::screen::{Pick, Shown};

/// What an algorithm found, and what it has to say beyond the values.
pub struct Answer {
    run: Run<()>,
    pub table: Table,
    pub json: Value,
    pub lines: Vec<String>,
    /// Why the run may not have converged, if not for `--max-iterations`.
    pub shortfall: Option<String>,
    pub summary: Summary,
    /// The column whose values the summary lists.
    pub shown: usize,
}

/// What the text of the summary ends with.
pub enum Summary {
    /// The highest values.
    Top,
    /// The first rows of the table.
    FirstRows,
    /// Its lines say all.
    Nothing,
    /// This text stands in place of the whole summary.
    Only(String),
}

impl Answer {
    pub fn new<T, C: Into<Table>>(
        run: Run<T>,
        is_checked: bool,
        wrap: impl FnOnce(Vec<T>) -> C,
    ) -> Self {
        let mut values = Vec::new();
        let run = run.map_values(|all| {
            values = all;
            Vec::new()
        });
        let json = if is_checked { json!({"checked": true}) } else { json!({}) };
        let lines = Vec::from_iter(is_checked.then(|| "check passed".to_owned()));
        Self {
            run,
            table: wrap(values).into(),
            json,
            lines,
            shortfall: None,
            summary: Summary::Top,
            shown: 0,
        }
    }

    pub fn converged(&self) -> bool {
        self.run.converged()
    }
}

impl Job {
    /// Checks the values of `run` if that was asked for.
    pub fn answer<T, C: Into<Table>>(
        &self,
        run: Run<T>,
        check: impl FnOnce(&[T]) -> dgraph_apps::Result<()>,
        wrap: impl FnOnce(Vec<T>) -> C,
    ) -> Result<Answer> {
        let is_checked = self.check(run.converged(), || check(run.values()))?;
        Ok(Answer::new(run, is_checked, wrap))
    }

    /// Runs `check` if that was asked for and the values have `converged`, and tells whether it did.
    pub fn check(
        &self,
        converged: bool,
        check: impl FnOnce() -> dgraph_apps::Result<()>,
    ) -> Result<bool> {
        let unchecked = self.args.check && !converged;
        self.console.ignore(&[("--check", unchecked)], "only converged values can be checked");
        if self.args.check && converged {
            dgraph_core::internal::release_freed_memory();
            check()?;
        }
        Ok(self.args.check && converged)
    }

    /// Writes and shows the answer.
    pub fn finish(
        &self,
        Answer { run, table, json: more, lines, shortfall, summary, shown }: Answer,
    ) -> Result<()> {
        let graph = self.graph();
        self.console.clear_bar();
        // The values no longer count against the budget, and the pages of the ids would take their room.
        let sizes = matches!(table.columns()[shown].values(), Values::Vertices(_));
        let bytes = table.columns().iter().map(|it| bytes_of(it.values())).sum::<usize>()
            + 4 * (usize::from(sizes) + usize::from(table.rows().is_some()));
        graph.store().set_aside((bytes * graph.vertex_count()) as u64);
        self.files.write(graph, &table, &self.console)?;
        let pick = match summary {
            _ if self.args.sample => Pick::Sample,
            _ if self.args.lowest => Pick::Lowest,
            Summary::FirstRows => Pick::First(table.rows().unwrap_or_default()),
            _ => Pick::Highest,
        };
        let shown = Shown::pick(graph, &table.columns()[shown], self.args.top(), pick)?;
        let edges = self
            .streamed
            .as_ref()
            .map_or(graph.edge_count(), dgraph_build::StreamedEdges::edge_count);
        let (&seconds, later) =
            self.seconds.get().and_then(|it| it.split_first()).unwrap_or((&0.0, &[]));
        let mut json = json!({
            "vertices": graph.vertex_count(),
            "edges": edges,
            "seconds": seconds,
            "edges_scanned": run.edges_scanned(),
            "bytes_read": self.streamed.as_ref().map_or(run.bytes_read(), dgraph_build::StreamedEdges::bytes_read),
            "iterations": run.iterations(),
            "converged": run.converged(),
        });
        more.as_object().into_iter().flatten().for_each(|(key, value)| json[key] = value.clone());
        if let Some(stats) = self.cluster_stats.get() {
            let process = |(rank, it): (usize, &dgraph_cluster::ProcessStats)| json!({"rank": rank, "edges_scanned": it.edges_scanned, "bytes_sent": it.bytes_sent});
            (json["rounds"], json["processes"]) =
                (stats.rounds.into(), stats.processes.iter().enumerate().map(process).collect());
        }
        json["top"] = shown.to_json();
        let (vertices, edges) = (grouped(graph.vertex_count()), grouped(edges));
        let mut text =
            format!("{}: {vertices} vertices, {edges} edges, {seconds:.3} s\n", self.name);
        if let Some(median) = median(later) {
            json["repeat_seconds"] = median.into();
            text += &format!("repeated: {median:.4} s, the median of {} runs\n", later.len());
        }
        text.extend(lines.iter().map(|line| format!("{line}\n")));
        match summary {
            _ if self.files.take_stdout() => self.console.note(text.trim_end()),
            Summary::Only(text) => self.console.print(&text)?,
            Summary::Nothing => self.console.outcome(&json, &text)?,
            _ => self.console.outcome(&json, &(text + &shown.to_text()))?,
        }
        let capped = self.args.max_iterations.filter(|&cap| run.iterations() >= cap);
        let why = capped.map(|cap| format!("--max-iterations {cap} stopped the run")).or(shortfall);
        match run.converged() {
            true => Ok(()),
            false => Err(Failure::Unconverged(format!(
                "the values have not converged: {}",
                why.unwrap_or_default()
            ))),
        }
    }
}

/// What one vertex has of `values`.
fn bytes_of(values: &Values) -> usize {
    match values {
        Values::Flags(_) => 1,
        Values::U32(_) | Values::Hops(_) | Values::Vertices(_) => 4,
        _ => 8,
    }
}

fn median(seconds: &[f64]) -> Option<f64> {
    let mut sorted = seconds.to_vec();
    sorted.sort_by(f64::total_cmp);
    Some((sorted.get(sorted.len() / 2)? + sorted[(sorted.len() - 1) / 2]) / 2.0)
}
