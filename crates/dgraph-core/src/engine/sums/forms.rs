//! How the blocks of an SCC hold their equations, which depends on the memory that there is.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::context::Context;
use super::equation::{Equation, Outflow};
use super::program::Program;
use crate::Reservation;

/// From the fastest to the smallest.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Form {
    /// With its edges compiled, so that a sweep reads nothing of the store.
    Program,
    /// A sweep reads the lists.
    #[default]
    Equations,
    /// It keeps only each vertex's `Outflow`, and a sweep works the equation out again.
    Lean,
}

/// The room for the blocks of one SCC, beyond that for lean ones, which every run has.
pub struct Forms<'a> {
    /// The form to try first.
    form: Form,
    room: Option<Mutex<Reservation<'a>>>,
    /// Whether each program must ask for its room, and whether one was refused.
    is_metered: bool,
    is_full: AtomicBool,
}

impl<'a> Forms<'a> {
    /// For an SCC that one thread solves within its scratch.
    pub fn of_small(context: &Context<'a>, compiles: bool) -> Self {
        let stored = if context.has_scratch { Form::Equations } else { Form::Lean };
        Self::new(if compiles { Form::Program } else { stored }, None)
    }

    /// For `vertices` with `edges`.
    pub fn of_large(
        context: &Context<'a>,
        vertices: &Range<u32>,
        edges: u64,
        compiles: bool,
    ) -> Self {
        let (store, len) = (context.session.store, vertices.len() as u64);
        let equations = len * (size_of::<Equation>() as u64 + 3 - Outflow::bytes(context.is_plain));
        if !compiles {
            let room = store.reserve(equations).ok().filter(|_| !store.is_paging());
            return Self::new(if room.is_some() { Form::Equations } else { Form::Lean }, room);
        }
        // Compiling also holds several copies of a list on each thread.
        let lists = 48 * context.longest_list * rayon::current_num_threads() as u64;
        let all = store.reserve(equations + Program::bytes(len, edges) + lists);
        if let Some(room) = all.ok().filter(|_| !store.is_paging()) {
            return Self::new(Form::Program, Some(room));
        }
        match store.reserve(lists) {
            Ok(room) => Self { is_metered: true, ..Self::new(Form::Program, Some(room)) },
            Err(_) => Self::new(Form::Lean, None),
        }
    }

    fn new(form: Form, room: Option<Reservation<'a>>) -> Self {
        Self { form, room: room.map(Mutex::new), is_metered: false, is_full: false.into() }
    }

    /// The form for the next block.
    pub fn next(&self) -> Form {
        if self.is_full.load(Relaxed) { Form::Lean } else { self.form }
    }

    /// Whether a block may stay as it is, if it takes `more` bytes than a lean one.
    pub fn admit(&self, more: impl FnOnce() -> u64) -> bool {
        let Some(room) = self.room.as_ref().filter(|_| self.is_metered) else { return true };
        let mut room = room.lock().unwrap_or_else(PoisonError::into_inner);
        let bytes = room.bytes() + more();
        room.resize(bytes).inspect_err(|_| self.is_full.store(true, Relaxed)).is_ok()
    }
}
