// Short names for private types and chance's outcomes: what is left of the game's own labels once
// the part that they share is taken away. No word or number is ever cut.

const TOKEN = /[-−+]?\p{Sc}?[-−]?\p{N}+(?:[.,]\p{N}+)*%?|\p{L}+|[^]/gu;
const WORD = /[\p{L}\p{N}]/u, RELATION = /[<>=≤≥≠≈]/u;
const LONG_START = 16; // characters: a shorter shared start says what the rest is, and is kept

const tokens = (label) => label.match(TOKEN) ?? [];

// Each list without the end that all of them share, nor such a start if it has over `keep`
// characters; and what they share. A relation such as "<" stays with the words beside it.
function parted(lists, keep) {
  const [first] = lists, shortest = lists.reduce((n, list) => Math.min(n, list.length), Infinity);
  let head = 0, tail = 0;
  while (head < shortest && lists.every((list) => list[head] === first[head])) head++;
  while (head + tail < shortest && lists.every((list) => list.at(-1 - tail) === first.at(-1 - tail))) tail++;
  const between = (list) => list.slice(head, list.length - tail).join("").trim();
  const [start, end] = [first.slice(0, head).join("").trim(), first.slice(first.length - tail).join("").trim()];
  const related = (text, at) => RELATION.test(text.at(at) ?? "");
  if (related(end, 0) || lists.some((list) => related(between(list), -1))) tail = 0;
  if (start.length <= keep || (keep && /[<>≤≥≠≈]=?$/u.test(start)) || lists.some((list) => related(between(list), 0))) head = 0;
  return { own: lists.map(between), shared: [...first.slice(0, head), "…", ...first.slice(first.length - tail)] };
}

const usable = (names) => names.every(Boolean) && new Set(names).size === names.length;

// Give the point's rows their `type`, and put them in the order in which the game first lists them.
function nameTypes(game, point) {
  if (point.pattern || !point.rows.length) return;
  const { own, shared } = parted(point.rows.map((row) => tokens(row.label)), LONG_START);
  const short = point.rows.length > 1 && usable(own) && own.every((name) => WORD.test(name)) && shared.some((token) => WORD.test(token));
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

// A name for each of the points that may follow one step: the game's own, if it gave any.
function outcomeNames(game, points) {
  const open = points.filter((point) => point.actor !== OVER);
  for (const point of open) nameTypes(game, point);
  const given = open.map((point) => game.outcomes[point.id]);
  let names = usable(given) || open.length < 2 ? given : parted(open.map((point) => point.pattern), 0).own;
  if (!usable(names) || (names !== given && names.some((name) => name.length > 40))) {
    const apart = new Set(open.map((point) => point.actor)).size === open.length;
    names = open.map((point, at) => (apart ? `seat ${point.actor + 1} moves` : `outcome ${at + 1}`));
  }
  return points.map((point) => (point.actor === OVER ? "the game ends" : names[open.indexOf(point)]));
}

