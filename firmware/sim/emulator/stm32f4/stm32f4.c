/* The chip's map, and its resets. */
#include "firmware/sim/emulator/stm32f4/stm32f4.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SYSTEM_MEMORY 0x1FFF7000U
#define UNIQUE_ID 0xA10U
#define UNIQUE_ID_BYTES 12

static const struct peripheral_place places[F4_PART_COUNT] = {
    [F4_RCC] = { "RCC", &f4_rcc_type, .base = 0x40023800 },
    [F4_PWR] = { "PWR", &f4_pwr_type, 0x40007000, 0, F4_APB1ENR, 28 },
    [F4_FLASH_CONTROL] = { "FLASH", &f4_flash_type, .base = 0x40023C00 },
    [F4_IWDG] = { "IWDG", &f4_iwdg_type, .base = 0x40003000 },
    [F4_RTC] = { "RTC", &f4_rtc_type, .base = 0x40002800 },
    [F4_GPIO] = { "GPIOA", &f4_gpio_a_type, 0x40020000, PORT_A, F4_AHB1ENR, 0 },
    { "GPIOB", &f4_gpio_b_type, 0x40020400, PORT_B, F4_AHB1ENR, 1 },
    { "GPIOC", &f4_gpio_type, 0x40020800, PORT_C, F4_AHB1ENR, 2 },
    { "GPIOD", &f4_gpio_type, 0x40020C00, PORT_D, F4_AHB1ENR, 3 },
    [F4_DMA] = { "DMA1", &f4_dma_type, 0x40026000, 0, F4_AHB1ENR, 21 },
    { "DMA2", &f4_dma_type, 0x40026400, 1, F4_AHB1ENR, 22 },
    [F4_USART] = { "USART1", &f4_usart_type, 0x40011000, 0, F4_APB2ENR, 4 },
    { "USART2", &f4_usart_type, 0x40004400, 1, F4_APB1ENR, 17 },
    { "USART3", &f4_usart_type, 0x40004800, 2, F4_APB1ENR, 18 },
    [F4_SPI] = { "SPI1", &f4_spi_type, 0x40013000, 0, F4_APB2ENR, 12 },
    { "SPI2", &f4_spi_type, 0x40003800, 1, F4_APB1ENR, 14 },
    { "SPI3", &f4_spi_type, 0x40003C00, 2, F4_APB1ENR, 15 },
    [F4_TIM2] = { "TIM2", &f4_counter_type, 0x40000000, 0, F4_APB1ENR, 0 },
    [F4_TIM3] = { "TIM3", &f4_pwm_timer_type, 0x40000400, 0, F4_APB1ENR, 1 },
    [F4_TIM4] = { "TIM4", &f4_capture_timer_type, 0x40000800, 0, F4_APB1ENR, 2 },
    [F4_ADC] = { "ADC1", &f4_adc_type, 0x40012000, 0, F4_APB2ENR, 8 },
    [F4_ADC_COMMON] = { "C_ADC", &f4_adc_common_type, 0x40012300, 0, F4_APB2ENR, 8 },
    [F4_CAN] = { "CAN1", &f4_can_type, 0x40006400, 0, F4_APB1ENR, 25 },
    { "CAN2", &f4_can_type, 0x40006800, 1, F4_APB1ENR, 26 },
    [F4_CAN_FILTERS] = { "CAN1", &f4_can_filters_type, 0x40006400, 0, F4_APB1ENR, 25 },
};

static uint64_t advance(void *context)
{
    struct f4 *f4 = context;
    uint64_t next_ns = sooner(f4_watchdog_advance(f4), f4_flash_advance(f4));

    f4_can_advance(f4->parts[F4_CAN]);
    f4_can_advance(f4->parts[F4_CAN + 1]);
    for (unsigned part = F4_USART; part < F4_SPI; part++)
        next_ns = sooner(next_ns, f4_uart_advance(f4->parts[part]));
    return sooner(next_ns, f4_spi_advance(f4));
}

static void start(struct f4 *f4, uint32_t reset_flags, void (*reset_core)(struct cpu *cpu))
{
    f4_store_fetch(f4);
    reset_core(f4->cpu);
    memset(&f4->clocks, 0, sizeof *f4 - offsetof(struct f4, clocks));
    f4_clocks_reset(f4, reset_flags | F4_RESET_PIN);
    f4_rtc_reset(f4);
}

