"""Discovery, the energy counters and the dashboards."""
import json
import re

import jinja2.sandbox
import yaml

from tests.support.bus import BATTERY, module_frames
from tests.support.daemon import pack_section
from tests.support.paths import ROOT
from tests.support.wait import wait_for

CONFIG = "homeassistant/device/packgate_main/config"
UNITS = {"battery": {"%"}, "voltage": {"V", "mV"}, "current": {"A"}, "power": {"W"}, "temperature": {"°C"},
         "energy": {"kWh"}, "energy_storage": {"kWh"}, "duration": {"s"}}
# Home Assistant drops any other key in silence.
COMMON_KEYS = {"platform", "unique_id", "default_entity_id", "name", "availability_topic", "entity_category",
               "device_class", "enabled_by_default"}
STATE_KEYS = {"state_topic", "value_template"}
KEYS = {
    "sensor": STATE_KEYS | {"unit_of_measurement", "state_class", "suggested_display_precision"},
    "binary_sensor": STATE_KEYS,
    "number": STATE_KEYS | {"command_topic", "command_template", "unit_of_measurement", "mode",
                            "min", "max", "step"},
    "switch": STATE_KEYS | {"command_topic", "payload_on", "payload_off", "state_on", "state_off"},
    "button": {"command_topic", "payload_press"},
}
JINJA = jinja2.sandbox.ImmutableSandboxedEnvironment(undefined=jinja2.StrictUndefined)


def configs(mqtt, topic=CONFIG):
    return [json.loads(payload)["components"] if payload else {} for payload in mqtt.payloads(topic)]


def wait_entities(mqtt, present=(), absent=(), topic=CONFIG):
    def met():
        return [latest for latest in configs(mqtt, topic)[-1:]
                if latest.keys() >= set(present) and not latest.keys() & set(absent)]
    return wait_for(met, lambda: f"{present} without {absent} in {mqtt.payloads(topic)[-1:]}")[0]


def render_all(mqtt, entities):
    """Each entity's state from the latest message on its topic, checked as Home Assistant would."""
    states = {}
    for key, entity in entities.items():
        if "state_topic" not in entity:
            continue
        value_json = json.loads(mqtt.payloads(entity["state_topic"])[-1])
        state = states[key] = JINJA.from_string(entity["value_template"]).render(value_json=value_json)
        assert 0 < len(state) <= 255, key
        if state != "None" and entity["platform"] in ("binary_sensor", "switch"):
            assert state in ("ON", "OFF"), key
        elif state != "None" and ("state_class" in entity or entity["platform"] == "number"):
            assert entity.get("min", -1e9) <= float(state) <= entity.get("max", 1e10), key
    return states


def check_entity(entity):
    assert entity.keys() <= COMMON_KEYS | KEYS[entity["platform"]]
    assert re.fullmatch(entity["platform"] + r"\.[a-z0-9]+(_[a-z0-9]+)*", entity["default_entity_id"])
    if entity["platform"] == "sensor" and "device_class" in entity:
        assert entity["unit_of_measurement"] in UNITS[entity["device_class"]]
        assert (entity["state_class"] == "total_increasing") == (entity["device_class"] == "energy")


def test_every_template_renders_and_every_control_works(daemon, sim, broker):
    mqtt = broker.subscribe()
    sim.start({"charge_max_a": 50})
    daemon.start(pack_section(sim, remote_control="yes", label='Garage "1"'), broker.section)
    mqtt.wait_state(state="running", cell_count=12, charged_kwh=0, cycles=0)
    entities = wait_entities(mqtt, ["module_1_2_cell_6", "faults", "stop", "cycles", "alarm_contactor"])
    for entity in entities.values():
        check_entity(entity)
    assert len({entity["unique_id"] for entity in entities.values()}) == len(entities)
    assert json.loads(mqtt.payloads(CONFIG)[-1])["device"]["name"] == 'Garage "1"'

    def operate(payload):
        before = len(mqtt.payloads("packgate/main/result"))
        mqtt.client.publish(entities["stop"]["command_topic"], payload)
        result = wait_for(lambda: mqtt.payloads("packgate/main/result")[before:], payload)[0]
        assert json.loads(result)["result"] == "done"

    mqtt.wait("remote", lambda remote: remote["online"])
    for entity in entities.values():
        for key in ("payload_on", "payload_off", "payload_press"):
            if key in entity:
                operate(entity[key])
        if "command_template" in entity:
            operate(JINJA.from_string(entity["command_template"]).render(value=40.0))
    operate(JINJA.from_string(entities["charge_max_a"]["command_template"]).render(value=12.5))
    assert render_all(mqtt, entities)["faults"] == "OK"
    sim.do("cell 10 mv 4600")
    mqtt.wait("state", lambda state: "high_voltage" in state["alarms"] and state["faults"])
    mqtt.wait("modules", lambda modules: modules[1]["cells_mv"][3] == 4600)
    states = render_all(mqtt, entities)
    assert {"module_1_2_cell_4": "4600", "alarm": "ON", "alarm_high_voltage": "ON", "alarm_contactor": "OFF",
            "charge_max_a": "12.5", "discharge_max_a": "None", "stop": "OFF", "charge_allowed": "OFF",
            "last_command": "charge_max_a: done"}.items() <= states.items()
    assert "cell_overvoltage" in states["faults"]

    dashboard = yaml.safe_load((ROOT / "etc/dashboards/home-assistant.yaml").read_text())
    named = set(re.findall(r"\b(?:sensor|binary_sensor|number|switch|button)\.\w+", json.dumps(dashboard)))
    announced = {entity["default_entity_id"] for entity in configs(mqtt)[-1].values()
                 if entity.get("enabled_by_default", True)}
    assert len(named) > 20 and named - announced == set()

    daemon.kill()
    mqtt.wait_state(online=False)
    mqtt.wait("modules", [])
    mqtt.wait("remote", lambda remote: not remote["online"])
    states = render_all(mqtt, entities)
    assert {"online": "OFF", "alarm": "ON", "alarms": "communication_lost"}.items() <= states.items()
    assert {states[key] for key, entity in entities.items() if "state_class" in entity} == {"None"}


