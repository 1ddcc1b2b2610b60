blueprint:
  name: "Auricle: the monitor is down"
  description: Acts when the monitor has a fault, hears nothing, or has left the broker. A mute does not hold it back.
  domain: automation
  homeassistant:
    min_version: 2024.10.0
  input:
    fault:
      name: Fault
      description: The device's Fault sensor.
      selector:
        entity:
          filter: { integration: mqtt, domain: binary_sensor, device_class: problem }
    patience:
      name: Patience
      description: How long it must last.
      default: { seconds: 10 }
      selector:
        duration:
    actions:
      name: Actions
      selector:
        action:

mode: restart
triggers:
  - trigger: state
    entity_id: !input fault
    to: ["on", "unavailable"]
    for: !input patience
  # A monitor that died while Home Assistant was off changes no state.
  - trigger: homeassistant
    event: start
    id: start
actions:
  - if:
      - condition: trigger
        id: start
    then:
      - delay: { minutes: 1 }
  - condition: state
    entity_id: !input fault
    state: ["on", "unavailable"]
  - sequence: !input actions
