#include "tests/unit/daemon/pack_rig.h"

void pack_rig_restart(struct pack_rig *rig)
{
    pack_model_free(rig->model);
    rig->model = pack_model_new(&rig->options, rig->now_ms);
    assert_non_null(rig->model);
    pack_rig_wait(rig, 0);
}

int pack_rig_setup(void **state)
{
    struct pack_rig *rig = calloc(1, sizeof *rig);

    if (!rig)
        return -1;
    /* Every test crosses the point where a 32-bit clock would wrap. */
    rig->now_ms = UINT32_MAX - 500;
    rig->options.timeout_ms = PACK_TIMEOUT_DEFAULT_MS;
    *state = rig;
    pack_rig_restart(rig);
    return 0;
}

int pack_rig_teardown(void **state)
{
    struct pack_rig *rig = *state;

    pack_model_free(rig->model);
    free(rig);
    return 0;
}

enum pack_news pack_rig_feed(struct pack_rig *rig, const char *frames)
{
    enum pack_news most = PACK_NEWS_NONE;

    for (frames += strspn(frames, " "); *frames; frames += strspn(frames, " ")) {
        struct can_msg msg = frame_of(frames);
        enum pack_news news = pack_model_receive(rig->model, &msg, rig->now_ms);

        most = news > most ? news : most;
        frames += strcspn(frames, " ");
    }
    pack_rig_wait(rig, 0);
    return most;
}

void pack_rig_wait(struct pack_rig *rig, uint64_t duration_ms)
{
    rig->now_ms += duration_ms;
    pack_model_read(rig->model, rig->now_ms, &rig->snapshot, &rig->modules);
}
