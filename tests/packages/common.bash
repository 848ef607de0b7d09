# shellcheck shell=bash
# For the checks that scripts/test-packages runs inside its roots, where /work holds the repository and the results.
set -euo pipefail
export PATH=/usr/lib/ccache:$PATH CCACHE_DIR=/work/ccache CCACHE_BASEDIR=/work CCACHE_NOHASHDIR=1

ok() { echo "ok: $*"; }

fail() {
    tail -n 8 /tmp/*.log 2>/dev/null || true
    echo "failed: $*" >&2
    exit 1
}

# Usage: await WHAT COMMAND...
await() {
    local deadline=$((SECONDS + 180))
    until "${@:2}" >/tmp/await.log 2>&1; do
        [ $SECONDS -lt $deadline ] || fail "waited in vain for $1"
        sleep 0.5
    done
}

# Usage: prints PATTERN COMMAND...
prints() {
    local output
    output=$("${@:2}") || return
    echo "$output"
    grep -Eq -- "$1" <<<"$output"
}

# Usage: clone FOLDER    Makes a fresh checkout, and goes there.
clone() {
    rm -rf "$1"
    git clone -q file:///work/packgate.git "$1"
    cd "$1"
}

# Usage: without_warnings COMMAND...    The package's build lets them pass, but "meson setup" on a Pi would not.
without_warnings() {
    "$@" 2>&1 | tee /tmp/build.out
    ! grep -E 'warning: .*\[-W' /tmp/build.out || fail "the compiler warns"
}

# 12 cells at 3.85 V, which the checks below expect as 46.2 V.
pack_ini() {
    cat <<INI
[pack.main]
interface = unix:/run/can
[settings.main]
modules = tesla
module_count = 2
cells_in_series = 12
capacity_ah = 232
chemistry = nca
mode = ess
current_sensor = cab300
[sim]
cell_mv = 3850
[dbus]
bus = system
[web]
listen = 127.0.0.1:8080
INI
}

# Usage: start_pack SIMULATOR
start_pack() {
    pack_ini >/tmp/sim.ini
    "$1" -c /tmp/sim.ini --listen /run/can --trace off >/tmp/sim.log 2>&1 &
    await "the simulator" chmod 666 /run/can
}

# Usage: start_broker CONFIGURATION_LINE...
start_broker() {
    printf '%s\n' 'user root' 'allow_anonymous true' "$@" >/tmp/mosquitto.conf
    mosquitto -c /tmp/mosquitto.conf >/tmp/broker.log 2>&1 &
}

start_system_bus() {
    mkdir -p /run/dbus
    dbus-daemon --system --nofork --nopidfile --nosyslog >/tmp/dbus.log 2>&1 &
    await "the system bus" test -S /run/dbus/system_bus_socket
}

# The main job: the simulated pack is on MQTT, on D-Bus and on the status page.
check_published() {
    await "the pack on MQTT" prints '"online":true,"voltage_v":46\.[12]' \
        mosquitto_sub -h 127.0.0.1 -t packgate/main/state -R -C 1 -W 15
    await "the pack on D-Bus" prints 'double 46\.[12]' dbus-send --system --print-reply \
        --dest=com.victronenergy.battery.packgate_main /Dc/0/Voltage com.victronenergy.BusItem.GetValue
    await "the pack's metrics" prints '^packgate_voltage_volts\{pack="main"\} 46\.[12]' \
        curl -fsS http://127.0.0.1:8080/metrics
    await "the status page" prints '<html' curl -fsS --compressed http://127.0.0.1:8080/
}

# Usage: start_as_unit UNIT_FILE    No systemd runs in these roots, so this takes the unit's user and command.
start_as_unit() {
    local user
    user=$(sed -n 's/^User=//p' "$1")
    install -d -o "$user" -g "$user" "/var/lib/$(sed -n 's/^StateDirectory=//p' "$1")"
    (cd / && exec setpriv --reuid "$user" --regid "$user" --init-groups "$(sed -n 's/^ExecStart=//p' "$1")") \
        >/tmp/daemon.log 2>&1 &
}

# Usage: check_files PREFIX
check_files() {
    local file
    for file in man/man8/packgated.8 man/man1/packgatectl.1 man/man5/packgate.ini.5 packgate/packgate.dbc \
        bash-completion/completions/packgatectl packgate/firmware/packgate-{simpbms-v2,teslabmsbl,nucleo-f446}.hex; do
        [ -s "$1/share/$file" ] || [ -s "$1/share/$file.gz" ] || fail "$1/share/$file is missing"
    done
    for file in "$1"/share/doc/packgate/examples/*.ini; do
        packgated -c "$file" --check-config >/dev/null || fail "$file is not accepted"
    done
    ok "manuals, completion, firmware images and examples are installed"
}
