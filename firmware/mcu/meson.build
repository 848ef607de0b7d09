# The ARM images. meson has one C compiler for each machine, and that is the host's, so these are custom targets.
arm_gcc = find_program('arm-none-eabi-gcc', required: get_option('firmware'))
arm_objcopy = find_program('arm-none-eabi-objcopy', required: get_option('firmware'))
arm_images = []
if not arm_gcc.found() or not arm_objcopy.found()
  subdir_done()
endif

ccache = find_program('ccache', required: false)
arm_args = ['-mcpu=cortex-m4', '-mthumb', '-mfloat-abi=soft', '--specs=nano.specs', '-Oz', '-g', '-flto',
            '-ffunction-sections', '-fdata-sections', '-Wall', '-Wextra', '-Werror']
# Measured to make the images smaller than -Oz alone.
arm_args += ['-fno-inline-functions-called-once', '-fno-move-loop-invariants', '-fno-schedule-insns2',
             '-fno-ipa-cp', '-fno-partial-inlining', '-fno-caller-saves']
# Address 0 is memory on these chips.
arm_compile = (ccache.found() ? [ccache] : []) + [
  arm_gcc, arm_args, strict_args, version_arg, '-std=c11', '-fno-delete-null-pointer-checks', '-I@SOURCE_ROOT@',
  '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@', '-o', '@OUTPUT@']

# The first two take most of a cycle with a large pack, and are worth a few hundred bytes more.
arm_file_args = {
  'summary.c': ['-O2', '-finline-functions-called-once', '-fmove-loop-invariants'],
  'crc.c': ['-O2', '-fpeel-loops'],
  'image.c': ['-O2'], # every start waits for its CRC
  'string.c': ['-fno-lto', '-ffreestanding'],
}

# Each file is compiled once, for all the boards.
arm_folders = {
  'common': ['../../common', common_sources],
  'firmware': ['..', firmware_sources],
  'boot': ['..', boot_sources],
  'cortex-m': ['cortex-m', [
    'analog.c', 'can_queue.c', 'cpu.c', 'pulse_timer.c', 'ring.c', 'string.c', 'ticks.c',
  ]],
  'mk20': ['mk20', [
    'adc.c', 'can.c', 'clocks.c', 'pins.c', 'pulse.c', 'resets.c', 'sleep.c', 'spi.c', 'store.c', 'uart.c', 'usb.c',
    'usb_requests.c',
  ]],
  'stm32f4': ['stm32f4', [
    'adc.c', 'bxcan.c', 'can.c', 'clocks.c', 'dma.c', 'flash.c', 'gpio.c', 'pulse.c', 'resets.c', 'rtc.c',
    'signals.c', 'spi.c', 'store.c', 'uart.c',
  ]],
}
arm_objects = {}
foreach group, folder : arm_folders
  objects = []
  foreach source : folder[1]
    name = (group / source).underscorify()
    objects += custom_target(input: folder[0] / source, output: name + '.o', depfile: name + '.d',
                             command: arm_compile + arm_file_args.get(fs.name(source), []))
  endforeach
  arm_objects += { group: objects }
endforeach
arm_portable = arm_objects['common'] + arm_objects['firmware'] + arm_objects['cortex-m']

# The application's slot is what an update may erase: on the MK20, everything up to the events.
arm_chips = {
  'mk20': { 'boot': '0', 'application': '0x4000', 'capacity': '224K',
            'flash_config': ['ffffffffffffffffffffffffdef9ffff'] },
  'stm32f4': { 'boot': '0x08000000', 'application': '0x08020000', 'capacity': '128K', 'flash_config': [] },
}
arm_boards = { 'simpbms-v2': 'mk20', 'teslabmsbl': 'mk20', 'nucleo-f446': 'stm32f4' }
arm_flash_budgets = { 'simpbms-v2': '96K', 'teslabmsbl': '96K', 'nucleo-f446': '128K' }

# The two programs share the chip's drivers, and each has its own vector table.
arm_startups = {}
foreach chip, layout : arm_chips
  foreach program, source : { 'application': chip / 'startup.c', 'boot': 'boot' / chip + '.c' }
    name = source.underscorify()
    arm_startups += { chip / program: custom_target(input: source, output: name + '.o', depfile: name + '.d',
                                                    command: arm_compile) }
  endforeach
endforeach

foreach board, chip : arm_boards
  symbol = 'board_' + board.underscorify()
  layout = arm_chips[chip]
  scripts = files(chip / 'memory.ld', 'cortex-m/sections.ld')
  programs = {
    'boot': { 'name': 'bootloader-' + board, 'main': 'boot/main.c', 'budget': '16K' },
    'application': { 'name': 'packgate-' + board, 'main': 'main.c', 'budget': arm_flash_budgets[board] },
  }
  elves = []
  foreach program, parts : programs
    main = custom_target(input: parts['main'], output: parts['name'] + '.o', depfile: parts['name'] + '.d',
                         command: arm_compile + ['-DBOARD=' + symbol, '-DBOARD_ID=' + symbol.to_upper()])
    elves += custom_target(
      input: [main, arm_startups[chip / program], arm_portable, arm_objects[chip],
              program == 'boot' ? arm_objects['boot'] : []],
      output: parts['name'] + '.elf',
      depend_files: scripts,
      command: [arm_gcc, arm_args, '-flto-partition=one', '-nostartfiles', '-Wl,--gc-sections',
                '-Wl,--no-warn-rwx-segments', '-Wl,--defsym=image_base=' + layout[program],
                '-Wl,--defsym=flash_budget=' + parts['budget'],
                '-Wl,--defsym=application_base=' + layout['application'],
                '-Wl,--defsym=application_capacity=' + layout['capacity'],
                '-T', scripts[0], '-T', scripts[1], '@INPUT@', '-o', '@OUTPUT@'])
  endforeach
  arm_images += custom_target(
    input: elves,
    output: 'packgate-' + board + '.hex',
    install: true,
    install_dir: get_option('datadir') / 'packgate/firmware',
    build_by_default: true,
    command: [find_program('make-hex.py'), arm_objcopy, '@INPUT@', '@OUTPUT@', layout['boot'],
              layout['application'], layout['flash_config']])
  # meson puts each file beside its meson.build. These links bring them to the top of the build folder.
  foreach file : ['packgate-' + board + '.elf', 'packgate-' + board + '.hex']
    run_command('ln', '-sf', 'firmware/mcu' / file, meson.project_build_root() / file, check: true)
  endforeach
endforeach
alias_target('images', arm_images)
