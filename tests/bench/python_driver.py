"""The daemon's job in python-can, paho and dbus-python: python_driver.py BUS_PATH BROKER_PORT

It is written to be quick. Like the daemon it only stores a frame, decodes when it publishes, and does that
once a second or when an alarm changes. It publishes fewer readings, and answers no calls.
"""
import json
import socket
import struct
import sys
import time

import can
import dbus.lowlevel
import paho.mqtt.client as mqtt
from can.interfaces.socketcan import SocketcanBus, constants

TIMEOUT_S = 5
ALARM_PAGE = 6
# Name: D-Bus path, status page, first byte, last byte, divisor.
READINGS = {
    "charge_current_limit_a": ("/Info/MaxChargeCurrent", 1, 1, 3, 1000),
    "charge_voltage_limit_v": ("/Info/MaxChargeVoltage", 1, 4, 6, 1000),
    "discharge_current_limit_a": ("/Info/MaxDischargeCurrent", 2, 1, 3, 1000),
    "discharge_voltage_limit_v": ("/Info/BatteryLowVoltage", 2, 4, 6, 1000),
    "voltage_v": ("/Dc/0/Voltage", 3, 1, 3, 1000),
    "current_a": ("/Dc/0/Current", 3, 4, 7, 1000),
    "alarms": ("/Alarms/Alarm", ALARM_PAGE, 1, 3, 1),
    "cell_min_mv": ("/System/MinCellVoltage", 13, 1, 2, 1),
    "cell_max_mv": ("/System/MaxCellVoltage", 14, 1, 2, 1),
    "temperature_c": ("/Dc/0/Temperature", 15, 5, 6, 10),
    "soc_percent": ("/Soc", 17, 1, 2, 100),
    "soh_percent": ("/Soh", 17, 5, 6, 100),
}


class UnixBus(SocketcanBus):
    """python-can's own SocketCAN receive path, on a unix: bus."""

    def __init__(self, path):
        self.channel = path
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.socket.setsockopt(socket.SOL_SOCKET, constants.SO_TIMESTAMPNS, 1)
        self.socket.connect(path)
        can.BusABC.__init__(self, path)

    def _apply_filters(self, filters):
        self._is_filtered = True


class Driver:
    def __init__(self, port):
        self.pages, self.modules, self.module, self.announced = {}, {}, {}, {}
        self.client = mqtt.Client()
        self.client.connect("127.0.0.1", port)
        self.session = dbus.SessionBus()
        self.session.request_name("com.victronenergy.battery.python")

    def receive(self, message):
        """Returns whether it cannot wait."""
        identifier, data = message.arbitration_id, message.data
        if identifier == 0x59B:
            before, self.pages[data[0]] = self.pages.get(data[0]), message
            return data[0] == ALARM_PAGE and (before is None or before.data != data)
        if identifier == 0x600:
            self.module = self.modules.setdefault((data[1] & 15, data[0] & 15), {})
        if 0x600 <= identifier <= 0x605 and (identifier != 0x604 or data[0] == 5):
            self.module[identifier] = data
        return False

    def reading(self, page, first, last, divisor):
        message = self.pages.get(page)
        if message is None or time.time() - message.timestamp > TIMEOUT_S:
            return None
        return int.from_bytes(message.data[first:last + 1], "little", signed=True) / divisor

    def module_list(self):
        return [{"port": port + 1, "index": index + 1,
                 "voltage_v": round(int.from_bytes(frames[0x600][2:4], "big") * 0.00244148, 3),
                 "cells_mv": [round(raw * 0.15258789) for raw in
                              struct.unpack(">12H", frames[0x601] + frames[0x602] + frames[0x603]) if raw],
                 "temperatures_c": [raw for raw in struct.unpack("x7b", frames[0x604]) if raw != -128]}
                for (port, index), frames in sorted(self.modules.items()) if len(frames) == 6]

    def publish(self):
        state = {name: self.reading(*place) for name, (_, *place) in READINGS.items()}
        self.client.publish("packgate/python/state", json.dumps(state), retain=True)
        self.client.publish("packgate/python/modules", json.dumps(self.module_list()), retain=True)
        self.client.loop(0)
        changes = {READINGS[name][0]: {"Value": value, "Text": str(value)} for name, value in state.items()
                   if value is not None and value != self.announced.get(name)}
        self.announced = state
        signal = dbus.lowlevel.SignalMessage("/", "com.victronenergy.BusItem", "ItemsChanged")
        signal.append(changes, signature="a{sa{sv}}")
        self.session.send_message(signal)


def main(path, port):
    driver, bus, due = Driver(int(port)), UnixBus(path), 0
    while True:
        message = bus.recv(1)
        if message is None or driver.receive(message) or message.timestamp >= due:
            driver.publish()
            due = time.time() + 1


if __name__ == "__main__":
    main(*sys.argv[1:])
