//! Runs in the background, and signals to them.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// Waits for `condition`. The limit is only there so that a hang ends.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < Duration::from_secs(180), "gave up waiting");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Whether all the processes were there to receive it.
pub fn send(signal: &str, processes: &[u32]) -> bool {
    let mut kill = Command::new("kill");
    kill.args(["-s", signal]).args(processes.iter().map(u32::to_string)).output().unwrap().status.success()
}

/// A run in the background, which does not outlive its test.
pub struct Running {
    pub child: Child,
    log: PathBuf,
}

impl Running {
    pub fn start(mut command: Command) -> Self {
        let log = command.get_current_dir().unwrap().join("log");
        let file = File::create(&log).unwrap();
        Self {
            child: command.stdin(Stdio::null()).stdout(file.try_clone().unwrap()).stderr(file).spawn().unwrap(),
            log,
        }
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub fn end(&mut self) -> (ExitStatus, String) {
        wait_until(|| self.has_ended());
        (self.child.wait().unwrap(), fs::read_to_string(&self.log).unwrap())
    }

    /// Sends `signal`, which must stop the run with exit code 75, and returns what the run said.
    #[track_caller]
    pub fn stop(mut self, signal: &str) -> String {
        assert!(send(signal, &[self.child.id()]));
        let (status, screen) = self.end();
        assert_eq!(status.code(), Some(75), "SIG{signal}\n{screen}");
        screen
    }

    /// The ranks, if this is `mpirun`.
    pub fn children(&self) -> Vec<u32> {
        let found = Command::new("pgrep").args(["-P", &self.child.id().to_string()]).output().unwrap();
        String::from_utf8_lossy(&found.stdout).lines().map(|pid| pid.parse().unwrap()).collect()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if !self.has_ended() {
            send("KILL", &[self.children(), vec![self.child.id()]].concat());
            let _ = self.child.wait();
        }
    }
}
