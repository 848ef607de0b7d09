/* Contactors, breaker, precharge resistor and link capacitor. */
#include <math.h>

#include "firmware/sim/plant/state.h"

#define WIRING_OHM 0.002
#define SHORT_OHM 0.005
#define PULL_IN_LEVEL 180
/* Unless [sim] says otherwise, any pack precharges at 4 A, with this time constant. */
#define PRECHARGE_PEAK_A 4.0
#define PRECHARGE_S 0.2

static const char *const contact_names[] = { "negative", "precharge", "positive", "breaker" };
static const enum output_role coils[] = { OUTPUT_NEGATIVE, OUTPUT_PRECHARGE, OUTPUT_POSITIVE, OUTPUT_TRIP };

void circuit_start(struct plant *plant)
{
    struct circuit *circuit = &plant->circuit;
    const struct plant_keys *keys = &plant->keys;
    const bool breaker = plant->world->settings->disconnect == DISCONNECT_SHUNT_TRIP;
    const double usual_ohm =
        plant->curve->usual_mv / 1000 * plant->cell_count / plant->string_count / PRECHARGE_PEAK_A;

    for (enum contact_id id = 0; id < CONTACT_COUNT; id++) {
        struct contact *contact = &circuit->contacts[id];

        contact->fitted = id == CONTACT_BREAKER
                              ? breaker
                              : !breaker && plant->world->pins.outputs_wired & ROLE_BIT(coils[id]);
        /* What is not fitted is a piece of cable, but for the precharge branch, which is then not there. */
        contact->closed = id == CONTACT_BREAKER || (!contact->fitted && id != CONTACT_PRECHARGE);
    }
    circuit->precharge_ohm = known(keys->precharge_mohm) ? keys->precharge_mohm / 1000.0 : usual_ohm;
    circuit->link_f = known(keys->link_uf) ? keys->link_uf / 1e6 : PRECHARGE_S / usual_ohm;
    circuit_rework(plant);
    circuit->link_v = circuit->main_path ? plant->emf_v : 0;
    if (breaker)
        pins_input_set(plant->world, INPUT_POSITIVE_AUX, true);
}

void circuit_rework(struct plant *plant)
{
    struct circuit *circuit = &plant->circuit;
    const struct contact *contacts = circuit->contacts;
    const bool whole =
        contacts[CONTACT_NEGATIVE].closed && contacts[CONTACT_BREAKER].closed && circuit->link != LINK_OPEN;
    double siemens = circuit->load_siemens + (circuit->link == LINK_SHORT ? 1 / SHORT_OHM : 0), steps;

    circuit->main_path = whole && contacts[CONTACT_POSITIVE].closed;
    circuit->path_siemens = 0;
    if (circuit->main_path)
        circuit->path_siemens = 1 / (plant->ohm + WIRING_OHM);
    else if (whole && contacts[CONTACT_PRECHARGE].closed)
        circuit->path_siemens = 1 / (plant->ohm + circuit->precharge_ohm);
    else /* The load discharges its link once it is cut off, and draws nothing of its own before. */
        siemens += circuit->link_f * 1000 / plant->keys.link_discharge_ms;
    circuit->total_ohm = 1 / (siemens + circuit->path_siemens);
    steps = circuit->link_f * circuit->total_ohm / PLANT_STEP_S;
    circuit->decay = settled(exp(-1 / steps));
    circuit->mean_decay = steps * (1 - circuit->decay);
}

void circuit_set_contact(struct plant *plant, enum contact_id id, bool closed)
{
    struct circuit *circuit = &plant->circuit;

    if (closed == circuit->contacts[id].closed)
        return;
    circuit->contacts[id].closed = closed;
    world_trace(plant->world, "\"contact\": \"%s\", \"closed\": %s, \"current_a\": %.2f, \"gap_v\": %.2f",
                contact_names[id], closed ? "true" : "false", plant->current_a,
                plant_pack_v(plant) - circuit->link_v);
    if (id != CONTACT_PRECHARGE)
        pins_input_set(plant->world, id == CONTACT_NEGATIVE ? INPUT_NEGATIVE_AUX : INPUT_POSITIVE_AUX,
                       closed);
    circuit_rework(plant);
}

static bool wants_closed(const struct plant *plant, enum contact_id id)
{
    const struct contact *contact = &plant->circuit.contacts[id];
    const uint8_t level = plant->world->pins.role_levels[coils[id]];

    if (contact->welded || contact->stuck)
        return contact->welded;
    if (id == CONTACT_BREAKER)
        return contact->closed && !level;
    return level >= (contact->closed ? plant->keys.contactor_drop_level : PULL_IN_LEVEL);
}

void circuit_move_contacts(struct plant *plant)
{
    plant->circuit.moving = false;
    for (enum contact_id id = 0; id < CONTACT_COUNT; id++) {
        struct contact *contact = &plant->circuit.contacts[id];
        const int32_t travel_ms =
            contact->closed ? plant->keys.contactor_open_ms : plant->keys.contactor_close_ms;

        if (!contact->fitted || wants_closed(plant, id) == contact->closed) {
            contact->moving_ms = 0;
        } else if ((int32_t)++contact->moving_ms >= travel_ms) {
            contact->moving_ms = 0;
            circuit_set_contact(plant, id, !contact->closed);
        } else {
            plant->circuit.moving = true;
        }
    }
}

/* The exact answer for a step, so that an inrush shorter than one still carries the right charge. */
double circuit_step(struct plant *plant, double link_fed_a, double pack_fed_a)
{
    struct circuit *circuit = &plant->circuit;
    const double source_v = plant->emf_v + pack_fed_a * plant->ohm;
    double final_v, gap_v;

    if (circuit->live && !circuit->main_path)
        final_v = circuit->link_v = circuit->live_v;
    else
        final_v = (source_v * circuit->path_siemens + link_fed_a) * circuit->total_ohm;
    gap_v = settled(circuit->link_v - final_v);
    circuit->link_v = final_v + gap_v * circuit->decay;
    return settled((final_v + gap_v * circuit->mean_decay - source_v) * circuit->path_siemens);
}

double plant_link_v(const struct plant *plant)
{
    return plant->circuit.link_v;
}
