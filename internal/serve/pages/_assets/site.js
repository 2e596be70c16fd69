// What every page does in a browser that runs scripts.
"use strict";

const siteRoot = new URL(".", document.getElementById("top-link").href);

// Only the browser knows at which address it found the page: a proxy may have put a prefix before it.
function showOrigin() {
  const address = siteRoot.origin + siteRoot.pathname;
  const quoted = /^[\w%+,./:=@-]*$/.test(address) ? address : `'${address.replaceAll("'", "%27")}'`;
  for (const origin of document.querySelectorAll(".origin")) {
    origin.textContent = siteRoot.protocol === "file:" ? "URL" : quoted;
  }
}

// Under pkgbuild watch, a page follows the builds. That of a newest version moves on to the next one.
async function followBuilds({generation, successor}) {
  for (;;) {
    await new Promise(resolve => setTimeout(resolve, 1000));
    const answer = await fetch(new URL("_live", siteRoot)).catch(() => null);
    if (!answer?.ok || await answer.text() === generation) continue;
    if (successor && new URL(successor, location).pathname !== location.pathname) {
      location.replace(successor);
    } else {
      location.reload();
    }
    return;
  }
}

showOrigin();
if (document.body.dataset.generation) followBuilds(document.body.dataset);
