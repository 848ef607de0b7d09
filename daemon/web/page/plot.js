// A small line plot. Its labels are HTML, so that they keep their size while the lines stretch.
import { el, known, number, svg } from "./dom.js";

/** @typedef {import("./api").Value} Value */
/** @typedef {{ title: string, unit: string, decimals: number, spanMin: number, series: string[] }} Kind */

/** @type {Record<string, Kind>} */
export const KINDS = {
    soc: { title: "State of charge", unit: "%", decimals: 0, spanMin: 2, series: ["soc_percent"] },
    power: { title: "Power", unit: "W", decimals: 0, spanMin: 100, series: ["power_w"] },
    current: { title: "Current", unit: "A", decimals: 0, spanMin: 2, series: ["current_a"] },
    voltage: { title: "Voltage", unit: "V", decimals: 1, spanMin: 0.2, series: ["voltage_v"] },
    cells: { title: "Lowest and highest cell", unit: "mV", decimals: 0, spanMin: 20, series: ["cell_min_mv", "cell_max_mv"] },
    sensors: { title: "Temperatures", unit: "°C", decimals: 0, spanMin: 2, series: ["temperature_min_c", "temperature_max_c"] },
    temperature: { title: "Temperature", unit: "°C", decimals: 0, spanMin: 2, series: ["temperature_c"] },
};

/**
 * Round limits, with a round number midway.
 * @param {number[]} values @param {number} spanMin
 */
function axis(values, spanMin) {
    const low = Math.min(...values), high = Math.max(...values);
    let unit = 10 ** Math.floor(Math.log10(Math.max(high - low, spanMin) / 2));
    for (;; unit *= 10) {
        const bottom = Math.floor(low / unit) * unit;
        const step = [1, 2, 3, 4, 5, 6, 8].map((n) => n * unit).find((n) => bottom + 2 * n >= high && 2 * n >= spanMin);
        if (step) return low === high ? { bottom: Math.round(low / unit) * unit - step, step } : { bottom, step };
    }
}

/**
 * Unknown values leave a gap.
 * @param {number[]} xs @param {Value[]} ys both from 0 to 100
 */
function path(xs, ys) {
    return ys.map((y, i) => {
        if (!known(y)) return "";
        const point = `${xs[i].toFixed(2)} ${(100 - y).toFixed(2)}`;
        return known(ys[i - 1]) ? `L${point}` : `M${point}h0`;
    }).join("");
}

/**
 * @param {Kind} kind
 * @param {number[]} xs each sample's place, from 0 to 100
 * @param {(name: string) => Value[]} valuesOf
 * @param {string[]} xLabels evenly spread
 */
export function plot(kind, xs, valuesOf, xLabels) {
    const lines = kind.series.map(valuesOf), values = lines.flat().filter(known);
    const caption = el("figcaption", "", kind.title, el("small", "", ` ${kind.unit}`));
    if (!values.length) return el("figure", "plot", caption, el("p", "note empty", "No data"));
    const { bottom, step } = axis(values, kind.spanMin);
    const tones = lines.length > 1 ? ["lowest", "highest"] : ["accent"];
    const paths = lines.map((line, i) => svg("path", {
        class: tones[i], d: path(xs, line.map((value) => (known(value) ? 50 * (value - bottom) / step : null))),
    }));
    const summary = `${kind.title}: ${Math.min(...values)} to ${Math.max(...values)} ${kind.unit}`;
    return el("figure", "plot", caption,
        el("div", "y", ...[2, 1, 0].map((n) => el("span", "", number(bottom + n * step, kind.decimals)))),
        svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img" }, svg("title", {}, summary),
            svg("path", { class: "grid", d: "M0 0H100M0 50H100M0 100H100" }), ...paths),
        el("div", "x", ...xLabels.map((label) => el("span", "", label))));
}
