#include "firmware/core/soc_filter.h"

void soc_filter_start(struct soc_filter *filter, const struct settings *settings, int32_t guess_cpct)
{
    (void)settings;
    *filter =
        (struct soc_filter){ known(guess_cpct) ? (float)guess_cpct / SOC_FULL_CPCT : 0, known(guess_cpct) };
}

void soc_filter_step(struct soc_filter *filter, const struct settings *settings,
                     const struct soc_sample *sample)
{
    if (!filter->started)
        filter->soc = (float)ocv_soc_cpct(settings, (int32_t)(sample->cell_v * 1000)) / SOC_FULL_CPCT;
    filter->started = true;
    filter->soc +=
        sample->current_a * sample->elapsed_s / (3.6F * (float)settings_pack_capacity_mah(settings));
    if (filter->soc > 1)
        filter->soc = 1;
    if (filter->soc < 0)
        filter->soc = 0;
}

int32_t soc_filter_cpct(const struct soc_filter *filter)
{
    return filter->started ? (int32_t)(filter->soc * SOC_FULL_CPCT + 0.5F) : UNKNOWN;
}
