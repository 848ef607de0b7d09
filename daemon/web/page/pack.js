// One pack as it is now: its state, what is wrong, and its connections.
import { showCells } from "./cells.js";
import { byId, el, fill, known, number, words } from "./dom.js";
import { showOverview } from "./overview.js";

/** @typedef {import("./api").Pack} Pack */

/** @param {import("./api").State} state */
function showState(state) {
    const name = !state.online ? "offline" : typeof state.state === "string" ? state.state : "online";
    const resting = ["offline", "unconfigured", "boot", "ready", "precharge", "unloading", "stopped"].includes(name);
    const tone = name === "fault" || state.alarms.length ? "bad" : resting ? "" : "good";
    byId("state").className = `pill ${tone}`;
    fill(byId("state"), words(name));
    const contactors = ["negative", "precharge", "positive"].flatMap((role) => {
        const on = state[`contactor_${role}`];
        if (typeof on !== "boolean") return [];
        return el("span", "", el("i", `dot ${on ? "good" : "open"}`), `${words(role)} ${on ? "closed" : "open"}`);
    });
    fill(byId("contactors"), ...contactors);
}

/** @param {boolean} warning @param {string} title @param {string} text */
const trouble = (warning, title, text) =>
    el("p", `trouble ${warning ? "warn" : "bad"}`, el("b", "", title), " ", text);

/**
 * A controller's faults say more than the alarms that follow from them.
 * @param {Pack} pack
 */
function troubles({ state, why }) {
    if (!state.online) return [];
    if (why.faults?.length) {
        return [...why.faults].sort((a, b) => Number(a.warning) - Number(b.warning)).map((fault) =>
            trouble(fault.warning, fault.warning ? "Warning" : fault.latched ? "Latched fault" : "Fault",
                `${fault.text} ${fault.remedy ?? ""}`));
    }
    return [...state.alarms.map((name) => trouble(false, "Alarm", words(name))),
        ...state.warnings.map((name) => trouble(true, "Warning", words(name)))];
}

/** @param {string} term @param {string} text @param {string} [tone] */
const row = (term, text, tone) =>
    [el("dt", "", term), el("dd", "", tone ? el("i", `dot ${tone}`) : "", el("span", "", text))];

/** @param {import("./api").Bus} bus */
function busRows(bus) {
    const healthy = bus.up && (bus.state ?? "error-active") === "error-active";
    const lost = bus.receive_dropped + bus.malformed;
    return [
        row("CAN", bus.detail, healthy ? "good" : "bad"),
        row("Frames", `${bus.received} received, ${bus.sent} sent`),
        row("Dropped", `${lost} on arrival, ${bus.send_dropped} not sent`),
        bus.state ? row("Adapter", `${bus.state} at ${number(bus.bitrate, 0, "bit/s")}, bus-off ${bus.bus_off} times`) : [],
        known(bus.tx_errors) ? row("Errors", `${bus.tx_errors} sending, ${bus.rx_errors} receiving`) : [],
    ].flat();
}

/** @param {Pack} pack */
function showConnections({ name, bus, links, state }) {
    /** @type {Record<string, string>} */
    const titles = { mqtt: "MQTT", dbus: "D-Bus" };
    const linkRows = Object.entries(links).filter(([key]) => key !== "web").flatMap(([key, link]) =>
        row(titles[key] ?? words(key), link.detail.replace(`${name}: `, ""), link.up ? "good" : "bad"));
    const identity = [state.manufacturer, state.product, state.firmware_version, state.serial].filter(Boolean);
    fill(byId("bus"), ...(bus?.detail ? busRows(bus) : []), ...linkRows,
        ...(identity.length ? row("Device", identity.join(" · ")) : []));
}

/** @param {Pack} pack */
export function showPack(pack) {
    fill(byId("label"), pack.label);
    showState(pack.state);
    fill(byId("faults"), ...troubles(pack));
    showOverview(pack);
    showCells(pack);
    showConnections(pack);
}
