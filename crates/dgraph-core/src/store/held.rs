//! Lists that are decoded already.

/// How far past the last list the entries go on.
pub const SLACK: usize = 64;

/// What a [`Held`] looks into.
pub struct Arrays {
    pub first: u32,
    pub starts: Vec<u32>,
    pub entries: Vec<u32>,
}

impl Arrays {
    #[inline(always)]
    pub fn held(&self) -> Held<'_> {
        Held { first: self.first, starts: &self.starts, entries: &self.entries }
    }
}

/// A view of the decoded lists of consecutive vertices.
#[derive(Clone, Copy)]
pub struct Held<'a> {
    pub first: u32,
    /// Where each list starts in `entries`, and where the last ends.
    pub starts: &'a [u32],
    pub entries: &'a [u32],
}

impl<'a> Held<'a> {
    pub const NONE: Self = Self { first: 0, starts: &[], entries: &[] };

    /// The list of `vertex`, if it is held.
    #[inline(always)]
    pub fn get(&self, vertex: u32) -> Option<&'a [u32]> {
        let at = vertex.wrapping_sub(self.first) as usize;
        let &[start, end] = self.starts.get(at..)?.first_chunk()?;
        self.entries.get(start as usize..end as usize)
    }

    /// The entries from the list of `vertex` on, and the length of that list, if it is held.
    #[inline(always)]
    pub fn onward(&self, vertex: u32) -> Option<(&'a [u32], usize)> {
        let at = vertex.wrapping_sub(self.first) as usize;
        let &[start, end] = self.starts.get(at..)?.first_chunk()?;
        Some((self.entries.get(start as usize..)?, (end - start) as usize))
    }

    /// The lists of `count` vertices from `first` on, end to end, if they are held.
    #[inline(always)]
    pub fn span(&self, first: u32, count: u32) -> Option<&'a [u32]> {
        let at = first.wrapping_sub(self.first) as usize;
        self.entries
            .get(*self.starts.get(at)? as usize..*self.starts.get(at + count as usize)? as usize)
    }
}
