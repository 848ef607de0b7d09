#include "firmware/core/soc/health.h"

#include "firmware/core/soc/float_math.h"

#define UNMEASURED_DEVIATION 0.3F /* salvaged cells may have lost much */
#define AGEING_DEVIATION 0.005F   /* from one measurement to the next */
#define LEAST_DEVIATION 0.015F    /* the curve's errors repeat, so they do not average out */
#define STORED_DEVIATION 0.03F
#define REST_C 0.05F
#define REST_S 1800.0F
#define TRUSTED_ERROR 0.05F
#define LEAST_SPAN 0.35F
#define WORST_MEASUREMENT 0.12F
#define ANCHOR_HOURS 72.0F

static void feed_back(const struct soc_health *health, struct soc_filter *filter)
{
    kalman_set(&filter->kalman, X_GAIN, 1 / health->share, health->deviation / squared(health->share));
}

void soc_health_start(struct soc_health *health, struct soc_filter *filter, int32_t soh_cpct)
{
    *health =
        (struct soc_health){ .share = 1, .deviation = UNMEASURED_DEVIATION, .measured = known(soh_cpct) };
    if (!health->measured)
        return;
    health->share = limited((float)soh_cpct / SOC_FULL_CPCT, 0.3F, 1.4F);
    health->deviation = STORED_DEVIATION;
    feed_back(health, filter);
}

static void measure(struct soc_health *health, struct soc_filter *filter, float span, float error)
{
    const float share = health->anchor.charge / span;
    const float variance = (squared(error) + squared(health->anchor.error) +
                            squared(health->anchor.offset_error_c * health->anchor.hours)) /
                           squared(span);
    const float before = squared(health->deviation) + squared(AGEING_DEVIATION);
    const float gain = before / (before + variance);

    if (variance > squared(WORST_MEASUREMENT) || share < 0.3F || share > 1.4F)
        return;
    health->share += gain * (share - health->share);
    health->deviation = limited(square_root(before * (1 - gain)), LEAST_DEVIATION, 1);
    health->measured = true;
    /* The filter learns the gain too, but only within a few percent of where it starts. */
    if (absolute(1 / filter->kalman.x[X_GAIN] - health->share) > health->deviation) {
        feed_back(health, filter);
        kalman_set(&filter->kalman, X_OFFSET, health->anchor.offset_c, health->anchor.offset_error_c);
        kalman_set(&filter->kalman, X_SOC, health->anchor.soc + span, error);
    }
}

void soc_health_mark(struct soc_health *health, struct soc_filter *filter, float soc, float error)
{
    if (health->anchor.set && health->anchor.hours < ANCHOR_HOURS) {
        const float span = soc - health->anchor.soc;

        if (absolute(span) >= LEAST_SPAN)
            measure(health, filter, span, error);
        else if (absolute(soc - 0.5F) < absolute(health->anchor.soc - 0.5F) - 0.03F)
            return; /* the point nearer an end will give the longer span */
    }
    health->anchor.set = true;
    health->anchor.soc = soc;
    health->anchor.error = error;
    health->anchor.offset_c = filter->kalman.x[X_OFFSET];
    health->anchor.offset_error_c = kalman_deviation(&filter->kalman, X_OFFSET);
    health->anchor.charge = health->anchor.hours = 0;
}

void soc_health_step(struct soc_health *health, struct soc_filter *filter, float current_c, float elapsed_s)
{
    const float hours = elapsed_s / SECONDS_PER_HOUR;

    health->anchor.charge += (current_c - health->anchor.offset_c) * hours;
    health->anchor.hours += hours;
    health->rest_s =
        absolute(filter->model.branch_c[BRANCH_DIFFUSION]) < REST_C ? health->rest_s + elapsed_s : 0;
    if (health->rest_s < REST_S)
        return;
    health->rest_s = 0;
    if (filter->voltage_error < TRUSTED_ERROR)
        soc_health_mark(health, filter, filter->voltage_soc, filter->voltage_error);
}

void soc_health_interrupt(struct soc_health *health)
{
    health->anchor.set = false;
    health->rest_s = 0;
}
