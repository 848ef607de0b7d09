#include "tests/update/rig.h"

#include <string.h>

#include "common/bytes.h"
#include "common/crc.h"
#include "firmware/sim/emulator/image_machine.h"
#include "firmware/sim/world/world.h"

#define STARTUP_MS 1500 /* for the application to store some state and events */
#define RESTART_MS 60
#define SMALL_CODE 0x300

static struct cpu *cpu_of(const struct rig *rig)
{
    const struct world *world = rig->simulation.world;

    return ((const struct image_controls *)world->slots[world->model_count - 1].model.state)->chip->cpu;
}

void rig_require(struct rig *rig, bool condition, const char *otherwise)
{
    if (!condition && !rig->broken)
        rig->broken = otherwise;
}

void rig_wait(struct rig *rig, uint32_t duration_ms)
{
    const struct world *world = rig->simulation.world;

    for (; duration_ms; duration_ms--) {
        simulation_run(&rig->simulation, rig->simulation.now_ms + 1);
        for (size_t role = 0; rig->updating && role < ARRAY_SIZE(world->pins.role_levels); role++)
            rig_require(rig, !world->pins.role_levels[role], "an output was on");
        rig_require(rig, !world->error_count, "the firmware broke a rule of its chip");
    }
}

uint32_t rig_operations(const struct rig *rig)
{
    const struct flash *flash = &rig->simulation.world->flash;
    uint32_t count = 0;

    for (enum store_area area = 0; area < STORE_AREA_COUNT; area++)
        count += flash->writes[area] + flash->erases[area];
    return count;
}

static uint32_t store_crc(struct rig *rig)
{
    struct world *world = rig->simulation.world;
    uint32_t crc = 0;

    /* The events are in the flash on both chips, and so are compared with the rest of it. */
    for (enum store_area area = 0; area < STORE_EVENTS; area++)
        crc = crc32_add(crc, (const uint8_t *)terminal_store_words(world, area),
                        4 * flash_word_count(world, area));
    return crc;
}

static void hear(void *context, unsigned port, unsigned sender, const struct can_msg *msg)
{
    struct rig *rig = context;

    if (port == rig->port && sender == NODE_CONTROLLER && rig->put - rig->taken < ARRAY_SIZE(rig->answers))
        rig->answers[rig->put++ % ARRAY_SIZE(rig->answers)] = *msg;
}

static bool send_frame(void *context, const struct can_msg *msg)
{
    struct rig *rig = context;
    struct link_message request;

    if (rig->before_write && link_decode(msg, UPDATE_ID_REQUEST, &request) && request.code == UPDATE_WRITE &&
        request.key == rig->next_block) {
        rig->next_block++;
        while (rig->simulation.world->can[rig->port].nodes[NODE_BRIDGE].count)
            rig_wait(rig, 1);
        rig->before_write(rig, msg);
    }
    can_bus_send(rig->simulation.world, rig->port, NODE_BRIDGE, msg);
    return true;
}

static int receive_frame(void *context, struct can_msg *ret_msg)
{
    struct rig *rig = context;

    if (rig->taken != rig->put) {
        *ret_msg = rig->answers[rig->taken++ % ARRAY_SIZE(rig->answers)];
        return 1;
    }
    rig_wait(rig, 1);
    return rig->broken ? -1 : 0;
}

static uint64_t now_ms(void *context)
{
    return ((const struct rig *)context)->simulation.now_ms;
}

/* From the chips' manuals and the store's place, not from the bootloader's own figures. */
static void find_slot(struct rig *rig, const struct image_info *installed)
{
    const bool nucleo = installed->board_id == BOARD_NUCLEO_F446;

    rig->slot_start = nucleo ? 0x20000 : 0x4000;
    rig->slot_end = nucleo ? 0x40000 : 0x3C000;
    rig->flash_bytes = nucleo ? 0x80000 : 0x40000;
}

