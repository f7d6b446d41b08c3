//! The input as a key file, as a configuration file, and then line by line. Whatever is refused
//! prints and changes nothing.
#![no_main]

use syncclock::{Error, Instant, Timekeeper};
use syncclock_console::{Action, Devices, Failure, Machine, Network, Request, configure, execute};
use syncclock_fuzz::{Clock, START, state, wait};
use syncclock_timesync::Keys;

struct Desk(Clock, Devices, Network);

impl Machine for Desk {
    fn lock(&mut self, change: &mut dyn FnMut(&mut Timekeeper)) {
        self.0.lock(|clock| change(clock));
    }

    fn network(&mut self) -> &mut Network {
        &mut self.2
    }

    fn devices(&self) -> Devices {
        self.1
    }

    fn rtc_time(&self) -> Result<Instant, Error> {
        Ok(Instant::from_unix(START))
    }

    fn request(&mut self, request: Request) -> Result<(), Error> {
        if let Request::RtcScale(scale) = request {
            self.1.rtc_scale = scale;
        }
        Ok(())
    }
}

impl Desk {
    fn attempt<T>(
        &mut self,
        run: impl Fn(&mut Self, &mut String) -> Result<T, Failure>,
    ) -> Option<T> {
        let (before, mut out) = (state(&self.0), String::new());
        let result = run(self, &mut out);
        if let Err(failure) = &result {
            assert!(!failure.to_string().is_empty() && out.is_empty());
            assert_eq!(state(&self.0), before, "{failure}");
        }
        result.ok()
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut desk = Desk(syncclock_fuzz::clock(), Devices::default(), Network::new([0; 16]));
    let keys = Keys::parse(input).or_else(|_| Keys::parse(b"1 AES128 0123456789abcdef"));
    desk.2.timesync.set_keys(&keys.unwrap()).unwrap();
    desk.attempt(|desk, out| configure(input, desk, out));
    for line in input.split(|&byte| byte == b'\n').take(12) {
        if let Some(Action::Sleep(span)) = desk.attempt(|desk, out| execute(line, desk, out)) {
            wait(&desk.0, (span.as_micros() as u64).min(1 << 45));
        }
    }
    execute(b"status", &mut desk, &mut String::new()).unwrap();
});
