//! The files in a zip or tar archive. They are read as streams, and none is written out by name.

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use crate::input::source::{Source, bomb, is_bomb};
use crate::workspace::Workspace;
use crate::{Error, Result};

const MAX_MEMBERS: usize = 100_000;
const MAX_NAME_LEN: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Zip,
    Tar,
}

impl Kind {
    pub fn of(start: &[u8]) -> Option<Self> {
        match (start, start.get(257..265)) {
            ([b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..], _) => Some(Self::Zip),
            (_, Some([b'u', b's', b't', b'a', b'r', 0, ..] | b"ustar  \0")) => Some(Self::Tar),
            _ => None,
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Zip { "zip" } else { "tar" })
    }
}

struct Member {
    name: String,
    /// Its index in a zip archive, or its offset in a tar archive.
    place: u64,
    size: u64,
}

pub struct Archive<'a> {
    path: PathBuf,
    space: &'a Workspace<'a>,
    file: File,
    /// The bytes that the user's file takes, against which a bomb is measured.
    packed: u64,
    zip: Option<ZipArchive<BufReader<File>>>,
    members: Vec<Member>,
}

fn damaged(path: &Path, kind: Kind, cause: impl fmt::Display) -> Error {
    let cause: String =
        cause.to_string().replace(char::is_control, " ").chars().take(200).collect();
    let what =
        if kind == Kind::Zip { "a zip archive or an xlsx workbook" } else { "a tar archive" };
    let remedy = "if it is cut short or damaged, get a whole copy, or else unpack it";
    Error::input(path, format!("it cannot be read as {what} ({cause}); {remedy}"))
}

impl<'a> Archive<'a> {
    /// Lists the files in `source`.
    pub fn open(source: Source<'_>, kind: Kind, space: &'a Workspace<'a>) -> Result<Self> {
        let path = source.path.clone();
        // A tar archive is read from its start each time, so it can stay packed.
        let (file, packed) = source.into_file(kind == Kind::Tar, &space.temp_dir)?;
        let mut archive = Self { path, space, file, packed, zip: None, members: Vec::new() };
        match kind {
            Kind::Zip => archive.list_zip()?,
            Kind::Tar => archive.list_tar()?,
        }
        Ok(archive)
    }

    fn rewound(&self) -> Result<File> {
        let file = self.file.try_clone().and_then(|mut file| file.rewind().map(|()| file));
        file.map_err(Error::io("read", &self.path))
    }

    fn add(&mut self, name: &str, place: u64, size: u64) -> Result<()> {
        if self.members.len() == MAX_MEMBERS || name.len() > MAX_NAME_LEN {
            let problem = format!(
                "it holds over {MAX_MEMBERS} files, or a name of over {MAX_NAME_LEN} bytes; unpack the graph, and name that"
            );
            return Err(Error::input(&self.path, problem));
        }
        let name = name.replace('\\', "/").trim_start_matches("./").to_owned();
        self.members.push(Member { name, place, size });
        Ok(())
    }

    fn list_zip(&mut self) -> Result<()> {
        let path = self.path.clone();
        let failed = |error| damaged(&path, Kind::Zip, error);
        let mut zip = ZipArchive::new(BufReader::new(self.rewound()?)).map_err(failed)?;
        if zip.has_duplicate_names() {
            return Err(damaged(&path, Kind::Zip, "two files have one name"));
        }
        for index in 0..zip.len() {
            let member = zip.by_index_raw(index).map_err(failed)?;
            if member.is_file() {
                self.add(&member.name().map_err(failed)?, index as u64, member.size())?;
            }
        }
        self.zip = Some(zip);
        Ok(())
    }

    fn tar_stream(&self) -> Result<Source<'a>> {
        Ok(Source::from_file(&self.path, self.rewound()?, self.space.control)?.bounded())
    }

    fn list_tar(&mut self) -> Result<()> {
        let mut tar = tar::Archive::new(self.tar_stream()?);
        let mut list = || -> io::Result<Result<()>> {
            for entry in tar.entries()? {
                let entry = entry?;
                if is_bomb(entry.size(), self.packed) {
                    return Ok(Err(bomb(&self.path)));
                }
                if entry.header().entry_type().is_file() {
                    let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
                    if let Err(error) = self.add(&name, entry.raw_file_position(), entry.size()) {
                        return Ok(Err(error));
                    }
                }
            }
            Ok(Ok(()))
        };
        let listed = list();
        let mut rest = tar.into_inner();
        rest.layers.push("tar".to_owned());
        listed.map_err(|error| rest.read_error(error))??;
        // A checksum comes last. A whole archive also has a second empty block left.
        match io::copy(&mut rest, &mut io::sink()).map_err(|error| rest.read_error(error))? {
            0 => Err(damaged(&self.path, Kind::Tar, "its end is missing")),
            _ => Ok(()),
        }
    }

    pub fn names(&self) -> Vec<String> {
        self.members.iter().map(|it| it.name.clone()).collect()
    }

    /// Lets `read` read the file that is `index`th among [`Self::names`].
    pub fn with_member<T>(
        &mut self,
        index: usize,
        read: impl FnOnce(Source<'_>) -> Result<T>,
    ) -> Result<T> {
        let Member { name, place, size } = &self.members[index];
        // Readers look for files beside this path. Below a file there are none, so it must not lead out.
        let steps = name.split('/').filter(|it| !matches!(*it, "" | "." | ".."));
        let steps = steps.map(|it| it.replace(|c: char| c.is_control() || c == ':', "?"));
        let path = steps.fold(self.path.clone(), |path, step| path.join(step));
        if is_bomb(*size, self.packed) {
            return Err(bomb(&path));
        }
        let (control, packed) = (self.space.control, self.packed);
        let Some(zip) = &mut self.zip else {
            let mut stream = self.tar_stream()?;
            let skipped = io::copy(&mut (&mut stream).take(*place), &mut io::sink());
            skipped.map_err(|error| stream.read_error(error))?;
            return read(Source::member(&path, stream.take(*size), packed)?);
        };
        let member = zip.by_index(*place as usize).map_err(|it| damaged(&path, Kind::Zip, it))?;
        read(Source::member(&path, Source::metered(member, Some(*size), control), packed)?)
    }

    /// The file of a workbook, once it is sure to be no bomb. Declared sizes may be false.
    pub fn into_workbook(mut self) -> Result<File> {
        let (mut total, budget) = (0, self.space.budget);
        for index in 0..self.members.len() {
            let size = self.with_member(index, |mut source| {
                io::copy(&mut source, &mut io::sink()).map_err(|error| source.read_error(error))
            })?;
            total += size;
            if is_bomb(total, self.packed) {
                return Err(bomb(&self.path));
            }
            // All the text of a workbook is in this one table, which is held in memory.
            if self.members[index].name.ends_with("sharedStrings.xml") && 2 * size > budget {
                return Err(dgraph_core::Error::memory(2 * size, budget).into());
            }
        }
        self.rewound()
    }
}
