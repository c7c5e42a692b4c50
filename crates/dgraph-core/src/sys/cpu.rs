//! Where threads run.

/// Moves the `index`th thread of a pool to a processor of its own, if the pool has a thread for
/// each, and leaves it free to move on. Linux can start them all on one processor, and take longer
/// to part them than a search lasts.
#[cfg(target_os = "linux")]
pub fn spread_thread(index: usize) {
    const LEN: usize = size_of::<libc::cpu_set_t>();
    // SAFETY: all zeros are an empty set, each call gets a whole set with its size, and no
    // processor's number reaches `CPU_SETSIZE`.
    unsafe {
        let [mut allowed, mut one] = [std::mem::zeroed::<libc::cpu_set_t>(); 2];
        libc::sched_getaffinity(0, LEN, &mut allowed);
        let cpus = || (0..libc::CPU_SETSIZE as usize).filter(|&it| libc::CPU_ISSET(it, &allowed));
        if let Some(cpu) =
            cpus().nth(index).filter(|_| cpus().count() == rayon::current_num_threads())
        {
            libc::CPU_SET(cpu, &mut one);
            libc::sched_setaffinity(0, LEN, &one);
            libc::sched_setaffinity(0, LEN, &allowed);
        }
    }
}

/// Leaves it to the system.
#[cfg(not(target_os = "linux"))]
pub fn spread_thread(_index: usize) {}
