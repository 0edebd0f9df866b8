import { Clock, lines, Name, play } from './scenario.js';

class Greeter {
  static inject = [Clock, Name];
  constructor(clock, name) {
    this.greet = () => `Hello, ${name}, at ${clock.now()}`;
  }
  note(text) {
    lines.push(text);
  }
}

await play(Greeter);
