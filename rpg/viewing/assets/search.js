// Finding infostates by what the page shows of them.

const RANK_NAMES = { ten: "t", 10: "t", jack: "j", queen: "q", king: "k", ace: "a" };
const CARD = /([2-9tjqka])([cdhs]?)/g;

// Suits can be typed as their letters.
const searchable = (text) =>
  text.toLowerCase().replace(/[♣♦♥♠]/g, (suit) => SUIT_LETTERS[suit]).replace(/\s+/g, " ").trim();
const escaped = (text) => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
const moveText = ([mover, name]) => (mover < 0 ? "" : `P${mover} `) + (name ?? "?");
const rowText = ([label, , items]) => `${label} ${items.join(" ")}`;

const searchTexts = []; // each is worked out when it is first needed

function searchText(i) {
  const moves = labelled("moves", i);
  const lines = [
    infostates.name[i],
    `Player ${infostates.player[i]}`,
    ...labelled("rows", i).map(rowText),
    moves.map(moveText).join(" "),
    moves.map(([, name]) => name ?? "?").join(" "),
    ...labelled("actions", i),
  ];
  return lines.map(searchable).join("\n");
}

// The words in their order. A number must be whole, so that 2 does not find 22.
function byWords(words) {
  const [before, after] = [/^\d/.test(words) ? "(?<!\\d)" : "", /\d$/.test(words) ? "(?!\\d)" : ""];
  const pattern = new RegExp(before + escaped(words) + after);
  return (i) => pattern.test((searchTexts[i] ??= searchText(i)));
}

// "ask" and "king ace of spades" both give ["as", "k"]. Those with a suit come first, to have first pick.
function typedCards(words) {
  const letters = words
    .replace(/\b(?:(ten|jack|queen|king|ace)s?\b|10)/g, (word, name) => RANK_NAMES[name ?? word])
    .replace(/ of (club|diamond|heart|spade)s?/g, (_, suit) => suit[0]);
  return letters.replace(CARD, "").trim() ? [] : (letters.match(CARD) ?? []).sort((a, b) => b.length - a.length);
}

// Cards or dice in any order, in the row with that label or, without one, in any row.
function byPieces(label, words) {
  const wanted = { cards: typedCards(words), dice: words.split(" ") };
  function holds([name, kind, items]) {
    if (!wanted[kind]?.length || (label && searchable(name) !== label)) return false;
    const left = items.map(searchable);
    return wanted[kind].every((piece) => {
      const place = left.findIndex((item) => item === piece || item.replace(/[cdhs]$/, "") === piece);
      return place >= 0 && left.splice(place, 1);
    });
  }
  const found = labels.rows.distinct.map(holds);
  return (i) => labels.rows.at[i].some((row) => found[row]);
}

// A label that the page shows, such as "pot" or "p0", begins a new part of a term.
function byParts(term) {
  const names = new Set(labels.rows.distinct.map(([label]) => escaped(searchable(label))));
  const label = `(?:${[...names, "player", "p\\d+"].join("|")})(?= |$)`;
  const tests = term.split(new RegExp(` (?=${label})`)).map((part) => {
    const [, name, rest] = part.match(new RegExp(`^(${label})? ?(.*)`));
    const [hasWords, hasPieces] = [byWords(part), byPieces(name, rest)];
    return (i) => hasWords(i) || hasPieces(i);
  });
  return (i) => tests.every((test) => test(i));
}

// Those of the infostates that match all the query's terms.
function matching(candidates, query) {
  const terms = query.split(",").map(searchable).filter(Boolean).map((term) => [byWords(term), byParts(term)]);
  const found = candidates.filter((i) => terms.every((ways) => ways.some((test) => test(i))));
  // A short name such as "0" is part of many others, and would be lost among them.
  const name = searchable(query);
  const isNamed = (i) => name !== "" && searchable(infostates.name[i]) === name;
  return [...found.filter(isNamed), ...found.filter((i) => !isNamed(i))];
}

// A query that finds the infostate.
function exampleQuery(i) {
  const seen = labelled("moves", i).filter(([mover, name]) => mover >= 0 && name !== null);
  const parts = [...labelled("rows", i).slice(0, 2).map(rowText), ...seen.slice(-1).map(moveText)];
  const usual = [`Player ${infostates.player[i]}`, labelled("actions", i)[0]];
  return (parts.length ? parts : usual).map(searchable).join(", ");
}
