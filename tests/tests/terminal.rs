//! The console's input: piped lines, line editing, `sleep`, `watch` and `exit`.

use std::fmt::Write;
use syncclock_boot::Event;
use syncclock_tests::{
    Guest, assert_contains, exit_with, kernel, real_time_kernel, seconds_between, succeed, times,
};

#[test]
fn no_piped_line_is_lost_while_the_kernel_is_busy() {
    // The sleep lets the input fill every buffer on its way. Each error names its line.
    let lines = 3000;
    let guest = real_time_kernel().start().unwrap();
    guest.input().send("sleep 1\n".to_owned() + &"sleep  soon\n".repeat(lines) + "time");
    let output = guest.finish().unwrap();
    let errors = output
        .stderr
        .lines()
        .filter_map(|line| line.strip_prefix("error: line ")?.split_once(": "));
    let (numbers, mut causes): (Vec<_>, Vec<_>) =
        errors.map(|(n, cause)| (n.parse::<usize>().unwrap(), cause)).unzip();
    causes.dedup();
    assert_eq!((numbers, causes.len()), (Vec::from_iter(2..lines + 2), 1));
    assert_eq!((times(&output.stdout).len(), output.status), (1, Some(1)));
}

#[test]
fn piped_lines_may_end_in_any_way_and_hold_any_byte() {
    let mut script = "time\r\n\r\ntime\rtime\n# ".to_owned();
    (0..128)
        .filter(|byte| !b"\r\n\x1a".contains(byte))
        .for_each(|byte| write!(script, "{}Z", char::from(byte)).unwrap());
    assert_eq!(times(&kernel().script(script + "\ntime").run().unwrap().stdout).len(), 4);
}

#[test]
fn a_line_past_the_limit_is_refused_and_not_cut_short() {
    let output = exit_with(1, kernel().script(format!("{:1024}\n{:1025}\ntime\n", "time", "time")));
    assert_contains(&output.stderr, "line 2: the line is longer than the limit of 1024 bytes");
    assert_eq!(times(&output.stdout).len(), 2);

    let output = exit_with(0, kernel().terminal().script(format!("{:1025}\r", "time")));
    assert_contains(&output.stderr, "limit of 1024 bytes");
    assert_eq!(times(&output.stdout), []);
}

#[test]
fn exit_ends_the_run_and_hides_no_failure() {
    assert_eq!(times(&succeed(kernel().script("time\nexit\ntime\n"))).len(), 1);
    exit_with(1, kernel().script("frobnicate\nexit\n"));
}

#[test]
fn sleep_takes_fractions_and_does_not_wait_for_a_tick() {
    let times = times(&succeed(kernel().script("sleep 3\ntime\nsleep 0.0105\ntime\n")));
    let slept = seconds_between(times[0], times[1]);
    assert!((0.0105..0.0107).contains(&slept), "{slept}");
}

#[test]
fn a_piped_watch_leaves_the_next_command_whole() {
    let stdout = succeed(kernel().rtc("2030-01-01T00:00:00").script("watch\ntime\nwatch"));
    assert!(stdout.lines().next().unwrap().contains("2030-01-01"), "{stdout}");
    assert_eq!(
        times(&stdout).iter().filter(|time| time.date() == (2030, 1, 1)).count(),
        1,
        "{stdout}"
    );
}

/// The rows that a VT100 would show after `output`.
fn screen(output: &str) -> Vec<String> {
    let draw = |line: &str| {
        let (mut row, mut cursor) = (Vec::new(), 0);
        for character in line.replace("\x1b[K", "\0").chars() {
            match character {
                '\0' => row.truncate(cursor),
                '\r' => cursor = 0,
                '\x08' => cursor -= 1,
                _ => {
                    row.splice(cursor..row.len().min(cursor + 1), [character]);
                    cursor += 1;
                }
            }
        }
        String::from_iter(row)
    };
    output.lines().map(draw).collect()
}

#[test]
fn editing_changes_both_the_screen_and_the_command() {
    let ways_to_type_time = [
        "tixé\x7f\x08me",
        "tme\x1b[D\x1b[Di",
        "im\x01t\x05e",
        "xtim\x1b[H\x1b[3~\x1bOFe",
        "sleep 5\x15time",
        "tim now  \x17\x7fe",
        "timeout\x02\x02\x02\x0b",
        "sleep 9\x1b[A",
        "\x1b[A\x1b[A\x1b[Btime\x1b[15~",
    ];
    let stdout = succeed(kernel().terminal().script(ways_to_type_time.join("\r") + "\r\x04time\r"));
    let prompts =
        screen(&stdout).into_iter().filter(|row| row.starts_with('>')).collect::<Vec<_>>();
    assert_eq!(prompts, [vec!["> time"; ways_to_type_time.len()], vec!["> "]].concat());
    assert_eq!(times(&stdout).len(), ways_to_type_time.len());
}

/// Reads the guest's standard output until `enough` holds of it.
fn read_until(guest: &mut Guest, enough: impl Fn(&str) -> bool) -> String {
    let mut output = String::new();
    while !enough(&output) {
        match guest.event().unwrap() {
            Event::Stdout(bytes) => output += &String::from_utf8_lossy(&bytes),
            Event::Exit(status) => panic!("the guest ended with {status} after:\n{output}"),
            _ => {}
        }
    }
    output
}

#[test]
fn watch_redraws_one_line_until_a_key_and_ctrl_c_ends_a_sleep() {
    let mut guest = real_time_kernel().terminal().typeahead("watch\r").start().unwrap();
    let watched = read_until(&mut guest, |output| output.matches("\x1b[K").count() >= 3);
    let frames: Vec<_> = watched.lines().last().unwrap().split_terminator("\x1b[K").collect();
    assert_ne!(frames[0], frames[1]);

    guest.input().send("\x1b[Asleep 100000\r");
    read_until(&mut guest, |output| output.contains("> sleep 100000\r\n"));
    guest.input().send("\x03frob\x03time\r");
    let output = guest.finish().unwrap();
    assert_eq!(
        (times(&output.stdout).len(), output.stderr.as_str(), output.status),
        (1, "", Some(0))
    );
}
