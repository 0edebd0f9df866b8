import { inject, injectable, on } from 'bootwright/decorators';
import { Clock, greeted, lines, Name, play } from './scenario.js';

@injectable({ deps: [Clock] })
class Greeter {
  @inject(Name) name!: string;
  constructor(readonly clock: Clock) {}
  greet(): string {
    return `Hello, ${this.name}, at ${this.clock.now()}`;
  }
  @on(greeted) note(text: unknown = ''): void {
    lines.push(text);
  }
}

await play(Greeter, { handles: true });
