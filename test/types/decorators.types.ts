// Compiled, never run.

import { action, param, token } from 'bootwright';
import { inject, injectable, on } from 'bootwright/decorators';

const Port = token<number>('port');
const greeted = action<[name: string]>('greeted');

@injectable({ deps: [Port, param('host')], lifetime: 'scoped' })
export class Right {
  @inject(Port) port!: number;
  constructor(_port: number, _host: string) {}
  @on(greeted) greet(_name: string): void {}
  // @ts-expect-error a method that takes something else
  @on(greeted) count(_times: number): void {}
}

// @ts-expect-error dependencies that do not fit the constructor
@injectable({ deps: [Port] })
export class Wrong {
  constructor(_host: string) {}
}
