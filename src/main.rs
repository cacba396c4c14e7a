fn main() -> std::process::ExitCode {
    ecolang::command_line()
}
