#!/usr/bin/env bash
# Runs the kernel tests on the AVX-512 routines: on this processor if it has the set, and
# otherwise on a Skylake-X that Bochs emulates, under a Debian kernel with no network.
# Usage: .ci/avx512.sh [PATTERN], where PATTERN chooses tests as for go test -run.
set -euo pipefail
cd "$(dirname "$0")/.."
. .ci/debian.sh

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/root/dev" "$work/root/tmp" "$work/cd"
CGO_ENABLED=0 go test -c -ldflags=-w -o "$work/root/kernels.test" ./kernels
tests=(-test.v -test.run "${1:-}" -test.skip '/^none$|//^none$' -set avx512)

native() { "$work/root/kernels.test" "${tests[@]}" >"$work/log" 2>&1; }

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

emulated() {
	debian_install bochs bochs-term bochsbios vgabios isolinux syslinux-common xorriso cpio
	fetch_guest
	cp "$guest/busybox" "$work/root"
	cp "$guest/vmlinuz" /usr/lib/ISOLINUX/isolinux.bin /usr/lib/syslinux/modules/bios/ldlinux.c32 "$work/cd"
	cd "$work"
	cat >root/init <<-EOF
		#!/busybox sh
		GOGC=400 /kernels.test -test.short ${tests[*]@Q}
		echo "guest status \$?"
		/busybox sleep 1
		/busybox reboot -f
	EOF
	chmod +x root/init
	(cd root && find . | cpio --quiet -o -H newc) >cd/initrd
	# Bochs misreports the size of the compacted XSAVE area, on which Linux turns AVX off:
	# hence clearcpuid. The reboot is a triple fault, which ends the emulator.
	cat >cd/isolinux.cfg <<-EOF
		default vmlinuz initrd=initrd console=ttyS0,115200 quiet clearcpuid=xsaves,xsavec reboot=t panic=-1 \
		mitigations=off nokaslr acpi=off pci=off cryptomgr.notests init_on_alloc=0 lsm=capability tsc=reliable
	EOF
	xorriso -as mkisofs -quiet -o cd.iso -b isolinux.bin -no-emul-boot -boot-load-size 4 -boot-info-table cd 2>/dev/null
	cat >bochsrc <<-EOF
		cpu: model=corei7_skylake_x, ips=200000000, reset_on_triple_fault=0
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
	TERM=vt100 timeout --foreground -s KILL "${STICKBREAK_EMULATOR_SECONDS:-600}" \
		bochs -q -f bochsrc -rc debugger </dev/null >bochs.out 2>&1 || true
	tr -d '\r' <serial >log
	grep -q '^guest status' log || { echo "The guest did not finish. The emulator said:" && tail bochs.out bochs.log; } >>log
	grep -qx 'guest status 0' log
}

how=emulated
if "$work/root/kernels.test" -test.run '^$' -set avx512 >/dev/null 2>&1; then how=native; fi
if ! $how || ! grep -q '^ *--- PASS: .*/avx512' "$work/log"; then
	grep -v '^=== ' "$work/log" >&2
	echo "$0: the $how tests of avx512 failed, or none ran" >&2
	exit 1
fi
grep -E '^(--- |avx512: )' "$work/log"
echo "ok: avx512, $how"
