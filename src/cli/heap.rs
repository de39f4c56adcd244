//! Tuning of the allocator, which only the command may do: the library's process is not its own.

/// glibc grows a thread's heap by a system call for every few kilobytes, which takes a fifth of
/// a large check. Asking for room once, without touching it, makes that one call.
pub(super) fn widen() {
    const LARGEST_POOLED: usize = 30 << 20;
    let reserve = || {
        let mut room = Vec::<u8>::new();
        let _ = room.try_reserve_exact(LARGEST_POOLED);
        std::hint::black_box(room)
    };
    if cfg!(all(target_os = "linux", target_env = "gnu")) {
        // Freeing the first block is what tells glibc to take the next ones from the heap.
        drop(reserve());
        drop([reserve(), reserve()]);
    }
}
