//! `qemu-run.sh` itself, as a user runs it.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    os::unix::fs::{PermissionsExt, symlink},
    path::Path,
    process::{Child, Command, Stdio},
    thread,
};
use syncclock_boot::root;
use syncclock_tests::{Output, TIME_LIMIT, assert_contains, compile, times};

/// Starts a command at the top of the checkout, with a time limit and pipes.
fn start(program: &str, arguments: &[&str]) -> Child {
    let mut command = Command::new("timeout");
    command
        .arg((4 * TIME_LIMIT).as_secs().to_string())
        .arg(program)
        .args(arguments)
        .current_dir(root());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[track_caller]
fn launch(arguments: &[&str], input: &str, status: u8) -> Output {
    let mut launcher = start("./qemu-run.sh", arguments);
    let (mut stdin, input) = (launcher.stdin.take().unwrap(), input.to_owned());
    thread::spawn(move || stdin.write_all(input.as_bytes()));
    let output = launcher.wait_with_output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status.into()), "the launcher wrote:\n{stderr}{stdout}");
    Output { stdout, stderr, status: Some(status) }
}

/// Reads lines until one contains `wanted`.
#[track_caller]
fn wait_for(lines: &mut impl Iterator<Item = std::io::Result<String>>, wanted: &str) {
    let mut seen = String::new();
    let found =
        lines.map_while(Result::ok).inspect(|line| seen += line).any(|line| line.contains(wanted));
    assert!(found, "expected {wanted:?} in:\n{seen}");
}

#[test]
fn piped_commands_print_their_results_and_nothing_else() {
    let options = ["--virtual-time", "--rtc", "2016-12-31T23:59:50", "--counter", "hpet"];
    let stdout = launch(&options, "sleep 5\ntime", 0).stdout;
    assert!(stdout.starts_with("UTC    2016-12-31T23:59:5"), "{stdout}");
    assert!(!stdout.contains(['\r', '>', '\x1b']), "{stdout:?}");
}

#[test]
fn the_machine_and_the_tick_can_be_chosen() {
    for (options, why) in [
        (&["--machine", "q35,pit=off"][..], "since no PIT counts"),
        (&["--tickless"], "--tickless"),
    ] {
        assert_contains(&launch(&[&["--virtual-time"], options].concat(), "time", 0).stderr, why);
    }
    assert_contains(&launch(&["--machine", "pdp11"], "", 1).stderr, "unsupported machine type");
}

#[test]
fn a_failed_command_fails_the_run_and_the_rest_still_run() {
    let output = launch(&["--virtual-time"], "time\nfrobnicate\ntime\n", 1);
    assert_contains(&output.stderr, "line 2");
    assert_eq!(times(&output.stdout).len(), 2);
}

#[test]
fn exec_gives_the_programs_output_alone_and_its_status() {
    let program = tempfile::NamedTempFile::new().unwrap();
    fs::write(&program, compile("programs/echo.c", &["-static"])).unwrap();
    let output = launch(
        &["--exec", program.path().to_str().unwrap(), "3", "--uefi", "--", "-h"],
        "time\n",
        3,
    );
    assert_eq!(output.stdout, "[3]\n[--uefi]\n[--]\n[-h]\n");
}

#[test]
fn a_wrong_option_is_explained_before_anything_boots() {
    assert_contains(&launch(&["--counter", "acpi"], "", 2).stderr, "pit, tsc, hpet");
    assert_contains(&launch(&["--rtc", "2023-02-29T00:00:00"], "", 2).stderr, "--rtc");
    assert_contains(&launch(&["--rtc", "2016-12-31T23:59:60"], "", 2).stderr, "0 to 59");
    assert_contains(&launch(&["--rtc", "2400-03-01T00:00:00"], "", 2).stderr, "after 2261");
    assert_contains(
        &launch(&["--config", "no-such-file"], "", 1).stderr,
        "cannot read no-such-file",
    );
    assert_contains(&launch(&["--exec", "/dev/zero"], "", 1).stderr, "limit of 64 MiB");
}

#[test]
fn a_bad_configuration_file_is_refused_with_its_line_before_anything_boots() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "tz JST-9\r\n\r\nadjust -1 over 1\r\n").unwrap();
    let path = file.path().to_str().unwrap();
    for arguments in [&["--config", path][..], &["image", "--config", path]] {
        let output = launch(arguments, "time", 1);
        assert_contains(&output.stderr, &format!("{path}: line 3: that would stop or reverse"));
        assert_eq!(output.stdout, "");
    }
}

