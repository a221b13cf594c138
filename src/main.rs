fn main() -> std::process::ExitCode {
    petrilens::run()
}
