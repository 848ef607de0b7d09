sim_main = files('main.c')
sim_sources = files(run_command(list_sources, '.', '--', '!', '-path', './emulator/*', '!', '-path', './main.c',
                                check: true).stdout().split())
sim_libraries = [firmware_dep, host_dep]
sim_args = []
if fs.exists('emulator/meson.build')
  subdir('emulator') # with libunicorn, adds to sim_sources and sim_libraries, and -DHAVE_EMULATOR to sim_args
endif

# The firmware calls the simulator's HAL and the simulator calls the firmware; meson links them as a group.
sim_dep = declare_dependency(
  compile_args: sim_args,
  dependencies: sim_libraries,
  link_with: static_library('sim', sim_sources, dependencies: sim_libraries, c_args: strict_args + sim_args),
)
