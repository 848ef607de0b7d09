#include "firmware/app/link/status_sender.h"

#include "firmware/app/controller.h"

#define QUICK_PERIOD_MS 250
#define TURN_PERIOD_MS 40
#define FRAMES_PER_CYCLE 8
#define QUICK_PAGES                                                                                          \
    (PAGE_BIT(PAGE_STATE) | PAGE_BIT(PAGE_CHARGE) | PAGE_BIT(PAGE_DISCHARGE) | PAGE_BIT(PAGE_POWER))
#define FIRST_TURN PAGE_FAULT
#define ALL_PAGES (PAGE_BIT(PAGE_COUNT) - 1)

void status_sender_all(struct status_sender *sender)
{
    sender->due = ALL_PAGES;
    sender->faults_due = sender->faults;
    sender->fault_set_due = true;
}

static void notice_changes(struct status_sender *sender, const struct controller *controller)
{
    const struct pack_report *report = &controller->decisions.report;
    const uint64_t changed = (report->faults ^ sender->faults) | (report->latched ^ sender->latched);
    const bool may_charge = report->limits.charge_ma > 0, may_discharge = report->limits.discharge_ma > 0;
    const uint32_t last_event = controller->recorder.journal.newest.sequence;

    if (changed) {
        sender->faults_due = (sender->faults_due | changed) & report->faults;
        sender->fault_set_due = true;
        sender->due |= QUICK_PAGES | PAGE_BIT(PAGE_ALARMS);
    }
    if (report->state != sender->state || report->outputs != sender->outputs ||
        may_charge != sender->may_charge || may_discharge != sender->may_discharge)
        sender->due |= QUICK_PAGES;
    if (controller->settings_checksum != sender->settings_checksum ||
        controller->decisions.connected != sender->connected)
        sender->due |= PAGE_BIT(PAGE_SETTINGS) | PAGE_BIT(PAGE_REFUSAL);
    if (last_event != sender->last_event)
        sender->due |= PAGE_BIT(PAGE_EVENTS);
    sender->faults = report->faults;
    sender->latched = report->latched;
    sender->state = report->state;
    sender->outputs = report->outputs;
    sender->may_charge = may_charge;
    sender->may_discharge = may_discharge;
    sender->settings_checksum = controller->settings_checksum;
    sender->connected = controller->decisions.connected;
    sender->last_event = last_event;
}

static void notice_time(struct status_sender *sender, uint32_t now_ms)
{
    if (period_due(&sender->quick_ms, now_ms, QUICK_PERIOD_MS)) {
        sender->due |= QUICK_PAGES;
        sender->fault_set_due = true;
    }
    if (!period_due(&sender->turn_ms, now_ms, TURN_PERIOD_MS))
        return;
    sender->turn = (uint8_t)((sender->turn + 1) % (PAGE_COUNT - FIRST_TURN));
    sender->due |= PAGE_BIT(FIRST_TURN + sender->turn);
    /* These two pages have many subjects, so they get more turns. */
    if (sender->turn % 6 == 3)
        sender->due |= PAGE_BIT(PAGE_FAULT) | PAGE_BIT(PAGE_RESISTANCE);
}

static void read_version(uint8_t ret_parts[3])
{
    unsigned part = 0;

    for (const char *at = PACKGATE_VERSION; *at && part < 3; at++) {
        if (*at >= '0' && *at <= '9')
            ret_parts[part] = (uint8_t)(ret_parts[part] * 10 + *at - '0');
        else
            part++;
    }
}

static void gather(const struct controller *controller, struct link_status *ret_status)
{
    *ret_status = (struct link_status){
        .report = controller->decisions.report,
        .link_version = LINK_VERSION,
        .board = controller->board->id,
        .reset_cause = controller->health.reset_cause,
        .unique_id = controller->health.unique_id,
        .boot_count = controller->boot_count,
        .uptime_s = controller->clock.uptime_s,
        .utc_s = controller->clock.utc_s,
        .utc_offset_min = controller->clock.utc_offset_min,
        .configured = controller->configured,
        .connected = controller->decisions.connected,
        .settings_checksum = controller->settings_checksum,
        .refusal = controller->unconfigured_because,
        .last_event = controller->recorder.journal.newest.sequence,
    };
    read_version(ret_status->firmware);
    for (size_t i = 0; i < LINK_REQUEST_COUNT; i++)
        ret_status->requests[i] = controller->asked.values[i];
}

/* The next of `faults` after the one sent last. */
static bool pick_fault(struct controller *controller, uint64_t faults, struct link_status *status)
{
    struct status_sender *sender = &controller->status_sender;

    if (!faults)
        return false;
    do
        sender->fault_turn = (uint8_t)((sender->fault_turn + 1) % FAULT_COUNT);
    while (!(faults & FAULT_BIT(sender->fault_turn)));
    sender->faults_due &= ~FAULT_BIT(sender->fault_turn);
    status->fault.id = sender->fault_turn;
    status->fault.latched = sender->latched & FAULT_BIT(sender->fault_turn);
    status->fault.place = core_fault_place(&controller->core, (enum fault_id)sender->fault_turn);
    return true;
}

static bool pick_cell(struct controller *controller, struct link_status *status)
{
    const struct measurements *measurements = &controller->measurements;
    uint16_t *turn = &controller->status_sender.cell_turn;

    if (!controller->configured || !measurements->module_count)
        return false;
    unsigned module = *turn / MODULE_CELLS_MAX, cell = *turn % MODULE_CELLS_MAX;
    if (module >= measurements->module_count)
        module = cell = 0;
    *turn =
        (uint16_t)(module * MODULE_CELLS_MAX +
                   (cell + 1 < measurements->modules[module].cell_set.count ? cell + 1 : MODULE_CELLS_MAX));
    status->resistance.place = place_of(module, cell);
    status->resistance.uohm = soc_cell_uohm(&controller->core.soc, module, cell);
    return known(status->resistance.uohm);
}

/* A fault's place goes before the set that holds it, so that a receiver never has the one without the other.
 */
static bool next_frame(struct controller *controller, struct link_status *status, struct can_msg *ret_msg)
{
    struct status_sender *sender = &controller->status_sender;

    if (pick_fault(controller, sender->faults_due, status)) {
        *ret_msg = link_encode_page(status, PAGE_FAULT);
        return true;
    }
    if (sender->fault_set_due) {
        sender->fault_set_due = false;
        *ret_msg = link_encode_faults(sender->faults);
        return true;
    }
    while (sender->due) {
        const enum link_page page = (enum link_page)__builtin_ctz(sender->due);

        sender->due &= ~PAGE_BIT(page);
        if ((page == PAGE_FAULT && !pick_fault(controller, sender->faults, status)) ||
            (page == PAGE_RESISTANCE && !pick_cell(controller, status)))
            continue;
        *ret_msg = link_encode_page(status, page);
        return true;
    }
    return false;
}

void status_sender_step(struct controller *controller, unsigned port)
{
    struct status_sender *sender = &controller->status_sender;
    struct link_status status;
    struct can_msg msg;

    notice_changes(sender, controller);
    notice_time(sender, controller->now_ms);
    if (!sender->due && !sender->fault_set_due && !sender->faults_due)
        return;
    int32_t room = min32((int32_t)devices_spare_frames(&controller->devices, port), FRAMES_PER_CYCLE);

    gather(controller, &status);
    for (; room > 0 && next_frame(controller, &status, &msg); room--)
        hal_can_send(port, &msg);
}
