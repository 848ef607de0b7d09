"""Debian's own kernel, which has SocketCAN, unpacked into the user's cache and never installed."""
import fcntl
import lzma
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "packgate"
MODULES = ["virtio_pci", "9pnet_virtio", "9p", "vcan", "can_raw", "kvaser_pci"]
MODULE_FOLDERS = ["net/can", "net/9p", "drivers/net/can", "drivers/virtio", "fs/9p", "fs/netfs", "fs/fscache"]
XZ_MAGIC = b"\xfd7zXZ\x00"


def _output(*command, **options):
    environment = {**os.environ, "LC_ALL": "C", "PATH": os.environ["PATH"] + ":/usr/sbin"}
    result = subprocess.run(command, capture_output=True, text=True, env=environment, **options)
    if result.returncode != 0:
        raise RuntimeError(f"{command}: {result.stderr}")
    return result.stdout


def _download(folder):
    package = re.search(r"Depends: (linux-image-\S+)", _output("apt-cache", "depends", "linux-image-amd64"))
    if not package:
        raise RuntimeError("apt knows no linux-image-amd64; run apt-get update")
    _output("apt-get", "download", package[1], cwd=folder)
    return next(folder.glob("*.deb"))


def _unpack(folder):
    try:
        package = _download(folder)
    except RuntimeError:
        if os.geteuid() != 0:
            raise
        _output("apt-get", "update")
        package = _download(folder)
    wanted = ["./boot/vmlinuz-*", "*/modules.order", "*/modules.builtin"]
    wanted += [f"*/kernel/{name}/*" for name in MODULE_FOLDERS]
    archive = subprocess.Popen(["dpkg-deb", "--fsys-tarfile", package], stdout=subprocess.PIPE)
    # Not every release has every folder. What matters shows when the modules are resolved.
    subprocess.run(["tar", "-x", "-C", folder, "--wildcards", *wanted], stdin=archive.stdout,
                   stderr=subprocess.DEVNULL)
    archive.communicate()
    if not (folder / "lib").exists():
        (folder / "lib").symlink_to("usr/lib")


def _prepare(folder, result):
    _unpack(folder)
    image = next(folder.glob("boot/vmlinuz-*"))
    version = image.name.removeprefix("vmlinuz-")
    packed = image.read_bytes()
    # QEMU boots the bare ELF as well, which saves decompressing it under emulation.
    start = packed.find(XZ_MAGIC + b"\x00")
    kernel = lzma.LZMADecompressor().decompress(packed[start:]) if start > 0 else packed
    (result / "kernel").write_bytes(kernel)
    _output("depmod", "-b", folder, version)
    order = _output("modprobe", "-d", folder, "-S", version, "--show-depends", "-a", *MODULES)
    for number, name in enumerate(dict.fromkeys(re.findall(r"^insmod (\S+)", order, re.MULTILINE))):
        content = Path(name).read_bytes()
        module = lzma.decompress(content) if name.endswith(".xz") else content
        (result / f"{number:02}.ko").write_bytes(module)


def kernel_folder():
    """Holds `kernel`, and the modules as NN.ko in the order of loading."""
    ready = CACHE / ("kernel-" + "-".join(MODULES))
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not ready.exists():
            with tempfile.TemporaryDirectory(dir=CACHE) as name:
                result = Path(name) / "result"
                result.mkdir()
                _prepare(Path(name), result)
                shutil.move(result, ready)
    return ready
