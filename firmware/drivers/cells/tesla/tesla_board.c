#include "firmware/drivers/cells/tesla/tesla_board.h"

#include "common/bytes.h"
#include "common/chemistry.h"
#include "firmware/drivers/cells/ntc.h"

#define RESULT_MASK 0x3FFFU
#define UNLOCK_KEY 0x35
#define ALERTS_HOT 0x03
#define ALERTS_OF_CHIP 0x68 /* die overheated, OTP error, parity error */
#define FAULTS_OF_CHIP 0x20

struct tesla_write tesla_setup_step(const struct settings *settings, unsigned step)
{
    const struct hard_limits *hard = &chemistry_of(settings->chemistry)->hard;
    static const struct tesla_write steps[TESLA_SETUP_STEPS] = {
        { TESLA_IO_CONTROL, 0x03 },  /* awake, with both thermistors connected */
        { TESLA_ADC_CONTROL, 0x3D }, /* six cells, the module, both thermistors */
        { TESLA_BLEED_SWITCHES, 0 },
        { TESLA_BLEED_TIME, TESLA_BLEED_TIME_S },
        /* From the factory the fault wire waits for 4.45 V or 1.5 V. Move it to the hard limits. */
        { TESLA_UNLOCK, UNLOCK_KEY },
        { TESLA_OVERVOLTAGE, 0 },
        { TESLA_UNLOCK, UNLOCK_KEY },
        { TESLA_UNDERVOLTAGE, 0 },
        { TESLA_ALERT_STATUS, 0xFF },
        { TESLA_ALERT_STATUS, 0 },
        { TESLA_FAULT_STATUS, 0xFF },
        { TESLA_FAULT_STATUS, 0 },
    };
    struct tesla_write write = steps[step];

    if (write.to_register == TESLA_OVERVOLTAGE)
        write.value = (uint8_t)((hard->cell_max_mv - 2000 + 49) / 50);
    if (write.to_register == TESLA_UNDERVOLTAGE)
        write.value = (uint8_t)((hard->cell_min_mv - 700) / 100);
    return write;
}

static uint32_t result(const uint8_t *registers, unsigned index)
{
    return get_be16(registers + 1 + 2 * index) & RESULT_MASK;
}

static int32_t sensor_dc(uint32_t full_scale, uint32_t counts)
{
    static const struct ntc_curve curve = { 761037357, 272852483, 102282 };

    return ntc_curve_dc(&curve, 1780 * full_scale / counts - 3570);
}

void tesla_put_readings(struct module *module, const uint8_t *registers, int32_t offset_dc, uint32_t now_ms)
{
    module->voltage_mv = (int32_t)((result(registers, 0) * 100000 + 24574) / 49149);
    for (unsigned cell = 0; cell < TESLA_CELLS; cell++)
        module_put_cell(module, cell, (int32_t)((result(registers, 1 + cell) * 6250 + 8191) / 16383), now_ms);
    module_put_sensor(module, 0, sensor_dc(33046, result(registers, 7) + 2) + offset_dc, now_ms);
    module_put_sensor(module, 1, sensor_dc(33068, result(registers, 8) + 9) + offset_dc, now_ms);
}

bool tesla_put_latches(struct module *module, const uint8_t *registers)
{
    module->thresholds[0] = registers[3];
    module->thresholds[1] = registers[2];
    module->thresholds[3] = registers[0] & ALERTS_HOT;
    return registers[0] & ALERTS_OF_CHIP || registers[1] & FAULTS_OF_CHIP;
}
