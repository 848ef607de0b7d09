fuzz_sources = files(run_command(list_sources, '.', check: true).stdout().split())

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
