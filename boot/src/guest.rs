//! A running QEMU.

use crate::serial::{Decoder, Event, Input};
use anyhow::{Context, Result, bail};
use rustix::process::{Pid, Signal, kill_process};
use std::{
    fs::File,
    io::{self, Read, Seek, Write},
    process::{Child, ChildStdin, ChildStdout, Command, Stdio},
    sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender},
    thread,
    time::{Duration, Instant},
};
use syncclock_protocol::{EXIT_FAILURE, EXIT_SUCCESS};
use tempfile::TempDir;

/// How many pieces of input or output may wait before their writer has to.
const BACKLOG: usize = 4096;

/// What a guest wrote, and how it ended.
#[derive(Clone, Debug, Default)]
pub struct Output {
    /// The results of commands, or a program's standard output.
    pub stdout: String,
    /// The banner, warnings and errors.
    pub stderr: String,
    /// The exit status, once the run has ended.
    pub status: Option<u8>,
}

/// A running guest. Dropping it stops QEMU.
#[derive(Debug)]
pub struct Guest {
    qemu: Child,
    input: Input,
    events: Receiver<Event>,
    started: Instant,
    time_limit: Option<Duration>,
    qemu_errors: File,
    /// The files that QEMU starts from. They go as soon as it has them open, in case we are killed.
    scratch: Option<TempDir>,
}

impl Guest {
    pub(crate) fn start(
        mut command: Command,
        scratch: TempDir,
        time_limit: Option<Duration>,
    ) -> Result<Self> {
        let qemu_errors = tempfile::tempfile()?;
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(qemu_errors.try_clone()?);
        die_with_this_thread(&mut command);
        let mut qemu = command.spawn().context("cannot run QEMU")?;
        let (to_guest, from_guest) =
            qemu.stdin.take().zip(qemu.stdout.take()).expect("both are pipes");
        let (input, typed) = mpsc::sync_channel(BACKLOG);
        let (report, events) = mpsc::sync_channel(BACKLOG);
        thread::spawn(move || listen(from_guest, &report, to_guest, typed));
        Ok(Self {
            qemu,
            input: Input(input),
            events,
            started: Instant::now(),
            time_limit,
            qemu_errors,
            scratch: Some(scratch),
        })
    }

    /// The way into the console, for this thread or another.
    pub fn input(&self) -> Input {
        self.input.clone()
    }

    /// A function with which another thread can switch the guest off while it runs.
    pub fn stopper(&self) -> impl Fn() + Send + use<> {
        let qemu = Pid::from_child(&self.qemu);
        // This fails only if QEMU has already gone.
        move || _ = kill_process(qemu, Signal::TERM)
    }

    /// Waits for the guest to do something. It is an error if the time limit passes, or QEMU ends
    /// without a status.
    pub fn event(&mut self) -> Result<Event> {
        let limit = self.time_limit.unwrap_or(Duration::MAX);
        let left = limit.checked_sub(self.started.elapsed()).ok_or(RecvTimeoutError::Timeout);
        match left.and_then(|left| self.events.recv_timeout(left)) {
            Ok(event) => {
                self.scratch = None;
                Ok(event)
            }
            Err(RecvTimeoutError::Timeout) => {
                bail!("the guest ran past its time limit of {limit:?}")
            }
            Err(RecvTimeoutError::Disconnected) => self.qemu_status().map(Event::Exit),
        }
    }

    /// Sends one line to a piped console, and returns what the guest writes until it has carried
    /// the line out.
    pub fn command(&mut self, line: &str) -> Result<Output> {
        self.input.send(format!("{line}\n"));
        self.collect(true)
    }

    /// Ends the input and returns what the guest writes until the run ends.
    pub fn finish(mut self) -> Result<Output> {
        self.input.end();
        self.collect(false)
    }

    fn collect(&mut self, one_line: bool) -> Result<Output> {
        let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
        let status = loop {
            match self.event() {
                Ok(Event::Stdout(bytes)) => stdout.extend(bytes),
                Ok(Event::Stderr(bytes)) => stderr.extend(bytes),
                Ok(Event::Done) if one_line => break Ok(None),
                Ok(Event::Ready | Event::Done) => {}
                Ok(Event::Exit(status)) => break Ok(Some(status)),
                Err(error) => break Err(error),
            }
        };
        let [stdout, stderr] =
            [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        let status = status
            .with_context(|| format!("the guest did not finish; it wrote:\n{stderr}{stdout}"))?;
        Ok(Output { stdout, stderr, status })
    }

    fn qemu_status(&mut self) -> Result<u8> {
        let status = self.qemu.wait()?;
        let wrote = |value: u8| status.code() == Some(i32::from(value) << 1 | 1);
        if wrote(EXIT_SUCCESS) || wrote(EXIT_FAILURE) {
            return Ok(wrote(EXIT_FAILURE).into());
        }
        if status.success() {
            bail!("the guest was reset or switched off before it gave an exit status");
        }
        self.qemu_errors.rewind()?;
        bail!("QEMU failed ({status}): {}", io::read_to_string(&self.qemu_errors)?.trim_end())
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        // Both fail only if QEMU has already gone.
        let _ = self.qemu.kill();
        let _ = self.qemu.wait();
    }
}

/// On Linux, has the process of `command` killed when the calling thread ends.
pub fn die_with_this_thread(command: &mut Command) {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::set_parent_process_death_signal;
        use std::os::unix::process::CommandExt;
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::KILL))?)) };
    }
}

/// Reports what the guest writes, and starts to pass on what is typed when the kernel is ready for
/// it.
fn listen(
    mut from_guest: ChildStdout,
    report: &SyncSender<Event>,
    to_guest: ChildStdin,
    typed: Receiver<Vec<u8>>,
) {
    let mut held = Some((to_guest, typed));
    let mut decoder = Decoder::default();
    let mut buffer = [0; 4096];
    while let Ok(length @ 1..) = from_guest.read(&mut buffer) {
        for event in decoder.decode(&buffer[..length]) {
            if let Some((mut to_guest, typed)) = held.take_if(|_| event == Event::Ready) {
                thread::spawn(move || {
                    typed.iter().try_for_each(|bytes| to_guest.write_all(&bytes))
                });
            }
            if report.send(event).is_err() {
                return;
            }
        }
    }
    if let Some(event) = decoder.flush() {
        let _ = report.send(event);
    }
}