#[test]
fn the_hosts_zones_reach_the_kernel_and_rtc_takes_what_the_hosts_date_prints() {
    let launcher = ["TZ=Europe/Paris", "./qemu-run.sh", "--virtual-time", "--rtc"];
    let mut launcher = start("env", &[&launcher[..], &["Mon Dec 21 14:00:00 CET 2020"]].concat());
    launcher.stdin.take().unwrap().write_all(b"tz Asia/Kolkata\ndate\n").unwrap();
    let stdout = launcher.wait_with_output().unwrap().stdout;
    assert_contains(&String::from_utf8_lossy(&stdout), "Mon Dec 21 18:30:0");
    assert_contains(
        &launch(&["--rtc", "21.12.2026 14:00 XYZT"], "", 2).stderr,
        "`XYZT` is neither",
    );
}

#[test]
fn the_cargo_aliases_are_the_script() {
    let help = |program, arguments: &[&str]| {
        let output = start(program, arguments).wait_with_output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    };
    assert_eq!(help("cargo", &["boot", "--help"]), help("./qemu-run.sh", &["--help"]));
    assert_eq!(help("cargo", &["qemu-test", "-h"]), help("./qemu-run.sh", &["test", "-h"]));
    // To run `sim` would be to build the simulator optimized, for a minute.
    let aliases = String::from_utf8(help("cargo", &["--list"])).unwrap();
    assert_contains(&aliases, "alias: run --quiet --package syncclock-boot -- sim");
}

