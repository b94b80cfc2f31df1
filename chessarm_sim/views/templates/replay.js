// Draws the position of the chosen row of each move table.
const GLYPHS = { k: "♚", q: "♛", r: "♜", b: "♝", n: "♞", p: "♟" };

function draw(board, row) {
  const marked = row.dataset.squares.split(" ").filter(Boolean).map(Number);
  const letters = row.dataset.fen.replace(/\d/g, (gap) => ".".repeat(gap)).replaceAll("/", "");
  let shapes = "";
  for (let at = 0; at < 64; at++) {
    const x = at % 8, y = Math.floor(at / 8), letter = letters[at], glyph = GLYPHS[letter.toLowerCase()];
    const shades = marked.includes(8 * (7 - y) + x) ? ["#f6d06f", "#d9a441"] : ["#efdcb8", "#b98a5e"];
    shapes += `<rect x="${100 * x}" y="${100 * y}" width="100" height="100" fill="${shades[(x + y) % 2]}"/>`;
    // U+FE0E keeps the pawn from turning into an emoji.
    if (glyph) shapes += `<text x="${100 * x + 50}" y="${100 * y + 82}" font-size="92" stroke="#222" stroke-width="4"
      paint-order="stroke" fill="${letter < "a" ? "#fff" : "#222"}">${glyph}\uFE0E</text>`;
  }
  for (let line = 0; line < 8; line++) {
    shapes += `<g font-size="26" fill="#6b7280"><text x="${100 * line + 50}" y="830">${"abcdefgh"[line]}</text>
      <text x="-22" y="${100 * line + 59}">${8 - line}</text></g>`;
  }
  board.innerHTML = `<g text-anchor="middle">${shapes}</g>`;
}

for (const replay of document.querySelectorAll(".replay")) {
  const rows = [...replay.querySelectorAll("tbody tr")], list = replay.querySelector(".scroll");
  let shown = rows.length - 1;
  const show = (index, scroll) => {
    rows[shown].classList.remove("shown");
    shown = Math.min(Math.max(index, 0), rows.length - 1);
    rows[shown].classList.add("shown");
    if (scroll) list.scrollTop = rows[shown].offsetTop - list.clientHeight / 2;
    draw(replay.querySelector("svg"), rows[shown]);
  };
  rows.forEach((row, index) => row.addEventListener("click", () => show(index, false)));
  for (const button of replay.querySelectorAll("button")) {
    button.addEventListener("click", () => show(shown + Number(button.value), true));
  }
  show(shown, true);
}