def test_discovery_follows_the_birth_message_and_what_is_gone(daemon, bus, make_bus, broker):
    mqtt = broker.subscribe()
    other = "homeassistant/device/packgate_shed/config"
    bus.repeat(BATTERY + module_frames(0, 0, 2, [3700] * 6) + module_frames(0, 1, 2, [3700] * 6))
    daemon.start(pack_section(bus, remote_control="yes", timeout_s=1), pack_section(make_bus("shed"), "shed"),
                 broker.section)
    wait_entities(mqtt, ["module_1_2_cell_6", "stop", "soh_percent"], absent=["faults", "isolation_kohm"])
    wait_entities(mqtt, ["soc_percent"], topic=other)

    # This pack is silent, so nothing else makes it speak.
    def topics():
        return [topic for topic, _ in list(mqtt.messages) if topic in (other, "packgate/shed/state")]
    mqtt.wait_state("shed", alarms=["communication_lost"])
    before = len(topics())
    mqtt.client.publish("homeassistant/status", "online")
    wait_for(lambda: other in topics()[before:] and topics()[-1] != other, "the device, and then its state")

    daemon.kill()
    before = len(configs(mqtt))
    bus.repeat(BATTERY + module_frames(0, 0, 1, [3700] * 6))
    daemon.start(pack_section(bus, timeout_s=1), broker.section)
    wait_entities(mqtt, ["module_1_1_cell_6"], absent=["module_1_2_cell_6", "stop"])
    removed = {key for config in configs(mqtt)[before:] for key, entity in config.items()
               if list(entity) == ["platform"]}
    assert {"stop", "charge_max_a", "module_1_2_cell_6"} <= removed
    assert not {"module_1_1_cell_6", "soh_percent"} & removed
    wait_for(lambda: mqtt.payloads(other)[-1] == "", "the other pack's removal")

    assert daemon.reload(pack_section(bus), broker.section + "home_assistant = no\n")
    wait_for(lambda: mqtt.payloads(CONFIG)[-1] == "", "the removal")


def test_energy_is_counted_for_a_battery_without_counters(daemon, bus):
    stored = daemon.state_dir / "main.energy.json"
    daemon.state_dir.mkdir()
    stored.write_text('{"version": 1, "charged_wh": 5000, "discharged_wh": 7000}')
    bus.repeat(["356#409C30F8F700"])  # 400 V and -200 A: 22 Wh a second
    daemon.start(pack_section(bus, timeout_s=2, voltage_scale=0.01))
    state = daemon.wait_status(lambda status: status["state"]["discharged_kwh"])["state"]
    assert state["power_w"] == -80000 and state["charged_kwh"] == 5 and 7.08 < state["discharged_kwh"] < 9
    daemon.kill()
    assert json.loads(stored.read_text())["discharged_wh"] >= state["discharged_kwh"] * 1000 - 1e-6

    stored.write_text('{"version": 2}')
    bus.repeat(BATTERY + ["378#6400000032000000"])
    daemon.start()
    daemon.wait_state(charged_kwh=10, discharged_kwh=5)
    assert daemon.stop() == 0 and not stored.exists()
    assert (daemon.state_dir / "main.energy.json.unreadable").read_text() == '{"version": 2}'


def test_the_grafana_dashboard_names_only_metrics_that_exist():
    dashboard = json.loads((ROOT / "etc/dashboards/grafana.json").read_text())
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    queries.append(dashboard["templating"]["list"][1]["query"])
    named = set(re.findall(r"packgate_\w+", " ".join(queries)))
    table = set(re.findall(r'"(packgate_\w+)"', (ROOT / "daemon/pack/readings.c").read_text()))
    assert len(named) > 15 and named - table == set()
