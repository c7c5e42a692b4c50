//! Edges that a program holds, in place of a file.

use crate::batch::Id;

pub(crate) mod sealed {
    pub trait Endpoint {
        fn with_id<R>(&self, then: impl FnOnce(super::Id<'_>) -> R) -> R;
    }

    pub trait Edge {
        fn parts(&self) -> (&impl Endpoint, &impl Endpoint, Option<f64>);
    }
}

/// An id for [`Builder::build_edges`](crate::Builder::build_edges): an integer or a string.
///
/// As in a file, the ids are numbers if every one spells a plain `u64`, and otherwise all names.
pub trait Endpoint: sealed::Endpoint {}

/// An edge for [`Builder::build_edges`](crate::Builder::build_edges): `(from, to)`, or
/// `(from, to, weight)` with a weight that converts to `f64`.
pub trait Edge: sealed::Edge {}

impl<T: sealed::Endpoint + ?Sized> Endpoint for T {}
impl<T: sealed::Edge> Edge for T {}

macro_rules! integer_endpoints {
    ($($integer:ty),*) => {$(
        impl sealed::Endpoint for $integer {
            #[inline]
            fn with_id<R>(&self, then: impl FnOnce(Id<'_>) -> R) -> R {
                match u64::try_from(i128::try_from(*self).unwrap_or(-1)) {
                    Ok(number) => then(Id::Number(number)),
                    Err(_) => then(Id::Name(itoa::Buffer::new().format(*self))),
                }
            }
        }
    )*};
}
integer_endpoints!(u8, u16, u32, u64, usize, i32, i64);

impl sealed::Endpoint for str {
    fn with_id<R>(&self, then: impl FnOnce(Id<'_>) -> R) -> R {
        then(Id::exact(self))
    }
}

impl sealed::Endpoint for String {
    fn with_id<R>(&self, then: impl FnOnce(Id<'_>) -> R) -> R {
        self.as_str().with_id(then)
    }
}

impl sealed::Endpoint for dgraph_core::Label<'_> {
    fn with_id<R>(&self, then: impl FnOnce(Id<'_>) -> R) -> R {
        match *self {
            Self::Name(name) => then(Id::Name(name)),
            Self::Negative(number) => number.with_id(then),
            number => then(Id::Number(number.as_number().unwrap_or_default())),
        }
    }
}

impl<T: sealed::Endpoint + ?Sized> sealed::Endpoint for &T {
    fn with_id<R>(&self, then: impl FnOnce(Id<'_>) -> R) -> R {
        (**self).with_id(then)
    }
}

impl<T: Endpoint> sealed::Edge for (T, T) {
    fn parts(&self) -> (&impl sealed::Endpoint, &impl sealed::Endpoint, Option<f64>) {
        (&self.0, &self.1, None)
    }
}

impl<T: Endpoint, W: Copy + Into<f64>> sealed::Edge for (T, T, W) {
    fn parts(&self) -> (&impl sealed::Endpoint, &impl sealed::Endpoint, Option<f64>) {
        (&self.0, &self.1, Some(self.2.into()))
    }
}

impl<T: sealed::Edge> sealed::Edge for &T {
    fn parts(&self) -> (&impl sealed::Endpoint, &impl sealed::Endpoint, Option<f64>) {
        (**self).parts()
    }
}
