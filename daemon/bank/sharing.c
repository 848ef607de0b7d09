#include "daemon/bank/sharing.h"

#include "common/number.h"

/* Until it is measured, a pack is taken to carry this many times its part by capacity. */
#define UNMEASURED_FACTOR 1.5
/* A share is set this far above what was measured, and is then left alone inside the band. */
#define MARGIN 1.05
#define BAND_LOW 1.02
#define BAND_HIGH 1.08
#define RELAX_PER_SAMPLE 0.2
/* Above 1 where one pack also feeds another. */
#define SHARE_MAX 2.0
#define SAMPLE_MS 900
#define NOISE_MA 500
#define RISE_MS 10000

static double least(double a, double b)
{
    return a < b ? a : b;
}

static double most(double a, double b)
{
    return a > b ? a : b;
}

static double part_by_capacity(const struct sharing_pack *packs, size_t count, size_t index)
{
    double total_mah = 0, connected = 0;
    bool all_known = true;

    for (size_t i = 0; i < count; i++) {
        if (packs[i].presence != PACK_CONNECTED)
            continue;
        connected++;
        total_mah += packs[i].capacity_mah;
        all_known = all_known && packs[i].capacity_mah > 0;
    }
    return all_known ? packs[index].capacity_mah / total_mah : 1 / connected;
}

/* When a pack comes or goes, the others' shares are no longer what was measured. */
static void regroup(struct sharing *sharing, const struct sharing_pack *packs, size_t count)
{
    double before = 0, staying = 0, shares_before = 0, shares_staying = 0, part_staying = 0;
    bool changed = false;

    for (size_t i = 0; i < count; i++) {
        const struct share *pack = &sharing->pack[i];
        const bool connected = packs[i].presence == PACK_CONNECTED;

        changed |= connected != pack->connected;
        before += pack->connected;
        staying += pack->connected && connected;
        shares_before += pack->connected ? pack->share : 0;
        shares_staying += pack->connected && connected ? pack->share : 0;
        part_staying += pack->connected && connected ? part_by_capacity(packs, count, i) : 0;
    }
    for (size_t i = 0; i < count; i++) {
        struct share *pack = &sharing->pack[i];
        const bool connected = packs[i].presence == PACK_CONNECTED;
        const double scaled =
            pack->connected && connected ? pack->share * shares_before / shares_staying * part_staying : 0;

        if (changed && connected)
            pack->share = least(1, most(scaled, UNMEASURED_FACTOR * part_by_capacity(packs, count, i)));
        pack->holds = packs[i].presence == PACK_SILENT && (pack->connected || pack->holds);
        pack->connected = connected;
    }
    if (changed)
        sharing->sample_count = 0;
    if (staying < before)
        sharing->limit_ma *= staying / before;
}

/* The packs report at different moments, so a step of the load looks lopsided. Only what lasts counts. */
static void adapt(struct share *pack, double floor)
{
    double low = SHARE_MAX, high = floor;

    for (size_t i = 0; i < SHARING_SAMPLES; i++) {
        low = least(low, pack->samples[i]);
        high = most(high, pack->samples[i]);
    }
    if (low * BAND_LOW > pack->share)
        pack->share = low * MARGIN;
    else if (high * BAND_HIGH < pack->share)
        pack->share += (high * MARGIN - pack->share) * RELAX_PER_SAMPLE;
}

static void measure(struct sharing *sharing, const struct sharing_pack *packs, size_t count)
{
    double total_ma = 0, connected = 0;
    bool all_known = true;

    for (size_t i = 0; i < count; i++) {
        if (!sharing->pack[i].connected)
            continue;
        connected++;
        total_ma += packs[i].current_ma;
        all_known = all_known && known(packs[i].current_ma);
    }
    /* Far below the limit, what flows is mostly the packs levelling each other. */
    if (connected < 2 || !all_known || total_ma < most(NOISE_MA * connected, sharing->limit_ma / 4)) {
        sharing->sample_count = 0;
        return;
    }
    const unsigned slot = sharing->sample_count++ % SHARING_SAMPLES;

    for (size_t i = 0; i < count; i++) {
        if (!sharing->pack[i].connected)
            continue;
        sharing->pack[i].samples[slot] = packs[i].current_ma / total_ma;
        if (sharing->sample_count >= SHARING_SAMPLES)
            adapt(&sharing->pack[i], part_by_capacity(packs, count, i) / 4);
    }
}

static double target_ma(struct sharing *sharing, const struct sharing_pack *packs, size_t count)
{
    double sum_ma = 0, least_ma = INT32_MAX;

    sharing->tightest = BANK_PACKS_MAX;
    for (size_t i = 0; i < count; i++) {
        struct share *pack = &sharing->pack[i];

        if (pack->connected) {
            pack->allows_ma = packs[i].limit_ma / pack->share;
            sum_ma += packs[i].limit_ma;
        }
        if ((pack->connected || pack->holds) && pack->allows_ma < least_ma) {
            least_ma = pack->allows_ma;
            sharing->tightest = i;
        }
    }
    return least(sum_ma, least_ma);
}

int32_t sharing_step(struct sharing *sharing, const struct sharing_pack *packs, size_t count, uint64_t now_ms)
{
    regroup(sharing, packs, count);
    if (now_ms - sharing->sampled_ms >= SAMPLE_MS) {
        sharing->sampled_ms = now_ms;
        measure(sharing, packs, count);
    }
    const double target = target_ma(sharing, packs, count);
    const double rise_ma = target * least((double)(now_ms - sharing->stepped_ms), 1000) / RISE_MS;

    /* Not from zero at the start, or restarting the daemon would drop the loads. */
    sharing->limit_ma = sharing->started ? least(target, sharing->limit_ma + rise_ma) : target;
    sharing->rising = sharing->limit_ma < target;
    sharing->started = true;
    sharing->stepped_ms = now_ms;
    return (int32_t)sharing->limit_ma;
}
