// One infostate, as both lists show it.

const isPartial = "num_infostates" in data; // only the infostates that leak most are here
const totalLeak = isPartial ? data.nash_conv : sum(infostates?.leak ?? []);

const sequencesOf = (i) => range(infostates.first_sequence[i], infostates.first_sequence[i + 1]);
const labelled = (kind, i) => labels[kind].at[i].map((number) => labels[kind].distinct[number]);

// The total variation distance between the two policies' mixes.
const difference = (i) =>
  sum(sequencesOf(i).map((s) => Math.abs(sequences.probability[s] - against.probability[s]))) / 2;

const fact = (label, value) => html("div", {}, html("dt", {}, label), html("dd", {}, value));

function bar(probability, kind) {
  const length = html("span", { style: `width:${100 * probability}%` });
  return html("div", { class: `bar ${kind}` }, html("span", {}, length), html("span", {}, percent(probability)));
}

function actionRow(s, name, markBest) {
  const best = markBest && sequences.best[s];
  return html(
    "tr",
    best ? { class: "best" } : {},
    html("th", { scope: "row" }, html("bdi", {}, name), best && html("mark", {}, "best")),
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
  const rows = labelled("actions", i).map((name, place) => actionRow(own[place], name, markBest));
  return html("table", { class: "actions" }, html("thead", {}, html("tr", {}, heads)), html("tbody", {}, rows));
}

function entry(i, rank) {
  const [player, leak, reach] = [infostates.player[i], infostates.leak[i], infostates.reach[i]];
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
    scene(labelled("rows", i)),
    moveList(labelled("moves", i), player),
    html("code", {}, infostates.name[i]),
  );
  return html("li", { class: "entry" }, where, actionTable(i));
}
