// Files that are dropped anywhere on the home page are uploaded at once.
"use strict";

const dropZone = document.querySelector("[data-drop]");
if (dropZone) {
  const picker = dropZone.querySelector("[type=file]");
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    dropZone.classList.add("over");
  });
  document.addEventListener("dragleave", () => dropZone.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    dropZone.classList.remove("over");
    picker.files = event.dataTransfer.files;
    picker.dispatchEvent(new Event("change"));
    dropZone.requestSubmit();
  });
}
