// What /api/v1 answers, as far as the page uses it. Unknown is null.
export type Value = number | null;

export interface State {
    online: boolean;
    alarms: string[];
    warnings: string[];
    [reading: string]: Value | string | boolean | unknown[];
}

export interface Module {
    port: number;
    index: number;
    voltage_v: Value;
    cells_mv: Value[];
    temperatures_c: Value[];
    balancing_cells: number[];
}

export interface Bus {
    up: boolean;
    detail: string;
    received: number;
    sent: number;
    receive_dropped: number;
    send_dropped: number;
    malformed: number;
    bus_off: number;
    state: string | null;
    bitrate: Value;
    tx_errors: Value;
    rx_errors: Value;
}

export interface Explanation {
    text: string;
    remedy: string | null;
}

export interface Pack {
    name: string;
    label: string;
    age_s: Value;
    state: State;
    modules: Module[];
    bus: Bus | null;
    links: Record<string, { up: boolean; detail: string }>;
    why: {
        summary: string;
        faults: (Explanation & { name: string; warning: boolean; latched: boolean })[] | null;
        charge: Explanation | null;
        discharge: Explanation | null;
    };
    last_event: number;
}

export interface Status {
    version: string;
    packs: Pack[];
}

export interface Span {
    step_s: number;
    series: Record<string, Value[]>;
}

export interface History {
    hour: Span;
    day: Span;
}

export interface PackEvent {
    id: number;
    time: string | null;
    boot: number;
    uptime_s: number;
    kind: string;
    text: string;
    readings?: ({ t_s: number } & Record<string, Value>)[];
}
