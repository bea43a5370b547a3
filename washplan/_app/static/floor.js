// The floor screen: sends each scan and tap exactly once and in order, and keeps the board fresh.
"use strict";

(() => {
  const REFRESH = 2000, TIMEOUT = 8000; // milliseconds, as is the next
  const SETTLING = 900; // a button that has just changed ignores taps, which meant the old one
  const [scan, code, board, panel, told, refused, lost] =
    ["scan", "code", "board", "panel", "told", "refused", "lost"].map((id) => document.getElementById(id));
  const base = scan.dataset.address;
  const all = (within, selector) => [...within.querySelectorAll(selector)];

  // Requests stay in the browser's storage until they are answered, and so outlast a reload.
  const prefix = `washplan ${base} `;
  const stored = (use) => { try { return use(localStorage); } catch { return null; } };
  const outbox = stored((storage) => Object.keys(storage).filter((key) => key.startsWith(prefix))
    .sort().map((key) => JSON.parse(storage[key]))) ?? [];
  const forms = new Map(); // by the id of the request that each has sent
  let made = 0, sending = false, refreshes = 0, timer, fading, opened = null, offline = "";

  async function call(path, options = {}) {
    let response, text;
    const stop = new AbortController();
    const limit = setTimeout(() => stop.abort(), TIMEOUT);
    try {
      response = await fetch(base + path, { ...options, headers: { Accept: "application/json" }, signal: stop.signal });
      text = await response.text();
    } catch {
      throw new Error("No connection to washplan.");
    } finally {
      clearTimeout(limit);
    }
    if (response.ok) return text;
    const lasting = {
      403: "washplan was started again. Open the address that it printed.",
      404: "This department's file is no longer in the folder.",
      503: response.status === 503 && JSON.parse(text).error,
    }[response.status];
    throw Object.assign(new Error(lasting ?? "washplan ran into a fault."), { final: !lasting });
  }

  function connection(problem = offline) {
    offline = problem;
    const kept = outbox.length ? `Kept to send later: ${outbox.length}.` : "You can go on scanning.";
    const text = problem && `${problem} Do not follow the advice below. ${kept}`;
    if (lost.textContent !== text) lost.textContent = text;
    lost.hidden = !problem;
    document.body.classList.toggle("offline", Boolean(problem));
  }

  function post(request, form) {
    const [time, random] = [Date.now(), crypto.getRandomValues(new Uint32Array(2)).join("-")];
    const id = `${time}-${String(made++).padStart(6, "0")}-${random}`;
    outbox.push({ ...request, id, time });
    stored((storage) => storage.setItem(prefix + id, JSON.stringify(outbox.at(-1))));
    if (form) forms.set(id, form);
    connection();
    if (offline) tell(`Kept ${request.code ?? "a set with no code"}, to send later.`, true);
    else send();
  }

  async function send() {
    if (sending) return;
    sending = true;
    refreshes++; // a board that is on its way is out of date
    try {
      while (outbox.length) {
        const [request] = outbox;
        const body = JSON.stringify({ ...request, age: (Date.now() - request.time) / 1000 });
        const answer = await call("/events", { method: "POST", body }).then(JSON.parse, (error) => {
          if (!error.final) throw error;
          return { message: `${error.message} ${request.code ?? "That"} was not recorded.` };
        });
        outbox.shift();
        stored((storage) => storage.removeItem(prefix + request.id));
        show(answer, request, forms.get(request.id));
        forms.delete(request.id);
      }
    } catch (error) {
      connection(error.message);
    }
    sending = false;
    if (outbox.length) return later();
    refresh();
    if (opened?.machine !== undefined && !panel.querySelector(".error:not(:empty)")) open(opened, ticked(), false);
  }

  function tell(text, isCaution) {
    told.textContent = text;
    told.classList.toggle("caution", isCaution);
    clearTimeout(fading);
    fading = setTimeout(() => (told.textContent = ""), 15 * REFRESH);
  }

  // A refusal stays until it is dismissed, or its set or washer comes up again, so no scan hides it.
  function show({ recorded, harmless, message, clock }, request, form) {
    const isFine = recorded || harmless;
    tell(isFine ? message : "", !recorded || ["fail", "out"].includes(request.action));
    const subject = request.code?.toLowerCase() ?? request.machine ?? message;
    all(refused, ".notice").forEach((each) => each.dataset.subject === subject && each.remove());
    if (form?.isConnected) {
      delete form.dataset.sent;
      if (recorded) close();
      else form.querySelector(".error").textContent = message;
    } else if (!isFine) {
      const [notice, text, button] = ["div", "span", "button"].map((tag) => document.createElement(tag));
      notice.className = "notice alarm";
      notice.dataset.subject = subject;
      text.textContent = clock ? `${clock} · ${message}` : message;
      Object.assign(button, { className: "danger", textContent: "OK", onclick: () => (notice.remove(), ready()) });
      notice.append(text, button);
      refused.prepend(notice);
    }
  }

  function later() {
    clearTimeout(timer);
    timer = setTimeout(() => (outbox.length ? send() : refresh()), REFRESH);
  }

  async function refresh() {
    clearTimeout(timer);
    const turn = ++refreshes;
    try {
      const html = await call("/board");
      if (turn !== refreshes) return;
      draw(html);
      connection("");
    } catch (error) {
      if (turn !== refreshes) return;
      connection(error.message);
    }
    later();
  }

  const drawn = new WeakMap(all(board, "[data-part]").map((part) => [part, part.outerHTML]));
  const meaning = (button) => button?.dataset.act ?? button?.dataset.form;

  function draw(html) {
    const fresh = Object.assign(document.createElement("div"), { innerHTML: html });
    const [before, after] = [board, fresh].map((each) => all(each, "[data-part]"));
    const settled = new Set(all(board, "[data-act]:not([aria-disabled])").map(meaning));
    const focused = board.contains(document.activeElement) && meaning(document.activeElement);
    after.forEach((part) => drawn.set(part, part.outerHTML));
    if (before.length !== after.length) board.replaceChildren(...fresh.children);
    else after.forEach((part, at) => drawn.get(part) === drawn.get(before[at]) || before[at].replaceWith(part));
    for (const button of all(board, "[data-act]:not([aria-disabled])")) {
      if (!settled.has(meaning(button))) hold(button);
    }
    if (focused && !board.contains(document.activeElement)) {
      (all(board, "button").find((each) => meaning(each) === focused) ?? code).focus({ preventScroll: true });
    }
  }

  function hold(button) {
    button.setAttribute("aria-disabled", "true");
    setTimeout(() => button.removeAttribute("aria-disabled"), SETTLING);
  }

  const ready = () => code.focus({ preventScroll: true });
  const ticked = () => all(panel, "[name=sets]:checked").map((box) => Number(box.value));

  async function open(subject, sets = [], isNew = true) {
    opened = subject;
    try {
      const html = await call(`/form?${new URLSearchParams(subject)}`);
      if (opened !== subject) return;
      if (!isNew) sets = ticked();
      panel.innerHTML = html;
    } catch (error) {
      return connection(error.message);
    }
    all(panel, "[name=sets]").forEach((box) => (box.checked = sets.includes(Number(box.value))));
    addUp();
    panel.hidden = false;
    if (!isNew) return;
    panel.focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  function close() {
    opened = null;
    panel.hidden = true;
    panel.replaceChildren();
    ready();
  }

  function addUp() {
    const total = all(panel, "[name=sets]:checked").reduce((sum, box) => sum + Number(box.dataset.room), 0);
    all(panel, "output").forEach((each) => (each.value = Number(total.toFixed(3))));
  }

  scan.addEventListener("submit", (event) => {
    event.preventDefault();
    const text = code.value.trim();
    code.value = "";
    ready();
    const box = all(panel, "[data-code]").find((each) => each.dataset.code.toLowerCase() === text.toLowerCase());
    if (box) {
      box.checked = true;
      addUp();
    } else if (text) post({ action: "add", code: text });
  });

  panel.addEventListener("submit", (event) => {
    const form = event.target;
    if (!form.dataset.send) return;
    event.preventDefault();
    if (form.dataset.sent || offline) return;
    form.dataset.sent = "yes";
    const values = new FormData(form);
    const size = values.getAll("size").filter((each) => each.trim()).at(-1);
    post({ ...Object.fromEntries(values), size, sets: ticked(), ...JSON.parse(form.dataset.send) }, form);
  });

  panel.addEventListener("input", ({ target }) => {
    const other = panel.querySelector("[inputmode]");
    const choose = (name, value) =>
      all(panel, `[type=radio][name=${name}]`).filter((each) => (each.checked = each.value === value)).length;
    if (target === other) choose("size", null);
    else if (target.name === "size") other.value = "";
    else if (target.dataset.size) {
      other.value = choose("size", target.dataset.size) ? "" : target.dataset.size;
      choose("program", target.dataset.program);
    }
    addUp();
  });

  document.querySelector("main").addEventListener("click", ({ target }) => {
    // The tablet's own keyboard would cover the advice, so it comes only for a tap on the field.
    if (target.closest("#code, [for=code]")) code.inputMode = "text";
    else if (!target.closest("#scan")) code.inputMode = "none";
    const button = target.closest("button");
    if (!button) return target.closest("#panel, input, a") || getSelection().toString() || ready();
    if (button.hasAttribute("aria-disabled")) return ready();
    const data = button.dataset;
    if ("close" in data) close();
    else if (button.id === "no-code") {
      hold(button);
      post({ action: "add" });
      ready();
    } else if (offline) ready();
    else if (data.form) open(JSON.parse(data.form), JSON.parse(data.ticked ?? "[]"));
    else if (data.act) {
      hold(button);
      post(JSON.parse(data.act), button.form);
      ready();
    }
  });

  // A scanner types wherever the focus is, so its first character brings the focus to the field.
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape" && opened) return close();
    const isText = event.key.length === 1 && event.key !== " " && !event.ctrlKey && !event.metaKey;
    if (isText && !event.target.matches("#panel [inputmode]")) ready();
  });

  document.addEventListener("visibilitychange", () => document.hidden || send());
  if (outbox.length) send();
  else later();
})();
