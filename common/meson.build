common_sources = files(run_command(list_sources, '.', '--', '!', '-path', './host/*', check: true).stdout().split())
common_dep = declare_dependency(
  include_directories: root_include,
  link_with: static_library('common', common_sources, include_directories: root_include, c_args: strict_args),
)

# The file readers that the daemon and the simulator share. These never run on a controller.
host_sources = files(run_command(list_sources, 'host', check: true).stdout().split())
host_libraries = [common_dep, dependency('inih'), dependency('libcjson'), math_dep]
host_dep = declare_dependency(
  dependencies: host_libraries,
  link_with: static_library('host', host_sources, dependencies: host_libraries, c_args: strict_args),
)
