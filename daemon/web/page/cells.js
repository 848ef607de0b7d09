// A bar for every cell, a module at a time.
import { byId, el, fill, known, number } from "./dom.js";

/** @typedef {import("./api").Module} Module */
/** @typedef {{ low: number, high: number, marks: Map<string, string> }} Scale */

// The least that a bar's full height stands for, so that noise does not look like imbalance.
const SPAN_MIN_MV = 40;
// With more cells than this, the bars are too narrow for their numbers.
const LABELLED_MAX = 48;

/**
 * Of equal cells, the first is marked.
 * @param {Module[]} modules @returns {Scale}
 */
function findScale(modules) {
    const cells = modules.flatMap((module, m) =>
        module.cells_mv.flatMap((mv, c) => (known(mv) ? [{ mv, place: `${m}.${c}` }] : [])));
    const low = Math.min(...cells.map((cell) => cell.mv)), high = Math.max(...cells.map((cell) => cell.mv));
    const marks = new Map();
    if (high > low) {
        marks.set(cells.find((cell) => cell.mv === low)?.place, "lowest");
        marks.set(cells.find((cell) => cell.mv === high)?.place, "highest");
    }
    return { low, high, marks };
}

/** @param {import("./api").Value} mv @param {string} name @param {string[]} marks @param {Scale} scale */
function bar(mv, name, marks, { low, high }) {
    const column = el("i", "");
    if (known(mv)) column.style.height = `${60 + 80 * (mv - (low + high) / 2) / Math.max(high - low, SPAN_MIN_MV)}%`;
    const cell = el("div", ["cell", ...marks].join(" "), el("div", "", column), el("span", "", number(mv, 0)));
    cell.title = [`${name}: ${number(mv, 0, "mV")}`, ...marks].join(", ");
    return cell;
}

/** @param {Module} module @param {number} m @param {string} name @param {Scale} scale */
function moduleBox(module, m, name, scale) {
    const bars = module.cells_mv.map((mv, c) => {
        const marks = [scale.marks.get(`${m}.${c}`) ?? "", module.balancing_cells.includes(c + 1) ? "balancing" : "",
            known(mv) ? "" : "unknown"];
        return bar(mv, `${name} cell ${c + 1}`, marks.filter(Boolean), scale);
    });
    const degrees = module.temperatures_c.map((celsius) => number(celsius, 0)).join(" · ");
    const silent = !module.cells_mv.some(known);
    return el("div", "module",
        el("p", "", el("b", "", name), el("span", "", silent ? "" : number(module.voltage_v, 2, "V"))),
        el("div", "bars", ...bars), el("p", "", silent ? "No data" : degrees && `${degrees} °C`));
}

/** @param {string} mark @param {string} label @param {string} value */
const key = (mark, label, value) => el("span", "", mark && el("i", `swatch ${mark}`), `${label} `, el("b", "", value));

/** @param {import("./api").State} state @param {number} bleeding */
function showKey(state, bleeding) {
    const { temperature_min_c: coldest, temperature_max_c: hottest } = state;
    const range = known(coldest) && known(hottest) && coldest !== hottest
        ? `${number(coldest, 1)} to ${number(hottest, 1, "°C")}` : number(hottest ?? state.temperature_c, 1, "°C");
    fill(byId("cell-key"), key("lowest", "Lowest", number(state.cell_min_mv, 0, "mV")),
        key("highest", "Highest", number(state.cell_max_mv, 0, "mV")),
        key("", "Spread", number(state.cell_spread_mv, 0, "mV")),
        bleeding ? key("balancing", "Balancing", String(bleeding)) : "", key("", "Temperature", range));
}

/** @param {import("./api").Pack} pack */
export function showCells({ modules, state }) {
    const scale = findScale(modules);
    const widest = Math.max(0, ...modules.map((module) => module.cells_mv.length));
    const severalPorts = modules.some((module) => module.port !== modules[0].port);
    // A controller's modules continue on the next port number, and its faults count them straight through.
    const straight = Array.isArray(state.outputs);
    const boxes = modules.map((module, m) => moduleBox(module, m,
        straight ? `Module ${m + 1}` : `Module ${severalPorts ? `${module.port}.` : ""}${module.index}`, scale));
    byId("cells").className = modules.length * widest > LABELLED_MAX ? "dense" : widest > 8 ? "wide" : "";
    showKey(state, modules.reduce((sum, module) => sum + module.balancing_cells.length, 0));
    fill(byId("cells"), ...(boxes.length ? boxes : [el("p", "note", "No module reports its cells.")]));
}
