#!/bin/sh
# Finds a cargo that can build the launcher in boot/, which does everything else. Try --help.
set -eu
root=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)

has_cargo() {
    minor=$(cd "$root" && cargo --version | cut -d. -f2) && [ "${minor:-0}" -ge 95 ]
} 2>/dev/null

# Names the installed packages that installing these would remove. At a terminal it asks first.
agree_to_removals() {
    removed=$(apt-get install --simulate --no-install-recommends "$@" | sed -n 's/^Remv \([^ ]*\).*/ \1/p' | tr -d '\n')
    [ -n "$removed" ] || return 0
    echo "That will REMOVE these installed packages, which conflict with it:$removed"
    [ -t 0 ] && [ -t 2 ] || return 0
    printf 'Remove them? [y/N] '
    read -r answer && case $answer in [yY]*) ;; *) false ;; esac
}

install() {
    echo "Installing $* with apt-get (about a minute)." >&2
    [ "$(id -u)" -eq 0 ] && sudo= || sudo=sudo
    command -v apt-get >/dev/null && $sudo apt-get update -qq </dev/null && agree_to_removals "$@" &&
        $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "$@" </dev/null && return
    echo "error: install a C compiler and Rust 1.95 or later (Debian packages: $*; or use rustup), then run this again" >&2
    exit 1
} >&2

command -v cc >/dev/null || install gcc libc6-dev
if ! has_cargo; then
    PATH=/usr/bin:$PATH
    has_cargo || install ca-certificates cargo-web rustc-web
fi

launcher=$root/target/debug/qemu-run
[ -x "$launcher" ] && quiet=true || quiet=false
(cd "$root" && CARGO_TERM_QUIET=$quiet cargo build --package syncclock-boot --target-dir target) </dev/null >&2
exec "$launcher" "$@"
