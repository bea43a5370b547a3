// The page Describe. It posts the form as it is edited, and shows what the server makes of it.
"use strict";
(() => {
  const DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
  const DAY = 1440, WEEK = 7 * DAY, SLOT = 30, SLOTS = DAY / SLOT;
  const byId = (id) => document.getElementById(id);
  const form = () => byId("editor");
  let edits = 0; // counts them, to notice one that is made while an answer is on its way
  let queue = Promise.resolve();
  let released = Promise.resolve();
  let waiting = 0;

  const isChanged = () => form().querySelector(".saving").classList.contains("changed");
  const setChanged = (is) => form().querySelector(".saving").classList.toggle("changed", is);

  // "check" updates only what has data-live. Anything else brings a whole new form.
  function send(action) {
    waiting += 1;
    form().setAttribute("aria-busy", "true");
    queue = queue.then(() => post(action)).catch(() => {
      byId("state").textContent = "washplan did not answer, and nothing was saved. " +
        "What you typed is still here. Check that washplan is running, and try again.";
    }).finally(() => {
      waiting -= 1;
      form().inert = false;
      form().setAttribute("aria-busy", String(waiting > 0));
    });
  }

  async function post(action) {
    const data = new FormData(form());
    data.set("do", action);
    if (action !== "upload") data.delete("table");
    const sent = edits, focused = document.activeElement.id;
    const writes = /^(save|copy|replace)/.test(action);
    form().inert = writes;
    const body = action === "upload" ? data : new URLSearchParams(data);
    const response = await fetch(form().getAttribute("action"), { method: "POST", body });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const fresh = page.getElementById("editor");
    if (!fresh) throw new Error(response.statusText);
    await released; // or the page would move under a click
    if (edits !== sent && !writes) return post(action);
    if (action === "check") return update(page);
    if (fresh.getAttribute("action") !== form().getAttribute("action")) {
      setChanged(false);
      return location.assign(response.url);
    }
    redraw(fresh, writes ? focused : document.activeElement.id, /^(remove|up) /.test(action));
    if (response.redirected) byId("next").focus();
  }

  function update(page) {
    const focused = document.activeElement;
    for (const old of form().querySelectorAll("[data-live]")) {
      const fresh = page.getElementById(old.id);
      if (fresh && fresh.innerHTML !== old.innerHTML) old.replaceChildren(...fresh.cloneNode(true).childNodes);
    }
    if (!focused.isConnected) byId(focused.id)?.focus();
    for (const error of form().querySelectorAll("[data-for]")) {
      for (const input of error.closest("[data-field]").querySelectorAll("input, select, textarea")) {
        input.setAttribute("aria-invalid", String(error.textContent !== ""));
      }
    }
    setChanged(byId("state").querySelector("[data-is-changed='1']") !== null);
    form().querySelectorAll(".week").forEach((grid) => grid.dispatchEvent(new Event("checked")));
  }

  function redraw(fresh, focused, hasMoved) {
    const folds = [...form().querySelectorAll("details[id]")].map((fold) => [fold.id, fold.open]);
    const isSamePart = fresh.dataset.address === form().dataset.address;
    form().replaceWith(document.adoptNode(fresh));
    for (const [id, open] of isSamePart && !hasMoved ? folds : []) {
      if (byId(id) && (open || id !== "as-text")) byId(id).open = open;
    }
    history.replaceState(null, "", fresh.dataset.address);
    prepare();
    const wanted = fresh.dataset.focus;
    if (byId("alerts").children.length) reveal("alerts");
    else if (wanted.startsWith("part-")) byId(wanted).focus();
    else if (!(wanted && reveal(wanted))) byId(focused)?.focus({ preventScroll: true });
  }

  function unfold(target) {
    for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) {
      fold.open = true;
    }
  }

  function reveal(id, line) {
    const field = form().querySelector(`[data-field="${id}"]`);
    const target = field?.querySelector("input:not([type=hidden]), textarea") ?? byId(id) ?? field?.querySelector("select");
    if (!target) return false;
    unfold(target);
    (target.matches("details") ? target.querySelector("summary") : target).focus({ preventScroll: true });
    target.scrollIntoView({ block: field ? "center" : "start" });
    if (id === "text") selectLine(target, Number(line ?? target.dataset.line));
    return true;
  }

  function selectLine(area, line) {
    if (!line) return;
    const lines = area.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
    area.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
    area.scrollTop = (area.scrollHeight * (line - 5)) / lines.length;
  }

  function prepare() {
    form().querySelectorAll(".error:not(:empty)").forEach(unfold);
    form().querySelectorAll("[data-week]").forEach(drawWeek);
    if ("unchecked" in form().dataset) send("check");
  }

  const clock = (minute) => [Math.floor(minute / 60), minute % 60].map((x) => String(x).padStart(2, "0")).join(":");

  // The open minutes of a week as text. A night belongs to the day on which it starts.
  function hoursText(open) {
    if (open.every(Boolean)) return "always";
    const ranges = DAYS.map(() => []);
    for (let start = 0; start < WEEK; start++) {
      if (!open[start] || open[(start + WEEK - 1) % WEEK]) continue;
      let end = start;
      while (open[end % WEEK]) end++;
      for (let from = start, to; from < end; from = to) {
        to = end - from < DAY ? end : (Math.floor(from / DAY) + 1) * DAY;
        ranges[Math.floor(from / DAY) % 7].push(`${clock(from % DAY)}-${clock(to % DAY || DAY)}`);
      }
    }
    const texts = ranges.map((each) => each.sort().join(", "));
    if (texts.every((each) => each === texts[0])) return texts[0] || "closed";
    const parts = [];
    for (let first = 0, last = 0; first < 7; first = ++last) {
      while (texts[last + 1] === texts[first]) last++;
      if (texts[first]) parts.push(`${DAYS[first]}${last > first ? `-${DAYS[last]}` : ""} ${texts[first]}`);
    }
    return parts.join("; ");
  }

  function element(parent, tag, attributes = {}, text = "") {
    const made = parent.appendChild(document.createElement(tag));
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return made;
  }

  // The grid keeps single minutes, so that painting leaves a time such as 07:15 elsewhere as it is.
  function drawWeek(holder) {
    const input = byId(holder.dataset.week), help = `${input.id}-help`;
    const grid = element(holder, "div", {
      class: "week", id: `${input.id}-grid`, role: "grid", tabindex: 0, "aria-multiselectable": true,
      "aria-label": `${holder.dataset.label}, by half hour`, "aria-describedby": help,
    });
    element(holder, "p", { class: "hint", id: help },
      "Drag over the grid to add or clear hours. Or move with the arrow keys, press Space, and hold Shift to go on.");
    const head = element(grid, "div", { class: "hours", "aria-hidden": true });
    element(head, "span");
    for (let hour = 0; hour < 24; hour += 3) element(head, "span", {}, clock(hour * 60).slice(0, 2));
    const cells = DAYS.flatMap((name, day) => {
      const row = element(grid, "div", { role: "row" });
      element(row, "span", { role: "rowheader" }, name);
      return Array.from({ length: SLOTS }, (_, slot) => element(row, "span", {
        role: "gridcell", id: `${grid.id}-${day}-${slot}`, title: `${name} ${clock(slot * SLOT)}-${clock((slot + 1) * SLOT)}`,
      }));
    });
    let open, stroke = null, cursor = 16, isDragging = false;

    function show(minutes) {
      cells.forEach((cell, at) => {
        const filled = minutes.subarray(at * SLOT, (at + 1) * SLOT).reduce((a, b) => a + b);
        cell.setAttribute("aria-selected", filled === SLOT);
        cell.className = `${filled % SLOT ? "partly" : ""} ${at === cursor ? "cursor" : ""}`;
      });
      grid.setAttribute("aria-activedescendant", cells[cursor].id);
    }
    function load() {
      if (isDragging || byId(`${input.id}-error`).textContent && open) return;
      open = new Uint8Array(WEEK);
      for (const [start, end] of JSON.parse(byId(`${input.id}-periods`).textContent)) open.fill(1, start, end);
      show(open);
    }
    function begin() {
      stroke = { from: cursor, before: open, value: 1 - open[cursor * SLOT] };
    }
    function painted() {
      const span = (part) => [part(stroke.from), part(cursor)].sort((a, b) => a - b);
      const [firstDay, lastDay] = span((at) => Math.floor(at / SLOTS)), [first, last] = span((at) => at % SLOTS);
      const minutes = stroke.before.slice();
      for (let day = firstDay; day <= lastDay; day++) {
        minutes.fill(stroke.value, day * DAY + first * SLOT, day * DAY + (last + 1) * SLOT);
      }
      return minutes;
    }
    function commit() {
      show((open = painted()));
      input.value = hoursText(open);
      for (const type of ["input", "change"]) input.dispatchEvent(new Event(type, { bubbles: true }));
    }
    function pointAt({ clientX, clientY }) {
      const first = cells[0].getBoundingClientRect(), last = cells.at(-1).getBoundingClientRect();
      const step = (at, from, to, count) => Math.max(0, Math.min(count - 1, Math.floor(((at - from) / (to - from)) * count)));
      cursor = step(clientY, first.top, last.bottom, 7) * SLOTS + step(clientX, first.left, last.right, SLOTS);
    }

    grid.addEventListener("checked", load);
    grid.addEventListener("blur", () => { if (!isDragging) stroke = null; });
    grid.addEventListener("pointerdown", (event) => {
      if (event.button || !cells.includes(event.target)) return;
      grid.setPointerCapture(event.pointerId);
      isDragging = true;
      pointAt(event);
      begin();
      show(painted());
    });
    grid.addEventListener("pointermove", (event) => {
      if (!isDragging) return;
      pointAt(event);
      show(painted());
    });
    grid.addEventListener("pointerup", () => {
      if (isDragging) commit();
      isDragging = false;
    });
    grid.addEventListener("pointercancel", () => { // the finger scrolls the page
      isDragging = false;
      stroke = null;
      show(open);
    });
    grid.addEventListener("keydown", (event) => {
      const slot = cursor % SLOTS;
      const step = {
        ArrowLeft: slot ? -1 : 0, ArrowRight: slot < SLOTS - 1 ? 1 : 0, Home: -slot, End: SLOTS - 1 - slot,
        ArrowUp: cursor >= SLOTS ? -SLOTS : 0, ArrowDown: cursor < 6 * SLOTS ? SLOTS : 0,
      }[event.key];
      const toggles = event.key === " " || event.key === "Enter";
      if ((step === undefined && !toggles) || event.altKey || event.metaKey) return;
      event.preventDefault();
      if (toggles || (event.shiftKey && !stroke)) begin();
      cursor += step ?? 0;
      if (toggles || event.shiftKey) return commit();
      stroke = null;
      show(open);
    });
    load();
  }

  // A table always ends in an empty row.
  function growTable(row) {
    if (!row || row.nextElementSibling) return;
    const added = row.parentElement.appendChild(row.cloneNode(true));
    for (const input of added.querySelectorAll("input, select")) {
      input.value = "";
      input.id = `${input.name}.${added.sectionRowIndex}`;
      input.setAttribute("aria-label", input.getAttribute("aria-label").replace(/\d+$/, added.sectionRowIndex + 1));
    }
  }

  const isValue = (target) => target.form === form() && !["copy", "table"].includes(target.id);

  document.addEventListener("input", ({ target }) => {
    if (target.id === "copy") edits += 1;
    if (!isValue(target)) return;
    edits += 1;
    setChanged(true);
    growTable(target.closest(".rows tr"));
  });
  document.addEventListener("change", ({ target }) => {
    if (isValue(target)) send("redraws" in target.dataset ? "show" : "check");
  });
  document.addEventListener("submit", (event) => {
    if (event.defaultPrevented) return;
    event.preventDefault();
    const isEnterInCopy = event.submitter.hidden && document.activeElement.id === "copy";
    send(isEnterInCopy ? "copy" : event.submitter.value);
  });
  document.addEventListener("click", ({ target }) => {
    // The text must have what was typed in the fields.
    if (target.matches("#as-text:not([open]) > summary") && isChanged()) send("show");
    if (target.matches("a[href='#text']")) setTimeout(reveal, 0, "text", target.dataset.line);
  });
  document.addEventListener("pointerdown", ({ target }) => {
    if (target.closest("select")) return; // whose list takes the pointer's release
    released = new Promise((resolve) => {
      const end = () => setTimeout(resolve);
      for (const type of ["pointerup", "pointercancel", "contextmenu"]) document.addEventListener(type, end, { once: true });
    });
  });
  addEventListener("beforeunload", (event) => {
    if (isChanged()) event.preventDefault();
  });

  prepare();
  if (byId("text-error").textContent) reveal("text");
})();
