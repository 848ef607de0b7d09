configure_file(
  input: 'packgated.service.in',
  output: 'packgated.service',
  configuration: {
    'bindir': get_option('prefix') / get_option('bindir'),
    'sbindir': get_option('prefix') / get_option('sbindir'),
  },
  install_dir: 'lib/systemd/system',
)
install_data('packgate.sysusers', rename: 'packgate.conf', install_dir: 'lib/sysusers.d')
install_data('80-can0.network', install_dir: examples_dir)
