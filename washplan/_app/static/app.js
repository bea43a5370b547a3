// What every page does: follow its jobs, check the size of uploads, and go to the first error.
"use strict";

// The cookie now holds the token, which should not show in the history or on a printed page.
const address = new URL(location.href);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

async function follow(panel) {
  const stage = panel.querySelector("[data-stage]");
  const bar = panel.querySelector("progress");
  let text, pause = 400;
  try {
    const response = await fetch(panel.dataset.job, { headers: { Accept: "application/json" } });
    const job = response.ok ? await response.json() : { active: false };
    if (!job.active) return location.reload();
    text = job.state === "waiting" ? "Waiting for earlier work to finish" : job.stage || "Starting";
    if (job.total) bar.value = job.done / job.total;
    else bar.removeAttribute("value");
  } catch {
    text = "washplan does not answer. If it was stopped, start it again, and resume this under Answers.";
    pause = 3000;
  }
  if (stage.textContent !== text) stage.textContent = text;
  setTimeout(follow, pause, panel);
}
document.querySelectorAll("[data-job]").forEach(follow);

document.addEventListener("change", ({ target }) => {
  const limit = target.dataset.largestMb;
  if (!limit) return;
  const bytes = [...target.files].reduce((sum, file) => sum + file.size, 0);
  const advice = `This is over the limit of ${limit} MB. Export a shorter period, or fewer columns.`;
  target.setCustomValidity(bytes > limit * 1e6 ? advice : "");
  target.reportValidity();
}, true);

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

const invalid = document.querySelector("[aria-invalid=true]");
for (let fold = invalid?.closest("details"); fold; fold = fold.parentElement.closest("details")) {
  fold.open = true;
}
invalid?.focus();
