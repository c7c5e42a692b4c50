//! Inputs that hold other files: archives, workbooks and folders.

mod archive;
mod choose;
pub mod folder;
mod sheet;

use std::path::Path;

use dgraph_core::message;

use self::archive::{Archive, Kind};
use super::source::Source;
use crate::error::quote;
use crate::sink::Sink;
use crate::{Error, Format, InputReport, ReadOptions, Result};

/// The reader of a file that holds no others.
type ReadPlain = fn(Source<'_>, &ReadOptions, &mut Sink<'_>) -> Result<InputReport>;

/// Reads the graph at `path`, whatever holds it.
pub fn read(
    path: &Path,
    options: &ReadOptions,
    sink: &mut Sink<'_>,
    plain: ReadPlain,
) -> Result<InputReport> {
    let (mut options, deliveries) = (options.clone(), sink.deliveries);
    let report = if path != Path::new("-") && path.is_dir() {
        let (format, decisions) = folder::read(path, &options, sink)?;
        finish(InputReport { path: path.to_owned(), format, decisions }, deliveries, sink)?
    } else {
        open(Source::open(path, sink.space.control)?, false, &mut options, sink, plain)?
    };
    // The options that found their use are gone by now.
    let path = report.path.display();
    if options.member.is_some() {
        sink.warnings.push(message!("{} is no archive, so `member` is ignored", path));
    }
    if options.sheet.is_some() {
        sink.warnings.push(message!("{} is no workbook, so `sheet` is ignored", path));
    }
    Ok(report)
}

fn finish(report: InputReport, deliveries: u64, sink: &mut Sink<'_>) -> Result<InputReport> {
    sink.flush()?;
    if sink.deliveries == deliveries {
        sink.warnings.push(format!("{} holds no vertex", report.path.display()).into());
    }
    Ok(report)
}

fn open(
    mut source: Source<'_>,
    is_member: bool,
    options: &mut ReadOptions,
    sink: &mut Sink<'_>,
    plain: ReadPlain,
) -> Result<InputReport> {
    let Some(kind) = Kind::of(source.peek(512)?) else { return plain(source, options, sink) };
    let (path, mut decisions) = (source.path.clone(), source.layers.clone());
    let mut archive = Archive::open(source, kind, sink.space)?;
    let names = archive.names();
    let has = |name: &str| names.iter().any(|it| it == name);
    if has("xl/workbook.xml") {
        let deliveries = sink.deliveries;
        let file = archive.into_workbook()?;
        let (format, more) = sheet::read(file, &path, options.sheet.take(), options, sink)?;
        decisions.extend(more);
        return finish(InputReport { path, format, decisions }, deliveries, sink);
    }
    if has("[Content_Types].xml") || has("mimetype") && has("content.xml") {
        let problem = "this office document is no xlsx workbook; save the sheet as xlsx or CSV";
        return Err(Error::input(&path, problem));
    }
    if is_member {
        return Err(Error::input(
            &path,
            "this is an archive inside an archive; unpack the outer one",
        ));
    }
    let chosen = choose::graph(&names, options.member.take().as_deref());
    let chosen = chosen.map_err(|problem| Error::input(&path, problem))?;
    decisions.push(format!("{} from a {kind} archive", quote(&names[chosen])));
    let report = archive.with_member(chosen, |it| open(it, true, options, sink, plain))?;
    decisions.extend(report.decisions);
    if let Some(vertices) = choose::vertex_file(&names, chosen) {
        let lone = ReadOptions { ids: options.ids, ..ReadOptions::new().format(Format::Adjacency) };
        archive.with_member(vertices, |mut source| {
            let mut lines = source.peek(1 << 16)?.split(|&byte| byte == b'\n');
            if lines.any(|line| line.trim_ascii().iter().any(|byte| b" \t,;|".contains(byte))) {
                let problem =
                    "these vertices have properties; unpack the archive, and name the edges";
                return Err(Error::input(&source.path, problem));
            }
            plain(source, &lone, sink)
        })?;
        decisions.push(format!("vertices from {}", quote(&names[vertices])));
    }
    Ok(InputReport { path, format: report.format, decisions })
}
