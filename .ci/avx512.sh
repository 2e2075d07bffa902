#!/usr/bin/env bash
# Runs the kernel tests on the AVX-512 routines: on this processor if it has the set, and
# otherwise on a Skylake-X that Bochs emulates, under a Debian kernel with no network.
# Usage: .ci/avx512.sh [PATTERN], where PATTERN chooses tests as for go test -run.
set -euo pipefail
cd "$(dirname "$0")/.."
. .ci/debian.sh

pattern=${1:-}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/root/dev" "$work/root/tmp"
CGO_ENABLED=0 go test -c -ldflags='-s -w' -o "$work/root/kernels.test" ./kernels
tests=$work/root/kernels.test

# fetch_guest unpacks a kernel and a shell for the guest, once. It installs neither here.
fetch_guest() {
	guest=${XDG_CACHE_HOME:-$HOME/.cache}/stickbreak/guest
	[ -s "$guest/vmlinuz" ] && return
	debian_apt update
	local kernel deb
	kernel=$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends: linux-image/ { print $2 }')
	(cd "$work" && apt-get -qq download "$kernel" busybox-static 2>&1 | sed /unsandboxed/d)
	for deb in "$work"/*.deb; do dpkg-deb -x "$deb" "$work/debs"; done
	mkdir -p "$guest"
	find "$work/debs" -type f -path '*/bin/busybox' -exec mv {} "$guest/busybox" \;
	mv "$work"/debs/boot/vmlinuz-* "$guest/vmlinuz"
}

# boot runs the tests that match $2 in a machine of their own, and writes $work/$1.log.
boot() (
	mkdir -p "$work/$1/cd"
	cd "$work/$1"
	cp -r ../root .
	cp "$guest/busybox" root
	cp "$guest/vmlinuz" /usr/lib/ISOLINUX/isolinux.bin /usr/lib/syslinux/modules/bios/ldlinux.c32 cd
	# stty waits for the serial port to drain.
	cat >root/init <<-EOF
		#!/busybox sh
		GOGC=400 /kernels.test -set avx512 -test.short -test.v -test.run '$2' -test.skip '/^none$|//^none$'
		/busybox stty sane
		/busybox reboot -f
	EOF
	chmod +x root/init
	(cd root && find . | cpio --quiet -o -H newc) >cd/initrd
	# The reboot is a triple fault, which ends the emulator. Linux saves the vector registers
	# with plain XSAVE. The other options shorten the boot.
	cat >cd/isolinux.cfg <<-EOF
		default vmlinuz initrd=initrd console=ttyS0,115200 loglevel=1 reboot=t panic=-1 clearcpuid=xsaves,xsavec \
		mitigations=off nokaslr acpi=off cryptomgr.notests init_on_alloc=0 lsm=capability tsc=reliable
	EOF
	xorriso -as mkisofs -quiet -o cd.iso -b isolinux.bin -no-emul-boot -boot-load-size 4 -boot-info-table cd 2>/dev/null
	cat >bochsrc <<-EOF
		cpu: model=corei7_skylake_x, ips=50000000, reset_on_triple_fault=0
		memory: guest=512, host=512
		clock: sync=none
		display_library: term
		vga: update_freq=1
		sound: driver=dummy
		speaker: enabled=0
		ata0-master: type=cdrom, path=cd.iso, status=inserted
		boot: cdrom
		com1: enabled=1, mode=file, dev=serial
		log: bochs.log
		panic: action=fatal
	EOF
	echo continue >debugger
	touch serial
	TERM=vt100 timeout --foreground -s KILL 900 bochs -q -f bochsrc -rc debugger </dev/null >bochs.out 2>&1 || true
	tr -d '\r' <serial >"../$1.log"
	grep -q '^avx512: ' "../$1.log" || { echo "The tests did not finish. The emulator said:" && tail bochs.out bochs.log; } >>"../$1.log"
)

fail() {
	cat "$work"/*.log | grep -Ev '^=== |--- (SKIP|PASS)|lacks (avx2|neon)' >&2 || true
	echo "$0: $1" >&2
	exit 1
}

if "$tests" -set avx512 -test.run '^$' >/dev/null 2>&1; then
	how=natively machines=1
	"$tests" -set avx512 -test.v -test.run "$pattern" >"$work/0.log" 2>&1 || true
else
	how="under Bochs" machines=${STICKBREAK_EMULATORS:-$(($(nproc) < 8 ? $(nproc) : 8))}
	debian_install bochs bochs-term bochsbios vgabios isolinux syslinux-common xorriso cpio
	fetch_guest
	# The tests to emulate are those that skip avx512 here. They are dealt out in turn.
	mapfile -t names < <("$tests" -test.short -test.v -test.run "$pattern" |
		sed -nE 's,^ *--- SKIP: (\w+)/.*avx512.*,\1,p' | uniq)
	[ ${#names[@]} != 0 ] || fail "no test of avx512 matches '$pattern'"
	machines=$((machines < ${#names[@]} ? machines : ${#names[@]}))
	for ((m = 0; m < machines; m++)); do
		boot $m "^($(printf '%s\n' "${names[@]}" | sed -n "$((m + 1))~${machines}p" | paste -sd '|'))\$" &
	done
	wait
fi

for ((m = 0; m < machines; m++)); do
	grep -qx PASS "$work/$m.log" || fail "the tests failed $how"
	grep -q '^ *--- PASS: .*avx512' "$work/$m.log" || fail "no test of avx512 ran"
done
if grep -h '^ *--- SKIP: .*avx512' "$work"/*.log >&2; then fail "those tests were skipped"; fi
missed=$(sed -nE 's/^avx512: .*not called: \[([^]]*)\].*/\1/p' "$work"/*.log | xargs -rn1 | sort | uniq -c | awk -v all="$machines" '$1 == all { print $2 }')
grep -h '^--- ' "$work"/*.log
[ -z "$missed" ] || [ -n "$pattern" ] || fail "no test calls ${missed//$'\n'/, }"
echo "ok: avx512 ran $how"
