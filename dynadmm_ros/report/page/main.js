// Fill in the page, and connect its controls.

const state = { frame: 0, robot: TEAM, charts: chartsOf(TEAM), places: [], animation: null };
const lastFrame = Math.max(frames.seconds.length - 1, 0);
const now = () => frames.seconds[state.frame] ?? 0;

function draw() {
  $("#time").value = state.frame;
  $("#clock").value = `${now().toFixed(1)} s`;
  $("#time").ariaValueText = $("#clock").value;
  for (const [id, chart] of Object.entries(state.charts)) drawChart($(`#${id}`), chart, now());
  state.places = drawMap(state.frame, state.robot);
}

function seek(frame) {
  pause();
  state.frame = Math.max(frame, 0);
  draw();
}

function choose(robot) {
  Object.assign(state, { robot, charts: chartsOf(robot) });
  $("#robot").value = robot;
  [...$("tbody").rows].forEach((row, index) => row.classList.toggle("chosen", index === robot));
  draw();
}

function play() {
  let seconds = state.frame < lastFrame ? now() : 0;
  let before = null;
  const advance = (milliseconds) => {
    seconds += ($("#speed").value * (milliseconds - (before ?? milliseconds))) / 1000;
    before = milliseconds;
    const frame = Math.max(nearest(frames.seconds, seconds), 0);
    if (frame === lastFrame) return seek(frame);
    if (frame !== state.frame) {
      state.frame = frame;
      draw();
    }
    state.animation = requestAnimationFrame(advance);
  };
  state.animation = requestAnimationFrame(advance);
  $("#play").textContent = "Pause";
}

function pause() {
  cancelAnimationFrame(state.animation);
  state.animation = null;
  $("#play").textContent = "Play";
}

function lostShare({ received, lost }) {
  return received + lost ? `${figure((100 * lost) / (received + lost), 0)}%` : "–";
}

function fillHeadline() {
  const metres = (value) => (value === null ? "–" : `${figure(value)} m`);
  for (const [label, value, style] of [
    ["RMSE, in the team", metres(summary.team.rmse), "team"],
    ["central filter", metres(summary.central.rmse), "central"],
    ["working alone", metres(summary.alone.rmse), "alone"],
    ["NEES (1 is honest)", figure(summary.team.nees, 2), "ink"],
    ["packets lost", lostShare(summary.packets), "ink"],
  ]) {
    const tile = append($("#headline"), "div", "", style);
    append(tile, "dt", label);
    append(tile, "dd", value);
  }
  $("#conditions").textContent = run.conditions;
  $("#error-title").textContent = run.errorTitle;
  $("#truth-key").hidden = !run.hasTruth;
  $("#footer").textContent =
    `dynadmm_ros ${summary.version}, ${summary.command}, seed ${summary.settings.seed}`;
}

function fillRobots() {
  const shown = summary.robots.length;
  $("#scoring").textContent =
    (shown < run.teamSize ? `${shown} of ${run.teamSize} shown; the curves count them all. ` : "") +
    (run.hasTruth
      ? `Position RMSE in metres, from ${summary.scored_from} s on.`
      : "The run has no truth to score against.");
  summary.robots.forEach((robot, index) => {
    append($("#robot"), "option", robot.name).value = index;
    const row = append($("tbody"), "tr");
    const errors = [robot.rmse, summary.central.rmse, robot.alone_rmse].map((e) => figure(e));
    const quality = [figure(robot.nees, 2), figure(robot.coverage, 2)];
    const packets = [robot.sent.toLocaleString("en"), lostShare(robot)];
    for (const text of [robot.name, ...errors, ...quality, ...packets]) append(row, "td", text);
    drawHealth(append(append(row, "td"), "canvas"), index);
    row.onclick = () => choose(state.robot === index ? TEAM : index);
  });
}

function connect() {
  $("#time").max = lastFrame;
  $("#time").oninput = (event) => seek(event.target.valueAsNumber);
  $("#play").onclick = () => (state.animation === null ? play() : pause());
  $("#robot").onchange = (event) => choose(Number(event.target.value));
  $("#map").onclick = ({ offsetX, offsetY }) =>
    choose(state.places.findIndex(([u, v]) => Math.hypot(u - offsetX, v - offsetY) < 14));
  for (const canvas of document.querySelectorAll("#charts canvas")) {
    canvas.onpointerdown = canvas.onpointermove = (event) => {
      if (event.buttons) seek(nearest(frames.seconds, chartTime(event)));
    };
  }
  addEventListener("resize", draw);
  matchMedia("(prefers-color-scheme: dark)").onchange = draw;
}

fillHeadline();
fillRobots();
connect();
seek(nearest(frames.seconds, summary.scored_from)); // by then there is something to see