bool rig_start(struct rig *rig, const char *ini_path, const char *hex_path,
               const struct image_info *installed)
{
    struct update_nodes list = { 0 };

    rig->sender = (struct update_sender){ rig, send_frame, receive_frame, now_ms, NULL, 0 };
    if (!sim_config_read(&rig->config, ini_path, NULL) ||
        !sim_config_choose_board(&rig->config, image_board(hex_path), NULL) ||
        !simulation_start(&rig->simulation, &rig->config, &(struct trace){ 0 }, hex_path))
        return false;
    struct can_node *nodes = rig->simulation.world->can[world_telemetry_port(rig->simulation.world)].nodes;

    rig->port = world_telemetry_port(rig->simulation.world);
    rig_wait(rig, STARTUP_MS);
    /* The sender keeps the application's rate, whichever the bootloader tries. */
    nodes[NODE_BRIDGE].bits_per_s = nodes[NODE_CONTROLLER].bits_per_s;
    rig->simulation.listener = hear;
    rig->simulation.listener_context = rig;
    if (update_list(&rig->sender, &list) != UPDATE_OK ||
        update_begin(&rig->sender, list.nodes[0].unique_id) != UPDATE_OK) {
        fputs("packgate-cuts: the controller does not enter its bootloader; is its pack open?\n", stderr);
        return false;
    }
    rig->unique_id = list.nodes[0].unique_id;
    rig->updating = true;
    find_slot(rig, installed);
    memcpy(rig->before, cpu_flash(cpu_of(rig)), rig->flash_bytes);
    rig->store_before = store_crc(rig);
    return true;
}

void rig_free(struct rig *rig)
{
    simulation_free(&rig->simulation);
    sim_config_free(&rig->config);
}

void rig_make_small_image(uint8_t *image, const uint8_t *installed)
{
    static const uint8_t code[] = { 0x30, 0xBF, 0xFD, 0xE7 }; /* wfi, in a loop */
    struct image_info info;
    uint64_t random = 1;

    for (size_t i = 0; i < RIG_SMALL_BYTES; i++)
        image[i] = (uint8_t)random_bits(&random);
    image_read_info(installed, &info);
    memcpy(image, installed, 4);
    put_le32(image + 4, info.address + SMALL_CODE + 1);
    memcpy(image + SMALL_CODE, code, sizeof code);
    info.length = RIG_SMALL_BYTES;
    memcpy(image + IMAGE_INFO_OFFSET, &info, sizeof info);
    info.crc = image_crc(image, info.length);
    memcpy(image + IMAGE_INFO_OFFSET, &info, sizeof info);
}

void rig_update(struct rig *rig, const uint8_t *image, uint32_t length)
{
    const struct can_msg start =
        link_encode(UPDATE_ID_REQUEST, (struct link_message){ UPDATE_START, 0, 0, (int32_t)rig->unique_id });
    const uint8_t *flash = cpu_flash(cpu_of(rig));

    rig_require(rig, update_begin(&rig->sender, rig->unique_id) == UPDATE_OK,
                "the bootloader did not answer");
    rig_require(rig, update_write(&rig->sender, rig->unique_id, image, length) == UPDATE_OK,
                "the image was not written");
    rig_require(rig, rig_holds(rig, image, length), "the flash differs from the image");
    rig_require(
        rig,
        memcmp(flash, rig->before, rig->slot_start) == 0 &&
            memcmp(flash + rig->slot_end, rig->before + rig->slot_end, rig->flash_bytes - rig->slot_end) == 0,
        "the flash has changed outside the application");
    rig_require(rig, store_crc(rig) == rig->store_before, "the settings or the state have changed");
    send_frame(rig, &start);
    rig->updating = false;
    rig_wait(rig, RESTART_MS);
    rig_require(rig, rig_runs_application(rig), "the image did not start");
}

bool rig_runs_application(const struct rig *rig)
{
    return cpu_vector_table(cpu_of(rig), 4) == cpu_flash(cpu_of(rig)) + rig->slot_start;
}

bool rig_holds(const struct rig *rig, const uint8_t *image, uint32_t length)
{
    return memcmp(cpu_flash(cpu_of(rig)) + rig->slot_start, image, length) == 0;
}
