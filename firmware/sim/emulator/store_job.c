#include "firmware/sim/emulator/store_job.h"

#include "firmware/sim/world/world.h"

bool store_job_begins(struct cpu *cpu, enum store_area area, bool erase)
{
    struct world *world = cpu_world(cpu);
    struct flash *flash = &world->flash;
    const uint8_t *levels = world->pins.role_levels;

    if (erase && (levels[OUTPUT_POSITIVE] || levels[OUTPUT_PRECHARGE]))
        cpu_fail(cpu, "an erase of the flash stopped the processor with the pack connected");
    (erase ? flash->erases : flash->writes)[area]++;
    if (flash->cut_after && --flash->cut_after == 0) {
        flash->cut_due = true;
        cpu_halt(cpu);
    }
    return !flash->worn_out;
}
