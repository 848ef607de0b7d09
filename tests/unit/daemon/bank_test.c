#include "daemon/bank/combine.h"
#include "tests/unit/unit.h"

#define PACKS 3

/* Packs on one bus bar under an inverter that lags. Each reports what it carried `delay_s` ago. */
struct site {
    struct sharing sharing;
    struct sharing_pack packs[BANK_PACKS_MAX];
    size_t count;
    double conductance[BANK_PACKS_MAX], levelling_ma[BANK_PACKS_MAX];
    unsigned delay_s[BANK_PACKS_MAX];
    double totals_ma[3]; /* now, and the two seconds before */
    uint64_t now_ms;
    int32_t limit_ma;
};

static void start_site(struct site *site, size_t count)
{
    *site = (struct site){ .count = count };
    for (size_t i = 0; i < count; i++) {
        site->packs[i] = (struct sharing_pack){ PACK_CONNECTED, 100000, 0, 200000 };
        site->conductance[i] = 1;
    }
}

static double carried_ma(const struct site *site, size_t pack, double total_ma)
{
    double sum = 0;

    for (size_t i = 0; i < site->count; i++)
        sum += site->packs[i].presence == PACK_OPEN ? 0 : site->conductance[i];
    return site->packs[pack].presence == PACK_OPEN
               ? 0
               : total_ma * site->conductance[pack] / sum + site->levelling_ma[pack];
}

static void run(struct site *site, unsigned seconds, double wanted_ma)
{
    while (seconds--) {
        const double aim_ma = wanted_ma < site->limit_ma ? wanted_ma : site->limit_ma;

        site->totals_ma[2] = site->totals_ma[1];
        site->totals_ma[1] = site->totals_ma[0];
        site->totals_ma[0] += (aim_ma - site->totals_ma[0]) / 2;
        site->now_ms += 1000;
        for (size_t i = 0; i < site->count; i++) {
            const int32_t noise_ma = (int32_t)((site->now_ms / 1000 * 7 + i * 3) % 5) * 100 - 200;

            site->packs[i].current_ma =
                (int32_t)carried_ma(site, i, site->totals_ma[site->delay_s[i]]) + noise_ma;
        }
        site->limit_ma = sharing_step(&site->sharing, site->packs, site->count, site->now_ms);
    }
}

/* Under full demand the limit stands still, with the busiest pack just under its own. */
static void assert_settles(struct site *site)
{
    double busiest = 0;

    run(site, 90, 1e9);
    const int32_t settled_ma = site->limit_ma;

    for (unsigned second = 0; second < 300; second++) {
        run(site, 1, 1e9);
        assert_in_range(site->limit_ma, settled_ma - settled_ma / 100, settled_ma + settled_ma / 100);
    }
    for (size_t i = 0; i < site->count; i++) {
        const double use = carried_ma(site, i, site->totals_ma[0]) / site->packs[i].limit_ma;

        busiest = use > busiest ? use : busiest;
    }
    assert_in_range((unsigned)(busiest * 1000), 900, 1000);
}

static void uneven_packs_stay_within_their_limits_without_hunting(void **state)
{
    struct site site;

    (void)state;
    for (size_t count = 2; count <= BANK_PACKS_MAX; count++) {
        for (unsigned variant = 0; variant < 12; variant++) {
            start_site(&site, count);
            site.conductance[0] = (const double[]){ 0.4, 1, 1.4, 3 }[variant % 4];
            site.levelling_ma[0] = (const double[]){ 0, 15000, -15000 }[variant / 4];
            site.levelling_ma[1] = -site.levelling_ma[0];
            site.packs[1].limit_ma = variant % 2 ? 60000 : 100000;
            site.delay_s[1] = variant % 3;
            assert_settles(&site);
        }
    }
}

static void the_first_load_overloads_no_pack_up_to_half_again_its_part(void **state)
{
    struct site site;

    (void)state;
    start_site(&site, PACKS);
    site.conductance[0] = 1.95;
    for (unsigned second = 0; second < 60; second++) {
        run(&site, 1, 1e9);
        assert_true(carried_ma(&site, 0, site.totals_ma[0]) <= 100000);
    }
}

static void load_steps_that_packs_report_late_hardly_move_the_limit(void **state)
{
    struct site site;

    (void)state;
    start_site(&site, PACKS);
    site.delay_s[1] = site.delay_s[2] = 1;
    assert_settles(&site);
    const int32_t settled_ma = site.limit_ma;

    for (unsigned second = 0; second < 200; second++) {
        run(&site, 1, second / 10 % 2 ? 250000 : 0);
        assert_in_range(site.limit_ma, settled_ma - settled_ma / 20, 300000);
    }
}

static void a_pack_that_leaves_lowers_the_limit_at_once(void **state)
{
    struct site site;

    (void)state;
    for (enum presence gone = PACK_OPEN; gone <= PACK_SILENT; gone += 2) {
        start_site(&site, PACKS);
        site.conductance[0] = 4;
        assert_settles(&site);
        const int32_t before_ma = site.limit_ma;

        site.packs[2].presence = gone;
        const int32_t limit_ma = sharing_step(&site.sharing, site.packs, PACKS, site.now_ms);

        assert_true(limit_ma > 0 && limit_ma <= before_ma * 2 / 3 + 1);
        site.packs[2].presence = PACK_OPEN;
        assert_true(carried_ma(&site, 0, limit_ma) <= 100000);
        assert_settles(&site);
    }
}

