// Short names for private types and chance's outcomes: what is left of the game's own labels once
// the part that they share is taken away.

function tokens(label) {
  const words = label.match(/[\p{L}\p{N}/]+|[^]/gu) ?? [];
  return words.length > 1 ? words : label.match(/\p{N}+|[^]/gu) ?? [];
}

// Each list without the start and the end that all of them share, and those two.
function parted(lists) {
  const [first] = lists, shortest = lists.reduce((n, list) => Math.min(n, list.length), Infinity);
  let head = 0, tail = 0;
  while (head < shortest && lists.every((list) => list[head] === first[head])) head++;
  while (head + tail < shortest && lists.every((list) => list.at(-1 - tail) === first.at(-1 - tail))) tail++;
  return {
    own: lists.map((list) => list.slice(head, list.length - tail).join("").trim()),
    shared: [...first.slice(0, head), "…", ...first.slice(first.length - tail)],
  };
}

const usable = (names) => names.every(Boolean) && new Set(names).size === names.length;

// Give the point's rows their `type`, and put them in the order in which the game first lists them.
function nameTypes(game, point) {
  if (point.pattern || !point.rows.length) return;
  const { own, shared } = parted(point.rows.map((row) => tokens(row.label)));
  const short = point.rows.length > 1 && usable(own) && shared.some((token) => /[\p{L}\p{N}]/u.test(token));
  point.rows.forEach((row, at) => { row.type = short ? own[at] : row.label; });
  point.pattern = point.rows.length > 1 ? shared : tokens(point.rows[0].label);
  point.shortened = short;
  const opening = game.rows[0].point;
  nameTypes(game, opening);
  const place = new Map(opening.rows.map((row, at) => [row.type, at]));
  if (point.rows.every((row) => /^\d/.test(row.type))) {
    point.rows.sort((a, b) => a.type.localeCompare(b.type, "en", { numeric: true }));
  } else if (point.rows.every((row) => place.has(row.type))) {
    point.rows.sort((a, b) => place.get(a.type) - place.get(b.type));
  }
}

// A name for each of the points that may follow one step.
function outcomeNames(game, points) {
  const open = points.filter((point) => point.actor !== OVER);
  for (const point of open) nameTypes(game, point);
  let names = open.length > 1 ? parted(open.map((point) => point.pattern)).own : [""];
  if (!usable(names) || names.some((name) => name.length > 40)) {
    const apart = new Set(open.map((point) => point.actor)).size === open.length;
    names = open.map((point, at) => (apart ? `seat ${point.actor + 1} moves` : `outcome ${at + 1}`));
  }
  return points.map((point) => (point.actor === OVER ? "the game ends" : names[open.indexOf(point)]));
}

