# Source this. It defines debian_install PACKAGE..., which installs those of the packages
# that are missing. That takes root or sudo.

debian_apt() {
	local sudo=
	[ "$(id -u)" = 0 ] || sudo=sudo
	$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 "$@" >/dev/null
}

debian_install() {
	local package missing=()
	for package; do
		[ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
	done
	[ ${#missing[@]} = 0 ] || { debian_apt update && debian_apt install --no-install-recommends "${missing[@]}"; }
}