static void reset(void *context, uint32_t reason)
{
    struct f4 *f4 = context;
    const bool requested = reason == CPU_RESET_REQUESTED;

    f4_flash_interrupt(f4);
    chip_resets(f4->model, reason);
    start(f4, f4_reset_flags(f4) | (requested ? F4_RESET_SOFTWARE : reason), cpu_restart);
}

static void power_on(struct chip *chip, enum reset_cause cause)
{
    static const uint32_t flags[] = {
        [RESET_POWER_ON] = F4_RESET_POWER_ON | F4_RESET_BROWN_OUT,
        [RESET_BROWN_OUT] = F4_RESET_BROWN_OUT,
        [RESET_WATCHDOG] = F4_RESET_WATCHDOG,
        [RESET_CRASH] = F4_RESET_SOFTWARE,
        [RESET_REQUESTED] = F4_RESET_SOFTWARE,
        [RESET_PIN] = F4_RESET_PIN,
    };

    f4_flash_interrupt((struct f4 *)chip);
    start((struct f4 *)chip, flags[cause], cpu_power_on);
}

static void power_off(struct chip *chip)
{
    f4_flash_interrupt((struct f4 *)chip);
}

static void destroy(struct chip *chip)
{
    cpu_destroy(chip->cpu);
    free(chip);
}

static uint32_t read_system_memory(void *context, uint32_t offset, unsigned bytes)
{
    static const uint8_t unique_id[UNIQUE_ID_BYTES] = { 0x2F, 0,   0x41, 0,   0x0B, 'Q',
                                                        '4',  '8', '3',  '7', '1',  '6' };
    uint32_t value = 0;

    if (offset < UNIQUE_ID || offset + bytes > UNIQUE_ID + UNIQUE_ID_BYTES) {
        cpu_fail(((struct f4 *)context)->cpu, "0x%08" PRIX32 " is not in the unique ID",
                 SYSTEM_MEMORY + offset);
        return 0;
    }
    for (unsigned i = 0; i < bytes; i++)
        value |= (uint32_t)unique_id[offset - UNIQUE_ID + i] << 8 * i;
    return value;
}

static void write_system_memory(void *context, uint32_t offset, unsigned bytes, uint32_t value)
{
    (void)bytes, (void)value;
    cpu_fail(((struct f4 *)context)->cpu, "bus fault: 0x%08" PRIX32 " cannot be written",
             SYSTEM_MEMORY + offset);
}

static bool assemble(struct f4 *f4)
{
    const struct cpu_chip core = {
        .context = f4,
        .flash_address = F4_FLASH,
        .flash_size = F4_FLASH_BYTES,
        .ram_address = 0x20000000,
        .ram_size = 128 * 1024,
        .advance = advance,
        .reset = reset,
        .flash_store = f4_flash_store,
    };

    f4->cpu = f4->chip.cpu = cpu_create(f4->world, &core);
    if (!f4->cpu || !bus_add_all(cpu_bus(f4->cpu), places, F4_PART_COUNT, f4, f4->parts))
        return false;
    f4->system_memory = (struct cpu_window){ f4, read_system_memory, write_system_memory };
    return cpu_map_window(f4->cpu, SYSTEM_MEMORY, 4096, &f4->system_memory);
}

static struct chip *create(const struct chip_setup *setup, char *error, size_t error_size)
{
    const struct hex_image *image = setup->image;

    if (!chip_image_fits(image, F4_FLASH, F4_FLASH_BYTES, "an STM32F446RE", error, error_size))
        return NULL;
    if (setup->eeprom_path[0]) {
        snprintf(error, error_size, "an STM32F446 has no EEPROM for eeprom_file");
        return NULL;
    }
    struct f4 *f4 = calloc(1, sizeof *f4);

    snprintf(error, error_size, "cannot start the emulator");
    if (!f4)
        return NULL;
    f4->world = setup->world;
    f4->model = setup->model;
    f4->store_board = setup->foreign ? NULL : setup->board;
    if (!assemble(f4)) {
        destroy(&f4->chip);
        return NULL;
    }
    cpu_flash_write(f4->cpu, 0, image->bytes, image->size);
    if (setup->virgin)
        f4_store_keep(f4, 0, F4_FLASH_BYTES);
    return &f4->chip;
}

const struct chip_type stm32f4_chip = { create, power_on, power_off, destroy };
