if '-DHAVE_EMULATOR' in sim_args
  executable('packgate-cuts', 'main.c', 'rig.c', dependencies: sim_dep, c_args: strict_args)
endif
