// One infostate, as both lists show it.

const CHANCE = -1;
const EARLIER = -2;
const isPartial = "num_infostates" in data; // only the infostates that leak most are here
const totalLeak = isPartial ? data.nash_conv : sum(infostates.leak);

const sequencesOf = (i) => range(infostates.first_sequence[i], infostates.first_sequence[i + 1]);
const actionName = (s) => data.action_names[sequences.name[s]];

// The total variation distance between the two policies' mixes.
const difference = (i) =>
  sum(sequencesOf(i).map((s) => Math.abs(sequences.probability[s] - against.probability[s]))) / 2;

function moveChip([mover, name], player) {
  if (mover === EARLIER) return html("li", { title: "Earlier moves" }, "…");
  const kind = mover === CHANCE ? "chance" : mover === player ? "own" : "other";
  const who = mover === CHANCE ? "Chance" : `Player ${mover}`;
  return html(
    "li",
    { class: kind, title: name === null ? `${who}: hidden` : who },
    mover !== CHANCE && html("small", {}, `P${mover} `),
    html("bdi", {}, name ?? "?"),
  );
}

const fact = (label, value) => html("div", {}, html("dt", {}, label), html("dd", {}, value));

function bar(probability, kind) {
  const length = html("span", { style: `width:${100 * probability}%` });
  return html("div", { class: `bar ${kind}` }, html("span", {}, length), html("span", {}, percent(probability)));
}

function actionRow(s, markBest) {
  const best = markBest && sequences.best[s];
  return html(
    "tr",
    best ? { class: "best" } : {},
    html("th", { scope: "row" }, html("bdi", {}, actionName(s)), best && html("mark", {}, "best")),
    html("td", {}, bar(sequences.probability[s], "mine"), against && bar(against.probability[s], "theirs")),
    html("td", {}, signed(sequences.value[s])),
  );
}

function actionTable(i) {
  const own = sequencesOf(i);
  const markBest = own.some((s) => !sequences.best[s]);
  const mixes = against
    ? [html("span", { class: "key mine" }, "Policy"), html("bdi", { class: "key theirs" }, against.policy)]
    : "Policy";
  const heads = ["Action", mixes, "Value"].map((head) => html("th", { scope: "col" }, head));
  const rows = own.map((s) => actionRow(s, markBest));
  return html("table", { class: "actions" }, html("thead", {}, html("tr", {}, heads)), html("tbody", {}, rows));
}

function entry(i, rank) {
  const [player, leak, reach] = [infostates.player[i], infostates.leak[i], infostates.reach[i]];
  const moves = infostates.moves[i].map((move) => moveChip(data.moves[move], player));
  const share = leak > 0 && html("small", {}, ` ${percent(leak / totalLeak)} of all`);
  const where = html(
    "div",
    { class: "where" },
    html(
      "div",
      { class: "line" },
      rank && html("span", { class: "rank" }, count(rank)),
      html("h3", {}, `Player ${player}`),
      html(
        "dl",
        {},
        fact("Leak", [number(leak), share]),
        fact("Reach", reach >= 0.001 ? percent(reach) : number(reach, 2)),
        against && fact("Difference", percent(difference(i))),
      ),
    ),
    moves.length && html("ol", { class: "moves", "aria-label": "Moves so far" }, moves),
    html("code", {}, infostates.name[i]),
  );
  return html("li", { class: "entry" }, where, actionTable(i));
}
