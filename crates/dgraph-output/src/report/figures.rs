//! The pictures, as inline SVG. Their colours are classes of the page's style sheet.

use super::survey::{BowTie, Column, Histogram, Survey};
use crate::text::grouped;

fn svg(width: u32, height: u32, description: &str, body: &str) -> String {
    format!(
        r#"<svg viewBox="0 0 {width} {height}" role="img" aria-label="{description}">{body}</svg>"#
    )
}

fn text(x: f64, y: f64, class: &str, text: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" class="{class}">{text}</text>"#)
}

fn circle(x: f64, y: f64, radius: f64, class: &str, tip: &str) -> String {
    format!(
        r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" class="{class}"><title>{tip}</title></circle>"#
    )
}

pub fn percent(part: u64, whole: u64) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        share if part > 0 && share < 0.1 => "under 0.1%".to_owned(),
        share if part < whole && share > 99.9 => "over 99.9%".to_owned(),
        share if share.fract() == 0.0 || (10.0..99.0).contains(&share) => format!("{share:.0}%"),
        share => format!("{share:.1}%"),
    }
}

/// `1234` as `1.2k`.
fn short(number: u64) -> String {
    let units =
        [(1e9, "G"), (1e6, "M"), (1e3, "k")].into_iter().find(|&(unit, _)| number as f64 >= unit);
    units.map_or(number.to_string(), |(unit, suffix)| {
        let amount = number as f64 / unit;
        format!(
            "{}{suffix}",
            if amount < 10.0 { (amount * 10.0).round() / 10.0 } else { amount.round() }
        )
    })
}

/// Four shapes whose areas are in proportion to the four parts.
pub fn bow_tie(BowTie { upstream, core, downstream, rest }: BowTie) -> String {
    let parts = [upstream, core, downstream, rest];
    let (total, most) = (parts.iter().sum::<u64>(), parts.into_iter().max().unwrap_or(0).max(1));
    let side = |count: u64| {
        if count == 0 { 0.0 } else { (13_000.0 * count as f64 / most as f64).sqrt().max(3.0) }
    };
    let [upstream, core, downstream, rest] = parts.map(side);
    let (centre, middle, radius) = (350.0, 95.0, core / std::f64::consts::PI.sqrt());
    let wing = |side: f64, direction: f64, class: &str| {
        let (tip, length) = (centre + direction * radius, side * std::f64::consts::SQRT_2);
        format!(
            r#"<path d="M{tip:.1} {middle}l{:.1} {:.1}v{length:.1}z" class="{class}"/>"#,
            direction * length,
            -length / 2.0
        )
    };
    let mut body = wing(upstream, -1.0, "in")
        + &wing(downstream, 1.0, "out")
        + &circle(centre, middle, radius, "core", "the largest SCC");
    body += &format!(
        r#"<rect x="{:.1}" y="{:.1}" width="{rest:.1}" height="{rest:.1}" rx="4" class="small"/>"#,
        770.0 - rest / 2.0,
        middle - rest / 2.0
    );
    let captions = [
        (160.0, "In", "reach the core"),
        (centre, "Core", "the largest SCC"),
        (540.0, "Out", "reached from the core"),
        (770.0, "The rest", "neither"),
    ];
    for ((x, name, meaning), count) in captions.into_iter().zip(parts) {
        body += &text(
            x,
            200.0,
            "name",
            &format!("{name}: {} ({})", grouped(count), percent(count, total)),
        );
        body += &text(x, 218.0, "", meaning);
    }
    svg(900, 228, "The bow-tie around the largest SCC", &body)
}

