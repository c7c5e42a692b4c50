//! What happens to an algorithm's values: they are checked, written and shown.

use dgraph_core::Run;
use dgraph_output::{Column, Table};
use serde_json::{Value, json};

use super::Job;
use crate::console::grouped;
use crate::failure::{Failure, Result};
use crate::output::screen::Shown;

/// What an algorithm found, and what it has to say beyond the values.
pub struct Answer {
    run: Run<()>,
    pub table: Table,
    pub json: Value,
    pub lines: Vec<String>,
    /// Why the run may not have converged, if not for `--max-iterations`.
    pub shortfall: Option<String>,
}

impl Answer {
    pub fn converged(&self) -> bool {
        self.run.converged()
    }
}

impl Job {
    /// Checks the values of `run` if that was asked for.
    pub fn answer<T>(
        &self,
        run: Run<T>,
        check: impl FnOnce(&[T]) -> dgraph_apps::Result<()>,
        wrap: impl FnOnce(Vec<T>) -> Column,
    ) -> Result<Answer> {
        let (mut json, mut lines) = (json!({}), Vec::new());
        if self.args.check && run.converged() {
            dgraph_core::internal::release_freed_memory();
            check(run.values())?;
            json["checked"] = true.into();
            lines.push("check passed".to_owned());
        }
        let unchecked = self.args.check && !run.converged();
        self.console.ignore(&[("--check", unchecked)], "only converged values can be checked");
        let mut values = Vec::new();
        let run = run.map_values(|all| {
            values = all;
            Vec::new()
        });
        Ok(Answer { run, table: Table::new(wrap(values)), json, lines, shortfall: None })
    }

    /// Writes and shows the answer.
    pub fn finish(
        &self,
        Answer { run, table, json: more, lines, shortfall }: Answer,
    ) -> Result<()> {
        let graph = self.graph();
        self.console.clear_bar();
        self.files.write(graph, &table, &self.console)?;
        let shown = Shown::pick(graph, table.main(), self.args.top(), self.args.sample)?;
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
        match self.files.take_stdout() {
            true => self.console.note(text.trim_end()),
            false => self.console.outcome(&json, &(text + &shown.to_text()))?,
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

fn median(seconds: &[f64]) -> Option<f64> {
    let mut sorted = seconds.to_vec();
    sorted.sort_by(f64::total_cmp);
    Some((sorted.get(sorted.len() / 2)? + sorted[(sorted.len() - 1) / 2]) / 2.0)
}
