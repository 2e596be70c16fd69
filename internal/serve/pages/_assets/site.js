// For pages that were written out as files, which know neither their address nor the query.
"use strict";

for (const origin of document.querySelectorAll(".origin")) {
  origin.textContent = new URL(".", document.getElementById("top-link").href).href;
}

const filter = document.getElementById("filter");
if (filter) {
  const rows = [...document.querySelectorAll("#packages tbody tr")].map(row => ({
    row, text: (row.cells[0].textContent + " " + row.cells[2].textContent).toLowerCase(),
  }));
  const apply = () => {
    const words = filter.q.value.toLowerCase().split(/\s+/);
    for (const {row, text} of rows) row.hidden = !words.every(word => text.includes(word));
    document.getElementById("count").textContent = rows.filter(({row}) => !row.hidden).length;
  };
  filter.hidden = false;
  filter.q.value = new URLSearchParams(location.search).get("q") ?? "";
  filter.addEventListener("input", apply);
  apply();
}
