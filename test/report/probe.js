// Use the page as a reader would, through its controls alone, and write down what it shows.

const problems = [];
addEventListener("error", (event) => problems.push(event.message));
addEventListener("securitypolicyviolation", (event) => problems.push(event.blockedURI));

addEventListener("load", async () => {
  const find = (selector) => document.querySelector(selector);
  const texts = (selector) => [...document.querySelectorAll(selector)].map((e) => e.textContent);
  const look = () => ({
    clock: find("#clock").value,
    map: find("#map").toDataURL(),
    key: texts("#error .key li"),
    button: find("#play").textContent,
  });
  const slide = (frame) => {
    find("#time").value = frame;
    find("#time").dispatchEvent(new Event("input"));
    return look();
  };

  const seen = { start: slide(0), later: slide(30), back: slide(0) };
  slide(30);
  find("tbody tr:last-child").click();
  seen.chosen = look();
  slide(Number(find("#time").max) - 2);
  find("#play").click();
  seen.playing = look();
  while (!problems.length && find("#play").textContent === "Pause") {
    await new Promise(requestAnimationFrame);
  }
  seen.played = look();

  console.log(`PROBE ${encodeURIComponent(JSON.stringify({
    ...seen,
    problems,
    title: document.title,
    names: texts("tbody td:first-child"),
    options: texts("#robot option").slice(1),
    images: document.images.length,
    overflow: document.documentElement.scrollWidth - innerWidth,
  }))} END`);
});
