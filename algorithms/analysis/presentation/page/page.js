// Draws the page. The game's labels only ever become text nodes or attribute values.

const COLOURS = ["#8c6d46", "#0072b2", "#d55e00", "#7b8494", "#009e73", "#cc79a7", "#e69f00", "#8a5fd0", "#56b4e9", "#999933"];
const CHIPS = 6; // plans with a button of their own, and side by side
const INFERRED = 3; // plans whose inferences stand beside the average
const MOST_ROWS = 60; // before the reader asks for all
const MOST_ODDS = 16; // types whose odds are written under a bar
const OWNERS = ["The team", "The opposing team"];

let game, drawing = 0;
const state = { at: null, view: 0, marked: null, allRows: false }; // `at` is a point or a step

function element(name, properties = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  for (const [key, value] of Object.entries(properties)) {
    if (key.startsWith("on")) made[key] = value;
    else if (key.startsWith("--")) made.style.setProperty(key, value);
    else if (value !== false && value !== null) made.setAttribute(key, value);
  }
  made.append(...children.flat(3).filter((child) => child || child === 0));
  return made;
}

const $ = (id) => document.getElementById(id);
const fill = (id, ...children) => $(id).replaceChildren(...children.flat(3).filter(Boolean));
// The text with a chance to break the line after each separator, since labels often have no spaces.
const breakable = (text) => text.split(/(?<=[,:/_])/).flatMap((part) => [part, element("wbr")]);
const caption = (...text) => element("p.caption", {}, text);
const colour = (step) => COLOURS[step.label % COLOURS.length];
const sideOf = (point) => game.seats[point.actor].side;
const plansOf = (side) => game.plans.filter((plan) => plan.side === side);
const membersOf = (side) => game.seats.flatMap((seat, at) => (seat.side === side ? [at] : []));
const isPoint = (place) => "actor" in place;

function percent(share) {
  if (share > 0 && share < 0.001) return share < 1e-5 ? "<0.001%" : `${(100 * share).toPrecision(1)}%`;
  const fine = share < 0.095 || (share > 0.995 && share < 0.9995);
  return `${+(100 * share).toFixed(fine ? 1 : 0)}%`;
}

function signed(value, digits = 3) {
  const places = Math.min(12, Math.max(0, digits - 1 - Math.floor(Math.log10((game.scale || 1) / 10))));
  const text = Math.abs(value) >= 1e9 ? Math.abs(value).toPrecision(4) : Math.abs(value).toFixed(places);
  return +text === 0 ? "0" : (value < 0 ? "−" : "+") + text;
}

function seatsText(seats) {
  const list = new Intl.ListFormat("en-GB").format(seats.map((seat) => String(seat + 1)));
  return `${seats.length > 1 ? "seats" : "seat"} ${list}`;
}

function seatName(at) {
  const { name } = game.seats[at];
  return /^(player\s*\d+)?$/i.test(name) ? `Seat ${at + 1}` : `${name} (seat ${at + 1})`;
}

const capital = (text) => text[0].toUpperCase() + text.slice(1);

function typeColours(index, count) {
  const along = count > 1 ? index / (count - 1) : 0.5;
  return {
    "--type": `oklch(${0.42 + 0.46 * along} ${0.11 + 0.04 * along} ${290 - 195 * along})`,
  };
}

// Where the reader is lives in the address, so that Back works and a place can be shared.
function go(at, view = state.view, marked = null) {
  state.marked = marked;
  const place = isPoint(at) ? `p${at.id}` : `s${at.id ?? ""}`;
  if (location.hash === `#${place}v${view}`) draw();
  else location.hash = `${place}v${view}`;
}

const after = (step) => (step.next.length === 1 ? step.next[0] : step);

