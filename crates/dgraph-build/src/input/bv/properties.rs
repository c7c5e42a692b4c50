//! The `.properties` file of a BV graph, which has its counts and names its codes.

use super::bits::{Code, MAX_ZETA};
use super::lists::Layout;
use crate::error::quote;

/// WebGraph's default is 7.
const MAX_WINDOW: u64 = 1 << 16;
const RECODE: &str = "compress the graph again with WebGraph's default settings";

/// The value of `key`. As in Java, the last one counts.
pub fn value<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.rsplit(['\n', '\r']).find_map(|line| {
        let rest = line.trim_start().strip_prefix(key)?;
        Some(rest.trim_start().strip_prefix(['=', ':'])?.trim())
    })
}

/// The layout that `text` states, or else the problem and its remedy.
pub fn parse(text: &str) -> Result<Layout, String> {
    let number = |key: &str, least: u64, most: u64| {
        let given = value(text, key)
            .ok_or_else(|| format!("it has no line for {key}; get a whole copy of the file"))?;
        given.parse().ok().filter(|it| (least..=most).contains(it)).ok_or_else(|| {
            format!("{key} is {}, but only {least} to {most} can be read; check it", quote(given))
        })
    };
    let other = |key, known: fn(&str) -> bool| value(text, key).filter(|it| !known(it)).map(quote);
    if let Some(class) = other("graphclass", |it| it.rsplit('.').next() == Some("BVGraph")) {
        let remedy = match value(text, "underlyinggraph") {
            Some(name) => format!("name the graph under its labels, {}", quote(name)),
            None => "convert it to a BVGraph with WebGraph".to_owned(),
        };
        return Err(format!("the graph is a {class}, and only a BVGraph is read; {remedy}"));
    } else if let Some(order) = other("endianness", |it| it == "big") {
        return Err(format!("its endianness is {order}, and only big is read; {RECODE}"));
    } else if let Some(version) = other("version", |it| matches!(it, "0" | "1")) {
        return Err(format!("its version is {version}, and only 0 and 1 are read; {RECODE}"));
    }
    let k = value(text, "zetak").map_or(Ok(3), |_| number("zetak", 1, MAX_ZETA.into()))? as u32;
    let mut layout = Layout {
        vertices: number("nodes", 0, u64::MAX)?,
        edges: number("arcs", 0, u64::MAX)?,
        window: number("windowsize", 0, MAX_WINDOW)? as usize,
        least_interval: number("minintervallength", 0, u32::MAX.into())?,
        degrees: Code::Gamma,
        references: Code::Unary,
        block_counts: Code::Gamma,
        blocks: Code::Gamma,
        intervals: Code::Gamma,
        residuals: Code::Zeta(k),
    };
    let flags = value(text, "compressionflags").unwrap_or_default();
    for flag in flags.split('|').map(str::trim).filter(|it| !it.is_empty()) {
        let unknown = || format!("the compression flag {} is not read; {RECODE}", quote(flag));
        let (part, code) = flag.rsplit_once('_').ok_or_else(unknown)?;
        let part = match part {
            "OUTDEGREES" => &mut layout.degrees,
            "REFERENCES" => &mut layout.references,
            "BLOCK_COUNT" => &mut layout.block_counts,
            "BLOCKS" => &mut layout.blocks,
            "INTERVALS" => &mut layout.intervals,
            "RESIDUALS" => &mut layout.residuals,
            // They are in another file, which reading in order does without.
            "OFFSETS" => continue,
            _ => return Err(unknown()),
        };
        *part = match code.as_bytes() {
            b"UNARY" => Code::Unary,
            b"GAMMA" => Code::Gamma,
            b"DELTA" => Code::Delta,
            b"ZETA" => Code::Zeta(k),
            &[b'Z', b'E', b'T', b'A', k @ b'1'..=b'9'] => Code::Zeta((k - b'0').into()),
            _ => return Err(unknown()),
        };
    }
    // WebGraph in Rust, which alone writes this key, has one code for blocks and their count.
    if value(text, "endianness").is_some() {
        layout.block_counts = layout.blocks;
    }
    Ok(layout)
}
