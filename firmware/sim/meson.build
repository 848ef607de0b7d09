sim_sources = files(
  'config.c', 'simulation.c',
  'devices/auxiliary/evcc.c', 'devices/auxiliary/isolation.c', 'devices/auxiliary/supply.c',
  'devices/auxiliary/table.c',
  'devices/cells/bmw_i3.c', 'devices/cells/maxim_bridge.c', 'devices/cells/maxim_chip.c',
  'devices/cells/mitsubishi.c', 'devices/cells/monitors.c', 'devices/cells/smartbms.c', 'devices/cells/table.c',
  'devices/cells/taycan.c', 'devices/cells/tesla.c', 'devices/cells/tesla_chip.c', 'devices/cells/thermistor.c',
  'devices/cells/volt.c', 'devices/cells/vw.c',
  'devices/chargers/brusa.c', 'devices/chargers/charger.c', 'devices/chargers/coda.c', 'devices/chargers/elcon.c',
  'devices/chargers/eltek.c', 'devices/chargers/station.c', 'devices/chargers/volt.c',
  'devices/current/analogue.c', 'devices/current/cab.c', 'devices/current/ivt.c', 'devices/current/sensor.c',
  'devices/displays/nextion.c', 'devices/displays/ssd1306.c', 'devices/displays/table.c',
  'devices/inverters/high_voltage.c', 'devices/inverters/low_voltage.c', 'devices/inverters/inverter.c',
  'live/bridge.c', 'live/live.c', 'live/terminal.c',
  'logs/cell_log.c', 'logs/replay.c', 'logs/replay_print.c',
  'native/hal.c', 'native/machine.c',
  'plant/cells.c', 'plant/circuit.c', 'plant/curve.c', 'plant/events.c', 'plant/loads.c', 'plant/plant.c',
  'scenario/operator.c', 'scenario/pattern.c', 'scenario/remote.c', 'scenario/scenario.c',
  'trace/trace.c', 'trace/watch.c',
  'world/can_bus.c', 'world/flash.c', 'world/messages.c', 'world/pins.c', 'world/serial_line.c', 'world/spi_line.c',
  'world/wire_events.c', 'world/world.c',
)
sim_libraries = [firmware_dep, host_dep]
sim_args = []
subdir('emulator') # with libunicorn, adds to all three

# The firmware calls the simulator's HAL and the simulator calls the firmware; meson links them as a group.
sim_dep = declare_dependency(
  compile_args: sim_args,
  dependencies: sim_libraries,
  link_with: static_library('sim', sim_sources, dependencies: sim_libraries, c_args: strict_args + sim_args),
)
