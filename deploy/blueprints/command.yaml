blueprint:
  name: "Auricle: a voice command"
  description: Acts on one command. The actions can use `phrase`, the words that were heard, and `slots`.
  domain: automation
  homeassistant:
    min_version: 2024.10.0
  input:
    events:
      name: Device
      description: The device's Command entity.
      selector:
        entity:
          filter: { integration: mqtt, domain: event }
    command:
      name: Command
      description: Its name in Auricle's settings or, if it has none, its phrase as it is typed there.
      selector:
        text:
    actions:
      name: Actions
      selector:
        action:

mode: queued
variables:
  command: !input command
  phrase: "{{ trigger.to_state.attributes.get('phrase', command) }}"
  slots: "{{ trigger.to_state.attributes.get('slots', {}) }}"
triggers:
  # Coming back online restores the last command, which must not run again.
  - trigger: state
    entity_id: !input events
    not_from: unavailable
    not_to: [unavailable, unknown]
conditions:
  - "{{ trigger.from_state is not none and trigger.to_state is not none }}"
  - "{{ trigger.to_state.attributes.get('event_type') == 'command' }}"
  - "{{ trigger.to_state.attributes.get('label') == command | string }}"
actions: !input actions
