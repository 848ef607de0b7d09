# Under either system prefix the ini file is in /etc, where the manuals say that it is.
system_prefix = get_option('prefix') in ['/usr', '/usr/local']
config_dir = (system_prefix ? '/etc' : get_option('prefix') / get_option('sysconfdir')) / 'packgate'
daemon_args = ['-DPACKGATE_CONFIG_PATH="@0@"'.format(config_dir / 'packgate.ini')]
daemon_sources = files(run_command(list_sources, '.', '--', '!', '-name', 'main.c', '!', '-path', './web/*',
                                   check: true).stdout().split())
daemon_libraries = [
  host_dep,
  dependency('libsystemd', version: '>= 247'),
  dependency('libsocketcan'),
  dependency('libmosquitto'),
  dependency('threads'),
]

# Adds to daemon_sources, daemon_libraries and daemon_args when the "web" feature is on.
if fs.exists('web/meson.build')
  subdir('web')
endif

daemon_dep = declare_dependency(
  compile_args: daemon_args,
  dependencies: daemon_libraries,
  link_with: static_library('daemon', daemon_sources, dependencies: daemon_libraries,
                            c_args: strict_args + daemon_args),
)

packgatectl = executable('packgatectl', 'ctl/main.c', dependencies: daemon_dep, c_args: strict_args,
                         install: true)
packgated = executable('packgated', 'main.c', dependencies: daemon_dep, c_args: strict_args, install: true,
                       install_dir: get_option('sbindir'))
