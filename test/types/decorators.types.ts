// Compiled, never run.

import { action, lazy, optional, param, token, value, type Lazy } from 'bootwright';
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

export class Fields {
  @inject(param('untyped')) untyped!: string;
  @inject('string key') named!: string;
  @inject(value('on')) literal!: 'on' | 'off';
  @inject(optional(Port)) maybe?: number;
  @inject(lazy(() => Right)) handle!: Lazy<Right>;
  @inject(Port) protected hidden!: number;
  @inject([Port, param('host')]) connect(_port: number, _host: string): void {}
  @inject(Port) set port(_port: number) {}
  // @ts-expect-error a field of another type
  @inject(Port) host!: string;
  // @ts-expect-error a field that cannot be missing
  @inject(optional(Port)) sure!: number;
}