static void a_zero_limit_holds_until_that_pack_is_known_to_be_open(void **state)
{
    struct site site;

    (void)state;
    start_site(&site, PACKS);
    run(&site, 20, 1e9);
    site.packs[1].limit_ma = 0;
    assert_int_equal(sharing_step(&site.sharing, site.packs, PACKS, site.now_ms), 0);
    site.packs[1].presence = PACK_SILENT;
    run(&site, 600, 1e9);
    assert_int_equal(site.limit_ma, 0);
    site.packs[1].presence = PACK_OPEN;
    run(&site, 1, 1e9);
    assert_in_range(site.limit_ma, 1, 20000);
}

struct house {
    struct combiner combiner;
    struct bank_rules rules;
    struct pack_snapshot packs[2], bank;
    uint64_t now_ms;
};

static void start_house(struct house *house)
{
    *house = (struct house){ .rules = { 1, { UNKNOWN, UNKNOWN } } };
    for (int32_t i = 0; i < 2; i++) {
        struct telemetry *values = &house->packs[i].values;

        telemetry_clear(values);
        values->online = true;
        values->number[READING_CURRENT_MA] = 0;
        values->number[READING_SOC_MPERCENT] = i ? 80000 : 40000;
        values->number[READING_CAPACITY_MAH] = i ? 300000 : 100000;
        values->number[READING_CHARGE_CURRENT_LIMIT_MA] = 30000;
        values->number[READING_CHARGE_VOLTAGE_LIMIT_MV] = 49000 + i * 1000;
        values->number[READING_DISCHARGE_VOLTAGE_LIMIT_MV] = 40000 + i * 1000;
    }
}

static int32_t bank_reading(struct house *house, enum reading_id id)
{
    const struct bank_member members[] = { { "a", &house->packs[0] }, { "b", &house->packs[1] } };

    house->now_ms += 1000;
    combine(&house->combiner, &house->rules, members, 2, house->now_ms, &house->bank);
    return house->bank.values.number[id];
}

static void assert_charging_blocked_by(struct house *house, const char *reason)
{
    assert_int_equal(bank_reading(house, READING_CHARGE_CURRENT_LIMIT_MA), 0);
    assert_string_equal(telemetry_text(&house->bank.values, READING_CHARGE_LIMIT_REASON), reason);
}

static void unknown_stays_unknown_but_never_unlimited(void **state)
{
    struct house house;

    (void)state;
    start_house(&house);
    house.packs[1].values.online = false;
    assert_false(known(bank_reading(&house, READING_CHARGE_CURRENT_LIMIT_MA)));
    house.packs[1].values.online = true;
    assert_int_equal(bank_reading(&house, READING_SOC_MPERCENT), 70000);
    assert_int_equal(bank_reading(&house, READING_DISCHARGE_VOLTAGE_LIMIT_MV), 41000);
    assert_int_equal(bank_reading(&house, READING_DISCHARGE_CURRENT_LIMIT_MA), 0);
    assert_string_equal(telemetry_text(&house.bank.values, READING_DISCHARGE_LIMIT_REASON), "a: no_reading");
    house.packs[1].values.number[READING_SOC_MPERCENT] = UNKNOWN;
    house.packs[1].values.number[READING_CHARGE_CURRENT_LIMIT_MA] = UNKNOWN;
    assert_false(known(bank_reading(&house, READING_SOC_MPERCENT)));
    assert_charging_blocked_by(&house, "b: no_reading");
}

static void a_silent_pack_keeps_its_voltage_limit_and_counts_as_missing(void **state)
{
    struct house house;

    (void)state;
    start_house(&house);
    bank_reading(&house, READING_CURRENT_MA);
    telemetry_clear(&house.packs[0].values);
    assert_int_equal(bank_reading(&house, READING_CHARGE_VOLTAGE_LIMIT_MV), 49000);
    house.rules.min_packs = 2;
    assert_charging_blocked_by(&house, "too_few_packs");
    combiner_forget(&house.combiner);
    assert_int_equal(bank_reading(&house, READING_CHARGE_VOLTAGE_LIMIT_MV), 50000);
}

static void current_through_an_open_pack_stops_the_bank(void **state)
{
    struct house house;
    int32_t *number = house.packs[0].values.number;

    (void)state;
    start_house(&house);
    house.packs[0].controller.online = true;
    house.packs[0].controller.status.report.state = STATE_FAULT;
    number[READING_CONTACTOR_POSITIVE] = number[READING_CONTACTOR_PRECHARGE] = 0;
    number[READING_CHARGE_CURRENT_LIMIT_MA] = 0;
    number[READING_CURRENT_MA] = 9000;
    for (unsigned second = 0; second < 3; second++)
        assert_int_equal(bank_reading(&house, READING_CHARGE_CURRENT_LIMIT_MA), 30000);
    assert_charging_blocked_by(&house, "a: not_open");
    number[READING_CURRENT_MA] = 0;
    assert_charging_blocked_by(&house, "a: not_open");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(uneven_packs_stay_within_their_limits_without_hunting),
        cmocka_unit_test(the_first_load_overloads_no_pack_up_to_half_again_its_part),
        cmocka_unit_test(load_steps_that_packs_report_late_hardly_move_the_limit),
        cmocka_unit_test(a_pack_that_leaves_lowers_the_limit_at_once),
        cmocka_unit_test(a_zero_limit_holds_until_that_pack_is_known_to_be_open),
        cmocka_unit_test(unknown_stays_unknown_but_never_unlimited),
        cmocka_unit_test(a_silent_pack_keeps_its_voltage_limit_and_counts_as_missing),
        cmocka_unit_test(current_through_an_open_pack_stops_the_bank),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
