// The top of the site is the nearest folder above this address that has the site's script.
"use strict";

(async () => {
  let folder = location.origin + location.pathname.replace(/[^/]*$/, "");
  while (folder.length > location.origin.length) {
    const answer = await fetch(folder + "_assets/search.js", {method: "HEAD"});
    if (answer.ok && !answer.headers.get("Content-Type")?.includes("html")) {
      document.getElementById("top-link").href = folder + "index.html";
      document.getElementById("back-link").href = folder + "index.html";
      document.forms[0].action = folder + "index.html";
      return;
    }
    folder = folder.replace(/[^/]*\/$/, "");
  }
})();
