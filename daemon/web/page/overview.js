// The four tiles: state of charge, power, and the two limits with their reasons.
import { byId, duration, el, fill, known, number } from "./dom.js";

/** @typedef {import("./api").Pack} Pack */

/** @param {unknown} value @param {number} decimals @param {string} unit */
const figure = (value, decimals, unit) =>
    el("p", "figure", number(value, decimals), el("small", "", known(value) ? ` ${unit}` : ""));

/** @param {unknown} part @param {unknown} whole @param {string} tone */
function meter(part, whole, tone) {
    const bar = el("i", tone);
    const share = known(part) && known(whole) && whole > 0 ? part / whole : 0;
    bar.style.width = `${100 * Math.min(1, Math.max(0, share))}%`;
    return el("div", "meter", bar);
}

/** @param {(string | false)[]} parts */
const note = (...parts) => el("p", "note", parts.filter(Boolean).join(" · "));

/** @param {import("./api").State} state */
function showCharge(state) {
    const { soc_percent: soc, remaining_kwh: left, soh_percent: health, time_to_go_s: toGo } = state;
    fill(byId("charge"), el("h2", "", "State of charge"), figure(soc, 1, "%"),
        meter(soc, 100, known(soc) && soc < 15 ? "warn" : "good"),
        note(state.soc_from_voltage === true && "From the voltage alone", known(left) && number(left, 1, "kWh"),
            known(toGo) && known(state.current_a) && state.current_a < 0 && `${duration(toGo)} to go`,
            known(health) && `Health ${number(health, 0, "%")}`));
}

/** @param {import("./api").State} state */
function showPower({ power_w: power, current_a: current, voltage_v: voltage }) {
    const flow = !known(current) ? "Power" : current > 0.2 ? "Charging" : current < -0.2 ? "Discharging" : "Idle";
    const large = known(power) && Math.abs(power) >= 1000;
    fill(byId("power"), el("h2", "", flow), large ? figure(power / 1000, 2, "kW") : figure(power, 0, "W"),
        el("p", "pair", el("span", "", number(voltage, 2, "V")), el("span", "", number(current, 1, "A"))));
}

/** @param {Pack} pack @param {"charge" | "discharge"} way */
function showLimit({ state, why }, way) {
    const charging = way === "charge";
    const limit = state[`${way}_current_limit_a`], voltage = state[`${way}_voltage_limit_v`];
    const used = known(state.current_a) ? state.current_a * (charging ? 1 : -1) : null;
    const shown = figure(limit, 1, "A");
    if (known(voltage)) shown.append(el("small", "bound", `${charging ? "up" : "down"} to ${number(voltage, 1, "V")}`));
    shown.classList.toggle("blocked", limit === 0);
    // The tile already shows the number that the sentence begins with.
    let reason = why[way]?.text.split(/: (.*)/)[1] ?? state[`${way}_limit_reason`]?.toString().replaceAll("_", " ")
        ?? (known(limit) ? "this battery gives no reason." : "none is reported.");
    if (!state.online) reason = "the pack is not being heard.";
    fill(byId(`${way}-limit`), el("h2", "", charging ? "Charge limit" : "Discharge limit"), shown,
        meter(used, limit, "accent"),
        note(`${reason.charAt(0).toUpperCase()}${reason.slice(1)} ${why[way]?.remedy ?? ""}`));
}

/** @param {Pack} pack */
export function showOverview(pack) {
    showCharge(pack.state);
    showPower(pack.state);
    showLimit(pack, "charge");
    showLimit(pack, "discharge");
}
