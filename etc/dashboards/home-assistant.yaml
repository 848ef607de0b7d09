# A dashboard for the pack "main". For another, replace packgate_main throughout.
# Paste it into a new dashboard's raw configuration editor.
title: Battery
views:
  - title: Battery
    icon: mdi:home-battery
    cards:
      - type: gauge
        entity: sensor.packgate_main_soc_percent
        name: State of charge
        severity: {red: 0, yellow: 15, green: 30}
      - type: glance
        entities:
          - {entity: sensor.packgate_main_power_w, name: Power}
          - {entity: sensor.packgate_main_voltage_v, name: Voltage}
          - {entity: sensor.packgate_main_current_a, name: Current}
          - {entity: sensor.packgate_main_temperature_c, name: Temperature}
      - type: entities
        title: Status
        entities:
          - {entity: binary_sensor.packgate_main_online, name: Link}
          - {entity: sensor.packgate_main_alarms, name: Alarms}
          - {entity: sensor.packgate_main_warnings, name: Warnings}
      - type: entities
        title: Limits
        entities:
          - {entity: sensor.packgate_main_charge_current_limit_a, name: Charge}
          - {entity: sensor.packgate_main_discharge_current_limit_a, name: Discharge}
          - {entity: sensor.packgate_main_charge_voltage_limit_v, name: Charge voltage}
      # The next two cards show only with a packgate controller, and with remote control.
      - type: entities
        title: Controller
        visibility:
          - {condition: numeric_state, entity: sensor.packgate_main_boot_count, above: -1}
        entities:
          - {entity: sensor.packgate_main_state, name: State}
          - {entity: sensor.packgate_main_faults, name: Faults}
          - {entity: sensor.packgate_main_charge_phase, name: Charge phase}
          - {entity: sensor.packgate_main_charge_limit_reason, name: Charge limited by}
          - {entity: sensor.packgate_main_discharge_limit_reason, name: Discharge limited by}
      - type: entities
        title: Remote control
        show_header_toggle: false
        visibility:
          - {condition: state, entity: switch.packgate_main_stop, state: ["on", "off"]}
        entities:
          - {entity: switch.packgate_main_stop, name: Stop}
          - {entity: switch.packgate_main_storage, name: Storage mode}
          - {entity: number.packgate_main_charge_max_a, name: Charge cap}
          - {entity: button.packgate_main_clear_charge_max_a, name: No charge cap}
          - {entity: number.packgate_main_discharge_max_a, name: Discharge cap}
          - {entity: button.packgate_main_clear_discharge_max_a, name: No discharge cap}
          - {entity: number.packgate_main_soc_ceiling_percent, name: SOC ceiling}
          - {entity: button.packgate_main_clear_soc_ceiling_percent, name: No ceiling}
          - {entity: button.packgate_main_reset_fault, name: Reset fault}
          - {entity: sensor.packgate_main_last_command, name: Last command}
      - type: history-graph
        title: Charge and power
        entities:
          - {entity: sensor.packgate_main_soc_percent, name: State of charge}
          - {entity: sensor.packgate_main_power_w, name: Power}
      - type: history-graph
        title: Cells
        entities:
          - {entity: sensor.packgate_main_cell_max_mv, name: Highest}
          - {entity: sensor.packgate_main_cell_min_mv, name: Lowest}
          - {entity: sensor.packgate_main_temperature_max_c, name: Hottest}
          - {entity: sensor.packgate_main_temperature_min_c, name: Coldest}
      - type: statistics-graph
        title: Energy each day
        chart_type: bar
        period: day
        days_to_show: 14
        stat_types: [change]
        entities:
          - {entity: sensor.packgate_main_charged_kwh, name: Charged}
          - {entity: sensor.packgate_main_discharged_kwh, name: Discharged}
