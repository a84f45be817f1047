// Every page works without this file. It adds what needs no new page: searching as one types, and the like.
"use strict";

const page = document.body.dataset;

// The server shows times in this zone.
document.cookie = `realmkeep_zone=${Intl.DateTimeFormat().resolvedOptions().timeZone}; path=${page.base.slice(0, -1)}; samesite=lax`;

// latest runs work when typing pauses, and cancels the run before it.
function latest(work) {
  let timer, running;
  return () => {
    clearTimeout(timer);
    running?.abort();
    running = new AbortController();
    // A request that fails leaves the page as it is, and the form can still be sent.
    timer = setTimeout(() => work(running.signal).catch(() => {}), 180);
  };
}

for (const form of document.querySelectorAll("form[data-live]")) {
  form.addEventListener("input", latest(async (signal) => {
    const address = form.getAttribute("action") + "?" + new URLSearchParams(new FormData(form));
    const reply = await fetch(address, { signal });
    const found = new DOMParser().parseFromString(await reply.text(), "text/html");
    if (!found.getElementById(form.dataset.live)) return location.assign(address); // The login has ended.
    for (const id of [form.dataset.live, "count"]) {
      document.getElementById(id).replaceChildren(...found.getElementById(id).childNodes);
    }
    page.here = address;
    history.replaceState(null, "", address);
  }));
}

document.addEventListener("change", ({ target }) => {
  if (!target.matches("[data-all]")) return;
  for (const box of target.form.querySelectorAll("[name=pick]")) box.checked = target.checked;
});

// A list of rows always ends with an empty one.
document.addEventListener("input", ({ target }) => {
  const row = target.closest(".pair:last-child");
  if (!row) return;
  const spare = row.cloneNode(true);
  for (const field of spare.children) field.value = "";
  row.after(spare);
});

for (const box of document.querySelectorAll("[data-reveal]")) {
  const fields = box.form.querySelectorAll("[type=password]");
  const show = (isShown) => {
    box.checked = isShown;
    for (const field of fields) Object.assign(field, { type: isShown ? "text" : "password", spellcheck: false, autocapitalize: "off" });
  };
  box.parentElement.hidden = false;
  box.addEventListener("change", () => show(box.checked));
  box.form.addEventListener("submit", () => show(false)); // Or the browser would remember it as any text.
}

const strength = document.getElementById("strength");
if (strength) {
  const { password, old_password: old } = strength.closest("form").elements;
  password.addEventListener("input", latest(async (signal) => {
    let verdict = { score: 1, text: strength.dataset.same };
    if (password.value !== old.value) {
      const body = new URLSearchParams({ password: password.value, csrf: page.csrf });
      verdict = await (await fetch(page.base + "strength", { method: "POST", body, signal })).json();
    }
    strength.hidden = password.value === "";
    strength.querySelector("meter").value = verdict.score;
    strength.querySelector("span").textContent = verdict.text;
  }));
}

// The server ends an idle session. This tells it that somebody is typing, and takes an ended session's page off the screen.
function watchIdleTime(seconds) {
  let isActive = false;
  for (const event of ["keydown", "pointerdown", "wheel"]) addEventListener(event, () => isActive = true, { passive: true });
  setInterval(async () => {
    const request = isActive ? { method: "POST", body: new URLSearchParams({ csrf: page.csrf }) } : {};
    isActive = false;
    const reply = await fetch(page.base + "idle", { ...request, redirect: "manual" }).catch(() => {});
    if (reply?.type === "opaqueredirect") location.assign(page.here);
  }, Math.min(seconds / 3, 60) * 1000);
}
if (page.idle > 0) watchIdleTime(page.idle);
