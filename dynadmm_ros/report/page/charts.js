// Curves against time, with a cursor that the replay shares.

const MARGIN = { left: 44, right: 12, top: 6, bottom: 16 };
const duration = summary.seconds || 1;

/** What each chart shows, for one robot or for the team. */
function chartsOf(robot) {
  const own = curvesOf(robot);
  const whose = robot === TEAM ? "team" : "robot";
  const line = (label, style, from, name, { factor = 1, digits = 3, band = false } = {}) => {
    const values = from[name].map((value) => factor * value);
    return { label, style, seconds: from.seconds, values, digits, band };
  };
  return {
    error: {
      logRange: run.errorRange,
      lines: [
        line(whose, "team", own, "team"),
        line("central", "central", curves, "central"),
        line("alone", "alone", curves, "alone"),
        line("3σ", "team", own, "sigma", { factor: 3, band: true }),
      ],
    },
    disagreement: {
      logRange: run.spreadRange,
      lines: [line("RMS from the team's mean", "team", curves, "disagreement")],
    },
    loss: { lines: [line(whose, "loss", own, "loss", { factor: 100, digits: 0 })] },
    links: {
      lines: [line(robot === TEAM ? "counting each direction" : "robots heard", "robot", own, "links", { digits: 0 })],
    },
    traffic: {
      lines: [line("sent per robot", "robot", curves, "bytes", { factor: 1e-3, digits: 1 })],
    },
  };
}

/** The marks of a chart's vertical axis, and how far up it a value lies, from 0 to 1. */
function axisOf({ logRange, lines }, room) {
  if (!logRange) {
    const top = 1.15 * Math.max(0, ...lines[0].values.filter(Number.isFinite)) || 1;
    return { marks: roundNumbers(0, top, 2.9), height: (value) => value / top };
  }
  const [low, high] = logRange.map(Math.log10);
  const height = (value) => (Math.log10(value) - low) / (high - low);
  const perDecade = room / (high - low);
  const steps = perDecade > 60 ? [1, 2, 5] : perDecade > 30 ? [1, 3] : [1];
  const marks = [];
  for (let power = Math.floor(low); power <= high; power += Math.ceil(14 / perDecade)) {
    marks.push(...steps.map((step) => Number(`${step}e${power}`)));
  }
  return { marks: marks.filter((mark) => height(mark) >= 0 && height(mark) <= 1), height };
}

function drawChart(element, chart, now) {
  const pen = new Pen(element.querySelector("canvas"));
  const [left, right] = [MARGIN.left, pen.width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, pen.height - MARGIN.bottom];
  const { marks, height } = axisOf(chart, Math.max(bottom - top, 1));
  const u = (seconds) => left + ((right - left) * seconds) / duration;
  const v = (value) => bottom + (top - bottom) * Math.min(Math.max(height(value), 0), 1);

  for (const mark of marks) {
    pen.lines([[[left, v(mark)], [right, v(mark)]]], { stroke: "faint" });
    pen.text(mark, left - 6, v(mark), "right");
  }
  for (const seconds of roundNumbers(0, duration, pen.width / 70)) {
    pen.text(`${seconds} s`, u(seconds), bottom + 10, u(seconds) > right - 8 ? "right" : "center");
  }
  const lines = chart.lines.filter((line) => line.values.some(Number.isFinite));
  for (const { seconds, values, style, band } of [...lines].reverse()) {
    const points = Array.from(values, (value, k) => [u(seconds[k]), v(value)]);
    if (band) {
      const rim = points.map(([x, y]) => [x, Number.isNaN(y) ? bottom : y]);
      const shape = [[rim[0][0], bottom], ...rim, [rim.at(-1)[0], bottom]];
      pen.lines([shape], { fill: style, opacity: 0.13 });
    } else {
      pen.lines([points], { stroke: style, width: 1.3 });
    }
  }
  pen.lines([[[u(now), top], [u(now), bottom]]], { stroke: "ink", opacity: 0.6 });

  const key = element.querySelector(".key");
  key.replaceChildren();
  for (const { label, style, seconds, values, digits, band } of lines) {
    const text = `${label} ${figure(values[nearest(seconds, now)], digits)}`;
    append(key, "li", text, band ? `${style} band` : style);
  }
}

/** The time under the pointer. */
function chartTime(event) {
  const width = event.target.clientWidth - MARGIN.left - MARGIN.right;
  return (duration * (event.offsetX - MARGIN.left)) / width;
}

/** A robot's loss over the run, a pixel a frame. */
function drawHealth(canvas, robot) {
  Object.assign(canvas, { width: frames.loss.length || 1, height: 1 });
  const context = Object.assign(canvas.getContext("2d"), { fillStyle: colour("loss") });
  frames.loss.forEach((losses, frame) => {
    if (Number.isNaN(losses[robot])) return;
    context.globalAlpha = 0.08 + 0.92 * losses[robot];
    context.fillRect(frame, 0, 1, 1);
  });
}
