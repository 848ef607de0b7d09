# The portable firmware. The same sources make every image and the simulator.
firmware_sources = [
  'app/asked.c', 'app/clock.c', 'app/configure.c', 'app/controller.c', 'app/devices.c', 'app/health.c',
  'app/output_check.c', 'app/plan.c', 'app/wiring.c',
  'app/link/gateway_link.c', 'app/link/link.c', 'app/link/module_sender.c', 'app/link/status_sender.c',
  'app/storage/journal.c', 'app/storage/packing.c', 'app/storage/recorder.c', 'app/storage/settings_store.c',
  'app/storage/state_store.c', 'app/storage/storage.c',
  'boards/nucleo_f446.c', 'boards/simpbms_v2.c', 'boards/teslabmsbl.c',
  'console/actions.c', 'console/calendar.c', 'console/checks.c', 'console/commands.c', 'console/console.c',
  'console/menus.c', 'console/reports.c', 'console/screen.c',
  'core/balancing.c', 'core/charging.c', 'core/connection.c', 'core/contactors.c', 'core/core.c', 'core/demand.c',
  'core/hazards.c', 'core/limits.c', 'core/measurements.c', 'core/precharge.c', 'core/protection.c',
  'core/report.c', 'core/summary.c',
  'core/accessories/gauges.c', 'core/accessories/relays.c', 'core/accessories/thermostats.c',
  'core/modes/evcc.c', 'core/modes/evcc_history.c', 'core/modes/gateway.c',
  'core/soc/energy.c', 'core/soc/filter.c', 'core/soc/float_math.c', 'core/soc/health.c', 'core/soc/kalman.c',
  'core/soc/model.c', 'core/soc/ocv.c', 'core/soc/resistance.c', 'core/soc/soc.c', 'core/soc/voltage.c',
  'drivers/auxiliary/evcc.c', 'drivers/auxiliary/fault_inputs.c', 'drivers/auxiliary/isolation.c',
  'drivers/auxiliary/no_isolation.c', 'drivers/auxiliary/supply.c',
  'drivers/cells/channels.c', 'drivers/cells/family.c', 'drivers/cells/ntc.c', 'drivers/cells/smartbms.c',
  'drivers/cells/table.c', 'drivers/cells/thermistor.c', 'drivers/cells/can/bmw_i3.c',
  'drivers/cells/can/mitsubishi.c', 'drivers/cells/can/roster.c', 'drivers/cells/can/volt.c',
  'drivers/cells/can/vw.c', 'drivers/cells/chain/chain.c', 'drivers/cells/chain/maxim.c',
  'drivers/cells/chain/maxim_chip.c', 'drivers/cells/chain/maxim_link.c', 'drivers/cells/chain/tpl.c',
  'drivers/cells/chain/tpl_link.c', 'drivers/cells/tesla/tesla.c', 'drivers/cells/tesla/tesla_board.c',
  'drivers/cells/tesla/tesla_chores.c', 'drivers/cells/tesla/tesla_ring.c',
  'drivers/chargers/brusa.c', 'drivers/chargers/charger.c', 'drivers/chargers/coda.c', 'drivers/chargers/elcon.c',
  'drivers/chargers/eltek.c', 'drivers/chargers/inlet.c', 'drivers/chargers/table.c', 'drivers/chargers/volt.c',
  'drivers/current/cab.c', 'drivers/current/hall.c', 'drivers/current/ivt.c', 'drivers/current/link_divider.c',
  'drivers/current/table.c', 'drivers/current/zero.c',
  'drivers/displays/font.c', 'drivers/displays/nextion.c', 'drivers/displays/oled.c',
  'drivers/displays/oled_pages.c', 'drivers/displays/simpbms_state.c',
  'drivers/inverters/extmodule.c', 'drivers/inverters/inverter.c',
]
boot_sources = ['boot/boot.c', 'boot/finder.c', 'boot/writer.c']
firmware_dep = declare_dependency(
  dependencies: [common_dep, math_dep],
  link_with: static_library('firmware', firmware_sources, boot_sources, dependencies: common_dep,
                            c_args: strict_args),
)

subdir('sim')
executable('packgate-sim', 'sim/main.c', dependencies: sim_dep, c_args: strict_args, install: true)
subdir('mcu')
