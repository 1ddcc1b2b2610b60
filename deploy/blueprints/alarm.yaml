blueprint:
  name: "Auricle: an alarm sounds"
  description: Acts when the monitor hears a smoke or carbon monoxide alarm. A mute does not hold it back.
  domain: automation
  homeassistant:
    min_version: 2024.10.0
  input:
    alarm:
      name: Alarm
      description: The device's Alarm sensor.
      selector:
        entity:
          filter: { integration: mqtt, domain: binary_sensor, device_class: safety }
    actions:
      name: Actions
      selector:
        action:

mode: restart
triggers:
  - trigger: state
    entity_id: !input alarm
    to: "on"
actions: !input actions
