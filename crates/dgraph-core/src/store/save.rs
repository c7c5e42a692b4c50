//! Copying an open store into a folder.

use std::path::Path;

use super::Store;
use super::format::Kind;
use super::medium::Medium;
use super::staging::Staging;
use crate::Result;

/// The bytes that are copied at a time.
const PIECE: usize = 1 << 20;

impl Store {
    pub(crate) fn save(&self, dir: &Path) -> Result<()> {
        // A damaged store must not take the place of a sound one.
        self.verify_checksums()?;
        let staging = Staging::begin(dir)?;
        let medium = Medium::Folder(staging.path().to_owned());
        for kind in Kind::ALL {
            let (contents, copy) = (&self.file(kind).map, medium.create(kind.file_name())?);
            for (piece, offset) in contents.bytes().chunks(PIECE).zip((0..).step_by(PIECE)) {
                copy.write(piece, offset)?;
                if self.is_paging() {
                    contents.drop_pages(0..contents.bytes().len());
                }
            }
            copy.sync()?;
        }
        staging.commit()
    }
}
