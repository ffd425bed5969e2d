// Cards, dice, boards and moves, as a player sees them.

const CHANCE = -1;
const EARLIER = -2;
const SUIT_LETTERS = { "♣": "c", "♦": "d", "♥": "h", "♠": "s" };
const PIPS = [[4], [2, 6], [2, 4, 6], [0, 2, 6, 8], [0, 2, 4, 6, 8], [0, 2, 3, 5, 6, 8]]; // places in a 3 × 3 square
const CELL = 24;

function card(name) {
  const [, rank, suit] = name.match(/^(.*?)([♣♦♥♠]?)$/);
  const look = name === "?" ? "unseen" : /[♦♥]/.test(suit) ? "red" : "";
  return html("span", { class: `face ${look}` }, html("span", {}, rank), suit && html("span", {}, suit));
}

function die(face) {
  const pips = PIPS[face - 1]?.map((place) =>
    svg("circle", { cx: 6 + 7 * (place % 3), cy: 6 + 7 * Math.floor(place / 3), r: 2.4 }),
  );
  const marks = pips ?? svg("text", { x: 13, y: 18, "text-anchor": "middle" }, face);
  return svg("svg", { class: "die", viewBox: "0 0 26 26", role: "img", "aria-label": face }, marks);
}

function board(rows, isHex) {
  const [sides, slant, rise] = isHex ? [6, 0.5, Math.sqrt(3) / 2] : [4, 0, 1];
  const radius = CELL / 2 / Math.cos(Math.PI / sides);
  const centre = (row, column) => [CELL * (1.1 + column + slant * row), CELL * (1.1 + rise * row)];
  const write = ([x, y], words, attributes) => svg("text", { x, y, ...attributes }, words);
  const corners = ([x, y]) =>
    range(0, sides)
      .map((k) => ((2 * k + 1) * Math.PI) / sides)
      .map((angle) => [x + radius * Math.cos(angle), y + radius * Math.sin(angle)]);
  const cells = rows.map((marks, row) => [
    write(centre(row, -0.85), `${row + 1}`),
    [...marks].map((mark, column) => [
      row === 0 && write([centre(0, column)[0], 6], String.fromCharCode(97 + column)),
      svg("polygon", { points: corners(centre(row, column)).join(" ") }),
      mark !== "." && write(centre(row, column), mark, { class: mark }),
    ]),
  ]);
  const [width, height] = centre(rows.length - 1, rows[0].length - 1).map((edge) => edge + 0.65 * CELL);
  const frame = { width, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": rows.join(" / ") };
  return svg("svg", { class: "board", ...frame }, cells);
}

const DRAWINGS = {
  text: (items) => items,
  cards: (items) => items.map(card),
  dice: (items) => items.map(die),
  squares: (items) => board(items, false),
  hexagons: (items) => board(items, true),
};

const scene = (rows) =>
  rows.length && html("dl", { class: "scene" }, rows.map(([label, kind, items]) => fact(label, DRAWINGS[kind](items))));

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

const moveList = (moves, player) =>
  moves.length &&
  html("ol", { class: "moves", "aria-label": "Moves so far" }, moves.map((move) => moveChip(move, player)));
