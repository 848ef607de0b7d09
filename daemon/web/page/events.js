// The flight recorder, newest first. A trip unfolds into the readings that led up to it.
import { byId, el, number } from "./dom.js";
import { KINDS, plot } from "./plot.js";

/** @typedef {import("./api").PackEvent} PackEvent */

/** @param {PackEvent} event */
function when({ time, boot, uptime_s }) {
    if (!time) return `boot ${boot} + ${Math.round(uptime_s)} s`;
    const date = new Date(time);
    return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString()
        : date.toLocaleString([], { dateStyle: "short", timeStyle: "short" });
}

/** @param {NonNullable<PackEvent["readings"]>} readings */
function tripPlots(readings) {
    const first = Math.min(readings[0].t_s, -1);
    const xs = readings.map((reading) => 100 - 100 * reading.t_s / first);
    const valuesOf = (/** @type {string} */ name) => readings.map((reading) => reading[name]);
    return el("div", "plots", ...[KINDS.cells, KINDS.current, KINDS.voltage, KINDS.sensors].map((kind) =>
        plot(kind, xs, valuesOf, [number(first, 1, "s"), "trip"])));
}

/** @param {PackEvent} event @param {boolean} unfolded */
function item(event, unfolded) {
    const line = [el("time", "", when(event)), el("span", "", event.text.charAt(0).toUpperCase() + event.text.slice(1))];
    if (!event.readings?.length) return el("li", event.kind, el("p", "", ...line));
    const details = el("details", "", el("summary", "", ...line), tripPlots(event.readings));
    details.toggleAttribute("open", unfolded);
    return el("li", event.kind, details);
}

/**
 * The newest trip starts unfolded, and any that was there stays as the reader left it.
 * @param {PackEvent[]} events
 */
export function showEvents(events) {
    const list = byId("events");
    const wasOpen = new Map([...list.querySelectorAll("details")].map((one) => [one.parentElement?.id, one.open]));
    const newest = [...events].reverse(), lastTrip = newest.find((event) => event.kind === "trip");
    const items = newest.map((event) => {
        const id = `event.${event.id}`;
        return Object.assign(item(event, wasOpen.get(id) ?? event === lastTrip), { id });
    });
    list.replaceChildren(...(items.length ? items : [el("li", "note", "No events have been recorded.")]));
}
