executable('packgate-property', 'property/main.c', 'property/invent.c', 'property/judge.c',
           dependencies: sim_dep, c_args: strict_args)
