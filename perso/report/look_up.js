// The form, and an interpreter for `rule.steps`, whose language bedside/program.py describes.
const form = document.querySelector("form");
const element = id => document.getElementById(id);
const MOST_BUTTONS = 5;

function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function choice(text, properties) {
  return make("label", {className: "choice"}, make("input", properties), text);
}

// A few labels are buttons, more are a menu, and a number is typed.
function entryFor(column, at) {
  const name = `value-${at}`;
  const options = column.choices.map((text, place) => [text, place]);
  if (!options.length) {
    const inputMode = column.needsSigns ? "text" : "decimal";
    const typed = make("input", {type: "text", id: name, name, inputMode, ariaLabel: column.title});
    return [typed, choice("Not known", {type: "checkbox", id: `unknown-${at}`})];
  }
  if (!column.isNumber) options.push(["Something else", "unseen"]);
  options.push(["Not known", "missing"]);
  if (column.choices.length <= MOST_BUTTONS) return options.map(([text, value]) => choice(text, {type: "radio", name, value}));
  const items = [["Choose", ""], ...options].map(([text, value]) => new Option(text, value));
  return [make("select", {id: name, name, ariaLabel: column.title}, ...items)];
}

const rows = rule.columns.map((column, at) => {
  const row = make(
    "div",
    {className: "question"},
    make("span", {className: "points"}),
    make("div", {className: "title"}, column.title),
    make("small", {}, column.hint),
    make("div", {className: "entry"}, ...entryFor(column, at)),
  );
  row.setAttribute("role", "group");
  row.setAttribute("aria-label", column.title);
  return row;
});
element("questions").append(...rows);

function readNumber(column, typed) {
  const text = typed.trim().toLowerCase();
  if (text === "") return {state: "blank"};
  if (column.missingTexts.includes(text)) return {state: "missing"};
  const mark = rule.marks.filter(each => text.startsWith(each.before) && text.endsWith(each.after)).pop();
  // Many a phone's pad has a comma and no point. "1,250" may be either, so it is not read.
  const digits = text.slice(mark.before.length, text.length - mark.after.length).trim().replace(/,(?=\d\d?$)/, ".");
  const number = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/.test(digits) ? Number(digits) : NaN;
  if (!Number.isFinite(number)) return {state: "unreadable"};
  if (mark.state === "known" && column.missingNumbers.includes(number)) return {state: "missing"};
  const [share, least] = rule.nudges;
  return {state: mark.state, value: number + mark.side * (Math.abs(number) * share + least)};
}

function read(column, at) {
  const {value} = form.elements[`value-${at}`];
  if (!column.choices.length) return element(`unknown-${at}`).checked ? {state: "missing"} : readNumber(column, value);
  if (value === "") return {state: "blank"};
  return /^\d/.test(value) ? {state: "known", value: Number(value)} : {state: value};
}

// It computes no more than it must, so `used` ends as the columns that this patient's advice turns on.
function interpreter(cells) {
  const used = new Set();
  const done = new Map();
  function cell(at) {
    used.add(at);
    return cells[at];
  }
  function step(name) {
    if (!done.has(name)) done.set(name, run(rule.steps[name]));
    return done.get(name);
  }
  const operations = {
    step,
    value: at => cell(at).value,
    is: (at, states) => states.includes(cell(at).state),
    among: (at, places) => places.includes(cell(at).value),
    in: (own, numbers) => numbers.includes(run(own)),
    "<": (a, b) => run(a) < run(b),
    "<=": (a, b) => run(a) <= run(b),
    "=": (a, b) => run(a) === run(b),
    ">=": (a, b) => run(a) >= run(b),
    ">": (a, b) => run(a) > run(b),
    and: parts => parts.every(run),
    or: parts => parts.some(run),
    sum: parts => parts.reduce((total, part) => total + run(part), 0),
    join: parts => parts.map(run).join(""),
    case: (branches, otherwise) => run(branches.find(([when]) => run(when))?.[1] ?? otherwise),
  };
  const run = own => (Array.isArray(own) ? operations[own[0]](...own.slice(1)) : own);
  return {step, used};
}

const signed = points => (points > 0 ? `+${points}` : `${points}`.replace("-", "−"));

// A chart shows all its lines at once. A tree's questions come one by one, each below the last.
function showQuestions(used) {
  const shown = [...new Set([...Object.keys(rule.points).map(Number), ...used])].map(at => rows[at]);
  for (const row of rows) row.hidden = !shown.includes(row);
  shown.forEach((row, order) => {
    const isBelowTheLast = !order || shown[order - 1].compareDocumentPosition(row) & Node.DOCUMENT_POSITION_FOLLOWING;
    if (!isBelowTheLast) shown[order - 1].after(row);
  });
}

function showPoints(step, cells) {
  for (const [at, name] of Object.entries(rule.points)) {
    const isAnswered = !["blank", "unreadable"].includes(cells[at].state);
    rows[at].querySelector(".points").textContent = isAnswered ? signed(step(name)) : "";
  }
  const total = "total" in rule.steps ? step("total") : null;
  element("total").textContent = total === null ? "" : `Total: ${total}`.replace("-", "−");
}

function showAdvice(step) {
  const {headline, meaning, detail, tone, prescription, strength} = rule.advice[step("result") - 1];
  element("advice").textContent = headline;
  element("meaning").textContent = meaning;
  element("check").textContent = step("check").trim();
  element("reason").textContent = detail;
  element("answer").className = tone;
  Object.assign(element("answer").dataset, {prescription, strength});
  for (const figures of document.querySelectorAll("[data-result]")) figures.hidden = Number(figures.dataset.result) !== step("result");
  const lit = rule.lit[step("result") - 1];
  for (const shape of document.querySelectorAll("[data-key]")) shape.style.opacity = !lit || lit.includes(shape.dataset.key) ? 1 : 0.25;
}

function update() {
  const cells = rule.columns.map(read);
  const {step, used} = interpreter(cells);
  step("result");
  showQuestions(used);
  showPoints(step, cells);
  showAdvice(step);
  for (const typed of form.querySelectorAll("[type=text]")) typed.disabled = typed.nextElementSibling.control.checked;
}

form.addEventListener("input", update);
form.addEventListener("submit", event => event.preventDefault());
form.addEventListener("reset", () => setTimeout(update));
addEventListener("pageshow", update);
element("answer").hidden = false;
form.querySelector("[type=reset]").hidden = !rows.length;
update();
