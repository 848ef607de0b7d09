# shellcheck shell=sh disable=SC2034 # install and uninstall use these
# PACKGATE_ROOT puts every path under another folder, to prepare an image or for a test.
root=${PACKGATE_ROOT:-}
app=$root/data/apps/packgate
config_dir=$root/data/etc/packgate
state_dir=$root/data/var/lib/packgate
service=$root/service/packgate
rc_local=$root/data/rc.local
boot_line='[ ! -x /data/apps/packgate/boot ] || /data/apps/packgate/boot'

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# Usage: rewrite FILE COMMAND...    Filters FILE through COMMAND. Other add-ons need it whole after a power cut.
rewrite() {
    target=$(readlink -f "$1")
    shift
    cp -p "$target" "$target.packgate"
    "$@" <"$target" >"$target.packgate"
    sync
    mv "$target.packgate" "$target"
}
