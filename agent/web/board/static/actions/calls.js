// Recording that a patient or a ward has been told.

import { now } from "../board/app.js";
import { toTimestamp, when } from "../common/time.js";
import { send } from "./send.js";

/** @param {string} id @param {Instant | null} at @returns {FloorEvent} */
export const toldEvent = (id, at) => ({
  type: "case.told",
  case: id,
  start: at ? toTimestamp(at) : "",
});

/**
 * It moves nothing, so it is no matter for a what-if.
 * @param {Call} call
 */
export function told({ cases }) {
  /** @param {CallCase} each */
  const words = ({ case: id, expected }) =>
    `${id} was told ${expected ? when(expected, now()) : "that there is no time for now"}`;
  send({
    label: cases.map(words).join("; "),
    events: cases.map((each) => toldEvent(each.case, each.expected)),
    undo: () => cases.map((each) => toldEvent(each.case, each.told)),
  });
}
