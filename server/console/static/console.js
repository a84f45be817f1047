// Every page works without this file. It adds searching as one types, and a verdict on a new password.
"use strict";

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
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    const results = page.getElementById(form.dataset.live);
    if (!results) return location.assign(address); // The login has ended.
    document.getElementById(form.dataset.live).replaceChildren(...results.childNodes);
    history.replaceState(null, "", address);
  }));
}

const strength = document.getElementById("strength");
if (strength) {
  const { password, csrf } = strength.closest("form").elements;
  password.addEventListener("input", latest(async (signal) => {
    const body = new URLSearchParams({ password: password.value, csrf: csrf.value });
    const verdict = await (await fetch("strength", { method: "POST", body, signal })).json();
    strength.hidden = password.value === "";
    strength.querySelector("meter").value = Math.max(verdict.score, 0.5);
    strength.querySelector("span").textContent = verdict.text;
  }));
}
