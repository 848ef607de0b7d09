fuzz_sources = files(
  'can_log.c', 'checks.c', 'console.c', 'daemon.c', 'files.c', 'frames.c', 'ini.c', 'link.c', 'main.c', 'modules.c',
  'rig.c', 'scenario.c', 'seeds.c', 'store.c', 'update.c',
)

# scripts/fuzz makes a build with clang and the sanitizers. Any other build only compiles the targets.
if not ' '.join(get_option('c_args')).contains('fuzzer-no-link')
  static_library('fuzz', fuzz_sources, dependencies: [daemon_dep, sim_dep], c_args: strict_args)
  subdir_done()
endif

fuzz_link_args = ['-fsanitize=fuzzer']
foreach name : ['model_error', 'model_can_send', 'model_serial_send', 'model_spi_send', 'hal_spi_transfer']
  fuzz_link_args += '-Wl,--wrap=' + name
endforeach
executable('packgate-fuzz', fuzz_sources, dependencies: [daemon_dep, sim_dep], c_args: strict_args,
           link_args: fuzz_link_args)
