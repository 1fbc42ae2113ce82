// The packed data as points, steps and rows. See points.py for what those are.

const OVER = -2; // the actor of a point at which the game has ended

async function unpack(index) {
  const text = atob(document.querySelectorAll("#data script")[index].textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const reader = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(reader).arrayBuffer();
}

async function loadGame() {
  const data = JSON.parse(new TextDecoder().decode(await unpack(0)));
  const points = data.actor.map((actor, id) => ({ id, actor, steps: [], rows: [], hidden: [] }));
  const start = { next: [] };
  const steps = data.stepLabel.map((label, id) => {
    const step = { id, label, text: data.actions[label], point: points[data.stepPoint[id]], next: [] };
    step.point.steps.push(step);
    return step;
  });
  data.linkStep.forEach((id, link) => {
    const step = steps[id] ?? start, point = points[data.linkPoint[link]];
    step.next.push(point);
    point.arrival ??= step;
  });
  let cell = 0;
  const rows = data.rowPoint.map((point, id) => {
    const row = { point: points[point], label: data.infosets[data.rowLabel[id]], first: cell };
    row.end = cell += data.rowCells[id];
    row.point.rows.push(row);
    return row;
  });
  const seats = data.seats.length;
  for (const at of data.hidden) points[Math.floor(at / seats)].hidden.push(at % seats);
  const plans = data.plans.map((plan, at) => ({
    ...plan, view: at + 1, name: `Plan ${plan.entry + 1}`, weight: data.weights[plan.side][plan.entry],
  }));
  const views = new Map();

  async function decode(index) {
    const numbers = new Float32Array(await unpack(index + 1));
    let at = 0;
    const take = (count) => numbers.subarray(at, at += count);
    return {
      mass: take(cell), share: take(cell), value: take(cell),
      reach: take(points.length), payoff: take(points.length),
    };
  }

  return {
    ...data, points, steps, rows, start, plans,
    // View 0 is the average, and the others are the plans.
    view: (index) => views.get(index) ?? views.set(index, decode(index)).get(index),
    cellOf(row, step) {
      for (let at = row.first; at < row.end; at++) if (data.cellStep[at] === step.id) return at;
      return null;
    },
  };
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const rowMass = (view, row) => sum(view.mass.subarray(row.first, row.end));

