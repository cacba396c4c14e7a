//! The commands and their options. The comments here are the text of `--help`.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueHint, value_parser};

const EXIT_STATUS: &str = "Exit status: 0 all well; 1 a claim or a solver failed; \
                           2 the file or the command is wrong.";

/// An equation language for population models. With no command, it opens the REPL.
#[derive(Parser)]
#[command(name = "ecolang", version, args_conflicts_with_subcommands = true, after_help = EXIT_STATUS)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// A file to load into the REPL
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a file's tasks, and write their tables, figures and report
    #[command(after_help = EXIT_STATUS)]
    Run(Run),
    /// Look for mistakes in a file, without running it
    Check {
        #[command(flatten)]
        source: Source,
    },
    /// List a file's models and tasks, with their descriptions
    List {
        /// A .eco file
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
    },
    /// Try models line by line
    Repl {
        /// A file to load first
        #[arg(value_hint = ValueHint::FilePath)]
        file: Option<PathBuf>,
    },
    /// Print an XPPAUT model as ecolang text
    Import {
        /// A .ode file
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
    },
    /// Say what an error's code means, with an example
    Explain {
        /// Such as E102; leave it out to list them all
        code: Option<String>,
    },
    /// Print the script that lets a shell complete ecolang's commands
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Source {
    /// A .eco file
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// Override a parameter or a starting value; `beta` finds `β`
    #[arg(long = "set", value_name = "NAME=VALUE")]
    pub sets: Vec<String>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub source: Source,
    /// The tasks to run, by name or by a pattern such as 'mustafin_*' [default: all]
    #[arg(value_name = "TASK")]
    pub tasks: Vec<String>,
    /// Where to write the results [default: results/<file stem>/]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: Option<PathBuf>,
    /// Print the summary as JSON, and nothing else
    #[arg(long, conflicts_with = "csv")]
    pub json: bool,
    /// Print one task's table as CSV, and nothing else
    #[arg(long)]
    pub csv: bool,
    /// Write no files
    #[arg(long)]
    pub no_files: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Run again whenever the file or its data are saved
    #[arg(long)]
    pub watch: bool,
}
