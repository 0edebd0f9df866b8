import fc from 'fast-check';

export const oneOf = (...values) => fc.constantFrom<any>(...values);
export const rarely = fc.nat(3).map((it) => it === 0);

/** What a program has seen, as lines. A line that begins with `refused` stands for an error. */
export class Trace {
  lines: string[] = [];

  note = (line) => void this.lines.push(line);

  async attempt(label, work) {
    try {
      this.note(`${label}: ${JSON.stringify(await work())}`);
    } catch (error) {
      this.note(`refused ${label}: ${error.code ?? error.message}`);
    }
  }

  async check(subject) {
    for (const { code } of await subject.check()) this.note(`refused check: ${code}`);
  }
}
