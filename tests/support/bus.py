"""The far end of a unix: bus. Frames are written as candump does: "351#3802E803E803C001"."""
import selectors
import socket
import struct
import threading
import time

from tests.support.wait import wait_for

FRAME = struct.Struct("=IB3x8s")
EXTENDED = 0x80000000

# 56.8 V, 100 A each way and 44.8 V; 67 % and 100 %; 48.97 V, -25.1 A and 24.7 degrees; no alarm.
BATTERY = ["351#3802E803E803C001", "355#43006400", "356#211305FFF700", "35A#AAAAAA02AAAAAA02"]
HIGH_VOLTAGE_ALARM = "35A#A6AAAA02AAAAAA02"


def pack_frame(text):
    identifier, data = text.split("#")
    flags = EXTENDED if len(identifier) > 3 else 0
    return FRAME.pack(int(identifier, 16) | flags, len(data) // 2, bytes.fromhex(data))


def unpack_frame(message):
    identifier, length, data = FRAME.unpack(message)
    name = f"{identifier & ~EXTENDED:08X}" if identifier & EXTENDED else f"{identifier:03X}"
    return f"{name}#{data[:length].hex().upper()}"


def module_frames(port, index, count, cells_mv, status=3):
    """One module behind a Battery Gateway, at 20 degrees. Port and index count from 0."""
    cells = b"".join(round(mv / 0.15258789).to_bytes(2, "big") for mv in cells_mv).ljust(24, b"\0").hex()
    voltage = round(sum(cells_mv) / 2.44148)
    return [f"600#{count:X}{index:X}{status:X}{port:X}{voltage:04X}00190000", f"601#{cells[:16]}",
            f"602#{cells[16:32]}", f"603#{cells[32:]}", "604#0514141414141414", "605#0000000000000000"]


class FakeBus:
    """`received` lists what the daemon sent. `on_frame`, if set, is called with each."""

    def __init__(self, path, period_s=0.1):
        self.path = path
        self.interface = f"unix:{path}"
        self.period_s = period_s
        self.received = []
        self.on_frame = None
        self.reading = True
        self.clients = []
        self._repeated = []
        self._thread = self._failure = None

    def start(self):
        self.path.unlink(missing_ok=True)
        self._listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._listener.bind(str(self.path))
        self._listener.listen()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def stop(self):
        if self._thread:
            self._stopping = True
            self._thread.join()
            self._thread = None
            for connection in [self._listener, *self.clients]:
                connection.close()
            self.clients = []
        if self._failure:
            raise self._failure

    def wait_connected(self):
        wait_for(lambda: self.clients, "the daemon to connect")

    def repeat(self, frames):
        """Sends these every period from now on; [] is silence. It may be a function that returns them."""
        self._repeated = frames

    def send(self, *frames):
        """Frames may be raw bytes too. Like a real bus, it drops what the daemon has no room for."""
        for client in list(self.clients):
            try:
                for frame in frames:
                    client.send(frame if isinstance(frame, bytes) else pack_frame(frame), socket.MSG_DONTWAIT)
            except OSError:
                pass

    def _receive(self, client):
        try:
            message = client.recv(FRAME.size)
        except OSError:
            message = b""
        if not message:
            self.clients.remove(client)
            client.close()
            return
        self.received.append(unpack_frame(message))
        if self.on_frame:
            self.on_frame(self.received[-1])

    def _run(self):
        """A dead thread is a silent bus, which some tests expect, so stop() passes its exception on."""
        try:
            self._serve()
        except Exception as failure:
            self._failure = failure

    def _serve(self):
        due = time.monotonic()
        while not self._stopping:
            with selectors.PollSelector() as selector:
                for connection in [self._listener, *(self.clients if self.reading else [])]:
                    selector.register(connection, selectors.EVENT_READ)
                ready = selector.select(max(0, due - time.monotonic()))
            for key, _ in ready:
                if key.fileobj is self._listener:
                    self.clients.append(self._listener.accept()[0])
                else:
                    self._receive(key.fileobj)
            if time.monotonic() >= due:
                due = time.monotonic() + self.period_s
                self.send(*(self._repeated() if callable(self._repeated) else self._repeated))
