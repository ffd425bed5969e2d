// Hold'em's grid of starting hands.

// Folds are blue and calls green, and bets darken from orange to red with their size.
function actionColours(names) {
  const passive = { Fold: "#8db4e2", Check: "#7fcb96", Call: "#7fcb96" };
  const bets = names.filter((name) => !(name in passive));
  const heat = (name) => (bets.indexOf(name) + 1) / bets.length;
  return names.map((name) => passive[name] ?? `hsl(${48 - 42 * heat(name)} 85% 70%)`);
}

function handName(ranks, cell) {
  const [row, column] = [Math.floor(cell / ranks.length), cell % ranks.length];
  const suits = row === column ? "" : row < column ? "s" : "o";
  return ranks[Math.min(row, column)] + ranks[Math.max(row, column)] + suits;
}

function mixTable(title, note, actions, mix) {
  const colours = actionColours(actions);
  const rows = mix.map((share, a) =>
    html("tr", { style: `--hue:${colours[a]}` }, html("th", { scope: "row" }, actions[a]), html("td", {}, bar(share, ""))),
  );
  return [html("h3", {}, title, html("small", {}, ` ${note}`)), html("table", { class: "actions" }, rows)];
}

function decisionName({ player, moves }) {
  const before = moves.map(([mover, name]) => `P${mover} ${name.toLowerCase()}`).join(", ");
  return `Player ${player}, ${before ? `after ${before}` : "first to act"}`;
}

function showStartingHands({ title, ranks, hands, decisions }) {
  if (title) find("#hands-title").textContent = title;
  const [grid, decision, whose] = [find("#grid"), find("#decision"), find("#whose")];
  const cells = hands.map((inDeck, cell) => html("button", { type: "button", ...(inDeck ? {} : { disabled: "" }) }));
  let chosen = hands.findIndex(Boolean);

  function shown() {
    const { actions, policies } = decisions[decision.selectedIndex];
    return { actions, ...policies[whose.selectedIndex] };
  }

  function choose(cell) {
    if (!hands[cell]) return;
    chosen = cell;
    cells.forEach((button, i) => fill(button, { "aria-pressed": i === cell, tabindex: i === cell ? 0 : -1 }, []));
    describe(cell);
  }

  function describe(cell) {
    const { actions, reach, mix, value } = shown();
    const worth = Number.isFinite(value?.[cell]) ? `, and is worth ${value[cell]} chips on this river` : "";
    const note = reach[cell] ? `gets here ${percent(reach[cell])} of the time${worth}` : "never gets here";
    find("#hand").replaceChildren(...mixTable(handName(ranks, cell), note, actions, reach[cell] ? mix[cell] : []));
  }

  function draw() {
    const { actions, reach, mix } = shown();
    const colours = actionColours(actions);
    cells.forEach((button, cell) => {
      const parts = mix[cell].map((share, a) => html("span", { style: `--hue:${colours[a]};width:${100 * share}%` }));
      const filled = html("span", { class: "fill", style: `height:${100 * reach[cell]}%` }, parts);
      button.replaceChildren(filled, html("b", {}, handName(ranks, cell)));
    });
    const weights = hands.map((inDeck, cell) => inDeck * reach[cell]);
    const total = sum(weights);
    const overall = total ? actions.map((_, a) => sum(weights.map((weight, cell) => weight * mix[cell][a])) / total) : [];
    find("#range").replaceChildren(...mixTable("Whole range", `${percent(total / sum(hands))} of all hands`, actions, overall));
    choose(chosen);
  }

  cells.forEach((button, cell) => {
    button.addEventListener("click", () => choose(cell));
    button.addEventListener("pointerenter", () => describe(hands[cell] ? cell : chosen));
  });
  grid.addEventListener("pointerleave", () => describe(chosen));
  grid.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -ranks.length, ArrowDown: ranks.length }[event.key];
    if (!step) return;
    event.preventDefault();
    choose(chosen + step);
    cells[chosen].focus();
  });
  fill(grid, { style: `--ranks:${ranks.length}` }, cells);
  decision.append(...decisions.map((each) => new Option(decisionName(each))));
  whose.append(...[data, against].filter(Boolean).map(({ policy }) => new Option(policy)));
  whose.parentElement.hidden = !against;
  find("#hands").hidden = find("nav [href='#hands']").hidden = false;
  find("#beside").addEventListener("input", draw);
  draw();
}
