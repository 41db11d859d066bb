fn main() -> std::process::ExitCode {
    sgwb_sweep::command_line(&sgwb_sweep::Templates::default())
}
