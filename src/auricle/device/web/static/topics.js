// The ntfy topics that this browser has made. The device never sends a secret back, so they are kept here.

import { randomText } from "./daemon.js";
import { remembered } from "./state.js";

/** 120 random bits. */
const LETTERS = 24;
const MOST_KEPT = 32;
const kept = remembered("topic");

export const madeTopics = () => kept.get()?.split(" ") ?? [];

/** A topic is kept before the device is told, whose answer may be lost. It is offered only while a sink has it. */
export function newTopic() {
  const topic = `auricle-${randomText(LETTERS)}`;
  kept.set([...madeTopics(), topic].slice(-MOST_KEPT).join(" "));
  return topic;
}

export function topicUrl(server, topic) {
  const { host, protocol } = new URL(server);
  return `ntfy${protocol === "https:" ? "s" : ""}://${host}/${topic}?mode=private`;
}
