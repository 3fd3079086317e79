// Bookings from a spreadsheet: checked first, and imported only once their user has seen the count.

import { app } from "../board/app.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { facilityPath, RequestError, request } from "../common/http.js";
import { count } from "../common/words.js";
import { closeButton, closeDialog, problemLine, showDialog } from "./dialog.js";
import { choiceField, field } from "./fields.js";
import { showError, showSuccess } from "./toast.js";

const COLUMNS =
  "A CSV or xlsx file with the columns case, procedure and appointment, or a RIS export. " +
  "You will see which columns are read before anything is imported.";
const CODE_PAGES = [
  ["", "Unicode or Western European"],
  ["cp1250", "Central European (1250)"],
  ["cp1251", "Cyrillic (1251)"],
  ["cp1253", "Greek (1253)"],
  ["cp1254", "Turkish (1254)"],
  ["cp1255", "Hebrew (1255)"],
  ["cp1256", "Arabic (1256)"],
  ["cp1257", "Baltic (1257)"],
  ["cp932", "Japanese (932)"],
];

export function upload() {
  const { facility } = app;
  const draw = showDialog("Upload bookings", form());
  let latestRequest = 0;

  /** @param {Child} [answer] @param {...Child} buttons */
  function form(answer, ...buttons) {
    /** @param {PageEvent} event */
    const onchange = (event) => read(event.currentTarget.elements);
    return h(
      "form",
      { onchange, onsubmit: (event) => event.preventDefault() },
      h("p.muted", null, COLUMNS),
      field("File", {
        name: "file",
        type: "file",
        accept: ".csv,.tsv,.txt,.xlsx",
        onclick: (event) => (event.target.value = ""),
      }),
      choiceField("Alphabet of a CSV file", "encoding", CODE_PAGES),
      answer,
      h("footer", null, closeButton(), buttons),
    );
  }

  /**
   * Once, so that what is imported is what was checked.
   * @param {Fields} form
   */
  async function read({ file, encoding }) {
    const [chosen] = file.files;
    if (!chosen) return;
    const query = { name: chosen.name, ...(encoding.value && { encoding: encoding.value }) };
    await chosen.arrayBuffer().then(
      (body) => submit(body, { ...query, dry_run: true }),
      () => draw(form(problemLine("The file cannot be read. Choose it again."))),
    );
  }

  /** @param {ArrayBuffer} body @param {UploadQuery} query */
  async function submit(body, query) {
    const thisRequest = ++latestRequest;
    draw(form(h("p.muted", { role: "status" }, query.dry_run ? "Checking…" : "Importing…")));
    /** @param {Partial<UploadQuery>} changes */
    const again = (changes) => () => submit(body, { ...query, ...changes });
    const search = new URLSearchParams({ ...query, dry_run: String(query.dry_run) });
    const path = facilityPath(facility, `bookings?${search}`);
    const headers = { "Content-Type": "application/octet-stream" };
    /** @type {ImportResult | RequestError} */
    const answer = await request(path, { method: "POST", headers, body }).catch((error) => error);
    if (thisRequest !== latestRequest) return;
    // Its user may have closed the dialog, or gone on to another, while the import was on its way.
    if (answer instanceof RequestError) {
      if (!draw(refused(answer.body, again)) && !query.dry_run)
        showError(`Not confirmed: the import of ${query.name}. Cause: ${answer.message}.`);
    } else if (query.dry_run) draw(checked(answer, again({ dry_run: false })));
    else {
      if (draw(form())) closeDialog();
      showSuccess(`Imported ${query.name}: ${tally(answer)}`);
    }
  }

  /** @param {ErrorBody} body @param {(changes: Partial<UploadQuery>) => () => void} again */
  function refused({ error, detail, rows }, again) {
    if (error !== "ambiguous_dates") return form([problemLine(detail), rowList(rows)]);
    return form(
      problemLine("The dates in this file can be read in two ways. Which comes first?"),
      button("Day first (31/12)", again({ dates: "dmy" })),
      button("Month first (12/31)", again({ dates: "mdy" })),
    );
  }

  /** @param {ImportResult} answer @param {() => void} confirm */
  function checked(answer, confirm) {
    const summary = h(
      "p",
      { role: "status" },
      h("b", null, `✓ ${count(answer.bookings, "booking")}: `),
      tally(answer),
    );
    return form(
      [summary, ...columnLines(answer), rowList(answer.notes)],
      button("Import", confirm, { class: "primary" }),
    );
  }
}

/** @param {ImportResult} result */
const tally = ({ added, changed, unchanged, cancelled, left_out }) =>
  `${added} new, ${changed - cancelled} changed, ${unchanged - left_out} unchanged` +
  (cancelled ? `, ${cancelled} cancelled` : "") +
  (left_out ? `, ${left_out} left out` : "");

/** @param {ImportResult} result */
function columnLines({ columns_read, columns_ignored }) {
  const read = columns_read.map(({ header, column }) =>
    header.toLowerCase() === column ? header : `${header} as ${column}`,
  );
  return [
    h("p", null, h("b", null, "Columns read: "), read.join(", ")),
    h("p", null, h("b", null, "Columns ignored: "), columns_ignored.join(", ") || "none"),
  ];
}

/** @param {RowNote[]} rows */
const rowList = (rows) =>
  rows?.length > 0 &&
  h(
    "ul.rows",
    null,
    rows.map(({ row, detail }) => h("li", null, row && h("b", null, `Row ${row}: `), detail)),
  );
