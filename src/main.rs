//! The `npk-facts` command.

/// A run is mostly small allocations on several threads, at which the C library's is slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    npk_facts::cli::main()
}
