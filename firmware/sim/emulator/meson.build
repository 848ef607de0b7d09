unicorn_dep = dependency('unicorn', version: '>= 2.0.1', required: get_option('emulator'))
if unicorn_dep.found()
  sim_sources += files(
    'bus.c', 'chip.c', 'image_events.c', 'image_machine.c', 'line_rates.c', 'wire.c',
    'cortex_m/cpu.c', 'cortex_m/exceptions.c', 'cortex_m/memory.c', 'cortex_m/system.c', 'cortex_m/systick.c',
    'cortex_m/usage.c',
    'mk20/adc.c', 'mk20/can.c', 'mk20/can_boxes.c', 'mk20/clocks.c', 'mk20/contents.c', 'mk20/flash.c',
    'mk20/ftm.c', 'mk20/mk20.c', 'mk20/passive.c', 'mk20/pins.c', 'mk20/pit.c', 'mk20/power.c', 'mk20/spi.c',
    'mk20/uart.c', 'mk20/usb.c', 'mk20/watchdog.c', 'mk20/wiring.c',
    'stm32f4/adc.c', 'stm32f4/can.c', 'stm32f4/can_filters.c', 'stm32f4/clocks.c', 'stm32f4/contents.c',
    'stm32f4/dma.c', 'stm32f4/flash.c', 'stm32f4/pins.c', 'stm32f4/rtc.c', 'stm32f4/spi.c', 'stm32f4/stm32f4.c',
    'stm32f4/timers.c', 'stm32f4/uart.c', 'stm32f4/watchdog.c', 'stm32f4/wiring.c',
    'usb/control.c', 'usb/descriptors.c', 'usb/host.c',
  )
  sim_libraries += unicorn_dep
  sim_args += '-DHAVE_EMULATOR'
endif