/// What `program` prints on a machine that has only the shell's tools, and an `apt-get` that
/// answers a simulation with `plan` and otherwise says how it was called. With an
/// `answer`, it runs at a terminal where that is typed.
fn with_mock_apt(program: &str, plan: &str, answer: Option<&str>) -> String {
    let bin = tempfile::tempdir().unwrap();
    let apt = format!(
        "case $* in *--simulate*) echo '{plan}' ;; *) echo \"apt-get $*\"; [ $1 = update ] ;; esac"
    );
    for (name, script) in [("apt-get", apt.as_str()), ("sudo", "exec \"$@\"")] {
        fs::write(bin.path().join(name), format!("#!/bin/sh\n{script}\n")).unwrap();
        fs::set_permissions(bin.path().join(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
    for tool in ["dirname", "env", "id", "sed", "tr"] {
        let places = ["/usr/bin", "/bin"].map(|directory| Path::new(directory).join(tool));
        symlink(places.iter().find(|it| it.exists()).unwrap(), bin.path().join(tool)).unwrap();
    }
    let line = format!("PATH={} ./{program} 2>&1", bin.path().display());
    let mut shell = match answer {
        Some(_) => start("script", &["--quiet", "--command", &line, "/dev/null"]),
        None => start("sh", &["-c", &line]),
    };
    // The pipe stays open, or `script` would end the input before the answer is read.
    let mut keys = shell.stdin.take().unwrap();
    keys.write_all(answer.unwrap_or_default().as_bytes()).unwrap();
    String::from_utf8(shell.wait_with_output().unwrap().stdout).unwrap()
}

#[test]
fn set_up_names_what_apt_will_remove_before_it_does() {
    launch(&["--help"], "", 0);
    for program in ["qemu-run.sh", "target/debug/qemu-run"] {
        let plan = "Remv qemu-utils [10.0]\nRemv other [1]\nInst new (7.2)";
        for (answer, installs) in [("\n", false), ("yes\n", true)] {
            let said = with_mock_apt(program, plan, Some(answer));
            assert_contains(&said, "Remove them? [y/N]");
            assert_eq!(said.contains("apt-get install -y"), installs, "{said}");
        }
        let said = with_mock_apt(program, plan, None);
        let (before, _) = said.split_once("apt-get install -y").expect(&said);
        assert_contains(
            before,
            "REMOVE these installed packages, which conflict with it: qemu-utils other\n",
        );

        let said = with_mock_apt(program, "Inst new (7.2)", None);
        assert!(said.contains("apt-get install -y") && !said.contains("REMOVE"), "{said}");
    }
}

#[test]
fn a_system_without_apt_is_told_what_to_install() {
    assert_contains(&launch(&["--help"], "", 0).stdout, "--virtual-time");
    let output = Command::new(root().join("target/debug/qemu-run"))
        .env("PATH", "/nowhere")
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        "install it (on Debian 12: qemu-system-x86)",
    );
}

#[test]
fn at_a_terminal_there_is_a_prompt_and_either_way_out_restores_it() {
    let session = "before=$(stty -g); ./qemu-run.sh; echo status $?; test $before = $(stty -g) && echo restored";
    for (way_out, status) in [(b"\x04", "status 0"), (b"\x1c", "status 1")] {
        let mut terminal = start("script", &["--quiet", "--command", session, "/dev/null"]);
        let mut keys = terminal.stdin.take().unwrap();
        let mut screen = BufReader::new(terminal.stdout.take().unwrap()).lines();
        wait_for(&mut screen, "help");
        keys.write_all(b"time\r").unwrap();
        wait_for(&mut screen, "> time");
        wait_for(&mut screen, "UTC    ");
        keys.write_all(way_out).unwrap();
        wait_for(&mut screen, status);
        wait_for(&mut screen, "restored");
        terminal.wait().unwrap();
    }
}

#[test]
fn an_image_boots_with_its_settings_under_the_documented_command() {
    let scratch = tempfile::tempdir().unwrap();
    let [config, image] =
        ["config", "disk.img"].map(|name| scratch.path().join(name).display().to_string());
    fs::write(&config, "tz Asia/Tokyo\nleap table on\n").unwrap();
    assert_eq!(
        launch(&["image", "--tickless", "--config", &config, "-o", &image], "", 0)
            .stdout
            .trim_end(),
        image
    );

    let manual = fs::read_to_string(root().join("docs/running.md")).unwrap();
    let command = manual.lines().find(|line| line.starts_with("qemu-system-x86_64")).unwrap();
    let command = command.replace("target/syncclock-bios.img", &image)
        + " -device isa-debug-exit,iobase=0xf4";
    let mut qemu = start("sh", &["-c", &format!("exec {command}")]);
    let (mut keys, mut screen) =
        (qemu.stdin.take().unwrap(), BufReader::new(qemu.stdout.take().unwrap()).lines());
    wait_for(&mut screen, "--tickless");
    wait_for(&mut screen, "help");
    keys.write_all(b"time\rexit\r").unwrap();
    wait_for(&mut screen, "+09:00 JST");
    assert_eq!(qemu.wait().unwrap().code(), Some(33));
}

#[test]
fn a_key_file_is_checked_before_booting_and_its_keys_are_never_shown() {
    const SECRET: &str = "5F1C9A30D2E84B7706AD3C58E19B24F0";
    let directory = tempfile::tempdir().unwrap();
    let write = |name: &str, contents: String| {
        let path = directory.path().join(name);
        fs::write(&path, contents).unwrap();
        path.to_str().unwrap().to_owned()
    };
    let good = write("good", format!("1 tulip\n5 AES128 HEX:{SECRET}\n6 AES256 {SECRET}\n"));
    let bad = write("bad", format!("# Keys\n5 AES256 HEX:{SECRET}\n"));
    let server = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap().to_string();
    let own_key = format!("Time Source = 10.0.2.2:{} key 6\n", server.local_addr().unwrap().port());
    let config = write("config", own_key);
    for (options, status, wanted) in [
        (&["--ntp-keys", &bad][..], 1, "line 2: an AES128 key has 16 bytes"),
        (&["--ntp-keys", &good, "--ntp-key", "1"], 1, "the IDs are {5, 6}"),
        (&["--config", &config], 1, "no AES key with the ID 6 is loaded"),
        (&["--config", &good], 1, "line 1: unknown command"),
        (&["--ntp-keys", &good, "--config", &config], 0, ", key 6"),
    ] {
        let output =
            launch(&[&["--ntp", &address], options].concat(), "status\ntimesync\nKey =\n", status);
        let shown = output.stdout + &output.stderr;
        assert_contains(&shown, wanted);
        assert!(!shown.contains(&SECRET[..8]), "{shown}");
        assert!(status != 0 || syncclock_tests::field(&shown, "Key") == "5", "{shown}");
    }
}
