"""A private mosquitto on the loopback address, and subscribers to it."""
import getpass
import json
import shutil
import socket
import subprocess
import threading

import paho.mqtt.client as mqtt

from tests.support.process import Process
from tests.support.wait import DEADLINE_S, free_port, includes, wait_for


class Subscriber:
    """`messages` lists (topic, payload) in order of arrival. It subscribes again after a lost connection."""

    def __init__(self, port, topic="#"):
        self.messages = []
        subscribed = threading.Event()
        self.client = mqtt.Client()
        self.client.reconnect_delay_set(1, 1)
        self.client.on_connect = lambda client, *_: client.subscribe(topic)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _, __, got: self.messages.append((got.topic, got.payload.decode()))
        self.client.connect("127.0.0.1", port, keepalive=600)
        self.client.loop_start()
        assert subscribed.wait(DEADLINE_S)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def payloads(self, topic):
        return [payload for name, payload in list(self.messages) if name == topic]

    def latest(self, leaf, pack="main"):
        """Of packgate/PACK/LEAF, parsed if it is JSON. None before the first."""
        payloads = self.payloads(f"packgate/{pack}/{leaf}")
        if not payloads:
            return None
        return json.loads(payloads[-1]) if payloads[-1].startswith(("{", "[")) else payloads[-1]

    def wait(self, leaf, condition, pack="main"):
        """Waits until the latest payload meets the condition, or equals it, and returns that payload."""
        def met():
            value = self.latest(leaf, pack)
            if value is not None and (condition(value) if callable(condition) else value == condition):
                return [value]
        return wait_for(met, lambda: f"{pack}/{leaf}, which is {self.latest(leaf, pack)}")[0]

    def wait_state(self, pack="main", **expected):
        return self.wait("state", lambda state: includes(state, expected), pack)


class Broker(Process):
    """`port` is open to all. `guarded_port` has the password and TLS that start() was given."""

    def __init__(self, folder):
        super().__init__(folder / "mosquitto.log")
        self.folder = folder
        self.port = free_port()
        self.guarded_port = free_port()
        self._subscribers = []

    @property
    def section(self):
        return f"[mqtt]\nhost = 127.0.0.1\nport = {self.port}\n"

    def _guarded_listener(self, login, tls):
        lines = [f"listener {self.guarded_port} 127.0.0.1", f"allow_anonymous {str(not login).lower()}"]
        if login:
            subprocess.run(["mosquitto_passwd", "-c", "-b", self.folder / "passwords", *login], check=True)
            lines.append(f"password_file {self.folder / 'passwords'}")
        return lines + [f"{key} {value}" for key, value in (tls or {}).items()]

    def _listening(self):
        assert self.running, self.log
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def start(self, login=None, tls=None):
        """`login` is (user, password); `tls` maps mosquitto's options, such as certfile, to values."""
        lines = [f"user {getpass.getuser()}", "per_listener_settings true", "set_tcp_nodelay true"]
        lines += self._guarded_listener(login, tls) if login or tls else []
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        self.spawn([shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", self.folder / "mosquitto.conf"])
        wait_for(self._listening, "mosquitto")
        return self

    def subscribe(self, topic="#"):
        self._subscribers.append(Subscriber(self.port, topic))
        return self._subscribers[-1]

    def stop(self):
        while self._subscribers:
            self._subscribers.pop().close()
        return super().stop()
