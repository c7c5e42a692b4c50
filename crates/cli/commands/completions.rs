use std::io::Write;
use std::path::Path;

use clap::CommandFactory;

use crate::failure::Result;
use crate::output::file::write_whole;

#[derive(clap::Args)]
pub struct Completions {
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self) -> Result<()> {
        // The generator panics on a closed pipe, so it gets a buffer.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut crate::Cli::command(), "dgraph", &mut script);
        write_whole(Path::new("-"), &Default::default(), |out| out.write_all(&script))
    }
}
