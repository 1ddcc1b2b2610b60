blueprint:
  name: "Auricle: the baby cries"
  description: Acts when a cry begins, unless the monitor is muted, and when a mute ends during a cry.
  domain: automation
  homeassistant:
    min_version: 2024.10.0
  input:
    sounds:
      name: Sounds
      description: The device's Crying sensor, its Sustained sound sensor as a safety net, and Short sound if you use that.
      selector:
        entity:
          multiple: true
          filter: { integration: mqtt, domain: binary_sensor, device_class: sound }
    mute:
      name: Mute
      description: The same device's Mute switch.
      selector:
        entity:
          filter: { integration: mqtt, domain: switch }
    actions:
      name: Actions
      selector:
        action:

mode: restart
triggers:
  - trigger: state
    entity_id: !input sounds
    to: "on"
  - trigger: state
    entity_id: !input mute
    from: "on"
    to: "off"
conditions:
  - condition: state
    entity_id: !input sounds
    match: any
    state: "on"
  - not:
      - condition: state
        entity_id: !input mute
        state: "on"
actions: !input actions
