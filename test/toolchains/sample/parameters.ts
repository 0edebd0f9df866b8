import { inject, on } from 'bootwright/decorators';
import { Clock, greeted, lines, Name, play } from './scenario.js';

class Greeter {
  constructor(
    @inject(Clock) readonly clock: Clock,
    @inject(Name) readonly name: string,
  ) {}
  greet(): string {
    return `Hello, ${this.name}, at ${this.clock.now()}`;
  }
  @on(greeted) note(text: unknown = ''): void {
    lines.push(text);
  }
}

await play(Greeter, { handles: true });
