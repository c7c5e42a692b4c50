//! Markdown tables, printed row by row as they are measured.

pub fn start(title: &str, columns: &[&str]) {
    println!("\n### {title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

pub fn row(cells: &[&str]) {
    println!("| {} |", cells.join(" | "));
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
