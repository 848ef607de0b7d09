#!/bin/sh
# The guest's first process, on busybox. It makes a root from the host's /usr and hands over to systemd.
set -e
/bin/busybox --install -s /bin
for module in /*.ko; do insmod "$module"; done

mkdir /new
mount -t tmpfs -o mode=755 root /new
cd /new
mkdir usr share etc dev proc sys run tmp var root
for folder in bin sbin lib lib64; do ln -s usr/$folder $folder; done
ln -s ../run var/run
nine="trans=virtio,version=9p2000.L,msize=512000"
mount -t 9p -o "$nine,ro,cache=loose" usr usr
mount -t 9p -o "$nine" share share

# What "meson install" made. /usr is read-only, so its part goes in a file system of its own.
mount -t tmpfs -o mode=755 local usr/local
cp -R share/installed/usr/local/. usr/local
cp -R share/installed/etc/. etc
cp -R share/etc/. etc

# The guest's needs are few, and each of the usual boot services is slow under emulation.
units=etc/systemd/system
mkdir -p $units etc/systemd/system-generators
for unit in usr/lib/systemd/system/sysinit.target.wants/* systemd-remount-fs.service; do
    case ${unit##*/} in
    systemd-journald.service | systemd-sysusers.service) ;;
    *) ln -s /dev/null "$units/${unit##*/}" ;;
    esac
done
for generator in usr/lib/systemd/system-generators/*; do
    ln -s /dev/null "etc/systemd/system-generators/${generator##*/}"
done
cat >$units/agent.service <<'UNIT'
[Unit]
DefaultDependencies=no
Wants=sysinit.target dbus.socket dbus.service
After=sysinit.target dbus.service

[Service]
# Reads a number from the host, runs that script, and answers with its exit status.
ExecStart=/bin/sh -c 'stty raw -echo; echo ready; \
    while read -r n; do sh -e /share/$$n.sh </dev/null >/share/$$n.out 2>&1; echo $$?; done'
StandardInput=tty
TTYPath=/dev/ttyS1
UNIT
exec switch_root /new /usr/lib/systemd/systemd --unit=agent.service
