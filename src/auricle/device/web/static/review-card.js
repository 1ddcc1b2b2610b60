// One detection on the review page: its picture, its sound and its buttons.

import { element, onTap, place, toast } from "./review-page.js";
import { placed, spectrogram } from "./review-plots.js";

const CONTEXT_S = 1.5, SURROUNDINGS_S = 15, LONGEST_S = 300;
const REACHES = ["", "clip", "around"];
const NO_SOUND = {
  withheld: "Its sound was not kept, because of `ignore` or `drop_speech`.",
  dropped: "Its clip was deleted to make room.",
  unstored: "Its clip could not be stored.",
  linked: "Its recording is not where it was. Import it from its new place.",
};
const player = new Audio();
let playing;

export function stop() {
  player.pause();
  playing?.cursor.remove();
  if (playing) playing.playButton.textContent = "Play";
  playing = undefined;
}

export class Card {
  /** `actions` has `judge(card, verdict)`, `rename(card)` and `note(card)`. */
  constructor(detection, actions) {
    this.detection = detection;
    this.reach = place("reach");
    this.node = element("li", { className: "card", tabIndex: 0 });
    // The card takes the focus back, so that Space plays and does not press the button again.
    const button = (text, className, act) =>
      element("button", { type: "button", className, onclick: (event) => (this.node.focus({ preventScroll: true }), onTap(act)(event)) }, text);
    this.playButton = button("Play", "", () => this.play());
    const widerButton = button("Wider", "", () => this.widen());
    this.playButton.disabled = widerButton.disabled = !detection.sound;
    this.verdictButtons = [
      button("Confirm", "confirmed", () => actions.judge(this, "confirmed")),
      button("Reject", "rejected", () => actions.judge(this, "rejected")),
      button("Unsure", "unsure", () => actions.judge(this, "unsure")),
      button("Rename", "renamed", () => actions.rename(this)),
    ];
    this.clearButton = button("Clear", "", () => actions.judge(this, "unreviewed"));
    this.name = element("div", { className: "name" });
    this.remark = element("p", { className: "remark" });
    this.plot = element("div");
    const { time, site, recorder, channel, source, offset_s, others, more_others } = detection;
    const also = others.map(({ common, score }) => `${common} ${score?.toFixed(2) ?? ""}`.trim());
    if (more_others) also.push(`${more_others} more`);
    this.node.append(
      this.name,
      element("p", { className: "note" }, [time, site, recorder].filter(Boolean).join(" · ")),
      this.plot,
      element("p", { className: "note" }, source && `${source} at ${offset_s.toFixed(1)} s, channel ${channel}`),
      element("p", { className: "note" }, also.length && `Also here: ${also.join("; ")}`),
      this.remark,
      element("div", { className: "actions" }, ...this.verdictButtons, this.playButton, widerButton, button("Note", "", () => actions.note(this)), this.clearButton),
    );
    this.draw();
    this.update({});
  }

  get isPlaying() {
    return playing === this;
  }

  draw() {
    const { detection } = this, { clip, sound } = detection;
    const around = (seconds) => [detection.start - seconds, detection.end + seconds];
    const whole = [Math.min(0, detection.start), Math.max(clip.seconds, detection.end)];
    const wanted = { clip: whole, around: [Math.min(whole[0], around(SURROUNDINGS_S)[0]), Math.max(whole[1], around(SURROUNDINGS_S)[1])] };
    const [start, end] = this.reach && Object.hasOwn(wanted, this.reach) ? wanted[this.reach] : around(CONTEXT_S);
    const [earliest, latest] = sound?.extent ?? [0, clip.seconds], rate = sound?.rate ?? 8000;
    this.start = Math.max(start, earliest, Math.min(detection.start, end - LONGEST_S), detection.start - LONGEST_S / 2);
    this.end = Math.max(this.start + 0.01, Math.min(end, latest, this.start + LONGEST_S));
    const usualHz = rate > 48000 ? rate : Math.max(12000, clip.high_hz ?? 0, 2 * (clip.low_hz ?? 0));
    const topHz = Math.min(rate / 2, Number(place("top")) || usualHz);
    const absent = (!sound && NO_SOUND[clip.state]) || "Its sound cannot be read here.";
    const plot = spectrogram(detection, { start: this.start, end: this.end, topHz, absent });
    plot.onclick = ({ clientX }) => {
      const { left, width } = plot.getBoundingClientRect();
      this.play(Math.max(0, (clientX - left) / width));
    };
    this.plot.replaceWith(plot);
    this.plot = plot;
  }

  /** Go from the detection to its whole clip, to its surroundings, and back. Skip a step that shows no more. */
  widen() {
    const before = `${this.start} ${this.end}`;
    stop();
    for (let tries = 0; tries < REACHES.length && before === `${this.start} ${this.end}`; tries++) {
      this.reach = REACHES[(REACHES.indexOf(this.reach) + 1) % REACHES.length];
      this.draw();
    }
    if (before === `${this.start} ${this.end}`) toast("No more sound was kept round this detection.");
  }

  update(standing) {
    const { common, scientific, verdict, renamed, tagged, tagged_score, score, note, time } = Object.assign(this.detection, standing);
    const was = renamed && `was ${tagged} ${tagged_score?.toFixed(2) ?? ""}`.trim();
    this.node.dataset.verdict = verdict;
    this.node.ariaLabel = `${common}, ${time}, ${verdict}`;
    this.name.replaceChildren(
      element("h2", {}, `${common} `, element("i", {}, [scientific, was].filter(Boolean).join(", "))),
      element("span", { className: "score", title: "Score" }, score?.toFixed(2)),
    );
    this.remark.textContent = note;
    this.clearButton.disabled = verdict === "unreviewed";
    for (const button of this.verdictButtons) button.ariaPressed = String(button.className === verdict);
  }

  /** Play from a share of the picture, or without one, start or stop. */
  play(share) {
    const wasPlaying = this.isPlaying;
    stop();
    if ((wasPlaying && share === undefined) || !this.detection.sound) return;
    playing = this;
    const from = Math.min(0.99, share ?? 0), start = this.start + from * (this.end - this.start);
    const options = { start, end: this.end, gain_db: place("gain_db") || 0, slowed: place("slowed") || 1 };
    player.src = `api/review/detections/${this.detection.id}/sound?${new URLSearchParams(options)}`;
    player.play().catch((error) => error.name === "AbortError" || (stop(), toast("This browser cannot play that sound.")));
    this.playButton.textContent = "Stop";
    const cursor = (this.cursor = this.plot.appendChild(placed("cursor", { left: from })));
    const follow = () => {
      if (!cursor.isConnected) return;
      if (player.ended) return stop();
      cursor.style.left = `${100 * (from + (1 - from) * (player.currentTime / player.duration || 0))}%`;
      requestAnimationFrame(follow);
    };
    follow();
  }
}
