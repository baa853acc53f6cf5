// Mistakes, above the page; and warnings, folded into one line under the text.

import { byId, element } from "./dom.js";

/** `onChoice` gets a clicked mistake. */
export function showMistakes(error, onChoice) {
  const mistakes = error ? [error, ...(error.others ?? [])] : [];
  byId("error").replaceChildren(...mistakes.map((each) => button(each, onChoice)));
  byId("error").hidden = !error;
}

export function showWarnings(warnings, onChoice) {
  byId("warning-list").replaceChildren(
    ...warnings.map((each) => Object.assign(button(each, onChoice), { disabled: !each.place })),
  );
  byId("warnings").hidden = !warnings.length;
  const first = warnings.find((each) => !each.isNotice) ?? warnings[0];
  byId("warnings").classList.toggle("mild", Boolean(first?.isNotice));
  const count = warnings.length > 1 ? `${warnings.length} notices: ` : "";
  byId("warnings").firstElementChild.textContent = count + (first?.cause ?? "");
}

function button(report, onChoice) {
  const made = element("button", "", report.message);
  made.addEventListener("click", () => onChoice(report));
  return made;
}
