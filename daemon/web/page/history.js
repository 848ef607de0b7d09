// Plots of the last ten minutes, hour or day.
import { byId, fill, known } from "./dom.js";
import { KINDS, plot } from "./plot.js";

/** @typedef {import("./api").History} History */

const SPAN_MIN_S = 120;

/** @param {number} agoSeconds @param {boolean} exact */
const clock = (agoSeconds, exact) =>
    new Date(Date.now() - agoSeconds * 1000).toLocaleTimeString([], { timeStyle: exact ? "medium" : "short" });

/**
 * How far back the plots can reach, so that they fill their width from the daemon's first minutes.
 * @param {History} history
 */
function recordedSeconds({ hour, day }) {
    const seconds = hour.series.soc_percent.length * hour.step_s;
    return Math.max(SPAN_MIN_S, seconds < 3600 ? seconds : day.series.soc_percent.length * day.step_s);
}

export class HistoryView {
    constructor() {
        /** @type {History | null} */
        this.history = null;
        this.chosenSeconds = 86400;
        this.buttons = [...byId("spans").querySelectorAll("button")];
        for (const button of this.buttons) {
            button.addEventListener("click", () => {
                this.chosenSeconds = Number(button.dataset.seconds);
                this.show(this.history);
            });
        }
    }

    /** @param {History | null} history */
    show(history) {
        this.history = history;
        if (!history) return fill(byId("history"));
        const seconds = Math.min(this.chosenSeconds, recordedSeconds(history));
        const { step_s, series } = seconds > 3600 ? history.day : history.hour;
        const slots = seconds / step_s;
        const valuesOf = (/** @type {string} */ name) => series[name].slice(-slots);
        const xs = valuesOf("soc_percent").map((_, i, all) => 100 - 100 * (all.length - 1 - i) / slots);
        const kinds = [KINDS.soc, KINDS.power, series.cell_min_mv.some(known) ? KINDS.cells : KINDS.voltage,
            series.temperature_max_c.some(known) ? KINDS.sensors : KINDS.temperature];
        const labels = seconds < 600 ? [clock(seconds, true), "now"] : [clock(seconds, false), clock(seconds / 2, false), "now"];
        for (const button of this.buttons) {
            button.setAttribute("aria-pressed", String(Number(button.dataset.seconds) === this.chosenSeconds));
        }
        fill(byId("history"), ...kinds.map((kind) => plot(kind, xs, valuesOf, labels)));
    }
}
