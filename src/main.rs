//! The `npk-facts` command.

fn main() -> std::process::ExitCode {
    npk_facts::cli::main()
}
