examples_dir = get_option('datadir') / 'doc/packgate/examples'
install_data('packgate.ini', install_dir: examples_dir)
install_data('dashboards/grafana.json', 'dashboards/home-assistant.yaml',
             install_dir: get_option('datadir') / 'packgate/dashboards')
install_subdir('examples', install_dir: examples_dir, strip_directory: true)
install_data('packgatectl.bash', rename: 'packgatectl',
             install_dir: get_option('datadir') / 'bash-completion/completions')
install_data('packgate.dbc', install_dir: get_option('datadir') / 'packgate')

# Installing again must not replace a file that the user has edited.
meson.add_install_script('sh', '-c', 'test -e "$DESTDIR$2" || install -D -m 644 "$1" "$DESTDIR$2"', 'sh',
                         files('packgate.ini'), config_dir / 'packgate.ini')

# dbus-daemon 1.14 does not look under /usr/local.
policy_root = get_option('prefix') == '/usr/local' ? '/etc' : get_option('datadir')
install_data('dbus/packgate.conf', install_dir: policy_root / 'dbus-1/system.d')
