/* The STM32F446RE of a Nucleo. Each file of this folder models one part of it. */
#pragma once

#include "firmware/sim/emulator/chip.h"
#include "firmware/sim/emulator/wire.h"

#define F4_FLASH 0x08000000U
#define F4_FLASH_BYTES (512 * 1024)

/* As RCC_CSR shows them. */
#define F4_RESET_BROWN_OUT BIT(25)
#define F4_RESET_PIN BIT(26)
#define F4_RESET_POWER_ON BIT(27)
#define F4_RESET_SOFTWARE BIT(28)
#define F4_RESET_WATCHDOG BIT(29)

#define F4_AHB1ENR 0x40023830
#define F4_APB1ENR 0x40023840
#define F4_APB2ENR 0x40023844

/* The order of the table in stm32f4.c. Units of one kind follow each other. */
enum f4_part {
    F4_RCC,
    F4_PWR,
    F4_FLASH_CONTROL,
    F4_IWDG,
    F4_RTC,
    F4_GPIO,
    F4_DMA = F4_GPIO + 4,
    F4_USART = F4_DMA + 2,
    F4_SPI = F4_USART + 3,
    F4_TIM2 = F4_SPI + 3,
    F4_TIM3,
    F4_TIM4,
    F4_ADC,
    F4_ADC_COMMON,
    F4_CAN,
    F4_CAN_FILTERS = F4_CAN + 2,
    F4_PART_COUNT
};

struct f4_clocks {
    uint64_t external_ready_ns, pll_locked_ns;
    uint32_t apb1_hz, apb2_hz;
};

struct f4_watchdog {
    uint64_t due_ns, updated_ns;
    bool running;
};

/* This outlives a reset, and with the world's clock the power too. */
struct f4_backup {
    uint32_t control; /* RCC_BDCR */
    uint64_t crystal_ready_ns;
};

struct f4_rtc {
    uint64_t init_ns, synced_ns;
    uint8_t keys;
};

struct f4_stream {
    uint32_t length;
    bool finished; /* its flag is set */
};

struct f4_uart {
    uint64_t sent_ns, next_byte_ns;
    uint32_t baud; /* 0 while it is off */
    bool sending;
};

struct f4_spi {
    uint64_t done_ns, slaves_next_ns[2];
    uint32_t last_status;
    uint8_t shifting, waiting;
};

#define F4_CAN_FIFO_DEPTH 3

struct f4_can {
    struct can_msg fifo[F4_CAN_FIFO_DEPTH];
    unsigned fifo_count;
    bool running, on_wire;
};

struct f4_flash {
    uint64_t done_ns;
    uint32_t offset, bytes; /* of the job in hand; no bytes for none */
    uint32_t word, old_word;
    bool erasing, takes_effect, first_key;
};

struct f4 {
    struct chip chip;
    struct cpu *cpu;
    struct world *world;
    struct model *model;
    const struct board *store_board; /* NULL if the world's store is not mirrored */
    struct peripheral *parts[F4_PART_COUNT];
    struct cpu_window system_memory;
    struct f4_backup backup;
    /* A reset zeroes everything from here on. */
    struct f4_clocks clocks;
    struct f4_watchdog watchdog;
    struct f4_rtc rtc;
    struct f4_stream streams[2][8];
    struct f4_uart uarts[3];
    struct f4_spi spi;
    struct f4_can cans[2];
    struct f4_flash flash;
    uint64_t adc_done_ns, adc_ready_ns, captured_period;
    uint8_t levels[64]; /* by the index of their wires */
};

extern const struct peripheral_type f4_rcc_type, f4_pwr_type, f4_flash_type, f4_iwdg_type, f4_rtc_type,
    f4_gpio_a_type, f4_gpio_b_type, f4_gpio_type, f4_dma_type, f4_usart_type, f4_spi_type, f4_pwm_timer_type,
    f4_capture_timer_type, f4_counter_type, f4_adc_type, f4_adc_common_type, f4_can_type, f4_can_filters_type;

extern const struct wire nucleo_wiring[];

/* Each advance() does what has come due, and returns its next time or NEVER_NS. */

void f4_clocks_reset(struct f4 *f4, uint32_t reset_flags);
uint32_t f4_reset_flags(const struct f4 *f4);
uint32_t f4_bus_hz(const struct peripheral *peripheral);
bool f4_backup_writable(const struct f4 *f4);

uint32_t f4_backup_control(struct f4 *f4);
void f4_backup_control_write(struct peripheral *rcc, const struct reg_write *write);
void f4_rtc_reset(struct f4 *f4);

uint64_t f4_watchdog_advance(struct f4 *f4);

void f4_pins_drive(struct f4 *f4);
/* Fails in the name of that register unless the pin has this alternate function. */
void f4_pin_require(struct peripheral *user, uint32_t offset, unsigned pin, unsigned function);
bool f4_pin_is_analog(const struct f4 *f4, unsigned pin);
bool f4_selected(const struct f4 *f4, enum spi_bus bus);
/* FLOATING if TIM3 does not drive it. */
int f4_timer_pin_level(const struct f4 *f4, unsigned pin, unsigned function);

/* A peripheral's line to one of the DMA controllers. */
struct f4_request {
    uint8_t controller, stream, channel;
};

/* False if no stream takes the byte. */
bool f4_dma_put(struct peripheral *source, uint32_t offset, struct f4_request request, uint8_t byte);
/* All that a stream has for the register; NULL if there is none. f4_dma_finish() ends it. */
const uint8_t *f4_dma_pending(struct peripheral *target, uint32_t offset, struct f4_request request,
                              uint32_t *ret_count);
void f4_dma_finish(struct f4 *f4, struct f4_request request);

uint64_t f4_uart_advance(struct peripheral *usart);
uint64_t f4_spi_advance(struct f4 *f4);
void f4_spi_select_changed(struct f4 *f4);
void f4_can_advance(struct peripheral *can);
bool f4_can_accepts(struct peripheral *can, uint32_t identifier);

uint64_t f4_flash_advance(struct f4 *f4);
void f4_flash_store(void *context, uint32_t offset, unsigned bytes, uint32_t value);
/* A reset or a power cut ends the job in hand. */
void f4_flash_interrupt(struct f4 *f4);
/* These copy from the world's store, and a part of the flash to it. */
void f4_store_fetch(struct f4 *f4);
void f4_store_keep(struct f4 *f4, uint32_t offset, uint32_t bytes);
/* What lies outside the store counts as events. */
enum store_area f4_store_area(uint32_t offset);
