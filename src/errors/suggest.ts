/** Wide searches are slow among thousands of names. After this many rows, only names one edit away are looked for. */
const ROW_BUDGET = 200_000;

/** Names among which to look for what a misspelt one meant. Keep it where it is asked often. */
export class Vocabulary {
  /** In lower case and sorted, so that neighbours share their start. */
  readonly #words: string[];
  readonly #names = new Map<string, string>();
  #rowsFilled = 0;

  constructor(names: Iterable<string>) {
    for (const name of names) if (!this.#names.has(name.toLowerCase())) this.#names.set(name.toLowerCase(), name);
    this.#words = [...this.#names.keys()].toSorted();
  }

  /** The name that `name` most likely misspells, if any is close. */
  closest(name: string): string | undefined {
    const maxEdits = Math.min(this.#rowsFilled < ROW_BUDGET ? 3 : 1, Math.ceil(name.length / 4));
    const wanted = name.toLowerCase();
    let word = this.#names.has(wanted) ? wanted : undefined;
    for (let edits = 1; word === undefined && edits <= maxEdits; edits++) word = this.#within(wanted, edits);
    return word === undefined ? undefined : this.#names.get(word);
  }

  /**
   * The first word within `edits` of `wanted`. Row n of the table holds the edits from the word's first n
   * letters to each start of `wanted`. So a neighbour reuses rows, and a hopeless start rules out all that share it.
   */
  #within(wanted: string, edits: number): string | undefined {
    const words = this.#words;
    const rows = [Array.from({ length: wanted.length + 1 }, (_, index) => index)];
    let filled = '';
    for (let index = 0; index < words.length;) {
      const word = words[index]!;
      let depth = 0;
      while (depth < filled.length && filled[depth] === word[depth]) depth++;
      let isHopeless = false;
      for (; depth < word.length && !isHopeless; this.#rowsFilled++)
        isHopeless = fillRow(rows, word, ++depth, wanted, edits) > edits;
      if (!isHopeless && rows[depth]![wanted.length]! <= edits) return word;
      filled = word.slice(0, depth);
      index = isHopeless ? this.#after(filled, index) : index + 1;
    }
    return undefined;
  }

  /** The place of the first word from `low` on that does not begin with `start`. */
  #after(start: string, low: number): number {
    const words = this.#words;
    let step = 1;
    for (; words[low + step]?.startsWith(start); step *= 2) low += step;
    for (; step >= 1; step /= 2) if (words[low + step]?.startsWith(start)) low += step;
    return low + 1;
  }
}

/** A sentence to append to a message, or nothing when no candidate is close. */
export function didYouMean(name: string, candidates: Iterable<string> | Vocabulary): string {
  const match = (candidates instanceof Vocabulary ? candidates : new Vocabulary(candidates)).closest(name);
  return match === undefined ? '' : ` Did you mean "${match}"?`;
}

/** Whether two names differ only in case, in two swapped letters, or in one letter more within the word. */
export function isSlipOf(name: string, other: string): boolean {
  const [short, long] = [name.toLowerCase(), other.toLowerCase()].toSorted((a, b) => a.length - b.length) as [
    string,
    string,
  ];
  if (short === long) return true;
  let at = 0;
  while (short[at] === long[at]) at++;
  if (short.length < long.length) return at > 0 && at < short.length && short.slice(at) === long.slice(at + 1);
  return short[at] === long[at + 1] && short[at + 1] === long[at] && short.slice(at + 2) === long.slice(at + 2);
}

/** Fills the cells of row `i` that can be within `edits`, and gives the least. Swapping two neighbours is one edit. */
function fillRow(rows: number[][], word: string, i: number, wanted: string, edits: number): number {
  const above = rows[i - 1]!;
  const row = (rows[i] ??= above.map((_, j) => (j === 0 ? i : edits + 1)));
  let least = i;
  for (let j = Math.max(1, i - edits); j <= Math.min(wanted.length, i + edits); j++) {
    const isSwap = i > 1 && j > 1 && word[i - 1] === wanted[j - 2] && word[i - 2] === wanted[j - 1];
    const replaced = above[j - 1]! + (word[i - 1] === wanted[j - 1] ? 0 : 1);
    row[j] = Math.min(row[j - 1]! + 1, above[j]! + 1, isSwap ? Math.min(replaced, rows[i - 2]![j - 2]! + 1) : replaced);
    least = Math.min(least, row[j]!);
  }
  return least;
}
