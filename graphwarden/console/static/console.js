// Browsers offer the clipboard only over HTTPS or on localhost. Elsewhere a selection can still be copied.
async function copy(text) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  const field = Object.assign(document.createElement("textarea"), { value: text, className: "unseen" });
  document.body.append(field);
  field.select();
  const isCopied = document.execCommand("copy");
  field.remove();
  if (!isCopied) throw new Error("the browser refused");
}

document.addEventListener("click", async ({ target }) => {
  const button = target.closest("[data-copy]");
  if (!button) return;
  button.textContent = await copy(button.dataset.copy).then(() => "Copied", () => "Not copied");
  setTimeout(() => (button.textContent = "Copy"), 2000);
});

document.querySelector("form.trial")?.addEventListener("submit", ({ submitter }) => (submitter.textContent = "Trying…"));

const PULSE_MS = 2000;
const PATIENCE_MS = 4000;

async function fetched(address) {
  const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!page.getElementById("status")) throw new Error(`${address} answered ${response.status}`);
  return page;
}

// A page that is left open must not stay green when the daemon goes blind, or goes.
async function watch() {
  const shown = document.getElementById("status");
  const wasGone = document.body.classList.contains("is-gone");
  try {
    let status = (await fetched("status")).getElementById("status");
    const hasChanged = wasGone || status.dataset.pulse !== shown.dataset.pulse;
    if (hasChanged && !document.querySelector("form.trial")) {
      // A page that is no more, such as that of a removed rule, is reloaded to say so.
      const page = await fetched(location.href).catch((error) => (error.name === "Error" && location.reload(), null));
      if (page && !document.activeElement.matches("main input")) {
        document.querySelector("main").replaceWith(page.querySelector("main"));
        status = page.getElementById("status");
      } else {
        status.dataset.pulse = ""; // Try again at the next beat.
      }
    }
    // What has not changed stays, so that its text can be selected and is not read aloud again.
    const parts = [...status.children];
    shown.dataset.pulse = status.dataset.pulse;
    if (parts.length !== shown.children.length) shown.replaceChildren(...parts);
    else parts.forEach((part, at) => part.isEqualNode(shown.children[at]) || shown.children[at].replaceWith(part));
    document.body.classList.remove("is-gone");
  } catch {
    document.body.classList.add("is-gone");
    shown.querySelector(".gone").hidden = false;
    shown.querySelector(".clock b").textContent = "No answer";
  }
  setTimeout(watch, PULSE_MS);
}

if (document.querySelector("#status[data-live]")) setTimeout(watch, PULSE_MS);
