// Asks the daemon once a second, and says so loudly when it stops answering.
import { byId, duration, el, fill, known, number } from "./dom.js";
import { showEvents } from "./events.js";
import { HistoryView } from "./history.js";
import { showPack } from "./pack.js";

/** @typedef {import("./api").Pack} Pack */

const POLL_MS = 1000;
const STALE_MS = 4000;
const GIVE_UP_MS = 8000;
const HISTORY_MS = 5000;

/** @param {string} path */
async function get(path) {
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), GIVE_UP_MS);
    try {
        const response = await fetch(`api/v1/${path}`, { signal: abort.signal });
        if (!response.ok) throw new Error(`${path}: ${response.status}`);
        return await response.json();
    } finally {
        clearTimeout(timer);
    }
}

/** @param {Pack} pack @param {boolean} current */
function tab(pack, current) {
    const { online, alarms, warnings, soc_percent } = pack.state;
    const tone = alarms.length ? "bad" : warnings.length ? "warn" : "good";
    const link = el("a", "", el("i", `dot ${tone}`), pack.label,
        el("small", "", online ? number(soc_percent, 0, "%") : "offline"));
    link.setAttribute("href", `#${pack.name}`);
    if (current) link.setAttribute("aria-current", "page");
    return link;
}

class Page {
    constructor() {
        /** @type {Pack[]} */
        this.packs = [];
        // The wall clock, since the other one stands still while a phone sleeps.
        this.answeredMs = Date.now();
        this.history = new HistoryView();
        this.loaded = { name: "", historyMs: 0, event: -1 };
    }

    /** @returns {Pack | undefined} */
    get pack() {
        return this.packs.find((pack) => `#${pack.name}` === location.hash) ?? this.packs[0];
    }

    showFreshness() {
        const { pack } = this;
        const silentMs = Math.abs(Date.now() - this.answeredMs);
        const lost = silentMs > STALE_MS;
        let notice = "";
        if (lost) {
            notice = `No answer from packgated for ${duration(silentMs / 1000)}. Nothing on this page is current.`;
        } else if (!pack) {
            return;
        } else if (!pack.state.online) {
            const since = known(pack.age_s) ? `for ${duration(pack.age_s)}` : "yet";
            notice = `${pack.label} has not been heard ${since}. Check its supply, the CAN wiring and the bit rate.`;
        }
        document.body.classList.toggle("lost", lost);
        document.body.classList.toggle("stale", notice !== "");
        byId("stale").hidden = !notice;
        fill(byId("stale"), notice);
        byId("pulse").className = `pill ${notice ? "warn" : "good"}`;
        fill(byId("pulse"), notice ? "Stale" : "Live");
    }

    show() {
        const { pack } = this;
        if (!pack) return;
        if (pack.name !== this.loaded.name) {
            this.loaded = { name: pack.name, historyMs: 0, event: -1 };
            this.history.show(null);
            byId("events").replaceChildren();
        }
        document.title = `${pack.label} · packgate`;
        document.querySelector("main")?.removeAttribute("hidden");
        fill(byId("packs"), ...(this.packs.length > 1 ? this.packs : []).map((one) => tab(one, one === pack)));
        showPack(pack);
        this.showFreshness();
    }

    /** @param {Pack} pack */
    async loadPast(pack) {
        const { loaded } = this;
        if (Math.abs(Date.now() - loaded.historyMs) >= HISTORY_MS) {
            const history = await get(`history?pack=${pack.name}`);
            if (loaded === this.loaded) this.history.show(history);
            loaded.historyMs = Date.now();
        }
        if (pack.last_event !== loaded.event) {
            const { events } = await get(`events?pack=${pack.name}`);
            if (loaded === this.loaded) showEvents(events);
            loaded.event = pack.last_event;
        }
    }

    async poll() {
        /** @type {import("./api").Status} */
        const status = await get("status");
        this.packs = status.packs;
        this.answeredMs = Date.now();
        fill(byId("version"), `packgate ${status.version}`);
        this.show();
        if (this.pack) await this.loadPast(this.pack);
    }

    async run() {
        addEventListener("hashchange", () => this.show());
        document.addEventListener("visibilitychange", () => this.showFreshness());
        setInterval(() => this.showFreshness(), POLL_MS);
        for (;;) {
            if (!document.hidden) await this.poll().catch(console.warn);
            await new Promise((resolve) => setTimeout(resolve, POLL_MS));
        }
    }
}

new Page().run();
