// The summary and the two lists. Only one page of each list is in the document, so a large game stays quick.

const LEAKS_PER_PAGE = 5;
const INFOSTATES_PER_PAGE = 20;
const everyInfostate = range(0, infostates?.name.length ?? 0);

function showHeader() {
  const [name, ...parameters] = data.game.split(/(?=\()|(?<=,)/);
  find("h1").append(name, html("span", {}, parameters.map((parameter) => [html("wbr"), parameter])));
  const made = data.method && `${data.which} policy of ${data.method}`;
  const size = data.num_infostates ?? everyInfostate.length;
  const parts = [data.policy, made, size && `${count(size)} infostates`].filter(Boolean);
  fill(find("#about"), {}, parts.map((part, i) => [i && " · ", html("bdi", {}, part)]));
  if (data.imperfect_recall) {
    Object.assign(find("#recall"), { hidden: false, textContent: `Imperfect recall: ${data.imperfect_recall}.` });
  }
}

function showSummary() {
  if (isPartial) {
    const classes = data.in_classes ? " Each stands for all that differ from it only in their suits." : "";
    const text = `This page lists only the ${count(everyInfostate.length)} infostates that leak most.${classes}`;
    for (const title of ["#leaks-title", "#strategy-title"]) find(title).after(html("p", { class: "note" }, text));
  }
  fill(find("#figures"), {}, [
    fact("NashConv", payoff(data.nash_conv, 4)),
    fact("Exploitability", payoff(data.exploitability, 4)),
    against && fact(`NashConv of ${against.policy}`, payoff(against.nash_conv, 4)),
    against && fact(`Return against ${against.policy}`, signed(data.return)),
  ]);
  const heads = ["Seat", "Value", "Best response", "Gain", against && "Head to head"];
  const rows = data.values.map((value, seat) => {
    const listed = infostates.leak.filter((_, i) => infostates.player[i] === seat);
    const gain = isPartial ? data.gains[seat] : sum(listed);
    const cells = [signed(value), signed(data.best_values[seat]), number(gain)];
    if (against) cells.push(signed(data.returns[seat]));
    const head = html("th", { scope: "row" }, `Player ${seat}`);
    return html("tr", {}, head, cells.map((cell) => html("td", {}, cell)));
  });
  const headRow = html("tr", {}, heads.map((head) => head && html("th", { scope: "col" }, head)));
  find("#seats").append(html("thead", {}, headRow), html("tbody", {}, rows));
}

// Returns the function that shows a list of infostates in the section, from its first page.
function pagedList(section, { perPage, ranked, describe }) {
  const [list, status] = [html("ol", { class: "entries", tabindex: -1 }), html("span", { role: "status" })];
  const [previous, next] = ["Previous", "Next"].map((label) => html("button", { type: "button" }, label));
  section.append(list, html("div", { class: "pager" }, status, previous, next));
  let [items, start] = [[], 0];

  function show(newItems, newStart) {
    [items, start] = [newItems, newStart];
    const page = items.slice(start, start + perPage);
    const end = start + page.length;
    list.replaceChildren(...page.map((i, place) => entry(i, ranked && start + place + 1)));
    const span = items.length ? `${count(start + 1)}–${count(end)} of ${count(items.length)}` : "";
    status.textContent = describe(span, page);
    previous.disabled = start === 0;
    next.disabled = end === items.length;
    previous.hidden = next.hidden = items.length <= perPage;
  }

  function turn(pages) {
    show(items, start + pages * perPage);
    list.focus({ preventScroll: true }); // the button may now be disabled, which would drop the focus
    section.scrollIntoView();
  }

  previous.addEventListener("click", () => turn(-1));
  next.addEventListener("click", () => turn(1));
  return (newItems) => show(newItems, 0);
}

const descending = (scores) => [...everyInfostate].sort((a, b) => scores[b] - scores[a]);

function showLeaks() {
  const describe = (span, page) =>
    span
      ? `Leaks ${span}: ${percent(Math.min(1, sum(page.map((i) => infostates.leak[i])) / totalLeak))} of NashConv`
      : "No leaks: this policy is a Nash equilibrium.";
  const show = pagedList(find("#leaks"), { perPage: LEAKS_PER_PAGE, ranked: true, describe });
  show(descending(infostates.leak).filter((i) => infostates.leak[i] > 0));
}

function showStrategy() {
  const [search, player, order] = [find("#search"), find("#player"), find("#order")];
  const byName = new Intl.Collator("en", { numeric: true }).compare;
  const orders = {
    Reach: () => descending(infostates.reach),
    Leak: () => descending(infostates.leak),
    Name: () => [...everyInfostate].sort((a, b) => byName(infostates.name[a], infostates.name[b])),
  };
  if (against) {
    orders["Difference"] = () => descending(everyInfostate.map(difference));
    orders["Difference × reach"] = () => descending(infostates.reach.map((reach, i) => reach * difference(i)));
  }
  order.append(...Object.keys(orders).map((name) => new Option(name)));
  player.append(...data.values.map((_, seat) => new Option(`Player ${seat}`, seat)));

  const describe = (span) => (span ? `Infostates ${span}` : "No infostate matches.");
  const show = pagedList(find("#strategy"), { perPage: INFOSTATES_PER_PAGE, describe });
  const sorted = {}; // each order is worked out when it is first needed
  if (everyInfostate.length) search.placeholder = `For example: ${exampleQuery(descending(infostates.leak)[0])}`;

  function update() {
    const isSeated = (i) => player.value === "" || infostates.player[i] === Number(player.value);
    show(matching((sorted[order.value] ??= orders[order.value]()).filter(isSeated), search.value));
  }

  find("#controls").addEventListener("input", update);
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === search || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    search.focus();
  });
  update();
}

showHeader();
if (data.starting_hands) showStartingHands(data.starting_hands);
if (infostates) {
  showSummary();
  showCurve();
  showLeaks();
  showStrategy();
} else {
  for (const part of ["nav", "#summary", "#leaks", "#strategy"]) find(part).remove();
  const measured = "nash_conv" in data && `NashConv ${Number(data.nash_conv.toPrecision(3))}`;
  find("#about").append(` · ${measured || "too large for exact NashConv and leaks"}`);
}
