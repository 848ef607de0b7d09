# The portable firmware. The same sources make every image and the simulator.
firmware_sources = files(run_command(list_sources, 'core', 'drivers', 'console', 'app', 'boards', 'boot',
                                     check: true).stdout().split())
firmware_dep = declare_dependency(
  dependencies: [common_dep, math_dep],
  link_with: static_library('firmware', firmware_sources, dependencies: common_dep, c_args: strict_args),
)

sim_dep = declare_dependency(dependencies: [firmware_dep, host_dep])
if fs.exists('sim/meson.build')
  subdir('sim') # sets sim_dep and sim_main
  executable('packgate-sim', sim_main, dependencies: sim_dep, c_args: strict_args, install: true)
endif
if fs.exists('mcu/meson.build')
  subdir('mcu')
endif
