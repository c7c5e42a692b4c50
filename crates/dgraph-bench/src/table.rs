//! Markdown tables, printed row by row as they are measured.

use crate::process::{Refusal, Result};

pub const MB: f64 = 1048576.0;

pub fn start(title: &str, columns: &[&str]) {
    println!("\n### {title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

pub fn row(cells: &[impl AsRef<str>]) {
    println!("| {} |", cells.iter().map(AsRef::as_ref).collect::<Vec<_>>().join(" | "));
}

/// Prints `head`, and then the `cells` that were measured, or a miss if the budget was refused.
pub fn row_or_miss(head: &[&str], cells: Result<Vec<String>>) -> Result<()> {
    let cells = match cells {
        Ok(cells) => cells,
        Err(error) => vec![format!("{} **missed**", error.downcast::<Refusal>()?)],
    };
    row(&head.iter().copied().chain(cells.iter().map(String::as_str)).collect::<Vec<_>>());
    Ok(())
}

/// Three significant digits.
pub fn figure(value: f64) -> String {
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 5.0) as usize;
    format!("{value:.decimals$}")
}

pub fn megabytes(bytes: u64) -> String {
    (bytes >> 20).to_string()
}

pub fn at_least(value: f64, target: Option<f64>) -> String {
    target.map_or(String::new(), |target| verdict(value >= target, "≥", target))
}

pub fn at_most(value: f64, target: Option<f64>) -> String {
    target.map_or(String::new(), |target| verdict(value <= target, "≤", target))
}

fn verdict(met: bool, sign: &str, target: f64) -> String {
    format!(
        "{sign} {} {}",
        (target * 100.0).round() / 100.0,
        if met { "met" } else { "**missed**" }
    )
}