async function draw() {
  const [, kind, id, view] = location.hash.match(/^#([ps])(\d*)v(\d+)$/) ?? [];
  const at = (kind === "p" ? game.points : game.steps)[id] ?? after(game.start);
  const chosen = view <= game.plans.length ? +view : 0, turn = ++drawing;
  const moving = isPoint(at) && at.actor !== OVER;
  const compared = moving ? plansOf(sideOf(at)).filter((p, n) => n < CHIPS || p.view === chosen) : [];
  const wanted = [0, chosen, ...compared.map((plan) => plan.view)];
  const views = Object.fromEntries(await Promise.all(wanted.map(async (n) => [n, await game.view(n)])));
  if (turn !== drawing) return;
  const moved = state.at && at !== state.at, focus = document.activeElement.dataset.key;
  Object.assign(state, { at, view: chosen, allRows: state.allRows && !moved });
  if (moving) nameTypes(game, at);
  drawPicker();
  drawTrail();
  fill("point", moving ? decision(at, views[chosen]) : isPoint(at) ? ending(at, views[chosen]) : outcomes(at, views[chosen]));
  $("inference").hidden = !(moving && game.walked && (at.rows.length > 1 || at.hidden.some((seat) => seat !== at.actor)));
  if (!$("inference").hidden) fill("inference", inference(at, views, compared));
  $("comparison").hidden = !compared.length;
  if (compared.length) fill("comparison", comparison(at, views, compared));
  for (const bar of document.querySelectorAll("#lotteries [data-view]")) {
    bar.setAttribute("aria-pressed", +bar.dataset.view === chosen);
  }
  const focusable = [`[data-key="${focus}"]:enabled`, "#point button", "#trail .back", "#trail button:enabled"];
  if (focus) focusable.map((selector) => document.querySelector(selector)).find(Boolean)?.focus({ preventScroll: true });
  const top = $("walk").getBoundingClientRect().top;
  if (state.marked ? top < 0 || top > innerHeight / 2 : moved && top < -150) $("walk").scrollIntoView();
  document.body.dataset.place = location.hash || "start";
}

function drawPicker() {
  const chip = (view, ...text) => element("button.chip", {
    "aria-pressed": String(view === state.view), "data-key": `view${view}`, onclick: () => go(state.at, view),
  }, text);
  const lists = [0, 1].map(plansOf).filter((plans) => plans.length);
  const groups = lists.map((plans) => {
    const few = lists.length > 1 || plans.length > CHIPS ? 3 : CHIPS, rest = plans.slice(few);
    const owner = OWNERS[plans[0].side], listed = rest.some((plan) => plan.view === state.view);
    return [
      lists.length > 1 && element("span.owner", {}, plans[0].side ? "Opponents" : "Team"),
      plans.slice(0, few).map((plan) => chip(plan.view, plan.name, element("small", {}, percent(plan.weight)))),
      rest.length > 0 && element("select.chip", {
        "aria-label": `${owner}'s other plans`, "data-key": `more${plans[0].side}`, "data-chosen": listed,
        onchange: (event) => go(state.at, +event.target.value),
      }, element("option", { value: 0 }, "More…"), rest.map((plan) => element(
        "option", { value: plan.view, selected: plan.view === state.view }, `${plan.name} · ${percent(plan.weight)}`,
      ))),
    ];
  });
  $("picker").hidden = !groups.length;
  fill("picker", chip(0, "Average"), groups.map((group) => element("div.group", {}, group)));
}

function drawTrail() {
  const crumbs = [];
  const crumb = (place, who, what, tint) => crumbs.unshift(element("button.crumb", {
    onclick: () => go(place), "--action": tint ?? "var(--soft)", "data-key": `back${crumbs.length}`,
  }, who && element("small", {}, who), what));
  for (let place = state.at; place !== game.start && place.arrival !== null;) {
    if (!isPoint(place)) {
      const name = game.walked ? place.text : "";
      if (game.walked || !crumbs.length) crumb(after(place), game.walked && `Seat ${place.point.actor + 1}`, name, colour(place));
      place = place.point;
    } else {
      const { arrival } = place;
      if (!arrival) break;
      if (arrival.next.length > 1) crumb(place, "Chance", outcomeNames(game, arrival.next)[arrival.next.indexOf(place)]);
      place = arrival;
    }
  }
  if (!game.walked) crumbs.length = 0;
  const here = state.at, before = !isPoint(here) ? here.point : here.arrival?.next.length > 1 ? here.arrival : here.arrival?.point;
  crumb(after(game.start), null, "Start");
  crumbs.at(-1).toggleAttribute("disabled", game.walked || !before);
  fill("trail", crumbs, before && element("button.back", { onclick: () => go(before), "data-key": "back" }, "← Back"));
}

function reachNote(mass) {
  const plan = game.plans[state.view - 1], under = plan ? ` under ${plan.name.toLowerCase()}` : "";
  return mass > 0
    ? element("span.reach", {}, `Reached in ${percent(mass)} of games${under}`)
    : element("span.reach.never", {}, `Never reached${under}`);
}

const heading = (title, ...rest) => element("div.heading", {}, element("h2", {}, title), rest);

function ending(point, view) {
  const payoff = view.payoff[point.id];
  return [
    heading("The game is over", reachNote(view.reach[point.id])),
    !Number.isNaN(payoff) && element("p.result", {}, element("b", {}, signed(payoff)), " to the team, on average, when it ends here"),
  ];
}

function outcomes(step, view) {
  if (!step.next.length) return heading("This rare line is left out, to keep the page small");
  const names = outcomeNames(game, step.next), total = sum(step.next.map((point) => view.reach[point.id]));
  const buttons = step.next.map((point, at) => element("button.outcome", { onclick: () => go(point), "data-key": `next${at}` },
    element("b", {}, names[at]),
    element("small", {}, view.reach[point.id] > 0 ? percent(view.reach[point.id] / total) : "never")));
  return [heading("Chance moves", reachNote(total)), caption("Pick what happens next."), element("div.outcomes", {}, buttons)];
}

// The rows to draw: all of them, or if they are many, the likeliest in their own order.
function shownRows(point, view) {
  if (state.allRows || point.rows.length <= MOST_ROWS) return point.rows;
  const weight = (row) => (row === state.marked ? 2 : rowMass(view, row));
  const likely = new Set([...point.rows].sort((a, b) => weight(b) - weight(a)).slice(0, MOST_ROWS));
  return point.rows.filter((row) => likely.has(row));
}

function typeHeading(row, ...rest) {
  const { rows } = row.point;
  const swatch = rows.length > 1 && element("i.swatch", typeColours(rows.indexOf(row), rows.length));
  return element("th", { scope: "row", title: row.label }, element("div.type", {}, swatch, element("b", {}, breakable(row.type)), rest));
}

function decision(point, view) {
  const reach = view.reach[point.id], rows = shownRows(point, view);
  const moves = point.steps.map((step, at) => {
    const mass = sum(point.rows.map((row) => view.mass[game.cellOf(row, step)] ?? 0));
    return element("th", { scope: "col" }, element("button.move", {
      onclick: () => go(after(step)), "--action": colour(step), "data-key": `next${at}`, "data-never": !(mass > 0),
    }, element("b", {}, breakable(step.text)), element("small", {}, mass > 0 ? percent(mass / reach) : "never")));
  });
  const body = rows.map((row) => {
    const mass = rowMass(view, row), ruledOut = Number.isNaN(view.share[row.first]);
    const cells = ruledOut
      ? element("td.ruled-out", { colspan: moves.length }, "ruled out by this seat's earlier moves")
      : point.steps.map((step) => cell(view, row, step));
    const note = element("small", {}, mass > 0 ? percent(mass / reach) : "never here");
    return element("tr", { "data-never": !(mass > 0), "data-marked": row === state.marked }, typeHeading(row, note), cells);
  });
  const side = sideOf(point), owner = membersOf(side).length > 1 ? OWNERS[side].toLowerCase() : seatsText([point.actor]);
  const pattern = point.shortened && point.pattern.join("");
  return [
    heading([`${seatName(point.actor)} moves`, element("span.side", { "data-side": side }, side ? "opponent" : "team")], reachNote(reach)),
    element("div.scroll", {}, element("table.grid", { "--columns": moves.length },
      element("thead", {}, element("tr", {}, element("th.corner", {}, "Private type"), moves)),
      element("tbody", {}, body))),
    rows.length < point.rows.length && element("button.back", { "data-key": "all", onclick: () => { state.allRows = true; draw(); } },
      `Show all ${point.rows.length} types`),
    caption(
      element("b", {}, "Pick a move to go on. "),
      `A cell has how often the type makes the move, and the move's value to ${owner}${game.walked ? "" : " from here on"}; ▲ marks the best. `,
      !state.view && plansOf(side).length > 0 && "Averaged, a value is for making the move under every plan. ",
      pattern && ["The full labels are ", element("code", {}, pattern), "."],
    ),
  ];
}

function cell(view, row, step) {
  const at = game.cellOf(row, step);
  if (at === null) return element("td.absent", { title: "This type does not have the move" });
  const share = view.share[at], value = view.value[at], values = view.value.subarray(row.first, row.end);
  const close = 1e-5 * game.scale, best = value >= Math.max(...values) - close;
  return element("td", {}, element("div.cell", { "--action": colour(step), "--share": share, "data-idle": !(share > 0) },
    element("b", {}, percent(share)),
    !Number.isNaN(value) && element("small", { "data-best": best }, best && values.length > 1 && "▲ ", signed(value))));
}

// A bar of the types' odds, with the figures under it, where no narrow part can hide them.
function beliefBar(point, masses) {
  const total = sum(masses);
  if (!(total > 0)) return element("div.belief.none", {}, "never happens");
  const odds = point.rows.map((row, at) => ({ row, share: masses[at] / total, colours: typeColours(at, masses.length) }))
    .filter(({ share }) => share > 0.001);
  const likeliest = new Set([...odds].sort((a, b) => b.share - a.share).slice(0, MOST_ODDS));
  return element("div", {},
    element("div.belief", {}, odds.map(({ row, share, colours }) => element(
      "span", { ...colours, "--share": share, title: `${row.type} ${percent(share)}` }))),
    element("div.odds", {}, odds.filter((each) => likeliest.has(each)).map(({ row, share, colours }) => element(
      "span", {}, element("i.swatch", colours), element("b", {}, row.type), " ", element("small", {}, percent(share)))),
    odds.length > MOST_ODDS && `and ${odds.length - MOST_ODDS} less likely`));
}

function inference(point, views, compared) {
  const side = sideOf(point), seeing = (seat) => point.rows.length > 1 && seat !== point.actor && !point.hidden.includes(seat);
  const partners = membersOf(side).filter(seeing), others = membersOf(1 - side).filter(seeing);
  const chosen = compared.filter((plan) => plan.view === state.view);
  const plans = chosen.length ? chosen : compared.slice(0, INFERRED);
  const named = (role, seats) => role + (seats.length > 1 ? "s" : "");
  const observers = [
    ...(!partners.length ? [] : plans.length ? plans : [{ view: 0 }]).map((plan) => (
      { view: views[plan.view], who: named("Partner", partners), note: plan.name?.toLowerCase() })),
    ...(others.length ? [{ view: views[0], who: named("Opponent", others), note: compared.length > 0 && "any plan" }] : []),
  ];
  const blind = point.hidden.filter((seat) => seat !== point.actor);
  let earlier = false;
  for (let above = point.arrival?.point; above; above = above.arrival?.point) {
    earlier ||= above.hidden.some((seat) => [...partners, ...others].includes(seat));
  }
  const block = (title, mass) => element("div.block", {}, title, observers.map(({ view, who, note }) => element(
    "div.observer", {}, element("span", {}, who, note && element("small", {}, note)),
    beliefBar(point, point.rows.map((row) => mass(view, row))))));
  const prior = (view, row) => rowMass(view, row) / view.reach[point.id];
  const divided = observers.some(({ view }) => point.rows.some((row) => !(Math.abs(prior(view, row) - prior(views[0], row)) < 0.005)));
  const played = (step) => point.rows.some((row) => views[0].mass[game.cellOf(row, step)] > 0);
  const idle = point.steps.filter((step) => !played(step)), reached = idle.length < point.steps.length;
  return [
    heading("What the move gives away"),
    caption(
      !reached ? "Play never comes here, so there is nothing to infer. " : observers.length > 0 && [
        `The odds on ${seatsText([point.actor])}'s type, before an observer counts their own. `,
        compared.length > 0 && partners.length > 0 && "Only a partner knows which plan was drawn. ",
        earlier && "This takes the earlier moves as known, though some were hidden. ",
      ],
      blind.length > 0 && element("b", {}, `${capital(seatsText(blind))} cannot always tell these moves apart, so nothing is inferred for them.`),
    ),
    reached && observers.length > 0 && element("div.blocks", {},
      point.steps.filter(played).map((step) => block(
        element("h3", {}, "After ", element("span.action", { "--action": colour(step) }, step.text)),
        (view, row) => view.mass[game.cellOf(row, step)] ?? 0)),
      divided && block(element("h3", {}, "Before the move"), rowMass)),
  ];
}

// A row's moves under one view, as one bar.
function mixBar(view, row) {
  if (Number.isNaN(view.share[row.first])) return element("div.mix.none", { title: "Ruled out by earlier moves" }, "–");
  const never = !(rowMass(view, row) > 0);
  return element("div.mix", { "data-never": never, "--letters": Math.max(...row.point.steps.map((step) => step.text.length)) }, row.point.steps.map((step) => {
    const share = view.share[game.cellOf(row, step)];
    return share > 0.001 && element("span", {
      "--action": colour(step), "--share": share, title: `${step.text} ${percent(share)}${never ? ", never reached" : ""}`,
    }, share >= 0.5 && breakable(step.text));
  }));
}

const planHeading = (plan) => element("th", { scope: "col", "data-chosen": plan.view === state.view }, plan.name);

function comparison(point, views, compared) {
  const body = shownRows(point, views[0]).map((row) => element("tr", { "data-marked": row === state.marked },
    typeHeading(row), compared.map((plan) => element("td", {}, mixBar(views[plan.view], row)))));
  return [
    heading("Plan by plan", element("div.legend", {}, point.steps.map((step) => element("span.action", { "--action": colour(step) }, step.text)))),
    caption("Where a row changes, the move means one thing under one plan and another under the next. Pale play is never reached."),
    element("div.scroll", {}, element("table.plans", { "--columns": compared.length },
      element("thead", {}, element("tr", {}, element("th.corner"), compared.map(planHeading))),
      element("tbody", {}, body))),
  ];
}

async function lottery(side) {
  const weights = game.weights[side], plans = plansOf(side), listed = plans.slice(0, CHIPS);
  const rest = sum(weights.slice(listed.length)), count = weights.length.toLocaleString("en");
  const line = (weight, name) => [element("span", {}, name), element("i", { "--share": Math.min(1, weight / weights[0]) }), element("small", {}, percent(weight))];
  const few = plans.slice(0, game.compared), views = await Promise.all(few.map((plan) => game.view(plan.view)));
  const secrets = game.secrets.filter(({ row }) => sideOf(game.rows[row].point) === side).map(({ row: id, reach }) => {
    const row = game.rows[id];
    return element("button.secret", { onclick: () => go(row.point, state.view, row) },
      element("span.where", {}, element("small", {}, `Seat ${row.point.actor + 1}`), element("b", {}, breakable(row.label)), element("small", { title: "How often play gets here" }, percent(reach))),
      element("span.columns", {}, views.map((view) => mixBar(view, row))));
  });
  return [
    element("section.card", {}, heading(`${OWNERS[side]}'s lottery`),
      caption(`One of ${count} plans is drawn in secret, before play.`, plans.length < weights.length && ` The page holds the likeliest ${plans.length}; the average is over all.`),
      element("div.lottery", {},
        listed.map((plan) => element("button", { "data-view": plan.view, onclick: () => go(state.at, plan.view === state.view ? 0 : plan.view) }, line(plan.weight, plan.name))),
        weights.length > listed.length && element("div", {}, line(rest, "The rest")))),
    secrets.length > 0 && element("section.card.code", {}, heading(side ? "Its code" : "The secret code"),
      caption("Where these plans differ most, weighted by how often play gets there. Pick one to go there."),
      element("div.columns.names", {}, few.map((plan) => element("span", {}, plan.name))), secrets),
  ];
}

async function start() {
  game = await loadGame();
  fill("sides", capital(`${seatsText(membersOf(0))} against ${seatsText(membersOf(1))}`));
  const title = document.querySelector("h1");
  title.replaceChildren(...breakable(title.textContent));
  fill("headline", capital(game.headline));
  fill("payoffs", heading("Expected payoffs"), element("dl", {}, game.seats.map((seat, at) => element("div", { "data-side": seat.side },
    element("dt", {}, seatName(at), element("span.side", { "data-side": seat.side }, seat.side ? "opponent" : "team")),
    element("dd", {}, signed(seat.payoff, 4))))));
  fill("lotteries", await Promise.all([0, 1].filter((side) => plansOf(side).length).map(lottery)));
  addEventListener("hashchange", draw);
  await draw();
}

start();
