/* What the emulated chips have in common. */
#include "firmware/sim/emulator/chip.h"

#include <inttypes.h>

#include "firmware/sim/world/world.h"

bool chip_image_fits(const struct hex_image *image, uint32_t flash_address, uint32_t flash_bytes,
                     const char *chip_name, char *error, size_t error_size)
{
    if (image->address == flash_address && image->size <= flash_bytes)
        return true;
    snprintf(error, error_size, "its data, from 0x%08" PRIX32 " to 0x%08" PRIX32 ", is not for %s",
             image->address, image->address + image->size - 1, chip_name);
    return false;
}

void chip_resets(struct model *model, uint32_t reason)
{
    model_trace(model, "\"chip\": \"%s\"", reason == CPU_RESET_REQUESTED ? "reset" : "watchdog_reset");
    terminals_reset(model->world);
}

bool chip_store_job_begins(struct cpu *cpu, enum store_area area, bool erase)
{
    struct world *world = cpu_world(cpu);
    const bool takes_effect = flash_job_begins(world, area, erase);

    if (erase && pins_connect_pack(&world->pins))
        cpu_fail(cpu, "an erase of the flash stopped the processor with the pack connected");
    if (world->flash.cut_due)
        cpu_halt(cpu);
    return takes_effect;
}
