// The questions' forms: show only the fields that the ticked choices need.
"use strict";

const question = document.querySelector("form.question");

function showWhatApplies() {
  for (const box of question.querySelectorAll("[data-shows]")) {
    document.getElementById(box.dataset.shows).hidden = !box.checked;
  }
}

question.addEventListener("change", ({ target }) => {
  showWhatApplies();
  // The columns that were named are those of the earlier file.
  const table = target.name.replace(/-file$/, "");
  question.querySelector(`[data-columns-of="${table}"]`)?.remove();
});
addEventListener("pageshow", showWhatApplies);
showWhatApplies();
