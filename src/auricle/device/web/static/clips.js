// Playing the sound of an event, one at a time.

import { toast } from "./actions.js";
import { state, update } from "./state.js";
import { Button, html } from "./widgets.js";

const player = new Audio();

export const hasClip = ({ id, clip }) => Boolean(clip || state.alerts?.clips.includes(id));

function stop() {
  player.pause();
  update({ playing: undefined });
}

/** A browser may refuse to play before a tap. The button then still says Play, and that is no failure. */
export function play(id) {
  update({ playing: id });
  player.src = `api/events/${id}/clip`;
  player.play().catch(({ name }) => {
    if (name === "AbortError") return;
    stop();
    if (name !== "NotAllowedError") toast("That sound is no longer on the device, or could not be fetched.", { failed: true });
  });
}

export function PlayButton({ id, what, ...rest }) {
  const playing = state.playing === id;
  const text = playing ? "Stop" : "Play";
  return html`<${Button} spoken="${text} ${what}" onClick=${() => (playing ? stop() : play(id))} ...${rest}>${text}<//>`;
}

player.onended = player.onerror = stop;
