#include "firmware/core/soc/energy.h"

#include "firmware/core/soc/float_math.h"

static int32_t take_whole(float *part, float amount)
{
    *part += limited(amount, 0, 1e6F);

    const int32_t whole = (int32_t)*part;

    *part -= (float)whole;
    return whole;
}

static void add(int32_t *total, int32_t amount)
{
    *total = amount > INT32_MAX - *total ? INT32_MAX : *total + amount;
}

void energy_add(struct energy *energy, float watt_hours, float capacities)
{
    const int32_t charged_wh = take_whole(&energy->charged_wh, watt_hours);
    const int32_t discharged_wh = take_whole(&energy->discharged_wh, -watt_hours);

    add(&energy->totals.charged_wh, charged_wh);
    add(&energy->totals.charged_today_wh, charged_wh);
    add(&energy->totals.discharged_wh, discharged_wh);
    add(&energy->totals.discharged_today_wh, discharged_wh);
    add(&energy->cycles_milli, take_whole(&energy->cycle_milli, -capacities * 1000));
}

void energy_set_day(struct energy *energy, int32_t day)
{
    if (!known(day) || day == energy->day)
        return;
    energy->day = day;
    energy->totals.charged_today_wh = energy->totals.discharged_today_wh = 0;
}
