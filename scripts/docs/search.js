// Answers the theme's search box. The theme's own worker cannot start in a page that is opened from disk,
// and it reads the dashes of a flag as "without".

window.Worker = class extends EventTarget {
  static SETUP = 0;
  static READY = 1;
  static QUERY = 2;
  static RESULT = 3;
  #sections = [];

  postMessage({ type, data }) {
    const reply = (message) => setTimeout(() => this.dispatchEvent(new MessageEvent("message", { data: message })));
    if (type === Worker.SETUP) {
      this.#sections = data.docs.map((each) => ({ ...each, title: plain(each.title), text: plain(each.text) }));
      reply({ type: Worker.READY });
    } else if (type === Worker.QUERY) {
      reply({ type: Worker.RESULT, data: { items: results(this.#sections, data) } });
    }
  }
};

const plain = (markup) => new DOMParser().parseFromString(markup, "text/html").body.textContent.replace(/\s+/g, " ");

// A section must hold every word. The whole phrase counts for more, a title most, and the API reference least.
function score({ location, title, text }, words) {
  const [heading, body, phrase] = [title.toLowerCase(), text.toLowerCase(), words.join(" ")];
  if (!words.every((word) => heading.includes(word) || body.includes(word))) return 0;
  const titles = [heading.includes(phrase), heading === phrase, location.startsWith(phrase.replace(/^-+/, ""))];
  const own = 1 + Math.log(body.split(phrase).length) + 5 * titles.filter(Boolean).length;
  return location.startsWith("api/") ? own / 3 : own;
}

// Markup for the text around the first match.
function excerpt(text, words) {
  const wanted = [words.join(" "), ...words].find((each) => text.toLowerCase().includes(each)) ?? "";
  const [start, box] = [text.toLowerCase().indexOf(wanted), document.createElement("p")];
  const mark = Object.assign(document.createElement("mark"), { textContent: text.substr(start, wanted.length) });
  box.append(text.slice(Math.max(start - 80, 0), start), mark, text.substr(start + wanted.length, 160));
  return box.outerHTML;
}

// A list for each page, best first, which the theme wants to hold the page's own entry.
function results(sections, query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const terms = Object.fromEntries(words.map((word) => [word, true]));
  const scored = sections.map((each) => ({ ...each, terms, score: words.length && score(each, words) }));
  const pages = Map.groupBy(scored.sort((a, b) => b.score - a.score), ({ location }) => location.split("#")[0]);
  const shown = (each) => ({ ...each, title: new Option(each.title).innerHTML, text: excerpt(each.text, words) });
  return [...pages.values()]
    .filter(([best]) => best.score)
    .map((own) => own.filter((each) => each.score || !each.location.includes("#")).map(shown));
}
