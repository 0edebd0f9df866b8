import { setTimeout as sleep } from 'node:timers/promises';
import {
  all,
  AppStatus,
  BootwrightError,
  defineModule,
  param,
  token,
  type Descriptor,
  type Module,
  type Scope,
  type Token,
} from 'bootwright';
import { route } from 'bootwright/modules/http';
import { expectOptions } from '../expect-options.js';

/** Contribute one for each thing that the app cannot serve without. */
export interface HealthCheck {
  readonly name: string;
  /** It fails by throwing, by giving `false`, or by taking too long, which aborts `signal`. */
  check(signal: AbortSignal): unknown;
}
export const HealthCheck: Token<HealthCheck> = token('health.check');

export interface HealthOptions {
  /** The path that answers 200 while the process can answer at all. The default is `/livez`. */
  live?: string;
  /** The path that answers 200 while the app runs and every check passes, and else 503. The default is `/readyz`. */
  ready?: string;
  /** The default of the parameter `health.timeout`: the milliseconds that each check gets. It is 1,000. */
  timeout?: number;
  /** The default of the parameter `health.stopDelay`: for how many milliseconds a stop fails readiness before the port closes. It is 0. */
  stopDelay?: number;
  /** Adds each failure's message, which may tell a stranger too much. */
  showErrors?: boolean;
}

interface Outcome {
  readonly name: string;
  readonly ok: boolean;
  readonly error?: string;
}

/** The module `health`, with routes for liveness and readiness. It requires `http`. */
export function health(options: HealthOptions = {}): Module {
  expectOptions('health()', options, ['live', 'ready', 'timeout', 'stopDelay', 'showErrors']);
  const { live = '/livez', ready = '/readyz', timeout = 1000, stopDelay = 0, showErrors = false } = options;
  const StopDelay = token<number>('health.stopDelay');
  return defineModule({
    name: 'health',
    requires: ['http'],
    register(c) {
      c.setDefaults({ health: { timeout, stopDelay } });
      c.bind(StopDelay)
        .toFactory(Number, [milliseconds('health.stopDelay')])
        .private();
      route(c, 'GET', live, (http) => http.json({ ok: true }, 200, NO_STORE));
      route(
        c,
        'GET',
        ready,
        async (http, status, limit) => {
          const outcomes = status.state === 'running' ? await outcomesIn(http.env.scope, limit) : [];
          const ok = status.state === 'running' && outcomes.every((it) => it.ok);
          const checks = showErrors ? outcomes : outcomes.map((it) => ({ name: it.name, ok: it.ok }));
          return http.json({ ok, state: status.state, checks }, ok ? 200 : 503, NO_STORE);
        },
        [AppStatus, milliseconds('health.timeout')],
      );
    },
    // It boots after `http`, so this clean-up runs before the one that closes the port.
    ready(c) {
      const [status, delay] = [c.get(AppStatus), c.get(StopDelay)];
      c.defer(() => status.state === 'stopping' && delay > 0 && sleep(delay));
    },
  });
}

const NO_STORE = { 'cache-control': 'no-store' };

/** The environment gives it as text. */
function milliseconds(path: string): Descriptor<number> {
  const parse = (value: unknown): number => {
    if (/^\d{1,9}$/.test(String(value))) return Number(value);
    throw new BootwrightError('INVALID_CONFIG', `The parameter "${path}" must be a whole number of milliseconds.`);
  };
  return Object.assign(param<number>(path), { parse });
}

/** Building the checks may wait for the very things that they check, so it can fail and time out as they do. */
async function outcomesIn(scope: Scope, limit: number): Promise<Outcome[]> {
  let checks: HealthCheck[] = [];
  const building = await outcomeOf(
    { name: 'building the checks', check: async () => (checks = await scope.getAsync(all(HealthCheck))) },
    limit,
  );
  return building.ok ? Promise.all(checks.map((it) => outcomeOf(it, limit))) : [building];
}

async function outcomeOf(contribution: HealthCheck, limit: number): Promise<Outcome> {
  const { name } = contribution;
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(new Error(`It did not answer within ${limit} ms.`)), limit);
  const late = new Promise((_, reject) =>
    controller.signal.addEventListener('abort', () => reject(controller.signal.reason)),
  );
  try {
    return { name, ok: (await Promise.race([late, contribution.check(controller.signal)])) !== false };
  } catch (error) {
    const { message, code } = Object(error) as { message?: string; code?: string };
    return { name, ok: false, error: message || code || String(error) };
  } finally {
    clearTimeout(timer);
  }
}