/// Levels run left to right. Large SCCs stand above the line, and the small ones of each column
/// as one grey disc on it. Arcs below carry the edges between columns.
pub fn dag(Survey { columns, flows, .. }: &Survey) -> String {
    let sizes = |column: &Column| {
        column.large.iter().copied().chain([column.small_vertices]).collect::<Vec<_>>()
    };
    let roots = |column: &Column| {
        sizes(column).into_iter().map(|size| (size as f64).sqrt()).collect::<Vec<_>>()
    };
    let (widest, tallest) = (
        |it: &Column| roots(it).into_iter().fold(0.0, f64::max),
        |it: &Column| roots(it).iter().sum::<f64>(),
    );
    // A column is as wide as its largest disc, so that no two overlap.
    let (gap, count) = (if columns.len() > 12 { 14.0 } else { 30.0 }, columns.len() as f64);
    let by_width = (860.0 - gap * count) / (2.0 * columns.iter().map(widest).sum::<f64>());
    let scale = by_width.min(90.0 / columns.iter().map(tallest).fold(0.0, f64::max));
    let spare = (860.0 - 2.0 * scale * columns.iter().map(widest).sum::<f64>()) / count;
    let place = |left: &mut f64, column: &Column| {
        let width = 2.0 * scale * widest(column) + spare;
        Some(std::mem::replace(left, *left + width) + width / 2.0)
    };
    let xs: Vec<f64> = columns.iter().scan(20.0, place).collect();

    let stack = |it: &Column| 2.0 * scale * tallest(it) + 5.0 * it.large.len() as f64;
    let base = columns.iter().map(stack).fold(0.0, f64::max) + 14.0;
    let heaviest = flows
        .iter()
        .enumerate()
        .flat_map(|(from, row)| &row[from + 1..])
        .copied()
        .max()
        .unwrap_or(0);
    let (mut body, mut labelled, mut deepest) = (String::new(), f64::NEG_INFINITY, 0.0);
    for (from, (column, &x)) in columns.iter().zip(&xs).enumerate() {
        for (to, &edges) in
            flows[from].iter().enumerate().skip(from + 1).filter(|&(_, &edges)| edges > 0)
        {
            let (weight, depth) =
                ((edges as f64 / heaviest as f64).sqrt(), ((xs[to] - x) / 3.0).min(150.0));
            deepest = depth.max(deepest);
            body += &format!(
                r#"<path d="M{x:.1} {:.1}Q{:.1} {:.1} {:.1} {0:.1}" class="flow" stroke-width="{:.1}"><title>{} edges</title></path>"#,
                base + 26.0,
                (x + xs[to]) / 2.0,
                base + 26.0 + depth,
                xs[to],
                0.4 + 7.0 * weight,
                grouped(edges)
            );
        }
        let levels = match (column.levels.start, column.levels.end - 1) {
            (first, last) if first == last => format!("level {first}"),
            (first, last) => format!("levels {} to {}", grouped(first), grouped(last)),
        };
        let small = format!(
            "{levels}: {} small SCCs with {} vertices",
            grouped(column.small_sccs),
            grouped(column.small_vertices)
        );
        let large = column
            .large
            .iter()
            .map(|&size| (size, "core", format!("{levels}: an SCC of {} vertices", grouped(size))));
        let mut bottom = base;
        for (size, class, tip) in
            [(column.small_vertices, "small", small)].into_iter().chain(large).filter(|it| it.0 > 0)
        {
            let radius = (scale * (size as f64).sqrt()).max(1.5);
            body += &circle(x, bottom - radius, radius, class, &tip);
            if radius >= 15.0 {
                body += &text(x, bottom - radius + 4.0, "on", &short(size));
            }
            bottom -= 2.0 * radius + 2.0;
        }
        let label = short(column.levels.start.into());
        if x - labelled >= 8.0 * label.len() as f64 + 6.0 {
            body += &text(x, base + 18.0, "", &label);
            labelled = x;
        }
    }
    body += &format!(r#"<path d="M20 {:.1}H880" class="axis"/>"#, base + 3.0);
    svg(900, (base + 36.0 + deepest / 2.0) as u32, "The DAG of SCCs by level", &body)
}

/// Counts against values, both on log axes. A bin's count is spread over its width, so that a
/// power law is a straight line.
pub fn distribution(bins: &Histogram, class: &str, what: &str, things: &str) -> String {
    let points: Vec<_> = (1..bins.len())
        .filter(|&bin| bins[bin] > 0)
        .map(|bin| (1u64 << (bin - 1), bins[bin]))
        .collect();
    let logs = |&(low, count): &(u64, u64)| {
        ((low as f64 * (2 * low - 1) as f64).log10() / 2.0, (count as f64 / low as f64).log10())
    };
    let bound = |of: fn((f64, f64)) -> f64, least: f64| {
        points.iter().map(logs).map(of).fold(least, f64::max).ceil() as i32
    };
    let (right, top, bottom) =
        (bound(|it| it.0, 1.0), bound(|it| it.1, 1.0), -bound(|it| -it.1, 0.0));
    let x = |log: f64| 48.0 + 236.0 * log / f64::from(right);
    let y = |log: f64| 180.0 - 168.0 * (log - f64::from(bottom)) / f64::from(top - bottom);
    let power = |exponent: i32| {
        if exponent < 0 { format!("1e{exponent}") } else { short(10u64.pow(exponent as u32)) }
    };
    let mut body = String::new();
    for exponent in 0..=right {
        let at = x(exponent.into());
        body += &(format!(r#"<path d="M{at:.1} 12V180" class="grid"/>"#)
            + &text(at, 196.0, "", &power(exponent)));
    }
    for exponent in (bottom..=top).filter(|it| top - bottom < 8 || it % 2 == 0) {
        let at = y(exponent.into());
        body += &(format!(r#"<path d="M48 {at:.1}H284" class="grid"/>"#)
            + &text(42.0, at + 4.0, "end", &power(exponent)));
    }
    for point @ &(low, count) in &points {
        let span = if low == 1 {
            "1".to_owned()
        } else {
            format!("{} to {}", grouped(low), grouped(2 * low - 1))
        };
        body += &circle(
            x(logs(point).0),
            y(logs(point).1),
            3.5,
            class,
            &format!("{what} {span}: {} {things}", grouped(count)),
        );
    }
    let zeros = if bins[0] > 0 { format!(" ({} have 0)", grouped(bins[0])) } else { String::new() };
    svg(
        300,
        222,
        &format!("The distribution of {what}"),
        &(body + &text(166.0, 216.0, "name", &format!("{what}{zeros}"))),
    )
}
