import { Clock, lines, Name, play } from './scenario.js';

class Greeter {
  static readonly inject = { clock: Clock, name: Name };
  readonly #parts: { clock: Clock; name: string };
  constructor(parts: { clock: Clock; name: string }) {
    this.#parts = parts;
  }
  greet(): string {
    return `Hello, ${this.#parts.name}, at ${this.#parts.clock.now()}`;
  }
  note(text: string): void {
    lines.push(text);
  }
}

await play(Greeter);
