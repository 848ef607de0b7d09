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
arm_args += ['-fno-inline-functions-called-once', '-fno-move-loop-invariants', '-fno-schedule-insns2']
# Address 0 is memory on these chips.
arm_compile = (ccache.found() ? [ccache] : []) + [
  arm_gcc, arm_args, strict_args, version_arg, '-std=c11', '-fno-delete-null-pointer-checks', '-I@SOURCE_ROOT@',
  '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@', '-o', '@OUTPUT@']

# The first two take most of a cycle with a large pack, and are worth a few hundred bytes more.
arm_file_args = {
  'summary.c': ['-O2', '-finline-functions-called-once', '-fmove-loop-invariants'],
  'crc.c': ['-O2', '-fpeel-loops'],
  'string.c': ['-fno-lto', '-ffreestanding'],
}

# Each file is compiled once, for all the boards.
arm_folders = {
  'portable': ['../../common', '../core', '../drivers', '../console', '../app', '../boards', 'cortex-m'],
  'mk20': ['mk20'],
  'stm32f4': ['stm32f4'],
}
arm_objects = {}
foreach group, folders : arm_folders
  objects = []
  foreach source : run_command(list_sources, folders, '--', '!', '-path', '*/common/host/*',
                               check: true).stdout().split()
    name = source.replace('../', '').underscorify()
    objects += custom_target(input: source, output: name + '.o', depfile: name + '.d',
                             command: arm_compile + arm_file_args.get(fs.name(source), []))
  endforeach
  arm_objects += { group: objects }
endforeach

arm_chips = {
  'mk20': { 'application_base': '0', 'flash_config': ['ffffffffffffffffffffffffdef9ffff'] },
  'stm32f4': { 'application_base': '0x08020000', 'flash_config': [] },
}
arm_boards = { 'simpbms-v2': 'mk20', 'teslabmsbl': 'mk20', 'nucleo-f446': 'stm32f4' }
# With the OLED's font and pages, the second holds more.
arm_flash_budgets = { 'simpbms-v2': '96K', 'teslabmsbl': '104K' }

foreach board, chip : arm_boards
  symbol = 'board_' + board.underscorify()
  main = custom_target(input: 'main.c', output: symbol + '.o', depfile: symbol + '.d',
                       command: arm_compile + ['-DBOARD=' + symbol, '-DBOARD_ID=' + symbol.to_upper()])
  scripts = files(chip / 'memory.ld', 'cortex-m/sections.ld')
  elf = custom_target(
    input: [main, arm_objects['portable'], arm_objects[chip]],
    output: 'packgate-' + board + '.elf',
    depend_files: scripts,
    command: [arm_gcc, arm_args, '-flto-partition=one', '-nostartfiles', '-Wl,--gc-sections',
              '-Wl,--no-warn-rwx-segments', '-Wl,--defsym=application_base=' + arm_chips[chip]['application_base'],
              '-Wl,--defsym=flash_budget=' + arm_flash_budgets.get(board, '0'),
              '-T', scripts[0], '-T', scripts[1], '@INPUT@', '-o', '@OUTPUT@'])
  arm_images += custom_target(
    input: elf,
    output: 'packgate-' + board + '.hex',
    build_by_default: true,
    command: [find_program('make-hex'), arm_objcopy, '@INPUT@', '@OUTPUT@', arm_chips[chip]['flash_config']])
  # meson puts each file beside its meson.build. These links bring them to the top of the build folder.
  foreach file : ['packgate-' + board + '.elf', 'packgate-' + board + '.hex']
    run_command('ln', '-sf', 'firmware/mcu' / file, meson.project_build_root() / file, check: true)
  endforeach
endforeach
alias_target('images', arm_images)
