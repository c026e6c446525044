// Puts into words why a node's alarms are at risk, and what would help.

import { html, joined, nodeButton } from "./dom.js";
import { ago, counted, duration, percent } from "./words.js";

const MOST_NAMED = 6;

const command = (text) => html("code", {}, text);
const named = (ids) => [
  joined(ids.slice(0, MOST_NAMED).map(nodeButton)),
  ids.length > MOST_NAMED && ` and ${ids.length - MOST_NAMED} more`,
];

const SENTENCES = {
  dead: (_, node, mesh) => [
    node.last_heard_s === null
      ? "It has not been heard since the daemon started. "
      : `It was last heard ${ago(node.last_heard_s, mesh.time_s)}. `,
    `Check its ${node.mains ? "power" : "battery"}, or remove it with `,
    command("wakeplan node forget"),
    ".",
  ],
  cut_off: ({ behind }) =>
    behind === null
      ? "It is silent, but its way to the gateway was closed too, so it may be well."
      : [
          "It is silent behind ",
          nodeButton(behind),
          ", and may be well. Look at that relay first.",
        ],
  deaf: () => "It is heard, but hears no one, so no schedule can reach it. Check its receiver.",
  new: () => "It has reported, and waits for the next plan.",
  no_link: ({ best, success, least }) => [
    best === null
      ? "It has no living neighbour. "
      : ["Its best link, to ", nodeButton(best), `, carries ${percent(success)} of tries. `],
    `A plan needs a link that is sure to carry ${percent(least)}. Move it, or add a relay near it.`,
  ],
  no_relay: ({ neighbours }) => [
    "Its only ways out are through ",
    named(neighbours),
    ", which may not relay. Lift a ban with ",
    command("wakeplan node unforbid"),
    ", or add a relay.",
  ],
  island: ({ neighbours }) => [
    "It reaches only ",
    named(neighbours),
    ", with no way to a gateway either. Add a relay between them and the rest.",
  ],
  too_far: ({ gateway, hops, least_s }) => [
    `Its route of ${counted(hops, "hop")} to `,
    nodeButton(gateway),
    ` takes ${duration(least_s)} even at the shortest intervals and with no loss. `,
    "Lengthen the deadline, put a relay on mains, or add a gateway nearer to it.",
  ],
  slow_relays: ({ gateway, strategy }) => [
    "Its route to ",
    nodeButton(gateway),
    ` would be in time if its relays woke more often than the plan by ${strategy} has them do.`,
  ],
  lossy: ({ sender, receiver, success, miss }) => [
    "Losses make it late. The worst link, from ",
    nodeButton(sender),
    " to ",
    nodeButton(receiver),
    `, is counted on for ${percent(success)} of tries, and so misses ${percent(miss, 1)} of `,
    "wake-ups. Add a relay between them, or lengthen the deadline.",
  ],
  capped: ({ relay, interval_s }) => [
    "The cap on the wake power of ",
    nodeButton(relay),
    ` keeps its interval at ${duration(interval_s)} or more.`,
  ],
  pinned: ({ sender, receiver }) => [
    nodeButton(sender),
    " is pinned to ",
    nodeButton(receiver),
    ". ",
    command("wakeplan node unpin"),
    " may open a better route.",
  ],
  own_deadline: ({ deadline_s }) =>
    `The network file gives it a deadline of ${duration(deadline_s)}, shorter than the mesh's.`,
  needs_longer: ({ deadline_s }) => [
    `At best this route meets a deadline of ${duration(deadline_s)}. While it cannot be in time, `,
    "its relays may wake less often than they could, so as not to be drained in vain.",
  ],
  dead_relay: ({ relay }) => [
    "The plan in force still leads it through ",
    nodeButton(relay),
    ", which is dead.",
  ],
  other_parent: ({ parent, is_backup }) => [
    is_backup ? "It last sent through its backup " : "It last sent through ",
    nodeButton(parent),
    ", and not its planned parent, so the budget below may not hold for it.",
  ],
};

const DOUBTS = {
  dead_end: "The way that it last used leads through a dead node, so its alarms may not arrive.",
  loop: "The parents that were last reported on its way form a loop, so its alarms may not arrive.",
  slow: "Its relays still wake too seldom for the deadline, until the rollout reaches them.",
};

/** What speaks against the plan's word that the node is in time, if anything does. */
export function doubted(node) {
  return node.state === "served" && node.doubt !== null && html("li", {}, DOUBTS[node.doubt]);
}

export function explained(cause, node, mesh) {
  return html("li", { "data-cause": cause.kind }, SENTENCES[cause.kind](cause, node, mesh));
}
